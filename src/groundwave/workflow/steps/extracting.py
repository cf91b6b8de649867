"""The steps that read the terrain for one transmitter, and lay the ground on it."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from functools import partial
from itertools import accumulate, chain, islice
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from groundwave.config.area import AreaSettings
from groundwave.config.ground import GroundSettings
from groundwave.config.terrain import TerrainSources
from groundwave.coverage import extraction
from groundwave.coverage.axes import radial_azimuths
from groundwave.coverage.cells import Site
from groundwave.coverage.fans import area_paths, disc_fan
from groundwave.coverage.kept_paths import KeptPaths
from groundwave.coverage.store import Profiles
from groundwave.solver.arrays import Reals
from groundwave.terrain.extract import Extraction, area_around
from groundwave.terrain.geodesy import polar
from groundwave.terrain.ground.reader import GroundReader
from groundwave.terrain.tally import ground_warnings, warnings
from groundwave.workflow.fingerprints import digest
from groundwave.workflow.steps import Data, InParts

if TYPE_CHECKING:
    from groundwave.coverage.bundles import Origin

log = logging.getLogger(__name__)

_SURFACES, _PROFILES = "surfaces.zip", "profiles.zip"
_PATHS_IN_PART = 200


def extract(into: Path, site: Site, radial_count: int, range_: float, sources: Data) -> InParts:
    return (yield from _extract(into, site, radial_azimuths(radial_count), range_, sources))


def extract_area(into: Path, site: Site, area: Data, sources: Data) -> InParts:
    paths = area_paths(site, AreaSettings.model_validate(area))
    words = "on the way to the area, ", extraction.MOVE_AREA
    rays = paths.azimuths, paths.lengths
    return (yield from _extract(into, site, *rays, sources, paths.stops, *words))


def extract_interferer(
    into: Path, site: Site, disc: tuple[float, float, float], sources: Data
) -> InParts:
    """Store the fan over a wanted station's disc, which is its latitude, longitude and range."""
    fan = disc_fan(site, disc[:2], disc[2])
    words = "on the way from an interferer, ", "leave out the interferer"
    return (yield from _extract(into, site, fan.azimuths, fan.lengths, sources, fan.stops, *words))


def _extract(
    into: Path,
    site: Site,
    azimuths: Reals,
    lengths: Reals | float,
    sources: Data,
    stops: Callable[[int], Reals] = lambda _: np.empty(0),
    where: str = "",
    cure: str = "",
) -> InParts:
    terrain = TerrainSources.model_validate(sources)
    with Extraction(terrain, *site, float(np.max(lengths))) as reader:
        reader.nearer = cure or reader.nearer
        parts = extraction.radial_sectors(reader, azimuths, lengths)
        read = partial(extraction.extract_sector, reader, stops=stops)
        sectors = yield extraction.in_volumes(into / _SURFACES, read, parts)
        tally = extraction.store_surfaces(into / _SURFACES, sectors, terrain)
    _warn(where, warnings(tally, terrain))
    return tally.findings


def extract_bundle(into: Path, origins: Sequence["Origin"], sources: Data, where: str) -> InParts:
    """Store the paths from several places, one place's after another's."""
    terrain, counts = (
        TerrainSources.model_validate(sources),
        [o.paths.azimuths.size for o in origins],
    )
    firsts = [0, *accumulate(counts)]

    def read(part: tuple[int, int]) -> extraction.Sector:
        (place, paths), first = origins[part[0]], firsts[part[0]]
        rays = np.column_stack([paths.azimuths % 360, paths.lengths]).tolist()
        own = dict(islice(enumerate(rays, first), part[1], part[1] + _PATHS_IN_PART))
        with Extraction(terrain, *place, float(paths.lengths.max())) as reader:
            reader.nearer = "keep within it"
            return extraction.extract_sector(reader, own, lambda index: paths.stops(index - first))

    parts = [(n, at) for n, count in enumerate(counts) for at in range(0, count, _PATHS_IN_PART)]
    starts = [(first, *each.place) for first, each in zip(firsts, origins, strict=False)]
    sectors = yield extraction.in_volumes(into / _SURFACES, read, parts)
    tally = extraction.store_surfaces(into / _SURFACES, sectors, terrain, starts)
    _warn(where, warnings(tally, terrain))
    return tally.findings


def extract_receivers(
    into: Path,
    site: Site,
    receivers: Sequence[tuple[str, float, float]],
    sources: Data,
    sha256: Mapping[str, str] | None = None,
    program: str = "",
    kept: Path | None = None,
) -> InParts:
    """Store a surface for each name, latitude and longitude that has a path."""
    terrain = TerrainSources.model_validate(sources)
    sectors = extraction.receiver_sectors(site, receivers)
    longest = max((path.length for path in chain(*sectors)), default=1.0)
    recipe = digest([site, sources, sha256, program])
    with KeptPaths(kept, recipe) as old, Extraction(terrain, *site, longest) as reader:
        parts = [new for each in sectors if (new := [path for path in each if path not in old])]
        fresh = yield partial(extraction.extract_paths, reader), parts
        merged = old.merged(chain(*sectors), chain.from_iterable(fresh))
        tally = extraction.store_surfaces(into / _SURFACES, merged, terrain)
        _warn("on the paths to receivers, ", warnings(tally, terrain))
        old.keep(into / _SURFACES)
    return {"paths_read": sum(map(len, parts))} | tally.findings


def lay_ground(into: Path, surfaces: Path, site: Site, ground: Data, where: str) -> InParts:
    """Store the profiles that a ground makes of some surfaces. `where` begins its warnings."""
    settings = GroundSettings.model_validate(ground)
    with Profiles(surfaces) as stored:
        parts, longest = extraction.surface_sectors(stored)
        notes = stored.notes()._replace(has_bounds=settings.bounds)
        firsts, *places = np.array(notes.origins or [(0, *site)]).T
        middle = places[0][0], places[1][0]
        around = area_around(*middle, longest + polar(*middle, *places)[1].max())
        with closing(GroundReader(settings, around)) as reader:

            def lay(indices: Sequence[int]) -> extraction.Sector:
                at = firsts.searchsorted(indices[0], "right") - 1
                place = float(places[0][at]), float(places[1][at])
                return extraction.lay_sector(stored, place, reader, indices)

            sectors = yield extraction.in_volumes(into / _PROFILES, lay, parts)
            tally = extraction.store_profiles(into / _PROFILES, sectors, notes)
    _warn(where, ground_warnings(tally, settings))
    return tally.findings


def _warn(where: str, messages: Iterable[str]) -> None:
    for message in messages:
        log.warning("%s%s", where, message)
