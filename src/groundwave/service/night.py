"""Interference by night: the other stations' sky waves, and the limit that they set."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from groundwave.config.interference import Protection
from groundwave.config.skywave import SkywaveSettings
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.cells import Grid, Points, Scattered
from groundwave.service.protection import protection_ratio
from groundwave.service.sky import SkyWave
from groundwave.solver.arrays import Reals
from groundwave.solver.constants import METRES_PER_DEGREE
from groundwave.terrain.geodesy import polar

_NODE_SPACING, _FEWEST_NODES, _MOST_NODES = 10e3, 9, 65  # a sky wave changes only over tens of km
LIMIT_COLUMNS = (
    *("frequency_hz", "interferer", "folder", "interferer_frequency_hz", "distance_km"),
    *("azimuth_deg", "sky_wave_10_mv_per_m", "protection_db", "limit_mv_per_m"),
    *("rss_50_mv_per_m", "rss_25_mv_per_m"),
)


class Share(NamedTuple):
    """One station's part in the interference to a signal."""

    station: int
    frequency: float  # its own, in Hz
    ratio: float  # dB of protection
    field: Reals  # its 10% sky wave in dB(µV/m)
    over_median: Reals | float = 0.0  # dB

    @property
    def limit(self) -> Reals:
        """The wanted field in mV/m that it alone would just spoil."""
        return np.asarray(10 ** ((self.field + self.ratio) / 20 - 3))


class Night(NamedTuple):
    """Stations whose sky waves may reach a wanted one."""

    sites: Sequence[Transmitter]
    tables: Sequence[Protection]  # for each
    times: Sequence[frozenset[int]]  # which are on the air with it, for each way that they can be
    settings: SkywaveSettings

    def shares(self, points: Points, frequency: float) -> Iterator[Share]:
        for index in sorted(frozenset().union(*self.times)):
            site = self.sites[index]
            for own in site.frequencies:
                ratio = protection_ratio(self.tables[index], own - frequency)
                if ratio is not None and self.settings.model_at(own):
                    wave = SkyWave(site, own, points, self.settings)
                    yield Share(index, own, ratio, wave.tenth(), wave.over_median)

    def power(self, points: Points, frequency: float, of_medians: bool = False) -> Reals:
        """Return Σ 10^((Eᵢ + Rᵢ)/10) in (µV/m)², by time and point. It is NaN with no model.

        Eᵢ are the fields that are passed for 10% of the night, or else the medians.
        """
        if isinstance(points, Grid) and (nodes := _nodes_over(points)).shape != points.shape:
            from scipy.interpolate import RegularGridInterpolator  # slow to load

            coarse = np.moveaxis(self.power(nodes, frequency, of_medians), 0, -1)
            between = RegularGridInterpolator(nodes, coarse)(points.places)
            return np.moveaxis(between, -1, 0)
        total = np.zeros((len(self.times), *points.shape))
        for each in self.shares(points, frequency):
            power = (1e3 * each.limit) ** 2 / 10 ** (of_medians * each.over_median / 10)
            total[[each.station in time for time in self.times]] += power
        return total if self.settings.model_at(frequency) else total + np.nan

    def contributors(self, place: tuple[float, float], frequency: float) -> list[Share]:
        """Return the shares at a place, largest first, at the time when their limit is highest."""
        shares = self.shares(Scattered(*np.array([place]).T), frequency)
        ranked = sorted(shares, key=lambda each: -each.limit.item())
        by_time = ([each for each in ranked if each.station in time] for time in self.times)
        return max(by_time, key=lambda own: limit_of(own, 50), default=[])

    def limit_rows(self, site: Transmitter, frequency: float) -> Iterator[dict[str, Any]]:
        """Yield night_limit.csv. The azimuth is from the interferer."""
        shares = self.contributors(site.place, frequency)
        limits = [each.limit.item() for each in shares]
        sums = zip(limits, running_rss(limits, 50), running_rss(limits, 25), strict=True)
        for each, fields in zip(shares, sums, strict=True):
            other = self.sites[each.station]
            azimuth, distance = map(float, polar(*other.place, *site.place))
            where = other.name, other.folder, each.frequency, round(distance / 1e3, 1)
            sky, *rest = (float(f"{v:.5g}") for v in (10 ** (each.field.item() / 20 - 3), *fields))
            row = frequency, *where, round(azimuth, 1), sky, round(each.ratio, 3), *rest
            yield dict(zip(LIMIT_COLUMNS, row, strict=True))


def running_rss(limits: Sequence[float], exclusion: float) -> list[float]:
    """Return the root of the sum of squares after each of some falling limits.

    One that is under `exclusion` per cent of the root so far is left out (47 CFR 73.182(k)).
    """
    sums = [0.0]
    for each in limits:
        sums.append(math.hypot(sums[-1], each if each >= exclusion / 100 * sums[-1] else 0))
    return sums[1:]


def limit_of(shares: Sequence[Share], exclusion: float) -> float:
    """Return the night limit in mV/m, from shares at one place with the largest first."""
    return max(running_rss([each.limit.item() for each in shares], exclusion), default=0.0)


def _nodes_over(grid: Grid) -> Grid:
    span = float(np.ptp(grid.latitudes)) * METRES_PER_DEGREE
    count = int(np.clip(math.ceil(span / _NODE_SPACING) + 1, _FEWEST_NODES, _MOST_NODES))
    return Grid(*(np.linspace(a[0], a[-1], count) if count < a.size else a for a in grid))
