"""The problems that one job must solve, and the solutions of them that earlier runs have kept.

A problem is known by a key made from all that its solution depends on. So after a crash, or a
change to some of the terrain, what is still good can be told from the rest.
"""

import hashlib
import math
import secrets
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from groundwave._atomic import atomic_path, link_into_place
from groundwave.coverage.bounds import SIDES
from groundwave.coverage.store import Profiles, intact_solutions, write_solutions
from groundwave.solver.settings import Settings

SOLUTIONS = "solutions.zip"
_LARGEST_BATCH_BYTES = 16_000_000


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
        known = {key for key, _ in self._kept_solutions()}
        with Profiles(self.profiles) as profiles:
            problems = list(self._problems(profiles))
            sizes = {each.path: profiles.size(each.path) for each in problems}
        for path in (path for folder in others for path in folder.glob("*.solutions")):
            wanted = {each.key for each in problems} - known
            if found := dict(intact_solutions(path, wanted) if wanted else ()):
                copies = ((n, 0, 0, *each) for n, each in enumerate(found.items()))
                with atomic_path(self.kept / f"{min(found).hex()}.solutions", False) as partial:
                    write_solutions(partial, copies)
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
        """Write every problem's solution in one file, which then replaces all that were kept."""
        wanted: dict[bytes, list[Case]] = {}
        with Profiles(self.profiles) as profiles:
            for problem in self._problems(profiles):
                wanted.setdefault(problem.key, []).append(problem)
        batches = list(self.kept.iterdir())
        found = self._kept_solutions()
        solutions = (
            (p.path, p.channel, p.side, key, each)
            for key, each in found
            for p in wanted.pop(key, ())
        )
        write_solutions(output, solutions)
        if wanted:
            raise OSError(f"some solutions in {self.kept} are damaged; run again to mend them")
        link_into_place(output, whole := self.kept / "all.solutions")
        for path in set(batches) - {whole}:
            path.unlink(missing_ok=True)

    def _problems(self, profiles: Profiles) -> Iterator[Case]:
        shared = repr((replace(self.settings, rx_height=0.0), self.distances, self.program))
        for path, profile in profiles.digests().items():
            height = self.heights[path] if self.heights else self.settings.rx_height
            doubt = profiles.doubt(path)
            for channel, frequency in enumerate(self.frequencies):
                for side in (0, *SIDES) if doubt else (0,):
                    own = f"{shared} {frequency} {height} {side}".encode() + profile
                    key = hashlib.sha256(own + doubt if side else own).digest()
                    yield Case(path, channel, side, height, key[:16])

    def _kept_solutions(self) -> Iterator[tuple[bytes, bytes]]:
        for path in sorted(self.kept.glob("*.solutions")):
            yield from intact_solutions(path)
