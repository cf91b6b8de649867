"""The antennas of a table's transmitters, from a table of towers or from the FCC's database."""

import logging
import math
from functools import partial
from pathlib import Path

from groundwave.config.antennas import Antenna
from groundwave.config.schedules import without_period
from groundwave.config.section import validated
from groundwave.config.tower_tables import Keys, antenna_of, read_joined, read_towers, rows_by
from groundwave.config.transmitters import period_named
from groundwave.errors import InputError
from groundwave.physics.antennas import monopole_field
from groundwave.physics.towers import LOSS
from groundwave.readers.tables.headers import Column
from groundwave.readers.tables.table import Table
from groundwave.readers.units import ANGLE, FIELD_STRENGTH, FREQUENCY, POWER
from groundwave.readers.wording import format_value

_log = logging.getLogger(__name__)

_NAME = Column("name", ("station", "transmitter", "call sign", "call"), required=True)
_SYSTEM = Column("ant_sys_id", required=True)
_SYSTEMS = (
    _SYSTEM,
    *(Column(n, required=True) for n in ("application_id", "hours_operation", "rms_theoretical")),
    Column("power", ("power kw",), required=True),
    *map(Column, ("q_factor", "q_factor_custom_ind", "eng_record_type")),
)
_AUGMENTATIONS = (
    _SYSTEM,
    *(Column(name, quantity=ANGLE, required=True) for name in ("azimuth", "span")),
    Column("radiation_aug", required=True),
)
_HOURS = {"day": "DU", "night": "NU", "critical hours": "CU", None: "U", "unlimited": "U"}
_LIKELY_GAIN = 1.5  # times, by which a licence's RMS may differ from that which its towers give


class NamedTowers:
    """A table of towers that is joined to the transmitters by name."""

    def __init__(self, path: Path) -> None:
        table = self._table = read_towers(path, _NAME, Column("period"))
        self._rows = rows_by(
            table,
            lambda row: (
                table.text("name", row).casefold(),
                period_named(table.text("period", row)),
            ),
        )

    def antenna(self, name: str, period: str | None) -> Antenna | None:
        """Return that of a transmitter. Towers with no period serve at all hours."""
        names = name.casefold(), without_period(name).casefold()
        period = period or names[0].removeprefix(names[1]).strip(" _-()")
        keys = ((own, when) for own in names for when in (period, "", "unlimited"))
        if not (rows := next(filter(None, map(self._rows.get, keys)), None)):
            return None
        return _validated(self._table, rows[0], antenna_of(self._table, rows))

    def refuse_strangers(self, names: set[str], source: str) -> None:
        """A misspelt name would leave an array short of a tower, and so is never passed over."""
        known = {each.casefold() for name in names for each in (name, without_period(name))}
        for (name, _), rows in self._rows.items():
            if not {name, without_period(name)} & known:
                typed = format_value(self._table.text("name", rows[0]))
                raise InputError(
                    f"{self._table.where(rows[0])} is a tower of {typed}, which is not in {source};"
                    " correct the name, or remove the row"
                )


class Licences:
    """The FCC's tables of antenna systems, of their towers and of their augmentations."""

    def __init__(self, antennas: Path, towers: Path, augmentations: Path | None) -> None:
        systems = self._systems = read_joined(antennas, _SYSTEMS)
        self._by_application = rows_by(systems, partial(systems.text, "application_id"))
        self._towers = read_towers(towers, _SYSTEM)
        self._towers_of = rows_by(self._towers, partial(self._towers.text, _SYSTEM.name))
        self._rises = read_joined(augmentations, _AUGMENTATIONS) if augmentations else None
        self._rises_of = (
            rows_by(own, partial(own.text, _SYSTEM.name)) if (own := self._rises) else {}
        )

    def keys_for(self, application: str, period: str | None, frequency: str) -> Keys:
        """Return a transmitter's `power` and `antenna`, or nothing if its licence is not there."""
        systems, row = self._systems, self._system_of(application, period)
        if row is None or not (towers := self._towers_of.get(systems.text(_SYSTEM.name, row))):
            return {}
        kilowatts, rms = (systems.number(name, row) for name in ("power", "rms_theoretical"))
        if min(kilowatts, rms) <= 0:
            raise InputError(f"{systems.where(row)} lacks its power or its rms_theoretical")
        keys = antenna_of(self._towers, towers)
        if "towers" in keys:
            keys |= self._standard_pattern(row)
        antenna = _validated(self._towers, towers[0], keys)
        array, watts = antenna.array(FREQUENCY.parse(frequency)), 1e3 * kilowatts
        expected, field = array.constant(watts, LOSS) * array.rms(), rms / 1e3
        if not antenna.towers:  # its RMS is mostly, but not always, that for 1 kW
            either = field * math.sqrt(kilowatts), field
            field = min(either, key=lambda each: abs(math.log(each / expected)))
        if abs(math.log(field / expected)) > math.log(_LIKELY_GAIN):
            _log.warning(
                "%s: an RMS of %g mV/m is far from the %.0f that such towers give; check its unit",
                *(systems.where(row), rms, 1e3 * expected),
            )
        if not antenna.has_vertical_part:
            return {
                "power": POWER.dump(watts * (field / monopole_field(watts)) ** 2),
                "antenna": antenna,
            }
        sized = antenna.model_copy(update={"k": field / array.rms()})
        return {"power": POWER.dump(watts), "antenna": sized}

    def _system_of(self, application: str, period: str | None) -> int | None:
        text = self._systems.text
        own = self._by_application.get(application, ())
        current = [row for row in own if text("eng_record_type", row).upper() in ("C", "")]
        for letter in _HOURS[period]:
            rows = [row for row in current if text("hours_operation", row).upper() == letter]
            if len({text(_SYSTEM.name, row) for row in rows}) > 1:
                raise InputError(
                    f"{self._systems.where(rows[-1])} is a second current antenna for application"
                    f" {application} in the same hours; keep one"
                )
            if rows:
                return rows[0]
        return None

    def _standard_pattern(self, row: int) -> Keys:
        systems, keys = self._systems, Keys()
        is_custom = systems.text("q_factor_custom_ind", row).upper() not in ("", "N", "0")
        if is_custom and systems.text("q_factor", row):
            keys["q"] = FIELD_STRENGTH.dump(systems.number("q_factor", row) / 1e3)
        if rises := self._rises:
            keys["augmentations"] = [
                {name: rises.number(name, each) for name in ("azimuth", "span")}
                | {"field": FIELD_STRENGTH.dump(rises.number("radiation_aug", each) / 1e3)}
                for each in self._rises_of.get(systems.text(_SYSTEM.name, row), ())
            ]
        return keys


def _validated(table: Table, row: int, keys: Keys) -> Antenna:
    try:
        return validated(Antenna, keys)
    except InputError as error:
        raise InputError(f"{table.where(row)}: {error}") from None
