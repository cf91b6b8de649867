"""A column that matters is never dropped, and any column can be named or passed over."""

import logging

import pytest
import shapely
from numpy.testing import assert_allclose
from typer.testing import CliRunner

from groundwave import InputError, read_profile
from groundwave.cli import app
from groundwave.config.receiver_tables import read_receivers
from tests.config.studies import SITE, study, transmitter
from tests.config.test_receivers import receivers, table
from tests.planning.shapes import write_shapes
from tests.products.coastal_study import GEOD

HEADER, ROW = "name,lat,lon,frequency (kHz)", "A,49.5,-123,1000"


@pytest.fixture
def station(tmp_path):
    def station(header, cells, **keys):
        path = table(tmp_path, f"{HEADER},{header}\n{ROW},{cells}")
        return study(transmitters={"table": path} | keys).transmitters[0]

    return station


def test_every_column_may_have_another_name(tmp_path):
    text = "Liste\nSender;Breite;Länge;Frequenz in kHz;Tag;Nacht (W)\nA;49,5;-123;720;2,5;500"
    columns = {"name": "Sender", "latitude": "Breite", "longitude": "Länge"}
    columns |= {"frequency": "Frequenz in kHz", "power (kW)": "Tag", "night_power": "Nacht (W)"}
    found = study(transmitters={"table": table(tmp_path, text), "columns": columns}).transmitters
    assert [(s.name, s.place, s.frequencies, s.power) for s in found] == [
        ("A day", (49.5, -123), (720e3,), 2500),
        ("A night", (49.5, -123), (720e3,), 500),
    ]


def test_a_named_column_wins_over_one_with_our_own_header(station, caplog):
    assert station("power (kW),new (kW)", "1,5", columns={"power": "new (kW)"}).power == 5e3
    assert not caplog.text


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"pover": "P"}, "did you mean power"),
        ({"power": "Q"}, "columns.power is 'Q', no column"),
        ({"power": "P"}, "give its unit"),
    ],
)
def test_a_name_that_cannot_serve_is_refused(station, columns, message):
    with pytest.raises(InputError, match=message):
        station("P", "5", columns=columns)


def test_receivers_points_patterns_and_profiles_take_names_too(tmp_path):
    path = table(tmp_path, "Rechts,Hoch,Pegel (mV/m)\n500000,5427455.78,2")
    columns = {"x": "Rechts", "y": "Hoch", "measured": "Pegel (mV/m)"}
    (point,) = receivers({"table": path, "crs": "EPSG:32610", "columns": columns})
    assert (*point.place, point.measured) == pytest.approx((49, -123, 2e-3))

    path = table(tmp_path, "Peilung,Strecke (km)\n0,10")
    columns = {"azimuth": "Peilung", "distance": "Strecke (km)"}
    config = study(receivers={"table": path, "columns": columns})
    (point,) = read_receivers(config.receivers, config.transmitters)
    start = config.transmitters[0].place
    assert GEOD.inv(*start[::-1], *point.place[::-1])[2] == pytest.approx(1e4)

    path = write_shapes(tmp_path / "a.geojson", shapely.Point(-123, 49), Ort=["A"], Mast=[9])
    (point,) = receivers({"table": path, "columns": {"name": "Ort", "height (m)": "Mast"}})
    assert (point.name, point.height) == ("A", 9)

    path = table(tmp_path, "Winkel,Gewinn (dB)\n0,0\n180,-20")
    site = transmitter(
        antenna={"gains": path, "columns": {"azimuth": "Winkel", "gain": "Gewinn (dB)"}}
    )
    assert_allclose(site.radiated_power([0, 180], 1e6), [1000, 10])

    path = table(tmp_path, "distance_km,Höhe (m),Wert\n0,10,7\n2,30,7")
    profile = read_profile(path, columns={"elevation": "Höhe (m)", "conductivity (mS/m)": "Wert"})
    assert (profile.elevation[1], profile.conductivity[0]) == (30, 7e-3)
    options = "path", path, "-f", "1MHz", "--columns", "elevation=Höhe (m)"
    assert CliRunner().invoke(app, options).exit_code != 0
    assert CliRunner().invoke(app, [*options, "--ignore", "Wert"]).exit_code == 0


@pytest.mark.parametrize("header", ["class", "station_class", "Station Class", "Domestic class"])
@pytest.mark.parametrize("cell", ["A", "a", "Class A"])
def test_a_class_is_read(station, header, cell):
    assert station(f"power (kW),{header}", f"50,{cell}").class_ == "A"


