"""All of one transmitter's GIS files, from its coverage.nc and radials.nc."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from groundwave.config.transmitters import Transmitter
from groundwave.coverage.shadow import outside_shadow
from groundwave.products import names
from groundwave.products.gis import contour_files
from groundwave.products.gis.contours import Contour, Radials, trace_contours
from groundwave.products.gis.geotiff import write_geotiff
from groundwave.products.gis.kmz import write_kmz
from groundwave.products.scales import scale_for
from groundwave.readers.units import format_frequency
from groundwave.solver.quality import Quality


def export_geotiffs(
    folder: Path,
    site: Transmitter,
    grid: xr.Dataset,
    variables: Sequence[str],
    layer: int,
    prefix: str = "",
) -> None:
    frequency, credit = site.frequencies[layer], grid.attrs.get("acknowledgement", "")
    for variable in variables:
        path = folder / (prefix + names.layer_file(variable, frequency, ".tif"))
        write_geotiff(path, grid[variable][layer], site.name, frequency, credit)


def export_layer(
    folder: Path,
    site: Transmitter,
    coverage: xr.Dataset,
    radials: xr.Dataset,
    variables: Sequence[str],
    levels: Sequence[float],
    layer: int,
) -> list[Contour]:
    """Write one frequency's GeoTIFFs, and return its contours at levels in V/m."""
    export_geotiffs(folder, site, coverage, variables, layer)
    if not levels:
        return []
    attenuation = outside_shadow(radials.isel(frequency=layer), "attenuation")
    distances = radials.distance.values
    filled = radials.quality[layer].values & Quality.FILLED_TERRAIN.value > 0
    first_filled = np.where(filled.any(axis=1), distances[filled.argmax(axis=1)], np.inf)
    polar = Radials(radials.azimuth.values, distances, attenuation, first_filled)
    return trace_contours(site, site.frequencies[layer], polar, levels)


def export_contours(
    folder: Path,
    site: Transmitter,
    coverage: xr.Dataset,
    radials: xr.Dataset,
    contours: Sequence[Contour],
    style: Mapping[str, Any],
) -> list[str]:
    """Write the contours of every frequency in each format, and return any warning."""
    name, credit = site.name, coverage.attrs.get("acknowledgement", "")
    fields = dict(zip(site.frequencies, coverage.field_strength, strict=True))
    scale, azimuths = scale_for("field_strength", style), radials.azimuth.values
    write_kmz(folder / names.CONTOUR_KMZ, site, fields, contours, scale, credit)
    contour_files.write_geojson(folder / names.CONTOUR_POLYGONS, name, contours, credit)
    contour_files.write_distances(folder / names.CONTOUR_DISTANCES, name, azimuths, contours)
    contour_files.write_areas(folder / names.CONTOUR_AREAS, name, contours)
    # Every lower level runs past the range too, so the highest says it all.
    highest = {each.frequency: each.level for each in contours if each.beyond_range}
    cut = [f"{names.level_label(highest[each])} at {format_frequency(each)}" for each in highest]
    cure = "raise radials.range to close them"
    return [f"contours run past the range, up to {names.listed(cut)}; {cure}"] if cut else []
