"""What each job last made, and from what, kept in the output folder itself.

Snakemake's records lie in the working directory, where they can be lost, or be of other results.
It also overlooks a missing intermediate file, an altered result, and one that is no longer wanted.
"""

import contextlib
import json
import secrets
import shutil
from collections.abc import Collection, Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

from groundwave._atomic import created
from groundwave.products.names import WORK
from groundwave.workflow.fingerprints import digest, file_state, read_json, write_json
from groundwave.workflow.job import PROGRAM, Job
from groundwave.workflow.ownership import Ownership
from groundwave.workflow.rules import work_folder

_NAMES_IN_A_REASON = 3


class Manifest:
    """An entry for each job, so that a crash loses no other's, and one stamp for the whole study.

    Snakemake touches a job's files after it has ended, so their sizes and times go in the stamp.
    """

    def __init__(self, output: Path) -> None:
        self._output, self._entries = output, output / WORK / ".ledger"
        self._known: dict[str, dict[str, Any]] = {}  # the entries that have been read or written
        self._stamp_file = output / WORK / "stamp.json"
        self._stamp: dict[str, Any] = {"key": None, "jobs": {}} | read_json(self._stamp_file)
        self._first_stamped = dict(self._stamp["jobs"])
        self.ownership = Ownership(output, self._is_as_stamped)

    def entry(self, name: str) -> dict[str, Any]:
        if name not in self._known:
            self._known.setdefault(name, read_json(f"{self._entries}/{name}.json"))
        return self._known[name]

    def notes(self, name: str) -> dict[str, Any]:
        """Return what a job's step had to say."""
        own = "id", "recipe", "made_from", "files"
        return {key: value for key, value in self.entry(name).items() if key not in own}

    def tiles_read(self, jobs: Iterable[Job]) -> set[str]:
        """Return the terrain files that some finished jobs have read."""
        return {name for each in jobs for name in self.entry(each.name).get("tiles_read", ())}

    def jobs_if_current(self, key: str) -> list[str]:
        """Return the names of all the jobs, if the whole study is just as it was last finished."""
        states = (each for job in self._stamp["jobs"].values() for each in job["files"].items())
        if self._stamp["key"] == key and all(
            file_state(f"{self._output}/{n}") == s for n, s in states
        ):
            return list(self._stamp["jobs"])
        return []

    def reason(self, job: Job) -> str | None:
        """Return why a job's files cannot stand, or None. Its needs must have their reasons."""
        if "recipe" not in (entry := self.entry(job.name)):
            return "not done yet"
        before, recipe = entry["recipe"], job.recipe
        if changed := [key for key in recipe | before if before.get(key) != recipe.get(key)]:
            return f"{PROGRAM if PROGRAM in changed else listed(changed)} changed"
        stamped = self._stamp["jobs"].get(job.name, {})
        states = stamped["files"] if stamped.get("id") == entry["id"] else {}
        for name in entry["files"]:
            state = file_state(path := self._output / name)
            if state is None or state != states.get(name, state):
                return f"{path} {'was altered' if state else 'is missing'}"
        if earlier := list(dict.fromkeys(need.rule.name for need in job.needs if need.reason)):
            return f"follows {listed(earlier)}"
        return None if entry["made_from"] == self._ids(job) else "what it is made from changed"

    def is_outdated(self, job: Job) -> bool:
        """Say whether a job last ran on other settings or inputs, or is not known to have run."""
        entry = self.entry(job.name)
        is_same = "recipe" in entry and entry["recipe"] == job.recipe
        is_same = is_same and entry["made_from"] == self._ids(job)
        return not is_same or any(need.is_outdated for need in job.needs)

    def expect(self, job: Job, results: list[Path]) -> None:
        """Enter a job as unfinished, so that after a crash its new files do not pass for its old.

        One that never ran needs no entry, since `Published` already accounts for its results.
        """
        if entry := self.entry(job.name):
            self._enter(
                job, {"files": sorted({*entry.get("files", ()), *map(self._name, results)})}
            )

    def record(self, job: Job, made: list[Path], notes: dict[str, Any], whole: bool) -> list[Path]:
        """Enter a finished job. Remove and return the results that it no longer makes."""
        removed = self._remove(set(self._files(self.entry(job.name))) - set(made))
        entry = {
            "id": secrets.token_hex(8),
            "recipe": job.recipe,
            "made_from": self._ids(job) if whole else None,
            "files": list(map(self._name, made)),
        }
        self._enter(job, entry | notes)
        return removed

    def stamp(self, jobs: Iterable[str], touched: Collection[str], key: str | None) -> None:
        """Note the state of the jobs' files. Give the study's key only if all of it is finished."""
        stamped = {} if key else self._stamp["jobs"]
        for name in jobs:
            entry, known = self.entry(name), self._stamp["jobs"].get(name, {})
            if "id" in entry and (name in touched or known.get("id") != entry["id"]):
                states = {file: file_state(f"{self._output}/{file}") for file in entry["files"]}
                known = {"id": entry["id"], "files": states}
            if known:
                stamped[name] = known
        self._stamp = {"key": key, "jobs": stamped}
        write_json(self._stamp_file, self._stamp)

    def abandoned(
        self, wanted: Collection[Path], published: Collection[Path] = ()
    ) -> dict[str, list[Path]]:
        """Return, by its name, the results of each job that makes none of those now wanted.

        Any that were `published` by jobs whose entries have been lost come under no name.
        """
        found, orphans = {}, {path for path in published if path not in wanted}
        for path in sorted(self._entries.rglob("[!.]*.json")):
            name = str(path.relative_to(self._entries).with_suffix(""))
            results = list(filter(self._is_result, self._files(self.entry(name))))
            if results and not any(result in wanted for result in results):
                found[name] = results
            orphans.difference_update(results)
        return found | ({"": sorted(orphans)} if orphans else {})

    def retire(self, wanted: Collection[Path], published: Collection[Path] = ()) -> list[Path]:
        """Take away the abandoned results, and return them. What was solved is kept."""
        abandoned = self.abandoned(wanted, published)
        removed = self._remove(set(abandoned.get("", ())))
        for name in filter(None, abandoned):
            removed += self._remove(set(self._files(self.entry(name))))
            shutil.rmtree(self._output / WORK / work_folder(name), True)
            (self._entries / f"{name}.json").unlink()
            del self._known[name]
        return removed

    def _is_as_stamped(self, name: str) -> bool:
        return file_state(self._output / name) == self._first_states.get(name, [])

    @cached_property
    def _first_states(self) -> dict[str, Any]:
        """The size and time of each file, as the last run left it."""
        # The first folders of format 1 have no stamp, and keep the states in their entries.
        jobs = self._first_stamped.values() or map(read_json, self._entries.rglob("[!.]*.json"))
        states = (job["files"] for job in jobs if isinstance(job.get("files"), dict))
        return {name: state for own in states for name, state in own.items()}

    def _enter(self, job: Job, entry: dict[str, Any]) -> None:
        path = f"{self._entries}/{job.name}.json"
        if self.entry(job.name):
            write_json(Path(path), entry, durable=False)
        else:  # half an entry is read as none, so this loses nothing
            with created(path) as file:
                file.write(json.dumps(entry).encode())
        self._known[job.name] = entry

    def _name(self, path: Path) -> str:
        return "/".join(path.parts[len(self._output.parts) :])

    def _ids(self, job: Job) -> str:
        return digest({need.name: self.entry(need.name).get("id") for need in job.needs})

    def _files(self, entry: dict[str, Any]) -> list[Path]:
        # Format 1 also listed, as `expected`, what a job that was cut off may have written.
        names = map(Path, [*entry.get("files", ()), *entry.get("expected", ())])
        return [self._output / n for n in names if not n.is_absolute() and ".." not in n.parts]

    def _is_result(self, path: Path) -> bool:
        return not path.is_relative_to(self._output / WORK)

    def _remove(self, paths: set[Path]) -> list[Path]:
        """Remove files, and return the results among them. NetCDF is kept under .work/."""
        present = sorted(filter(Path.is_file, paths))
        for path in present:
            if self._is_result(path):
                self.ownership.give_up(path)
            if path.suffix == ".nc" and self._is_result(path) and path.exists():
                kept = self._output / WORK / ".removed" / f"{self._name(path)}.old"
                kept.parent.mkdir(parents=True, exist_ok=True)
                path.replace(kept)
            path.unlink(missing_ok=True)
            with contextlib.suppress(OSError):
                path.parent.rmdir()
                if "=" in path.parent.parent.name:  # a scenario's
                    path.parent.parent.rmdir()
        return list(filter(self._is_result, present))


def listed(names: list[str]) -> str:
    if len(names) > _NAMES_IN_A_REASON:
        names = [*names[: _NAMES_IN_A_REASON - 1], f"{len(names) - _NAMES_IN_A_REASON + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
