"""Where tasks go: all to the run's cluster if its workers see the files, and else only solving."""

import json
import logging
import math
import pickle
import secrets
import shutil
import threading
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from typing import Any

from groundwave.cluster.batching import Pace
from groundwave.cluster.client import Cluster
from groundwave.cluster.local import preload
from groundwave.config.cluster import ClusterSettings
from groundwave.errors import ClusterError, InputError, RunError
from groundwave.products.names import WORK
from groundwave.workflow import tasks
from groundwave.workflow.fingerprints import file_state, solver_identity
from groundwave.workflow.job import Job
from groundwave.workflow.rules import SOLVING
from groundwave.workflow.study import Study
from groundwave.workflow.versions import version_checked

log = logging.getLogger(__name__)

# xarray loads dask.array as soon as it makes a variable.
_ALWAYS_USED = "groundwave.workflow.steps.gathering", "groundwave.terrain.extract", "dask.array"
_SECONDS_WORTH_SHARING = 1.0  # a task that takes a share must first open the job's files


class FilesNotSeenError(Exception):
    """A task came back undone, since its worker does not see what the run sees."""


class Workers:
    """The workers of a run, which are safe to use from every job's thread."""

    def __init__(
        self,
        study: Study,
        cores: int,
        cancelled: threading.Event,
        advance: Callable[[str, float], None],
    ) -> None:
        self._study, self._settings, self.advance = study, study.config.cluster, advance
        self._cores = cores  # none if the one worker is to share this process
        place = cores, study.config.output, cancelled, self._on_event
        self.cluster = Cluster(self._settings, *place)
        own = ClusterSettings.model_validate({})
        self._local = self.cluster if self._settings.is_local else Cluster(own, *place)
        self.see_files = self._settings.is_local or self._settings.shared_files is not False
        self.scratch_folder = study.config.output / WORK / ".scratch" / secrets.token_hex(8)
        self._said: set[str] = set()
        self.root = Path.cwd()
        self._left: set[Job] = set()
        self._left_of: Counter[str] = Counter()  # their number, for each transmitter that has any
        self._solves_left = 0

    @property
    def failure(self) -> ClusterError | None:
        return self.cluster.failure or self._local.failure

    @property
    def description(self) -> dict[str, Any] | None:
        found = self.cluster.description or self._local.description
        return found and found | {"shared_files": self.see_files}

    def preload(self) -> None:
        """Have local workers' libraries load while Snakemake's do."""
        if self._cores and (self._settings.is_local or not self.see_files):
            drawing = ["groundwave.products.maps.coverage"] if self._study.mapped else []
            preload([*_ALWAYS_USED, *drawing])

    def import_libraries(self) -> None:
        """Call from the main thread: only it may set a signal, and two importers can deadlock."""
        self.preload()
        own = () if self._cores else (*_ALWAYS_USED, "groundwave.coverage.cautions")
        for name in ("distributed", "groundwave.workflow.ahead", *own):
            import_module(name)
        if self._settings.slurm:
            import_module("dask_jobqueue")

    def prepare(self) -> None:
        """Clear away what killed runs have left, and leave the probe for workers to find."""
        shutil.rmtree(self.scratch_folder.parent, ignore_errors=True)
        self.scratch_folder.mkdir(parents=True)
        sources, files = self._study.config.terrain_sources(), self._study.files.every
        for scenario in self._study.scenarios.values():
            files = files | scenario.files.every
        view = tasks.view(sources, files) if self._settings.shared_files == "auto" else {}
        probe = {"sources": sources.model_dump(mode="json"), "view": view}
        (self.scratch_folder / tasks.PROBE).write_text(json.dumps(probe))

    @contextmanager
    def scratch(self, made: Path | None = None) -> Iterator[Path]:
        """Yield a folder for tasks to write in, where one of a killed run can do no harm.

        It is a new one, unless a task has `made` it. Either is then cleared away.
        """
        if made is None:
            (made := self.scratch_folder / secrets.token_hex(8) / "made").parent.mkdir(parents=True)
            made.mkdir()
        try:
            yield made
        finally:
            try:
                made.parent.rmdir()
            except OSError:
                shutil.rmtree(made.parent, ignore_errors=True)

    def step_of(self, job: Job, has_inputs: bool, **more: Any) -> tasks.Step:
        """Without `has_inputs`, the task that calls the step is to make them all first."""
        arguments: dict[str, Any] = job.inputs | job.params | more
        if sources := arguments.get("sources"):
            arguments["sources"] = sources | {"terrain": sources["terrain"] | self._study.downloads}
        flat = (each for v in job.inputs.values() for each in ([v] if isinstance(v, Path) else v))
        states = {path: file_state(path) for path in flat} if has_inputs else {}
        return tasks.Step(job.rule.step, arguments, list(job.inputs), states)

    def can_chain(self, job: Job) -> bool:
        """Say whether a job can be one task of the cluster's, as each in a chain must."""
        if job.rule.step == SOLVING and self.cluster.batch_size:
            return False
        return self.see_files and not (job.afresh or self._must_download_here(job))

    def _must_download_here(self, job: Job) -> bool:
        """A cluster's nodes often cannot reach the internet."""
        is_unsure = self._settings.shared_files == "auto" and self._local is not self.cluster
        return job.rule.downloads and self._study.config.terrain.downloads and is_unsure

    def make(self, job: Job, made: Path, **more: Any) -> dict[str, Any]:
        """Have a step write a job's files in `made`, and return its notes."""
        step, is_local = self.step_of(job, True, into=made, **more), self._must_download_here(job)
        call = job.name, step.name, step.arguments, step.states
        cluster = self._cluster_for(is_local)
        spare, pace = self.spare(cluster), Pace.of(cluster.threads())

        def do(*choices: dict[str, Any]) -> list[Any]:
            own = [each | {"quiet": pace.longest / 2} for each in choices]
            return self.on_files(job, tasks.run_step, call, own, is_local)

        worth_sharing = max(_SECONDS_WORTH_SHARING, pace.shortest)
        (result,) = do({"patience": worth_sharing if spare > 1 else math.inf})
        if isinstance(result, tasks.PartsLeft):
            parts, spare = result.parts, self.spare(self._cluster_for(is_local))
            worthwhile = math.ceil(result.seconds / worth_sharing)
            count = max(1, min(spare, len(parts), worthwhile))
            # Neighbouring parts stay together, since they cross the same tiles.
            edges = [len(parts) * index // count for index in range(count + 1)]
            do(*({"share": parts[low:high]} for low, high in pairwise(edges)))
            (result,) = do({})
        return dict(result or {})

    def spare(self, cluster: Cluster) -> int:
        """Return a cluster's threads for each transmitter that still has work."""
        return math.ceil(cluster.threads() / max(1, len(self._left_of)))

    def on_files(
        self,
        job: Job,
        function: Callable[..., Any],
        arguments: tuple[Any, ...],
        choices: Collection[dict[str, Any]] = ({},),
        is_local: bool = False,
    ) -> list[Any]:
        """Call a function where the files are, once for each choice of keywords, all at once."""
        while True:
            cluster = self._cluster_for(is_local)
            futures = [self.submit(cluster, job, function, arguments, each) for each in choices]
            try:
                return [self.collect(cluster, job, future) for future in futures]
            except FilesNotSeenError:
                continue
            finally:
                for future in futures:
                    future.release()

    def submit(
        self,
        cluster: Cluster,
        job: Job,
        function: Callable[..., Any],
        arguments: tuple[Any, ...],
        keywords: dict[str, Any],
        needs_files: bool = True,
    ) -> Any:
        call = self.place(cluster) if needs_files else None, function, arguments, keywords
        return self.send(cluster, job.rule.name, job.priority, (tasks.perform, call))

    def collect(self, cluster: Cluster, job: Job, future: Any) -> Any:
        """Wait for a task that was submitted, and `accept` its reply."""
        return self.accept(cluster, job, self.receive(cluster, future))

    def place(self, cluster: Cluster) -> tasks.Place:
        return tasks.Place(self.root, self.scratch_folder, cluster is not self._local)

    def send(self, cluster: Cluster, label: str, priority: int, call: tuple[Any, Any]) -> Any:
        """Start a function on its arguments, if the worker has our version."""
        return cluster.submit(label, priority, pickle.loads, version_checked(pickle.dumps(call)))

    def receive(self, cluster: Cluster, future: Any) -> Any:
        """Wait for a call that was sent, and return its value."""
        found, pickled = cluster.result(future)
        if found != solver_identity():
            raise cluster.give_up(
                f"a worker has {found} and this run has {solver_identity()};"
                " install the same version on every worker, and restart them"
            )
        return pickle.loads(pickled)

    def accept(self, cluster: Cluster, job: Job, reply: tasks.Reply) -> Any:
        """Log what a task logged, and return its value or raise its error."""
        job.count("worker_seconds", reply.seconds)
        whose = " in ".join(filter(None, (job.transmitter, job.id.scenario)))
        for level, line in reply.log:
            log.log(level, "%s", f"{whose}: {line}" if whose else line)
        if reply.unseen and (cluster is self._local or self._settings.shared_files is True):
            raise cluster.give_up(f"a worker {reply.unseen}; set cluster.shared_files to auto")
        if reply.unseen:
            was_seen, self.see_files = self.see_files, False
            if was_seen:
                log.info("A worker %s, so the cluster only solves", reply.unseen)
            raise FilesNotSeenError
        if reply.error:
            public = self._study.folder_of(job.id)
            message = tasks.without_scratch(str(reply.error), self.scratch_folder, public)
            raise (InputError if isinstance(reply.error, InputError) else RunError)(message)
        return reply.value

    def expect(self, jobs: Collection[Job]) -> None:
        self._left = set(jobs)
        self._left_of = Counter(filter(None, (job.transmitter for job in jobs)))
        self._solves_left = sum(job.rule.step == SOLVING for job in jobs)

    def has_done(self, job: Job) -> None:
        """Give a cluster back as soon as none of the jobs that are left can use it."""
        if job in self._left:
            self._left.remove(job)
            self._solves_left -= job.rule.step == SOLVING
            if name := job.transmitter:
                self._left_of[name] -= 1
                if not self._left_of[name]:
                    del self._left_of[name]
        if not (self._settings.is_local or (self._left if self.see_files else self._solves_left)):
            self.cluster.close()

    def close(self) -> None:
        self.cluster.close()
        self._local.close()
        shutil.rmtree(self.scratch_folder, ignore_errors=True)

    def _cluster_for(self, is_local: bool) -> Cluster:
        return self.cluster if self.see_files and not is_local else self._local

    def _on_event(self, event: Any) -> None:
        run, job, content = event
        if run == self.scratch_folder.name and not isinstance(content, str):
            self.advance(job, content)
        elif run in (self.scratch_folder.name, "") and content not in self._said:
            self._said.add(content)
            log.info("%s", content)
