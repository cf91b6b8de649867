"""The stations that an allocation must consider, and how far each one's contours could reach."""

import math
from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from groundwave.config.allocation import SERVICE_LEVELS, AllocationSettings, Pair
from groundwave.config.transmitters import Transmitter
from groundwave.solver.ground import SEA
from groundwave.solver.quantities import field_strength
from groundwave.solver.references.formulas import attenuation_by_formula
from groundwave.solver.settings import Settings
from groundwave.terrain.geodesy import polar
from groundwave.variables import decibels

HILL_GAIN = 8.0  # dB by which terrain is taken to be able to beat a smooth earth
PROTECTED_BY_NIGHT = 5e-4  # V/m, the contour of a class A station
NIGHT_OFFSET = 10.0005e3  # Hz
_BEAM = 16.0  # times the power, which is more than any designed array gains
_RANGES = np.geomspace(2e3, 4096e3, 45)  # m, in steps so that a small change of power reads nothing


class Case(NamedTuple):
    """One pair of contours, between the station and one signal of a neighbour."""

    neighbour: int
    frequency: float  # the neighbour's, in Hz
    pair: Pair
    sure_clearance: float  # m, if all were sea and the station had the greatest power


class Need(NamedTuple):
    """What must be known of one station's field."""

    level: float  # the lowest, in V/m
    range: float  # m, within which that must lie
    power: float  # W toward its strongest azimuth, at the most that is considered


def strongest(site: Transmitter) -> float:
    around = np.arange(720) / 2 if site.antenna.is_directional else 0.0
    return max(float(site.radiated_power(around, each).max()) for each in site.frequencies)


def at_greatest(site: Transmitter, settings: AllocationSettings) -> Transmitter:
    return site.scaled(max(settings.greatest_power / site.power, 1.0))


def sea_range(power: float, frequency: float, level: float, solver: Settings, gain: float) -> float:
    """Return m beyond which so many W give less than a level in V/m, even over the sea."""
    fields = field_strength(np.array(_over_sea(frequency, solver.earth_radius)), _RANGES, power)
    return float(_RANGES.take(np.count_nonzero(fields + gain >= decibels(level)), mode="clip"))


def rounded_up(distance: float) -> float:
    return float(_RANGES.take(_RANGES.searchsorted(distance), mode="clip"))


class Neighbours:
    """The station, its neighbours, and the pairs of contours that must be kept apart."""

    def __init__(
        self,
        transmitters: Sequence[Transmitter],
        settings: AllocationSettings,
        solver: Settings,
        has_design: bool = False,
    ) -> None:
        self.sites, self.settings, self.solver = transmitters, settings, solver
        self.by_day, self.by_night = settings.rows_of(transmitters)
        self.station = settings.first_row(transmitters)
        self.own = transmitters[self.station]
        self.at_night = None if self.by_night is None else transmitters[self.by_night]
        self.present_rows = settings.rows_of(transmitters, "present")
        present = (None if each is None else transmitters[each] for each in self.present_rows)
        self.present = dict(zip(("day", "night"), present, strict=True))
        counts_service = bool(settings.present or settings.community or has_design)
        rows = self.station, *((self.by_night, *self.present_rows) if counts_service else ())
        self._own_rows, self._counts_service = [i for i in rows if i is not None], counts_service
        self.on_air = cache(partial(settings.others_on_air, transmitters))
        self._gain = HILL_GAIN if settings.method == "terrain" else 1.0
        # A design must solve nothing, so over terrain its beam is held to what has been solved.
        beam = _BEAM if has_design and settings.method != "terrain" else 1.0
        self.most = beam * strongest(at_greatest(self.own, settings))  # W toward any azimuth
        self.cases = [] if self.by_day is None else list(self._cases())

    def traced_as(self, site: Transmitter) -> int:
        """Return the first of the station's own rows that shares a site and frequency with one."""
        rows = ((index, self.sites[index]) for index in self._own_rows)
        return next(
            i for i, t in rows if (t.place, t.frequencies) == (site.place, site.frequencies)
        )

    def present_for(self, case: Case) -> Transmitter | None:
        """Return the station as it is by day, if that must keep the same pair of contours apart."""
        own, other = self.present["day"], self.sites[case.neighbour]
        return own if own and case.pair in self.settings.pairs(own, other, case.frequency) else None

    def power_of(self, index: int) -> float:
        """Return the most W toward any azimuth, of a station or of the rows traced as it."""
        if index not in self._own_rows:
            return strongest(self.sites[index])
        rows = (self.sites[each] for each in self._own_rows)
        return max(strongest(each) for each in rows if self.traced_as(each) == index)

    def distance_to(self, index: int) -> float:
        return float(polar(*self.own.place, *self.sites[index].place)[1])

    def needs_by_day(self) -> dict[int, Need]:
        """Return those whose contours might meet, with the station itself, by their places."""
        near = [each for each in self.cases if each.sure_clearance <= 0]
        own = [*(each.pair.own for each in near), *(SERVICE_LEVELS if self._counts_service else ())]
        levels = {self.traced_as(self.sites[each]): min(own) for each in self._own_rows if own}
        for each in near:
            levels[each.neighbour] = min(each.pair.theirs, levels.get(each.neighbour, math.inf))
        return {index: self._need(index, level) for index, level in levels.items()}

    def needs_by_night(self) -> dict[int, Need]:
        """Return the class A stations, which are protected along a contour."""
        own = (index for index, _ in self.protected_by_night() if self.sites[index].class_ == "A")
        return {index: self._need(index, PROTECTED_BY_NIGHT) for index in own}

    def protected_by_night(self) -> Iterator[tuple[int, float]]:
        others = () if self.by_night is None else self.on_air("night")
        for index in (i for i in others if self.sites[i].class_ in ("A", "B")):
            for frequency in self.sites[index].frequencies:
                if abs(frequency - self.own.frequencies[0]) <= NIGHT_OFFSET:
                    yield index, frequency

    def _need(self, index: int, level: float) -> Need:
        site = self.sites[index]
        power = max(self.power_of(index), self.most if index == self.station else 0)
        return Need(level, self._range(power, site.frequencies[0], level), power)

    def _range(self, power: float, frequency: float, level: float) -> float:
        return sea_range(power, frequency, level, self.solver, self._gain)

    def _cases(self) -> Iterator[Case]:
        for index in self.on_air("day"):
            other = self.sites[index]
            for frequency in other.frequencies:
                for pair in self.settings.pairs(self.own, other, frequency):
                    own = self._range(self.most, self.own.frequencies[0], pair.own)
                    theirs = self._range(strongest(other), frequency, pair.theirs)
                    yield Case(index, frequency, pair, self.distance_to(index) - own - theirs)


@cache
def _over_sea(frequency: float, radius: float) -> list[float]:
    settings = Settings(earth_radius=radius)
    return [attenuation_by_formula(each, frequency, SEA, settings) for each in _RANGES.tolist()]
