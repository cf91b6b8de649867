"""The built-in lakes, the fine shore and grounds with a cover, at places that an atlas gives."""

import numpy as np
import pytest
import rasterio
from rasterio.transform import from_origin

from groundwave import InputError, profile_between
from groundwave.config.study import config_from_dict
from groundwave.paths.packing import pack_profile, unpack_profile
from groundwave.terrain.water import gshhg

ICE = {"thickness": "1 m", "conductivity": "0.3 mS/m", "permittivity": 6}


EVEN = {"land": "medium dry", "sea": "sea"}


def ground_at(latitude, longitude, **settings):
    profile = profile_between(
        (latitude, longitude), (latitude + 1e-3, longitude), "none", **({"ground": EVEN} | settings)
    )
    return profile.conductivity[0], profile.permittivity[0]


@pytest.mark.parametrize("shore", ["standard", "fine"])
def test_large_lakes_are_water_their_islands_land_and_dried_ones_dry(shore):
    coast = {"shore": shore}
    assert ground_at(47.7, -87.5, coast=coast) == (0.003, 80)  # Superior
    assert ground_at(45.78, -82.2, coast=coast) == (0.001, 15)  # Manitoulin Island
    assert 1 < ground_at(40, 51, coast=coast)[0] < 2.5  # the Caspian has a third of the sea's salt
    assert ground_at(31.5, 35.48, coast=coast)[0] > 5  # the Dead Sea
    assert ground_at(44.8, 60, coast=coast) == (0.001, 15)  # the bed of the Aral Sea
    assert ground_at(-28.4, 137.3, coast=coast) == (0.001, 15)  # Lake Eyre


@pytest.mark.parametrize("word", ["none", "None", False])
def test_lakes_can_be_switched_off(word):
    assert ground_at(47.7, -87.5, coast={"lakes": word}) == (0.001, 15)


@pytest.mark.parametrize("holds", ["surface", "bed", "nothing"])
def test_lake_ontario_is_at_75_m_whatever_the_model_holds(tmp_path, holds):
    """Its south shore is put at 43.3 N, some 4 km north of where it is."""
    latitude = np.linspace(43.7, 43.1, 600)[:, None] + np.zeros(200)
    water = {"surface": 75.0, "bed": 74 - 500 * (latitude - 43.3), "nothing": np.nan}[holds]
    heights = np.where(latitude < 43.3, 85, water).astype("float32")
    place = {"crs": "EPSG:4326", "transform": from_origin(-77.4, 43.7, 0.001, 0.001)}
    with rasterio.open(
        tmp_path / "a.tif", "w", "GTiff", 200, 600, 1, dtype="float32", **place
    ) as file:
        file.write(heights, 1)
    profile = profile_between((43.15, -77.3), (43.65, -77.3), tmp_path / "a.tif")
    wet, dry = profile.latitude > 43.305, profile.latitude < 43.295
    assert (profile.elevation[wet] == 75).all() and (profile.permittivity[wet] == 80).all()
    assert profile.elevation[dry] == pytest.approx(85) and (profile.permittivity[dry] == 15).all()


def test_the_fine_shore_has_a_narrow_strait_and_says_what_to_install(monkeypatch):
    crossing = (53.19, -4.225), (53.175, -4.195), "none"  # from Anglesey, over the Menai Strait
    profile = profile_between(*crossing, coast={"shore": "fine"})
    is_sea = profile.conductivity > 1
    assert not is_sea[0] and np.count_nonzero(np.diff(is_sea)) == 2
    assert np.ptp(profile.distance[is_sea]) < 900  # a cell of the standard coastline
    monkeypatch.setattr(gshhg, "shore_file", lambda *_: None)
    with pytest.raises(InputError, match=r"pip install 'groundwave\[shore\]'"):
        profile_between(*crossing, coast={"shore": "fine"})


def test_a_cover_lies_on_its_own_ground_alone_and_is_stored():
    ground = {"sea": {"conductivity": "4 S/m", "permittivity": 80, "cover": ICE}}
    profile = profile_between((49.17, -123.06), (49.17, -123.5), "none", ground)
    assert np.array_equal(profile.cover[0], profile.conductivity == 4)
    assert profile.cover[:, -1].tolist() == [1, 3e-4, 6] and profile.cover[0, 0] == 0
    assert np.array_equal(unpack_profile(pack_profile(profile)).grounds, profile.grounds)


def study(frequency="1 MHz", **keys):
    site = {"name": "a", "latitude": 46, "longitude": 3, "frequencies": frequency}
    return config_from_dict(
        {"transmitters": site, "radials": {"range": "75 km"}, "terrain": "none"} | keys
    )


def test_a_configured_wind_beyond_the_theory_is_warned_of(caplog):
    study("20 MHz", ground={"wind": "50 mph"})
    assert "ground: a wind of 22.4 m/s" in caplog.text
