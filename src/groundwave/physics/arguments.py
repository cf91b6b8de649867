"""What the public functions share: the checking of their arguments, and broadcasting."""

import sys
from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from groundwave.errors import InputError
from groundwave.solver import constants
from groundwave.solver.arrays import Mask, Reals
from groundwave.solver.ground import constants_of
from groundwave.solver.labelled import size_of_unit

# A DataArray if any argument is one. Otherwise an array, or a number if all arguments are numbers.
Result: TypeAlias = Any


class Argument(NamedTuple):
    """A user's values with the unit and the range that they must have. NaN passes through."""

    name: str
    values: ArrayLike
    unit: str = ""
    low: float = -np.inf
    high: float = np.inf

    def in_si(self, plain: ArrayLike | None = None) -> Reals:
        """Return the checked numbers. `plain` is the values as xarray has aligned them."""
        try:
            given: Any = np.ma.asarray(self.values if plain is None else plain, float)
        except (TypeError, ValueError):
            raise InputError(f"{self.name} is not numeric; give numbers in SI units") from None
        numbers = np.ma.filled(given, np.nan) * size_of_unit(self.name, self.values, self.unit)
        if np.any(wrong := (numbers < self.low) | (numbers > self.high)):
            most = f"to {self.high:g}" if np.isfinite(self.high) else "or more"
            raise InputError(
                f"{self.name} is {np.extract(wrong, numbers)[0]:g};"
                f" give {self.low:g} {most} {self.unit}".rstrip()
            )
        return np.asarray(numbers)


def a_frequency(values: ArrayLike) -> Argument:
    return Argument("frequency", values, "Hz", constants.MIN_FREQUENCY, constants.MAX_FREQUENCY)


def a_distance(values: ArrayLike) -> Argument:
    return Argument("distance", values, "m", 0.0, constants.MAX_PATH_LENGTH)


def a_power(values: ArrayLike) -> Argument:
    return Argument("power", values, "W", 1e-12, 1e12)


def a_ground(conductivity: ArrayLike, permittivity: ArrayLike | None) -> tuple[Argument, Argument]:
    sigma, epsilon = constants_of(conductivity, permittivity)
    return Argument("conductivity", sigma, "S/m", 0.0), Argument("permittivity", epsilon, "", 1.0)


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} is {value!r}; choose from {', '.join(choices)}")


def broadcast(
    formula: Callable[..., NDArray[Any]], unit: str, *arguments: Argument, along: str | None = None
) -> Result:
    """Apply a formula of arrays to checked arguments, and label its result in `unit`.

    With `along`, the formula takes away the last axis, or a DataArray's dimension of that name.
    """

    def checked(*plain: ArrayLike) -> NDArray[Any]:
        arrays = [each.in_si(values) for each, values in zip(arguments, plain, strict=True)]
        try:
            np.broadcast_shapes(*(each.shape for each in arrays))
        except ValueError:
            shapes = (
                f"{a.name} {b.shape}" for a, b in zip(arguments, arrays, strict=True) if b.ndim
            )
            raise InputError(f"{', '.join(shapes)} do not broadcast; give one shape") from None
        return formula(*arrays)

    given, xarray = [each.values for each in arguments], sys.modules.get("xarray")
    labelled = [each for each in given if xarray and isinstance(each, xarray.DataArray)]
    if not (xarray and labelled):
        return np.asarray(checked(*given))[()]
    if along and not any(along in each.dims for each in labelled):
        raise InputError(f"no argument has the dimension {along!r}; give its name as dim")
    aligned = iter(xarray.broadcast(*xarray.align(*labelled)) if along else labelled)
    given = [next(aligned).compute() if isinstance(v, xarray.DataArray) else v for v in given]
    cores = [[along] if along and isinstance(v, xarray.DataArray) else [] for v in given]
    result = xarray.apply_ufunc(checked, *given, input_core_dims=cores, keep_attrs=True)
    return result.rename(None).drop_attrs(deep=False).assign_attrs(units=unit)


def distinct(shape: tuple[int, ...], *arrays: Reals) -> Iterator[tuple[list[float], Mask]]:
    """Yield each combination of the arrays' values that has no NaN, and where in `shape` it is."""
    rows = np.stack(np.broadcast_arrays(*arrays), axis=-1)
    flat = rows.reshape(-1, len(arrays))
    for row in np.unique(flat[~np.isnan(flat).any(axis=1)], axis=0):
        yield row.tolist(), np.broadcast_to((rows == row).all(axis=-1), shape)
