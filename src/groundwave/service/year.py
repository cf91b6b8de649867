"""Service over a year: the hours in which a signal serves, and those in which a fix does."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from groundwave.config.schedules import DAYLIGHT
from groundwave.config.service import Service
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.cells import Points
from groundwave.coverage.fields import Signal, Values
from groundwave.physics import sky
from groundwave.physics.hours import DECILE, Hours, clear_of_sky, normal_share
from groundwave.physics.noise import SEASONS
from groundwave.service.fixes import Decibels, Fixer, RangeErrors
from groundwave.service.interference import Burden, Reader
from groundwave.solver.arrays import Mask, Reals
from groundwave.variables import SIDES

_NOISE_SPAN, _NOISE_STEP = 100.0, 0.02  # dB: the search about the usual noise, and where it ends
# The night is cut where its sky waves are so many standard deviations over their medians.
_SKY_EDGES = np.array([-np.inf, -1.5, -0.75, -0.25, 0.25, 0.75, 1.25, 1.75, 2.25, 2.75, np.inf])

_Fields = Mapping[tuple[int, float], Reals]  # by the transmitter's index and the frequency


class Days(NamedTuple):
    """A series under the weather, at some points."""

    seasons: Sequence[Sequence[int]]  # the times that stand for each, in s since 1970
    field_at: Callable[[int, int, float], Reals]  # by time, transmitter's index and frequency


def hours_at(points: Points, frequency: float, service: Service) -> Hours:
    assert service.noise
    return Hours(*points.places, frequency, service.noise.bandwidth, service.noise.environment)


def hours_served(
    signal: Signal, index: int, service: Service, burden: Burden | None, days: Days | None
) -> Values:
    """Return `availability` and any bounds of it, each by season, block of hours and point.

    `index` is that of its transmitter, for `days`. A wanted station has the `burden` of the others.
    """
    assert service.availability
    hours, level = (
        hours_at(signal.points, signal.frequency, service),
        service.availability.level_in(service),
    )
    site, middle = signal.site, signal.values["field_strength"]
    sides = [each for each in ("", *SIDES) if f"field_strength{each}" in signal.values]

    def shares(season: int, time: int | None) -> Reals:
        change = (
            days.field_at(time, index, signal.frequency) - middle
            if days and time is not None
            else 0
        )
        found = []
        for field in (signal.values[f"field_strength{side}"] + change for side in sides):
            by_day, by_night = _clear_of(burden, field)
            dark = hours.darkness[season]
            is_on = (1 - dark) * by_day * site.is_on("day") + dark * by_night * site.is_on("night")
            found.append(np.nan_to_num(hours.quieter_than(field - level, season) * is_on))
        return np.array(found, np.float32)

    is_unknown = np.isnan(middle + (burden.day if burden else 0))
    found = np.where(is_unknown, np.nan, 100 * _over_seasons(shares, days)).swapaxes(0, 1)
    return {f"availability{side}": each for side, each in zip(sides, found, strict=True)}


def _clear_of(burden: Burden | None, field: Reals) -> tuple[Reals | float, Reals | float]:
    """Return the shares of the day and of the night in which a field has its protection."""
    if burden is None:
        return 1.0, 1.0
    power = 10 ** (field / 10)
    by_night = clear_of_sky(power - burden.night, burden.sky, burden.sky_tenth)
    return np.where(power >= burden.day, 1.0, 0.0), by_night


def _over_seasons(shares: Callable[[int, int | None], Reals], days: Days | None) -> Reals:
    """Return the mean over each season's times. One with none has the configured ground, None."""
    found = []
    for season in range(len(SEASONS)):
        times: Sequence[int | None] = (days.seasons[season] if days else ()) or [None]
        found.append(sum(shares(season, time) for time in times) / len(times))
    return np.array(found)


def over_the_year(by_period: Mapping[str, Reals]) -> Values:
    """Return the means of some values by season, block of hours and point."""
    return {name: each.mean(axis=(0, 1), dtype=float) for name, each in by_period.items()}


