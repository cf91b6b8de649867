"""The ground constants along a track, with no more changes than are worth the solver's time."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from groundwave.config.ground import GroundLayer, GroundSettings
from groundwave.config.ground_constants import GroundConstants, SeaWater
from groundwave.config.value_maps import WORLD, ValueMap
from groundwave.physics import sea_water
from groundwave.solver.constants import MAX_WIND
from groundwave.solver.ground import SEA, is_water
from groundwave.terrain.arrays import Flags, Floats, Indices
from groundwave.terrain.edges import first_change, subdivisions
from groundwave.terrain.ground.layers import Layer, with_cover
from groundwave.terrain.ground.sea_climate import climate
from groundwave.terrain.ground.sources import SOURCES
from groundwave.terrain.ground.value_maps import OpenMap, in_steps
from groundwave.terrain.ground.world_map import WorldMap
from groundwave.terrain.rasters.cells import CellReader
from groundwave.terrain.rasters.placement import Box
from groundwave.terrain.runs import Runs, Track
from groundwave.terrain.water import coast, land_mask

# Patches of ground are merged over this share of their distance from the site, within these limits.
_PATCH_SHARE = 0.02
_SHORTEST_PATCH, _LONGEST_PATCH = 250.0, 2000.0  # m
_TIDAL = 2.0  # m
_LONGEST_STEP = 100.0  # m
_SEA_STEP, _UNCERTAINTY_STEP = 0.02, 0.1  # of ln σ
_WIND_STEP = 0.5  # m/s


class Grounds(NamedTuple):
    constants: Floats  # the rows of `Profile.grounds`
    water: Flags
    wind: Floats | None = None  # m/s, if that is a map
    uncertainty: Floats | None = (
        None  # for bounds: ln of the factor by which σ may be out; 0 on water
    )

    def at(self, samples: Indices | slice) -> "Grounds":
        return Grounds._make(None if each is None else each[..., samples] for each in self)


class _Stretches(NamedTuple):
    latitude: Floats
    longitude: Floats
    samples: Indices  # that each stands for


class GroundReader:
    def __init__(self, settings: GroundSettings, area: Box) -> None:
        self._settings = settings
        self.default = settings.land.constants()
        self._reader = reader = CellReader()
        self.layers = [
            Layer(each, settings, SOURCES[each.kind](each, area, reader))
            for each in settings.layers
        ]
        self._maps = {k: OpenMap(k, v, area, reader) for k, v in settings.value_maps().items()}
        if settings.has_world_land:
            world = GroundLayer.model_construct(path=WORLD, kind="raster")
            self.layers.append(Layer(world, settings, WorldMap()))
        self._sea = (
            settings.sea if isinstance(settings.sea, SeaWater) and settings.sea.varies else None
        )
        self.needs_places = bool(self.layers or self._maps or self._sea)
        self._has_cover = any(g.cover for g in settings.choices()) or any(
            each.cover for each in settings.layers
        )
        self.strongest_wind = 0.0  # m/s, of a map
        self._given: Counter[tuple[str, int]] = Counter()

    def close(self) -> None:
        self._reader.close()

    def take_counts(self) -> Counter[tuple[str, int]]:
        """Return the samples since the last call, by what is counted and the layer's number."""
        counts, self._given = self._given, Counter()
        for number, layer in enumerate(self.layers):
            counts["unlikely", number] += layer.unlikely
            layer.unlikely = 0
            counts["contradictions", number] += layer.source.take_contradictions()
        return counts

    def crossings(self, track: Track) -> Floats:
        """Return the places where a track crosses the outlines of the layers that have them."""
        return np.concatenate(
            [np.empty(0), *(each.source.crossings(track) for each in self.layers)]
        )

    def further_samples(self, track: Track, water: Flags) -> Floats:
        """Return places on land at which to read the layers too, where samples are far apart."""
        if all(layer.source.has_outlines or layer.source.is_smooth for layer in self.layers):
            return np.empty(0)
        parts = np.ceil(track.step[:-1] / _LONGEST_STEP - 1e-6).astype(np.intp)
        return subdivisions(np.where(track.joined & ~(water[1:] & water[:-1]), parts, 1).clip(1))

    def edges(self, track: Track, low: Floats, high: Floats) -> Floats:
        """Return where the layers change between each two places, or else the second place."""
        counts, edges = self.take_counts(), high.copy()
        before, after = (self._mapped(*track.along(each)) for each in (low, high))
        differs = before != after
        edges[differs] = first_change(
            track,
            low[differs],
            high[differs],
            lambda *at: self._mapped(*at) == after[differs, None],
        )
        self.take_counts()  # these points are no samples
        self._given = counts
        return edges

    def _mapped(self, latitude: Floats, longitude: Floats) -> np.ndarray:
        """Return one value for the first layer's ground at each point, and 0 if none has any."""
        values, pending = np.zeros(latitude.size, complex), np.arange(latitude.size)
        for layer in self.layers:
            if pending.size:
                found = layer.ground(latitude.take(pending), longitude.take(pending))
                known = ~np.isnan(found[0])
                values[pending[known]], pending = as_one_value(found[:, known]), pending[~known]
        return values.reshape(latitude.shape)

    def read(
        self, track: Track, height: Floats, at_sea: Flags, on_lake: Flags, salt: Floats | None
    ) -> Grounds:
        """Return the ground at samples of these heights in m. `salt` is as in a `Surface`."""
        settings, water = self._settings, at_sea | on_lake
        land, sea, lake = (self._column(g) for g in (settings.land, settings.sea, settings.lake))
        ground = np.repeat(land, water.size, axis=1)
        ground[:, at_sea], ground[:, on_lake] = sea, lake
        if salt is not None:
            is_salt = on_lake & (salt > 0)
            ground[0, is_salt], ground[1, is_salt] = salt[is_salt], SEA.permittivity
        points, counted = np.flatnonzero(~water), np.broadcast_to(track.counted, water.shape)
        origin = np.full(water.size, len(self._settings.layers), np.int16)  # each sample's layer
        if self.layers:
            exact = water.copy()
            for number, layer in enumerate(self.layers):
                found = layer.ground(*track.at(points), counted[points])[: len(ground)]
                # A map's sea that laps over a high shore is the map's error.
                laps = (found == sea).all(axis=0) & (height[points] > _TIDAL)
                laps[laps] = land_mask.sea_within(*track.at(points[laps]), coast.COAST_ERROR)
                known = ~np.isnan(found[0]) & ~laps
                ground[:, points[known]], origin[points[known]] = found[:, known], number
                exact[points[known]] = layer.source.has_outlines
                self._given["asked", number] += int(counted[points].sum())
                self._given["given", number] += int(counted[points[known]].sum())
                points = points[~known]
            # Land cover has one class for all water; what joins the sea at its level is sea.
            tidal = (ground == lake).all(axis=0) & ~water & (height <= _TIDAL)
            runs = Runs(track, tidal | at_sea)
            tidal &= runs.spread(runs.any(at_sea))
            ground[:, coast.sea_within(track, tidal, coast.COAST_ERROR)] = sea
            merged = merged_patches(track, as_one_value(ground), exact)
            ground, origin = ground[:, merged], origin[merged]
            if settings.land not in (settings.sea, settings.lake):
                water = water | (ground == sea).all(axis=0) | (ground == lake).all(axis=0)
        if self._sea:
            is_sea = water & (ground == sea).all(axis=0)
            ground[0, is_sea] = np.exp(_smooth(track, is_sea, self._sea_logarithm, _SEA_STEP))
        wind = None
        if "ground.wind" in self._maps:
            wind = np.zeros(water.size)
            wind[water] = _smooth(track, water, self._wind, _WIND_STEP).clip(0, MAX_WIND)
            self.strongest_wind = float(wind.max(initial=self.strongest_wind))
        origin[is_water(ground[0], ground[1])] = -1
        return Grounds(
            ground, water, wind, self._uncertainty_along(track, origin) if settings.bounds else None
        )

    def uncertainty(self, number: int, latitude: Floats, longitude: Floats) -> Floats:
        """Return ln of the factor for a layer, or for the land if the number is past the last."""
        is_layer = number < len(self._settings.layers)
        own = self._settings.layers[number] if is_layer else self._settings
        if not isinstance(own.uncertainty, ValueMap):
            return np.full(latitude.size, np.log(own.uncertainty or own.usual_uncertainty))
        key = f"ground.layers[{number}].uncertainty" if is_layer else "ground.uncertainty"
        found = self._maps[key](latitude, longitude)
        return np.asarray(np.log(np.nan_to_num(found, nan=own.usual_uncertainty)))

    def _uncertainty_along(self, track: Track, origin: NDArray[np.int16]) -> Floats:
        uncertainty = np.zeros(origin.size)
        given = *(each.uncertainty for each in self._settings.layers), self._settings.uncertainty
        for number, each in enumerate(given):
            own, read = origin == number, partial(self._uncertainty_at, number)
            if isinstance(each, ValueMap):
                uncertainty[own] = _smooth(track, own, read, _UNCERTAINTY_STEP).clip(0)
            else:
                uncertainty[own] = self.uncertainty(number, *track.at(own))
        return uncertainty

    def _uncertainty_at(self, number: int, at: _Stretches) -> Floats:
        return self.uncertainty(number, at.latitude, at.longitude)

    def sea_water(self, latitude: Floats, longitude: Floats) -> list[Floats]:
        """Return the salinity in g/kg and the °C: as they are configured, or else the climate's."""
        return self._water(_Stretches(latitude, longitude, np.zeros(latitude.size, np.intp)))

    def _water(self, at: _Stretches) -> list[Floats]:
        water = []
        for key, usual in zip(("salinity", "temperature"), climate(*at[:2]), strict=True):
            given = getattr(self._settings.sea, key, WORLD)
            if isinstance(given, ValueMap):
                given = self._filled(f"ground.sea.{key}", at, usual)
            water.append(usual if isinstance(given, str) else given + 0 * usual)
        return water

    def _sea_logarithm(self, at: _Stretches) -> Floats:
        return np.asarray(np.log(sea_water.as_ground(*self._water(at))))

    def _wind(self, at: _Stretches) -> Floats:
        return self._filled("ground.wind", at, 0.0)

    def _filled(self, key: str, at: _Stretches, otherwise: Floats | float) -> Floats:
        is_gap = np.isnan(found := self._maps[key](at.latitude, at.longitude))
        self._given.update({(key, 0): int(at.samples.sum()), (key, 1): int(at.samples @ is_gap)})
        return np.where(is_gap, otherwise, found)

    def _column(self, ground: GroundConstants | SeaWater) -> Floats:
        return np.array(with_cover(ground)[: None if self._has_cover else 2])[:, np.newaxis]


