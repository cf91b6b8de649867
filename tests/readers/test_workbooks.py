"""A sheet of a workbook is read as its CSV would be."""

import zipfile
from datetime import timedelta

import odfdo
import openpyxl
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

from groundwave import read_profile
from groundwave.cli import app
from groundwave.errors import InputError
from groundwave.readers import profiles
from tests.config.studies import study, transmitter
from tests.config.test_receivers import receivers
from tests.config.test_transmitter_tables import AM_QUERY, summary

PROFILE = [["distance_km", "elevation_m"], [0, 10], [1.125, 20.5]]
SHEETS = {
    "Notes": [["Surveyed in May"]],
    "Stations": [
        ["Licensed, 2020"],
        [],
        [None, "Name", "Latitude", None, None, "Longitude", None, None, "kHz", "Power (kW)"],
        [None, "Two\nlines", 49, 15, "N", 123, 7.5, "W", 1040, "2,5", "a note"],
    ],
    "Drive": [["lat", "lon", "E (mV/m)"], [49.123456789, -123.1, 1e-5]],
    "Pattern": [["azimuth", "gain_db"], [0, 0], [180, -20]],
    "Path": PROFILE,
}


def write_xlsx(path, sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)  # with its first sheet left empty
    return path


def write_ods(path, sheets):
    document = odfdo.Document("spreadsheet")
    for name, rows in sheets.items():
        sheet = odfdo.Table(name)
        for cells in rows:
            row = odfdo.Row()
            for cell in cells:
                row.append_cell(cell if isinstance(cell, odfdo.Cell) else odfdo.Cell(cell))
            row.append_cell(odfdo.Cell(repeated=16_000))  # as LibreOffice ends a styled row
            sheet.append_row(row)
        sheet.append_row(odfdo.Row(width=1, repeated=1_048_000))
        document.body.append(sheet)
    document.save(path)
    return path


@pytest.fixture(params=["xlsx", "ods"])
def write(request, tmp_path):
    writer = {"xlsx": write_xlsx, "ods": write_ods}[request.param]
    return lambda sheets: writer(tmp_path / f"book.{request.param}", sheets)


def test_every_kind_of_table_comes_from_its_sheet(write, caplog):
    path = write(SHEETS)
    (site,) = study(transmitters={"table": path, "sheet": "stations"}).transmitters
    assert summary(site) == ("Two lines", 49.25, -123.125, (1040e3,), 2500)
    (point,) = receivers({"table": path, "sheet": "Drive"})
    assert (point.latitude, point.measured) == (49.123456789, 1e-8)
    site = transmitter(antenna={"gains": str(path), "sheet": "Pattern"})
    assert_allclose(site.radiated_power([0, 180], 1e6), [1000, 10])
    assert read_profile(path, sheet="Path").distance.tolist() == [0, 1125]
    result = CliRunner().invoke(app, ["path", str(path), "--sheet", "Path", "-f", "1MHz"])
    assert result.stdout.splitlines()[-1].startswith("1.125,")
    assert not caplog.text


def test_a_sheet_is_never_chosen_by_a_guess(write):
    assert read_profile(write({"Path": PROFILE})).elevation.tolist() == [10, 20.5]
    with pytest.raises(InputError, match=r"has the sheets \['Notes', 'Stations'.*choose one with"):
        read_profile(write(SHEETS))
    with pytest.raises(InputError, match="no sheet 'Pth'; did you mean Path"):
        read_profile(write(SHEETS), sheet="Pth")


def test_the_fccs_text_saved_as_a_workbook(write):
    rows = [[cell.strip() for cell in line.split("|")] for line in AM_QUERY.splitlines()]
    sites = study(transmitters=str(write({"amq": rows}))).transmitters
    assert [(site.name, site.power) for site in sites] == [("WAAA day", 5e3), ("WAAA night", 118)]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("#N/A", "is '#N/A'"),
        ("1,500", "is '1,500'; the comma has two readings"),
        (None, "is empty"),
    ],
)
def test_a_bad_cell_is_refused_with_its_row(write, cell, message):
    with pytest.raises(InputError, match=f"sheet 'Path', row 5: elevation {message}"):
        read_profile(write({"Path": [*PROFILE, [], [2, cell]]}))


