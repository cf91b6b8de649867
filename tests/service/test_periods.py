"""Each half of the day has its own noise, its own rivals and its own results."""

import numpy as np
import pytest
import xarray as xr

from groundwave import physics
from groundwave.physics import sky
from tests.planning.test_allocation import METAL, at
from tests.products.coastal_study import rows
from tests.service.test_night import EVEN, fix_at_the_middle, sky_of
from tests.workflow.study import NO_PRODUCTS, Study

NEBRASKA = 41.9, -100.5


def station(name, azimuth=0, km=0, **keys):
    return {"name": name, "frequencies": "1 MHz"} | at(azimuth, km, NEBRASKA) | keys


def worst_noise(*blocks):
    return max(physics.radio_noise(*NEBRASKA, 1e6, 10e3, hours=each) for each in blocks)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    own = {"range": "30 km", "station": "K"}
    study = Study.new(
        tmp_path_factory.mktemp("periods"),
        transmitters=[
            station("K day", **own),
            station("K night", **own, power="250 W"),
            station("always", 90, 100, range="30 km"),
            station("owl", 180, 40, period="night", power="50 kW"),
        ],
        radials={"count": 8},
        grid={"spacing": "1 km"},
        terrain="none",
        ground=METAL,
        solver={"earth_radius": "flat"},
        receivers={"name": "r", "latitude": NEBRASKA[0] + 0.001, "longitude": NEBRASKA[1]},
        noise={"bandwidth": "10 kHz", "contours": "50 dB"},
        skywave="fcc",
        interference={"wanted": ["K", "always"], "protection": {0: 26}},
        products=NO_PRODUCTS | {"contours": "200 mV/m", "geotiff": True, "report": True},
    )
    study.run()
    return study.results


@pytest.mark.slow
def test_the_day_has_the_days_noise_and_the_night_the_rests(results):
    day, night = worst_noise("8-12", "12-16"), worst_noise("0-4", "4-8", "16-20", "20-24")
    found = {row["transmitter"]: row for row in rows(results / "receivers.csv")}
    columns = "noise_dbuv_per_m", "noise_night_dbuv_per_m"
    noises = {name: [float(row[c] or "nan") for c in columns] for name, row in found.items()}
    assert night > day + 3 and noises["always"] == pytest.approx([day, night], abs=0.02)
    assert noises["K day"] == pytest.approx([day, np.nan], abs=0.02, nan_ok=True)
    assert noises["K night"] == pytest.approx([night, night], abs=0.02)
    grid = xr.load_dataset(results / "K_day/coverage.nc")
    middle = grid.noise.sel(latitude=NEBRASKA[0], longitude=NEBRASKA[1], method="nearest")
    assert float(middle[0]) == pytest.approx(day, abs=0.05)


@pytest.mark.slow
def test_a_row_of_one_period_has_no_results_of_the_other(results):
    day, night = ({p.name for p in (results / each).iterdir()} for each in ("K_day", "K_night"))
    assert not [name for name in day if "night" in name or "sky" in name]
    assert "protection_margin_1MHz.tif" in day - night and "night_limit.csv" in night
    found = {row["transmitter"]: row for row in rows(results / "receivers.csv")}
    assert found["K day"]["sky_wave_dbuv_per_m"] == found["K night"]["protection_margin_db"] == ""
    (contour,) = rows(results / "K_night/contour_areas.csv")
    assert "interference_free_percent" not in contour and contour["interference_free_night_percent"]
    (said,) = (line for line in (results / "report.html").open() if "<p>K night at" in line)
    assert "by day" not in said.partition("<p>K night at")[2].partition("</p>")[0]


@pytest.mark.slow
def test_a_station_of_the_night_does_not_interfere_by_day(results):
    found = {row["transmitter"]: row for row in rows(results / "receivers.csv")}
    wanted, rival = (float(found[n]["field_strength_dbuv_per_m"]) for n in ("always", "K day"))
    margin = float(found["always"]["protection_margin_db"])
    assert margin == pytest.approx(wanted - rival - 26, abs=0.01)
    assert float(found["K day"]["protection_margin_db"]) == pytest.approx(-margin - 52, abs=0.01)


def test_eloran_is_sampled_5_9_db_below_its_peak():
    def accuracy(**keys):
        values = {"signal_to_noise": 10}
        found = fix_at_the_middle([0, 120, 240], values, 300, 1e5, jitter="0 m", **keys)
        return found["position_accuracy"]

    # (λ/2π√2)/√(N·SNR) for each range, with 500 pulses.
    at_peak = EVEN * 2997.92 / (2 * np.pi * 2**0.5) / np.sqrt(500 * 10)
    assert accuracy(sampling_loss="0 dB") == pytest.approx(at_peak, rel=1e-3)
    assert accuracy() == pytest.approx(at_peak * 10 ** (5.9 / 20), rel=1e-3)
    assert np.isnan(accuracy(minimum_snr="5 dB"))


def test_the_loss_of_polarisation_is_that_of_p1147():
    dips, azimuths = np.array([0, 0, 30, 46]), np.array([90, 0, 270, 90])
    assert sky.polarization_loss(dips, azimuths) == pytest.approx([28, 0, 3.88, 0], abs=0.005)


def test_a_path_along_the_magnetic_equator_loses_at_both_ends():
    # At India's tip the dip is under 5° and the declination under 2°, so each end loses over 20 dB.
    start, east, north = (8.5, 77.0), (8.5, 82.0), (13.5, 77.0)

    def loss(end, model):
        return (sky_of(start, end, "fcc").median() - sky_of(start, end, model).median()).item()

    assert 40 < loss(east, "itu") <= 56.1 and abs(loss(north, "itu")) < 0.2
    assert loss(east, "auto") == pytest.approx(loss(east, "itu"), abs=0.1)


def test_auto_has_no_step_in_or_near_the_r_mode_band():
    frequencies = np.geomspace(270e3, 540e3, 140)
    levels = [sky_of((54, 8), (57, 12), "auto", each).median().item() for each in frequencies]
    assert abs(np.diff(levels)).max() < 0.08 and levels[0] - levels[-1] == pytest.approx(
        3.2, abs=0.1
    )