def _smooth(
    track: Track, where: Flags, read: Callable[[_Stretches], Floats], step: float
) -> Floats:
    """Return a slowly varying quantity at some samples: read once in each stretch, and in steps."""
    pieces = Runs(track, np.where(where, _in_stretches(track.distance), -1))
    own = pieces.value >= 0
    middles = (pieces.start + pieces.count // 2)[own]
    if not middles.size:
        return np.empty(0)
    counted = pieces.total(np.broadcast_to(track.counted, where.shape))[own]
    found = read(_Stretches(*track.at(middles), counted))
    values = in_steps(found, track.starts.searchsorted(middles, "right"), step)
    return np.repeat(values, pieces.count[own])


def held(track: Track, sea_water_at: Callable[[Floats, Floats], Sequence[Floats]]) -> list[Floats]:
    """Return the salinity and the temperature at every sample, in steps of about 2% in σ."""
    everywhere = np.ones(track.distance.size, bool)
    salt = _smooth(track, everywhere, lambda at: np.log(sea_water_at(*at[:2])[0] + 0.1), _SEA_STEP)
    warmth = _smooth(track, everywhere, lambda at: sea_water_at(*at[:2])[1], 1.0)
    return [(np.exp(salt) - 0.1).clip(*sea_water.SALINITIES), warmth.clip(*sea_water.TEMPERATURES)]


def as_one_value(grounds: Floats) -> np.ndarray:
    """Return a complex number that differs with the ground, and whose real part is its σ."""
    return grounds[0] + 1j * (np.pi ** np.arange(len(grounds) - 1) * grounds[1:].T).sum(axis=1)


def patch_length(distance: Floats | float) -> Floats:
    """Return the length in m of the shortest patch that is kept, at a distance in m."""
    return np.clip(_PATCH_SHARE * np.asarray(distance), _SHORTEST_PATCH, _LONGEST_PATCH)


def merged_patches(track: Track, ground: np.ndarray, fixed: Flags) -> Indices:
    """Return, for each sample, the sample whose ground it takes.

    A patch at least one stretch long keeps its exact edges, as do `fixed` samples. Smaller patches
    take the median ground of their stretch, and a sliver left over joins its neighbour.
    """
    stretches = _in_stretches(track.distance)
    stretch_length = patch_length(track.distance)
    patches = Runs(track, np.where(fixed, -1, ground))
    small = patches.spread(patches.length < stretch_length[patches.start]) & ~fixed
    # Each stretch of small patches, and each large patch, is one piece.
    number = patches.spread(np.arange(patches.start.size))
    pieces = Runs(track, np.where(small, -1 - stretches, number))
    piece = pieces.spread(np.arange(pieces.start.size))
    source = np.lexsort((ground.real, piece))[pieces.start + pieces.count // 2]

    sliver = small[pieces.start] & (pieces.length < stretch_length[pieces.start] / 2)
    follows_land = (track.distance[pieces.start] > 0) & ~fixed[pieces.start - 1]
    leads_land = np.append(follows_land[1:] & ~fixed[pieces.start[1:]], False)
    back, ahead = sliver & follows_land, np.flatnonzero(sliver & ~follows_land & leads_land)
    source[ahead] = source[ahead + 1]
    source = source[np.maximum.accumulate(np.where(back, 0, np.arange(back.size)))]
    return np.where(fixed, np.arange(fixed.size), pieces.spread(source))


def _in_stretches(distance: Floats) -> Indices:
    """Return the integral of 1/(a stretch's length) along the distance, rounded down."""
    near, far = _SHORTEST_PATCH / _PATCH_SHARE, _LONGEST_PATCH / _PATCH_SHARE
    count = np.minimum(distance, near) / _SHORTEST_PATCH
    count += np.log(np.clip(distance, near, far) / near) / _PATCH_SHARE
    count += np.maximum(distance - far, 0) / _LONGEST_PATCH
    return count.astype(np.intp)
