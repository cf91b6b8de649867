"""The one reader of every table, as spreadsheets and people save them."""

import itertools
import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from groundwave.errors import InputError
from groundwave.readers.numbers import decimal_candidates
from groundwave.readers.tables import headers
from groundwave.readers.tables.coordinate_columns import Spread, find_coordinates
from groundwave.readers.tables.coordinate_headers import AXES, role_of
from groundwave.readers.tables.headers import Column
from groundwave.readers.tables.layout import (
    MissingColumnError,
    Row,
    filled_width,
    find_layout,
    split_rows,
)
from groundwave.readers.tables.lookalikes import Doubt, Unread
from groundwave.readers.tables.naming import PASSED_OVER, column_named
from groundwave.readers.tables.sources import Source
from groundwave.readers.tables.table import Table
from groundwave.readers.wording import format_value

_log = logging.getLogger(__name__)

MAX_ROWS = 200_000

_SUMMARY_ROWS = ("total", "totals", "grandtotal", "sum", "average", "mean")

Found = dict[str, tuple[int, str | None]]  # each column's position and unit


class Purpose(NamedTuple):
    """What a table is read for, beyond its columns."""

    owner: str = ""  # rx or tx: whose coordinates it is to give
    cures: Mapping[str, str] = {}  # by a header's pattern: what to say of something it cannot set


_PLAIN = Purpose()


def read_table(
    source: Source,
    columns: Sequence[Column],
    purpose: Purpose = _PLAIN,
    *,
    unheaded: Sequence[str] = (),
    max_rows: int = MAX_ROWS,
) -> Table:
    """Find the delimiter, the header and the columns. Other columns are kept but not read.

    `unheaded` is the header to assume for a table of numbers that has none, such as
    ("distance_km", "elevation_m").
    """
    path, text = source.label, source.text
    delimiter, start, header = find_layout(path, text, columns, bool(unheaded), source.naming)
    rows = list(itertools.islice(split_rows(path, text, delimiter, start), max_rows + 2))
    if len(rows) > max_rows + bool(header):
        raise InputError(f"{path} has more than the limit of {max_rows:,} rows")
    if header:
        return make_table(source, delimiter, header, rows[1:], columns, purpose)
    width = filled_width(rows[0][1])
    if width > len(unheaded):
        raise InputError(
            f"{path} has {width} columns and no header; add one, such as {','.join(unheaded)}"
        )
    return replace(make_table(source, delimiter, unheaded[:width], rows, columns), header=[])


def make_table(
    source: Source,
    delimiter: str,
    header: Sequence[str],
    rows: list[Row],
    columns: Sequence[Column],
    purpose: Purpose = _PLAIN,
) -> Table:
    """Make a table of rows that are split already. Those of features start with their position."""
    shown, rows = _squared(source, delimiter, list(header), rows)
    header = source.naming.applied(shown, columns)
    has_coordinates = any(column.name in AXES for column in columns)
    others = [column for column in columns if column.name not in AXES]
    below = _take_row_below_header(source, header, rows, others, has_coordinates)
    shown = [own or understood for own, understood in zip(shown, header, strict=True)]
    if len(rows) > 2 and headers.key(rows[-1][1][0]) in _SUMMARY_ROWS:
        _log.warning("%s is left out as a row of totals", source.where(rows.pop()[0]))
    body = [cells for _, cells in rows]
    in_full = [f"{top} {under}".strip() for top, under in zip(header, below[1], strict=True)]
    try:
        source.naming.check(shown, columns)
        found = headers.find_columns(header, others)
        spreads: dict[str, Spread] = {}
        if source.counted_in == "feature":
            spreads = {axis: Spread(axis, [at]) for at, axis in enumerate(AXES)}
        elif has_coordinates:
            spreads = find_coordinates(in_full, body, _positions(found), purpose.owner)
        origins = {axis: spread.columns for axis, spread in spreads.items()}
        used = {*_positions(found), *itertools.chain(*origins.values())}
        rest = [at for at, cell in enumerate(header) if at not in used and cell != PASSED_OVER]
        unread = Unread(in_full, body, rest)
        guessed = _guess_absent(others, found, body, unread)
        unused = set(rest) - _positions(guessed)
        headers.refuse_near_misses(
            {header[at]: unread.has_numbers(at) or not rows for at in sorted(unused)},
            [column for column in columns if column.name not in found | guessed | spreads],
        )
    except InputError as error:
        raise InputError(f"{source.label}: {error}") from None
    present = {c.name: c for c in columns if c.name in found | guessed | spreads}
    for column in columns:
        if column.required and column.name not in present:
            raise MissingColumnError(
                f"{source.label} has no column for {column.name};"
                f" its columns are {format_value(shown)}; say which it is, as in"
                f" columns: {{{column.name}: ...}}"
            )
    for ours, theirs in source.naming.columns.items():
        if (named := column_named(ours, columns)) and named.name not in present:
            example = f", as in '{ours} ({named.quantity.usual[-1]})'" if named.quantity else ""
            raise InputError(
                f"{source.label}: {format_value(theirs)} cannot be read as {ours}; check its"
                f" cells, and any unit{example}"
            )
    for name, (at, unit) in found.items():
        where = f"{source.where(below[0])}: {name}"
        found[name] = at, _unit_below(where, below[1][at], present[name], unit)
    if not rows:
        raise InputError(f"{source.label} has a header but no rows")
    found |= guessed
    for name, (at, _) in list(found.items()):
        if present[name].required or any(cells[at] for cells in body):
            origins[name] = [at]
        else:
            del present[name], found[name]
    found |= {axis: (_join(spread, body), None) for axis, spread in spreads.items()}
    read = {name: shown[origin[0]] for name, origin in origins.items()}
    if source.counted_in == "feature":
        origins |= {axis: [] for axis in AXES}
    return Table(
        source,
        delimiter,
        shown,
        header,
        [line for line, _ in rows],
        body,
        present,
        {name: at for name, (at, _) in found.items()},
        {name: unit for name, (_, unit) in found.items()},
        origins,
        frozenset(guessed),
        [
            *(Doubt(None, axis, doubt) for axis, each in spreads.items() for doubt in each.doubts),
            *unread.doubts(others, read, purpose.cures),
        ],
        unread,
    )


