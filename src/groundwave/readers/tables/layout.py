"""Where a table lies in its text: the delimiter, the header's line, and the rows."""

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from groundwave.errors import InputError
from groundwave.readers.numbers import decimal_candidates
from groundwave.readers.tables import headers
from groundwave.readers.tables.coordinate_headers import AXES, role_of
from groundwave.readers.tables.headers import Column
from groundwave.readers.tables.lookalikes import guess
from groundwave.readers.tables.naming import Naming
from groundwave.readers.wording import format_value

MAX_COLUMNS = 1_000
_ROWS_ABOVE_HEADER = 100
_LONGEST_HEADER = 200
_DELIMITERS = ("\t", ";", "|", ",", " ")
_COMMENT = re.compile(r"#(?!\d|N/A|[A-Z/0]+[!?])")  # not "#1", nor a spreadsheet's #REF!
Row = tuple[int, list[str]]  # line number and cells


class MissingColumnError(InputError):
    """A table lacks a column that is required."""


def split_rows(path: str | Path, text: str, delimiter: str, start: int = 1) -> Iterator[Row]:
    """Yield the trimmed cells of each row from line `start` on, without empty rows and comments."""
    lines: Iterator[str] = itertools.islice(io.StringIO(text), start - 1, None)
    if delimiter == " ":
        lines = (_spaced(line, is_first=number == 0) for number, line in enumerate(lines))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = start
    try:
        for cells in reader:
            if len(cells) > MAX_COLUMNS and filled_width(cells) > MAX_COLUMNS:
                raise csv.Error(f"more than the limit of {MAX_COLUMNS:,} columns")
            if start + reader.line_num > line + 1 and _swallows_rows(cells, delimiter):
                raise csv.Error("a double quote is not closed")
            cells = list(map(str.strip, cells[:MAX_COLUMNS]))
            if any(cells) and (line == start or not _COMMENT.match(cells[0])):
                yield line, cells
            line = start + reader.line_num
    except csv.Error as error:
        raise InputError(f"{path}, line {line} cannot be read: {error}") from None


def _spaced(line: str, is_first: bool) -> str:
    """Split a line at its spaces, keeping a header such as `Distance (km)` in one cell."""
    line = re.sub(r"\s+(?=[(\[])", "", " ".join(line.split()))
    return (line.lstrip("# ") if is_first else line) + "\n"


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """A note may run over several lines, but those lines do not look like rows of numbers."""
    number_cell = re.compile(rf"\n.*{re.escape(delimiter)} *[-+]?\d")
    return any(number_cell.search(cell) for cell in cells)


def filled_width(cells: list[str]) -> int:
    return max((position + 1 for position, cell in enumerate(cells) if cell.strip()), default=0)


def find_layout(
    path: str, text: str, columns: Sequence[Column], may_be_unheaded: bool, naming: Naming
) -> tuple[str, int, list[str]]:
    """Return the delimiter, the table's first line, and its header if it has one."""
    top = text[:100_000]
    starts = {each: _start(_top_rows(path, top, each), columns, naming) for each in _DELIMITERS}
    # Spaces come last: they also divide the words of a title or of a header.
    if any(starts[each][0][0] for each in _DELIMITERS if each != " "):
        del starts[" "]
    delimiter = max(starts, key=lambda each: starts[each][0])
    (known, numbers), line, cells = starts[delimiter]
    if known:
        return delimiter, line, cells
    cure = f"name the columns, with their units, from {', '.join(c.name for c in columns)}"
    if may_be_unheaded and numbers > 1:
        above = [row for row in _top_rows(path, top, delimiter) if row[0] < line]
        if above and sum(map(bool, above[-1][1])) == numbers:  # else it is a title
            raise InputError(
                f"{path}, line {above[-1][0]}: {format_value(above[-1][1])} is not a known"
                f" header; {cure}"
            )
        return delimiter, line, []
    raise MissingColumnError(
        f"{path} has no header that is known; {cure}, or map them with columns"
    )


def _top_rows(path: str, top: str, delimiter: str) -> list[Row]:
    # Comments are kept here, because numpy and gnuplot write the header as one.
    uncommented = re.sub(r"(?m)^#+ *", "", top)
    rows = []
    # This may be the wrong delimiter. With the right one, the full reading names the fault.
    with contextlib.suppress(InputError):
        for row in itertools.islice(split_rows(path, uncommented, delimiter), _ROWS_ABOVE_HEADER):
            rows.append(row)
    return rows


def _start(
    rows: list[Row], columns: Sequence[Column], naming: Naming
) -> tuple[tuple[int, int], int, list[str]]:
    """Return the row that names most columns, or else the first of numbers, with both counts."""
    best: tuple[tuple[int, int], int, list[str]] = (0, 0), 1, []
    for line, cells in rows:
        filled = [cell for cell in cells if cell]
        if len(filled) < 2:
            continue
        if all(_is_number(cell) for cell in filled):
            return best if best[0][0] else ((0, len(filled)), line, cells)
        short = naming.applied([cell for cell in filled if len(cell) < _LONGEST_HEADER], columns)
        known = [column for column in columns if any(_names(cell, column) for cell in short)]
        if len(known) > best[0][0]:
            best = (len(known), 0), line, cells
        if len(known) > 1 and all(column in known for column in columns if column.required):
            break
    return best


def _names(cell: str, column: Column) -> bool:
    if column.name in AXES:
        return bool((role := role_of(cell)) and role.axis == column.name)
    return bool(headers.match(cell, column) or ((found := guess(cell, column)) and found[1]))


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-−+]?[\d.,]+([eE][-+]?\d+)?", cell) and decimal_candidates(cell))
