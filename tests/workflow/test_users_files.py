"""A run loses no file of the user's, and tells no client where the user's files lie."""

import hashlib
import re
import shutil
import threading

import pytest
import shapely
import xarray as xr

from groundwave import InputError, open_results
from groundwave._privacy import portable_fingerprints, portable_path
from groundwave.config.study import load_config
from groundwave.errors import without_passwords
from groundwave.workflow.study import Study as Planned
from tests.planning.shapes import write_shapes
from tests.terrain.sites import around, write_raster
from tests.terrain.test_copernicus import Bucket
from tests.workflow.study import HILL, NO_PRODUCTS, VALE, Study

POINTS = "name,latitude,longitude,frequency\nr,46.01,3.01,1 MHz\n"
SMALL = {
    "radials": {"count": 4, "range": "4 km"},
    "transmitters": [HILL | {"frequencies": "1 MHz"}],
}
SITING = {"transmitter": "hill", "level": "5 mV/m", "candidates": "a.csv", "serve": "a.csv"}


def set_aside(study):
    found = (path for path in study.results.glob("set-aside.*/**/*") if path.is_file())
    return {"/".join(p.relative_to(study.results).parts[1:]): p.read_bytes() for p in found}


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("receivers.csv", {"receivers": "receivers.csv"}),
        ("Receivers.csv", {"receivers": "./Receivers.csv"}),
        ("siting.csv", {"siting": SITING | {"candidates": "siting.csv"}}),
        ("siting.csv", {"siting": SITING | {"serve": "siting.csv"}}),
        ("receivers.csv", {"transmitters": "receivers.csv", "receivers": "a.csv"}),
        ("hill/pattern.csv", {"transmitters": [HILL | {"antenna": "hill/pattern.csv"}]}),
    ],
)
def test_an_input_that_is_one_of_the_results_is_refused(tmp_path, monkeypatch, name, keys):
    study = Study.new(tmp_path, output=".", **(SMALL | keys))
    (tmp_path / "hill").mkdir()
    (tmp_path / "a.csv").write_text(POINTS)
    (tmp_path / name).write_text("azimuth,gain_db\n0,0\n180,-3\n" if "pattern" in name else POINTS)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=f"{name} is a result of this study.*another output"):
        Planned(load_config(study.config))


def test_the_commands_refuse_it_and_the_survey_stays(tmp_path):
    study = Study.new(tmp_path, output=".", receivers="receivers.csv", **SMALL)
    (tmp_path / "receivers.csv").write_text(POINTS)
    for command in ("check", "run"):
        assert "is a result" in study.run(program=("groundwave", command), status=2).stderr
    assert (tmp_path / "receivers.csv").read_text() == POINTS


def test_files_that_are_foreign_or_edited_are_set_aside_and_no_others(tmp_path):
    study = Study.new(tmp_path / "a", **SMALL, products=NO_PRODUCTS | {"contours": "100 mV/m"})
    (study.results / "hill").mkdir(parents=True)
    (study.results / "hill/coverage.nc").write_bytes(b"mine")
    assert re.search(r"kept as results/set-aside\.\S+/hill/coverage\.nc", study.run().stderr)
    assert set_aside(study) == {"hill/coverage.nc": b"mine"}
    assert len(study.summary()["set_aside"]) == 1
    for digest, name in map(str.split, (study.results / "logs/results.sha256").open()):
        assert hashlib.sha256((study.results / name).read_bytes()).hexdigest() == digest

    # A copy has new times, and a second configuration then takes over its folder.
    study = Study(shutil.copytree(study.folder, tmp_path / "b", copy_function=shutil.copy))
    shutil.rmtree(study.results / ".work")
    table = study.results / "hill/contour_areas.csv"
    table.write_bytes(edited := table.read_bytes() + b"checked on site\n")
    study.change(transmitters=[VALE]).run()
    assert set_aside(study) == {"hill/coverage.nc": b"mine", "hill/contour_areas.csv": edited}
    assert not (study.results / "hill").exists()
    with open_results(study.results) as results:
        assert set(results) == {"vale"}


def test_no_result_holds_a_full_path(tmp_path):
    home = tmp_path / "jane doe"
    home.mkdir()
    (home / "points.csv").write_text(POINTS + "far,47.5,3,1 MHz\n")
    soil = {"path": str(write_raster(home / "soil.tif", 7, around((46, 3)))), "unit": "mS/m"}
    people = write_shapes(home / "people.geojson", shapely.box(2, 45, 4, 47), n=[1e4])
    study = Study.new(
        home / "study",
        **SMALL,
        terrain=str(home / "study/data/hills.tif"),
        ground=[soil | {"path": str(write_raster(home / "far.tif", 7, around((9, 9))))}, soil],
        receivers=str(home / "points.csv"),
        area={"south": 46, "north": 46.02, "west": 3, "east": 3.02, "spacing": "1 km"},
        population={"path": str(people), "field": "n"},
        scenarios={"other": {"ground": [soil]}},
        products={"contours": "100 mV/m"},
        output=str(home / "study/results"),
    )
    assert str(home) in study.run().stderr  # the operator is told of the layer that gives nothing
    assert len(study.stamps()) > 20
    for path in study.stamps():
        assert b"jane" not in path.read_bytes(), path
    for path in study.results.glob("[!.]*/*.nc"):
        assert "jane" not in str(xr.load_dataset(path).attrs)
    record = xr.load_dataset(study.results / "hill/radials.nc").input_fingerprints
    digest = hashlib.sha256((home / "soil.tif").read_bytes()).hexdigest()
    assert f'"soil.tif": "sha256:{digest}"' in record and '"data/hills.tif"' in record


def test_a_study_that_is_run_from_the_root_keeps_only_names(monkeypatch):
    monkeypatch.chdir("/")
    assert portable_path("/home/jane/dem.tif") == "dem.tif"
    assert len(portable_fingerprints({"/a/dem.tif": "sha256:1", "/b/dem.tif": "sha256:2"})) == 2


def test_an_address_loses_its_password():
    said = without_passwords("https://jane:p@ss/w@127.0.0.1/a gave 404; mail a@b.org")
    assert said == "https://***@127.0.0.1/a gave 404; mail a@b.org"


def test_no_log_holds_the_password_of_a_mirror(tmp_path):
    with Bucket(tmp_path) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        mirror = f"http://jane:hunter2@127.0.0.1:{server.server_port}/none"
        terrain = {"sources": "copernicus-90", "download_url": mirror, "cache": "cache"}
        study = Study.new(tmp_path / "a", **SMALL, terrain=terrain)
        said = study.run(status=2)
        server.shutdown()
    assert "://***@127.0.0.1" in said.stderr and "hunter2" not in said.stderr + said.stdout
    files = [p for p in study.folder.rglob("*") if p.is_file() and p != study.config]
    assert len(files) > 3 and not [path for path in files if b"hunter2" in path.read_bytes()]
