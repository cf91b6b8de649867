"""People inside polygons, from a census: polygons with a count for each."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from groundwave.config.service import PopulationSource
from groundwave.errors import InputError
from groundwave.readers.numbers import mark_of_counts, parse_number
from groundwave.readers.shapes import ShapeFile, polygons_of
from groundwave.solver.arrays import Indices, Mask, Reals
from groundwave.terrain.files import polygon_files

_SHORE = 0.015  # degrees by which a census's coast may differ from ours
_MOST_OVERLAP, _TRIED = 0.05, 2000
_NO_NAME = {"", "None", "nan"}


class Census:
    """Each tract's people are taken as spread evenly over it."""

    def __init__(self, source: PopulationSource) -> None:
        shapes, densities = [], []
        for file in polygon_files(source.path, "population"):
            opened = ShapeFile(file, source.layer)
            parts = polygons_of(opened, source.crs, source.field, str(file))
            counts = _counts(parts.values, f"the field {source.field!r} of {file}")
            labels = opened.labels(but_for=source.field or "")
            tracts = _tracts(labels, parts.features, counts)
            areas = np.bincount(tracts, _area(parts.polygons))[tracts]
            shapes.append(parts.polygons)
            densities.append(counts / np.where(areas > 0, areas, np.inf))
        self._tree, self._density = (
            shapely.STRtree(np.concatenate(shapes)),
            np.concatenate(densities),
        )
        tried = self._tree.geometries[:: -(-self._density.size // _TRIED)]
        holders = self._tree.query(shapely.point_on_surface(tried), "within")[0]
        if holders.size > (1 + _MOST_OVERLAP) * tried.size:
            raise InputError(
                f"the polygons of {source.path} overlap, so people would count twice; give one"
                " level of districts, and one year"
            )

    def count(self, polygons: Sequence[Any]) -> list[float]:
        totals = []
        for polygon in polygons:
            shapely.prepare(polygon)
            near = self._tree.query(polygon, "intersects")
            parts = self._tree.geometries[near]
            is_cut = ~shapely.contains_properly(polygon, parts)
            parts[is_cut] = shapely.intersection(parts[is_cut], polygon)
            totals.append(float(_area(parts) @ self._density[near]))
        return totals

    def reaches(self, latitudes: Reals, longitudes: Reals) -> Mask:
        found = self._tree.query_nearest(shapely.points(longitudes, latitudes), _SHORE)[0]
        return np.isin(np.arange(latitudes.size), found)


def _tracts(labels: Sequence[np.ndarray], features: Indices, counts: Reals) -> Indices:
    """Number the tract of each polygon. A town's islands may each repeat its count.

    That is so only if its code and name settle the count all through the file: cells of one county
    may well have the same count by chance, but not all those of every county.
    """
    names = [tuple(str(field[each]) for field in labels) for each in features.tolist()]
    if not labels or len(set(names)) < len(set(zip(names, counts.tolist(), strict=True))):
        return features
    first = dict[object, int]()
    keys = (name if set(name) - _NO_NAME else n for name, n in zip(names, features, strict=True))
    return np.array([first.setdefault(key, len(first)) for key in keys], np.intp)


def _counts(values: np.ndarray, what: str) -> Reals:
    mark = mark_of_counts(each for each in values if isinstance(each, str))

    def count(value: Any) -> Any:
        return parse_number(value, mark) if isinstance(value, str) and value else value or 0

    try:
        counts = np.array(list(map(count, values)), float)
    except (TypeError, ValueError):
        raise InputError(f"{what} is not numbers; name the count of people") from None
    if (wrong := counts[(counts < 0) | np.isinf(counts)]).size:
        raise InputError(f"{what} has {wrong[0]:g}; give counts, and leave gaps empty")
    return np.asarray(np.nan_to_num(counts))


def _area(shapes: np.ndarray) -> Reals:
    """Return areas in one unit, whatever the latitude."""
    flat = shapely.transform(
        shapes, lambda p: np.column_stack([p[:, 0], np.sin(np.radians(p[:, 1]))])
    )
    return np.asarray(shapely.area(flat))
