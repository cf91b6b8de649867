"""Which steps have been done. This is the one record of what is up to date.

A step is done if the folder named by its key holds a record, and the files that it lists are
intact. The folder comes into being in one rename, so a crash leaves either all of it or none.
"""

import errno
import os
import secrets
import shutil
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from groundwave._atomic import link_into_place
from groundwave.products.names import WORK
from groundwave.readers.wording import listed
from groundwave.workflow.fingerprints import PROGRAM, read_json, write_json
from groundwave.workflow.records import RECORD, Record
from groundwave.workflow.steps import Step

_LAST_KEYS = "steps.json"


class Cache:
    """The store of one output folder. Only a run that holds the folder may change it."""

    def __init__(self, output: Path) -> None:
        self._output, self._work = output, (output / WORK).absolute()
        self._store = self._work / "store"
        # A task of a run that was killed may outlive it, so each run writes in a folder of its own.
        self.scratch = self._work / "scratch" / secrets.token_hex(8)
        self._records: dict[str, Record | None] = {}
        self._faults: dict[str, dict[str, str]] = {}
        self._retimed: set[str] = set()  # keys whose results have new times, as after a copy

    def folder(self, key: str) -> Path:
        return self._store / key

    def record(self, key: str) -> Record | None:
        if key not in self._records:
            is_stored = key in self._stored
            self._records[key] = Record.read(f"{self._store}/{key}") if is_stored else None
        return self._records[key]

    def faults(self, key: str) -> Mapping[str, str]:
        """Return what is wrong with each file of a record that is not intact, by its name."""
        if key not in self._faults:
            record = self.record(key)
            self._faults[key] = self._check(key, record) if record else {}
        return self._faults[key]

    def is_done(self, key: str) -> bool:
        record = self.record(key)
        return bool(record and record.is_whole and not self.faults(key))

    def reason(self, step: Step, due: Collection[str]) -> str | None:
        """Return why a step must run, or None. `due` has the keys of earlier steps that must."""
        if self.is_done(step.key):
            return None
        if self.record(step.key):
            return next(iter(self.faults(step.key).values()), "it left out what had failed")
        if (before := self.record(self._last_keys.get(step.name, ""))) is None:
            return "not done yet"
        old, new = before.recipe, step.recipe
        if changed := [name for name in {**new, **old} if old.get(name) != new.get(name)]:
            return f"{PROGRAM if PROGRAM in changed else listed(changed, 4)} changed"
        if earlier := list(dict.fromkeys(each.kind.name for each in step.needs if each.key in due)):
            return f"follows {listed(earlier, 4)}"
        return "what it is made from changed"

    def earlier(self, step: Step) -> list[Path]:
        """Return the folders of earlier work, some of which a step may be able to reuse."""
        keys = step.key, self._last_keys.get(step.name), step.base and step.base.key
        finished = [self.folder(key) for key in dict.fromkeys(keys) if key in self._stored]
        return finished + self._unfinished.get(step.key, [])

    def known_digests(self, step: Step) -> dict[str, str]:
        """Return the SHA-256 of those of a step's old results that need not be read to know it."""
        known: dict[str, str] = {}
        for key in (step.key, self._last_keys.get(step.name, "")):
            record = self.record(key)
            for name, state in record.results.items() if record else ():
                with suppress(OSError):
                    status = (self._output / name).stat()
                    is_same = (status.st_size, status.st_mtime_ns) == state[:2]
                    known |= {name: state.sha256} if is_same else {}
        return known

    def prepare(self) -> None:
        _ = self._stored, self._unfinished  # before this run adds to them
        self._store.mkdir(parents=True, exist_ok=True)
        self.scratch.mkdir(parents=True)

    def install(self, key: str, record: Record) -> None:
        """Move a step's results from the scratch folder to their places, and then enter it."""
        made = self.scratch / key
        for name in record.results:
            _move(made / name.rpartition("/")[2], self._output / name)
        record.write(made)
        try:
            made.replace(self.folder(key))
        except OSError:  # the step was done before
            shutil.rmtree(self.folder(key), ignore_errors=True)
            made.replace(self.folder(key))
        self._stored.add(key)
        self._records[key], self._faults[key] = record, {}

    def enter(self, key: str, record: Record) -> None:
        """Enter a record of files that are in their places already."""
        self.folder(key).mkdir(parents=True, exist_ok=True)
        record.write(self.folder(key))
        self._stored.add(key)
        self._records[key], self._faults[key] = record, {}

    def forget(self, key: str) -> None:
        """Have a step count as not done. Its working files can still be reused."""
        if key in self._stored:
            (self.folder(key) / RECORD).unlink(missing_ok=True)
        self._records[key], self._faults[key] = None, {}

    def last_key(self, name: str) -> str:
        return self._last_keys.get(name, "")

    def note_new_times(self) -> None:
        """Save reading again the results that were found intact though their times had changed."""
        for key in self._retimed:
            if record := self.record(key):
                record.write(self.folder(key))

    def remember(self, keys: Mapping[str, str]) -> None:
        """Note the key of each of some steps that has been done, by its name."""
        done = {name: key for name, key in keys.items() if self.record(key)}
        if not done.items() <= self._last_keys.items():
            self._last_keys.update(done)
            write_json(self._work / _LAST_KEYS, self._last_keys)

    def keep_only(self, keys: Mapping[str, str]) -> None:
        """Remember a study's steps, and remove the work that no step was last done with.

        A step that has left the study keeps its last work, so that it can come back for nothing.
        """
        self.remember(keys)
        for key in self._stored - {*self._last_keys.values(), *keys.values()}:
            shutil.rmtree(self.folder(key), ignore_errors=True)
        self._clear_scratch({key for key in keys.values() if not self.is_done(key)})

    def clear_own_scratch(self) -> None:
        shutil.rmtree(self.scratch, ignore_errors=True)

    def _clear_scratch(self, unfinished: Collection[str]) -> None:
        """Leave only what the next run can carry on from."""
        for run in _entries(self.scratch.parent):
            for path in (each for each in _entries(run) if each.name not in unfinished):
                shutil.rmtree(path, ignore_errors=True) if path.is_dir() else path.unlink()
            with suppress(OSError):
                run.rmdir()

    def _check(self, key: str, record: Record) -> dict[str, str]:
        faults = {}
        for name, state in record.results.items():
            path = f"{self._output}/{name}"
            try:
                found = state.found_at(path)
            except OSError:
                faults[name] = f"{path} is missing"
                continue
            if found is None:
                faults[name] = f"{path} was altered"
            elif found is not state:
                record.results[name] = found
                self._retimed.add(key)
        for name, size in record.files.items():
            with suppress(OSError):
                if os.stat(f"{self._store}/{name}").st_size == size:  # noqa: PTH116
                    continue
            faults[name] = "a working file is missing or damaged"
        return faults

    @cached_property
    def _stored(self) -> set[str]:
        with suppress(OSError):
            return set(os.listdir(self._store))  # noqa: PTH208  (a Path is slow to make)
        return set()

    @cached_property
    def _unfinished(self) -> dict[str, list[Path]]:
        """The folders of steps that earlier runs began, by key."""
        found: dict[str, list[Path]] = {}
        for path in (each for run in _entries(self.scratch.parent) for each in _entries(run)):
            found.setdefault(path.name, []).append(path)
        return found

    @cached_property
    def _last_keys(self) -> dict[str, str]:
        """The key with which each step was last done, by its name."""
        return read_json(self._work / _LAST_KEYS)


def _entries(folder: Path) -> Iterable[Path]:
    with suppress(OSError):
        return sorted(folder.iterdir())
    return ()


def _move(source: Path, path: Path) -> None:
    """Replace a file in one step, so that a reader finds either the old one or the new."""
    try:
        source.replace(path)
    except FileNotFoundError:
        path.parent.mkdir(parents=True, exist_ok=True)
        source.replace(path)
    except OSError as error:
        if error.errno != errno.EXDEV:  # the folder is a link to another disk
            raise
        link_into_place(source, path)
        source.unlink()
