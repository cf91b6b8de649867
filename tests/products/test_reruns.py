"""What a change to the products' settings makes again, and what it leaves alone."""

import json

import numpy as np
import pytest

from groundwave.inputs.config import config_from_dict, load_config
from groundwave.solver.errors import InputError
from groundwave.solver.quality import Quality
from groundwave.workflow import product_steps_receivers
from groundwave.workflow.product_steps_plan import product_jobs
from groundwave.workflow.product_steps_receivers import stored_solutions
from tests.products.coastal_study import DELTA, SHORE, place, rows, run_rule
from tests.workflow.study import write_hills


def test_style_power_and_a_removed_frequency_solve_nothing_and_leave_nothing_stale(study, tmp_path):
    again = study.copy(tmp_path / "copy").change(
        transmitters=[SHORE | {"frequencies": ["1 MHz"]}, DELTA | {"power": "50 kW"}],
        products={"style": {"colors": "magma"}},
    )
    again.run()
    assert again.solved() == {}
    assert ("solve_receivers", "delta") not in again.ran()
    names = {path.name for path in again.results.glob("shore/*")}
    assert not [name for name in names if "300kHz" in name or "difference" in name or "asf" in name]
    assert "comparison.nc" not in names
    for name in ("contours.geojson", "contour_distances.csv", "contour_areas.csv"):
        assert "300000," not in (again.results / "shore" / name).read_text()
    picture = "shore/field_strength_1MHz.png"
    assert (again.results / picture).read_bytes() != (study.results / picture).read_bytes()
    before, after = (
        float(rows(each.results / "receivers.csv")[-1]["field_strength_dbuv_per_m"])
        for each in (study, again)
    )
    assert after - before == pytest.approx(16.99, abs=0.005)


def test_only_a_new_receiver_frequency_or_terrain_is_solved(study, tmp_path, monkeypatch):
    solved, solve = [], product_steps_receivers.solve_receiver

    def noting(sources, site, receiver, frequencies, settings):
        solved.append((receiver.name, frequencies))
        return solve(sources, site, receiver, frequencies, settings)

    def run(receivers, frequencies, fingerprint="old"):
        solved.clear()
        more = {"receivers": receivers, "frequencies": frequencies, "fingerprint": fingerprint}
        run_rule(study, "solve_receivers", output=str(tmp_path), **more)
        return solved

    monkeypatch.setattr(product_steps_receivers, "solve_receiver", noting)
    a, b = {"name": "a"} | place(0, 3), {"name": "b"} | place(90, 3)
    assert run([a], [1e6]) == [("a", [1e6])]
    with (tmp_path / ".work/shore/receivers.journal").open("a") as journal:
        journal.write('\n{"torn by a crash": [1.0, ')
    assert run([b, a], [1e6, 2e6]) == [("b", [1e6, 2e6]), ("a", [2e6])]
    assert run([b | {"height": "90 m"}, a], [1e6]) == [("b", [1e6])]
    assert run([a], [1e6], "new") == [("a", [1e6])]


def test_a_receiver_with_no_path_gets_no_value_and_one_off_the_terrain_is_named(study, tmp_path):
    points = [{"name": "here"} | place(0, 0), {"name": "antipodes"} | place(0, 19_000)]
    run_rule(study, "solve_receivers", output=str(tmp_path), receivers=points)
    here, far = stored_solutions(tmp_path / ".work/shore/receivers.json")[0]
    assert (here.quality, far.quality) == (Quality.NEAR_ANTENNA, Quality.BEYOND_RANGE)
    assert json.dumps([here.attenuation, far.attenuation]) == "[NaN, NaN]"
    inland = [{"name": "Kamloops"} | place(50, 250)]
    with pytest.raises(InputError, match="the path to the receiver 'Kamloops'"):
        run_rule(study, "solve_receivers", output=str(tmp_path), receivers=inland)


def test_paths_over_a_void_are_flagged_and_warned_of_once(study, tmp_path, caplog):
    write_hills(tmp_path / "hills.tif", bump=np.nan)  # 4 km north of the site
    north = [{"name": str(n), "latitude": 46.05 + n / 100, "longitude": 3.0} for n in range(3)]
    run_rule(
        study,
        "solve_receivers",
        output=str(tmp_path),
        site=[46.0, 3.0],
        terrain={"terrain": str(tmp_path / "hills.tif")},
        receivers=[*north, {"name": "south", "latitude": 45.95, "longitude": 3.0}],
    )
    solutions = stored_solutions(tmp_path / ".work/shore/receivers.json")[0]
    assert [bool(each.quality & Quality.FILLED_TERRAIN) for each in solutions] == [1, 1, 1, 0]
    assert caplog.text.count("lie in voids") == 1


def jobs(transmitters=(SHORE, DELTA), **products):
    study = {"transmitters": list(transmitters), "radials": {"range": "9 km"}, "terrain": "none"}
    config = config_from_dict(study | {"products": products})
    return {(job.rule, job.folder): job for job in product_jobs(config)}


def test_another_transmitter_leaves_the_first_ones_products_alone():
    alone, together = jobs([SHORE]), jobs([SHORE, DELTA | {"frequencies": ["50 kHz"]}])
    assert set(alone) == {("draw", "shore"), ("export_gis", "shore"), ("write_report", None)}
    assert ("combine_network", None) in together
    assert all(alone[rule, "shore"] == together[rule, "shore"] for rule in ("draw", "export_gis"))


def test_every_transmitters_maps_share_one_style():
    planned = jobs([SHORE, DELTA | {"frequencies": ["50 kHz"]}], maps=["asf", "field_strength"])
    assert planned["draw", "shore"].params["style"] == planned["draw", "delta"].params["style"]


def test_a_run_makes_exactly_what_was_planned(study):
    made = {path.relative_to(study.folder) for path in study.stamps()}
    planned = {path for job in product_jobs(load_config(study.config)) for path in job.outputs}
    assert {path for path in made if path.stem not in ("radials", "coverage")} == {
        path for path in planned if ".work" not in path.parts
    }
