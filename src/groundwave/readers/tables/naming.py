"""What the user says of a table's columns: which of theirs is which of ours, and which to skip."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from groundwave.errors import InputError
from groundwave.readers.tables import headers
from groundwave.readers.tables.coordinate_headers import role_of
from groundwave.readers.tables.headers import Column
from groundwave.readers.tables.lookalikes import guess
from groundwave.readers.wording import format_value, nearest

PASSED_OVER = "passed over"  # a header that resembles no column


class Naming(NamedTuple):
    columns: Mapping[str, str] = {}  # by our name, which may carry a unit: the file's header
    ignore: Sequence[str] = ()

    def applied(self, header: Sequence[str], columns: Sequence[Column]) -> list[str]:
        """Return the header as it would be if the file had been edited to suit."""
        if not (self.columns or self.ignore):
            return list(header)
        given = [
            (ours, theirs, column)
            for ours, theirs in self.columns.items()
            if (column := column_named(ours, columns))
        ]
        renamed = {headers.key(each[1]): _with_unit(*each) for each in given}
        ignored = {headers.key(each) for each in self.ignore}

        def understood(cell: str) -> str:
            is_rival = any(_gives(cell, column) for *_, column in given)
            skipped = cell and (is_rival or headers.key(cell) in ignored)
            return renamed.get(headers.key(cell), PASSED_OVER if skipped else cell)

        return list(map(understood, header))

    def check(self, header: Sequence[str], columns: Sequence[Column]) -> None:
        """Refuse a name that is not ours, or a header that is not the file's."""
        keys = set(map(headers.key, header))
        for ours, theirs in self.columns.items():
            if not column_named(ours, columns):
                cure = nearest(ours, [each.name for each in columns])
                raise InputError(f"columns has {format_value(ours)}, which is not read; {cure}")
            if headers.key(theirs) not in keys:
                cure = nearest(theirs, list(filter(None, header)))
                raise InputError(f"columns.{ours} is {format_value(theirs)}, no column; {cure}")

    def without(self, columns: Sequence[Column]) -> "Naming":
        """Return it without what it says of some columns, which have been dealt with."""
        rest = {k: v for k, v in self.columns.items() if not column_named(k, columns)}
        return self._replace(columns=rest)


def column_named(ours: str, columns: Sequence[Column]) -> Column | None:
    exact = (each for each in columns if headers.key(each.name) == headers.key(ours))
    with_unit = (each for each in columns if headers.match(ours, each))
    return next(exact, None) or next(with_unit, None) or _guessed(ours, columns)


def _guessed(ours: str, columns: Sequence[Column]) -> Column | None:
    return next((each for each in columns if each.only_guessed and guess(ours, each)), None)


def _gives(cell: str, column: Column) -> bool:
    role = role_of(cell)
    return bool(
        headers.match(cell, column)
        or _guessed(cell, [column])
        or (role and role.axis == column.name)
    )


def _with_unit(ours: str, theirs: str, column: Column) -> str:
    """Return our name, with the unit that their header has unless it has its own."""
    if (headers.match(ours, column) or guess(ours, column) or (0, None))[1] or not column.quantity:
        return ours
    unit = headers.unit_among(theirs, column.quantity)
    return f"{ours} ({unit})" if unit else ours
