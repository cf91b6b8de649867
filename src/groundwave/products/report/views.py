"""The report's views of results that lie on grids: the area, the network, siting and allocation."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
import xarray as xr

from groundwave.config.products import Style
from groundwave.config.siting import SitingSettings
from groundwave.config.terrain import PolygonFile
from groundwave.config.transmitters import Transmitter
from groundwave.products import names
from groundwave.products.captions import frequency_label
from groundwave.products.changes import FATES
from groundwave.products.maps.canvas import Backdrop, Canvas, canvas_around
from groundwave.products.maps.coverage import canvas_over
from groundwave.products.maps.key import Classes
from groundwave.products.maps.network import count_classes, station_classes
from groundwave.products.netcdf import open_netcdf
from groundwave.products.report.layers import Grids, Layer, described, keyed, outline_of, view_of
from groundwave.products.scales import change_scale
from groundwave.products.spreadsheet import read_csv
from groundwave.readers.shapes import outline_in
from groundwave.variables import FIELD_STRENGTH, MICROSECOND, VARIABLES

View = dict[str, Any]
_VALUES_IN_AREA, _CELLS_OF_A_NETWORK, _FEWEST_CELLS = 3e6, 1.5e5, 400
_MOST_TOWNS, _MOST_SCENARIOS = 2000, 12
_COARSE_CANVAS = 500


class Sources(NamedTuple):
    """What every view is made from."""

    parts: Mapping[str, Path]  # the results, by their names in the output
    sites: Sequence[Transmitter]
    labels: Mapping[str, str]  # by folder
    levels: Mapping[str, Sequence[float]]  # by variable
    mapped: Sequence[str]  # the variables that are printed
    scenarios: Sequence[str]
    style: Style
    backdrop: Backdrop

    def view(self, label: str, canvas: Canvas) -> View:
        coarse = Canvas(canvas.latitude, canvas.longitude, canvas.radius, _COARSE_CANVAS)
        return view_of(coarse, self.backdrop, _MOST_TOWNS) | {"label": label, "signals": []}


def area_view(sources: Sources) -> View:
    with open_netcdf(sources.parts[names.AREA]) as area:
        canvas = canvas_over(area.latitude.values, area.longitude.values)
        view, drawn = sources.view("the area", canvas), [v for v in VARIABLES.values() if v.title]
        own = [each.name for each in drawn if each.name in area and each.grids == "each"]
        cells = max(_VALUES_IN_AREA / area.signal.size / len(own), _FEWEST_CELLS)
        grids = Grids(area, canvas, sources.style, cells)
        for about in (
            each for each in reversed(drawn) if each.name in area and each.grids == "joint"
        ):
            layer = _joint_layer(sources, grids, area[about.name])
            view["layers"][about.name] = layer | {"prints": True}
            view["layers"] |= changes(sources, grids, names.AREA, area, {}, [about.name])
        for index, folder in enumerate(area.folder.values):
            if folder not in sources.labels:
                continue
            signal, layers = area.isel(signal=index), {}
            for name in next(s for s in sources.sites if s.folder == folder).own_variables(own):
                values = grids.read(signal[name])
                is_flags = VARIABLES[name].holds_flags
                layer = (
                    grids.plain({}, values)
                    if is_flags
                    else grids.variable(name, values, sources.levels)
                )
                layers[name] = layer | {"prints": name in sources.mapped}
            layers |= changes(sources, grids, names.AREA, area, {"signal": index}, sources.mapped)
            label = f"{sources.labels[folder]}, {frequency_label(float(signal.frequency))}"
            view["signals"].append({"label": label, "layers": layers})
    return view | {"thinned": "only some of the cells" if grids.is_thinned else ""}


def _joint_layer(sources: Sources, grids: Grids, stored: xr.DataArray) -> Layer:
    about, values = VARIABLES[str(stored.name)], grids.read(stored)
    if about.holds_stations:
        folders = [each.folder for each in sources.sites]
        order = [folders.index(f) if f in folders else np.nan for f in stored.flag_meanings.split()]
        places = np.array([*order, np.nan])[np.nan_to_num(values, nan=-1).astype(int)]
        return grids.plain(_stations(sources.sites, about.title), places)
    if about.look.palette == "count":
        return grids.plain(_counts(len(sources.sites), sources.style, about.title), values)
    return grids.variable(about.name, values, sources.levels)


def changes(
    sources: Sources,
    grids: Grids,
    file: str,
    base: xr.Dataset,
    which: Mapping[str, int],
    variables: Sequence[str],
) -> dict[str, Layer]:
    """Return the layers of what each scenario changes in one signal of a file."""
    layers = {}
    for scenario, name, old, new in _changed(sources, grids, file, base, which, variables):
        about, change = VARIABLES[name], new - old
        if np.any(change[np.isfinite(change)]) and not about.holds_stations:
            key = keyed(change_scale(about, change), f"{scenario}: change in {_lower(about.title)}")
            step = 1e-3 if about.unit == MICROSECOND else 0.02
            layers[f"{scenario}/{name}"] = grids.plain(key, change, step) | {"prints": True}
        for level in sources.levels.get(name, ()):
            fate = np.array([np.nan, 0, 1, 2])[(old >= level) + 2 * (new >= level)]
            if np.any(fate < 2):
                key = keyed(FATES, f"{scenario}: inside {about.level_label(level)}")
                layers[f"{scenario}/{name}/{level}"] = grids.plain(key, fate) | {"prints": True}
    return layers


def _changed(
    sources: Sources,
    grids: Grids,
    file: str,
    base: xr.Dataset,
    which: Mapping[str, int],
    variables: Sequence[str],
) -> Iterator[tuple[str, str, np.ndarray, np.ndarray]]:
    """Yield values in the base and in each scenario, where a signal that is gone has none."""
    for scenario in sources.scenarios[:_MOST_SCENARIOS]:
        path, before = sources.parts.get(f"scenario={scenario}/{file}"), base.isel(which)
        for name in (each for each in variables if each in base):
            old = grids.read(before[name])
            new = np.full(old.shape, np.nan)
            if path:
                with open_netcdf(path) as other:
                    if "frequency" in which:
                        other = other.reindex(frequency=base.frequency)
                    if name not in other:
                        continue
                    new = grids.read(other[name].isel(which))
            yield scenario, name, old, new


def margin_layers(
    sources: Sources, site: Transmitter, channel: int, grids: Grids, canvas: Canvas
) -> dict[str, Layer]:
    """Return a wanted station's margins, and who interferes the most."""
    with open_netcdf(sources.parts[f"{site.folder}/{names.INTERFERENCE_GRID}"]) as stored:
        own = stored.isel(frequency=channel)
        layers: dict[str, Layer] = {
            name: grids.variable(name, grids.read(own[name]), {}) | {"prints": True}
            for name in site.own_variables(names.MARGINS)
            if name in own
        }
        rivals = [s for f in own.interferer_folder.values for s in sources.sites if s.folder == f]
        if len(rivals) == own.interferer.size and site.is_on("day"):
            key = _stations(rivals, "Worst interferer by day")
            layers["worst_interferer"] = grids.plain(key, grids.read(own.worst_interferer))
    night = _features(sources.parts.get(f"{site.folder}/{names.NIGHT_FILES[1]}"))
    for about, shape in night:
        if about["frequency_hz"] == site.frequencies[channel]:
            label = f"{about['level_mv_per_m']:.3g} mV/m, the night limit"
            layers[names.MARGINS[1]]["lines"].append(outline_of(label, 1, [shape], canvas))
    return layers


