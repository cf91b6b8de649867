"""What a run keeps between steps: each path's surface, its profile, and its solutions.

Each of those is a folder, with an index and one .npz file for each sector of the paths. Workers
write the sectors side by side. The files are a cache, whose layout may change with any version.
"""

import hashlib
import io
import json
import zipfile
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from groundwave._atomic import atomic_path
from groundwave.paths.bounds import SIDES
from groundwave.paths.packing import unpack_profile
from groundwave.solver.arrays import Mask
from groundwave.solver.profile import Profile

INDEX = "index.json"
_SECTORS_HELD = 8  # in memory. Paths are read mostly in order.
# What numpy and zipfile raise when the bytes are not those that were written.
_DAMAGE = zipfile.BadZipFile, KeyError, EOFError, ValueError, RuntimeError


class DamagedFileError(OSError):
    """A stored file is not as it was written."""


def sector_bytes(contents: Mapping[str, bytes]) -> bytes:
    """Return an .npz file that holds some named strings of bytes, end to end."""
    np.savez(
        file := io.BytesIO(),
        names=np.array(list(contents), "S"),
        edges=np.cumsum([0, *map(len, contents.values())]),
        content=np.frombuffer(b"".join(contents.values()), np.uint8),
    )
    return file.getvalue()


def write_sector(path: Path, content: bytes) -> None:
    """Write what `sector_bytes` gave. Its checksums show any harm that a power cut does."""
    with atomic_path(path, durable=False) as partial:
        partial.write_bytes(content)


def read_sector(path: Path) -> dict[str, bytes]:
    """Return a sector's contents by name. A damaged file is removed, and so is made again."""
    try:
        with path.open("rb") as file, np.load(file) as arrays:
            names, edges, content = arrays["names"], arrays["edges"], arrays["content"]
    except (*_DAMAGE, FileNotFoundError):
        path.unlink(missing_ok=True)
        raise DamagedFileError(f"{path} is damaged; run again to mend it") from None
    spans = zip(names.tolist(), pairwise(edges.tolist()), strict=True)
    return {name.decode(): content[start:stop].tobytes() for name, (start, stop) in spans}


class PackedPath(NamedTuple):
    """One path's surface or profile, ready to be stored."""

    content: bytes
    filled: bytes = b""  # a bit for each sample, if any height was filled in
    uncertainty: bytes = b""  # of its land, for the bounds: rows as `bounds.in_runs` gives them


class Entry(NamedTuple):
    """What the index says of one path."""

    sector: str  # the name of its file
    azimuth: float  # degrees
    length: float  # m
    digest: str  # of its content
    is_filled: bool
    uncertainty: str  # a digest too, or nothing


class Notes(NamedTuple):
    """What holds for all the paths in a folder."""

    origins: Sequence[tuple[int, float, float]]  # each one's first path, latitude and longitude
    where: str  # begins a warning about them
    credits: Sequence[str]  # that the terrain's licence prescribes
    problems: Mapping[int, str]  # why a receiver has no path, by its number
    has_bounds: bool = False


def write_paths(
    folder: Path, paths: Mapping[int, PackedPath], rays: Mapping[int, tuple[float, float]]
) -> dict[int, Entry]:
    """Store one sector, and return its entries. `rays` has each path's azimuth and length."""
    if not paths:
        return {}
    name, contents, entries = f"{next(iter(paths))}.npz", dict[str, bytes](), {}
    for number, path in paths.items():
        contents |= {f"{number}.{kind}": each for kind, each in path._asdict().items() if each}
        azimuth, length = rays[number]
        content, uncertainty = _digest(path.content), _digest(path.uncertainty)
        entries[number] = Entry(name, azimuth, length, content, bool(path.filled), uncertainty)
    write_sector(folder / name, sector_bytes(contents))
    return entries


def write_index(folder: Path, entries: Mapping[int, Entry], notes: Notes) -> None:
    (folder / INDEX).write_text(json.dumps({"entries": entries, "notes": notes._asdict()}))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest() if content else ""


def read_index(folder: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((folder / INDEX).read_bytes()))
    except (ValueError, FileNotFoundError):
        (folder / INDEX).unlink(missing_ok=True)
        raise DamagedFileError(f"{folder / INDEX} is damaged; run again to mend it") from None


class Profiles:
    """This reads a folder of profiles or of surfaces. `entries` are in the order of storage."""

    def __init__(self, folder: Path) -> None:
        index = read_index(folder)
        self.entries = {int(number): Entry(*each) for number, each in index["entries"].items()}
        problems = {int(number): each for number, each in index["notes"].pop("problems").items()}
        self.notes = Notes(**index["notes"], problems=problems)
        self._sector = lru_cache(_SECTORS_HELD)(lambda name: read_sector(folder / name))

    @cached_property
    def digests(self) -> dict[int, str]:
        """The digest of each profile, by ascending number."""
        return {number: self.entries[number].digest for number in sorted(self.entries)}

    def packed(self, path: int) -> PackedPath:
        contents = self._sector(self.entries[path].sector)
        return PackedPath._make(contents.get(f"{path}.{kind}", b"") for kind in PackedPath._fields)

    def profile(self, path: int) -> Profile:
        return unpack_profile(self.packed(path).content)

    def with_filled(self, path: int) -> tuple[Profile, Mask]:
        """Return a profile, and which of its heights were filled in."""
        profile, bits = self.profile(path), np.frombuffer(self.packed(path).filled or b"\0", "u1")
        return profile, np.unpackbits(bits, count=profile.distance.size).astype(bool)


def solution_type(distances: int) -> np.dtype[np.void]:
    """Return the layout of one radial's solution, field by field as the solver gives it."""
    numbers = [(name, "<f4", distances) for name in ("attenuation", "phase_lag", "error_estimate")]
    return np.dtype([*numbers, ("quality", "u1", distances), ("model_error", "<f4", distances)])


def solution_name(path: int, side: int) -> str:
    return f"{path}.{side}"


class Solutions:
    """This reads a folder of solutions at one frequency.

    Its index gives a file and a key for each `solution_name`. The file has the solution by its key.
    """

    def __init__(self, folder: Path) -> None:
        self.index: dict[str, tuple[str, str]] = read_index(folder)
        self._sector = lru_cache(_SECTORS_HELD)(lambda name: read_sector(folder / name))

    def content(self, path: int, side: int = 0) -> bytes:
        file, key = self.index[solution_name(path, side)]
        return self._sector(file)[key]

    def along(self, path: int, side: int = 0) -> np.void:
        """Return a path's solution at each of its stops, as a record of `solution_type`."""
        content = self.content(path, side)
        record: np.void = np.frombuffer(
            content, solution_type(len(content) // solution_type(1).itemsize)
        )[0]
        return record

    def at_bounds(self, path: int) -> list[np.void]:
        """Return a path's solutions on poorer and better land. One that is all sea has none."""
        return [self.along(path, side) for side in SIDES if solution_name(path, side) in self.index]


class SolvedPaths(NamedTuple):
    """A set of paths, opened for reading."""

    profiles: Profiles
    solutions: Mapping[float, Solutions]  # by frequency in Hz


class PathFolders(NamedTuple):
    """Where a set of paths and their solutions are stored."""

    profiles: Path
    solutions: Mapping[float, Path]  # by frequency in Hz
    scattering: Path | None = None  # the corrections at their points, if the study has any

    def open(self) -> SolvedPaths:
        solutions = {frequency: Solutions(each) for frequency, each in self.solutions.items()}
        return SolvedPaths(Profiles(self.profiles), solutions)
