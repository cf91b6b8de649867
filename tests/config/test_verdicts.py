"""Defaults that decide a verdict, and the studies that are refused because they cannot have one."""

import numpy as np
import pytest

from groundwave.errors import InputError
from tests.config.studies import SITE, study, transmitter
from tests.config.test_transmitter_tables import AM_QUERY

NEXT = SITE | {"name": "next", "latitude": 48.5}
INTERFERENCE = {"interference": {"wanted": "harbour", "protection": {0: 26}}}
ALLOCATION = {"allocation": {"station": "harbour"}, "ground": "typical"}
RULES_ARRAY = [
    {"field_ratio": 1, "phase": -128.5},
    {"field_ratio": 1.89, "spacing": 110, "orientation": 285},
    {"field_ratio": 1, "phase": 128.5, "spacing": 220, "orientation": 285},
]


def millivolts(site, azimuth):
    return 299.85 * np.sqrt(site.radiated_power(azimuth, site.frequencies[0]) / 1e3)


def from_table(tmp_path, header, *rows, **keys):
    lines = [f"name,lat,lon,frequency (kHz),{header}"]
    lines += [f"K{n},{41 + n},-100,1370,{row}" for n, row in enumerate(rows)]
    (tmp_path / "a.csv").write_text("\n".join(lines))
    return study(transmitters={"table": tmp_path / "a.csv"} | keys).transmitters


@pytest.mark.parametrize("ground", [None, {"sea": "sea"}, {"bounds": True}])
def test_an_allocation_needs_a_ground_that_the_user_has_named(ground):
    with pytest.raises(InputError, match=r"ground is missing.*ground\.layers"):
        study(allocation={"station": "harbour"}, ground=ground)


@pytest.mark.parametrize("ground", ["world", "8 mS/m", ["m3.seq"]])
def test_the_fccs_contours_take_the_fccs_method(ground):
    own = {"contours": [{"offset": "0 kHz", "station": "1 mV/m", "neighbour": "50 uV/m"}]}
    methods = [
        study(allocation={"station": "harbour"} | keys, ground=ground).allocation.method
        for keys in ({}, own, {"method": "terrain"})
    ]
    assert methods == ["equivalent-distance", "terrain", "terrain"]


def test_an_am_array_has_the_standard_pattern_and_any_other_the_theoretical():
    keys = {"power": "5 kW", "antenna": {"towers": RULES_ARRAY, "k": "323.5852 mV/m"}}
    around = np.arange(0, 360, 0.1)
    standard, theory = (
        millivolts(transmitter(**keys, frequencies=each), around) for each in ("1 MHz", "518 kHz")
    )
    # 47 CFR 73.150(c) gives Q as 22.36 mV/m, and the RMS of the two patterns as 685 and 719.63.
    assert standard.min() == pytest.approx(1.05 * 22.36, abs=0.01) and theory.min() < 0.5
    rms = np.sqrt(np.mean(np.square([theory, standard]), axis=1))
    assert rms == pytest.approx([685, 719.63], abs=0.05)


@pytest.mark.parametrize("section", [INTERFERENCE, ALLOCATION])
def test_an_unknown_pattern_is_refused_until_the_user_speaks_for_it(section):
    for antenna in ({}, {"height": 90}):
        unknown = NEXT | {"directional": True, "antenna": antenna}
        with pytest.raises(InputError, match=r"pattern of 'next' is not known.*omnidirectional"):
            study(transmitters=[SITE, unknown], **section)
    for antenna in ("omnidirectional", {"height": 90, "omnidirectional": True}):
        said = study(transmitters=[SITE, unknown | {"antenna": antenna}], **section)
        assert not said.transmitters[1].lacks_pattern
    elsewhere = study(transmitters=[SITE, unknown | {"frequencies": "1.5 MHz"}], **section)
    assert elsewhere.transmitters[1].lacks_pattern


