"""Land, sea and lakes. Radials run east across the Landes coast from 20 km out."""

import numpy as np
import pytest
import shapely

from groundwave.errors import InputError
from tests.terrain.sites import (
    KANSAS,
    LANDES,
    SECOND,
    around,
    changes,
    positions,
    radial,
    write_geojson,
    write_raster,
)

OFFSHORE = (44.2, -1.55)
METRES = 79_930  # in a degree of longitude here
CHARTED = 19.7e3


def eastward(tmp_path, heights, cell=3 * SECOND, length=40e3, options=None, **sections):
    """`heights` is a function of the distance east of the site."""
    box = (-1.6, 44.14, -0.8, 44.26)
    path = write_raster(
        tmp_path / "a.tif", lambda y, x: heights((x + 1.55) * METRES), box, cell, **options or {}
    )
    return radial(path, OFFSHORE, 90, length, **sections)


def between(extracted, start, stop):
    return (extracted.profile.distance > start) & (extracted.profile.distance < stop)


def test_where_the_built_in_coastline_lies():
    assert changes(radial("none", OFFSHORE, 90, 40e3)) == pytest.approx([CHARTED], abs=700)


@pytest.mark.parametrize("shore", [CHARTED - 1500, CHARTED + 1500])
@pytest.mark.parametrize(
    ("sea", "options"),
    [(0, {}), (0, {"nodata": 0}), (np.nan, {}), (-32768, {}), ("depth", {}), ("speckle", {})],
)
def test_the_model_places_the_shore_however_it_stores_the_sea(sea, options, shore, tmp_path):
    def heights(east):
        stored = {
            "depth": (east - shore) / 100 - 1,
            "speckle": np.where(np.random.default_rng(1).random(east.shape) < 0.4, np.nan, 0),
        }
        return np.where(east > shore, 5 + (east - shore) / 100, stored.get(sea, sea))

    extracted = eastward(tmp_path, heights, options=options)
    assert changes(extracted) == pytest.approx([shore], abs=120)
    profile, water = extracted.profile, extracted.water
    assert water[0]
    assert not profile.elevation[water].any()
    assert (set(profile.conductivity[water]), set(profile.permittivity[water])) == ({5}, {70})
    assert not extracted.filled[water].any()
    assert profile.elevation[-1] == pytest.approx(5 + (40e3 - shore) / 100, abs=0.5)


def test_open_sea_needs_no_tile(tmp_path):
    path = write_raster(tmp_path / "a.tif", lambda y, x: 20 * (x > -1.3), around(LANDES))
    extracted = radial(path, (44.2, -1.25), 270, 200e3)
    assert changes(extracted) == pytest.approx([0.05 * METRES], abs=120)
    assert not extracted.filled.any()


@pytest.mark.parametrize("sea", [0, np.nan, -30])
def test_a_polder_behind_a_dike_stays_land_at_its_height(sea, tmp_path):
    extracted = eastward(tmp_path, lambda e: np.select([e < 19.5e3, e < 19.8e3], [sea, 6], -5))
    assert changes(extracted) == pytest.approx([19.5e3], abs=120)
    assert extracted.profile.elevation[between(extracted, 19.9e3, 40e3)] == pytest.approx(-5)


def test_a_polder_whose_dike_does_not_show_keeps_the_charted_shore(tmp_path):
    extracted = eastward(tmp_path, lambda east: np.minimum((east - 19.5e3) / 100, 0) - 4)
    assert changes(extracted) == pytest.approx([CHARTED], abs=700)
    assert extracted.profile.elevation[between(extracted, 21e3, 40e3)] == pytest.approx(-4)


@pytest.mark.parametrize("height", [-400, -86, 0, 1500])
def test_level_land_far_from_the_sea_keeps_its_height(height, tmp_path):
    extracted = radial(write_raster(tmp_path / "a.tif", height, around(KANSAS)), KANSAS, 30, 8e3)
    assert extracted.profile.elevation == pytest.approx(height)
    assert not extracted.water.any()


def test_a_wide_depression_near_the_sea_stays_land(tmp_path):
    extracted = eastward(
        tmp_path, lambda e: np.select([e < 20e3, abs(e - 33e3) < 5e3], [0, -150], 90)
    )
    assert changes(extracted) == pytest.approx([20e3], abs=120)
    assert extracted.profile.elevation.min() == pytest.approx(-150)


