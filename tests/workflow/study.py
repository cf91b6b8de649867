"""A study in a folder, run through the real command as a user would."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil
import rasterio
import yaml
from rasterio.transform import from_origin

import groundwave

ROOT = Path(__file__).resolve().parents[2]
# Only a guard against a hang: the first run on a machine also compiles the solver.
PATIENCE = 600
NO_PRODUCTS = dict.fromkeys(("maps", "geotiff", "contours", "network", "report"), False)
SNAKEMAKE = ("snakemake", "--snakefile", groundwave.SNAKEFILE, "--cores", "all")
RADIALS = 90
HILL = {
    "name": "hill",
    "latitude": 46.0,
    "longitude": 3.0,
    "power": "1 kW",
    "frequencies": ["500 kHz", "1 MHz"],
}
VALE = HILL | {"name": "vale", "longitude": 3.05, "frequencies": ["1 MHz"]}


def write_hills(path, bump=0.0):
    """Rolling land around 46 N, 3 E. `bump` raises a few cells 4 km north of that."""
    step = 1 / 300
    latitude, longitude = np.mgrid[46.2:45.8:120j, 2.7:3.3:180j]
    heights = 400 + 60 * np.sin(latitude * 150) * np.cos(longitude * 110)
    heights[48:50, 89:91] += bump
    path.parent.mkdir(parents=True, exist_ok=True)
    shape = {"height": 120, "width": 180, "count": 1, "dtype": "float32"}
    place = {"crs": "EPSG:4326", "transform": from_origin(2.7, 46.2, step, step)}
    with rasterio.open(path, "w", driver="GTiff", **shape, **place) as raster:
        raster.write(heights.astype("float32"), 1)


def wait_until(condition, process=None):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.005)


@contextmanager
def started(command, **options):
    """A process that is killed afterwards, with everything that it started."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    process = subprocess.Popen(command, start_new_session=True, **(pipes | options))
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


class Study:
    def __init__(self, folder):
        self.folder = Path(folder)
        self.results = self.folder / "results"
        self.config = self.folder / "config/config.yaml"
        self.terrain = self.folder / "data/hills.tif"

    @classmethod
    def new(cls, folder, **settings):
        study = cls(folder)
        write_hills(study.terrain)
        study.config.parent.mkdir(exist_ok=True)
        study.config.write_text("{}")
        usual = {
            "transmitters": [HILL],
            "radials": {"count": RADIALS, "range": "8 km", "spacing": "200 m"},
            "terrain": "data/hills.tif",
            "products": NO_PRODUCTS,
        }
        return study.change(**(usual | settings))

    def copy(self, folder):
        return Study(shutil.copytree(self.folder, folder))

    def change(self, **settings):
        self.config.write_text(yaml.safe_dump(yaml.safe_load(self.config.read_text()) | settings))
        return self

    def start(self, *arguments, program=("groundwave", "run", "--cores", "1"), **options):
        return started([sys.executable, "-m", *program, *arguments], cwd=self.folder, **options)

    def run(self, *arguments, status=0, **options):
        with self.start(*arguments, **options) as process:
            return finished(process, status)

    def summary(self):
        return json.loads((self.results / "logs/latest.json").read_text())

    def ran(self):
        """The (rule, transmitter) of each step of the last run."""
        return {(step["rule"], step["transmitter"]) for step in self.summary()["steps"]}

    def solved(self):
        """How many radials the last run solved, by transmitter and frequency."""
        steps = [step for step in self.summary()["steps"] if step.get("radials_solved")]
        steps.sort(
            key=lambda step: step["rule"] == "solve"
        )  # before those of a fan or an interferer
        return {(s["transmitter"], s["frequency"]): s["radials_solved"] for s in steps}

    def netcdf(self, transmitter="hill"):
        folder = self.results / transmitter
        return [(folder / name).read_bytes() for name in ("radials.nc", "coverage.nc")]

    def stamps(self):
        """When each result was written."""
        files = (path for path in self.results.rglob("*.*") if path.is_file())
        return {p: p.stat().st_mtime_ns for p in files if not {"logs", ".work"} & set(p.parts)}

    def working_files(self, step):
        """The folder of a step, by its name."""
        keys = json.loads((self.results / ".work/steps.json").read_bytes())
        return self.results / ".work/store" / keys[step]

    def has_solved_some(self):
        return self.batches_solved() > 0

    def batches_solved(self):
        """Those that are kept of steps that are unfinished."""
        with suppress(FileNotFoundError):  # a step has just ended
            return len(list(self.results.glob(f".work/scratch/*/*/{'[0-9a-f]' * 32}.npz")))
        return self.batches_solved()

    def is_writing(self, suffix=".nc"):
        with suppress(FileNotFoundError):
            return any(self.results.glob(f".work/scratch/*/*/*{suffix}"))


def finished(process, status=0):
    out, errors = process.communicate(timeout=PATIENCE)
    assert process.returncode == status, out + errors
    assert "Traceback" not in out + errors
    return subprocess.CompletedProcess(process.args, status, out, errors)


def is_running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def listening(process):
    """The addresses on which a process and its children listen."""
    family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
    sockets = [each for member in family for each in member.net_connections()]
    return {each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN}


def other_version(folder, version=None, edit=None):
    """An environment in which groundwave is a copy with another version or one file edited."""
    package = Path(folder) / "groundwave"
    shutil.copytree(Path(groundwave.__file__).parent, package)
    (Path(folder).parent / "Snakefile").symlink_to(ROOT / "Snakefile")
    if version:
        source = package / "__init__.py"
        source.write_text(source.read_text().replace(groundwave.__version__, version))
    if edit:
        (package / edit).write_text((package / edit).read_text() + "\n# edited\n")
    return os.environ | {"PYTHONPATH": str(folder)}
