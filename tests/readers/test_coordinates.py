import pytest

from groundwave.errors import InputError
from groundwave.readers.coordinates import parse_latitude, parse_longitude, parse_position


@pytest.mark.parametrize(
    "text",
    [
        -122.4192,
        "122.4192W",
        "W122.4192",
        "122.4192° w",
        "122.4192 West",
        "−122,4192",
        "237.5808",
        "-1.224192E+02",
        "122°25'09.12\"W",
        "122º 25′ 9.12″ W",
        "122°25’9.12’’W",
        "-122:25:09.12",
        "122-25-09.12W",
        "W 122 25  9.12",
        "122d25m9.12sW",
        "122°25.152'W",
        "1222509.12W",
        "W1222509.12",
        "122W2509.12",
        "122W25.152",
        "12225.152W",
        "122d25m9.12W",
        "122D25M9.12SW",
    ],
)
def test_every_form_of_a_longitude_is_the_same_float(text):
    assert parse_longitude(text) == -122.4192


@pytest.mark.parametrize(
    ("text", "degrees"),
    [
        ("-0 30 0", -0.5),
        ("0°30'S", -0.5),
        ("30 30 0s", -30.5),
        ("30d30m0s", 30.5),
        ("30d30m0sS", -30.5),
        ("30d30m0S", -30.5),
        ("30d 30m 0 S", -30.5),
        ("30d30m0N", 30.5),
        ("S30d30m0s", -30.5),
        ("-30D30M0S", -30.5),
        ("30S3000", -30.5),
        ("30N30", 30.5),
        ("3030S", -30.5),
        ("N 44 29 60.0", 44.5),
        (90, 90),
    ],
)
def test_the_sign_covers_minutes_and_seconds(text, degrees):
    assert parse_latitude(text) == degrees


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        (-123.06, "swapped"),
        ("49.17W", "N or S"),
        ("-49.17S", "not both"),
        ("49 61 0", "up to 60"),
        ("49.5 10", "only in the last"),
        ("4910.2", "as in"),
        ("N49S", "as in"),
        ("33D51M35S", "seconds or south"),
        ("33d51m35 s", "seconds or south"),
        ("52174N", "as in"),
        ("nan", "as in"),
        (True, "as in"),
    ],
)
def test_a_doubtful_latitude_is_refused(text, cure):
    with pytest.raises(InputError, match=cure):
        parse_latitude(text)


@pytest.mark.parametrize(
    "text",
    ["49.5,-123.25", "49.5 -123.25", "49,5; -123,25", "49°30' N 123°15' W", "N49 30 W123 15"],
)
def test_positions(text):
    assert parse_position(text) == (49.5, -123.25)


@pytest.mark.parametrize("text", ["49.5", "49 30 N", "N 49", "49,5,123"])
def test_a_position_needs_two_coordinates(text):
    with pytest.raises(InputError):
        parse_position(text)
