"""A stored correction for scattering, and its effect on every quantity of a signal."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from groundwave.coverage.cells import Grid
from groundwave.coverage.fields import Signal, Values
from groundwave.paths.store import INDEX, read_index
from groundwave.solver.arrays import Reals
from groundwave.solver.model_error import LEAST_ERROR
from groundwave.solver.path import DB_PER_NEPER
from groundwave.solver.quality import Quality
from groundwave.solver.quantities import delay
from groundwave.variables import VARIABLES

# For each point: what to add to ln A, the share of the model's error that is left, and a flag.
CORRECTION = np.dtype([("log", "<c8"), ("error_left", "<f4"), ("is_faded", "?")])
Corrections = NDArray[np.void]

_DELAYS = "secondary_delay", "asf", "time_of_flight"


class StoredCorrections:
    """The corrections for one transmitter's receivers or area, with a file for each frequency."""

    def __init__(self, folder: Path) -> None:
        index = read_index(folder)
        self._folder, self._frequencies = folder, index["frequencies"]
        self.antenna: str = index["antenna"]

    @staticmethod
    def create(
        folder: Path, antenna: str, frequencies: Sequence[float], shape: tuple[int, ...]
    ) -> list[np.memmap]:
        """Return an array on disk for each frequency, to be filled and flushed."""
        (folder / INDEX).write_text(json.dumps({"antenna": antenna, "frequencies": frequencies}))
        files = (folder / f"{channel}.npy" for channel in range(len(frequencies)))
        return [np.lib.format.open_memmap(each, "w+", CORRECTION, shape) for each in files]

    def at(self, frequency: float) -> Corrections:
        stored: Corrections = np.load(
            self._folder / f"{self._frequencies.index(frequency)}.npy", "r"
        )
        return stored


def correct(values: Values, corrections: Corrections, frequency: float | Reals) -> None:
    """Apply corrections to those of a signal's solved quantities that it has, and their bounds."""
    log = corrections["log"].astype(complex)
    gain, lag = DB_PER_NEPER * log.real, -log.imag
    changes = {"field_strength": gain, "attenuation": gain, "basic_loss": -gain}
    changes |= {"phase_lag": np.degrees(lag)} | dict.fromkeys(_DELAYS, 1e6 * delay(lag, frequency))
    for name in values:
        if (change := changes.get(VARIABLES[name].bounds or name)) is not None:
            values[name] = values[name] + change
    if "model_error" in values:
        speckle = np.maximum(values["model_error"] ** 2 - LEAST_ERROR**2, 0)
        explained = speckle * (1 - corrections["error_left"] ** 2)
        values["model_error"] = np.sqrt(values["model_error"] ** 2 - explained)
    if "quality" in values:
        is_flagged = corrections["is_faded"] & (values["quality"] != Quality.BEYOND_RANGE.value)
        values["quality"] = values["quality"] | is_flagged * np.uint8(Quality.SCATTERING_FADED)


def corrected_on(grid: Grid, folder: Path | None) -> Callable[[Signal], Signal]:
    """Return a function that corrects a signal on part of a grid, if there is such a folder."""
    stored = StoredCorrections(folder) if folder else None

    def corrected(signal: Signal) -> Signal:
        if stored:
            own = stored.at(signal.frequency)[grid.index_of(signal.points)]
            correct(signal.values, own, signal.frequency)
        return signal

    return corrected
