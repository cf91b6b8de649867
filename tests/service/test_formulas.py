"""Noise, Loran's delay, fixes and margins, against ITU's program, NOAA's readings and algebra."""

import numpy as np
import pytest

from groundwave import InputError
from groundwave.config.positioning import PositioningSettings
from groundwave.config.service import NoiseSettings, Service
from groundwave.config.study import config_from_dict
from groundwave.physics import noise
from groundwave.physics.loran import loran_delay
from groundwave.physics.noise import HOURS, SEASONS
from groundwave.physics.positioning import fix_from, range_weight
from groundwave.service.interference import rivals_of, strongest_possible
from groundwave.service.protection import protection_ratio
from groundwave.solver.ground import SEA
from groundwave.solver.settings import Settings
from tests.products.coastal_study import rows
from tests.service import loran_chain
from tests.solver.cases import lfmf_attenuation


def fa(latitude, longitude, frequency, **keys):
    settings = NoiseSettings.model_validate({"bandwidth": "1 Hz"} | keys)
    field = noise.radio_noise(latitude, longitude, frequency, 1.0, **settings.conditions)
    return field.item() + 95.5 - 20 * np.log10(frequency / 1e6)


def table(path):
    return [{k: v if k == "category" else float(v) for k, v in row.items()} for row in rows(path)]


