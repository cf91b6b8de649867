"""Which stations can interfere with a wanted one, and the margin that they leave it."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from groundwave.config.schedules import DAYLIGHT, times_with
from groundwave.config.service import Service
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.cells import Points
from groundwave.coverage.fields import Signal, Values
from groundwave.coverage.solutions import in_shadow
from groundwave.physics.sky import GreatCircles
from groundwave.service.night import Night
from groundwave.service.protection import RIVAL_SIDES, PowerSum, protection_ratio
from groundwave.solver.arrays import Reals
from groundwave.solver.constants import MAX_PATH_LENGTH
from groundwave.solver.ground import SEA
from groundwave.solver.quantities import field_strength
from groundwave.solver.references.formulas import attenuation_by_formula
from groundwave.solver.settings import Settings
from groundwave.terrain.geodesy import polar

# It gives a variable of one transmitter, by its index, at a frequency; or None if that one failed.
Reader = Callable[[int, float, str], Reals | None]

NEGLIGIBLE = -20.0  # dB(µV/m), for all that are skipped together, with their ratios
_HIGHEST_GROUND = 9000.0  # m
_GREATEST_GAIN = 10.0  # dB over a sea path, from a hill top or a trapped wave


class Rivals(NamedTuple):
    """The stations that may interfere with one, by their places among the transmitters."""

    frequencies: dict[int, list[float]]  # those of each that matter
    times: list[frozenset[int]]  # which are on the air with it by day, for each way they can be
    skipped: list[int]  # near enough in frequency, but too far away to matter
    ignored: list[int]  # beyond `ground_waves_within`


def rivals_of(
    wanted: int,
    range_: float,
    transmitters: Sequence[Transmitter],
    service: Service,
    settings: Settings,
) -> Rivals:
    """Return those whose ground waves may reach within a range in m of one transmitter."""
    interference = service.interference
    assert interference
    own, ratios, tables = transmitters[wanted], {}, interference.tables(transmitters)
    times = times_with(wanted, transmitters, DAYLIGHT)
    nights = times_with(wanted, transmitters, "night") if service.skywave else []
    for index in sorted(frozenset().union(*times, *nights)):
        for frequency in transmitters[index].frequencies:
            found = (protection_ratio(tables[index], frequency - each) for each in own.frequencies)
            if needed := [ratio for ratio in found if ratio is not None]:
                ratios[index, frequency] = max(needed)
    within, ignored = interference.ground_waves_within, set()
    frequencies: dict[int, list[float]] = {}
    for (index, frequency), ratio in ratios.items():
        other = transmitters[index]
        apart = float(polar(own.latitude, own.longitude, other.latitude, other.longitude)[1])
        if within is not None and GreatCircles(own.place, *np.array(other.place)).distance > within:
            ignored.add(index)
        elif apart + 1.1 * range_ < MAX_PATH_LENGTH and can_matter(
            other, frequency, apart - range_, ratio, len(ratios), settings
        ):
            frequencies.setdefault(index, []).append(frequency)
    skipped = sorted({index for index, _ in ratios} - set(frequencies) - ignored)
    times = list(dict.fromkeys(each & set(frequencies) for each in times))
    return Rivals(frequencies, times, skipped, sorted(ignored))


def can_matter(
    site: Transmitter,
    frequency: float,
    distance: float,
    ratio: float,
    among: int,
    settings: Settings,
) -> bool:
    """Say whether one `among` so many rivals, with its ratio in dB, may count beyond a distance."""
    bound = strongest_possible(site, frequency, distance, settings)
    return bound + 10 * math.log10(among) + ratio > NEGLIGIBLE


def strongest_possible(
    site: Transmitter, frequency: float, distance: float, settings: Settings
) -> float:
    """Return a bound in dB(µV/m) on a transmitter's field, anywhere beyond a distance in m.

    No ground carries a wave better than the sea. Terrain can only lift its ends or its middle, so
    the sea path is shortened by two horizons of the highest mountain, and that of the receiver.
    """
    lifts = _HIGHEST_GROUND, _HIGHEST_GROUND, settings.rx_height + 1
    hidden = distance - sum(math.sqrt(2 * settings.earth_radius * height) for height in lifts)
    sea = Settings(earth_radius=settings.earth_radius)
    loss = (
        attenuation_by_formula(min(hidden, MAX_PATH_LENGTH), frequency, SEA, sea)
        if hidden > 0
        else 0
    )
    around = np.arange(3600) / 10 if site.antenna.is_directional else 0.0
    power = site.radiated_power(around, frequency).max()
    return float(field_strength(loss + _GREATEST_GAIN, max(distance, 1.0), power))


class Burden(NamedTuple):
    """What the others ask of a wanted signal at some points: each is Σ 10^((Eᵢ + Rᵢ)/10)."""

    day: Reals  # of ground waves, in (µV/m)²
    night: Reals
    sky: Reals  # of median sky waves
    sky_tenth: Reals  # of those that are passed for 10% of the night


class Burdens:
    """This sums the burden on one signal, from its rivals' ground waves as they are added."""

    def __init__(
        self,
        wanted: int,
        frequency: float,
        points: Points,
        transmitters: Sequence[Transmitter],
        service: Service,
    ) -> None:
        assert service.interference
        self._tables, self._frequency = service.interference.tables(transmitters), frequency
        days, nights = (times_with(wanted, transmitters, each) for each in (DAYLIGHT, "night"))
        self._day, self._night = PowerSum(days, points.shape), PowerSum(nights, points.shape)
        self._points, self._sky = points, None
        if service.skywave and nights:
            self._sky = Night(transmitters, self._tables, nights, service.skywave)

    def add(self, station: int, frequency: float, field: Reals) -> None:
        if (
            ratio := protection_ratio(self._tables[station], frequency - self._frequency)
        ) is not None:
            self._day.add(station, field + ratio)
            self._night.add(station, field + ratio)

    def at_worst(self) -> Burden:
        """Return it for the worst set of stations that can be on the air together."""
        ground = self._night.totals
        median, tenth = (
            np.nan_to_num(self._sky.power(self._points, self._frequency, each))
            if self._sky
            else 0 * ground
            for each in (True, False)
        )
        worst = (ground + tenth).argmax(axis=0)[np.newaxis]
        night = (np.take_along_axis(each, worst, 0)[0] for each in (ground, median, tenth))
        return Burden(self._day.totals.max(axis=0), *night)


