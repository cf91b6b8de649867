"""The sky wave, and what it does to interference and to a fix."""

import numpy as np
import pytest
import xarray as xr

import groundwave
from groundwave import physics
from groundwave.coverage.cells import Scattered, grid_over
from groundwave.errors import InputError
from groundwave.physics import hop, sky
from groundwave.service.fixes import fixes
from groundwave.service.night import Night, running_rss
from groundwave.service.sky import SkyWave
from groundwave.solver.quality import Quality
from tests.config.studies import SITE, study
from tests.products.coastal_study import GEOD, rows
from tests.service.test_population import around
from tests.service.test_towers import TOWERS, reference
from tests.workflow.study import HILL, NO_PRODUCTS, Study

PROTECTION = {"0 kHz": "26 dB", "10 kHz": "6 dB"}


def numbers(row, *keys):
    return [float(row[key]) for key in keys]


def microvolts(level):
    return 10 ** (level / 20)


def on_the_poles_meridian(geomagnetic, km):
    """Two places at 69°W, whose middle has that geomagnetic latitude."""
    return [(geomagnetic - 11.5 + side * km / 2 / 111.18, -69.0) for side in (-1, 1)]


@pytest.mark.parametrize("row", reference("fcc_skywave"))
def test_the_fccs_sky_wave(row):
    km, latitude, field = numbers(row, *list(row)[:3])
    for share in (each for each in (50, 10) if row[f"field{each}_uv_per_m"]):
        found = physics.sky_wave(1e3 * km, 1e6, latitude, field / 1e3, model="fcc", exceeded=share)
        assert microvolts(found) == pytest.approx(float(row[f"field{share}_uv_per_m"]), rel=6e-4)
    angles = [sky.departure(np.array(1e3 * km), k) for k in (sky.LOW, sky.HIGH)]
    assert angles == numbers(row, "low_angle_deg", "high_angle_deg")


@pytest.mark.parametrize("row", reference("p1147"))
def test_the_itus_sky_wave(row):
    km, latitude, constant, level = numbers(row, *list(row)[:4])
    found = physics.sky_wave(1e3 * km, 1e6 if constant == 107 else 2e5, latitude, 0.3)
    assert found == pytest.approx(level, abs=0.006)


@pytest.mark.parametrize("row", reference("lf_skywave"))
def test_the_first_hop(row):
    khz, sigma, epsilon, km = numbers(row, *list(row)[:3], "distance_km")
    found = physics.sky_hop(1e3 * km, 1e3 * khz, sigma, epsilon, period=row["period"])
    assert found == pytest.approx(float(row["sky_dbuv_per_m_1kw_whip"]), abs=0.06)
    delay = 1e6 * physics.sky_delay(1e3 * km, period=row["period"])
    assert delay == pytest.approx(float(row["path_delay_us"]), abs=0.06)


def test_a_hop_does_not_vanish_at_the_horizon():
    near, far = physics.sky_hop([1200e3, 2400e3], 1e5, 5, 70)
    assert near - far == pytest.approx(6, abs=0.2)


@pytest.mark.parametrize("row", reference("rmode_error"))
def test_r_modes_phase_error(row):
    ratio, error = numbers(row, "sky_over_ground_db", "rms_range_error_m")
    assert hop.carrier_variance(-ratio, 3e5) ** 0.5 == pytest.approx(error, abs=0.006)


@pytest.mark.parametrize("row", reference("fcc_rss"))
def test_the_root_sum_of_squares(row):
    limits = list(map(float, row["limits_mv_per_m"].split()))
    exclusion, total = numbers(row, "exclusion_percent", "rss_mv_per_m")
    assert running_rss(limits, exclusion)[-1] == pytest.approx(total, abs=0.005)


def sky_of(place, end, model="fcc", frequency=1e6, **keys):
    site = SITE | {"latitude": place[0], "longitude": place[1], "frequencies": f"{frequency} Hz"}
    config = study(transmitters=[site | keys], skywave=model, ground={"land": "sea"})
    return SkyWave(config.transmitters[0], frequency, Scattered(*np.array([end]).T), config.skywave)


