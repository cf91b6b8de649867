"""The formulas for a year's service, each against a calculation made another way."""

from itertools import combinations, product
from statistics import NormalDist

import numpy as np
import pytest
import xarray as xr

from groundwave import physics
from groundwave.config.study import config_from_dict
from groundwave.coverage.series import by_season
from groundwave.errors import InputError
from groundwave.physics.hours import clear_of_sky, darkness
from groundwave.physics.noise import HOURS, SEASONS
from groundwave.physics.positioning import drift_of_fix, ground_covariance
from groundwave.physics.sky import direction
from groundwave.planning.sets import best_sets


def share_of_each_period(place, frequency, bandwidth, tolerable, environment="rural"):
    """By season and block, from the three percentiles that `radio_noise` gives."""
    shares = []
    for season, hours in product(SEASONS, HOURS):
        period = {"season": season, "hours": hours, "environment": environment}
        low, median, high = physics.radio_noise(
            *place, frequency, bandwidth, availability=[10, 50, 90], **period
        )
        decile = high - median if tolerable > median else median - low
        shares.append(NormalDist(median, decile / 1.28155).cdf(tolerable))
    return np.reshape(shares, (4, 6))


@pytest.mark.parametrize(
    ("place", "frequency", "field"),
    [((52, 1), 1e5, 52), ((-33, 151), 518e3, 45), ((5, -60), 7e6, 30)],
)
def test_availability_is_the_mean_chance_that_the_noise_is_low_enough(place, frequency, field):
    expected = 100 * share_of_each_period(place, frequency, 3e3, field - 12).mean()
    assert 20 < expected < 99
    found = physics.availability(*place, frequency, 3e3, field, 12)
    assert found == pytest.approx(expected, abs=0.01)


def test_availability_broadcasts_and_keeps_labels():
    fields = xr.DataArray([30.0, 50.0, np.nan], dims="place")
    found = physics.availability(50, xr.DataArray([0, 9], dims="east"), 3e5, 500, fields, 8)
    assert found.dims == ("east", "place") and found.units == "percent"
    assert found[1, 1] == pytest.approx(physics.availability(50, 9, 3e5, 500, 50, 8))
    assert found[:, 2].isnull().all()


def test_the_sun_is_down_for_half_the_year_and_longest_in_winter():
    dark = darkness(np.array([0.0, 51.5, -51.5, 89.0]))
    assert dark.mean(axis=(0, 1)) == pytest.approx(0.5, abs=0.005)
    assert dark[0, :, 0] == pytest.approx([1, 0.5, 0, 0, 0.5, 1])
    # By the almanac, London's day is 7.9, 8.5 and 10.0 h in those months. Refraction adds 0.2 h.
    assert 24 * (1 - dark[0, :, 1].mean()) == pytest.approx(8.6, abs=0.15)
    assert dark[0, :, 1] == pytest.approx(dark[2, :, 2]) and (dark[0, :, 3] == 1).all()


def test_a_sky_wave_passes_its_median_half_the_time_and_its_tenth_a_tenth():
    room = np.array([4.0, 25.0, -1.0, 3.0, -3.0])
    medians = np.array([4.0, 4.0, 4.0, 0.0, 0.0])
    assert clear_of_sky(room, medians, 6.25 * medians) == pytest.approx([0.5, 0.9, 0, 1, 0])


def test_times_fall_into_seasons_by_their_months():
    days = np.array(["2025-12-01", "2026-02-28", "2026-03-01", "2026-11-30"], "datetime64[s]")
    first, second, third, last = times = days.astype(int).tolist()
    assert by_season(times) == [[first, second], [third], [], [last]]
    assert [len(each) for each in by_season(range(first, first + 365 * 86400, 3600))] == [92] * 4


def test_drift_moves_a_fix_as_least_squares_does():
    random = np.random.default_rng(3)
    azimuth, weight = random.uniform(0, 360, 5), random.uniform(0.01, 1, 5)
    errors = random.normal(size=(5, 5)) @ random.normal(size=(5, 40))
    rows = np.column_stack([np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth)), np.ones(5)])
    root = np.sqrt(weight)[:, np.newaxis]
    moves = np.linalg.lstsq(root * rows, root * errors, rcond=None)[0][:2]
    found = drift_of_fix(azimuth, weight, errors @ errors.T / 40)
    assert found == pytest.approx((moves**2).sum(axis=0).mean())
    assert drift_of_fix(azimuth, weight, np.ones((5, 5))) == pytest.approx(0, abs=1e-12)


def test_an_even_path_has_the_variance_of_the_mean_of_a_markov_process():
    middles = direction(np.zeros(128), (np.arange(128) + 0.5) * 4.5 / 128)[np.newaxis, np.newaxis]
    slopes, ratio = np.full((1, 1, 128), 300 / 128), 4.5 * 111.195 / 200
    expected = (0.2 * 300) ** 2 * 2 * (ratio - 1 + np.exp(-ratio)) / ratio**2
    found = ground_covariance(slopes, middles, slopes, middles, 0.2, 200e3)
    assert found.item() == pytest.approx(expected, rel=0.002)


@pytest.mark.parametrize("seed", range(5))
def test_the_best_sets_are_those_that_trying_every_set_finds(seed):
    places, towns = np.random.default_rng(seed).uniform(0, 1, (2, 18, 2))
    costs = np.sum((places[:, np.newaxis] - towns) ** 2, axis=-1)

    def cost_with(members):
        return np.minimum(costs, costs[list(members)].min(axis=0, initial=9)).sum(axis=1)

    for size, (members, cost) in enumerate(best_sets(cost_with, 4), 1):
        every = (costs[list(each)].min(axis=0).sum() for each in combinations(range(18), size))
        assert cost == pytest.approx(min(every)) and len(set(members)) == size


STUDY = {
    "transmitters": [{"name": "a", "latitude": 50, "longitude": 0, "frequencies": "100 kHz"}],
    "receivers": [{"name": "b", "latitude": 51, "longitude": 0}],
    "terrain": "none",
    "noise": {"bandwidth": "20 kHz"},
}
VARIATION = {"conductivity": "20 %", "correlation": "200 km"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"availability": True, "noise": None}, "availability needs noise"),
        ({"availability": {"contours": "120 %"}}, "availability.contours"),
        ({"positioning": {"reference_stations": {"count": 1}}}, "add weather, or"),
        ({"positioning": {"reference_stations": 3, "variation": VARIATION}}, "{count: 3}"),
        ({"positioning": {"reference_stations": [{"latitude": 95, "longitude": 0}]}}, "latitude"),
        ({"positioning": {"limit": "10 m"}}, "add area or availability"),
        (
            {"positioning": {"variation": VARIATION}, "weather": {"conductivity_factor": "a.csv"}},
            "both vary the land",
        ),
    ],
)
def test_a_mistake_names_its_key_and_its_cure(change, message):
    with pytest.raises(InputError) as error:
        config_from_dict(STUDY | change)
    assert message in str(error.value)


def test_a_table_of_reference_stations_is_kept_in_the_study(tmp_path):
    (tmp_path / "sites.csv").write_text("Site;Lat;Lon\nQuay;51,5;1,25\n")
    stations = [str(tmp_path / "sites.csv"), {"latitude": 52, "longitude": 1}]
    config = config_from_dict(
        STUDY | {"positioning": {"reference_stations": stations, "variation": VARIATION}}
    )
    again = config_from_dict(config.resolved()).positioning.listed_references
    assert [(each.name, *each.place) for each in again] == [
        ("Quay", 51.5, 1.25),
        ("reference 2", 52, 1),
    ]
