"""A long step is divided into parts, which any worker may do."""

import inspect
from pkgutil import resolve_name

import pytest
import xarray as xr

from groundwave.coverage import extraction, gather, grid
from groundwave.workflow.rules import RULES, SOLVING, JobId
from groundwave.workflow.tasks import PartsLeft
from tests.workflow.in_process import call_step, jobs_of
from tests.workflow.study import HILL, VALE, Study


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr(extraction, "_SAMPLES_IN_SECTOR", 300)
    monkeypatch.setattr(gather, "_POINTS_IN_BLOCK", 300)
    monkeypatch.setattr(grid, "_TILE_SIDE", 30)


@pytest.fixture(scope="module")
def jobs(reference):
    return jobs_of(reference)


@pytest.mark.parametrize(
    ("rule", "name", "chunks"),
    [("gather", "radials.nc", (1, 7, 41)), ("grid", "coverage.nc", (1, 27, 27))],
)
def test_a_file_made_in_many_parts_has_no_seams(
    reference, jobs, small_parts, tmp_path, rule, name, chunks
):
    notes = call_step(reference, jobs[f"hill/{rule}"], tmp_path)
    parts, whole = (
        xr.load_dataset(f / name) for f in (tmp_path / "made", reference.results / "hill")
    )
    assert parts.attenuation.encoding["chunksizes"] == chunks
    assert whole.attenuation.encoding["chunksizes"][1:] == whole.attenuation.shape[1:]
    xr.testing.assert_identical(parts, whole)
    if rule == "gather":
        counts = {"of": notes["points"], **notes["flagged"]}
        assert counts == reference.summary()["flagged_points"]["hill"]


@pytest.mark.parametrize("rule", ["extract", "lay_ground", "gather", "grid"])
def test_parts_shared_out_in_any_order_give_the_same_bytes(
    reference, jobs, small_parts, tmp_path, rule
):
    job, alone, shared = jobs[f"hill/{rule}"], tmp_path / "alone", tmp_path / "shared"
    notes = call_step(reference, job, alone)

    left = call_step(reference, job, shared, patience=0)
    assert isinstance(left, PartsLeft) and len(left.parts) > 6
    for share in (left.parts[4:], left.parts[:2], left.parts[4:6]):  # one is lost, one repeated
        call_step(reference, job, shared, share=share)
    early = set(contents(shared))  # only volumes
    assert call_step(reference, job, shared) == notes
    assert contents(shared) == contents(alone)
    assert all(name.count(".") == 2 for name in early) and len(contents(alone)) > len(early)


def contents(scratch):
    return {path.name: path.read_bytes() for path in (scratch / "made").iterdir()}


def test_each_rules_params_cover_its_steps_arguments(tmp_path):
    """A step is given only what it has a parameter for, so a misspelt one would go unnoticed."""
    study = Study.new(
        tmp_path,
        transmitters=[HILL | {"antenna": {"gains": {0: "0 dB", 180: "-3 dB"}}}, VALE],
        skywave="auto",
        area={"south": 46, "north": 46.02, "west": 3, "east": 3.02},
        receivers={"name": "r", "latitude": 46.01, "longitude": 3},
        noise={"bandwidth": "1 kHz"},
        positioning={},
        interference={"wanted": "hill", "protection": {"0 kHz": 26}},
        products={"comparison": True},
        siting={"transmitter": "vale", "candidates": "sites.csv", "serve": "sites.csv"}
        | {"goal": "position_accuracy"},
        allocation={"station": "vale", "method": "terrain"},
        ground="typical",
        weather={"refractivity": "days.csv"},
        scenarios={"dry": {"ground": {"land": "dry"}}},
    )
    (tmp_path / "sites.csv").write_text("latitude,longitude\n46,3.01\n")
    (tmp_path / "days.csv").write_text("date,refractivity\n2026-03-01,315\n")
    jobs = {job.rule.name: job for job in jobs_of(study).values()}
    assert set(jobs) == set(RULES) - {"tidy"}
    for job in (each for each in jobs.values() if each.rule.step != SOLVING):
        step = inspect.signature(resolve_name(f"groundwave.workflow.steps.{job.rule.step}"))
        given = {*job.inputs, *job.params, "into", *(["warnings"] if job.rule.sums_up else [])}
        needed = {name for name, each in step.parameters.items() if each.default is each.empty}
        assert needed - {"kept"} <= given, job.name  # the run offers that to every step
        # These only decide when the job runs again.
        assert given - set(step.parameters) <= {"program", "sha256", "transmitter", "remarks"}


def test_a_job_prints_as_the_ledgers_key(jobs):
    assert {"hill/extract", "hill/solve-500000.0Hz"} <= set(jobs)
    assert str(JobId(RULES["solve_interferer"], "a-1", interferer="b")) == "a-1/solve_interferer-b"
