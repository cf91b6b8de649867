"""Stations that cannot be judged against each other until the user says more of them."""

from collections.abc import Iterable, Sequence

import numpy as np

from groundwave.config.section import WholeMessage
from groundwave.config.transmitters import Transmitter
from groundwave.physics.sky import GreatCircles
from groundwave.readers.units import format_frequency, format_length
from groundwave.readers.wording import first_few, format_value

_SAME_SITE = 1000.0  # m
SAME_OFFSET = 0.5  # Hz


def within_offset(
    own: Transmitter, others: Iterable[Transmitter], most: float
) -> list[Transmitter]:
    """Return those that have a frequency within so many Hz of one of the station's."""
    return [
        each
        for each in others
        if any(abs(f - g) <= most + SAME_OFFSET for f in each.frequencies for g in own.frequencies)
    ]


def check_rivals(section: str, own: Transmitter, rivals: Sequence[Transmitter]) -> None:
    """Refuse a station that would meet itself, and any whose pattern is not known."""
    for other in within_offset(own, rivals, 0.0):
        apart = float(GreatCircles(own.place, *np.array(other.place)).distance)
        if apart < _SAME_SITE:
            raise WholeMessage(f"{section}: {_met_itself(own, other, apart)}")
    if unknown := [format_value(each.name) for each in (own, *rivals) if each.lacks_pattern]:
        raise WholeMessage(
            f"{section}: the directional pattern of {first_few(unknown)} is not known, and a null"
            " may be 30 dB deep; give each its antenna, or to take it as it is, say antenna:"
            " omnidirectional (in a table, under defaults)"
        )


def _met_itself(own: Transmitter, other: Transmitter, apart: float) -> str:
    first, second = (format_value(each.name) for each in (own, other))
    cure = "give both the same station"
    if bool(own.station) != bool(other.station):
        lacking = second if own.station else first
        cure = f"give {lacking} station: {format_value(own.station or other.station)}"
    return (
        f"{first} and {second} are {format_length(round(apart))} apart and both on"
        f" {format_frequency(min(own.frequencies, key=lambda f: abs(f - other.frequencies[0])))},"
        f" so one would drown the other; if they are one station, {cure}"
    )
