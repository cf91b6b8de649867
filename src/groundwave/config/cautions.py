"""Warnings about a study whose service rests on more than a ground wave can tell."""

from collections.abc import Iterator, Sequence

from groundwave.config.schedules import on_air_together, periods_of
from groundwave.config.transmitters import Transmitter
from groundwave.physics.sky import is_am
from groundwave.readers.wording import format_value, listed


def interference_cautions(
    transmitters: Sequence[Transmitter], wanted: Sequence[Transmitter], offset: float, has_sky: bool
) -> Iterator[str]:
    """Yield warnings of the stations that meet the `wanted` ones within an offset in Hz."""
    periods, folders = periods_of(transmitters), {each.folder for each in wanted}
    at_night: dict[str, None] = {}
    arrays: dict[str, None] = {}
    for together in on_air_together(transmitters):
        is_night = any(periods[index] == "night" for index in together)
        stations = [transmitters[index] for index in sorted(together)]
        own = [each for each in stations if each.folder in folders]
        at_night |= dict.fromkeys(each.name for each in own if is_night)
        for each in stations:
            antenna = each.antenna
            if len(antenna.towers or ()) > 1 and antenna.pattern == "theoretical":
                others = {f for other in own if other is not each for f in other.frequencies}
                if any(is_am(f) and abs(f - g) <= offset for f in each.frequencies for g in others):
                    arrays[each.name] = None
    if at_night and not has_sky:
        yield (
            f"the night's interference to {listed(list(map(format_value, at_night)))} is not known,"
            " since sky waves do the most harm then; trust only the day's, or add skywave"
        )
    if arrays:
        yield (
            f"the interference from {listed(list(map(format_value, arrays)))} is by the theoretical"
            " pattern, whose nulls may be 35 dB deeper than the FCC's; leave out pattern"
        )
