"""The one reader of every table, as spreadsheets and people save them."""

import itertools
import logging
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from groundwave.inputs import headers
from groundwave.inputs.base import shown
from groundwave.inputs.headers import Column
from groundwave.inputs.layout import Row, filled_width, find_layout, split_rows
from groundwave.inputs.numbers import DecimalMark, parse_number, readings
from groundwave.inputs.text import read_text
from groundwave.solver.errors import InputError

_log = logging.getLogger(__name__)

Value = TypeVar("Value")

MAX_BYTES = 200_000_000
MAX_ROWS = 200_000

_SUMMARY_ROWS = ("total", "totals", "grandtotal", "sum", "average", "mean")
# A number that only one decimal mark explains: 0.5, 1.25 and 1,234.5, but not 1.500.
_PROOF = r"(?<![\d.,])((0?|\d{{4,}}){0}\d|\d+{0}(\d\d?|\d{{4,}})(?![\d.,]))|\d{1}\d{{3}}{0}\d"


@dataclass(frozen=True)
class Table:
    """Rows of text. A column is asked for by its `Column.name`, and a row by its index."""

    path: str
    delimiter: str
    header: list[str]  # empty if the file has none
    lines: list[int]
    rows: list[list[str]]
    columns: dict[str, Column]  # those that are present
    positions: dict[str, int]
    units: dict[str, str | None]

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return name in self.positions

    def where(self, row: int) -> str:
        return f"{self.path}, line {self.lines[row]}"

    def text(self, name: str, row: int) -> str:
        """The cell, or "" if it is empty or the column is absent."""
        return self.rows[row][self.positions[name]] if name in self else ""

    def parsed(self, name: str, row: int, parse: Callable[[str], Value]) -> Value:
        """`parse(cell)`, with the line, the column and the value put in front of any complaint."""
        text = self.text(name, row)
        try:
            return parse(text)
        except ValueError as error:
            raise InputError(f"{self.where(row)}: {name} is {shown(text)}; {error}") from None

    def number(self, name: str, row: int) -> float:
        """The cell in SI, by its own unit or else its header's."""
        return self.parsed(name, row, lambda text: self.parse_number(name, text))

    def numbers(self, name: str) -> NDArray[np.float64]:
        """The whole column in SI."""
        quantity, unit = self.columns[name].quantity, self.units[name]
        scale = 1.0 if quantity is None else float(quantity.units.get(unit or "", "nan"))
        cells = [row[self.positions[name]] for row in self.rows]
        if self._mark == ",":
            cells = [cell.replace(".", "?").replace(",", ".") for cell in cells]
        try:
            values = np.array(cells, dtype=np.float64) * scale
            if self._mark and np.isfinite(values).all():
                return values
        except ValueError:
            pass  # the slow way knows more forms, and names the line
        return np.array([self.number(name, row) for row in range(len(self))])

    def parse_number(self, name: str, text: str) -> float:
        """Text in SI, as if it stood in that column."""
        quantity, unit = self.columns[name].quantity, self.units[name]
        found = readings(text)
        mark = self._mark if self._mark in found else None
        if mark is None and self.delimiter == ";" and len(set(found.values())) > 1:
            raise InputError(
                f"it could be {found['.'].normalize():f} or {found[','].normalize():f};"
                " write it with no thousands mark, and not with three decimals"
            )
        if quantity is None:
            return parse_number(text, mark)
        if not unit and not quantity.bare and found and text[-1].isdigit() and any(found.values()):
            forms = " or ".join(f"'{name} ({usual})'" for usual in quantity.usual)
            raise InputError(f"give its unit in the header, as in {forms}")
        return quantity.parse(text, unit, mark)

    @cached_property
    def _mark(self) -> DecimalMark | None:
        """The decimal mark, if the table's numbers prove one and not the other."""
        numeric = [self.positions[name] for name in self.columns if name != "name"]
        text = "\n".join(row[position] for row in self.rows for position in numeric)
        if "," not in text and (self.delimiter != ";" or "." not in text):
            return "."
        point = re.search(_PROOF.format(r"\.", ","), text)
        comma = re.search(_PROOF.format(",", r"\."), text)
        return None if bool(point) == bool(comma) else "." if point else ","