@pytest.mark.parametrize("section", [INTERFERENCE, ALLOCATION])
def test_a_station_beside_its_own_licence_is_refused_with_a_cure_that_works(tmp_path, section):
    (tmp_path / "am.txt").write_text(AM_QUERY)
    table = {"table": tmp_path / "am.txt", "defaults": {"antenna": "omnidirectional"}}
    licence = study(transmitters=table).transmitters[0]
    typed = SITE | {"latitude": licence.latitude + 0.005, "longitude": licence.longitude}
    typed["frequencies"] = f"{licence.frequencies[0]} Hz"
    with pytest.raises(InputError, match=rf"55\d m apart.*station: '{licence.station}'"):
        study(transmitters=[typed, table], **section)
    cured = study(transmitters=[typed | {"station": licence.station}, table], **section)
    assert cured.transmitters[0].station == licence.station


def test_a_station_of_the_night_alone_needs_the_sky_wave():
    sites = [SITE | {"period": "night"}, NEXT]
    for section in (INTERFERENCE, ALLOCATION):
        with pytest.raises(InputError, match=r"only at night.*add skywave"):
            study(transmitters=sites, **section)


@pytest.mark.parametrize("header", ["Transmitter power", "TX power", "Output power", "TPO"])
def test_a_transmitters_own_power_is_input_power(tmp_path, header):
    (site,) = from_table(tmp_path, f"{header} (kW),efficiency (%)", "1,10")
    assert site.radiated_power(0, 1.37e6) == pytest.approx(100)
    (site,) = from_table(tmp_path, f"{header} (kW)", "1", defaults={"antenna": {"height": 90}})
    assert millivolts(site, 0) == pytest.approx(309.5, abs=0.1)
    with pytest.raises(InputError, match=r"line 2.*is input power.*efficiency"):
        from_table(tmp_path, f"{header} (kW)", "1")


def test_a_plain_power_beside_an_efficiency_must_say_which_it_is(tmp_path):
    with pytest.raises(InputError, match="head it 'transmitter power' or 'radiated power'"):
        from_table(tmp_path, "Power (kW),Efficiency (%)", "1,10")
    assert from_table(tmp_path, "EMRP (kW),Efficiency (%)", "1,10")[0].power == 1e3


def test_a_power_for_each_period_makes_a_row_for_each(tmp_path, caplog):
    sites = from_table(tmp_path, "Night Power (kW),Day Power (kW)", "0.25,50", ",1", "0,2", "5,-")
    assert [(each.name, each.period, each.power) for each in sites] == [
        ("K0 day", "day", 50e3),
        ("K0 night", "night", 250),
        ("K1", "day", 1e3),
        ("K2", "day", 2e3),
        ("K3", "night", 5e3),
    ]
    assert "is not read" not in caplog.text
    header = "Power (kW),Night power (W),Critical hours power (kW),period"
    sites = from_table(tmp_path, header, "5,90,2,unlimited", "5,90,2,night")
    assert [(each.period, each.power) for each in sites] == [
        ("day", 5e3),
        ("night", 90),
        ("critical hours", 2e3),
        ("night", 90),
    ]


def test_twice_the_power_adds_3_01_db_to_a_measured_pattern():
    measured = SITE | {"antenna": {"gains": {0: "500 mV/m", 180: "100 mV/m"}}}
    more = {"more": {"transmitters": {"harbour": {"power": "2 kW"}}}}
    config = study(transmitters=[measured | {"power": "1 kW"}], scenarios=more)
    base, doubled = (each.transmitters[0] for each in (config, config.alternatives["more"]))
    assert millivolts(base, [0, 180]) == pytest.approx([500, 100], rel=1e-4)
    assert millivolts(doubled, [0, 180]) == pytest.approx(2**0.5 * np.array([500, 100]), rel=1e-4)
    with pytest.raises(InputError, match="the power at which its pattern holds"):
        study(transmitters=[measured], scenarios=more)
