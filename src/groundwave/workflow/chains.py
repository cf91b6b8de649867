"""What a dask worker does with several jobs of one transmitter, which come to it as one task.

Each job writes in a scratch folder, where those after it find their inputs. The run puts the files
in place later, so the tasks of a run that was killed still do no harm.
"""

import math
import os
import pickle
import secrets
import time
from collections.abc import Collection, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from groundwave.coverage.problems import SOLUTIONS, Cases
from groundwave.workflow import tasks
from groundwave.workflow.input_files import SourceFiles

SOURCE_FILES = "sources.pickle"  # in the scratch folder, since it may list thousands of tiles
_PATIENCES_IN_CHAIN = 3  # then the run hears of it, and may share out the rest


class Link(NamedTuple):
    """One job of a chain."""

    name: str
    folders: tuple[Path, Path]  # where the run will put its files, and those that are results
    work: tasks.Step | Cases
    # If it says what it was made from: the tiles that earlier jobs read, and who may read more.
    behind: tuple[Collection[str], Collection[str]] | None = None


class Done(NamedTuple):
    made: Path
    reply: tasks.Reply
    seconds: float  # by the clock


def perform_chain(place: tasks.Place, links: Sequence[Link], patience: float) -> list[Done]:
    """Do jobs in turn, until one fails or has over `patience` s of solving, or all take too long.

    One that fails is left out. The run does it again by itself, and so reports it as it would any.
    """
    done: list[Done] = []
    moved: dict[Path, Path] = {}  # where the files are now, by where they will be
    tiles: dict[str, Collection[str]] = {}
    for link in links:
        started, made = time.monotonic(), place.scratch / secrets.token_hex(8) / "made"
        call = link, place.folder, made, moved, tiles, patience
        reply = tasks.perform(place, _one, call, {}, is_step=isinstance(link.work, tasks.Step))
        if reply.error or reply.unseen:
            break
        done.append(Done(made, reply, time.monotonic() - started))
        is_solving, spent = isinstance(link.work, Cases), sum(each.seconds for each in done)
        if (is_solving and reply.value.left) or spent > _PATIENCES_IN_CHAIN * patience:
            break
        if not is_solving:
            tiles[link.name] = (reply.value or {}).get("tiles_read", ())
        for name in os.listdir(place.folder / made):  # noqa: PTH208
            moved |= {place.folder / each / name: made / name for each in link.folders}
    return done


def _one(
    link: Link,
    root: Path,
    made: Path,
    moved: dict[Path, Path],
    tiles: dict[str, Collection[str]],
    patience: float,
) -> Any:
    def found(given: Any) -> Any:
        return moved.get(root / given, given) if isinstance(given, Path) else [*map(found, given)]

    # Without its parents, so that this fails once another run has cleared the scratch folder.
    (root / made.parent).mkdir()
    (root / made).mkdir()
    if isinstance(work := link.work, Cases):
        cases = work._replace(profiles=root / found(work.profiles))
        return cases.begin((), root / made / SOLUTIONS, math.inf, patience)
    arguments = work.arguments | {name: found(work.arguments[name]) for name in work.inputs}
    if link.behind:
        read = set(link.behind[0]).union(*(tiles.get(name, ()) for name in link.behind[1]))
        files = _source_files(root / made.parents[1] / SOURCE_FILES)
        arguments["sha256"] = files.as_read(arguments["sha256"], read)
    states = {path: state for path, state in work.states.items() if root / path not in moved}
    arguments["into"] = made
    return tasks.run_step(link.name, work.name, arguments, states, quiet=patience / 2)


@lru_cache(maxsize=1)
def _source_files(path: Path) -> SourceFiles:
    files: SourceFiles = pickle.loads(path.read_bytes())
    return files
