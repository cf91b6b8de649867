"""The Earth's surface along a track: its height, and what is sea, lake and land."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from groundwave.config.terrain import COPERNICUS, TerrainSources
from groundwave.terrain import voids
from groundwave.terrain.arrays import Flags, Floats, Indices
from groundwave.terrain.elevation import ElevationModel, Heights, Progress
from groundwave.terrain.rasters.placement import Box
from groundwave.terrain.runs import Runs, Track
from groundwave.terrain.water import coast, land_mask
from groundwave.terrain.water.built_in import BuiltInShores
from groundwave.terrain.water.charts import lake_chart, sea_chart
from groundwave.terrain.water.lakes import level_lakes
from groundwave.terrain.water.shores import Shores, Water, shores_of

LOWEST_LAND = -500.0  # m; the Dead Sea's shore is at −440
_COARSER_THAN_COASTLINE = 1.5 * land_mask.CELL_SIZE
_COARSER_THAN_FINE = 200.0  # m
_LAKE_FLATNESS = 0.25  # m
_HIGH_GROUND = 50.0  # m
_PIT_WALL = 30.0  # m
_LONG_AND_LEVEL = 20_000.0  # m


class Surface(NamedTuple):
    height: Floats  # m; NaN where there is land or lake and nothing to give it a height
    sea: Flags
    lake: Flags
    filled: Flags
    too_low: Flags  # the model has a value here, but no land is so low
    by_model: Flags  # the model says whether this is sea, and not the coastline
    lake_on_sea: Flags  # a lake, where the coastline has sea
    salt: Floats | None = None  # S/m, of a built-in lake; 0 if it is fresh
    cell: Floats | None = None  # m across the model's cells, if there is a model

    def only(self, samples: Flags | Indices) -> "Surface":
        return Surface._make(None if each is None else each[samples] for each in self)


class SurfaceReader:
    def __init__(
        self,
        sources: TerrainSources,
        area: Box,
        progress: Progress | None = None,
        download: bool = True,
    ) -> None:
        self.model = ElevationModel(sources.terrain, area, progress, download)
        self.suspects: Counter[str] = Counter()  # samples, for the warnings
        self.pit: tuple[float, float, float] | None = None  # a latitude, longitude and height
        self._smooth = sources.terrain.is_smooth
        self._ocean_has_no_tiles = any(s.path in COPERNICUS for s in sources.terrain.sources)
        self._sharpen = sources.coast.sharpen
        self._has_own_land = bool(sources.coast.land)
        self._sharpens_lakes = self._sharpen or (
            self._sharpen is None and not sources.coast.own_lakes
        )
        self._built_in = BuiltInShores(sources.coast.shore, area)
        self._sea = sea_chart(sources, self._built_in, area)
        self._lakes = lake_chart(sources, self._built_in, area)
        self._has_fine_coast = sources.coast.shore == "fine"
        self._has_built_in_lakes = sources.coast.lakes is None

    def shores(self, track: Track, surface: Surface) -> tuple[Shores, Shores]:
        """Return the shores of the sea, and those of lakes, which lie over it."""
        sea = Water(surface.sea | surface.lake_on_sea, surface.by_model, self._sea, 0.0)
        moved = np.full(surface.lake.size, self._sharpens_lakes and not self._smooth)
        lakes = Water(surface.lake, moved, self._lakes, _LAKE_FLATNESS)
        return (
            shores_of(track, sea, surface.height, self.model),
            shores_of(track, lakes, surface.height, self.model),
        )

    def shore_behind(self, track: Track, surface: Surface) -> tuple[float, float]:
        """Return the m to land and their error, if a rough chart has the site at sea. Else 0."""
        if surface.sea[0] and self._sea.error and not surface.by_model[0]:
            for distance in self._sea.error * np.arange(0.125, 2, 0.25):
                around = voids.ring(track.latitude[:1], track.longitude[:1], distance)
                if not self._sea.holds(around[0].ravel(), around[1].ravel()).all():
                    return distance, self._sea.error
        return 0.0, 0.0

    def read(self, track: Track) -> Surface:
        nowhere = np.zeros(track.distance.size, bool)
        where = track.latitude, track.longitude
        lake = nowhere if self._has_built_in_lakes else self._lakes.holds(*where)
        charted, levels, salt = self._sea.holds(*where), None, None
        if self._has_built_in_lakes and (found := self._built_in.lakes(*where)):
            # A lagoon that the built-in coastline has as sea stays sea.
            lake = found.is_lake & (~charted | self._has_own_land)
            levels, salt = found.level, found.salt
        charted, lake_on_sea = charted & ~lake, charted & lake
        if self._has_own_land:
            inland = charted & ~coast.sea_within(track, charted, 5 * coast.COAST_ERROR)
            self.suspects["sea inland"] += int((inland & track.counted).sum())
        if self._smooth:
            level = np.zeros(lake.size)
            return Surface(level, charted, lake, nowhere, nowhere, nowhere, lake_on_sea, salt)

        heights = self.model.sample(track.latitude, track.longitude)
        gap = np.isnan(heights.height)
        gaps_at_sea = coast.settle_gaps(
            self.model, track, heights, charted, self._sea.holds, gap & ~lake
        )
        if self._ocean_has_no_tiles:
            gaps_at_sea |= coast.sea_within(track, ~heights.covered & ~lake, coast.COAST_ERROR)
        modelled = coast.modelled_sea(self.model, track, heights, charted, gaps_at_sea) & ~lake
        height = np.where(modelled, 0.0, heights.height)

        sea, trusted = charted, nowhere
        if self._sharpen or (self._sharpen is None and not self._has_own_land):
            coarsest = _COARSER_THAN_FINE if self._has_fine_coast else _COARSER_THAN_COASTLINE
            trusted = (heights.cell_size < coarsest) | gap
            sea = np.where(trusted, coast.without_speckle(track, modelled, height), charted) & ~lake
        self._count_suspects(track, heights, charted, sea | lake)
        height[sea] = 0.0
        if lake.any():
            lake = level_lakes(track, height, gap, lake, self._sharpens_lakes, levels)
            if salt is not None:
                waters = Runs(track, lake)
                salt = waters.spread(np.maximum.reduceat(salt, waters.start))
                sea = sea & ~lake
        too_low = height < LOWEST_LAND
        height[too_low] = np.nan
        filled = gap & ~sea & ~np.isnan(height)
        marks = sea, lake, filled, too_low, trusted, lake_on_sea & lake
        return Surface(height, *marks, salt, heights.cell_size)

    def _count_suspects(self, track: Track, heights: Heights, charted: Flags, water: Flags) -> None:
        charted = charted & track.counted
        self.suspects["charted sea"] += int(charted.sum())
        self.suspects["land offshore"] += int(coast.offshore(track, charted & ~water).sum())
        if self._has_own_land:
            self.suspects["sea on hills"] += int(
                (charted & water & (heights.height > _HIGH_GROUND)).sum()
            )
        zero = (heights.height == 0) & ~water & track.counted
        if zero.any() and np.any(np.abs(heights.height) > 0):
            runs = Runs(track, zero)
            long = runs.value & (runs.length > _LONG_AND_LEVEL)
            self.suspects["zeros inland"] += int(runs.count[long].sum())
        self.pit = self.pit or _pit(track, heights, water)


def _pit(track: Track, heights: Heights, water: Flags) -> tuple[float, float, float] | None:
    """Inland, a dead flat floor at or below 0 inside a sheer wall is an untagged gap."""
    low = (heights.nearest <= 0) & ~water & track.counted
    if not low.any():
        return None
    runs = Runs(track, np.where(low, heights.nearest, 1))
    floor = low & runs.spread(runs.count > 1)
    wall = heights.nearest > np.maximum(_PIT_WALL, heights.cell_size / 2)
    joined = track.distance[1:] > 0
    foot = floor & (np.append(wall[1:] & joined, False) | np.append(False, wall[:-1] & joined))
    foot &= ~coast.sea_within(track, foot, coast.INLET_REACH)  # as a fjord has such walls
    if not foot.any():
        return None
    at = foot.argmax()
    return track.latitude[at], track.longitude[at], heights.nearest[at]
