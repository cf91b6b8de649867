"""The polygons in a GeoJSON file, a GeoPackage, a shapefile or KML."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from groundwave.errors import InputError
from groundwave.readers.kml import mended_copy, with_holes_apart
from groundwave.readers.text import read_bytes, user_path
from groundwave.readers.wording import nearest

_POLYGON, _FIRST_MULTIPART = 3, 4  # shapely's type ids
_LABEL = re.compile(
    r"nam|nom|code?|geoid|fips|insee|istat|ags|nuts|lau|(^|_)(id|nr|no|cd)$|cd$", re.I
)
_ROW_NUMBER = re.compile(r"(ogc_)?[fg]?id|object_?id.*|(row|part|poly)\w*", re.I)


class NoPolygonsError(InputError):
    """A file of shapes holds only lines or points."""


class Parts(NamedTuple):
    polygons: NDArray[Any]  # single ones, in the file's order
    features: NDArray[np.intp]  # the place of each one's feature in the file
    values: NDArray[Any]  # of a field for each, or else as `features`


class ShapeFile:
    """One layer of a file, with its coordinate system and its bounds in that."""

    def __init__(self, path: Path, layer: str | None) -> None:
        import pyogrio

        self._path = path
        with self._for_gdal() as file:
            layers = [name for name, geometry in pyogrio.list_layers(file) if geometry]
            if layer not in layers and (layer or len(layers) != 1):
                raise InputError(
                    f"{path} has the layers {', '.join(layers) or '(none)'};"
                    " choose one, as in {path: ..., layer: NAME}"
                )
            self._layer = layer or layers[0]
            info = pyogrio.read_info(file, layer=self._layer, force_total_bounds=True)
        if not info["features"] or not np.isfinite(info["total_bounds"] or np.nan).all():
            raise InputError(f"{path} holds no polygons; give a file that does")
        self.crs, self.bounds, self._fields = (
            info["crs"],
            info["total_bounds"],
            list(info["fields"]),
        )

    def parts(self, field: str | None = None, window: tuple[float, ...] | None = None) -> Parts:
        import pyogrio
        import shapely

        columns = [self._field_named(field)] if field else []
        with self._for_gdal() as file:
            found = pyogrio.raw.read(file, layer=self._layer, columns=columns, bbox=window)
            parts, owner = shapely.from_wkb(found[2], on_invalid="fix"), np.arange(len(found[2]))
        while np.any(shapely.get_type_id(parts) >= _FIRST_MULTIPART):
            parts, whole = shapely.get_parts(parts, return_index=True)
            owner = owner[whole]
        is_polygon = shapely.get_type_id(parts) == _POLYGON
        if parts.size and not is_polygon.any():
            raise NoPolygonsError(f"{self._path} holds lines or points; give polygons")
        parts, owner = parts[is_polygon], owner[is_polygon]
        return Parts(parts, owner, found[3][0][owner] if field else owner)

    def labels(self, but_for: str) -> list[NDArray[Any]]:
        """Return the fields that name or number the place that a feature belongs to."""
        import pyogrio

        others = (name for name in self._fields if name.lower() != but_for.lower())
        names = [name for name in others if _LABEL.search(name) and not _ROW_NUMBER.fullmatch(name)]
        if not names:
            return []
        with self._for_gdal() as file:
            return list(pyogrio.raw.read(file, self._layer, columns=names, read_geometry=False)[3])

    def _field_named(self, field: str) -> str:
        for name in sorted(self._fields, key=lambda name: name != field):
            if name.lower() == field.lower():
                return str(name)
        cure = nearest(field, self._fields) if self._fields else "it has no fields at all"
        raise InputError(f"{self._path} has no field {field!r}; {cure}")

    @contextmanager
    def _for_gdal(self) -> Iterator[Path]:
        """Yield the file, or a copy of KML in which GDAL sees every hole, and explain any error."""
        from pyogrio.errors import DataLayerError, DataSourceError
        from shapely.errors import ShapelyError

        try:
            is_kml = self._path.suffix.lower() in (".kml", ".kmz") and self._path.is_file()
            with mended_copy(
                self._path, with_holes_apart(self._path.read_bytes()) if is_kml else None
            ) as file:
                yield file
        except (DataSourceError, DataLayerError, ShapelyError, BadZipFile) as error:
            raise InputError(
                f"{self._path} cannot be read as polygons ({str(error).split(';')[0]});"
                " give GeoJSON, a GeoPackage, or a shapefile with its .shx and .dbf"
            ) from None


def polygons_in(
    name: str | Path, layer: str | None = None, crs: str | None = None, field: str | None = None
) -> Parts:
    """Open a file by the name that a user gave, and return its `polygons_of`."""
    if not (path := user_path(name)).is_file():
        read_bytes(path, 0)  # for its account of what is wrong
    return polygons_of(ShapeFile(path, layer), crs, field, str(name))


def polygons_of(file: ShapeFile, crs: str | None, field: str | None, name: str) -> Parts:
    """Return a file's polygons, made valid, in degrees of longitude and latitude."""
    import pyproj
    import shapely

    try:
        moved = pyproj.Transformer.from_crs(crs or file.crs or 4326, 4326, always_xy=True).transform
    except pyproj.exceptions.ProjError:
        raise InputError(f"the crs of {name} is not known; give one such as EPSG:32610") from None
    parts = file.parts(field)
    shapes = shapely.transform(parts.polygons, lambda xy: np.column_stack(moved(*xy.T)))
    west, south, east, north = shapely.total_bounds(shapes)
    if not (-180.001 <= west <= east <= 360 and -90 <= south <= north <= 90):
        raise InputError(
            f"{name} is not in degrees; give its crs, as in {{path: ..., crs: EPSG:32610}}"
        )
    return parts._replace(
        polygons=shapely.make_valid(shapes, method="structure", keep_collapsed=False)
    )


def outline_in(path: str | Path, layer: str | None = None, crs: str | None = None) -> Any:
    """Return all that a file's polygons cover. Across 180° its longitudes run on eastward."""
    import shapely

    whole = shapely.union_all(polygons_in(path, layer, crs).polygons)
    if not whole.area:
        raise InputError(f"the polygons of {path} enclose nothing; give a boundary")
    if whole.bounds[2] - whole.bounds[0] > 180:
        whole = shapely.transform(whole, lambda xy: xy + np.array([360, 0]) * (xy[:, :1] < 0))
    return shapely.union_all(shapely.make_valid(shapely.get_parts(whole)))


def is_inside(outline: Any, latitudes: NDArray, longitudes: NDArray) -> NDArray[np.bool_]:
    """Say which places an outline holds, in whichever turn their longitudes are given."""
    import shapely

    west = outline.bounds[0] - 1
    return np.asarray(shapely.contains_xy(outline, (longitudes - west) % 360 + west, latitudes))
