"""What a run costs the machine that submits it, when outside workers see its files."""

import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.workflow.studies import groundwave
from groundwave.cluster.client import DASK_SETTINGS

_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Outside(NamedTuple):
    address: str
    scheduler: psutil.Process
    workers: list[psutil.Process]


class Costs(NamedTuple):
    """Each is in seconds of processor time."""

    run: float
    scheduler: float
    workers: float


@contextmanager
def outside_cluster(folder: Path, workers: int) -> Iterator[Outside]:
    """Start `dask scheduler` and `dask worker`, with the settings that a run gives its own."""
    environment = os.environ | {
        "DASK_" + key.upper().replace(".", "__").replace("-", "_"): str(value)
        for key, value in DASK_SETTINGS.items()
    }
    file = folder / "scheduler.json"
    file.unlink(missing_ok=True)
    with ExitStack() as stack:

        def start(*arguments: str) -> psutil.Process:
            command = [sys.executable, "-m", "dask", *arguments, "--scheduler-file", str(file)]
            process = psutil.Popen(
                [*command, *_LOOPBACK], env=environment, stderr=subprocess.DEVNULL
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port=0")
        started = [start("worker", "--nthreads=1", "--no-nanny") for _ in range(workers)]
        while not (file.exists() and file.read_text().endswith("}")):
            time.sleep(0.1)
        yield Outside(json.loads(file.read_text())["address"], scheduler, started)


def costs(study: Path, cluster: Outside) -> Costs:
    """Run a study, and return what each party spent while it ran."""

    def spent() -> Costs:
        own = resource.getrusage(resource.RUSAGE_CHILDREN)
        scheduler, *workers = (
            sum(p.cpu_times()[:2]) for p in (cluster.scheduler, *cluster.workers)
        )
        return Costs(own.ru_utime + own.ru_stime, scheduler, sum(workers))

    before = spent()
    command = groundwave("run", "--scheduler", cluster.address)
    subprocess.run(command, cwd=study, check=True, capture_output=True)
    summary = json.loads((study / "results/logs/latest.json").read_text())
    if not summary["cluster"]["shared_files"]:
        sys.exit("the workers did not see the files")
    return Costs(*(late - early for early, late in zip(before, spent(), strict=True)))
