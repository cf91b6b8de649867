"""Real dask workers whose steps only sleep, so that two cores can stand in for hundreds.

    python -m benchmarks.workflow.sleepers SCHEDULER record|replay WORKERS TIMES

`record` runs the true steps, and notes in the file TIMES what each took. `replay`
sleeps for as long and leaves empty results. Both write the seconds spent in steps to TIMES.busy.
"""

import asyncio
import hashlib
import inspect
import json
import os
import pickle
import signal
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from distributed import Worker

from groundwave.stages.workspace import Workspace
from groundwave.workflow import tasks
from groundwave.workflow.fingerprints import solver_identity
from groundwave.workflow.records import FileState, Record

Times = dict[str, dict[str, Any]]  # by function, and for a solve by its frequency too
_EMPTY = FileState(0, 0, hashlib.sha256().hexdigest())
_LONGEST_DEBT = 1.0  # s
_slept: list[float] = []


def record(times: Times) -> None:
    @contextmanager
    def timed(own: dict[str, Any], key: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        own[key] = time.perf_counter() - started

    def function(name: str, true: Any = tasks._function) -> Any:
        def whole(work: Workspace, **arguments: Any) -> Any:
            own, file = times[_label(name, arguments)], work.folder / "parts"
            with timed(own, "start"):
                running = true(name)(work, **arguments)
                make, parts = next(running) if inspect.isgenerator(running) else (None, ())
            with timed(own, "all_parts"):
                results = [make(part) for part in parts] if make else []
            # Parts that other workers do must go through files.
            with timed(own, "store"):
                file.write_bytes(pickle.dumps(results))
            with timed(own, "load"):
                results = pickle.loads(file.read_bytes())
                file.unlink()
            with timed(own, "finish"):
                try:
                    notes = running.send(iter(results)) if make else running
                except StopIteration as end:
                    notes = end.value
            own |= {"parts": len(parts), "notes": notes}
            return notes

        return whole

    _replace(tasks, _function=function)


def replay(times: Times) -> None:
    def function(name: str) -> Any:
        def asleep(work: Workspace, **arguments: Any) -> Any:
            own = times[_label(name, arguments)]
            with closing(_Sleep()) as sleep:
                sleep(own["start"])
                list((yield lambda _: sleep(own["all_parts"] / own["parts"]), range(own["parts"])))
                sleep(own["finish"])
            return own["notes"]

        return asleep

    def empty_results(call: tasks.Call, notes: Any) -> Record:
        """Each system call waits for the interpreter that all the workers share, so make few."""
        for name in call.results:
            os.mknod(f"{call.work.folder}/{name.rpartition('/')[2]}")
        return Record(dict.fromkeys(call.results, _EMPTY), {}, notes or {})

    # On a real cluster each worker is a process, with a lock and a working directory of its own.
    _replace(tasks, _FILE_WORK=nullcontext(), chdir=nullcontext, _unseen=lambda _: "")
    _replace(tasks, _function=function, _record=empty_results)


def _label(function: str, arguments: dict[str, Any]) -> str:
    return f"{function} {arguments.get('frequency', '')}".strip()


def _replace(owner: Any, **values: Any) -> None:
    for name, value in values.items():
        getattr(owner, name)  # a name that has gone must not be replaced in silence
        setattr(owner, name, value)


class _Sleep:
    """One call's sleep, taken in long stretches, since each waking slows all the other workers."""

    def __init__(self) -> None:
        self._until = time.monotonic()

    def __call__(self, seconds: float) -> None:
        _slept.append(seconds)
        self._until += seconds
        if self._until - time.monotonic() > _LONGEST_DEBT:
            self.close()

    def close(self) -> None:
        time.sleep(max(0, self._until - time.monotonic()))


async def _serve(scheduler: str, count: int) -> None:
    stop = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stop.set)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "dashboard": False}
    for _ in range(count):
        worker = await Worker(scheduler, nthreads=1, memory_limit=0, **local)
        # Heartbeats go on, since they cost the scheduler. The rest would only slow this process.
        for name in worker.periodic_callbacks.keys() - {"heartbeat"}:
            worker.periodic_callbacks.pop(name).stop()
    await stop.wait()


def main() -> None:
    scheduler, mode, count, file = sys.argv[1:]
    times: Times = defaultdict(dict) if mode == "record" else json.loads(Path(file).read_bytes())
    (record if mode == "record" else replay)(times)
    solver_identity()  # or all the workers of this one process would work it out at once
    loop = asyncio.new_event_loop()
    loop.run_until_complete(_serve(scheduler, int(count)))
    Path(file).write_text(json.dumps(times))
    Path(f"{file}.busy").write_text(str(sum(_slept)))
    os._exit(0)  # closing hundreds of workers in good order would take longer than the run


if __name__ == "__main__":
    main()