def _positions(found: Found) -> set[int]:
    return {at for at, _ in found.values()}


def _guess_absent(
    columns: Sequence[Column], found: Found, body: list[list[str]], unread: Unread
) -> Found:
    """Look under other headers for each column that is absent, or has nothing in it."""
    filled = [name for name, (at, _) in found.items() if any(cells[at] for cells in body)]
    guesses = {c.name: unread.take_guess(c) for c in columns if c.name not in filled}
    return {name: each for name, each in guesses.items() if each}


def _join(spread: Spread, body: list[list[str]]) -> int:
    """Return the position of a coordinate, adding it to each row if it has to be put together."""
    if len(spread.columns) == 1 and not spread.toward:
        return spread.parts[0]
    for cells in body:
        cells.append(spread.joined(cells))
    return len(body[0]) - 1


def _squared(
    source: Source, delimiter: str, header: list[str], rows: list[Row]
) -> tuple[list[str], list[Row]]:
    """Give the header and every row the same number of cells."""
    rows = [row for row in rows if row[1] != header]  # joined exports repeat their header
    widest = max((filled_width(cells) for _, cells in rows if len(cells) > len(header)), default=0)
    # Nothing marks where a merged header at the right ends, or a sheet's column that has none.
    last = role_of(header[-1])
    is_merged = last and last.axis and "" in header[1:]
    room = widest if source.counted_in == "row" else len(header) + 3 * bool(is_merged)
    header += [""] * (min(widest, room) - len(header))
    for line, cells in rows:
        if len(cells) > len(header) and filled_width(cells) > len(header):
            raise InputError(
                f"{source.where(line)} has {filled_width(cells)} cells for {len(header)} columns;"
                f" put a cell that holds {delimiter!r} in double quotes"
            )
        cells[len(header) :] = [""] * (len(header) - len(cells))
    return header, rows


def _take_row_below_header(
    source: Source, header: list[str], rows: list[Row], columns: list[Column], has_coordinates: bool
) -> Row:
    """Take out the row of units, or of the parts of coordinates. It is empty if there is none."""
    if not rows or source.counted_in == "feature":
        return 0, [""] * len(header)
    line, cells = rows[0]
    known = [
        (cell, c)
        for top, cell in zip(header, cells, strict=True)
        for c in columns
        if headers.match(top, c)
    ]
    under_axes = [
        cell
        for top, cell in zip(header, cells, strict=True)
        if has_coordinates and (role := role_of(top)) and role.axis
    ]
    needed = under_axes + [cell for cell, column in known if column.required]
    has_units = any(headers.unit_in(cell, column) for cell, column in known)
    has_parts = any(cell and role_of(cell) for cell in under_axes)
    is_dashes = not any(map(headers.key, cells)) and not has_parts
    if not (
        is_dashes
        or (has_units and not any(map(decimal_candidates, needed)))
        or (has_parts and not any(re.match(r"\W*\d", cell) for cell in cells))
    ):
        return 0, [""] * len(header)
    rows[:] = [row for row in rows if row[1] != cells]
    if is_dashes:
        return line, [""] * len(header)
    # A header in two rows may have a name in either.
    for at, cell in enumerate(cells):
        if not header[at]:
            header[at], cells[at] = cell, ""
    return line, cells


def _unit_below(where: str, cell: str, column: Column, in_header: str | None) -> str | None:
    unit = headers.unit_in(cell, column)
    if not unit and column.quantity and not column.quantity.bare and headers.key(cell):
        raise InputError(f"{where} is in {format_value(cell)}; give {column.quantity.choices()}")
    if unit and in_header and unit != in_header:
        raise InputError(f"{where} is in {in_header} and in {unit}; keep one")
    return unit or in_header
