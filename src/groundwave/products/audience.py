"""Whom a station serves, as it is and as it is proposed: the people, and its own community."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import shapely

from groundwave.config.allocation import SERVICE_LEVELS
from groundwave.config.service import PopulationSource
from groundwave.config.terrain import PolygonFile
from groundwave.config.transmitters import Transmitter
from groundwave.paths.pathset import Site
from groundwave.planning.community import duty_of
from groundwave.planning.judge import Judge
from groundwave.planning.reach import on_plane
from groundwave.products.captions import frequency_label, shortened
from groundwave.products.changes import FATES
from groundwave.products.figures import Picture
from groundwave.products.gis.contour_files import square_kilometres
from groundwave.products.gis.geography import from_plane, polygonal, true_area
from groundwave.products.maps.canvas import Backdrop, canvas_around
from groundwave.products.maps.sheet import MapSheet, Overlay
from groundwave.readers.shapes import outline_in
from groundwave.service.population import People
from groundwave.solver.constants import METRES_PER_DEGREE
from groundwave.terrain.places import VILLAGE, towns_in
from groundwave.terrain.rasters.placement import Box

log = logging.getLogger(__name__)

Row = Mapping[str, Any]
_STRAIGHT_FOR = 0.01  # degrees
_PARTS = "present", "proposed", "gained", "lost"


class Audience:
    """This counts people in polygons about a site. With no population, it counts the towns'."""

    def __init__(self, centre: Site, source: PopulationSource | None) -> None:
        self._centre, self._source = centre, source
        self._people = People(source) if source else None
        self.words = "people" if source else "people in towns"

    def count(self, planes: Sequence[Any]) -> list[float]:
        if self._people:
            return self._people.count(list(map(self.in_degrees, planes)))
        if not (reach := np.abs(shapely.get_coordinates(planes)).max(initial=0)):
            return [0.0] * len(planes)
        (north, east), up = self._centre, 1.5 * reach / METRES_PER_DEGREE
        across = min(up / np.cos(np.radians(min(abs(north) + up, 89))), 180)
        towns = towns_in(Box(east - across, north - up, east + across, north + up), VILLAGE)
        latitudes, longitudes, people = np.reshape([each[1:] for each in towns], (-1, 3)).T
        tree = shapely.STRtree(shapely.points(on_plane(self._centre, latitudes, longitudes)))
        shapes, inside = tree.query(planes, "contains")
        return list(np.bincount(shapes, people[inside], len(planes)).tolist())

    def in_degrees(self, plane: Any) -> Any:
        return from_plane(polygonal(plane), *self._centre)

    def warn_if_short(self, planes: Sequence[Any]) -> None:
        """Warn if the population does not reach all the land in some polygons."""
        whole = self.in_degrees(shapely.union_all(planes))
        if self._people and self._source and not (whole.is_empty or self._people.covers(whole)):
            log.warning(
                "%s does not cover all the land that is served, so the counts of people are too"
                " low; give a file that reaches further",
                self._source.path,
            )


def community_about(centre: Site, source: PolygonFile) -> Any:
    """Return its polygons in m east and north of a site."""
    outline = outline_in(source.path, source.layer, source.crs).segmentize(_STRAIGHT_FOR)
    return polygonal(shapely.transform(outline, lambda xy: on_plane(centre, xy[:, 1], xy[:, 0])))


def versions(judge: Judge) -> Iterator[tuple[str, Transmitter | None, Transmitter | None]]:
    """Yield each period that is judged, with the present station and the proposal."""
    study = judge.study
    yield "day", study.present["day"], None if study.by_day is None else study.own
    if judge.sky:
        yield "night", study.present["night"], study.at_night


def _served(judge: Judge, site: Transmitter | None, level: float) -> Any:
    return judge.contour(site, level) if site else shapely.Polygon()


