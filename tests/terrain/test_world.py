"""The land and the sea anywhere."""

import re

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import groundwave
from groundwave import InputError, physics
from groundwave.config.study import config_from_dict
from groundwave.solver.ground import Ground
from groundwave.solver.settings import Settings
from groundwave.terrain.ground import world_map
from tests.solver.cases import lfmf_attenuation
from tests.terrain.sites import KANSAS, around, changes, radial, write_raster
from tests.workflow.study import HILL

BALTIC, ATLANTIC = (56.0, 18.0), (45.0, -30.0)


@pytest.mark.parametrize(
    ("place", "published"),
    [
        ((38.5, -98), 14.1),
        ((43.8, -71.6), 2.5),
        ((63, 26), 1.1),
        ((52.2, 5.3), 8.9),
        ((24, 5), 2.8),
    ],
)
def test_the_default_land_is_that_of_the_law_within_one_step(place, published):
    profile = groundwave.profile_between(
        place, (place[0] + 0.01, place[1]), "none", coast={"lakes": "none"}
    )
    assert abs(np.log10(1e3 * profile.conductivity[0] / published)) < 0.06
    assert profile.permittivity[0] == 15


def test_an_ice_cap_is_ice():
    profile = radial("none", (75, -40), 0, 9e3, ground="world").profile
    assert (profile.conductivity[0], profile.permittivity[0]) == (3e-5, 3)


def test_the_map_changes_in_steps_and_is_whole_across_180_degrees():
    sigma = radial("none", (67, 178), 90, 200e3, ground="world").profile.conductivity
    assert sigma.min() >= 1e-3 and abs(np.diff(np.log10(sigma))).max() < 0.051


def test_a_layer_lies_over_it(tmp_path):
    soil = {"path": str(write_raster(tmp_path / "s.tif", 40, around(KANSAS))), "unit": "mS/m"}
    bare, found = (
        radial("none", KANSAS, 0, 30e3, ground=g).profile
        for g in ("world", {"land": "world", "layers": soil})
    )
    assert found.conductivity[[0, -1]] == pytest.approx([0.04, bare.conductivity[-1]])


def test_the_map_is_within_0_36_of_the_fccs_in_log_sigma(shared):
    with rasterio.open(shared / "peers/m3_central.tif") as m3:
        true = m3.read(1)
        rows, columns = np.nonzero((true > 0) & (true < 1000))
        east, north = m3.transform * (columns + 0.5, rows + 0.5)
    error = np.log10(1e3 * world_map.WorldMap().values(north, east) / true[rows, columns])
    assert np.sqrt(np.mean(error**2)) < 0.36


def test_a_path_with_no_place_has_typical_land(tmp_path):
    (tmp_path / "p.csv").write_text("distance_km,elevation_m\n0,0\n10,0\n")
    for profile in (groundwave.Profile([0, 1e4]), groundwave.read_profile(tmp_path / "p.csv")):
        assert profile.grounds[:, 0].tolist() == [0.004, 15]
    assert groundwave.read_profile(tmp_path / "p.csv", "15 mS/m").conductivity[0] == 0.015


@pytest.mark.parametrize(
    ("ground", "key", "constants"),
    [
        ("15 mS/m", "land", (0.015, 15)),
        ({"land": "1,5 mS/m"}, "land", (0.0015, 15)),
        ({"sea": "4 S/m"}, "sea", (4, 80)),
        ({"lake": {"conductivity": "10 mS/m"}}, "lake", (0.01, 80)),
    ],
)
def test_a_conductivity_alone_is_a_ground(ground, key, constants):
    assert getattr(study(ground=ground).ground, key).constants() == pytest.approx(constants)


def test_sea_water_is_that_of_the_practical_salinity_scale(shared):
    table = (
        pd.read_csv(shared / "reference/sea_water.csv")
        .query("salinity >= 5")
        .dropna(subset="pss78_s_per_m")
    )
    found = physics.sea_conductivity(table.salinity, table.temperature_c)
    assert len(table) > 5 and found == pytest.approx(table.pss78_s_per_m.values, rel=5e-4)


@pytest.mark.parametrize(
    ("place", "conductivity"), [(BALTIC, 0.8), ((43, 34), 2.4), ((56, 3), 3.8), ((56, 7.9), 3.5)]
)
def test_the_climate_knows_the_seas_apart(place, conductivity):
    profile = radial("none", place, 0, 5e3, ground={"sea": "World"}).profile
    assert profile.conductivity == pytest.approx(conductivity, rel=0.1)


def test_ones_own_water_gives_lfmfs_field():
    ground = {"sea": {"salinity": 35, "temperature": "288.15 K"}}
    profile = groundwave.profile_between(ATLANTIC, (45.9, -30), "none", ground)
    expected = lfmf_attenuation(profile.distance[-1:], 13e6, Ground(4.2914, 80), Settings())
    assert groundwave.solve(profile, 13e6).attenuation[-1] == pytest.approx(expected[0], abs=0.1)


