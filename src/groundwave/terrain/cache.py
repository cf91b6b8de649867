"""Where what is slow to fetch or to derive is kept: a folder that runs share, and memory."""

import contextlib
import functools
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import filelock
import platformdirs

from groundwave._atomic import PARTIAL_PREFIX
from groundwave.readers.text import user_path

_ABANDONED = 3600.0  # s without a write; a younger file may be another run's download
_LONGEST_WAIT = 300.0  # s

_Reader = TypeVar("_Reader", bound=Callable[..., Any])
_readers: list[Any] = []


def until_forgotten(size: int) -> Callable[[_Reader], _Reader]:
    """Return a decorator that remembers what a function read from files, until `forget_files`."""

    def decorate(reader: _Reader) -> _Reader:
        _readers.append(remembering := functools.lru_cache(size)(reader))
        return cast(_Reader, remembering)

    return decorate


def forget_files() -> None:
    for reader in _readers:
        reader.cache_clear()


def cache_folder(chosen: str | None = None) -> Path:
    if folder := chosen or os.environ.get("GROUNDWAVE_CACHE"):
        return user_path(folder)
    return platformdirs.user_cache_path("groundwave")


@contextlib.contextmanager
def turn_to_write(folder: Path) -> Iterator[None]:
    """Keep neighbouring sites from all fetching the same tiles at once.

    Writes are safe without it, so a folder that cannot be locked, or a long wait, is passed over.
    """
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # a time-out is one too
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(filelock.FileLock(f"{folder}.lock", _LONGEST_WAIT))
        yield


def remove_abandoned(folder: Path) -> None:
    """Delete the partial files that killed runs have left."""
    with contextlib.suppress(OSError):
        for partial in folder.glob(f"{PARTIAL_PREFIX}*"):
            with contextlib.suppress(OSError):
                if time.time() - partial.stat().st_mtime > _ABANDONED:
                    partial.unlink()
