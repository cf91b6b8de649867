"""A stored study that has every feature: it opens whole, and a rerun keeps all that it had."""

import csv
import json
import tarfile

import pytest
import xarray as xr

import groundwave
from groundwave.config.study import load_config
from tests.products.test_released import RELEASED, assert_within, without_moved_defaults
from tests.workflow.study import Study


@pytest.fixture
def stored(tmp_path, monkeypatch):
    with tarfile.open(RELEASED / "format-1/every_feature.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path)
    return Study(tmp_path)


def layout(results):
    found = {path: None for path in results.rglob("*.*") if not {".work", "logs"} & set(path.parts)}
    for path in found:
        if path.suffix == ".csv":
            found[path] = dict(
                enumerate(next(csv.reader(path.read_text("utf-8-sig").splitlines())))
            )
        elif path.suffix == ".nc":
            dataset = xr.load_dataset(path, decode_cf=False)
            own = {key: [v.dims, v.attrs.get("units")] for key, v in dataset.variables.items()}
            found[path] = own | dict.fromkeys(dataset.attrs)
    return found


def test_its_configuration_means_what_it_did(stored):
    resolved = load_config(stored.config).resolved()
    for name in ("area.nc", "receivers.nc", "series.nc", "siting.nc"):
        with xr.open_dataset(stored.results / name) as dataset:
            assert_within(without_moved_defaults(json.loads(dataset.configuration)), resolved)


def test_its_results_open_with_their_scenario(stored):
    with groundwave.open_results("results", stack=True) as results:
        field = results["own/coverage"].field_strength
        gain = field.sel(scenario="upgrade") - field.sel(scenario="base")
        assert float(gain.mean()) == pytest.approx(6.02, abs=0.01)  # four times the power


@pytest.mark.slow
def test_a_rerun_keeps_every_file_variable_and_column(stored):
    before = layout(stored.results)
    assert len(before) > 80
    stored.run("--cores", "2")
    assert set(before) <= {stored.folder / name for name in stored.summary()["wrote"]}
    assert_within(before, layout(stored.results))
