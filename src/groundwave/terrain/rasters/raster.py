"""A raster's header: where its cells lie and what its values mean. Nothing here reads cells."""

import codecs
import contextlib
import math
import re
import warnings
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rasterio
from pyproj import CRS
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from groundwave.errors import InputError
from groundwave.terrain.arrays import Floats
from groundwave.terrain.cache import until_forgotten
from groundwave.terrain.geodesy import WGS84
from groundwave.terrain.rasters.bands import Band, band_of_heights, bands_of, chosen_band
from groundwave.terrain.rasters.companions import RASTER_SUFFIXES, stamp
from groundwave.terrain.rasters.gaps import Gaps, gaps_of
from groundwave.terrain.rasters.netcdf_axes import UNEVEN, read_axes
from groundwave.terrain.rasters.placement import Box, Placement, declared_crs, placement
from groundwave.terrain.rasters.vrt import with_gaps_kept
from groundwave.terrain.series import Part, at_time, times_in

_HEIGHT_VARIABLES = ("elevation", "z", "height", "topo", "altitude", "dem")
_SRTM_NAME = re.compile(r"([NS])(\d\d)([EW])(\d{3})\b.*\.hgt(\.zip|\.gz)?", re.IGNORECASE)


class Choices(NamedTuple):
    """What the user says of a file, in place of what it says of itself."""

    crs: str | None = None
    variable: str | None = None
    unit: str | None = None
    nodata: float | None = None
    variable_key: str = "variable"
    geoid: float | Path | None = None
    band: int | str | None = None
    time: str | None = None
    are_heights: bool = False  # so a band or a variable that is named for heights is the default


