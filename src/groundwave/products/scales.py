"""Colour scales. They follow from the configuration alone, so all of a run's maps share them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib import colormaps
from numpy.typing import NDArray

from groundwave.solver.constants import SPEED_OF_LIGHT

_BANDS = 20
_DIVERGING = "RdBu_r"
TITLES = {
    "field_strength": ("Field strength", "dB(µV/m)"),
    "basic_loss": ("Basic transmission loss", "dB"),
    "attenuation": ("Attenuation", "dB"),
    "phase_lag": ("Phase lag", "degrees"),
    "secondary_delay": ("Secondary delay", "µs"),
    "asf": ("Additional secondary factor", "µs"),
    "error_estimate": ("Numerical error estimate", "dB"),
    "difference": ("Difference from Millington", "dB"),
    "signal_to_interference": ("Wanted to interfering signal", "dB"),
}


@dataclass(frozen=True)
class Scale:
    """Equal bands from `low` to `high`. Values beyond take the colour of an extra band."""

    title: str
    unit: str
    low: float
    high: float
    palette: str

    @cached_property
    def edges(self) -> NDArray[np.float64]:
        span = self.high - self.low
        return np.linspace(self.low, self.high, round(span / round_up(span / _BANDS)) + 1)

    @cached_property
    def colors(self) -> NDArray[np.uint8]:
        """RGB for each band, the two open-ended ones included."""
        # The darkest colours would hide the coast and the relief.
        ends = (0.06, 0.94) if self.palette.endswith("_r") else (0.1, 1.0)
        return colormaps[self.palette](np.linspace(*ends, self.edges.size + 1), bytes=True)[:, :3]

    @property
    def diverges(self) -> bool:
        return self.palette == _DIVERGING

    def bands(self, values: NDArray[np.floating]) -> NDArray[np.uint8]:
        """Return the index in `colors` of each value. NaN gets 0, and the caller must cover it."""
        count = self.edges.size - 1
        position = (values - self.low) * (count / (self.high - self.low)) + 1
        return np.fmin(np.fmax(position, 0), count + 1).astype(np.uint8)

    def paint(self, values: NDArray[np.floating]) -> NDArray[np.uint8]:
        return self.colors.take(self.bands(values), axis=0)


def round_up(value: float, steps: Sequence[float] = (1, 2, 2.5, 5, 10)) -> float:
    """Return the smallest round number that is not below a positive value."""
    decade = 10.0 ** math.floor(math.log10(value))
    return next(step * decade for step in steps if step * decade >= value * (1 - 1e-9))


def scale_for(variable: str, style: Mapping[str, Any]) -> Scale:
    """`style` holds the MapStyle's keys, the run's `range` (m), and the `frequencies` (Hz) at the
    ends of its band where delay or phase is mapped."""
    low, high = style["scales"].get(variable) or _default_ends(variable, style)
    # Loss runs the other way, so that bright always means strong.
    special = {"difference": _DIVERGING, "basic_loss": f"{style['colors']}_r"}
    return Scale(*TITLES[variable], low, high, special.get(variable, style["colors"]))


def _default_ends(variable: str, style: Mapping[str, Any]) -> tuple[float, float]:
    if variable == "phase_lag":
        return 0.0, _likely_lag(max(style["frequencies"]), style["range"], per_cycle=360)
    if variable in ("asf", "secondary_delay"):
        frequency = min(style["frequencies"])
        return 0.0, _likely_lag(frequency, style["range"], per_cycle=1e6 / frequency)
    return {
        "field_strength": (20.0, 100.0),
        "basic_loss": (40.0, 160.0),
        "attenuation": (-80.0, 0.0),
        "error_estimate": (0.0, 0.5),
        "difference": (-10.0, 10.0),
        "signal_to_interference": (0.0, 40.0),
    }[variable]


def _likely_lag(frequency: float, distance: float, per_cycle: float) -> float:
    """Return a round top for a scale of lag: roughly that over poor ground, in the wanted unit.

    The flat-earth part grows as √x up to half a cycle. The first creeping wave of a very poor
    conductor adds 1.17 X rad, with X = (ka/2)^⅓ x/a.
    """
    wavelength, radius = SPEED_OF_LIGHT / frequency, 8.7e6
    flat = min(math.pi, math.pi * math.sqrt(distance / wavelength * frequency * 5.6e-8))
    creeping = 1.17 * (math.pi * radius / wavelength) ** (1 / 3) * distance / radius
    return round_up((flat + creeping) / (2 * math.pi) * per_cycle, (1, 2, 4, 5, 8, 10))
