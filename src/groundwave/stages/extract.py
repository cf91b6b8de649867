"""The stage `extract`: the terrain is read along a set of paths, and then given its ground."""

import logging
from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from groundwave.config.area import AreaSettings
from groundwave.config.ground import GroundSettings
from groundwave.config.terrain import TerrainSources
from groundwave.coverage.fans import area_paths, disc_fan
from groundwave.paths import extraction
from groundwave.paths.axes import NamedPlace
from groundwave.paths.extraction import Reading, SurfaceExtractor
from groundwave.paths.kept_paths import KeptPaths
from groundwave.paths.pathset import MOVE_AREA, Origin, PathSet, Site
from groundwave.paths.store import Entry, Notes, Profiles, write_index, write_paths
from groundwave.stages.workspace import InParts, Workspace
from groundwave.terrain.credits import credits
from groundwave.terrain.ground.reader import GroundReader
from groundwave.terrain.statistics import Statistics, ground_warnings, warnings

log = logging.getLogger(__name__)


def radials(
    work: Workspace, site: Site, count: int, range_: float, sources: TerrainSources
) -> InParts:
    return extract_paths(work, PathSet.radials(site, count, range_), sources)


def over_area(work: Workspace, site: Site, area: AreaSettings, sources: TerrainSources) -> InParts:
    paths = PathSet([Origin(site, area_paths(site, area))], "on the way to the area, ", MOVE_AREA)
    return extract_paths(work, paths, sources)


def from_interferer(
    work: Workspace, site: Site, wanted: Site, range_: float, sources: TerrainSources
) -> InParts:
    """Read the fan from an interferer's site over a wanted station's range."""
    origin = Origin(site, disc_fan(site, wanted, range_))
    paths = PathSet([origin], "on the way from an interferer, ", "leave out the interferer")
    return extract_paths(work, paths, sources)


def to_receivers(
    work: Workspace,
    site: Site,
    receivers: Sequence[NamedPlace],
    sources: TerrainSources,
    basis: str,
) -> InParts:
    return extract_paths(work, PathSet.to_receivers(site, receivers), sources, basis)


class _Sector(NamedTuple):
    """What is left of a sector once it is stored."""

    entries: dict[int, Entry]
    readings: dict[int, Reading]  # by the first path of each, and without their surfaces
    paths_read: int


def extract_paths(
    work: Workspace, paths: PathSet, sources: TerrainSources, basis: str = ""
) -> InParts:
    """Store the surface of each path, which is its heights and its water.

    Paths to receivers are taken from earlier work, if that had the same `basis`.
    """
    kept = KeptPaths(paths, work.earlier, basis)

    def extract(numbers: list[int]) -> _Sector:
        if paths.receivers:
            found = {number: kept.find(number) for number in numbers}
            readings = {n: each or extractor.read_to_receiver(n) for n, each in found.items()}
            count = list(found.values()).count(None)
        else:
            readings, count = {numbers[0]: extractor.read(numbers)}, len(numbers)
        surfaces = {n: path for each in readings.values() for n, path in each.paths.items()}
        rays = {n: (float(paths.azimuths[n]), float(paths.lengths[n])) for n in surfaces}
        entries = write_paths(work.folder, surfaces, rays)
        return _Sector(entries, {n: each._replace(paths={}) for n, each in readings.items()}, count)

    with SurfaceExtractor(paths, sources) as extractor:
        sectors: list[_Sector] = list((yield extract, extractor.sectors()))
    readings = {number: each for sector in sectors for number, each in sector.readings.items()}
    statistics = sum((each.statistics for each in readings.values()), Statistics())
    notes = Notes(
        [(first, *each.place) for first, each in zip(paths.firsts, paths.origins, strict=False)],
        paths.where,
        credits(sources, bool(statistics.stand_ins)),
        {number: each.problem for number, each in readings.items() if each.problem},
    )
    write_index(work.folder, {n: e for each in sectors for n, e in each.entries.items()}, notes)
    _warn(paths.where, warnings(statistics, sources))
    if not paths.receivers:
        return statistics.findings
    kept.keep(work.folder, readings)
    return statistics.findings | {"paths_read": sum(each.paths_read for each in sectors)}


def assign_ground(work: Workspace, surfaces: Path, ground: GroundSettings) -> InParts:
    """Store the profiles that a ground makes of some surfaces. No terrain is read."""
    stored = Profiles(surfaces)

    def assign(numbers: list[int]) -> tuple[dict[int, Entry], Statistics]:
        reading = extraction.with_ground(stored, reader, numbers)
        rays = {n: (stored.entries[n].azimuth, stored.entries[n].length) for n in numbers}
        return write_paths(work.folder, reading.paths, rays), reading.statistics

    with closing(GroundReader(ground, extraction.area_under(stored))) as reader:
        sectors = list((yield assign, extraction.stored_sectors(stored)))
    entries = {number: entry for own, _ in sectors for number, entry in own.items()}
    write_index(work.folder, entries, stored.notes._replace(has_bounds=ground.bounds))
    statistics = sum((each for _, each in sectors), Statistics())
    _warn(stored.notes.where, ground_warnings(statistics, ground))
    return statistics.findings


def _warn(where: str, messages: Iterable[str]) -> None:
    for message in messages:
        log.warning("%s%s", where, message)
