"""The stage `solve`: Ott's equation along a set of paths at one frequency, a batch at a time."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from groundwave._atomic import link_into_place
from groundwave.paths.problems import Batch, Conditions, Problem, in_batches, problems_on
from groundwave.paths.solving import prepare, solve_batch
from groundwave.paths.store import (
    INDEX,
    DamagedFileError,
    Profiles,
    Solutions,
    read_sector,
    sector_bytes,
    solution_name,
    write_sector,
)
from groundwave.solver.settings import Settings
from groundwave.stages.workspace import InParts, Workspace

_MOST_BYTES_JOINED = 30_000_000  # beyond this, one worker would take too long to copy them
_JOINED = "all.npz"

Files = dict[str, Path]  # where each solution lies, by its key


def solve_paths(
    work: Workspace,
    profiles: Path,
    frequency: float,
    solver: Settings,
    distances: tuple[float, float] | None = None,
    heights: Sequence[float] | None = None,
) -> InParts:
    """Solve those paths that no earlier work has solved, on their ground and on its bounds.

    Radials have `distances`, which are a range and a spacing in m. Receivers have `heights` in m.
    Each batch is a file, so a run that is cut off loses only the batches in flight.
    """
    stored, conditions = Profiles(profiles), Conditions(frequency, solver, distances)
    problems = list(problems_on(stored, conditions, heights, work.program))
    files = _finished_before(work.earlier)

    def batches_of(some: Sequence[Problem]) -> list[Batch]:
        return in_batches(some, profiles, conditions, work.folder, work.batch_size)

    def left_behind(batch: Batch) -> Path | None:
        """Return the batch's file from a run that was cut off."""
        return next(filter(Path.exists, (each / batch.file.name for each in work.earlier)), None)

    def solve(batch: Batch | None) -> float:
        if batch is None or batch.file.exists():
            return 0.0
        solutions, seconds = solve_batch(batch.packed(stored))
        write_sector(batch.file, solutions)
        return seconds

    batches = batches_of([each for each in problems if each.key not in files])
    new = [None if left_behind(each) else each for each in batches]
    if any(new):
        prepare()
    seconds: float = sum((yield solve, new))
    for batch, own in zip(batches, new, strict=True):
        file = batch.file if own else left_behind(batch) or batch.file
        files |= dict.fromkeys((each.key for each in batch.problems), file)
    solved = {each for batch in filter(None, new) for each in batch.problems}
    files = {each.key: files[each.key] for each in problems}
    damaged = {file for file in set(files.values()) if not _is_sound(file, work.folder)}
    for batch in batches_of([each for each in problems if files[each.key] in damaged]):
        seconds += solve(batch)
        files |= dict.fromkeys((each.key for each in batch.problems), batch.file)
        solved.update(batch.problems)
    names = _collected(files, work.folder)
    index = {solution_name(each.path, each.side): (names[each.key], each.key) for each in problems}
    (work.folder / INDEX).write_text(json.dumps(index))
    what = "paths" if heights else "radials"
    counts = {f"{what}_solved": len(solved), f"{what}_kept": len(problems) - len(solved)}
    return counts | {"solver_seconds": round(seconds, 4)}


def _finished_before(earlier: Sequence[Path]) -> Files:
    files = Files()
    for folder in earlier:
        with suppress(DamagedFileError):
            files |= {key: folder / name for name, key in Solutions(folder).index.values()}
    return files


def _is_sound(file: Path, own_folder: Path) -> bool:
    """A file of an earlier run is read through, since a crash or a disk may have harmed it."""
    with suppress(DamagedFileError):
        return file.exists() if file.parent == own_folder else bool(read_sector(file))
    return False


def _collected(files: Mapping[str, Path], folder: Path) -> dict[str, str]:
    """Bring solutions into a folder, in one file if they are small. Return each one's file."""
    sources = list(dict.fromkeys(files.values()))
    if sum(each.stat().st_size for each in sources) <= _MOST_BYTES_JOINED:
        found = {key: each for source in sources for key, each in read_sector(source).items()}
        write_sector(folder / _JOINED, sector_bytes({key: found[key] for key in files}))
        for source in (each for each in sources if each.parent == folder):
            source.unlink()
        return dict.fromkeys(files, _JOINED)
    names = {}
    for number, source in enumerate(sources):
        names[source] = source.name if source.parent == folder else f"kept.{number}.npz"
        if source.parent != folder:
            link_into_place(source, folder / names[source])
    return {key: names[source] for key, source in files.items()}
