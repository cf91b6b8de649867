"""Workers on this machine: a process of one thread for each core, which listens on loopback."""

import logging
import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from groundwave._process import available_cores
from groundwave.cluster.connection import CLOSING_SECONDS, LOOPBACK_PORT, Connection, open_client

# No result may depend on a number of threads, nor any import on the working directory.
_ENVIRONMENT = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "PYTHONSAFEPATH": "1"}
_STARTING = threading.Lock()  # two studies of one workflow may start at once


def preload(modules: Sequence[str] = ()) -> None:
    """Start the process that workers are forked from, so that it imports their libraries once."""
    from multiprocessing import forkserver  # a run with nothing to do needs neither

    forkserver.set_forkserver_preload([f"{__package__}.worker_setup", "distributed", *modules])
    with _STARTING, _environment_of_workers():
        forkserver.ensure_running()


@contextmanager
def _environment_of_workers() -> Iterator[None]:
    before = {name: os.environ[name] for name in _ENVIRONMENT if name in os.environ}
    os.environ.update(_ENVIRONMENT)
    try:
        yield
    finally:
        for name in _ENVIRONMENT:
            del os.environ[name]
        os.environ.update(before)


def start_local(cores: int | None, resources: ExitStack) -> Connection:
    """Start a worker on each of so many cores, or on all.

    With 0 there is one worker, in this process, which then loads each library only once.
    """
    import dask
    from distributed import LocalCluster

    cores = available_cores() if cores is None else cores
    if cores:
        preload()
    resources.enter_context(
        dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"})
    )
    cluster = LocalCluster(
        n_workers=cores or 1,
        processes=bool(cores),
        threads_per_worker=1,
        # Dask's defaults listen on every interface, even with no dashboard.
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address=LOOPBACK_PORT,
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,
        silence_logs=logging.CRITICAL,
    )
    resources.callback(cluster.close, timeout=CLOSING_SECONDS)
    title = f"{cores or 1} local core{'s' * (cores > 1)}"
    return Connection("local", title, cluster.scheduler_address, open_client(cluster, resources))
