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
from groundwave.products.gis.contour_files import known_or_least, square_kilometres
from groundwave.products.gis.contours import Contour
from groundwave.products.gis.export import Levels
from groundwave.products.gis.geography import polygonal
from groundwave.products.gis.served import share_of, towns_inside, where_lost
from groundwave.products.provenance import recorded
from groundwave.products.spreadsheet import write_csv
from groundwave.readers.units import format_frequency
from groundwave.readers.wording import first_few
from groundwave.service.population import People
from groundwave.variables import HIGH, LOW, SIDES

log = logging.getLogger(__name__)

_TOWN_COLUMNS = ("frequency_hz", "contour", "town", "latitude", "longitude", "population", "served")


def service_columns(
    towns: Path,
    by_channel: Sequence[Sequence[Contour]],
    coverage: xr.Dataset,
    interference: xr.Dataset | None,
    levels: Levels,
    population: PopulationSource | None,
) -> list[dict[str, Any]]:
    """Return further columns for each contour in turn. With a population, write the towns too."""
    site, served = recorded(coverage.attrs)[0], defaultdict[str, list[Any]](list)
    contours, columns = [each for own in by_channel for each in own], list[dict[str, Any]]()
    sides = ("", *SIDES) if population and "field_strength_low" in coverage else ("",)
    for channel, own in enumerate(by_channel):
        margins = interference.isel(frequency=channel) if interference else xr.Dataset()
        ratios = coverage.isel(frequency=channel) if population else xr.Dataset()
        losses = {side: _losses(site, margins, ratios, levels, side) for side in sides}
        for contour in own:
            columns.append({})
            for side, bound in zip(sides, (contour, *contour.bounds), strict=False):
                for period, (jammed, noisy) in losses[side].items():
                    free = _less(bound.polygons, jammed)
                    if jammed is not None and not side:
                        columns[-1] |= _free_area(contour, free, period)
                    # A ratio to noise has taken account of that noise already.
                    with_noise = f"signal_to_noise{period}", "echo_to_noise", "availability"
                    is_clear = bound.variable.name in with_noise
                    part = free if is_clear else _less(free, noisy)
                    served[f"population_served{period}{side}"].append(part)
    if population:
        for row, people in zip(columns, people_of(contours, served, population), strict=True):
            row |= people
        _write_towns(towns, contours, next(iter(served.values()), [c.polygons for c in contours]))
    # The night's come last, so that the day's keep their places.
    return [dict(sorted(row.items(), key=lambda item: "_night" in item[0])) for row in columns]


def _losses(
    site: Transmitter, margins: xr.Dataset, ratios: xr.Dataset, levels: Levels, side: str
) -> dict[str, tuple[Any, Any]]:
    """Return where interference and noise spoil one signal, by the suffix of a period's columns.

    Either is None if the study does not judge it. A period has no entry if neither is judged.
    `side` is that of the ground's bounds, or nothing for the ground itself.
    """
    found = {}
    for suffix in ("", "_night"):
        margin, ratio = f"protection_margin{suffix}{side}", f"signal_to_noise{suffix}"
        jammed, noisy = where_lost(margins[margin]) if margin in margins else None, None
        if ratio in ratios:
            change = ratios[f"field_strength{side}"] - ratios.field_strength if side else 0
            noisy = where_lost(ratios[ratio] + change - min(levels.get(ratio, [0])))
        if jammed is not None or noisy is not None:
            found[suffix] = jammed, noisy
    # With no sky wave the plain columns are of the station's own period, whichever that is.
    if site.sole_period and "_night" in found:
        found.pop("" if site.sole_period == "night" else "_night", None)
    return found


def _less(whole: Any, lost: Any) -> Any:
    return whole if lost is None else polygonal(whole.difference(lost))


def _free_area(contour: Contour, free: Any, suffix: str) -> dict[str, Any]:
    name, share = f"interference_free{suffix}", share_of(free, contour.polygons)
    area = square_kilometres((share or 0) * contour.area)
    percent = None if share is None or contour.beyond_range else round(100 * share, 2)
    return known_or_least(name, "_km2", area, contour.cuts(free)) | {f"{name}_percent": percent}


def people_of(
    contours: Sequence[Contour], parts: Mapping[str, Sequence[Any]], source: PopulationSource
) -> list[dict[str, int | None]]:
    """Return each contour's population, and that of its `parts` by column; or None if not known."""
    people, shapes = People(source), {"population": [each.polygons for each in contours]}
    for place, side in enumerate(SIDES) if contours and contours[0].bounds else ():
        shapes[f"population{side}"] = [each.bounds[place].polygons for each in contours]
    shapes |= {name: list(own) for name, own in parts.items()}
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
        if name.endswith(HIGH):  # a count that the range or the raster cuts short is no upper bound
            widest = contour.bounds[-1]
            is_cut = widest.cuts(shapes[name][index]) or not people.covers(widest.polygons)
            rows[index][name] = None if is_cut else known
        elif name.endswith(LOW):
            rows[index][name] = known
        else:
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
