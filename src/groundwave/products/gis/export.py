"""All of one transmitter's GIS files, from its coverage.nc and radials.nc."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from groundwave.config.products import Style
from groundwave.config.service import Service
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.fields import along_radials
from groundwave.coverage.solutions import in_shadow
from groundwave.products import names
from groundwave.products.gis import contour_files
from groundwave.products.gis.contours import Contour, Polar, trace_contours
from groundwave.products.gis.geotiff import write_geotiff
from groundwave.products.gis.kmz import write_kmz
from groundwave.products.provenance import recorded
from groundwave.products.scales import scale_for
from groundwave.readers.units import format_frequency
from groundwave.readers.wording import first_few
from groundwave.service.derived import derive
from groundwave.solver.arrays import Reals
from groundwave.solver.quality import Quality
from groundwave.variables import NOISES, SIDES, VARIABLES

Levels = Mapping[str, Sequence[float]]  # by the variable's name, in its unit


def export_geotiffs(
    folder: Path,
    site: Transmitter,
    grid: xr.Dataset,
    variables: Sequence[str],
    channel: int,
    prefix: str = "",
) -> None:
    frequency, credit = site.frequencies[channel], grid.attrs.get("acknowledgement", "")
    for variable in site.own_variables(variables):
        path = folder / (prefix + names.layer_file(variable, frequency, ".tif"))
        write_geotiff(path, grid[variable][channel], site.name, frequency, credit)


def noises_along(radials: xr.Dataset, coverage: xr.Dataset, channel: int) -> dict[str, Reals]:
    """Return any noise of the grid at the radials. It is slow to find, and even across a cell."""
    west = float(coverage.longitude[0]) - 1
    longitude = (radials.longitude.variable - west) % 360 + west
    places = {"latitude": radials.latitude.variable, "longitude": longitude}
    grids = {each.name: coverage[each.name][channel] for each in NOISES if each.name in coverage}
    return {name: own.load().sel(places, method="nearest").values for name, own in grids.items()}


def yearly_along(radials: xr.Dataset, grid: xr.DataArray) -> Reals:
    """Return at the radials a variable that only the grid has, between its cells.

    At the rim of the range, a cell with no value takes that of the nearest.
    """
    from scipy.ndimage import distance_transform_edt, map_coordinates  # slow to load

    values, west = grid.values, float(grid.longitude[0]) - 1
    nearest = distance_transform_edt(np.isnan(values), return_distances=False, return_indices=True)
    places = radials.latitude.values, (radials.longitude.values - west) % 360 + west
    axes = zip(places, (grid.latitude.values, grid.longitude.values), strict=True)
    position = [np.interp(own, axis, np.arange(axis.size)) for own, axis in axes]
    found = map_coordinates(values[tuple(nearest)], position, order=1, output=float)
    return np.where(in_shadow(radials.quality.values), np.nan, found)


def contours_of(
    coverage: xr.Dataset, radials: xr.Dataset, levels: Levels, channel: int
) -> list[Contour]:
    """Return one frequency's contours, for each variable in turn."""
    if not levels:
        return []
    (site, solver, study), own = recorded(coverage.attrs), radials.isel(frequency=channel)
    signal = along_radials(own, site, solver, ())
    signal.values |= noises_along(own, coverage, channel)
    levels = {name: levels[name] for name in site.own_variables(levels)}
    service, distances = Service.of(study), own.distance.values
    filled = own.quality.values & Quality.FILLED_TERRAIN.value > 0
    first_filled = np.where(filled.any(axis=1), distances[filled.argmax(axis=1)], np.inf)
    axes = site, signal.frequency, own.azimuth.values, distances

    def traced(side: str = "") -> list[Contour]:
        """Trace them all on the ground itself, or on one side of its bounds."""
        change = own[f"field_strength{side}"].values - own.field_strength.values if side else 0
        moved = {name: signal.values[name] + change for name in ("attenuation", "field_strength")}
        yearly = (name for name in levels if VARIABLES[name].is_yearly)
        moved |= {name: yearly_along(own, coverage[name + side][channel]) for name in yearly}
        values = derive(replace(signal, values=signal.values | moved), service, levels).values
        polars = {
            name: Polar(VARIABLES[name], *axes, values[name], first_filled, solver)
            for name in levels
        }
        return [each for name in levels for each in trace_contours(polars[name], levels[name])]

    if "field_strength_low" not in own:
        return traced()
    low, high = map(traced, SIDES)
    return [
        replace(each, bounds=tuple(ends)) for each, *ends in zip(traced(), low, high, strict=True)
    ]


def export_contours(
    folder: Path,
    site: Transmitter,
    coverage: xr.Dataset,
    radials: xr.Dataset,
    contours: Sequence[Contour],
    style: Style,
) -> str | None:
    """Write one variable's contours in each format, and return any warning."""
    variable, name = contours[0].variable.name, site.name
    files, credit = names.contour_files(variable), coverage.attrs.get("acknowledgement", "")
    polygons, kmz, distances, areas = (folder / each for each in files)
    fields = dict(zip(site.frequencies, coverage[variable], strict=True))
    write_kmz(kmz, site, fields, contours, scale_for(variable, style), credit)
    contour_files.write_geojson(polygons, name, contours, credit)
    contour_files.write_distances(distances, name, radials.azimuth.values, contours)
    contour_files.write_areas(areas, name, contours)
    # Every lower level runs past the range too, so the highest says it all.
    highest = {each.frequency: each.label for each in contours if each.beyond_range}
    cut = [f"{highest[each]} at {format_frequency(each)}" for each in highest]
    cure = "raise radials.range to close them"
    return f"contours run past the range, up to {first_few(cut)}; {cure}" if cut else None
