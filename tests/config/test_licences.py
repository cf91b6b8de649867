"""Tables of towers, the FCC's tables of licences, and the choice and change of rows."""

import numpy as np
import pytest

from groundwave import physics
from groundwave.config.study import config_from_dict
from groundwave.errors import InputError
from tests.config.studies import study
from tests.config.test_transmitter_tables import AM_ROW

AROUND = np.arange(360.0)
# WFLF at 540 kHz by night, from the FCC's database: 46 kW give 1915 mV/m, and 2012 as standard.
WFLF = """\
ant_sys_id|tower_num|elec_hgt_deg|field_ratio|phasing_deg|spacing_deg|orientation_deg|\
tower_ref_switch|top_loaded_switch|topload_a|topload_b|topload_c|topload_d|hgt_overall_mtr|^|
7|2|71.1|0.213|20.8|322.8|347.4|0|0|0|0|0|0|111|^|
7|1|0|1.000|0|159.6|348.7|0|1|72.7|24.2|0|0|113|^|
7|3|71.1|0.518|-84.2|70.8|150.5|0|0|||||111|^|
7|4|71.1|0.888|-130.0|99.5|12.4|0|0|||||111|^|
7|5|71.1|0.525|-136.1|260.2|355.4|0|0|||||111|^|
7|6|0|0.664|0.3|63.9|251.9|0|1|71.1|3.5|||111|^|
8|1|90|1|0|0|0|0|0|||||140|^|
9|1|90|1|0|0|0|0|8|||||140|^|
"""
SYSTEMS = """\
ant_mode|ant_sys_id|application_id|eng_record_type|feed_circ_other|hours_operation|power|\
q_factor|q_factor_custom_ind|rms_theoretical|^|
DA2|6|1|A||N|10|||900|^|
DA2|7|1|C|"a 3 inch line|N|46|{q}|{custom}|1915|^|
ND2|8|1|C||D|5|||{rms}|^|
"""


def fields(site, azimuth=AROUND):
    """In mV/m at 1 km."""
    return 299.85 * np.sqrt(site.radiated_power(azimuth, site.frequencies[0]) / 1e3)


def rms(site):
    return np.sqrt(np.mean(fields(site) ** 2))


@pytest.fixture
def read(tmp_path):
    def read(table, **keys):
        for key in {"towers", "antennas", "augmentations"} & set(keys):
            (tmp_path / f"{key}.dat").write_text(keys[key])
            keys[key] = str(tmp_path / f"{key}.dat")
        (tmp_path / "stations.txt").write_text(table)
        return study(transmitters=[{"table": str(tmp_path / "stations.txt"), **keys}]).transmitters

    return read


@pytest.fixture
def licensed(read):
    def licensed(towers=WFLF, q="", custom="", rms=306, **keys):
        table = AM_ROW.format("DAY", "5.0", "") + AM_ROW.format("NIG", "46.0", "Directional")
        systems = SYSTEMS.format(q=q, custom=custom, rms=rms)
        return read(table.replace("590", "540"), towers=towers, antennas=systems, **keys)

    return licensed


def test_the_licence_of_wflf(licensed):
    night = licensed()[1]
    assert (night.power, night.lacks_pattern) == (46e3, False)
    assert rms(night) == pytest.approx(2012, abs=0.5)
    # Its RMS also follows from its towers alone, with the rule's loss of 1 ohm.
    towers = night.antenna.array(540e3)
    heights, loads = np.array([each[:2] for each in towers.masts]).T
    fed = physics.array_pattern(
        AROUND, *towers[:4], input_power=46e3, height=heights, top_loading=loads
    )
    assert 1e3 * np.sqrt(np.mean(fed**2)) == pytest.approx(1915, rel=0.005)


@pytest.mark.parametrize("listed", [306, 306 * 5**0.5])
def test_one_towers_rms_may_be_for_1_kw_or_for_its_power(licensed, listed):
    day = licensed(rms=listed)[0]
    assert fields(day) == pytest.approx(306 * 5**0.5, rel=1e-4)
    assert (day.nominal_power, day.antenna.is_directional) == ("5 kW nominal", False)
    assert (
        config_from_dict(study(transmitters=[day]).resolved()).transmitters[0].antenna
        == day.antenna
    )


