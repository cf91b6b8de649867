"""Copernicus DEM tiles, downloaded once into the shared cache when a radial first needs them."""

import logging
import re
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import rasterio
from rasterio.errors import RasterioError

from groundwave.config.terrain import TerrainSettings
from groundwave.errors import InputError, without_passwords
from groundwave.solver.constants import METRES_PER_DEGREE
from groundwave.terrain.arrays import Floats
from groundwave.terrain.cache import cache_folder, remove_abandoned, turn_to_write
from groundwave.terrain.download import DownloadError, RefusedError, fetch
from groundwave.terrain.rasters.raster import Choices, Raster, rasters_in
from groundwave.terrain.rasters.tiles import Square, tile_name
from groundwave.terrain.water import land_mask

log = logging.getLogger(__name__)

RETRY_WAITS = (0.5, 2.0, 6.0)  # s
_AT_ONCE = 4
_IN_METRES = Choices(unit="m", are_heights=True)
# Poleward of each latitude, cells are this many times wider in longitude.
_NARROWING = ((50, 60, 70, 80, 85), (1, 1.5, 2, 3, 5, 10))


class CopernicusTiles:
    """One resolution. With `download` off, it offers only what the cache already holds."""

    def __init__(
        self,
        resolution: int,
        settings: TerrainSettings,
        progress: Callable[[str], None] | None,
        download: bool,
        stands_in: bool = False,
    ) -> None:
        self.resolution = resolution
        self.folder = cache_folder(settings.cache) / f"copernicus-{resolution}"
        self._url = settings.download_url.replace("{resolution}", str(resolution))
        self._progress = progress or log.info
        self._download = download
        self.stands_in = stands_in
        self._prefix = f"Copernicus_DSM_COG_{resolution // 3}_"
        self._published: frozenset[str] | None = None
        self._found: dict[Square, list[Raster]] = {}
        self._fetched = 0
        if download:
            remove_abandoned(self.folder)

    def name(self, square: Square) -> str:
        short = tile_name(square)
        return f"{self._prefix}{short[:3]}_00_{short[3:]}_00_DEM"

    def path(self, square: Square) -> Path:
        return self.folder / f"{self.name(square)}.tif"

    def cell_size(self, latitude: Floats) -> Floats:
        """Return the cell size in m that `Raster.cell_size` will give, without fetching."""
        band = np.floor(np.abs(latitude)) + 0.5
        wider = np.take(_NARROWING[1], np.searchsorted(_NARROWING[0], band))
        shape = np.maximum(wider * np.cos(np.radians(band)), 0.25)
        return np.asarray(METRES_PER_DEGREE * self.resolution / 108_000 * np.sqrt(shape))

    def rasters(self, squares: Sequence[Square]) -> list[list[Raster]]:
        new = [square for square in squares if square not in self._found]
        if self.stands_in:
            self._found.update((square, []) for square in new if not has_land(square))
            new = [square for square in new if square not in self._found]
        if self._download and self._to_fetch(new):
            with turn_to_write(self.folder):
                self._fetch_tiles(self._to_fetch(new))
        for square in new:
            path = self.path(square)
            self._found[square] = list(rasters_in(path, _IN_METRES)) if path.is_file() else []
        return [self._found[square] for square in squares]

    def still_to_fetch(self, squares: Sequence[Square]) -> list[Square]:
        """Return the tiles that a run would try to download, judged from the cache alone."""
        published = self._names_in(self.folder / "tileList.txt")
        absent = [square for square in squares if not self.path(square).is_file()]
        return [square for square in absent if not published or self.name(square) in published]

    def squares(self) -> list[Square]:
        """Return the squares that have been given a tile so far."""
        return [square for square, rasters in self._found.items() if rasters]

    def _to_fetch(self, squares: Sequence[Square]) -> list[Square]:
        absent = [square for square in squares if not self.path(square).is_file()]
        return [square for square in absent if self.name(square) in self._published_names()]

    def _published_names(self) -> frozenset[str]:
        if self._published is None:
            path = self.folder / "tileList.txt"
            if not self._names_in(path):
                _fetch(f"{self._url}/tileList.txt", path, lambda new: bool(self._names_in(new)))
            self._published = self._names_in(path)
        return self._published

    def _names_in(self, path: Path) -> frozenset[str]:
        text = path.read_text("latin-1") if path.is_file() else ""
        return frozenset(re.findall(rf"{self._prefix}\w+_DEM", text))

    def _fetch_tiles(self, squares: list[Square]) -> None:
        def fetch_tile(square: Square) -> Square:
            name = self.name(square)
            _fetch(f"{self._url}/{name}/{name}.tif", self.path(square), _is_whole_raster)
            return square

        known = self._fetched + len(squares)
        pool = ThreadPoolExecutor(_AT_ONCE)
        try:
            for square in pool.map(fetch_tile, squares):
                self._fetched += 1
                self._progress(
                    f"downloaded copernicus-{self.resolution} tile {tile_name(square)}"
                    f" ({self.path(square).stat().st_size / 1e6:.1f} MB):"
                    f" {self._fetched} of {known} needed so far"
                )
        finally:
            pool.shutdown(cancel_futures=True)


def copernicus_tiles(
    resolution: int,
    settings: TerrainSettings,
    progress: Callable[[str], None] | None,
    download: bool,
) -> list[CopernicusTiles]:
    """Return the sets to read. The 30 m set lacks some land, so the 90 m set follows it."""
    sets = [CopernicusTiles(resolution, settings, progress, download)]
    if resolution == 30 and "{resolution}" in settings.download_url:
        sets.append(CopernicusTiles(90, settings, progress, download, stands_in=True))
    return sets


def has_land(square: Square) -> bool:
    """Say whether the built-in coastline has land in this square."""
    middle = np.array([square[0] + 0.5]), np.array([square[1] + 0.5])
    return bool(land_mask.land_within(*middle, METRES_PER_DEGREE / 2)[0])


def _fetch(url: str, path: Path, is_whole: Callable[[Path], bool]) -> None:
    shown = without_passwords(url)
    try:
        fetch(url, path, is_whole, RETRY_WAITS)
    except RefusedError as error:
        raise InputError(f"{shown} gave {error}; check terrain.download_url") from None
    except DownloadError as error:
        raise DownloadError(
            f"{shown} could not be downloaded in {len(RETRY_WAITS) + 1} tries ({error}); check the"
            " network and terrain.download_url, then run again: finished tiles are kept"
        ) from None


def _is_whole_raster(path: Path) -> bool:
    try:
        with rasterio.open(path, driver="GTiff") as data:
            data.read(1)
    except RasterioError:
        return False
    return True
