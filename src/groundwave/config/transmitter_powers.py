"""What the header of a table's power says of it: which power it is, and for which period."""

import re
from typing import Any, NamedTuple

from groundwave.config.transmitters import PERIODS
from groundwave.errors import InputError
from groundwave.readers.tables import headers
from groundwave.readers.tables.table import Table
from groundwave.readers.units import POWER
from groundwave.readers.wording import format_value

_MONOPOLE_DIRECTIVITY = 3.0
_OF_A_PERIOD = {"day": "power", "night": "night_power", "critical hours": "critical_hours_power"}
_RADIATED = r"radiated|e[im]?rp(?!ower|wr)"
_FED = r"transmit|tx|^rf|rfp|tpo(?!w)|input|outputp|poweroutput"
_OFF_THE_AIR = re.compile(r"[-–—]*|0+([.,]0*)? ?[a-z]*|n/?a|none|off", re.IGNORECASE)


class Schedule(NamedTuple):
    """One transmitter that a row stands for."""

    column: str  # of its power
    period: str = ""  # if the column says
    is_one_of_several: bool = False


def schedules_of(table: Table, row: int) -> list[Schedule]:
    """Return a schedule for each period that has a power in a row, or else one for all."""
    columns = {period: name for period, name in _OF_A_PERIOD.items() if name in table}
    if not set(columns) - {"day"} and "day" not in _heading(table, "power"):
        return [Schedule("power")]
    said = table.text("period", row).lower()
    if own := next((each for each in _OF_A_PERIOD if re.fullmatch(PERIODS[each], said)), None):
        if own not in columns and own != "critical hours":
            raise InputError(f"{table.where(row)} is for the {own}, but has no power for it")
        return [Schedule(columns.get(own, "power"), own)]
    on = {
        p: name for p, name in columns.items() if not _OFF_THE_AIR.fullmatch(table.text(name, row))
    }
    found = [Schedule(name, period, len(on) > 1) for period, name in on.items()]
    return found or [Schedule("power")]


def strength_in(table: Table, column: str, row: int, has_efficiency: bool) -> dict[str, Any]:
    """Return the key and the value that a row's power has in a transmitter."""
    heading = _heading(table, column)
    is_radiated = bool(re.search(_RADIATED, heading))
    watts = table.number(column, row) / (
        _MONOPOLE_DIRECTIVITY if is_of(table, column, "eirp") else 1
    )
    if is_input(table, column):
        return {"input_power": POWER.dump(watts)}
    if has_efficiency and not is_radiated and "input_power" not in table:
        raise InputError(
            f"{table.where(row)} has an efficiency, but {format_value(table.heading(column))} does"
            " not say which power it is; head it 'transmitter power' or 'radiated power'"
        )
    return {"power": POWER.dump(watts)}


def is_input(table: Table, column: str = "power") -> bool:
    """Say whether the header of a power calls it that which is fed to the antenna."""
    heading = _heading(table, column)
    return bool(re.search(_FED, heading) and not re.search(_RADIATED, heading))


def is_of(table: Table, column: str, kind: str) -> bool:
    """Say whether the header of a power calls it erp, or eirp."""
    heading = " ".join(headers.words(table.meaning(column)))
    return bool(re.search(rf"(\b|day|time|night|nominal){kind}", heading.lower()))


def _heading(table: Table, column: str) -> str:
    return headers.key(table.meaning(column))
