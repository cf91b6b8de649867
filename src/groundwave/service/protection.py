"""The ratio that a wanted signal needs over another, and the margin that many leave it."""

from collections.abc import Sequence

import numpy as np

from groundwave.config.interference import Protection
from groundwave.config.rivalry import SAME_OFFSET
from groundwave.solver.arrays import Indices, Reals
from groundwave.variables import HIGH, LOW

NOBODY = -1
# By the end of a margin's name, that of the interferers' field. A margin is least where the wanted
# field is at its least and theirs are at their greatest.
RIVAL_SIDES = {"": "", LOW: HIGH, HIGH: LOW}


def protection_ratio(protection: Protection, offset: float) -> float | None:
    """Return the dB needed at an offset in Hz: linear between those given, and none beyond."""
    offsets, ratios = zip(*sorted(protection.items()), strict=True)
    is_beyond = abs(offset) > offsets[-1] + SAME_OFFSET
    return None if is_beyond else float(np.interp(abs(offset), offsets, ratios))


class PowerSum:
    """Σ 10^((Eᵢ + Rᵢ)/10) over the stations that are on the air at each of some times."""

    def __init__(self, times: Sequence[frozenset[int]], shape: tuple[int, ...]) -> None:
        self._times, shape = times, (max(len(times), 1), *shape)
        self._total, self._largest = np.zeros(shape), np.zeros(shape)
        self._who = np.full(shape, NOBODY, np.intp)

    def add(self, station: int, level: Reals) -> None:
        """Count a station's Eᵢ + Rᵢ in dB(µV/m), which is NaN in deep shadow."""
        power = np.nan_to_num(10 ** (level / 10))
        for time in (time for time, together in enumerate(self._times) if station in together):
            self._total[time] += power
            self._who[time][power > self._largest[time]] = station
            np.maximum(self._largest[time], power, out=self._largest[time])

    @property
    def totals(self) -> Reals:
        """The sums, by time and point."""
        return self._total

    def margin(self, wanted: Reals, more: Reals | float = 0.0) -> tuple[Reals, Indices]:
        """Return M = E − 10 log₁₀(Σ + `more`) in dB at the worst time, and who adds most to Σ.

        M is NaN where the wanted field is, and where nothing interferes.
        """
        worst = (total := self._total + more).argmax(axis=0)[np.newaxis]
        total, who = (np.take_along_axis(each, worst, 0)[0] for each in (total, self._who))
        found = wanted - 10 * np.log10(np.where(total > 0, total, np.nan))
        return found, np.where(np.isnan(found), NOBODY, who)
