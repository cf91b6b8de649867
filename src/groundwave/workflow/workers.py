"""Where a run's steps go: to its cluster if that sees the files, and otherwise only the solving."""

import json
import logging
import math
import shutil
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from importlib import import_module
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

from groundwave.cluster.client import Cluster
from groundwave.cluster.local import preload
from groundwave.config.cluster import ClusterSettings
from groundwave.errors import ClusterError
from groundwave.workflow import tasks
from groundwave.workflow.calls import Calls, Function
from groundwave.workflow.records import Record
from groundwave.workflow.steps import Step
from groundwave.workflow.study import Study
from groundwave.workflow.tasks import Call, PartsLeft, Place, Reply

log = logging.getLogger(__name__)

# xarray loads dask.array as soon as it makes a variable.
_ALWAYS_USED = "groundwave.stages.gather", "groundwave.stages.extract", "dask.array"
_SOLVE_BATCH = "groundwave.paths.solving:solve_batch"
# A step is divided among the workers if its parts would take more seconds than these.
_LIMIT_WITH_SPARE_WORKERS, _LIMIT_WITHOUT = 0.7, 20.0
_SECONDS_PER_THREAD = 0.004  # that a task should take, since each costs the run some ms
_TASKS_PER_THREAD = 4  # in a step that is divided, so that the workers finish together
_PACKS_PER_THREAD, _MOST_STEPS_IN_TASK = 1.25, 16  # where steps outnumber the threads


@dataclass(eq=False)
class Attempt:
    """One step on its way through the workers."""

    step: Step
    call: Call
    record: Record | None = None
    error: Exception | None = None
    log: list[tuple[int, str]] = field(default_factory=list)
    started: float = math.inf  # when its first task began
    worker_seconds: float = 0.0  # of processor time
    remote_seconds: float = 0.0  # of that, in solving on workers that see no files
    is_unseen: bool = False  # a task came back undone, since its worker does not see the files
    was_divided: bool = False
    shares_left: int = 0

    def take(self, reply: Reply) -> None:
        self.log += reply.log
        self.error, self.is_unseen = self.error or reply.error, self.is_unseen or bool(reply.unseen)
        self.started = min(self.started, time.monotonic() - reply.seconds)
        self.worker_seconds += reply.processor_seconds


