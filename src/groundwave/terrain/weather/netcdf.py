"""One NetCDF file of weather, as ERA5 and Copernicus Marine write them."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xarray as xr

from groundwave.errors import InputError
from groundwave.readers.wording import format_value, nearest
from groundwave.terrain import cf
from groundwave.terrain.arrays import Floats, Indices
from groundwave.terrain.files import NETCDF_SUFFIXES
from groundwave.terrain.ground.value_maps import DEEPEST_SURFACE, refuse_component
from groundwave.terrain.rasters.placement import Box
from groundwave.terrain.weather.slices import Slice

MARGIN = 3  # cells, kept around the paths so that a gap at their edge can be filled
_OF_THE_SEA = ("salinity", "sea_temperature")
_HIGHEST_WIND = 30.0  # m
_FINAL = 1  # ERA5's expver; that of its first release is 5
_MOST_UNPACKED = 20e9  # bytes
_NEVER_WRITTEN = 1e30  # NetCDF's own mark for no data is above this
_VALUES_AT_ONCE = 4_000_000


def slices_in(path: Path, key: str, names: Sequence[str], area: Box) -> Iterator[Slice]:
    """Yield each time's values over an area. Two `names` are the components of one speed."""
    try:
        with _datasets(path) as files:
            chosen = _chosen(files, names, path)
            if key == "wind" and len(chosen) == 1:
                variable = chosen[0][1]
                refuse_component(str(variable.name), variable.attrs.get("standard_name", ""))
            parts = [_slices_of(*each, key, area, str(path)) for each in chosen]
            for first, *second in zip(*parts, strict=True):
                speed = np.hypot(first.values, second[0].values) if second else first.values
                yield first._replace(values=speed)
    except (OSError, RuntimeError, zipfile.BadZipFile) as error:
        raise InputError(
            f"cannot read {path} ({getattr(error, 'strerror', None) or error}); if it is still"
            " being written, have it moved into place when it is whole"
        ) from None


@contextmanager
def _datasets(path: Path) -> Iterator[list[xr.Dataset]]:
    """Yield a file, or those in it: the Climate Data Store sends a zip under any name."""
    with ExitStack() as stack:
        paths = [str(path)]
        if zipfile.is_zipfile(path):
            folder = stack.enter_context(TemporaryDirectory())
            with zipfile.ZipFile(path) as archive:
                members = [m for m in archive.infolist() if m.filename.endswith(NETCDF_SUFFIXES)]
                if not members or sum(each.file_size for each in members) > _MOST_UNPACKED:
                    raise InputError(f"{path} is a zip of no NetCDF, or of over 20 GB; unpack it")
                paths = [archive.extract(each, folder) for each in members]
        yield [stack.enter_context(cf.groups_in(each))["/"] for each in paths]


def _chosen(
    files: Sequence[xr.Dataset], names: Sequence[str], path: Path
) -> list[tuple[xr.Dataset, xr.DataArray]]:
    bounds = {each.attrs.get("bounds") for file in files for each in file.variables.values()}
    every = [
        (str(name), file)
        for file in files
        for name, each in file.data_vars.items()
        if each.ndim and name not in bounds and each.dtype.kind in "fiu"
    ]
    known = dict(every)
    maps = [name for name, file in known.items() if file[name].ndim > 1] or list(known)
    if not names and len(maps) != 1:
        raise InputError(f"{path} has the variables {format_value(maps)}; choose one with variable")
    for name in names or maps:
        if name not in known:
            raise InputError(f"{path} has no variable {format_value(name)}; {nearest(name, known)}")
        if sum(own == name for own, _ in every) > 1:
            raise InputError(
                f"{path} has {name} in several files; unpack it, and give their folder"
            )
    return [(known[name], known[name][name]) for name in names or maps]


