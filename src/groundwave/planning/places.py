"""The sites to try, and a few weighted points that stand for the places to be served."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from groundwave.config.area import AreaSettings
from groundwave.config.place_files import Places, read_places
from groundwave.config.service import PopulationSource
from groundwave.config.tables import TableFile
from groundwave.config.terrain import PolygonFile, TerrainSources
from groundwave.coverage.bundles import own_paths
from groundwave.coverage.cells import Scattered
from groundwave.coverage.fans import area_grid, box_fan
from groundwave.errors import InputError
from groundwave.paths.pathset import Origin
from groundwave.readers.shapes import outline_in
from groundwave.service.population import People
from groundwave.solver.arrays import Indices, Reals
from groundwave.solver.constants import MAX_PATH_LENGTH
from groundwave.terrain.backdrop import water_at
from groundwave.terrain.geodesy import wrapped

MOST_SERVED = 150
_CELLS_OF_A_BOUNDARY, _MOST_CELLS_TRIED = 600, 200_000
MOST_OWN_PATHS = 200  # to more candidates, a fan is the cheaper
# Between radials, across the candidates. Many fans may be coarse, as their errors average out.
_GAPS_IN_ALL, _FEWEST_GAPS, _MOST_GAPS = 6000, 50, 400


class Plan(NamedTuple):
    candidates: Places
    cells: Indices  # the flat index of each in its region's grid
    served: Places

    def save(self, path: Path) -> None:
        np.savez(path, *self.candidates, self.cells, *self.served)

    @classmethod
    def load(cls, path: Path) -> "Plan":
        with np.load(path) as file:
            arrays = list(file.values())
        return cls(Places(*arrays[:4]), arrays[4], Places(*arrays[5:]))

    def reversed_paths(self) -> list[Origin]:
        """Return the paths from the served places, which by reciprocity serve every candidate."""
        ends = Scattered(*self.candidates[:2])
        starts = map(self.served.place, range(self.served.weights.size))
        if ends.latitudes.size <= MOST_OWN_PATHS:
            return [own_paths(each, ends) for each in starts]
        gaps = int(np.clip(_GAPS_IN_ALL / self.served.weights.size, _FEWEST_GAPS, _MOST_GAPS))
        return [Origin(each, box_fan(each, ends, gaps)) for each in starts]

    def paths_from(self, *sites: tuple[float, float]) -> list[Origin]:
        return [own_paths(each, Scattered(*self.served[:2])) for each in sites]


def plan_of(
    candidates: AreaSettings | TableFile,
    land_only: bool,
    serve: PolygonFile | TableFile,
    population: PopulationSource | None,
    sources: TerrainSources,
) -> Plan:
    sites, cells = _candidates(candidates)
    if land_only:
        is_dry = ~water_at(sources, *sites[:2]).any(axis=0)
        sites, cells = sites.only(is_dry), cells[is_dry]
    if not cells.size:
        raise InputError("siting.candidates has no site on land; move it, or leave out land_only")
    every = read_places(serve, True) if isinstance(serve, TableFile) else _cells(serve, population)
    if not every.weights.any():
        raise InputError("nobody lives in siting.serve; check that population covers it")
    every = every.only(every.weights > 0)
    chosen, group = _groups(every, MOST_SERVED)
    served = every.only(chosen)._replace(weights=np.bincount(group, every.weights).astype(float))
    if Scattered(*served[:2]).seen_from(sites.place(0))[1].max() > MAX_PATH_LENGTH / 2:
        raise InputError("siting.serve is over 5,000 km from the candidates; check their signs")
    return Plan(sites, cells, served)


def _candidates(source: AreaSettings | TableFile) -> tuple[Places, Indices]:
    if isinstance(source, TableFile):
        sites = read_places(source, False)
        return sites, np.arange(sites.weights.size)
    north, east = (each.ravel() for each in np.broadcast_arrays(*area_grid(source).places))
    cells = np.flatnonzero(source.holds(north, east))
    latitudes, longitudes, own = _in_missed_polygons(source, north, east, cells)
    north, east = np.append(north[cells], latitudes), np.append(east[cells], longitudes)
    blank = np.ones(north.size), np.full(north.size, "")
    return Places(north, wrapped(east), *blank), np.append(cells, own)


def _in_missed_polygons(
    source: AreaSettings, north: Reals, east: Reals, held: Indices
) -> tuple[Reals, Reals, Indices]:
    """Return a place in each polygon that holds no cell's centre, and the cell that it lies in."""
    if not source.outline:
        return north[:0], east[:0], held[:0]
    parts = shapely.get_parts(shapely.from_wkt(source.outline))
    east = (east - source.west + 1) % 360 + source.west - 1
    turn = 360 * round((shapely.total_bounds(parts)[0] - source.west) / 360)
    centres = shapely.STRtree(shapely.points(east + turn, north))
    polygons, inside = centres.query(parts, "contains")
    places = shapely.point_on_surface(np.delete(parts, polygons[np.isin(inside, held)]))
    x, y = shapely.get_coordinates(places).T
    return y, x, centres.nearest(places)


