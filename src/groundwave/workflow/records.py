"""The record that a finished step leaves, and the states by which its files are known again."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self

from groundwave._digests import sha256_of

RECORD = "record.json"


class FileState(NamedTuple):
    size: int
    time: int  # of its last change, in ns
    sha256: str

    @classmethod
    def of(cls, path: Path) -> Self:
        status = path.stat()
        return cls(status.st_size, status.st_mtime_ns, sha256_of(path))

    def found_at(self, path: str) -> Self | None:
        """Return the state of a file if it has this content. It is read only if its time is new."""
        status = os.stat(path)  # noqa: PTH116  (a Path is slow to make)
        if status.st_size != self.size:
            return None
        if status.st_mtime_ns == self.time:
            return self
        is_same = sha256_of(Path(path)) == self.sha256
        return self._replace(time=status.st_mtime_ns) if is_same else None


class Record(NamedTuple):
    """What a step has made, and from what."""

    results: dict[str, FileState]  # by the name within the output
    files: Mapping[str, int]  # the size of each working file, by the name within its folder
    notes: Mapping[str, Any]
    warnings: Sequence[str] = ()
    recipe: Mapping[str, str] = {}
    is_whole: bool = True  # or it was made without something that had failed

    @classmethod
    def read(cls, folder: str) -> Self | None:
        """A record that is lost or damaged only has its work done again."""
        try:
            with open(f"{folder}/{RECORD}", "rb") as file:  # noqa: PTH123
                record = cls(**json.load(file))
            states = {name: FileState(*each) for name, each in record.results.items()}
        except (OSError, ValueError, TypeError):
            return None
        return record._replace(results=states)

    def write(self, folder: Path) -> None:
        (folder / RECORD).write_text(json.dumps(self._asdict()))
