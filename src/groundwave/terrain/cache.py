"""The folder that runs share for what is slow to fetch or to derive."""

import contextlib
import fcntl
import os
import time
from collections.abc import Iterator
from pathlib import Path

from groundwave._atomic import PARTIAL_PREFIX
from groundwave.readers.text import user_path

_ABANDONED = 3600.0  # s without a write; a younger file may be another run's download
_LONGEST_WAIT = 300.0  # s


def cache_folder(chosen: str | None = None) -> Path:
    if folder := chosen or os.environ.get("GROUNDWAVE_CACHE"):
        return user_path(folder)
    return user_path(os.environ.get("XDG_CACHE_HOME") or "~/.cache") / "groundwave"


@contextlib.contextmanager
def turn_to_write(folder: Path) -> Iterator[None]:
    """Keeps neighbouring sites from all fetching the same tiles at once.

    Writes are safe without it, so a folder that cannot be locked, or a long wait, is passed over.
    """
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            deadline = time.monotonic() + _LONGEST_WAIT
            while time.monotonic() < deadline:
                try:
                    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                except BlockingIOError:
                    time.sleep(0.05)
        yield


def remove_abandoned(folder: Path) -> None:
    """Deletes the partial files that killed runs have left."""
    with contextlib.suppress(OSError):
        for partial in folder.glob(f"{PARTIAL_PREFIX}*"):
            with contextlib.suppress(OSError):
                if time.time() - partial.stat().st_mtime > _ABANDONED:
                    partial.unlink()
