"""What a radial costs on the cores that cannot be multiplied. These limit a large cluster."""

import logging
import pickle
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import chdir, closing
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from statistics import median
from typing import Any
from unittest.mock import patch

from distributed import LocalCluster
from groundwave.workflow.board import Board
from groundwave.workflow.plan import WORK_FOLDER, Step, plan
from groundwave.workflow.spread import Spread, _Helper

from groundwave._memory import keep_freed_memory
from groundwave.cluster.client import Cluster
from groundwave.config.cluster import ClusterSettings
from groundwave.config.study import Config, load_config
from groundwave.coverage.axes import stored_distances
from groundwave.coverage.batches import prepare
from groundwave.coverage.store import solution_type
from groundwave.workflow.fingerprints import FileFingerprints
from groundwave.workflow.solving import solve


def loopback_cluster(workers: int) -> LocalCluster:
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        silence_logs=logging.CRITICAL,  # a heartbeat can fail as the cluster closes
    )


@dataclass(frozen=True)
class _Delegated(Spread):
    """Gives every part to a helper, so that this process does only what it alone can."""

    seconds: list[float] = field(default_factory=list)

    def _share(
        self, work: Callable[[Any], Any], parts: Sequence[Any], kind: type[Board]
    ) -> Iterator[tuple[int, Any]]:
        board, started = kind(len(parts), 2), time.process_time()
        helper = _Helper(board, pickle.dumps(work), parts)
        for _ in parts:
            with board._changed:
                board._changed.wait_for(lambda: board._ready() is not None or board._closed)
            yield board.collect()
        self.seconds.append(time.process_time() - started)
        board.close()
        helper.dismiss()


def collecting_seconds(study: Path) -> float:
    """Processor time to receive and write the parts of extract, gather and grid, after a run."""
    with chdir(study):
        steps = _steps(load_config("config/config.yaml"))
        for _ in range(2):  # the first time also loads libraries
            spread = _Delegated()
            for rule in ("extract", "gather", "grid"):
                _perform(steps[rule], spread)
    return sum(spread.seconds)


def step_seconds(study: Path, rule: str, cores: int) -> float:
    """To do one step of a finished study again. Only helpers' loading is counted."""
    prepare()
    with chdir(study):
        step = _steps(load_config("config/config.yaml"))[rule]
        import_module(step.module)
        started = time.perf_counter()
        _perform(step, Spread(cores))
        return time.perf_counter() - started


def dispatch_seconds(study: Path, batch_size: int) -> float:
    """Processor time to send a study's profiles and store answers of the true size.

    The scheduler is in this process, as on Slurm. The workers answer at once, so that what it
    uses while it only waits is not counted.
    """
    keep_freed_memory()
    with chdir(study), loopback_cluster(2) as workers:
        settings = ClusterSettings(scheduler=workers.scheduler_address, batch_size=batch_size)
        config = load_config("config/config.yaml").model_copy(update={"cluster": settings})
        step = _steps(config)["solve"]
        with (
            closing(Cluster(settings, 1, config.output, threading.Event())) as cluster,
            patch("groundwave.workflow.solving.solve_radials", _blank_solutions),
        ):
            seconds = []
            for _ in range(5):
                step.outputs[0].unlink()
                started = time.process_time()
                solve(step, config, cluster, int, {})
                seconds.append(time.process_time() - started)
    return median(seconds)


def _blank_solutions(
    _frequency: float, _settings: Any, range_: float, spacing: float, radials: list[Any]
) -> tuple[list[bytes], float]:
    size = solution_type(stored_distances(range_, spacing).size).itemsize
    return [bytes(size) for _ in radials], 0.0


def _perform(step: Step, spread: Spread) -> None:
    extras = {"advance": int} if step.rule == "extract" else {}
    getattr(import_module(step.module), step.rule)(**step.arguments, **extras, spread=spread)


def _steps(config: Config) -> dict[str, Step]:
    fingerprints = FileFingerprints(config.output / WORK_FOLDER / "fingerprints.json")
    return {step.rule: step for step in plan(config, fingerprints)}
