"""Runs on a real Slurm."""

import os
import shutil
import signal
import sys

import pytest

from tests.cluster.slurm_node import slurm_node, why_not
from tests.workflow.study import RADIALS, ROOT, finished, started, wait_until

SLURM = {"interface": "lo", "memory": "2 GB", "walltime": "20 min"}


@pytest.fixture(scope="module")
def slurm():
    if reason := why_not():
        pytest.skip(reason)
    with slurm_node() as node:
        yield node


def start(slurm, study, environment=None, **settings):
    study.change(cluster={"slurm": SLURM | settings, "batch_size": 1})
    command = [*slurm.prefix, sys.executable, "-m", "groundwave", "run", "--cores", "1"]
    return started(command, cwd=study.folder, env=slurm.environment | (environment or {}))


@pytest.mark.slow
def test_two_nodes_give_the_same_bytes_over_tls_and_leaves_no_job(slurm, fresh, reference):
    with start(slurm, fresh, jobs=2, directives=["--exclusive"]) as run:
        wait_until(lambda: set(slurm.ask("squeue", "-ho%N").split()) == {"one", "two"}, run)
        assert finished(run).stderr == ""
    assert fresh.netcdf() == reference.netcdf()
    assert (fresh.summary()["cluster"]["workers"], fresh.summary()["cluster"]["shared_files"]) == (
        2,
        True,
    )
    assert fresh.summary()["cluster"]["address"].startswith("tls://127.0.0.1:")
    assert set(slurm.jobs().values()) <= {"COMPLETING"}


@pytest.mark.slow
def test_a_killed_job_is_replaced_and_a_killed_run_leaves_none(slurm, fresh, reference):
    with start(slurm, fresh) as run:
        wait_until(fresh.has_solved_some, run)
        (first,) = slurm.jobs()
        slurm.ask("scancel", "--full", "--signal=KILL", first)
        wait_until(lambda: set(slurm.jobs()) - {first}, run)
        so_far = fresh.batches_solved()
        wait_until(lambda: fresh.batches_solved() > so_far, run)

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
def test_a_job_of_four_workers_is_replaced_each_time_it_ends(slurm, fresh, reference):
    wait_until(lambda: not slurm.jobs())
    with start(slurm, fresh, cores=4) as run:
        for _ in range(2):
            so_far = fresh.batches_solved()
            wait_until(lambda so_far=so_far: fresh.batches_solved() > so_far, run)
            run.send_signal(signal.SIGSTOP)
            slurm.ask("scancel", *slurm.jobs())  # as Slurm does at the time limit
            wait_until(lambda: not slurm.jobs())
            run.send_signal(signal.SIGCONT)
            wait_until(slurm.jobs, run)
        assert finished(run).stdout.count("Replacing 1 Slurm job that ended") == 2
    assert fresh.netcdf() == reference.netcdf()


@pytest.mark.slow
def test_a_job_that_waits_in_a_hidden_partition_is_waited_for(slurm, fresh, tmp_path):
    # Slurm hides nothing from root, so the run's squeue is that of an ordinary user.
    wait_until(lambda: not slurm.jobs())
    real, asked = shutil.which("squeue", path=slurm.environment["PATH"]), tmp_path / "asked"
    (squeue := tmp_path / "squeue").write_text(
        f'#!/bin/sh\nsetpriv --reuid=65534 {real} "$@"; echo >>{asked}\n'
    )
    squeue.chmod(0o755)
    path = {"PATH": f"{tmp_path}:{slurm.environment['PATH']}"}
    with start(slurm, fresh, path, partition="hidden") as run:
        wait_until(lambda: asked.exists() and len(asked.read_text()) > 1, run)
        assert list(slurm.jobs().values()) == ["PENDING"]
        assert slurm.ask(squeue, "--noheader") == ""
        slurm.ask("scontrol", "update", "PartitionName=hidden", "State=UP")
        assert "Replacing" not in finished(run).stdout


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


@pytest.mark.slow
def test_memory_may_be_asked_for_each_cpu(slurm, fresh):
    with start(slurm, fresh, directives=["--mem-per-cpu=2G"]) as run:
        assert finished(run).stderr == ""