@pytest.mark.parametrize("inlet", [0, -200])
def test_an_inlet_that_the_coastline_misses_is_sea(inlet, tmp_path):
    extracted = eastward(
        tmp_path, lambda e: np.select([e < 20e3, abs(e - 33e3) < 500], [inlet, inlet], 90)
    )
    assert changes(extracted) == pytest.approx([20e3, 32.5e3, 33.5e3], abs=150)
    assert extracted.profile.elevation.min() == 0


def test_a_depression_near_a_sea_that_has_no_depths_stays_land(tmp_path):
    extracted = eastward(
        tmp_path, lambda e: np.select([e < 20e3, abs(e - 33e3) < 500], [0, -155], 90)
    )
    assert changes(extracted) == pytest.approx([20e3], abs=150)
    assert extracted.profile.elevation.min() == pytest.approx(-155)


def test_an_inlet_followed_lengthwise_is_sea(tmp_path):
    def heights(y, x):
        return np.where((x < -1.3) | ((abs(y - 44.2) < 0.005) & (x < -1.1)), 0, 90)

    path = write_raster(tmp_path / "a.tif", heights, (-1.6, 44.14, -0.8, 44.26))
    assert changes(radial(path, OFFSHORE, 90, 40e3)) == pytest.approx([0.45 * METRES], abs=120)


def test_a_wide_plain_at_zero_is_land(tmp_path):
    extracted = eastward(tmp_path, lambda east: 90 * (east > 38e3))
    assert changes(extracted) == pytest.approx([CHARTED], abs=700)


def test_an_islet_that_a_coarse_model_drops_is_flagged_land(tmp_path):
    kapiti = (-40.86, 174.91)
    path = write_raster(tmp_path / "a.tif", np.nan, around(kapiti), 30 * SECOND)
    extracted = radial(path, kapiti, 300, 8e3)
    assert extracted.water[[0, -1]].tolist() == [False, True]
    np.testing.assert_array_equal(extracted.filled, ~extracted.water)


def test_an_island_that_the_coastline_misses_is_land(tmp_path):
    extracted = eastward(tmp_path, lambda e: np.where((e > 20e3) | (abs(e - 8e3) < 300), 40, 0))
    assert changes(extracted) == pytest.approx([7.7e3, 8.3e3, 20e3], abs=120)


@pytest.mark.parametrize("radius", [70, 1500])
def test_a_void_on_an_island_that_the_coastline_misses_is_no_pit(radius, tmp_path):
    def heights(y, x):
        return np.where(np.hypot((y - 44.22) * 111e3, (x + 2) * METRES) < radius, -32768, 300)

    extracted = radial(
        write_raster(tmp_path / "a.tif", heights, around((44.2, -2))), (44.2, -2), 0, 6e3
    )
    assert extracted.filled.any()
    assert extracted.profile.elevation == pytest.approx(300)


def test_noise_on_marsh_and_sea_makes_few_changes(tmp_path):
    def heights(east):
        random = np.random.default_rng(2)
        sea = random.choice([0, 1, -1], east.shape, p=[0.9, 0.05, 0.05])
        return np.where(east > 20e3, random.integers(-2, 4, east.shape), sea)

    extracted = eastward(tmp_path, heights)
    assert changes(extracted).size <= 5
    assert extracted.water[between(extracted, 0, 17e3)].all()
    assert not extracted.water[between(extracted, 21e3, 40e3)].any()


def test_a_model_of_nothing_but_zeros_leaves_the_coastline_alone(tmp_path):
    assert changes(eastward(tmp_path, lambda east: 0 * east)) == pytest.approx([CHARTED], abs=700)


def test_a_small_island_survives_a_model_of_zeros(tmp_path):
    kapiti = (-40.86, 174.91)
    extracted = radial(write_raster(tmp_path / "a.tif", 0, around(kapiti)), kapiti, 300, 8e3)
    assert extracted.water[[0, -1]].tolist() == [False, True]


def test_a_sea_tile_of_a_fine_model_is_sea_where_the_coastline_errs(tmp_path):
    write_raster(tmp_path / "sea.tif", 0, (-1.33, 44.19, -1.285, 44.21), SECOND / 3)
    write_raster(tmp_path / "land.tif", 9, (-1.285, 44.19, -1.26, 44.21), SECOND / 3)
    assert changes(radial(tmp_path, (44.2, -1.32), 90, 4e3)) == pytest.approx([2798], abs=12)
    assert radial(tmp_path, (44.2, -1.29), 270, 4e3).water.all()


