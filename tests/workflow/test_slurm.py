"""Runs on a real Slurm."""

import os
import sys

import pytest

from tests.workflow.slurm_node import slurm_node, why_not
from tests.workflow.study import RADIALS, finished, started, wait_until

SLURM = {"interface": "lo", "jobs": 2, "memory": "2 GB", "walltime": "20 min"}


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


def test_a_killed_run_leaves_no_job_running_and_the_next_finishes(slurm, fresh, reference):
    with start(slurm, fresh) as run:
        wait_until(fresh.has_solved_some, run)
        listening = slurm.ask("ss", "--listening", "--tcp", "--numeric", "--no-header")
        assert all(line.split()[3].startswith("127.") for line in listening.splitlines())
        assert len(slurm.jobs()) == 2
        run.kill()
        wait_until(lambda: not slurm.jobs())

    with start(slurm, fresh) as run:
        assert finished(run).stderr == ""
    assert fresh.netcdf() == reference.netcdf()
    assert sum(fresh.solved().values()) < 2 * RADIALS
    assert fresh.summary()["cluster"]["address"].startswith("tls://127.0.0.1:")
    assert set(slurm.jobs().values()) <= {"COMPLETING"}


def test_a_job_that_ends_is_replaced(slurm, fresh, reference):
    with start(slurm, fresh, jobs=1) as run:
        wait_until(fresh.has_solved_some, run)
        slurm.ask("scancel", "--full", "--signal=KILL", *slurm.jobs())
        assert "Replacing 1 Slurm job" in finished(run).stdout
    assert fresh.netcdf() == reference.netcdf()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"partition": "absent"}, "Slurm refused: sbatch: error: invalid partition"),
        ({"python": "/bin/false"}, "the Slurm jobs ended before any worker connected"),
    ],
)
def test_jobs_that_cannot_work_are_a_clear_error(slurm, fresh, settings, message):
    with start(slurm, fresh, **settings) as run:
        (line,) = finished(run, status=1).stderr.splitlines()
    assert message in line


def test_without_slurm_the_error_says_so(fresh):
    fresh.change(cluster={"slurm": SLURM})
    assert "needs sbatch" in fresh.run(status=1, env=os.environ | {"PATH": ""}).stderr
