"""What each step last made, and from what. It decides what has to run, and says why.

Snakemake's own records cannot: they miss a change of content under an older time stamp, and of
imported code, and it deletes a rule's outputs before the rule has made better ones.
"""

import contextlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from groundwave._atomic import PARTIAL_PREFIX, remove_side_cars
from groundwave.workflow.fingerprints import read_json, write_json
from groundwave.workflow.plan import WORK_FOLDER, Step

_NAMES_IN_A_REASON = 3


class Ledger:
    """One small file for each step, so that a crash loses no other step's entry."""

    def __init__(self, output: Path) -> None:
        self._output = output
        self._folder = output / WORK_FOLDER / ".ledger"

    def entry(self, name: str) -> dict[str, Any]:
        return read_json(self._path(name))

    def results(self, name: str) -> list[Path]:
        """The files that a step made for the user. Its solving is not among them, and is kept."""
        entry = self.entry(name)
        files = map(Path, dict.fromkeys([*entry.get("files", ()), *entry.get("expected", ())]))
        inside = (path for path in files if not path.is_absolute() and ".." not in path.parts)
        return [self._output / path for path in inside if path.parts[0] != WORK_FOLDER]

    def reasons(self, steps: Iterable[Step]) -> dict[str, str]:
        """Why each step that is out of date must run. Steps come after those that they need."""
        reasons: dict[str, str] = {}
        for step in steps:
            earlier = list(dict.fromkeys(s.rule for s in step.needs if s.name in reasons))
            reason = self._own_reason(step, bool(earlier))
            if reason or earlier:
                reasons[step.name] = reason or f"follows {_listed(earlier)}"
        return reasons

    def expect(self, step: Step) -> None:
        """Note the results that a step is about to write, so none is forgotten if it is cut off."""
        known = self.results(step.name)
        paths = (path.relative_to(self._output) for path in step.outputs if path not in known)
        if new := [str(path) for path in paths if path.parts[0] != WORK_FOLDER]:
            entry = self.entry(step.name)
            entry["expected"] = entry.get("expected", []) + new
            write_json(self._path(step.name), entry)

    def record(self, step: Step, notes: dict[str, Any], complete: bool = True) -> list[Path]:
        """Enter a finished step. Removes and returns the results that it no longer makes."""
        made = [path for path in step.outputs if path.exists()]
        files = {str(path.relative_to(self._output)): _state(path) for path in made}
        removed = self._remove(set(self.results(step.name)) - set(made))
        entry = {"key": step.key if complete else None, "recipe": step.recipe, "files": files}
        write_json(self._path(step.name), entry | notes)
        return removed

    def abandoned(self, steps: Iterable[Step]) -> list[str]:
        """Steps that have run before and are no longer in the configuration."""
        entries = self._folder.rglob("*.json")
        names = {
            path.relative_to(self._folder).as_posix().removesuffix(".json") for path in entries
        }
        return sorted(n for n in names - {step.name for step in steps} if PARTIAL_PREFIX not in n)

    def retire(self, steps: list[Step]) -> list[Path]:
        """Take away the results of abandoned steps, and return them."""
        wanted = {path for step in steps for path in step.outputs}
        removed = []
        for name in self.abandoned(steps):
            removed += self._remove(set(self.results(name)) - wanted)
            self._path(name).unlink()
        return removed

    def _path(self, name: str) -> Path:
        return self._folder / f"{name}.json"

    def _own_reason(self, step: Step, follows: bool) -> str | None:
        entry = self.entry(step.name)
        if "recipe" not in entry:
            return "not done yet"
        before = entry["recipe"]
        changed = [key for key in step.recipe | before if before.get(key) != step.recipe.get(key)]
        if changed:
            return f"{_listed(changed)} changed"
        for name, state in entry["files"].items():
            path = self._output / name
            if _state(path) != state:
                return f"{path} {'was altered' if path.exists() else 'is missing'}"
        return None if follows or entry["key"] == step.key else "what it is made from changed"

    def _remove(self, paths: set[Path]) -> list[Path]:
        """NetCDF may be all that is left of a long job, so it is only set aside."""
        removed = sorted(filter(Path.is_file, paths))
        for path in removed:
            remove_side_cars(path)
            if path.suffix == ".nc":
                kept = (
                    self._output
                    / WORK_FOLDER
                    / ".removed"
                    / f"{path.relative_to(self._output)}.old"
                )
                kept.parent.mkdir(parents=True, exist_ok=True)
                path.replace(kept)
            else:
                path.unlink()
            with contextlib.suppress(OSError):
                path.parent.rmdir()
        return removed


def _state(path: Path) -> list[int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    # Whole seconds, since that is all that some ways of copying a folder keep.
    return [status.st_size, int(status.st_mtime)]


def _listed(names: list[str]) -> str:
    if len(names) > _NAMES_IN_A_REASON:
        names = [*names[: _NAMES_IN_A_REASON - 1], f"{len(names) - _NAMES_IN_A_REASON + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
