"""What a run keeps between steps: each path's surface, its profile, and its solutions.

These files are a cache. Their layout may change with any version.

A large one holds little but an index. Its content lies in volumes beside it, as many workers wrote
them, since one worker would take longer to join them than all took to make them.
"""

import hashlib
import json
import zipfile
import zlib
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, NamedTuple, Self, cast

import numpy as np
from numpy.typing import NDArray

from groundwave._atomic import atomic_path
from groundwave.coverage.bounds import SIDES
from groundwave.coverage.packing import pack_profile, unpack_profile
from groundwave.solver.profile import Profile

# What zipfile raises when the bytes are not those that were written.
DAMAGE = zipfile.BadZipFile, KeyError, EOFError, ValueError, RuntimeError, zlib.error
_MOST_OPEN = 8


class PackedRadial(NamedTuple):
    profile: bytes  # or a surface
    digest: bytes = b""  # of a profile
    filled: bytes = b""  # a bit for each of its samples, if any was filled in
    doubt: bytes = b""  # for the bounds, if it crosses land: rows as `bounds.in_runs` gives them


def pack_radial(
    profile: Profile, filled: NDArray[np.bool_], *stops: NDArray[np.float64]
) -> PackedRadial:
    packed, bits = pack_profile(profile, *stops), np.packbits(filled).tobytes()
    return PackedRadial(packed, hashlib.sha256(packed).digest(), bits if filled.any() else b"")


class Notes(NamedTuple):
    """What an extraction found, beside its profiles."""

    credits: list[str]  # that the terrain's licence prescribes
    problems: dict[int, str]  # why a path has no profile, by its index
    has_bounds: bool = False
    origins: Sequence[tuple[int, float, float]] = ()  # a bundle's: each one's first index and place


class Entry(NamedTuple):
    """What the index says of one path."""

    volume: int  # or _HERE
    size: int  # bytes
    is_filled: bool
    head: bytes  # its first bytes
    digest: bytes
    doubt: bytes  # a digest too, or nothing

    @classmethod
    def of(cls, radial: PackedRadial, volume: int) -> "Entry":
        doubt = hashlib.sha256(radial.doubt).digest() if radial.doubt else b""
        packed = radial.profile
        return cls(volume, len(packed), bool(radial.filled), packed[:16], radial.digest, doubt)


_HERE = -1
_INDEX, _ELSEWHERE = "index", "volumes.json"
_ROW = np.dtype(
    [
        *(("index", "<i4"), ("volume", "<i4"), ("size", "<i8"), ("is_filled", "?")),
        *(("head", "V16"), ("digest", "V32"), ("doubt", "V32")),
    ]
)


def write_volume(path: Path, radials: Mapping[int, PackedRadial]) -> dict[int, Entry]:
    """Store some radials beside `path`, and return what `write_profiles` needs in their place."""
    volume = min(radials)
    with (
        atomic_path(path.with_name(_volume_name(path, volume)), durable=False) as partial,
        zipfile.ZipFile(partial, "w") as archive,
    ):
        return {index: _add(archive, index, each, volume) for index, each in radials.items()}


def write_profiles(
    path: Path,
    radials: Iterable[tuple[int, PackedRadial | Entry]],
    notes: Callable[[], Notes] = lambda: Notes([], {}),
) -> None:
    """Store radials under their indices, which may come in any order, and then the notes."""
    with zipfile.ZipFile(path, "w") as archive:
        rows = [
            (index, *(each if isinstance(each, Entry) else _add(archive, index, each, _HERE)))
            for index, each in radials
        ]
        archive.writestr(zipfile.ZipInfo(_INDEX), np.array(rows, _ROW).tobytes())
        archive.writestr(zipfile.ZipInfo("notes.json"), json.dumps(notes(), sort_keys=True))


def _add(archive: zipfile.ZipFile, index: int, radial: PackedRadial, volume: int) -> Entry:
    for kind in ("profile", "filled", "doubt"):
        if content := getattr(radial, kind):
            archive.writestr(zipfile.ZipInfo(f"{index}.{kind}"), content)
    return Entry.of(radial, volume)


def _volume_name(path: Path, volume: int) -> str:
    return f"{path.stem}.{volume}{path.suffix}"


