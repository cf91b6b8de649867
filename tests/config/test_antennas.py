import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from groundwave.errors import InputError
from groundwave.solver.quantities import field_strength
from tests.config.studies import transmitter

# Two towers a quarter wave apart. The eastern one lags by 90°, so the beam points east.
CARDIOID = [{"field_ratio": 1}, {"field_ratio": 1, "phase": -90, "spacing": 90, "orientation": 90}]


def millivolts(site, azimuth):
    """The unattenuated field at 1 km."""
    return 10 ** (field_strength(0, 1e3, site.radiated_power(azimuth, 1e6)) / 20) / 1e3


def test_strength_as_power_or_as_field():
    assert_allclose(transmitter(power="5 kW").radiated_power([[0, 90]], 1e6), [[5e3, 5e3]])
    assert transmitter(field_at_1km="299.85 mV/m").power == pytest.approx(1e3, rel=1e-4)
    assert transmitter(field_at_1km="129.538 dBuV/m").power == pytest.approx(1e5)
    assert transmitter(antenna="Omnidirectional").radiated_power(77, 1e6) == 1e3


@pytest.mark.parametrize(
    "table",
    [
        "azimuth_deg,gain_db\n0,0\n90,-6.0206\n270,-20\n360,0",
        "Bearing (°);Relative field\n-90;0,1\n0;1\n90;0,5",
        "azimuth\tgain (dBi)\n0\t4.7712\n90\t-1.2494\n270\t-15.2288",
        "azimuth,relative field (%)\n0,100\n90,50\n270,10",
        "azimuth,gain_dbd\n0,2.6212\n90,-3.3994\n270,-17.3788",
        "Azimuth (deg true),TOTAL dBi\n0,4.7712\n90,-1.2494\n270,-15.2288",
        "azimuth,mV/m at 1 km\n0,299.85\n90,149.925\n270,29.985",
        "azimuth,Theoretical (mV/m),Standard (mV/m @ 1 km)\n0,9,299.85\n90,9,149.925\n270,9,29.985",
    ],
)
def test_gains_are_joined_in_field_and_across_north(tmp_path, table):
    (tmp_path / "pattern.csv").write_bytes(table.encode("cp1252"))
    site = transmitter(antenna=str(tmp_path / "pattern.csv"))
    field = np.sqrt(site.radiated_power([0, 45, 90, 180, 315, -45], 1e6) / 1e3)
    assert_allclose(field, [1, 0.75, 0.5, 0.3, 0.55, 0.55], rtol=1e-4)


def test_a_splat_pattern_is_turned_by_its_first_line(tmp_path):
    (tmp_path / "a.az").write_text("90.0 ; rotation\n0\t1.000\n90\t0.5\n\n270 0.1 ; back\n360 1\n")
    site = transmitter(antenna={"gains": str(tmp_path / "a.az"), "rotation": 10})
    assert_allclose(np.sqrt(site.radiated_power([100, 190, 10], 1e6) / 1e3), [1, 0.5, 0.1])
    (tmp_path / "a.az").write_text("0 1.0\n90 0.5\n")
    with pytest.raises(InputError, match=r"line 1 is '0 1\.0'; give only the rotation"):
        transmitter(antenna=str(tmp_path / "a.az"))


def test_necs_null_is_the_deepest(tmp_path):
    (tmp_path / "a.csv").write_text("azimuth,gain_dbi\n0,4.7712\n120,-999.99\n240,4.7712")
    site = transmitter(antenna=str(tmp_path / "a.csv"))
    assert_allclose(site.radiated_power([0, 60, 120], 1e6), [1e3, 250, 1e-7], rtol=1e-4)


def test_a_pattern_of_fields_sets_the_strength_and_survives_being_stored(caplog):
    antenna = {"gains": {0: "900 mV/m", 180: "100 mV/m"}}
    assert_allclose(millivolts(transmitter(antenna=antenna), [0, 90, 180]), [900, 500, 100])
    assert not caplog.text
    with pytest.raises(
        InputError, match=r"is 50 kW, but the pattern's fields are those of about 3\.4"
    ):
        transmitter(antenna=antenna, power="50 kW")
    site = transmitter(antenna=antenna, power="5 kW")
    assert site.power == 5e3 and not caplog.text
    assert_allclose(millivolts(site, [0, 180]), [900, 100])
    assert transmitter(**site.model_dump(mode="json")) == site
    with pytest.raises(InputError, match="both set the strength"):
        transmitter(antenna=antenna, field_at_1km="1 V/m")


def test_per_cent_that_is_not_said_to_be_is_refused(tmp_path):
    def pattern(header):
        (tmp_path / "a.csv").write_text(f"azimuth,{header}\n0,100\n120,70\n240,10")
        return millivolts(transmitter(antenna=str(tmp_path / "a.csv")), 120)

    assert pattern("relative_field (%)") == pytest.approx(0.7 * 299.85, rel=1e-4)
    with pytest.raises(InputError, match=r"adds 40 dB.*relative_field \(%\)"):
        pattern("relative_field")


