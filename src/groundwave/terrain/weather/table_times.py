"""The time of each row of a table, from however many columns it is spread over."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import partial
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from groundwave.errors import InputError
from groundwave.readers.dates import year_first
from groundwave.readers.tables import headers
from groundwave.readers.tables.layout import split_rows
from groundwave.readers.tables.naming import PASSED_OVER
from groundwave.readers.tables.table import Table
from groundwave.readers.wording import format_value, parsed

# The parts of a time, by the pattern of a header's letters and digits.
_PARTS = {
    "time": r"(valid|date|obs(ervation)?)?time(stamp|ofday)?|hhmm|utc",
    "date": r"date|yyyymmdd(hh(mm)?)?",
    "year": r"year|yr|yyyy",
    "month": r"month|mon?",
    "day": r"day|dy|dd",
    "hour": r"hour(ofday)?|hr|hh",
    "minute": r"minute|mi?n",
    "zone": r"(time)?zone|tz|(utc|tz)?offset(h(ours)?|s(ec(onds)?)?|min(utes)?)?",
}
_ZONE_IN_HEADER = re.compile(
    r"(?:utc|gmt)(?: ?[-+−] ?\d\d?(?::?\d\d)?)?|[-+−]\d\d:?\d\d|[a-z]+/(?!time|mm|dd)[a-z_]{3,}"
    r"|(?<![a-z])(?:local|lst|[a-z]{1,2}[sde]t)(?![a-z])(?<!test)(?<!last)(?<!set)",
    re.IGNORECASE,
)
_FORMAT_IN_HEADER = re.compile(r"[(\[][^)\]]*(iso|yy|hh)[^)\]]*[)\]]|\bin\b", re.IGNORECASE)
_OFFSET = re.compile(r"(?:utc|gmt|z)? ?(?:([-+−]?) ?(\d\d?)(?::?(\d\d)|([.,]\d\d?))?)?", re.I)
_MOMENT = re.compile(
    r"(\d{4})(?:[-/.](\d\d?)[-/.](\d\d?)|(\d\d)(\d\d))"
    r"(?:[ T_]*(\d\d?)(?::?(\d\d)(?::?(\d\d)(?:[.,]\d+)?)?)?)?(?: ?([ap])\.?m\.?)? *(\D.*)?",
    re.IGNORECASE,
)
_HINT = re.compile(r"\b(hours?|hrs?|time|zone|tz|offset|utc|gmt)\b")
_HOURS = set(map(str, range(1, 25)))
_OF_WEATHER = re.compile(r"wind|speed|sal|temp|sst|ice|thick|cond|sigma|factor|rain|id$", re.I)
_SECONDS_IN = {r"s(ec(onds)?)?$": 1, r"min(utes)?$": 60}


class Clock:
    def __init__(self, table: Table, named: Mapping[str, str]) -> None:
        """`named` has the file's header for any of our names, which may say their zone."""
        self._table, self._zone = table, _zone_above(table)
        self.positions: dict[str, int] = {}
        self._said: dict[str, str] = {}  # the zone in the header of a part
        ours = {headers.key(theirs): name for name, theirs in named.items() if is_of_time(name)}
        values = {at for name, at in table.positions.items() if not is_of_time(name)}
        for at, heading in sorted(enumerate(table.header), key=partial(_rank, ours)):
            if at not in values and heading and table.understood[at] != PASSED_OVER:
                self._take(at, heading, ours.pop(headers.key(heading), heading))
        if name := next(iter(ours.values()), None):
            raise InputError(f"{table.path} has no column {format_value(named[name])} for {name}")
        if not ({"time", "date", "day"} & set(self.positions)):
            raise InputError(
                f"{table.path} has no column for time; its columns are"
                f" {format_value(table.header)}; say which it is, as in columns: {{time: ...}}"
            )
        self._take_zones()
        self._cells = {
            part: _plain(part, [row[at] for row in table.rows])
            for part, at in self.positions.items()
        }

    def seconds(self, row: int) -> int:
        """Return a row's time in s since 1970, in UTC."""
        cells = {part: own[row] for part, own in self._cells.items()}
        where, zone = self._table.where(row), self._zone or UTC
        if text := cells.pop("zone", ""):
            heading = self._table.header[self.positions["zone"]]
            zone = parsed(f"{where}: {heading}", text, partial(_zone_under, heading))
        return int(parsed(f"{where}: time", _joined(cells), lambda own: _seconds(own, zone)))

    def _take(self, at: int, heading: str, name: str) -> None:
        zone = _ZONE_IN_HEADER.search(name) or _ZONE_IN_HEADER.search(heading)
        if not (part := _part(name)):
            self._refuse_if_of_time(at, heading)
        if not part or part in self.positions:  # such as the local time beside UTC
            return
        self.positions[part] = at
        if zone and part != "zone":
            self._said[part] = zone[0]

    def _take_zones(self) -> None:
        """A header's zone wins over any other. `local` needs another to say which it is."""
        is_given = self._zone or "zone" in self.positions
        for part, text in self._said.items():
            try:
                self._zone = _zone(text)
                self.positions.pop("zone", None)
            except ValueError:
                if not is_given:
                    heading = format_value(self._table.header[self.positions[part]])
                    raise InputError(
                        f"{self._table.path}: {heading} is in no known zone; say which, as in"
                        f" columns: {{{part} (UTC+1): {heading}}}, or Europe/Oslo"
                    ) from None

    def _refuse_if_of_time(self, at: int, heading: str) -> None:
        cells = [row[at] for row in self._table.rows[:200] if row[at]]
        is_hinted = _HINT.match(" ".join(headers.words(heading)).lower())
        is_clock = all(re.fullmatch(r"\d\d?:\d\d(:\d\d)?", each) for each in cells)
        # One hour on every day, under a header in any language, where the dates have none.
        is_hour = len(set(cells)) == 1 and cells[0].lstrip("0") in _HOURS and heading.isalpha()
        is_hour &= not any(re.search(r"\d:\d\d|\d{10}", each) for each in self._table.rows[0])
        is_hour &= not any(_part(each) == "hour" for each in self._table.header)
        if cells and (is_hinted or is_clock or (is_hour and not _OF_WEATHER.search(heading))):
            name = format_value(heading)
            raise InputError(
                f"{self._table.path}: the column {name} is not read; if it is part of the time, add"
                f" columns: {{time: {name}}}, or hour or zone; if not, add ignore: [{name}]"
            )


