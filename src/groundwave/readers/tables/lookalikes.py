"""Columns under other headers than the known ones: each is either read or named.

A header is read as a guess when all its words belong to the column and its unit is known. One that
only resembles a column is not read. The user is asked if a default would take its place, and is
otherwise warned.
"""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from groundwave.readers import units
from groundwave.readers.numbers import decimal_candidates, split_number
from groundwave.readers.tables import headers
from groundwave.readers.tables.headers import Column
from groundwave.readers.wording import format_value

_LONGEST_HEADER = 80
_ROWS_LOOKED_AT = 200
_NUMBER_AND_UNIT = re.compile(r"\d ?([^\W\d_][\w/()]{0,9})")
_SAYS_NOTHING = re.compile(r"0+(\.0*)?|v(ert(ical)?)?|n/?a|none|-+", re.IGNORECASE)
_NOTES = re.compile(r"\b(notes?|comments?|cmt|remarks?|desc\w*)\b")
# Numbers that are no setting: they name, date or place a row, or a GIS or a GPS has added them.
_PLAINLY_ELSE = re.compile(
    r"\b(bearing|azimuth|distance|bandwidth|name|\w{0,8}id|no|nr|num|number|index|row|rank|ref|code"
    r"|zip|post\w*|phone|tel|fips|licen[cs]e|facility|year|month|date|time\w*|since|updated|version"
    r"|ele|elev\w*|alt\w*|[xyz]|lat\w*|lon\w*|lng|easting|northing|zone|unnamed|sat|[hvp]dop"
    r"|magvar|extrude|tessellate|visibility|draworder|shape \w+|cost|price)\b"
)
_LIKELY_UNITS = ("kW", "kHz")
_QUANTITIES = (
    *(units.LENGTH, units.ANGLE, units.FREQUENCY, units.POWER, units.FIELD_STRENGTH),
    *(units.DECIBELS, units.CONDUCTIVITY, units.SPEED, units.DELAY),
)


class Doubt(NamedTuple):
    position: int | None
    column: str  # the one that it may give
    message: str
    stops: bool = False  # since a default would stand in its place


@lru_cache(maxsize=4096)
def guess(header: str, column: Column) -> tuple[int, str | None] | None:
    """Return how good a guess the header is (0 is best) and its unit, or None if it is none."""
    joined = "".join(headers.words(header))
    if not column.vocabulary or not 0 < len(joined) < _LONGEST_HEADER:
        return None
    spaced = _spaced(header)
    ranks = [rank for rank, each in enumerate(column.preferred or [""]) if re.search(each, spaced)]
    known = re.compile(f"(?:{'|'.join(column.vocabulary.split())})*", re.IGNORECASE)
    if not ranks:
        return None
    starts = [at for at in range(len(joined) + 1) if known.fullmatch(joined, 0, at)]
    ends = [at for at in range(len(joined) + 1) if known.fullmatch(joined, at)]
    if len(joined) in starts:
        return ranks[0], None
    for start, end in ((start, end) for start in starts for end in ends[::-1] if end > start):
        if column.quantity and (unit := column.quantity.unit(joined[start:end])):
            return ranks[0], unit
    return None


