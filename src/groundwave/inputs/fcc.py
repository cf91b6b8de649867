"""The text that the FCC's AM Query writes: fixed fields between bars, with no header."""

import re
from collections.abc import Sequence

from groundwave.inputs.headers import Column
from groundwave.inputs.layout import Row, split_rows
from groundwave.inputs.tables import MAX_ROWS, Table, make_table
from groundwave.solver.errors import InputError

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
_PERIODS = {"DAY": "day", "NIG": "night", "CRI": "critical hours", "UNL": ""}


def am_query_table(path: str, text: str, columns: Sequence[Column]) -> Table | None:
    """None for any other text. Day and night rows become `KXSP day` and `KXSP night`."""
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
        if len(cells) <= _LONGITUDE.stop:
            raise InputError(f"{path}, line {line} is cut short; save the query's text again")
        if len(rows) == MAX_ROWS:
            raise InputError(f"{path} has more than the limit of {MAX_ROWS:,} rows")
        fields = {name: cells[position] for name, position in _FIELDS.items()}
        fields["directional"] = "yes" if fields["directional"].lower() == "directional" else "no"
        if fields["power"].startswith("- "):
            fields["power"] = ""
        name = f"{fields['call']} {_PERIODS.get(fields['period'].upper(), fields['period'])}"
        place = [" ".join(cells[_LATITUDE]), " ".join(cells[_LONGITUDE])]
        rows.append((line, [name.strip(), *place, *fields.values()]))
    return make_table(path, delimiter, ["name", "latitude", "longitude", *_FIELDS], rows, columns)
