"""The run's one dask cluster: started on first use, shared by every step, and watched."""

import logging
import math
import pickle
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future as ThreadFuture
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from groundwave.config.cluster import ClusterSettings
from groundwave.errors import CancelledError, ClusterError, RunError, explained
from groundwave.workflow.fingerprints import solver_identity

log = logging.getLogger(__name__)

_CHECK_EVERY = 1.0
_TICK = 0.2
_CHECKS_BEFORE_EXPLAINING = 8
# The scheduler spends some 7 ms on a task, so tasks must lengthen as the cluster grows.
_SHORTEST_TASK = 0.25
_TASK_SECONDS_PER_THREAD = 0.01


class Cluster:
    """Safe to use from every rule's thread. Once it has failed, it fails at once for them all."""

    def __init__(
        self, settings: ClusterSettings, cores: int, output: Path, cancelled: threading.Event
    ) -> None:
        self._settings = settings
        self._cores = cores
        self._output = output
        self._cancelled = cancelled
        self._lock = threading.Lock()
        self._resources = ExitStack()
        self._connection: Any = None
        self._in_flight: set[Any] = set()
        self._threads = 0
        self._checked = -_CHECK_EVERY
        self._last_worker_seen = 0.0
        self._checks_without_result = 0.0
        # Steps send their batches in turn, so that one is gathered while the next is solved.
        self.turn = threading.Lock()
        self.failure: ClusterError | None = None
        self.description: dict[str, Any] | None = None

    def check(self) -> None:
        """Start the cluster if need be, and raise if there is no point in waiting for it."""
        with self._lock:
            if self._cancelled.is_set():
                raise CancelledError
            if self.failure:
                raise self.failure
            if time.monotonic() - self._checked >= _CHECK_EVERY:
                try:
                    self._connection = self._connection or self._start()
                    self._count_workers()
                except ClusterError as error:
                    self.failure = self.failure or error
                    raise self.failure from error.__cause__
                self._checked = time.monotonic()

    def start_early(self, warm_up: Callable[[], None]) -> None:
        """Local workers keep nobody else waiting, so they can load before there is work."""
        if not (self._settings.slurm or self._settings.scheduler or self._settings.scheduler_file):
            with suppress(RunError):  # the first step that needs them will report it
                for _ in range(self._cores):
                    self.submit(warm_up, (), self.drop)

    def has_room(self) -> bool:
        """Two tasks a thread keep it busy. More would only hold profiles in memory."""
        return len(self._in_flight) < 2 * self._threads + 1

    def task_seconds(self) -> float:
        """Short while threads stand idle, and then long enough for the scheduler to keep up."""
        if len(self._in_flight) < self._threads:
            return _SHORTEST_TASK
        return max(_SHORTEST_TASK, _TASK_SECONDS_PER_THREAD * self._threads)

    def submit(self, function: Any, arguments: tuple[Any, ...], when_done: Any) -> Any:
        """Start a task, whose future must be passed to `collect` or `drop`."""
        self.check()
        call = pickle.dumps((function, arguments))
        try:
            future = self._connection.client.submit(_task(), solver_identity(), call, pure=False)
        except Exception as error:  # dask raises a bare Exception once it has lost the scheduler
            raise self._lost(error) from error
        self._in_flight.add(future)
        future.add_done_callback(when_done)
        return future

    def collect(self, future: Any) -> Any:
        """A finished task's result. If its worker has died since, dask computes it again."""
        from concurrent.futures import CancelledError as TaskCancelled

        from distributed import KilledWorker

        try:
            while True:
                with suppress(TimeoutError):
                    found, result = future.result(timeout=10 * _CHECK_EVERY)
                    break
                self.check()
        except KilledWorker as error:
            raise OSError("workers keep dying on one batch; give them more memory") from error
        except (TaskCancelled, OSError) as error:
            raise self._lost(error) from error
        finally:
            self.drop(future)
        if found != solver_identity():
            self.failure = self.failure or ClusterError(
                f"a worker has {found} and this run has {solver_identity()};"
                " install the same version on every worker, and restart them"
            )
            raise self.failure
        self._checks_without_result = math.inf
        return pickle.loads(result)

    def drop(self, future: Any) -> None:
        self._in_flight.discard(future)
        future.release()

    def close(self) -> None:
        with self._lock:
            self._connection, self._checked = None, -_CHECK_EVERY
            try:
                self._resources.close()
            except Exception as error:
                log.debug("the cluster did not close cleanly: %r", error)

    def _start(self) -> Any:
        from groundwave.cluster.connections import connect

        try:
            place = (self._settings, self._cores, self._output)
            connection = connect(*place, self._resources, self._wait)
        except RunError:
            raise
        except Exception as error:
            raise ClusterError(f"cannot start the cluster: {explained(error)}") from error
        self._last_worker_seen = time.monotonic()
        self.description = {"kind": connection.kind, "address": connection.address}
        log.info("Solving on %s", connection.title)
        return connection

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
        self._connection.tend(len(threads))
        if threads:
            self._last_worker_seen = time.monotonic()
            self._checks_without_result += 1
            if self._checks_without_result == _CHECKS_BEFORE_EXPLAINING:
                log.info("The first run on a machine compiles the solver, in about half a minute")
        elif time.monotonic() - self._last_worker_seen > patience:
            raise ClusterError(
                f"{self._connection.title} has had no worker for {patience:g} s;"
                " see that they start, or raise cluster.timeout"
            )

    def _wait(self, function: Callable[[], Any], seconds: float) -> Any:
        """Call with a time limit. Dask's own do not cover a peer that connects and says nothing."""
        outcome: ThreadFuture[Any] = ThreadFuture()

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
        self.failure = self.failure or ClusterError(
            f"lost the scheduler at {(self.description or {}).get('address')};"
            " what was solved is kept, so run again when it is back"
        )
        return self.failure


def _task() -> Callable[[str, bytes], tuple[str, bytes | None]]:
    # Nested, so that it travels as code: the scheduler then needs no groundwave, and a worker with
    # the wrong one can say so before it unpickles anything of ours.
    def solve(expected: str, call: bytes) -> tuple[str, bytes | None]:
        import pickle

        try:
            from groundwave.workflow.fingerprints import solver_identity
        except ImportError as error:
            return f"no usable groundwave ({error})", None
        if solver_identity() != expected:
            return solver_identity(), None
        function, arguments = pickle.loads(call)
        return expected, pickle.dumps(function(*arguments))

    return solve