class Unread:
    """The columns that nothing has taken yet, with a sample of their cells."""

    def __init__(
        self, header: Sequence[str], rows: Sequence[Sequence[str]], positions: Sequence[int]
    ) -> None:
        self._header = header
        self._cells = {at: _sample(rows, at) for at in positions}

    def has_numbers(self, at: int) -> bool:
        return any(map(decimal_candidates, self._cells[at]))

    def take_guess(self, column: Column) -> tuple[int, str | None] | None:
        """Return the position and unit of the best guess at a column, if one stands out."""
        found = sorted(
            (result[0], at, result[1])
            for at in self._cells
            if (result := guess(self._header[at], column)) and self._fits(at, column, result[1])
        )
        if not found or (len(found) > 1 and found[0][0] == found[1][0]):
            return None
        del self._cells[found[0][1]]
        return found[0][1:]

    def doubts(
        self, columns: Sequence[Column], read: Mapping[str, str], cures: Mapping[str, str]
    ) -> list[Doubt]:
        """List the columns that may matter.

        `read` has the header of each column that is read. `cures` has what to say of headers that
        match a pattern, where they give something that a table cannot set.
        """
        found = []
        for at in (at for at, cells in self._cells.items() if cells):
            spaced, says = _spaced(self._header[at]), not self._says_nothing(at)
            for pattern, cure in cures.items():
                if says and re.search(pattern, spaced):
                    found.append(self._doubt(at, "", cure, stops=True))
            for column in (c for c in columns if self._resembles(at, c, c.name in read)):
                stops = column.has_default and column.name not in read and not _NOTES.search(spaced)
                cure = _cure(column, self._header[at], read.get(column.name))
                found.append(self._doubt(at, column.name, cure, stops))
        return found

    def could_hold(self, column: Column) -> list[Doubt]:
        """List the columns of numbers, under any header, that are not plainly something else."""

        def is_else(header: str) -> bool:
            is_own = column.quantity and headers.unit_among(header, column.quantity)
            has_unit = any(headers.unit_among(header, each) for each in _QUANTITIES)
            is_named = any(each.search(_spaced(header)) for each in (_NOTES, _PLAINLY_ELSE))
            return is_named or (has_unit and not is_own)

        return [
            self._doubt(at, column.name, _cure(column, self._header[at], None), stops=True)
            for at, cells in self._cells.items()
            if 2 * sum(map(_is_amount, cells)) > len(cells)
            and self._header[at]
            and not (self._says_nothing(at) or is_else(self._header[at]))
        ]

    def _says_nothing(self, at: int) -> bool:
        return all(map(_SAYS_NOTHING.fullmatch, self._cells[at]))

    def _doubt(self, at: int, column: str, cure: str, stops: bool) -> Doubt:
        header = self._header[at]
        name = format_value(header) if header else f"{at + 1}, with no header,"
        way_out = f"; to pass over it, add ignore: [{name}]" if header else ""
        return Doubt(at, column, f"the column {name} is not read; {cure}{way_out}", stops)

    def _fits(self, at: int, column: Column, unit: str | None) -> bool:
        cells, quantity = self._cells[at], column.quantity
        if quantity is None:
            return bool(cells) and all(re.fullmatch(column.fits, c, re.IGNORECASE) for c in cells)
        return self.has_numbers(at) and bool(
            unit or quantity.bare or any(quantity.unit(_after_number(cell)) for cell in cells)
        )

    def _resembles(self, at: int, column: Column, is_read: bool) -> bool:
        header, quantity = self._header[at], column.quantity
        is_hinted = bool(column.hints and re.search(column.hints, _spaced(header)))
        if quantity is None:
            return is_hinted and not is_read
        if not any(re.search(r"\d", cell) for cell in self._cells[at]):
            return False
        has_unit = column.unit_tells and any(map(quantity.unit, self._possible_units(at)))
        if is_read:
            is_twin = headers.match(header, column) or guess(header, column)
            return bool(column.hints and is_twin and self.has_numbers(at)) or (
                is_hinted and has_unit
            )
        return (is_hinted and self.has_numbers(at)) or has_unit

    def _possible_units(self, at: int) -> list[str]:
        words = headers.words(self._header[at][:_LONGEST_HEADER])
        runs = [" ".join(words[i : i + n]) for i in range(len(words)) for n in (1, 2, 3)]
        return runs + [unit for cell in self._cells[at] for unit in _NUMBER_AND_UNIT.findall(cell)]


def _cure(column: Column, header: str, in_use: str | None) -> str:
    what, quantity, unit = column.name.replace("_", " "), column.quantity, ""
    if quantity and not (quantity.bare or headers.unit_among(header, quantity)):
        unit = f" ({next((u for u in quantity.usual if u in _LIKELY_UNITS), quantity.usual[0])})"
    named = f"columns: {{{column.name}{unit}: {format_value(header)}}}"
    if in_use is not None:
        return f"the {what} comes from {format_value(in_use)}, unless you add {named}"
    if column.cure or not header:
        return column.cure or f"if it gives the {what}, head it as in '{column.name}{unit}'"
    return f"if it gives the {what}, add {named}"


def _is_amount(cell: str) -> bool:
    """Say whether a cell is one number, perhaps with a unit, and so no date, address or code."""
    return bool(decimal_candidates(cell) and re.fullmatch(r"[^\d\s]{0,7}", _after_number(cell)))


def _sample(rows: Sequence[Sequence[str]], at: int) -> list[str]:
    """Take filled cells from all down the column, since one may be filled only far down."""
    cells = [row[at] for row in rows if row[at]]
    return [cell[:500] for cell in cells[:: len(cells) // _ROWS_LOOKED_AT + 1]]


def _spaced(header: str) -> str:
    return " ".join(headers.words(header)).lower()


def _after_number(cell: str) -> str:
    return split_number(cell, next(iter(found)))[1] if (found := decimal_candidates(cell)) else ""
