"""Tables of the whole globe, in square cells by latitude from 90°S and longitude from 180°W."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundwave.terrain.arrays import Floats


def between_cells(table: NDArray[np.number], latitude: Floats, longitude: Floats) -> Floats:
    """Interpolate bilinearly between the cells' centres."""
    rows, columns = table.shape
    y = np.clip((latitude + 90) * (rows / 180) - 0.5, 0, rows - 1.000001)
    x = (longitude + 540) * (columns / 360) - 0.5
    row, column = y.astype(np.intp), x.astype(np.intp)
    west, east, up, across = column % columns, (column + 1) % columns, y - row, x - column
    south, north = (table[r, west] * (1 - across) + table[r, east] * across for r in (row, row + 1))
    return np.asarray(south + up * (north - south))


def in_cells(table: NDArray[Any], latitude: Floats, longitude: Floats) -> NDArray[Any]:
    """Return the value of the cell that holds each point."""
    rows, columns = table.shape
    row = ((latitude + 90) * (rows / 180)).astype(np.intp).clip(0, rows - 1)
    return table[row, ((longitude + 540) * (columns / 360)).astype(np.intp) % columns]
