"""A path as users give it: heights and ground constants at distances from the transmitter."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from groundwave.errors import InputError
from groundwave.solver import constants
from groundwave.solver.ground import DEFAULT_LAND, constants_of
from groundwave.solver.labelled import size_of_unit

_MIN_STEP = 1e-3
_MAX_CONDUCTIVITY = 1e12


@dataclass(frozen=True, init=False, eq=False)
class Profile:
    """Terrain and ground along a path. Scalars are repeated at every distance.

    A DataArray with `units`, such as km or mS/m, is converted.

    Parameters
    ----------
    distance
        From the transmitter, in m. It starts at 0 and increases.
    elevation
        Above sea level, in m. Over water, the height of the surface.
    conductivity, permittivity
        In S/m, and relative. The ground at one distance holds up to the next. Names, such as "sea",
        may stand for conductivities. The permittivity is by default the name's own, or else 15.
    cover
        A layer on the ground, as (thickness in m, conductivity in S/m, permittivity). Each is one
        value, or one for each distance. Where the thickness is 0 the ground is bare.
    latitude, longitude
        Of each point, in WGS84 degrees, if they are known. They only label the result.
    """

    distance: NDArray[np.float64]
    elevation: NDArray[np.float64]
    conductivity: NDArray[np.float64]
    permittivity: NDArray[np.float64]
    cover: NDArray[np.float64] | None
    latitude: NDArray[np.float64] | None
    longitude: NDArray[np.float64] | None

    def __init__(
        self,
        distance: ArrayLike,
        elevation: ArrayLike = 0.0,
        conductivity: ArrayLike = DEFAULT_LAND.conductivity,
        permittivity: ArrayLike | None = None,
        *,
        cover: Sequence[ArrayLike] | NDArray[np.float64] | None = None,
        latitude: ArrayLike | None = None,
        longitude: ArrayLike | None = None,
    ) -> None:
        if (latitude is None) != (longitude is None):
            raise InputError("only one of latitude and longitude is given; give both")
        distance = _numbers("distance", distance, "m")
        _check_distance(distance)
        object.__setattr__(self, "distance", distance)
        conductivity, permittivity = constants_of(conductivity, permittivity)
        for name, values, low, high, unit in (
            ("elevation", elevation, constants.MIN_ELEVATION, constants.MAX_ELEVATION, " m"),
            ("conductivity", conductivity, 0.0, _MAX_CONDUCTIVITY, " S/m"),
            ("permittivity", permittivity, 1.0, 1e6, ""),
            ("latitude", latitude, -90.0, 90.0, "°"),
            ("longitude", longitude, -180.0, 360.0, "°"),
        ):
            if values is None and unit == "°":
                object.__setattr__(self, name, None)
                continue
            object.__setattr__(self, name, _within(name, values, distance, low, high, unit))
        if np.any((self.conductivity == 0) & (self.permittivity == 1)):
            raise InputError("conductivity 0 with permittivity 1 is air; give a real ground")
        object.__setattr__(self, "cover", None if cover is None else _cover(cover, distance))

    @property
    def grounds(self) -> NDArray[np.float64]:
        """The rows of conductivity and permittivity, and then the three of any cover."""
        bare = np.array([self.conductivity, self.permittivity])
        return bare if self.cover is None else np.concatenate([bare, self.cover])


class Siting(NamedTuple):
    """What a map tells of a path, beside the samples of its profile."""

    between: NDArray[np.intp]  # samples that only mark an edge or the end, and shape no hill
    onward: NDArray[np.float64]  # rows of distance, height and 1 for water, past the end
    # A row to each shore: its distance and that one's error in m, then σ and ε before and after.
    shores: NDArray[np.float64]
    winds: NDArray[np.float64]  # rows of distance, and of the m/s from there on; or empty
    hills: NDArray[np.float64]  # what its cells miss, as `unseen_hills` reads it; or empty


_AnyProfile = TypeVar("_AnyProfile", bound=Profile)


def sited(profile: _AnyProfile, siting: Siting | None) -> _AnyProfile:
    vars(profile)["_siting"] = siting
    return profile


def siting_of(profile: Profile) -> Siting | None:
    return vars(profile).get("_siting")


def _cover(cover: Any, distance: NDArray[np.float64]) -> NDArray[np.float64] | None:
    if isinstance(cover, dict | str) or not hasattr(cover, "__len__") or len(cover) != 3:
        raise InputError("cover has not three parts; give (thickness, conductivity, permittivity)")
    rows = np.array(
        [
            _within("the cover's thickness", cover[0], distance, 0.0, constants.MAX_COVER, " m"),
            _within("the cover's conductivity", cover[1], distance, 0.0, _MAX_CONDUCTIVITY, " S/m"),
            _within("the cover's permittivity", cover[2], distance, 1.0, 1e6, ""),
        ]
    )
    return _numbers("cover", rows) if rows[0].any() else None


def _within(
    name: str, values: Any, distance: NDArray[np.float64], low: float, high: float, unit: str
) -> NDArray[np.float64]:
    column = _column(name, values, distance.size, unit.strip())
    if not (column.min() >= low and column.max() <= high):  # false for NaN too
        first = np.argmin((column >= low) & (column <= high))
        raise InputError(
            f"{name} is {column[first]:g}{unit} at {distance[first] / 1e3:g} km;"
            f" give a value from {low:g} to {high:g}{unit}"
        )
    return column


def _numbers(name: str, values: Any, unit: str = "") -> NDArray[np.float64]:
    size = size_of_unit(name, values, unit)
    if np.iscomplexobj(values):
        raise InputError(f"{name} is complex; give real numbers")
    try:
        # A masked value must not pass as whatever lies under its mask.
        if type(values) is not np.ndarray:
            values = np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan)
        array = np.array(values, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} is not numeric; give numbers in SI units") from None
    array *= size
    array.flags.writeable = False
    return array


def _column(name: str, values: ArrayLike | None, size: int, unit: str) -> NDArray[np.float64]:
    array = _numbers(name, values, unit)
    if array.ndim == 0:
        return _numbers(name, np.full(size, array))
    if array.shape != (size,):
        raise InputError(
            f"{name} has shape {array.shape} for {size} distances; give one value, or one for each"
        )
    return array


def _check_distance(distance: NDArray[np.float64]) -> None:
    if distance.ndim != 1 or not 2 <= distance.size <= constants.MAX_PROFILE_POINTS:
        raise InputError(
            f"distance has shape {distance.shape};"
            f" give a list of 2 to {constants.MAX_PROFILE_POINTS:,} distances"
        )
    if distance[0] != 0:
        raise InputError(f"distance starts at {distance[0]:g} m; start at 0, the transmitter")
    backward = np.flatnonzero(~(np.diff(distance) >= _MIN_STEP))
    if backward.size:
        before, after = distance[backward[0] : backward[0] + 2]
        raise InputError(
            f"distance goes from {before:.10g} m to {after:.10g} m at point {backward[0] + 2};"
            " each must be at least 1 mm beyond the last"
        )
    if distance[-1] > constants.MAX_PATH_LENGTH:
        raise InputError(
            f"the path is {distance[-1] / 1e3:g} km long and the limit is"
            f" {constants.MAX_PATH_LENGTH / 1e3:g} km; check the unit of distance"
        )