@dataclass(frozen=True, eq=False)
class Raster:
    name: str  # for GDAL
    label: str  # for people
    choices: Choices
    width: int
    height: int
    transform: Any  # an Affine, from the corners of cells
    placement: Placement
    native: Box
    footprint: Box  # in degrees, with a cell to spare
    cell_size: float  # m
    gaps: Gaps
    is_8_bit: bool
    scale: float
    offset: float
    unit: str | None  # the file's own tag
    is_ellipsoidal: bool  # its heights are said to be above the ellipsoid
    class_overviews: tuple[int, ...]  # the factors of overviews that keep class codes
    rows_as_stored: bool  # GDAL must not turn over a NetCDF grid that its axes have placed
    band: Band
    bands: list[Band]
    origin: str  # the file, with any member of an archive
    variable: str  # its name in a NetCDF file
    overview: int | None = None

    def pixels(self, latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
        """Column and row, which are whole at the centres of cells."""
        middle = (self.native.west + self.native.east) / 2
        x, y = self.placement.to_native(latitude, longitude, middle - 180)
        a, b, c, d, e, f = (~self.transform)[:6]
        return a * x + b * y + (c - 0.5), d * x + e * y + (f - 0.5)

    def position(self, column: Floats, row: Floats) -> tuple[Floats, Floats]:
        """Latitude and longitude: the inverse of `pixels`."""
        return self.placement.to_wgs84(*_apply(self.transform, column + 0.5, row + 0.5))

    def open(self) -> Any:
        level = {} if self.overview is None else {"overview_level": self.overview}
        with rasterio.Env(**({"GDAL_NETCDF_BOTTOMUP": "NO"} if self.rows_as_stored else {})):
            return _open(self.name, self.label, **level)

    def coarsened(self, cell_size: float) -> "Raster":
        """Return the coarsest overview of classes with cells no larger, or else the raster."""
        fitting = [
            factor for factor in self.class_overviews if factor * self.cell_size <= cell_size
        ]
        if not fitting:
            return self
        coarse = replace(self, overview=len(fitting) - 1, cell_size=fitting[-1] * self.cell_size)
        with coarse.open() as data:
            return replace(coarse, width=data.width, height=data.height, transform=data.transform)


def gdal_settings() -> Any:
    return rasterio.Env(
        GDAL_CACHEMAX=192 << 20,
        GDAL_NUM_THREADS="2",  # decodes the blocks of a compressed GeoTIFF side by side
        GDAL_DISABLE_READDIR_ON_OPEN="TRUE",  # or it lists a folder of thousands for each tile
        GTIFF_REPORT_COMPD_CS="YES",  # or it hides the vertical system of an older GeoTIFF
        CPL_VSIL_GZIP_WRITE_PROPERTIES="NO",  # or it writes beside the user's files
    )


def rasters_in(path: Path, choices: Choices, area: Box | None = None) -> tuple[Raster, ...]:
    """Return the raster in a file, or those in a zip.

    An SRTM tile outside `area` is not even opened.
    """
    if area and not choices.crs and (match := _SRTM_NAME.fullmatch(path.name)):
        south = int(match[2]) * (-1 if match[1] in "Ss" else 1)
        west = int(match[4]) * (-1 if match[3] in "Ww" else 1)
        if not area.meets(Box(west, south, west + 1, south + 1).padded(1, 1)):
            return ()
    return _rasters_in(path.absolute(), str(path), choices, stamp(path))


def at_chosen_time(rasters: Sequence[Raster], time: str | None, source: str) -> list[Raster]:
    """Return the rasters of one time, from all those of a source."""
    named = times_in([raster.origin for raster in rasters])
    parts = [
        Part(each.origin, each.band.time or by_name, each.footprint, [b.time for b in each.bands])
        for each, by_name in zip(rasters, named, strict=True)
    ]
    return [rasters[index] for index in at_time(parts, time, source)]


@until_forgotten(30_000)
def _rasters_in(path: Path, label: str, choices: Choices, _stamp: object) -> tuple[Raster, ...]:
    names = {str(path): label}
    if path.suffix.lower() == ".zip":
        names = {f"/vsizip/{{{path}}}/{member}": label for member in _zip_members(path, label)}
    elif path.suffix.lower() == ".gz":
        names = {f"/vsigzip/{path}": label}
    with gdal_settings():
        return tuple(_describe(name, label, choices) for name in names)


def _zip_members(path: Path, label: str) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            names = sorted(archive.namelist())
    except (zipfile.BadZipFile, OSError) as error:
        raise InputError(f"{label} cannot be unzipped ({error}); fetch it again") from None
    names = [n for n in names if n.lower().endswith(RASTER_SUFFIXES) and Path(n).name[0] != "."]
    if not names:
        raise InputError(f"{label} holds no raster of a known kind; unzip it and name the file")
    return names


def _open(name: str, label: str, **options: Any) -> Any:
    try:
        with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
            return rasterio.open(name, **options)
    except RasterioError as error:
        if ".hgt" in label.lower():
            raise InputError(
                f"{label} is not a whole SRTM tile under its own name, such as N49W124.hgt;"
                " restore the name, or fetch it again"
            ) from None
        if _starts_with_mark(name):
            raise InputError(f"{label} starts with a byte-order mark; save it as ASCII") from None
        raise InputError(
            f"{label} cannot be read as a raster ({error}); give a whole GeoTIFF, VRT, .hgt, DTED,"
            " ESRI ASCII or NetCDF file"
        ) from None


def _starts_with_mark(name: str) -> bool:
    with contextlib.suppress(OSError), Path(name).open("rb") as file:
        return file.read(3).startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return False


def _describe(name: str, label: str, choices: Choices) -> Raster:
    with _open(name, label) as data:
        variables = [sub.rpartition(":")[2] for sub in data.subdatasets] if not data.count else []
        if variables:
            name = f'NETCDF:"{name}":{_choose(variables, label, choices)}'
        elif choices.variable:
            _choose([data.tags(1).get("NETCDF_VARNAME", "")], label, choices)
        if not variables:
            return _header(data, name, label, choices)
    with _open(name, label) as data:
        return _header(data, name, label, choices)


def _choose(variables: list[str], label: str, choices: Choices) -> str:
    usual = _HEIGHT_VARIABLES if choices.are_heights else ("z",)
    wanted = (choices.variable.lower(),) if choices.variable else usual
    found = [variable for variable in variables if variable.lower() in wanted]
    if len(found) != 1:
        if not any(variables):
            raise InputError(f"{label} has no named variables; remove {choices.variable_key}")
        raise InputError(
            f"{label} holds {', '.join(variables)}; choose one,"
            f" as in {{path: ..., {choices.variable_key}: {variables[0]}}}"
        )
    return found[0]


def _header(data: Any, name: str, label: str, choices: Choices) -> Raster:
    own_crs = data.crs.to_wkt(version="WKT2_2019") if data.crs else None
    axes = read_axes(data, label) if data.driver == "netCDF" else None
    transform = data.transform
    if axes:
        transform = axes.in_units_of(declared_crs(choices.crs or own_crs), label)
    if transform.is_identity or transform.is_degenerate:
        raise InputError(f"{label} {UNEVEN}")
    bands, origin = bands_of(data), name if name.startswith("/vsizip") else label
    is_chosen = choices.band or choices.time
    if data.count >= 3 and data.dtypes[0] == "uint8" and not (is_chosen or bands[0].name):
        raise InputError(
            f"{label} is a colour picture; give the raster of values behind it, or if its"
            f" {len(bands)} bands are values choose one, as in {{path: ..., band: 1}}"
        )
    if is_chosen or not choices.are_heights:
        band = chosen_band(bands, choices.band, choices.time, label)
    else:
        band = band_of_heights(bands, label)
    index = band.number - 1
    x, y = _apply(transform, np.array([0, 1, 0, 1]) * data.width, np.repeat([0, data.height], 2))
    native = Box(float(x.min()), float(y.min()), float(x.max()), float(y.max()))
    place = placement(own_crs, choices.crs, native, label)
    spare = max(abs(transform.a) + abs(transform.b), abs(transform.d) + abs(transform.e))
    is_ellipsoidal, is_depth = _vertical_system(data, [place.crs, declared_crs(own_crs)])
    sign = -1 if is_depth else 1
    keeps_classes = data.tags().get("OVR_RESAMPLING_ALG", "").upper() in ("MODE", "NEAREST")
    gaps = gaps_of(data, choices.nodata, band.number)
    if data.driver == "VRT":
        name = with_gaps_kept(name, label, band.number)
        keeps_classes = False
    return Raster(
        name=name,
        label=label,
        choices=choices,
        width=data.width,
        height=data.height,
        transform=transform,
        placement=place,
        native=native,
        footprint=place.footprint(native.padded(spare / 2, spare / 2)),
        cell_size=_cell_size(data, transform, place, label),
        gaps=gaps,
        is_8_bit=data.dtypes[index] in ("uint8", "int8"),
        scale=sign * data.scales[index],
        offset=sign * data.offsets[index],
        unit=data.units[index] or None,
        is_ellipsoidal=is_ellipsoidal,
        class_overviews=tuple(data.overviews(band.number)) if keeps_classes else (),
        rows_as_stored=axes is not None,
        band=band,
        bands=bands,
        origin=origin,
        variable=data.tags(band.number).get("NETCDF_VARNAME", ""),
    )


def _vertical_system(data: Any, systems: list[CRS | None]) -> tuple[bool, bool]:
    """Say whether values are above the ellipsoid, and whether they are depths.

    The first of the coordinate systems that has a vertical axis speaks, beside the band's tags.
    """
    tags = data.tags(1)
    words, is_depth = tags.get("standard_name", ""), tags.get("positive", "").lower() == "down"
    if crs := next((each for each in systems if each and len(each.axis_info) > 2), None):
        vertical = crs.sub_crs_list[-1] if crs.is_compound else None
        words = f"{words} {crs.axis_info[2].name}"
        if vertical:
            words = f"{vertical.name} {vertical.datum.name if vertical.datum else ''}"
        is_depth |= crs.axis_info[2].direction == "down"
    return "ellipsoid" in words.lower(), is_depth


def _apply(transform: Any, column: Any, row: Any) -> tuple[Floats, Floats]:
    a, b, c, d, e, f = transform[:6]
    return a * column + b * row + c, d * column + e * row + f


def _cell_size(data: Any, transform: Any, place: Placement, label: str) -> float:
    """Return the side of a square as large as the middle cell, but at least half its length."""
    column, row = np.array([0, 1, 0]) + data.width / 2, np.array([0, 0, 1]) + data.height / 2
    x, y = _apply(transform, column - 0.5, row - 0.5)
    latitude, longitude = place.to_wgs84(x, y)
    sides = [WGS84.inv(longitude[0], latitude[0], longitude[i], latitude[i])[2] for i in (1, 2)]
    if not max(sides) > 0:
        raise InputError(f"{label} lies off the Earth in its coordinate system; give its true crs")
    return float(max(math.sqrt(sides[0] * sides[1]), max(sides) / 2))
