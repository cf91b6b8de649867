import pytest

from groundwave.config import transmitter_tables
from groundwave.errors import InputError
from tests.config.studies import SITE, study

STATIONS = """Name,Lat,Lon,Frequency (kHz),Power (kW),Country
Montréal,45.5,73.5W,1040,2.5,CA
#1,49°15'N,-123.25,518; 490,,CA
Suva,-18.1,178.4,1 MHz,100 W,FJ
Apia,-13.8,-171.8,540,5,WS
"""
NAVAIDS = """\
id,ident,name,type,frequency_khz,latitude_deg,longitude_deg,iso_country,dme_channel,usageType,power
1,AA,Hill,NDB,373,52.5,-55.7,NO,,LO,MEDIUM
2,BB,Hill,NDB,277,43.9,-60.0,NA,,LO,
3,CC,Vale,NDB,-1,10,10,NO,,LO,LOW
4,DD,Peak,VOR,114300,11,11,NO,90X,HI,HIGH
"""
AM_ROW = (
    "|WAAA  |590   kHz |AM | |{} |Hours |B |- |LIC |TOWN |NE |US |BL-1 |{} kW |{} | |- |12 "
    '|N |41 |18 |0.0 |W |95 |59 |60.0 |"BIG, INC. | 0.00 km | 0.00 mi | 0.00 deg |1 |a |b |\n'
)
AM_QUERY = AM_ROW.format("DAY", "5.0", "") + AM_ROW.format("NIG", "0.118", "Directional")
SMALL = {"power": "25 W"}


@pytest.fixture
def read(tmp_path):
    def read(content, **keys):
        path = tmp_path / "stations.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return study(transmitters=[{"table": str(path), **keys}]).transmitters

    return read


def summary(site):
    return site.name, site.latitude, site.longitude, site.frequencies, site.power


def test_defaults_fill_only_empty_cells(read):
    assert [summary(site) for site in read(STATIONS, defaults=SMALL)] == [
        ("Montréal", 45.5, -73.5, (1040e3,), 2500),
        ("#1", 49.25, -123.25, (490e3, 518e3), 25),
        ("Suva", -18.1, 178.4, (1e6,), 100),
        ("Apia", -13.8, -171.8, (540e3,), 5000),
    ]


def test_a_rows_own_strength_wins_in_either_form(read):
    table = "name;lat;lon;field at 1 km (mV/m)\nA;1,5;2;599,7\nB;1;2;\nTotal;2,5;4;599,7"
    antenna = {"gains": {0: "-10 dB"}}
    sites = read(table, defaults=SMALL | {"frequencies": "1 MHz", "antenna": antenna})
    assert [site.radiated_power(0, 1e6) for site in sites] == pytest.approx([400, 2.5], rel=1e-4)


def test_tables_and_transmitters_mix(tmp_path):
    (tmp_path / "more.csv").write_text("name,lat,lon,freq_mhz,power_w\nharbour,1,2,3,4")
    first, second = study(transmitters=[SITE, str(tmp_path / "more.csv")]).transmitters
    assert summary(second) == ("harbour", 1, 2, (3e6,), 4)
    assert first.folder == "harbour" != second.folder


@pytest.mark.parametrize(
    ("conditions", "names"),
    [
        ({"country": "ca"}, ["Montréal", "#1"]),
        ({"COUNTRY": ["FJ", "WS"], "latitude": {"min": "15S"}}, ["Apia"]),
        ({"longitude": {"min": 170, "max": -170}}, ["Suva", "Apia"]),
        ({"frequency": {"min": "1000 kHz"}}, ["Montréal", "Suva"]),
        ({"frequency": {"max": "500 kHz"}}, ["#1"]),
        ({"frequency": "0.54 MHz"}, ["Apia"]),
        ({"frequency_khz": [490, 1000]}, ["#1", "Suva"]),
        ({"power": {"min": "1 kW", "max": "2.5 kW"}}, ["Montréal"]),
    ],
)
def test_filters(read, conditions, names):
    assert [site.name for site in read(STATIONS, filter=conditions, defaults=SMALL)] == names


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (STATIONS, {}, "line 3: power is empty; set defaults.power"),
        (STATIONS, {"filter": {"contry": "CA"}}, "did you mean Country"),
        (STATIONS, {"filter": {"country": "US"}}, "leaves no row.*'CA', 'FJ', 'WS'"),
        (STATIONS, {"filter": {"frequency": {"min": 500}}}, "500 kHz"),
        (STATIONS, {"filter": {"power": {"mni": "1 W"}}}, r"filter\.power\.mni.*did you mean min"),
        (STATIONS.replace("45.5", "145.5"), {}, "line 2: latitude is '145.5'"),
        (STATIONS.replace("1040", "104000"), {}, "line 2: frequenc.*104 MHz.*30 MHz"),
        (STATIONS.replace("1040", '"540,1040"'), {}, "a space after it"),
        (STATIONS.replace(" (kHz)", ""), {}, "give its unit in the header"),
        ("name,lat,lat_dir,lon\nA,1,Sud,3", {}, "'lat_dir' holds part"),
        ("name,lat,lon\nA,1,2", {}, "set defaults.frequencies"),
        (STATIONS.replace("Montréal", "Москва").encode("cp1251"), {}, "unknown code page"),
        (STATIONS, {"encoding": "klingon"}, "not text in the encoding 'klingon'"),
        (NAVAIDS, {}, "power is 'MEDIUM'; set defaults.power"),
        (AM_QUERY[:-90], {}, "line 2 is cut short"),
    ],
    ids=lambda value: str(value)[-25:],
)
def test_refusals_name_the_cause(read, content, keys, message):
    with pytest.raises(InputError, match=message):
        read(content, **keys)


