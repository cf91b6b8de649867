"""Features together, each judged by geometry or by a plain study that has only one of them."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import groundwave
from groundwave import InputError
from tests.planning.shapes import write_shapes
from tests.service.test_population import around
from tests.service.test_study import HOME, at
from tests.workflow.study import HILL, NO_PRODUCTS, Study, write_hills
from tests.workflow.test_scenarios import DISC, PEOPLE_PER_KM2, RADIUS, scenario

OWN = {"name": "own", "frequencies": "1 MHz"} | at(0, 0)
RIVAL = {"name": "rival", "frequencies": "1 MHz", "power": "100 W"} | at(90, 60)
PLACES = "name,latitude,longitude\na,46.02,3.01\nb,45.97,3.05\nc,46.05,2.96\n"
PLANS = {
    "siting": {"transmitter": "own", "candidates": "a.csv", "serve": "b.csv", "level": "5 mV/m"},
    "allocation": {"station": "own", "radials": 8},
}


def table(study, name):
    return pd.read_csv(study.results / name)


def dataset(study, name):
    return xr.load_dataset(study.results / name, decode_timedelta=False)


@pytest.mark.slow
def test_a_scenario_has_the_siting_and_allocation_that_it_would_have_as_a_study(tmp_path):
    def planned(name, **keys):
        usual = {"transmitters": [OWN, RIVAL], "radials": None, "terrain": "none"}
        study = Study.new(tmp_path / name, **usual | PLANS | keys)
        (study.folder / "a.csv").write_text(PLACES)
        (study.folder / "b.csv").write_text(PLACES.replace(",3.0", ",3.1"))
        study.output = study.run("--cores", "2")
        return study

    changes = {
        "dry": {"ground": "dry"},
        "alone": {"transmitters": {"rival": False}, "siting": {"share": "30 %"}},
    }
    both = planned("both", ground="wet", scenarios=changes, products={"maps": False})
    dry = planned("dry", ground="dry")
    for name in ("siting.csv", "allocation.csv"):
        assert table(both, f"scenario=dry/{name}").equals(table(dry, name))
        assert not table(both, name).equals(table(dry, name))
    assert table(both, "scenario=alone/allocation.csv").empty
    needed = (table(both, f"{s}siting.csv").power_needed_kw[0] for s in ("scenario=alone/", ""))
    assert next(needed) < next(needed)
    own = {s["rule"] for s in both.summary()["steps"] if s.get("scenario") == "dry"}
    assert {rule for rule in own if rule.startswith("extract")} <= {"extract_finalists"}
    assert "\ndry: The best site for own" in both.output.stdout
    assert "The best sites" in (both.results / "scenario=dry/report.html").read_text()


def test_a_plan_leaves_a_scenario_in_which_its_station_is_off_the_air():
    keys = {"transmitters": [OWN, RIVAL], "ground": "wet", "allocation": PLANS["allocation"]}
    assert scenario({"transmitters": {"own": False}}, **keys).allocation is None
    assert scenario({"allocation": {"station": "rival"}}, **keys).allocation.radials == 8
    with pytest.raises(InputError, match=r"scenarios\.a\.transmitters leaves out the station"):
        scenario({"transmitters": {"own": False}}, **keys, radials=None)


def test_a_scenarios_terrain_and_weather_keep_the_keys_that_it_leaves_alone():
    terrain = {"sources": "a.tif", "missing": "interpolate"}
    own = scenario({"terrain": "b.tif"}, terrain=terrain).terrain
    assert (own.sources[0].path, own.missing) == ("b.tif", "interpolate")
    keys = {
        "weather": {"wind": "w.nc", "refractivity": "n.nc"},
        "receivers": [at(0, 5) | {"name": "r"}],
    }
    sources = scenario({"weather": {"wind": False, "salinity": "s.nc"}}, **keys).weather.sources
    assert {key: each.path for key, each in sources.items()} == {
        "refractivity": "n.nc",
        "salinity": "s.nc",
    }
    assert scenario({"weather": False}, **keys).weather is None


@pytest.mark.slow
def test_a_scenario_may_change_the_terrain_and_the_weather(tmp_path):
    def made(name, **keys):
        usual = {
            "transmitters": [HILL | {"frequencies": "1 MHz"}],
            "receivers": {"name": "north", "latitude": 46.06, "longitude": 3},
            "weather": {"conductivity": "wet.csv"},
            "products": NO_PRODUCTS | {"maps": True},
        }
        study = Study.new(tmp_path / name, **usual | keys)
        write_hills(study.folder / "heap.tif", bump=150)
        (study.folder / "wet.csv").write_text("date,sigma (mS/m)\n2026-03-01,9\n2026-03-02,8\n")
        (study.folder / "dry.csv").write_text("date,sigma (mS/m)\n2026-03-02,2\n2026-03-03,1\n")
        study.run("--cores", "2")
        return study

    change = {"terrain": "heap.tif", "weather": {"conductivity": "dry.csv"}}
    both, plain = made("both", scenarios={"heap": change}), made("plain", **change)
    for name in ("hill/coverage.nc", "receivers.nc", "series.nc"):
        assert dataset(both, f"scenario=heap/{name}").equals(dataset(plain, name))
        assert not dataset(both, name).equals(dataset(plain, name))
    solved = [s["radials_solved"] for s in both.summary()["steps"] if s["rule"] == "solve"]
    assert solved[0] == 90 and 0 < solved[1] < 90 / 4  # only those that cross the heap
    assert (both.results / "scenario=heap/change_hill_coverage_field_strength_1MHz.png").exists()
    with groundwave.open_results(both.results, stack=True) as results:
        is_known = results["series"].field_strength.notnull().squeeze("path")
        assert is_known.values.tolist() == [[True, True, False], [False, True, True]]


@pytest.mark.slow
def test_a_series_has_every_quantity_that_a_study_on_that_days_ground_has(tmp_path):
    def made(name, **keys):
        sites = [
            {"name": f"s{a}", "frequencies": "100 kHz", "power": "5 kW"} | at(a, 150)
            for a in (0, 110, 230)
        ]
        study = Study.new(
            tmp_path / name,
            transmitters=[sites[0] | {"range": "2 km"}, *sites[1:]],
            radials={"count": 4},
            terrain="none",
            receivers=[{"name": "near"} | at(0, 1), {"name": "far"} | at(200, 40)],
            area={"path": "port.geojson", "spacing": "1 km"},
            noise={"bandwidth": "20 kHz"},
            positioning={"outages": True},
            interference={"wanted": "s0", "protection": {"0 kHz": 6}},
            skywave={"model": "hop", "land": "typical"},
            **keys,
        )
        write_shapes(
            study.folder / "port.geojson", shapely.Polygon([(3, 46), (3.1, 46), (3, 46.1)])
        )
        (study.folder / "days.csv").write_text("date,sigma (mS/m)\n2026-03-01,9\n2026-03-02,0.3\n")
        study.run("--cores", "2")
        return study

    ground = {"land": {"conductivity": "9 mS/m", "permittivity": 15}, "lake": "fresh water"}
    weathered = made("a", ground=ground, weather={"conductivity": "days.csv"})
    dry = made("b", ground=ground | {"land": ground["land"] | {"conductivity": "0.3 mS/m"}})
    rows = table(weathered, "series.csv")
    wanted = {
        "signal_to_noise_db",
        "position_accuracy_m",
        "protection_margin_db",
        "noise_dbuv_per_m",
    }
    wanted |= {"position_accuracy_night_m", "critical_station", "loran_delay_us", "sky_delay_us"}
    assert wanted <= set(rows)
    for day, plain in enumerate((weathered, dry)):
        own = rows[rows.time == rows.time.unique()[day]].reset_index(drop=True)
        shared = own.columns.drop(["time", "time_of_flight_us"])
        true = table(plain, "receivers.csv")[shared]
        pd.testing.assert_frame_equal(own[shared], true, check_dtype=False, rtol=1e-3, atol=0.01)
        grid, true = dataset(weathered, "area_series.nc").isel(time=day), dataset(plain, "area.nc")
        for name in ("field_strength", "signal_to_noise", "ground_to_sky", "position_accuracy"):
            np.testing.assert_allclose(grid[name], true[name], rtol=1e-3, atol=0.01)
    assert 0.4 < grid.field_strength.isnull().mean() < 0.6  # the half outside the triangle
    assert rows.position_accuracy_m.iloc[-1] > 1.05 * rows.position_accuracy_m.iloc[5]


@pytest.mark.slow
def test_people_and_margins_have_the_bounds_that_studies_on_the_two_grounds_give(tmp_path):
    def made(name, sigma, **more):
        study = Study.new(
            tmp_path / name,
            transmitters=[OWN | {"range": "50 km"}, RIVAL | {"power": "2 kW"}],
            radials={"count": 12},
            grid={"spacing": "500 m"},
            terrain="none",
            ground={"land": {"conductivity": f"{sigma} mS/m"}, **more},
            coast={"lakes": "none"},
            receivers=[{"name": "farm"} | at(70, 20)],
            area={"south": 45.8, "north": 46.2, "west": 3, "east": 3.5, "spacing": "1 km"},
            interference={"wanted": "own", "protection": {"0 kHz": 26}},
            population="people.tif",
            products=NO_PRODUCTS | {"contours": "5 mV/m"},
        )
        around(study.folder / "people.tif", *HOME, np.full((141, 141), 100))
        study.run("--cores", "2")
        return study

    bounded = made("a", 4, bounds=True, uncertainty=2)
    poorer, better = made("b", 2), made("c", 8)
    for name in ("own/contour_areas.csv", "own/area_contour_areas.csv"):
        row, low, high = (table(each, name).iloc[0] for each in (bounded, poorer, better))
        assert (row.population_low, row.population_high) == pytest.approx(
            (low.population, high.population), rel=1e-3
        )
        assert row.population_low < 0.8 * row.population < 0.64 * row.population_high
    row = table(bounded, "own/contour_areas.csv").iloc[0]
    assert row.population_served_low < row.population_served < row.population_served_high
    assert row.population_served_high < row.population_high

    def fields(study):
        return table(study, "receivers.csv").field_strength_dbuv_per_m

    farm = table(bounded, "receivers.csv").iloc[0]
    least, most = (
        fields(a)[0] - fields(b)[1] - 26 for a, b in ((poorer, better), (better, poorer))
    )
    margins = farm.protection_margin_low_db, farm.protection_margin_high_db
    assert margins == pytest.approx((least, most), abs=0.01)
    cell = dataset(bounded, "own/interference.nc").interp(
        latitude=farm.latitude, longitude=farm.longitude
    )
    assert (cell.protection_margin_low.item(), cell.protection_margin_high.item()) == pytest.approx(
        margins, abs=0.1
    )


@pytest.mark.slow
@pytest.mark.parametrize("longitude", [3.0, 179.97])
def test_an_areas_contour_is_the_part_of_a_circle_that_lies_within_it(tmp_path, longitude):
    """Over a flat perfect conductor. The area is all that lies east of the mast, and then north."""
    east = (longitude + 0.4 + 180) % 360 - 180
    study = Study.new(
        tmp_path,
        transmitters=[OWN | {"longitude": longitude}],
        radials=None,
        area={"south": 45.8, "north": 46.2, "west": longitude, "east": east, "spacing": "250 m"},
        terrain="none",
        ground={surface: {"conductivity": "1e6 S/m"} for surface in ("land", "sea")},
        solver={"earth_radius": "flat"},
        population="people.tif",
        products={"contours": "30 mV/m", "maps": False},
    )
    local = f"+proj=laea +lat_0={HOME[0]} +lon_0={longitude}"
    around(tmp_path / "people.tif", HOME[0], longitude, np.full((121, 121), 100), crs=local)
    study.run("--cores", "2")
    (row,) = table(study, "own/area_contour_areas.csv").itertuples()
    assert row.area_km2 == pytest.approx(DISC / 2, rel=0.003)
    assert row.population == pytest.approx(PEOPLE_PER_KM2 * DISC / 2, rel=0.01)
    assert row.area_percent == pytest.approx(100 * DISC / 2 / (44.46 * 30.99), rel=0.005)
    (feature,) = json.loads((study.results / "own/area_contours.geojson").read_bytes())["features"]
    shape = shapely.geometry.shape(feature["geometry"])
    assert shape.is_valid and len(shape.geoms) == 1 + (longitude > 179) and shape.bounds[2] <= 180
    assert shape.bounds[3] == pytest.approx(46 + RADIUS / 111.15, abs=0.002)
    assert "Contours within the area" in (study.results / "report.html").read_text()

    corner = shapely.box(longitude, 46, longitude + 0.4, 46.2).union(
        shapely.box(longitude + 0.3, 45.8, longitude + 0.4, 46)
    )
    write_shapes(tmp_path / "corner.geojson", corner)
    study.change(area={"path": "corner.geojson", "spacing": "250 m"}).run("--cores", "2")
    assert table(study, "own/area_contour_areas.csv").area_km2[0] == pytest.approx(
        DISC / 4, rel=0.005
    )
