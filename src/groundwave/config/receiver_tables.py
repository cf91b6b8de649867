"""Named points, from the configuration and from tables."""

import logging
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from groundwave.config.filters import filtered_columns, matching_rows
from groundwave.config.receivers import (
    RadialReceiver,
    Receiver,
    ReceiverEntry,
    ReceiverTable,
    Route,
    RoutePoint,
)
from groundwave.config.routes import points_along
from groundwave.config.schedules import named_stations
from groundwave.config.section import validated
from groundwave.config.transmitters import Transmitter
from groundwave.errors import InputError
from groundwave.physics.loran import LORAN_FREQUENCY
from groundwave.readers.tables.datums import DATUM
from groundwave.readers.tables.headers import Column, words
from groundwave.readers.tables.layout import MissingColumnError
from groundwave.readers.tables.reading import Purpose
from groundwave.readers.tables.table import Table
from groundwave.readers.text import user_path
from groundwave.readers.units import (
    ANGLE,
    DELAY,
    FIELD_STRENGTH,
    FREQUENCY,
    LENGTH,
    TIME_DIFFERENCE,
    format_frequency,
    format_length,
)
from groundwave.readers.wording import counted, format_value, nearest

_log = logging.getLogger(__name__)

MAX_RECEIVERS = 100_000
MAX_PATHS = 1_000_000  # receivers times every transmitter's frequencies
_TALLEST_MAST = 30.0  # m; few measurements are made from higher
_BAD_ROWS_NAMED = 20
_DRIFT, _DRIFT_SHARE = 25.0, 5e-5  # Hz, and of the carrier

_PAIR = ("master", "secondary")
_NAME = Column("name", ("receiver", "receiver name", "point", "site", "location", "id"))
_POSITION = (
    Column("latitude", quantity=ANGLE, required=True),
    Column("longitude", quantity=ANGLE, required=True),
)
_RADIAL = (
    Column(
        "azimuth",
        ("bearing", "radial", "az", "true bearing", "radial azimuth"),
        ANGLE,
        required=True,
        qualifiers=("true", "t", "from", "tx", "transmitter", "north"),
    ),
    Column(
        "distance",
        ("dist", "range"),
        LENGTH,
        required=True,
        qualifiers=("from", "tx", "transmitter"),
    ),
)
_RECEPTION = (
    Column(
        "height",
        ("rx height", "antenna height"),
        LENGTH,
        qualifiers=("agl", "above", "ground"),
        vocabulary="receiver rx antenna ant mast height ht altitude alt agl above ground level in",
        preferred=("agl|above ground", "(receiver|rx|ant|mast).*(height|ht)"),
        hints=r"\b(agl|mast|ht)\b|height",
    ),
    Column(
        "measured",
        ("measured field strength", "measured field", "measurement", "field strength", "field"),
        FIELD_STRENGTH,
        vocabulary="measured meas observed obs received rx electric e signal sig field strength"
        " level reading value fs fi intensity mean median average avg rms"
        " quasi peak pk qp max in",
        preferred=(r"^(?!.*(peak|pk|qp|max))", ""),
        hints=r"meas|signal|field|strength|\b(level|reading|rssi|fs|db[a-zμ]*)\b",
        unit_tells=True,
        cure="if it is the measurement, give it as a field strength under 'measured (dBuV/m)'",
        has_default=False,
    ),
    Column(
        "measured_asf",
        quantity=DELAY,
        only_guessed=True,
        vocabulary="measured meas observed obs asf additional secondary factor in",
        preferred=("(meas|obs).*(asf|additional)|asf.*(meas|obs)", "asf|additional"),
        hints=r"\basf\b(?! resid)",
        cure="if it is a measured ASF, head it as in 'measured ASF (us)'",
        has_default=False,
    ),
    Column(
        "measured_td",
        quantity=TIME_DIFFERENCE,
        only_guessed=True,
        vocabulary="measured meas observed obs loran td time difference in",
        preferred=(r"(meas|obs).*(\btd\b|time diff)", r"\btd\b|time diff"),
        hints=r"\btd\b|time diff",
        cure="if it is a Loran time difference, head it as in 'measured TD (us)'",
        has_default=False,
    ),
    *(
        Column(name, only_guessed=True, vocabulary=f"{name} station", preferred=(name,), fits=".*")
        for name in _PAIR
    ),
    Column(
        "transmitter", ("tx",), hints=r"\b(call|callsign|station|beacon|transmitter|tx)\b(?! l)"
    ),
    Column(
        "frequency",
        ("freq",),
        FREQUENCY,
        vocabulary="frequency freq f channel carrier tuned measured rx tx in",
        hints="freq|channel",
        unit_tells=True,
    ),
)
_PURPOSE = Purpose("rx")
_ALTITUDE = re.compile(r"\balt(itude)?\b", re.IGNORECASE)


