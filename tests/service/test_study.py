"""A study with every part of service, on a flat perfect conductor where fields are 300/r mV/m."""

import numpy as np
import pytest
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker

import groundwave
from tests.products.coastal_study import GEOD, rows
from tests.service.test_population import around
from tests.workflow.study import Study

HOME = 46.0, 3.0
PROTECTION = {"0 kHz": "26 dB", "10 kHz": "6 dB"}


def at(azimuth, km):
    longitude, latitude, _ = GEOD.fwd(HOME[1], HOME[0], azimuth, km * 1e3)
    return {"latitude": latitude, "longitude": longitude}


SITES = [
    {"name": "home", "frequencies": "1 MHz", "range": "30 km"} | at(0, 0),
    {"name": "=same", "frequencies": "1 MHz"} | at(90, 200),
    {"name": "next", "frequencies": "990 kHz", "power": "10 W"} | at(300, 20),
    {"name": "elsewhere", "frequencies": "1.2 MHz"} | at(200, 40),
]


def field(site, latitude, longitude):
    ends = np.broadcast_arrays(site["longitude"], site["latitude"], longitude, latitude)
    return 109.538 - 20 * ("power" in site) - 20 * np.log10(GEOD.inv(*ends)[2] / 1e3)


def true_margin(latitude, longitude):
    own, same, adjacent = (field(site, latitude, longitude) for site in SITES[:3])
    return own - 10 * np.log10(
        10 ** ((same + 26) / 10) + 10 ** ((adjacent + 6) / 10)
    ), adjacent + 6 > same + 26


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("service")
    around(folder / "people.tif", *HOME, np.full((101, 101), 100))
    study = Study.new(
        folder,
        transmitters=SITES,
        radials=None,
        area={"south": 45.9, "north": 46.1, "west": 2.9, "east": 3.2, "spacing": "2 km"},
        receivers=[{"name": "farm"} | at(45, 9)],
        terrain="none",
        ground={"land": {"conductivity": "1e6 S/m"}},
        solver={"earth_radius": "flat"},
        noise={"bandwidth": "9 kHz", "contours": ["52 dB"]},
        interference={"wanted": "home", "protection": PROTECTION},
        positioning={"jitter": "1 m"},
        population="people.tif",
        grid={"spacing": "200 m"},
        products={"contours": ["12 mV/m", "60 mV/m"], "maps": False},
    )
    study.output = study.run("--cores", "2")
    return study


@pytest.mark.slow
def test_the_public_formulas_give_the_numbers_of_a_run(served):
    physics, rows = groundwave.physics, xr.load_dataset(served.results / "receivers.nc")
    noise = physics.radio_noise(rows.latitude, rows.longitude, rows.frequency, 9e3)
    assert noise.values == pytest.approx(rows.noise.values, abs=1e-4)
    watts = [1e3, 1e3, 10, 1e3]
    smooth = physics.smooth_earth_field(
        rows.distance, rows.frequency, 1e6, 15, watts, earth_radius=np.inf
    )
    assert smooth.values == pytest.approx(rows.smooth_earth.values, abs=1e-3)


@pytest.mark.slow
def test_the_margin_is_the_field_less_the_power_sum_and_names_the_worst(served):
    result = xr.load_dataset(served.results / "home/interference.nc").squeeze("frequency")
    margin, is_adjacent = true_margin(result.latitude.values[:, None], result.longitude.values)
    known = result.protection_margin.notnull().values
    assert known.mean() == pytest.approx(np.pi / 4, abs=0.01)
    assert result.protection_margin.values[known] == pytest.approx(margin[known], abs=0.02)
    worst = result.interferer_name.values[result.worst_interferer.values[known].astype(int)]
    assert np.mean(worst == np.where(is_adjacent[known], "next", "=same")) > 0.999
    assert served.output.stderr == ""


@pytest.mark.slow
def test_a_receiver_has_each_part_in_its_columns(served):
    home, same, *_ = rows(served.results / "receivers.csv")
    assert float(home["protection_margin_db"]) == pytest.approx(
        true_margin(**at(45, 9))[0], abs=0.02
    )
    assert same["protection_margin_db"] == "" and "loran_delay_us" not in home
    assert float(home["signal_to_noise_db"]) + float(home["noise_dbuv_per_m"]) == pytest.approx(
        field(SITES[0], **at(45, 9)), abs=0.02
    )
    area = xr.load_dataset(served.results / "area.nc")
    coverage = xr.load_dataset(served.results / "home/coverage.nc")
    for grid in (area.isel(signal=0), coverage.isel(frequency=0)):
        assert grid.noise.interp(at(45, 9)) == pytest.approx(
            float(home["noise_dbuv_per_m"]), abs=0.01
        )
        assert np.nanmax(abs(grid.signal_to_noise + grid.noise - grid.field_strength)) < 1e-4
    assert (
        area.position_accuracy.dims == ("latitude", "longitude") and (area.stations_used == 4).all()
    )
    for name, column in (("hdop", "hdop"), ("position_accuracy", "position_accuracy_m")):
        assert area[name].interp(at(45, 9)) == pytest.approx(float(home[column]), rel=0.02)


