"""What the sources hold round a site, found without solving or downloading."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from groundwave.config.terrain import TerrainSources
from groundwave.solver.unseen_hills import FINE_ENOUGH
from groundwave.terrain.arrays import Floats
from groundwave.terrain.copernicus import CopernicusTiles
from groundwave.terrain.elevation import local_rasters
from groundwave.terrain.extract import Extraction
from groundwave.terrain.heights import metres_per_unit
from groundwave.terrain.rasters.tiles import square_of
from groundwave.terrain.statistics import Statistics, percent, warnings


@dataclass(frozen=True)
class Survey:
    lines: tuple[str, ...]  # what covers the area, for people
    warnings: tuple[str, ...]  # those that a run would give
    problem: str | None  # the error that a run would stop with
    samples: int  # on all the radials
    void_share: float  # of the samples, filled or missing
    water_share: float
    findings: dict[str, Any]  # as `Statistics.findings`


def survey(
    sources: TerrainSources, latitude: float, longitude: float, range: float, count: int = 360
) -> Survey:
    """Follow `count` radials as a run would. A file that cannot be used raises InputError."""
    azimuths = np.linspace(0, 360, count, endpoint=False)
    return survey_of(sources, latitude, longitude, azimuths, np.full(count, range))


def survey_of(
    sources: TerrainSources,
    latitude: float,
    longitude: float,
    azimuths: Floats,
    lengths: Floats,
    nearer: str = "",
) -> Survey:
    """Follow any radials. `nearer` says how to keep clear of land that has no height."""
    with Extraction(sources, latitude, longitude, lengths.max(), download=False) as extraction:
        statistics = extraction.count(azimuths.tolist(), lengths.tolist())
        downloads = _downloads(extraction, statistics)
        if downloads:
            statistics.missing = 0
        stops = statistics.missing and sources.terrain.missing == "error"
        return Survey(
            lines=(
                *_terrain_lines(extraction, statistics),
                *downloads,
                *_ground_lines(extraction, statistics),
            ),
            warnings=tuple(warnings(statistics, sources)),
            problem=extraction.missing_land(statistics, nearer) if stops else None,
            samples=statistics.samples,
            void_share=(statistics.filled + statistics.missing) / statistics.samples,
            water_share=(statistics.sea + statistics.lake) / statistics.samples,
            findings=statistics.findings,
        )


def missing_on_path(
    extraction: Extraction, azimuth: float, length: float, nearer: str
) -> str | None:
    """Say what land on one path has no height, if that would leave the path without a result."""
    statistics = extraction.count([azimuth], length)
    stops = statistics.missing and extraction.sources.terrain.missing == "error"
    if not stops or _downloads(extraction, statistics):
        return None
    return extraction.missing_land(statistics, nearer)


def _terrain_lines(extraction: Extraction, statistics: Statistics) -> list[str]:
    terrain, model = extraction.sources.terrain, extraction.surface.model
    if terrain.is_smooth:
        return ["terrain: none, a smooth earth"]
    area = extraction.area
    named = [(s.path, local_rasters(s, area)) for s in terrain.sources if s.is_local]
    for tiles in model.tiles:
        if isinstance(tiles, CopernicusTiles) and tiles.squares():
            rasters = [raster for found in tiles.rasters(tiles.squares()) for raster in found]
            named.append((f"copernicus-{tiles.resolution}", rasters))
    lines = []
    for name, rasters in named:
        used = [raster for raster in rasters if model.used.get(raster)]
        if not used:
            lines.append(f"terrain: {name} gives no heights here")
            continue
        share = percent(sum(model.used[raster] for raster in used), statistics.samples)
        sizes = sorted(
            {round(min(r.cell_size for r in used)), round(max(r.cell_size for r in used))}
        )
        assumed = any(metres_per_unit(raster) is None for raster in used)
        lines.append(
            f"terrain: {name} covers {share}, from {len(used)} raster{'s' * (len(used) > 1)} with"
            f" cells of {' to '.join(map(str, sizes))} m"
            + ("; the hills that they miss are estimated" if sizes[-1] > FINE_ENOUGH else "")
            + ("; no unit is stated, so heights are taken as metres" if assumed else "")
        )
    if np.isfinite(statistics.lowest):
        lines.append(f"heights: {statistics.lowest:.0f} to {statistics.highest:.0f} m")
    lines.append(
        f"voids: {percent(statistics.filled, statistics.samples)} filled,"
        f" {percent(statistics.missing, statistics.samples)} land with no height"
    )
    return lines


def _downloads(extraction: Extraction, statistics: Statistics) -> list[str]:
    """Land that the cache lacks is no problem yet, since a run would fetch it."""
    squares = [square_of(key) for key in statistics.missing_squares]
    for tiles in extraction.surface.model.tiles:
        if isinstance(tiles, CopernicusTiles) and (wanted := tiles.still_to_fetch(squares)):
            return [
                f"terrain: copernicus-{tiles.resolution} has about {len(wanted)} land"
                f" tile{'s' * (len(wanted) > 1)} still to download into {tiles.folder};"
                " their heights are not checked"
            ]
    return []


def _ground_lines(extraction: Extraction, statistics: Statistics) -> list[str]:
    sources, land = extraction.sources, extraction.sources.coast.land
    lines = [
        f"water: {percent(statistics.sea, statistics.samples)} sea, by"
        f" {land.path if land else 'the built-in coastline'}"
    ]
    if sources.coast.own_lakes or statistics.lake:
        lines[0] += f"; {percent(statistics.lake, statistics.samples)} lake"
    if np.isfinite(statistics.site_height):
        surface = "water" if statistics.site_is_water else "land"
        lines.append(f"site: on {surface}, at {statistics.site_height:.0f} m")
    for number, layer in enumerate(sources.ground.layers):
        share = percent(statistics.layers["given", number], statistics.land)
        lines.append(f"ground: {layer.path} covers {share} of the land")
    if sources.ground.has_world_land:
        share = percent(statistics.layers["given", len(sources.ground.layers)], statistics.land)
        lines.append(f"ground: the world map gives {share} of the land")
    return lines
