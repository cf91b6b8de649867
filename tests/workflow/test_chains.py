"""A large study sends each transmitter's jobs as one task. Here a few count as large."""

import json
import math

import numpy as np
import pytest
import xarray as xr

import groundwave
from groundwave.cluster.batching import Pace
from groundwave.workflow import chains, invocation
from tests.workflow.study import HILL, SNAKEMAKE, Study, write_hills
from tests.workflow.test_sizes import FEW, write_tile

SITES = [HILL | {"name": f"n{n}", "longitude": 3 + n / 70} for n in range(4)]


@pytest.fixture
def as_large(lent_run, monkeypatch):
    monkeypatch.setattr(invocation, "_MOST_RESULTS", 0)
    monkeypatch.setattr(Pace, "of", lambda _: Pace(0.15, 600.0))  # however slow the machine is
    return lent_run


def contents(study):
    return {path.relative_to(study.results): path.read_bytes() for path in study.stamps()}


def test_a_transmitter_is_one_task_whether_it_is_new_or_changed(as_large, tmp_path):
    study = Study.new(tmp_path, transmitters=SITES, radials=FEW)
    assert as_large(study) == {"transmitter": 4}
    assert study.solved() == {(s["name"], f): 4 for s in SITES for f in (5e5, 1e6)}
    before = xr.load_dataset(study.results / "n3/coverage.nc").field_strength

    study.change(transmitters=[each | {"power": "10 kW"} for each in SITES])
    assert as_large(study) == {"transmitter": 4}
    assert {rule for rule, _ in study.ran()} == {"gather", "grid"}
    after = xr.load_dataset(study.results / "n3/coverage.nc").field_strength
    xr.testing.assert_allclose(after, before + 10, atol=1e-3)

    # The old files are still in place while the chain runs, and must not be what it reads.
    write_hills(study.terrain, bump=300)
    as_large(study.change(radials=FEW | {"range": "5 km"}))
    assert xr.load_dataset(study.results / "n0/radials.nc").elevation.max() > 550
    assert xr.load_dataset(study.results / "n0/coverage.nc").range == 5000
    assert not as_large(study) and not any(study.results.glob(".work/.scratch/*"))


@pytest.mark.slow
def test_a_job_that_fails_in_a_chain_is_reported_and_costs_no_other(as_large, tmp_path, capsys):
    lost = HILL | {"name": "lost", "latitude": 47.0}  # on land that the terrain does not cover
    study = Study.new(tmp_path, transmitters=[SITES[0], lost, *SITES[1:]], radials=FEW)
    with pytest.raises(groundwave.InputError, match="terrain has no height"):
        as_large(study)
    assert capsys.readouterr().err.count("error: extract lost: ") == 1
    assert [error["transmitter"] for error in study.summary()["errors"]] == ["lost"]
    assert len(study.stamps()) == 2 * len(SITES)


@pytest.mark.slow
def test_solving_that_outlasts_a_chain_is_shared_out_and_counted_once(
    as_large, tmp_path, monkeypatch, reference
):
    monkeypatch.setattr(Pace, "of", lambda _: Pace(0.01, 1e-9))
    monkeypatch.setattr(chains, "_PATIENCES_IN_CHAIN", math.inf)
    study = Study.new(tmp_path, transmitters=[HILL, SITES[1]])
    kinds = as_large(study)
    assert kinds["transmitter"] == 2 and kinds["solve"] > 4
    assert set(study.solved().values()) == {90} and len(study.solved()) == 4
    assert study.netcdf() == reference.netcdf()


@pytest.mark.slow
def test_a_chain_that_takes_too_long_leaves_the_rest_to_go_one_by_one(
    as_large, tmp_path, monkeypatch
):
    monkeypatch.setattr(chains, "_PATIENCES_IN_CHAIN", 0)
    study = Study.new(tmp_path, transmitters=SITES[:2], radials=FEW)
    kinds = as_large(study)
    assert (kinds["transmitter"], kinds["extract"], kinds["gather"]) == (2, 0, 2)
    assert len(study.stamps()) == 4


@pytest.mark.slow
def test_chains_give_the_same_files_and_warnings_as_jobs_one_by_one(as_large, tmp_path):
    def new(name):
        (tiles := tmp_path / name / "tiles").mkdir(parents=True)
        for row, column in np.ndindex(5, 6):
            write_tile(tiles, row, column, height=100 + 10 * column)
        return Study.new(
            tmp_path / name,
            transmitters=[SITES[0] | {"antenna": {"gains": {0: "0 dB", 180: "-3 dB"}}}, *SITES[1:]],
            terrain="tiles",
            radials=FEW,
            receivers={"name": "r", "latitude": 46.01, "longitude": 3.09},
            area={"south": 46, "north": 46.02, "west": 3, "east": 3.02, "spacing": "1 km"},
            noise={"bandwidth": "1 kHz"},
            interference={"wanted": "n1", "protection": {"0 kHz": 26}},
            products={"maps": False, "contours": ["1 mV/m"], "comparison": True},
        )

    chained, plain = new("chained"), new("plain")
    assert as_large(chained)["transmitter"] >= len(SITES)
    plain.run(program=SNAKEMAKE)
    ours, theirs = contents(chained), contents(plain)
    assert ours.keys() == theirs.keys() and [n for n in ours if ours[n] != theirs[n]] == []
    listed = xr.load_dataset(chained.results / "n0/radials.nc").input_fingerprints
    assert "tiles/t_2_2.tif" in json.loads(listed) and "tiles/t_4_5.tif" not in json.loads(listed)
    assert set(chained.summary()["warnings"]) == set(plain.summary()["warnings"]) != set()
    chained.run(program=SNAKEMAKE)
    assert contents(chained) == ours and "Nothing to do" in chained.run().stdout


@pytest.mark.slow
def test_a_large_study_compares_its_scenarios_as_a_small_one_does(as_large, tmp_path):
    settings = {
        "radials": FEW,
        "products": {"maps": False, "contours": ["100 mV/m"]},
        "scenarios": {"more": {"transmitters": {"hill": {"power": "2 kW"}}}},
    }
    large, small = (Study.new(tmp_path / name, **settings) for name in "ab")
    as_large(large)
    small.run()
    assert contents(large) == contents(small)
