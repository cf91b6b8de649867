"""An AM station against its neighbours. Over a flat conductor, 1 kW gives 299.85/r mV/m."""

import json

import numpy as np
import pytest
import shapely
import xarray as xr

from groundwave.config.allocation import AllocationSettings
from groundwave.errors import InputError
from groundwave.physics import sky, sky_wave
from groundwave.planning.allocation import most_power
from groundwave.solver.profile import Profile
from groundwave.solver.references.equivalent import equivalent_distance
from groundwave.solver.settings import Settings
from tests.config.studies import SITE, study, transmitter
from tests.config.test_transmitter_tables import AM_QUERY
from tests.planning.shapes import write_shapes
from tests.products.coastal_study import GEOD, rows
from tests.service.test_night import numbers, on_the_poles_meridian
from tests.service.test_towers import reference
from tests.workflow.study import NO_PRODUCTS, Study

METAL = {key: {"conductivity": "1e6 S/m"} for key in ("land", "sea", "lake")}


def at(azimuth, km, start=(46.0, 3.0)):
    longitude, latitude, _ = GEOD.fwd(start[1], start[0], azimuth, km * 1e3)
    return {"latitude": latitude, "longitude": longitude}


def test_the_example_of_73_183():
    profile = Profile([0, 20e3, 50e3, 300e3], [0] * 4, [0.01, 0.005, 0.015, 0.015], [15] * 4)
    km = np.arange(1, 300, 0.05)
    fields = 100 / km * 10 ** (equivalent_distance(profile, 1e6, Settings(), 1e3 * km) / 20)
    assert np.interp([20, 50], km, fields) == pytest.approx([2.84, 0.304], rel=0.01)
    # The rule prints 191.46 km for the last. But the FCC's own table for 15 mS/m has 0.304 mV/m at
    # 82.9 km and 0.025 at 216.6 km, so by its method that contour is at 50 + 133.7 km.
    assert np.interp([-0.5, -0.025], -fields, km) == pytest.approx([41.19, 183.7], rel=0.01)


def test_the_table_of_73_37():
    published = {
        (float(r["separation_khz"]), *numbers(r, "contour_mv_per_m", "other_mv_per_m"))
        for r in reference("fcc_limits")
        if r["rule"] == "73.37(a)"
    }
    own, settings = transmitter(), AllocationSettings(station="a")
    found = {
        (offset, round(1e3 * pair.own, 6), round(1e3 * pair.theirs, 6))
        for offset in (0, 10, 20, 30, 40)
        for kind in "AB"
        for pair in settings.pairs(own, transmitter(**{"class": kind}), 1e6 - 1e3 * offset)
    }
    assert found == published
    assert (1e-4, 5e-6) in settings.pairs(transmitter(**{"class": "a"}), own, 1e6)


def test_am_query_gives_the_class_and_marks_unknown_patterns(tmp_path):
    first = AM_QUERY.splitlines()[0].split("|")
    first[7], first[15] = "A", "Directional"
    (tmp_path / "amq.txt").write_text("|".join(first))
    (site,) = study(transmitters=str(tmp_path / "amq.txt")).transmitters
    assert (site.class_, site.lacks_pattern) == ("A", True)
    assert site.model_validate(site.model_dump(mode="json")).class_ == "A"
    with pytest.raises(InputError, match="serve only the AM band"):
        study(transmitters=[SITE | {"frequencies": "200 kHz"}], allocation={"station": "harbour"})


def test_less_power_does_not_lower_the_floor_of_a_standard_pattern():
    towers = [{"field_ratio": 1}, {"field_ratio": 1, "phase": -90, "spacing": 90}]
    site = transmitter(power="50 kW", antenna={"towers": towers, "pattern": "standard"})

    def most(millivolts):
        limit = 1e3 * (millivolts / 299.85) ** 2
        return most_power(site, lambda trial: trial.radiated_power(180, 1e6) <= limit)

    assert [most(21), most(10)] == pytest.approx([4e3, 0], rel=1e-3)