def _cells(source: PolygonFile, population: PopulationSource | None) -> Places:
    """Cut a boundary into cells, and weight each by its area or its people."""
    outline = outline_in(source.path, source.layer, source.crs)
    west, south, east, north = outline.bounds
    narrowing = math.cos(math.radians((south + north) / 2))
    sizes = outline.area / _CELLS_OF_A_BOUNDARY, outline.envelope.area / _MOST_CELLS_TRIED
    step = math.sqrt(max(sizes) * narrowing)
    x, y = np.meshgrid(np.arange(west, east, step / narrowing), np.arange(south, north, step))
    boxes = shapely.box(x, y, x + step / narrowing, y + step).ravel()
    shapely.prepare(outline)
    cells = shapely.intersection(boxes[shapely.intersects(outline, boxes)], outline)
    cells = cells[shapely.area(cells) > 0]
    x, y = shapely.get_coordinates(shapely.point_on_surface(cells)).T
    weights = shapely.area(cells) * np.cos(np.radians(y))
    if population:
        people, turns = People(population), np.round((x - wrapped(x)) / 360)
        cells[turns > 0] = shapely.transform(cells[turns > 0], lambda xy: xy - np.array([360, 0]))
        if not people.covers(shapely.union_all(cells)):
            raise InputError(
                f"{population.path} does not cover all of siting.serve; give more of it"
            )
        weights = np.array(people.count(list(cells)))
    return Places(y, wrapped(x), weights, np.full(x.size, ""))


def _groups(places: Places, most: int) -> tuple[Indices, Indices]:
    """Return the middle member of each of so many compact groups, and each place's group.

    The group with the greatest weighted spread is halved, until there are enough.
    """
    east = wrapped(places.longitudes - places.longitudes[0]) * np.cos(np.radians(places.latitudes))
    points, weights = np.column_stack([east, places.latitudes]), places.weights

    def offsets(members: Indices) -> np.ndarray:
        return points[members] - np.average(points[members], axis=0, weights=weights[members])

    def with_spread(members: Indices) -> tuple[np.ndarray, Indices]:
        return weights[members] @ offsets(members) ** 2 * np.ptp(
            points[members], axis=0
        ).any(), members

    groups = [with_spread(np.arange(weights.size))]
    while len(groups) < most and groups[-1][0].any():
        spread, members = groups.pop()
        is_low = offsets(members)[:, spread.argmax()] < 0
        groups += [with_spread(members[side]) for side in (is_low, ~is_low) if side.any()]
        if is_low.all() or not is_low.any():  # they differ only by rounding
            groups[-1] = np.zeros(2), members
        groups.sort(key=lambda each: each[0].sum())
    group, middles = np.empty(weights.size, np.intp), []
    for number, (_, members) in enumerate(groups):
        group[members] = number
        middles.append(members[(offsets(members) ** 2).sum(axis=1).argmin()])
    return np.array(middles), group
