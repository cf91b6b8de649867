"""A file of places for siting: a boundary, or a table of points."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from groundwave.config.filters import filtered_columns, matching_rows
from groundwave.config.places import Latitude, Longitude, Placed
from groundwave.config.section import validated
from groundwave.config.tables import TableFile
from groundwave.errors import InputError
from groundwave.readers.numbers import mark_of_counts, parse_number
from groundwave.readers.shapes import NoPolygonsError, ShapeFile
from groundwave.readers.tables.headers import Column
from groundwave.readers.tables.point_files import holds_points
from groundwave.readers.tables.reading import Purpose
from groundwave.readers.tables.table import Table
from groundwave.readers.text import user_path
from groundwave.readers.units import ANGLE
from groundwave.readers.wording import counted
from groundwave.solver.arrays import Reals

MAX_PLACES = 100_000
_COLUMNS = (
    Column("name", ("site name", "site", "place", "town", "point", "location", "id")),
    Column("latitude", quantity=ANGLE, required=True),
    Column("longitude", quantity=ANGLE, required=True),
)
_PEOPLE = Column(
    "population",
    ("people", "pop", "inhabitants", "residents", "persons", "weight"),
    hints=r"popul|\bpop|people|inhab|weight",
)


class Places(NamedTuple):
    latitudes: Reals
    longitudes: Reals
    weights: Reals
    names: np.ndarray  # text

    def only(self, which: Any) -> "Places":
        return Places._make(each[which] for each in self)

    def place(self, index: int) -> tuple[float, float]:
        return float(self.latitudes[index]), float(self.longitudes[index])


class _Point(Placed):
    latitude: Latitude
    longitude: Longitude


def as_table(value: Any) -> dict[str, Any] | None:
    """Return the keys of a `TableFile` if a setting names points, or None if it names polygons."""
    keys = dict(value) if isinstance(value, Mapping) else {"path": value}
    if "table" in keys or not isinstance(name := keys.pop("path", None), str | Path):
        return keys if "table" in keys else None
    if holds_points(path := user_path(name)) and path.is_file():
        try:
            ShapeFile(path, keys.get("layer")).parts()
            return None
        except NoPolygonsError:
            pass
    return keys | {"table": name} if path.is_file() or not holds_points(path) else None


def read_places(source: TableFile, is_weighted: bool) -> Places:
    """Return a table's chosen rows. Their weights are 1, or any population if `is_weighted`."""
    columns, purpose = (*_COLUMNS, *([_PEOPLE] if is_weighted else ())), Purpose("rx")
    table = source.points(columns, purpose, MAX_PLACES)
    if table is None:
        table = source.rows(source.source(), [columns], purpose, MAX_PLACES)
    found = []
    weights = _weights(table)
    for row in matching_rows(table, source.filter):
        where = {key: table.text(key, row) for key in ("latitude", "longitude")}
        point = validated(_Point, where, f"{table.where(row)}: ".__add__)
        weight = weights(row)
        if weight < 0:
            raise InputError(f"{table.where(row)}: population is {weight:g}; give 0 or more")
        found.append((*point.place, weight, table.text("name", row) or f"point {row + 1}"))
    size = f"{counted(len(found), 'place')}, from {table.size}"
    table.report(size, filtered_columns(table, source.filter), defaulted=[_PEOPLE] * is_weighted)
    return Places._make(map(np.array, zip(*found, strict=True)))


def _weights(table: Table) -> Callable[[int], float]:
    """Return what gives a row's weight."""
    if "population" not in table:
        return lambda _: 1.0
    is_count = "weight" not in table.meaning("population").lower()
    mark = mark_of_counts(table.text("population", row) for row in range(len(table)))
    if not (is_count and mark):
        return partial(table.number, "population")
    return lambda row: table.parsed("population", row, partial(parse_number, mark=mark))
