"""One dask cluster: started on first use, shared by every job, and watched."""

import logging
import math
import secrets
import threading
import time
from collections.abc import Callable, Hashable
from concurrent.futures import CancelledError as TaskCancelledError
from concurrent.futures import Future, wait
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from groundwave.cluster.connection import Connection
from groundwave.cluster.courier import Courier, Parcel
from groundwave.cluster.local import start_local
from groundwave.config.cluster import ClusterSettings
from groundwave.errors import CancelledError, ClusterError, RunError, explained

log = logging.getLogger(__name__)

_TOPIC = "groundwave"
_TICK = 0.2  # s
DASK_SETTINGS = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.large-graph-warning-threshold": "1GB",
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.scheduler.work-stealing-interval": "200ms",
    # Jobs reach their time limits, and the tasks that they held are not to blame.
    "distributed.scheduler.allowed-failures": 10,
}


def send_event(event: Any) -> None:
    """Send plain data from a task to the `on_event` of every run that uses the cluster."""
    from distributed import get_worker

    with suppress(ValueError):  # there is no worker
        get_worker().log_event(_TOPIC, event)


class Cluster:
    """The cluster that every job's thread shares. Once it has failed, it fails for them all."""

    CHECK_SECONDS = 1.0

    def __init__(
        self,
        settings: ClusterSettings,
        cores: int,
        output: Path,
        cancelled: threading.Event,
        on_event: Callable[[Any], None],
    ) -> None:
        self._settings, self._cores, self._output = settings, cores, output
        self._cancelled, self._on_event = cancelled, on_event
        self._lock, self._resources = threading.Lock(), ExitStack()
        self._connection: Any = None
        self._courier: Courier | None = None
        self._threads, self._checked, self._last_worker_seen = 0, -math.inf, 0.0
        self.batch_size = settings.batch_size
        self.senders: set[Any] = set()  # the jobs that are sending batches now
        self.costs: dict[Hashable, float] = {}  # seconds for one problem of each kind
        self.failure: ClusterError | None = None
        self.description: dict[str, Any] | None = None

    def threads(self) -> int:
        """Start the cluster if need be and count its threads, or raise if waiting is of no use."""
        with self._lock:
            if self._cancelled.is_set():
                raise CancelledError
            if self.failure:
                raise self.failure
            if time.monotonic() - self._checked >= self.CHECK_SECONDS:
                try:
                    self._connection = self._connection or self._start()
                    self._count_workers()
                except ClusterError as error:
                    raise self.give_up(str(error)) from error.__cause__
                self._checked = time.monotonic()
            return self._threads

    @property
    def known_threads(self) -> int:
        """Those that were last counted. This neither starts the cluster nor waits."""
        return self._threads

    def submit(
        self, label: str, priority: int, function: Callable[[Any], Any], argument: Any
    ) -> Parcel:
        """Start a task, and return its future. Dask's dashboard shows it under `label`."""
        self.threads()
        if (courier := self._courier) is None:
            raise self._lost(OSError("the client has been closed"))
        key = f"{label}-{secrets.token_hex(16)}"
        return courier.post(Parcel(key, priority, function, argument))

    def result(self, future: Parcel) -> Any:
        """Wait for a task, and release it. If its worker dies, dask has another do it."""
        from distributed import KilledWorker

        try:
            while not (future.done() or wait([future], self.CHECK_SECONDS).done):
                self.threads()
            return future.result()
        except KilledWorker as error:
            raise OSError("workers keep dying on this task; give them more memory") from error
        except (TaskCancelledError, OSError) as error:
            raise self._lost(error) from error
        finally:
            future.release()

    def give_up(self, message: str) -> ClusterError:
        """Return the error that ends every job. It is the first that was met."""
        self.failure = self.failure or ClusterError(message)
        return self.failure

    def close(self) -> None:
        with self._lock:
            self._connection, self._courier, self._checked = None, None, -math.inf
            try:
                self._resources.close()
            except Exception as error:
                log.debug("the cluster did not close cleanly: %r", error)

    def _start(self) -> Connection:
        try:
            connection = self._connect()
            connection.client.subscribe_topic(_TOPIC, lambda event: self._on_event(event[1]))
        except RunError:
            raise
        except Exception as error:
            raise ClusterError(f"cannot start the cluster: {explained(error)}") from error
        self._courier = Courier(connection.client)
        self._resources.callback(self._courier.close)
        self._last_worker_seen = time.monotonic()
        self.description = {"kind": connection.kind, "address": connection.address}
        log.info("Running on %s", connection.title)
        return connection

    def _connect(self) -> Connection:
        import dask

        from groundwave.cluster.existing import reach_scheduler

        if client := self._settings.client:
            address = client.scheduler.address
            self._resources.callback(client.unsubscribe_topic, _TOPIC)
            return Connection("scheduler", f"the scheduler at {address}", address, client)
        self._resources.enter_context(dask.config.set(DASK_SETTINGS))
        # Dask gives itself a handler for the terminal. Its lines belong in the run's log.
        dask_log = logging.getLogger("distributed")
        dask_log.handlers, dask_log.propagate = [], True
        dask_log.setLevel(logging.WARNING)
        if self._settings.slurm:
            from groundwave.cluster.slurm import submit_jobs

            return submit_jobs(self._settings.slurm, self._output, self._resources)
        if self._settings.is_local:
            return start_local(self._cores, self._resources)
        return reach_scheduler(self._settings, self._resources, self._wait)

    def _count_workers(self) -> None:
        assert self.description is not None
        patience = self._settings.patience()
        try:
            threads = self._wait(self._connection.client.nthreads, min(patience, 120))
        except CancelledError:
            raise
        except Exception as error:
            raise self._lost(error) from error
        self._threads = sum(threads.values())
        for key, count in (("workers", len(threads)), ("threads", self._threads)):
            self.description[key] = max(self.description.get(key, 0), count)
        self._connection.replace_ended_jobs(len(threads))
        if threads:
            self._last_worker_seen = time.monotonic()
        elif time.monotonic() - self._last_worker_seen > patience:
            raise ClusterError(
                f"{self._connection.title} has had no worker for {patience:g} s;"
                " see that they start, or raise cluster.timeout"
            )

    def _wait(self, function: Callable[[], Any], seconds: float) -> Any:
        """Call with a time limit. Dask's own do not cover a peer that connects and says nothing."""
        outcome: Future[Any] = Future()

        def call() -> None:
            try:
                outcome.set_result(function())
            except BaseException as error:
                outcome.set_exception(error)

        thread = threading.Thread(target=call, daemon=True)
        thread.start()
        # Counted, not timed, so that a run that was suspended does not wake up out of patience.
        for _ in range(math.ceil(seconds / _TICK)):
            thread.join(_TICK)
            if outcome.done():
                return outcome.result()
            if self._cancelled.is_set():
                raise CancelledError
        raise TimeoutError(f"no answer in {seconds:g} s")

    def _lost(self, cause: BaseException) -> ClusterError:
        log.debug("lost the scheduler: %r", cause)
        return self.give_up(
            f"lost the scheduler at {(self.description or {}).get('address')};"
            " what was solved is kept, so run again when it is back"
        )
