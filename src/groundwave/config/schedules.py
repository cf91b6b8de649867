"""Which transmitters are on the air together.

An AM station has one row for the day and another for the night, and may have a licence and a permit
for each. Only one of them radiates at a time, so they neither interfere nor add to a count.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from groundwave.config.transmitters import Transmitter

DAYLIGHT = "daylight"  # the day, and any critical hours
_PERIOD_IN_NAME = re.compile(
    r"(.+?)[ _-]+\(?(day|night|critical hours)\)?(?: \(\w+\))?", re.IGNORECASE
)


def on_air_together(transmitters: Sequence[Transmitter], period: str = "") -> list[frozenset[int]]:
    """Return the indices of the transmitters that radiate at once, for each way that they can.

    There is a set for each period, or for the one named, or for those of `DAYLIGHT`. Where stations
    have alternatives for a period, there is one with their firsts, one with their seconds, etc.
    """
    periods, stations = _periods_and_stations(transmitters)
    found = []
    named = sorted(set(filter(None, periods)))
    daylight = ["day", *{"critical hours"}.intersection(named)]
    for now in daylight if period == DAYLIGHT else [period] if period else named or [""]:
        # In the critical hours, a station with no row for them keeps to its day row.
        has_own = {stations[index] for index, own in enumerate(periods) if own == now}
        alternatives = defaultdict(list)
        for index, (each, own) in enumerate(zip(transmitters, periods, strict=True)):
            stays = (own, now) == ("day", "critical hours") and stations[index] not in has_own
            if own in (None, now) or stays:
                alternatives[stations[index] if each.station else index].append(index)
        for choice in range(max(map(len, alternatives.values()), default=0)):
            found.append(
                frozenset(rows[min(choice, len(rows) - 1)] for rows in alternatives.values())
            )
    return list(dict.fromkeys(found))


def shared_frequencies(transmitters: Sequence[Transmitter]) -> list[float]:
    """Return the frequencies that two transmitters use at once."""
    shared: set[float] = set()
    for together in on_air_together(transmitters):
        users = Counter(each for index in together for each in transmitters[index].frequencies)
        shared.update(frequency for frequency, count in users.items() if count > 1)
    return sorted(shared)


def periods_of(transmitters: Sequence[Transmitter]) -> list[str | None]:
    """Return when each transmitter is on the air, or None if it always is."""
    return _periods_and_stations(transmitters)[0]


def with_periods(transmitters: Sequence[Transmitter]) -> tuple[Transmitter, ...]:
    """Return them with each period that only their names tell, so that each stands by itself."""
    return tuple(
        each.model_copy(update={"period": period}) if period and not each.period else each
        for each, period in zip(transmitters, periods_of(transmitters), strict=True)
    )


def times_with(
    wanted: int, transmitters: Sequence[Transmitter], period: str = ""
) -> list[frozenset[int]]:
    """Return the others that are on the air with a transmitter, for each way that they can be."""
    return [each - {wanted} for each in on_air_together(transmitters, period) if wanted in each]


def without_period(name: str) -> str:
    """Return `KXSP` for `KXSP day`, and any other name as it is."""
    return found[1] if (found := _PERIOD_IN_NAME.fullmatch(name)) else name


def named_stations(name: str, transmitters: Sequence[Transmitter]) -> list[Transmitter]:
    """Return the transmitters with this name, or else this folder, station or call sign."""

    def choices() -> Iterator[list[str]]:
        yield [each.name for each in transmitters]
        yield [each.folder for each in transmitters]
        yield _periods_and_stations(transmitters)[1]
        yield [without_period(each.name).partition(" (")[0] for each in transmitters]

    for keys in choices():
        pairs = zip(transmitters, keys, strict=True)
        if found := [each for each, key in pairs if key.casefold() == name.casefold()]:
            return found
    return []


def _periods_and_stations(
    transmitters: Sequence[Transmitter],
) -> tuple[list[str | None], list[str]]:
    """Take `KXSP day` beside `KXSP night` at its word. Alone, it could be a place's name."""
    matches = [_PERIOD_IN_NAME.fullmatch(each.name.casefold()) for each in transmitters]
    named = defaultdict(set)
    for found in filter(None, matches):
        named[found[1]].add(found[2])
    periods: list[str | None] = []
    stations = []
    for each, match in zip(transmitters, matches, strict=True):
        period = each.period or (match[2] if match and len(named[match[1]]) > 1 else None)
        periods.append(None if period == "unlimited" else period)
        stations.append((each.station or (match[1] if match else each.name)).casefold())
    return periods, stations
