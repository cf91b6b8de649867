"""A table whose columns have been found: its cells as numbers, and how it was understood."""

import logging
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from groundwave.errors import InputError
from groundwave.readers.numbers import DecimalMark, decimal_candidates, parse_number
from groundwave.readers.tables.headers import Column
from groundwave.readers.tables.lookalikes import Doubt, Unread
from groundwave.readers.tables.sources import Source
from groundwave.readers.wording import counted, format_value

_log = logging.getLogger(__name__)
# `groundwave check` prints what goes here, and a run keeps it in its log.
UNDERSTOOD = logging.getLogger("groundwave.tables")

Value = TypeVar("Value")

# A number that only one decimal mark explains: 0.5, 1.25 and 1,234.5, but not 1.500.
_PROOF = r"(?<![\d.,])((0?|\d{{4,}}){0}\d|\d+{0}(\d\d?|\d{{4,}})(?![\d.,]))|\d{1}\d{{3}}{0}\d"


@dataclass(frozen=True)
class Table:
    """Rows of text. A column is asked for by its `Column.name`, and a row by its index."""

    source: Source
    delimiter: str
    header: list[str]  # empty if the file has none
    understood: list[str]  # the header, with the names that the user has given its columns
    lines: list[int]
    rows: list[list[str]]
    columns: dict[str, Column]  # those that are present
    positions: dict[str, int]
    units: dict[str, str | None]
    origins: dict[str, list[int]]  # the file's columns that each was made from
    guessed: frozenset[str]  # those whose header is not one of their names
    doubts: list[Doubt]
    unread: Unread

    @property
    def path(self) -> str:
        return self.source.label

    @property
    def size(self) -> str:
        """The number of rows, for a message."""
        return counted(len(self), "point" if self.source.counted_in == "feature" else "row")

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return name in self.positions

    def where(self, row: int) -> str:
        return self.source.where(self.lines[row])

    def heading(self, name: str) -> str:
        """Return the file's own header for a column."""
        return self.header[self.origins[name][0]] if self.header else name

    def meaning(self, name: str) -> str:
        """Return the header that a column was understood by, or "" if it is absent."""
        return self.understood[self.origins[name][0]] if name in self else ""

    def rewrite(self, name: str, cells: Mapping[int, str]) -> None:
        """Put new text in some rows of a column."""
        _ = self._mark  # settled first, since only the file's own numbers prove it
        for row, text in cells.items():
            self.rows[row][self.positions[name]] = text

    def keeping(self, *names: str) -> "Table":
        """Return the table with only these columns counted as read."""
        return replace(self, columns={name: self.columns[name] for name in names})

    def report(
        self,
        found: str,
        used: Collection[int] = (),
        unneeded: Collection[str] = (),
        defaulted: Collection[Column] = (),
        is_known: bool = False,
    ) -> None:
        """Say how the table was understood, and stop or warn for unread columns that matter.

        `found` is what the rows gave, and `used` the positions that the caller reads for itself.
        Nothing is said about the `unneeded` columns, nor of a format that `is_known`. Any column
        of numbers is taken to resemble those that are `defaulted`, since they matter so much.
        """
        UNDERSTOOD.debug("%s", "\n  ".join([f"{self.path}: {found}", *self._column_lines(used)]))
        if is_known:
            return
        absent = (each for each in defaulted if each.name not in self)
        doubts = [*self.doubts, *(d for each in absent for d in self.unread.could_hold(each))]
        doubts = [d for d in doubts if d.position not in used and d.column not in unneeded]
        warned = set()
        for doubt in sorted(doubts, key=lambda each: not each.stops):
            if doubt.stops:
                raise InputError(f"{self.path}: {doubt.message}")
            if doubt.position is None or doubt.position not in warned:
                warned.add(doubt.position)
                _log.warning("%s: %s", self.path, doubt.message)

    def _column_lines(self, also_used: Collection[int]) -> Iterator[str]:
        def named(at: int) -> str:
            return (
                format_value(self.header[at])
                if self.header[at : at + 1] > [""]
                else f"column {at + 1}"
            )

        for name, column in self.columns.items():
            origin = ", ".join(map(named, self.origins[name])) or "the points"
            if column.quantity and not column.quantity.bare and self.units[name]:
                origin += f" in {self.units[name]}"
            first = next((cell for row in self.rows if (cell := row[self.positions[name]])), "")
            yield f"{name} from {origin}, such as {format_value(first)}"
        used = {at for name in self.columns for at in (self.positions[name], *self.origins[name])}
        if others := sorted(set(also_used) - used):
            yield f"also used: {', '.join(map(named, others))}"
        rest = (at for at in range(len(self.header)) if at not in used and at not in also_used)
        if ignored := [
            named(at) for at in rest if self.header[at] or any(r[at] for r in self.rows)
        ]:
            yield f"ignored: {', '.join(ignored)}"

    def text(self, name: str, row: int) -> str:
        """Return the cell, or "" if it is empty or the column is absent."""
        return self.rows[row][self.positions[name]] if name in self else ""

    def parsed(self, name: str, row: int, parse: Callable[[str], Value]) -> Value:
        """`parse(cell)`, with the line, the column and the value put in front of any complaint."""
        text = self.text(name, row)
        try:
            return parse(text)
        except ValueError as error:
            raise InputError(
                f"{self.where(row)}: {name} is {format_value(text)}; {error}"
            ) from None

    def number(self, name: str, row: int) -> float:
        """Return the cell in SI, by its own unit or else its header's."""
        return self.parsed(name, row, lambda text: self.parse_number(name, text))

    def numbers(self, name: str) -> NDArray[np.float64]:
        """Return the whole column in SI."""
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
        found = decimal_candidates(text)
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
        if self.source.counted_in != "line":  # stored numbers prove nothing about typed text
            return None
        point = re.search(_PROOF.format(r"\.", ","), text)
        comma = re.search(_PROOF.format(",", r"\."), text)
        return None if bool(point) == bool(comma) else "." if point else ","
