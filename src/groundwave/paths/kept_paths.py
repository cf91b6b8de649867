"""The receivers' paths that were read before, so that a new receiver costs only its own terrain."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from groundwave.paths.extraction import Reading
from groundwave.paths.pathset import PathSet
from groundwave.paths.store import Profiles
from groundwave.terrain.statistics import Statistics

_FILE = "receivers.json"


class KeptPaths:
    """This finds a path by its azimuth and its length, among earlier folders of surfaces.

    `basis` is a digest of all else that a surface depends on.
    """

    def __init__(self, paths: PathSet, earlier: Sequence[Path], basis: str) -> None:
        self._paths, self._basis = paths, basis
        self._known: dict[str, tuple[Profiles, list[Any]]] = {}
        for folder in earlier if paths.receivers else ():
            with suppress(OSError, ValueError):
                own_basis, index = json.loads((folder / _FILE).read_bytes())
                if own_basis == basis:
                    surfaces = Profiles(folder)
                    self._known |= {ray: (surfaces, each) for ray, each in index.items()}

    def find(self, number: int) -> Reading | None:
        with suppress(KeyError, OSError):
            surfaces, (old_number, statistics, problem) = self._known[self._ray(number)]
            paths = {} if problem else {number: surfaces.packed(old_number)}
            return Reading(paths, Statistics.from_plain(statistics), problem)
        return None

    def keep(self, folder: Path, readings: Mapping[int, Reading]) -> None:
        """Note what was met on each path, beside the surfaces in a folder."""
        index = {
            self._ray(number): [number, each.statistics.as_plain(), each.problem]
            for number, each in readings.items()
        }
        (folder / _FILE).write_text(json.dumps([self._basis, index]))

    def _ray(self, number: int) -> str:
        return f"{self._paths.azimuths[number].hex()} {self._paths.lengths[number].hex()}"
