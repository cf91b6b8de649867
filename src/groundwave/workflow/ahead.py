"""A large study's jobs, sent ahead of their turn: all of a transmitter's that can go, in one task.

A task costs the run and the scheduler more than all else that a job does there. So while there are
transmitters enough for the workers, each one's jobs go as a chain. When Snakemake starts the
first, the run waits for the task and puts the files in place. The others are then found done.
"""

import pickle
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any

from groundwave.cluster.batching import Pace
from groundwave.errors import RunError
from groundwave.workflow.chains import SOURCE_FILES, Done, Link, perform_chain
from groundwave.workflow.job import Job
from groundwave.workflow.manifest import Manifest
from groundwave.workflow.rules import SOLVING
from groundwave.workflow.solving import cases_of
from groundwave.workflow.study import Study
from groundwave.workflow.workers import Workers

_CHAINS_PER_THREAD = 3  # that are out at once, so that no worker waits while the run is busy
_SECONDS_TO_CONNECT = 1.0
_SECONDS_BETWEEN_PAUSES, _PAUSE = 0.3, 0.02


class Chain:
    """Some jobs that were sent as one task."""

    def __init__(self, jobs: Sequence[Job], future: Any, workers: Workers) -> None:
        self._jobs, self._future, self._workers = jobs, future, workers
        self._lock = threading.Lock()

    def hand_over(self, take: Callable[[Job, Done], None]) -> None:
        """Wait for the task, and pass on each job that it did. A second caller only waits."""
        with self._lock:
            if self._future is None:
                return
            future, self._future, done = self._future, None, []
            with suppress(OSError):  # its workers kept dying, so find which job is the cause
                done = self._workers.receive(self._workers.cluster, future)
            for job, own in zip(self._jobs, done, strict=False):
                take(job, own)

    def release(self) -> None:
        if (future := self._future) is not None:
            future.release()


class Ahead:
    """`offer` it the jobs that must run, and ask for each one's chain as Snakemake starts it."""

    def __init__(self, study: Study, workers: Workers, manifest: Manifest) -> None:
        self._study, self._workers, self._manifest = study, workers, manifest
        self._lock = threading.Lock()
        # Both are by transmitter: the jobs that are neither sent nor begun, and a queue.
        self._free: dict[str, dict[Job, None]] = {}
        self._waiting: dict[str, None] = {}
        self._claimed: dict[Job, Chain | None] = {}
        self._sent, self._ended = 0, list[None]()
        self._is_settled, self._paused = False, time.monotonic()
        # Sending may have to wait for the cluster to start, and Snakemake must not.
        self._sender = ThreadPoolExecutor(1)
        if workers.see_files:  # a near cluster is reached far sooner while nothing else runs
            wait([self._sender.submit(workers.cluster.threads)], _SECONDS_TO_CONNECT)
        (workers.scratch_folder / SOURCE_FILES).write_bytes(pickle.dumps(study.files))

    def offer(self, jobs: Iterable[Job], is_settled: bool) -> None:
        """Note jobs that must run, each after its needs. `is_settled` says that no other must.

        Until then a job is sent only with all its needs, since Snakemake may yet redo any.
        """
        with self._lock:
            self._is_settled = is_settled
            for job in jobs:
                if (name := job.transmitter) and job not in self._claimed:
                    if name not in self._free:
                        self._free[name], self._waiting[name] = {}, None
                    self._free[name][job] = None
        if is_settled:
            self._send_soon()
        elif time.monotonic() - self._paused > _SECONDS_BETWEEN_PAUSES:
            # Building a graph leaves Python's other threads next to no time, unless it pauses.
            wait(filter(None, [self._send_soon()]), _SECONDS_BETWEEN_PAUSES / 2)
            time.sleep(_PAUSE)
            self._paused = time.monotonic()

    def chain_of(self, job: Job) -> Chain | None:
        """Return the chain that a job has gone in, or goes in now. Otherwise it goes in none."""
        cluster, name = self._workers.cluster, job.transmitter or ""
        if job in self._free.get(name, ()):
            is_crowded = self._workers.can_chain(job) and self._workers.spare(cluster) == 1
            with self._lock:
                if job in self._free[name] and is_crowded and cluster.known_threads:
                    self._send(name)
                self._free[name].pop(job, None)
                self._waiting.pop(name, None)
            self._send_soon()  # more workers may have come
        with self._lock:
            return self._claimed.setdefault(job, None)

    def close(self) -> None:
        self._sender.shutdown(cancel_futures=True)
        for chain in set(filter(None, self._claimed.values())):
            chain.release()

    def _send_soon(self) -> Future[None] | None:
        with suppress(RuntimeError):  # it is closed
            if self._waiting and self._workers.see_files:
                return self._sender.submit(self._top_up)
        return None

    def _top_up(self) -> None:
        with suppress(RunError):  # the jobs will meet the same, and report it
            while self._waiting and self._send_next(self._workers.cluster.threads()):
                pass

    def _send_next(self, threads: int) -> bool:
        with self._lock:
            if not self._waiting or self._sent - len(self._ended) >= _CHAINS_PER_THREAD * threads:
                return False
            # A last few, which would leave half the workers idle, are better divided among them.
            if self._sent % threads + len(self._waiting) <= threads / 2:
                return False
            self._send(next(iter(self._waiting)))
            return True

    def _send(self, transmitter: str) -> None:
        self._waiting.pop(transmitter, None)
        jobs: list[Job] = []
        for job in self._free[transmitter]:
            needs_are_met = all(need in jobs or self._stands(need) for need in job.needs)
            if needs_are_met and self._workers.can_chain(job):
                jobs.append(job)
        if not jobs:
            return
        workers, links = self._workers, [self._link(job, jobs) for job in jobs]
        patience = Pace.of(workers.cluster.known_threads).longest
        call = perform_chain, (workers.place(workers.cluster), links, patience)
        future = workers.send(workers.cluster, "transmitter", jobs[0].priority, call)
        self._sent += 1
        future.add_done_callback(self._has_ended)
        self._claimed |= dict.fromkeys(jobs, Chain(jobs, future, workers))
        for job in jobs:
            del self._free[transmitter][job]

    def _has_ended(self, _: Any) -> None:
        self._ended.append(None)  # this needs no lock, for which the client's loop must not wait
        self._send_soon()

    def _stands(self, job: Job) -> bool:
        return self._is_settled and (not job.reason or job.is_done)

    def _link(self, job: Job, chain: Sequence[Job]) -> Link:
        folders = job.folder, self._study.folder_of(job.id)
        if job.rule.step == SOLVING:
            return Link(job.name, folders, cases_of(job, self._workers.root))
        has_inputs = any(need not in chain for need in job.needs)
        link = Link(job.name, folders, self._workers.step_of(job, has_inputs, kept=job.kept))
        if not job.lists_tiles:
            return link
        behind = job.behind()
        tiles = self._manifest.tiles_read(behind.difference(chain))
        return link._replace(behind=(tiles, [each.name for each in behind.intersection(chain)]))