class _Volumes:
    """The volumes in a folder. Paths are read mostly in order, so only a few are kept open."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._open = folder, dict[str, zipfile.ZipFile]()

    def read(self, volume: str, entry: str) -> bytes:
        if volume not in self._open:
            if len(self._open) >= _MOST_OPEN:
                self._open.pop(next(iter(self._open))).close()
            self._open[volume] = zipfile.ZipFile(self._folder / volume)
        return self._open[volume].read(entry)

    def close(self) -> None:
        while self._open:
            self._open.popitem()[1].close()


class Profiles(zipfile.ZipFile):
    """This reads what `write_profiles` wrote, a radial at a time."""

    def __init__(self, path: Path) -> None:
        self._path, self._volumes = Path(path), _Volumes(Path(path).parent)
        super().__init__(path)
        self._rows = np.frombuffer(self.read(_INDEX), _ROW)
        self._places = {index: row for row, index in enumerate(self._rows["index"].tolist())}

    def close(self) -> None:
        self._volumes.close()
        super().close()

    def digests(self) -> dict[int, bytes]:
        """Return the digest of each profile, by ascending index."""
        return dict(sorted(self._column("digest").items()))

    def doubts(self) -> dict[int, bytes]:
        """Return the digest of each doubt that there is."""
        return {index: each for index, each in self._column("doubt").items() if any(each)}

    def heads(self) -> dict[int, bytes]:
        """Return the first 16 bytes of each path, in the order of writing."""
        return self._column("head")

    def sizes(self) -> dict[int, int]:
        return self._column("size")

    def notes(self) -> Notes:
        credits, problems, *rest = json.loads(self.read("notes.json"))
        return Notes(credits, {int(index): problem for index, problem in problems.items()}, *rest)

    def has_filled(self, index: int) -> bool:
        return index in self._places and bool(self._row(index)["is_filled"])

    def doubt(self, index: int) -> bytes:
        return self._content(index, "doubt") if any(bytes(self._row(index)["doubt"])) else b""

    def packed(self, index: int) -> bytes:
        return self._content(index, "profile")

    def _column(self, name: str) -> dict[int, Any]:
        return dict(zip(self._places, self._rows[name].tolist(), strict=True))

    def _row(self, index: int) -> np.void:
        return cast(np.void, self._rows[self._places[index]])

    def _content(self, index: int, kind: str) -> bytes:
        if (volume := int(self._row(index)["volume"])) == _HERE:
            return self.read(f"{index}.{kind}")
        return self._volumes.read(_volume_name(self._path, volume), f"{index}.{kind}")

    def radial(self, index: int) -> tuple[Profile, NDArray[np.bool_]]:
        profile = unpack_profile(self.packed(index))
        bits = np.frombuffer(
            self._content(index, "filled") if self.has_filled(index) else b"\0", np.uint8
        )
        return profile, np.unpackbits(bits, count=profile.distance.size).astype(bool)


def solution_type(distances: int) -> np.dtype[Any]:
    """Return the layout of one radial's solution, field by field as the solver gives it."""
    numbers = [(name, "<f4", distances) for name in ("attenuation", "phase_lag", "error_estimate")]
    return np.dtype([*numbers, ("quality", "u1", distances), ("model_error", "<f4", distances)])


def solution_name(path: int, channel: int, side: int) -> str:
    return f"{path}.{channel}.{side}"


def write_solutions(
    file: Path | IO[bytes],
    solutions: Iterable[tuple[int, int, int, bytes, bytes]],
    elsewhere: Mapping[str, tuple[str, str]] | None = None,
) -> None:
    """Store solutions, each as its path, its channel, its side of the bounds, its key and bytes.

    `elsewhere` gives, by their names, the volume of any others and the name that they have there.
    """
    with zipfile.ZipFile(file, "w") as archive:
        for path, channel, side, key, solution in solutions:
            entry = zipfile.ZipInfo(solution_name(path, channel, side))
            entry.comment = key
            archive.writestr(entry, solution)
        if elsewhere:
            archive.writestr(zipfile.ZipInfo(_ELSEWHERE), json.dumps(elsewhere))


def listed_solutions(path: Path) -> dict[bytes, str]:
    """Return the name of each solution in a file by its key, without reading any."""
    with suppress(*DAMAGE, FileNotFoundError), zipfile.ZipFile(path) as archive:
        return {entry.comment: entry.filename for entry in archive.infolist() if entry.comment}
    return {}


def intact_solutions(
    path: Path, keys: Container[bytes] | None = None
) -> Iterator[tuple[bytes, bytes]]:
    """Yield the key and bytes of each solution in a file that passes its checksum."""
    with suppress(*DAMAGE, FileNotFoundError), zipfile.ZipFile(path) as archive:
        entries = (each for each in archive.infolist() if each.comment)
        for entry in (each for each in entries if keys is None or each.comment in keys):
            with suppress(*DAMAGE):
                yield entry.comment, archive.read(entry)


class Solutions:
    """This reads what `write_solutions` wrote. A damaged file is removed, and so is made again."""

    def __init__(self, path: Path) -> None:
        self._path, self._volumes = path, _Volumes(path.parent)
        with self._removed_if_damaged():
            self._archive = zipfile.ZipFile(path)
            has_volumes = _ELSEWHERE in self._archive.NameToInfo
            self._elsewhere = json.loads(self._archive.read(_ELSEWHERE)) if has_volumes else {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._volumes.close()
        self._archive.close()

    def solution(self, path: int, channel: int = 0) -> bytes:
        return self._read(solution_name(path, channel, 0))

    def at_bounds(self, path: int, channel: int, distances: int) -> list[np.void]:
        """Return a path's solutions on poorer and better land. One that is all sea has none."""
        names = (solution_name(path, channel, side) for side in SIDES)
        found = (n for n in names if n in self._elsewhere or n in self._archive.NameToInfo)
        return [np.frombuffer(self._read(name), solution_type(distances))[0] for name in found]

    def _read(self, name: str) -> bytes:
        with self._removed_if_damaged():
            if name in self._elsewhere:
                return self._volumes.read(*self._elsewhere[name])
            return self._archive.read(name)

    @contextmanager
    def _removed_if_damaged(self) -> Iterator[None]:
        try:
            yield
        except DAMAGE:
            self._path.unlink(missing_ok=True)
            raise OSError(f"{self._path} is damaged; run again to mend it") from None
