"""One run of the workflow: what the Snakefile's rules call, and what they share."""

import logging
import signal
import threading
import time
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial
from importlib import import_module
from typing import IO, Any

from groundwave import __version__
from groundwave._atomic import PARTIAL_PREFIX
from groundwave._memory import keep_freed_memory
from groundwave.cluster.client import Cluster
from groundwave.config.study import Config
from groundwave.errors import CancelledError, FolderBusyError, InputError, RunError, explained
from groundwave.workflow.fingerprints import FileFingerprints
from groundwave.workflow.journal import Journal, Progress
from groundwave.workflow.ledger import Ledger
from groundwave.workflow.lock import lock_folder
from groundwave.workflow.plan import CLUSTER_STEPS, WORK_FOLDER, Step, plan
from groundwave.workflow.processes import StepProcesses
from groundwave.workflow.summary import SUMMARY_VERSION, closing_lines

log = logging.getLogger(__name__)

_BARS = {"extract": "Profiles extracted", "solve": "Radials solved"}
_PATHS_BAR = "Receivers solved"
_STEPS_BAR = "Steps done"
_PRELOADED = (
    ("extract", "groundwave.workflow.extracting"),
    ("gather", "xarray"),
    ("gather", "groundwave.workflow.gathering"),
    ("gather", "groundwave.solver.path:warm_up"),
    ("draw", "groundwave.products.maps.coverage"),
)


