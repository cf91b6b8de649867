"""A change to a station, and the design of its array. Over metal, 1 kW gives 299.85/r mV/m."""

import numpy as np
import pandas as pd
import pytest
import shapely
import yaml

from groundwave import physics
from groundwave.physics.antennas import Towers, greatest_constant
from groundwave.physics.towers import Mast
from tests.config.studies import transmitter
from tests.planning.shapes import write_shapes
from tests.planning.test_allocation import METAL, at, lens
from tests.workflow.study import NO_PRODUCTS, ROOT, Study

LICENCE = {"name": "licence", "station": "K", "frequencies": "1 MHz", "power": "1 kW"} | at(0, 0)
NORTH = {"name": "north", "frequencies": "1030 kHz", "period": "day"} | at(0, 19)
RADIUS = 299.85 / 25  # km, of the 25 mV/m contour of 1 kW


def on_metal(folder, transmitters, **keys):
    land = write_shapes(folder / "land.geojson", shapely.box(-30, 20, 40, 70))
    usual = {"radials": None, "terrain": "none", "ground": METAL, "products": NO_PRODUCTS}
    usual |= {"coast": {"land": land, "lakes": "none"}, "solver": {"earth_radius": "flat"}}
    return Study.new(folder, transmitters=transmitters, **usual | keys)


def table(study, name, scenario=""):
    return pd.read_csv(study.results / (scenario and f"scenario={scenario}") / f"{name}.csv")


def disc(km, centre):
    return shapely.Polygon([tuple(at(a, km, centre).values())[::-1] for a in range(0, 360, 2)])


@pytest.mark.slow
def test_overlap_and_night_interference_may_stay_but_not_grow(tmp_path):
    far = {"name": "far", "frequencies": "1 MHz", "period": "night"} | at(90, 700)
    changes = {
        "more": {"power": "1.1 kW"},
        "nearer": at(0, 1),
        "moved": at(120, 2) | {"power": "1.1 kW"},  # its overlap is elsewhere, and smaller
    }
    study = on_metal(
        tmp_path,
        [LICENCE | {"name": "proposal"}, LICENCE, NORTH, far],
        skywave="fcc",
        allocation={
            "station": "proposal",
            "present": "licence",
            "radials": 24,
            "community": "town.geojson",
        },
        population={
            "path": write_shapes(tmp_path / "people.geojson", shapely.box(-9, 38, 15, 54), n=[1e8]),
            "field": "n",
        },
        scenarios={name: {"transmitters": {"proposal": each}} for name, each in changes.items()},
        products=NO_PRODUCTS | {"report": True},
    )
    write_shapes(tmp_path / "town.geojson", disc(10, tuple(at(180, 62).values())))
    said = study.run().stdout
    day, night = (table(study, name).iloc[0] for name in ("allocation", "allocation_night"))
    assert day.clear and night.clear and "its 1 kW radiated is clear" in said
    assert (day.most_power_kw, night.most_power_kw) == pytest.approx((1, 1), rel=2e-4)
    assert (
        day.overlap_km2
        == day.present_overlap_km2
        == pytest.approx(lens(RADIUS, RADIUS, 19).area, rel=0.003)
    )
    verdicts = {name: bool(table(study, "allocation", name).clear[0]) for name in changes}
    assert verdicts == {"more": False, "nearer": False, "moved": True}
    assert not table(study, "allocation_night", "more").clear[0]

    change = (
        table(study, "allocation_change", "more")
        .set_index(["period", "level_mv_per_m"])
        .loc["day", 5]
    )
    ring = np.pi * (299.85 / 5) ** 2 * 0.1
    assert (change.area_gained_km2, change.area_lost_km2) == pytest.approx((ring, 0), rel=0.003)
    assert change.population_gained == pytest.approx(change.population_present * 0.1, rel=0.01)
    for scenario, km, is_met in (("", 59.97, False), ("more", 62.9, True)):
        row = table(study, "allocation_community", scenario).query("version == 'proposed'").iloc[0]
        assert row.area_percent == pytest.approx(lens(km, 10, 62).area / np.pi, abs=0.3)
        assert (row.required_percent, row.met) == (50, is_met)
    assert "Present against proposed" in (study.results / "report.html").read_text()


@pytest.mark.parametrize("limit", [0.011, 0.02, 0.3])
def test_the_greatest_constant_just_meets_the_limit(limit):
    keys = {
        "height": 120,
        "towers": [{"field_ratio": 1}, {"field_ratio": 0.9, "phase": -100, "spacing": 80}],
    }
    towers = transmitter(antenna=keys).antenna.array(1e6)
    one = Towers(np.ones(1), *np.zeros((3, 1)), (Mast(120),))
    azimuth, elevation = np.array([170.0, 200.0]), np.array([0.0, 20.0])
    factors = towers.factor(azimuth, elevation) / one.factor(0, elevation)
    watts = np.array([1e3 / towers.constant(1e3, 1) ** 2])
    (k,), _ = greatest_constant(
        one,
        factors[np.newaxis],
        elevation,
        np.full(2, limit),
        np.array([np.hypot(1, 0.9)]),
        watts,
        1e9,
    )
    site = transmitter(input_power=f"{k**2 * watts[0]} W", antenna=keys)
    fields = 0.29985 * np.sqrt(site.radiated_power(azimuth, 1e6, elevation) / 1e3)
    assert fields.max() == pytest.approx(limit, rel=1e-4)


