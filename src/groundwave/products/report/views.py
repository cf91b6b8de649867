"""The report's views of results that lie on grids: the area, margins and the network."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
import xarray as xr

from groundwave.config.products import Style
from groundwave.config.service import Service
from groundwave.config.transmitters import Transmitter
from groundwave.products import names
from groundwave.products.captions import describe_case, frequency_label
from groundwave.products.changes import FATES
from groundwave.products.maps.canvas import Backdrop, Canvas
from groundwave.products.maps.coverage import canvas_over
from groundwave.products.maps.key import Classes
from groundwave.products.maps.network import between_ranges, count_classes, serving, station_classes
from groundwave.products.netcdf import open_netcdf
from groundwave.products.report.layers import (
    Grids,
    Layer,
    as_threshold,
    keyed,
    outline_of,
    view_of,
)
from groundwave.products.scales import change_scale
from groundwave.variables import FIELD_STRENGTH, MICROSECOND, VARIABLES

View = dict[str, Any]
MOST_VALUES, FEWEST_CELLS = 1.2e7, 400  # of each kind of map, which bounds the size of the page
_VALUES_IN_AREA = 6e6  # its layers are many, and compress less well
_MOST_TOWNS, _MOST_SCENARIOS = 2000, 12
_COARSE_CANVAS = 500


class Sources(NamedTuple):
    """What every view is made from."""

    parts: Mapping[str, Path]  # the results, by their names in the output
    sites: Sequence[Transmitter]  # whose ground waves are solved
    every: Sequence[Transmitter]  # with those that count only by their sky waves
    labels: Mapping[str, str]  # by folder
    levels: Mapping[str, Sequence[float]]  # by variable
    mapped: Sequence[str]  # the variables that are printed
    scenarios: Sequence[str]
    style: Style
    backdrop: Backdrop

    def view(self, label: str, canvas: Canvas) -> View:
        coarse = Canvas(canvas.latitude, canvas.longitude, canvas.radius, _COARSE_CANVAS)
        return view_of(coarse, self.backdrop, _MOST_TOWNS) | {"label": label, "signals": []}


def area_view(sources: Sources, service: Service) -> View:
    with open_netcdf(sources.parts[names.AREA]) as area:
        canvas = canvas_over(area.latitude.values, area.longitude.values)
        view, drawn = sources.view("the area", canvas), [v for v in VARIABLES.values() if v.title]
        own = [each.name for each in drawn if each.name in area and each.grids == "each"]
        cells = max(_VALUES_IN_AREA / area.signal.size / len(own), FEWEST_CELLS)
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
            site = next(each for each in sources.sites if each.folder == folder)
            for name in site.own_variables(own):
                values = grids.read(signal[name])
                is_flags = VARIABLES[name].holds_flags
                layer = (
                    grids.plain({}, values)
                    if is_flags
                    else grids.variable(name, values, sources.levels)
                )
                case = describe_case(VARIABLES[name], service, site, float(signal.frequency))
                layers[name] = layer | {"prints": name in sources.mapped, "caption": case}
            layers |= changes(sources, grids, names.AREA, area, {"signal": index}, sources.mapped)
            label = f"{sources.labels[folder]}, {frequency_label(float(signal.frequency))}"
            view["signals"].append({"label": label, "layers": layers})
    return view | {"outside": "Outside the area"}


def _joint_layer(sources: Sources, grids: Grids, stored: xr.DataArray) -> Layer:
    about, values = VARIABLES[str(stored.name)], grids.read(stored)
    if about.holds_stations:
        blank = about.look.blank
        folders = [each.folder for each in sources.sites]
        order = [folders.index(f) if f in folders else np.nan for f in stored.flag_meanings.split()]
        places = np.array([*order, np.nan])[np.nan_to_num(values, nan=-1).astype(int)]
        return grids.plain(_stations(sources.sites, about.title), places) | {"blank": blank}
    if about.look.palette == "count":
        return grids.plain(_counts(len(sources.sites), sources.style, about.title), values)
    layer = grids.variable(about.name, values, sources.levels)
    if about.section == "positioning":  # its line is the limit
        layer["lines"][:1] = map(as_threshold, layer["lines"][:1])
    return layer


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
            key["blank"] = "No value in one or both"
            layers[f"{scenario}/{name}"] = grids.plain(key, change, step) | {"prints": True}
        for level in sources.levels.get(name, ()):
            fate = np.array([np.nan, 0, 1, 2])[(old >= level) + 2 * (new >= level)]
            if np.any(fate < 2):
                key = keyed(FATES, f"{scenario}: inside {about.level_label(level)}")
                key["blank"] = "Outside it in both"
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
            key["blank"] = VARIABLES[names.MARGINS[0]].look.blank
            layers["worst_interferer"] = grids.plain(key, grids.read(own.worst_interferer))
    night = features_in(sources.parts.get(f"{site.folder}/{names.NIGHT_FILES[1]}"))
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
        grids = Grids(network, canvas, sources.style, MOST_VALUES / (3 + len(frequencies)))
        level = network.server_count.threshold_dbuv_per_m
        threshold = FIELD_STRENGTH.level_label(level)
        by_folder = {each.folder: each for each in sources.sites}
        listed = [
            by_folder.get(each, sources.sites[0]) for each in network.transmitter_folder.values
        ]
        field = grids.variable(
            FIELD_STRENGTH.name, grids.read(network.best_field_strength), sources.levels
        )
        unbroken = between_ranges(network.best_field_strength, network.stations_in_range)
        edge = grids.lines(FIELD_STRENGTH, grids.read(xr.DataArray(unbroken)), [level])
        served = {"lines": [as_threshold(edge[0])], "caption": f"A station serves at {threshold}"}
        best = _stations(listed, "Best server") | served | {"blank": f"None gives {threshold}"}
        counts = _counts(len(listed), sources.style, "Stations that serve") | served
        view["layers"] = {
            "best_server": grids.plain(best, grids.read(xr.DataArray(serving(network))))
            | {"prints": True},
            "best_field_strength": field | {"title": "Field of the best server"},
            "server_count": grids.plain(counts, grids.read(network.server_count)),
        }
        for frequency in frequencies:
            name = "signal_to_interference"
            layer = grids.variable(name, grids.read(network[name].sel(frequency=frequency)), {})
            layer["title"] += f" on {frequency_label(frequency)}"
            view["layers"][f"{name}/{frequency}"] = layer | {"blank": "Under two stations in range"}
    return view | {"outside": "Beyond every station's range"}


def features_in(path: Path | None) -> list[tuple[Any, Any]]:
    features = json.loads(path.read_bytes())["features"] if path else ()
    return [(each["properties"], shapely.geometry.shape(each["geometry"])) for each in features]


def _stations(sites: Sequence[Transmitter], title: str) -> Layer:
    colours = station_classes(sites).colors
    return keyed(Classes(title, colours, [each.name for each in sites]))


def _counts(stations: int, style: Style, title: str) -> Layer:
    return keyed(count_classes(stations, style["colors"]), title)


def _lower(title: str) -> str:
    return title[0].lower() + title[1:]