def test_allocation_refuses_a_neighbour_of_unknown_class(tmp_path):
    listed = {"table": table(tmp_path, f"{HEADER},power (kW)\n{ROW},50")}
    keys = {"allocation": {"station": "harbour"}, "ground": "typical"}
    with pytest.raises(InputError, match="needs the class of A"):
        study(transmitters=[SITE, listed], **keys)
    config = study(transmitters=[SITE, listed | {"defaults": {"class": "A"}}], **keys)
    assert (5e-6, 1e-4) in config.allocation.pairs(*config.transmitters, 1e6)  # 47 CFR 73.37(a)


@pytest.mark.parametrize(
    ("header", "cell"),
    [("tower height (deg)", "180"), ("Antenna Height (m)", "149.9"), ("mast_height", "491.8 ft")],
)
def test_a_towers_own_height_wins_over_the_default(station, header, cell):
    site = station(f"input power (kW),{header}", f"1,{cell}", defaults={"antenna": {"height": 90}})
    typed = transmitter(input_power="1 kW", antenna={"height": 180})
    assert site.radiated_power(0, 1e6) == pytest.approx(typed.radiated_power(0, 1e6), rel=1e-3)
    assert site.radiated_power(0, 1e6) > 1500  # a half-wave tower gains 2 dB on a short one


@pytest.mark.parametrize("header", ["emrp (kW)", "ERP (kW)", "field_at_1km (mV/m)"])
def test_a_tower_adds_no_gain_to_a_strength_that_has_it_already(station, header):
    site = station(f"{header},tower height (deg)", "299.85,180" if "mV" in header else "1,180")
    assert site.radiated_power(0, 1e6) == pytest.approx(1e3, rel=1e-3)


@pytest.mark.parametrize("header", ["tower height", "Masthöhe", "Höhe (m)"])
def test_what_may_be_a_towers_height_is_asked_about(station, header):
    with pytest.raises(InputError, match="if it gives the tower height"):
        station(f"input power (kW),{header}", "1,180", defaults={"antenna": {"height": 90}})


@pytest.mark.parametrize(
    ("extra", "keys"),
    [
        (",datum\n{},NAD27", {}),
        (",Geodetic Datum\n{},NAD 27", {}),
        (",EPSG\n{},4267", {}),
        ("\n{}", {"crs": "EPSG:4267"}),
        (",datum\n{},WGS84", {"crs": "NAD27"}),
    ],
)
def test_a_place_on_nad27_is_moved(tmp_path, extra, keys):
    """The NGS gives Meades Ranch, the origin of NAD27, on both datums."""
    path = table(tmp_path, "name,lat,lon" + extra.format("A,39 13 26.686 N,98 32 30.506 W"))
    nad83 = -(98 + 32 / 60 + 31.7454 / 3600), 39 + 13 / 60 + 26.7122 / 3600
    defaults = {"power": "1 kW", "frequencies": "1 MHz"}
    (site,) = study(transmitters={"table": path, "defaults": defaults} | keys).transmitters
    for each in (site, *receivers({"table": path} | keys)):
        assert GEOD.inv(*nad83, *each.place[::-1])[2] < 10  # and 30 m before it is moved


def test_each_row_has_its_own_datum_and_a_german_date_is_none(tmp_path):
    text = "lat;lon;datum;E (mV/m)\n49,5;-123,5;WGS84;1,500\n49,5;-123,5;NAD27;2,5\n49,5;-123,5;;1"
    same, moved, blank = receivers(table(tmp_path, text))
    assert (same.place, blank.place, same.measured) == ((49.5, -123.5), (49.5, -123.5), 1.5e-3)
    assert 80 < GEOD.inv(-123.5, 49.5, *moved.place[::-1])[2] < 110
    assert receivers(table(tmp_path, "lat,lon,Datum\n49,-123,01.03.2026"))[0].place == (49, -123)
    with pytest.raises(InputError, match="line 2: datum is 'foo'"):
        receivers(table(tmp_path, "lat,lon,datum\n49,-123,foo"))


def test_check_calls_no_column_ignored_that_is_used(station, caplog):
    with caplog.at_level(logging.DEBUG, "groundwave.tables"):
        cells = "5,B,no,CA,a trust"
        station("power (kW),class,directional,country,owner", cells, filter={"country": "CA"})
    assert caplog.text.strip().endswith("also used: 'country'\n  ignored: 'owner'")


def test_a_scenario_takes_null_as_off_the_air():
    other = SITE | {"name": "b", "latitude": 48}
    config = study(transmitters=[SITE, other], scenarios={"one": {"transmitters": {"b": None}}})
    assert [each.name for each in config.alternatives["one"].transmitters] == ["harbour"]
