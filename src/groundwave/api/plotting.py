"""The public `plot`: the run's own maps and path figure, from a dataset."""

import json
from collections.abc import Callable
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from groundwave.api.paths import SENSITIVITY
from groundwave.config.products import MapStyle, ProductSettings
from groundwave.config.scenery import Scenery
from groundwave.config.service import Service
from groundwave.config.terrain import TerrainSources
from groundwave.config.transmitters import Transmitter
from groundwave.errors import InputError
from groundwave.products.joint import joint_map
from groundwave.products.maps.coverage import CoverageMaps
from groundwave.products.provenance import recorded
from groundwave.products.radial_figure import radial_figure
from groundwave.products.sensitivity_figure import sensitivity_figure
from groundwave.readers.units import format_frequency, parse_frequency
from groundwave.readers.wording import format_value, nearest, parsed
from groundwave.solver.profile import Profile
from groundwave.solver.settings import Settings
from groundwave.terrain.cache import forget_files
from groundwave.variables import COVER, VARIABLES, decibels

_WHAT_TO_GIVE = 'give a solved path, or a grid such as results["harbour/coverage"]'


def plot(
    result: xr.Dataset | xr.DataTree,
    variable: str = "field_strength",
    *,
    frequency: float | str | None = None,
    transmitter: str | None = None,
) -> Figure:
    """Draw a map of a grid, or the field and terrain along a path.

    Parameters
    ----------
    result
        A `coverage` or `interference`, the `area`, one of the `radials`, or what `solve` or
        `sensitivity` gives.
    variable
        What a map shows, such as "asf". A path shows field strength.
    frequency, transmitter
        Which signal, where there are several: in Hz or as "1 MHz", and by name. By default, the
        first. The title names it.

    Returns
    -------
    matplotlib.figure.Figure
        A notebook shows it, and its `savefig` saves it.
    """
    dataset = result.to_dataset() if isinstance(result, xr.DataTree) else result
    if isinstance(dataset, xr.Dataset) and dataset.attrs.get("title") == SENSITIVITY:
        return sensitivity_figure(dataset)
    known = set(dataset) if isinstance(dataset, xr.Dataset) else set()
    if "quality" not in known or not known & {"field_strength", "protection_margin"}:
        raise InputError(f"this {type(result).__name__} cannot be plotted; {_WHAT_TO_GIVE}")
    if variable == "field_strength" and variable not in known:
        variable = "protection_margin"
    signal = _one_signal(dataset, frequency, transmitter)
    dimensions = set(signal.quality.dims)
    if dimensions == {"latitude", "longitude"} and "configuration" in signal.attrs:
        return _map(signal.sortby(["latitude", "longitude"]), variable)
    if dimensions == {"distance"} and variable != "field_strength":
        raise InputError(f"a path's figure is of field_strength; try result[{variable!r}].plot()")
    if dimensions == {"distance"} and "elevation" in signal:
        return _path(signal)
    hint = "choose a radial, as in .sel(azimuth=90)" if "azimuth" in dimensions else _WHAT_TO_GIVE
    raise InputError(
        f"a result along {', '.join(sorted(map(str, dimensions)))} has no figure; {hint}"
    )


def _one_signal(dataset: xr.Dataset, frequency: Any, transmitter: str | None) -> xr.Dataset:
    frequencies = np.atleast_1d(dataset.frequency.values)
    fits = np.ones(frequencies.size, bool)
    if transmitter is not None:
        own: Any = [dataset.attrs.get("transmitter_name")]
        names, folders = (np.atleast_1d(dataset.get(key, own)) for key in ("transmitter", "folder"))
        fits &= (names == transmitter) | (folders == transmitter)
        if not fits.any():
            cure = nearest(str(transmitter), map(str, names))
            raise InputError(f"transmitter is {format_value(transmitter)}; {cure}")
    if frequency is not None:
        text = frequency if isinstance(frequency, str) else f"{frequency} Hz"
        choices = ", ".join(map(format_frequency, np.unique(frequencies[fits])))
        fits &= np.isclose(frequencies, parsed("frequency", text, parse_frequency), rtol=1e-9)
        if not fits.any():
            raise InputError(f"frequency is {text}; give one of {choices}")
    return dataset.isel(dict.fromkeys(dataset.frequency.dims, int(fits.argmax())))


def _map(signal: xr.Dataset, variable: str) -> Figure:
    if variable not in (
        known := [n for n, v in VARIABLES.items() if v.title and not v.holds_flags and n in signal]
    ):
        raise InputError(f"variable is {format_value(variable)}; {nearest(str(variable), known)}")
    if min(signal.latitude.size, signal.longitude.size) < 2:
        raise InputError("the grid is under two cells across; select more of it")
    record, style = json.loads(signal.attrs["configuration"]), MapStyle().of()
    if (about := VARIABLES[variable]).grids == "joint":
        sites = list(map(Transmitter.model_validate, record["transmitters"]))
        draw = partial(joint_map, signal, about, sites, Service.of(record), style=style)
        return _over_terrain(record, draw)
    if "folder" in signal:
        folder = signal.folder.item()
        record["transmitters"] = [t for t in record["transmitters"] if t["folder"] == folder]
    signal = signal.assign_attrs(configuration=json.dumps(record))
    levels = list(map(decibels, ProductSettings().contours))
    return _over_terrain(
        record,
        lambda own: CoverageMaps.of(signal, own).draw_variable(signal, variable, levels, style),
    )


def _over_terrain(record: dict[str, Any], maps: Callable[[Scenery], Figure]) -> Figure:
    forget_files()  # a notebook outlives changes to them
    sections = {key: record[key] for key in TerrainSources.model_fields}
    try:
        return maps(Scenery(TerrainSources.model_validate(sections)))
    except InputError:  # results travel without their terrain, and relief is only a backdrop
        plain = sections | {"terrain": "none", "coast": {}}
        return maps(Scenery(TerrainSources.model_validate(plain)))


def _path(signal: xr.Dataset) -> Figure:
    if signal.distance.size < 2 or signal.distance[0] != 0:
        raise InputError("the path does not start at the transmitter; plot it from distance 0")
    columns = ("distance", "elevation", "conductivity", "permittivity")
    cover = [signal[name].values for name in COVER if name in signal]
    profile = Profile(*(signal[name].values for name in columns), cover=cover or None)
    if "configuration" in signal.attrs:
        site, settings, _ = recorded(signal.attrs)
        power = float(site.radiated_power(float(signal.azimuth), float(signal.frequency)))
    else:
        settings = Settings(
            **{f.name: signal.attrs.get(f.name, f.default) for f in fields(Settings)}
        )
        power = signal.attrs["power"]
    credits = signal.attrs.get("acknowledgement", "").splitlines()
    return radial_figure(profile, signal, float(signal.frequency), settings, power, credits)
