"""Maps and GeoTIFFs of the difference between a result and Millington's or the FCC's."""

from pathlib import Path

import numpy as np
import xarray as xr

from groundwave.config.products import Style
from groundwave.config.scenery import Scenery
from groundwave.coverage.cells import Grid
from groundwave.coverage.fields import RadialField
from groundwave.products import names
from groundwave.products.gis.geotiff import write_geotiff
from groundwave.products.maps.coverage import CoverageMaps
from groundwave.products.provenance import recorded
from groundwave.products.scales import scale_for


def write_differences(
    folder: Path,
    coverage: xr.Dataset,
    comparison: xr.Dataset,
    scenery: Scenery,
    style: Style,
    geotiff: bool,
    variable: str = "difference",
) -> None:
    """Write a map at each frequency, and a GeoTIFF if asked, on the grid of `coverage`."""
    (site, solver, _), credit = recorded(coverage.attrs), coverage.attrs.get("acknowledgement", "")
    grid = Grid(coverage.latitude.values, coverage.longitude.values)
    # The comparison has no flags of its own, and is already blank in deep shadow.
    sound = xr.Variable(
        comparison.difference.dims, np.broadcast_to(np.uint8(0), comparison.difference.shape)
    )
    field = RadialField(comparison.assign(quality=sound), site, solver)
    maps = CoverageMaps.of(coverage, scenery)
    for channel, frequency in enumerate(site.frequencies):
        values = field.at(grid, frequency, [variable]).values[variable].astype(np.float32)
        path, quality = (
            folder / names.layer_file("difference", frequency, ".png"),
            coverage.quality[channel],
        )
        maps.draw(frequency, values, quality.values, scale_for(variable, style)).save(path)
        if geotiff:
            difference = quality.copy(data=values).rename(variable)
            write_geotiff(path.with_suffix(".tif"), difference, site.name, frequency, credit)