def test_code_pages(read, caplog):
    moscow = STATIONS.replace("Montréal", "Москва").encode("cp1251")
    assert read(moscow, defaults=SMALL, encoding="windows-1251")[0].name == "Москва"
    assert not caplog.text
    assert read(STATIONS.encode("cp1252"), defaults=SMALL)[0].name == "Montréal"
    assert "read as Windows-1252" in caplog.text


def test_a_filter_value_that_matches_nothing_is_reported(read, caplog):
    assert len(read(STATIONS, filter={"name": ["Suva", "Apai"]})) == 1
    assert "'Apai' matches no row" in caplog.text


def test_too_many_rows_ask_for_a_filter(read, monkeypatch):
    monkeypatch.setattr(transmitter_tables, "MAX_TRANSMITTERS", 3)
    with pytest.raises(InputError, match="gives 4 transmitters; add a filter"):
        read(STATIONS)


def test_am_query(read, caplog):
    assert [summary(site) for site in read("AM Query results\n\n" + AM_QUERY)] == [
        ("WAAA day", 41.3, -96, (590e3,), 5000),
        ("WAAA night", 41.3, -96, (590e3,), 118),
    ]
    assert "omnidirectional: ['WAAA night']" in caplog.text
    assert [site.power for site in read(AM_QUERY, filter={"directional": "no"})] == [5000]


def test_am_query_with_the_antenna_mode_in_place_of_the_period(read, caplog):
    rows = [
        ("NDD", "Daytime"),
        ("DAN", "Nighttime"),
        ("DAN", "Critical Hours"),
        ("ND1", "Unlimited"),
    ]
    text = "".join(AM_ROW.format(mode, "1.0", "-").replace("Hours", hours) for mode, hours in rows)
    assert [(site.name, site.period) for site in read(text)] == [
        ("WAAA day", "day"),
        ("WAAA night", "night"),
        ("WAAA critical hours", "critical hours"),
        ("WAAA", "unlimited"),
    ]
    assert "omnidirectional: ['WAAA night']" in caplog.text
    assert [site.name for site in read(text, filter={"period": "DAY"})] == ["WAAA day"]


def test_a_permit_beside_its_licence_is_named_and_keeps_its_folder(read, caplog):
    licence = AM_ROW.format("DAY", "5.0", "")
    both = licence.replace("LIC", "CP") + licence
    permit, licensed = read(both)
    assert (permit.name, permit.folder, licensed.name) == ("WAAA day (CP)", "WAAA_day", "WAAA day")
    assert permit.station == licensed.station
    assert "filter with status: LIC" in caplog.text
    caplog.clear()
    assert [site.name for site in read(both, filter={"status": "CP"})] == ["WAAA day"]
    assert not caplog.text


def test_twins_in_a_plain_table_are_warned_of(read, caplog):
    header, row = "name,lat,lon,freq_khz,power_kw", "KAAA,41,-96,590,5"
    sites = read(f"{header},Hours\n{row},Daytime\n{row},N")
    assert ([site.period for site in sites], caplog.text) == (["day", "night"], "")
    read(f"{header}\n{row}\n{row}")
    assert "repeats ['KAAA'] on one site and frequency" in caplog.text


def test_am_query_saved_again_by_a_spreadsheet(read):
    assert read(AM_QUERY.replace('"', "").replace("|", "\t")) == read(AM_QUERY)


def test_navaids(read, caplog):
    first, second = read(NAVAIDS, defaults=SMALL)
    assert summary(first) == ("Hill", 52.5, -55.7, (373e3,), 25)
    assert second.name == "Hill"
    assert second.folder != first.folder
    assert "left out 2 rows" in caplog.text
    [unknown] = read(NAVAIDS, filter={"ident": "CC"}, defaults=SMALL | {"frequencies": "300 kHz"})
    assert unknown.frequencies == (300e3,)


def test_real_am_query(shared):
    sites = study(transmitters=str(shared / "samples/transmitters/fcc_amq_sample.txt")).transmitters
    assert len({site.folder for site in sites}) == 272
    assert summary(sites[3]) == (
        "KCSR night",
        pytest.approx(42 + 49 / 60 + 55.9 / 3600),
        pytest.approx(-(103 + 1 / 60 + 1.7 / 3600)),
        (610e3,),
        118,
    )


def test_real_navaids(shared):
    table = str(shared / "samples/transmitters/navaids_ndb.csv")
    sites = study(transmitters={"table": table, "defaults": SMALL}).transmitters
    assert len({site.folder.lower() for site in sites}) == 6746 - 3
    assert summary(sites[1]) == (
        "Sable Island",
        43.930599212646484,
        -60.02289962768555,
        (277e3,),
        25,
    )
