"""Service contours, traced on the radials themselves so that they agree with the distance table."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely
from contourpy import contour_generator
from numpy.typing import NDArray

from groundwave.config.transmitters import Transmitter
from groundwave.products.gis.geography import from_plane, polygonal, true_area
from groundwave.solver.settings import Settings
from groundwave.variables import LOG_DISTANCE, PATTERN, Variable

_FEWEST_AZIMUTHS = 360
_MOST_AZIMUTHS = 1440
_MOST_DISTANCES = 2000
_POINTS_AT_ONCE = 2_000_000
_FAR_BELOW_ANY_LEVEL = -1e6
_ON_THE_GROUND = Settings()


class Polar(NamedTuple):
    """One variable of one signal, along its radials."""

    variable: Variable
    site: Transmitter
    frequency: float  # Hz
    azimuths: NDArray[np.float64]  # degrees from 0
    distances: NDArray[np.float64]  # m from 0
    values: NDArray[np.floating]  # by azimuth and distance, NaN in deep shadow
    first_filled: NDArray[np.float64] | float = math.inf  # m to filled-in terrain on each radial
    settings: Settings = _ON_THE_GROUND

    def exact(self, azimuths: NDArray, distances: NDArray) -> NDArray[np.float64]:
        """Return the part of the values that needs no interpolation, by azimuth and distance."""
        weights = self.variable.weights(self.frequency)
        terms = exact_terms(self.site, self.frequency, self.settings, azimuths, distances)
        return np.asarray(sum(weights.get(name, 0) * term for name, term in terms.items()))

    def slow(self) -> NDArray[np.float64]:
        return self.values - self.exact(self.azimuths, self.distances)


def exact_terms(
    site: Transmitter, frequency: float, settings: Settings, azimuths: NDArray, distances: NDArray
) -> dict[str, NDArray]:
    """Return the terms that are known anywhere, so as to broadcast by azimuth and distance in m."""
    power = site.power_toward(azimuths[:, np.newaxis], distances, frequency, settings)
    return {
        PATTERN: 10 * np.log10(power / 1e3),
        LOG_DISTANCE: np.log10(np.maximum(distances, 1.0) / 1e3),
    }


class Reach(NamedTuple):
    """How far one level holds on each radial. A distance (m) that is not known is NaN."""

    first: NDArray[np.float64]  # where the field first falls below the level
    last: NDArray[np.float64]  # where it does so for the last time
    beyond_range: NDArray[np.bool_]  # it is still above the level at the end of the radial
    meets_shadow: NDArray[np.bool_]  # it goes into deep shadow while above the level
    over_filled: NDArray[np.bool_]  # it has crossed filled-in terrain by the last place above it


@dataclass(frozen=True)
class Contour:
    """Where a variable is at or above a level. Geometries are in longitude and latitude."""

    variable: Variable
    frequency: float  # Hz
    level: float  # in the variable's unit
    polygons: Any  # MultiPolygon, which may be empty
    area: float  # m²
    meets_shadow: bool
    over_filled: bool  # it lies behind terrain that was filled in
    # The next four are of a contour that was traced on radials.
    beyond_range: bool = False
    reach: Reach | None = None
    true_edge: Any = None  # if it is open: the part of the outline where the level is crossed
    rim: Any = None  # a ring just within the range
    service: Mapping[str, Any] = dataclasses.field(default_factory=dict)  # further columns
    bounds: tuple["Contour", ...] = ()  # on the poorer and the better ground, if those are solved

    @property
    def label(self) -> str:
        return self.variable.level_label(self.level)

    def cuts(self, part: Any) -> bool:
        """Say whether some of its polygons run past the range, so that their area is not known."""
        return self.beyond_range and (part is self.polygons or bool(self.rim.intersects(part)))


def trace_contours(radials: Polar, levels: Sequence[float]) -> list[Contour]:
    """Return one contour for each level, in the variable's unit."""
    distances, azimuths, field = _outline_mesh(radials)
    shadow = np.isnan(field)
    filled = contour_generator(
        distances, azimuths, np.where(shadow, _FAR_BELOW_ANY_LEVEL, field), fill_type="OuterOffset"
    )
    unfilled = contour_generator(distances, azimuths, field, line_type="Separate")
    site = radials.site.place
    contours, rim = [], from_plane(_rim(distances[-1]), *site)
    for level, reach in zip(levels, _reaches(radials, levels), strict=True):
        above = field >= level
        beyond_range = bool(above[:, -1].any() or reach.beyond_range.any())
        meets_shadow = touches(above, shadow)
        plane = _polygons(*filled.filled(level, np.inf))
        edge = None
        if beyond_range or meets_shadow:
            edge = from_plane(_lines(unfilled, level), *site)
        contours.append(
            Contour(
                radials.variable,
                radials.frequency,
                level,
                from_plane(plane, *site),
                true_area(plane),
                meets_shadow,
                bool(reach.over_filled.any()),
                beyond_range,
                reach,
                edge,
                rim,
            )
        )
    return contours


def _rim(range_: float) -> Any:
    around = np.arange(361.0)
    return shapely.MultiLineString(
        [_to_plane(np.column_stack([0 * around + 0.995 * range_, around]))]
    )


def contour_lines(radials: Polar, levels: Sequence[float]) -> list[Any]:
    """Return where each level is crossed, as a MultiLineString in m east and north of the site."""
    tracer = contour_generator(*_outline_mesh(radials), line_type="Separate")
    return [_lines(tracer, level) for level in levels]