NEW = {
    "name": "new",
    "frequencies": "1 MHz",
    "input_power": "1 kW",
    "antenna": {"height": 90, "loss": 2},
} | at(0, 0)


@pytest.mark.slow
def test_a_design_beats_every_pair_of_towers_on_a_lattice_and_is_then_clear(tmp_path):
    others = [NORTH | at(0, 16), NORTH | {"name": "east"} | at(100, 22)]
    others += [{"name": "far", "frequencies": "1 MHz", "period": "night"} | at(250, 900)]
    limits = {"min_spacing": 70, "max_size": "100 m", "max_rss_over_rms": 1.5}
    study = on_metal(
        tmp_path,
        [NEW, *others],
        skywave="fcc",
        allocation={"station": "new", "radials": 24},
        design={"towers": 2, "goal": "power"} | limits,
    )
    said = study.run().stdout
    written = (study.results / "design.yaml").read_text()
    day, night = designed = yaml.safe_load(written)["transmitters"]
    summary = table(study, "design").set_index(["towers", "period"])
    assert summary.power_kw[1, "day"] == pytest.approx(
        table(study, "allocation").most_power_kw[0], rel=0.015
    )
    assert "One tower fewer gives" in said and (summary.rss_over_rms <= 1.5).all()
    for one, other in zip(day["antenna"]["towers"], night["antenna"]["towers"], strict=True):
        assert (one["spacing"], one["orientation"]) == (other["spacing"], other["orientation"])
    assert 70 <= one["spacing"] <= 120.1 and (day["antenna"]["height"], day["antenna"]["loss"]) == (
        "90 deg",
        "2 ohm",
    )

    # By day alone, no array on a coarse lattice may have as much power.
    study.change(skywave=None).run()
    found = table(study, "design").power_kw[0]
    permitted = table(study, "allocation_limits").dropna()
    for spacing, bearing, phase, ratio in np.stack(
        np.meshgrid([70, 95, 120], np.arange(0, 180, 30), np.arange(0, 360, 20), [0.8, 1, 1.25]), -1
    ).reshape(-1, 4):
        array = [1, ratio], [0, phase], [0, spacing], [0, bearing]
        fields = physics.array_pattern(
            permitted.azimuth_deg,
            *array,
            input_power=1e3 * found,
            height=90,
            loss=2,
            pattern="standard",
        )
        factor = physics.array_pattern(np.arange(360), *array, k=1.0)
        is_stable = np.hypot(1, ratio) <= 1.5 * np.sqrt(np.mean(factor**2))
        assert not is_stable or (1e3 * fields > permitted.permitted_mv_per_m_at_1km).any()

    study.change(skywave="fcc").run()
    assert (study.results / "design.yaml").read_text() == written
    study.change(transmitters=[*designed, *others], design=None).run()
    for name, period in (("allocation", "day"), ("allocation_night", "night")):
        assert table(study, name).clear.all()
        most = np.nanmin([*table(study, name).most_power_kw, 50])
        assert most == pytest.approx(summary.power_kw[2, period], rel=0.02)


@pytest.mark.slow
def test_a_design_turns_to_the_people_and_names_who_leaves_no_room(tmp_path):
    cities = [disc(15, tuple(at(*each).values())) for each in ((120, 130), (300, 160), (30, 40))]
    people = write_shapes(tmp_path / "people.geojson", *cities, n=[1e6, 1e3, 5e3])
    study = on_metal(
        tmp_path,
        [NEW, NORTH],
        allocation={"station": "new", "radials": 24, "greatest_power": "4 kW"},
        design={"towers": 2, "level": "5 mV/m"},
        population={"path": people, "field": "n"},
        scenarios={"inside": {"transmitters": {"north": at(0, 5)}}},
    )
    said = study.run().stdout
    assert table(study, "design").population[0] >= 1e6 > 1e4 > table(study, "design").population[1]
    assert "inside: By day, nothing fits: north prevents it." in said


@pytest.mark.slow
def test_a_call_sign_gives_a_study_whose_proposal_is_the_licence(tmp_path):
    study, tables = Study(tmp_path), ROOT / "config/examples/fcc"
    flags = [(f"--{key}", tables / f"{key}.txt") for key in ("antennas", "towers")]
    init = {"program": ("groundwave", "init", "--from", tables / "amq.txt")}
    assert "did you mean QAAA" in study.run("--station", "QAAB", status=2, **init).stderr
    study.run("--station", "qbbb", *sum(flags, ()), **init)
    study.run()
    assert table(study, "allocation").clear.all() and table(study, "allocation_night").clear.all()
    assert "QFFF" in set(table(study, "allocation").neighbour)
    assert (
        table(study, "allocation_change").filter(regex="area_(gained|lost)").max(axis=None) < 0.05
    )
