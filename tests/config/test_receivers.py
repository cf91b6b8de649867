import re

import pytest

from groundwave.config.receiver_tables import read_receivers
from groundwave.config.study import config_from_dict
from groundwave.errors import InputError

ONE = {"name": "North Shore", "latitude": 49, "longitude": -123, "frequencies": ["1 MHz"]}
TWO = ONE | {"name": "east", "longitude": -122, "frequencies": ["1 MHz", "2 MHz"]}
POINT = {"name": "p", "latitude": 49.1, "longitude": -123.1}


def receivers(entries, transmitters=(ONE,)):
    study = {"transmitters": list(transmitters), "radials": {"range": "9 km"}, "terrain": "none"}
    config = config_from_dict(study | {"receivers": entries})
    return read_receivers(config.receivers, config.transmitters)


def table(folder, text, encoding="utf-8"):
    (folder / "points.csv").write_text(text, encoding=encoding)
    return str(folder / "points.csv")


def test_a_list_and_a_spreadsheets_table_go_together(tmp_path):
    text = (
        "Survey\nName;Lat;Lon;Height (ft AGL);Measured (dBµV/m)\n"
        "Île;49,25;123°30'W;100;60,0\n\n;49,5;-123,25;;\n"
    )
    first, second, third = receivers([POINT, table(tmp_path, text, "utf-16")])
    assert (first.name, first.height, first.measured) == ("p", None, None)
    assert (second.name, second.latitude, second.longitude) == ("Île", 49.25, -123.5)
    assert (second.height, second.measured) == pytest.approx((30.48, 1e-3))
    assert (second.frequency, third.name, third.measured) == (1e6, "point 2", None)


@pytest.mark.parametrize(
    ("given", "signal"),
    [
        ({"frequency": "2000 kHz"}, (1, 2e6)),
        ({"transmitter": "north shore"}, (0, 1e6)),
        ({"transmitter": "east", "frequency": "1 MHz"}, (1, 1e6)),
    ],
)
def test_a_measurement_needs_only_enough_to_tell_its_signal(given, signal):
    (point,) = receivers(
        [POINT | {"measured": "1 mV/m"} | given], [ONE | {"folder": "0"}, TWO | {"folder": "1"}]
    )
    assert (int(point.transmitter), point.frequency) == signal


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "give its transmitter"),
        ({"frequency": "1 MHz"}, "give its transmitter"),
        ({"transmitter": "east"}, "east has several frequencies; give the measured frequency"),
        ({"transmitter": "eats"}, "transmitter is 'eats'; did you mean east?"),
        ({"frequency": "3 MHz"}, "frequency is 3 MHz; give one of 1 MHz, 2 MHz"),
    ],
)
def test_a_measurement_is_never_matched_by_a_guess(given, message):
    with pytest.raises(InputError, match=r"^receivers\[0\]: .*" + re.escape(message)):
        receivers([POINT | {"measured": "1 mV/m"} | given], [ONE, TWO])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,lat,lon,measured\na,49,-123,54\n", "line 2: measured is '54'; give its unit"),
        ("name,lat,lon\na,49,-123\nb,-123,49\n", "line 3: latitude is '-123'"),
        (
            "name,lat,lon,height (km)\na,49,-123,11\n",
            "line 2: height is '11 km'; give 0 m to 10 km",
        ),
        ("name,lat,lon,Height (m AMSL)\na,49,-123,900\n", "'Height (m AMSL)' has no known unit"),
        ("name,lat,height (m)\na,49,2\n", "has no column for longitude"),
    ],
)
def test_a_bad_table_names_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        receivers(table(tmp_path, text))


def test_a_bad_row_costs_only_itself_and_is_named(tmp_path, caplog):
    good = "".join(f"{name},49.1,-123,1\n" for name in "abcd")
    text = f"name,lat,lon,measured (mV/m)\nno fix,,,1\n{good}typo,491,-123,1\nfaint,49,-123,<0.1\n"
    assert [point.name for point in receivers(table(tmp_path, text))] == list("abcd")
    assert [re.findall(r"line \d+|'\w+ ?\w+' is left out", each) for each in caplog.messages] == [
        ["line 2", "'no fix' is left out"],
        ["line 7", "'typo' is left out"],
        ["line 8", "'faint' is left out"],
    ]


def test_a_table_takes_a_filter_and_defaults(tmp_path):
    text = "name,lat,lon,Day,Height (m),E (mV/m)\na,49,1,Mon,,1\nb,49,2,Tue,,1\nc,49,3,Mon,9,1"
    defaults = {"height": "2 m", "transmitter": "east", "frequency": "2 MHz"}
    entry = {"table": table(tmp_path, text), "filter": {"day": "mon"}, "defaults": defaults}
    assert [
        (p.name, p.height, p.transmitter, p.frequency) for p in receivers(entry, [ONE, TWO])
    ] == [
        ("a", 2, "east", 2e6),
        ("c", 9, "east", 2e6),
    ]


def test_azimuth_and_distance_follow_the_geodesic(tmp_path):
    # Flinders Peak to Buninyong, the worked example of the Geocentric Datum of Australia's manual.
    peak = ONE | {"name": "peak", "latitude": "37 57 3.7203 S", "longitude": "144 25 29.5244 E"}
    given = {"name": "p", "azimuth": 306.868158, "distance": "54972.271 m", "transmitter": "peak"}
    text = "Radial (° true),Distance (km),Tx,E (mV/m)\n306.868158,54.972271,peak,2"
    for point in receivers([given, table(tmp_path, text)], [ONE, peak]):
        assert point.latitude == pytest.approx(-(37 + 39 / 60 + 10.1561 / 3600), abs=1e-7)
        assert point.longitude == pytest.approx(143 + 55 / 60 + 35.3839 / 3600, abs=1e-7)
    assert (point.measured, point.transmitter) == (2e-3, "peak")


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"name": "p", "azimuth": 10, "distance": "1 km"}, "could start at.*give its transmitter"),
        ({"name": "p", "azimuth": 10}, r"receivers\[0\].distance is missing"),
        (POINT | {"azimuth": 10, "distance": "1 km"}, "not both"),
        ({"table": "a.csv", "height": "2 m"}, "put it under defaults"),
        (7, "give a name, latitude and longitude"),
    ],
)
def test_a_receiver_that_cannot_be_placed(entry, message):
    with pytest.raises(InputError, match=message):
        receivers([entry], [ONE, TWO])


def test_a_magnetic_bearing_is_not_taken_for_a_true_one(tmp_path):
    with pytest.raises(InputError, match="no known unit"):
        receivers(table(tmp_path, "Bearing (magnetic),Distance (km)\n10,5"))
