"""The worked examples, with fewer radials and a coarser grid, and the code on their pages."""

import shutil

import numpy as np
import pytest
import xarray as xr
import yaml

from tests.manual.reader import follow
from tests.products.coastal_study import ROOT, rows
from tests.workflow.study import Study

pytestmark = pytest.mark.slow


def run_example(folder, name, page, **changes):
    example = yaml.safe_load((ROOT / f"config/examples/{name}.yaml").read_text())
    if "radials" in example:
        example["radials"]["count"] = 12
        example["grid"] = {"spacing": f"{float(example['radials']['range'][:-3]) / 40} km"}
    study = Study(folder)
    study.results = folder / example["output"]
    shutil.copytree(ROOT / "config/examples", folder / "config/examples")
    (folder / f"config/examples/{name}.yaml").write_text(yaml.safe_dump(example | changes))
    (folder / "data").symlink_to(ROOT / "data")
    follow(f"docs/examples/{page}.md", folder)
    assert (study.results / "report.html").is_file()
    return study.results


def by_receiver(results, column, **where):
    table = rows(results / "receivers.csv")
    chosen = (row for row in table if all(row[key] == value for key, value in where.items()))
    return {row["receiver"]: float(row[column]) for row in chosen}


def test_the_am_array_favours_the_city(tmp_path):
    results = run_example(tmp_path, "am_station", "am")
    field = (
        xr.load_dataset(results / "delta/radials.nc").field_strength.sel(distance=1000).squeeze()
    )
    # In quadrature the towers give 1.9 ahead and 0.1 behind, in units of k. Towers a quarter
    # of a cycle apart add their powers, so k = 309.5 √(5/1.81) mV/m. The pattern's Q is 10√5 mV/m.
    q = 10 * 5**0.5 / (309.5 * (5 / 1.81) ** 0.5)
    front_to_back = float(field.sel(azimuth=300) - field.sel(azimuth=120))
    assert front_to_back == pytest.approx(10 * np.log10((1.9**2 + q**2) / (0.1**2 + q**2)), abs=0.2)
    table = rows(results / "delta/contour_distances.csv")
    reach = {r["azimuth_deg"]: r["distance_km"] for r in table if r["level_mv_per_m"] == "25"}
    assert float(reach["300"]) > 4 * float(reach["120"])


def test_eloran_asf_grows_with_the_land_crossed(tmp_path):
    results = run_example(tmp_path, "eloran_asf", "eloran")
    asf = {
        name: by_receiver(results, "asf_us", transmitter=name)["pilot station"]
        for name in ("sylt", "lessay", "anthorn")
    }
    assert 0 < asf["sylt"] < asf["lessay"] < asf["anthorn"] < 3
    field, millington = (
        by_receiver(results, f"{name}_dbuv_per_m") for name in ("field_strength", "millington")
    )
    assert field == pytest.approx(millington, abs=0.5)
    accuracy = by_receiver(results, "position_accuracy_m")["pilot station"]
    assert 2 * 5 * 1.1547 < accuracy < 20  # jitter alone gives 11.5 m at best
    assert (results / "anthorn/area_asf_100kHz.png").is_file()


def test_each_beacon_serves_its_own_ground_and_height_helps_behind_dry_land(tmp_path):
    results = run_example(tmp_path, "beacons", "beacons", ground="medium dry")
    network = xr.load_dataset(results / "network.nc")
    sites = {"latitude": network.transmitter_latitude, "longitude": network.transmitter_longitude}
    assert network.best_server.sel(sites, method="nearest").values.tolist() == [0, 1, 2, 3]
    assert network.frequency.values.tolist() == [350e3]
    low, high = by_receiver(results, "field_strength_dbuv_per_m", transmitter="Tasman").values()
    assert high > low


def test_hf_over_open_sea_is_the_smooth_earth_and_islands_cost_dearly(tmp_path):
    results = run_example(tmp_path, "hf_coast", "hf", ground={"wind": 0})
    field, smooth = (
        by_receiver(results, f"{name}_dbuv_per_m", frequency_hz="13500000")
        for name in ("field_strength", "smooth_earth")
    )
    assert field["open strait"] == pytest.approx(smooth["open strait"], abs=0.1)
    assert field["behind the islands"] < smooth["behind the islands"] - 10


def test_britain_has_a_fix_everywhere_and_its_land_delays_the_wave(tmp_path):
    box = {"south": 50, "north": 58, "west": -6, "east": 2, "spacing": "100 km"}
    area = xr.load_dataset(run_example(tmp_path, "eloran_britain", "britain", area=box) / "area.nc")
    assert (area.position_accuracy > 2 * 5 * 2 / 5**0.5).all()  # five stations evenly around
    london = area.asf.sel(latitude=51.5, longitude=-0.1, method="nearest")
    assert london[0] > london[2] > 0  # overland from Anthorn, and mostly by sea from Sylt


def test_a_round_town_on_level_ground_is_best_served_from_its_middle(tmp_path):
    example = yaml.safe_load((ROOT / "config/examples/new_station.yaml").read_text())
    example["siting"]["candidates"]["spacing"] = "1.5 km"
    example["allocation"]["radials"] = 36
    results = run_example(tmp_path, "new_station", "new_station", **example)
    best = rows(results / "siting.csv")[0]
    place = float(best["latitude"]), float(best["longitude"])
    assert place == pytest.approx((49.12, -122.617), abs=0.02)
    assert rows(results / "allocation.csv")[0]["neighbour"] == "island"


def test_the_hills_example_has_its_pair_of_maps_and_their_difference(tmp_path):
    area = {"south": 48.9, "north": 49.0, "west": -124.5, "east": -124.3, "spacing": "500 m"}
    results = run_example(tmp_path, "hills_asf", "hills", area=area)
    own, plain = (xr.load_dataset(results / s / "area.nc").asf for s in ("", "scenario=ridges"))
    # The radial has most of it: a hill of this terrain is several wavelengths across.
    assert 0.02 * plain.std() < (own - plain).std() < 0.7 * plain.std()
    assert (results / "scenario=ridges/change_delta_area_asf_100kHz.png").is_file()


def test_one_reference_station_brings_the_approach_within_10_m(tmp_path):
    results = run_example(tmp_path, "harbour_approach", "approach")
    repeatable, differential, absolute = (
        np.array(list(by_receiver(results, f"position_accuracy{kind}_m").values()))
        for kind in ("", "_differential", "_absolute")
    )
    assert (repeatable < differential).all() and differential.max() < 10 < absolute.min()
    assert len(rows(results / "reference_stations.csv")) == 1
    assert "Reference stations" in (results / "report.html").read_text()


def test_three_towers_raise_a_licence_tenfold_by_day_and_by_night(tmp_path):
    shutil.copytree(ROOT / "config/examples", tmp_path / "config/examples")
    assert "its 100 W input is clear" in follow("docs/examples/design.md", tmp_path)
    designs = rows(tmp_path / "qaaa/results/design.csv")
    powers = {row["period"]: float(row["power_kw"]) for row in designs if row["towers"] == "3"}
    assert powers["day"] > 5 and powers["night"] > 1
    assert "The designed array" in (tmp_path / "qaaa/results/report.html").read_text()