def lens(first, second, apart):
    circles = shapely.Point(0, 0).buffer(first, 512), shapely.Point(apart, 0).buffer(second, 512)
    return shapely.intersection(*circles)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["terrain", "equivalent-distance"])
def test_circles(tmp_path, method):
    """The land ends 50 km east. `east` overlaps across that coast, and `ship` only at sea."""
    land = shapely.box(-5, 40, at(90, 50)["longitude"], 52)
    others = {
        "north": {"frequencies": "1030 kHz", "directional": True, "antenna": "omnidirectional"}
        | at(0, 19),
        "east": {"frequencies": "980 kHz"} | at(90, 100),
        "ship": {"frequencies": "1020 kHz", "power": "10 W"} | at(90, 62),
        "west": {"frequencies": "970 kHz"} | at(270, 60),
        "far": {"frequencies": "970 kHz"} | at(180, 900),
        "sleeps": {"frequencies": "1 MHz", "period": "night"} | at(0, 5),
        "apart": {"frequencies": "1040 kHz"} | at(0, 5),
    }
    sites = [{"name": name} | keys for name, keys in others.items()]
    folder = Study.new(
        tmp_path,
        transmitters=[{"name": "new", "frequencies": "1 MHz"} | at(0, 0), *sites],
        radials=None,
        terrain="none",
        coast={"land": write_shapes(tmp_path / "land.geojson", land), "lakes": "none"},
        ground=METAL,
        solver={"earth_radius": "flat"},
        allocation={"station": "new", "method": method, "radials": 24},
        products={"report": False},
    )
    said = folder.run().stdout
    table = {row["neighbour"]: row for row in rows(folder.results / "allocation.csv")}
    assert list(table) == ["north", "east", "west", "ship", "far"]
    inner, outer = 299.85 / 25, 299.85 / 5
    across = lens(outer, outer, 100)
    expected = {
        "north": (19 - 2 * inner, lens(inner, inner, 19).area, ((19 - inner) / inner) ** 2),
        "east": (100 - 2 * outer, across.area / 2, ((100 - outer) / outer) ** 2),
        "west": (60 - 2 * inner, 0, ((60 - inner) / inner) ** 2),
    }
    for name, each in expected.items():
        found = numbers(table[name], "clearance_km", "overlap_km2", "most_power_kw")
        assert found == pytest.approx(each, rel=0.02 if name == "east" else 0.003), name
    ship = table["ship"]
    assert (ship["overlap_km2"], ship["most_power_kw"]) == ("0", "")
    assert float(ship["exempt_km2"]) == pytest.approx(lens(outer, outer / 10, 62).area, rel=0.01)
    assert "unknown" in table["north"]["note"] and "too far" in table["far"]["note"]
    assert "By day, north limits new to 341 W radiated, so its 1 kW radiated is too much." in said
    limits = rows(folder.results / "allocation_limits.csv")
    assert float(limits[0]["permitted_mv_per_m_at_1km"]) == pytest.approx(
        25 * (19 - inner), rel=0.003
    )
    assert (limits[270]["neighbour"], limits[180]["neighbour"]) == ("west", "")
    assert (
        len(json.loads((folder.results / "allocation_contours.geojson").read_text())["features"])
        == 6
    )


