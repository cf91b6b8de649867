"""What a dask worker does for a run: see that it has the run's files, and call a step on them."""

import errno
import inspect
import json
import logging
import math
import os
import pickle
import re
import threading
import time
import traceback
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, chdir, closing, suppress
from functools import cache, lru_cache
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NamedTuple

from groundwave._atomic import atomic_path
from groundwave._memory import use_one_thread
from groundwave.cluster.client import send_event
from groundwave.config.terrain import TerrainSources
from groundwave.errors import InputError, RunError, explained
from groundwave.terrain.cache import cache_folder, forget_files
from groundwave.terrain.files import input_files
from groundwave.workflow.fingerprints import ALL_CODE, code_digest, file_state
from groundwave.workflow.journal import Journal

PROBE = "probe.json"
_FILE_SYSTEM_LAG = 90  # s: NFS may show a node the old file for a minute
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# HDF5, matplotlib and the working directory each serve one thread at a time.
_FILE_WORK = threading.Lock()


class Place(NamedTuple):
    folder: Path  # the run's working directory
    scratch: Path  # its folder for tasks to write in, which holds the probe
    is_remote: bool


class Step(NamedTuple):
    """A job's step, with all but the folder that it writes in."""

    name: str
    arguments: dict[str, Any]
    inputs: Sequence[str]  # the arguments that are files, or lists of them
    states: dict[Path, Any]  # of those files, as the run sees them


class Reply(NamedTuple):
    value: Any = None
    error: Exception | None = None
    log: Iterable[tuple[int, str]] = ()
    seconds: float = 0.0  # of processor time
    unseen: str = ""  # why the worker cannot work on the run's files


class PartsLeft(NamedTuple):
    parts: range
    seconds: float  # as the parts done so far suggest


def perform(
    place: Place | None,
    function: Callable[..., Any],
    arguments: Any,
    keywords: Any,
    is_step: bool = False,
) -> Reply:
    """Call a function for the run. With no `place` it touches none of the run's files."""
    started, is_step = time.thread_time(), is_step or function is run_step
    lines, logger = _Lines(place, is_step), logging.getLogger("groundwave")
    try:
        if place and (unseen := _unseen(place)):
            return Reply(unseen=unseen)
        with ExitStack() as setting:
            if place and is_step:
                setting.enter_context(_FILE_WORK)
                setting.enter_context(chdir(place.folder))
            logger.setLevel(logging.DEBUG)
            logger.addHandler(lines)
            setting.callback(logger.removeHandler, lines)
            reply = Reply(function(*arguments, **keywords))
    except Exception as error:
        lines.kept.append((logging.DEBUG, traceback.format_exc()))
        reply = Reply(
            error=(InputError if isinstance(error, InputError) else RunError)(explained(error))
        )
    return reply._replace(log=lines.kept, seconds=time.thread_time() - started)


def run_step(
    job: str,
    name: str,
    arguments: dict[str, Any],
    inputs: dict[Path, Any],
    patience: float = math.inf,
    share: range | None = None,
    quiet: float = 1.0,
) -> Any:
    """Call a step, and return its notes. The package `steps` says how one is divided into parts.

    If the parts would take more than `patience` seconds, return those that are left. With `share`,
    do only these. Parts that are done ahead wait in files for the call that finishes the step.
    Progress is told after each `quiet` seconds.
    """
    _await_files(inputs)
    try:
        return _call_step(job, name, arguments, patience, share, quiet)
    except OSError as error:
        # A write that fails part of the way through names no file. It is the newest one.
        made = sorted(arguments["into"].glob("[!.]*"), key=lambda path: path.stat().st_mtime_ns)
        if error.filename is None and error.errno in _NO_ROOM:
            raise OSError(
                error.errno, error.strerror, str([arguments["into"], *made][-1])
            ) from None
        raise


