import os
import pty
import re
import subprocess
import sys

import pytest
import xarray as xr

from groundwave import __version__
from tests.workflow.study import HILL, Study


def groundwave(*arguments, folder, status=0):
    return Study(folder).run(*arguments, program=["groundwave"], status=status)


def test_version(tmp_path):
    assert groundwave("--version", folder=tmp_path).stdout == f"groundwave {__version__}\n"


@pytest.mark.slow
def test_init_writes_the_demo_and_it_runs_on_a_terminal(tmp_path):
    assert (
        "cd 'my study' && groundwave run" in groundwave("init", "my study", folder=tmp_path).stdout
    )
    study = Study(tmp_path / "my study")
    screen, terminal = pty.openpty()
    options = {"stdout": terminal, "stderr": terminal, "env": os.environ | {"TERM": "xterm"}}
    with study.start("--cores", "2", **options) as run, os.fdopen(screen, "rb") as reader:
        os.close(terminal)
        shown = subprocess.run(["cat"], stdin=reader, capture_output=True, check=False).stdout
        assert run.wait() == 0, shown.decode()
    assert "━" in shown.decode() and re.search(r"\d:\d\d:\d\d", shown.decode())
    assert all(each in shown for each in (b"extracted", b"Radials solved", b"gridded", b"mapped"))

    assert len(list(study.results.glob("harbour/*.png"))) == 3
    assert (study.results / "report.html").exists()
    radials = xr.load_dataset(study.results / "harbour/radials.nc")
    far = radials.field_strength.sel(frequency=1e6, distance=70e3)
    along_the_strait, behind_the_mountains = far.sel(azimuth=[295, 20])
    assert along_the_strait > behind_the_mountains + 15


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "config").mkdir()
    (tmp_path / "config/config.yaml").write_text("mine")
    assert "would be overwritten" in groundwave("init", folder=tmp_path, status=2).stderr
    assert [path.read_text() for path in tmp_path.rglob("*.*")] == ["mine"]


@pytest.mark.parametrize(
    ("settings", "flags", "message"),
    [
        ({"transmitters": [HILL | {"frequencies": [1000]}]}, [], "frequencies[0] is 1000"),
        ({}, ["--cores", "0"], "--cores is '0'; give a number from 1"),
        ({}, ["--scheduler", "somewhere"], "--scheduler is 'somewhere'; give a host and a port"),
        ({"output": "config/config.yaml"}, [], "give a folder that can be written"),
    ],
)
def test_a_mistake_is_one_line_and_status_2(tmp_path, settings, flags, message):
    study = Study.new(tmp_path, **settings)
    (line,) = study.run(*flags, status=2).stderr.splitlines()
    assert message in line
    assert not study.results.exists()


def test_a_run_with_nothing_to_do_loads_no_heavy_library():
    code = "import sys, groundwave.cli, groundwave.workflow.launch; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    heavy = {"numba", "xarray", "scipy", "rasterio", "matplotlib", "distributed", "snakemake"}
    assert not heavy & set(loaded)
