"""A table of towers, under our own keys or under the names of the FCC's database."""

import cmath
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from pathlib import Path
from typing import Any

from groundwave.errors import InputError
from groundwave.readers.tables.headers import Column
from groundwave.readers.tables.reading import read_table
from groundwave.readers.tables.sources import read_source
from groundwave.readers.tables.table import Table
from groundwave.readers.units import ANGLE, LENGTH, Quantity
from groundwave.readers.wording import format_value

_HEIGHT = Quantity("height", {**ANGLE.units, **LENGTH.units}, ("deg", "m"), bare=True)
_LOADS = tuple(f"topload_{letter}" for letter in "abcd")
_PLAIN, _TOP_LOADED, _SECTIONALISED = 0, 1, 2
_SHAPE = (
    Column("field_ratio", ("ratio",), required=True),
    Column("phase", ("phasing",), ANGLE, required=True),
    Column("spacing", quantity=ANGLE, required=True),
    Column("orientation", ("bearing",), ANGLE, required=True),
    Column("height", ("elec hgt", "electrical height", "tower height"), _HEIGHT),
    Column("top_loading", quantity=_HEIGHT),
    Column("tower_num", ("tower", "tower number")),
    Column("tower_ref_switch"),
    Column("top_loaded_switch"),
    *(Column(name, quantity=ANGLE) for name in _LOADS),
)

Keys = dict[str, Any]  # as they would be written in the configuration


def read_joined(path: Path, columns: Sequence[Column]) -> Table:
    """Read a table that is joined to another. The FCC's have bars, and leave quotes unpaired."""
    source = read_source(path)
    if "|" in source.text.partition("\n")[0] and '"' not in source.text.partition("\n")[0]:
        source = source._replace(text=source.text.replace('"', "'"))
    table = read_table(source, columns)
    table.report(table.size, is_known=True)
    return table


def rows_by(table: Table, key: Callable[[int], Hashable]) -> dict[Any, list[int]]:
    groups = defaultdict(list)
    for row in range(len(table)):
        groups[key(row)].append(row)
    return dict(groups)


def read_towers(path: Path, *joined_by: Column) -> Table:
    return read_joined(path, (*joined_by, *_SHAPE))


def antenna_of(table: Table, rows: Sequence[int]) -> Keys:
    """Return the antenna that some rows make. One tower alone is no array."""
    if "tower_num" in table:
        numbers = {table.number("tower_num", row): row for row in rows}
        if len(numbers) < len(rows):
            raise InputError(
                f"{table.where(rows[-1])} repeats a tower's number; give each array its own name"
                " or period"
            )
        rows = [numbers[each] for each in sorted(numbers)]
    if len(rows) == 1:
        return _shape(table, rows[0]) or {"omnidirectional": True}
    towers, place = [], 0j
    for row in rows:
        spacing, bearing = (_angle(table, name, row) for name in ("spacing", "orientation"))
        is_from_last = _switch(table, "tower_ref_switch", row, most=1)
        place = cmath.rect(spacing, math.radians(bearing)) + place * is_from_last
        if is_from_last:
            spacing, bearing = round(abs(place), 6), round(math.degrees(cmath.phase(place)), 6)
        own = {
            "field_ratio": table.number("field_ratio", row),
            "phase": _angle(table, "phase", row),
        }
        # A tower that is detuned in this period has a row, but no field.
        if own["field_ratio"]:
            towers.append(own | {"spacing": spacing, "orientation": bearing} | _shape(table, row))
    return {"towers": towers}


def _shape(table: Table, row: int) -> Keys:
    a, b, c, d = (_angle(table, name, row) for name in _LOADS)
    kind = _switch(table, "top_loaded_switch", row, most=_SECTIONALISED)
    if kind != _PLAIN and not (a if kind == _TOP_LOADED else a and c):
        needed = "topload_a" if kind == _TOP_LOADED else "topload_a and topload_c"
        raise InputError(f"{table.where(row)} has top_loaded_switch {kind}; give its {needed}")
    if kind == _TOP_LOADED:
        return {"height": a, "top_loading": b}
    if kind == _SECTIONALISED:
        return {"height": c, "top_loading": d, "lower_section": {"height": a, "top_loading": b}}
    return {key: own for key in ("height", "top_loading") if (own := _height(table, key, row))}


def _height(table: Table, name: str, row: int) -> str | None:
    if not (text := table.text(name, row)) or not (size := table.number(name, row)):
        return None
    is_length = (_HEIGHT.unit_of(text) or table.units[name]) in LENGTH.units
    return (LENGTH if is_length else ANGLE).dump(size)


def _angle(table: Table, name: str, row: int) -> float:
    return table.number(name, row) if table.text(name, row) else 0.0


def _switch(table: Table, name: str, row: int, most: int) -> int:
    if (value := _angle(table, name, row)) not in range(most + 1):
        raise InputError(
            f"{table.where(row)}: {name} is {format_value(table.text(name, row))}, and only 0 to"
            f" {most} can be read; give that station its antenna under overrides, or filter it out"
        )
    return int(value)
