"""The land and the sea anywhere. Downloads go to a server on loopback."""

import hashlib
import re
import threading

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from groundwave.coverage.guess import guessed_ground

import groundwave
from groundwave import InputError, physics
from groundwave.config.study import config_from_dict
from groundwave.solver.ground import Ground
from groundwave.solver.settings import Settings
from groundwave.terrain.ground import world_map
from groundwave.terrain.survey import survey
from tests.solver.cases import lfmf_attenuation
from tests.terrain.sites import KANSAS, around, changes, radial, sources, write_raster
from tests.terrain.test_copernicus import Bucket
from tests.workflow.study import HILL, Study

BALTIC, ATLANTIC = (56.0, 18.0), (45.0, -30.0)


def made_up_map():
    """Sea, but for 10 mS/m from 100°W to 90°W, 0.1 mS/m from there to 80°W, and ice past 70°N."""
    rows = [[1600, 1807, 2003, 7200]] * 360
    rows[:40] = [[7201, 10]] * 40
    starts = np.cumsum([1, *(len(row) // 2 for row in rows)])
    pairs = [10_000 * a + b for row in rows for a, b in zip(row[::2], row[1::2], strict=True)]
    text = "".join(f"{number:8d}" for number in (*starts, *pairs))
    return "\n".join(re.findall(".{1,80}", text)).encode()


@pytest.fixture
def mirror(tmp_path):
    with Bucket(tmp_path) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        server.world = {"land": "world", "download_url": f"http://127.0.0.1:{server.server_port}/m"}
        server.smooth = {"sources": "none", "cache": str(tmp_path / "cache")}
        yield server
        server.shutdown()


@pytest.fixture
def invented(mirror, monkeypatch):
    mirror.files["/m"] = made_up_map()
    monkeypatch.setattr(world_map, "SHA256", hashlib.sha256(made_up_map()).hexdigest())
    return mirror


def test_the_map_is_limited_smoothed_and_fetched_once(invented):
    found = radial(invented.smooth, (38.5, -94), 90, 800e3, ground=invented.world)
    sigma = found.profile.conductivity
    assert (sigma[0], sigma[-1]) == pytest.approx((0.01, 0.001), rel=0.025)
    # The step from 10 to the limit of 1 lies at 90°W, and is smoothed by a Gaussian of 0.5°.
    at = np.interp([349e3, 349e3 + 43.5e3], found.profile.distance, np.log10(1e3 * sigma))
    assert at == pytest.approx([0.5, 0.16], abs=0.03)
    assert 30 < changes(found).size < 50 and (np.diff(sigma) <= 0).all()
    ice = radial(invented.smooth, (75, -40), 0, 9e3, ground=invented.world).profile
    assert (ice.conductivity[0], ice.permittivity[0]) == (3e-5, 3)
    assert invented.requests == ["/m"]


def test_a_layer_lies_over_it_and_a_damaged_copy_is_fetched_again(invented, tmp_path):
    soil = {"path": str(write_raster(tmp_path / "s.tif", 30, around(KANSAS))), "unit": "mS/m"}
    for _ in range(2):
        found = radial(invented.smooth, KANSAS, 0, 30e3, ground=invented.world | {"layers": soil})
        assert found.profile.conductivity[[0, -1]] == pytest.approx([0.03, 0.01], rel=0.025)
        next((tmp_path / "cache").glob("world*/*")).write_bytes(made_up_map()[:-1])
    assert len(invented.requests) == 2


@pytest.mark.parametrize(("content", "cause"), [(None, "HTTP 404"), (b"<html>", "SHA-256")])
def test_without_the_map_one_line_says_what_to_use(mirror, tmp_path, content, cause):
    mirror.files |= {"/m": content} if content else {}
    study = Study.new(tmp_path / "s", terrain=mirror.smooth, ground=mirror.world)
    assert "still to download" in study.run(program=("groundwave", "check")).stdout
    assert not mirror.requests
    (line,) = study.run(status=2).stderr.splitlines()
    assert cause in line and "use land: typical" in line
    assert not list((tmp_path / "cache").glob("world*/*"))


def test_the_real_map_is_within_0_36_of_the_fccs_in_log_sigma(shared):
    source = world_map.WorldMap((shared / "samples/conductivity/lwpc_cond_d.dat").read_bytes())
    with rasterio.open(shared / "peers/m3_central.tif") as m3:
        true = m3.read(1)
        rows, columns = np.nonzero((true > 0) & (true < 1000))
        east, north = m3.transform * (columns + 0.5, rows + 0.5)
    error = np.log10(1e3 * source.values(north, east) / true[rows, columns])
    assert np.sqrt(np.mean(error**2)) < 0.36
    places = np.array([(38.5, -98.5), (63, 16), (52, -75)]).T
    assert 1e3 * source.values(*places) == pytest.approx([7.5, 2.3, 1.0], rel=0.03)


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


@pytest.mark.parametrize(
    ("place", "frequency", "ground", "change"),
    [
        (BALTIC, "13 MHz", {}, -20.9),
        (BALTIC, "1 MHz", {}, None),
        (BALTIC, "13 MHz", {"sea": "sea"}, None),
    ],
)
def test_a_default_sea_that_is_over_1_db_out_is_called_a_guess(place, frequency, ground, change):
    config = study(place, frequency, ground=ground | {"land": "wet"})
    said = guessed_ground(config, [("hill", survey(sources("none"), *place, 100e3, 8).findings)])
    if change is None:
        assert said is None
    else:
        assert float(re.search(r"give (\S+) dB", said)[1]) == pytest.approx(change, abs=1.5)
        assert "ground.sea: world" in said


@pytest.mark.parametrize(
    "ground",
    [
        "world",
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
        ({"download_url": "ftp://a"}, "starts with http"),
    ],
)
def test_mistakes_name_their_cure(ground, message):
    with pytest.raises(InputError, match=message):
        study(ground=ground)