class Run:
    """Call `survey`, which writes nothing, then `begin`, `perform` each step, and `finish`."""

    def __init__(self, config: Config, cores: int, journal: Journal) -> None:
        self.config = config
        self.cores = cores
        self.ledger = Ledger(config.output)
        self.steps: dict[str, Step] = {}
        self.reasons: dict[str, str] = {}
        self._journal = journal
        self._input_warnings: list[str] = []
        self._fingerprints = FileFingerprints(config.output / WORK_FOLDER / "fingerprints.json")
        self._cancelled = threading.Event()
        self._cluster = Cluster(config.cluster, cores, config.output, self._cancelled)
        self._lock: IO[str] | None = None
        self._processes: StepProcesses | None = None
        self._cores_each = cores
        self._progress = Progress({})
        self._guard = threading.Lock()
        self._loader = threading.Thread(target=self._load_solver)
        self._cluster_users: set[str] = set()
        self._records: dict[str, dict[str, Any]] = {}
        self._errors: dict[Step | None, BaseException] = {}
        self._wrote: list[str] = []
        self._removed: list[str] = []

    @property
    def stopped(self) -> bool:
        """Whether a step has failed, or the user has interrupted."""
        return bool(self._errors) or self._cancelled.is_set()

    def hold(self) -> None:
        """Take the output folder, and start the log."""
        self._lock = lock_folder(self.config.output)
        self._journal.open(self.config.output)
        log.debug("groundwave %s, cores: %d", __version__, self.cores)

    def survey(self) -> None:
        self.steps = {step.name: step for step in plan(self.config, self._fingerprints)}
        self.reasons = self.ledger.reasons(self.steps.values())
        self._input_warnings = list(self._journal.warnings)

    def prepare(self) -> None:
        """Get ready for the steps. The sooner, the more of their loading it hides."""
        if self._processes:
            return
        if not self._lock:
            self.hold()
            if self.ledger.reasons(self.steps.values()) != self.reasons:
                raise FolderBusyError(f"another run has just changed {self.config.output}")
        due = [self.steps[name] for name in self.reasons]
        for folder in {path.parent for step in self.steps.values() for path in step.outputs}:
            for leftover in folder.glob(f"{PARTIAL_PREFIX}*"):
                leftover.unlink()
        self._cluster_users = {step.name for step in due if step.module == CLUSTER_STEPS}
        rules = [step.rule for step in due]
        totals = {bar: rules.count(rule) * self.config.radials.count for rule, bar in _BARS.items()}
        totals[_PATHS_BAR] = sum(len(step.arguments.get("heights", ())) for step in due)
        self._progress = Progress(totals | {_STEPS_BAR: len(due)})
        # One transmitter's steps mostly follow one another. Each spreads over its share of cores.
        limit = min(self.cores, max(1, len({step.folder for step in due} - {None})))
        self._cores_each = self.cores // limit
        preload = [name for rule, name in _PRELOADED if rule in rules and self.cores > 1]
        assert self._journal.file
        self._processes = StepProcesses(limit, self._journal.file, preload)

    def begin(self) -> None:
        """Call from the main thread once Snakemake has started, and so has set its own signals."""
        self.prepare()
        if self._cluster_users:
            if self.config.cluster.slurm:
                import_module("dask_jobqueue")  # sets a signal too, which no other thread may
            self._loader.start()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._interrupt)

    def perform(self, name: str, failed: dict[str, str] | None = None) -> None:
        """Carry out a step. `failed` names transmitters that a step for them all must leave out."""
        step, started = self.steps[name], time.monotonic()
        record = self._records[name] = {
            "rule": step.rule,
            "transmitter": step.folder,
            "frequency": step.frequency,
            "reason": self.reasons.get(name, "forced"),
            "status": "failed",
        }
        try:
            if self._cancelled.is_set():
                raise CancelledError
            if self._cluster.failure and step.rule.startswith("extract"):
                raise self._cluster.failure
            log.debug("%s starts: %s", step.title, record["reason"])
            self.ledger.expect(step)
            notes = self._carry_out(step, failed)
            self._removed += map(str, self.ledger.record(step, notes, complete=not failed))
            self._wrote += map(str, self.ledger.results(name))
            record.update(notes, status="done")
        except Exception as error:
            cause = CancelledError() if self._cancelled.is_set() else error
            record["error"] = self.fail(cause, step)
            raise RunError(record["error"]) from None
        finally:
            record["seconds"] = round(time.monotonic() - started, 3)
            self._leave_cluster(step)
        self._progress.advance(_STEPS_BAR, 1)
        log.info("%s: %.1f s", step.title, record["seconds"])

    def fail(self, error: BaseException, step: Step | None = None) -> str:
        """Report an error, once however many steps it stops, and return its message."""
        message = explained(error)
        with self._guard:
            known = message in map(explained, self._errors.values())
            self._errors[step] = error
        shared = step is None or error is self._cluster.failure or self._cancelled.is_set()
        if not (shared and known):
            log.debug("details:", exc_info=error)
            log.error("%s", message if shared or not step else f"{step.title}: {message}")
        return message

    def tidy(self) -> None:
        self._removed += map(str, self.ledger.retire(list(self.steps.values())))

    def finish(self) -> int:
        """Close everything, say what was done, and return the exit status."""
        if self._cancelled.is_set():  # between two steps, neither will have said so
            self.fail(CancelledError())
        try:
            if self._errors and not self._cancelled.is_set() and not self._cluster.failure:
                self._serve_survivors()
            if self.steps and not self._cancelled.is_set():
                self.tidy()
                self._fingerprints.remember()
        except (OSError, KeyboardInterrupt) as error:
            self.fail(error)
        finally:
            if self._processes:
                self._processes.close()
            self._close_cluster()
            self._progress.close()
        summary = self._summary()
        for line in closing_lines(summary):
            log.info("%s", line)
        try:
            self._journal.write_summary(summary)
        except OSError as error:
            log.error("cannot write the summary: %s", error)
            return int(summary["exit_status"]) or 1
        return int(summary["exit_status"])

    def _load_solver(self) -> None:
        """In a thread of its own, since this takes seconds that extraction can use."""
        import_module("groundwave.cluster.connections")
        from groundwave.coverage.batches import prepare

        keep_freed_memory()  # batches pass through this process, wherever they are solved
        self._cluster.start_early(prepare)

    def _carry_out(self, step: Step, failed: dict[str, str] | None) -> dict[str, Any]:
        bar = _PATHS_BAR if step.rule == "solve_receivers" else _BARS.get(step.rule, "")
        advance: Callable[[int], None] = partial(self._progress.advance, bar)
        if step.module == CLUSTER_STEPS:
            if self._loader.is_alive():  # two threads that import one package can deadlock
                self._loader.join()
            solve = getattr(import_module(step.module), step.rule)
            solve(step, self.config, self._cluster, advance, self._records[step.name])
            return {}

        warnings: list[str] = []

        def on_event(kind: str, content: Any) -> None:
            if kind == "advance":
                advance(content)
            elif content[0] < logging.WARNING:
                log.log(content[0], "%s", content[1])
            else:
                warnings.append(": ".join(filter(None, (step.folder, content[1]))))
                log.warning("%s", warnings[-1])

        arguments = dict(step.arguments)
        if failed:
            arguments["failed"] = failed
        if step.rule == "write_report":
            arguments["warnings"] = self._standing_warnings(step)
        assert self._processes
        cores = self._cores_each if step.folder else self.cores
        with self._processes.one() as process:
            result = process.call(step.module, step.rule, arguments, on_event, cores)
        for warning in result if isinstance(result, list) else ():
            on_event("log", (logging.WARNING, warning))
        return (result if isinstance(result, dict) else {}) | {"warnings": warnings}

    def _leave_cluster(self, step: Step) -> None:
        """Give the workers back as soon as the last step that could use them has ended."""
        with self._guard:
            was_in_use = bool(self._cluster_users)
            self._cluster_users.discard(step.name)
            if step in self._errors:  # what needs it will never start
                self._cluster_users -= {s.name for s in self.steps.values() if step in s.needs}
            unused = was_in_use and not self._cluster_users
        if unused:
            self._close_cluster()

    def _close_cluster(self) -> None:
        if self._loader.is_alive():
            self._loader.join()
        self._cluster.close()

    def _serve_survivors(self) -> None:
        """Make the network, tables and report from the transmitters that did not fail."""
        broken = {step: explained(error) for step, error in self._errors.items() if step}
        for step in self.steps.values():
            causes = {need: broken[need] for need in step.needs if need in broken}
            if not causes or step in broken:
                continue
            if step.folder:
                broken[step] = next(iter(causes.values()))
                continue
            failed = {need.folder: message for need, message in causes.items() if need.folder}
            survivors = {need.folder for need in step.needs} - {*failed, None}
            if not survivors or any(need.folder is None for need in causes):
                broken[step] = next(iter(causes.values()))
                continue
            try:
                self.perform(step.name, failed)
            except RunError as error:
                broken[step] = str(error)

    def _standing_warnings(self, but_for: Step | None = None) -> list[str]:
        """Those of the results as they stand, whichever run made them."""
        entries = (self.ledger.entry(name) for name, s in self.steps.items() if s is not but_for)
        earlier = [warning for entry in entries for warning in entry.get("warnings", ())]
        return list(dict.fromkeys(self._input_warnings + earlier))

    def _interrupt(self, *_: object) -> None:
        self._cancelled.set()
        if self._processes:
            self._processes.close()
        raise KeyboardInterrupt

    def _summary(self) -> dict[str, Any]:
        errors = self._errors.values()
        status = "interrupted" if self._cancelled.is_set() else "failed" if errors else "done"
        only_bad_input = status == "failed" and all(isinstance(e, InputError) for e in errors)
        gathered = {
            step.folder: self.ledger.entry(name)
            for name, step in self.steps.items()
            if step.rule == "gather"
        }
        return {
            "format_version": SUMMARY_VERSION,
            "groundwave_version": __version__,
            "started": self._journal.started.isoformat(timespec="seconds"),
            "seconds": round((datetime.now(UTC) - self._journal.started).total_seconds(), 3),
            "status": status,
            "exit_status": 0 if status == "done" else 2 if only_bad_input else 1,
            "output": str(self.config.output),
            "log": str(self._journal.path),
            "cluster": self._cluster.description,
            "steps": list(self._records.values()),
            "wrote": self._wrote,
            "removed": self._removed,
            "warnings": list(dict.fromkeys(self._standing_warnings() + self._journal.warnings)),
            "errors": [
                {"transmitter": step and step.folder, "message": explained(error)}
                for step, error in self._errors.items()
            ],
            "flagged_points": {
                folder: {"of": entry["points"], **entry["flagged"]}
                for folder, entry in gathered.items()
                if "points" in entry
            },
        }
