"""Heights at any points, from all the sources as one seamless model."""

import itertools
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from groundwave.config.terrain import COPERNICUS, HIGHEST_GEOID, ElevationSource, TerrainSettings
from groundwave.errors import InputError
from groundwave.solver.constants import METRES_PER_DEGREE
from groundwave.terrain.arrays import Flags, Floats
from groundwave.terrain.cache import until_forgotten
from groundwave.terrain.copernicus import CopernicusTiles, copernicus_tiles
from groundwave.terrain.files import raster_files
from groundwave.terrain.geodesy import KNOT_SPACING, place
from groundwave.terrain.heights import check_heights, metres
from groundwave.terrain.rasters.cells import CellReader
from groundwave.terrain.rasters.placement import Box
from groundwave.terrain.rasters.raster import Choices, Raster, at_chosen_time, rasters_in
from groundwave.terrain.rasters.tiles import LocalTiles, Tiles, by_square, in_box, twins, visit

Progress = Callable[[str], None]

# Tiles that share no edge leave a whole cell between their outermost centres.
_UP_TO_THE_NEXT_TILE = 1 - 1e-9
_OWN_CELLS = 0.5 + 1e-6
_DISAGREEMENT = 10.0  # m
_SEA_LEVEL_NOISE = 0.1  # m: the sea is told by heights of exactly 0, which a correction blurs
_DOWN, _ACROSS = np.array([[0], [0], [1], [1]]), np.array([[0], [1], [0], [1]])


class Heights(NamedTuple):
    height: Floats  # m, bilinear; NaN where the nearest cell has no data
    nearest: Floats  # m, of the nearest cell
    cell_size: Floats  # m; infinite where no raster lies

    @property
    def covered(self) -> Flags:
        """Some raster lies here, with data or without."""
        return np.isfinite(self.cell_size)


