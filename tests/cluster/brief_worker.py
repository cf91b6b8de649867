"""Beside a Slurm: a worker comes and goes before anything counts it. Prints the jobs' numbers."""

from contextlib import ExitStack
from pathlib import Path

from groundwave.cluster.slurm import SlurmJobs, _slurm
from groundwave.config.cluster import SlurmSettings
from tests.workflow.study import wait_until


def queued():
    return set(_slurm("squeue", "--noheader", "--format=%i").split())


if __name__ == "__main__":
    with ExitStack() as resources:
        jobs = SlurmJobs(SlurmSettings(interface="lo"), Path(), resources)
        wait_until(lambda: jobs.cluster.scheduler.workers)
        (first,) = queued()
        _slurm("scancel", first)
        wait_until(lambda: not queued())
        wait_until(lambda: jobs.replace_ended_jobs(0) or queued())
        print(first, *queued())
