"""What each contour serves: the area free of interference, the people, and the towns."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import shapely
import xarray as xr

from groundwave.config.service import PopulationSource
from groundwave.config.transmitters import Transmitter
from groundwave.products import names
from groundwave.products.gis.contour_files import known_or_least, square_kilometres
from groundwave.products.gis.contours import Contour
from groundwave.products.gis.export import Levels, contours_of
from groundwave.products.gis.geography import polygonal
from groundwave.products.gis.served import share_of, towns_inside, where_lost
from groundwave.products.provenance import recorded
from groundwave.products.spreadsheet import write_csv
from groundwave.readers.units import format_frequency
from groundwave.readers.wording import first_few
from groundwave.service.population import People

log = logging.getLogger(__name__)

_TOWN_COLUMNS = ("frequency_hz", "contour", "town", "latitude", "longitude", "population", "served")


def count_service(
    folder: Path,
    coverage: xr.Dataset,
    radials: xr.Dataset,
    interference: xr.Dataset | None,
    levels: Levels,
    population: PopulationSource | None,
) -> list[dict[str, Any]]:
    """Return further columns for each contour in turn. With a population, write the towns too."""
    contours, served, columns = [], defaultdict(list), list[dict[str, Any]]()
    site = recorded(coverage.attrs)[0]
    for channel in range(len(site.frequencies)):
        margins = interference.isel(frequency=channel) if interference else xr.Dataset()
        ratios = coverage.isel(frequency=channel) if population else xr.Dataset()
        losses = _losses(site, margins, ratios, levels)
        for contour in contours_of(coverage, radials, levels, channel):
            contours.append(contour)
            columns.append({})
            for suffix, (jammed, noisy) in losses.items():
                free = contour.polygons if jammed is None else _less(contour.polygons, jammed)
                columns[-1] |= {} if jammed is None else _free_area(contour, free, suffix)
                # A ratio to noise has taken account of that noise already.
                is_clear = contour.variable.name in (f"signal_to_noise{suffix}", "echo_to_noise")
                served[suffix].append(free if is_clear or noisy is None else _less(free, noisy))
    if population:
        parts = {f"population_served{suffix}": own for suffix, own in served.items()}
        for own, people in zip(columns, people_of(contours, parts, population), strict=True):
            own |= people
        whole = next(iter(served.values()), [each.polygons for each in contours])
        _write_towns(folder / names.CONTOUR_TOWNS, contours, whole)
    # The night's come last, so that the day's keep their places.
    return [dict(sorted(own.items(), key=lambda item: "_night" in item[0])) for own in columns]


def _losses(
    site: Transmitter, margins: xr.Dataset, ratios: xr.Dataset, levels: Levels
) -> dict[str, tuple[Any, Any]]:
    """Return where interference and noise spoil one signal, by the suffix of a period's columns.

    Either is None if the study does not judge it. A period has no entry if neither is judged.
    """
    found = {}
    for suffix in ("", "_night"):
        margin, ratio = f"protection_margin{suffix}", f"signal_to_noise{suffix}"
        jammed = where_lost(margins[margin]) if margin in margins else None
        least = min(levels.get(ratio, [0]))
        noisy = where_lost(ratios[ratio] - least) if ratio in ratios else None
        if jammed is not None or noisy is not None:
            found[suffix] = jammed, noisy
    # With no sky wave the plain columns are of the station's own period, whichever that is.
    if site.sole_period and "_night" in found:
        found.pop("" if site.sole_period == "night" else "_night", None)
    return found


def _less(whole: Any, lost: Any) -> Any:
    return polygonal(whole.difference(lost))


def _free_area(contour: Contour, free: Any, suffix: str) -> dict[str, Any]:
    name, share = f"interference_free{suffix}", share_of(free, contour.polygons)
    area = square_kilometres((share or 0) * contour.area)
    percent = None if share is None or contour.beyond_range else round(100 * share, 2)
    return known_or_least(name, "_km2", area, contour.cuts(free)) | {f"{name}_percent": percent}


def people_of(
    contours: Sequence[Contour], parts: Mapping[str, Sequence[Any]], source: PopulationSource
) -> list[dict[str, int | None]]:
    """Return each contour's population, and that of its `parts` by column; or None if not known."""
    people, shapes = (
        People(source),
        {"population": [c.polygons for c in contours], **parts},
    )
    counts = list(map(round, people.count([each for own in shapes.values() for each in own])))
    short = [each for each in contours if not people.covers(each.polygons)]
    if short:
        labels = [f"{each.label} at {format_frequency(each.frequency)}" for each in short]
        log.warning(
            "%s does not cover all the land inside %s, so that population is left empty; give a"
            " raster that reaches further, or a folder of its neighbours",
            source.path,
            first_few(labels),
        )
    rows = [dict[str, int | None]() for _ in contours]
    for (name, index), count in zip(product(shapes, range(len(contours))), counts, strict=True):
        contour = contours[index]
        known = None if any(contour is each for each in short) else count
        rows[index] |= known_or_least(name, "", known, contour.cuts(shapes[name][index]))
    return rows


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
