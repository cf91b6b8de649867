"""One dask cluster, which is started on first use and shared by every job of a run."""

import logging
import math
import secrets
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError as TaskCancelledError
from concurrent.futures import Future, wait
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Generic, TypeVar

from groundwave.cluster.connection import Connection
from groundwave.cluster.local import start_local
from groundwave.config.cluster import ClusterSettings
from groundwave.errors import CancelledError, ClusterError, RunError, explained

log = logging.getLogger(__name__)

Tag = TypeVar("Tag")
Value = TypeVar("Value")

_TOPIC = "groundwave"
_TICK, _TICKS_BETWEEN_COUNTS = 0.2, 5  # the first in s
DASK_SETTINGS = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.large-graph-warning-threshold": "1GB",
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.scheduler.worker-saturation": 1.0,
    "distributed.scheduler.work-stealing-interval": "200ms",
    # Jobs reach their time limits, and the tasks that they held are not to blame.
    "distributed.scheduler.allowed-failures": 10,
}


def send_event(event: object) -> None:
    """Send plain data from a task to the `on_event` of every run that uses the cluster."""
    from distributed import get_worker

    with suppress(ValueError):  # there is no worker
        get_worker().log_event(_TOPIC, event)


class Cluster:
    """The cluster that every job's thread shares. Once it has failed, it fails for them all."""

    def __init__(
        self,
        settings: ClusterSettings,
        cores: int | None,
        output: Path,
        cancelled: threading.Event,
        on_event: Callable[[Any], None],
    ) -> None:
        """`cores` are those of a local cluster: None for all, or 0 for a worker in this process."""
        self._settings, self._cores, self._output = settings, cores, output
        self._cancelled, self._on_event = cancelled, on_event
        self._guard, self._resources = threading.Lock(), ExitStack()
        self._connection: Connection | None = None
        self._threads = 0
        self.awaited: set[Any] = set()  # the futures that jobs are waiting for
        self.failure: ClusterError | None = None
        self.description: dict[str, Any] = {}  # for the summary, once it has started

    def client(self) -> Any:
        """Return dask's client. This starts the cluster if need be, or raises why it cannot."""
        with self._guard:
            self.check()
            if self._connection is None:
                try:
                    self._connection = self._start()
                except ClusterError as error:
                    raise self.give_up(str(error)) from error.__cause__
            return self._connection.client

    def threads(self) -> int:
        """Return the number of its workers' threads, as they were last counted."""
        self.client()
        return self._threads

    def check(self) -> None:
        if self._cancelled.is_set():
            raise CancelledError
        if self.failure:
            raise self.failure

    def give_up(self, message: str) -> ClusterError:
        """Return the error that ends every job. It is the first that was met."""
        self.failure = self.failure or ClusterError(message)
        return self.failure

    def lost(self, cause: BaseException) -> RunError:
        """Return why the tasks have gone. Unless the run ended them, the scheduler is lost."""
        if self._cancelled.is_set():
            return CancelledError()
        log.debug("lost the tasks: %r", cause)
        return self.give_up(
            f"lost the scheduler at {self.description.get('address')};"
            " what was solved is kept, so run again when it is back"
        )

    def close(self) -> None:
        with self._guard:
            self._connection = None
            try:
                self._resources.close()
            except Exception as error:
                log.debug("the cluster did not close cleanly: %r", error)

    def _start(self) -> Connection:
        try:
            connection = self._connect()
            connection.client.subscribe_topic(_TOPIC, lambda event: self._on_event(event[1]))
            self.description |= {"kind": connection.kind, "address": connection.address}
            self._count_workers(connection)
        except RunError:
            raise
        except Exception as error:
            raise ClusterError(f"cannot start the cluster: {explained(error)}") from error
        log.info("Running on %s", connection.title)
        self._resources.callback((closed := threading.Event()).set)
        threading.Thread(target=self._watch, args=(connection, closed), daemon=True).start()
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
        return reach_scheduler(self._settings, self._resources, self._within)

    def _watch(self, connection: Connection, closed: threading.Event) -> None:
        """Count the workers, and end all waiting once the run is interrupted or has no cluster."""
        timeout, ticks, idle_ticks = self._settings.timeout_seconds, 0, 0
        while not closed.wait(_TICK):
            if self._cancelled.is_set() or self.failure:
                with suppress(Exception):  # a client that has lost its scheduler has done so
                    connection.client.cancel(list(self.awaited))
                continue
            # Counted, not timed, so that a run that was suspended does not wake up out of time.
            ticks, idle_ticks = ticks + 1, 0 if self._threads else idle_ticks + 1
            try:
                if ticks % _TICKS_BETWEEN_COUNTS == 0:
                    connection.replace_ended_jobs(self._count_workers(connection))
                if not self._threads and idle_ticks * _TICK > timeout:
                    raise ClusterError(
                        f"{connection.title} has had no worker for {timeout:g} s;"
                        " see that they start, or raise cluster.timeout"
                    )
            except Exception as error:
                if not closed.is_set():
                    self.give_up(str(error)) if isinstance(error, RunError) else self.lost(error)

    def _count_workers(self, connection: Connection) -> int:
        threads = self._within(connection.client.nthreads, min(self._settings.timeout_seconds, 120))
        self._threads = sum(threads.values())
        for key, number in (("workers", len(threads)), ("threads", self._threads)):
            self.description[key] = max(self.description.get(key, 0), number)
        return len(threads)

    def _within(self, function: Callable[[], Value], seconds: float) -> Value:
        """Call with a time limit. Dask's own do not cover a peer that connects and says nothing."""
        outcome: Future[Value] = Future()

        def call() -> None:
            try:
                outcome.set_result(function())
            except BaseException as error:
                outcome.set_exception(error)

        threading.Thread(target=call, daemon=True).start()
        for _ in range(math.ceil(seconds / _TICK)):
            if wait([outcome], _TICK).done:
                return outcome.result()
            if self._cancelled.is_set():
                raise CancelledError
        raise TimeoutError(f"no answer in {seconds:g} s")


