"""The points in a GIS file, as the rows of a table: WGS84 latitude, longitude, then each field."""

import logging
import math
import re
import warnings
from collections.abc import Collection
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile

import numpy as np

from groundwave.errors import InputError
from groundwave.readers.kml import mended_copy
from groundwave.readers.tables.layout import MAX_COLUMNS, Row
from groundwave.readers.tables.markup import gpx_extensions, plain_kml
from groundwave.readers.text import MAX_BYTES, read_bytes, user_path
from groundwave.readers.wording import format_value, nearest

_log = logging.getLogger(__name__)

_SUFFIXES = (".geojson", ".json", ".gpkg", ".shp", ".fgb", ".kml", ".kmz", ".gpx", ".zip")
_GPX_LAYERS = ("waypoints", "track_points", "route_points")
# GDAL gives every placemark these, whether or not the file has them.
_KML_STYLE = ("tessellate", "extrude", "visibility", "drawOrder", "icon", "altitudeMode")
_GPX_FIELD = re.compile(
    r" l.*|ele|time|magvar|geoidheight|name|cmt|desc|src|url(name)?|link\d_.*|sym|type|fix|sat"
    r"|[hvp]dop|ageofdgpsdata|dgpsid|course|speed|(track|route)_(fid|\w+_id)"
)
_ABOVE_GROUND = "height (m above ground)"

Feature = dict[str, str]


