"""One transmitter's view in the report: its radials, with the layers that lie on its grid."""

import math
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np
import shapely
import xarray as xr
from numpy.typing import NDArray

from groundwave.config.service import Service
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.fields import along_radials
from groundwave.coverage.references import reference_fields
from groundwave.paths.store import Profiles
from groundwave.products import names
from groundwave.products.captions import describe_case, frequency_label
from groundwave.products.gis.contours import Polar, contour_lines, exact_terms
from groundwave.products.gis.export import noises_along
from groundwave.products.maps.canvas import Canvas
from groundwave.products.netcdf import open_netcdf
from groundwave.products.radial_style import ground_label
from groundwave.products.report import layers, views
from groundwave.products.report.layers import Grids, Layer, packed
from groundwave.products.scales import Scale, fitted_scale
from groundwave.service.derived import derive
from groundwave.solver.ground import is_water
from groundwave.solver.profile import Profile
from groundwave.solver.references.millington import ground_at_transmitter
from groundwave.solver.settings import Settings
from groundwave.variables import FIELD, MICROSECOND, PATTERN, VARIABLES

# Points at every frequency of every transmitter together. Thinned radials compress less well.
_MOST_POINTS_WHOLE = 1_200_000
_MOST_POINTS_THINNED = 600_000
_FEWEST_POINTS = 1_000
_POINTS_READ_AT_ONCE = 4_000_000
_PATTERN_STEPS = 3600
_TOWNS_IN_ALL, _FEWEST_TOWNS = 2000, 30
_STORED = ("quality", "elevation", "conductivity", "permittivity", "latitude", "longitude")
_COMPARED = ("equivalent_distance", "equivalent_difference")


def thinning(azimuths: int, distances: int, signals: int) -> tuple[NDArray, NDArray]:
    """Return the indices of the radials and distances to keep, with so many signals in all."""
    if azimuths * distances * signals <= _MOST_POINTS_WHOLE:
        return np.arange(azimuths), np.arange(distances)
    allowed = max(_FEWEST_POINTS, _MOST_POINTS_THINNED / signals)
    across = math.ceil(azimuths / max(math.sqrt(allowed), allowed / distances))
    along = math.ceil(distances * math.ceil(azimuths / across) / allowed)
    columns = np.union1d(np.arange(0, distances, along), [distances - 1])
    return np.arange(0, azimuths, across), columns


