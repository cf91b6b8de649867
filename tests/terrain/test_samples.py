"""Real files, against what is known of the places that they show."""

import numpy as np
import pytest

from groundwave.errors import InputError
from groundwave.solver.ground import NAMED_GROUNDS
from groundwave.terrain.extract import extract_path
from groundwave.terrain.ground.m3 import M3Map
from tests.terrain.sites import changes, radial, radials, sources

AROUND = range(0, 360, 15)


@pytest.fixture
def samples(shared):
    return shared / "samples"


def spot(terrain, place, **sections):
    """The height, conductivity and water flag at the end of a short path."""
    found = extract_path(sources(terrain, **sections), (place[0] + 0.002, place[1]), place)
    return found.profile.elevation[-1], found.profile.conductivity[-1], found.water[-1]


@pytest.mark.parametrize(
    ("name", "place", "low", "high"),
    [
        ("N49W12?.tif", (49.2419, -123.1126), 100, 150),  # Queen Elizabeth Park, 125 m
        ("N43E007.hgt.zip", (43.7694, 7.2544), 650, 860),  # Mont Chauve, 853 m
        ("N48W125.hgt.zip", (48.365, -124.62), 1, 40),  # Neah Bay
        ("n00_e006_3arc_v2.dt1", (0.269, 6.542), 1600, 2030),  # Pico de São Tomé, 2024 m
        ("los_angeles_dem_geoid.tif", (34.02, -117.97), 85, 130),  # by the City of Industry, 98 m
        ("eu_dem_v11.tif", (37.8097, -25.2117), 850, 1105),  # Pico da Vara, 1105 m
        ("nz_elev.tif", (-39.28, 175.565), 2300, 2800),  # Ruapehu, 2797 m
        ("HI_topo_02.nc", (19.5, -155.7), 2000, 4170),  # Mauna Loa, 4169 m, in cells of 9 km
        ("etopo2_FR_IT.nc", (48.86, 2.35), 25, 80),  # Paris
        ("gtopo30_netherlands.nc", (52.45, 5.5), -6, -1),  # Flevoland
        ("Kilauea.utm.nc", (19.42, -155.288), 1150, 1250),  # the caldera's rim, 1247 m
        ("gebco_california.asc", (33.38, -118.42), 350, 640),  # Mount Orizaba, 639 m
        ("srtmgl3_colorado.asc", (40.15, -105.5), 2500, 2900),  # the Peak to Peak Highway
    ],
)
def test_land_is_at_its_height(name, place, low, high, samples):
    height, _, water = spot(samples / "dem" / name, place)
    assert low <= height <= high
    assert not water


@pytest.mark.parametrize(
    ("name", "site", "length", "lowest"),
    [
        ("N49W12?.tif", (49.3, -123.14), 30e3, -40),
        ("N43E007.hgt.zip", (43.7, 7.3), 20e3, -15),
        ("N48W125.hgt.zip", (48.3, -124.6), 15e3, -15),
        ("n00_e006_3arc_v2.dt1", (0.27, 6.6), 28e3, -10),
        ("eu_dem_v11.tif", (37.78, -25.5), 45e3, 0),
        ("nz_elev.tif", (-41.3, 174.8), 300e3, 0),
        ("HI_topo_02.nc", (20.8, -156.3), 300e3, -20),
        ("etopo2_FR_IT.nc", (43.3, 3), 400e3, -20),
        ("gtopo30_netherlands.nc", (52.4, 5), 120e3, -6),
        ("Kilauea.utm.nc", (19.3, -155.2), 8e3, 0),
        ("gebco_california.asc", (33.4, -117.8), 40e3, -20),
    ],
)
def test_sea_is_level_and_the_coast_is_clean(name, site, length, lowest, samples):
    found = radials(samples / "dem" / name, site, AROUND, length)
    water = np.concatenate([extracted.water for extracted in found])
    elevation = np.concatenate([extracted.profile.elevation for extracted in found])
    assert 0.1 < water.mean() < 0.9
    assert not elevation[water].any()
    assert elevation.min() >= lowest
    assert np.mean([changes(extracted).size for extracted in found]) < 7


