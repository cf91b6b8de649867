"""The lines in a GIS file, or the tracks in a GPX file, in WGS84 degrees."""

import logging
import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from groundwave.errors import InputError
from groundwave.readers.tables.point_files import for_gdal, on_wgs84
from groundwave.readers.text import MAX_BYTES, read_bytes
from groundwave.readers.wording import format_value, nearest

_log = logging.getLogger(__name__)

_GPX_LAYERS = ("tracks", "routes")


class Line(NamedTuple):
    name: str  # empty if the file gives none
    parts: list[NDArray[np.float64]]  # each has a row of latitudes, and one of longitudes


def read_lines(
    path: Path, layer: str | None, crs: str | None, with_edges: bool = False
) -> list[Line]:
    """Return a line for each feature that has one, in order. Polygons' edges count if asked."""
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    data, lines = read_bytes(path, MAX_BYTES), list[Line]()
    try:
        with warnings.catch_warnings(action="ignore"), for_gdal(path, data) as file:
            for name in _layers(path, pyogrio.list_layers(file), layer, with_edges):
                lines += _lines(path, pyogrio.raw.read(file, layer=name), crs, with_edges)
    except (DataSourceError, DataLayerError, UnicodeError, ParseError, BadZipFile) as error:
        raise InputError(
            f"{path} cannot be read as lines ({str(error).split(';')[0]}); give GeoJSON, a"
            " GeoPackage, KML, KMZ, GPX, or a shapefile with its .shx and .dbf"
        ) from None
    if not lines:
        cure = "a polygon" if with_edges else "a track, or give points as a table"
        raise InputError(f"{path} holds no lines; give a line or {cure}")
    return lines


def _layers(path: Path, listed: Any, wanted: str | None, with_edges: bool) -> list[str]:
    names, suffix = [name for name, _ in listed], path.suffix.lower()
    if wanted is not None:
        if wanted not in names:
            raise InputError(
                f"{path} has no layer {format_value(wanted)}; {nearest(wanted, names)}"
            )
        return [wanted]
    if suffix in (".gpx", ".kml", ".kmz"):  # its layers are all parts of one list
        return list(_GPX_LAYERS) if suffix == ".gpx" else names
    kinds = "Line|Unknown|Polygon" if with_edges else "Line|Unknown"
    usable = [name for name, kind in listed if kind and re.search(kinds, kind)]
    if len(usable) > 1:
        raise InputError(f"{path} has the layers {format_value(usable)}; choose one with layer")
    return usable


def _lines(path: Path, found: Any, crs: str | None, with_edges: bool) -> list[Line]:
    import shapely

    meta, _, stored, columns = found
    if stored is None or not len(stored):
        return []
    fields = dict(zip(map(str.lower, meta["fields"]), columns, strict=True))
    names, lines = fields.get("name", [None] * len(stored)), []
    shapes = shapely.from_wkb(stored, on_invalid="ignore")
    if broken := int(shapely.is_missing(shapes).sum()):
        _log.warning("%s: left out %d of its features, whose shapes cannot be read", path, broken)
    for name, shape in zip(names, shapes, strict=True):
        parts = shapely.get_parts(shapely.get_parts(shape))
        own = [each for each in parts if each.geom_type == "LineString" and each.length]
        own += list(shapely.get_rings(parts)) if with_edges else []
        corners = (shapely.get_coordinates(each, include_z=True) for each in own)
        key = "path" if with_edges else "route"
        places = [np.array(on_wgs84(path, each, crs or meta["crs"], key)[:2]) for each in corners]
        if not all(np.isfinite(each).all() for each in places):
            raise InputError(f"{path} has a coordinate that is no number; mend or remove it")
        if any(abs(each[0]).max() > 90 for each in places):
            raise InputError(
                f"{path} has a latitude beyond 90°; check its order of axes, or its crs"
            )
        lines += (
            [Line(" ".join(re.findall(r"[^\s\x00-\x1f\x7f]+", str(name or ""))), places)]
            if places
            else []
        )
    return lines
