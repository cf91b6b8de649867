"""A study from Python: in this process, from a bare script, and in a real Jupyter kernel."""

import io
import shutil
import subprocess
import sys

import nbformat
import numpy as np
import pytest
import xarray as xr
import yaml
from distributed import Client, LocalCluster
from matplotlib.figure import Figure
from nbclient import NotebookClient
from pyproj import Geod
from typer.testing import CliRunner

import groundwave
from groundwave.cli import app
from tests.workflow.study import HILL, ROOT, write_hills


@pytest.fixture
def hills(tmp_path):
    write_hills(tmp_path / "hills.tif")
    return tmp_path / "hills.tif"


def test_a_profile_between_two_places_follows_the_geodesic_and_reaches_the_result(hills):
    profile = groundwave.profile_between((46, 3), ("46°06'N", "3.2E"), terrain=hills, ground="wet")
    result = groundwave.solve(profile, 1e6)
    start = np.ones(result.distance.size)
    distance = Geod(ellps="WGS84").inv(3 * start, 46 * start, result.longitude, result.latitude)[2]
    assert distance == pytest.approx(result.distance.values, abs=1e-3)
    assert (result.latitude[-1], result.longitude[-1]) == pytest.approx((46.1, 3.2))
    assert (result.conductivity == 0.01).all() and (result.permittivity == 30).all()
    assert result.elevation.values == pytest.approx(400, abs=61) and result.elevation.std() > 10


def test_filled_terrain_is_flagged_in_the_solution(hills):
    terrain = {"path": hills, "missing": "interpolate"}
    result = groundwave.solve(groundwave.profile_between((46.1, 3), (46.3, 3), terrain), 1e6)
    filled = result.quality & 32 > 0
    assert not filled[result.latitude < 46.19].any() and filled[result.latitude > 46.21].all()


def test_path_writes_coordinates_that_are_read_again(hills, tmp_path, caplog):
    ends = ["--from", "46,3", "--to", "46.1,3.2", "--terrain", str(hills)]
    CliRunner().invoke(app, ["path", *ends, "-f", "1MHz", "-o", str(tmp_path / "p.csv")])
    profile = groundwave.read_profile(tmp_path / "p.csv")
    assert (profile.latitude[-1], profile.longitude[-1]) == pytest.approx((46.1, 3.2))
    assert not caplog.text


def test_plots_have_everyday_units_and_files_keep_those_of_cf(reference, tmp_path):
    path = groundwave.solve(groundwave.Profile([0, 1e3, 2e3]), 1e6)
    with groundwave.open_results(reference.results) as results:
        for field in (path.field_strength, results["hill/radials"].field_strength[0, 0]):
            (line,) = field.plot(ax=Figure().subplots())
            assert " ".join(line.axes.get_ylabel().split()) == "field strength [dB(µV/m)]"
    path.to_netcdf(tmp_path / "path.nc")
    assert xr.load_dataset(tmp_path / "path.nc").field_strength.units == "0.05 lg(re 1 uV/m)"


def test_results_mirror_the_folder_and_are_lazy(reference):
    with groundwave.open_results(reference.results) as results:
        assert set(results.groups) == {"/", "/hill", "/hill/radials", "/hill/coverage"}
        assert not results["hill/coverage"].field_strength.variable._in_memory
        stored = xr.load_dataset(reference.results / "hill/coverage.nc")
        assert results["hill/coverage"].to_dataset().equals(stored)


def test_a_map_is_drawn_even_away_from_its_terrain_and_a_radial_as_a_path(reference):
    with groundwave.open_results(reference.results) as results:
        figure = groundwave.plot(results["hill/coverage"], frequency="1 MHz")
        assert figure.texts[0].get_text() == "hill: field strength at 1 MHz"
        assert figure.axes[1].get_ylabel() == "Field strength, dB(µV/m)"
        figure.savefig(io.BytesIO(), format="pdf")
        radial = results["hill/radials"].sel(azimuth=4)
        curve = groundwave.plot(radial).axes[0].lines[0].get_ydata()
        assert np.array_equal(curve, radial.field_strength[0, 1:])
        for arguments, cure in (
            ({"result": results["hill"]}, "cannot be plotted"),
            ({"result": results["hill/radials"]}, "choose a radial"),
            ({"result": results["hill/coverage"], "frequency": 2e6}, "one of 500 kHz, 1 MHz"),
            ({"result": results["hill/coverage"], "variable": "ASF"}, "asf"),
        ):
            with pytest.raises(groundwave.InputError, match=cure):
                groundwave.plot(**arguments)


