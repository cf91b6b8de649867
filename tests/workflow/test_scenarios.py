"""Scenarios over a flat perfect conductor, where a contour is a circle of radius 300√P/E."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import groundwave
from groundwave import InputError
from groundwave.config.study import config_from_dict
from tests.service.test_population import around
from tests.service.test_study import HOME, at
from tests.workflow.study import SNAKEMAKE, Study

SITES = [
    {"name": "home", "frequencies": "1 MHz"} | at(0, 0),
    {"name": "far end", "frequencies": "1 MHz"} | at(90, 30),
]
NEW = {"transmitters": {"spare": {"frequencies": "900 kHz"} | at(0, 9)}}
SCENARIOS = {
    "winter": {"ground": {"land": "dry"}},
    "upgrade": {"transmitters": {"home": {"power": "4 kW"}}},
    "outage": {"transmitters": {"home": False}},
    "moved": {"transmitters": {"home": at(90, 4)}},
    "spare": NEW,
    "spare-2": NEW,
}
RADIUS = 299.85 / 30  # km, of 30 mV/m from 1 kW
DISC = np.pi * RADIUS**2
PEOPLE_PER_KM2 = 100


@pytest.fixture(scope="module")
def studied(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scenarios")
    around(folder / "people.tif", *HOME, np.full((121, 121), 100))
    study = Study.new(
        folder,
        transmitters=SITES,
        radials={"count": 12, "range": "24 km", "spacing": "500 m"},
        area={"south": 45.9, "north": 46.1, "west": 2.9, "east": 3.2, "spacing": "4 km"},
        receivers=[{"name": "farm"} | at(45, 9), {"name": "mill"} | at(200, 5)],
        terrain="none",
        ground={"land": {"conductivity": "1e6 S/m"}},
        solver={"earth_radius": "flat"},
        population="people.tif",
        products={"contours": "30 mV/m", "maps": False, "geotiff": False, "report": False},
        scenarios=SCENARIOS,
    )
    study.run("--cores", "2")
    return study


@pytest.mark.slow
def test_what_is_gained_and_lost_is_the_geometry_of_circles(studied):
    table = pd.read_csv(studied.results / "changes.csv").set_index(["scenario", "transmitter"])
    half = 2 / RADIUS
    crescent = DISC - 2 * RADIUS**2 * (np.arccos(half) - half * np.sqrt(1 - half**2))
    for key, areas in {
        ("upgrade", "home"): (3 * DISC, 0),
        ("upgrade", "far end"): (0, 0),
        ("outage", "home"): (0, DISC),
        ("moved", "home"): (crescent, crescent),
        ("spare", "spare"): (DISC, 0),
    }.items():
        row = table.loc[key]
        assert (row.area_gained_km2, row.area_lost_km2) == pytest.approx(areas, rel=0.005)
        people = row.population_gained, row.population_lost
        assert people == pytest.approx(PEOPLE_PER_KM2 * np.array(areas), rel=0.01)


@pytest.mark.slow
def test_nothing_is_extracted_or_solved_twice(studied):
    steps = pd.DataFrame(studied.summary()["steps"]).fillna({"scenario": "base"})
    read = steps[steps.rule.str.startswith("extract")]
    assert read.groupby("transmitter").size().to_dict() == {"far_end": 3, "home": 6, "spare": 3}
    solved = steps[steps.rule == "solve"].groupby("scenario").radials_solved.sum()
    # On this plain a move changes no profile.
    assert solved.to_dict() == {"base": 24, "winter": 24, "spare": 12, "moved": 0}


@pytest.mark.slow
def test_results_subtract_and_stack(studied):
    def change(scenario, name):
        own, base = (
            xr.load_dataset(studied.results / f / name) for f in (f"scenario={scenario}", "")
        )
        assert own.field_strength.shape == base.field_strength.shape
        return own.field_strength - base.field_strength

    assert change("upgrade", "home/coverage.nc").mean() == pytest.approx(6.02, abs=0.01)
    assert change("moved", "home/coverage.nc").shape == (1, 96, 96)
    outage = change("outage", "area.nc")
    assert outage[0].isnull().all() and (outage[1] == 0).all()
    np.testing.assert_equal(change("outage", "receivers.nc").values, [np.nan, 0, np.nan, 0])
    with groundwave.open_results(studied.results, stack=True) as results:
        area = results["area"].field_strength
        assert area.chunks and area.scenario.values.tolist() == ["base", *sorted(SCENARIOS)]
        assert area.signal_name.values.tolist() == ["home 1 MHz", "far_end 1 MHz", "spare 900 kHz"]
        assert area.sel(signal=2).notnull().any(["latitude", "longitude"]).sum() == 2
        farm = results["receivers"].field_strength.isel(path=0)
        assert farm.sel(scenario="upgrade") - farm.sel(scenario="base") == pytest.approx(
            6.02, abs=0.01
        )
        assert results["home/coverage"].attenuation.sel(scenario="outage").isnull().all()


@pytest.mark.slow
def test_adding_or_removing_one_touches_only_its_own(studied, tmp_path):
    study = studied.copy(tmp_path / "again")
    before = study.stamps()
    rest = {name: each for name, each in SCENARIOS.items() if name != "spare"}
    study.change(scenarios=rest | {"dry": {"ground": "dry"}})
    target = "results/scenario=dry/home/coverage.nc"
    study.run(target, program=SNAKEMAKE)
    assert (study.folder / target).is_file() and not study.solved()
    study.run()
    after = study.stamps()
    touched = {
        p.relative_to(study.results).parts[0]
        for p in before | after
        if before.get(p) != after.get(p)
    }
    assert touched == {"scenario=spare", "scenario=dry", "changes.csv"} and not study.solved()
    assert not (study.results / "scenario=spare").exists()
    assert "Nothing to do" in study.run().stdout


@pytest.mark.slow
def test_the_report_has_the_changes_and_their_maps(tmp_path):
    products = {"contours": "100 mV/m", "geotiff": False}
    keys = {"radials": {"count": 8, "range": "8 km"}, "grid": {"spacing": "500 m"}}
    scenarios = {"upgrade": {"transmitters": {"hill": {"power": "4 kW"}}}}
    study = Study.new(tmp_path, **keys, products=products, scenarios=scenarios)
    said = study.run(program=("groundwave", "check")).stdout
    assert "Scenario upgrade: transmitters: {hill: {power: 4 kW}}\n  0 more paths" in said
    study.run("--cores", "2")
    report = (study.results / "report.html").read_text()
    assert "upgrade: change in field strength" in report and "upgrade: inside " in report
    assert "Gained (km²)" in report and (study.results / "scenario=upgrade/report.html").is_file()


def scenario(change, **keys):
    study = {"transmitters": SITES, "terrain": "none", "radials": {"range": "9 km"}} | keys
    return config_from_dict(study | {"scenarios": {"a": change}}).alternatives["a"]


def test_only_what_is_given_changes():
    ground = {
        "land": {"conductivity": "2 mS/m", "permittivity": 9},
        "sea": "world",
        "wind": "5 m/s",
    }
    own = scenario({"ground": {"land": {"conductivity": "7 mS/m"}}}, ground=ground).ground
    assert own.land.constants() == (0.007, 9) and own.sea.varies and own.wind == 5
    assert scenario({"ground": {"sea": {"salinity": 7}}}).ground.sea.salinity == 7
    assert scenario({"ground": "typical"}).ground.uncertainty is None
    assert "land" not in scenario({"ground": {"wind": "3 m/s"}}).ground.model_fields_set
    assert scenario({"noise": "off"}, noise={"bandwidth": "1 kHz"}).noise is None
    protect = {"wanted": ["home", "far end"], "protection": {"0 kHz": 26}}
    outage = scenario({"transmitters": {"home": False}}, interference=protect)
    assert outage.interference.wanted == ("far end",)


def test_more_power_strengthens_an_array_whose_field_was_given():
    towers = [{"field_ratio": 1, "phase": 0, "spacing": 0, "orientation": 0}] * 1
    site = SITES[0] | {"power": "1 kW", "field_at_1km": "330 mV/m", "antenna": {"towers": towers}}
    for change, field in (({"power": "4 kW"}, 660), ({"field_at_1km": "100 mV/m"}, 100)):
        (own,) = scenario({"transmitters": {"home": change}}, transmitters=[site]).transmitters
        assert 299.85 * np.sqrt(own.radiated_power(0, 1e6) / 1e3) == pytest.approx(field, rel=1e-3)


@pytest.mark.parametrize(
    ("scenarios", "message"),
    [
        ({"base": {}}, "scenarios.base is the study's own"),
        ({"../a": {}}, "cannot name a folder"),
        ({"a": {}, "A": {}}, "another's, but for its case"),
        ({"a": {"grid": {}}}, "scenarios.a.grid is not a known key; that is the same in"),
        ({"a": {"ground": {"land": "wte"}}}, "scenarios.a.ground.land is 'wte'"),
        ({"a": {"transmitters": {"hoem": False}}}, "transmitters.hoem is no transmitter.*home"),
        ({"a": {"transmitters": {"home": {"power": 5}}}}, "a.transmitters.home.power is 5; give"),
        ({"a": {"transmitters": {"home": False, "far end": False}}}, "leaves none on the air"),
    ],
)
def test_mistakes_name_their_cure(scenarios, message):
    study = {"transmitters": SITES, "terrain": "none", "radials": {"range": "9 km"}}
    with pytest.raises(InputError, match=message):
        config_from_dict(study | {"scenarios": scenarios})
