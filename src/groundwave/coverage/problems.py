"""The problems that one job must solve, and the solutions of them that earlier runs have kept.

A problem is known by a key made from all that its solution depends on. So after a crash, or a
change to some of the terrain, what is still good can be told from the rest.
"""

import hashlib
import math
import secrets
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from groundwave._atomic import atomic_path, link_all, link_into_place
from groundwave.coverage.bounds import SIDES
from groundwave.coverage.store import (
    Profiles,
    intact_solutions,
    listed_solutions,
    solution_name,
    write_solutions,
)
from groundwave.solver.settings import Settings

SOLUTIONS = "solutions.zip"
_LARGEST_BATCH_BYTES = 16_000_000
# Beyond the first, batches are not copied into one file, but become its volumes.
_MOST_BYTES_JOINED, _SMALLEST_VOLUME_BYTES = 30_000_000, 100_000


def batch_limit(profile_size: int) -> int:
    return _LARGEST_BATCH_BYTES // profile_size + 1


class Case(NamedTuple):
    path: int  # the index of the radial or receiver
    channel: int  # that of the frequency
    side: int  # of the ground's bounds, or 0 for the ground itself
    height: float  # m, of the receiver
    key: bytes


class Begun(NamedTuple):
    """How far a job's first task has got."""

    left: list[Case]
    total: int
    largest: int  # bytes in a profile
    solved: int
    seconds: float  # of processor time, in solving


class Cases(NamedTuple):
    """Radials if it has `distances`, the paths to receivers if `heights` in m, and else a fan."""

    profiles: Path
    kept: Path  # a folder of solutions, a file to each batch
    settings: Settings
    frequencies: Sequence[float]  # Hz
    distances: Sequence[float] | None  # the arguments of `stored_distances`
    heights: Sequence[float] | None
    program: str  # a digest of the solver's code

    def unsolved(self, others: Sequence[Path] = ()) -> tuple[list[Case], int, int]:
        """Return the problems not yet solved, the number of all, and the largest profile's size.

        Those that the `others` folders have solved are copied from there.
        """
        self.kept.mkdir(parents=True, exist_ok=True)
        known = {key for path in self._batches() for key in _mended(path)}
        with Profiles(self.profiles) as profiles:
            problems, sizes = list(self._problems(profiles)), profiles.sizes()
        for path in (path for folder in others for path in folder.glob("*.solutions")):
            wanted = {each.key for each in problems} - known
            if found := dict(intact_solutions(path, wanted) if wanted else ()):
                _write_batch(self.kept / f"{min(found).hex()}.solutions", found.items())
                known.update(found)
        left = [each for each in problems if each.key not in known]
        if self.heights:  # the longest first, so that no batch costs much more than the last did
            left.sort(key=lambda each: -sizes[each.path])
        return left, len(problems), max(sizes.values(), default=1)

    def begin(self, others: Sequence[Path], output: Path, most: float, patience: float) -> Begun:
        """Find what is unsolved. If that is `most` or less, solve for up to `patience` seconds.

        When nothing is then left, write the `output`, so that the job needs no other task.
        """
        left, total, largest = self.unsolved(others)
        solved, seconds = 0, 0.0
        while solved < len(left) <= most and seconds < patience:
            # The count grows by steps, since the next problems may cost more.
            fits = (patience - seconds) * solved / seconds if seconds else 1
            size = min(math.ceil(fits), max(8 * solved, 1), batch_limit(largest))
            batch = left[solved : solved + size]
            file, took = self.solve_in_place(batch, output.with_suffix(".part"))
            self.keep(file)
            solved, seconds = solved + len(batch), seconds + took
        if solved == len(left):
            self.assemble(output)
        return Begun(left[solved:], total, largest, solved, seconds)

    def keep(self, solutions: Path | bytes) -> None:
        path = self.kept / f"{secrets.token_hex(8)}.solutions"
        solutions.replace(path) if isinstance(solutions, Path) else path.write_bytes(solutions)

    def packed(self, batch: Sequence[Case]) -> dict[int, tuple[bytes, bytes]]:
        with Profiles(self.profiles) as profiles:
            paths = {each.path for each in batch}
            return {path: (profiles.packed(path), profiles.doubt(path)) for path in paths}

    def solve(
        self, batch: Sequence[Case], profiles: dict[int, tuple[bytes, bytes]]
    ) -> tuple[bytes, float]:
        """Return a file of solutions, and the seconds of processor time. No file is touched."""
        from groundwave.coverage.batches import solve_batch  # slow to load

        return solve_batch(self.settings, self.frequencies, self.distances, batch, profiles)

    def solve_in_place(self, batch: Sequence[Case], file: Path) -> tuple[Path, float]:
        content, seconds = self.solve(batch, self.packed(batch))
        file.write_bytes(content)
        return file, seconds

    def assemble(self, output: Path) -> None:
        """Write a file of every problem's solution, and keep no batch that it does not use."""
        wanted: dict[bytes, list[Case]] = {}
        with Profiles(self.profiles) as profiles:
            for problem in self._problems(profiles):
                wanted.setdefault(problem.key, []).append(problem)
        present, whole = set(self.kept.iterdir()), self.kept / "all.solutions"
        sizes = {path: path.stat().st_size for path in self._batches()}
        volumes, elsewhere = set[Path](), dict[str, tuple[str, str]]()
        for path in sizes if sum(sizes.values()) > _MOST_BYTES_JOINED else ():
            is_large = path != whole and sizes[path] >= _SMALLEST_VOLUME_BYTES
            if is_large and (listed := listed_solutions(path)) and listed.keys() <= wanted.keys():
                volumes.add(path)
                for key, name in listed.items():
                    elsewhere |= {solution_name(*p[:3]): (path.name, name) for p in wanted.pop(key)}
        solutions = (
            (p.path, p.channel, p.side, key, each)
            for path in sizes
            if path not in volumes
            for key, each in intact_solutions(path, wanted)
            for p in wanted.pop(key, ())
        )
        write_solutions(output, solutions, elsewhere)
        if wanted:
            raise OSError(f"some solutions in {self.kept} are damaged; run again to mend them")
        if volumes:
            link_all(self.kept, output.parent, [path.name for path in volumes])
        link_into_place(output, whole)
        for path in present - volumes - {whole}:
            path.unlink(missing_ok=True)

    def _problems(self, profiles: Profiles) -> Iterator[Case]:
        shared = repr((replace(self.settings, rx_height=0.0), self.distances, self.program))
        doubts = profiles.doubts()
        for path, profile in profiles.digests().items():
            height = self.heights[path] if self.heights else self.settings.rx_height
            for channel, frequency in enumerate(self.frequencies):
                for side in (0, *SIDES) if path in doubts else (0,):
                    own = f"{shared} {frequency} {height} {side}".encode() + profile
                    key = hashlib.sha256(own + doubts[path] if side else own).digest()
                    yield Case(path, channel, side, height, key[:16])

    def _batches(self) -> list[Path]:
        return sorted(self.kept.glob("*.solutions"))


def _mended(batch: Path) -> set[bytes]:
    """Return the keys of a batch's whole solutions, and drop the rest: it may become a volume."""
    keys = {key for key, _ in intact_solutions(batch)}
    if keys != listed_solutions(batch).keys():
        _write_batch(batch, intact_solutions(batch))
    return keys


def _write_batch(path: Path, solutions: Iterable[tuple[bytes, bytes]]) -> None:
    with atomic_path(path, durable=False) as partial:
        write_solutions(partial, ((n, 0, 0, *each) for n, each in enumerate(solutions)))
