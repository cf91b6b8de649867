"""Each test causes a fault, and nothing may be lost."""

import ctypes
import os
import re
import resource
import signal
import time

import psutil
import pytest
import xarray as xr

from tests.workflow.study import (
    HILL,
    NO_PRODUCTS,
    RADIALS,
    SNAKEMAKE,
    VALE,
    finished,
    is_running,
    listening,
    wait_until,
)


def kill_when(study, condition):
    """kill -9 the run alone. Whatever it started has to end by itself."""
    with study.start() as run:
        wait_until(condition, run)
        children = psutil.Process(run.pid).children(recursive=True)
        run.kill()
        assert run.wait() == -signal.SIGKILL
        assert children
        wait_until(lambda: not any(map(is_running, children)))


@pytest.mark.slow
def test_after_kill_9_the_same_command_finishes_with_the_same_result(fresh, reference):
    kill_when(fresh, fresh.has_solved_some)
    kill_when(fresh, fresh.is_writing)
    for path in fresh.results.glob("hill/[!.]*.nc"):
        assert path.read_bytes() in reference.netcdf()

    fresh.run()
    assert fresh.netcdf() == reference.netcdf()
    assert fresh.solved() == {}
    assert not fresh.is_writing()


@pytest.mark.slow
def test_a_second_run_exits_75_and_an_interrupted_one_keeps_its_solving(fresh, reference):
    with fresh.start() as first:
        wait_until(fresh.has_solved_some, first)
        first.send_signal(signal.SIGSTOP)
        assert listening(first) == {"127.0.0.1"}
        second = fresh.run(status=75)
        assert f"another run holds results (process {first.pid} " in second.stderr
        first.terminate()
        first.send_signal(signal.SIGCONT)
        assert finished(first, status=1).stderr.count("interrupted") == 1
    assert fresh.summary()["status"] == "interrupted"
    before = fresh.batches_solved() + sum(fresh.solved().values())

    fresh.run()
    assert 0 < before == 2 * RADIALS - sum(fresh.solved().values())
    assert fresh.netcdf() == reference.netcdf()


def test_a_damaged_input_leaves_the_last_good_results(done, reference):
    done.terrain.write_bytes(done.terrain.read_bytes()[:5000])
    assert "hills.tif" in done.run(status=2).stderr
    assert done.netcdf() == reference.netcdf()
    assert done.summary()["status"] == "failed"


@pytest.mark.slow
def test_a_full_disk_leaves_the_last_good_results(done, reference):
    def fill_at_30_kb():
        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    done.change(transmitters=[HILL | {"power": "2 kW"}])
    failure = done.run(status=1, preexec_fn=fill_at_30_kb)
    assert "gather hill: cannot write results/hill/radials.nc" in failure.stderr
    assert done.netcdf() == reference.netcdf()
    assert not list(done.results.rglob(".partial-*"))
    assert "gather hill: power changed" in done.run("--dry-run").stdout


@pytest.mark.slow
def test_one_bad_transmitter_is_reported_while_the_rest_finish(done, reference):
    lost = VALE | {"name": "lost", "latitude": 47.0}  # on land that the terrain does not cover
    done.change(
        transmitters=[lost, HILL, VALE],
        products=NO_PRODUCTS | {"network": True, "report": True},
        receivers=[{"name": "farm", "latitude": 46.03, "longitude": 3.02}],
    )
    failure = done.run("--cores", "2", status=2)
    assert "error: extract lost: " in failure.stderr
    assert {error["transmitter"] for error in done.summary()["errors"]} == {"lost"}
    assert done.netcdf() == reference.netcdf()
    assert xr.load_dataset(done.results / "vale/coverage.nc").field_strength.max() > 100
    assert "vale" in (done.results / "receivers.csv").read_text()
    assert "lost" in (done.results / "report.html").read_text()
    # What was made without it does not pass for complete.
    assert "combine_network" in done.run("--dry-run").stdout


@pytest.mark.slow
def test_a_step_whose_worker_is_killed_is_done_by_another(done, reference):
    done.change(transmitters=[HILL | {"power": "10 kW"}])
    with done.start() as run:
        wait_until(done.is_writing, run)
        family = psutil.Process(run.pid).children(recursive=True)
        (worker,) = (each for each in family if each.ppid() != run.pid)
        worker.kill()
        finished(run)
    after, before = (xr.load_dataset(s.results / "hill/coverage.nc") for s in (done, reference))
    xr.testing.assert_allclose(after.field_strength, before.field_strength + 10, atol=1e-3)


@pytest.mark.parametrize("program", ["groundwave", "snakemake"])
@pytest.mark.slow
def test_the_last_good_result_is_there_at_every_moment_of_a_rerun(done, program):
    """The kernel reports each name that leaves the folder, however briefly."""
    libc, moved_from, deleted = ctypes.CDLL(None), 0x40, 0x200
    if not hasattr(libc, "inotify_init"):
        pytest.skip("needs inotify")
    done.change(transmitters=[HILL | {"power": "2 kW"}])
    with os.fdopen(libc.inotify_init(), "rb", buffering=0) as events:
        libc.inotify_add_watch(events.fileno(), bytes(done.results / "hill"), moved_from | deleted)
        done.run(**({"program": SNAKEMAKE} if program == "snakemake" else {}))
        (done.results / "hill/last.nc").touch()
        (done.results / "hill/last.nc").unlink()  # so that there is something to read
        left = set(re.findall(rb"[\w.-]+\.(?:nc|tif)", events.read(1 << 20)))
    assert left == {b"last.nc"}


@pytest.mark.slow
def test_receipts_from_a_clock_that_runs_ahead_hide_no_work(done):
    for path in done.results.glob(".work/receipts/**/*.*"):
        os.utime(path, (time.time() + 3600,) * 2)
    done.change(transmitters=[HILL | {"power": "2 kW"}]).run()
    assert done.ran() == {("gather", "hill"), ("grid", "hill"), ("export_gis", "hill")}