@pytest.mark.slow
def test_the_radiation_permitted_by_night(tmp_path):
    """260 mV/m gives 0.1616 mV/m over these 724 km, by the example of 47 CFR 73.185."""
    south, north = ({"latitude": y, "longitude": x} for y, x in on_the_poles_meridian(52.133, 724))
    field = f"{260 / np.cos(np.radians(9.6))} mV/m"
    folder = Study.new(
        tmp_path,
        transmitters=[
            {"name": "new", "frequencies": "1 MHz"} | south,
            {"name": "same", "frequencies": "1 MHz", "period": "night", "power": "1 mW"} | north,
            {"name": "next", "frequencies": "990 kHz", "period": "night", "power": "1 mW"} | north,
            {"name": "local", "frequencies": "1 MHz", "class": "D", "field_at_1km": field}
            | {"period": "night", **at(90, 2, tuple(south.values()))},
            {"name": "clear", "frequencies": "1010 kHz", "class": "A", "period": "night"}
            | {"power": "1e-6 W", **north},
        ],
        radials=None,
        terrain="none",
        ground=METAL,
        skywave="fcc",
        allocation={"station": "new", "radials": 8},
        products=NO_PRODUCTS,
    )
    said = folder.run().stdout
    table = {row["neighbour"]: row for row in rows(folder.results / "allocation_night.csv")}
    permitted = {name: float(row["permitted_mv_per_m_at_1km"]) for name, row in table.items()}
    # A new signal must stay under a quarter of the limit that `local` sets. Beside the channel,
    # that quarter is less than the 0.25 mV/m which is always permitted.
    beside = 260 * 0.25 / 0.1616
    assert permitted == pytest.approx({"same": 260 / 4, "next": beside, "clear": beside}, rel=0.005)
    most = (65 / 299.85 / np.cos(np.radians(9.6))) ** 2
    assert float(table["same"]["most_power_kw"]) == pytest.approx(most, rel=0.005)
    assert numbers(table["same"], "low_angle_deg", "high_angle_deg") == [9.6, 16.6]
    assert "By night, same limits new to 48.3 W" in said and "By day, no neighbour" in said


@pytest.mark.slow
def test_a_class_a_station_is_protected_along_its_sky_waves_contour(tmp_path):
    south, north = ({"latitude": y, "longitude": x} for y, x in on_the_poles_meridian(35, 2000))
    big = {"name": "big", "frequencies": "1 MHz", "class": "A", "period": "night", "power": "50 kW"}
    folder = Study.new(
        tmp_path,
        transmitters=[{"name": "new", "frequencies": "1 MHz"} | south, big | north],
        radials=None,
        terrain="none",
        ground={"land": "dry", "sea": "dry"},
        skywave="fcc",
        allocation={"station": "new", "radials": 8},
        products=NO_PRODUCTS,
    )
    folder.run()
    (row,) = rows(folder.results / "allocation_night.csv")
    km = np.arange(400.0, 1900)
    radiation = 0.29985 * 50**0.5 * np.cos(np.radians(sky.departure(1e3 * km)))
    fields = sky_wave(1e3 * km, 1e6, 35 + (1000 - km / 2) / 111.18, radiation, model="fcc")
    left = 2000 - np.interp(-20 * np.log10(500), -fields, km)
    level = sky_wave(
        1e3 * left, 1e6, 35 - (1000 - left / 2) / 111.18, 1.0, model="fcc", exceeded=10
    )
    assert float(row["permitted_mv_per_m_at_1km"]) == pytest.approx(
        25e3 / 10 ** (level / 20), rel=0.01
    )


@pytest.mark.slow
def test_the_comparison_offers_equivalent_distance(tmp_path):
    folder = Study.new(
        tmp_path,
        transmitters=[{"name": "a", "frequencies": "1 MHz", "field_at_1km": "100 mV/m"} | at(0, 0)],
        radials={"count": 4, "range": "20 km"},
        terrain="none",
        ground={"land": {"conductivity": "10 mS/m", "permittivity": 15}},
        products=NO_PRODUCTS | {"comparison": "equivalent-distance"},
    )
    folder.run()
    found = xr.load_dataset(folder.results / "a/comparison.nc").sel(distance=20e3)
    assert 10 ** (found.equivalent_distance.values / 20 - 3) == pytest.approx(2.84, rel=0.01)
    assert abs(found.equivalent_difference).max() < 0.1
    assert (folder.results / "a/difference_1MHz.png").is_file()
