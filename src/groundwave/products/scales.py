"""Colour scales. Those in dB are fixed, so that maps compare. Those of delay follow the data."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib import colormaps
from numpy.typing import ArrayLike, NDArray

from groundwave.config.products import Style
from groundwave.products.captions import power_label
from groundwave.variables import FIELD, POWER, VARIABLES, Variable

_BANDS = 20
_DIVERGING = "RdBu_r"
_OUTLIERS = 0.5  # per cent at the low end, which a fitted scale leaves to its open bands
_NARROWEST = 0.02  # of the unit, so that numerical noise at sea is not blown up into a pattern


@dataclass(frozen=True)
class Scale:
    """Equal bands from `low` to `high`. Values beyond take the colour of an extra band."""

    title: str
    unit: str
    low: float
    high: float
    palette: str
    step: float = 0.0  # of a band; by default a round one
    sides: tuple[str, str] | None = None  # what it means to be under 0, and over it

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
    def powers(self) -> dict[str, float]:
        """Round powers by their places on it, if it is of power. Users know those in W or kW."""
        if self.unit != POWER.label:
            return {}
        edges, steps = self.edges, (1, 2, 5) if self.high - self.low < 30 else (1,)
        decades = range(math.floor(self.low / 10), math.ceil(self.high / 10) + 1)
        levels = [10 * (decade + math.log10(step)) for decade in decades for step in steps]
        shown = [each for each in levels if self.low - 1e-9 <= each <= self.high + 1e-9]
        levels = shown if len(shown) > 2 else edges[:: edges.size // 3].tolist()
        return {power_label(1e3 * 10 ** (each / 10)): each for each in levels}

    @property
    def diverges(self) -> bool:
        return _DIVERGING.startswith(self.palette)

    def bands(self, values: NDArray[np.floating]) -> NDArray[np.uint8]:
        """Return the index in `colors` of each value. NaN gets 0, and the caller must cover it."""
        count = self.edges.size - 1
        position = (values - self.low) * (count / (self.high - self.low)) + 1
        return np.where(position > 0, np.minimum(position, count + 1), 0).astype(np.uint8)

    def paint(self, values: NDArray[np.floating]) -> NDArray[np.uint8]:
        return self.colors.take(self.bands(values), axis=0)


def round_up(value: float, steps: Sequence[float] = (1, 2, 2.5, 5, 10)) -> float:
    """Return the smallest round number that is not below a positive value."""
    decade = 10.0 ** math.floor(math.log10(value))
    return next(step * decade for step in steps if step * decade >= value * (1 - 1e-9))


def scale_for(variable: str, style: Style, values: ArrayLike = (), areas: ArrayLike = 1.0) -> Scale:
    """Return a variable's scale in a MapStyle. One with no set ends is fitted to `values`."""
    about = VARIABLES[variable]
    look, titles = about.look, (about.title, about.unit.label)
    special = {"reversed": f"{style['colors']}_r", "diverging": _DIVERGING, "margin": "RdBu"}
    palette = special.get(look.palette, style["colors"])
    if ends := style["scales"].get(variable) or look.ends:
        return Scale(*titles, float(ends[0]), float(ends[1]), palette, sides=look.sides)
    return fitted_scale(*titles, palette, values, areas, look.top)


def fitted_scale(
    title: str,
    unit: str,
    palette: str,
    values: ArrayLike,
    areas: ArrayLike = 1.0,
    top: float = 100.0,
    narrowest: float = _NARROWEST,
) -> Scale:
    """Return a scale that ends at the `top` percentile of values, which stand for these areas."""
    known, weights = (each[np.isfinite(values)] for each in np.broadcast_arrays(values, areas))
    low, high = 0.0, 1.0
    if weights.any():
        shares = [_OUTLIERS, top]
        low, high = np.percentile(known, shares, method="inverted_cdf", weights=weights).tolist()
    step = round_up(max(high - low, narrowest) / (1.2 * _BANDS), (1, 2, 5, 10))
    first = 2 * math.floor(low / step / 2)  # every second edge is labelled
    last = max(2 * math.ceil(high / step / 2), first + _BANDS // 2)
    return Scale(title, unit, first * step, last * step, palette, step)


def change_scale(variable: Variable, change: NDArray[np.floating]) -> Scale:
    """Return a scale about 0 for a variable's change, which holds nearly all of it."""
    sizes = np.abs(change[np.isfinite(change)])
    most = round_up(
        max(float(np.percentile(sizes, 95)) if sizes.size else 0, _NARROWEST), (1, 2, 5, 10)
    )
    unit = "dB" if variable.unit == FIELD else variable.unit.label
    return Scale(
        "Scenario less base", unit, -most, most, "RdBu"
    )  # red is a loss, as on the map of contours
