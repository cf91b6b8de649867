"""The radiation that 47 CFR 73.182 permits toward each protected station at night."""

from typing import NamedTuple

import numpy as np

from groundwave.config.schedules import on_air_together, times_with
from groundwave.config.skywave import SkywaveSettings
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.cells import Scattered
from groundwave.physics import sky
from groundwave.planning.allocation import ROUNDING, most_power
from groundwave.planning.neighbours import PROTECTED_BY_NIGHT, Neighbours, at_greatest
from groundwave.planning.reach import AROUND, Reach
from groundwave.service.night import Night, limit_of, running_rss
from groundwave.service.sky import SkyWave
from groundwave.solver.arrays import Reals
from groundwave.terrain.geodesy import destination, polar
from groundwave.variables import decibels

_RATIOS = {0.0: 20 * np.log10(20), 10e3: 20 * np.log10(2)}  # dB, by the offset in Hz
_LEAST_LIMIT = 0.5  # mV/m: 25 µV/m on the channel, or 250 µV/m beside it, is always permitted
_EXCLUSION = 25  # per cent
_SKY_DISTANCES = np.arange(2500e3, 0, -10e3)[:, np.newaxis]


class Permit(NamedTuple):
    """What holds toward the point of one station's protection that limits the most."""

    neighbour: int
    frequency: float  # Hz
    azimuth: float  # degrees
    distance: float  # m
    angles: tuple[float, float]  # degrees of elevation
    existing: float  # its night limit in mV/m, at 25% exclusion; NaN for class A
    sky_wave: float  # the permitted 10% field, in mV/m
    permitted: float  # mV/m at 1 km
    radiation: float  # the same, as configured
    most_power: float  # W
    present: float  # the 10% field in mV/m that the station gives there now; NaN if it gives none
    limits: Reals  # toward every point: rows of the azimuth, the two angles, and V/m at 1 km


def permit(
    study: Neighbours, index: int, frequency: float, settings: SkywaveSettings, reach: Reach | None
) -> Permit:
    """`reach` is the protected station's, if that is of class A."""
    assert study.at_night
    site, other, present = study.at_night, study.sites[index], study.present["night"]
    own = site.frequencies[0]
    settings = settings.as_the_rule_has_it(own)
    is_same = abs(own - frequency) < 5e3
    existing, limit = np.nan, _LEAST_LIMIT
    if reach:
        points = _contour(reach, settings if is_same else None, site)
    else:
        points, (existing, room) = (
            Scattered(*np.array([other.place]).T),
            _room(study, index, frequency, settings),
        )
        limit = max(limit, room)
    levels = np.full(points.shape, decibels(limit / (20 if is_same else 2) / 1e3))
    now = np.full(points.shape, np.nan)
    if present and present.frequencies == site.frequencies:  # what it gives now may stay
        now = SkyWave(present, own, points, settings).tenth()
        levels = np.maximum(levels, now + ROUNDING)

    def excess(trial: Transmitter) -> Reals:
        return SkyWave(trial, own, points, settings).tenth() - levels

    worst = int((over := excess(site)).argmax())
    radiation = SkyWave(site, own, points, settings).greatest_radiation()
    (azimuth, distance), arcs = points.seen_from(site.place), sky.GreatCircles(site.place, *points)
    angles = (sky.departure(arcs.distance, k) for k in (sky.LOW, sky.HIGH))
    limits = np.array([azimuth, *angles, radiation * 10 ** (-over / 20)])
    toward, low, high, permitted = limits[:, worst].tolist()
    level, was = (10 ** (float(each[worst]) / 20 - 3) for each in (levels, now))
    most = most_power(at_greatest(site, study.settings), lambda t: bool(excess(t).max() <= 0), site)
    way = index, frequency, toward, float(distance[worst]), (low, high)
    fields = level, 1e3 * permitted, 1e3 * float(radiation[worst])
    return Permit(*way, existing, *fields, most, was, limits)


def own_limit(study: Neighbours, site: Transmitter, settings: SkywaveSettings) -> float:
    """Return the V/m that the station needs by night, against the others at 50% exclusion."""
    others, frequency = frozenset(study.on_air("night")), site.frequencies[0]
    times = [each & others for each in on_air_together(study.sites, "night")]
    night = Night(
        study.sites, [_RATIOS] * len(study.sites), times, settings.as_the_rule_has_it(frequency)
    )
    return limit_of(night.contributors(site.place, frequency), 50) / 1e3


def _room(
    study: Neighbours, index: int, frequency: float, settings: SkywaveSettings
) -> tuple[float, float]:
    """Return a station's night limit in mV/m, and the most that a new signal may add unseen."""
    others = frozenset(study.on_air("night"))
    present = {each for each in study.present_rows[1:] if each is not None}
    times = [each & others | present for each in times_with(index, study.sites, "night")]
    night = Night(study.sites, [_RATIOS] * len(study.sites), times, settings)
    limits = [each.limit.item() for each in night.contributors(study.sites[index].place, frequency)]
    sums = [0.0, *running_rss(limits, _EXCLUSION)]
    included = np.array(limits)[np.diff(sums) > 0]
    return sums[-1], float(included.min(initial=_EXCLUSION / 100 * sums[-1]))


def _contour(reach: Reach, settings: SkywaveSettings | None, site: Transmitter) -> Scattered:
    """Return a class A station's contour: of its ground wave, or with `settings` of either wave.

    If the other `site` lies within it, that place is protected too.
    """
    station, radii = reach.site, reach.radii(PROTECTED_BY_NIGHT)
    if settings:
        points = Scattered(*destination(*station.place, AROUND, _SKY_DISTANCES))
        fields = SkyWave(station, reach.frequency, points, settings).median()
        level = decibels(PROTECTED_BY_NIGHT)
        outward = np.maximum.accumulate(fields, axis=0).T
        radii = np.maximum(
            radii, [np.interp(level, f, _SKY_DISTANCES[:, 0], right=0) for f in outward]
        )
    azimuth, distance = polar(*station.place, *site.place)
    rim = np.array(destination(*station.place, AROUND, radii))
    if distance < np.interp(azimuth, AROUND, radii, period=360):
        near = np.array(
            destination(*site.place, AROUND[::20], np.arange(10e3, 400e3, 10e3)[:, None])
        )
        toward, apart = polar(*station.place, *near.reshape(2, -1))
        rim = np.hstack(
            [rim, near.reshape(2, -1)[:, apart < np.interp(toward, AROUND, radii, period=360)]]
        )
    return Scattered(*rim)
