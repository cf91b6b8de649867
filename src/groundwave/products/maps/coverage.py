"""One transmitter's maps: of its own range, or of the study's area."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from groundwave.config.service import NoiseSettings
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.shadow import in_shadow
from groundwave.products import captions
from groundwave.products.figures import Picture
from groundwave.products.maps.canvas import Backdrop, Canvas, Sampler
from groundwave.products.maps.image import SIDE
from groundwave.products.maps.sheet import Layer, MapSheet, Receivers
from groundwave.products.names import decibels, level_label
from groundwave.products.provenance import recorded
from groundwave.products.scales import Scale, scale_for
from groundwave.readers.units import format_frequency
from groundwave.solver.quality import Quality
from groundwave.solver.settings import Settings
from groundwave.terrain.geodesy import polar

MARGIN = 1.03  # of the map about the range
DOUBTFUL = int(Quality.TOLERANCE_NOT_MET | Quality.NODE_LIMIT)
_AREA_WORDS = {"blank": "Outside the area", "fill": "Behind filled-in terrain"}


class CoverageMaps:
    """This draws arrays on a grid: one out to a range in m, or with no range, that of an area."""

    def __init__(
        self,
        transmitter: Transmitter,
        range_: float | None,
        grid: tuple[NDArray, NDArray],
        backdrop: Backdrop,
        settings: Settings,
        noise: Mapping[str, Any] | None = None,
    ) -> None:
        """`noise` is the resolved section, if the grid has any."""
        self._noise = noise
        site = transmitter.latitude, transmitter.longitude
        where = captions.describe_site(transmitter)
        if range_:
            canvas = Canvas(*site, range_ * MARGIN, int(np.clip(grid[0].size, SIDE // 3, SIDE)))
        else:
            canvas = canvas_over(*grid)
            azimuth, distance = polar(canvas.latitude, canvas.longitude, *site)
            where += f", {distance / 1e3:,.0f} km away at {azimuth:.0f}°" * bool(
                distance > canvas.radius
            )
        self._words = {} if range_ else _AREA_WORDS
        self._sheet = MapSheet(canvas, backdrop, [transmitter])
        self._sampler = Sampler(canvas, *grid)
        self._name = captions.shortened(transmitter.name, 34)
        about = (
            captions.describe_strength(transmitter),
            where,
            captions.describe_reception(settings),
        )
        self._subtitle, self._strength = " · ".join(about), about[0]

    @classmethod
    def of(cls, coverage: xr.Dataset, sources: Mapping[str, Any]) -> Self:
        """Return the maps of one transmitter's grid, over the terrain of resolved sections."""
        site, settings, study = recorded(coverage.attrs)
        backdrop = Backdrop.of(sources, coverage.attrs.get("acknowledgement", "").splitlines())
        grid = coverage.latitude.values, coverage.longitude.values
        return cls(site, coverage.attrs.get("range"), grid, backdrop, settings, study.get("noise"))

    def draw_variable(
        self,
        signal: xr.Dataset,
        variable: str,
        levels: Sequence[float],
        style: Mapping[str, Any],
        receivers: Receivers | None = None,
    ) -> Picture:
        """Draw one variable of one frequency's grid, with service contours at levels in V/m."""
        values = signal[variable].values
        scale = scale_for(variable, style, values)
        if variable == "signal_to_noise" and self._noise:
            levels = NoiseSettings.model_validate(self._noise).contours
        marks = contours_for(variable, scale, levels) | {"receivers": receivers}
        if variable in ("noise", "signal_to_noise") and self._noise:
            marks["subtitle"] = f"{self._strength} · {captions.describe_noise(self._noise)}"
        if variable == "protection_margin":
            marks["subtitle"] = f"{self._strength} · ground waves alone, so true only by day"
            marks["blank"] = "No interferer, or out of range"
        return self.draw(float(signal.frequency), values, signal.quality.values, scale, **marks)

    def draw(
        self, frequency: float, values: NDArray, quality: NDArray, scale: Scale, **marks: Any
    ) -> Picture:
        """Draw any values on the grid. `marks` are further fields of the `Layer`."""
        what = scale.title[0].lower() + scale.title[1:]
        title = f"{self._name}: {what} at {format_frequency(frequency)}"
        marks = flag_masks(self._sampler.nearest(quality)) | self._words | marks
        marks = {"subtitle": self._subtitle} | marks
        layer = Layer(self._sampler.smooth(values), scale, title, **marks)
        return self._sheet.draw(layer)


def receivers_of(table: xr.Dataset, frequency: float, variable: str) -> Receivers:
    """Return the marks for one transmitter's receivers. Residuals belong on maps of the field."""
    rows = table.isel(path=table.frequency.values == frequency)
    is_compared = "residual" in rows and variable == "field_strength"
    residuals = rows.residual.values if is_compared else np.full(rows.path.size, np.nan)
    return Receivers(
        rows.receiver.values.tolist(), rows.latitude.values, rows.longitude.values, residuals
    )


def canvas_over(latitudes: NDArray, longitudes: NDArray) -> Canvas:
    """Return the smallest canvas that holds a grid."""
    middle = float(latitudes.mean()), float(longitudes.mean())
    axes = (
        np.linspace(1.5 * a[0] - a[1] / 2, 1.5 * a[-1] - a[-2] / 2, 9)
        for a in (latitudes, longitudes)
    )
    points = (each.ravel() for each in np.meshgrid(*axes))
    reach = np.abs(Canvas(*middle, 1.0, 1).project(*points))
    return Canvas(*middle, float(np.nanmax(reach)) * MARGIN, SIDE * 2 // 3)


def flag_masks(flags: NDArray[np.uint8]) -> dict[str, Any]:
    """Return the fields of a `Layer` that mark where its values deserve less trust."""
    filled = flags & Quality.FILLED_TERRAIN.value > 0
    return {"shadow": in_shadow(flags), "doubtful": flags & DOUBTFUL > 0, "filled": filled}


def contours_for(variable: str, scale: Scale, levels: Sequence[float]) -> dict[str, Any]:
    """Return a `Layer`'s service contours for field strength, or else some steps of its scale."""
    if variable == "field_strength" and levels:
        return {"contours": {level_label(e): decibels(e) for e in levels}, "has_levels": True}
    if variable == "signal_to_noise" and levels:
        return {"contours": {f"{level:g} dB": level for level in levels}, "has_levels": True}
    if variable == "protection_margin":
        return {"contours": {"0 dB": 0.0}, "has_levels": True}
    if variable in ("error_estimate", "model_error", "difference"):
        return {}  # too speckled for lines to help
    steps = scale.edges[2::2] if scale.unit == "µs" else scale.edges[4:-1:4]
    return {
        "contours": {
            f"{captions.number_label(e)} {scale.unit}".removesuffix(" 1"): e for e in steps
        }
    }
