"""What the stations give together over the area: its dataset, maps and GeoTIFFs."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from groundwave.config.products import Style
from groundwave.config.scenery import Scenery
from groundwave.config.service import Service
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.cells import Grid
from groundwave.coverage.fields import Values
from groundwave.coverage.gather import described, labelled
from groundwave.coverage.grid import GRID_MAPPING, grid_frame
from groundwave.products.figures import Picture
from groundwave.products.gis.geotiff import write_raster
from groundwave.products.maps.canvas import Backdrop, Sampler
from groundwave.products.maps.coverage import canvas_over, contours_for
from groundwave.products.maps.network import count_classes, station_classes
from groundwave.products.maps.sheet import MapSheet, Overlay, Receivers
from groundwave.products.scales import scale_for
from groundwave.products.spreadsheet import write_csv
from groundwave.service.drift import ABSOLUTE, Drift
from groundwave.solver.arrays import Mask
from groundwave.variables import METRE, PERCENT, VARIABLES, Variable


def joint_results(grid: Grid, strips: Sequence[Values], sites: Sequence[Transmitter]) -> xr.Dataset:
    """Return the dataset that joins a grid's strips, from south to north."""
    joined = xr.Dataset()
    for name in strips[0]:
        values = np.concatenate([each[name] for each in strips])
        values = values.astype(np.float32) if values.dtype.kind == "f" else values
        joined[name] = described(name, ("latitude", "longitude"), values)
        if VARIABLES[name].holds_stations:
            joined[name].attrs |= station_flags(sites)
    return grid_frame(grid).assign(labelled(joined, grid_mapping=GRID_MAPPING))


def station_flags(sites: Sequence[Transmitter]) -> dict[str, Any]:
    """Return the attributes of a variable whose values are places among these transmitters."""
    folders = " ".join(each.folder for each in sites)
    return {"flag_values": np.arange(len(sites), dtype=np.float32), "flag_meanings": folders}


def write_joint(
    folder: Path,
    results: xr.Dataset,
    sites: Sequence[Transmitter],
    service: Service,
    scenery: Scenery,
    style: Style,
    maps: bool,
    geotiff: bool,
    references: Receivers | None = None,
) -> None:
    for variable in (each for each in VARIABLES.values() if each.name in results.data_vars):
        path, values = folder / f"area_{variable.name}.tif", results[variable.name]
        if geotiff:
            write_raster(path, values, variable.title, variable.unit.label, **results.attrs)
        if maps:
            picture = joint_map(results, variable, sites, service, scenery, style, references)
            picture.save(path.with_suffix(".png"))


def reference_marks(drift: Drift) -> Receivers | None:
    labels, (north, east) = (
        [n for n, _ in drift.layout.references],
        drift.places[:, drift.references],
    )
    return Receivers(labels, north, east, np.nan * north, "Reference station") if labels else None


def joint_map(
    area: xr.Dataset,
    variable: Variable,
    sites: Sequence[Transmitter],
    service: Service,
    scenery: Scenery,
    style: Style,
    references: Receivers | None = None,
) -> Picture:
    """Draw one variable, with those sites that give it."""
    grid, values = (area.latitude.values, area.longitude.values), area[variable.name].values
    credits = area.attrs.get("acknowledgement", "").splitlines()
    every, backdrop = list(sites), Backdrop.of(scenery, credits)
    canvas = backdrop.framed(canvas_over(*grid))
    sites = service.section_of(variable).stations_among(every)
    sheet, sampler = MapSheet(canvas, backdrop, sites), Sampler(canvas, *grid)
    period = variable.period or ("day" if service.skywave else "")
    titles = variable.title, service.section_of(variable).caption(service, period)
    marks: dict[str, Any] = {"blank": variable.look.blank or "Outside the area"}
    marks["has_sky_wave"] = variable.has_sky_wave
    if variable.is_yearly and variable.name != ABSOLUTE:
        marks["receivers"] = references
    if variable.unit == PERCENT:
        assert service.positioning
        limit = service.positioning.typed["limit"]
        words = f"hours of the year with {service.positioning.judged} accuracy within {limit}"
        titles, marks["has_sky_wave"] = (variable.title, words), bool(service.skywave)
    if variable.holds_stations:
        shown = np.full(len(every) + 1, np.nan)
        shown[list(map(every.index, sites))] = range(len(sites))
        places = sampler.nearest(shown[np.nan_to_num(values, nan=-1).astype(int)], float("nan"))
        return sheet.draw(Overlay(places, station_classes(sites), *titles, **marks))
    if variable.look.palette == "count":
        counts = sampler.nearest(values.astype(float), float("nan"))
        key = count_classes(len(sites), style["colors"])
        return sheet.draw(Overlay(counts, key, *titles, **marks))
    scale = scale_for(variable.name, style, values)
    marks |= contours_for(variable, scale, ())
    if variable.unit == METRE and service.positioning and (most := service.positioning.limit):
        marks["threshold"] = f"{most:g} m"
        marks["contours"] |= {marks["threshold"]: most}
    return sheet.draw(Overlay(sampler.smooth(values), scale, *titles, **marks))


def write_position_shares(
    path: Path, results: xr.Dataset, inside: Mask, water: Mask, limit: float
) -> None:
    """Write the share of the area, and of its water, in which each accuracy is within `limit` m."""
    sizes = np.cos(np.radians(results.latitude.values))[:, np.newaxis] * inside

    def share(meets: Mask, where: Mask | bool) -> float | None:
        whole = sizes.sum(where=where)
        return round(100 * float(sizes.sum(where=meets & where) / whole), 2) if whole else None

    cases = {"day": "", "night": "_night", "outage": "_outage"}
    cases |= {"absolute": "_absolute", "differential": "_differential"}
    rows = (
        {"case": case, "limit_m": limit, "area_percent": share(meets, True)}
        | {"sea_percent": share(meets, water)}
        for case, suffix in cases.items()
        if f"position_accuracy{suffix}" in results
        for meets in [results[f"position_accuracy{suffix}"].values <= limit]
    )
    write_csv(path, rows)