def holds_points(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES


def read_points(
    path: Path, layer: str | None, crs: str | None, max_rows: int, named: Collection[str] = ()
) -> tuple[list[str], list[Row]]:
    """Return the header and the rows, numbered by feature. Lines and polygons are left out.

    A GPX extension is headed without its prefix, unless it is `named` with it.
    """
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    data, suffix = read_bytes(path, MAX_BYTES), path.suffix.lower()
    features: list[Feature | None] = []
    try:
        with warnings.catch_warnings(action="ignore"), for_gdal(path, data) as file:
            for name in _layers(path, file, pyogrio.list_layers(file), layer):
                found = pyogrio.raw.read(
                    file, layer=name, max_features=max_rows + 1, datetime_as_string=True
                )
                own = _features(path, found, crs)
                if suffix == ".gpx":
                    own = _with_extensions(own, gpx_extensions(data, name), named)
                features += own
                if len(features) > max_rows:
                    raise InputError(f"{path} has more than the limit of {max_rows:,} points")
    except (DataSourceError, DataLayerError, UnicodeError, ParseError, BadZipFile) as error:
        raise InputError(
            f"{path} cannot be read as points ({str(error).split(';')[0]}); give GeoJSON, a"
            " GeoPackage, KML, KMZ, GPX, or a shapefile with its .shx and .dbf"
        ) from None
    points = {number: each for number, each in enumerate(features, 1) if each is not None}
    if not points:
        raise InputError(f"{path} holds no points; give points, not lines or polygons")
    if others := len(features) - len(points):
        _log.warning("%s: left out %d of its features, which are not points", path, others)
    keys = list(dict.fromkeys(key for feature in points.values() for key in feature))
    if len(keys) > MAX_COLUMNS:
        raise InputError(f"{path} has more than the limit of {MAX_COLUMNS:,} fields")
    rows = [(number, [each.get(key, "") for key in keys]) for number, each in points.items()]
    return [key.strip() for key in keys], rows


def for_gdal(path: Path, data: bytes) -> AbstractContextManager[Path]:
    try:
        plain = plain_kml(data) if path.suffix.lower() in (".kml", ".kmz") else None
    except InputError as error:
        raise InputError(f"{path} cannot be read: {error}; export it again") from None
    return mended_copy(user_path(path).absolute(), plain)


def _with_extensions(
    features: list[Feature | None], extensions: list[Feature], named: Collection[str]
) -> list[Feature | None]:
    """Put each point's extensions in place of GDAL's fields for them, which have a prefix."""
    if not extensions:
        return features
    merged: list[Feature | None] = []
    for feature, values in zip(features, extensions, strict=False):
        own = {
            key: cell
            for key, cell in (feature or {}).items()
            if key in named or _GPX_FIELD.fullmatch(key)
        }
        merged.append(own | values)
    return merged


def _layers(path: Path, file: Path, listed: Any, wanted: str | None) -> list[str]:
    import pyogrio

    names = [name for name, _ in listed]
    if wanted is not None:
        if wanted not in names:
            raise InputError(
                f"{path} has no layer {format_value(wanted)}; {nearest(wanted, names)}"
            )
        return [wanted]
    if path.suffix.lower() in (".kml", ".kmz"):  # its layers are the folders of one list
        return names
    if path.suffix.lower() == ".gpx":
        filled = [n for n in _GPX_LAYERS if len(pyogrio.raw.read(file, n, max_features=1)[2])]
        if filled[1:]:
            _log.warning("%s: its %s are read; for its %s, say so with layer", path, *filled[:2])
        return filled[:1]
    usable = [name for name, kind in listed if kind and ("Point" in kind or kind == "Unknown")]
    if len(usable) > 1:
        raise InputError(f"{path} has the layers {format_value(usable)}; choose one with layer")
    return usable


def _features(path: Path, found: Any, crs: str | None) -> list[Feature | None]:
    """Make a row for each point, and None for each other shape."""
    import shapely

    meta, _, stored, columns = found
    if stored is None or not len(stored):
        return []
    shapes = shapely.from_wkb(stored, on_invalid="ignore")
    kinds = shapely.get_type_id(shapes)
    is_point = np.isin(kinds, (shapely.GeometryType.POINT, shapely.GeometryType.MULTIPOINT))
    xyz, owners = shapely.get_coordinates(
        np.where(is_point, shapes, None), include_z=True, return_index=True
    )
    places: list[list[tuple[float, ...]]] = [[] for _ in shapes]
    for owner, *place in zip(owners, *on_wgs84(path, xyz, crs or meta["crs"]), strict=True):
        places[owner].append(tuple(place))
    is_gpx, is_kml = path.suffix.lower() == ".gpx", path.suffix.lower() in (".kml", ".kmz")
    names = [name.removeprefix("ogr_") if is_gpx else name for name in meta["fields"]]
    features: list[Feature | None] = []
    for index, kind in enumerate(kinds):
        if kind != shapely.GeometryType.MISSING and not is_point[index]:
            features.append(None)
            continue
        cells = {name: _cell(column[index]) for name, column in zip(names, columns, strict=True)}
        is_raised = is_kml and cells.get("altitudeMode") == "relativeToGround"
        own = {k: v for k, v in cells.items() if v and not (is_kml and k in _KML_STYLE)}
        for latitude, longitude, height in places[index] or [(math.nan,) * 3]:
            # The spaces keep these apart from fields of the same names.
            position = {" latitude": _cell(latitude), " longitude": _cell(longitude)}
            features.append(position | own | ({_ABOVE_GROUND: _cell(height)} if is_raised else {}))
    return features


def on_wgs84(
    path: Path | str, xyz: np.ndarray, crs: str | None, key: str = "table"
) -> tuple[Any, Any, Any]:
    """Return latitudes, longitudes and the third coordinate as it was. `key` names the file."""
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    x, y, z = xyz.T
    cure = f"give its crs, as in {{{key}: ..., crs: EPSG:32610}}"
    try:
        system = CRS.from_user_input(crs or "EPSG:4326").to_2d()
        if system.is_geographic and np.any((np.abs(x) > 360) | (np.abs(y) > 360)):
            raise InputError(f"{path} has coordinates that are not in degrees; {cure}")
        transformer = Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except ProjError:
        raise InputError(f"{path} has the unknown crs {format_value(crs)}; {cure}") from None
    longitude, latitude = transformer.transform(x.tolist(), y.tolist())
    return latitude, longitude, z


def _cell(value: Any) -> str:
    if isinstance(value, list | np.ndarray):
        return "; ".join(map(_cell, value))
    if isinstance(value, float | np.floating):
        return np.format_float_positional(value, trim="-") if np.isfinite(value) else ""
    return "" if value is None or isinstance(value, bytes) else " ".join(str(value).split())
