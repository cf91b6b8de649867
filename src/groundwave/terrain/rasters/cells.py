"""The values of a raster's cells, read in windows as they are needed."""

import math
from collections import OrderedDict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rasterio.errors import RasterioError
from rasterio.windows import Window

from groundwave.errors import InputError
from groundwave.terrain.arrays import Floats, Indices
from groundwave.terrain.rasters.raster import Raster, gdal_settings
from groundwave.terrain.rasters.windows import WindowStore

_WINDOW_SIDE = 1280  # takes a 3″ tile whole
_KEPT_OPEN = 4


class CellReader:
    """Decodes each window once. For one thread."""

    def __init__(self, check: Callable[[Raster, NDArray[Any]], None] | None = None) -> None:
        self._check = check
        self._windows = WindowStore()
        self._datasets: OrderedDict[Raster, Any] = OrderedDict()

    def read(self, raster: Raster, rows: Indices, columns: Indices) -> Floats:
        """Stored values, NaN for no data.

        The indices have a column for each point. Its first entry is the point's own cell, and
        any others lie at most one row and one column further on.
        """
        height, width = _side(raster.height), _side(raster.width)
        values = np.empty(rows.shape)
        across = -(-raster.width // width)
        for key, points in groups(rows[0] // height * across + columns[0] // width):
            top, left = key // across * height, key % across * width
            stored = self._window(raster, top, left)
            flat = (rows[:, points] - top) * stored.shape[1] + (columns[:, points] - left)
            values[:, points] = raster.gaps.as_nan(stored.ravel().take(flat))
        return values

    def close(self) -> None:
        while self._datasets:
            self._datasets.popitem()[1].close()
        self._windows.close()

    def _window(self, raster: Raster, top: int, left: int) -> NDArray[Any]:
        key = (raster, top, left)
        stored = self._windows.get(key)
        if stored is None:
            stored = self._load(raster, top, left)
            if self._check:
                self._check(raster, stored)
            self._windows.put(key, stored)
        return stored

    def _load(self, raster: Raster, top: int, left: int) -> NDArray[Any]:
        # A row and a column to spare keep the four cells round any point in one window.
        height = min(_side(raster.height) + 1, raster.height - top)
        width = min(_side(raster.width) + 1, raster.width - left)
        is_plain_file = not (raster.name.startswith("/vsi") or raster.gaps.has_mask)
        if raster.name.lower().endswith(".hgt") and is_plain_file:
            # Ten times quicker than GDAL, which takes these a row at a time.
            cells = np.memmap(raster.name, ">i2", "r", shape=(raster.height, raster.width))
            return np.array(cells[top : top + height, left : left + width], np.int16)
        window = Window(left, top, width, height)
        try:
            with gdal_settings():
                stored = raster.gaps.read(self._dataset(raster), window)
        except RasterioError as error:
            raise InputError(
                f"{raster.label} is damaged or lacks a part ({error.__cause__ or error});"
                " restore it or fetch it again"
            ) from None
        return np.ascontiguousarray(stored)

    def _dataset(self, raster: Raster) -> Any:
        if raster not in self._datasets:
            self._datasets[raster] = raster.open()
            if len(self._datasets) > _KEPT_OPEN:
                self._datasets.popitem(last=False)[1].close()
        self._datasets.move_to_end(raster)
        return self._datasets[raster]


def groups(keys: NDArray[Any]) -> Iterator[tuple[int, Indices | slice]]:
    """Yield each distinct key, with where it occurs."""
    if keys.size == 0:
        return
    if keys.min() == keys.max():
        yield int(keys[0]), slice(None)
        return
    order = np.argsort(keys, kind="stable")
    for points in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        yield int(keys[points[0]]), points


def _side(cells: int) -> int:
    return math.ceil(cells / math.ceil(cells / _WINDOW_SIDE))
