"""Decoded windows of rasters, kept so that few need be decoded again."""

import contextlib
import shutil
import tempfile
from collections import OrderedDict
from collections.abc import Hashable
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

_IN_MEMORY = 256 << 20  # bytes
_ON_DISK = 4 << 30
_SPILLING_COST = 0.2  # of that of decoding


class WindowStore:
    """The last used stay in memory. If many are asked for again, the rest go to a temporary file.

    A long radial is passed over many times, for heights, voids and shores, and its tiles can
    outgrow any fair share of memory. Mapping one back reads only the pages that are touched.
    """

    def __init__(self) -> None:
        self._recent: OrderedDict[Hashable, NDArray[Any]] = OrderedDict()
        self._bytes = 0
        self._seen: set[Hashable] = set()
        self._repeats = 0
        self._file: IO[bytes] | None = None
        self._room = 0
        self._spilled: dict[Hashable, tuple[int, np.dtype[Any], tuple[int, ...]]] = {}

    def get(self, key: Hashable) -> NDArray[Any] | None:
        if key in self._recent:
            self._recent.move_to_end(key)
            return self._recent[key]
        if self._file and key in self._spilled:
            offset, dtype, shape = self._spilled[key]
            return np.asarray(np.memmap(self._file, dtype, "r", offset, shape))
        return None

    def put(self, key: Hashable, window: NDArray[Any]) -> None:
        self._repeats += key in self._seen
        self._seen.add(key)
        self._recent[key] = window
        self._bytes += window.nbytes
        while self._bytes > _IN_MEMORY:
            key, window = self._recent.popitem(last=False)
            self._bytes -= window.nbytes
            if self._repeats > _SPILLING_COST * len(self._seen):
                # With no room on disk, the window is simply decoded again.
                with contextlib.suppress(OSError):
                    self._spill(key, window)

    def close(self) -> None:
        self._recent.clear()
        self._bytes = 0
        self._drop_file()

    def _spill(self, key: Hashable, window: NDArray[Any]) -> None:
        # Radials go round in order, so most of a full file lies behind them.
        if self._file is None or self._room < window.nbytes:
            self._drop_file()
            self._room = min(_ON_DISK, shutil.disk_usage(tempfile.gettempdir()).free // 2)
            self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._room -= window.nbytes
        offset = self._file.seek(0, 2)
        if self._room >= 0 and self._file.write(window.data) == window.nbytes:
            self._spilled[key] = offset, window.dtype, window.shape

    def _drop_file(self) -> None:
        self._spilled.clear()
        if self._file:
            self._file.close()
            self._file = None