def _slices_of(
    file: xr.Dataset, variable: xr.DataArray, key: str, area: Box, label: str
) -> Iterator[Slice]:
    clock, times = _times(file, variable, label)
    variable = _at_surface(variable, key, f"{label}: {variable.name}")
    picks, centres = _cells_near(variable, area, label)
    kept = [name for name in (clock, "expver", *picks) if name in variable.dims]
    for name in (each for each in variable.dims if each not in kept):
        if variable.sizes[name] > 1:
            raise InputError(
                f"{label}: {variable.name} has {variable.sizes[name]} levels of {name}; give"
                " a file with one, on a grid of latitudes and longitudes"
            )
        variable = variable.isel({name: 0})
    window = variable.isel({name: slice(at.min(), at.max() + 1) for name, at in picks.items()})
    cells = {name: at - at.min() for name, at in picks.items()}
    step = max(1, _VALUES_AT_ONCE * len(times) // window.size)
    for first in range(0, len(times), step):
        block = window.isel({clock: slice(first, first + step)}, missing_dims="ignore").load()
        block = _final_first(_without_marks(block).isel(cells))
        values = block.transpose(*(name for name in kept if name != "expver")).values
        values = values.reshape(-1, *(tuple(map(len, centres)) or (1, 1)))
        release = np.broadcast_to(block.coords.get("expver", _FINAL), len(values))
        is_early = release.astype(int) > _FINAL
        for time, each, early in zip(times[first:], values, is_early.tolist(), strict=False):
            own = Slice(time, each, str(variable.attrs.get("units", "")), is_early=early)
            yield own._replace(latitudes=centres[0], longitudes=centres[1]) if centres else own


def _without_marks(block: xr.DataArray) -> xr.DataArray:
    """Blank what CF calls missing, but xarray leaves: values outside a stated range."""
    attributes, packing = block.attrs, block.encoding
    stated = attributes.get("valid_min", -np.inf), attributes.get("valid_max", np.inf)
    limits = np.array(attributes.get("valid_range", stated), float)
    if (
        np.asarray(attributes.get("valid_range", attributes.get("valid_max", 0.0))).dtype.kind
        in "iu"
    ):
        limits = (limits + np.array([-0.5, 0.5])) * packing.get("scale_factor", 1)
        limits += packing.get("add_offset", 0)
    values = block.astype(float)
    return values.where((values >= limits.min()) & (values <= min(limits.max(), _NEVER_WRITTEN)))


def _final_first(block: xr.DataArray) -> xr.DataArray:
    """Join ERA5's final and early data, where it gives them side by side."""
    if "expver" not in block.dims:
        return block
    ordered = block.isel(expver=np.argsort(block["expver"].values.astype(int)))
    joined, *later = (ordered.isel(expver=at, drop=True) for at in range(block.sizes["expver"]))
    for each in later:
        joined = joined.fillna(each)
    return joined


def _at_surface(variable: xr.DataArray, key: str, label: str) -> xr.DataArray:
    """Return the level of the sea or of the wind that is nearest the surface, if it is near."""
    for name, level in variable.coords.items() if key in (*_OF_THE_SEA, "wind") else ():
        if level.ndim > 1 or level.dtype.kind not in "fiu" or cf.role_of(level) != "vertical":
            continue
        unit, distances = str(level.attrs.get("units", "m")), np.abs(level.values.ravel())
        if distances.min() > (DEEPEST_SURFACE if key in _OF_THE_SEA else _HIGHEST_WIND):
            raise InputError(
                f"{label} is at {name} {distances.min():.4g} {unit}, but the wave meets only the"
                " surface; give the level there"
            )
        variable = variable.isel({level.dims[0]: distances.argmin()}) if level.ndim else variable
    return variable


def _cells_near(
    variable: xr.DataArray, area: Box, label: str
) -> tuple[dict[str, Indices], list[Floats]]:
    """Return the indices by dimension and the centres, north and east; or none, for one value."""
    spread = (str(each) for each in variable.dims if variable.sizes[each] > 1)
    axes = {cf.role_of(variable[name]): name for name in spread if name in variable.coords}
    names = [axes[role] for role in ("north", "east") if role in axes]
    if len(names) == 1:
        raise InputError(f"{label} has one row or column of cells; give a grid, or one value")
    picks, centres = {}, []
    for key, name in zip(("latitude", "longitude"), names, strict=False):
        if not _is_in_degrees(variable[name]):
            raise InputError(f"{label} has a projected axis, {name}; give latitudes and longitudes")
        picks[name], own = _within(variable[name].values.astype(float), key, area)
        centres.append(own)
        if own.size < 2:
            raise InputError(f"{label} does not reach the study's paths; give a file that does")
    return picks, centres


def _is_in_degrees(axis: xr.DataArray) -> bool:
    """Say whether it is a true latitude or longitude, and so not even that of a rotated pole."""
    said = axis.name, axis.attrs.get("standard_name", ""), axis.attrs.get("units", "")
    return any(re.match(r"lat|lon|degrees?_?[ne]", str(each).lower()) for each in said)


def _within(centres: Floats, key: str, area: Box) -> tuple[Indices, Floats]:
    """Return the indices of the cells near an area, in ascending order, and their centres."""
    low, high = (area.south, area.north) if key == "latitude" else (area.west, area.east)
    margin = MARGIN * float(np.median(np.abs(np.diff(centres))))
    if key == "longitude":
        margin = min(margin, max(0.0, (360 - high + low) / 2))
        centres = (centres - low + margin) % 360 + low - margin
    near = np.flatnonzero((centres >= low - margin) & (centres <= high + margin))
    ascending, first = np.unique(centres[near].round(5), return_index=True)
    return near[first], ascending


def _times(file: xr.Dataset, variable: xr.DataArray, label: str) -> tuple[str, list[int]]:
    """Return the name of the time's dimension, if it has one, and each time in s since 1970."""
    if (clock := cf.clock_of(file, variable)) is None or not clock.size:
        raise InputError(
            f"{label}: {variable.name} has no time axis; give it one, with units such as"
            " 'hours since 2026-01-01', or give a map that does not change under ground"
        )
    try:
        stamps = [datetime.fromisoformat(f"{each}Z").timestamp() for each in cf.dates_of(clock)]
    except (ValueError, OverflowError):
        raise InputError(
            f"{label}: {clock.name} holds no real dates; give it the standard calendar"
        ) from None
    return "".join(map(str, clock.dims)), list(map(round, stamps))
