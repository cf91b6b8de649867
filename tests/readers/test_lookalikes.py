"""A column that looks as if it matters is read, or else it is named."""

import re

import pytest
from numpy.testing import assert_allclose

from groundwave import InputError, read_profile
from tests.config.studies import study
from tests.config.test_receivers import POINT, receivers, table

DEFAULTS = {"power": "1 kW", "frequencies": "1 MHz"}


@pytest.fixture
def station(tmp_path):
    def station(header, cells, **keys):
        path = table(tmp_path, f"name,lat,lon,{header}\nA,49,-123,{cells}")
        return study(transmitters={"table": path, "defaults": DEFAULTS} | keys).transmitters[0]

    return station


@pytest.fixture
def receiver(tmp_path):
    def receiver(header, cells):
        return receivers(table(tmp_path, f"lat,lon,{header}\n49,-123.1,{cells}"))[0]

    return receiver


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("kW", "50"),
        ("Day Power (kW)", "50"),
        ("power_day_w", "50000"),
        ("NominalPowerKW", "50"),
        ("Pwr", "50 kW"),
        ("P (dBW)", "46.9897"),
        ("EIRP (kW)", "150"),
        ("power (kW),Carrier power (kW)", ",50"),
        ("Output\n,°,°,kW", "50"),
    ],
)
def test_power_under_other_headers(station, header, cells, caplog):
    assert station(header, cells).power == pytest.approx(50e3)
    assert not caplog.text


def test_erp_is_read_with_its_two_meanings_said(station, caplog):
    assert station("ERP (kW)", "50").power == 50e3
    assert "'ERP (kW)' is read as radiated by a short monopole" in caplog.text


@pytest.mark.parametrize(
    ("header", "cells", "power", "named"),
    [
        ("Power (kW),ERP (kW)", "50,20", 50e3, "ERP (kW)"),
        ("Remarks", "runs 50 kW by day", 1e3, "Remarks"),
        ("Power (kW),RMS (mV/m at 1 mile)", "1,190", 1e3, "RMS (mV/m at 1 mile)"),
        ("Efficiency (%)", "12", 1e3, "Efficiency (%)"),
    ],
)
def test_what_a_station_does_not_use_is_named(station, header, cells, power, named, caplog):
    assert station(header, cells).power == power
    assert f"the column '{named}' is not read" in caplog.text


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("ERP", "50"),
        ("Leistung (kW)", "50"),
        ("Leistung", "50"),
        ("RMS (mV/m at 1 mile)", "190"),
        ("Frequenz (kHz)", "720"),
        ("Antenna gain (dB)", "3"),
        ("Polarisation", "H"),
        ("Antenna pattern", "DA-2"),
    ],
)
def test_a_default_does_not_stand_beside_a_column_that_could_hold_it(station, header, cell, caplog):
    with pytest.raises(InputError, match=re.escape(f"add ignore: ['{header}']")):
        station(header, cell)
    assert station(header, cell, ignore=header).power == 1e3 and not caplog.text


def test_columns_that_do_not_matter_pass_in_silence(station, receiver, caplog):
    station(
        "freq (kHz),Country,Bandwidth (kHz),Elevation (m),Power source,Location,Bearing",
        "720,CA,9,12,mains,Delta,90",
    )
    receiver(
        "Measured (mV/m),Time,Altitude (m),Speed (km/h),Field notes,Signal quality,Azimuth,Range",
        "3,10:02,312,50,by the church,good,40,7",
    )
    assert not caplog.text


def test_a_filter_on_a_column_shows_that_it_is_known(station, caplog):
    station("Power (kW),ERP (kW)", "50,5", filter={"ERP (kW)": {"min": 1}})
    assert not caplog.text


@pytest.mark.parametrize(
    "header", ["pattern file,rotation", "Antenna Pattern,Pattern rotation (°)"]
)
def test_a_pattern_file_and_its_rotation(station, header, tmp_path, caplog):
    (tmp_path / "beam.csv").write_text("azimuth,gain_db\n0,0\n120,-20\n240,-20")
    site = station(header, f"{tmp_path / 'beam.csv'},90")
    assert_allclose(site.radiated_power([90, 270], 1e6), [1000, 10])
    assert not caplog.text


