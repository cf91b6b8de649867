"""The one reader of every table, as spreadsheets and people save them."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from groundwave.inputs import headers
from groundwave.inputs.base import shown
from groundwave.inputs.headers import Column
from groundwave.inputs.numbers import DecimalMark, parse_number, readings
from groundwave.inputs.text import read_text
from groundwave.solver.errors import InputError

Value = TypeVar("Value")
Row = tuple[int, list[str]]  # line number and cells

MAX_BYTES = 200_000_000
MAX_ROWS = 200_000
MAX_COLUMNS = 1_000

_ROWS_ABOVE_HEADER = 100
_LONGEST_HEADER = 200
_DELIMITERS = ("\t", ";", "|", ",", " ")
_COMMENT = re.compile(r"#(?!\d|N/A|[A-Z/0]+[!?])")  # not "#1", nor a spreadsheet's #REF!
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
        mark = self._mark if len(set(found.values())) > 1 else None
        if len(set(found.values())) > 1 and mark is None and self.delimiter == ";":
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
    delimiter, start, header = _layout(str(path), text, columns, bool(unheaded))
    rows = list(itertools.islice(split_rows(path, text, delimiter, start), max_rows + 2))
    if len(rows) > max_rows + bool(header):
        raise InputError(f"{path} has more than the limit of {max_rows:,} rows")
    if header:
        return make_table(path, delimiter, header, rows[1:], columns)
    width = _width(rows[0][1])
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
        headers.refuse_near_misses(
            [cell for position, cell in enumerate(header) if position not in positions.values()],
            [column for column in columns if column.name not in found],
        )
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
        elif len(cells) > len(header) and _width(cells) > len(header):
            raise InputError(
                f"{path}, line {line} has {_width(cells)} cells for {len(header)} columns;"
                f" put a cell that holds {delimiter!r} in double quotes"
            )
    if rows and (below := _row_of_units(rows[0][1], present, positions)):
        units, rows = units | below, rows[1:]
    if not rows:
        raise InputError(f"{path} has a header but no rows")
    lines, body = [line for line, _ in rows], [cells for _, cells in rows]
    return Table(str(path), delimiter, list(header), lines, body, present, positions, units)


def split_rows(path: str | Path, text: str, delimiter: str, start: int = 1) -> Iterator[Row]:
    """The trimmed cells of each row from line `start` on, without empty rows and comments."""
    lines: Iterator[str] = itertools.islice(io.StringIO(text), start - 1, None)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip().removeprefix("# ") + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = start
    try:
        for cells in reader:
            if len(cells) > MAX_COLUMNS and _width(cells) > MAX_COLUMNS:
                raise csv.Error(f"more than the limit of {MAX_COLUMNS:,} columns")
            if start + reader.line_num > line + 1 and _swallows_rows(cells, delimiter):
                raise csv.Error("a double quote is not closed")
            cells = list(map(str.strip, cells[:MAX_COLUMNS]))
            if any(cells) and (line == start or not _COMMENT.match(cells[0])):
                yield line, cells
            line = start + reader.line_num
    except csv.Error as error:
        raise InputError(f"{path}, line {line} cannot be read: {error}") from None


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """A note may run over several lines, but those lines do not look like rows of numbers."""
    number_cell = re.compile(rf"\n.*{re.escape(delimiter)} *[-+]?\d")
    return any(number_cell.search(cell) for cell in cells)


def _width(cells: list[str]) -> int:
    return max((position + 1 for position, cell in enumerate(cells) if cell.strip()), default=0)


def _layout(
    path: str, text: str, columns: Sequence[Column], may_be_unheaded: bool
) -> tuple[str, int, list[str]]:
    """The delimiter, the table's first line, and its header if it has one."""
    top = text[:100_000]
    starts = {}
    for delimiter in _DELIMITERS:
        try:
            rows = _top_rows(path, top, delimiter)
        except InputError:
            continue
        if delimiter != " " or not starts or all(score[0] == 0 for score, *_ in starts.values()):
            starts[delimiter] = _start(rows, columns)
    delimiter = max(starts, key=lambda delimiter: starts[delimiter][0], default=",")
    (known, numbers), line, cells = starts.get(delimiter, ((0, 0), 1, []))
    if known:
        return delimiter, line, cells
    if may_be_unheaded and numbers > 1:
        _refuse_unknown_header(path, _top_rows(path, top, delimiter), line, columns)
        return delimiter, line, []
    needed = ", ".join(column.name for column in columns if column.required)
    raise InputError(f"{path} has no header that names its columns; it needs {needed}")


def _top_rows(path: str, top: str, delimiter: str) -> list[Row]:
    # Comments are kept here, because numpy and gnuplot write the header as one.
    uncommented = re.sub(r"(?m)^#+ *", "", top)
    return list(itertools.islice(split_rows(path, uncommented, delimiter), _ROWS_ABOVE_HEADER))


def _start(rows: list[Row], columns: Sequence[Column]) -> tuple[tuple[int, int], int, list[str]]:
    """The row that names most columns, or else the first of numbers, with those two counts."""
    best: tuple[tuple[int, int], int, list[str]] = (0, 0), 1, []
    for line, cells in rows:
        filled = [cell for cell in cells if cell]
        if len(filled) < 2:
            continue
        if all(_is_number(cell) for cell in filled):
            return best if best[0][0] else ((0, len(filled)), line, cells)
        short = [cell for cell in filled if len(cell) < _LONGEST_HEADER]
        known = sum(any(headers.match(cell, column) for cell in short) for column in columns)
        if known and known >= best[0][0] + (best[0][0] == len(columns)) and cells != best[2]:
            best = (known, 0), line, cells
    return best


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-−+]?[\d.,]+([eE][-+]?\d+)?", cell) and readings(cell))


def _refuse_unknown_header(
    path: str, rows: list[Row], start: int, columns: Sequence[Column]
) -> None:
    """Above the numbers may stand a title, but not a header or a row that was not understood."""
    for line, cells in [row for row in rows if row[0] < start][-1:]:
        if sum(map(bool, cells)) > 1:
            names = ", ".join(column.name for column in columns)
            raise InputError(
                f"{path}, line {line}: {shown(cells)} is neither numbers nor a known header;"
                f" name the columns {names}, with their units"
            )


def _row_of_units(
    cells: list[str], columns: dict[str, Column], positions: dict[str, int]
) -> dict[str, str | None]:
    if any(re.search(r"\d", cells[position]) for position in positions.values()):
        return {}
    units = {name: headers.unit_in(cells[positions[name]], columns[name]) for name in columns}
    return {name: unit for name, unit in units.items() if unit}
