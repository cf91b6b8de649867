"""How busy one run keeps 256 workers, whose steps sleep for the time that they truly took."""

import json
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from distributed import Client

from benchmarks.workflow.outside import ENVIRONMENT, outside_cluster
from benchmarks.workflow.studies import (
    NO_PRODUCTS,
    SITE,
    Row,
    children_seconds,
    groundwave,
    write_study,
)

WORKERS = 256
# Each is one job for the whole study, so no number of workers hastens it.
_OWN_PRODUCTS = {"network": False, "report": False}
_GRID, _EXTRACT = "gather:grid", "extract:radials"
_RADIALS, _SHARE = 360, 20


class Fed(NamedTuple):
    """Each is in seconds."""

    wall: float
    busy: float  # summed over the workers
    run: float  # of processor time, as is the next
    scheduler: float


def many(scratch: Path, count: int, range_: int, frequencies: list[str]) -> Iterator[Row]:
    settings = _settings(scratch, range_, _RADIALS) | {"products": _OWN_PRODUCTS}
    times = _recorded(scratch, frequencies, settings)
    fed = _on_sleepers(scratch, "replay", WORKERS, times, _sites(count, frequencies), settings)
    yield f"{count:,} transmitters of {_RADIALS} radials × {range_} km", f"{fed.wall:.0f} s"
    yield "  each, on the workers", f"{fed.busy / count:.1f} s"
    yield "  in the run's process", f"{1e3 * fed.run / count:.0f} ms"
    yield "  in the scheduler", f"{1e3 * fed.scheduler / count:.0f} ms"
    yield "  the workers ÷ the run and the scheduler", f"{fed.busy / (fed.run + fed.scheduler):.0f}"
    yield f"  share of the time that {WORKERS} were busy", f"{fed.busy / fed.wall / WORKERS:.0%}"


def alone(scratch: Path, count: int, range_: int, frequency: str) -> Iterator[Row]:
    """What grows with the radials is measured on a twentieth of them, and multiplied.

    Only some of the grid's time grows, which a hundredth of them shows.
    """
    settings = _settings(scratch, range_, count) | {"products": NO_PRODUCTS}
    few, times = (
        _recorded(scratch, [frequency], settings | _settings(scratch, range_, count // share))
        for share in (100, _SHARE)
    )
    for name, own in times.items():
        own.update(all_parts=own["all_parts"] + own["store"], finish=own["finish"] + own["load"])
        if name == _GRID:
            growth = max(0, own["all_parts"] - few[name]["all_parts"]) / (1 / _SHARE - 1 / 100)
            own["all_parts"] += growth * (1 - 1 / _SHARE)
            continue
        fixed = {"notes", *(["start"] if name == _EXTRACT else [])}
        for key in own.keys() - fixed:
            own[key] *= _SHARE
    fed = _on_sleepers(scratch, "replay", WORKERS, times, _sites(1, [frequency]), settings)
    yield f"One of {count:,} radials × {range_} km, at {frequency}", f"{fed.wall:.0f} s"
    yield "  on the workers", f"{fed.busy:,.0f} s"
    yield f"  share of the time that {WORKERS} were busy", f"{fed.busy / fed.wall / WORKERS:.0%}"


def _settings(scratch: Path, range_: int, count: int) -> dict[str, Any]:
    radials = {"count": count, "range": f"{range_} km"}
    return {"radials": radials, "terrain": str(scratch / "terrain"), "ground": "typical"}


def _sites(count: int, frequencies: list[str]) -> list[dict[str, Any]]:
    """They stand a metre apart, since transmitters on one site would share their work."""
    site = SITE | {"frequencies": frequencies}
    return [
        site | {"name": f"site-{n}", "latitude": SITE["latitude"] + n / 1e5} for n in range(count)
    ]


def _recorded(scratch: Path, frequencies: list[str], settings: dict[str, Any]) -> Any:
    """Time a transmitter's steps on one worker. It has done another first, and so is warm."""
    _on_sleepers(scratch, "record", 1, {}, _sites(1, frequencies), settings)
    return json.loads((scratch / "times.json").read_bytes())


def _on_sleepers(
    scratch: Path, mode: str, workers: int, times: Any, sites: Any, settings: dict[str, Any]
) -> Fed:
    shutil.rmtree(scratch / "fed", ignore_errors=True)
    study, file = (
        write_study(scratch / "fed", transmitters=sites, **settings),
        scratch / "times.json",
    )
    file.write_text(json.dumps(times))
    with outside_cluster(scratch, 0) as cluster:
        sleepers = ["-m", f"{__package__}.sleepers", cluster.address, mode, str(workers), str(file)]
        quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        own = ENVIRONMENT | {"PYTHONPATH": str(Path(__file__).parents[2])}
        with subprocess.Popen([sys.executable, *sleepers], cwd=study, env=own, **quiet) as process:
            try:
                with Client(cluster.address) as client:
                    client.wait_for_workers(workers, timeout=300)
                command = groundwave("run", "--scheduler", cluster.address)
                if mode == "record":
                    few = settings | {"radials": settings["radials"] | {"count": 36}}
                    first = write_study(study / "first", transmitters=sites, **few)
                    subprocess.run(command, cwd=first, check=True, **quiet)

                def spent() -> tuple[float, float, float]:
                    run = children_seconds()
                    return time.perf_counter(), run, sum(cluster.scheduler.cpu_times()[:2])

                before = spent()
                subprocess.run(command, cwd=study, check=True, **quiet)
                wall, *costs = (late - early for early, late in zip(before, spent(), strict=True))
            finally:
                process.terminate()
    if not json.loads((study / "results/logs/latest.json").read_bytes())["cluster"]["shared_files"]:
        sys.exit("the workers did not see the files")
    return Fed(wall, float(Path(f"{file}.busy").read_text()), *costs)
