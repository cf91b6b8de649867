"""What a dask worker does for a run: see that it has the run's files, and call a step on them."""

import errno
import json
import logging
import math
import os
import pickle
import threading
import time
import traceback
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, chdir, closing, contextmanager, suppress
from functools import cache, lru_cache
from itertools import chain
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NamedTuple

from groundwave._atomic import atomic_path
from groundwave._process import use_one_thread
from groundwave.cluster.client import send_event
from groundwave.config.terrain import TerrainSources
from groundwave.errors import InputError, RunError, explained
from groundwave.stages.workspace import InParts, Notes, Workspace
from groundwave.terrain.cache import cache_folder, forget_files
from groundwave.terrain.files import input_files
from groundwave.workflow.fingerprints import ALL_CODE, code_digest, file_state
from groundwave.workflow.journal import Journal, in_worker_thread
from groundwave.workflow.records import FileState, Record

PROBE = "probe.json"
_FILE_SYSTEM_LAG = 90  # s: NFS may show a node the old file for a minute
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_SHARE_TIMED = 0.1  # of a task's time limit, from which the time of all the parts is judged
# HDF5, matplotlib and the working directory each serve one thread at a time.
_FILE_WORK = threading.Lock()


class Place(NamedTuple):
    """Where a run's files are."""

    folder: Path  # its working directory
    scratch: Path  # its folder for tasks to write in, which holds the probe
    is_remote: bool


class Call(NamedTuple):
    """A step, as a worker is sent it."""

    function: str  # in `groundwave.stages`
    work: Workspace
    arguments: Mapping[str, object]
    results: Sequence[str]  # their names within the output
    states: Mapping[Path, list[int] | None]  # of its inputs, as the run sees them
    is_alone: bool  # it needs the process to itself, as all but solving does
    seconds_between_news: float  # of its progress


class Reply(NamedTuple):
    value: Any = None
    error: Exception | None = None
    log: Sequence[tuple[int, str]] = ()
    seconds: float = 0.0  # by the clock
    processor_seconds: float = 0.0
    unseen: str = ""  # why the worker cannot work on the run's files


class PartsLeft(NamedTuple):
    """The parts of a step that its first task leaves for other workers."""

    parts: range
    seconds: float  # as the parts done so far suggest


def perform_in_turn(
    place: Place | None,
    function: Callable[..., object] | str,
    calls: Sequence[Sequence[object]],
    seconds: float,
) -> list[Reply]:
    """Call a function on each of some arguments, but begin no call after so many seconds."""
    replies, deadline = list[Reply](), time.monotonic() + seconds
    for arguments in calls:
        replies.append(_perform(place, function, arguments))
        if time.monotonic() > deadline:
            break
    return replies


def _perform(
    place: Place | None, function: Callable[..., object] | str, arguments: Sequence[object]
) -> Reply:
    """Call a function, or one of that name, for the run. With no `place` it needs no files."""
    started, processor = time.monotonic(), time.thread_time()
    lines, logger = _Lines(place), logging.getLogger("groundwave")
    logger.setLevel(logging.DEBUG)
    logger.addHandler(lines)
    try:
        if place and (unseen := _unseen(place)):
            return Reply(unseen=unseen)
        own = resolve_name(function) if isinstance(function, str) else function
        reply = Reply(own(place, *arguments) if place else own(*arguments))
    except Exception as error:
        lines.kept.append((logging.DEBUG, traceback.format_exc()))
        kind = InputError if isinstance(error, InputError) else RunError
        reply = Reply(error=kind(explained(error)))
    finally:
        logger.removeHandler(lines)
    seconds, processor = time.monotonic() - started, time.thread_time() - processor
    return reply._replace(log=lines.kept, seconds=seconds, processor_seconds=processor)


def run_step(place: Place, call: Call, limit: float = math.inf) -> Record | PartsLeft:
    """Do a step, or finish one whose parts others have made, and return its record.

    If its parts would take more than `limit` seconds, do only the first few.
    """
    with _begun(place, call) as step:
        if not isinstance(step, Generator):
            return _record(call, step)
        make, parts = next(step)
        make, first = _reporting(make, place, call, len(parts)), list[object]()
        started = time.monotonic()
        while (
            len(first) < len(parts) and time.monotonic() - started < _SHARE_TIMED * limit < math.inf
        ):
            first.append(make(parts[len(first)]))
        left = range(len(first), len(parts))
        seconds = (time.monotonic() - started) / max(len(first), 1) * len(left)
        if len(left) > 1 and seconds >= limit:
            _store_parts(call, 0, first)
            return PartsLeft(left, seconds)
        rest = _stored_parts(call) if _has_parts(call, limit) else (make(parts[n]) for n in left)
        try:
            step.send(chain(first, rest))
        except StopIteration as end:
            return _record(call, end.value)
        raise RuntimeError(f"{call.function} yields twice")


def make_parts(place: Place, call: Call, share: range) -> None:
    """Make some of a step's parts, which wait in a file for the task that finishes it."""
    with _begun(place, call) as step:
        assert isinstance(step, Generator)
        make, parts = next(step)
        make = _reporting(make, place, call, len(parts))
        _store_parts(call, share.start + 1, (make(parts[index]) for index in share))


