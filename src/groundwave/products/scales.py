"""Colour scales. Those in dB are fixed, so that maps compare. Those of delay follow the data."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib import colormaps
from numpy.typing import ArrayLike, NDArray

_BANDS = 20
_DIVERGING = "RdBu_r"
_FIXED_ENDS = {
    "field_strength": (20.0, 100.0),
    "basic_loss": (40.0, 160.0),
    "attenuation": (-80.0, 0.0),
    "error_estimate": (0.0, 0.5),
    "model_error": (0.0, 4.0),
    "signal_to_noise": (-20.0, 60.0),
    "protection_margin": (-40.0, 40.0),
    "difference": (-10.0, 10.0),
    "residual": (-10.0, 10.0),
    "signal_to_interference": (0.0, 40.0),
}
_OUTLIERS = 0.5  # per cent at each end, which a fitted scale leaves to its open bands
_NARROWEST = 0.02  # of the unit, so that numerical noise at sea is not blown up into a pattern
TITLES = {
    "field_strength": ("Field strength", "dB(µV/m)"),
    "basic_loss": ("Basic transmission loss", "dB"),
    "attenuation": ("Attenuation", "dB"),
    "phase_lag": ("Phase lag", "degrees"),
    "secondary_delay": ("Secondary delay", "µs"),
    "asf": ("Additional secondary factor", "µs"),
    "error_estimate": ("Numerical error estimate", "dB"),
    "model_error": ("Model error", "dB"),
    "noise": ("Noise", "dB(µV/m)"),
    "signal_to_noise": ("Signal to noise", "dB"),
    "protection_margin": ("Protection margin", "dB"),
    "position_accuracy": ("Position accuracy (2drms)", "m"),
    "hdop": ("Horizontal dilution of precision", "1"),
    "stations_used": ("Stations used", "1"),
    "difference": ("Difference from Millington", "dB"),
    "residual": ("Measured less predicted", "dB"),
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
    step: float = 0.0  # of a band; by default a round one

    @cached_property
    def edges(self) -> NDArray[np.float64]:
        span = self.high - self.low
        return np.linspace(
            self.low, self.high, round(span / (self.step or round_up(span / _BANDS))) + 1
        )

    @cached_property
    def colors(self) -> NDArray[np.uint8]:
        """RGB for each band, the two open-ended ones included."""
        # The darkest colours would hide the coast and the relief.
        ends = (0.06, 0.94) if self.palette.endswith("_r") or self.diverges else (0.1, 1.0)
        return colormaps[self.palette](np.linspace(*ends, self.edges.size + 1), bytes=True)[:, :3]

    @property
    def diverges(self) -> bool:
        return _DIVERGING.startswith(self.palette)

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


def scale_for(
    variable: str, style: Mapping[str, Any], values: ArrayLike = (), areas: ArrayLike = 1.0
) -> Scale:
    """Return a variable's scale in a MapStyle. One with no set ends is fitted to `values`."""
    # Loss runs the other way, so that bright always means strong.
    special = dict.fromkeys(("difference", "residual"), _DIVERGING)
    special |= dict.fromkeys(
        ("basic_loss", "noise", "position_accuracy", "hdop"), f"{style['colors']}_r"
    )
    special["protection_margin"] = _DIVERGING.removesuffix("_r")  # red where it is lost
    palette = special.get(variable, style["colors"])
    if ends := style["scales"].get(variable) or _FIXED_ENDS.get(variable):
        return Scale(*TITLES[variable], ends[0], ends[1], palette)
    known, weights = (each[np.isfinite(values)] for each in np.broadcast_arrays(values, areas))
    low, high = 0.0, 1.0
    if weights.any():
        # An accuracy runs away wherever the stations fall into line.
        shares = [_OUTLIERS, 90 if variable in ("position_accuracy", "hdop") else 100 - _OUTLIERS]
        low, high = np.percentile(known, shares, method="inverted_cdf", weights=weights).tolist()
    step = round_up(max(high - low, _NARROWEST) / (1.2 * _BANDS), (1, 2, 5, 10))
    first = 2 * math.floor(low / step / 2)  # every second edge is labelled
    last = max(2 * math.ceil(high / step / 2), first + _BANDS // 2)
    return Scale(*TITLES[variable], first * step, last * step, palette, step)
