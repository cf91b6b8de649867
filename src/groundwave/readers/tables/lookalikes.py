"""Columns under other headers than the known ones: each is either read or named.

A header is read as a guess when all its words belong to the column and its unit is known. One that
only resembles a column is not read, and gets a warning.
"""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

from groundwave.readers.numbers import decimal_candidates, split_number
from groundwave.readers.tables import headers
from groundwave.readers.tables.headers import Column
from groundwave.readers.wording import format_value

_LONGEST_HEADER = 80
_ROWS_LOOKED_AT = 200
_NUMBER_AND_UNIT = re.compile(r"\d ?([^\W\d_][\w/()]{0,9})")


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
    ) -> list[tuple[int, str, str]]:
        """List the position, the column resembled and the warning, for each that may matter.

        `read` has the header of each column that is read. `cures` has what to say of headers that
        match a pattern, where they give something that a table cannot set.
        """
        found = []
        for at in (at for at, cells in self._cells.items() if cells):
            spaced = _spaced(self._header[at])
            said = [("", cure) for pattern, cure in cures.items() if re.search(pattern, spaced)]
            said += [
                (column.name, _cure(column, read.get(column.name)))
                for column in columns
                if self._resembles(at, column, column.name in read)
            ]
            if said:
                name = (
                    format_value(self._header[at])
                    if self._header[at]
                    else f"{at + 1}, with no header,"
                )
                found.append((at, said[0][0], f"the column {name} is not read; {said[0][1]}"))
        return found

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


def _cure(column: Column, in_use: str | None) -> str:
    what = column.name.replace("_", " ")
    if in_use is not None:
        return (
            f"the {what} comes from {format_value(in_use)}, so remove that column to use this one"
        )
    if column.cure:
        return column.cure
    unit = f" ({column.quantity.usual[-1]})" if column.quantity else ""
    return f"if it gives the {what}, head it as in '{column.name}{unit}'"


def _sample(rows: Sequence[Sequence[str]], at: int) -> list[str]:
    """Take filled cells from all down the column, since one may be filled only far down."""
    cells = [row[at] for row in rows if row[at]]
    return [cell[:500] for cell in cells[:: len(cells) // _ROWS_LOOKED_AT + 1]]


def _spaced(header: str) -> str:
    return " ".join(headers.words(header)).lower()


def _after_number(cell: str) -> str:
    return split_number(cell, next(iter(found)))[1] if (found := decimal_candidates(cell)) else ""
