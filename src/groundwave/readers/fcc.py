"""The text that the FCC's AM Query writes: fixed fields between bars, with no header."""

import logging
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from groundwave.errors import InputError
from groundwave.readers.tables.headers import Column
from groundwave.readers.tables.layout import Row, split_rows
from groundwave.readers.tables.reading import MAX_ROWS, make_table
from groundwave.readers.tables.sources import Source
from groundwave.readers.tables.table import Table
from groundwave.readers.wording import format_value, nearest

_log = logging.getLogger(__name__)

# A spreadsheet that has opened the file saves it with another delimiter.
_ROW = re.compile(r'^[ "]*([|,;\t])[-\w "]+\1[\d "]+kHz[ "]*\1[ "]*AM\b', re.I | re.M)
_FIELDS = {
    "call": 1,
    "frequency": 2,
    "period": 5,
    "hours": 6,
    "class": 7,
    "status": 9,
    "city": 10,
    "state": 11,
    "country": 12,
    "file_number": 13,
    "power": 14,
    "directional": 15,
    "facility_id": 18,
}
_LATITUDE, _LONGITUDE = slice(19, 23), slice(23, 27)
APPLICATION, _APPLICATION = "application_id", slice(31, 32)  # some saves end before it
_PERIODS = {"DAY": "day", "NIG": "night", "CRI": "critical hours", "UNL": ""}


def am_query_table(source: Source, columns: Sequence[Column]) -> Table | None:
    """Read the text of the FCC's AM Query, or return None for any other.

    Day and night rows become `KXSP day` and `KXSP night`.
    """
    path, text = source.label, source.text
    first = _ROW.search(text[:100_000])
    if not first:
        return None
    delimiter = first[1]
    if delimiter == "|" and '"' not in first[0]:
        text = text.replace('"', "'")  # a licensee's name may start with one
    rows: list[Row] = []
    for line, cells in split_rows(path, text, delimiter):
        if sum(map(bool, cells)) < 2:  # the page's own heading and count
            continue
        if len(cells) < _LONGITUDE.stop + (source.counted_in == "line"):
            raise InputError(f"{source.where(line)} is cut short; save the query's text again")
        if len(rows) == MAX_ROWS:
            raise InputError(f"{path} has more than the limit of {MAX_ROWS:,} rows")
        fields = {name: cells[position] for name, position in _FIELDS.items()}
        fields["period"], fields["mode"] = _period_and_mode(fields["period"], fields["hours"])
        fields["directional"] = "yes" if _is_directional(fields) else "no"
        if fields["power"].startswith("- "):
            fields["power"] = ""
        name = f"{fields['call']} {_PERIODS.get(fields['period'], fields['period'])}"
        place = [" ".join(cells[_LATITUDE]), " ".join(cells[_LONGITUDE])]
        application = "".join(cells[_APPLICATION])
        rows.append((line, [name.strip(), *place, *fields.values(), application]))
    header = ["name", "latitude", "longitude", *_FIELDS, "mode", APPLICATION]
    return make_table(source, delimiter, header, rows, columns)


def _period_and_mode(field: str, hours: str) -> tuple[str, str]:
    """Some saves have the antenna mode, such as NDD or DA2, where others have the period."""
    if field.upper() in _PERIODS:
        return field.upper(), ""
    return (hours[:3].upper() if hours[:3].upper() in _PERIODS else field), field.upper()


def _is_directional(fields: dict[str, str]) -> bool:
    # DAD is directional by day only, and DAN by night only.
    plain_in = {"DAD": ("NIG",), "DAN": ("DAY", "CRI")}.get(fields["mode"], ())
    by_mode = fields["mode"].startswith("DA") and fields["period"] not in plain_in
    return by_mode or fields["directional"].lower() == "directional"


def station_of(table: Table, row: int) -> str:
    """Name a row's station. Call signs alone will not do: every new station is NEW."""
    facility = _field(table, row, "facility_id")
    which = facility if facility.isdecimal() else table.text("latitude", row)
    return f"{_field(table, row, 'call')} {which}"


def marks_of_alternatives(table: Table, rows: list[int]) -> dict[int, str]:
    """Warn of rows for the same station and period, and return the status of all but licences."""
    namesakes = defaultdict(list)
    for row in rows:
        namesakes[table.text("name", row), station_of(table, row)].append(row)
    repeated = {key: each for key, each in namesakes.items() if len(each) > 1}
    if repeated:
        _log.warning(
            "%s has more than one row, such as a licence and a permit, for %s; they are taken as"
            " alternatives, so to keep one, filter with status: LIC or status: CP",
            table.path,
            format_value([name for name, _ in repeated]),
        )
    marks = {row: _field(table, row, "status") for each in repeated.values() for row in each}
    return {row: mark for row, mark in marks.items() if mark.upper() not in ("LIC", "")}


def rows_of_call(table: Table, call: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return a filter for a station's licence, or else its permit, and one for its other rows."""
    calls = [_field(table, row, "call") for row in range(len(table))]
    if not (rows := [row for row, each in enumerate(calls) if each.casefold() == call.casefold()]):
        raise InputError(
            f"{table.path} has no station {format_value(call)}; {nearest(call, calls)}"
        )
    if len({station_of(table, row) for row in rows}) > 1:
        raise InputError(f"{table.path} has several stations called {call}; keep one in the file")
    statuses = dict.fromkeys(_field(table, row, "status") for row in rows)
    status, *others = sorted(statuses, key=lambda each: (each != "LIC", each != "CP"))
    own = {"call": calls[rows[0]]}
    return own | {"status": status}, own | {"status": others} if others else {}


def used_fields(table: Table) -> set[int]:
    """Return the positions of those that give a row's name, period, pattern and station."""
    return set(map(table.header.index, ("call", "hours", "mode", "status", "facility_id")))


def _field(table: Table, row: int, name: str) -> str:
    return table.rows[row][table.header.index(name)]