def network_view(sources: Sources) -> View:
    with open_netcdf(sources.parts[names.NETWORK]) as network:
        canvas = canvas_over(network.latitude.values, network.longitude.values)
        view = sources.view("the network", canvas)
        frequencies = network.frequency.values if "frequency" in network.coords else ()
        grids = Grids(
            network, canvas, sources.style, _CELLS_OF_A_NETWORK / (1 + len(frequencies) / 3)
        )
        by_folder = {each.folder: each for each in sources.sites}
        listed = [
            by_folder.get(each, sources.sites[0]) for each in network.transmitter_folder.values
        ]
        field = grids.variable(
            FIELD_STRENGTH.name, grids.read(network.best_field_strength), sources.levels
        )
        counts = _counts(len(listed), sources.style, "Stations that serve")
        view["layers"] = {
            "best_server": grids.plain(
                _stations(listed, "Best server"), grids.read(network.best_server)
            )
            | {"prints": True},
            "best_field_strength": field | {"title": "Field of the best server"},
            "server_count": grids.plain(counts, grids.read(network.server_count)),
        }
        for frequency in frequencies:
            name = "signal_to_interference"
            layer = grids.variable(name, grids.read(network[name].sel(frequency=frequency)), {})
            layer["title"] += f" on {frequency_label(frequency)}"
            view["layers"][f"{name}/{frequency}"] = layer
    return view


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
            grids = Grids(results, canvas, sources.style, _CELLS_OF_A_NETWORK)
            layer = grids.variable(name, grids.read(values), {})
        view["layers"][name] = layer | {"lines": lines, "prints": name == first}
    view["marks"] = [
        [
            f"{row['rank']} {row['name']}".strip(),
            float(row["latitude"]),
            float(row["longitude"]),
            "site",
        ]
        for row in read_csv(sources.parts[names.SITING_TABLE])
    ]
    return view | {"isAlone": True}


def allocation_view(sources: Sources) -> View | None:
    if not (features := _features(sources.parts[names.ALLOCATION_CONTOURS])):
        return None
    east, north = shapely.get_coordinates([shape for _, shape in features]).T
    view = sources.view("the allocation", canvas := canvas_around(north, east, 1.04))
    levels = sorted({about["level_mv_per_m"] for about, _ in features})
    lines = [
        outline_of(
            f"{level:g} mV/m", n, [s for a, s in features if a["level_mv_per_m"] == level], canvas
        )
        for n, level in enumerate(levels, 1)
    ]
    view["layers"] = {"contours": {"title": "Contours by day", "lines": lines, "prints": True}}
    return view


def _features(path: Path | None) -> list[tuple[Any, Any]]:
    features = json.loads(path.read_bytes())["features"] if path else ()
    return [(each["properties"], shapely.geometry.shape(each["geometry"])) for each in features]


def _stations(sites: Sequence[Transmitter], title: str) -> Layer:
    colours = station_classes(sites).colors
    return keyed(Classes(title, colours, [each.name for each in sites]))


def _counts(stations: int, style: Style, title: str) -> Layer:
    return keyed(count_classes(stations, style["colors"]), title)


def _lower(title: str) -> str:
    return title[0].lower() + title[1:]