def test_a_station_interferes_by_its_greatest_radiation_between_the_angles():
    # 47 CFR 73.185: 260 mV/m gives 161.6 µV/m. A short tower is strongest at the lower 9.6°.
    field = f"{260 / np.cos(np.radians(9.6))} mV/m"
    found = sky_of(*on_the_poles_meridian(52.133, 724), field_at_1km=field)
    assert microvolts(found.tenth()) == pytest.approx(161.6, abs=0.06)
    # In this null the field rises with the angle, so that the higher one counts.
    array = {"towers": TOWERS, "k": "323.5852 mV/m", "rotation": 125, "pattern": "theoretical"}
    rising = sky_of(*on_the_poles_meridian(50, 500), antenna=array)
    columns = [1, 1.89, 1], [-128.5, 0, 128.5], [0, 110, 220], 285
    shapes = {"height": [120, 120, 220], "top_loading": [0, 20, 15], "k": 0.3235852}
    shapes |= {"lower_height": [0, 0, 120], "lower_top_loading": [0, 0, 20]}
    low, high = physics.array_pattern(235, *columns, elevation=[14.9, 24.4], **shapes)
    assert high > 2 * low and rising.greatest_radiation() == pytest.approx(high, rel=1e-3)


def test_a_long_path_takes_each_half_by_itself():
    found = sky_of(*on_the_poles_meridian(52, 4000), "itu").median()
    halves = physics.sky_wave(4e6, 1e6, 52 + np.array([-1, 1]) * 1000 / 111.18)
    assert found == pytest.approx(halves.mean(), abs=1e-3)


@pytest.mark.parametrize(
    ("model", "frequencies", "refusal", "warning"),
    [
        ("fcc", ["518 kHz"], "serves 525 kHz to 1.705 MHz, and not 518 kHz", None),
        ("hop", ["1 MHz"], "serves 60 kHz to 500 kHz", None),
        ("auto", ["5 MHz"], "leave it out", None),
        ("auto", ["1 MHz", "5 MHz"], None, "not 5 MHz, which therefore get no sky wave"),
        ("fc", ["1 MHz"], "give 'fcc', 'itu', 'hop' or 'auto'", None),
    ],
)
def test_a_models_range_is_held(model, frequencies, refusal, warning, caplog):
    keys = {"transmitters": [SITE | {"frequencies": frequencies}], "skywave": model}
    if refusal:
        with pytest.raises(InputError, match=refusal):
            study(**keys)
    else:
        study(**keys)
        assert warning in caplog.text


def test_doubtful_places_and_distances_are_warned_of(caplog):
    config = study(transmitters=[SITE | {"frequencies": "100 kHz"}], skywave="auto")
    config.warn_of_far_sky([])
    assert not caplog.records
    config.warn_of_far_sky(study(transmitters=[SITE | {"latitude": 30}]).transmitters)
    assert "hop serves to 1200 km" in caplog.text
    study(transmitters=[SITE | {"latitude": 0}], skywave="fcc")
    assert "magnetic equator" in caplog.text


def test_a_grid_has_the_sky_waves_of_its_cells():
    rng = np.random.default_rng(1)
    sites = [
        SITE | {"name": str(n), "latitude": 42 + north, "longitude": -100 + east}
        for n, (north, east) in enumerate(rng.normal(0, 4, (20, 2)) * np.arange(20)[:, None] / 10)
    ]
    sites[9] |= {"power": "50 kW", "antenna": {"towers": TOWERS, "pattern": "standard"}}
    config = study(transmitters=sites, skywave="fcc")
    night = Night(config.transmitters, [{0: 26}] * 20, [frozenset(range(20))], config.skywave)
    grid = grid_over(-102, 40.5, -98, 43.5, 3e3)
    exact = night.power(Scattered(*np.broadcast_arrays(*grid.places)), 1e6)
    assert np.abs(10 * np.log10(night.power(grid, 1e6) / exact)).max() < 0.1


