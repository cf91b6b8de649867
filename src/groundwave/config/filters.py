"""Choosing rows of a table by what their cells hold."""

import logging
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import compress
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    model_serializer,
    model_validator,
)

from groundwave.config.places import Latitude, Longitude
from groundwave.config.schedules import named_stations, without_period
from groundwave.config.section import Section, as_list
from groundwave.config.transmitters import Transmitter, split_frequencies
from groundwave.errors import InputError
from groundwave.readers.coordinates import parse_latitude, parse_longitude
from groundwave.readers.numbers import decimal_candidates, parse_number
from groundwave.readers.tables import headers
from groundwave.readers.tables.lookalikes import guess
from groundwave.readers.tables.table import Table
from groundwave.readers.units import LENGTH, Length
from groundwave.readers.wording import format_value, nearest, parsed

_log = logging.getLogger(__name__)

Reader = Callable[[str], float]


class Range(Section):
    """A range of values that includes both ends. One of longitudes may cross 180°."""

    min: str | int | float | None = None
    max: str | int | float | None = None


_Values = Annotated[
    tuple[str, ...],
    BeforeValidator(as_list, json_schema_input_type=list[str | float] | str | float),
    Field(min_length=1),
]
Condition = Annotated[
    Annotated[Range, Tag("<range>")] | Annotated[_Values, Tag("<values>")],
    Discriminator(lambda value: "<range>" if isinstance(value, Mapping | Range) else "<values>"),
]


class Within(Section):
    """A distance from a station, or from a latitude and a longitude."""

    distance: Annotated[Length, LENGTH.between(0, 2.1e7)]
    station: str | None = None
    """A name in the table itself, or that of a transmitter of the study."""
    latitude: Latitude | None = None
    longitude: Longitude | None = None

    misplaced: ClassVar = dict.fromkeys(("of", "from", "name"), "did you mean station?")

    @model_validator(mode="after")
    def _one_centre(self) -> Self:
        given = [each is not None for each in (self.station, self.latitude, self.longitude)]
        if given not in ([True, False, False], [False, True, True]):
            raise ValueError("give a distance, and either a station or a latitude and a longitude")
        return self


class Criteria(BaseModel):
    """For each column to test: a value, a list of values, or {min, max}."""

    model_config = ConfigDict(
        frozen=True, extra="allow", coerce_numbers_to_str=True, defer_build=True
    )
    __pydantic_extra__: dict[str, Condition] = Field(init=False)

    within: Within | None = None
    """The rows that lie within a distance of a station or a place."""

    @model_serializer(mode="wrap")
    def _as_typed(self, usual: Any) -> Any:
        return {"not" if key == "not_" else key: own for key, own in usual(self).items() if own}

    @property
    def conditions(self) -> dict[str, Condition]:
        return self.__pydantic_extra__ or {}


class Filter(Criteria):
    """The tests that a row must all meet."""

    not_: Annotated[
        tuple[Criteria, ...],
        BeforeValidator(as_list, json_schema_input_type=list[Criteria] | Criteria),
    ] = Field((), alias="not")
    """Other tests, or a list of such sets. A row that meets all those of one is left out."""

    @property
    def columns(self) -> list[str]:
        """The names of all those that it tests."""
        return [name for each in (self, *self.not_) for name in each.conditions]


class NoRowsError(InputError):
    """A filter leaves none of a table's rows."""


def matching_rows(table: Table, wanted: Filter, sites: Sequence[Transmitter] = ()) -> list[int]:
    """Return the rows that meet every condition. A key is a column's header or its plain name.

    `within` may name one of these `sites`, if the table has no such row.
    """
    every = list(range(len(table)))
    rows, why = _meeting(table, wanted, every, sites)
    if not rows:
        raise NoRowsError(f"filter.{why}")
    for unwanted in wanted.not_:
        gone = set(_meeting(table, unwanted, rows, sites)[0])
        if not (gone or _meeting(table, unwanted, every, sites)[0]):
            _log.warning("filter.not matches no row of %s; check its spelling", table.path)
        if not (rows := [row for row in rows if row not in gone]):
            raise NoRowsError(f"filter.not leaves no row of {table.path}; narrow it")
    return rows


def _meeting(
    table: Table, wanted: Criteria, rows: list[int], sites: Sequence[Transmitter]
) -> tuple[list[int], str]:
    """Return those of some rows that meet a filter, and if there are none, why."""
    for name, condition in wanted.conditions.items():
        position = _position(table, name)
        known = next((known for known, at in table.positions.items() if at == position), "")
        cells = {row: table.rows[row][position] for row in rows}
        if isinstance(condition, Range):
            rows = _within(table, known, name, cells, condition)
        else:
            rows = _among(table, known, name, cells, condition)
        if not rows:
            values = format_value(list(dict.fromkeys(cells.values())))
            return [], f"{name} leaves no row of {table.path}; the values there are {values}"
    if wanted.within and not (rows := _near(table, wanted.within, rows, sites)):
        return [], f"within leaves no row of {table.path}; raise its distance"
    return rows, ""