@pytest.mark.parametrize(
    ("call", "cure"),
    [
        (lambda: groundwave.run({"terrain": "none"}), "transmitters is missing"),
        (lambda: groundwave.run("absent.yaml"), "absent.yaml"),
        (lambda: groundwave.run({}, cores=0), "cores is 0"),
        (lambda: groundwave.run({}, client="tcp://127.0.0.1:1"), "not a running dask Client"),
        (lambda: groundwave.open_results("absent"), "holds no results"),
        (lambda: groundwave.profile_between((-123, 49), (49, -123), "none"), "latitude of start"),
        (lambda: groundwave.profile_between(49, (49, -123), "none"), "give \\(latitude, longi"),
        (lambda: groundwave.profile_between((49, 1), (49, 2), "none", "mud"), "ground"),
    ],
)
def test_bad_input_raises_input_error(call, cure):
    with pytest.raises(groundwave.InputError, match=cure):
        call()


@pytest.mark.parametrize("processes", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_lent_client_does_the_work_and_stays_open(
    fresh, reference, monkeypatch, processes, capsys
):
    monkeypatch.chdir(fresh.folder)
    config = yaml.safe_load(reference.config.read_text())
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=2, processes=processes, **loopback) as cluster,
        Client(cluster) as client,
    ):
        groundwave.run(config, client=client).close()
        assert fresh.netcdf() == reference.netcdf()
        assert fresh.summary()["cluster"]["address"] == cluster.scheduler_address
        with pytest.raises(groundwave.InputError, match="terrain has no height"):
            groundwave.run(config | {"transmitters": [HILL | {"latitude": 47}]}, client=client)
        assert client.submit(abs, -1).result() == 1
    assert capsys.readouterr().err.count("terrain has no height") == 1


@pytest.mark.slow
def test_a_script_needs_no_guard_and_may_run_twice(fresh):
    (fresh.folder / "script.py").write_text(
        "import groundwave, yaml\n"
        "config = yaml.safe_load(open('config/config.yaml'))\n"
        "before = groundwave.run(config, cores=1)['hill/coverage'].field_strength\n"
        "config['transmitters'][0]['power'] = '100 kW'\n"
        "after = groundwave.run(config, cores=1)['hill/coverage'].field_strength\n"
        "print(round(float((after - before).mean()), 2))\n"
    )
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=fresh.folder, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr, done.stdout.split()[-1]) == (0, "", "20.0")


@pytest.mark.slow
def test_the_example_notebook_runs_with_progress_and_pictures(tmp_path):
    notebook = nbformat.read(shutil.copy(ROOT / "docs/examples/notebook.ipynb", tmp_path), 4)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    shown = [output.get("data", {}) for output in outputs]
    assert sum("image/png" in each for each in shown) == 4
    assert any("Radials solved" in each.get("text/plain", "") for each in shown)
    assert not [output.text for output in outputs if output.get("name") == "stderr"]


@pytest.mark.slow
def test_a_study_of_allocation_alone_returns_an_empty_tree(tmp_path):
    own = {"name": "own", "latitude": 46, "longitude": 3, "frequencies": "1 MHz"}
    study = {"transmitters": [own, own | {"name": "next", "latitude": 47}], "terrain": "none"}
    study |= {"ground": "typical", "allocation": {"station": "own", "radials": 8}}
    results = groundwave.run(study | {"output": str(tmp_path / "out")}, cores=1)
    assert not results.children and "next" in (tmp_path / "out/allocation.csv").read_text()