def fix_at_the_middle(azimuths, values, km=500, frequency=3e5, **positioning):
    """Each station has the same `values`, unless they are a list."""
    ends = [GEOD.fwd(0, 55, each, 1e3 * km)[:2] for each in azimuths]
    sites = [
        {"name": f"s{n}", "latitude": north, "longitude": east, "frequencies": f"{frequency} Hz"}
        for n, (east, north) in enumerate(ends)
    ]
    keys = {"receivers": {"name": "r", "latitude": 55, "longitude": 0}, "skywave": "auto"}
    config = study(
        transmitters=sites, noise={"bandwidth": "100 Hz"}, positioning=positioning, **keys
    )
    values = {"signal_to_noise": 200, "ground_to_sky": 200, "secondary_delay": 1} | values
    values = {"signal_to_noise_night": values["signal_to_noise"]} | values

    def read(index, _, name):
        return np.broadcast_to(values[name], len(sites))[[index]].astype(float)

    found = fixes(
        Scattered(np.array([55.0]), np.zeros(1)), config.transmitters, read, config.service
    )
    return {name: each.item() for name, each in found.items()}


EVEN = 4 / 3**0.5  # 2drms over the error of each of three ranges that lie evenly around


def test_r_mode_by_day_and_by_night():
    # A phase has the variance 1/(2·C/N₀·T), and here C/N₀ is 10 dB in 100 Hz.
    day = 299.792458 / 0.3 / (2 * np.pi) / np.sqrt(2 * 1e3 * 5)
    keys = {"system": "R-Mode", "averaging": "5 s", "jitter": "0 m"}
    found = fix_at_the_middle([0, 120, 240], {"signal_to_noise": 10, "ground_to_sky": 20}, **keys)
    assert found["position_accuracy"] == pytest.approx(EVEN * day)
    assert found["position_accuracy_night"] == pytest.approx(EVEN * np.hypot(day, 11.26), rel=1e-3)
    lost = fix_at_the_middle([0, 120, 240], {"ground_to_sky": [9, 9, -0.1]}, **keys)
    assert lost["stations_used_night"] == 2 and np.isnan(lost["position_accuracy_night"])


def test_r_mode_from_helgoland():
    """The manual's figures, which a separate program gave too. The measurement is 14 m."""
    km, sigma = np.array([0, 62, 200, 267]), np.array([5, 0.01, 5, 5])
    profile = groundwave.Profile(1e3 * km, np.zeros(4), sigma, np.where(sigma > 1, 70, 15))
    ground = groundwave.solve(profile, 3e5).field_strength[-1].item()
    radiation = 0.29985 * np.cos(np.radians(sky.departure(np.array(267e3))))
    waves = (
        physics.sky_wave(267e3, 3e5, 55, radiation),
        physics.sky_hop(267e3, 3e5, 5, 70, antenna="loop"),
    )
    errors = [hop.carrier_variance(ground - each, 3e5) ** 0.5 for each in waves]
    assert errors == pytest.approx([31, 69], rel=0.06)


def test_eloran_drops_a_sky_wave_that_is_too_strong_or_too_early():
    def used(values, **keys):
        return fix_at_the_middle([0, 90, 180, 270], values, frequency=1e5, **keys)

    found = used({"ground_to_sky": [0, -11.9, -12.1, 5]})
    assert (found["stations_used"], found["stations_used_night"]) == (4, 3)
    assert used({"ground_to_sky": -11})["position_accuracy_night"] == pytest.approx(10)
    # At 500 km the hop is 115.7 µs behind light.
    assert (
        used({"secondary_delay": [0, 1, 5, 6]}, earliest_sky="110 us")["stations_used_night"] == 3
    )


def test_the_worst_outage_and_each_stations_jitter():
    azimuths, jitters = np.array([0, 20, 130, 250]), np.array([5, 5, 2, 8])
    jitter = {"s2": "2 m", "s3": "8 m"}
    found = fix_at_the_middle(azimuths, {}, outages=True, jitter=jitter)

    def accuracy(kept):
        angles = np.radians(azimuths[kept])
        design = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles + 1])
        weighted = design / jitters[kept, np.newaxis]
        return 2 * np.sqrt(np.linalg.inv(weighted.T @ weighted).diagonal()[:2].sum())

    each = [accuracy(np.arange(4) != off) for off in range(4)]
    assert found["position_accuracy"] == pytest.approx(accuracy(np.arange(4)))
    assert found["position_accuracy_outage"] == pytest.approx(max(each))
    assert found["critical_station"] == np.argmax(each)
    assert np.isnan(fix_at_the_middle(azimuths[1:], {}, outages=True)["position_accuracy_outage"])
    with pytest.raises(InputError, match=r"positioning\.jitter is 's9'"):
        fix_at_the_middle(azimuths, {}, jitter={"s9": "1 m"})
    with pytest.raises(InputError, match="averaging does not serve eloran"):
        fix_at_the_middle(azimuths, {}, averaging="5 s")


