"""Runs on a real Slurm."""

import os
import sys

import pytest
from tests.workflow.helped import ROOT

from tests.cluster.slurm_node import slurm_node, why_not
from tests.workflow.study import RADIALS, finished, started, wait_until

SLURM = {"interface": "lo", "memory": "2 GB", "walltime": "20 min"}


@pytest.fixture(scope="module")
def slurm():
    if reason := why_not():
        pytest.skip(reason)
    with slurm_node() as node:
        yield node


def start(slurm, study, **settings):
    study.change(cluster={"slurm": SLURM | settings, "batch_size": 1})
    command = [*slurm.prefix, sys.executable, "-m", "groundwave", "run", "--cores", "1"]
    return started(command, cwd=study.folder, env=slurm.environment)


def test_slurm_gives_the_same_bytes_over_tls_and_leaves_no_job(slurm, fresh, reference):
    with start(slurm, fresh) as run:
        assert finished(run).stderr == ""
    assert fresh.netcdf() == reference.netcdf()
    assert fresh.summary()["cluster"]["address"].startswith("tls://127.0.0.1:")
    assert set(slurm.jobs().values()) <= {"COMPLETING"}


@pytest.mark.slow
def test_a_killed_job_is_replaced_and_a_killed_run_leaves_none(slurm, fresh, reference):
    with start(slurm, fresh) as run:
        wait_until(fresh.has_solved_some, run)
        (first,) = slurm.jobs()
        slurm.ask("scancel", "--full", "--signal=KILL", first)
        wait_until(lambda: set(slurm.jobs()) - {first}, run)
        so_far = fresh.bytes_solved()
        wait_until(lambda: fresh.bytes_solved() > so_far, run)

        sockets = slurm.ask("ss", "--listening", "--tcp", "--numeric", "--no-header").splitlines()
        assert {line.split()[3][:4] for line in sockets} == {"127."}
        run.kill()
        wait_until(lambda: not slurm.jobs())

    with start(slurm, fresh, jobs=2) as run:
        assert finished(run).stderr == ""
    assert fresh.netcdf() == reference.netcdf()
    assert 0 < sum(fresh.solved().values()) < 2 * RADIALS
    assert set(slurm.jobs().values()) <= {"COMPLETING"}


@pytest.mark.slow
def test_a_job_is_replaced_though_its_worker_was_never_counted(slurm, tmp_path):
    wait_until(lambda: not slurm.jobs())
    command = [*slurm.prefix, sys.executable, "-m", "tests.cluster.brief_worker"]
    with started(command, cwd=tmp_path, env=slurm.environment | {"PYTHONPATH": str(ROOT)}) as run:
        first, second = map(int, finished(run).stdout.split())
    assert second > first


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"partition": "absent"}, "Slurm refused: sbatch: error: invalid partition"),
        ({"python": "/bin/false"}, "the Slurm jobs ended before any worker connected"),
    ],
)
@pytest.mark.slow
def test_jobs_that_cannot_work_are_a_clear_error(slurm, fresh, settings, message):
    with start(slurm, fresh, **settings) as run:
        (line,) = finished(run, status=1).stderr.splitlines()
    assert message in line


def test_without_slurm_the_error_says_so(fresh):
    fresh.change(cluster={"slurm": SLURM})
    assert "needs sbatch" in fresh.run(status=1, env=os.environ | {"PATH": ""}).stderr