class ElevationModel:
    def __init__(
        self, settings: TerrainSettings, area: Box, progress: Progress | None, download: bool
    ) -> None:
        self._reader = CellReader(check_heights)
        self.tiles: list[Tiles] = []
        self.used: dict[Raster, int] = {}  # how many points each has given
        self._files: set[str] = set()
        self._twins: dict[Raster, list[Raster]] = {}
        grids = {source.geoid for source in settings.sources if isinstance(source.geoid, Path)}
        self._geoids = {
            grid: ElevationModel(TerrainSettings.model_validate(grid), area, None, False)
            for grid in grids
        }
        for is_local, sources in itertools.groupby(settings.sources, lambda s: s.is_local):
            if is_local:
                found = [local_rasters(source, area) for source in sources]
                self.tiles.append(LocalTiles(found))
                self._twins.update(pair for rasters in found for pair in twins(rasters))
                continue
            for source in sources:
                if source.path in COPERNICUS:
                    resolution = COPERNICUS[source.path]
                    self.tiles += copernicus_tiles(resolution, settings, progress, download)

    def close(self) -> None:
        self._reader.close()
        for geoid in self._geoids.values():
            geoid.close()

    def take_files(self) -> set[str]:
        """Return the names of the user's files that have been read since the last call."""
        files, self._files = self._files, set()
        return files

    def sample(self, latitude: Floats, longitude: Floats, join: bool = True) -> Heights:
        """Read heights. With `join`, a point at a raster's edge is interpolated to the next."""
        size = latitude.size
        found = Heights(np.full(size, np.nan), np.full(size, np.nan), np.full(size, np.inf))
        pending = np.ones(size, bool)
        margin = _UP_TO_THE_NEXT_TILE if join else _OWN_CELLS
        for tiles in self.tiles:
            for raster, points, column, row in visit(tiles, latitude, longitude, pending, margin):
                height, nearest = self._interpolate(raster, column, row, join)
                found.height[points], found.nearest[points] = height, nearest
                gap = np.isnan(nearest)
                self._files.update([raster.label] if isinstance(tiles, LocalTiles) else ())
                found.cell_size[points] = raster.cell_size
                pending[points] = gap
                if join:
                    self._compare_twins(raster, column, row, nearest)
                    self.used[raster] = self.used.get(raster, 0) + int(gap.size - gap.sum())
        return found

    def finest_cell(self, latitude: Floats, longitude: Floats) -> Floats:
        """Return the size in m of the finest cells near each knot; infinite if there are none."""
        finest = np.full(latitude.size, np.inf)
        up = KNOT_SPACING / METRES_PER_DEGREE
        for tiles in self.tiles:
            if isinstance(tiles, CopernicusTiles):
                finest = np.minimum(finest, tiles.cell_size(latitude))
                continue
            for rasters, points in by_square(tiles, latitude, longitude, np.arange(finest.size)):
                lat, lon = latitude[points], longitude[points]
                across = up / max(np.cos(np.radians(lat[0])), 0.01)
                for raster in rasters:
                    near = points[in_box(raster.footprint.padded(across, up), lat, lon)]
                    finest[near] = np.minimum(finest[near], raster.cell_size)
        return finest

    def _geoid_height(self, raster: Raster, column: Floats, row: Floats) -> Floats | float:
        """Return N in m, where the height above sea level is that above the ellipsoid less N."""
        geoid = raster.choices.geoid
        if not isinstance(geoid, Path):
            return geoid or 0.0
        latitude, longitude = raster.position(column, row)
        height = self._geoids[geoid].sample(latitude, longitude).height
        if (wrong := np.flatnonzero(~(np.abs(height) <= HIGHEST_GEOID))).size:
            where = place(latitude[wrong[0]], longitude[wrong[0]])
            raise InputError(
                f"{geoid} has no height of the geoid at {where};"
                f" give a geoid model that covers {raster.label}"
            )
        return height

    def _compare_twins(self, raster: Raster, column: Floats, row: Floats, nearest: Floats) -> None:
        """Models come with masks and hillshades on their grid, and may sort after them by name."""
        for twin in self._twins.get(raster, ()):
            apart = np.abs(self._interpolate(twin, column, row, join=False)[1] - nearest)
            if (apart > _DISAGREEMENT).sum() > max(apart.size / 4, 10):
                raise InputError(
                    f"{raster.label} and {twin.label} cover the same cells with different values;"
                    " name only the heights in terrain, with a glob such as **/*_dem.tif"
                )

    def _interpolate(
        self, raster: Raster, column: Floats, row: Floats, join: bool
    ) -> tuple[Floats, Floats]:
        left, top = np.floor(column), np.floor(row)
        across, down = column - left, row - top
        columns, rows = left.astype(np.intp) + _ACROSS, top.astype(np.intp) + _DOWN
        own_columns, own_rows = columns.clip(0, raster.width - 1), rows.clip(0, raster.height - 1)
        corners = metres(raster, self._reader.read(raster, own_rows, own_columns))
        if raster.choices.geoid:
            corners -= self._geoid_height(raster, column, row)
            corners[np.abs(corners) < _SEA_LEVEL_NOISE] = 0.0
        weights = np.stack(
            [(1 - down) * (1 - across), (1 - down) * across, down * (1 - across), down * across]
        )
        beyond = (columns != own_columns) | (rows != own_rows)
        if join and beyond.any():
            beyond &= weights > 1e-6
            next_door = self.sample(*raster.position(columns[beyond], rows[beyond]), join=False)
            joined = np.where(next_door.nearest == 0, 0.0, next_door.height)
            corners[beyond] = np.where(np.isnan(joined), corners[beyond], joined)
        nearest = corners[2 * (down >= 0.5) + (across >= 0.5), np.arange(column.size)]
        height = (corners * weights).sum(axis=0)
        partial = np.flatnonzero(np.isnan(height) & ~np.isnan(nearest))
        if partial.size:
            known = np.where(np.isnan(corners[:, partial]), 0, weights[:, partial])
            height[partial] = np.nansum(corners[:, partial] * known, axis=0) / known.sum(axis=0)
        return height, nearest


@until_forgotten(16)
def _listed(pattern: str, _start: Path) -> list[Path]:
    """List a source's tiles once in a run, since there may be thousands, and many sites."""
    return raster_files(pattern, "terrain")


def local_rasters(source: ElevationSource, area: Box | None) -> list[Raster]:
    choices = Choices(source.crs, source.variable, source.unit, source.nodata, geoid=source.geoid)
    choices = choices._replace(band=source.band, time=source.time, are_heights=True)
    files = _listed(source.path, Path.cwd())
    # A lone file is opened wherever it lies, so that a message can say where that is.
    within = area if len(files) > 1 else None
    rasters = [raster for file in files for raster in rasters_in(file, choices, within)]
    return at_chosen_time(rasters, source.time, source.path) if source.time else rasters
