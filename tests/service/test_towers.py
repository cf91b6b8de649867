"""Towers and patterns, against the FCC's published examples and NEC-2."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from groundwave import physics
from groundwave.config.transmitters import Transmitter
from groundwave.errors import InputError
from groundwave.products.patterns import pattern_of
from groundwave.solver.settings import Settings
from tests.config.studies import SITE, study, transmitter
from tests.products.coastal_study import rows
from tests.workflow.study import ROOT


def reference(name):
    return rows(ROOT / f"tests/reference/{name}.csv")


SHAPES = [
    {"height": 120},
    {"height": 120, "top_loading": 20},
    {"height": 220, "top_loading": 15, "lower_section": {"height": 120, "top_loading": 20}},
]
TOWERS = [
    {"field_ratio": 1, "phase": -128.5} | SHAPES[0],
    {"field_ratio": 1.89, "spacing": 110, "orientation": 285} | SHAPES[1],
    {"field_ratio": 1, "phase": 128.5, "spacing": 220, "orientation": 285} | SHAPES[2],
]
RISES = [(250, 10, 130), (110, 40, 1300), (240, 50, 52)]  # not in order, on purpose
AUGMENTED = [{"azimuth": a, "span": s, "field": f"{e} mV/m"} for a, s, e in RISES]


@pytest.mark.parametrize("row", reference("fcc_array"), ids=lambda r: " ".join([*r.values()][:3]))
def test_the_36_published_fields(row):
    kind, rises = row["pattern"], RISES if row["pattern"] == "augmented" else []
    pattern = "theoretical" if kind == "theoretical" else "standard"
    antenna = {"towers": TOWERS, "pattern": pattern, "augmentations": AUGMENTED if rises else []}
    site = transmitter(input_power="5 kW", field_at_1km="685 mV/m", antenna=antenna)
    azimuth, elevation = float(row["azimuth_deg"]), float(row["elevation_deg"])
    published = pytest.approx(float(row["field_mv_per_m_at_1km"]), abs=0.0051)
    assert pattern_of(site, 1e6, azimuth, elevation) == published
    array = [1, 1.89, 1], [-128.5, 0, 128.5], [0, 110, 220], 285
    shapes = {"height": [120, 120, 220], "top_loading": [0, 20, 15]}
    shapes |= {"lower_height": [0, 0, 120], "lower_top_loading": [0, 0, 20]}
    size = {"k": 0.3235852, "augmentations": [(a, s, e / 1e3) for a, s, e in rises]}
    field = physics.array_pattern(
        azimuth, *array, 5e3, pattern=pattern, elevation=elevation, **shapes, **size
    )
    assert 1e3 * field == published


@pytest.mark.parametrize("row", reference("fcc_vertical"))
def test_the_vertical_factor(row):
    a, b, c, d = (float(row[f"{key}_deg"] or 0) for key in "ABCD")
    shape = (c, d, a, b) if c else (a, b)
    found = physics.vertical_factor(float(row["elevation_deg"]), *shape)
    assert found == pytest.approx(float(row["f"]), abs=5.1e-5)
    assert physics.vertical_factor(90, *shape) == 0


@pytest.mark.parametrize("row", [r for r in reference("tower_field") if r["loss_ohm"]])
def test_the_field_of_a_fed_tower(row):
    height, loading, loss = (float(row[key]) for key in ("A_deg", "B_deg", "loss_ohm"))
    antenna = {"height": height, "top_loading": loading, "loss": f"{loss} ohm"}
    field = pattern_of(transmitter(input_power="1 kW", antenna=antenna), 1e6, 0)
    assert field == pytest.approx(float(row["field_mv_per_m_at_1km_1kw"]), abs=0.06)
    assert 1e3 * physics.tower_field(height, 1e3, loss, loading) == pytest.approx(field)
    if row["nec2_mv_per_m"]:
        assert field == pytest.approx(
            float(row["nec2_mv_per_m"]), rel=0.01 if height > 40 else 0.04
        )


def test_an_arrays_constant_radiates_what_it_is_fed():
    def fed(loss):
        antenna = {"towers": TOWERS, "loss": loss, "pattern": "theoretical"}
        return transmitter(input_power="5 kW", antenna=antenna)

    assert [1e3 * fed(r).constant(1e6) for r in (0, 1)] == pytest.approx([376.95, 374.19], abs=0.02)
    # The flux through a hemisphere of 1 km, by brute force.
    elevation = np.arange(0.05, 90, 0.1)[:, np.newaxis]
    volts = pattern_of(fed(0), 1e6, np.arange(360), elevation)
    patch = np.cos(np.radians(elevation)) * np.radians(1) * np.radians(0.1)
    assert (volts**2 / 376.73 * patch).sum() == pytest.approx(5e3, rel=1e-3)


def test_a_length_is_a_different_angle_at_each_frequency():
    site = transmitter(input_power="1 kW", antenna={"height": "74.948 m"})
    assert [pattern_of(site, f, 0) for f in (5e5, 1e6, 2e6)] == pytest.approx(
        [282.7, 309.5, 378.3], abs=0.06
    )
    assert (
        Transmitter.model_validate(site.model_dump(mode="json")).model_dump() == site.model_dump()
    )


def test_power_keeps_its_meaning_and_efficiency_scales_what_is_fed():
    assert transmitter(power="2 kW", antenna={"height": 190}).radiated_power(0, 1e6) == 2e3
    for share in ("10 %", "-10 dB"):
        site = transmitter(input_power="1 kW", efficiency=share)
        assert site.radiated_power(0, 1e6) == pytest.approx(100)
    tall = transmitter(input_power="4 kW", efficiency="25%", antenna={"height": 180})
    assert pattern_of(tall, 1e6, 0) == pytest.approx(380.2, abs=0.06)


def test_a_receiver_aloft_gets_the_vertical_pattern():
    site, aloft = transmitter(antenna={"height": 120}), Settings(rx_height=1e3, earth_radius=np.inf)
    distances = 1e3 / np.tan(np.radians([30, 60]))
    assert_allclose(
        np.sqrt(site.power_toward(0, distances, 1e6, aloft) / 1e3), [0.7698, 0.3458], 2e-4
    )
    assert site.power_toward(0, 500e3, 1e6, Settings(rx_height=1e3)) == 1e3  # below the horizon
    assert transmitter().power_toward(0, distances, 1e6, aloft) == 1e3


def test_tables_take_input_power_and_efficiency(tmp_path, caplog):
    def powers(text, **defaults):
        (tmp_path / "a.csv").write_text("name,lat,lon,frequency (kHz)," + text)
        sites = study(transmitters={"table": str(tmp_path / "a.csv"), "defaults": defaults})
        return [float(each.radiated_power(0, 1e6)) for each in sites.transmitters]

    both = "input_power (kW),efficiency (%)\na,1,2,518,1,10\nb,1,3,490,2,"
    assert powers(both, efficiency="1 %") == pytest.approx([100, 20])
    assert powers("input_power,efficiency\na,1,2,518,1 kW,10 %") == pytest.approx([100])
    assert powers("input_power_kw\na,1,2,518,1", antenna={"height": 90}) == pytest.approx(
        [1e3 * (309.5 / 299.85) ** 2], rel=1e-3
    )
    assert not caplog.records
    with pytest.raises(InputError, match=r"line 3.*add a column efficiency"):
        powers(both)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"input_power": "1 kW"}, "needs efficiency or antenna.height"),
        ({"input_power": "1 kW", "power": "1 kW"}, "both set the strength"),
        ({"power": "1 kW", "efficiency": "10 %"}, "efficiency needs input_power"),
        ({"input_power": "1 kW", "efficiency": 0.1}, "as in 10 %"),
        ({"input_power": "1 kW", "efficiency": "110 %"}, "up to 100 %"),
        ({"antenna": {"height": 90, "loss": 2}}, "antenna.loss needs input_power"),
        (
            {"input_power": "1 kW", "efficiency": "9 %", "antenna": {"height": 90, "loss": 2}},
            "both say what is lost",
        ),
        ({"antenna": {"height": 360}}, "sends nothing along the ground"),
        ({"antenna": {"height": "5 km"}}, "degrees high at 1 MHz"),
        ({"antenna": {"height": "tall"}}, "electrical degrees"),
        ({"antenna": {"top_loading": 20}}, "antenna.height is missing"),
        ({"antenna": {"height": 90, "lower_section": {"height": 100}}}, "as tall as the tower"),
        ({"antenna": {"towers": [TOWERS[0], {"field_ratio": 1}]}}, "a height for only some"),
        (
            {"antenna": {"towers": TOWERS, "augmentations": AUGMENTED, "pattern": "theoretical"}},
            "add pattern: standard",
        ),
    ],
)
def test_mistakes_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        transmitter(**keys)


def test_a_scenario_may_give_the_strength_in_either_way():
    fed = SITE | {"input_power": "1 kW", "antenna": {"height": 90, "loss": 1}}
    changes = [{"input_power": "4 kW"}, {"power": "1 kW"}, {"efficiency": "100 %"}]
    scenarios = {f"s{n}": {"transmitters": {"harbour": c}} for n, c in enumerate(changes)}
    found = study(transmitters=[fed], scenarios=scenarios).alternatives.values()
    fields = [pattern_of(each.transmitters[0], 1e6, 0) for each in found]
    assert fields == pytest.approx([619.0, 299.85, 313.7], abs=0.11)
