"""A position over several columns is one position, however the columns are headed."""

import pytest

from groundwave.errors import InputError
from tests.config.test_receivers import receivers, table

PLACE = 52 + 17 / 60 + 45 / 3600, -(2 + 6 / 60 + 20 / 3600)
ROW = "52,17,45,N,2,6,20,W"
TABLES = [
    *(
        f"{header}\n{ROW}"
        for header in (
            "Latitude,,,,Longitude,,,,",
            "Latitude,,,,Longitude",
            ",Latitude,,,,Longitude,,",
            ",,Lat,,,,Long,",
            "Latitude,,,,Longitude,,,\nDeg,Min,Sec,N/S,Deg,Min,Sec,E/W",
            "Latitude,,,,Longitude,,,\n°,','',,°,','',",
            "Latitude,Latitude,Latitude,Latitude,Longitude,Longitude,Longitude,Longitude",
            "Latitude,Unnamed: 1,Unnamed: 2,Unnamed: 3,Longitude,Unnamed: 5,Unnamed: 6,Unnamed: 7",
            "lat_deg,lat_min,lat_sec,lat_dir,lon_deg,lon_min,lon_sec,lon_dir",
            "LatD,LatM,LatS,LatH,LongD,LongM,LongS,LongH",
            "LAT1,LAT2,LAT3,LAT4,LON1,LON2,LON3,LON4",
            "Degrees Lat,Minutes Lat,Seconds Lat,NS,Degrees Lon,Minutes Lon,Seconds Lon,EW",
            "Lat,Min,Sec,Hemisphere,Lon,Min,Sec,Hemisphere",
            "Lat,M,S,N,Lon,M,S,W",
            "Deg,Min,Sec,N/S,Deg,Min,Sec,E/W",
            "Lat,Minuten,Sekunden,Richtung,Lon,Minuten,Sekunden,Richtung",
        )
    ),
    "Latitude,,,,Longitude,,,\nN,52,17,45,W,2,6,20",
    "NS,Lat,Min,Sec,EW,Lon,Min,Sec\nNorth,52,17,45,West,2,6,20",
    "lon_sec,lat_sec,lon_min,lat_min,lon_deg,lat_deg,lon_ref,lat_ref\n20,45,6,17,2,52,w,n",
    "Latitude,,,Longitude,,\n52,17,45,-2,6,20",
    "Latitude,,,Longitude,,\n52°,17',45″N,2°,6',20″W",
    "Lat (N),,,Long (W),,\n52.0,17.0,45.0,2.0,6.0,20.0",
    "Latitude,,,,Longitude,,,\n52,17.75,,N,2,6.333333,,W",
    "Latitude;;;Longitude;;\n52;17,75;N;2;6,333333;W",
    "lat,lat_sign,lon,lon_sign\n52.2958333,+,2.1055556,-",
    "lat,lon,hemisphere\n52.2958333,2.1055556,NW",
    "Latitude,,Longitude,\n5217.750,N,00206.333333,W",
    "GPSLatitude,GPSLatitudeRef,GPSLongitude,GPSLongitudeRef\n52.2958333,N,2.1055556,W",
    "Lat (N),Long (W)\n52.2958333,2.1055556",
    "Latitude °N,West longitude\n52 17 45,2 6 20",
    "latitude,longitude\ndegrees_north,degrees_west\n52.2958333,2.1055556",
    "Lat (+N),Long (E/W)\n52.2958333,-2.1055556",
    "Lat (S = -),Long (west negative)\n52.2958333,-2.1055556",
    "Lat (DMS),Long (DMS)\n52N1745,002W0620",
    "Tx Lat,Tx Lon,Rx Lat,Rx Lon\n50,1,52.2958333,-2.1055556",
    ",lat,lon,count,Direction\n0,52.2958333,-2.1055556,5,E",
    "lat_deg,lat_min,lon_deg,lon_min,Latitude,Longitude\n52,17,2,6,52.2958333,-2.1055556",
]


@pytest.mark.parametrize("text", TABLES)
def test_every_layout_gives_the_same_place(text, tmp_path, caplog):
    (point,) = receivers(table(tmp_path, text))
    assert (point.latitude, point.longitude) == pytest.approx(PLACE, abs=1e-7)
    assert not caplog.text


def test_each_row_has_its_own_hemisphere_and_other_columns_stay_themselves(tmp_path):
    text = "Name,Latitude,,,Longitude,,,Runs,Height (m)\na,0,30,S,0,15,W,3,2\nb,1.5,,N,151,45,E,4,9"
    found = [(p.latitude, p.longitude, p.height) for p in receivers(table(tmp_path, text))]
    assert found == [(-0.5, -0.25, 2), (1.5, 151.75, 9)]


def test_a_header_can_say_south(tmp_path):
    (point,) = receivers(table(tmp_path, "Lat (S),Lon (E)\n33.86,151.2"))
    assert (point.latitude, point.longitude) == (-33.86, 151.2)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Latitude,,,Longitude,,\n52,17,45,2,6,20", "have no hemisphere"),
        ("Latitude,,Longitude\n52,17,2", "the column 2, with no header, is not read"),
        ("lat,lon,Direction\n52.3,2.1,W", "the column 'Direction' is not read"),
        ("lat,Sens,lon,Sens\n52.3,Sud,2.1,Ouest", "'Sens' is not read"),
        ("lat,lon,Min,Min\n52,2,17,6", "the column 'Min' is not read"),
    ],
)
def test_what_could_be_part_of_a_coordinate_is_named(text, warning, tmp_path, caplog):
    receivers(table(tmp_path, text))
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Lat (N),Long (W)\n52.3,-2.1", "'Long \\(W\\)' counts toward W and has minus signs"),
        ("Lat (DD.MMSS),Lon (DD.MMSS)\n52.1745,-2.0620", "is in degrees and minutes"),
        ("Latitude,,,,Longitude,,,\n52,17,45,N,2,6,75,W", "up to 60"),
        ("Latitude,,,,Longitude,,,\n52,17,45,N,2,6,20,O", "give N or S, and E or W"),
        (
            f"Latitude,,,,Longitude,,,\n{ROW}\n52,17,45,N,2,6,20,",
            "line 3: longitude is '2 6 20 \\?'",
        ),
        (
            f"Latitude,,,,Longitude,,,\n{ROW}\n52,,45,N,2,6,20,W",
            "line 3: latitude is '52 \\? 45 N'",
        ),
        ("Latitude (NAD27),Longitude (NAD27)\n52.3,-2.1", "name the columns"),
        ("lat,lon\n33d51m35s,151d12m30e", "seconds or south"),
        ("Latitude,Longitude,Latitude\n52.3,-2.1,52.4", "both give the latitude"),
    ],
)
def test_a_doubtful_position_is_refused(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        receivers(table(tmp_path, text))
