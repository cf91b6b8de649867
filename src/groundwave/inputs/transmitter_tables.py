"""Transmitters from a CSV table, FCC AM Query text, or OurAirports' navaids.csv."""

import logging
from pathlib import Path
from typing import Any, ClassVar

from pydantic import Field

from groundwave.inputs import fcc, headers
from groundwave.inputs.antennas import AntennaChoice
from groundwave.inputs.base import Section, shown, validated
from groundwave.inputs.filters import Condition, matching_rows
from groundwave.inputs.headers import Column
from groundwave.inputs.tables import MAX_BYTES, Table, read_table
from groundwave.inputs.text import read_text
from groundwave.inputs.transmitters import (
    MAX_TRANSMITTERS,
    Frequencies,
    Transmitter,
    split_frequencies,
)
from groundwave.inputs.units import ANGLE, FIELD_STRENGTH, FREQUENCY, POWER, FieldStrength, Power
from groundwave.solver.constants import MAX_FREQUENCY, MIN_FREQUENCY
from groundwave.solver.errors import InputError

_log = logging.getLogger(__name__)

_COLUMNS = (
    Column(
        "name",
        ("station name", "site name", "station", "site", "transmitter", "call sign", "call", "id"),
        required=True,
    ),
    Column("latitude", ("lat",), ANGLE, required=True),
    Column("longitude", ("lon", "long", "lng"), ANGLE, required=True),
    Column("frequency", ("frequencies", "freq"), FREQUENCY),
    Column("power", ("radiated power", "emrp", "tx power", "transmitter power"), POWER),
    Column("field_at_1km", ("field 1km", "field strength at 1km"), FIELD_STRENGTH),
    Column("antenna", ("pattern",)),
    Column("folder"),
)


class Defaults(Section):
    """For rows that give none of their own."""

    frequencies: Frequencies | None = None
    power: Power | None = None
    field_at_1km: FieldStrength | None = None
    antenna: AntennaChoice | None = None


class TransmitterTable(Section):
    """A CSV table, FCC AM Query text, or OurAirports' navaids.csv."""

    table: Path
    filter: dict[str, Condition] = Field(default_factory=dict)
    """For each column to test: a value, a list of values, or {min, max}."""
    defaults: Defaults = Field(default_factory=Defaults)
    encoding: str | None = None
    """The code page of a file that is not Unicode, such as windows-1250."""

    misplaced: ClassVar = {
        **dict.fromkeys(("file", "path"), "did you mean table?"),
        **dict.fromkeys(Defaults.model_fields, "put it under defaults"),
    }


def read_transmitters(source: TransmitterTable) -> list[Transmitter]:
    path = str(source.table)
    text = read_text(path, MAX_BYTES, source.encoding)
    from_fcc = fcc.am_query_table(path, text, _COLUMNS)
    table = from_fcc or read_table(path, _COLUMNS, text=text)
    navaids = {"ident", "usagetype", "isocountry"} <= set(map(headers.key, table.header))
    rows = matching_rows(table, source.filter)
    if navaids and not source.defaults.frequencies:
        rows = _with_usable_frequency(table, rows)
    if len(rows) > MAX_TRANSMITTERS:
        raise InputError(
            f"{path} gives {len(rows):,} transmitters; add a filter to keep {MAX_TRANSMITTERS:,}"
            " at most"
        )
    defaults = source.defaults.model_dump(exclude_none=True, exclude={"antenna"})
    if source.defaults.antenna:
        defaults["antenna"] = source.defaults.antenna
    if not {"power", "field_at_1km"} & {*table.columns, *defaults}:
        _log.warning("%s has no power column, so 1 kW is used; set defaults.power", path)
        defaults["power"] = "1 kW"
    if from_fcc and not source.defaults.antenna:
        _warn_of_directional(table, rows)
    return [_transmitter(table, row, defaults, navaids) for row in rows]


def _with_usable_frequency(table: Table, rows: list[int]) -> list[int]:
    """OurAirports lists VHF aids too, and writes −1 for a frequency that is not known."""
    usable = [
        row
        for row in rows
        if table.text("frequency", row)
        and MIN_FREQUENCY <= table.number("frequency", row) <= MAX_FREQUENCY
    ]
    reason = "no frequency from 10 kHz to 30 MHz"
    if not usable:
        raise InputError(f"the chosen rows of {table.path} have {reason}; set defaults.frequencies")
    if len(usable) < len(rows):
        _log.warning("%s: left out %d rows with %s", table.path, len(rows) - len(usable), reason)
    return usable


def _warn_of_directional(table: Table, rows: list[int]) -> None:
    position = table.header.index("directional")
    names = [table.text("name", row) for row in rows if table.rows[row][position] == "yes"]
    if names:
        _log.warning(
            "%s holds no patterns, so %d directional stations are taken as omnidirectional: %s;"
            " set defaults.antenna, or filter with directional: no",
            table.path,
            len(names),
            shown(names),
        )


def _transmitter(table: Table, row: int, defaults: dict[str, Any], navaids: bool) -> Transmitter:
    own: dict[str, Any] = {
        column.name: table.text(column.name, row)
        for column in _COLUMNS
        if column.required or table.text(column.name, row)
    }
    if navaids and not own.get("power", "0")[0].isdigit():
        del own["power"]  # LOW, MEDIUM or HIGH: a class of service, which fixes no power
    if navaids and own.get("frequency") == "-1":
        del own["frequency"]
    if own.pop("frequency", None):
        own["frequencies"] = table.parsed(
            "frequency",
            row,
            lambda text: [
                FREQUENCY.dump(table.parse_number("frequency", part))
                for part in split_frequencies(text)
            ],
        )
    for name, quantity in (("power", POWER), ("field_at_1km", FIELD_STRENGTH)):
        if name in own:
            own[name] = quantity.dump(table.number(name, row))
            defaults = {k: v for k, v in defaults.items() if k not in ("power", "field_at_1km")}
    values = defaults | own
    if "frequencies" not in values:
        raise InputError(f"{table.where(row)} has no frequency; set defaults.frequencies")
    if "power" not in values and "field_at_1km" not in values:
        power = shown(table.text("power", row))
        raise InputError(f"{table.where(row)}: power is {power}; set defaults.power, as in 100 W")
    return validated(Transmitter, values, lambda key: f"{table.where(row)}: {key}")
