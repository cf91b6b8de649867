"""What a run keeps between steps: each radial's profile, and its solution at each frequency.

These files are a cache. Their layout may change with any version.
"""

import hashlib
import json
import os
import zipfile
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from groundwave.solver.ground import section_starts
from groundwave.solver.profile import Profile

_KEY_SIZE = 32
_CHECKSUM_SIZE = 4


def pack_profile(profile: Profile) -> bytes:
    """In few bytes, since sending these is what limits a cluster.

    Heights keep single precision, which is all that extraction gives. The rest is exact.
    """
    starts = section_starts(profile.conductivity, profile.permittivity)
    ground = (starts, profile.conductivity[starts], profile.permittivity[starts])
    numbers = np.concatenate(([profile.distance.size, starts.size], *ground), dtype="<f8")
    # Steps are nearly even, so second differences of the distances' bits are nearly all tiny.
    bends = np.diff(profile.distance.view(np.int64), 2, prepend=[0, 0])
    heights = profile.elevation.astype("<f4")
    return numbers.tobytes() + heights.tobytes() + zlib.compress(bends.astype("<i8").tobytes(), 1)


def unpack_profile(packed: bytes) -> Profile:
    size, sections = np.frombuffer(packed, "<f8", 2).astype(int)
    numbers = np.frombuffer(packed, "<f8", 2 + 3 * sections)
    heights = np.frombuffer(packed, "<f4", size, numbers.nbytes)
    bends = np.frombuffer(zlib.decompress(packed[numbers.nbytes + heights.nbytes :]), "<i8")
    distance = bends.cumsum().cumsum().view(np.float64)
    starts, *ground = numbers[2:].reshape(3, -1)
    lengths = np.diff(starts, append=size).astype(int)
    return Profile(distance, heights, *np.repeat(ground, lengths, axis=1))


class PackedRadial(NamedTuple):
    profile: bytes
    digest: bytes  # of the profile
    filled: bytes  # a bit for each sample that was filled in


def pack_radial(profile: Profile, filled: NDArray[np.bool_]) -> PackedRadial:
    packed = pack_profile(profile)
    return PackedRadial(packed, hashlib.sha256(packed).digest(), np.packbits(filled).tobytes())


class Notes(NamedTuple):
    """What an extraction found, beside its profiles."""

    credits: list[str]  # that the terrain's licence prescribes
    problems: dict[int, str]  # why a path has no profile, by its index


def write_profiles(
    path: Path,
    radials: Iterable[tuple[int, PackedRadial]],
    notes: Callable[[], Notes] = lambda: Notes([], {}),
) -> None:
    """Store radials under their indices, which may come in any order, and then the notes."""
    with zipfile.ZipFile(path, "w") as archive:
        for index, radial in radials:
            entry = zipfile.ZipInfo(f"{index}.profile")
            entry.comment = radial.digest
            archive.writestr(entry, radial.profile)
            archive.writestr(zipfile.ZipInfo(f"{index}.filled"), radial.filled)
        archive.writestr(zipfile.ZipInfo("notes.json"), json.dumps(notes(), sort_keys=True))


class Profiles(zipfile.ZipFile):
    """Reads what `write_profiles` wrote, a radial at a time."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Profiles, (self.filename,)

    def digests(self) -> dict[int, bytes]:
        """By ascending index."""
        entries = (entry for entry in self.infolist() if entry.filename.endswith(".profile"))
        return dict(
            sorted((int(each.filename.partition(".")[0]), each.comment) for each in entries)
        )

    def notes(self) -> Notes:
        credits, problems = json.loads(self.read("notes.json"))
        return Notes(credits, {int(index): problem for index, problem in problems.items()})

    def size(self, index: int) -> int:
        return self.getinfo(f"{index}.profile").file_size

    def has_filled(self, index: int) -> bool:
        return any(self.read(f"{index}.filled"))

    def packed(self, index: int) -> bytes:
        return self.read(f"{index}.profile")

    def radial(self, index: int) -> tuple[Profile, NDArray[np.bool_]]:
        profile = unpack_profile(self.packed(index))
        bits = np.frombuffer(self.read(f"{index}.filled"), np.uint8)
        return profile, np.unpackbits(bits, count=profile.distance.size).astype(bool)


def solution_type(distances: int) -> np.dtype[Any]:
    """One radial's solution, field by field as the solver gives it."""
    numbers = [(name, "<f4", distances) for name in ("attenuation", "phase_lag", "error_estimate")]
    return np.dtype([*numbers, ("quality", "u1", distances)])


class Solutions:
    """One frequency's solutions, a fixed-size record for each radial, written in any order.

    A record holds the key of what was solved and ends in a checksum. So after a crash, or a change
    to some of the terrain, the records that are still good can be told from the rest.
    """

    def __init__(self, path: Path, distances: int) -> None:
        self._path, self._distances = path, distances
        self._type = solution_type(distances)
        self._size = _KEY_SIZE + self._type.itemsize + _CHECKSUM_SIZE
        self._file = path.open("r+b" if path.exists() else "w+b")

    def __reduce__(self) -> tuple[Any, ...]:
        return Solutions, (self._path, self._distances)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def holds(self, index: int, key: bytes) -> bool:
        return self._record(index).startswith(key)

    def write(self, index: int, key: bytes, solution: bytes) -> None:
        self._file.seek(index * self._size)
        self._file.write(key + solution + _checksum(key + solution))
        self._file.flush()

    def keep_first(self, count: int) -> None:
        if os.fstat(self._file.fileno()).st_size > count * self._size:
            self._file.truncate(count * self._size)

    def read(self, indices: Iterable[int]) -> NDArray[Any]:
        records = [self._record(index) for index in indices]
        if not all(records):
            os.utime(self._path, (0, 0))  # so that the next run looks at it again
            raise OSError(f"{self._path} is damaged; run again to mend it")
        solutions = b"".join(record[_KEY_SIZE:] for record in records)
        return np.frombuffer(solutions, self._type)

    def _record(self, index: int) -> bytes:
        """The key and the solution, or nothing if the record is absent or torn."""
        self._file.seek(index * self._size)
        record = self._file.read(self._size)
        content, checksum = record[:-_CHECKSUM_SIZE], record[-_CHECKSUM_SIZE:]
        return content if len(record) == self._size and _checksum(content) == checksum else b""


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(_CHECKSUM_SIZE)