def is_of_time(name: str) -> bool:
    return bool(_part(name))


def _part(heading: str) -> str:
    bare = _FORMAT_IN_HEADER.sub("", _ZONE_IN_HEADER.sub("", heading))
    keys = filter(None, map(headers.key, (heading, bare)))
    return next((p for key in keys for p, form in _PARTS.items() if re.fullmatch(form, key)), "")


def _rank(named: Mapping[str, str], column: tuple[int, str]) -> tuple[bool, bool]:
    """Of two columns for one part, that which the user names is read, or else that in UTC."""
    key = headers.key(column[1])
    return key not in named, "utc" not in key


def _plain(part: str, cells: list[str]) -> list[str]:
    """Undo what spreadsheets do: 6.0 for 6, 130 for 0130, and the year put last."""
    cells = [re.sub(r"^(\d+)[.,]0$", r"\1", each) for each in cells]
    if part in ("time", "hour") and any(re.fullmatch(r"\d{3,4}", each) for each in cells):
        return [each.zfill(4) if each.isdecimal() else each for each in cells]
    return year_first(cells)


def _joined(cells: dict[str, str]) -> str:
    """Return the parts as one text. A whole date makes its year, month and day needless."""
    whole = (cells.get(part, "") for part in ("time", "date", "day"))
    date = next((each for each in whole if _MOMENT.match(each) and len(each) > 6), "")
    if not date and all(part in cells for part in ("year", "month", "day")):
        date = "-".join(cells[part] for part in ("year", "month", "day"))
    if not date:
        return " ".join(cells.values())
    time = cells.get("time", "") if cells.get("time") != date else ""
    time = time or cells.get("hour", "")
    day = re.sub(r"[ T]00:00(:00)?$", "", date)  # as a spreadsheet keeps a plain date
    if not time or re.search(r"\d[ T]\d|^\d{10}", day):
        return date
    if time.isdecimal() and len(time) < 3:
        time += f":{cells.get('minute') or 0:0>2}"
    return f"{day} {time}"


