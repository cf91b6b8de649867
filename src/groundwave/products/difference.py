"""Maps and GeoTIFFs of the difference between a result and Millington's prediction."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from groundwave.coverage.cells import Grid
from groundwave.coverage.polar import PolarSampler
from groundwave.products import names
from groundwave.products.gis.geotiff import write_geotiff
from groundwave.products.maps.coverage import CoverageMaps
from groundwave.products.provenance import recorded
from groundwave.products.scales import scale_for


def write_differences(
    folder: Path,
    coverage: xr.Dataset,
    comparison: xr.Dataset,
    sources: Mapping[str, Any],
    style: Mapping[str, Any],
    geotiff: bool,
) -> None:
    """Write a map at each frequency, and a GeoTIFF if asked, on the grid of `coverage`."""
    site, credit = recorded(coverage.attrs)[0], coverage.attrs.get("acknowledgement", "")
    grid = Grid(coverage.latitude.values, coverage.longitude.values)
    azimuth, distance = grid.polar(site.latitude, site.longitude)
    # At the antenna there is no field to compare, so the first stored distance stands in.
    distance = np.maximum(distance, float(comparison.distance[1]))
    sampler = PolarSampler(comparison.azimuth, comparison.distance, azimuth, distance)
    maps = CoverageMaps.of(coverage, sources)
    for layer, frequency in enumerate(site.frequencies):
        values = sampler.values(comparison.difference[layer].variable).astype(np.float32)
        path, quality = (
            folder / names.layer_file("difference", frequency, ".png"),
            coverage.quality[layer],
        )
        maps.draw(frequency, values, quality.values, scale_for("difference", style)).save(path)
        if geotiff:
            difference = quality.copy(data=values).rename("difference")
            write_geotiff(path.with_suffix(".tif"), difference, site.name, frequency, credit)