def test_a_rotation_turns_the_default_pattern(station):
    defaults = DEFAULTS | {"antenna": {"gains": {0: "0 dB", 180: "-20 dB"}}}
    assert_allclose(station("Rotation", "-90", defaults=defaults).radiated_power(270, 1e6), 1000)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Signal (mV/m)", "1"),
        ("E (mV/m)", "1"),
        ("Level (dBµV/m)", "60"),
        ("dBuV/m", "60"),
        ("FS_dBu", "60"),
        ("Measured signal level [µV/m]", "1000"),
        ("Reading", "1 mV/m"),
    ],
)
def test_measurements_under_other_headers(receiver, header, cell, caplog):
    assert receiver(header, cell).measured == pytest.approx(1e-3)
    assert not caplog.text


@pytest.mark.parametrize(
    "header",
    ["Signal", "Level (dBm)", "Level (dBµV)", "RSSI", "Predicted (mV/m)"],
)
def test_what_a_receiver_does_not_use_is_named(receiver, header, caplog):
    point = receiver(header, "40")
    assert (point.measured, point.height) == (None, None)
    assert f"the column '{header}' is not read" in caplog.text


def test_two_measurements_with_an_equal_claim_are_both_named(receiver, caplog):
    assert receiver("Signal (mV/m),Level (dBuV/m)", "1,60").measured is None
    assert caplog.text.count("is not read") == 2


@pytest.mark.parametrize("header", ["Mast", "Altitude (ft)"])
def test_what_may_be_a_receivers_height_is_asked_about(receiver, header):
    with pytest.raises(InputError, match=re.escape(f"'{header}' is not read")):
        receiver(header, "40")


def test_a_station_beside_a_measurement_is_named(receiver, caplog):
    receiver("Call sign", "KAAA")
    assert not caplog.text
    with pytest.raises(InputError, match="'Call sign' is not read; if it gives the transmitter"):
        receiver("Call sign,E (mV/m)", "KAAA,1")


@pytest.mark.parametrize(
    ("header", "cells", "doubted"),
    [
        ("Height (m),measured (mV/m)", "312.4,1", True),
        ("Height (m AGL),measured (mV/m)", "312.4,1", False),
        ("Height (m),measured (mV/m)", "2,1", False),
        ("Height (m)", "312.4", False),
    ],
)
def test_a_measurement_high_above_the_ground_is_doubted(receiver, header, cells, doubted, caplog):
    assert receiver(header, cells).height == float(cells.split(",")[0])
    assert ("GPS altitude, rename 'Height (m)' to altitude" in caplog.text) == doubted
    assert bool(caplog.text) == doubted


def test_so_is_one_in_the_configuration(caplog):
    receivers([POINT | {"height": "312.4 m", "measured": "1 mV/m"}])
    assert "312.4 m above the ground; if that height is a GPS altitude" in caplog.text


@pytest.mark.parametrize(
    "header",
    [
        "Distance (km),Terrain (m),mS/m",
        "km,Ground level (m AMSL),Soil conductivity (mS/m)",
        "Chainage (km),DEM_m,Effective sigma (mS/m)",
    ],
)
def test_a_profile_under_other_headers(header, tmp_path, caplog):
    profile = read_profile(table(tmp_path, f"{header}\n0,10,8\n2,30,8"))
    assert (profile.distance[1], profile.elevation[1], profile.conductivity[1]) == (2e3, 30, 0.008)
    assert not caplog.text


def test_what_a_profile_does_not_use_is_named(tmp_path, caplog):
    text = "distance_km,Height (m),Terrain (m),Resistivity\n0,2,10,100\n2,2,30,100"
    with pytest.raises(InputError, match="'Resistivity' is not read"):
        read_profile(table(tmp_path, text), ground="wet")
    read_profile(table(tmp_path, text), ground="wet", ignore=["Resistivity"])
    assert "'Terrain (m)' is not read; the elevation comes from 'Height (m)'" in caplog.text
