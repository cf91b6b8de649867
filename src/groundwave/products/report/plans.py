"""The report's views of a plan: the choice of a site, and an allocation."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import shapely

from groundwave.config.siting import SitingSettings
from groundwave.config.terrain import PolygonFile
from groundwave.products import names
from groundwave.products.allocation import overlap_classes
from groundwave.products.maps.canvas import Canvas, canvas_around
from groundwave.products.netcdf import open_netcdf
from groundwave.products.report.layers import (
    Grids,
    Layer,
    as_threshold,
    described,
    extent_of,
    keyed,
    outline_of,
)
from groundwave.products.report.views import MOST_VALUES, Sources, View, features_in
from groundwave.products.spreadsheet import read_csv
from groundwave.readers.shapes import outline_in
from groundwave.variables import VARIABLES

Row = Mapping[str, str]
Contours = Mapping[tuple[str, float], tuple[str, Any]]  # a name and a shape, by owner and mV/m


def siting_view(sources: Sources, siting: SitingSettings) -> View:
    serve, shapes = siting.serve, []
    if isinstance(serve, PolygonFile):
        shapes = [outline_in(serve.path, serve.layer, serve.crs)]
    with open_netcdf(sources.parts[names.SITING]) as stored:
        results = stored.load()
    north, east = results.latitude.values, results.longitude.values
    corners = np.array(
        [north, east] if "candidate" in results.dims else [north[[0, -1]], east[[0, -1]]]
    )
    north, east = np.hstack([corners, shapely.get_coordinates(shapes).T[::-1]])
    view = sources.view("the choice of site", canvas := canvas_around(north, east, 1.1))
    lines = [outline_of("To be served", 3, shapes, canvas)] if shapes else []
    first = "power_needed" if siting.goal == "power" else "position_accuracy"
    for name in sorted(
        set(VARIABLES).intersection(map(str, results.data_vars)), key=lambda n: (n != first, n)
    ):
        values = results[name]
        if name == "power_needed":
            values = values.copy(data=10 * np.log10(values.values / 1e3))
        if "candidate" in results.dims:
            layer = described(VARIABLES[name], sources.style, values.values)
            layer["sites"] = np.column_stack([*corners, values.fillna(1e30)]).round(6).tolist()
        else:
            grids = Grids(results, canvas, sources.style, MOST_VALUES)
            layer = grids.variable(name, grids.read(values), {})
        view["layers"][name] = layer | {"lines": lines, "prints": name == first}
        view["layers"][name]["blank"] = "No candidate, or one that cannot serve"
    is_a_set = names.SITING_SET in sources.parts
    for layer in view["layers"].values() if is_a_set else ():
        layer["title"] += ", for one site alone"  # the set's own figures are in its table
    rows = read_csv(sources.parts[names.SITING_SET if is_a_set else names.SITING_TABLE])
    places = [(float(row["latitude"]), float(row["longitude"])) for row in rows]
    view["marks"] = [
        (f"{number} {row['name']}".strip(), *place, "site")
        for number, (row, place) in enumerate(zip(rows, places, strict=True), 1)
    ]
    return view | {"isAlone": True, "start": places[0] if places else None}


def allocation_view(sources: Sources) -> View | None:
    """Return every contour and overlap. It opens on the pair that limits the station."""
    if not (features := features_in(sources.parts[names.ALLOCATION_CONTOURS])):
        return None
    contours = {
        (about["folder"] if about["role"] == "neighbour" else about["role"], level): (name, shape)
        for about, shape in features
        for name, level in [(about["name"], about["level_mv_per_m"])]
    }
    rows = [r for r in read_csv(sources.parts[names.ALLOCATION]) if len(_pair(r, contours)) == 2]
    canvas = _around([shape for _, shape in features])
    view = sources.view("the allocation", canvas)
    limiting = _pair(rows[0], contours) if rows else []
    overlaps = [each for row in rows for each in _overlaps(row, contours)]
    key = overlap_classes(any(owner == "present" for owner, _ in contours))
    zones: list[tuple[str, int | None, Any]]
    zones = [(f"{key.names[fate]}: {words}", fate, shape) for fate, words, shape in overlaps]
    zones += [(f"Within {name}", None, shape) for name, shape in contours.values()]
    is_exempt = any(float(row["exempt_km2"]) for row in rows)
    layer = keyed(key, "Overlap by day") | {
        "caption": "The rules exempt the overlap at sea" if is_exempt else "",
        "blank": "No overlap",
        "zones": [outline_of(n, 0, [shape], canvas) | {"fate": fate} for n, fate, shape in zones],
        "lines": [*_lines(contours, limiting, canvas)],
        "prints": True,
    }
    if limiting:
        near = _around([shape for _, shape in limiting])
        layer["extent"] = view["extent"] or extent_of(near, canvas)
        nearest = shapely.shortest_line(*(shape for _, shape in limiting)).centroid
        start = overlaps[0][2].representative_point() if overlaps else nearest
        view["start"] = start.y, start.x
    return view | {"layers": {"overlap": layer}}


def _around(shapes: list[Any]) -> Canvas:
    east, north = shapely.get_coordinates(shapes).T
    return canvas_around(north, east, 1.04)


def _pair(row: Row, contours: Contours, own: str = "station") -> list[tuple[str, Any]]:
    """Return the station's contour and the neighbour's, of a row of allocation.csv."""
    keys = (own, "station_mv_per_m"), (row["folder"], "neighbour_mv_per_m")
    found = (contours.get((owner, float(row[column]))) for owner, column in keys)
    return [each for each in found if each and not each[1].is_empty]


def _overlaps(row: Row, contours: Contours) -> Iterator[tuple[int, str, Any]]:
    """Yield all that the proposal overlaps, and then the part that the present station does."""
    (own, ours), (other, theirs) = _pair(row, contours)
    if (both := ours.intersection(theirs)).area:
        yield 0, f"{own} with {other}", both
        before = _pair(row, contours, "present")
        if len(before) == 2 and (kept := both.intersection(before[0][1])).area:
            yield 1, f"{before[0][0]} with {other}", kept


def _lines(contours: Contours, limiting: list[tuple[str, Any]], canvas: Canvas) -> Iterator[Layer]:
    others = {key: own[1] for key, own in contours.items() if own not in limiting}
    for index, level in enumerate(sorted({level for _, level in others}), 1):
        shapes = [shape for (_, own), shape in others.items() if own == level]
        yield outline_of(f"{level:g} mV/m", index, shapes, canvas) | {"width": 1.1}
    for dashes, (name, shape) in zip(((), (3, 1.2)), limiting, strict=False):
        label = f"{name}, which sets the limit" if dashes else name
        yield as_threshold(outline_of(label, 0, [shape], canvas)) | {"dashes": dashes}