def _outline_mesh(radials: Polar) -> tuple[NDArray, NDArray, NDArray]:
    """Distances, azimuths and the field on them: fine enough for an outline, and bounded."""
    azimuths = _outline_azimuths(radials.azimuths, radials.site)
    stride = math.ceil((radials.distances.size - 1) / _MOST_DISTANCES)
    distances = _refined(np.union1d(radials.distances[::stride], radials.distances[-1:]))
    along = _interpolate(radials.slow(), radials.distances, distances)
    closed = np.vstack([along, along[:1]])
    around = _interpolate(closed.T, np.append(radials.azimuths, 360.0), azimuths).T
    field = around + radials.exact(azimuths, distances)
    # The first column stands for the antenna itself, so that no pinhole is left there.
    distances[0] = 0.0
    return distances, azimuths, field


def _reaches(radials: Polar, levels: Sequence[float]) -> list[Reach]:
    distances = _refined(radials.distances)
    rows = max(1, _POINTS_AT_ONCE // distances.size)
    sectors, slow = [], radials.slow()
    for start in range(0, radials.azimuths.size, rows):
        sector = slice(start, start + rows)
        field = _interpolate(slow[sector], radials.distances, distances)
        field += radials.exact(radials.azimuths[sector], distances)
        filled = np.broadcast_to(radials.first_filled, radials.azimuths.shape)[sector]
        sectors.append([_reach(field - level, distances, filled) for level in levels])
    return [
        Reach(*map(np.concatenate, zip(*parts, strict=True)))
        for parts in zip(*sectors, strict=True)
    ]


def _reach(excess: NDArray[np.float64], distances: NDArray[np.float64], filled: NDArray) -> Reach:
    """Return the reach of `excess`, the field over the level in dB by radial and distance."""
    above = excess >= 0
    rows, end = np.arange(len(excess)), distances.size - 1

    def fall_after(index: NDArray[np.intp]) -> NDArray[np.float64]:
        inner = np.clip(index, 0, end - 1)
        high, low = excess[rows, inner], excess[rows, inner + 1]
        with np.errstate(divide="ignore", invalid="ignore"):
            crossing = distances[inner] + np.diff(distances)[inner] * high / (high - low)
        return np.where(index < 0, 0.0, np.where(index == end, np.nan, crossing))

    first = np.where(above.all(axis=1), end, above.argmin(axis=1) - 1)
    last = np.where(above.any(axis=1), end - above[:, ::-1].argmax(axis=1), -1)
    meets_shadow = np.asarray(_touching(above, np.isnan(excess)).any(axis=1))
    over_filled = (last >= 0) & (filled <= distances[np.minimum(last + 1, end)])
    return Reach(fall_after(first), fall_after(last), above[:, -1], meets_shadow, over_filled)


def touches(above: NDArray[np.bool_], shadow: NDArray[np.bool_]) -> bool:
    """Say whether any point that is above a level has a neighbour in deep shadow."""
    return bool(_touching(above, shadow).any() or _touching(above.T, shadow.T).any())


def _touching(above: NDArray[np.bool_], shadow: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return (above[:, :-1] & shadow[:, 1:]) | (above[:, 1:] & shadow[:, :-1])


def _outline_azimuths(azimuths: NDArray[np.float64], transmitter: Transmitter) -> NDArray:
    """Return the radials' azimuths from 0 to 360, and more where the outline needs them."""
    wanted = _MOST_AZIMUTHS if transmitter.antenna.is_directional else _FEWEST_AZIMUTHS
    count = azimuths.size * math.ceil(wanted / azimuths.size)
    return np.linspace(0, 360, count // math.ceil(count / (2 * _MOST_AZIMUTHS)) + 1)


def _refined(distances: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return distances without 0, in steps of 5% at most, over which 1/x is a straight line."""
    near = min(20, distances.size - 1)
    return np.union1d(np.geomspace(distances[1] / 1000, distances[near], 210)[:-1], distances[1:])


def _interpolate(values: NDArray, axis: NDArray, wanted: NDArray) -> NDArray[np.float64]:
    """Linear along the last axis. A point on a sample ignores a NaN beside it."""
    position = np.interp(wanted, axis, np.arange(axis.size)).round(9)
    below, above = np.floor(position).astype(int), np.ceil(position).astype(int)
    first = values[:, below]
    return first + (values[:, above] - first) * (position - below)


def _to_plane(polar: NDArray[np.float64]) -> NDArray[np.float64]:
    """(distance, azimuth) as m east and north. 360° lands exactly where 0° does."""
    distance, azimuth = polar[:, 0], np.radians(polar[:, 1].round(9) % 360)
    return np.column_stack([distance * np.sin(azimuth), distance * np.cos(azimuth)])


def _lines(tracer: Any, level: float) -> Any:
    lines = [shapely.linestrings(_to_plane(line)) for line in tracer.lines(level)]
    return shapely.MultiLineString(lines)


def _polygons(points: list[NDArray], offsets: list[NDArray]) -> Any:
    parts = []
    for polar, starts in zip(points, offsets, strict=True):
        shell, *holes = np.split(_to_plane(polar), starts[1:-1])
        parts.append(shapely.Polygon(shell, holes))
    # The tracer cuts shapes open along true north, and mending joins them there.
    return polygonal(shapely.MultiPolygon(parts))
