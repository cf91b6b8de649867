"""Which files in an output folder runs have made, and which of them match the configuration.

The list is for readers of the results, and for knowing what to remove. It decides no rerun. It lies
with the logs and not under .work/, since users may delete that folder.
"""

import os
from collections.abc import Iterable
from pathlib import Path

from groundwave.products.names import LOGS
from groundwave.workflow.fingerprints import read_json, write_json

_FILE = f"{LOGS}/results.json"
_CURRENT = "current"


class Published:
    """The file has a mark for each result's name. One that equals its `key` is current."""

    def __init__(self, output: Path) -> None:
        self._output, self._stored = output, read_json(output / _FILE)
        marks = self._stored.get("results")
        self._marks: dict[str, str | None] = {
            name: mark
            for name, mark in (marks.items() if isinstance(marks, dict) else ())
            if is_within(name)
        }

    @property
    def names(self) -> list[str]:
        """Those of the results that are there."""
        return [name for name in self._marks if os.path.isfile(f"{self._output}/{name}")]  # noqa: PTH113

    def stale(self) -> list[Path]:
        key = self._stored.get("key")
        names = sorted(name for name, mark in self._marks.items() if mark is None or mark != key)
        return [path for name in names if (path := self._output / name).is_file()]

    def update(self, wanted: Iterable[str], current: Iterable[str] = ()) -> None:
        """Enter the results that a study asks for, before any is made, and those that match it."""
        marks: dict[str, str | None] = dict.fromkeys(wanted)
        others = (name for name in self._marks if name not in marks)
        marks |= dict.fromkeys(name for name in others if (self._output / name).is_file())
        record = {"key": _CURRENT, "results": marks | dict.fromkeys(current, _CURRENT)}
        if record != self._stored:
            write_json(self._output / _FILE, record)


def is_within(name: str) -> bool:
    """Say whether a name that was read from a record lies within the output folder."""
    return not name.startswith("/") and ".." not in name.split("/")
