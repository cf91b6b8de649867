"""The places that a reader can find in the report, and the receivers' own values."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from groundwave.products import names
from groundwave.products.captions import frequency_label
from groundwave.products.maps.canvas import canvas_around
from groundwave.products.maps.labels import box_of
from groundwave.products.netcdf import open_netcdf
from groundwave.products.report.layers import packed, step_of, worded
from groundwave.products.report.views import Sources, View
from groundwave.products.spreadsheet import read_csv
from groundwave.solver.constants import METRES_PER_DEGREE
from groundwave.terrain.places import VILLAGE, towns_in
from groundwave.variables import VARIABLES

Mark = tuple[Any, ...]  # a name, a latitude, a longitude and a kind; then a town's people
_MOST_RECEIVERS, _MOST_PATHS, _MOST_TOWNS = 5000, 50_000, 8000
# Towns off the map are known too, so that a name is not taken for that of a nearer suburb.
_AROUND_THE_MAPS = 1.6


def places_of(sources: Sources, views: Sequence[View]) -> tuple[list[Mark], dict[str, Any]]:
    """Return the marks, of which the receivers are the first, and what was solved for those."""
    marks: list[Mark] = []
    solved: dict[str, Any] = {}
    if path := sources.parts.get(names.RECEIVER_DATASET):
        with open_netcdf(path) as table:
            marks, solved = _receivers(table, sources)
    marks += [(each.name, *each.place, "transmitter") for each in sources.every]
    references = sources.parts.get(names.REFERENCE_TABLE)
    marks += [
        (row["name"], float(row["latitude"]), float(row["longitude"]), "reference")
        for row in (read_csv(references) if references else ())
    ]
    towns = {town for view in views for town in view.pop("towns")}.union(_towns_round(views))
    return marks + [
        (name, round(north, 4), round(east, 4), "town", people)
        for name, north, east, people in sorted(towns, key=lambda t: (-t.population, t))
    ], solved


def _towns_round(views: Sequence[View]) -> list[Any]:
    north, east, reach = np.array([(*each["centre"], 1e3 * each["radius"]) for each in views]).T
    up = reach / METRES_PER_DEGREE
    ends = np.clip(np.concatenate([north - up, north + up]), -90, 90), np.tile(east, 2)
    return towns_in(box_of(canvas_around(*ends, _AROUND_THE_MAPS)), VILLAGE)[:_MOST_TOWNS]


def _receivers(table: xr.Dataset, sources: Sources) -> tuple[list[Mark], dict[str, Any]]:
    def column(*keys: str) -> list[tuple[Any, ...]]:
        return list(zip(*(table[key].values.tolist() for key in keys), strict=True))

    places = column("receiver", "latitude", "longitude")
    numbers = {place: number for number, place in enumerate(dict.fromkeys(places))}
    owners = np.array([numbers[each] for each in places])
    most = min(_MOST_RECEIVERS, _MOST_PATHS * len(numbers) // max(len(places), 1))
    kept = np.flatnonzero(owners < most)
    titles = [
        f"{sources.labels.get(folder, folder)}, {frequency_label(frequency)}"
        for folder, frequency in column("folder", "frequency")
    ]
    layers = {"signal": _named(np.array(titles)[kept])}
    for about in (each for each in VARIABLES.values() if each.title and each.name in table):
        values = table[about.name].values[kept]
        own = _named(values) if about.holds_stations else {"values": packed(values, step_of(about))}
        layers[about.name] = worded(about) | own
    marks: list[Mark] = [(*place, "receiver") for place in list(numbers)[:most]]
    return marks, {"owners": packed(owners[kept], 1), "layers": layers}


def _named(texts: np.ndarray) -> dict[str, Any]:
    classes, indices = np.unique(texts, return_inverse=True)
    return {"classes": classes.tolist(), "values": packed(np.where(texts, indices, np.nan), 1)}