def read_receivers(
    entries: Sequence[ReceiverEntry], transmitters: Sequence[Transmitter] = ()
) -> tuple[Receiver, ...]:
    """Return every receiver, in order, by its latitude and longitude.

    Given the transmitters, each measurement comes back with the folder of its transmitter and its
    frequency filled in.
    """
    receivers: list[Receiver] = []
    for index, entry in enumerate(entries):
        if isinstance(entry, Path | ReceiverTable):
            receivers += _from_table(as_table(entry), transmitters)
        elif isinstance(entry, Route):
            receivers += points_along(entry, MAX_RECEIVERS)
        else:
            try:
                receivers.append(_settled(entry, transmitters))
            except InputError as error:
                raise InputError(f"receivers[{index}]: {error}") from None
            _warn_of_altitudes(f"receivers[{index}]", receivers[-1:], "remove its height")
        if len(receivers) > MAX_RECEIVERS:
            raise InputError(f"receivers has more than the limit of {MAX_RECEIVERS:,}")
    starts = Counter(p.route for p in receivers if isinstance(p, RoutePoint) and not p.chainage)
    if twice := next((name for name, count in starts.items() if count > 1), None):
        raise InputError(f"two files each have a route named {format_value(twice)}; rename one")
    paths = len(receivers) * sum(len(each.frequencies) for each in transmitters)
    if paths > MAX_PATHS:
        raise InputError(
            f"the receivers need {paths:,} paths, and the limit is {MAX_PATHS:,}; split the study"
        )
    return tuple(receivers)


def still_measured(receivers: Sequence[Receiver], sites: Sequence[Transmitter]) -> list[Receiver]:
    """Return the receivers without their measurements of signals that these do not send."""
    signals = {(site.folder, frequency) for site in sites for frequency in site.frequencies}
    nothing = dict.fromkeys(("measured", "measured_asf"))
    return [
        each if (each.transmitter, each.frequency) in signals else each.model_copy(update=nothing)
        for each in receivers
    ]


def measured_unit(receivers: Sequence[Receiver]) -> str:
    """Return the unit in which most of the measurements were typed."""
    units = Counter(each._measured_unit for each in receivers if each.measured)
    return max(units, key=units.__getitem__, default=None) or "dBuV/m"


def as_table(entry: Path | ReceiverTable) -> ReceiverTable:
    return ReceiverTable(table=entry) if isinstance(entry, Path) else entry