def test_atmospheric_noise_is_that_of_itus_program(shared):
    for row in table(shared / "peers/p372_atmospheric.csv"):
        if row["frequency_mhz"] < 5:
            period = {
                "season": SEASONS[int(row["month"]) % 12 // 3],
                "hours": HOURS[int(row["block"])],
            }
            place = row["latitude"], row["longitude"], row["frequency_mhz"] * 1e6
            found = [
                fa(*place, environment="none", availability=f"{p} %", **period)
                for p in (50, 90, 10)
            ]
            wanted = row["fam"] + np.array([0, max(row["du"], 0), -max(row["dl"], 0)])
            assert found == pytest.approx(wanted, abs=0.01)


def test_the_sum_of_the_sources_is_that_of_itus_program(shared, monkeypatch):
    monkeypatch.setattr(noise, "GALACTIC_FROM", 0)  # that program has it at every frequency
    cases = [row for row in table(shared / "peers/p372_combined.csv") if row["local_hour"] % 4 == 0]
    for row in cases:
        period = {
            "season": SEASONS[int(row["month"]) % 12 // 3],
            "hours": HOURS[int(row["local_hour"]) // 4],
        }
        place = row["latitude"], row["longitude"], row["frequency_mhz"] * 1e6
        found = [
            fa(*place, environment=row["category"], availability=f"{p}%", **period)
            for p in (50, 90)
        ]
        assert found == pytest.approx(
            [row["fa_total"], row["fa_total"] + row["du_total"]], abs=0.01
        )
    assert len(cases) > 50


def test_the_worst_period_is_the_loudest_and_a_city_drowns_the_rest():
    each = [fa(10, 20, 3e5, season=season, hours=hours) for season in SEASONS for hours in HOURS]
    assert fa(10, 20, 3e5) == pytest.approx(max(each))
    quiet = {"season": "Dec – Feb", "hours": "08-12", "environment": "City", "availability": "50 %"}
    assert fa(65, 20, 1e6, **quiet) == pytest.approx(76.8, abs=0.1)


def test_the_galaxy_counts_only_above_5_mhz():
    quiet = {"season": "dec-feb", "hours": "8-12", "environment": "none", "availability": "50 %"}
    assert fa(75, -100, 25e6, **quiet) == pytest.approx(52 - 23 * np.log10(25), abs=0.3)
    assert fa(75, -100, 2e6, **quiet) < 52 - 23 * np.log10(2) - 10


def test_lorans_secondary_factor_has_its_published_values():
    distance = np.array([100e3, 500e3, 1000e3, 2000e3])
    secondary = 1e6 * loran_delay(distance, 1e-6) - 1.0 - 1.000338 * distance / 299.792458
    assert secondary == pytest.approx([0.107, 0.754, 1.784, 3.926], abs=0.001)


@pytest.mark.slow
def test_land_halves_the_spread_of_noaas_loran_readings(shared):
    sea, land = (
        loran_chain.robust_spread(
            np.concatenate([*loran_chain.residuals(shared / "peers", each).values()])
        )
        for each in ("sea", "land")
    )
    assert (sea, land) == pytest.approx((0.40, 0.22), abs=0.03)


def fix(azimuths, ratios, **receiver):
    own = PositioningSettings.model_validate(receiver)
    weights = range_weight(ratios, 1e5, own.pulses, own.jitter, own.minimum_snr)
    found = fix_from(zip(azimuths, weights, strict=True), ())._asdict()
    return [each.item() for each in found.values()]


def test_a_fix_has_the_textbook_dilution_and_the_weighted_covariance():
    assert fix([0, 120, 240], [10] * 3)[:2] == pytest.approx([3, 1.1547], abs=1e-4)
    assert fix([0, 90, 180, 270], [10] * 4)[:2] == pytest.approx([4, 1])
    azimuths, ratios = np.radians([10, 75, 200, 310]), np.array([3, 25, 12, 6])
    design = np.column_stack([np.cos(azimuths), np.sin(azimuths), np.ones(4)])
    weights = np.diag(1 / (2**2 + 337.4**2 / (100 * 10 ** (ratios / 10))))
    accuracy = 2 * np.sqrt(np.trace(np.linalg.inv(design.T @ weights @ design)[:2, :2]))
    found = fix([*np.degrees(azimuths), 140], [*ratios, -1], pulses=100, jitter="2 m")
    assert (found[0], found[2]) == pytest.approx((4, accuracy), rel=1e-3)
    assert np.isnan(fix([0, 120, 240], [10, 10, np.nan])[1:]).all()


def station(name, longitude=0, frequency="1 MHz", **keys):
    return {"name": name, "latitude": 40, "longitude": longitude, "frequencies": frequency} | keys


def study(*stations, **keys):
    usual = {"transmitters": list(stations or [station("a")]), "radials": {"range": "50 km"}}
    return config_from_dict(usual | {"terrain": "none"} | keys)


def test_rivals_are_near_in_frequency_on_the_air_together_and_able_to_matter():
    protection = {0.0: 26.0, 10e3: 6.0}
    assert [protection_ratio(protection, each) for each in (-10e3, 5e3, 20e3)] == [6, 16, None]
    config = study(
        station("W day"),
        station("W night"),
        station("R day", 1),
        station("R night", 1),
        station("next", 2, "1.01 MHz"),
        station("other band", 1, "1.02 MHz"),
        station("far", 15),
        station("overseas", 100),
        interference={"wanted": "w", "protection": {0: 26}},
    )
    assert [each.name for each in config.wanted] == ["W day"]
    wider = config.interference.model_copy(update={"protection": protection})
    rivals = rivals_of(0, 50e3, config.transmitters, Service(interference=wider), Settings())
    assert (rivals.times, rivals.skipped) == ([{2, 4, 6}], [7])


@pytest.mark.parametrize("frequency", [1e4, 1e5, 1e6, 1e7])
def test_the_bound_on_an_interferer_is_above_lfmfs_sea_path(frequency):
    distances, (site,) = np.geomspace(1e4, 5e6, 12), study().transmitters
    sea = (
        lfmf_attenuation(distances, frequency, SEA, Settings())
        + 109.538
        - 20 * np.log10(distances / 1e3)
    )
    assert all(
        strongest_possible(site, frequency, d, Settings()) > e + 9
        for d, e in zip(distances, sea, strict=True)
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"noise": {"environment": "rural"}}, "noise.bandwidth is missing"),
        ({"noise": {"bandwidth": "9 kHz", "availability": 0.9}}, "give its unit"),
        ({"noise": {"bandwidth": "9 kHz", "season": "summer"}}, "jun-aug"),
        ({"positioning": {}}, "positioning needs area and noise"),
        ({"products": {"maps": ["signal_to_noise"]}}, "add noise"),
        ({"interference": {"wanted": "b", "protection": {"0 kHz": "26 dB"}}}, "wanted is 'b'"),
        ({"interference": {"wanted": "a", "protection": {"10 kHz": "6 dB"}}}, "give 0 kHz"),
        ({"interference": {"wanted": "a", "protection": {0: 26, 10: 6}}}, "give its unit"),
        ({"population": "p.tif", "products": {"contours": False}}, "inside contours"),
    ],
)
def test_mistakes_name_their_cure(keys, message):
    with pytest.raises(InputError, match=message):
        study(**keys)
