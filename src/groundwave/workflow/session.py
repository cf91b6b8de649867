"""One run of a study, from taking its output folder to writing its summary."""

import logging
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from pathlib import Path

from groundwave import __version__
from groundwave._atomic import PARTIAL_PREFIX
from groundwave.errors import CancelledError, InputError, RunError, explained
from groundwave.workflow.cache import Cache
from groundwave.workflow.findings import Findings, findings_of, joint_warnings
from groundwave.workflow.journal import Journal
from groundwave.workflow.lock import lock_folder
from groundwave.workflow.ownership import Ownership
from groundwave.workflow.plan import steps_of
from groundwave.workflow.progress import Progress
from groundwave.workflow.published import Published
from groundwave.workflow.records import Record
from groundwave.workflow.runner import Runner
from groundwave.workflow.steps import Records, Step, with_needs
from groundwave.workflow.study import Study
from groundwave.workflow.summary import Outcome
from groundwave.workflow.takeover import take_over
from groundwave.workflow.workers import Workers

log = logging.getLogger(__name__)

_WHOLE_STUDY = "."  # the name of its record in the cache, which no step can have


class Session:
    """Snakemake's jobs each do their work within `job`. Whoever started the run calls `finish`."""

    def __init__(
        self, study: Study, cores: int | None, journal: Journal, owns_process: bool = False
    ) -> None:
        """With no `cores` it uses all. If it `owns_process`, a small study needs no other."""
        self.study, self._journal, self._output = study, journal, study.config.output
        study.warnings = journal.warnings
        self.cache, self.ownership = Cache(self._output), Ownership(self._output)
        self.outcome, self._cancelled = Outcome(), threading.Event()
        self._progress, self._guard = Progress(), threading.Lock()
        cores = 0 if owns_process and study.is_small else cores
        scratch, advance = self.cache.scratch, self._progress.advance
        self.workers = Workers(study, cores, scratch, self._cancelled, advance)
        self.is_held, self._held = False, ExitStack()
        self._has_begun, self._jobs_running = False, 0

    @cached_property
    def steps(self) -> list[Step]:
        return steps_of(self.study)

    @cached_property
    def runner(self) -> Runner:
        return self._runner_of(self.steps, self.outcome.fail)

    def _runner_of(self, steps: list[Step], on_error: Callable[[Exception, Step], None]) -> Runner:
        return Runner(
            self.study, steps, self.cache, self.ownership, self.workers, self._progress, on_error
        )

    def is_up_to_date(self) -> bool:
        """Say whether a run has finished this very study, and all its files are still intact."""
        return self.cache.is_done(self.study.key)

    def abandoned(self) -> list[str]:
        """Return the names of results that the configuration no longer asks for."""
        return sorted(set(Published(self._output).names) - set(self.study.results))

    def cancel(self) -> None:
        self._cancelled.set()

    def hold(self) -> None:
        """Take the output folder, which no other run can then change."""
        if not self.is_held:
            self._held.enter_context(lock_folder(self._output))
            self.is_held = True
            take_over(self._output, self.ownership)

    def open_log(self) -> None:
        if not self._journal.path:
            self._journal.open(self._output)
            log.debug("groundwave %s", __version__)

    @contextmanager
    def job(self, expected: Iterable[Step], log_file: Path) -> Iterator[Runner]:
        """Yield the runner to a job. `expected` are the steps that all the run's jobs will do.

        A step's failure is reported, and does not end the job. Any other error ends the run.
        """
        try:
            with self._guard:
                self._jobs_running += 1
                if self._cancelled.is_set():
                    raise CancelledError
                if self.outcome.fatal_error:
                    raise self.outcome.fatal_error
                if not self._has_begun:
                    self._begin(list(expected))
            with self._journal.of_job(log_file):
                yield self.runner
        except Exception as error:
            cause = CancelledError() if self._cancelled.is_set() else error
            self.outcome.fail(cause)
            raise RunError(explained(cause)) from None
        finally:
            with self._guard:
                self._jobs_running -= 1
                self._release_workers()

    @contextmanager
    def without_snakemake(self) -> Iterator[None]:
        """Hold the folder and the cluster for work that iterates, and so can be no rule."""
        with self._held:
            self.hold()
            self._held.callback(self.cache.clear_own_scratch)
            self._held.callback(self._progress.close)
            self._held.callback(self.workers.close)
            self.cache.prepare()
            yield

    def make(self, step: Step) -> Path:
        """Do a step that is none of the study's own. Return its folder, or raise its error."""

        def stop(error: Exception, _: Step) -> None:
            raise error

        self._runner_of(steps := with_needs([step]), stop).run(steps)
        self.cache.remember({each.name: each.key for each in steps})
        return self.cache.folder(step.key)

    def _begin(self, expected: Sequence[Step]) -> None:
        assert self.is_held
        self.open_log()
        self._has_begun = True
        self.cache.prepare()
        self.cache.forget(self.cache.last_key(_WHOLE_STUDY))
        self.cache.forget(self.study.key)
        self._note_published()
        for folder in {name.rpartition("/")[0] for name in self.study.results}:
            for leftover in (self._output / folder).glob(f"{PARTIAL_PREFIX}*"):
                leftover.unlink()
        if due := list(filter(self.runner.is_missing, expected)):
            self._check_inputs(due)
        self.runner.expect(due)

    def _check_inputs(self, due: Sequence[Step]) -> None:
        """Fail once, and before any work, if a file has changed or a population cannot be used."""
        if name := self.study.fingerprints.first_changed():
            raise InputError(f"{name} changed as the run began; make it first, and then run again")
        for scenario in {each.subject.scenario for each in due if each.settings.get("population")}:
            from groundwave.service.population_size import check_population  # slow to load

            check_population(self.study.of(scenario).config)

    def _release_workers(self) -> None:
        """Give a cluster back as soon as nothing that is left can use it."""
        if self._jobs_running or not self._has_begun:
            return
        if self.outcome.fatal_error or not self.runner.has_work_left:
            self.workers.close()
        elif not (self.workers.see_files or self.runner.has_solving_left):
            self.workers.cluster.close()

    def tidy(self) -> None:
        """Remove the abandoned results. If all the rest stand, enter the whole study as done."""
        for name in self.abandoned():
            self.ownership.remove(name)
            self.outcome.removed.append(str(self._output / name))
        records = self._records()
        whole = [each for each in records.values() if each and each.is_whole]
        if len(whole) == len(records):
            results = {name: state for each in whole for name, state in each.results.items()}
            files = {name: size for each in whole for name, size in each.files.items()}
            findings = findings_of(self.study, records)._asdict()
            self.cache.enter(self.study.key, Record(results, files, findings))

    def finish(self) -> int:
        """Close everything, say what was done, and return the exit status."""
        with self._held:
            if self._cancelled.is_set():  # between two jobs, neither will have said so
                self.outcome.fail(CancelledError())
            self.workers.close()
            self._progress.close()
            if not (self.is_held and self._has_news()):
                return self.outcome.exit_status
            try:
                self._keep_records()
            except OSError as error:
                self.outcome.fail(error)
            return self._report()

    def _has_news(self) -> bool:
        """Plain Snakemake may have been asked for nothing of ours, or only for a summary."""
        if self._journal.path or self.outcome.errors:
            return True
        last = self._journal.latest(self._output)
        was_clean = last.get("status") == "done" and not last.get("stale")
        return not was_clean and self._whole_record() is not None

    def _keep_records(self) -> None:
        self.open_log()
        self._note_published()
        self.study.fingerprints.remember()
        self.cache.note_new_times()
        if self._has_begun:
            keys = {each.name: each.key for each in self.steps}
            self.cache.keep_only(keys | {_WHOLE_STUDY: self.study.key})
            self.ownership.close()

    def _report(self) -> int:
        if self._has_begun:
            self.outcome.steps = self.runner.reports
            self.outcome.wrote = [str(self._output / name) for name in self.runner.wrote]
            for warning in joint_warnings(self.study, self._records()) if self.runner.done else ():
                log.warning("%s", warning)
        self.ownership.warn()
        facts = {
            "output": str(self._output),
            "cluster": self.workers.description,
            "stale": list(map(str, Published(self._output).stale())),
            "set_aside": list(map(str, self.ownership.set_aside)),
        }
        return self.outcome.report(self._journal, facts, self._findings())

    def _whole_record(self) -> Record | None:
        with suppress(InputError):  # a file is missing, so nothing can be vouched for
            return self.cache.record(self.study.key) if self.is_up_to_date() else None
        return None

    def _records(self) -> Records:
        runner, cache = self.runner, self.cache
        return {s: None if runner.is_missing(s) else cache.record(s.key) for s in self.steps}

    def _findings(self) -> Findings:
        if whole := self._whole_record():
            return Findings(**whole.notes)
        return findings_of(self.study, self._records()) if self._has_begun else Findings()

    def _note_published(self) -> None:
        """Enter the results that the study asks for, and which of them match it."""
        if self._whole_record():
            current = self.study.results
        else:
            records = ((s, self.cache.record(s.key)) for s in self.steps) if self._has_begun else ()
            current = [
                name
                for step, record in records
                for name in (record.results if record else ())
                if name not in self.cache.faults(step.key)
            ]
        Published(self._output).update(self.study.results, current)