class Tasks(Generic[Tag]):
    """Calls of one function on a cluster. Iterating gives each one's tag and value as it ends.

    More may be added meanwhile. A task whose workers keep dying gives an OSError as its value.
    """

    def __init__(self, cluster: Cluster, function: Callable[[Any], Any]) -> None:
        from distributed import as_completed

        self._cluster, self._function, self._client = cluster, function, cluster.client()
        self._tags: dict[Any, Tag] = {}
        self._completed = as_completed(loop=self._client.loop)

    def map(self, tags: Sequence[Tag], arguments: Sequence[object]) -> None:
        """Start a task for each argument."""
        self._cluster.check()
        # Dask holds the tasks of one large group in its queue, and gives each to a free worker.
        # Those of small groups it deals out at once, where they may wait behind a long one.
        keys = [f"groundwave-{secrets.token_hex(16)}" for _ in arguments]
        try:
            futures = self._client.map(self._function, arguments, key=keys, pure=False)
        except Exception as error:  # dask raises a bare Exception once it has lost the scheduler
            raise self._cluster.lost(error) from error
        self._tags.update(zip(futures, tags, strict=True))
        self._cluster.awaited.update(futures)
        self._completed.update(futures)

    def __iter__(self) -> Iterator[tuple[Tag, Any]]:
        for futures in self._completed.batches():
            values = self._gathered(futures)
            yield from zip(self._release(futures), values, strict=True)

    def close(self) -> None:
        self._release(list(self._tags))

    def _gathered(self, futures: list[Any]) -> list[Any]:
        from distributed import KilledWorker

        try:
            return list(self._client.gather(futures))
        except KilledWorker:
            if len(futures) == 1:
                return [OSError("workers keep dying on this task; give them more memory")]
            return [value for each in futures for value in self._gathered([each])]
        except (TaskCancelledError, OSError) as error:
            raise self._cluster.lost(error) from error

    def _release(self, futures: list[Any]) -> list[Tag]:
        self._cluster.awaited.difference_update(futures)
        for each in futures:
            each.release()
        return [self._tags.pop(each) for each in futures]
