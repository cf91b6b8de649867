"""siting.nc, its map, and the table of the best sites."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import shapely
import xarray as xr

from groundwave.config.area import AreaSettings
from groundwave.config.products import Style
from groundwave.config.siting import SitingSettings
from groundwave.config.terrain import PolygonFile
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.fans import area_grid
from groundwave.coverage.fields import Values
from groundwave.coverage.gather import described, labelled
from groundwave.coverage.grid import GRID_MAPPING, grid_frame
from groundwave.planning.places import Plan
from groundwave.products.captions import degrees_label, frequency_label, power_label, shortened
from groundwave.products.figures import Picture
from groundwave.products.maps.canvas import Backdrop, Sampler, canvas_around
from groundwave.products.maps.sheet import MapSheet, Overlay, Receivers
from groundwave.products.scales import scale_for
from groundwave.readers.shapes import outline_in
from groundwave.variables import VARIABLES

_DOT = 0.025  # of the map's radius, for a site from a table
Row = Mapping[str, Any]


def siting_results(
    plan: Plan, siting: SitingSettings, values: Values, site: Transmitter
) -> xr.Dataset:
    """Return siting.nc: a grid for a region, and a list for a table."""
    results = _on_candidates(plan, siting, values)
    if "power_needed" in results:
        needed = results.power_needed
        needed.attrs["long_name"] = f"{site.kind_of_power} {needed.long_name}"
    return results


def _on_candidates(plan: Plan, siting: SitingSettings, values: Values) -> xr.Dataset:
    if not isinstance(siting.candidates, AreaSettings):
        labels = {"latitude": plan.candidates.latitudes, "longitude": plan.candidates.longitudes}
        labels["site"] = plan.candidates.names.astype(object)
        own = {name: each.astype(np.float32) for name, each in values.items()} | labels
        listed = {name: described(name, ["candidate"], each) for name, each in own.items()}
        return xr.Dataset(listed).set_coords(list(labels))
    grid, results = area_grid(siting.candidates), xr.Dataset()
    # Small polygons may share a cell, which then shows the best of them.
    order = np.argsort(-values["power_needed" if "power_needed" in values else "position_accuracy"])
    for name, each in values.items():
        cells = np.full(grid.shape, np.nan, np.float32)
        cells.flat[plan.cells[order]] = each[order]
        results[name] = described(name, ("latitude", "longitude"), cells)
    return grid_frame(grid).assign(labelled(results, grid_mapping=GRID_MAPPING))


def best_rows(
    plan: Plan, best: Sequence[int], values: Values, screened: Values, site: Transmitter
) -> Iterator[Row]:
    """Yield siting.csv. Both sets of values are by candidate."""
    for rank, index in enumerate(best):
        latitude, longitude = plan.candidates.place(index)
        row: dict[str, Any] = {"rank": rank + 1, "name": str(plan.candidates.names[index])}
        row |= {"latitude": round(latitude, 6), "longitude": round(longitude, 6)}
        for name, each in values.items():
            row[VARIABLES[name].column] = float(f"{each[index] * VARIABLES[name].unit.factor:.5g}")
        if "power_needed" in values:
            ratio = values["power_needed"][index] / screened["power_needed"][index]
            row["difference_db"] = round(10 * float(np.log10(ratio)), 2)
        if (name := "position_accuracy") in values:
            row["difference_m"] = round(float(values[name][index] - screened[name][index]), 2)
        yield row | ({"power_is": site.kind_of_power} if "power_needed" in values else {})


def verdict(rows: Sequence[Row], site: Transmitter, siting: SitingSettings) -> str:
    """Say in a sentence which site is best."""
    best, share = rows[0], f"{siting.share:g}% of the places"
    where = " ".join(
        degrees_label(float(best[key]), sides)
        for key, sides in (("latitude", "NS"), ("longitude", "EW"))
    )
    named = f"{best['name']}, at " if best["name"] else ""
    start = f"The best site for {site.name} is {named}{where}."
    if siting.goal == "power":
        if not np.isfinite(kilowatts := best["power_needed_kw"]):
            return f"No candidate reaches {share}."
        power = power_label(1e3 * kilowatts)
        return (
            f"{start} It needs {power} {site.kind_of_power} to give {level_of(siting)} to {share}."
        )
    cases = {"by day": "position_accuracy_m", "by night": "position_accuracy_night_m"}
    metres = {when: best[key] for when, key in cases.items() if key in best}
    if np.isnan(list(metres.values())).any():
        return f"No candidate gives a fix to {share}."
    return f"{start} Then {share} get {' and '.join(f'{m:.1f} m {w}' for w, m in metres.items())}."


def siting_map(
    results: xr.Dataset,
    plan: Plan,
    rows: Sequence[Row],
    site: Transmitter,
    siting: SitingSettings,
    backdrop: Backdrop,
    style: Style,
) -> Picture:
    north, east = np.hstack([plan.candidates[:2], plan.served[:2]])
    canvas = backdrop.framed(canvas_around(north, east, 1.12))
    if siting.goal == "power":
        name, values = "power_needed", 10 * np.log10(results.power_needed.values / 1e3)
        aim = f"{level_of(siting)} for {siting.share:g}% of the places · {site.kind_of_power} power"
    else:
        fixed = [each.values for n, each in results.data_vars.items() if "accuracy" in str(n)]
        name, values = "position_accuracy", np.max(fixed, axis=0)
        aim = f"what {siting.share:g}% of the places get, by day or by night"
    scale = scale_for(name, style, values)
    if "candidate" in results.dims:
        east, north = canvas.project(*plan.candidates[:2]).T
        painted = np.full((canvas.size, canvas.size), np.nan, np.float32)
        for each in np.argsort(-values)[-2000:]:
            across, up = (np.square(canvas.axis - at[each]) for at in (east, north))
            painted[across + up[:, np.newaxis] < (_DOT * canvas.radius) ** 2] = values[each]
    else:
        painted = Sampler(canvas, results.latitude.values, results.longitude.values).smooth(values)
    north, east = np.array([(row["latitude"], row["longitude"]) for row in rows]).T
    is_a_set, numbers = "rank" not in rows[0], [str(n + 1) for n in range(len(rows))]
    label = f"The best set of {len(rows)}" if is_a_set else "The best sites"
    ranks = Receivers(numbers, north, east, north * np.nan, label)
    overlay = Overlay(
        painted,
        scale,
        f"{shortened(site.name, 30)} at {frequency_label(site.frequencies[0])}: siting",
        f"Colours are for one site alone: {aim}" if is_a_set else aim,
        blank="No candidate",
        receivers=ranks,
        shapes={"To be served": [_served_shape(plan, siting)]},
        has_sky_wave="position_accuracy_night" in results,
    )
    return MapSheet(canvas, backdrop, []).draw(overlay)


def _served_shape(plan: Plan, siting: SitingSettings) -> Any:
    if isinstance(source := siting.serve, PolygonFile):
        return outline_in(source.path, source.layer, source.crs)
    return shapely.multipoints(np.column_stack([plan.served.longitudes, plan.served.latitudes]))


def level_of(siting: SitingSettings) -> str:
    assert siting.level
    return VARIABLES[siting.measure].level_label(siting.level.decibels)