class Packer:
    """Packs each transmitter of a run that has `signals` frequencies in all."""

    def __init__(
        self, signals: int, settings: Settings, service: Service, sources: views.Sources
    ) -> None:
        self._signals, self._settings = signals, settings
        self._service, self._sources = service, sources
        self._margins = 3 * sum(name.endswith(names.INTERFERENCE_GRID) for name in sources.parts)
        self._names = [
            each.name for each in VARIABLES.values() if each.step and service.gives(each)
        ]

    def pack(self, site: Transmitter, whole: xr.Dataset, profiles: Profiles) -> views.View:
        rows, columns = thinning(whole.azimuth.size, whole.distance.size, self._signals)
        stored = [name for name in self._names if name in whole]
        radials = _thinned(whole, [*stored, *_STORED], rows, columns)
        if path := self._sources.parts.get(f"{site.folder}/{names.COMPARISON}"):
            with open_netcdf(path) as comparison:
                radials.update(_thinned(comparison, _COMPARED, rows, columns))
        paths, distances = [profiles.profile(row) for row in rows], radials.distance.values
        cells = int(np.clip(2 * math.sqrt(rows.size * columns.size), 100, 500))
        canvas = Canvas(*site.place, distances[-1], cells)
        towns = max(_TOWNS_IN_ALL // self._signals, _FEWEST_TOWNS)
        view = layers.view_of(canvas, self._sources.backdrop, towns)
        with ExitStack() as files:
            path = self._sources.parts.get(f"{site.folder}/{names.COVERAGE}")
            grid = files.enter_context(open_netcdf(path)) if path else None
            signals = [
                self._signal(site, radials.isel(frequency=channel), paths, canvas, grid)
                for channel in range(radials.frequency.size)
            ]
        some = f"{rows.size} of the radials, at {columns.size} distances each"
        return view | {
            "label": self._sources.labels[site.folder],
            "ground": ground_label(ground_at_transmitter(paths[0])),
            "thinned": some if radials.sizes != whole.sizes else "",
            "azimuths": radials.azimuth.values.round(6).tolist(),
            "distances": packed(distances / 1e3, 2e-5),
            "signals": signals,
            "layers": self._terrain(radials),
        }

    def _grids(self, grid: xr.Dataset, canvas: Canvas, layers_in_all: int) -> Grids:
        cells = max(views.MOST_VALUES / layers_in_all, views.FEWEST_CELLS)
        return Grids(grid, canvas, self._sources.style, cells, self._sources.backdrop)

    def _terrain(self, radials: xr.Dataset) -> dict[str, Layer]:
        heights, sigma = radials.elevation.values, radials.conductivity.values
        elevation = layers.keyed(fitted_scale("Elevation", "m", "cividis", heights, narrowest=20))
        ground = layers.keyed(Scale("Ground's conductivity", "mS/m", -1, 4, "viridis", 0.25))
        logarithms = packed(np.log10(np.maximum(sigma * 1e3, 1e-3)), 1e-4)
        return {
            "elevation": elevation | {"values": packed(heights, 1), "isTerrain": True},
            "conductivity": ground | {"values": logarithms, "isTerrain": True, "isLog": True},
            "water": {"values": packed(is_water(sigma, radials.permittivity.values), 1)},
        }

    def _signal(
        self,
        site: Transmitter,
        radials: xr.Dataset,
        paths: list[Profile],
        canvas: Canvas,
        grid: xr.Dataset | None,
    ) -> dict[str, Any]:
        frequency, sources = float(radials.frequency), self._sources
        axes, channel = (
            (radials.azimuth.values, radials.distance.values),
            site.frequencies.index(frequency),
        )
        signal = along_radials(
            radials, site, self._settings, [n for n in self._names if n in radials]
        )
        if grid:
            signal.values |= noises_along(radials, grid, channel)
        values = derive(signal, self._service, self._names).values
        values |= reference_fields(paths, signal, axes[0], self._settings)
        values |= exact_terms(site, frequency, Settings(), *axes)
        steps = _PATTERN_STEPS if site.antenna.is_directional else 1
        pattern = site.radiated_power(np.linspace(0, 360, steps + 1), frequency)
        own: dict[str, Layer] = {}
        for about in (VARIABLES[n] for n in site.own_variables(self._names) if n in values):
            name, weights = about.name, about.weights(frequency)
            rest = values[name] - sum(weight * values[term] for term, weight in weights.items())
            own[name] = layers.described(about, sources.style, values[name], axes[1]) | {
                "values": packed(_one_row_if_alike(rest, about.step), about.step),
                "terms": weights,
                # Radials either side of a null differ by a whole cycle, which is not averaged.
                "period": 1e6 / frequency if about.unit == MICROSECOND else 0,
                "prints": name in sources.mapped,
            }
            if levels := layers.levels_for(about, sources.levels):
                polar = Polar(about, site, frequency, *axes, values[name], settings=self._settings)
                traced = zip(levels, contour_lines(polar, levels), strict=True)
                lines = [
                    layers.line_of(
                        about.level_label(level), n, shapely.get_parts(shapes), canvas, level
                    )
                    for n, (level, shapes) in enumerate(traced)
                ]
                own[name]["lines"] = layers.with_threshold(about, lines)
                if about.is_service or about.unit == FIELD:
                    served = axes[1][(values[name] >= min(levels)).any(axis=0)]
                    shown = sources.backdrop.framed(canvas, float(served.max(initial=0)))
                    own[name]["extent"] = layers.extent_of(shown, canvas)
        if grid:
            if f"{site.folder}/{names.INTERFERENCE_GRID}" in sources.parts:
                grids = self._grids(grid, canvas, self._margins * len(site.frequencies))
                own |= views.margin_layers(sources, site, channel, grids, canvas)
            grids = self._grids(grid, canvas, self._signals * (3 + 4 * len(sources.scenarios)))
            for name in (
                n for n in site.own_variables(VARIABLES) if VARIABLES[n].is_yearly and n in grid
            ):
                layer = grids.variable(name, grids.read(grid[name][channel]), sources.levels)
                own[name] = layer | {"prints": name in sources.mapped}
            file, which = f"{site.folder}/{names.COVERAGE}", {"frequency": channel}
            own |= views.changes(sources, grids, file, grid, which, sources.mapped)
        for name in own.keys() & VARIABLES:
            own[name]["caption"] = describe_case(VARIABLES[name], self._service, site, frequency)
        own["quality"] = {"values": packed(radials.quality, 1)}
        around = packed(10 * np.log10(pattern / 1e3), 0.001)
        return {"label": frequency_label(frequency), PATTERN: around, "layers": own}


def _one_row_if_alike(values: NDArray, step: float) -> NDArray:
    highest, lowest = np.fmax.reduce(values), np.fmin.reduce(values)
    return values if np.any(highest - lowest > step) else highest


def _thinned(
    radials: xr.Dataset, names: Sequence[str], rows: NDArray, columns: NDArray
) -> xr.Dataset:
    """Read in whole sectors, because NetCDF is slow to pick scattered points."""
    size = max(1, _POINTS_READ_AT_ONCE // radials.distance.size // radials.frequency.size)
    thinned = {}
    for name in names:
        variable = radials[name].variable
        sectors = [
            variable[..., start : start + size, :].values[..., columns][
                ..., rows[rows // size == start // size] - start, :
            ]
            for start in range(0, radials.azimuth.size, size)
        ]
        thinned[name] = variable.dims, np.concatenate(sectors, axis=-2)
    axes = {"azimuth": radials.azimuth.values[rows], "distance": radials.distance.values[columns]}
    return xr.Dataset(thinned, axes | {"frequency": radials.frequency.values})