class Workers:
    """The workers of a run, which are safe to use from every job's thread."""

    def __init__(
        self,
        study: Study,
        cores: int | None,
        scratch: Path,
        cancelled: threading.Event,
        advance: Callable[[str, float], None],
    ) -> None:
        """`cores` is as for `Cluster`. `advance` is told a step's key, and a further share done."""
        self._study, self._settings = study, study.config.cluster
        self._cores, self._scratch, self._advance = cores, scratch, advance
        place = cores, study.config.output, cancelled, self._on_event
        self.cluster = Cluster(self._settings, *place)
        is_local, own = self._settings.is_local, ClusterSettings.model_validate({})
        self._local = self.cluster if is_local else Cluster(own, *place)
        self.see_files = is_local or self._settings.shared_files is not False
        self._root, self._said = Path.cwd(), set[str]()
        self._guard, self._is_prepared = threading.Lock(), False

    @property
    def failure(self) -> ClusterError | None:
        return self.cluster.failure or self._local.failure

    @property
    def description(self) -> dict[str, Any] | None:
        found = self.cluster.description or self._local.description
        return found | {"shared_files": self.see_files} if found else None

    @property
    def is_remote(self) -> bool:
        return self.cluster is not self._local

    def preload(self) -> None:
        """Have local workers' libraries load while Snakemake's do."""
        if self._cores != 0 and not (self.is_remote and self.see_files):
            drawing = ["groundwave.products.maps.coverage"] if self._study.mapped else []
            preload([*_ALWAYS_USED, *drawing])

    def _prepare_once(self) -> None:
        with self._guard:
            if not self._is_prepared:
                self._prepare()
            self._is_prepared = True

    def _prepare(self) -> None:
        """Load what the jobs will need, since two importers can deadlock, and leave the probe."""
        self.preload()
        own = (*_ALWAYS_USED, "groundwave.coverage.cautions") if self._cores == 0 else ()
        for name in ("distributed", "groundwave.paths.problems", *own):
            import_module(name)
        studies = self._study.with_scenarios if self.is_remote else []
        sources = [each.config.terrain_sources() for each in studies]
        files = {name for each in studies for name in each.files.every}
        view = tasks.view(sources, files) if self._settings.shared_files == "auto" else {}
        probe = {"sources": [each.model_dump(mode="json") for each in sources], "view": view}
        (self._scratch / tasks.PROBE).write_text(json.dumps(probe))

    def close(self) -> None:
        self.cluster.close()
        self._local.close()

    def run(self, calls: Mapping[Step, Call], competing: int) -> Iterator[Attempt]:
        """Do some steps side by side, and yield each as it ends with its record or its error.

        `competing` is the number of transmitters that have work left, which share the workers.
        """
        left = dict(calls)
        while left:
            self._prepare_once()
            cluster = self._cluster_for(next(iter(left)))
            attempts = [
                Attempt(*each) for each in left.items() if self._cluster_for(each[0]) is cluster
            ]
            if cluster is not self.cluster:
                self._solve_remotely([each for each in attempts if each.step.kind.solves])
            for attempt in self._on_files(cluster, attempts, competing):
                if attempt.was_divided:
                    shutil.rmtree(tasks.parts_folder(attempt.call), ignore_errors=True)
                if not attempt.is_unseen:
                    del left[attempt.step]
                    yield attempt

    def map(
        self, function: str, arguments: Sequence[Sequence[object]]
    ) -> Iterator[tuple[int, Reply]]:
        """Call a function that needs no files, and yield each reply by its index as it comes."""
        with closing(Calls[int](self.cluster)) as running:
            running.start(function, list(enumerate(arguments)))
            yield from running

    def _on_files(
        self, cluster: Cluster, attempts: Sequence[Attempt], competing: int
    ) -> Iterator[Attempt]:
        """Each step is one task. If that finds it long, its parts are mapped, and then joined."""
        sound = [each for each in attempts if not each.error]
        with closing(Calls[Attempt](cluster, self._place(cluster))) as running:

            def start(attempt: Attempt, function: Function, choices: Sequence[object]) -> None:
                calls = [(attempt, (attempt.call, each)) for each in choices]
                running.start(function, calls)

            yield from (each for each in attempts if each.error)
            per_task = self._steps_per_task(cluster, sound, competing)
            competing = max(competing, len(sound))
            limits = [self._limit(cluster, each.step.kind.solves, competing) for each in sound]
            calls = [(each, (each.call, limit)) for each, limit in zip(sound, limits, strict=True)]
            running.start(tasks.run_step, calls, per_task)
            for attempt, reply in self._replies(cluster, running):
                attempt.take(reply)
                if isinstance(reply.value, PartsLeft):
                    shares = self._shares(cluster, attempt, reply.value, competing)
                    attempt.was_divided, attempt.shares_left = True, len(shares)
                    start(attempt, tasks.make_parts, shares)
                elif attempt.shares_left > 1:
                    attempt.shares_left -= 1
                elif attempt.shares_left and not (attempt.error or attempt.is_unseen):
                    attempt.shares_left = 0
                    start(attempt, tasks.run_step, [math.inf])
                else:
                    attempt.record = reply.value
                    yield attempt

    def _steps_per_task(self, cluster: Cluster, attempts: Sequence[Attempt], competing: int) -> int:
        """Pack steps only so far that every thread has a task, and some are left in the queue."""
        if not cluster.threads():  # none has started yet, and they may be many
            return 1
        transmitters = max(1, len({each.step.subject.transmitter for each in attempts}))
        threads = self._expected(cluster.threads()) * transmitters / max(competing, transmitters)
        count = _PACKS_PER_THREAD * threads
        return max(1, min(_MOST_STEPS_IN_TASK, round(len(attempts) / count)))

    def _limit(self, cluster: Cluster, solves: bool, competing: int) -> float:
        if solves and self._settings.batch_size and self.see_files:
            return 0.0
        threads = cluster.threads()
        usual = _LIMIT_WITH_SPARE_WORKERS if self._expected(threads) > competing else _LIMIT_WITHOUT
        return max(usual, _SECONDS_PER_THREAD * threads)

    def _expected(self, threads: int) -> int:
        """Count the threads of Slurm jobs that are still in the queue, too."""
        slurm = self._settings.slurm
        return max(threads, slurm.jobs * slurm.cores if slurm else 1)

    def _shares(
        self, cluster: Cluster, attempt: Attempt, left: PartsLeft, competing: int
    ) -> list[range]:
        """Divide parts among tasks. Neighbours stay together, since they cross the same tiles."""
        parts, threads = left.parts, self._expected(cluster.threads())
        shortest = max(_LIMIT_WITH_SPARE_WORKERS / 2, _SECONDS_PER_THREAD * threads)
        most = _TASKS_PER_THREAD * math.ceil(threads / competing)
        count = max(1, min(len(parts), most, math.ceil(left.seconds / shortest)))
        if attempt.step.kind.solves and self._settings.batch_size:
            count = len(parts)
        edges = [len(parts) * index // count for index in range(count + 1)]
        return [parts[low:high] for low, high in pairwise(edges)]

    def _solve_remotely(self, attempts: Sequence[Attempt]) -> None:
        """Send profiles to the cluster and keep the solutions, which the steps then find done."""
        from groundwave.paths.store import write_sector

        batches = self._packed_batches(attempts)
        while some := list(islice(batches, 2 * _TASKS_PER_THREAD * max(1, self.cluster.threads()))):
            for index, reply in self.map(_SOLVE_BATCH, [[packed] for *_, packed in some]):
                attempt, file, share, _ = some[index]
                attempt.take(reply)
                if not reply.error:
                    write_sector(file, reply.value[0])
                    attempt.remote_seconds += reply.value[1]
                    self._advance(attempt.step.key, share)

    def _packed_batches(
        self, attempts: Sequence[Attempt]
    ) -> Iterator[tuple[Attempt, Path, float, object]]:
        """Yield each unsolved batch, with its step, its file and its share of the step."""
        from groundwave.paths.store import DamagedFileError, Profiles

        if not attempts:
            return
        with closing(Calls[Attempt](self._local, self._place(self._local))) as running:
            running.start(tasks.list_parts, [(each, [each.call]) for each in attempts])
            for attempt, reply in self._replies(self._local, running):
                attempt.take(reply)
                batches = list(filter(None, reply.value or ()))
                try:
                    profiles = Profiles(batches[0].profiles) if batches else None
                    for batch in batches:
                        yield attempt, batch.file, 1 / len(batches), batch.packed(profiles)
                except DamagedFileError as error:
                    attempt.error = error

    def _replies(
        self, cluster: Cluster, running: Calls[Attempt]
    ) -> Iterator[tuple[Attempt, Reply]]:
        """Yield the replies, and act on any that says that its worker does not see the files."""
        for attempt, reply in running:
            if reply.unseen and (cluster is self._local or self._settings.shared_files is True):
                raise cluster.give_up(f"a worker {reply.unseen}; set cluster.shared_files to auto")
            if reply.unseen:
                was_seen, self.see_files = self.see_files, False
                if was_seen:
                    log.info("A worker %s, so the cluster only solves", reply.unseen)
            yield attempt, reply

    def _cluster_for(self, step: Step) -> Cluster:
        """Return the cluster that works on a step's files. Nodes often cannot download."""
        terrain = self._study.of(step.subject.scenario).config.terrain
        is_unsure = self._settings.shared_files == "auto"
        downloads = step.kind.reads_terrain and terrain.downloads and is_unsure
        return self.cluster if self.see_files and not downloads else self._local

    def _place(self, cluster: Cluster) -> Place:
        return Place(self._root, self._scratch, cluster is not self._local)

    def _on_event(self, event: tuple[str, str, float | str]) -> None:
        run, key, content = event
        if not isinstance(content, str):
            if run == self._scratch.name:
                self._advance(key, content)
        elif run in (self._scratch.name, "") and content not in self._said:
            self._said.add(content)
            log.info("%s", content)
