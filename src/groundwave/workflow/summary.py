"""How a run ends: a JSON summary for programs, and a few lines for people."""

import logging
import threading
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from groundwave import __version__
from groundwave.errors import CancelledError, exit_status, explained
from groundwave.workflow.findings import Findings
from groundwave.workflow.journal import Journal
from groundwave.workflow.steps import Step

log = logging.getLogger(__name__)

SUMMARY_VERSION = 1
_FOLDERS_LISTED = 8


class Failure(NamedTuple):
    error: Exception
    transmitter: str | None  # None if it is the whole study's


class Outcome:
    """What a run has done so far, and what has gone wrong."""

    def __init__(self) -> None:
        self.steps: list[dict[str, Any]] = []
        self.wrote: list[str] = []
        self.removed: list[str] = []
        self.errors: list[Failure] = []
        self.fatal_error: Exception | None = None  # the first that was no single step's
        self._guard, self._said = threading.Lock(), set[tuple[str, str]]()

    def fail(self, error: Exception, step: Step | None = None) -> None:
        """Report an error, once however many jobs and scenarios meet it."""
        message, transmitter = explained(error), step.subject.transmitter if step else ""
        with self._guard:
            self.fatal_error = self.fatal_error or (None if step else error)
            if (transmitter, message) in self._said:
                return
            self._said.add((transmitter, message))
            self.errors.append(Failure(error, transmitter or None))
        log.debug("details:", exc_info=error)
        log.error("%s", f"{step.title}: {message}" if step else message)

    @property
    def exit_status(self) -> int:
        statuses = {exit_status(each.error) for each in self.errors}
        return 0 if not statuses else statuses.pop() if len(statuses) == 1 else 1

    def report(self, journal: Journal, facts: Mapping[str, Any], findings: Findings) -> int:
        """Print and write the summary, and return the exit status."""
        is_cut_off = any(isinstance(each.error, CancelledError) for each in self.errors)
        status = self.exit_status
        summary = {
            "format_version": SUMMARY_VERSION,
            "groundwave_version": __version__,
            "started": journal.started.isoformat(timespec="seconds"),
            "seconds": round((datetime.now(UTC) - journal.started).total_seconds(), 3),
            "status": "interrupted" if is_cut_off else "failed" if self.errors else "done",
            "exit_status": status,
            "log": str(journal.path),
            **facts,
            "steps": self.steps,
            "wrote": self.wrote,
            "removed": self.removed,
            "warnings": list(dict.fromkeys([*findings.warnings, *journal.warnings])),
            "errors": [
                {"transmitter": each.transmitter, "message": explained(each.error)}
                for each in self.errors
            ],
            "answers": findings.answers,
            "flagged_points": findings.flagged_points,
        }
        for line in closing_lines(summary):
            log.info("%s", line)
        try:
            journal.write_summary(summary)
        except OSError as error:
            log.error("cannot write the summary: %s", error)
            return status or 1
        return status


def closing_lines(summary: dict[str, Any]) -> Iterator[str]:
    if not (summary["steps"] or summary["removed"] or summary["errors"]):
        yield f"Nothing to do: {summary['output']} is up to date."
        yield from summary["answers"]
        return
    yield from _by_folder("Wrote", summary["wrote"])
    yield from _by_folder("No longer current, so removed from", summary["removed"])
    yield from _by_folder("Stale, from an earlier configuration, in", summary["stale"])

    totals: Counter[str] = Counter()
    for counts in summary["flagged_points"].values():
        totals.update(counts)
    points = totals.pop("of", 0)
    if flagged := +totals:
        kinds = (
            f"{kind.replace('_', ' ')} {count:,} ({100 * count / points:.2g}%)".replace(
                "1e+02", "100"
            )
            for kind, count in flagged.items()
        )
        yield f"Flagged, of {points:,} points on the radials: {', '.join(kinds)}"

    solved = sum(step.get("radials_solved", 0) for step in summary["steps"])
    paths = sum(step.get("paths_solved", 0) for step in summary["steps"])
    also = f" and {paths:,} path{'s' * (paths > 1)} to receivers" if paths else ""
    outcome = {"done": "Done in", "failed": "Failed after", "interrupted": "Interrupted after"}
    # A step that was cut off has kept its batches, but has not counted them.
    work = f", with {solved:,} radials{also} solved" if summary["status"] == "done" else ""
    yield f"{outcome[summary['status']]} {summary['seconds']:.1f} s{work}. Log: {summary['log']}"
    yield from summary["answers"] if summary["status"] == "done" else ()


def _by_folder(verb: str, paths: list[str]) -> Iterator[str]:
    folders = defaultdict(list)
    for path in map(Path, paths):
        folders[path.parent].append(path.name)
    ordered = sorted(folders, key=lambda folder: len(folder.parts))
    for folder in ordered[:_FOLDERS_LISTED]:
        yield f"{verb} {folder}/: {', '.join(folders[folder])}"
    if rest := ordered[_FOLDERS_LISTED:]:
        yield f"... and {sum(len(folders[f]) for f in rest):,} files in {len(rest):,} more folders"
