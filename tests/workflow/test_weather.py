"""A series under the weather, judged by the residue series, by LFMF and by plain solves."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker

import groundwave
from groundwave import InputError
from groundwave.config.study import config_from_dict
from groundwave.config.weather import WeatherSource
from groundwave.coverage.reduced import solved_or_interpolated
from groundwave.terrain.rasters.placement import Box
from groundwave.terrain.weather.store import Store, shared_times
from tests.fitting.drive_test import true_asf
from tests.terrain.sites import GEOD, KANSAS
from tests.workflow.study import HILL, ROOT, Study, wait_until
from tests.workflow.weather_files import days, write_era5, write_marine

LORAN = HILL | {"latitude": KANSAS[0], "longitude": KANSAS[1], "frequencies": "100 kHz"}
FARM = {"name": "=farm", "azimuth": 0, "distance": "300 km"}
BOX = {"south": 39.5, "north": 39.7, "west": -98.6, "east": -98.3, "spacing": "500 m"}
DAYS = 14


def sigma(day, *_):
    return 2 + 0.5 * day


def write_day(folder, day, conductivity=sigma):
    return write_era5(
        folder / f"weather/{day:03}.nc",
        days(DAYS + 9)[day : day + 1],
        sigma=("mS m-1", conductivity),
        n=("1", lambda day, north, _: 300 + day + 20 * (north > 39.8)),
    )


def series(study, name="series"):
    return xr.load_dataset(study.results / f"{name}.nc", decode_timedelta=False)


def times_solved(study):
    return [step["times_solved"] for step in study.summary()["steps"] if "times_solved" in step]


@pytest.fixture(scope="module")
def fortnight(tmp_path_factory):
    study = Study.new(
        tmp_path_factory.mktemp("weather"),
        transmitters=[LORAN],
        terrain="none",
        radials=None,
        receivers=[FARM],
        area=BOX,
        products={"maps": False, "geotiff": False},
        weather={
            "conductivity": {"path": "weather/*.nc", "variable": "sigma"},
            "refractivity": {"path": "weather", "variable": "n"},
        },
    )
    for day in range(DAYS):
        write_day(study.folder, day)
    study.output = study.run("--cores", "2")
    return study


@pytest.mark.slow
def test_each_day_has_its_own_ground_and_air(fortnight):
    found, day = series(fortnight).isel(path=0), np.arange(DAYS)
    assert (found.time.values == days(DAYS).values).all() and fortnight.output.stderr == ""
    true = [true_asf(np.array([300.0]), each / 1e3)[0] for each in sigma(day)]
    assert found.asf.values == pytest.approx(true, abs=0.005)
    # The cells from 39.75°N on have 20 more N units.
    damp = 1 - GEOD.inv(*KANSAS[::-1], KANSAS[1], 39.75)[2] / 300e3
    air = 300e3 * (1 + 1e-6 * (300 + day + 20 * damp)) / 299.792458
    still = xr.load_dataset(fortnight.results / "receivers.nc", decode_timedelta=False)
    over_sea = (still.secondary_delay - still.asf).item()
    assert found.time_of_flight.values == pytest.approx(air + over_sea + found.asf.values, abs=1e-4)
    table = pd.read_csv(fortnight.results / "series.csv")
    assert table.time[1] == "2026-03-02T00:00:00Z" and table.receiver[0] == "'=farm"
    assert table.time_of_flight_us.values == pytest.approx(found.time_of_flight.values, abs=1e-5)
    assert (fortnight.results / "report.html").read_text().count("time of flight by time") == 2


@pytest.mark.slow
def test_the_area_has_them_too_for_fewer_solves_than_days(fortnight):
    area = series(fortnight, "area_series").isel(signal=0)
    ends = np.broadcast_arrays(*KANSAS[::-1], area.longitude, area.latitude.values[:, None])
    km = GEOD.inv(*ends)[2] / 1e3
    x = np.linspace(km.min(), km.max(), 30)
    for day in range(DAYS):
        true = np.interp(km, x, true_asf(x, sigma(day) / 1e3))
        assert abs(area.asf[day] - true).max() < 0.005
    steps = {step["rule"]: step.get("radials_solved") for step in fortnight.summary()["steps"]}
    assert steps["solve_area_series"] <= DAYS / 2 * steps["solve_area"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["series.nc", "area_series.nc"])
def test_the_files_pass_the_cf_checker(fortnight, tmp_path, name):
    CheckSuite.load_all_available_checkers()
    options = {"verbose": 0, "criteria": "strict", "output_filename": str(tmp_path / "cf.txt")}
    passed, _ = ComplianceChecker.run_checker(str(fortnight.results / name), ["cf:1.11"], **options)
    assert passed, (tmp_path / "cf.txt").read_text()


@pytest.mark.slow
def test_a_new_or_corrected_day_is_all_that_is_solved(fortnight, tmp_path):
    study, before = fortnight.copy(tmp_path / "night"), series(fortnight, "area_series")
    write_day(study.folder, DAYS + 1)
    assert "gap after 2026-03-14" in study.run().stderr and times_solved(study) == [1, 1]
    assert series(study, "area_series").isel(time=slice(DAYS)).equals(before)
    write_day(study.folder, 3, lambda *_: 30.0)
    (study.folder / "weather/000.nc").unlink()
    study.change(transmitters=[LORAN | {"power": "10 kW"}]).run()
    after = series(study, "area_series")
    assert times_solved(study) == [1, 1] and after.time.size == DAYS
    gain = (after.field_strength - before.field_strength).mean(["signal", "latitude", "longitude"])
    assert gain.drop_isel(time=2).values == pytest.approx(10, abs=1e-3) and gain[2] > 10.1


@pytest.mark.slow
def test_the_warning_of_an_earlier_days_gap_lasts_as_long_as_that_day(fortnight, tmp_path):
    def is_warned():
        study.run()
        return any("conductivity has no value" in each for each in study.summary()["warnings"])

    study = fortnight.copy(tmp_path / "night").change(area=None)
    holed = write_day(study.folder, DAYS, lambda _, north, east: np.where(north > 39, np.nan, 4.0))
    assert is_warned()
    write_day(study.folder, DAYS + 1)
    assert is_warned() and times_solved(study) == [1]
    holed.unlink()
    assert not is_warned()


@pytest.mark.slow
def test_a_half_written_file_or_a_kill_loses_no_day(fortnight, tmp_path):
    study = fortnight.copy(tmp_path / "night")
    new = write_day(study.folder, DAYS)
    new.write_bytes(new.read_bytes()[:900])
    assert "if it is still being written" in study.run(status=2).stderr
    write_day(study.folder, DAYS)
    with study.start() as process:
        wait_until(lambda: study.is_writing(".0.npy"), process)
    assert series(study, "area_series").time.size in (DAYS, DAYS + 1)
    study.run()
    assert max(times_solved(study), default=0) <= 1
    assert series(study, "area_series").asf.notnull().sum("time").min() == DAYS + 1


@pytest.mark.slow
def test_the_sea_the_ice_the_wind_and_the_gradient_are_those_of_a_plain_solve(tmp_path):
    ice, start = {"conductivity": "0.3 mS/m", "permittivity": 6}, (45.0, -30.0)
    study = Study.new(
        tmp_path,
        transmitters=[HILL | {"latitude": start[0], "longitude": start[1], "frequencies": "8 MHz"}],
        terrain="none",
        radials=None,
        receivers=[{"name": "buoy", "latitude": 45.7, "longitude": -30}],
        ground={"sea": {"cover": ice | {"thickness": 0}}},
        scenarios={"loud": {"transmitters": {"hill": {"power": "10 kW"}}}},
        weather={
            "salinity": {"path": "sea.nc", "variable": "so"},
            "sea_temperature": {"path": "air.nc", "variable": "sst"},
            "wind": {"path": "air.nc", "variable": ["u10", "v10"]},
            "ice_thickness": "table.csv",
            "refractivity_gradient": "table.csv",
        },
    )
    # The salinity has a hole over the transmitter, as a coast leaves.
    salt = lambda day, north, east: np.where((north == 45) & (east == -30), np.nan, 35 - 14 * day)  # noqa: E731
    write_marine(tmp_path / "sea.nc", days(3), so=("1e-3", salt))
    wind = {
        "u10": ("m s**-1", lambda day, *_: -3.0 * day),
        "v10": ("m s**-1", lambda day, *_: 4.0 * day),
    }
    write_era5(tmp_path / "air.nc", days(4), sst=("K", lambda day, *_: 283.16 - 4 * day), **wind)
    rows = "2026-03-01;0;-40", "2026-03-02;0;-100", "2026-03-03T01:00+01:00;0,2;0"
    (tmp_path / "table.csv").write_text(
        "\n".join(["Date;ice thickness (m);gradient (N/km)", *rows])
    )
    assert "leaves out 1 time" in study.run().stderr
    found = groundwave.open_results(study.results, stack=True)["series"].field_strength.isel(path=0)
    for day, (thickness, gradient) in enumerate(((0, -40), (0, -100), (0.2, 0))):
        water = {"salinity": 35 - 14 * day, "temperature": f"{10.01 - 4 * day} °C"}
        ground = {"sea": water | {"cover": ice | {"thickness": f"{thickness} m"}}}
        profile = groundwave.profile_between(start, (45.7, -30), "none", ground)
        radius = 6371e3 / (1 + 6371e-6 * gradient)
        true = groundwave.solve(profile, 8e6, earth_radius=radius, wind=5.0 * day).field_strength[
            -1
        ]
        assert found.isel(time=day).values == pytest.approx(
            true.item() + np.array([0, 10]), abs=0.02
        )
    assert times_solved(study) == [3]


@pytest.mark.parametrize(
    ("frequency", "dimensions"), [(1e5, 1), (1e6, 1), (3e5, 2), (1e5, 5), (1e6, 8)]
)
def test_interpolated_states_are_within_the_tolerance_over_real_hills(frequency, dimensions):
    hills = groundwave.read_profile(ROOT / "tests/reference/real_terrain_1mhz.profile.csv")
    states = np.random.default_rng(dimensions).uniform(-0.9, 0.9, (40, dimensions))
    states = states[:, :1] + 0.3 * states[:, ::-1]  # a season, and some weather
    zone = (hills.distance / hills.distance[-1] * dimensions).astype(int).clip(0, dimensions - 1)

    def solve(at):
        profile = groundwave.Profile(
            hills.distance, hills.elevation, 0.004 * np.exp(states[at, zone])
        )
        path = groundwave.solve(profile, frequency, tolerance=0.01)
        return np.array([path.attenuation, path.phase_lag / 6.596]), True

    found, count = solved_or_interpolated(states, solve, 0.1)
    assert np.abs(found - [solve(at)[0] for at in range(len(states))]).max() < 0.1
    assert count <= (8 if dimensions == 1 else 40)


def read(folder, *files, key="conductivity", **keys):
    source = WeatherSource.model_validate({"path": "any"} | keys)
    store = Store(folder / "kept")
    found = store.read(key, source, {str(f): str(f) for f in files}, Box(-3, 44, 2, 46), "")
    return store, found


def test_a_grid_from_0_is_joined_at_greenwich_and_final_data_with_early(tmp_path):
    path = write_era5(
        tmp_path / "a.nc", days(2), (40, 50, -180, 179.5), s=("S/m", lambda d, y, x: 0.5 + x / 25)
    )
    data = xr.load_dataset(path).drop_vars("expver").drop_encoding()
    both = [data.where(data.valid_time == each) for each in data.valid_time]
    xr.concat(both, xr.DataArray([1, 5], dims="expver")).to_netcdf(path)
    store, found = read(tmp_path, path)
    for names in found.values():
        north, east = store.axes(names[0])
        assert east.tolist() == np.arange(-4.5, 3.6, 0.5).tolist() and (np.diff(north) > 0).all()
        assert store.values(names)[: east.size] == pytest.approx(0.5 + east / 25, abs=0.011)
    assert len(found) == 2


def test_files_that_cannot_be_meant_are_refused(tmp_path):
    def era5(name, times=1, unit="mS/m", value=4.0, box=(40, 50, -9, 9)):
        return write_era5(tmp_path / name, days(times), box, s=(unit, lambda *_: value))

    (tmp_path / "t.csv").write_text("date,sigma (mS/m)\n01/02/2026,4\n")
    xr.load_dataset(era5("n.nc")).isel(valid_time=0, drop=True).to_netcdf(tmp_path / "n.nc")
    deep = write_marine(
        tmp_path / "d.nc", days(1), 3, box=(40, 50, -9, 9), s=("S/m", lambda *_: 0.1)
    )
    assert len(read(tmp_path, era5("a.nc", 2), era5("same.nc"))[1]) == 2
    for files, message in (
        (
            (era5("a.nc", 2), era5("b.nc", value=5.0)),
            "have different values for 2026-03-01T00:00:00",
        ),
        ((era5("u.nc", unit=""),), "has no unit; give it as unit"),
        ((era5("s.nc", unit="S/m"),), "gives 4 S/m, which is not from 0 to 0.9; check its unit"),
        ((era5("far.nc", box=(0, 9, 60, 70)),), "does not reach the study's paths"),
        ((deep,), "has 3 levels of depth"),
        ((tmp_path / "n.nc",), "has no time axis"),
        ((tmp_path / "t.csv",), "line 2: time is '01/02/2026'; give it with the year first"),
    ):
        with pytest.raises(InputError, match=f"weather.conductivity: .*{message}"):
            read(tmp_path, *files)
    with pytest.raises(InputError, match="no time that all its keys share: wind has 1970"):
        shared_times({"wind": {0: ("", "1")}, "salinity": {43_200: ("", "7")}})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"weather": {"wind": "w.nc"}, "receivers": []}, "weather makes a series at receivers"),
        ({"weather": {"ice_thickness": "w.nc"}}, "is that of ground.sea.cover"),
        ({"weather": {"salinity": {"path": "w.nc", "variable": ["a", "b"]}}}, "has two names"),
        ({"weather": {"temperature": "w.nc"}}, "sea_temperature"),
    ],
)
def test_mistakes_name_their_cure(keys, message):
    study = {"transmitters": LORAN, "terrain": "none", "radials": {"range": "9 km"}}
    with pytest.raises(InputError, match=message):
        config_from_dict(study | {"receivers": [FARM]} | keys)
