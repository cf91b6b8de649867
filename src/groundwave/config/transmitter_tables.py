"""Transmitters from a table or a file of points, FCC AM Query text, or OurAirports' navaids.csv."""

import logging
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any, ClassVar, Self

from pydantic import Field, model_validator

from groundwave.config.antennas import Antenna, AntennaChoice
from groundwave.config.filters import filtered_columns, matching_rows
from groundwave.config.licences import Licences, NamedTowers
from groundwave.config.scenarios import with_keys
from groundwave.config.schedules import named_stations
from groundwave.config.section import KeyProblem, Section, validated
from groundwave.config.solver import Range
from groundwave.config.tables import TableFile
from groundwave.config.transmitter_columns import COLUMNS, PURPOSE, TOWER
from groundwave.config.transmitter_powers import (
    Schedule,
    is_input,
    is_of,
    schedules_of,
    strength_in,
)
from groundwave.config.transmitters import (
    EFFICIENCY,
    MAX_TRANSMITTERS,
    Alternative,
    Efficiency,
    Frequencies,
    StationClass,
    Transmitter,
    period_named,
    split_frequencies,
    with_folders,
)
from groundwave.errors import InputError
from groundwave.readers import fcc
from groundwave.readers.tables import headers
from groundwave.readers.tables.headers import Column
from groundwave.readers.tables.reading import MAX_ROWS
from groundwave.readers.tables.table import Table
from groundwave.readers.units import FIELD_STRENGTH, FREQUENCY, LENGTH, POWER, FieldStrength, Power
from groundwave.readers.wording import counted, format_value, nearest
from groundwave.solver.constants import MAX_FREQUENCY, MIN_FREQUENCY

_log = logging.getLogger(__name__)

_STRENGTHS = {"power": POWER, "field_at_1km": FIELD_STRENGTH, "input_power": POWER}
_CLASS = re.compile(r"(?:class)?([abcd])")
_NOT_DIRECTIONAL = re.compile(r"no?|false|0|nd[dnu12]?|nondirectional|omni(directional)?")

_Joiner = Callable[[int, Mapping[str, Any]], dict[str, Any]]  # from a row and its own keys


class Defaults(Section):
    """These values serve the rows of a table that give none of their own."""

    frequencies: Frequencies | None = None
    power: Power | None = None
    field_at_1km: FieldStrength | None = None
    input_power: Power | None = None
    efficiency: Efficiency | None = None
    antenna: AntennaChoice | None = None
    range: Range | None = None
    class_: StationClass | None = Field(default=None, alias="class")


class TransmitterTable(TableFile):
    """A table or a file of points, FCC AM Query text, or OurAirports' navaids.csv."""

    defaults: Defaults = Field(default_factory=Defaults)
    overrides: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """By a row's name or call sign: any of a transmitter's keys, in place of what the row gives."""
    towers: Path | None = None
    """A table with a row for each tower, joined by name; or with antennas, the FCC's own."""
    antennas: Path | None = None
    """The FCC's table of antenna systems, joined to AM Query's rows by application_id."""
    augmentations: Path | None = None
    """The FCC's table of augmentations."""

    misplaced: ClassVar = {
        **TableFile.misplaced,
        **dict.fromkeys(
            (key.rstrip("_") for key in Defaults.model_fields), "put it under defaults"
        ),
    }

    @model_validator(mode="after")
    def _joined_tables_are_whole(self) -> Self:
        for key, needed in (("augmentations", "antennas"), ("antennas", "towers")):
            if getattr(self, key) and not getattr(self, needed):
                raise KeyProblem(needed, f"is missing; the FCC's {key} need its {needed} too")
        return self