def test_a_coarse_model_leaves_the_coastline_alone_and_lends_no_sea_floor(tmp_path):
    extracted = eastward(tmp_path, lambda east: (east - 26e3) / 10, cell=0.04)
    assert changes(extracted) == pytest.approx([CHARTED], abs=700)
    assert extracted.profile.elevation.min() >= -20


def test_a_sea_above_zero_is_warned_of_and_cured(tmp_path, caplog):
    assert not eastward(tmp_path, lambda east: 48 + 0 * east).water.any()
    assert "coast.sharpen: false" in caplog.text
    cured = eastward(tmp_path, lambda east: 48 + 0 * east, coast={"sharpen": False})
    assert changes(cured) == pytest.approx([CHARTED], abs=700)


def test_land_filled_with_zeros_is_warned_of(tmp_path, caplog):
    path = write_raster(tmp_path / "a.tif", lambda y, x: 500 * (y < 38.3), around(KANSAS, 0.3))
    radial(path, (38.25, -98.5), 0, 50e3)
    assert "nodata: 0" in caplog.text


def test_a_void_over_land_and_sea_alike_is_an_error(tmp_path):
    with pytest.raises(InputError, match="no height for land"):
        eastward(tmp_path, lambda east: np.nan * east, length=21.5e3)


def test_own_coast_polygons_stand_unless_sharpened(tmp_path, caplog):
    land = write_geojson(tmp_path / "land.json", shapely.box(-1.55 + 22e3 / METRES, 44, 0, 45))

    def heights(east):
        return np.where(east > 20.5e3, 80, -50)

    exact = eastward(tmp_path, heights, coast={"land": land})
    assert changes(exact) == pytest.approx([22e3], abs=100)
    assert not exact.profile.elevation[exact.water].any()
    assert "coast.sharpen: true" in caplog.text
    sharpened = eastward(tmp_path, heights, coast={"land": land, "sharpen": True})
    assert changes(sharpened) == pytest.approx([20.5e3], abs=120)


def test_land_polygons_that_stop_short_are_warned_of(tmp_path, caplog):
    land = write_geojson(tmp_path / "land.json", shapely.box(*around(KANSAS)))
    extracted = radial("none", KANSAS, 0, 30e3, coast={"land": land})
    assert changes(extracted) == pytest.approx([11.1e3], abs=120)
    assert "must hold all the land" in caplog.text


@pytest.mark.parametrize("holds", ["surface", "bed", "nothing"])
def test_a_lake_keeps_its_level(holds, tmp_path):
    def heights(y, x):
        inside = {"surface": 300, "bed": 300 - 2e4 * (0.04 - abs(y - 38.5)), "nothing": np.nan}
        return np.where(abs(y - 38.5) < 0.04, inside[holds], 300 + 500 * (abs(y - 38.5) - 0.04))

    path = write_raster(tmp_path / "a.tif", heights, around(KANSAS))
    lakes = write_geojson(tmp_path / "lakes.json", shapely.box(-98.7, 38.46, -98.3, 38.54))
    extracted = radial(path, (38.42, -98.5), 0, 18e3, coast={"lakes": lakes})
    latitude, _ = positions((38.42, -98.5), 0, extracted)
    np.testing.assert_array_equal(extracted.water, abs(latitude - 38.5) < 0.04)
    (level,) = set(extracted.profile.elevation[extracted.water])
    assert level == pytest.approx(300, abs=0.5)
    assert set(extracted.profile.permittivity[extracted.water]) == {80}


def test_a_coarse_lake_polygon_can_be_sharpened(tmp_path):
    path = write_raster(
        tmp_path / "a.tif", lambda y, x: np.where(abs(y - 38.5) < 0.03, 300, 400), around(KANSAS)
    )
    lakes = write_geojson(tmp_path / "lakes.json", shapely.box(-98.7, 38.46, -98.3, 38.54))
    extracted = radial(path, (38.42, -98.5), 0, 18e3, coast={"lakes": lakes, "sharpen": True})
    assert changes(extracted) == pytest.approx([5550, 12210], abs=150)


def test_a_lake_bed_deeper_than_any_land_names_the_cure(tmp_path):
    with pytest.raises(InputError, match=r"coast\.lakes"):
        radial(write_raster(tmp_path / "a.tif", -800, around(KANSAS)), KANSAS, 0, 5e3)
