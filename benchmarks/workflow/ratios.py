"""What a small study costs beside its imports, and a study beside an earlier release."""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from benchmarks.workflow.studies import (
    NO_PRODUCTS,
    SITE,
    Row,
    children_seconds,
    groundwave,
    timed_run,
    write_study,
)

_ROOT = Path(__file__).resolve().parents[2]
_IMPORTS = "import numba, xarray, netCDF4, distributed, snakemake.api, rasterio"


def in_turn(first: Callable[[], float], second: Callable[[], float], pairs: int = 5) -> str:
    """Return the median of the first over the second, and its range."""
    ratios = sorted(first() / second() for _ in range(pairs))
    return f"{ratios[pairs // 2]:.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f})"


def smallest(scratch: Path) -> Iterator[Row]:
    """It runs in one process, so the time of this one's children is all of it."""
    site = {"name": "one", **SITE, "frequencies": ["1 MHz"]}
    settings = {
        "radials": {"count": 4, "range": "5 km"},
        "terrain": "none",
        "products": NO_PRODUCTS,
    }
    study = write_study(scratch / "smallest", transmitters=[site], **settings)

    def processor(*command: str) -> float:
        shutil.rmtree(study / "results", ignore_errors=True)
        before = children_seconds()
        subprocess.run(command, cwd=study, check=True, capture_output=True)
        return children_seconds() - before

    yield "The smallest study, in processor time", f"{processor(*groundwave('run')):.1f} s"
    ratio = in_turn(
        lambda: processor(*groundwave("run")), lambda: processor(sys.executable, "-c", _IMPORTS)
    )
    yield "  ÷ importing its libraries", ratio


def release(scratch: Path, commit: str) -> dict[str, str]:
    """Return an environment in which groundwave is that of a commit."""
    if not (folder := scratch / commit).exists():
        archive = subprocess.run(
            ["git", "archive", commit], cwd=_ROOT, check=True, capture_output=True
        )
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        (folder / "groundwave").symlink_to("src/groundwave")  # for its own benchmarks' workers
        subprocess.run([sys.executable, "-m", "compileall", "-q", folder / "src"], check=True)
    return os.environ | {"PYTHONPATH": str(folder / "src")}


def rows_in(env: dict[str, str], rows: Callable[..., Iterator[Row]], *arguments: Any) -> list[Row]:
    """Return the rows of a release's own copy of a benchmark, whose first argument is a folder."""
    script = (
        f"import json, pathlib, sys; from {rows.__module__} import {rows.__name__} as rows;"
        " folder, *rest = json.load(sys.stdin);"
        " print(json.dumps(list(rows(pathlib.Path(folder), *rest))))"
    )
    checkout, given = Path(env["PYTHONPATH"]).parent, json.dumps(arguments, default=str).encode()
    printed = subprocess.check_output(
        [sys.executable, "-c", script], cwd=checkout, env=env, input=given
    )
    return [(what, measured) for what, measured in json.loads(printed)]


def idle(scratch: Path, count: int, old: dict[str, str]) -> str:
    """Return the time of a run with nothing to do for a table of sites, over a release's."""
    rows = (f"n{n},{SITE['latitude'] + n / 1e3},{SITE['longitude']},300,1\n" for n in range(count))
    header = "name,latitude,longitude,frequency (kHz),radiated power (kW)\n"
    (sites := scratch / f"idle-{count}.csv").write_text("".join([header, *rows]))
    settings = {
        "radials": {"count": 4, "range": "5 km"},
        "terrain": "none",
        "products": NO_PRODUCTS,
    }
    new, then = (
        write_study(scratch / f"idle-{count}-{name}", transmitters=str(sites), **settings)
        for name in ("new", "old")
    )
    timed_run(new)
    timed_run(then, env=old)
    return in_turn(lambda: timed_run(new).seconds, lambda: timed_run(then, env=old).seconds)