@pytest.mark.slow
def test_a_station_by_night(tmp_path):
    """Over a flat conductor its field is 150/r mV/m. The others are the FCC's example."""
    far, home = on_the_poles_meridian(52.133, 724)
    others = {"latitude": far[0], "longitude": far[1], "frequencies": "1 MHz"}
    others["field_at_1km"] = f"{260 / np.cos(np.radians(9.6))} mV/m"
    own = {"latitude": home[0], "longitude": home[1], "frequencies": "1 MHz", "range": "80 km"}
    around(tmp_path / "people.tif", *home, np.full((401, 401), 100))
    folder = Study.new(
        tmp_path,
        transmitters=[
            {"name": "home", "field_at_1km": "150 mV/m"} | own,
            {"name": "relay"} | others,
            {"name": "=big"} | others,
            {"name": "next"} | others | {"frequencies": "1010 kHz"},
            {"name": "daytimer", "period": "day"} | others,
            {"name": "abroad"} | others | {"latitude": -60, "longitude": 100},
        ],
        radials={"count": 36},
        receivers=[{"name": "farm", "azimuth": 90, "distance": "40 km", "transmitter": "home"}],
        terrain="none",
        ground={key: {"conductivity": "1e6 S/m"} for key in ("land", "sea", "lake")},
        solver={"earth_radius": "flat"},
        skywave="fcc",
        interference={
            "wanted": "home",
            "protection": PROTECTION,
            "protection_from": {"relay": "18 dB"},
            "ground_waves_within": "500 km",
        },
        population="people.tif",
        grid={"spacing": "1 km"},
        products={"contours": ["2 mV/m"], "maps": False},
    )
    folder.run()
    results = folder.results / "home"
    table, limits = rows(results / "night_limit.csv"), 0.1616 * microvolts(np.array([26, 18, 6]))
    assert [row["interferer"] for row in table] == ["'=big", "relay", "next", "abroad"]
    found = np.array([numbers(row, *list(row)[-3:]) for row in table[:3]]).T
    summed = [limits[0], *[np.hypot(*limits[:2])] * 2]
    assert found == pytest.approx(np.array([limits, [limits[0]] * 3, summed]), rel=1e-3)

    (contour,), radius = rows(results / "night_contour_areas.csv"), 150 / limits[0]
    assert float(contour["area_km2"]) == pytest.approx(np.pi * radius**2, rel=0.005)
    (by_day,) = rows(results / "contour_areas.csv")
    density = float(by_day["population"]) / float(by_day["area_km2"])
    assert float(contour["population"]) == pytest.approx(density * np.pi * radius**2, rel=0.01)
    free = (150 / np.linalg.norm(limits) / 75) ** 2
    assert by_day["interference_free_percent"] == "100"
    assert float(by_day["interference_free_night_percent"]) == pytest.approx(100 * free, rel=0.03)
    assert float(by_day["population_served_night"]) == pytest.approx(
        free * float(by_day["population"]), rel=0.03
    )

    farm = rows(folder.results / "receivers.csv")[0]
    margin = 20 * np.log10(150 / 40 / np.linalg.norm(limits))
    assert float(farm["protection_margin_night_db"]) == pytest.approx(margin, abs=0.05)
    place = {key: float(farm[key]) for key in ("latitude", "longitude")}
    for file, name, column in (
        ("interference.nc", "protection_margin_night", "protection_margin_night_db"),
        ("coverage.nc", "sky_wave", "sky_wave_dbuv_per_m"),
        ("coverage.nc", "ground_to_sky", "ground_to_sky_db"),
    ):
        on_grid = xr.load_dataset(results / file)[name].interp(place).item()
        assert on_grid == pytest.approx(float(farm[column]), abs=0.05)
    assert "the night limit" in (folder.results / "report.html").read_text()


