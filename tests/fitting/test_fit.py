"""`groundwave fit`, on readings from an independent calculation over known ground."""

import json
import re
from itertools import pairwise

import numpy as np
import pytest
import rasterio
import yaml
from shapely import box

import groundwave
from tests.fitting.drive_test import (
    GEOD,
    SITE,
    fit,
    readings,
    study_of,
    true_asf,
    true_field,
    zones,
)
from tests.products.coastal_study import rows

WILD = {20: -12, 77: 15, 130: -9}


def value_at(path, azimuth, km):
    longitude, latitude, _ = GEOD.fwd(SITE["longitude"], SITE["latitude"], azimuth, km * 1e3)
    with rasterio.open(path) as raster:
        return next(raster.sample([(longitude, latitude)]))[0]


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    table = readings(zones(0))
    for row, error in WILD.items():
        table[row][3] += error
    study = study_of(tmp_path_factory.mktemp("fit"), table)
    study.output = fit(study, "-o", "ground.tif")
    return study


@pytest.mark.slow
def test_the_printed_lines_predict_between_the_radials_within_2_db(fitted, monkeypatch):
    monkeypatch.chdir(fitted.folder)
    ground = yaml.safe_load(fitted.output.stdout.partition("configuration:")[2])["ground"]
    errors = {"fitted": [], "dry": [], "default": []}
    for azimuth in np.arange(15, 360, 30):
        for km in np.linspace(5, 60, 6):
            end = GEOD.fwd(SITE["longitude"], SITE["latitude"], azimuth, km * 1e3)[1::-1]
            for name, each in (("fitted", ground), ("dry", "medium dry"), ("default", None)):
                profile = groundwave.profile_between((41.5, -98.5), end, "none", each)
                field = groundwave.solve(profile, 1e6).field_strength[-1]
                errors[name].append(field - true_field(zones(0), azimuth, km))
    rms = {name: np.sqrt(np.mean(np.square(each))) for name, each in errors.items()}
    assert rms["fitted"] < 2 < rms["default"] and rms["dry"] > 15


@pytest.mark.slow
def test_the_bounds_hold_about_two_thirds_of_new_readings(tmp_path):
    random, held = np.random.default_rng(9), []
    for seed, radials, noise in ((10, 8, 0.5), (11, 12, 1.5)):
        study = study_of(tmp_path / str(seed), readings(zones(seed), radials, noise=noise))
        ground = yaml.safe_load(fit(study).stdout.partition("configuration:")[2])["ground"]
        places = random.uniform((0, 5), (360, 60), (150, 2)).tolist()
        spots = [{"name": "new", "azimuth": a, "distance": f"{km} km"} for a, km in places]
        study.change(ground=ground, receivers=spots).run()
        for place, row in zip(places, rows(study.results / "receivers.csv"), strict=True):
            low, high = (float(row[f"field_strength_{s}_dbuv_per_m"]) for s in ("low", "high"))
            held.append(low <= true_field(zones(seed), *place) + random.normal(0, noise) <= high)
    assert 0.53 < np.mean(held) < 0.83


@pytest.mark.slow
def test_the_next_readings_are_wanted_where_there_are_none(tmp_path):
    eastern = [row for row in readings(zones(0)) if 30 <= row[1] <= 150]
    study = study_of(tmp_path, eastern)
    assert "10 more readings would teach the most" in fit(study).stdout
    advice = rows(study.folder / "ground_next_readings.csv")
    assert sum(not 20 < float(row["azimuth_deg"]) < 160 for row in advice) >= 8
    left = [float(row["error_left_percent"]) for row in advice]
    assert len(left) == 10 and left == sorted(left, reverse=True) and left[-1] < 60
    study.change(receivers="ground_next_readings.csv").run()  # they serve as receivers


@pytest.mark.slow
def test_wild_readings_are_listed_and_a_left_out_radial_fits_less_well(fitted):
    table = rows(fitted.folder / "ground_residuals.csv")
    assert [n for n, row in enumerate(table) if row["wild"] == "true"] == list(WILD)
    assert all(f"'{table[n]['receiver']}'" in fitted.output.stdout for n in WILD)
    before, after, left_out = (
        np.sqrt(
            np.mean([float(r[f"residual_{stage}"]) ** 2 for r in table if r["wild"] == "false"])
        )
        for stage in ("before", "after", "left_out")
    )
    assert 0.6 < after < left_out < 2 < before  # the noise is 1 dB
    assert len({row["radial"] for row in table}) == 12 and fitted.output.stderr == ""


@pytest.mark.slow
def test_far_from_the_paths_it_returns_smoothly_to_the_guess_and_is_less_sure(fitted):
    outward = np.array([value_at(fitted.folder / "ground.tif", 45, km) for km in range(60, 130)])
    changed = outward[np.isfinite(outward)]  # beyond them, the world map shows through
    east, north, _ = GEOD.fwd(SITE["longitude"], SITE["latitude"], 45, (59 + changed.size) * 1e3)
    guess = groundwave.profile_between((north, east), (north, east + 0.01), "none").conductivity[0]
    assert 0 < changed.size < outward.size and changed[-1] == pytest.approx(guess, rel=0.13)
    assert abs(np.diff(np.log(changed))).max() < 0.3
    near, far = (
        value_at(fitted.folder / "ground_local_uncertainty.tif", 30, km) for km in (3, 110)
    )
    assert near < 2 and far == pytest.approx(2.5, rel=0.05)  # that of the world map


