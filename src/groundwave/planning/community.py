"""What 47 CFR 73.24(i) asks of a station's signal over its own community."""

from typing import NamedTuple

from groundwave.config.transmitters import Transmitter
from groundwave.planning.judge import Judge

_LEVEL = 5e-3  # V/m
_EXPANDED_BAND = 1605e3  # Hz


class Duty(NamedTuple):
    level: float  # V/m
    percent: float  # of its area, or of its people; 0 if there is no duty


def duty_of(judge: Judge, site: Transmitter, period: str) -> Duty:
    """A new station must cover all of it by day, and half by night. A change needs half by day."""
    is_new = not judge.study.settings.present
    if period == "day":
        return Duty(_LEVEL, 100 if is_new else 50)
    is_bound = site.frequencies[0] >= _EXPANDED_BAND or (is_new and site.class_ != "D")
    return Duty(max(_LEVEL, judge.night_limit(site)), 50 * is_bound)