def change_rows(judge: Judge, audience: Audience) -> Iterator[Row]:
    """Yield what is gained and lost within each service contour, and within the night limit."""
    for period, old, new in (each for each in versions(judge) if any(each[1:])):
        levels = [(each, each) for each in SERVICE_LEVELS]
        if period == "night":
            limits = (judge.night_limit(each) if each else 0 for each in (old, new))
            levels = [(max(next(limits), SERVICE_LEVELS[0]), max(next(limits), SERVICE_LEVELS[0]))]
        for before, after in levels:
            was, now = _served(judge, old, before), _served(judge, new, after)
            shapes = [was, now, polygonal(now.difference(was)), polygonal(was.difference(now))]
            if before == SERVICE_LEVELS[0]:
                audience.warn_if_short([was, now])
            row = {
                "period": period,
                "level_mv_per_m": float(f"{1e3 * (after if new else before):.4g}"),
            }
            for part, shape in zip(_PARTS, shapes, strict=True):
                row[f"area_{part}_km2"] = round(square_kilometres(true_area(shape)), 3)
            counts = map(round, audience.count(shapes))
            yield row | {f"population_{p}": count for p, count in zip(_PARTS, counts, strict=True)}


def change_verdict(rows: Sequence[Row], audience: Audience) -> Iterator[str]:
    for period in dict.fromkeys(row["period"] for row in rows):
        row = next(each for each in rows if each["period"] == period)
        yield (
            f"By {period}, within {row['level_mv_per_m']:.3g} mV/m, the proposal gains"
            f" {row['population_gained']:,} {audience.words} and loses {row['population_lost']:,}."
        )


def community_rows(judge: Judge, community: Any, audience: Audience | None) -> Iterator[Row]:
    """Yield how much of the community is covered, and with an `audience`, of its people."""
    for period, old, new in versions(judge):
        for version, site in (("present", old), ("proposed", new)):
            if site is None:
                continue
            duty = duty_of(judge, site, period)
            covered = polygonal(judge.contour(site, duty.level).intersection(community))
            area, people = round(100 * covered.area / community.area, 2), None
            if audience and (counts := audience.count([covered, community]))[1]:
                people = round(100 * counts[0] / counts[1], 2)
            share = area if duty.percent == 100 else max(area, people or 0)
            yield {
                "period": period,
                "version": version,
                "level_mv_per_m": float(f"{1e3 * duty.level:.4g}"),
                "area_percent": area,
                "population_percent": people,
                "required_percent": duty.percent,
                "met": share >= duty.percent,
            }


def community_verdict(rows: Sequence[Row]) -> Iterator[str]:
    for row in (each for each in rows if each["version"] == "proposed"):
        people = row["population_percent"]
        covered = f"{row['area_percent']:.4g}% of the community's area"
        covered += "" if people is None else f" and {people:.4g}% of its people"
        outcome = "meets" if row["met"] else "falls short of"
        rule = f"which {outcome} the {row['required_percent']}% that is required"
        rule = rule if row["required_percent"] else "and none is required"
        yield f"By {row['period']}, {row['level_mv_per_m']:.3g} mV/m covers {covered}, {rule}."


def change_map(
    judge: Judge, audience: Audience, row: Row, community: Any, backdrop: Backdrop
) -> Picture:
    """Draw what is gained, kept and lost within the contour of one of `change_rows`."""
    old, new = next(each[1:] for each in versions(judge) if each[0] == row["period"])
    was, now = (
        audience.in_degrees(_served(judge, each, row["level_mv_per_m"] / 1e3))
        for each in (old, new)
    )
    site, shapes = judge.study.own, {"Proposed": [now]}
    shapes |= {} if community is None else {"The community": [audience.in_degrees(community)]}
    east, north = np.vstack([[site.place[::-1]], shapely.get_coordinates([was, now])]).T
    canvas = backdrop.framed(canvas_around(north, east, 1.1))
    fates = np.array([np.nan, 0, 1, 2], np.float32)[canvas.inside(was) + 2 * canvas.inside(now)]
    overlay = Overlay(
        fates,
        FATES,
        f"{shortened(site.name, 30)} at {frequency_label(site.frequencies[0])}: the change",
        next(change_verdict([row], audience)),
        blank="Served by neither",
        shapes={label: own for label, own in shapes.items() if not own[0].is_empty},
        former={} if was.is_empty else {"Present": [was]},
    )
    return MapSheet(canvas, backdrop, [site]).draw(overlay)
