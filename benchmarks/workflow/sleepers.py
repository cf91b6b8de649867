"""Real dask workers whose steps only sleep, so that two cores can stand in for hundreds.

    python -m benchmarks.workflow.sleepers SCHEDULER record|replay WORKERS TIMES

`record` runs the true steps, and notes in the file TIMES what each took and left behind. `replay`
sleeps for as long and leaves empty files. Both write the seconds spent in steps to TIMES.busy.
"""

import asyncio
import inspect
import json
import os
import pickle
import signal
import sys
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import cache, wraps
from pathlib import Path
from typing import Any

from distributed import Worker
from groundwave.coverage.problems import Case, Cases

from groundwave.workflow import tasks
from groundwave.workflow.fingerprints import solver_identity

Times = dict[str, dict[str, Any]]  # by step, or by a solve's frequency
_slept: list[float] = []


def record(times: Times) -> None:
    @contextmanager
    def timed(name: str, key: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        times[name][key] = time.perf_counter() - started

    def step(name: str, true: Any = tasks._step) -> Any:
        function = true(name)

        @wraps(function)
        def whole(into: Path, **arguments: Any) -> Any:
            with timed(name, "start"):
                running = function(into, **arguments)
                work, parts = next(running) if inspect.isgenerator(running) else (None, ())
            with timed(name, "all_parts"):
                results = [work(part) for part in parts] if work else []
            # Parts that other workers do must go through files.
            with timed(name, "store"):
                (into / "parts").write_bytes(pickle.dumps(results))
            with timed(name, "load"):
                results = pickle.loads((into / "parts").read_bytes())
                (into / "parts").unlink()
            with timed(name, "finish"):
                try:
                    notes = running.send(iter(results)) if work else running
                except StopIteration as end:
                    notes = end.value
            files = [path.name for path in into.iterdir()]
            times[name] |= {"parts": len(parts), "files": files, "notes": notes}
            return notes

        return whole

    def method(name: str) -> Any:
        true = getattr(Cases, name)

        @wraps(true)
        def call(self: Cases, *arguments: Any) -> Any:
            if name == "unsolved":
                times[str(self.frequencies)].clear()
            with timed(str(self.frequencies), name):
                return true(self, *arguments)

        return call

    def solve(self: Cases, batch: Any, profiles: Any, true: Any = Cases.solve) -> Any:
        own, (solved, seconds) = times[str(self.frequencies)], true(self, batch, profiles)
        own.update(radials=own.get("radials", 0) + len(batch), solve=own.get("solve", 0) + seconds)
        return solved, seconds

    _replace(tasks, _step=step)
    _replace(Cases, solve=solve, unsolved=method("unsolved"), assemble=method("assemble"))


def replay(times: Times) -> None:
    def step(name: str) -> Any:
        own = times[name]

        def asleep(into: Path) -> Any:
            _sleep(own["start"])
            list((yield lambda _: _sleep(own["all_parts"] / own["parts"]), range(own["parts"])))
            _sleep(own["finish"])
            for file in own["files"]:
                (into / file).touch()
            return own["notes"]

        return asleep

    def unsolved(self: Cases, others: Sequence[Path] = ()) -> tuple[list[Case], int, int]:
        own = times[str(self.frequencies)]
        self.kept.mkdir(parents=True, exist_ok=True)
        _sleep(own["unsolved"])
        return _cases(own["radials"]), own["radials"], own["bytes"]

    def solve(self: Cases, batch: Sequence[Case], profiles: Any) -> tuple[bytes, float]:
        own = times[str(self.frequencies)]
        return b"", _sleep(own["solve"] / own["radials"] * len(batch))

    def packed(self: Cases, batch: Sequence[Case]) -> dict[int, Any]:
        _sleep(times[str(self.frequencies)]["open"])
        return {}

    def assemble(self: Cases, output: Path) -> None:
        _sleep(times[str(self.frequencies)]["assemble"])
        output.touch()

    # On a real cluster each worker is a process, with a lock and a working directory of its own.
    _replace(tasks, _step=step, _FILE_WORK=nullcontext(), chdir=nullcontext, _unseen=lambda _: "")
    _replace(Cases, unsolved=unsolved, packed=packed, solve=solve, assemble=assemble)


@cache
def _cases(count: int) -> list[Case]:
    return [Case(n, 0, 0, 0.0, n.to_bytes(16)) for n in range(count)]


def _replace(owner: Any, **values: Any) -> None:
    for name, value in values.items():
        getattr(owner, name)  # a name that has gone must not be replaced in silence
        setattr(owner, name, value)


def _sleep(seconds: float) -> float:
    time.sleep(seconds)
    _slept.append(seconds)
    return seconds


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