def hours_fixed(
    points: Points,
    transmitters: Sequence[Transmitter],
    read: Reader,
    service: Service,
    errors: RangeErrors | None,
    days: Days | None,
) -> Values:
    """Return `position_availability` by season, block of hours and point.

    All the stations meet the same noise, and a fix worsens as that rises. So the share of the time
    that is served is that for which the noise is under the most that the fix can bear.
    """
    assert service.positioning
    fixer, limit = Fixer(points, transmitters, read, service), service.positioning.limit
    assert limit
    ranging = service.positioning.ranging(transmitters).frequencies
    every = {(i, f): read(i, f, "field_strength") for i, own in ranging.items() for f in own}
    fields = {signal: each for signal, each in every.items() if each is not None}
    frequencies = sorted({frequency for _, frequency in every})
    hours = hours_at(points, frequencies[len(frequencies) // 2], service)
    # The noise at the other frequencies is taken to rise and fall with that at the middle one.
    offsets = {
        f: hours_at(points, f, service).usual_noise - hours.usual_noise
        if len(frequencies) > 1
        else 0.0
        for f in frequencies
    }

    def bearable(
        period: str, field: _Fields, low: Reals, high: Reals, over_sky: Decibels | None = None
    ) -> Reals:
        def meets(noise: Reals) -> Mask:
            def over_noise(index: int, frequency: float) -> Reals | None:
                own = field.get((index, frequency))
                return None if own is None else own - noise - offsets[frequency]

            return fixer.accuracy(fixer.weights(period, over_noise, over_sky), errors) <= limit

        return _highest_that(meets, low, high)

    span = hours.usual_noise - _NOISE_SPAN, hours.usual_noise + _NOISE_SPAN
    by_day = bearable(DAYLIGHT, fields, *span)
    nights = [
        (share, bearable("night", fields, *span, over_sky))
        for share, over_sky in _sky_states(fixer, points, transmitters, service)
    ]

    def change_at(time: int) -> Reals:
        """Return how much more noise the fix can bear under one time's weather."""
        assert days
        own = {signal: days.field_at(time, *signal) for signal in fields}
        changes = np.nan_to_num([own[signal] - fields[signal] for signal in fields])
        ends = by_day + changes.min(axis=0, initial=0), by_day + changes.max(axis=0, initial=0)
        return bearable(DAYLIGHT, own, *ends) - by_day

    def shares(season: int, time: int | None) -> Reals:
        change, dark = 0.0 if time is None else change_at(time), hours.darkness[season]
        by_night = sum(share * hours.quieter_than(each + change, season) for share, each in nights)
        return np.asarray(
            (1 - dark) * hours.quieter_than(by_day + change, season) + dark * by_night
        )

    is_outside = np.isnan(list(fields.values())).all(axis=0)
    return {
        "position_availability": np.where(is_outside, np.nan, 100 * _over_seasons(shares, days))
    }


def _highest_that(meets: Callable[[Reals], Mask], low: Reals, high: Reals) -> Reals:
    """Return by bisection the highest level in dB between two that meets a test, or the lower."""
    while np.max(high - low) > _NOISE_STEP:
        # Each point stops by itself, so that its answer does not depend on its neighbours.
        middle, is_open = (low + high) / 2, high - low > _NOISE_STEP
        is_met = meets(middle)
        low, high = (
            np.where(is_open & is_met, middle, low),
            np.where(is_open & ~is_met, middle, high),
        )
    return (low + high) / 2


def _sky_states(
    fixer: Fixer, points: Points, transmitters: Sequence[Transmitter], service: Service
) -> Iterable[tuple[float, Decibels | None]]:
    """Return shares of the night, each with the ground waves over the sky waves in it.

    The stations' sky waves are taken to rise and fall together.
    """
    if not service.skywave:
        return [(1.0, None)]

    @cache
    def spread(index: int) -> Reals:
        path = sky.GreatCircles(transmitters[index].place, *points.places)
        return sky.over_median(path.latitude) / DECILE

    def over_sky(deviations: float, index: int, frequency: float) -> Reals:
        median = np.asarray(fixer.reader_of("ground_to_sky")(index, frequency))
        return median - deviations * spread(index)

    shares = np.diff(normal_share(_SKY_EDGES))
    means = -np.diff(np.exp(-(_SKY_EDGES**2) / 2)) / np.sqrt(2 * np.pi) / shares
    return [(share, partial(over_sky, mean)) for share, mean in zip(shares, means, strict=True)]


def fix_over_the_year(
    points: Points,
    transmitters: Sequence[Transmitter],
    read: Reader,
    service: Service,
    drifts: Mapping[str, RangeErrors],
    days: Days | None,
) -> tuple[Values, Values]:
    """Return the variables of a fix that need a whole year, and any of them by season and hours.

    `drifts` are by the name of the accuracy that each gives. The last is the one that ships get.
    """
    fixer = Fixer(points, transmitters, read, service) if drifts else None
    found = {name: fixer.accuracy(fixer.by_day(), each) for name, each in drifts.items() if fixer}
    if not (service.availability and service.positioning and service.positioning.limit):
        return found, {}
    last = next(reversed(list(drifts.values())), None)
    by_period = hours_fixed(points, transmitters, read, service, last, days)
    return found | over_the_year(by_period), by_period
