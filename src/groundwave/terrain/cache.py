"""The folder that runs share for what is slow to fetch or to derive."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def cache_folder(chosen: str | None = None) -> Path:
    if folder := chosen or os.environ.get("GROUNDWAVE_CACHE"):
        return Path(folder).expanduser()
    return Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser() / "groundwave"


@contextmanager
def cache_entry(path: Path) -> Iterator[Path]:
    """A temporary path that becomes `path` on success. Any number of runs may race for it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    try:
        yield partial
        with partial.open("rb") as written:
            os.fsync(written.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