def _from_table(settings: ReceiverTable, transmitters: Sequence[Transmitter]) -> list[Receiver]:
    """Read the chosen rows. A bad row costs only itself, unless so many show a misreading."""
    table = _read(settings)
    rows = matching_rows(table, settings.filter, transmitters)
    defaults = settings.defaults.model_dump(exclude_none=True)
    if "measured_td" in table and not all(name in table for name in _PAIR):
        _log.warning("%s: its time differences are not read; add master and secondary", table.path)
    receivers, problems = [], []
    for row in rows:
        try:
            receivers.append(_from_row(table, row, defaults, transmitters))
        except InputError as error:
            name = table.text("name", row)
            problems.append((str(error), format_value(name) if name else "the row"))
    if len(problems) >= len(receivers):
        raise InputError(problems[0][0])
    for problem, name in problems[:_BAD_ROWS_NAMED]:
        _log.warning("%s (%s is left out)", problem, name)
    for problem, _ in problems[_BAD_ROWS_NAMED:]:
        _log.debug("%s", problem)
    if (more := len(problems) - _BAD_ROWS_NAMED) > 0:
        _log.warning(
            "%s: %s left out; a run's log lists them", table.path, counted(more, "more row")
        )

    measurements = sum(each.is_measured for each in receivers)
    table.report(
        f"{counted(len(receivers), 'receiver')} with {counted(measurements, 'measurement')},"
        f" from {table.size}",
        filtered_columns(table, settings.filter),
        () if measurements else ("transmitter", "frequency"),
    )
    if "height" in table:
        heading = table.heading("height")
        if not {"agl", "ground"} & set(words(table.meaning("height").lower())):
            cure = (
                f"rename {format_value(heading)} to altitude, or to 'height (m AGL)' if it is right"
            )
            _warn_of_altitudes(table.path, receivers, cure)
    elif not measurements and "height" not in defaults:  # so it may be a flight
        altitudes = (each for each in table.understood if _ALTITUDE.search(" ".join(words(each))))
        if heading := next(altitudes, ""):
            name = format_value(heading)
            raise InputError(
                f"{table.path}: the column {name} is not read; if it is above the ground, add"
                f" columns: {{height: {name}}}; for solver.rx_height, add ignore: [{name}]"
            )
    return receivers


def _read(settings: ReceiverTable) -> Table:
    by_position, by_radial = ((_NAME, *place, *_RECEPTION) for place in (_POSITION, _RADIAL))
    if (points := settings.points(by_position, _PURPOSE, MAX_RECEIVERS)) is not None:
        return points
    try:
        return settings.rows(settings.source(), [by_position, by_radial], _PURPOSE, MAX_RECEIVERS)
    except MissingColumnError as error:
        raise InputError(f"{error}; or give azimuth and distance") from None


def _from_row(
    table: Table, row: int, defaults: dict[str, Any], transmitters: Sequence[Transmitter]
) -> Receiver:
    data: dict[str, Any] = {"name": f"point {row + 1}"} | defaults
    for name, column in (each for each in table.columns.items() if each[1] is not DATUM):
        text = table.text(name, row)
        if column in _POSITION or (text and not column.quantity):
            data[name] = text
        elif column.quantity and (text or column.required):
            data[name] = column.quantity.dump(table.number(name, row))
    if not ("measured_td" in data and all(name in table for name in _PAIR)):
        data = {key: value for key, value in data.items() if key not in ("measured_td", *_PAIR)}
    try:
        given = validated(Receiver, data) if "latitude" in data else validated(RadialReceiver, data)
        if given.measured:
            typed = FIELD_STRENGTH.unit_of(table.text("measured", row))
            given._measured_unit = typed or table.units["measured"]
        return _settled(given, transmitters)
    except InputError as error:
        raise InputError(f"{table.where(row)}: {error}") from None


def _warn_of_altitudes(where: str, receivers: Sequence[Receiver], cure: str) -> None:
    high = [each for each in receivers if each.measured and each.height_or(0) > _TALLEST_MAST]
    if high:
        _log.warning(
            "%s: %s%s is taken to be measured %s above the ground; if that height is a GPS"
            " altitude, %s",
            where,
            format_value(high[0].name),
            f" (like {len(high) - 1:,} more)" if len(high) > 1 else "",
            format_length(round(high[0].height_or(0), 1)),
            cure,
        )


