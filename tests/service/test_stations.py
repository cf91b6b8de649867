"""Only the right stations count: in a fix, in a margin, and for a default pattern."""

import numpy as np
import pytest

from groundwave.config.ranging import ranging_of
from groundwave.config.service import Service
from groundwave.config.study import config_from_dict
from groundwave.coverage.cells import Scattered
from groundwave.products import names
from groundwave.service.fixes import fixes
from tests.config.studies import SITE, study
from tests.config.test_transmitter_tables import AM_QUERY
from tests.products.coastal_study import GEOD, rows
from tests.workflow.study import Study

PROTECTION = {"0 kHz": 26}
ARRAY = {"towers": [{"field_ratio": 1}, {"field_ratio": 1, "spacing": 90, "phase": 90}]}


def station(azimuth, frequency="100 kHz", km=100, **keys):
    longitude, latitude, _ = GEOD.fwd(-30, 40, azimuth, km * 1e3)
    place = {"latitude": latitude, "longitude": longitude}
    return {"name": f"s{azimuth}", "frequencies": frequency, **place, **keys}


def fix(*stations):
    sites, place = study(transmitters=list(stations)).transmitters, np.array([[40.0], [-30.0]])
    found = fixes(Scattered(*place), sites, lambda *_: np.array([30.0]), Service(positioning={}))
    return found["stations_used"].item(), found["hdop"].item()


def test_a_fix_takes_only_stations_that_are_on_the_air_together():
    day = [station(0, period="day"), station(120, period="day")]
    assert fix(*day, station(240, period="night")) == pytest.approx((2, np.nan), nan_ok=True)
    # Three evenly around give 2/√3, and the fourth, by day, only helps.
    always = [station(azimuth) for azimuth in (0, 120, 240)]
    others = station(60, period="day"), station(180, "110 kHz", period="night")
    assert fix(*always, *others) == pytest.approx((3, 2 / np.sqrt(3)), rel=1e-6)


def test_two_signals_from_one_site_give_one_range():
    around = [station(azimuth) for azimuth in (0, 90, 180, 270)]
    assert fix(*around, station(0, name="twin")) == pytest.approx((4, 1))


@pytest.mark.parametrize(
    ("frequencies", "named", "used"),
    [
        (["100 kHz", "110 kHz", "300 kHz"], [], [0]),
        (["283.5 kHz", "110 kHz", "325 kHz"], [], [0, 2]),
        (["1 MHz", "110 kHz", "326 kHz"], [], [0, 1, 2]),
        (["100 kHz", "110 kHz", "300 kHz"], ["s1", "S2"], [1, 2]),
    ],
)
def test_the_stations_that_are_ranged_on(frequencies, named, used):
    sites = study(transmitters=list(map(station, range(3), frequencies))).transmitters
    assert list(ranging_of(sites, named).frequencies) == used


@pytest.mark.slow
def test_receivers_alone_get_a_fix_and_a_margin_that_no_antipode_spoils(tmp_path):
    sites = [station(azimuth, range="5 km") for azimuth in (0, 120, 240)]
    own = Study.new(
        tmp_path,
        transmitters=[*sites, station(77, km=15_000), station(60, "110 kHz")],
        radials={"count": 8},
        terrain="none",
        receivers=[{"name": "ship", "latitude": 40, "longitude": -30}],
        noise={"bandwidth": "1 kHz"},
        positioning={"minimum_snr": -30},
        interference={"wanted": "s0", "protection": PROTECTION},
    )
    assert "fixed from s0, s120, s240, s77\n" in own.run(program=("groundwave", "check")).stdout
    own.run()
    row = rows(own.results / "receivers.csv")[0]
    assert (int(row["stations_used"]), float(row["hdop"])) == pytest.approx((3, 1.15), abs=0.01)
    # Two equal rivals, as far away over the same sea.
    assert float(row["protection_margin_db"]) == pytest.approx(-26 - 3.01, abs=0.05)


def test_a_call_sign_names_its_day_and_night_and_only_arrays_take_the_pattern(tmp_path, caplog):
    (tmp_path / "am.txt").write_text(AM_QUERY)
    keys = {
        "transmitters": [{"table": tmp_path / "am.txt", "defaults": {"antenna": ARRAY}}],
        "interference": {"wanted": "WAAA", "protection": PROTECTION},
    }
    config = study(**keys, skywave="fcc")
    assert [(each.name, bool(each.antenna.towers)) for each in config.wanted] == [
        ("WAAA day", False),
        ("WAAA night", True),
    ]
    assert [each.name for each in study(**keys).wanted] == ["WAAA day"]
    assert "interference to 'WAAA night' is not known" in caplog.text


@pytest.mark.parametrize(("pattern", "warns"), [("theoretical", True), ("standard", False)])
def test_an_interferers_theoretical_pattern_is_warned_of(caplog, pattern, warns):
    rival = station(0, "1 MHz", antenna=ARRAY | {"pattern": pattern})
    study(transmitters=[SITE, rival], interference={"wanted": "harbour", "protection": PROTECTION})
    assert ("from 's0' is by the theoretical pattern" in caplog.text) == warns


def test_a_value_that_only_another_filter_took_out_is_not_warned_of(tmp_path, caplog):
    text = "a,49,9,1 MHz,1 W,WA,DAY\nb,48,9,1 MHz,1 W,OR,UNL"
    (tmp_path / "a.csv").write_text(f"name,lat,lon,frequency,power,state,period\n{text}")
    chosen = {"state": "WA", "period": ["DAY", "UNL", "NIG"]}
    study(transmitters=[{"table": tmp_path / "a.csv", "filter": chosen}])
    assert "'NIG' matches no row" in caplog.text and "UNL" not in caplog.text


@pytest.mark.parametrize(("second", "has_map"), [("one", False), ("two", True)])
def test_alternatives_of_one_station_get_no_map_of_interference(second, has_map):
    sites = [station(0, station="one"), station(9, station=second)]
    config = config_from_dict(
        {"transmitters": sites, "radials": {"range": "9 km"}, "terrain": "none"}
    )
    assert any(names.INTERFERENCE in name for name in names.results(config, ())) == has_map