def test_indian_arm_is_sea_though_the_coastline_lacks_it(samples):
    assert not spot("none", (49.39, -122.875))[2]
    assert spot(samples / "dem/N49W123.tif", (49.39, -122.875)) == (0, 5, True)


def test_one_tile_raw_and_in_utm(samples):
    raw, utm = (
        radials(samples / f"dem/N00E010.{s}", (0.5, 10.5), AROUND, 40e3) for s in ("hgt", "tif")
    )
    one, other = (np.array([p.profile.elevation for p in found]) for found in (raw, utm))
    # The copy was resampled, so the two differ, but by less than a shift of one cell would make.
    assert np.std(one - other) < np.std(np.diff(one)) / 2
    assert abs(np.mean(one - other)) < 1  # both are in whole metres


def test_the_void_half_of_a_tile(samples):
    with pytest.raises(InputError, match="gap in tile N48W125"):
        radial(samples / "dem/N48W125.hgt.zip", (48.36, -124.6), 0, 40e3)


def test_feet_with_no_tag(samples):
    path, arco = samples / "dem/idaho_feet_albers.tif", (43.635, -113.3)
    with pytest.raises(InputError, match="unit: ft"):
        spot(path, arco)
    assert spot({"path": path, "unit": "ft"}, arco)[0] == pytest.approx(1623, abs=25)


@pytest.mark.parametrize(
    ("terrain", "name", "kind", "place", "ground"),
    [
        ("n00_e006_3arc_v2.dt1", "ESA_*.tif", "worldcover", (0.2, 6.62), "land"),  # rain forest
        ("n00_e006_3arc_v2.dt1", "ESA_*.tif", "worldcover", (0.35, 6.76), "sea"),
        ("eu_dem_v11.tif", "clc2018_v2020_20u1.tif", "corine", (37.868, -25.782), "fresh water"),
        ("eu_dem_v11.tif", "clc2018_v2020_20u1.tif", "corine", (37.741, -25.67), "medium dry"),
        (None, "nlcd2011.tif", "nlcd", (37.39, -113.04), "land"),  # the Kolob Terrace's forest
    ],
)
def test_land_cover(terrain, name, kind, place, ground, samples):
    layers = {"land": "ice", "layers": {"path": samples / "landcover" / name, "kind": kind}}
    terrain = sources(samples / "dem" / terrain if terrain else "none", ground=layers)
    profile = extract_path(terrain, (place[0] + 0.004, place[1]), place).profile
    assert (profile.conductivity[-1], profile.permittivity[-1]) == NAMED_GROUNDS[ground]


def test_m3_across_sonora(samples):
    layer = samples / "conductivity/m3_block1_excerpt.seq"
    profile = radial("none", (27.9, -111.5), 90, 500e3, ground=[layer]).profile
    in_turn = profile.conductivity[np.diff(profile.conductivity, prepend=0) != 0]
    assert in_turn[0] == 5
    assert in_turn[-3:].tolist() == [0.004, 0.002, 0.004]


def test_m3_where_segments_run_in_from_other_blocks(samples):
    points = np.array([(40.70, -99.08), (45.1, -97.5), (49.19, -98.10)])
    found = M3Map([samples / "conductivity/m3_blocks_14_18.seq"]).conductivity(*points.T)
    assert found.tolist() == [0.030, 0.015, 0.040]


def test_natural_earth_coast_and_lakes(samples):
    coast = {key: samples / f"coast/ne_50m_{key}.json" for key in ("land", "lakes")}
    toronto_southward = radial("none", (43.7, -79.4), 170, 70e3, coast=coast)
    assert np.diff(changes(toronto_southward)) == pytest.approx([50e3], abs=5e3)
    assert set(toronto_southward.profile.permittivity) == {15, 80}
    dover_to_calais = radial("none", (51.15, 1.25), 118, 60e3, coast=coast)
    assert np.diff(changes(dover_to_calais)) == pytest.approx([39e3], abs=4e3)
