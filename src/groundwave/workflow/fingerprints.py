"""Fingerprints of content: of input files, of settings, and of the program's own code."""

import json
import os
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import groundwave
from groundwave._atomic import atomic_path
from groundwave._digests import digest, sha256_of
from groundwave.errors import InputError
from groundwave.package_data import PACKAGE

PROGRAM = "the program"  # as a reason for a rerun names it

# The code that can change each result. Later steps record the version, so all of it counts there.
EXTRACTING_CODE = (
    "terrain",
    *(f"config/{name}.py" for name in ("area", "bands", "ground", "ground_constants", "section")),
    *(f"config/{name}.py" for name in ("places", "short_forms", "solver", "terrain", "value_maps")),
    *(f"coverage/{name}.py" for name in ("cells", "fans")),
    *(f"paths/{name}.py" for name in ("axes", "bounds", "extraction", "kept_paths", "packing")),
    *(f"paths/{name}.py" for name in ("pathset", "store", "surfaces")),
    *(f"physics/{name}.py" for name in ("air", "arguments", "sea_water")),
    *(f"readers/{name}.py" for name in ("kml", "numbers", "shapes", "temperatures", "text")),
    *(f"readers/{name}.py" for name in ("coordinates", "units", "wording")),
    *(f"solver/{name}.py" for name in ("arrays", "constants", "flat_earth", "ground", "labelled")),
    *(f"solver/{name}.py" for name in ("profile", "quantities", "references/formulas")),
    *(f"solver/{name}.py" for name in ("residue_series", "settings", "unseen_hills")),
    *(f"stages/{name}.py" for name in ("extract", "workspace")),
)
SOLVING_CODE = (
    "solver",
    *(f"paths/{name}.py" for name in ("axes", "bounds", "packing", "problems", "solving", "store")),
    *(f"stages/{name}.py" for name in ("solve", "workspace")),
    "workflow/tasks.py",
)
SERIES_CODE = ("solver", "physics", "terrain", "paths", "coverage", "stages/weather.py")
SCATTERING_CODE = (*EXTRACTING_CODE, "scattering", "solver", "coverage", "stages/scatter.py")
ALL_CODE = ("",)

# A second change within one tick of the file system's clock would not show.
_SETTLED_NS = 2_000_000_000
_READERS = 8  # threads, which wait for the disk and hash side by side


@cache
def code_digest(parts: tuple[str, ...]) -> str:
    """Return a digest of these files and folders of the package."""
    return digest({name: each for name, each in _sources().items() if name.startswith(parts)})


def file_state(path: Path | str) -> list[int] | None:
    """Return a file's size and time, in the whole seconds that every way of copying keeps."""
    try:
        status = os.stat(path)  # noqa: PTH116
    except OSError:
        return None
    return [status.st_size, int(status.st_mtime)]


def solver_identity() -> str:
    """Return what a worker must share with the run that sends it work."""
    return f"groundwave {groundwave.__version__} (solver {code_digest(SOLVING_CODE)[:8]})"


def read_json(path: Path | str) -> dict[str, Any]:
    """Read one of the run's own records. A lost or damaged one only has work done again."""
    try:
        with open(path, "rb") as file:  # noqa: PTH123
            return dict(json.load(file))
    except (OSError, ValueError, TypeError):
        return {}


def write_json(path: Path, value: Any, durable: bool = True) -> None:
    """Write one of the run's own records. It is not indented, since Python does that slowly."""
    with atomic_path(path, durable) as partial:
        partial.write_text(json.dumps(value))


class FileFingerprints:
    """The SHA-256 of each input file is remembered, so that an unchanged file is not read again.

    A file counts as unchanged only if its status-change time is the same. No program can set that
    time back, as `cp -p` and `rsync` do with the modification time.
    """

    def __init__(self, memory: Path) -> None:
        self._memory = memory
        self._remembered = read_json(memory)
        self._settled: dict[str, Any] = {}
        self._states: dict[str, list[int]] = {}  # of every file that was asked for

    def of(self, paths: Iterable[Path]) -> dict[str, str]:
        names = sorted(set(map(str, paths)))
        unread = [name for name in names if not (name in self._settled or name in self._remembered)]
        found: dict[str, str] = {}
        if len(unread) > _READERS:
            with ThreadPoolExecutor(_READERS) as readers:
                found = dict(zip(unread, readers.map(self._of_one, unread), strict=True))
        return {name: found.get(name) or self._of_one(name) for name in names}

    def first_changed(self) -> str | None:
        """Return a file that is no longer as it was when its fingerprint was taken."""
        return next((name for name, own in self._states.items() if _full_state(name) != own), None)

    def remember(self) -> None:
        if self._settled != self._remembered:
            write_json(self._memory, self._settled)

    def _of_one(self, name: str) -> str:
        try:
            state = self._states[name] = _full_state(name)
            known = self._settled.get(name) or self._remembered.get(name)
            settled = time.time_ns() - state[2] > _SETTLED_NS
            fingerprint = known[-1] if known and known[:-1] == state else _file_digest(Path(name))
        except OSError as error:
            raise InputError(f"cannot read {name}: {error.strerror}") from None
        if settled:
            self._settled[name] = [*state, fingerprint]
        return fingerprint


def _full_state(name: str) -> list[int]:
    status = os.stat(name)  # noqa: PTH116  (a Path is slow to make)
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]


@cache
def _sources() -> dict[str, str]:
    """Return the digest of each file of the package, but for its bytecode and its data."""
    found: dict[str, str] = {}
    for parent, folders, names in os.walk(PACKAGE):
        folders[:] = set(folders) - {"__pycache__", "shipped"}
        folder = Path(parent)
        within = "".join(f"{each}/" for each in folder.relative_to(PACKAGE).parts)
        for name in names:
            with suppress(FileNotFoundError):  # a broken link, such as an editor's lock
                found[within + name] = _file_digest(folder / name)
    return found


def _file_digest(path: Path) -> str:
    return f"sha256:{sha256_of(path)}"
