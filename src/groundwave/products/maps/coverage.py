"""One transmitter's maps."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from groundwave.config.transmitters import Transmitter
from groundwave.coverage.shadow import in_shadow
from groundwave.products.maps.canvas import Backdrop, Canvas, Sampler
from groundwave.products.maps.image import SIDE
from groundwave.products.maps.lines import degrees_label
from groundwave.products.maps.sheet import Layer, MapSheet, number_label, shortened
from groundwave.products.names import decibels, layer_file, level_label
from groundwave.products.provenance import recorded
from groundwave.products.scales import Scale, scale_for
from groundwave.readers.units import format_frequency, format_length, format_power
from groundwave.solver.quality import Quality
from groundwave.solver.settings import Settings

MARGIN = 1.03  # of the map about the range
DOUBTFUL = int(Quality.TOLERANCE_NOT_MET | Quality.NODE_LIMIT)


class CoverageMaps:
    """Draws arrays on the grid of one transmitter's coverage.nc."""

    def __init__(
        self,
        transmitter: Transmitter,
        range_: float,
        grid: tuple[NDArray, NDArray],
        backdrop: Backdrop,
        settings: Settings,
    ) -> None:
        cells = int(np.clip(grid[0].size, SIDE // 3, SIDE))
        canvas = Canvas(transmitter.latitude, transmitter.longitude, range_ * MARGIN, cells)
        self._sheet = MapSheet(canvas, backdrop, [transmitter])
        self._sampler = Sampler(canvas, *grid)
        self._name = shortened(transmitter.name, 34)
        self._subtitle = " · ".join(
            [describe_strength(transmitter), describe_site(transmitter), describe(settings)]
        )

    @classmethod
    def of(cls, coverage: xr.Dataset, sources: Mapping[str, Any]) -> Self:
        """Return the maps of a coverage.nc, over the terrain of these resolved sections."""
        site, settings, _ = recorded(coverage.attrs)
        backdrop = Backdrop.of(sources, coverage.attrs.get("acknowledgement", "").splitlines())
        grid = coverage.latitude.values, coverage.longitude.values
        return cls(site, float(coverage.attrs["range"]), grid, backdrop, settings)

    def save_layer(
        self,
        folder: Path,
        coverage: xr.Dataset,
        index: int,
        variable: str,
        levels: Sequence[float],
        style: Mapping[str, Any],
    ) -> None:
        """Draw one variable at one frequency, with service contours at levels in V/m."""
        layer, scale = coverage.isel(frequency=index), scale_for(variable, style)
        frequency, contours = float(layer.frequency), contours_for(variable, scale, levels)
        path = folder / layer_file(variable, frequency, ".png")
        self.save(path, frequency, layer[variable].values, layer.quality.values, scale, contours)

    def save(
        self,
        path: Path,
        frequency: float,
        values: NDArray,
        quality: NDArray[np.uint8],
        scale: Scale,
        contours: Mapping[str, float],
    ) -> None:
        flags = self._sampler.nearest(quality)
        what = scale.title[0].lower() + scale.title[1:]
        layer = Layer(
            self._sampler.smooth(values),
            scale,
            f"{self._name}: {what} at {format_frequency(frequency)}",
            self._subtitle,
            contours,
            shadow=in_shadow(flags),
            doubtful=flags & DOUBTFUL > 0,
        )
        self._sheet.save(layer, path)


def contours_for(variable: str, scale: Scale, levels: Sequence[float]) -> dict[str, float]:
    """Return the service contours for field strength, and otherwise some steps of the scale."""
    if variable == "field_strength" and levels:
        return {level_label(level): decibels(level) for level in levels}
    if variable in ("error_estimate", "difference"):
        return {}  # too speckled for lines to help
    steps = scale.edges[2::2] if scale.unit == "µs" else scale.edges[4:-1:4]
    return {f"{number_label(step)} {scale.unit}": float(step) for step in steps}


def describe_strength(transmitter: Transmitter) -> str:
    power = format_power(float(f"{transmitter.power:.4g}"))
    directional = transmitter.antenna.gains or transmitter.antenna.towers
    return f"{power}, directional" if directional else f"{power}, omnidirectional"


def describe_site(transmitter: Transmitter) -> str:
    return (
        f"{degrees_label(transmitter.latitude, 'NS')} {degrees_label(transmitter.longitude, 'EW')}"
    )


def describe(settings: Settings) -> str:
    height = settings.rx_height
    receiver = f"{format_length(height)} above the ground" if height else "on the ground"
    return f"{settings.polarization} polarisation · receiver {receiver}"
