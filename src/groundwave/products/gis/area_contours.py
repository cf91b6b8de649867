"""Service contours within an area, traced on its grid and cut to its outline."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import shapely
import xarray as xr

from groundwave.config.area import AreaSettings
from groundwave.config.products import Style
from groundwave.config.service import PopulationSource
from groundwave.coverage.solutions import in_shadow
from groundwave.products import names
from groundwave.products.gis import contour_files
from groundwave.products.gis.contours import Contour, touches
from groundwave.products.gis.export import Levels
from groundwave.products.gis.geography import as_gis_wants, geodesic_area, polygonal
from groundwave.products.gis.kmz import write_kmz
from groundwave.products.gis.served import where_lost
from groundwave.products.gis.service_counts import service_columns
from groundwave.products.provenance import recorded
from groundwave.products.scales import scale_for
from groundwave.solver.quality import Quality
from groundwave.variables import SIDES, VARIABLES, Variable

_FAR_BELOW_ANY_LEVEL = 1e3  # dB
_STRAIGHT_FOR = 0.05  # degrees, over which a parallel is as good as a geodesic


def write_area_contours(
    folder: Path,
    grid: xr.Dataset,
    area: AreaSettings,
    levels: Levels,
    population: PopulationSource | None,
    style: Style,
) -> None:
    """Write one transmitter's contours in each format, from its own part of the area."""
    site, region = recorded(grid.attrs)[0], _outline_of(area)
    traced, credit = site.own_variables(levels), grid.attrs.get("acknowledgement", "")
    contours = [
        [
            _traced(grid.isel(frequency=n), VARIABLES[v], each, region)
            for v in traced
            for each in levels[v]
        ]
        for n in range(len(site.frequencies))
    ]
    towns = folder / (names.AREA_PREFIX + names.CONTOUR_TOWNS)
    columns = service_columns(towns, contours, grid, None, levels, population)
    whole, every = geodesic_area(region), [each for own in contours for each in own]
    every = [
        replace(each, service={"area_percent": round(100 * each.area / whole, 2)} | own)
        for each, own in zip(every, columns, strict=True)
    ]
    for name in traced:
        own = [each for each in every if each.variable.name == name]
        polygons, kmz, areas = (folder / each for each in names.area_contour_files(name))
        fields = dict(zip(site.frequencies, grid[name], strict=True))
        write_kmz(kmz, site, fields, own, scale_for(name, style), credit)
        contour_files.write_geojson(polygons, site.name, own, credit)
        contour_files.write_areas(areas, site.name, own)


def _outline_of(area: AreaSettings) -> Any:
    shape = shapely.from_wkt(area.outline) if area.outline else shapely.box(*area.bounds)
    return as_gis_wants(polygonal(shapely.segmentize(shape, _STRAIGHT_FOR)))


def _traced(signal: xr.Dataset, variable: Variable, level: float, region: Any) -> Contour:
    """Return where a variable is at or above a level, and the same on any bounds of the ground."""
    quality, values = signal.quality.values, signal[variable.name].load()
    is_shadowed, is_filled = in_shadow(quality), quality & Quality.FILLED_TERRAIN.value > 0

    def contour(shifted: xr.DataArray) -> Contour:
        shortfall = (level - shifted).where(~is_shadowed, _FAR_BELOW_ANY_LEVEL)
        polygons = as_gis_wants(polygonal(where_lost(shortfall).intersection(region)))
        is_above = shortfall.values <= 0
        return Contour(
            variable,
            float(signal.frequency),
            level,
            polygons,
            geodesic_area(polygons),
            meets_shadow=touches(is_above, is_shadowed),
            over_filled=bool((is_above & is_filled).any()),
        )

    if "field_strength_low" not in signal:
        return contour(values)
    if variable.is_yearly:
        ends = (signal[variable.name + side].load() for side in SIDES)
        return replace(contour(values), bounds=tuple(map(contour, ends)))
    # A radar's echo crosses the ground twice.
    weight = variable.weights(float(signal.frequency)).get("attenuation", 1)
    changes = (signal[f"field_strength{side}"] - signal.field_strength for side in SIDES)
    return replace(
        contour(values), bounds=tuple(contour(values + weight * each) for each in changes)
    )
