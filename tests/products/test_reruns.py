"""What a change to the products' settings makes again, and what it leaves alone."""

import numpy as np
import pytest

from groundwave.config.receiver_tables import read_receivers
from groundwave.config.study import load_config
from groundwave.package_data import SNAKEFILE
from groundwave.products import names
from groundwave.solver.quality import Quality
from groundwave.workflow.tasks import run_step
from tests.products.coastal_study import DELTA, SHORE, rows
from tests.workflow.in_process import call_for, due_steps, steps_of
from tests.workflow.study import HILL, NO_PRODUCTS, Study, write_hills


@pytest.mark.slow
def test_style_power_and_a_removed_frequency_solve_nothing_and_leave_nothing_stale(study, tmp_path):
    again = study.copy(tmp_path / "copy").change(
        transmitters=[SHORE | {"frequencies": ["1 MHz"]}, DELTA | {"power": "50 kW"}],
        products={"style": {"colors": "magma"}},
    )
    again.run()
    assert again.solved() == {}
    assert ("solve_receivers", "delta") not in again.ran()
    left = {path.name for path in again.results.glob("shore/*")}
    assert not [name for name in left if "300kHz" in name or "difference" in name or "asf" in name]
    assert "comparison.nc" not in left
    for name in ("contours.geojson", "contour_distances.csv", "contour_areas.csv"):
        assert "300000," not in (again.results / "shore" / name).read_text()
    picture = "shore/field_strength_1MHz.png"
    assert (again.results / picture).read_bytes() != (study.results / picture).read_bytes()
    before, after = (
        float(rows(each.results / "receivers.csv")[-1]["field_strength_dbuv_per_m"])
        for each in (study, again)
    )
    assert after - before == pytest.approx(16.99, abs=0.005)


@pytest.mark.slow
def test_only_a_new_receiver_height_frequency_or_profile_is_solved(tmp_path):
    def run(**changes):
        """Paths solved and kept, and the table's rows by name and frequency."""
        study.change(**changes).run()
        steps = [each for each in study.summary()["steps"] if each["rule"] == "solve_receivers"]
        table = rows(study.results / "receivers.csv")
        found = {(row["receiver"], float(row["frequency_hz"])): row for row in table}
        return *(sum(s[key] for s in steps) for key in ("paths_solved", "paths_kept")), found

    north, south, east, here, far = (
        {"name": name, "latitude": latitude, "longitude": longitude}
        for name, latitude, longitude in (
            ("north", 46.06, 3.0),
            ("south", 45.95, 3.0),
            ("east", 46.0, 3.05),
            ("here", 46.0, 3.0),
            ("far", -46.0, -170.0),
        )
    )
    study = Study.new(tmp_path, radials={"count": 4, "range": "2 km"})
    one = [HILL | {"frequencies": ["1 MHz"]}]
    *counts, before = run(transmitters=one, receivers=[north, south, east])
    assert counts == [3, 0]

    write_hills(study.terrain, bump=np.nan)  # on the way north
    receivers = [here, east | {"height": "2 m"}, far, south, north]
    *counts, after = run(transmitters=[HILL], receivers=receivers)
    assert counts == [5, 1]
    assert after["south", 1e6] == before["south", 1e6]
    assert after["east", 1e6]["phase_lag_deg"] != before["east", 1e6]["phase_lag_deg"]
    flags = {name: int(after[name, 5e5]["quality"]) for name in ("here", "far", "north", "south")}
    assert flags == {
        "here": Quality.NEAR_ANTENNA,
        "far": Quality.BEYOND_RANGE,
        "north": Quality.FILLED_TERRAIN,
        "south": 0,
    }
    assert {after[name, 1e6]["field_strength_dbuv_per_m"] for name in ("here", "far")} == {""}


@pytest.mark.slow
def test_a_new_receiver_reads_only_its_own_path_and_changes_nothing_else(tmp_path):
    def run(study, *flags, **options):
        study.run(*flags, **options)
        (step,) = (s for s in study.summary()["steps"] if s["rule"] == "extract_receivers")
        return step["paths_read"], step["warnings"], (study.results / "receivers.nc").read_bytes()

    places = [{"name": f"r{i}", "latitude": 46.06 - i / 300, "longitude": 3.001} for i in range(40)]
    keys = {"radials": None, "products": NO_PRODUCTS, "receivers": places[1:]}
    study = Study.new(tmp_path / "grown", **keys)
    write_hills(study.terrain, bump=np.nan)
    assert run(study)[0] == 39
    grown = run(study.change(receivers=places))
    assert grown[0] == 1
    assert "voids" in grown[1][0]
    flags = "--snakefile", SNAKEFILE, "--cores", "2", "--forcerun", "extract"
    assert run(study, *flags, program=("snakemake",)) == (40, *grown[1:])


def test_kept_paths_are_read_again_after_damage_or_a_change_of_terrain(tmp_path):
    def read(**changes):
        folders.append(tmp_path / str(len(folders)))
        call = call_for(
            study.change(**changes), "hill/extract_receivers", folders[-1], folders[-2:-1]
        )
        return run_step(*call).notes["paths_read"]

    study = Study.new(tmp_path, receivers=[{"name": "farm", "latitude": 46.03, "longitude": 3.02}])
    folders = []
    assert [read(), read()] == [1, 0]
    content = bytearray((folders[-1] / "0.npz").read_bytes())
    content[-400] ^= 1
    (folders[-1] / "0.npz").write_bytes(content)
    assert [read(), read(), read(ground="wet")] == [1, 0, 0]
    write_hills(study.terrain, bump=50)
    assert read() == 1


@pytest.mark.parametrize("ground", ["wet", {"wind": "9 m/s"}, "layers"])
def test_another_ground_or_wind_reads_no_terrain(study, tmp_path, ground):
    if ground == "layers":
        write_hills(tmp_path / "soil.tif")
        ground = {"layers": [{"kind": "raster", "path": f"{tmp_path}/soil.tif", "unit": "mS/m"}]}
    due = {
        step.kind.name for step in due_steps(study.copy(tmp_path / "copy").change(ground=ground))
    }
    assert {"solve", "solve_receivers"} <= due and not any("extract" in name for name in due)


def test_another_transmitter_leaves_the_first_ones_products_alone(study, tmp_path):
    third = DELTA | {"name": "third", "folder": "third", "frequencies": ["50 kHz"]}
    more = study.copy(tmp_path / "copy").change(transmitters=[SHORE, DELTA, third])
    due = {step.subject.transmitter for step in due_steps(more)}
    assert due == {"third", ""}


def test_every_transmitters_maps_share_one_style(tmp_path):
    sites = [HILL, HILL | {"name": "low", "frequencies": ["50 kHz"]}]
    steps = steps_of(Study.new(tmp_path, transmitters=sites, products={"maps": ["asf"]}))
    assert steps["hill/draw"].settings["style"] == steps["low/draw"].settings["style"]


def test_a_run_makes_exactly_what_was_planned(study):
    config = load_config(study.config)
    planned = names.results(config, read_receivers(config.receivers, config.transmitters))
    assert set(study.stamps()) == {study.results / name for name in planned}
