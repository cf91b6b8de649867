"""One run of the workflow: it carries out the jobs that Snakemake starts, and sums them up."""

import logging
import os
import shutil
import signal
import threading
import time
from collections.abc import Collection, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from groundwave import __version__
from groundwave._atomic import PARTIAL_PREFIX, link_all, link_into_place
from groundwave.errors import CancelledError, ClusterError, InputError, RunError, explained
from groundwave.workflow.job import Job
from groundwave.workflow.journal import Journal
from groundwave.workflow.lock import lock_folder
from groundwave.workflow.manifest import Manifest
from groundwave.workflow.progress import Progress
from groundwave.workflow.published import Published
from groundwave.workflow.rules import RULES, SOLVING
from groundwave.workflow.sharing import Sharing
from groundwave.workflow.standing import Standing
from groundwave.workflow.study import Study
from groundwave.workflow.summary import Summary
from groundwave.workflow.workers import Workers

if TYPE_CHECKING:  # a run with nothing to do must not wait for these
    from groundwave.workflow.ahead import Ahead
    from groundwave.workflow.chains import Done

log = logging.getLogger(__name__)

MOST_CORES = 1024
_RULE_ORDER = {name: index for index, name in enumerate(RULES)}


class Run:
    """Call `hold`, then `perform` for each of `jobs` that has a reason, and then `finish`."""

    def __init__(
        self, study: Study, cores: int, journal: Journal, owns_process: bool = False
    ) -> None:
        self.study, self.cores, self._journal = study, cores, journal
        self._output = study.config.output
        self.manifest = Manifest(self._output)
        self.jobs: dict[str, Job] = {}  # those in Snakemake's graph, each after its needs
        self.touched: set[str] = set()  # the jobs whose files Snakemake gives a new time
        self._outcome = Summary()
        self._cancelled = threading.Event()
        self._progress = Progress(study.radial_count)
        processes = 0 if owns_process and study.is_small else cores
        self.workers = Workers(study, processes, self._cancelled, self._progress.advance)
        self.is_held, self._held = False, ExitStack()  # the lock and the signals
        self._guard = threading.Lock()
        self._has_begun = self._is_prepared = self._is_tidy = False
        self._ahead: Ahead | None = None
        self._standing: list[str] = []  # the jobs' names, if Snakemake was not needed
        self._published, self._sharing = Published(self._output), Sharing(study)
        study.warnings = journal.warnings
        self._order = {each.folder: n for n, each in enumerate(study.config.transmitters)}

    @property
    def has_stopped(self) -> bool:
        """Whether a job has failed, or the user has interrupted."""
        return bool(self._outcome.errors) or self._cancelled.is_set()

    @property
    def errors(self) -> list[BaseException]:
        return list(self._outcome.errors.values())

    def cancel(self) -> None:
        self._cancelled.set()

    def hold(self) -> None:
        """Take the output folder, which no other run can then change."""
        if not self.is_held:
            self._held.enter_context(lock_folder(self._output))
            self.is_held, self.manifest = True, Manifest(self._output)
            self._published = Published(self._output)

    def open_log(self) -> None:
        if not self._journal.path:
            self._journal.open(self._output)
            log.debug("groundwave %s, cores: %d", __version__, self.cores)

    def is_up_to_date(self) -> bool:
        self._standing = self.manifest.jobs_if_current(self.study.key())
        return bool(self._standing)

    def abandoned(self) -> dict[str, list[Path]]:
        # A run makes only what is wanted, so once there are none there will be none.
        if self._is_tidy:
            return {}
        found = self.manifest.abandoned(self.study.every_result, self._published.paths)
        self._is_tidy = self.is_held and not found
        return found

    def rank(self, job: Job) -> tuple[int, int, float]:
        """Order jobs by transmitter, so that the first is finished while the last is begun."""
        place = self._order.get(job.transmitter or "", len(self._order))
        return place, _RULE_ORDER[job.rule.name], job.frequency or 0

    def get_ready(self, jobs: Collection[Job]) -> None:
        """Check what jobs will need, and take over Ctrl-C, which Snakemake may since have taken."""
        if due := [job for job in jobs if job.reason]:
            self._check_inputs(due)
            self.workers.import_libraries()
            is_main = threading.current_thread() is threading.main_thread()
            for number in (signal.SIGINT, signal.SIGTERM) if is_main else ():
                self._held.callback(signal.signal, number, signal.signal(number, self._interrupt))

    def _check_inputs(self, due: Collection[Job]) -> None:
        """Fail once, and before any work, if the population cannot be used."""
        try:
            for scenario in {job.id.scenario for job in due if job.rule.name == "count_served"}:
                if (config := self.study.of(scenario).config).population:
                    from groundwave.service.population_size import check_population  # slow to load

                    check_population(config)
        except InputError as error:
            raise RunError(self.fail(error)) from None

    def start_early(self, jobs: Collection[Job]) -> None:
        """Send a new transmitter's jobs to the cluster, while Snakemake is still finding others."""
        if not any(job.reason and not job.needs and job.rule.downloads for job in jobs):
            return
        if not self._is_prepared:
            self.get_ready(jobs)
            self._prepare()
        self._offer([job for job in jobs if job.reason], is_settled=False)

    def _offer(self, due: Collection[Job], is_settled: bool) -> None:
        for job in due:
            job.priority = -self.rank(job)[0]
        if self._ahead:
            self._ahead.offer(sorted(due, key=lambda job: -job.priority), is_settled)

    def perform(self, job: Job, failed: dict[str, str] | None = None) -> None:
        """Carry out a job. `failed` names transmitters that a job for them all must leave out."""
        try:
            if self.study.goes_ahead and not self._cancelled.is_set():
                self._begin()
                if self._ahead and (chain := self._ahead.chain_of(job)):
                    chain.hand_over(lambda each, done: self._perform(each, done=done))
        except Exception as error:  # the job that it belongs to reports it, or meets it again
            log.debug("the chain of %s is cut short: %r", job.title, error)
        if "error" in job.record:
            raise RunError(job.record["error"])
        if not job.is_done:
            self._perform(job, failed)

    def _perform(
        self, job: Job, failed: dict[str, str] | None = None, done: "Done | None" = None
    ) -> None:
        started = time.monotonic() - (done.seconds if done else 0.0)
        record, job.priority = self._outcome.start(job), -self.rank(job)[0]
        try:
            if self._cancelled.is_set():
                raise CancelledError
            self._begin()
            more: dict[str, Any] = {"kept": job.kept} | ({"failed": failed} if failed else {})
            if job.rule.sums_up:
                more |= self._current().summed_up(job)
            with (
                self._sharing.turn(job),
                self._journal.of_job(job.log) as warnings,
                self.workers.scratch(done.made if done else None) as made,
            ):
                log.debug("%s starts: %s", job.title, record["reason"])
                if job.afresh:
                    shutil.rmtree(job.kept, ignore_errors=True)
                notes = self._adopt(job, done) if done else self._make(job, made, more)
                self._install(job, made, notes | {"warnings": warnings}, whole=not failed)
                notes.pop("tiles_read", None)
                record.update(notes, warnings=warnings, status="done")
        except Exception as error:
            cause = CancelledError() if self._cancelled.is_set() else error
            record["error"] = self.fail(cause, job)
            with suppress(OSError), job.log.open("a", encoding="utf-8") as file:
                print("ERROR", record["error"], file=file)
            raise RunError(record["error"]) from None
        finally:
            record["seconds"] = round(time.monotonic() - started, 3)
        self._progress.advance(job.name, 1)
        log.info("%s: %.1f s", job.title, record["seconds"])
        with self._guard:
            self.workers.has_done(job)

    def _adopt(self, job: Job, done: "Done") -> dict[str, Any]:
        """Return the notes of a job that was done ahead, once any solving that it left is done."""
        from groundwave.workflow.solving import solve

        value = self.workers.accept(self.workers.cluster, job, done.reply)
        if job.rule.step == SOLVING:
            return solve(job, self.workers, done.made, begun=value)
        return dict(value or {})

    def _make(self, job: Job, made: Path, more: dict[str, Any]) -> dict[str, Any]:
        if job.rule.step == SOLVING:
            from groundwave.workflow.solving import solve

            return solve(job, self.workers, made, self._sharing.kept_by_others(job))
        if twin := self._sharing.twin(job, self._finished()):
            for path in twin.folder.glob("[!.]*"):
                shutil.copyfile(path, made / path.name)  # a link would share its time stamp
            return self.manifest.notes(twin.name) | {"taken_from": twin.name}
        if job.lists_tiles:
            read = self.manifest.tiles_read(job.behind())
            files = self.study.of(job.id.scenario).files
            more["sha256"] = files.as_read(job.params["sha256"], read)
        return self.workers.make(job, made, **more)

    def _finished(self) -> Iterator[Job]:
        yield from self._outcome.done()
        yield from (each for each in self.jobs.values() if not each.reason)

    def fail(self, error: BaseException, job: Job | None = None) -> str:
        """Report an error, once however many jobs it stops, and return its message."""
        message, errors = explained(error), self._outcome.errors
        with self._guard:
            known = message in map(explained, errors.values())
            errors[job] = error
        shared = job is None or isinstance(error, ClusterError | CancelledError)
        if not (shared and known):
            log.debug("details:", exc_info=error)
            log.error("%s", message if shared or not job else f"{job.title}: {message}")
        return message

    def tidy(self) -> list[str]:
        """Remove the abandoned results, and return all that this run has removed."""
        if self.abandoned():
            removed = self.manifest.retire(self.study.every_result, self._published.paths)
            self._outcome.removed += map(str, removed)
        return self._outcome.removed

    def finish(self) -> int:
        """Close everything, say what was done, and return the exit status."""
        with self._held:
            return self._finish()

    def _finish(self) -> int:
        if self._cancelled.is_set():  # between two jobs, neither will have said so
            self.fail(CancelledError())
        try:
            if self._outcome.errors and not (self._cancelled.is_set() or self.workers.failure):
                self._serve_survivors()
            if self.jobs:
                self._stamp()
            self._note_published()
            self.study.fingerprints.remember()
            self.manifest.ownership.close()
        except (OSError, KeyboardInterrupt) as error:
            self.fail(error)
        finally:
            if self._ahead:
                self._ahead.close()
            self.workers.close()
            self._progress.close()
        stale, last = list(map(str, self._published.stale())), self._journal.latest(self._output)
        is_news = last.get("status") != "done" or last.get("stale") != stale
        if not (self._journal.path or self._outcome.removed or self._outcome.errors or is_news):
            return 0
        self.open_log()
        current = self._current()
        for warning in current.cautions() if self._outcome.done() else ():
            log.warning("%s", warning)
        self.manifest.ownership.warn()
        entries = {name: self.manifest.entry(name) for name in self.jobs or self._standing}
        warnings = current.warnings() + self._journal.warnings
        facts = {"output": str(self._output), "cluster": self.workers.description, "stale": stale}
        facts["set_aside"] = list(map(str, self.manifest.ownership.set_aside))
        return self._outcome.report(self._journal, facts, warnings, entries)

    def _begin(self) -> None:
        if self._has_begun:
            return
        with self._guard:
            if not self._has_begun:
                self.open_log()
                self._note_published()
                self.manifest.stamp((), (), None)
                for folder in self.study.results_by_folder:
                    for leftover in folder.glob(f"{PARTIAL_PREFIX}*"):
                        leftover.unlink()
                self._prepare()
                due = [job for job in self.jobs.values() if job.reason]
                self.workers.expect(due)
                self._offer(due, is_settled=True)
                self._progress.start(sorted(due, key=self.rank))
                self._has_begun = True

    def _prepare(self) -> None:
        if not self._is_prepared:
            self.workers.prepare()
            if self.study.goes_ahead:
                from groundwave.workflow.ahead import Ahead

                self._ahead = Ahead(self.study, self.workers, self.manifest)
            self._is_prepared = True

    def _install(self, job: Job, made: Path, notes: dict[str, Any], whole: bool) -> None:
        """Move a job's files to its output, and link those that are results into their places."""
        names = {name for name in os.listdir(made) if name[0] != "."}  # noqa: PTH208
        results = [path for path in self._results_of(job) if path.name in names]
        job.folder.parent.mkdir(parents=True, exist_ok=True)
        if results:  # first, since an edited result may be the very file of the job's old output
            self.manifest.ownership.make_way({path: made / path.name for path in results})
        self.manifest.expect(job, results)
        try:
            made.replace(job.folder)  # Snakemake may have made it, but then it is empty
        except OSError:
            shutil.rmtree(job.folder, ignore_errors=True)
            made.replace(job.folder)
        staged = [job.folder / name for name in sorted(names)]
        if results:
            link_all(job.folder, results[0].parent, [path.name for path in results])
        self._outcome.wrote += map(str, results)
        self._outcome.removed += map(str, self.manifest.record(job, results + staged, notes, whole))

    def _results_of(self, job: Job) -> list[Path]:
        return self.study.results_by_folder.get(self.study.folder_of(job.id), [])

    def _stamp(self) -> None:
        # Snakemake deletes the files of a job that is cut off, even if it was only publishing them.
        for job in self.jobs.values() if self.has_stopped else ():
            for path in self._results_of(job) if job.name in self.touched else ():
                if (job.folder / path.name).exists() and not path.exists():
                    link_into_place(job.folder / path.name, path)
        files = (self.manifest.entry(name).get("files", ()) for name in self.jobs)
        covered = {name for each in files for name in each} >= set(self.study.every_result.values())
        done = self._outcome.done()
        left = any(job.reason and job not in done for job in self.jobs.values())
        is_whole = covered and not (left or self.has_stopped or self.abandoned())
        touched = [n for n in self.touched if not self.jobs[n].reason or self.jobs[n] in done]
        self.manifest.stamp(self.jobs, touched, self.study.key() if is_whole else None)

    def _serve_survivors(self) -> None:
        """Make the area, network, tables and report from the transmitters that did not fail."""
        broken = {job: explained(error) for job, error in self._outcome.errors.items() if job}
        for job in self.jobs.values():
            causes = {need: broken[need] for need in job.needs if need in broken}
            if not causes or job in broken:
                continue
            failed = {need.transmitter or "": message for need, message in causes.items()}
            survivors = {need.transmitter for need in job.needs} - {None, *failed}
            is_foreign = any(need.id.scenario != job.id.scenario for need in causes)
            if job.transmitter or "" in failed or not survivors or job.rule.needs_all or is_foreign:
                broken[job] = next(iter(causes.values()))
                continue
            try:
                self.perform(job, failed)
            except RunError as error:
                broken[job] = str(error)

    def _current(self) -> Standing:
        done, jobs = self._outcome.done(), sorted(self.jobs.values(), key=self.rank)
        names = [job.name for job in jobs if job in done or not job.is_outdated] or self._standing
        return Standing(self.study, self.jobs, {name: self.manifest.entry(name) for name in names})

    def _note_published(self) -> None:
        key, wanted = None, self.study.every_result.values()
        with suppress(InputError):  # a file is missing, so nothing can be vouched for
            key = self.study.key()
        self._published.update(key, wanted, self._current().files().intersection(wanted))

    def _interrupt(self, *_: object) -> None:
        self.cancel()
        raise KeyboardInterrupt
