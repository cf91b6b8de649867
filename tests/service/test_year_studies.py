"""Whole studies of a year's service, checked from their own series and the public formulas."""

from itertools import combinations
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pyproj import Geod

from groundwave import physics
from groundwave.physics.hours import darkness
from tests.service.test_year import VARIATION, share_of_each_period
from tests.workflow.study import NO_PRODUCTS, Study

pytestmark = pytest.mark.slow
GEOD = Geod(ellps="WGS84")
CHAIN = [
    {"name": name, "latitude": north, "longitude": east, "frequencies": "100 kHz", "power": "3 kW"}
    for name, north, east in (("a", 47.9, 3), ("b", 46, -0.5), ("c", 44.5, 4), ("d", 48, 7))
]
AREA = {"south": 46.6, "north": 47.4, "west": 2.6, "east": 3.8, "spacing": "0.04 deg"}
PLACES = {"west": (47.0, 2.72), "east": (47.2, 3.6), "quay": (46.8, 3.0), "pier": (47.32, 3.72)}
NOISE = {"bandwidth": "20 kHz", "availability": "50 %"}


def listed(*names):
    return [{"name": n, "latitude": PLACES[n][0], "longitude": PLACES[n][1]} for n in names]


def chain(folder, positioning, **settings):
    usual = {"transmitters": CHAIN, "radials": None, "terrain": "none", "ground": "land"}
    usual |= {"receivers": listed(*PLACES), "noise": NOISE, "positioning": positioning}
    return Study.new(folder, **usual | settings)


def receivers_of(study, folder=""):
    return pd.read_csv(study.results / folder / "receivers.csv").set_index(
        ["receiver", "transmitter"]
    )


def write_days(study, factors):
    days = pd.date_range("2026-01-15", periods=len(factors), freq=f"{360 // len(factors)}D")
    table = pd.DataFrame({"date": days.strftime("%Y-%m-%d"), "conductivity_factor": factors})
    table.to_csv(study.folder / "days.csv", index=False)
    study.change(weather={"conductivity_factor": "days.csv"})


@pytest.fixture(scope="module")
def weathered(tmp_path_factory):
    positioning = {"reference_stations": listed("quay", "pier"), "limit": "25 m"}
    study = chain(
        tmp_path_factory.mktemp("year"), positioning, area=AREA, availability={"level": "12 dB"}
    )
    write_days(study, [0.3, 0.5, 1, 1.5, 2, 1.2, 0.8, 0.6])
    study.change(scenarios={"one": {"positioning": {"reference_stations": {"count": 1}}}}).run()
    return study


def cell_of(study, name, file="area.nc"):
    north, east = PLACES[name]
    return xr.load_dataset(study.results / file).sel(
        latitude=north, longitude=east, method="nearest"
    )


def drift_at(study, name, reference=None):
    """Twice the rms by which the series moves a weighted least-squares fix."""
    series, rows = pd.read_csv(study.results / "series.csv"), receivers_of(study).loc[name]

    def errors(place):
        own = series[series.receiver == place]
        times = own.pivot(index="transmitter", columns="time", values="time_of_flight_us").values
        return 299.792458 * (times - times.mean(axis=1, keepdims=True))

    toward = np.radians(
        [GEOD.inv(*PLACES[name][::-1], t["longitude"], t["latitude"])[0] for t in CHAIN]
    )
    ratio = 10 ** ((rows.signal_to_noise_db.values - 5.9) / 10)
    root = ((ratio >= 1) / np.sqrt(25 + 337.4**2 / (500 * ratio)))[:, np.newaxis]
    geometry = np.column_stack([np.cos(toward), np.sin(toward), np.ones(4)])
    ranges = errors(name) - (errors(reference) if reference else 0)
    moves = np.linalg.lstsq(root * geometry, root * ranges, rcond=None)[0][:2]
    return 2 * np.sqrt((moves**2).sum(axis=0).mean())


@pytest.mark.parametrize(
    ("name", "nearest"), [("west", "quay"), ("east", "pier"), ("quay", "quay")]
)
def test_the_series_gives_the_absolute_and_the_differential_accuracy(weathered, name, nearest):
    row, cell = receivers_of(weathered).loc[name].iloc[0], cell_of(weathered, name)
    for kind, reference in (("absolute", None), ("differential", nearest)):
        expected = np.hypot(row.position_accuracy_m, drift_at(weathered, name, reference))
        assert row[f"position_accuracy_{kind}_m"] == pytest.approx(expected, rel=0.002)
        assert cell[f"position_accuracy_{kind}"] == pytest.approx(expected, rel=0.01)
    assert row.reference_station == nearest
    assert row.position_accuracy_absolute_m > 1.05 * row.position_accuracy_differential_m