def _near(table: Table, within: Within, rows: list[int], sites: Sequence[Transmitter]) -> list[int]:
    from pyproj import Geod

    if "latitude" not in table:
        raise InputError(f"filter.within needs the latitudes and longitudes of {table.path}")

    def place(row: int) -> tuple[float, float]:
        north = table.parsed("latitude", row, parse_latitude)
        return north, table.parsed("longitude", row, parse_longitude)

    centres = [(within.latitude or 0.0, within.longitude or 0.0)]
    if name := within.station:
        named = (r for r in range(len(table)) if name.casefold() in _names(table.text("name", r)))
        centres = list(map(place, named)) or [each.place for each in named_stations(name, sites)]
    if name and not centres:
        known = [*(table.text("name", row) for row in range(len(table))), *(s.name for s in sites)]
        raise InputError(f"filter.within.station is {format_value(name)}; {nearest(name, known)}")
    north, east = np.array(list(map(place, rows))).T
    apart = (
        Geod(ellps="WGS84").inv(east, north, 0 * east + x, 0 * east + y)[2] for y, x in set(centres)
    )
    return list(compress(rows, np.min(list(apart), axis=0) <= within.distance))


def _names(cell: str) -> list[str]:
    """A station's name stands for its rows by day and by night."""
    return [cell.casefold(), without_period(cell).casefold()]


def filtered_columns(table: Table, wanted: Filter) -> set[int]:
    """Return the positions of the columns that a filter tests."""
    return {_position(table, name) for name in wanted.columns}


def _position(table: Table, name: str) -> int:
    positions = {header: at for at, header in enumerate(table.header) if header} | table.positions
    for header, position in positions.items():
        if headers.key(header) == headers.key(name):
            return position
    raise InputError(f"filter.{name} is not a column of {table.path}; {nearest(name, positions)}")


def _readers(table: Table, known: str, name: str) -> tuple[Reader, Reader]:
    """Return how to read a cell as a number, and how to read the filter's own value."""
    if known in ("latitude", "longitude"):
        read = parse_latitude if known == "latitude" else parse_longitude
        return read, read
    if known and (quantity := table.columns[known].quantity):
        # Under `frequency_khz` a bare number is in kHz; under `frequency` its unit is in doubt.
        column = table.columns[known]
        _, unit = headers.match(name, column) or guess(name, column) or (0, None)
        return partial(table.parse_number, known), partial(quantity.parse, unit=unit)
    return parse_number, parse_number


def _numbers(
    table: Table, name: str, cells: dict[int, str], read: Reader
) -> dict[int, list[float]]:
    """Return a cell's numbers: none if it has no digit, and several for a list."""
    listed = table.positions.get("frequency") == _position(table, name)
    return {
        row: [
            parsed(f"{table.where(row)}: {name}", part, read)
            for part in (split_frequencies(cell) if listed else [cell])
            if any(map(str.isdigit, part))
        ]
        for row, cell in cells.items()
    }


def _within(table: Table, known: str, name: str, cells: dict[int, str], limits: Range) -> list[int]:
    read_cell, read_limit = _readers(table, known, name)
    low = -math.inf if limits.min is None else parsed(f"filter.{name}.min", limits.min, read_limit)
    high = math.inf if limits.max is None else parsed(f"filter.{name}.max", limits.max, read_limit)

    def inside(value: float) -> bool:
        if known == "longitude" and low > high:
            return value >= low or value <= high
        return low <= value <= high

    values = _numbers(table, name, cells, read_cell)
    return [row for row in values if any(map(inside, values[row]))]


def _among(
    table: Table, known: str, name: str, cells: dict[int, str], wanted: tuple[str, ...]
) -> list[int]:
    is_number = known and table.columns[known].quantity and all(map(decimal_candidates, wanted))
    read_cell, read_wanted = _readers(table, known, name)

    def values_in(some: dict[int, str]) -> Mapping[int, Sequence[str | float]]:
        if is_number:
            return _numbers(table, name, some, read_cell)
        return {row: _names(cell)[: 1 + (known == "name")] for row, cell in some.items()}

    keys = {
        text: parsed(f"filter.{name}", text, read_wanted) if is_number else text.strip().casefold()
        for text in wanted
    }
    values, chosen = values_in(cells), set(keys.values())
    rows = [row for row in values if chosen.intersection(values[row])]
    if rows and (absent := chosen.difference(*values.values())):
        # The other filters may have taken out the rows that have them.
        position = _position(table, name)
        for cell in {each[position] for each in table.rows}:
            with suppress(InputError):
                absent.difference_update(values_in({0: cell})[0])
        for text in (text for text, key in keys.items() if key in absent):
            _log.warning("filter.%s: %s matches no row of %s", name, format_value(text), table.path)
    return rows