@pytest.mark.slow
def test_the_fading_zone(tmp_path):
    cases = reference("fading_zone")[1:3]
    sites = [
        {"name": row["tower_deg"], "antenna": {"height": row["tower_deg"]}, "frequencies": "1 MHz"}
        | {"latitude": 38.5, "longitude": -69}
        for row in cases
    ]
    ground = {"conductivity": "10 mS/m", "permittivity": 15}
    folder = Study.new(
        tmp_path,
        transmitters=sites,
        radials={"count": 4, "range": "250 km"},
        grid={"spacing": "10 km"},
        terrain="none",
        ground={"land": ground, "sea": ground},
        skywave="itu",
        products=NO_PRODUCTS,
    )
    folder.run()
    for case in cases:
        table = rows(folder.results / case["tower_deg"] / "ground_to_sky_contour_distances.csv")
        found = {r["level_db"]: float(r["distance_km"]) for r in table if r["azimuth_deg"] == "90"}
        expected = numbers(case, *list(case)[5:8])
        assert [found[level] for level in ("6", "0", "-6")] == pytest.approx(expected, rel=0.01)


@pytest.mark.slow
def test_a_chain_by_night_and_with_a_station_off(tmp_path):
    places = {"a": (0, 500), "b": (120, 500), "c": (240, 500), "far": (60, 1819)}
    ends = {name: GEOD.fwd(-35, 45, azimuth, 1e3 * km) for name, (azimuth, km) in places.items()}
    folder = Study.new(
        tmp_path,
        transmitters=[
            {"name": name, "latitude": north, "longitude": east, "frequencies": "100 kHz"}
            | {"power": "1 MW"}
            for name, (east, north, _) in ends.items()
        ],
        radials=None,
        area={"south": 44.9, "north": 45.1, "west": -35.1, "east": -34.9, "spacing": "5 km"},
        receivers={"name": "ship", "latitude": 45, "longitude": -35},
        terrain="none",
        ground="sea",
        noise={"bandwidth": "20 kHz"},
        skywave="hop",
        positioning={"outages": True, "limit": "13 m", "minimum_snr": "-30 dB", "sampling_loss": 0},
        products={"geotiff": True, "maps": ["sky_wave_day"]},
    )
    folder.run()
    ship = rows(folder.results / "receivers.csv")[0]
    assert (ship["stations_used"], ship["stations_used_night"]) == ("4", "3")
    assert float(ship["position_accuracy_night_m"]) == pytest.approx(5 * EVEN, rel=0.01)
    assert ship["critical_station"] == "c"  # the far one stands opposite to it
    keys = "sky_wave_dbuv_per_m", "sky_wave_day_dbuv_per_m", "sky_delay_us", "secondary_delay_us"
    night, day, delay, secondary = numbers(ship, *keys)
    assert [night - 30, day - 30, delay + secondary] == pytest.approx([48.6, 27.6, 115.7], abs=0.06)
    shares = {r["case"]: r["sea_percent"] for r in rows(folder.results / "position_shares.csv")}
    assert shares == {"day": "100", "night": "100", "outage": "0"}
    area = xr.load_dataset(folder.results / "area.nc")
    assert area.critical_station.flag_meanings.split()[int(area.critical_station[1, 1])] == "c"
    assert area.sky_wave[0].mean() == pytest.approx(night, abs=0.05)


@pytest.mark.slow
def test_a_far_interferer_needs_no_terrain(tmp_path):
    far = HILL | {"name": "far", "latitude": 47, "longitude": 16, "frequencies": "1 MHz"}
    folder = Study.new(
        tmp_path,
        transmitters=[HILL | {"range": "5 km", "frequencies": "1 MHz"}, far],
        radials={"count": 4},
        receivers={"name": "r", "latitude": 46.01, "longitude": 3},
        skywave="auto",
        interference={"wanted": "hill", "protection": PROTECTION},
    )
    folder.run(program=("groundwave", "check"))
    folder.run()
    own, other = rows(folder.results / "receivers.csv")
    assert int(other["quality"]) & Quality.FILLED_TERRAIN and not int(own["quality"])
    folder.change(
        interference={"wanted": "hill", "protection": PROTECTION, "ground_waves_within": "50 km"}
    )
    folder.run()
    (alone,) = rows(folder.results / "receivers.csv")
    column = "protection_margin_night_db"
    assert float(alone[column]) == pytest.approx(float(own[column]), abs=0.01)