def rows_of_call(path: Path, call: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return what `fcc.rows_of_call` does, from the file."""
    table, from_fcc = _read(TransmitterTable(table=path))
    if not from_fcc:
        raise InputError(
            f"{path} is not AM Query's text; save the output that has bars between fields"
        )
    return fcc.rows_of_call(table, call)


def read_transmitters(
    settings: TransmitterTable, before: Sequence[Transmitter] = ()
) -> list[Transmitter]:
    """Return the chosen rows. A filter may measure from one of the transmitters `before` them."""
    table, from_fcc = _read(settings)
    navaids = {"ident", "usagetype", "isocountry"} <= set(map(headers.key, table.header))
    rows = matching_rows(table, settings.filter, before)
    if navaids and not settings.defaults.frequencies:
        rows = _with_usable_frequency(table, rows)
    if len(rows) > MAX_TRANSMITTERS:
        raise InputError(
            f"{table.path} gives {len(rows):,} transmitters; add a filter to keep"
            f" {MAX_TRANSMITTERS:,} at most"
        )
    used = filtered_columns(table, settings.filter) | (
        fcc.used_fields(table) if from_fcc else set()
    )
    table.report(
        f"{counted(len(rows), 'transmitter')}, from {table.size}",
        used,
        *_needs(table, settings.defaults),
        is_known=from_fcc or navaids,
    )
    _warn_of_power(table, settings.defaults)
    defaults = settings.defaults.model_dump(exclude_none=True, exclude={"antenna", "class_"})
    usual = settings.defaults.antenna
    has_pattern = bool(usual and usual.is_directional)
    patterned = _rows_with_pattern(table, rows) if has_pattern else set(rows if usual else ())
    marks = fcc.marks_of_alternatives(table, rows) if from_fcc else {}
    pattern, joined = cache(_pattern), _joiner(settings, table)
    found, lacks_power = [], False
    for row, schedule in ((r, each) for r in rows for each in schedules_of(table, r)):
        antenna = {"antenna": usual} if row in patterned else {}
        values = _values(table, row, schedule, defaults | antenna, navaids, pattern, joined)
        if not _has_strength(values):
            if _has_strength_column(table):
                power = format_value(table.text("power", row))
                cure = "set defaults.power, as in 100 W"
                raise InputError(f"{table.where(row)}: power is {power}; {cure}")
            lacks_power = True
        own = _CLASS.fullmatch(headers.key(table.text("class", row)))
        values["class"] = own[1] if own else settings.defaults.class_ or "unknown"
        values["directional"] = not _NOT_DIRECTIONAL.fullmatch(
            headers.key(table.text("directional", row)) or "no"
        )
        if from_fcc:
            values["station"] = fcc.station_of(table, row)
        if row in marks:
            values["mark"] = marks[row]
        kind = Alternative if row in marks else Transmitter
        found.append(validated(kind, values, partial("{}: {}".format, table.where(row))))
    if lacks_power:
        _log.warning("%s has no power column, so 1 kW is used; set defaults.power", table.path)
    found = _overridden(found, settings.overrides)
    _warn_of_twins(table, found)
    _warn_of_directional(table, found)
    return found


def _joiner(settings: TransmitterTable, table: Table) -> _Joiner:
    """Return what finds a row's antenna, and any licensed power, in the tables that are joined."""
    if not settings.towers:
        return lambda *_: {}
    if not settings.antennas:
        towers = NamedTowers(settings.towers)
        towers.refuse_strangers({table.text("name", row) for row in range(len(table))}, table.path)

        def by_name(_: int, own: Mapping[str, Any]) -> dict[str, Any]:
            antenna = towers.antenna(own["name"], period_named(own.get("period")))
            return {"antenna": antenna} if antenna else {}

        return by_name
    columns = [
        at
        for at, each in enumerate(table.header)
        if headers.key(each) == headers.key(fcc.APPLICATION)
    ]
    if not (columns and any(cells[columns[0]] for cells in table.rows)):
        raise InputError(
            f"{table.path} has no application_id, by which antennas is joined; save AM Query's"
            " text again, or leave out antennas and give towers a column name"
        )
    licences = Licences(settings.antennas, settings.towers, settings.augmentations)

    def by_application(row: int, own: Mapping[str, Any]) -> dict[str, Any]:
        if "frequencies" not in own:
            return {}
        period = period_named(own.get("period"))
        return licences.keys_for(table.rows[row][columns[0]], period, own["frequencies"][0])

    return by_application


def _overridden(
    sites: list[Transmitter], overrides: Mapping[str, dict[str, Any]]
) -> list[Transmitter]:
    if not overrides:
        return sites
    listed = with_folders(sites)  # as users know them, with any mark in the name
    for name, change in overrides.items():
        key = f"overrides.{name}"
        if not (named := {each.folder for each in named_stations(name, listed)}):
            raise InputError(f"{key} is no chosen row; {nearest(name, [s.name for s in listed])}")
        pairs = zip(sites, listed, strict=True)
        sites = [
            with_keys(own, change, key) if each.folder in named else own for own, each in pairs
        ]
    return sites


def _needs(table: Table, defaults: Defaults) -> tuple[list[str], list[Column]]:
    """Return the columns that would change nothing, and those for which a default stands."""
    is_fed = "input_power" in table or bool(defaults.input_power) or is_input(table)
    has_height = bool(defaults.antenna and defaults.antenna.has_heights)
    matters = {
        "rotation": "antenna" in table or defaults.antenna,
        "efficiency": is_fed or "power" in table,
        "tower_height": is_fed or has_height,
    }
    lacks_strength = not _has_strength_column(table)
    falls_back = {
        "power": lacks_strength,
        "field_at_1km": lacks_strength,
        "frequency": defaults.frequencies,
        "efficiency": is_fed and defaults.efficiency,
        "tower_height": has_height,
    }
    unneeded = [name for name, does in matters.items() if not does]
    return unneeded, [each for each in COLUMNS if falls_back.get(each.name)]


def _read(settings: TransmitterTable) -> tuple[Table, bool]:
    """Return the table, and whether it is the FCC's."""
    if (points := settings.points(COLUMNS, PURPOSE, MAX_ROWS)) is not None:
        return points, False
    source = settings.source()
    from_fcc = fcc.am_query_table(source, COLUMNS)
    return from_fcc or settings.rows(source, [COLUMNS], PURPOSE, MAX_ROWS), bool(from_fcc)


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


def _rows_with_pattern(table: Table, rows: list[int]) -> set[int]:
    """Return the rows that take defaults.antenna: all but those said not to be directional."""
    cells = {row: headers.key(table.text("directional", row)) for row in rows}
    found = {row for row, cell in cells.items() if not _NOT_DIRECTIONAL.fullmatch(cell)}
    if not found:
        _log.warning(
            "%s: no chosen row is directional, so defaults.antenna is not used", table.path
        )
    return found


def _warn_of_power(table: Table, defaults: Defaults) -> None:
    has_power = any(name in table for name in ("input_power", "power", "night_power"))
    if "efficiency" in table and not (defaults.input_power or has_power):
        heading = format_value(table.heading("efficiency"))
        _log.warning("%s: the column %s is not read; add input_power", table.path, heading)
    if is_of(table, "power", "erp"):
        _log.warning(
            "%s: %s is read as radiated by a short monopole, as is usual at LF and MF; head it emrp"
            " if that is right, or multiply it by 0.547 if it is over a half-wave dipole",
            table.path,
            format_value(table.heading("power")),
        )


def _warn_of_twins(table: Table, transmitters: list[Transmitter]) -> None:
    signals = Counter(
        (each.name, round(each.latitude, 2), round(each.longitude, 2), each.period, frequency)
        for each in transmitters
        for frequency in each.frequencies
        if not each.station
    )
    if names := list(dict.fromkeys(key[0] for key, count in signals.items() if count > 1)):
        _log.warning(
            "%s repeats %s on one site and frequency, so each interferes with its twin; filter one"
            " out, or add a column period of day and night",
            table.path,
            format_value(names),
        )


def _warn_of_directional(table: Table, transmitters: list[Transmitter]) -> None:
    if names := [each.name for each in transmitters if each.lacks_pattern]:
        _log.warning(
            "%s holds no patterns, so %d directional stations are taken as omnidirectional: %s;"
            " give towers, give defaults.antenna a pattern or omnidirectional, or filter"
            " with directional: no",
            table.path,
            len(names),
            format_value(names),
        )


def _has_strength_column(table: Table) -> bool:
    return any(name in table for name in (*_STRENGTHS, "night_power"))


def _has_strength(values: dict[str, Any]) -> bool:
    antenna = values.get("antenna")
    return bool(set(_STRENGTHS) & set(values) or (antenna and antenna.strength_of_fields()))


def _says_loss(antenna: Antenna | None) -> bool:
    return bool(antenna and (antenna.has_heights or antenna.k))


def _pattern(cell: str) -> Antenna:
    antenna = validated(Defaults, {"antenna": cell}).antenna
    assert antenna
    return antenna


def _with_height(table: Table, row: int, antenna: Antenna | None) -> Antenna:
    unit = TOWER.unit_of(table.text("tower_height", row)) or table.units["tower_height"]
    height = f"{table.number('tower_height', row)!r} {'deg' if unit == 'deg' else 'm'}"
    shape = validated(Antenna, {"height": height}, partial("{}: tower_{}".format, table.where(row)))
    return antenna.model_copy(update={"height": shape.height}) if antenna else shape


def _values(
    table: Table,
    row: int,
    schedule: Schedule,
    defaults: dict[str, Any],
    navaids: bool,
    pattern: Callable[[str], Antenna],
    joined: _Joiner,
) -> dict[str, Any]:
    """Return one row, with its defaults, as a transmitter would be written in the configuration."""
    own: dict[str, Any] = {
        column.name: table.text(column.name, row)
        for column in COLUMNS
        if column.required or table.text(column.name, row)
    }
    powers = {name: own.pop(name, "") for name in ("power", "night_power", "critical_hours_power")}
    own |= {"power": powers[schedule.column]} if powers[schedule.column] else {}
    own |= {"period": schedule.period} if schedule.period else {}
    if schedule.is_one_of_several:
        own["name"] += f" {schedule.period}"
        own |= (
            {"folder": f"{own['folder']}_{schedule.period.split()[0]}"} if "folder" in own else {}
        )
    if navaids and not own.get("power", "0")[0].isdigit():
        del own["power"]  # LOW, MEDIUM or HIGH: a class of service, which fixes no power
    if navaids and own.get("frequency") == "-1":
        del own["frequency"]
    if schedule.column in table.guessed and "field_at_1km" in own:
        if schedule.is_one_of_several:
            raise InputError(
                f"{table.where(row)} has one field at 1 km, but a power for each period; give each"
                " period its own row, or remove the field"
            )
        own.pop("power", None)
    if own.pop("frequency", None):
        own["frequencies"] = table.parsed(
            "frequency",
            row,
            lambda text: [
                FREQUENCY.dump(table.parse_number("frequency", part))
                for part in split_frequencies(text)
            ],
        )
    strengths = {
        name: _STRENGTHS[name].dump(table.number(name, row))
        for name in ("field_at_1km", "input_power")
        if own.pop(name, None)
    }
    if own.pop("power", None):
        has_efficiency = "efficiency" in own or "efficiency" in defaults
        strengths |= strength_in(table, schedule.column, row, has_efficiency)
    if {"power", "field_at_1km"} & set(strengths):
        strengths.pop("input_power", None)  # what is radiated is known, and says more
    if strengths:
        defaults = {k: v for k, v in defaults.items() if k not in _STRENGTHS} | strengths
    if "range" in own:
        own["range"] = LENGTH.dump(table.number("range", row))
    if "antenna" in own:
        try:
            own["antenna"] = pattern(own["antenna"])
        except InputError as error:
            raise InputError(f"{table.where(row)}: {error}") from None
    values = defaults | own
    values |= (found := joined(row, values))
    if "power" in found:
        values = {
            key: each for key, each in values.items() if key == "power" or key not in _STRENGTHS
        }
        strengths = {}
    if values.pop("tower_height", None) and not (found and found["antenna"].has_heights):
        values["antenna"] = _with_height(table, row, values.get("antenna"))
    if "input_power" not in values:
        values.pop("efficiency", None)
    elif "efficiency" in own:
        values["efficiency"] = EFFICIENCY.dump(table.number("efficiency", row))
    antenna = values.get("antenna")
    if "input_power" in strengths and not ("efficiency" in values or _says_loss(antenna)):
        heading = table.heading(
            "input_power" if table.text("input_power", row) else schedule.column
        )
        raise InputError(
            f"{table.where(row)}: {format_value(heading)} is input power, of which a short antenna"
            " may radiate a tenth; add a column efficiency or tower_height, or set"
            " defaults.efficiency or defaults.antenna.height. If it is what is radiated, head it"
            " 'radiated power'"
        )
    if values.pop("rotation", None) and "antenna" in values:
        turn = table.number("rotation", row) % 360
        values["antenna"] = values["antenna"].model_copy(update={"rotation": turn})
    if "frequencies" not in values:
        raise InputError(f"{table.where(row)} has no frequency; set defaults.frequencies")
    return values
