"""The carrying out of a job: its steps go to the workers in rounds, and their files are kept."""

import logging
import os
import stat
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from groundwave.errors import InputError, RunError
from groundwave.stages.workspace import Workspace
from groundwave.workflow.cache import Cache
from groundwave.workflow.fingerprints import code_digest, file_state
from groundwave.workflow.ownership import Ownership
from groundwave.workflow.progress import Progress
from groundwave.workflow.records import Record
from groundwave.workflow.steps import (
    Input,
    Output,
    Paths,
    Step,
    Survivors,
    outputs_in,
    with_needs,
)
from groundwave.workflow.study import Study
from groundwave.workflow.tasks import Call
from groundwave.workflow.workers import Attempt, Workers

log = logging.getLogger(__name__)

_MOST_STEPS_SHOWN = 500  # a line for each of more would bury the warnings, so only the log has it


class Runner:
    """This does each step that is due once, however many jobs and scenarios ask for it.

    A step that fails costs only those that need it. Every job's thread may call `run`.
    """

    def __init__(
        self,
        study: Study,
        steps: Sequence[Step],
        cache: Cache,
        ownership: Ownership,
        workers: Workers,
        progress: Progress,
        on_error: Callable[[Exception, Step], None],
    ) -> None:
        """`steps` are all that the study has, each after its needs."""
        self._study, self._steps, self._cache, self._ownership = study, steps, cache, ownership
        self._workers, self._progress, self._on_error = workers, progress, on_error
        self.reasons: dict[str, str] = {}  # why each step that is due must run, by its key
        for step in steps:
            if step.key not in self.reasons and (reason := cache.reason(step, self.reasons)):
                self.reasons[step.key] = reason
        self.done: set[str] = set()  # the keys of those that this run has finished
        self.reports: list[dict[str, Any]] = []  # of each step that was tried, for the summary
        self.wrote: list[str] = []  # the names of results
        self._guard = threading.Lock()
        self._forced: set[str] = set()
        self._errors: dict[str, Exception] = {}
        self._claims: dict[str, threading.Event] = {}  # each is set when its step has ended
        self._expected: dict[str, Step] = {}  # those that some job is still to do
        self._expected_of: Counter[str] = Counter()  # their number, by transmitter

    def is_missing(self, step: Step) -> bool:
        """Say whether a step is due, and this run has not made it."""
        return step.key in self.reasons and step.key not in self.done

    @property
    def has_work_left(self) -> bool:
        return bool(self._expected)

    @property
    def has_solving_left(self) -> bool:
        with self._guard:
            return any(each.kind.solves for each in self._expected.values())

    def force(self, steps: Iterable[Step]) -> None:
        """Have some steps done afresh, and all that follows from them done again."""
        with self._guard:
            changed = {each.key: "forced" for each in steps if each.key not in self._claims}
            self._forced.update(changed)
            for step in self._steps if changed else ():
                if step.key not in changed and step.key not in self._claims:
                    cause = next((each for each in step.needs if each.key in changed), None)
                    changed |= {step.key: f"follows {cause.kind.name}"} if cause else {}
            self.reasons = changed | self.reasons
            for key in changed:  # so that they stay due if the run ends early
                self._cache.forget(key)

    def expect(self, steps: Iterable[Step]) -> None:
        """Note work that jobs will ask for, to show its progress and to share out the workers."""
        with self._guard:
            new: dict[str, Step] = {}
            for step in steps:
                if self.is_missing(step) and step.key not in self._claims:
                    new.setdefault(step.key, step)
            new = {key: step for key, step in new.items() if key not in self._expected}
            self._expected |= new
            self._expected_of.update(each.subject.transmitter for each in new.values())
        self._progress.expect(new.values())

    def run(self, steps: Iterable[Step]) -> None:
        """Do those of some steps that are due, with any that they need."""
        due = [each for each in with_needs(steps) if self.is_missing(each)]
        self.expect(due)
        for steps in _in_rounds(due):
            ended = threading.Event()
            with self._guard:
                own = [each for each in steps if self._claim(each, ended)]
            try:
                self._run_round(own)
            finally:
                ended.set()
            for step in steps:
                self._claims[step.key].wait()  # another job may have it, for another transmitter
                if error := self._errors.get(step.key):
                    self._on_error(error, step)

    def _claim(self, step: Step, ended: threading.Event) -> bool:
        is_free = step.key not in self._claims
        self._claims.setdefault(step.key, ended)
        return is_free

    def _run_round(self, steps: Sequence[Step]) -> None:
        calls = {}
        for step in steps:
            if not self._can_run(step):
                self._end(step)
            elif error := self._protection_of(step):
                self._fail(step, error, self._report(step))
            else:
                calls[step] = self.call_for(step)
        for attempt in self._workers.run(calls, len(self._expected_of)):
            self._conclude(attempt)

    def _can_run(self, step: Step) -> bool:
        """A step for all the transmitters goes on without those that failed, if any is left."""
        if not any(map(self.is_missing, step.needs)):
            return True
        vital = [each for each in step.inputs.values() if not isinstance(each, Survivors)]
        if any(self.is_missing(each.step) for each in outputs_in(vital)):
            return False
        behind = [s for s in with_needs(step.needs) if s.subject.scenario == step.subject.scenario]
        failed = {each.subject.transmitter for each in behind if self.is_missing(each)}
        return any(each.subject.transmitter not in {"", *failed} for each in behind)

    def _protection_of(self, step: Step) -> InputError | None:
        for path in (f"{self._study.config.output}/{name}" for name in step.results):
            with suppress(OSError):
                if not os.stat(path).st_mode & stat.S_IWUSR:  # noqa: PTH116  (a Path is slow)
                    return InputError(f"{path} is write-protected; move it, or allow writing to it")
        return None

    def call_for(self, step: Step) -> Call:
        """Return a step as a worker is sent it."""
        inputs = {name: self._located(each) for name, each in step.inputs.items()}
        arguments = inputs | dict(step.settings)
        if step.from_records:
            behind = with_needs(step.needs)
            records = {s: None if self.is_missing(s) else self._cache.record(s.key) for s in behind}
            arguments |= step.from_records(records)
        states = {}
        if self._workers.is_remote:
            paths = (self._path_of(each) for each in outputs_in(step.inputs))
            states = {path: file_state(path) for path in paths}
        earlier = [] if step.key in self._forced else self._cache.earlier(step)
        program, batch_size = code_digest(step.kind.code), self._study.config.cluster.batch_size
        work = Workspace(self._cache.scratch / step.key, earlier, program, batch_size)
        quiet = max(1.0, len(self._expected_of) / 20)
        return Call(
            step.kind.function, work, arguments, step.results, states, not step.kind.solves, quiet
        )

    def _located(self, given: Input) -> Any:
        """Return an input with a path in place of each `Output`."""
        if isinstance(given, Output):
            return self._path_of(given)
        if isinstance(given, Paths):
            from groundwave.paths.store import PathFolders

            return PathFolders._make(map(self._located, given))
        if isinstance(given, Survivors):
            made = (
                name
                for name in given
                if not any(self.is_missing(o.step) for o in outputs_in(given[name]))
            )
            return {name: self._located(given[name]) for name in made}
        if isinstance(given, Mapping):
            return {name: self._located(each) for name, each in given.items()}
        return None if given is None else list(map(self._located, given))

    def _path_of(self, output: Output) -> Path:
        step, name = output
        result = next((each for each in step.results if each.rpartition("/")[2] == name), None)
        return self._study.config.output / result if result else self._cache.folder(step.key) / name

    def _conclude(self, attempt: Attempt) -> None:
        step, report = attempt.step, self._report(attempt.step)
        lines = dict.fromkeys(attempt.log)  # each task of a step may say the same
        for level, line in lines:
            log.log(level, "%s", step.about(line))
        warnings = [line for level, line in lines if level == logging.WARNING]
        report["worker_seconds"] = round(attempt.worker_seconds, 4)
        report["seconds"] = round(max(0.0, time.monotonic() - attempt.started), 3)
        try:
            if attempt.error:
                raise attempt.error
            assert attempt.record
            self._keep(step, attempt.record._replace(warnings=warnings))
        except (InputError, RunError, OSError) as error:
            self._fail(step, self._as_users_know(error, step), report)
            return
        report |= {key: each for key, each in attempt.record.notes.items() if key != "tiles_read"}
        if attempt.remote_seconds:
            report["solver_seconds"] = round(report["solver_seconds"] + attempt.remote_seconds, 4)
        report |= {"warnings": list(map(step.about, warnings)), "status": "done"}
        level = logging.INFO if len(self.reasons) <= _MOST_STEPS_SHOWN else logging.DEBUG
        log.log(level, "%s: %.1f s", step.title, report["seconds"])
        self._end(step)

    def _keep(self, step: Step, record: Record) -> None:
        records = (None if self.is_missing(s) else self._cache.record(s.key) for s in step.needs)
        is_whole = all(each and each.is_whole for each in records)
        digests = {name: state.sha256 for name, state in record.results.items()}
        self._ownership.make_way(digests, self._cache.known_digests(step) if digests else {})
        self._cache.install(step.key, record._replace(recipe=step.recipe, is_whole=is_whole))
        self.done.add(step.key)
        self.wrote += step.results

    def _report(self, step: Step) -> dict[str, Any]:
        """Return a step's entry in the summary, to be completed."""
        scenario, transmitter, _, frequency = step.subject
        report = {
            "rule": step.kind.name,
            "transmitter": transmitter or None,
            "frequency": frequency,
        }
        report |= {"scenario": scenario} if scenario else {}
        report |= {"reason": self.reasons[step.key], "status": "failed", "seconds": 0.0}
        self.reports.append(report)
        return report

    def _as_users_know(self, error: Exception, step: Step) -> Exception:
        """Return an error that names a file by its place among the results."""
        scenario, transmitter, *_ = step.subject
        folder = self._study.of(scenario).config.output / transmitter
        message = str(error).replace(str(self._cache.scratch / step.key), str(folder))
        return (InputError if isinstance(error, InputError) else RunError)(message)

    def _fail(self, step: Step, error: Exception, report: dict[str, Any]) -> None:
        report["error"], self._errors[step.key] = str(error), error
        self._on_error(error, step)
        self._end(step)

    def _end(self, step: Step) -> None:
        self._progress.advance(step.key, 1)
        with self._guard:
            if expected := self._expected.pop(step.key, None):
                self._expected_of[expected.subject.transmitter] -= 1
                if not self._expected_of[expected.subject.transmitter]:
                    del self._expected_of[expected.subject.transmitter]


def _in_rounds(steps: Collection[Step]) -> list[list[Step]]:
    """Group steps, which come each after its needs, so that a round needs only earlier rounds.

    A scenario's step also waits for its base's, from which it may take solutions.
    """
    numbers: dict[str, int] = {}
    rounds: defaultdict[int, list[Step]] = defaultdict(list)
    for step in steps:
        before = [*step.needs, *([step.base] if step.base else ())]
        latest = max((numbers.get(each.key, -1) for each in before), default=-1)
        rounds[numbers.setdefault(step.key, latest + 1)].append(step)
    return [rounds[number] for number in sorted(rounds)]