def _call_step(
    job: str,
    name: str,
    arguments: dict[str, Any],
    patience: float,
    share: range | None,
    quiet: float,
) -> Any:
    function, waiting = _step(name), arguments["into"].parent
    wanted = inspect.signature(function).parameters
    step = function(**{key: value for key, value in arguments.items() if key in wanted})
    if not inspect.isgeneratorfunction(function):
        return step
    with closing(step):
        work, parts = next(step)
        do = _reporting(work, waiting.parent.name, job, len(parts), quiet)
        started = time.monotonic()
        for index in share or range(len(parts) if patience < math.inf else 0):
            with atomic_path(waiting / str(index), durable=False) as partial:
                partial.write_bytes(pickle.dumps(do(parts[index])))
            left = range(index + 1, len(parts))
            seconds = (time.monotonic() - started) / (index + 1) * len(left)
            if seconds > patience and len(left) > 1:
                return PartsLeft(left, seconds)
        if share:
            return None
        files = ((waiting / str(index), part) for index, part in enumerate(parts))
        try:
            step.send(pickle.loads(f.read_bytes()) if f.exists() else do(part) for f, part in files)
        except StopIteration as end:
            return end.value


def view(sources: TerrainSources, files: Iterable[Any]) -> dict[str, Any]:
    """Return what must look the same to a worker as to the run, by what is wrong if it does not."""
    tiles, downloads = cache_folder(sources.terrain.cache), sources.terrain.downloads
    with suppress(OSError):
        tiles.mkdir(parents=True) if downloads else None
    return {
        "runs as another user": os.getuid(),
        "has another build of groundwave": code_digest(ALL_CODE),
        "sees other terrain files": {str(name): file_state(Path(name)) for name in files},
        "has another cache of tiles": downloads and tiles.exists() and tiles.stat().st_ino,
    }


def without_scratch(message: str, scratch: Path, folder: Path) -> str:
    """Return a message with each file that was being written under the name that users know."""
    return re.sub(rf"{re.escape(str(scratch))}/\w+/made", lambda _: str(folder), message)


@lru_cache(maxsize=16)
def _unseen(place: Place) -> str:
    """Probe the files, once for each run. Return what is wrong, or nothing."""
    with _FILE_WORK:
        forget_files()  # a worker may outlive many runs, and the files that they read
        try:
            with chdir(place.folder):
                probe = json.loads((place.scratch / PROBE).read_bytes())
                (place.scratch / "written").touch()
                if not place.is_remote:
                    return ""
                sources = TerrainSources.model_validate(probe["sources"])
                seen = view(sources, input_files(sources))
        except InputError:
            return "cannot see the terrain"
        except OSError:
            return "cannot write in the output folder"
    return next((problem for problem, value in probe["view"].items() if value != seen[problem]), "")


class _Lines(logging.Handler):
    """This keeps a task's warnings for its reply, and sends its news to the run at once."""

    def __init__(self, place: Place | None, is_step: bool) -> None:
        super().__init__()
        self.kept: list[tuple[int, str]] = []
        self._run = place.scratch.name if place else ""
        thread = threading.get_ident()  # a step runs alone, but batches may run beside it
        is_alone = is_step and not any(isinstance(h, Journal) for h in logging.root.handlers)
        self.addFilter(lambda record: is_alone or record.thread == thread)

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno == logging.INFO:
            send_event([self._run, "", record.getMessage()])
        else:
            self.kept.append((record.levelno, record.getMessage()))


@cache
def _step(name: str) -> Any:
    function = resolve_name(f"groundwave.workflow.steps.{name}")
    use_one_thread()  # after the import, which may load a library that has threads
    return function


def _await_files(states: dict[Path, Any]) -> None:
    deadline = time.monotonic() + _FILE_SYSTEM_LAG
    for path, state in states.items():
        while state and file_state(path) != state:
            if time.monotonic() > deadline:
                raise OSError(f"{path} is not the file that the run made; run again")
            time.sleep(0.2)


def _reporting(
    work: Callable[[Any], Any], run: str, job: str, parts: int, quiet: float
) -> Callable[[Any], Any]:
    """Return `work`, made to tell the run of its progress now and then."""
    last, done = time.monotonic(), 0

    def do(part: Any) -> Any:
        nonlocal last, done
        result, done = work(part), done + 1
        if time.monotonic() - last > quiet:
            send_event([run, job, done / (parts + 1)])
            last, done = time.monotonic(), 0
        return result

    return do
