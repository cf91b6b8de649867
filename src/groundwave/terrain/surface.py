"""The Earth's surface along a track: its height, and what is sea, lake and land."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from groundwave.config.terrain import COPERNICUS, PolygonFile, TerrainSources
from groundwave.terrain.arrays import Flags, Floats
from groundwave.terrain.elevation import ElevationModel, Heights, Progress
from groundwave.terrain.files import polygon_files
from groundwave.terrain.polygons import Polygons
from groundwave.terrain.rasters.placement import Box
from groundwave.terrain.runs import Runs, Track
from groundwave.terrain.water import coast, land_mask
from groundwave.terrain.water.built_in import BuiltInShores
from groundwave.terrain.water.lakes import level_lakes

LOWEST_LAND = -500.0  # m; the Dead Sea's shore is at −440
_COARSER_THAN_COASTLINE = 1.5 * land_mask.CELL_SIZE
_COARSER_THAN_FINE = 200.0  # m
_HIGH_GROUND = 50.0  # m
_PIT_WALL = 30.0  # m
_LONG_AND_LEVEL = 20_000.0  # m


class Surface(NamedTuple):
    height: Floats  # m; NaN where there is land or lake and nothing to give it a height
    sea: Flags
    lake: Flags
    filled: Flags
    too_low: Flags  # the model has a value here, but no land is so low
    salt: Floats | None = None  # S/m, of a built-in lake; 0 if it is fresh


class SurfaceReader:
    def __init__(
        self,
        sources: TerrainSources,
        area: Box,
        progress: Progress | None = None,
        download: bool = True,
    ) -> None:
        self.model = ElevationModel(sources.terrain, area, progress, download)
        self.doubts: Counter[str] = Counter()  # samples, for the warnings
        self.pit: tuple[float, float, float] | None = None  # a latitude, longitude and height
        self._smooth = sources.terrain.is_smooth
        self._ocean_has_no_tiles = any(s.path in COPERNICUS for s in sources.terrain.sources)
        self._sharpen = sources.coast.sharpen
        self._land = _polygons(sources.coast.land, "coast.land", area)
        self._lakes = _polygons(sources.coast.own_lakes, "coast.lakes", area)
        self._built_in = BuiltInShores(sources.coast.shore, area)
        self._has_fine_coast = sources.coast.shore == "fine"
        self._has_built_in_lakes = sources.coast.lakes is None

    def charted_sea(self, latitude: Floats, longitude: Floats) -> Flags:
        if self._land:
            return self._land.find(latitude, longitude) < 0
        if self._has_fine_coast:
            return self._built_in.is_sea(latitude, longitude)
        return land_mask.is_sea(latitude, longitude)

    def read(self, track: Track) -> Surface:
        nowhere = np.zeros(track.distance.size, bool)
        where = track.latitude, track.longitude
        lake = self._lakes.find(*where) >= 0 if self._lakes else nowhere
        charted, levels, salt = self.charted_sea(*where), None, None
        if self._has_built_in_lakes and (found := self._built_in.lakes(*where)):
            # A lagoon that the built-in coastline has as sea stays sea.
            lake, levels, salt = (
                found.is_lake & (~charted | bool(self._land)),
                found.level,
                found.salt,
            )
        charted = charted & ~lake
        if self._land:
            inland = charted & ~coast.sea_within(track, charted, 5 * coast.COAST_ERROR)
            self.doubts["sea inland"] += int(inland.sum())
        if self._smooth:
            return Surface(np.zeros(lake.size), charted, lake, nowhere, nowhere, salt)

        heights = self.model.sample(track.latitude, track.longitude)
        gap = np.isnan(heights.height)
        gaps_at_sea = coast.settle_gaps(
            self.model, track, heights, charted, self.charted_sea, gap & ~lake
        )
        if self._ocean_has_no_tiles:
            gaps_at_sea |= coast.sea_within(track, ~heights.covered & ~lake, coast.COAST_ERROR)
        modelled = coast.modelled_sea(self.model, track, heights, charted, gaps_at_sea) & ~lake
        height = np.where(modelled, 0.0, heights.height)

        sea = charted
        if self._sharpen or (self._sharpen is None and not self._land):
            coarsest = _COARSER_THAN_FINE if self._has_fine_coast else _COARSER_THAN_COASTLINE
            trusted = (heights.cell_size < coarsest) | gap
            sea = np.where(trusted, coast.without_speckle(track, modelled, height), charted) & ~lake
        self._count_doubts(track, heights, charted, sea | lake)
        height[sea] = 0.0
        if lake.any():
            sharpen = self._sharpen or (self._sharpen is None and not self._lakes)
            lake = level_lakes(track, height, gap, lake, sharpen, levels)
            if salt is not None:
                waters = Runs(track, lake)
                salt = waters.spread(np.maximum.reduceat(salt, waters.start))
                sea = sea & ~lake
        too_low = height < LOWEST_LAND
        height[too_low] = np.nan
        return Surface(height, sea, lake, gap & ~sea & ~np.isnan(height), too_low, salt)

    def _count_doubts(self, track: Track, heights: Heights, charted: Flags, water: Flags) -> None:
        self.doubts["charted sea"] += int(charted.sum())
        self.doubts["land offshore"] += int(coast.offshore(track, charted & ~water).sum())
        if self._land:
            self.doubts["sea on hills"] += int(
                (charted & water & (heights.height > _HIGH_GROUND)).sum()
            )
        zero = (heights.height == 0) & ~water
        if zero.any() and np.any(np.abs(heights.height) > 0):
            runs = Runs(track, zero)
            long = runs.value & (runs.length > _LONG_AND_LEVEL)
            self.doubts["zeros inland"] += int(runs.count[long].sum())
        self.pit = self.pit or _pit(track, heights, water)


def _pit(track: Track, heights: Heights, water: Flags) -> tuple[float, float, float] | None:
    """Inland, a dead flat floor at or below 0 inside a sheer wall is an untagged gap."""
    low = (heights.nearest <= 0) & ~water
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


def _polygons(file: PolygonFile | None, key: str, area: Box) -> Polygons | None:
    return Polygons(polygon_files(file.path, key), file.layer, file.crs, area) if file else None
