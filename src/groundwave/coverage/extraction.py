"""Terrain made into surfaces, and those into profiles, in parts that any process can take."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from groundwave.config.terrain import TerrainSources
from groundwave.coverage.bounds import in_runs
from groundwave.coverage.packing import plain_bytes
from groundwave.coverage.store import (
    Entry,
    Notes,
    PackedRadial,
    Profiles,
    pack_radial,
    write_profiles,
    write_volume,
)
from groundwave.coverage.surfaces import pack_surface, surface_sizes, unpack_surface
from groundwave.errors import InputError
from groundwave.solver.arrays import Reals
from groundwave.solver.constants import MAX_PATH_LENGTH
from groundwave.terrain.credits import credits
from groundwave.terrain.extract import SHORTEST_PATH, Extraction, MissingLandError
from groundwave.terrain.geodesy import polar
from groundwave.terrain.ground.reader import GroundReader
from groundwave.terrain.sections import TerrainProfile, profiles_over
from groundwave.terrain.tally import Tally

_SAMPLES_IN_SECTOR = 250_000
_AZIMUTHS_TRIED = 8
_PATHS_IN_SECTOR = 32
_PATH_COST = 200  # samples that cost as much as starting a path
_MOST_SECTORS_IN_FILE = 32  # about 30 MB
MOVE_RECEIVER = "move or remove the receiver"
MOVE_AREA = "move the area"

Rays = dict[int, list[float]]  # the azimuth and length of each path, by its index


class Sector(NamedTuple):
    """Some paths' packed surfaces or profiles, with what was met on them."""

    radials: Mapping[int, PackedRadial | Entry]  # by the index of the radial or receiver
    tally: Tally
    problems: Mapping[int, str] = {}  # why a receiver has no path


class ReceiverPath(NamedTuple):
    azimuth: float  # degrees
    length: float  # m
    number: int  # in the list of receivers
    name: str