class RivalsAtPoints:
    """The stations that interfere with one signal at some receivers.

    Within its range in m, they are those of the grid. Beyond it, so is any that can matter there.
    """

    def __init__(
        self,
        wanted: int,
        signal: Signal,
        range_: float,
        read: Reader,
        transmitters: Sequence[Transmitter],
        service: Service,
        settings: Settings,
    ) -> None:
        assert service.interference
        self._wanted, self._signal, self._read = wanted, signal, read
        self._transmitters, self._service = transmitters, service
        self._tables = service.interference.tables(transmitters)
        rivals = rivals_of(wanted, range_, transmitters, service, settings)
        beyond = signal.distance > range_
        candidates = [*rivals.frequencies, *(rivals.skipped if beyond.any() else ())]
        self._counted: list[tuple[int, float, Reals]] = []  # with its ratio wherever it counts
        self._unknown = np.zeros(beyond.shape, bool)
        for index, each in ((i, f) for i in candidates for f in transmitters[i].frequencies):
            if (ratio := protection_ratio(self._tables[index], each - signal.frequency)) is None:
                continue
            distance = signal.points.seen_from(transmitters[index].place)[1]
            counts = distance <= MAX_PATH_LENGTH
            if each not in rivals.frequencies.get(index, ()):
                counts &= beyond
                nearest = distance[counts].min(initial=MAX_PATH_LENGTH)
                counts &= can_matter(
                    transmitters[index], each, nearest, ratio, len(candidates), settings
                )
            field, quality = (read(index, each, name) for name in ("field_strength", "quality"))
            if field is None or quality is None:
                self._unknown |= counts
            else:
                self._unknown |= counts & np.isnan(field) & ~in_shadow(quality.astype(np.uint8))
                self._counted.append((index, each, np.where(counts, ratio, np.nan)))

    def margins(self) -> Values:
        """Return the protection margins. They are NaN where a rival's field is unknown."""
        signal, sites, sky = self._signal, self._transmitters, self._service.skywave
        periods: dict[str, tuple[list[frozenset[int]], Reals | float]] = {
            "protection_margin": (times_with(self._wanted, sites, DAYLIGHT), 0.0)
        }
        if sky and (times := times_with(self._wanted, sites, "night")):
            power = Night(sites, self._tables, times, sky).power(signal.points, signal.frequency)
            periods["protection_margin_night"] = times, power
        found = Values()
        for side in (each for each in RIVAL_SIDES if f"field_strength{each}" in signal.values):
            for name, (times, sky_power) in periods.items():
                total, theirs = (
                    PowerSum(times, self._unknown.shape),
                    f"field_strength{RIVAL_SIDES[side]}",
                )
                for index, each, ratios in self._counted:
                    total.add(index, ratios + self._field(index, each, theirs))
                margin = total.margin(signal.values[f"field_strength{side}"], sky_power)[0]
                found[name + side] = np.where(self._unknown, np.nan, margin)
        return found

    def burden(self) -> Burden:
        """Return their burden. That of the day is NaN where a rival's field is unknown."""
        signal = self._signal
        total = Burdens(
            self._wanted, signal.frequency, signal.points, self._transmitters, self._service
        )
        for index, each, ratios in self._counted:
            total.add(index, each, 0 * ratios + self._field(index, each, "field_strength"))
        found = total.at_worst()
        return found._replace(day=np.where(self._unknown, np.nan, found.day))

    def _field(self, index: int, frequency: float, name: str) -> Reals:
        return np.asarray(self._read(index, frequency, name))
