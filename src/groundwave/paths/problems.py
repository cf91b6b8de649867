"""The problems that a set of paths poses at one frequency, in batches for the workers.

A problem is known by a key, made from all that its solution depends on. So after a crash, or a
change to some of the terrain, what is still good can be told from the rest.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from groundwave._digests import digest
from groundwave.paths.bounds import SIDES
from groundwave.paths.store import PackedPath, Profiles
from groundwave.solver.settings import Settings

_BATCHES, _LARGEST_BATCH = 64, 16  # enough to share out, and little to lose in a crash


class Conditions(NamedTuple):
    """What all the problems of one step share."""

    frequency: float  # Hz
    solver: Settings
    # A range and a spacing in m. Without them a path is solved at its own stops, or at its end.
    distances: tuple[float, float] | None = None


class Problem(NamedTuple):
    path: int
    side: int  # of the ground's bounds, or 0 for the ground itself
    height: float  # m, of the receiver
    key: str


class PackedBatch(NamedTuple):
    """A batch with its profiles, which a worker can solve though it sees no files."""

    conditions: Conditions
    problems: Sequence[Problem]
    paths: Mapping[int, PackedPath]


class Batch(NamedTuple):
    """Some problems whose solutions share a file."""

    conditions: Conditions
    problems: Sequence[Problem]
    profiles: Path  # their folder
    file: Path  # its name follows from their keys

    def packed(self, profiles: Profiles) -> PackedBatch:
        paths = {each.path: profiles.packed(each.path) for each in self.problems}
        return PackedBatch(self.conditions, self.problems, paths)


def problems_on(
    profiles: Profiles, conditions: Conditions, heights: Sequence[float] | None, program: str
) -> Iterator[Problem]:
    """Yield them in the order of storage. Each path may have a receiver's height of its own."""
    usual = conditions.solver.rx_height
    shared = repr(conditions._replace(solver=replace(conditions.solver, rx_height=0.0))) + program
    for path, entry in profiles.entries.items():
        height = heights[path] if heights else usual
        for side in (0, *SIDES) if entry.uncertainty else (0,):
            ground = f"{side} {entry.uncertainty}" if side else ""
            yield Problem(path, side, height, digest(f"{shared} {height} {entry.digest} {ground}"))


def in_batches(
    problems: Sequence[Problem],
    profiles: Path,
    conditions: Conditions,
    folder: Path,
    size: int | None,
) -> list[Batch]:
    """Divide problems into batches, whose solutions go in a folder."""
    size = size or min(max(len(problems) // _BATCHES, 1), _LARGEST_BATCH)
    groups = (problems[first : first + size] for first in range(0, len(problems), size))
    return [
        Batch(conditions, group, profiles, folder / f"{digest([p.key for p in group])}.npz")
        for group in groups
    ]