def radial_sectors(extraction: Extraction, azimuths: NDArray, lengths: ArrayLike) -> list[Rays]:
    """Divide radials, by azimuth in degrees and length in m, into runs of about equal work."""
    tried = azimuths[:: -(-azimuths.size // _AZIMUTHS_TRIED)]
    size = max(1, _SAMPLES_IN_SECTOR // extraction.most_samples(tried.tolist()))
    paths = list(enumerate(np.column_stack(np.broadcast_arrays(azimuths % 360, lengths)).tolist()))
    return [dict(paths[first : first + size]) for first in range(0, len(paths), size)]


def extract_sector(
    extraction: Extraction, rays: Rays, stops: Callable[[int], Reals] = lambda _: np.empty(0)
) -> Sector:
    """Read some radials' surfaces. `stops` gives any distances of its own to solve each at."""
    azimuths, lengths = map(list, zip(*rays.values(), strict=True))
    lines = zip(rays, extraction.surfaces(azimuths, lengths), strict=True)
    packed = {index: PackedRadial(pack_surface(line, stops(index))) for index, line in lines}
    return Sector(packed, extraction.take_tally())


def receiver_sectors(
    site: tuple[float, float], places: Sequence[tuple[str, float, float]]
) -> list[list[ReceiverPath]]:
    """Return the paths that can be solved, by azimuth, so that neighbours cross the same tiles."""
    names, latitudes, longitudes = zip(*places, strict=True)
    azimuths, lengths = (values.tolist() for values in polar(*site, latitudes, longitudes))
    paths = map(ReceiverPath, azimuths, lengths, range(len(names)), names)
    usable = sorted(path for path in paths if SHORTEST_PATH <= path.length <= MAX_PATH_LENGTH)
    return [usable[i : i + _PATHS_IN_SECTOR] for i in range(0, len(usable), _PATHS_IN_SECTOR)]


def extract_paths(extraction: Extraction, paths: Sequence[ReceiverPath]) -> list[Sector]:
    """Read each path by itself, so that it neither changes nor fails with another receiver."""
    return [_extract_path(extraction, path) for path in paths]


def _extract_path(extraction: Extraction, path: ReceiverPath) -> Sector:
    try:
        return extract_sector(extraction, {path.number: [path.azimuth, path.length]})
    except MissingLandError:
        own = extraction.take_tally()
        if own.nearest_missing[0] == 0:  # at the transmitter, so no fault of the receiver's
            raise
        return Sector({}, Tally(), {path.number: extraction.missing_land(own, MOVE_RECEIVER)})
    except InputError as error:
        raise InputError(f"the path to the receiver {path.name!r}: {error}") from None


def in_volumes(
    path: Path, make: Callable[[Any], Sector], parts: Sequence[Any]
) -> tuple[Callable[[Any], Sector], Sequence[Any]]:
    """Return a step's work and its parts. If they are many, each stores its own beside `path`."""

    def make_and_store(part: Any) -> Sector:
        sector = make(part)
        packed = {i: each for i, each in sector.radials.items() if isinstance(each, PackedRadial)}
        return sector._replace(radials=write_volume(path, packed))

    return make_and_store if len(parts) > _MOST_SECTORS_IN_FILE else make, parts


def store_surfaces(
    path: Path,
    sectors: Iterable[Sector],
    sources: TerrainSources,
    origins: Sequence[tuple[int, float, float]] = (),
) -> Tally:
    """Write the sectors as they come, and return their counts all together."""
    tallies: list[Tally] = []
    problems: dict[int, str] = {}

    def notes() -> Notes:
        return Notes(
            credits(sources, any(each.stand_ins for each in tallies)), problems, False, origins
        )

    write_profiles(path, _radials(sectors, tallies, problems), notes)
    return sum(tallies, Tally())


def surface_sectors(surfaces: Profiles) -> tuple[list[list[int]], float]:
    """Divide stored surfaces into runs of about equal work. Give the longest path's m too."""
    sectors: list[list[int]] = []
    room, longest, firsts = 0, SHORTEST_PATH, {each[0] for each in surfaces.notes().origins}
    for index, (samples, length) in surface_sizes(surfaces).items():
        if room <= 0 or index in firsts:
            sectors.append([])
            room = _SAMPLES_IN_SECTOR
        sectors[-1].append(index)
        room, longest = room - samples - _PATH_COST, max(longest, length)
    return sectors, longest


def lay_sector(
    surfaces: Profiles, site: tuple[float, float], ground: GroundReader, indices: Sequence[int]
) -> Sector:
    """Lay the ground on some stored surfaces. No terrain is read."""
    lines, stops = zip(*(unpack_surface(surfaces.packed(i)) for i in indices), strict=True)
    found, tally = profiles_over(lines, site, ground), Tally()
    packed = list(map(_packed, found, stops))
    tally.take_ground(ground)
    return Sector(dict(zip(indices, packed, strict=True)), tally)


def _packed(found: TerrainProfile, stops: Reals) -> PackedRadial:
    packed = pack_radial(found.profile, found.filled, stops)
    if found.doubt is None or not found.doubt[:-1].any():
        return packed
    return packed._replace(doubt=plain_bytes(in_runs(found.doubt)))


def store_profiles(path: Path, sectors: Iterable[Sector], notes: Notes) -> Tally:
    """Write the sectors as they come, with the notes of their surfaces, and return their counts."""
    tallies: list[Tally] = []
    write_profiles(path, _radials(sectors, tallies, {}), lambda: notes)
    return sum(tallies, Tally())


def _radials(
    sectors: Iterable[Sector], tallies: list[Tally], problems: dict[int, str]
) -> Iterator[tuple[int, PackedRadial | Entry]]:
    for sector in sectors:
        tallies.append(sector.tally)
        problems.update(sector.problems)
        yield from sector.radials.items()