def test_each_season_is_judged_on_its_own_days(weathered):
    series = pd.read_csv(weathered.results / "series.csv", parse_dates=["time"])
    own = series[(series.receiver == "west") & (series.transmitter == "d")]
    seasons = [
        np.mean(
            [share_of_each_period(PLACES["west"], 1e5, 20e3, field - 12)[season] for field in days]
        )
        for season, days in own.field_strength_dbuv_per_m.groupby(own.time.dt.month % 12 // 3)
    ]
    row = receivers_of(weathered).loc["west", "d"]
    assert row.availability_percent == pytest.approx(100 * np.mean(seasons), abs=0.02)
    steady = physics.availability(*PLACES["west"], 1e5, 20e3, row.field_strength_dbuv_per_m, 12)
    assert abs(steady - row.availability_percent) > 0.3
    assert cell_of(weathered, "west").availability[3] == pytest.approx(
        row.availability_percent, abs=0.1
    )
    assert cell_of(weathered, "west").position_availability == pytest.approx(
        row.position_availability_percent, abs=0.2
    )
    assert "availability" not in xr.load_dataset(weathered.results / "area_series.nc")
    hours = pd.read_csv(weathered.results / "availability_hours.csv")
    hours = hours[(hours.receiver == "west") & (hours.transmitter == "d")].filter(like="hours_")
    assert hours.mean(axis=1).values == pytest.approx(100 * np.array(seasons), abs=0.02)


def test_a_scenario_chooses_its_own_station_near_the_middle_of_the_area(weathered):
    (chosen,) = pd.read_csv(weathered.results / "scenario=one/reference_stations.csv").itertuples()
    assert GEOD.inv(chosen.longitude, chosen.latitude, 3.2, 47.0)[2] < 15e3


def test_a_fix_is_available_while_the_noise_leaves_it_within_the_limit(tmp_path):
    study = chain(tmp_path, {"limit": "25 m"}, availability=True)
    study.run()
    rows = receivers_of(study).loc["east"]
    toward = [GEOD.inv(*PLACES["east"][::-1], t["longitude"], t["latitude"])[0] for t in CHAIN]
    noises = np.arange(0, 90, 0.005)
    ratios = rows.field_strength_dbuv_per_m.values - 5.9 - noises[:, np.newaxis]
    bearable = noises[physics.position_accuracy(toward, ratios) <= 25].max()
    expected = 100 * share_of_each_period(PLACES["east"], 1e5, 20e3, bearable).mean()
    assert 30 < expected < 99
    assert rows.position_availability_percent.values == pytest.approx(expected, abs=0.05)
    study.change(skywave="hop", positioning={"limit": "25 m", "strongest_sky": "-60 dB"}).run()
    by_day = share_of_each_period(PLACES["east"], 1e5, 20e3, bearable) * (
        1 - darkness(np.array(47.2))
    )
    found = receivers_of(study).position_availability_percent["east"].values
    assert found == pytest.approx(100 * by_day.mean(), abs=0.05)


def test_ground_that_varies_alike_everywhere_drifts_as_such_weather_does(tmp_path):
    positioning = {"reference_stations": listed("quay"), "jitter": "0.1 m", "pulses": 10**8}
    study = chain(tmp_path, positioning)
    write_days(study, np.exp([0.1, -0.1, 0.1, -0.1]))
    study.run()
    expected = receivers_of(study)
    variation = {"conductivity": "10 %", "correlation": "100000 km"}
    study.change(weather=None, area=AREA, positioning=positioning | {"variation": variation}).run()
    found = receivers_of(study)
    for name in ("absolute", "differential"):
        column = f"position_accuracy_{name}_m"
        assert found[column].values == pytest.approx(expected[column].values, rel=0.04)
        for place in PLACES:
            cell = cell_of(study, place)[f"position_accuracy_{name}"]
            assert cell == pytest.approx(found[column][place, "a"], rel=0.04)


def test_the_chosen_stations_serve_a_route_as_well_as_any_pair_of_its_points(tmp_path):
    positioning = {"variation": VARIATION, "jitter": "0.1 m", "pulses": 10**8}
    route = [{"route": "road.geojson", "spacing": "20 km"}]
    study = chain(tmp_path, positioning | {"reference_stations": {"count": 2}}, receivers=route)
    (tmp_path / "road.geojson").write_text(
        '{"type":"LineString","coordinates":[[2.5,47],[3.9,47]]}'
    )
    study.run()
    points = receivers_of(study).xs("a", level=1)[["latitude", "longitude"]].to_dict("records")
    pairs = {
        f"pair{number}": {"positioning": {"reference_stations": list(pair)}}
        for number, pair in enumerate(combinations(points, 2))
    }
    study.change(scenarios=pairs).run()

    def error(folder=""):
        return np.mean(receivers_of(study, folder).position_accuracy_differential_m ** 2)

    assert error() <= 1.02 * min(error(f"scenario={name}") for name in pairs)


AM = {"name": "home", "latitude": 41, "longitude": -98, "frequencies": "1 MHz", "power": "5 kW"}
FAR = AM | {"name": "far", "longitude": -88, "power": "10 kW"}
DAYTIMER = AM | {"name": "daytimer", "latitude": 43.5, "power": "1 kW", "period": "day"}


def test_darkness_brings_the_sky_wave_and_takes_a_daytimer_off_the_air(tmp_path):
    spots = [
        {"name": f"{km} km", "transmitter": "home", "azimuth": 0, "distance": f"{km} km"}
        for km in (10, 30, 60, 130)
    ]
    study = Study.new(
        tmp_path,
        transmitters=[AM | {"range": "150 km"}, FAR, DAYTIMER],
        radials={"count": 36, "spacing": "500 m"},
        area={"south": 41, "north": 41.8, "west": -98.1, "east": -97.9, "spacing": "1 km"},
        receivers=spots,
        terrain="none",
        ground={"land": "typical", "bounds": True},
        noise={"bandwidth": "9 kHz"},
        skywave="fcc",
        interference={"wanted": "home", "protection": {"0 kHz": "26 dB"}},
        availability={"level": "20 dB", "contours": ["60 %", "95 %"]},
        population={"path": "people.geojson", "field": "people"},
        products=NO_PRODUCTS | {"report": True, "maps": True},
    )
    (tmp_path / "people.geojson").write_text(
        '{"type":"Feature","properties":{"people":1e6},"geometry":{"type":"Polygon",'
        '"coordinates":[[[-101,39],[-95,39],[-95,43],[-101,43],[-101,39]]]}}'
    )
    study.run()
    rows, normal = receivers_of(study), NormalDist().cdf
    grid = xr.load_dataset(study.results / "home/coverage.nc").availability[0]
    area = xr.load_dataset(study.results / "area.nc").availability[0]
    for spot in spots:
        home, far, daytimer = (rows.loc[spot["name"], n] for n in ("home", "far", "daytimer"))
        place, field = (home.latitude, home.longitude), home.field_strength_dbuv_per_m
        dark = darkness(np.array(home.latitude))
        # The 10% sky wave just uses up the margin. At 52° geomagnetic it is 8.4 dB over the median.
        by_night = normal(1.28155 * (1 + home.protection_margin_night_db / 8.45))
        clear = (1 - dark) * (home.protection_margin_db >= 0) + dark * by_night
        expected = 100 * np.mean(share_of_each_period(place, 1e6, 9e3, field - 20) * clear)
        assert home.availability_percent == pytest.approx(expected, abs=0.5)
        assert home.availability_low_percent <= expected + 0.5 <= home.availability_high_percent + 1
        for each in (grid, area) if spot["name"] != "130 km" else (grid,):
            found = each.interp(latitude=home.latitude, longitude=home.longitude)
            assert found == pytest.approx(expected, abs=0.6)
        quiet = share_of_each_period(place, 1e6, 9e3, daytimer.field_strength_dbuv_per_m - 20)
        assert daytimer.availability_percent == pytest.approx(
            100 * np.mean(quiet * (1 - dark)), abs=0.01
        )
        assert far.availability_percent < 1
    distances = pd.read_csv(study.results / "home/availability_contour_distances.csv")
    for row in distances[distances.azimuth_deg == 90].itertuples():
        east, north, _ = GEOD.fwd(-98, 41, 90, 1e3 * row.distance_km)
        assert grid.interp(latitude=north, longitude=east) == pytest.approx(
            row.level_percent, abs=0.2
        )
        assert row.distance_low_km < row.distance_km < row.distance_high_km
    areas = pd.read_csv(study.results / "home/availability_contour_areas.csv")
    assert areas.population.values == pytest.approx(areas.area_km2.values * 1e6 / 224_200, rel=0.02)
    assert "95% of the year" in (study.results / "report.html").read_text()
    assert (study.results / "availability_hours.png").exists()


@pytest.mark.parametrize("system", ["eloran", "r-mode"])
def test_the_public_formula_gives_a_runs_accuracy_by_night(tmp_path, system):
    limits = {"strongest_sky": "-6.3 dB"} if system == "eloran" else {"averaging": "25 ms"}
    study = chain(tmp_path, {"system": system, "sampling_loss": "3 dB"} | limits, skywave="hop")
    study.run()
    rows = receivers_of(study).loc["east"]
    toward = [GEOD.inv(*PLACES["east"][::-1], t["longitude"], t["latitude"])[0] for t in CHAIN]
    found = physics.position_accuracy(
        toward,
        rows.signal_to_noise_night_db,
        sampling_loss=3,
        ground_to_sky=rows.ground_to_sky_db,
        sky_delay=1e-6 * rows.sky_delay_us,
        system=system,
        strongest_sky=-6.3,
    )
    assert found == pytest.approx(rows.position_accuracy_night_m.iloc[0], rel=1e-3)
    assert found > 1.05 * physics.position_accuracy(toward, rows.signal_to_noise_night_db - 3)
