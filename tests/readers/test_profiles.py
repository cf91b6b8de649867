"""Profiles, and through them the one table reader."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from groundwave.errors import InputError
from groundwave.readers import profiles
from groundwave.readers.profiles import read_profile

HEADER = "distance_km,elevation_m,conductivity_s_per_m,permittivity\n"
ROWS = "0,1250.5,0.005,15\n1.125,-400,0.01,30\n2.5,0,5,70\n"
CLEAN = HEADER + ROWS
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

SG3 = """somewhere
First Point TX or RX:,T
#Profile
Distance from first point,Gnd hgt a.m.s.l.,Coverage Code,Ground cover height,Radio Met Code
{Begin of Profile}
Number of Points:,4
0,100,2,0,4
0.5,80,1,0,4
2,0,1,0,1
10,5,3,10,3
{End of Profile}
95.3,60,,7,1
"""


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "path.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_profile(path, **options)

    return read


SAVED = {
    "clean": CLEAN,
    "no header": ROWS,
    "no header, a title": "Across the strait\n" + ROWS,
    "no header, European": EUROPEAN.split("\n", 1)[1],
    "no header, spaces": ROWS.replace(",", "   "),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32")},
    "a title in another code page": ("Профиль трассы\n" + CLEAN).encode("cp1251"),
    "Windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old Mac": CLEAN.replace("\n", "\r"),
    "European": EUROPEAN,
    "European thousands": EUROPEAN.replace("1250,5", "1.250,5"),
    "quoted decimal commas": '"' + EUROPEAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "quoted thousands": CLEAN.replace("1250.5", '"1,250.5"'),
    "Excel's hint": "sep=;\n" + EUROPEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "capitals": CLEAN.upper(),
    "title, empty rows": "Distance, height and ground,,\n,,,\n" + CLEAN.replace("\n", "\n\n,,,\n"),
    "margins": "," + CLEAN.replace("\n", ",,\n,"),
    "numpy": ("# " + CLEAN).replace(",", " "),
    "comment": CLEAN.replace("\n2.5", "\n# the shore, at last\n2.5"),
    "joined exports": CLEAN.replace("\n2.5", "\n" + HEADER + "2.5"),
    "minus sign": CLEAN.replace("-", "−"),
    "fence": f"```csv\n{CLEAN}```\n",
    "row of units": "distance,elevation,conductivity,permittivity\nkm,[m],S/m,1\n" + ROWS,
    "units in cells": "d,h,sigma,eps_r\n0,1250.5 m,5 mS/m,15\n"
    "1125 m,-0.4 km,10mS/m,30\n2.5km,0,5 S/m,70",
    "other units and order": "Note,Height above sea level (km),Distance [m],Relative permittivity,"
    'σ (mS/m)\n"two\nlines",1.2505,0,15,5\n,-0.4,1125,30,10\n,0,2500,70,5000\n',
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_file_however_saved_gives_the_clean_result(read, content):
    profile = read(content)
    assert_allclose(profile.distance, [0, 1125, 2500], rtol=1e-14)
    assert_allclose(profile.elevation, [1250.5, -400, 0], rtol=1e-14)
    assert_allclose(profile.conductivity, [0.005, 0.01, 5], rtol=1e-14)
    assert_array_equal(profile.permittivity, [15, 30, 70])


REFUSED = {
    "distance,elevation_m\n0,1\n5,2": r"line 3: distance is '5'.*'distance \(km\)'",
    "distance_km;elevation_m\n0;1\n1,500;2": "could be 1500 or 1.5",
    "distance_km;elevation_m\n0;1.250\n1;2": "could be 1.25 or 1250",
    'distance_km,elevation_m\n0,"1,250"\n1,2': "1250 or 1.250",
    "distance_km,elevation_m\n0,1\n0,5,2": "line 3 has 3 cells for 2 columns",
    "distance_km,elevation_m\n0,1\n1,": "line 3: elevation is empty",
    "distance_km,elevation_m\n0,1\n1,nan": "line 3: elevation is 'nan'",
    "distance_km,elevation_m\n0,1\n#REF!,2\n3,4": "line 3: distance is '#REF!'",
    "distance_km,elevation_m\n0,1\n2,1\n1,1": "line 4: distance is 1 km after 2 km",
    "distance_km,elevation_m\n0,1\n1,-32768": "elevation is -32768 m at 1 km",
    'distance_km,elevation_m,note\n0,1,\n1,1,"a\n2,1,\n3,1,': "line 3.*quote is not closed",
    "distance_km,distance_m,elevation_m\n0,0,1": "both give the distance",
    "distance_km,elevation_m\nm,m\n0,1\n1,1": "distance is in km and in m",
    "distance,elevation\nkm,yd\n0,1\n1,1": "line 2: elevation is in 'yd'",
    "distance_km,depth_m\n0,1\n1,1": "no column for elevation",
    "distance_km,height_agl_m\n0,1\n1,1": "'height_agl_m' has no known unit",
    "Strecke,Höhe\n0,1\n1,1": "line 1.*not a known header",
    CLEAN.replace("conductivity", "conductivty"): "did you mean conductivity",
    CLEAN.replace("s_per_m", "us_per_cm"): "no known unit",
    "0,1\n20000,1": "with no header, it is read as distance_km",
    "0,1,2,3,4\n1,1,2,3,4": "5 columns and no header",
    HEADER: "no rows",
    "\n \n": "is empty",
    "PK\x03\x04": "is not plain text; unpack it",
    SG3.replace("2,0,1,0,1\n", ""): "3 points but says 4",
    SG3[: SG3.index("10,5")]: "cut short",
}


@pytest.mark.parametrize(("content", "message"), REFUSED.items(), ids=REFUSED.values())
def test_a_doubtful_file_is_refused_with_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_what_is_assumed_is_said(read, caplog):
    assert_array_equal(read("0,1\n30,2").distance, [0, 30e3])
    assert "read as distance_km,elevation_m, it is 30 km long" in caplog.text
    read("distance_km,elevation_m,Boden\n0,1,nass\n1,1,nass")
    assert "['Boden'] is not read" in caplog.text


def test_the_ground_asked_for_serves_where_the_file_gives_none(read, caplog):
    bare = "distance_km,elevation_ft\n0,1000\n1,0"
    assert read(bare).elevation[0] == 304.8
    assert read(bare).conductivity[0] == 0.004
    assert read(bare, ground="Very_Wet").conductivity[0] == 0.03
    assert read(bare, ground="5 mS/m, 13").permittivity[0] == 13
    assert not caplog.text
    assert read(CLEAN, ground="sea").conductivity[0] == 0.005
    assert "gives its own ground" in caplog.text


def test_grounds_by_name(read):
    profile = read("distance_km,elevation_m,ground\n0,1,Dry\n1,0,sea")
    assert_array_equal(profile.conductivity, [0.0003, 5])
    assert_array_equal(profile.permittivity, [7, 70])


def test_limits(read, monkeypatch):
    monkeypatch.setattr(profiles, "MAX_PROFILE_POINTS", 3)
    assert read(CLEAN).distance.size == 3
    with pytest.raises(InputError, match="limit of 3 rows"):
        read(CLEAN + "3,0,5,70")
    monkeypatch.setattr(profiles, "MAX_BYTES", 50)
    with pytest.raises(InputError, match="larger than the limit"):
        read(CLEAN)


def test_a_missing_file_names_its_neighbour(read, tmp_path):
    read(CLEAN)
    with pytest.raises(InputError, match=r"did you mean path\.csv"):
        read_profile(tmp_path / "paht.csv")


@pytest.mark.parametrize("text", [SG3, SG3.replace(",", ";").replace("0.5", "0,5")])
def test_sg3_tells_sea_from_lake_and_land(read, text):
    profile = read(text, ground="wet")
    assert_array_equal(profile.distance, [0, 500, 2000, 10_000])
    assert_array_equal(profile.elevation, [100, 80, 0, 5])
    assert_array_equal(profile.conductivity, [0.01, 0.003, 5, 0.01])


def test_sg3_from_the_receiver_is_turned_round(read):
    profile = read(SG3.replace("RX:,T", "RX:,R"))
    assert_array_equal(profile.distance, [0, 8000, 9500, 10_000])
    assert_array_equal(profile.elevation, [5, 0, 80, 100])
    assert_array_equal(profile.conductivity[:-1], [5, 0.003, 0.004])


@pytest.mark.parametrize(
    ("name", "points", "length", "at_sea"),
    [
        ("b2iseac", 211, 235.1e3, 163),
        ("b2iseac_eqdist", 2001, 235.1e3, 1820),
        ("rburg", 963, 96.2e3, 0),
    ],
)
def test_sg3_databank(shared, name, points, length, at_sea):
    profile = read_profile(shared / f"samples/profiles/{name}.csv")
    assert profile.distance.size == points
    assert profile.distance[-1] == pytest.approx(length)
    assert (profile.conductivity == 5).sum() == at_sea


@given(
    st.sampled_from([CLEAN, ROWS, EUROPEAN, SG3]),
    st.integers(0, 300),
    st.integers(0, 9),
    st.text(',;\t\n"#.-e09 é{', max_size=6),
)
def test_damage_raises_nothing_but_input_errors(tmp_path_factory, text, at, lost, added):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    at %= len(text)
    path.write_text(text[:at] + added + text[at + lost :])
    with contextlib.suppress(InputError):
        assert read_profile(path).distance[0] == 0


@pytest.mark.parametrize(
    ("depths", "surface"), [((-12, -80), 0), ((-28, -28), -28), ((-900, -900), 0)]
)
def test_a_seas_floor_is_no_terrain_but_a_low_level_sea_keeps_its_height(tmp_path, depths, surface):
    rows = "distance_km,elevation_m,ground\n0,5,wet\n1,{},sea\n2,{},sea\n3,9,wet".format(*depths)
    (tmp_path / "a.csv").write_text(rows)
    assert read_profile(tmp_path / "a.csv").elevation.tolist() == [5, surface, surface, 9]
