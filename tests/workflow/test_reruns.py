"""Each change must cause the least work that is right."""

import os

import numpy as np
import pytest
import xarray as xr

from tests.workflow.study import (
    HILL,
    NO_PRODUCTS,
    RADIALS,
    VALE,
    other_version,
    write_hills,
)


def would_run(study, **options):
    """Each step that a dry run names, with its reason."""
    lines = study.run("--dry-run", **options).stdout.splitlines()
    return dict(line.split(": ", 1) for line in lines[:-1])


def test_a_first_run_says_what_it_did(reference):
    summary = reference.summary()
    assert reference.solved() == {("hill", 5e5): RADIALS, ("hill", 1e6): RADIALS}
    assert (summary["status"], summary["exit_status"], summary["errors"]) == ("done", 0, [])
    assert summary["seconds"] >= max(step["seconds"] for step in summary["steps"]) > 0
    assert {reference.folder / name for name in summary["wrote"]} == set(reference.stamps())
    assert "Wrote results/hill/: radials.nc, coverage.nc" in reference.output.stdout
    assert "gather hill" in (reference.folder / summary["log"]).read_text()
    assert reference.output.stderr == ""


def test_the_summary_counts_flagged_points_by_kind(reference):
    quality = xr.load_dataset(reference.results / "hill/radials.nc").quality
    counts = reference.summary()["flagged_points"]["hill"]
    assert counts["of"] == quality.size
    for kind, mask in zip(quality.flag_meanings.split(), quality.flag_masks, strict=True):
        assert counts.get(kind, 0) == np.count_nonzero(quality & mask)
    assert f"near antenna {counts['near_antenna']:,}" in reference.output.stdout


def test_nothing_runs_when_inputs_are_only_touched_or_the_cluster_changes(done, reference):
    before = done.stamps()
    done.terrain.touch()
    done.change(cluster={"batch_size": 7})
    assert "Nothing to do" in done.run().stdout
    assert done.stamps() == before
    assert done.summary()["steps"] == []
    assert done.summary()["flagged_points"] == reference.summary()["flagged_points"]


def test_new_content_under_an_old_time_stamp_solves_the_radials_that_cross_it(done):
    path = done.results / "hill/radials.nc"
    before, status = xr.load_dataset(path), done.terrain.stat()
    write_hills(done.terrain, bump=80)
    os.utime(done.terrain, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert done.terrain.stat().st_size == status.st_size
    assert would_run(done)["extract hill"] == "data/hills.tif changed"

    done.run()
    after = xr.load_dataset(path)
    assert 0 < done.solved()["hill", 1e6] < RADIALS / 4
    north, south = ({"azimuth": azimuth, "distance": 4000} for azimuth in (0, 180))
    assert after.elevation.sel(north) > before.elevation.sel(north) + 40
    assert (after.attenuation.sel(north) != before.attenuation.sel(north)).all()
    assert (after.attenuation.sel(south) == before.attenuation.sel(south)).all()
    assert after.input_fingerprints != before.input_fingerprints


def test_fifty_times_the_power_adds_16_99_db_with_no_solving(done, reference):
    done.change(transmitters=[HILL | {"power": "50 kW"}]).run()
    assert done.ran() == {("gather", "hill"), ("grid", "hill"), ("export_gis", "hill")}
    assert done.solved() == {}
    for name in ("radials.nc", "coverage.nc"):
        after, before = (xr.load_dataset(s.results / "hill" / name) for s in (done, reference))
        gain = after.field_strength - before.field_strength
        assert (float(gain.min()), float(gain.max())) == pytest.approx((16.99, 16.99), abs=1e-3)
        xr.testing.assert_equal(after.basic_loss, before.basic_loss)


def test_an_antenna_needs_no_solving_and_a_dry_run_writes_nothing(done):
    everything = {path: path.stat().st_mtime_ns for path in done.folder.rglob("results/**/*")}
    done.change(transmitters=[HILL | {"antenna": {"gains": {0: "0 dB", 180: "-10 dB"}}}])
    assert would_run(done) == {
        "gather hill": "antenna changed",
        "grid hill": "follows gather",
        "export_gis hill": "follows grid and gather",
        "draw_pattern hill": "not done yet",
    }
    assert {p: p.stat().st_mtime_ns for p in done.folder.rglob("results/**/*")} == everything


def test_a_first_dry_run_leaves_nothing_behind(fresh):
    before = set(fresh.folder.rglob("*"))
    assert set(would_run(fresh).values()) == {"not done yet"}
    assert set(fresh.folder.rglob("*")) == before


@pytest.mark.slow
def test_a_map_style_reruns_only_the_maps(done):
    products = NO_PRODUCTS | {"geotiff": True, "maps": True}
    done.change(products=products).run()
    assert done.ran() == {("draw", "hill")}
    done.change(products=products | {"style": {"colors": "magma"}})
    assert list(would_run(done)) == ["draw hill"]


@pytest.mark.slow
def test_additions_solve_only_themselves_and_removals_do_not_linger(done, reference):
    more = HILL | {"frequencies": ["500 kHz", "700 kHz", "1 MHz"]}
    done.change(transmitters=[more, VALE]).run()
    assert done.solved() == {("hill", 7e5): RADIALS, ("vale", 1e6): RADIALS}
    assert list(done.results.glob("hill/*700kHz*"))

    notes = done.results / "vale/notes.txt"
    notes.write_text("the user's own")
    done.change(transmitters=[HILL]).run()
    assert done.solved() == {}
    assert done.netcdf() == reference.netcdf()
    names = [{path.relative_to(s.results) for path in s.stamps()} for s in (done, reference)]
    assert names[0] - names[1] == {notes.relative_to(done.results)}
    assert "results/vale/radials.nc" in done.summary()["removed"]
    assert (done.results / ".work/.removed/vale/radials.nc.old").exists()


def test_another_transmitter_leaves_this_one_alone(done):
    done.change(transmitters=[VALE, HILL])
    assert {title.split()[1] for title in would_run(done)} == {"vale"}


def test_a_deleted_result_is_made_again(done):
    (done.results / "hill/coverage.nc").unlink()
    assert would_run(done) == {"grid hill": "results/hill/coverage.nc is missing"}


@pytest.mark.slow
def test_an_altered_result_is_made_again(done, reference):
    with (done.results / "hill/radials.nc").open("ab") as file:
        file.write(b"more")
    assert would_run(done)["gather hill"] == "results/hill/radials.nc was altered"
    done.run()
    assert done.netcdf() == reference.netcdf()


def test_results_are_never_taken_for_terrain(done):
    failure = done.change(terrain="**/*.tif").run("--dry-run", status=2)
    assert "is a result of this study" in failure.stderr


@pytest.mark.parametrize(
    ("change", "first"),
    [
        ({"version": "99.0"}, "gather hill"),
        ({"edit": "solver/path.py"}, "solve hill at 500 kHz"),
        ({"edit": "solver/ground.py"}, "extract hill"),
    ],
)
def test_a_new_program_reruns_what_it_could_change(done, tmp_path, change, first):
    steps = would_run(done, env=other_version(tmp_path / "other", **change))
    assert next(iter(steps.items())) == (first, "the program changed")
