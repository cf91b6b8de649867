"""The three places to solve: this machine, an existing scheduler, and Slurm."""

import logging
import math
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import dask
from distributed import Client, LocalCluster, Security

from groundwave.config.cluster import ClusterSettings, TlsSettings
from groundwave.errors import CancelledError, ClusterError
from groundwave.workflow.fingerprints import read_json

LOOPBACK_PORT = "127.0.0.1:0"
# The solver holds the GIL between its kernels, so more threads than this would queue for it.
THREADS_IN_A_PROCESS = 2

_CLOSING_SECONDS = 5
_LEAVE_CTRL_C_TO_THE_RUN = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)"
_DASK_SETTINGS = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.large-graph-warning-threshold": "1GB",
    # Jobs reach their time limits, and the batches that they held are not to blame.
    "distributed.scheduler.allowed-failures": 10,
}

Wait = Callable[[Callable[[], Any], float], Any]


class Connection(NamedTuple):
    kind: str
    title: str
    address: str
    client: Client
    tend: Callable[[int], None] = lambda workers: None  # called each second or so


def connect(
    settings: ClusterSettings, cores: int, output: Path, resources: ExitStack, wait: Wait
) -> Connection:
    """What has to be closed afterwards is added to `resources`."""
    resources.enter_context(dask.config.set(_DASK_SETTINGS))
    # Dask gives itself a handler for the terminal. Its lines belong in the run's log.
    logging.getLogger("distributed").handlers.clear()
    logging.getLogger("distributed").propagate = True
    logging.getLogger("distributed").setLevel(logging.WARNING)
    if settings.slurm:
        from groundwave.cluster.slurm import SlurmJobs

        jobs = resources.enter_context(SlurmJobs(settings.slurm, output))
        client = _client(jobs.cluster, resources)
        return Connection("slurm", jobs.title, jobs.cluster.scheduler_address, client, jobs.tend)
    if settings.scheduler or settings.scheduler_file:
        return _existing(settings, resources, wait)
    return _local(cores, resources)


def _local(cores: int, resources: ExitStack) -> Connection:
    in_process = cores <= THREADS_IN_A_PROCESS
    threads = cores if in_process else math.gcd(cores, THREADS_IN_A_PROCESS)
    cluster = LocalCluster(
        n_workers=cores // threads,
        threads_per_worker=threads,
        processes=not in_process,
        # Dask's defaults listen on every interface, even with no dashboard.
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address=LOOPBACK_PORT,
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,
        preload=[] if in_process else [_LEAVE_CTRL_C_TO_THE_RUN],
        silence_logs=False if in_process else logging.ERROR,
    )
    resources.callback(cluster.close, timeout=_CLOSING_SECONDS)
    title = f"{cores} local core{'s' * (cores > 1)}"
    return Connection("local", title, cluster.scheduler_address, _client(cluster, resources))


def _existing(settings: ClusterSettings, resources: ExitStack, wait: Wait) -> Connection:
    patience = settings.patience()
    address = settings.scheduler or _address_in(Path(str(settings.scheduler_file)), patience, wait)
    if "://" not in address:
        address = f"{'tls' if settings.tls else 'tcp'}://{address}"
    try:
        options = {"security": _security(settings.tls), "timeout": patience}
        client = wait(lambda: _client(address, resources, **options), patience + 1)
    except CancelledError:
        raise
    except Exception as error:
        cure = "see that it is running, and check the address"
        if address.startswith("tls") or settings.tls:
            cure += " and the files under cluster.tls"
        cause = str(error.__cause__ or error).partition("\n")[0].rpartition(">: ")[2] or "no answer"
        raise ClusterError(f"cannot reach the scheduler at {address} ({cause}); {cure}") from error
    return Connection("scheduler", f"the scheduler at {address}", address, client)


def _address_in(path: Path, patience: float, wait: Wait) -> str:
    """A scheduler that was started with the run may not have written its file yet."""

    def read() -> str:
        while not (address := read_json(path).get("address")):
            time.sleep(0.2)
        return str(address)

    try:
        return str(wait(read, patience))
    except TimeoutError:
        raise ClusterError(
            f"no scheduler has written its address to {path} in {patience:g} s;"
            " start one with that --scheduler-file"
        ) from None


def _security(tls: TlsSettings | None) -> Security:
    if tls is None:
        return Security()  # as dask's own configuration has it
    return Security(
        tls_ca_file=tls.ca_file,
        tls_client_cert=tls.certificate,
        tls_client_key=tls.key,
        require_encryption=True,
    )


def _client(target: Any, resources: ExitStack, **options: Any) -> Client:
    client = Client(target, set_as_default=False, **options)
    resources.callback(client.close, timeout=_CLOSING_SECONDS)
    return client