def list_parts(place: Place, call: Call) -> Sequence[Any]:
    with _begun(place, call) as step:
        assert isinstance(step, Generator)
        return next(step)[1]


@contextmanager
def _begun(place: Place, call: Call) -> Iterator[InParts | Notes | None]:
    """Call a step's function. A long one gives a generator, which has done nothing yet."""
    folder = call.work.folder
    with ExitStack() as setting:
        if call.is_alone:
            setting.enter_context(_FILE_WORK)
            setting.enter_context(chdir(place.folder))
        _await_files(place, call.states)
        folder.mkdir(exist_ok=True)  # without its parents: a run that has ended has no folder
        try:
            step = _function(call.function)(call.work, **call.arguments)
            yield setting.enter_context(closing(step)) if isinstance(step, Generator) else step
        except OSError as error:
            if error.filename is not None or error.errno not in _NO_ROOM:
                raise
            # A write that fails part of the way through names no file. It is the newest one.
            made = sorted(folder.glob("[!.]*"), key=lambda path: path.lstat().st_mtime_ns)
            raise OSError(error.errno, error.strerror, str([folder, *made][-1])) from None


def _record(call: Call, notes: Notes | None) -> Record:
    folder = call.work.folder
    results = {name: folder / name.rpartition("/")[2] for name in call.results}
    others = set(folder.glob("[!.]*")) - set(results.values())
    sizes = {f"{folder.name}/{path.name}": path.stat().st_size for path in sorted(others)}
    return Record({name: FileState.of(path) for name, path in results.items()}, sizes, notes or {})


def parts_folder(call: Call) -> Path:
    return call.work.folder.with_suffix(".parts")


def _has_parts(call: Call, limit: float) -> bool:
    return limit == math.inf and parts_folder(call).exists()


def _store_parts(call: Call, order: int, results: Iterable[object]) -> None:
    parts_folder(call).mkdir(exist_ok=True)
    with (
        atomic_path(parts_folder(call) / f"{order:09}", durable=False) as partial,
        partial.open("wb") as file,
    ):
        for each in results:
            pickle.dump(each, file)


def _stored_parts(call: Call) -> Iterator[object]:
    for path in sorted(parts_folder(call).glob("[!.]*")):
        with path.open("rb") as file:
            while file.peek(1):
                yield pickle.load(file)


def view(sources: Sequence[TerrainSources], files: Iterable[Path | str]) -> dict[str, object]:
    """Return what must look the same to a worker as to the run, by what is wrong if it does not."""
    caches = sorted(
        {cache_folder(each.terrain.cache) for each in sources if each.terrain.downloads}
    )
    for folder in caches:
        with suppress(OSError):
            folder.mkdir(parents=True)
    return {
        "runs as another user": os.getuid(),
        "has another build of groundwave": code_digest(ALL_CODE),
        "sees other terrain files": {str(name): file_state(name) for name in files},
        "has another cache of tiles": [each.exists() and each.stat().st_ino for each in caches],
    }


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
                sources = list(map(TerrainSources.model_validate, probe["sources"]))
                seen = view(sources, chain.from_iterable(map(input_files, sources)))
        except InputError:
            return "cannot see the terrain"
        except OSError:
            return "cannot write in the output folder"
    return next((problem for problem, value in probe["view"].items() if value != seen[problem]), "")


class _Lines(logging.Handler):
    """This keeps a task's warnings for its reply, and sends its news to the run at once."""

    def __init__(self, place: Place | None) -> None:
        super().__init__()
        self.kept: list[tuple[int, str]] = []
        self._run, thread = place.scratch.name if place else "", threading.get_ident()
        # Other threads are the step's own helpers, unless they are other tasks' or the run's.
        is_apart = not any(isinstance(each, Journal) for each in logging.root.handlers)
        self.addFilter(
            lambda record: record.thread == thread or (is_apart and not in_worker_thread(record))
        )

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno == logging.INFO:
            send_event([self._run, "", record.getMessage()])
        else:
            self.kept.append((record.levelno, record.getMessage()))


@cache
def _function(name: str) -> Callable[..., InParts | Notes | None]:
    function: Callable[..., InParts | Notes | None] = resolve_name(f"groundwave.stages.{name}")
    use_one_thread()  # after the import, which may load a library that has threads
    return function


def _await_files(place: Place, states: Mapping[Path, list[int] | None]) -> None:
    """Wait until this machine sees inputs at least as new as those that the run sees."""
    deadline = time.monotonic() + _FILE_SYSTEM_LAG
    for path, state in states.items():
        while state and (file_state(place.folder / path) or [0, 0])[1] < state[1]:
            if time.monotonic() > deadline:
                raise OSError(f"{path} is not the file that the run made; run again")
            time.sleep(0.2)


def _reporting(
    make: Callable[[Any], object], place: Place, call: Call, parts: int
) -> Callable[[Any], object]:
    """Return `make`, made to tell the run of its progress now and then."""
    last, done = time.monotonic(), 0

    def make_and_tell(part: object) -> object:
        nonlocal last, done
        result, done = make(part), done + 1
        if time.monotonic() - last > call.seconds_between_news:
            send_event([place.scratch.name, call.work.folder.name, done / (parts + 1)])
            last, done = time.monotonic(), 0
        return result

    return make_and_tell