def test_a_narrow_beam_keeps_its_width_when_turned():
    gains = {"358": "0 %", "0": "10 dB", "2": "0 %"}
    site = transmitter(antenna={"gains": gains, "rotation": 45.5})
    assert_allclose(site.radiated_power([44.5, 45.5, 46.5], 1e6), [2500, 1e4, 2500])
    assert 0 < site.radiated_power(0, 1e6) < 1e-6


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("azimuth,gain\n0,1\n90,0.5", r"'gain \(dB\)'"),
        ("azimuth,gain\n0,0\n90,-6 dB", "line 2: gain is '0'; give its unit"),
        ("0,1\n90,0.5", "no header"),
        ("azimuth,gain_db\n0,0\n360,-3", "line 3: azimuth 0 has another gain"),
        ("azimuth,relative_field\n0,0\n90,-3", "line 3: give a relative field from 0"),
        ("azimuth,gain_db\n0,0\n6400,-3", "line 3: the azimuth is 6400"),
    ],
)
def test_a_doubtful_pattern_is_refused(tmp_path, table, message):
    (tmp_path / "pattern.csv").write_text(table)
    with pytest.raises(InputError, match=message):
        transmitter(antenna=str(tmp_path / "pattern.csv"))


def test_theoretical_pattern_of_a_cardioid():
    site = transmitter(antenna={"towers": CARDIOID, "k": "100 mV/m", "pattern": "theoretical"})
    azimuth = np.arange(0, 360, 15.0)
    expected = 200 * np.cos(np.pi / 4 * (np.sin(np.radians(azimuth)) - 1))
    assert_allclose(millivolts(site, azimuth), expected, atol=0.004)


@pytest.mark.parametrize(
    ("power", "k", "q", "expected_q"),
    [
        ("4 kW", 100, None, 20),
        ("4 kW", 1000, None, 25 * 2**0.5),
        ("4 kW", 100, "7 mV/m", 7),
        ("100 W", 50, None, 10),
    ],
)
def test_standard_pattern_fills_the_null_with_q(power, k, q, expected_q):
    antenna = {"towers": CARDIOID, "k": f"{k} mV/m", "pattern": "standard", "q": q}
    fields = millivolts(transmitter(power=power, antenna=antenna), [270, 90])
    assert_allclose(fields, [1.05 * expected_q, 1.05 * np.hypot(2 * k, expected_q)])


def test_an_array_with_no_k_radiates_the_power_given():
    towers = [
        {"field_ratio": 1},
        {"field_ratio": 0.7, "phase": 150, "spacing": 70, "orientation": 20},
        {"field_ratio": 1.3, "phase": 40, "spacing": 200, "orientation": 110},
    ]
    # The power through the upper half of a sphere, summed directly.
    azimuth = np.radians(np.arange(360.0))[:, None]
    elevation = np.radians(np.arange(0.25, 90, 0.5))
    factor = sum(
        tower["field_ratio"]
        * np.exp(
            1j
            * np.radians(
                tower.get("spacing", 0)
                * np.cos(elevation)
                * np.cos(np.radians(tower.get("orientation", 0)) - azimuth)
                + tower.get("phase", 0)
            )
        )
        for tower in towers
    )
    weight = np.cos(elevation) ** 3
    mean_square = np.average(np.abs(factor) ** 2, axis=1, weights=weight).mean()
    site = transmitter(power="2 kW", antenna={"towers": towers, "pattern": "theoretical"})
    expected = 2e3 * np.abs(factor[:, 0]) ** 2 / mean_square
    assert_allclose(site.radiated_power(np.arange(360), 1e6), expected, rtol=1e-3)


def test_the_field_of_an_array_is_its_rms():
    site = transmitter(
        field_at_1km="685 mV/m", antenna={"towers": CARDIOID, "pattern": "theoretical"}
    )
    assert np.sqrt(np.mean(millivolts(site, np.arange(360)) ** 2)) == pytest.approx(685)


@pytest.mark.parametrize("pattern", ["theoretical", "standard"])
def test_the_worked_example_of_47_cfr_73_150(shared, pattern):
    example = json.loads((shared / "samples/transmitters/cfr_73_150_array.json").read_text())
    towers = [
        {key.removesuffix("_deg"): value for key, value in tower.items()}
        for tower in example["towers"]
    ]
    antenna = {"towers": towers, "pattern": pattern}
    power = f"{example['power_kw']} kW"
    published = example[f"horizontal_{pattern}_mv_m"]
    for site in (
        transmitter(power=power, antenna=antenna | {"k": f"{example['k']} mV/m"}),
        transmitter(
            power=power, antenna=antenna, field_at_1km=f"{example['rms_theoretical_mv_m']} mV/m"
        ),
    ):
        # k is published to four figures, and the fields to 0.01 mV/m.
        fields = millivolts(site, [float(azimuth) for azimuth in published])
        assert_allclose(fields, list(published.values()), rtol=2e-4, atol=0.005)
        rms = np.sqrt(np.mean(millivolts(site, np.arange(360)) ** 2))
        assert rms == pytest.approx(example[f"rms_{pattern}_mv_m"], rel=2e-4)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"power": "1 kW", "field_at_1km": "1 V/m"}, "keep one"),
        ({"antenna": {"towers": CARDIOID, "k": "1 V/m"}, "field_at_1km": "1 V/m"}, "keep one"),
        ({"antenna": {"towers": CARDIOID, "gains": {0: "0 dB"}}}, "not both"),
        ({"antenna": {"pattern": "standard"}}, "towers is missing"),
        ({"antenna": {"towers": [{"field_ratio": 1}, {"field_ratio": 1, "phase": 180}]}}, "cancel"),
        ({"antenna": {"gains": {0: 0, 90: -6}}}, "the gain at 0 is 0; give its unit"),
        ({"antenna": "yagi"}, "give omnidirectional"),
    ],
)
def test_contradictions_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        transmitter(**keys)
