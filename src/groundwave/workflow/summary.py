"""How a run ends: a JSON summary for programs, and a few lines for people."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

SUMMARY_VERSION = 1
_FOLDERS_LISTED = 8


def closing_lines(summary: dict[str, Any]) -> Iterator[str]:
    if not (summary["steps"] or summary["removed"] or summary["errors"]):
        yield f"Nothing to do: {summary['output']} is up to date."
        return
    yield from _by_folder("Wrote", summary["wrote"])
    yield from _by_folder("No longer current, so removed from", summary["removed"])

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


def _by_folder(verb: str, paths: list[str]) -> Iterator[str]:
    folders = defaultdict(list)
    for path in map(Path, paths):
        folders[path.parent].append(path.name)
    ordered = sorted(folders, key=lambda folder: len(folder.parts))
    for folder in ordered[:_FOLDERS_LISTED]:
        yield f"{verb} {folder}/: {', '.join(folders[folder])}"
    if rest := ordered[_FOLDERS_LISTED:]:
        yield f"... and {sum(len(folders[f]) for f in rest):,} files in {len(rest):,} more folders"