def test_the_limits_are_those_of_csv(write, monkeypatch):
    with pytest.raises(InputError, match="limit of 1,000 columns"):
        read_profile(write({"Path": [*PROFILE, [2, 5, *[None] * 1000, 1]]}))
    monkeypatch.setattr(profiles, "MAX_PROFILE_POINTS", 2)
    with pytest.raises(InputError, match="limit of 2 rows"):
        read_profile(write({"Path": [*PROFILE, [2, 5]]}))
    path = write({"Path": PROFILE})
    monkeypatch.setattr(profiles, "MAX_BYTES", path.stat().st_size + 1)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read_profile(path)


def test_a_damaged_workbook(write, tmp_path):
    with zipfile.ZipFile(write(SHEETS)) as old, zipfile.ZipFile(tmp_path / "bad", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name)[: 300 if name.endswith(".xml") else None])
    with pytest.raises(InputError, match="damaged workbook"):
        read_profile(tmp_path / "bad")


def test_a_cell_shown_as_per_cent_is_per_cent(tmp_path):
    header = ["azimuth", "relative field (%)"]
    half = odfdo.Cell(0.5, cell_type="percentage")
    ods = write_ods(tmp_path / "a.ods", {"a": [header, [0, half]]})
    xlsx = write_xlsx(tmp_path / "a.xlsx", {"a": [header, [0, 0.5]]})
    book = openpyxl.load_workbook(xlsx)
    book["a"]["B2"].number_format = "0%"
    book.save(xlsx)
    for path in (ods, xlsx):
        assert transmitter(antenna=str(path)).radiated_power(0, 1e6) == pytest.approx(250)


def test_what_excel_makes_of_formulas_and_of_colons(tmp_path):
    header = ["name", "lat", "lon", "freq_khz", "power_kw"]
    row = ["A", timedelta(hours=49, minutes=10, seconds=12), -123, 720, 5]
    path = write_xlsx(tmp_path / "a.xlsx", {"a": [header, row]})
    assert study(transmitters=str(path)).transmitters[0].latitude == 49.17
    write_xlsx(path, {"a": [header, [*row[:-1], "=2+3"]]})  # a formula with no result stored
    with pytest.raises(InputError, match=r"power is '=2\+3'"):
        study(transmitters={"table": path, "defaults": {"power": "1 kW"}})


def test_repeated_cells_and_rows_of_an_ods(tmp_path):
    path = write_ods(tmp_path / "a.ods", {"a": [["lat", "lon"], [odfdo.Cell(7.5, repeated=2)]]})
    document = odfdo.Document(path)
    document.body.get_table(name="a").get_elements("table:table-row")[1].repeated = 3
    document.save(path)
    assert [(p.latitude, p.longitude) for p in receivers(str(path))] == [(7.5, 7.5)] * 3


def test_a_small_per_cent_stays_small_beside_a_cell_that_is_formatted(tmp_path):
    rows = [["name", "lat", "lon", "kHz", "input power (W)", "efficiency (%)", "share"]]
    path = write_xlsx(tmp_path / "a.xlsx", {"a": [*rows, ["A", 49, -123, 300, 100, 0.5, 0.25]]})
    book = openpyxl.load_workbook(path)
    book["a"]["G2"].number_format = "0.0%"
    book.save(path)
    (site,) = study(transmitters=str(path)).transmitters
    assert site.radiated_power(0, 3e5) == pytest.approx(0.5)


def test_a_stray_cell_in_the_far_corner_is_refused_before_it_takes_the_memory(tmp_path):
    book = openpyxl.load_workbook(write_xlsx(tmp_path / "a.xlsx", {"a": PROFILE}))
    book["a"]["XFD1000000"] = 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="spans more than the limit"):
        read_profile(tmp_path / "a.xlsx")