def test_a_licence_has_its_own_q_and_augmentations(licensed):
    rises = "ant_sys_id|azimuth_deg|span_deg|radiation_aug\n7|110|40|2600\n6|0|10|1\n"
    night = licensed(q="200", custom="Y", augmentations=rises)[1]
    assert fields(night, 110) == pytest.approx(2600, rel=1e-4) and night.antenna.q == 0.2
    assert licensed(q="200", custom="N")[1].antenna.q is None


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("8|1|90|1|0|0|0|0|0", "8|1|90|1|0|0|0|0|3", "line 8: top_loaded_switch is '3'"),
        ("|1|72.7|", "|1|0|", "give its topload_a"),
        ("7|3|", "7|2|", "repeats a tower's number"),
        ("phasing_deg", "angle", "no column for phase"),
        ("0.518", "x", "field_ratio is 'x'"),
    ],
)
def test_towers_that_cannot_be_read_are_refused(licensed, old, new, message):
    with pytest.raises(InputError, match=message):
        licensed(WFLF.replace(old, new))


STATIONS = """\
name,latitude,longitude,frequency (kHz),power (kW),state
KAAA,41,-96,1000,5,NE
KBBB day,41,-97,1000,1,NE
KBBB night,41,-97,1000,0.5,NE
KCCC,39,-96,1010,1,KS
"""


def test_towers_are_joined_by_name_and_may_be_placed_from_the_last(read):
    ours = "name;period;field_ratio;phase;spacing;orientation;height (m)\n"
    ours += "kbbb;N;1;0;0;0;75\nkbbb;N;0,9;-90;90;0;75\nKAAA;;1;0;0;0;50\n"
    first, day, night, last = read(STATIONS, towers=ours)
    expected = physics.array_pattern(
        AROUND, [1, 0.9], [0, -90], [0, 90], [0, 0], 500, pattern="standard"
    )
    assert fields(night) == pytest.approx(1e3 * expected, rel=1e-4)
    assert first.antenna.height.size == 50 and not (day.antenna.has_heights or last.antenna.towers)
    with pytest.raises(InputError, match=r"tower of .KAA., which is not in .*correct the name"):
        read(STATIONS, towers=ours + "KAA;;1;0;0;0;50\n")
    theirs = "name,field_ratio,phasing_deg,spacing_deg,orientation_deg,tower_ref_switch\n"
    theirs += "KAAA,1,0,0,0,\nKAAA,1,90,90,0,0\nKAAA,1,180,90,90,1\n"
    corner = read(STATIONS, towers=theirs)[0].antenna.towers[2]
    assert (corner.spacing, corner.orientation) == pytest.approx((90 * 2**0.5, 45))


@pytest.mark.parametrize(
    ("wanted", "names"),
    [
        ({"not": {"name": "KBBB"}}, ["KAAA", "KCCC"]),
        ({"not": {"state": "NE", "power": {"min": "1 kW"}}}, ["KBBB night", "KCCC"]),
        ({"state": "NE", "not": [{"name": "KAAA"}, {"name": "KBBB day"}]}, ["KBBB night"]),
        ({"within": {"distance": "85 km", "station": "KBBB"}}, ["KAAA", "KBBB day", "KBBB night"]),
        ({"within": {"distance": "84 km", "station": "KAAA"}}, ["KAAA"]),  # a degree is 84.1 km
        (
            {"not": {"within": {"distance": "150 km", "latitude": "41N", "longitude": "96W"}}},
            ["KCCC"],
        ),
    ],
)
def test_a_filter_may_leave_out_and_may_measure(read, wanted, names):
    assert [each.name for each in read(STATIONS, filter=wanted)] == names


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"filter": {"within": {"distance": "5 km", "station": "KAAB"}}}, "did you mean KAAA"),
        ({"filter": {"within": {"distance": "5 km"}}}, "either a station or a latitude"),
        ({"filter": {"not": {"state": ["NE", "KS"]}}}, "filter.not leaves no row"),
        ({"overrides": {"KDDD": {"range": "5 km"}}}, "overrides.KDDD is no chosen row"),
        ({"overrides": {"KAAA": {"rnage": "5 km"}}}, "did you mean range"),
        ({"antennas": "a"}, "towers is missing"),
    ],
)
def test_mistakes_in_a_tables_keys(read, keys, message):
    with pytest.raises(InputError, match=message):
        read(STATIONS, **keys)


def test_a_filter_survives_being_recorded(tmp_path):
    wanted = {"not": {"name": "a"}, "within": {"distance": "5 km", "station": "harbour"}}
    config = study(receivers=[{"table": "points.csv", "filter": wanted}])
    assert config_from_dict(config.resolved()).receivers == config.receivers


def test_one_row_may_have_keys_of_its_own(read, licensed):
    changes = {"KBBB": {"range": "40 km"}, "KBBB night": {"power": "2 kW"}}
    sites = read(STATIONS, overrides=changes)
    assert [(each.range, each.power) for each in sites[:3]] == [
        (None, 5e3),
        (40e3, 1e3),
        (40e3, 2e3),
    ]
    day = licensed(overrides={"WAAA day": {"power": "20 kW"}})[0]
    assert fields(day) == pytest.approx(306 * 20**0.5, rel=1e-4)
