"""One path under the weather of many times."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from groundwave.config.ground import GroundSettings
from groundwave.coverage.reduced import solved_or_interpolated
from groundwave.paths.bounds import BEST_LAND
from groundwave.physics import air, sea_water
from groundwave.solver.arrays import Indices, Mask, Reals
from groundwave.solver.ground import is_water, section_starts
from groundwave.solver.path import DB_PER_NEPER, solve_path
from groundwave.solver.problem import winds_along
from groundwave.solver.profile import Profile, sited, siting_of
from groundwave.solver.quality import Quality
from groundwave.solver.settings import Settings
from groundwave.terrain.ground.reader import held, merged_patches
from groundwave.terrain.runs import Track
from groundwave.terrain.weather.store import State, Store

ROWS = ("attenuation", "phase_lag", "refractivity", "quality")  # dB, rad, N units, and flags
_ON_LAND = ("conductivity", "conductivity_factor")
_IN_AIR = ("refractivity", "refractivity_gradient")
# A change that matters about as much as a factor of e in a conductivity, which counts by its ln.
_NOTABLE = {
    "wind": 7.0,
    "sea_temperature": 30.0,
    "ice_thickness": 0.3,
    "refractivity_gradient": 80.0,
}
_UNKNOWN = 50.0  # as a feature, far from any value
_UNSOUND = int(Quality.DEEP_SHADOW | Quality.NODE_LIMIT)

SeaWater = Callable[[Reals, Reals], Sequence[Reals]]  # the configured salinity and °C at places


class Map(NamedTuple):
    """One key at some times, on one grid."""

    axes: tuple[Reals, Reals] | None  # none if one value serves everywhere
    values: Reals  # by time and cell, with a last cell of NaN for what lies outside

    @classmethod
    def of(cls, store: Store, states: Sequence[State], key: str) -> "Map":
        grid, values = states[0][key][0], np.array([store.values(each[key]) for each in states])
        padded = np.pad(values, ((0, 0), (0, 1)), constant_values=np.nan)
        return cls(store.axes(grid) if grid else None, padded)

    def cells(self, track: Track) -> Indices:
        """Return each sample's cell. Cells too small to matter are merged, as a layer's are."""
        if self.axes is None:
            return np.zeros(track.distance.size, np.intp)
        middle = self.axes[1].mean()
        places = track.latitude, (track.longitude - middle + 180) % 360 + middle - 180
        rows, columns = (_index(axis, x) for axis, x in zip(self.axes, places, strict=True))
        found = np.where((rows < 0) | (columns < 0), -1, rows * self.axes[1].size + columns)
        return np.asarray(found[merged_patches(track, found + 1, np.zeros(found.size, bool))])


def _index(centres: Reals, x: Reals) -> Indices:
    edges = np.pad(centres, 1, "reflect", reflect_type="odd")
    found = ((edges[1:] + edges[:-1]) / 2).searchsorted(x) - 1
    return np.where(found < centres.size, found, -1)


class WeatheredPath:
    def __init__(
        self,
        profile: Profile,
        track: Track,
        maps: Mapping[str, Map],
        ground: GroundSettings,
        sea_water_at: SeaWater,
    ) -> None:
        """`profile` has the configured ground, and `track` the places of its samples."""
        self._profile, self._track, self._maps = profile, track, maps
        self._cells = {key: each.cells(track) for key, each in maps.items()}
        self._is_water = is_water(profile.conductivity, profile.permittivity)
        is_lake = np.equal(profile.grounds[:2].T, ground.lake.constants()).all(axis=1)
        self._is_sea = self._is_water & ~is_lake
        self._cover = ground.sea.cover.constants() if ground.sea.cover else None
        self._usual_water: Sequence[Reals] = ()
        if {"salinity", "sea_temperature"} & set(maps):
            self._usual_water = held(track, sea_water_at)

    def _where(self, key: str) -> Mask:
        if key in _IN_AIR:
            return np.ones(self._is_sea.size, bool)
        return ~self._is_water if key in _ON_LAND else self._is_sea

    def unknown_shares(self) -> dict[str, Reals]:
        """Return, by key, the share of the path for which each time has no value."""
        steps = np.diff(self._profile.distance, append=self._profile.distance[-1])
        shares = {}
        for key, cells in self._cells.items():
            used, which = np.unique(cells, return_inverse=True)
            lengths = np.bincount(which, steps * self._where(key))
            shares[key] = np.isnan(self._maps[key].values[:, used]) @ lengths / steps.sum()
        return shares

    def solve(self, frequency: float, settings: Settings, stops: Reals) -> tuple[Reals, int]:
        """Return the `ROWS` by time, row and stop, and how many times had to be solved."""
        flags, gradients = (
            np.zeros(stops.size, np.uint8),
            self._mean("refractivity_gradient", stops[-1:]),
        )
        own_flags: dict[bytes, NDArray[np.uint8]] = {}

        def one(time: int) -> tuple[Reals, bool]:
            own = replace(settings, wind=0.0) if "wind" in self._maps else settings
            if not math.isnan(gradient := gradients[time, 0]):
                own = replace(own, earth_radius=float(air.effective_radius(gradient)))
            solved = solve_path(self._at(time, settings), frequency, own, stops)
            own_flags[features[time].tobytes()] = solved.quality
            np.bitwise_or(flags, solved.quality, out=flags)
            values = np.array([solved.attenuation, DB_PER_NEPER * solved.phase_lag])
            return values, not (solved.quality & _UNSOUND).any()

        features = self._features(gradients)
        values, count = solved_or_interpolated(features, one, settings.tolerance)
        quality = np.array([own_flags.get(each.tobytes(), flags) for each in features])
        air_on_way = np.nan_to_num(self._mean("refractivity", stops), nan=air.STANDARD_REFRACTIVITY)
        return np.stack([values[:, 0], values[:, 1] / DB_PER_NEPER, air_on_way, quality], 1), count

    def _features(self, gradients: Reals) -> Reals:
        """Return a row for each time, such that like rows have like solutions."""
        columns = [gradients / _NOTABLE["refractivity_gradient"]]
        for key in (each for each in self._maps if each not in _IN_AIR):
            values = self._maps[key].values[:, np.unique(self._cells[key][self._where(key)])]
            values = values.astype(float)
            values = values / _NOTABLE[key] if key in _NOTABLE else np.log(values.clip(1e-6))
            columns.append(values / math.sqrt(max(values.shape[1], 1)))
        return np.nan_to_num(np.hstack(columns), nan=_UNKNOWN)

    def _mean(self, key: str, stops: Reals) -> Reals:
        """Return the mean of what is known as far as each stop, by time and stop. It may be NaN."""
        if key not in self._maps:
            return np.full((len(next(iter(self._maps.values())).values), stops.size), np.nan)
        starts = section_starts(self._cells[key][:-1].astype(float))
        edges = np.append(self._profile.distance[starts], np.inf)
        values = self._maps[key].values[:, self._cells[key][starts]].astype(float)
        within = (np.minimum(stops.clip(1e-3), edges[1:, None]) - edges[:-1, None]).clip(0)
        totals, lengths = (
            np.einsum("ts,sx->tx", each, within)
            for each in (np.nan_to_num(values), 1.0 * ~np.isnan(values))
        )
        return np.asarray(totals / np.where(lengths > 0, lengths, np.nan))

    def _at(self, time: int, settings: Settings) -> Profile:
        """Return the profile at one time. Where a key has no value, the configured one stands."""
        profile, siting = self._profile, siting_of(self._profile)
        now = {
            key: np.where(self._where(key), each.values[time][self._cells[key]], np.nan)
            for key, each in self._maps.items()
        }

        def given(key: str, otherwise: Reals | float) -> Reals:
            return (
                np.where(np.isnan(now[key]), otherwise, now[key])
                if key in now
                else otherwise + 0 * profile.distance
            )

        sigma = given("conductivity", profile.conductivity) * given("conductivity_factor", 1.0)
        sigma = np.where(self._is_water, profile.conductivity, sigma.clip(max=BEST_LAND))
        epsilon, cover = profile.permittivity, profile.cover
        if self._usual_water:
            keys = "salinity", "sea_temperature"
            water = [given(key, usual) for key, usual in zip(keys, self._usual_water, strict=True)]
            is_known = ~np.isnan([now[key] for key in keys if key in now]).all(axis=0)
            sigma = np.where(is_known, sea_water.as_ground(*water), sigma)
            epsilon = np.where(is_known, sea_water.PERMITTIVITY, epsilon)
        if self._cover and "ice_thickness" in now:
            bare = (
                np.array([[0.0], [0.0], [1.0]]) + 0 * profile.distance if cover is None else cover
            )
            ice = np.array(np.broadcast_arrays(now["ice_thickness"], *self._cover[1:]))
            cover = np.where(np.isnan(ice[0]), bare, ice)
        if siting and "wind" in now:
            winds = given("wind", winds_along(profile, settings)) * self._is_water
            siting = siting._replace(
                winds=np.array([profile.distance, winds])[:, section_starts(winds)]
            )
        return sited(
            Profile(profile.distance, profile.elevation, sigma, epsilon, cover=cover), siting
        )
