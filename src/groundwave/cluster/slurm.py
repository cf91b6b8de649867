"""Workers as Slurm jobs, which end when the run does and need no shared file system."""

import hashlib
import json
import logging
import math
import os
import shlex
import shutil
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import psutil
from dask_jobqueue.slurm import SLURMJob
from distributed import LocalCluster, SchedulerPlugin, Security

from groundwave.cluster.connection import CLOSING_SECONDS, LOOPBACK_PORT, Connection, open_client
from groundwave.config.cluster import SlurmSettings, seconds
from groundwave.errors import ClusterError

log = logging.getLogger(__name__)

# Options that dask-jobqueue writes, with those beside which Slurm would refuse them.
_EXCLUSIVE = {
    "--mem=": {"--mem-per-cpu", "--mem-per-gpu"},
    "--cpus-per-task=": {"--cpus-per-gpu"},
}
_ORPHAN_SECONDS = 60  # after which a job that starts when its run has died gives up
_QUEUE_CHECK_SECONDS = 5


def submit_jobs(settings: SlurmSettings, output: Path, resources: ExitStack) -> Connection:
    jobs = SlurmJobs(settings, output, resources)
    title = f"{settings.jobs} Slurm job{'s' * (settings.jobs > 1)}"
    client, address = open_client(jobs.cluster, resources), jobs.cluster.scheduler_address
    return Connection("slurm", title, address, client, jobs.replace_ended_jobs)


class _Arrivals(SchedulerPlugin):
    """The scheduler tells this of each worker, which can come and go between two counts."""

    seen = False

    def add_worker(self, scheduler: Any, worker: str) -> None:
        self.seen = True


class SlurmJobs:
    """A scheduler in this process, and the jobs that work for it until `resources` is closed.

    dask-jobqueue writes the job's script. It is given to `sbatch` on its input, so the run's keys
    are in no file that others can read, and a refusal is seen at once.
    """

    def __init__(self, settings: SlurmSettings, output: Path, resources: ExitStack) -> None:
        if not shutil.which("sbatch"):
            raise ClusterError(
                "cluster.slurm needs sbatch, which is not on PATH; run on a login node"
            )
        interface = settings.scheduler_interface or settings.interface
        if interface not in psutil.net_if_addrs():
            raise ClusterError(
                f"this machine has no network interface {interface};"
                f" set cluster.slurm.interface to one of {', '.join(psutil.net_if_addrs())}"
            )
        self._settings, self._logs = settings, (output / "logs").resolve()
        place = json.dumps([socket.gethostname(), str(output.resolve())]).encode()
        self._name = f"groundwave-{hashlib.sha256(place).hexdigest()[:12]}"
        self._ours = f"--name={self._name}", f"--user={os.getuid()}"
        self._guard, self._is_closed = threading.Lock(), False
        self._arrivals, self._queue_checked = _Arrivals(), time.monotonic()
        # The run holds this folder, so any job of this name is left from a run that died.
        _slurm("scancel", *self._ours)
        resources.callback(self._cancel_all)
        security = Security.temporary() if settings.tls else None
        self.cluster = LocalCluster(
            n_workers=0,
            interface=interface,
            protocol="tls://" if security else "tcp://",
            security=security,
            dashboard_address=LOOPBACK_PORT,
            scheduler_kwargs={"dashboard": False},
            silence_logs=False,
        )
        resources.callback(self.cluster.close, timeout=CLOSING_SECONDS)
        self.cluster.scheduler.add_plugin(self._arrivals)
        self._script = self._job(security).job_script()
        self._submit(settings.jobs)

    def replace_ended_jobs(self, workers: int) -> None:
        """Replace jobs that have ended, unless none ever managed to start a worker."""
        if workers >= self._settings.jobs * self._settings.cores:
            return
        if time.monotonic() - self._queue_checked < _QUEUE_CHECK_SECONDS:
            return
        self._queue_checked = time.monotonic()
        try:
            queued = _slurm("squeue", "--all", "--noheader", "--format=%i", *self._ours).split()
            has_worked = queued or self._arrivals.seen
            if has_worked and (ended := self._settings.jobs - len(queued)) > 0:
                self._submit(ended)
                log.info("Replacing %d Slurm job%s that ended", ended, "s" * (ended > 1))
        except ClusterError as error:
            log.debug("%s", error)  # a busy controller may answer next time
            return
        if not has_worked:
            raise ClusterError(
                "the Slurm jobs ended before any worker connected;"
                f" see {self._logs}/slurm-*.log, and check cluster.slurm.python and interface"
            )

    def _submit(self, count: int) -> None:
        for _ in range(count):
            with self._guard:
                if not self._is_closed:
                    _slurm("sbatch", script=self._script)

    def _cancel_all(self) -> None:
        with self._guard:
            self._is_closed = True
            _slurm("scancel", *self._ours)

    def _job(self, security: Any) -> SLURMJob:
        settings = self._settings
        return SLURMJob(
            self.cluster.scheduler_address,
            name="job-$SLURM_JOB_ID-$$",
            cores=settings.cores,
            processes=settings.cores,
            memory=settings.memory,
            walltime=str(math.ceil(seconds(settings.walltime) / 60)),
            queue=settings.partition,
            account=settings.account,
            interface=settings.interface,
            protocol="tls://" if security else "tcp://",
            job_name=self._name,
            job_extra_directives=["--output=/dev/null", *settings.directives],
            job_directives_skip=_replaced_by(settings.directives),
            job_script_prologue=[*self._prologue(security), *settings.setup],
            python=shlex.quote(settings.python or sys.executable),
            death_timeout=_ORPHAN_SECONDS,
            # Slurm limits the job's memory. An even share would pause a worker with a large task.
            worker_extra_args=[
                *("--no-dashboard", "--dashboard-address", LOOPBACK_PORT),
                "--memory-limit=0",
            ],
        )

    def _prologue(self, security: Any) -> Iterator[str]:
        logs = shlex.quote(str(self._logs))
        yield f'if [ -w {logs} ]; then exec >>{logs}/"slurm-$SLURM_JOB_ID.log" 2>&1; fi'
        if security:
            for setting, value in (
                ("CA_FILE", security.tls_ca_file),
                ("WORKER__CERT", security.tls_worker_cert),
                ("WORKER__KEY", security.tls_worker_key),
            ):
                yield f"export DASK_DISTRIBUTED__COMM__TLS__{setting}={shlex.quote(str(value))}"


def _replaced_by(directives: Sequence[str]) -> list[str]:
    """Return dask's own options that Slurm would refuse beside the user's."""
    given = {word.partition("=")[0] for each in directives for word in each.split()}
    return [own for own, rivals in _EXCLUSIVE.items() if given & rivals]


def _slurm(*command: str, script: str = "") -> str:
    try:
        done = subprocess.run(
            command, input=script, capture_output=True, text=True, timeout=60, check=False
        )
    except subprocess.TimeoutExpired:
        raise ClusterError(f"Slurm's {command[0]} gave no answer in 60 s") from None
    if done.returncode:
        raise ClusterError(f"Slurm refused: {' '.join(done.stderr.split())}")
    return done.stdout
