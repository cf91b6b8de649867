"""A long step is divided into parts, which any worker may do."""

import inspect
from pkgutil import resolve_name
from typing import get_args

import pytest
import xarray as xr

from groundwave.coverage import gather, grid
from groundwave.paths import extraction
from groundwave.workflow import tasks
from groundwave.workflow.steps import KINDS, Stage
from tests.service.test_year import VARIATION
from tests.workflow.in_process import call_for, steps_of
from tests.workflow.study import HILL, VALE, Study


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr(extraction, "_SAMPLES_IN_SECTOR", 300)
    monkeypatch.setattr(gather, "_POINTS_IN_BLOCK", 300)
    monkeypatch.setattr(grid, "_TILE_SIDE", 30)


@pytest.mark.parametrize(
    ("kind", "name", "chunks"),
    [("gather", "radials.nc", (1, 7, 41)), ("grid", "coverage.nc", (1, 27, 27))],
)
def test_a_file_made_in_many_parts_has_no_seams(
    reference, small_parts, tmp_path, kind, name, chunks
):
    notes = tasks.run_step(*call_for(reference, f"hill/{kind}", tmp_path / "made")).notes
    parts, whole = (
        xr.load_dataset(f / name) for f in (tmp_path / "made", reference.results / "hill")
    )
    assert parts.attenuation.encoding["chunksizes"] == chunks
    assert whole.attenuation.encoding["chunksizes"][1:] == whole.attenuation.shape[1:]
    xr.testing.assert_identical(parts, whole)
    if kind == "gather":
        counts = {"of": notes["points"], **notes["flagged"]}
        assert counts == reference.summary()["flagged_points"]["hill"]


@pytest.mark.parametrize("kind", ["extract", "solve 1000000.0", "gather", "grid"])
def test_parts_shared_out_in_any_order_give_the_same_bytes(reference, small_parts, tmp_path, kind):
    def contents(folder):
        return {path.name: path.read_bytes() for path in folder.iterdir()}

    alone, shared = (call_for(reference, f"hill/{kind}", tmp_path / name) for name in "ab")
    tasks.run_step(*alone)
    left = tasks.run_step(*shared, limit=1e-5)
    assert isinstance(left, tasks.PartsLeft) and len(left.parts) > 6
    for share in (left.parts[4:], left.parts[:2], left.parts[2:4], left.parts[:2]):
        tasks.make_parts(*shared, share)
    tasks.run_step(*shared)
    assert contents(tmp_path / "a") == contents(tmp_path / "b")


@pytest.fixture(scope="module")
def every_step(tmp_path_factory):
    folder = tmp_path_factory.mktemp("everything")
    study = Study.new(
        folder,
        transmitters=[HILL | {"antenna": {"gains": {0: "0 dB", 180: "-3 dB"}}}, VALE],
        skywave="auto",
        scattering=True,
        area={"south": 46, "north": 46.02, "west": 3, "east": 3.02},
        receivers={"route": "route.geojson"},
        noise={"bandwidth": "1 kHz"},
        availability=True,
        positioning={"reference_stations": {"count": 1}, "variation": VARIATION},
        interference={"wanted": "hill", "protection": {"0 kHz": 26}},
        products={"comparison": True, "asf_grid": True},
        siting={"transmitter": "vale", "candidates": "sites.csv", "serve": "sites.csv"}
        | {"goal": "position_accuracy", "count": 2},
        design={"towers": 2},
        allocation={"station": "vale", "method": "terrain"},
        ground="typical",
        weather={"refractivity": "days.csv"},
        scenarios={"dry": {"ground": {"land": "dry"}}},
    )
    (folder / "route.geojson").write_text(
        '{"type":"LineString","coordinates":[[3,46.01],[3,46.02]]}'
    )
    (folder / "sites.csv").write_text("latitude,longitude\n46,3.01\n")
    (folder / "days.csv").write_text("date,refractivity\n2026-03-01,315\n")
    return steps_of(study).values()


def test_each_step_is_given_what_its_function_takes(every_step):
    assert {step.kind.name for step in every_step} == set(KINDS)
    for step in every_step:
        later = ("warnings", "answers", "failed") if step.kind.name == "write_report" else ()
        function = resolve_name(f"groundwave.stages.{step.kind.function}")
        inspect.signature(function).bind(
            None, **step.inputs, **step.settings, **dict.fromkeys(later)
        )


def test_no_step_needs_a_later_stage(every_step):
    order = get_args(Stage)
    for step in every_step:
        assert all(order.index(n.kind.stage) <= order.index(step.kind.stage) for n in step.needs)