def _seconds(text: str, zone: tzinfo) -> int:
    if not (found := _MOMENT.fullmatch(text)):
        raise ValueError("give it with the year first, as in 2026-03-01 or 2026-03-01T06:00")
    *numbers, half, own_zone = found.groups()
    year, month, day = (int(each) for each in numbers[:5] if each)
    hour, minute, second = (int(each or 0) for each in numbers[5:])
    hour = hour % 12 + 12 * (half.lower() == "p") if half else hour
    if (hour, minute, second) > (24, 0, 0) or max(minute, second) > 60:
        raise ValueError("give a time of day from 00:00 to 24:00")
    start = datetime(year, month, day, tzinfo=_zone(own_zone) if own_zone else zone)
    moment = start + timedelta(hours=hour, minutes=minute, seconds=second)
    if moment.utcoffset() != moment.replace(fold=1).utcoffset():
        raise ValueError("the clocks change in that hour; give the times in UTC")
    return round(moment.timestamp())


def _zone(text: str) -> tzinfo:
    if found := _OFFSET.fullmatch(text.strip()):
        sign, hours, minutes, fraction = (each or "" for each in found.groups())
        size = timedelta(
            hours=float(f"0{hours}{fraction.replace(',', '.')}"), minutes=int(f"0{minutes}")
        )
        return timezone(-size if sign in ("-", "−") else size)
    try:
        if "/" in text:  # a short name such as CST stands for several zones
            return ZoneInfo(text)
    except (ZoneInfoNotFoundError, OSError):
        pass
    raise ValueError("give its zone as in UTC+1 or Europe/Oslo")


def _zone_under(heading: str, cell: str) -> tzinfo:
    sizes = (
        size
        for unit, size in _SECONDS_IN.items()
        if re.search(f"offset{unit}", headers.key(heading))
    )
    size = next(sizes, 0)
    return timezone(timedelta(seconds=size * float(cell))) if size else _zone(cell)


def _zone_above(table: Table) -> tzinfo | None:
    """Return the zone that the lines above the header give, beside their label or under it."""
    text = "\n".join(table.source.text.split("\n", table.lines[0])[: table.lines[0] - 1])
    labelled = re.sub(r"(?m)^#+ *([^:=\n]*)(?:[:=] *)?", rf"\1{table.delimiter}", text)
    labelled = re.sub(r"(?m)^([A-Za-z_ ]+)[:=] *", rf"\1{table.delimiter}", labelled)
    rows = [cells for _, cells in split_rows(table.path, labelled, table.delimiter)]
    if any(cells[: len(table.header)] == table.header for cells in rows):
        rows = rows[: [cells[: len(table.header)] for cells in rows].index(table.header)]
    given = {}
    for cells, below in zip(rows, [*rows[1:], []], strict=False):
        for at in (
            at for at, c in enumerate(cells) if re.fullmatch(_PARTS["zone"], headers.key(c))
        ):
            beside = cells[at + 1 : at + 2] if at == 0 and not any(cells[2:]) else []
            given[cells[at]] = next(filter(None, [*beside, *below[at : at + 1]]), "")
    # Open-Meteo gives both, and keeps the one offset all through the year.
    label = min(given, key=lambda each: "offset" not in each.lower(), default=None)
    return (
        parsed(f"{table.path}: {label}", given[label], partial(_zone_under, label))
        if label
        else None
    )
