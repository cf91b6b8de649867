"""The step that counts what each contour serves: the area free of interference, and people."""

import json
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import shapely

from groundwave.config.service import PopulationSource
from groundwave.products import names
from groundwave.products.gis.contours import Contour
from groundwave.products.gis.export import contours_of
from groundwave.products.gis.geography import polygonal
from groundwave.products.gis.served import share_of, towns_inside, where_lost
from groundwave.products.netcdf import open_netcdf
from groundwave.products.provenance import recorded
from groundwave.products.spreadsheet import write_csv
from groundwave.readers.units import format_frequency
from groundwave.service.population import is_covered, people_in, population_rasters
from groundwave.workflow.steps import Data

log = logging.getLogger(__name__)

_TOWN_COLUMNS = ("frequency_hz", "contour", "town", "latitude", "longitude", "population", "served")


def count_served(
    into: Path,
    coverage: Path,
    radials: Path,
    interference: list[Path],
    levels: Sequence[Sequence[float]],
    population: Data | None,
) -> None:
    """Write service.json, with further columns for each contour in turn, and the table of towns."""
    contours, served, columns = [], [], list[dict[str, Any]]()
    with open_netcdf(coverage) as grid, open_netcdf(radials) as polar:
        site, has_noise = recorded(grid.attrs)[0], "noise" in grid
        for layer in range(len(site.frequencies)):
            jammed = noisy = shapely.MultiPolygon()
            for path in interference:
                with open_netcdf(path) as margins:
                    jammed = where_lost(margins.protection_margin[layer])
            if has_noise and population:
                noisy = where_lost(grid.signal_to_noise[layer] - min(levels[1], default=0))
            for contour in contours_of(site, grid, polar, levels, layer):
                free = polygonal(contour.polygons.difference(jammed))
                contours.append(contour)
                served.append(free if contour.is_ratio else polygonal(free.difference(noisy)))
                columns.append(_free_area(contour, free) if interference else {})
    if population:
        source = PopulationSource.model_validate(population)
        for own, people in zip(columns, _people(contours, served, source), strict=True):
            own["population"] = people[0]
            own |= {"population_served": people[1]} if interference or has_noise else {}
        _write_towns(into / names.CONTOUR_TOWNS, contours, served)
    (into / "service.json").write_text(json.dumps(columns))


def _free_area(contour: Contour, free: Any) -> dict[str, Any]:
    share = share_of(free, contour.polygons)
    return {
        "interference_free_km2": float(f"{(share or 0) * contour.area / 1e6:.6g}"),
        "interference_free_percent": None if share is None else round(100 * share, 2),
    }


def _people(
    contours: Sequence[Contour], served: Sequence[Any], source: PopulationSource
) -> list[Any]:
    """Return how many are inside each contour and how many are served, or None if not known."""
    rasters = population_rasters(source)
    counts = list(map(round, people_in([*(each.polygons for each in contours), *served], rasters)))
    short = [each for each in contours if not is_covered(each.polygons, rasters)]
    if short:
        labels = [f"{each.label} at {format_frequency(each.frequency)}" for each in short]
        log.warning(
            "%s does not cover all the land inside %s, so that population is left empty; give a"
            " raster that reaches further, or a folder of its neighbours",
            source.path,
            names.listed(labels),
        )
    pairs = zip(contours, counts, counts[len(contours) :], strict=False)
    return [(None, None) if any(c is each for each in short) else people for c, *people in pairs]


def _write_towns(path: Path, contours: Sequence[Contour], served: Sequence[Any]) -> None:
    shapely.prepare([*(each.polygons for each in contours), *served])
    rows = (
        (
            contour.frequency,
            contour.label,
            *town,
            bool(shapely.contains_xy(part, town.longitude, town.latitude)),
        )
        for contour, part in zip(contours, served, strict=True)
        for town in towns_inside(contour.polygons)
    )
    write_csv(path, (dict(zip(_TOWN_COLUMNS, row, strict=True)) for row in rows), _TOWN_COLUMNS)