def read_table(
    path: str | Path,
    columns: Sequence[Column],
    *,
    unheaded: Sequence[str] = (),
    max_rows: int = MAX_ROWS,
    encoding: str | None = None,
    text: str | None = None,
) -> Table:
    """Find the delimiter, the header and the columns. Other columns are kept but not read.

    `unheaded` is the header to assume for a table of numbers that has none, such as
    ("distance_km", "elevation_m"). `text` is the file's text, if it has been read already.
    """
    text = read_text(path, MAX_BYTES, encoding) if text is None else text
    delimiter, start, header = find_layout(str(path), text, columns, bool(unheaded))
    rows = list(itertools.islice(split_rows(path, text, delimiter, start), max_rows + 2))
    if len(rows) > max_rows + bool(header):
        raise InputError(f"{path} has more than the limit of {max_rows:,} rows")
    if header:
        return make_table(path, delimiter, header, rows[1:], columns)
    width = filled_width(rows[0][1])
    if width > len(unheaded):
        raise InputError(
            f"{path} has {width} columns and no header; add one, such as {','.join(unheaded)}"
        )
    return replace(make_table(path, delimiter, unheaded[:width], rows, columns), header=[])


def make_table(
    path: str | Path,
    delimiter: str,
    header: Sequence[str],
    rows: list[Row],
    columns: Sequence[Column],
) -> Table:
    """A table from rows that are split already, for formats with a fixed order of columns."""
    try:
        found = headers.find_columns(header, columns)
        positions = {name: position for name, (position, _) in found.items()}
        unused = [cell for at, cell in enumerate(header) if at not in positions.values()]
        headers.refuse_near_misses(unused, [c for c in columns if c.name not in found])
        if "latitude" in found:
            headers.refuse_split_coordinates(unused)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for column in columns:
        if column.required and column.name not in found:
            raise InputError(
                f"{path} has no column for {column.name}; its columns are {shown(list(header))}"
            )
    present = {column.name: column for column in columns if column.name in found}
    units = {name: unit for name, (_, unit) in found.items()}
    # Joined exports repeat their header.
    rows = [row for row in rows if row[1] != header]
    for line, cells in rows:
        if len(cells) < len(header):
            cells.extend([""] * (len(header) - len(cells)))
        elif len(cells) > len(header) and filled_width(cells) > len(header):
            raise InputError(
                f"{path}, line {line} has {filled_width(cells)} cells for {len(header)} columns;"
                f" put a cell that holds {delimiter!r} in double quotes"
            )
    if rows and _is_row_of_units(rows[0][1], present, positions):
        line, cells = rows.pop(0)
        for name, column in present.items():
            where = f"{path}, line {line}: {name}"
            units[name] = _unit_below(where, cells[positions[name]], column, units[name])
    if len(rows) > 2 and headers.key(rows[-1][1][0]) in _SUMMARY_ROWS:
        _log.warning("%s, line %d is left out as a row of totals", path, rows.pop()[0])
    if not rows:
        raise InputError(f"{path} has a header but no rows")
    for name in [name for name, column in present.items() if not column.required]:
        if not any(cells[positions[name]] for _, cells in rows):
            del present[name], positions[name]
    lines, body = [line for line, _ in rows], [cells for _, cells in rows]
    return Table(str(path), delimiter, list(header), lines, body, present, positions, units)


def _is_row_of_units(
    cells: list[str], columns: dict[str, Column], positions: dict[str, int]
) -> bool:
    if not any(map(headers.key, cells)):  # dashes
        return True
    measured = [(cells[positions[name]], column) for name, column in columns.items()]
    return any(headers.unit_in(cell, column) for cell, column in measured) and not any(
        readings(cell) for cell, column in measured if column.required
    )


def _unit_below(where: str, cell: str, column: Column, in_header: str | None) -> str | None:
    unit = headers.unit_in(cell, column)
    if not unit and column.quantity and not column.quantity.bare and headers.key(cell):
        raise InputError(f"{where} is in {shown(cell)}; give {column.quantity.choices()}")
    if unit and in_header and unit != in_header:
        raise InputError(f"{where} is in {in_header} and in {unit}; keep one")
    return unit or in_header