@pytest.mark.slow
def test_it_will_not_overwrite_an_input_and_needs_enough_readings(fitted, tmp_path):
    again = fitted.copy(tmp_path / "a").change(ground=[{"path": "ground.tif", "unit": "S/m"}])
    assert "is an input of this study" in fit(again, status=2).stderr
    few = study_of(tmp_path / "b", readings(zones(0), 1)[:3])
    assert "only 3 receivers" in fit(few, status=2).stderr


def halves(east, north):
    return np.where(east < 10, 0.004, 0.02)


@pytest.mark.slow
def test_zones_and_power_are_recovered_together(tmp_path):
    edge = SITE["longitude"] + 10 / 83.5
    features = [
        {
            "type": "Feature",
            "properties": {"sigma": 8},
            "geometry": {
                "type": "Polygon",
                "coordinates": [[[w, 40], [e, 40], [e, 43], [w, 43], [w, 40]]],
            },
        }
        for w, e in ((-101, edge), (edge, -96))
    ]
    layer = {"path": "soil.json", "field": "sigma", "unit": "mS/m"}
    study = study_of(tmp_path, readings(halves, gain=-3), ground=[layer])
    (tmp_path / "soil.json").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    said = fit(study, "--zones", "soil.json", "--power").stdout
    assert value_at(tmp_path / "ground.tif", 270, 30) == pytest.approx(0.004, rel=0.08)
    assert value_at(tmp_path / "ground.tif", 90, 30) == pytest.approx(0.02, rel=0.2)
    assert float(re.search(r"kfit: power: (\d+) W", said)[1]) == pytest.approx(501, rel=0.1)
    assert "feature 1" in said and "feature 2" in said


@pytest.mark.slow
def test_readings_at_one_distance_cannot_tell_power_from_ground(tmp_path):
    study = study_of(tmp_path, readings(halves, 24, distances=[30]))
    assert "cannot tell the power of kfit from the ground" in fit(study, "--power", status=2).stderr
    assert not (tmp_path / "ground.tif").exists()


@pytest.mark.slow
def test_measured_asf_gives_the_ground_and_the_run_reports_its_residual(tmp_path):
    km, random = np.arange(60, 301, 40), np.random.default_rng(0)
    asf = true_asf(km, 0.006)
    table = [
        ["p", azimuth, *each]
        for azimuth in (0, 120, 240)
        for each in zip(km, asf + random.normal(0, 0.02, km.size), strict=True)
    ]
    sites = [SITE | {"frequencies": ["100 kHz"]}]
    study = study_of(tmp_path, table, "Measured ASF (µs)", transmitters=sites)
    assert "ASF, us" in fit(study).stdout
    assert value_at(tmp_path / "ground.tif", 120, 150) == pytest.approx(0.006, rel=0.15)
    study.change(ground=[{"path": "ground.tif", "unit": "S/m"}]).run()
    theirs = [float(row["asf_residual_us"]) for row in rows(study.results / "receivers.csv")]
    ours = [float(row["residual_after"]) for row in rows(tmp_path / "ground_residuals.csv")]
    assert theirs == pytest.approx(ours, abs=0.005) and np.std(ours) < 0.03


@pytest.mark.slow
def test_a_reading_far_beyond_the_rest_is_wild_and_spoils_nothing(tmp_path):
    table = readings(zones(0), radials=8)
    azimuth, _, metres = GEOD.inv(SITE["longitude"], SITE["latitude"], 0.0, 30.0)
    study = study_of(tmp_path, [*table, ["lost", azimuth, metres / 1e3, 60]])
    fit(study, "-o", "ground.tif")
    *good, lost = rows(tmp_path / "ground_residuals.csv")
    assert lost["wild"] == "true"
    assert np.sqrt(np.mean([float(row["residual_after"]) ** 2 for row in good])) < 1.2  # the noise


def test_far_too_many_zones_are_refused_before_any_terrain_is_read(tmp_path):
    edges = np.linspace(-99.5, -97.5, 1001)
    strips = [
        {
            "type": "Feature",
            "properties": {"sigma": 8},
            "geometry": box(w, 40, e, 43).__geo_interface__,
        }
        for w, e in pairwise(edges)
    ]
    layer = {"path": "soil.json", "field": "sigma", "unit": "mS/m"}
    study = study_of(tmp_path, readings(halves, 12, distances=[30, 60]), ground=[layer])
    (tmp_path / "soil.json").write_text(
        json.dumps({"type": "FeatureCollection", "features": strips})
    )
    (tmp_path / "broken.tif").write_text("no raster")
    study.change(terrain="broken.tif")
    assert "too many for 24 readings" in fit(study, "--zones", "soil.json", status=2).stderr
