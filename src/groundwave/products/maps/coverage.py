"""One transmitter's maps: of its own range, or of the study's area."""

from collections.abc import Sequence
from functools import cache
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from groundwave.config.products import Style
from groundwave.config.scenery import Scenery
from groundwave.config.service import Service
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.solutions import in_shadow
from groundwave.products import captions
from groundwave.products.captions import frequency_label
from groundwave.products.figures import Picture
from groundwave.products.maps.canvas import Backdrop, Canvas, Sampler
from groundwave.products.maps.image import SIDE
from groundwave.products.maps.sheet import MapSheet, Overlay, Receivers
from groundwave.products.provenance import antenna_of, recorded
from groundwave.products.scales import Scale, scale_for
from groundwave.solver.quality import Quality
from groundwave.solver.settings import Settings
from groundwave.terrain.geodesy import polar
from groundwave.variables import FIELD_STRENGTH, VARIABLES, Variable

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
        service: Service | None = None,
        antenna: str | None = None,
    ) -> None:
        self._service, self._site = service or Service(), transmitter
        site = transmitter.latitude, transmitter.longitude
        where = captions.describe_site(transmitter)
        if range_:
            canvas = Canvas(*site, range_ * MARGIN, int(np.clip(grid[0].size, SIDE // 3, SIDE)))
        else:
            canvas = canvas_over(*grid)
            azimuth, distance = polar(canvas.latitude, canvas.longitude, *site)
            if distance > canvas.radius:
                where += f", {distance / 1e3:,.0f} km away at {azimuth:.0f}°"
        self._words = {} if range_ else _AREA_WORDS
        self._whole, self._grid, self._backdrop = canvas, grid, backdrop
        self._is_about_site = bool(range_)
        self._sheet = cache(lambda shown: MapSheet(shown, backdrop, [transmitter]))
        self._sampler = cache(lambda shown: Sampler(shown, *grid))
        self._name = captions.shortened(transmitter.name, 34)
        about = (
            captions.describe_strength(transmitter),
            where,
            captions.describe_reception(settings, antenna),
        )
        self._subtitle, self._strength = " · ".join(about), about[0]

    @classmethod
    def of(cls, coverage: xr.Dataset, scenery: Scenery) -> Self:
        """Return the maps of one transmitter's grid, over a terrain."""
        site, settings, study = recorded(coverage.attrs)
        backdrop = Backdrop.of(scenery, coverage.attrs.get("acknowledgement", "").splitlines())
        grid = coverage.latitude.values, coverage.longitude.values
        range_, service = coverage.attrs.get("range"), Service.of(study)
        return cls(site, range_, grid, backdrop, settings, service, antenna_of(study))

    def draw_variable(
        self,
        signal: xr.Dataset,
        variable: str,
        levels: Sequence[float],
        style: Style,
        receivers: Receivers | None = None,
    ) -> Picture:
        """Draw one variable of one frequency's grid, with the field's contours in dB(µV/m)."""
        about, values = VARIABLES[variable], signal[variable].values
        scale, frequency = scale_for(variable, style, values), float(signal.frequency)
        if FIELD_STRENGTH.name not in (about.name, about.bounds):
            levels = self._service.levels_of(about)
        marks: dict[str, Any] = contours_for(about, scale, levels) | {"receivers": receivers}
        marks["has_sky_wave"] = about.has_sky_wave
        if remark := captions.describe_case(about, self._service, self._site, frequency):
            marks["subtitle"] = f"{self._strength} · {remark}"
        if about is FIELD_STRENGTH and "field_strength_low" in signal:
            marks["bounds"] = signal.field_strength_low.values, signal.field_strength_high.values
        levels = levels or (about.is_service and about.look.lines) or ()
        if levels and self._is_about_site:
            widest = marks.get("bounds", [values])[-1]
            marks["service"] = self._whole.reach_of(*self._grid, widest >= min(levels))
        if about.look.blank:
            marks["blank"] = about.look.blank
        return self.draw(frequency, values, signal.quality.values, scale, **marks)

    def draw(
        self,
        frequency: float,
        values: NDArray,
        quality: NDArray,
        scale: Scale,
        service: float = 0.0,
        bounds: Sequence[NDArray] = (),
        **marks: Any,
    ) -> Picture:
        """Draw any values on the grid, whose `service` reaches so many m.

        `marks` are further fields of the `Overlay`.
        """
        shown = self._backdrop.framed(self._whole, service)
        what, sampler = scale.title[0].lower() + scale.title[1:], self._sampler(shown)
        title = f"{self._name}: {what} at {frequency_label(frequency)}"
        marks = flag_masks(sampler.nearest(quality)) | self._words | marks
        marks = {"subtitle": self._subtitle, "bounds": tuple(map(sampler.smooth, bounds))} | marks
        return self._sheet(shown).draw(Overlay(sampler.smooth(values), scale, title, **marks))


def receivers_of(table: xr.Dataset, frequency: float, variable: str) -> Receivers:
    """Return the marks for one transmitter's receivers. Residuals belong on maps of the field."""
    rows = table.isel(path=table.frequency.values == frequency)
    is_compared = "residual" in rows and VARIABLES[variable] is FIELD_STRENGTH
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
    """Return the fields of an `Overlay` that mark where its values deserve less trust."""
    filled = flags & Quality.FILLED_TERRAIN.value > 0
    return {"shadow": in_shadow(flags), "doubtful": flags & DOUBTFUL > 0, "filled": filled}


def contours_for(variable: Variable, scale: Scale, levels: Sequence[float]) -> dict[str, Any]:
    """Return an `Overlay`'s lines: at these levels, or the variable's own, or its scale's steps."""
    if levels := levels or variable.look.lines or ():
        labels = (
            variable.level_label(each).removesuffix(variable.above).strip() for each in levels
        )
        contours = dict(zip(labels, levels, strict=True))
        threshold = "" if variable.threshold is None else list(contours)[variable.threshold]
        return {"contours": contours, "has_levels": True, "threshold": threshold}
    if variable.look.lines is not None:
        return {}
    steps = scale.edges[2::2] if scale.unit == "µs" else scale.edges[4:-1:4]
    return {
        "contours": {
            f"{captions.number_label(e)} {scale.unit}".removesuffix(" 1"): e for e in steps
        }
    }
