"""Sets of sites. Over metal, 1 kW gives 299.85/r mV/m."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from groundwave import physics
from tests.planning.test_allocation import at
from tests.planning.test_changes import on_metal, table
from tests.products.coastal_study import GEOD

pytestmark = pytest.mark.slow
SITE = {"name": "new", "frequencies": "100 kHz", "power": "10 kW"} | at(0, 0)


def write_places(path, places):
    pd.DataFrame(places).to_csv(path, index=False)
    return path.name


def test_two_far_groups_get_a_site_each_and_none_between(tmp_path):
    middles = [at(azimuth, 60) for azimuth in (90, 270)]
    towns = [
        at(a, km, tuple(m.values()))
        for m, km in zip(middles, (4, 8), strict=True)
        for a in (0, 120, 240)
    ]
    siting = {"transmitter": "new", "level": "5 mV/m", "share": "100 %", "count": 2}
    siting["candidates"] = {
        "south": 45.9,
        "north": 46.1,
        "west": 2.1,
        "east": 3.9,
        "spacing": "500 m",
    }
    siting["serve"] = write_places(tmp_path / "towns.csv", towns)
    study = on_metal(tmp_path, [SITE], siting=siting, products={"contours": False})
    assert "The best set of 2 sites needs at most" in study.run().stdout
    sites, gains = (
        table(study, "siting_set").sort_values("longitude", ascending=False),
        table(study, "siting_gains"),
    )
    for site, middle, km in zip(sites.itertuples(), middles, (4, 8), strict=True):
        assert (
            GEOD.inv(site.longitude, site.latitude, middle["longitude"], middle["latitude"])[2]
            < 600
        )
        assert 0.995 < site.power_needed_kw / (5 * km / 299.85) ** 2 < 1.3
    assert gains.power_needed_kw[0] == pytest.approx(
        table(study, "siting").power_needed_kw[0], rel=0.02
    )
    assert gains.gain_db[1] == pytest.approx(20 * np.log10(65.3 / 8), abs=0.6)
    assert (study.results / "siting_set.png").exists()


def test_the_set_for_a_fix_is_the_best_of_every_set(tmp_path):
    random = np.random.default_rng(2)
    candidates = [at(*each) for each in random.uniform((0, 100), (360, 300), (9, 2))]
    ships = [at(*each) for each in random.uniform((0, 0), (360, 60), (5, 2))]
    siting = {"transmitter": "new", "goal": "position_accuracy", "share": "100 %", "count": 3}
    siting |= {"candidates": write_places(tmp_path / "sites.csv", candidates)}
    siting |= {"serve": write_places(tmp_path / "ships.csv", ships)}
    old = SITE | {"name": "old"} | at(45, 200)
    noise = {"bandwidth": "20 kHz"}
    study = on_metal(tmp_path, [SITE, old], siting=siting, noise=noise, positioning={})
    study.run()

    def worst(sites):
        metres = []
        for ship in ships:
            ends = (
                GEOD.inv(ship["longitude"], ship["latitude"], s["longitude"], s["latitude"])
                for s in (*sites, old)
            )
            azimuth, _, distance = np.transpose(list(ends))
            ratio = 20 * np.log10(299.85e6 * 10**0.5 / distance) - physics.radio_noise(
                *ship.values(), 1e5, 20e3
            )
            metres.append(physics.position_accuracy(azimuth, ratio, sampling_loss=5.9))
        return max(metres)

    gains = table(study, "siting_gains")
    best = [min(map(worst, combinations(candidates, count))) for count in (2, 3)]
    assert np.isnan(gains.position_accuracy_m[0])
    assert gains.position_accuracy_m[1:].values == pytest.approx(best, rel=0.002)
    assert worst(table(study, "siting_set").to_dict("records")) == pytest.approx(best[1], rel=0.002)