def test_smooth_rasters_cost_few_changes_and_little_error(tmp_path):
    box = around(ATLANTIC, 1)
    salt = write_raster(tmp_path / "s.tif", lambda y, _: 7 + 9 * (y - 45).clip(0), box, 0.002)
    warmth = write_raster(tmp_path / "t.tif", 278.15, box, 0.1, unit="K")
    sea = {"salinity": str(salt), "temperature": {"path": warmth}}
    found = radial("none", ATLANTIC, 0, 100e3, ground={"sea": sea})
    x = found.profile.distance
    exact = groundwave.Profile(x, 0, physics.sea_conductivity(7 + 9 * (x + 125) / 111.13e3, 5), 80)
    ours, true = (groundwave.solve(each, 13e6).attenuation for each in (found.profile, exact))
    assert changes(found).size < 40 < x.size / 10 and abs(ours - true).max() < 0.15


def test_a_wind_raster_is_that_wind_where_it_blows(tmp_path, caplog):
    axes = {"latitude": np.arange(47, 43, -0.25), "longitude": np.arange(328, 332, 0.25)}
    parts = {"u10": -9.0, "v10": 12.0}
    winds = xr.Dataset(
        {
            k: xr.DataArray(np.full((16, 16), v), axes, attrs={"units": "m s**-1"})
            for k, v in parts.items()
        }
    )
    winds.where(winds.latitude > 44.6).to_netcdf(tmp_path / "w.nc")
    ground = {"wind": {"path": tmp_path / "w.nc", "variable": ["u10", "v10"]}}

    def field(north, ground=None, **wind):
        profile = groundwave.profile_between(ATLANTIC, (north, -30), "none", ground)
        return float(groundwave.solve(profile, 10e6, **wind).attenuation[-1])

    assert field(45.9, ground) == pytest.approx(field(45.9, wind=15), abs=0.01) != field(45.9)
    assert not caplog.text and field(44.1, wind=15) + 1 < field(44.1, ground) < field(44.1) - 1
    assert re.search(r"no value for 5\d\.\d% of the sea, which is taken as calm", caplog.text)
    with pytest.raises(InputError, match=r"give both, as in variable: \[u10, v10\]"):
        field(45.9, {"wind": ground["wind"] | {"variable": "u10"}})


def study(place=KANSAS, frequency="1 MHz", **keys):
    site = HILL | {"latitude": place[0], "longitude": place[1], "frequencies": frequency}
    return config_from_dict(
        {"transmitters": site, "terrain": "none", "radials": {"range": "100 km"}} | keys
    )


def test_the_default_baltic_is_brackish_and_20_db_weaker_at_13_mhz():
    profile = groundwave.profile_between(BALTIC, (56.9, 18), "none", coast={"lakes": "none"})
    ocean = lfmf_attenuation(profile.distance[-1:], 13e6, Ground(5, 70), Settings())
    found = groundwave.solve(profile, 13e6).attenuation[-1]
    assert found - ocean[0] == pytest.approx(-20.9, abs=1.5)


@pytest.mark.parametrize(
    "ground",
    [
        "15 mS/m",
        {
            "sea": {"salinity": "7 psu", "temperature": "41 °F"},
            "wind": "w.nc",
            "uncertainty": "u.tif",
        },
        {
            "sea": {
                "salinity": "s.tif",
                "cover": {"thickness": "1 m", "conductivity": 0, "permittivity": 3},
            }
        },
    ],
)
def test_every_form_survives_the_record(ground):
    config = study(ground=ground)
    assert config_from_dict(config.resolved()).ground == config.ground != study().ground


@pytest.mark.parametrize(
    ("ground", "message"),
    [
        ({"sea": {"salinity": 7, "temperature": 5}}, "ground.sea.temperature is 5; give its unit"),
        ({"sea": {"salinity": 7, "temperature": "278 °C"}}, "give -3 to 45 °C"),
        ({"sea": {"salinity": 70}}, "ground.sea.salinity is 70; give 0 g/kg to 50 g/kg"),
        ({"sea": {"salinity": 7, "conductivity": "1 S/m"}}, "give one or the other"),
        ({"sea": {"conductivity": 4}}, "ground.sea.conductivity is 4; give its unit"),
        ({"salinity": 7}, "put it under ground.sea"),
        ({"lake": "world"}, "serves only ground.land and ground.sea"),
        ({"land": "wrold"}, "world"),
        ({"wind": {"file": "w.nc"}}, "ground.wind.file is not a known key"),
        ({"uncertainty": 0.3}, "ground.uncertainty is 0.3; give a factor from 1 to 100"),
        ({"land": 15}, "ground.land is 15; give its unit"),
    ],
)
def test_mistakes_name_their_cure(ground, message):
    with pytest.raises(InputError, match=message):
        study(ground=ground)
