"""Quantities that users give as maps: their units and limits, and rasters of them."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from groundwave.config.ground import MOST_UNCERTAIN
from groundwave.config.ground_constants import SALINITY
from groundwave.config.value_maps import ValueMap
from groundwave.errors import InputError
from groundwave.physics import air, sea_water
from groundwave.readers.temperatures import to_celsius
from groundwave.readers.units import CONDUCTIVITY, LENGTH, SPEED, Quantity
from groundwave.solver.constants import MAX_WIND
from groundwave.terrain.arrays import Floats, Indices
from groundwave.terrain.files import raster_files
from groundwave.terrain.rasters.cells import CellReader
from groundwave.terrain.rasters.placement import Box
from groundwave.terrain.rasters.raster import Choices, Raster
from groundwave.terrain.rasters.values import RasterValues, rasters_over

DEEPEST_SURFACE = 10.0  # m: no ocean model's top level lies deeper
_KELVIN_FROM = 200.0
_COMPONENT = re.compile(
    r"(10)?[uv](\d+[mn]?|as|wnd|grd|_?wind|_comp.*)?|wind_?[uv]|.*(east|north)ward.*|[xy]_wind"
)


class Kind(NamedTuple):
    """A quantity that users give as a map or a series."""

    limits: tuple[float, float]
    unit: str
    converted: Callable[[Floats, str], Floats | None]  # from a unit, which may be empty or unknown
    quantity: Quantity  # for a table, which then gives it in `unit_of_tables`
    unit_of_tables: str = ""
    slack: float = 1e-6  # by which packing may put a value below its least
    unmarked_gap: float | None = None  # what a model's map holds on its land, without saying so

    def without_unmarked(self, values: Floats) -> Floats:
        if self.unmarked_gap is None:
            return values
        return np.where(np.abs(values - self.unmarked_gap) < self.slack / 2, np.nan, values)

    def in_own_unit(self, values: Floats, unit: str, label: str) -> Floats:
        if (found := self.converted(values, unit.strip())) is None:
            problem = (
                f"the unit {unit!r} of {label} is not known" if unit else f"{label} has no unit"
            )
            raise InputError(f"{problem}; give it as unit, such as {self.quantity.usual[0]}")
        return found

    def checked(self, values: Floats, label: str) -> Floats:
        low, high = self.limits
        if (wrong := values[(values < low - self.slack) | (values > high)]).size:
            cure = "check its unit, and the file's no-data value"
            if self.quantity is SPEED and -high < wrong[0] < 0:
                cure = "for components, give both, as in variable: [u10, v10]"
            raise InputError(
                f"{label} gives {wrong[0]:.4g} {self.unit}, which is not from {low:g} to"
                f" {high:g}; {cure}"
            )
        return np.asarray(values.clip(low, high))


def _celsius(values: Floats, unit: str) -> Floats | None:
    if not unit:
        return np.where(values > _KELVIN_FROM, values - 273.15, values)
    scale = to_celsius(unit)
    return values * scale[0] + scale[1] if scale else None


def _in_one_of(pattern: str) -> Callable[[Floats, str], Floats | None]:
    return lambda values, unit: values if re.fullmatch(pattern, unit.lower()) else None


def _as(quantity: Quantity, usual: str = "") -> Callable[[Floats, str], Floats | None]:
    def converted(values: Floats, unit: str) -> Floats | None:
        known = quantity.unit(re.sub(r"[ .](\w+)(\*\*|\^)?-1$", r"/\1", unit or usual))
        return values * float(quantity.units[known]) if known else None

    return converted


def _conductivity(values: Floats, unit: str) -> Floats | None:
    """No ground insulates, so as in a layer, 0 marks a gap."""
    return _as(CONDUCTIVITY)(np.where(values > 0, values, np.nan), unit)


_DEGREES = Quantity(
    "temperature", dict.fromkeys(("°C", "C", "K", "°F", "F"), "1"), ("°C",), bare=True
)
_FACTOR = Quantity("factor", {"1": "1", "x": "1", "%": "0.01"}, ("1",), bare=True)
_N_UNITS = Quantity("refractivity", {"N": "1", "N units": "1"}, ("N",), bare=True)
_PER_KM = dict.fromkeys(("N/km", "N units/km", "N-units/km", "1/km", "km-1"), "1")
_GRADIENT = Quantity("gradient", _PER_KM | {"N/m": "1e3", "m-1": "1e3"}, ("N/km",), bare=True)
_TEMPERATURE = Kind(sea_water.TEMPERATURES, "°C", _celsius, _DEGREES)
_SALT = r"|1|1\.?0*e-0?3|0\.001|ps[su].*|ppt|‰|g[ /]kg.*"
KINDS = {
    "salinity": Kind(
        sea_water.SALINITIES, "g/kg", _in_one_of(_SALT), SALINITY, slack=0.01, unmarked_gap=0.0
    ),
    "temperature": _TEMPERATURE,
    "sea_temperature": _TEMPERATURE,
    "wind": Kind((0.0, MAX_WIND), "m/s", _as(SPEED, "m/s"), SPEED, slack=0.01),
    "uncertainty": Kind((1.0, MOST_UNCERTAIN), "times", _in_one_of(".*"), _FACTOR),
    "conductivity": Kind((0.0, 0.9), "S/m", _conductivity, CONDUCTIVITY, "S/m"),
    "conductivity_factor": Kind((1e-4, 1e3), "times", _as(_FACTOR, "1"), _FACTOR),
    "refractivity": Kind(air.REFRACTIVITIES, "N units", _in_one_of(r"|1|1e-0?6|n.*|ppm"), _N_UNITS),
    "refractivity_gradient": Kind(
        air.GRADIENTS, "N units per km", _as(_GRADIENT, "N/km"), _GRADIENT
    ),
    "ice_thickness": Kind((0.0, 100.0), "m", _as(LENGTH, "m"), LENGTH, slack=0.01),
}


def refuse_component(*names: str) -> None:
    """Refuse a wind whose name says that it is only the part that blows one way."""
    if any(_COMPONENT.fullmatch(each.lower()) for each in names):
        raise InputError(
            f"{names[0]} is one component of the wind, and not its speed; give both, as in"
            " variable: [u10, v10]"
        )


class OpenMap:
    """One of `GroundSettings.value_maps`, in the unit of its key."""

    def __init__(self, key: str, settings: ValueMap, area: Box, reader: CellReader) -> None:
        self.key, self._settings, self._kind = key, settings, KINDS[key.rpartition(".")[2]]
        if len(settings.variable) > 1 and self._kind is not KINDS["wind"]:
            raise InputError(f"{key}.variable has two names; give one")
        files = raster_files(settings.path, key)
        choices = Choices(settings.crs, band=settings.band, time=settings.time)
        self._parts = [
            RasterValues(
                rasters_over(files, choices._replace(variable=name), settings.path, area),
                reader,
                self._meaning,
            )
            for name in settings.variable or [None]
        ]

    def __call__(self, latitude: Floats, longitude: Floats) -> Floats:
        """Return the values, with NaN where it has none."""
        first, *second = (part(latitude, longitude) for part in self._parts)
        values = np.hypot(first, *second) if second else first
        return self._kind.checked(values, f"{self.key}: {self._settings.path}")

    def _meaning(self, raster: Raster, stored: Floats) -> Floats:
        unit, label = self._settings.unit or raster.unit or "", f"{raster.label}, for {self.key},"
        if self._kind is KINDS["wind"] and len(self._settings.variable) < 2:
            refuse_component(raster.variable)
        depth = re.search(r"\b(?:depth\w*|lev|z) -?([\d.]+)", raster.band.name.lower())
        if depth and ".sea." in self.key and float(depth[1]) > DEEPEST_SURFACE:
            raise InputError(f"{label} is at a depth of {float(depth[1]):.4g} m; give the surface")
        values = self._kind.without_unmarked(stored * raster.scale + raster.offset)
        return self._kind.in_own_unit(values, unit, label)


def in_steps(values: Floats, lines: Indices, step: float) -> Floats:
    """Round a smooth quantity to steps, since each change of ground costs the solver panels.

    `lines` ascend, and number the line of each value. The steps start from each line's first
    value, so one that does not change is kept to an eighth of a step.
    """
    first = np.rint(values[lines.searchsorted(lines)] / step * 4) / 4
    return np.asarray(step * (first + np.rint(values / step - first)))
