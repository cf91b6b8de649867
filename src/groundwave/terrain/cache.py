"""The folder that runs share for what is slow to fetch or to derive."""

import contextlib
import os
import time
from pathlib import Path

from groundwave._atomic import PARTIAL_PREFIX
from groundwave.inputs.base import user_path

_ABANDONED = 3600.0  # s without a write; a younger file may be another run's download


def cache_folder(chosen: str | None = None) -> Path:
    if folder := chosen or os.environ.get("GROUNDWAVE_CACHE"):
        return user_path(folder)
    return user_path(os.environ.get("XDG_CACHE_HOME") or "~/.cache") / "groundwave"


def remove_abandoned(folder: Path) -> None:
    """Deletes the partial files that killed runs have left."""
    with contextlib.suppress(OSError):
        for partial in folder.glob(f"{PARTIAL_PREFIX}*"):
            with contextlib.suppress(OSError):
                if time.time() - partial.stat().st_mtime > _ABANDONED:
                    partial.unlink()
