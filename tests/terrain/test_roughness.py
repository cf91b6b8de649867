"""What coarse cells miss, judged by solving the same real terrain in fine cells and in coarse."""

import numpy as np
import pandas as pd
import pytest
import rasterio
from rasterio.fill import fillnodata
from rasterio.transform import from_origin

import groundwave
from groundwave.solver.problem import problem_of
from groundwave.solver.settings import Settings
from tests.terrain.sites import KANSAS, around, radial, write_raster
from tests.workflow.study import ROOT

REAL = pd.read_csv(ROOT / "tests/reference/real_terrain_1000km_100khz.profile.csv")
DEGREES_IN_DECIBEL = 6.6


def averaged(cells):
    heights = REAL.elevation_m.values
    heights = heights[: heights.size // cells * cells].reshape(-1, cells).mean(axis=1)
    return groundwave.Profile(np.arange(heights.size) * 74.5 * cells, heights, 0.005, 15)


def far_half(path, heights, cells, place, ends):
    """Solve at 100 kHz over heights that are averaged into wider cells."""
    size = len(heights) // cells
    coarse = heights[: size * cells, : size * cells].reshape(size, cells, size, cells).mean((1, 3))
    transform = place @ place.scale(cells)
    with rasterio.open(
        path, "w", "GTiff", size, size, 1, "EPSG:4326", transform, "float32"
    ) as file:
        file.write(coarse.astype("float32"), 1)
    profile = groundwave.profile_between(*ends, path, "typical")
    result = groundwave.solve(profile, 100e3)
    return result.interp(distance=np.linspace(0.5, 0.99, 200) * profile.distance[-1])


def assert_mended(fine, coarse, lost_without):
    assert abs(float((coarse.asf - fine.asf).mean())) < lost_without / 2
    assert coarse.model_error.mean() > 0.8 * fine.model_error.mean()
    assert (abs(coarse.attenuation - fine.attenuation) < 2 * coarse.model_error).mean() > 0.9


def lost_by_averaging(fine, coarse):
    """The µs that the coarse heights lose when they are solved just as they are."""
    bare = groundwave.Profile(coarse.distance, coarse.elevation, 0.004, 15)
    return fine.asf.mean() - groundwave.solve(bare, 100e3).asf.interp(distance=fine.distance).mean()


@pytest.mark.parametrize("cells", [4, 10, 20])
def test_coarse_mountains_keep_their_delay_and_their_error_bar(tmp_path, shared, cells):
    with rasterio.open(shared / "samples/dem/N49W123.tif") as tile:
        stored, place = tile.read(1), tile.transform
    heights = fillnodata(stored.astype("f4"), stored > -100, 200).clip(0)
    ends = (49.35, -122.95), (49.9, -122.1)
    fine, coarse = (far_half(tmp_path / f"{n}.tif", heights, n, place, ends) for n in (1, cells))
    whole = groundwave.profile_between(*ends, tmp_path / f"{cells}.tif", "typical")
    assert_mended(fine, coarse, lost_by_averaging(fine, whole))


def test_so_do_made_up_hills_with_the_spectrum_of_real_ones(tmp_path):
    random, size = np.random.default_rng(0), 640
    waves = np.hypot(*np.meshgrid(*[np.fft.fftfreq(size, 80.0)] * 2))
    heights = np.fft.ifft2(np.fft.fft2(random.normal(size=waves.shape)) / (waves + 2e-4) ** 2).real
    heights = 1500 + 200 * heights / heights.std()
    place, ends = from_origin(-98.3, 38.7, 1 / 1100, 1 / 1400), ((38.3, -98.25), (38.65, -97.78))
    fine, coarse = (far_half(tmp_path / f"{n}.tif", heights, n, place, ends) for n in (1, 8))
    whole = groundwave.profile_between(*ends, tmp_path / "8.tif", "typical")
    lost = lost_by_averaging(fine, whole)
    assert lost > 0.1
    assert_mended(fine, coarse, lost)


def test_a_smooth_surface_in_wide_cells_is_left_as_it_is(tmp_path):
    slope = write_raster(tmp_path / "a.tif", lambda y, x: 900 * (y - 38), around(KANSAS, 0.4), 0.01)
    found = problem_of(radial(slope, KANSAS, 30, 20e3).profile, 1e6, Settings()).impedances
    assert found == pytest.approx(
        problem_of(groundwave.Profile([0, 1], 0, 1e-3), 1e6, Settings()).impedances[0], rel=1e-4
    )


@pytest.mark.parametrize(("cells", "lost"), [(2, 141), (4, 434), (8, 564), (16, 1047), (32, 1423)])
def test_the_error_bar_of_a_coarse_profile_covers_the_delay_that_it_loses(cells, lost):
    error = groundwave.solve(averaged(cells), 100e3).model_error[-50:].mean()
    assert 360e-9 * lost * 100e3 < 2 * DEGREES_IN_DECIBEL * error
