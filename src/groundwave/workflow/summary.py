"""How a run ends: a JSON summary for programs, and a few lines for people."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from groundwave import __version__
from groundwave.errors import CancelledError, InputError, explained
from groundwave.workflow.job import Job
from groundwave.workflow.journal import Journal

log = logging.getLogger(__name__)

SUMMARY_VERSION = 1
_FOLDERS_LISTED = 8


class Summary:
    """What a run has done so far."""

    def __init__(self) -> None:
        self.errors: dict[Job | None, BaseException] = {}
        self.wrote: list[str] = []
        self.removed: list[str] = []
        self._started: list[Job] = []

    def start(self, job: Job) -> dict[str, Any]:
        """Return the job's record in the summary, for the run to complete."""
        which = {"rule": job.rule.name, "transmitter": job.transmitter, "frequency": job.frequency}
        which |= {"scenario": job.id.scenario} if job.id.scenario else {}
        job.record = which | {"reason": job.reason or "forced", "status": "failed"}
        self._started.append(job)
        return job.record

    def done(self) -> set[Job]:
        return {job for job in self._started if job.is_done}

    def report(
        self, journal: Journal, facts: dict[str, Any], warnings: list[str], entries: dict[str, Any]
    ) -> int:
        """Print and write the summary, and return the exit status. `entries` are the manifest's."""
        errors = self.errors.values()
        is_cut_off = any(isinstance(each, CancelledError) for each in errors)
        is_bad_input = all(isinstance(each, InputError) for each in errors)
        status = 0 if not errors else 2 if is_bad_input else 1
        summary = {
            "format_version": SUMMARY_VERSION,
            "groundwave_version": __version__,
            "started": journal.started.isoformat(timespec="seconds"),
            "seconds": round((datetime.now(UTC) - journal.started).total_seconds(), 3),
            "status": "interrupted" if is_cut_off else "failed" if errors else "done",
            "exit_status": status,
            "log": str(journal.path),
            **facts,
            "steps": [job.record for job in dict.fromkeys(self._started)],
            "wrote": self.wrote,
            "removed": self.removed,
            "warnings": list(dict.fromkeys(warnings)),
            "errors": [
                {"transmitter": job and job.transmitter, "message": explained(error)}
                for job, error in self.errors.items()
            ],
            "answers": [each for entry in entries.values() for each in entry.get("answers", ())],
            "flagged_points": {
                name.rpartition("/")[0]: {"of": entry["points"], **entry["flagged"]}
                for name, entry in entries.items()
                if "points" in entry
            },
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
    yield (
        f"{outcome[summary['status']]} {summary['seconds']:.1f} s,"
        f" with {solved:,} radials{also} solved. Log: {summary['log']}"
    )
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
