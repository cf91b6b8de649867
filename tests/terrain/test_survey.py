import runpy
from pathlib import Path

import numpy as np
import pytest
import rasterio

from groundwave.terrain.backdrop import backdrop
from groundwave.terrain.survey import survey
from tests.terrain.sites import KANSAS, around, slope, sources, write_raster

DATA = Path(__file__).resolve().parents[2] / "data"


def test_survey_reports_cover_cells_and_voids(tmp_path):
    def ringed(y, x):  # void from 2 to 3 km out
        return np.where(abs(np.hypot(y - 38.5, (x + 98.5) * 0.785) * 111 - 2.5) < 0.5, np.nan, 400)

    path = write_raster(tmp_path / "a.tif", ringed, around(KANSAS, 0.15))
    found = survey(sources(path), *KANSAS, 10e3, count=36)
    assert found.void_share == pytest.approx(0.1, abs=0.01)
    assert (found.problem, found.water_share) == (None, 0)
    assert "1 raster with cells of 82 m" in found.lines[0]  # √(92.5 × 72.7)
    assert "taken as metres" in found.lines[0]
    assert "site: on land, at 400 m" in found.lines
    assert "voids" in found.warnings[0]


def test_survey_gives_the_error_that_a_run_would(tmp_path):
    path = write_raster(tmp_path / "a.tif", 400, (-99, 38, -98.5, 39), 0.01)
    found = survey(sources(path), *KANSAS, 40e3, count=36)
    assert found.void_share == pytest.approx(0.47, abs=0.03)
    assert "N38W099" in found.problem


def test_backdrop_is_unknown_beyond_the_model(tmp_path):
    path = write_raster(tmp_path / "a.tif", slope(KANSAS), around(KANSAS))
    elevation, water = backdrop(sources(path), [38.45, 38.55], [-98.55, -98.5, -98.3])
    np.testing.assert_allclose(elevation, [[475, 485, np.nan], [505, 515, np.nan]], atol=0.01)
    assert not water.any()


def test_backdrop_across_180_degrees():
    _, water = backdrop(sources("none"), [-16.6, 67.5], [179.3, 180.7])  # Fiji, and Chukotka
    np.testing.assert_array_equal(water, [[False, True], [False, False]])


def test_the_demo_raster_is_what_its_script_makes():
    with rasterio.open(DATA / "salish_sea.tif") as file:
        made = runpy.run_path(DATA / "make_salish_sea.py")["heights"]()
        np.testing.assert_allclose(file.read(1), made, atol=1)


def test_the_demo_has_the_strait_the_delta_and_the_mountains():
    elevation, water = backdrop(sources(DATA / "salish_sea.tif"), [49.17, 49.5], [-123.5, -123.06])
    assert water[0].tolist() == [True, False]
    assert 0 < elevation[0, 1] < 30
    assert elevation[1, 1] > 500