@pytest.mark.slow
def test_contours_count_their_people_and_those_still_served(served):
    noise = float(rows(served.results / "receivers.csv")[0]["noise_dbuv_per_m"])
    (ratio,) = rows(served.results / "home/signal_to_noise_contour_areas.csv")
    reach = 10 ** ((109.538 - noise - 52) / 20)
    assert (
        float(ratio["median_distance_km"]) == pytest.approx(reach, rel=0.02)
        and ratio["level_db"] == "52"
    )

    east, north = np.mgrid[-25:25:600j, -25:25:600j].reshape(2, -1)
    km, place = (
        np.hypot(east, north),
        GEOD.fwd(
            *np.broadcast_arrays(
                3, 46, np.degrees(np.arctan2(east, north)), 1e3 * np.hypot(east, north)
            )
        ),
    )
    is_free = true_margin(place[1], place[0])[0] > 0
    for row, radius in zip(
        rows(served.results / "home/contour_areas.csv"), (24.99, 4.998), strict=True
    ):
        people, inside = 100 * np.pi * radius**2, km < radius
        assert float(row["population"]) == pytest.approx(people, rel=0.01)
        assert float(row["interference_free_percent"]) == pytest.approx(
            100 * is_free[inside].mean(), rel=0.01
        )
        share = np.mean((is_free & (km < reach))[inside])
        assert float(row["population_served"]) == pytest.approx(people * share, rel=0.015)
    towns = {row["town"]: row["served"] for row in rows(served.results / "home/contour_towns.csv")}
    assert towns["Riom"] == "false"  # 15 km away, where the interferer wins
    page = (served.results / "report.html").read_text()
    assert all(
        text in page
        for text in ("daytime answer", "Galactic noise", "Riom (not served)", "There is a fix")
    )


@pytest.mark.parametrize(
    "name", ["area.nc", "receivers.nc", "home/coverage.nc", "home/interference.nc"]
)
@pytest.mark.slow
def test_the_files_pass_the_cf_checker(served, name, tmp_path):
    CheckSuite.load_all_available_checkers()
    options = {"verbose": 0, "criteria": "strict", "output_filename": str(tmp_path / "cf.txt")}
    passed, _ = ComplianceChecker.run_checker(str(served.results / name), ["cf:1.11"], **options)
    assert passed, (tmp_path / "cf.txt").read_text()


@pytest.mark.slow
def test_each_part_can_be_plotted(served):
    with groundwave.open_results(served.results) as results:
        for node, variable, label in (
            ("home/interference", "protection_margin", "Protection margin, dB"),
            ("home/coverage", "signal_to_noise", "Signal to noise, dB"),
            ("area", "position_accuracy", "Repeatable accuracy (2drms), m"),
        ):
            assert groundwave.plot(results[node], variable).axes[1].get_ylabel() == label


@pytest.mark.slow
def test_new_settings_solve_nothing_and_a_part_that_is_dropped_leaves_nothing(served, tmp_path):
    study = served.copy(tmp_path / "study")
    before = xr.load_dataset(study.results / "home/coverage.nc").noise
    study.change(
        noise={"bandwidth": "900 Hz"},
        interference={"wanted": "home", "protection": {"0 kHz": 30, "10 kHz": 0}},
        positioning={"pulses": 9},
    ).run()
    assert not [rule for rule, _ in study.ran() if rule.startswith(("solve", "extract"))]
    assert (
        before - xr.load_dataset(study.results / "home/coverage.nc").noise
    ).values == pytest.approx(10, abs=1e-4)

    off = dict.fromkeys(("noise", "interference", "positioning", "population"))
    study.change(**off).run()
    assert not [
        p.name
        for p in study.stamps()
        if any(w in p.name for w in ("noise", "interf", "margin", "hdop", "town"))
    ]
    assert "noise" not in xr.load_dataset(study.results / "area.nc")
    assert "population" not in rows(study.results / "home/contour_areas.csv")[0]