def _settled(given: Receiver | RadialReceiver, transmitters: Sequence[Transmitter]) -> Receiver:
    receiver = given if isinstance(given, Receiver) else _at_end_of_radial(given, transmitters)
    if transmitters and receiver.measured_td is not None:
        receiver = _with_pair(receiver, transmitters)
    return (
        _with_signal(receiver, transmitters) if transmitters and receiver.has_reading else receiver
    )


def _at_end_of_radial(given: RadialReceiver, transmitters: Sequence[Transmitter]) -> Receiver:
    from pyproj import Geod

    candidates = _named(given.transmitter, transmitters)
    on_frequency = [
        each for each in candidates if any(_is_tuned(given.frequency, f) for f in each.frequencies)
    ]
    sites = {(each.longitude, each.latitude) for each in on_frequency or candidates}
    if len(sites) != 1:
        folders = format_value([each.folder for each in candidates])
        raise InputError(f"azimuth and distance could start at {folders}; give its transmitter")
    longitude, latitude, _ = Geod(ellps="WGS84").fwd(*sites.pop(), given.azimuth, given.distance)
    shared = {key: value for key, value in given if key in Receiver.model_fields}
    receiver = Receiver.model_construct(latitude=latitude, longitude=longitude, **shared)
    receiver._measured_unit = given._measured_unit
    return receiver


def _is_tuned(logged: float | None, carrier: float) -> bool:
    """A meter logs the carrier as it finds it, which may be some hertz off its channel."""
    return logged is not None and abs(logged - carrier) <= max(_DRIFT, _DRIFT_SHARE * carrier)


def _named(
    name: str | None, transmitters: Sequence[Transmitter], key: str = "transmitter"
) -> Sequence[Transmitter]:
    """Return the transmitters with this name or else this folder, or all if there is no name."""
    if name is None:
        return transmitters
    if not (found := named_stations(name, transmitters)):
        cure = nearest(name, [each.name for each in transmitters])
        raise InputError(f"{key} is {format_value(name)}; {cure}")
    return found


def _with_pair(receiver: Receiver, transmitters: Sequence[Transmitter]) -> Receiver:
    """Return it with the folders of its master and its secondary."""
    folders = {}
    for key in _PAIR:
        found = _named(name := getattr(receiver, key), transmitters, key)
        found = [each for each in found if LORAN_FREQUENCY in each.frequencies]
        if len({each.place for each in found}) != 1:
            raise InputError(f"{key} is {format_value(name)}; name one station at 100 kHz")
        folders[key] = found[0].folder
    if len(set(folders.values())) == 1:
        raise InputError("master and secondary are the same station; give two")
    return receiver.model_copy(update=folders)


def _with_signal(receiver: Receiver, transmitters: Sequence[Transmitter]) -> Receiver:
    candidates = _named(receiver.transmitter, transmitters)
    signals = [(each, frequency) for each in candidates for frequency in each.frequencies]
    matching = [signal for signal in signals if receiver.frequency in (None, signal[1])] or [
        signal for signal in signals if _is_tuned(receiver.frequency, signal[1])
    ]
    if receiver.frequency and not matching:
        used = ", ".join(map(format_frequency, sorted({frequency for _, frequency in signals})))
        raise InputError(f"frequency is {format_frequency(receiver.frequency)}; give one of {used}")
    folders = list(dict.fromkeys(each.folder for each, _ in matching))
    if len(folders) > 1:
        raise InputError(
            f"the measurement could be of {format_value(folders)}; give its transmitter"
        )
    if len(matching) > 1:
        name = matching[0][0].name
        raise InputError(f"{name} has several frequencies; give the measured frequency")
    return receiver.model_copy(update={"transmitter": folders[0], "frequency": matching[0][1]})


def table_files(entries: Sequence[ReceiverEntry]) -> list[Path]:
    """List the files that these entries read their receivers from."""
    tables = (each for each in entries if isinstance(each, Path | ReceiverTable))
    routes = [user_path(each.route) for each in entries if isinstance(each, Route)]
    return [user_path(as_table(each).table) for each in tables] + routes
