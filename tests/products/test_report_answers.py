"""The report answers for the place that was meant, with the value that its file has."""

import re
import subprocess

import numpy as np
import pytest
import shapely
import xarray as xr

from groundwave.errors import InputError
from groundwave.readers.coordinates import parse_position
from groundwave.readers.numbers import parse_number
from tests.planning.shapes import write_shapes
from tests.planning.test_allocation import at
from tests.products.browsers import on_paper, opened, program
from tests.products.coastal_study import rows
from tests.workflow.study import Study

pytestmark = pytest.mark.slow
QUICK = {"maps": False, "geotiff": False}
SMOOTH = {"terrain": "none", "ground": {"land": "typical"}, "radials": {"count": 36}}


def ran(folder, **settings):
    study = Study.new(folder, **SMOOTH | settings)
    study.run("--cores", "2")
    return study


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    """A station that has a town's name, and a far interferer that counts only by its sky wave."""
    folder = tmp_path_factory.mktemp("station")
    fence = write_shapes(folder / "fence.geojson", shapely.box(-123, 49.1, -122.8, 49.2))
    delta = {"name": "delta", "latitude": 49.14, "longitude": -122.88, "range": "60 km"}
    others = ("island", 48.45, -123.4, "250 W"), ("valley", 39.8, -122.2, "50 kW")
    keys = "name", "latitude", "longitude", "power"
    sites = [delta, *(dict(zip(keys, each, strict=True)) for each in others)]
    return ran(
        folder,
        transmitters=[each | {"frequencies": "1100 kHz"} for each in sites],
        receivers=[{"name": "St John’s (far)", "latitude": 49.17, "longitude": -123.94}],
        skywave="fcc",
        interference={"wanted": "delta", "protection": {"0 kHz": 26}}
        | {"ground_waves_within": "200 km"},
        products=QUICK | {"style": {"overlays": {"path": fence, "label": "<Licence>"}}},
    )


@pytest.fixture(scope="module")
def report(browser, station):
    with opened(browser, station) as report:
        yield report


def number(text):
    return float(text.split()[0])


def test_it_opens_on_the_night_margin_fitted_to_the_service_with_its_key_in_words(browser, station):
    margin = xr.load_dataset(station.results / "delta/interference.nc").protection_margin_night[0]
    clear = margin.latitude[(margin >= 0).any("longitude")]
    with opened(browser, station) as report:
        written = " ".join(report.page.evaluate("written"))
        assert report.page.input_value("#layer") == "protection_margin_night"
        reach = 111.2 * float(abs(clear - 49.14).max())
        assert reach < report.extent()[2] < 2.5 * reach < 60
        widths = report.page.evaluate("picture.lines.map(({ width }) => width ?? 1.8)")
        assert widths[0] > max(widths[1:])
        with_service = report.lettering(lambda: report.page.click("text=Service contours"))
    for words in ("interfered by night", "clear by night", "National border", "Water", "<Licence>"):
        assert words in written
    assert "49.1°N" in written and "122.9°W" in written and " N " in written
    assert "25 mV/m" in with_service and "25 mV/m" not in written


def test_a_name_in_doubt_is_offered_and_the_place_found_is_named(report):
    before = report.page.inner_text("#point h3")
    report.type("find", "Delta")
    assert [each.split(",")[1].split()[0] for each in report.offers()[:2]] == [
        "transmitter",
        "town",
    ]
    assert report.page.inner_text("#point h3") == before
    report.page.keyboard.press("Tab")
    report.page.keyboard.press("Tab")
    report.page.keyboard.press("Enter")
    report.settle()
    assert report.page.inner_text("#found").startswith("Delta, town of") and not report.offers()
    report.type("find", "Victoria")  # the city is off the map, and a suburb's name starts so too
    assert re.match(r"Victoria, town of .*, 48\.4", report.page.inner_text("#found"))
    report.type("find", "Abbots")
    assert report.offers()[0].startswith("Abbotsford") and "48.4" in report.page.inner_text(
        "#found"
    )


def test_a_receiver_beyond_the_range_shows_its_own_values(report, station):
    row = rows(station.results / "receivers.csv")[0]
    report.type("find", "saint john's far")
    shown = report.values()
    assert float(row["distance_km"]) > 60 and "the map ends at 60 km" in report.page.inner_text(
        "#point"
    )
    for title, column in (
        ("Field strength", "field_strength_dbuv_per_m"),
        ("Protection margin by night", "protection_margin_night_db"),
    ):
        assert number(shown[title]) == pytest.approx(float(row[column]), abs=0.061)
    assert "island, 1100 kHz" in report.page.text_content("#others")


POSITIONS = (
    *("55,5N 3,5W", "55,5 -3,5", "55,5; -3,5", "(55.5, -3.5)", "55.5,−3.5", "N55 30 W3 30"),
    *("55°30’15”N 3°30’15”W", "55-30-15N 003-30-15W", "553015N 0033015W", "55N3015, 003W3015"),
    *("55d30m15sN 3d30m15sW", "5530.25N, 00330.25W", "55:30:15, -3:30:15", "33d51m35S, 151.2"),
    *("55º30′15″N, 3º30′15″W", "55.5 north, 3.5 west", "55 61 N, 3 W", "-55.5N, 3W", "95, 3"),
    *("55.5 30 N, 3 W", "55.5N", "33D51M35S, 151E", "12N, 12320W"),
)
NUMBERS = "12,5", "12.5", "1,500", "1,500.5", "1.500,5", "1 500", "0,125", "12x", ",5", "1,2,3", ""


def or_none(parse, text):
    try:
        return pytest.approx(parse(text), abs=1e-9)
    except InputError:
        return None


def test_the_boxes_read_what_the_tables_read(report):
    for text in POSITIONS:
        found = report.page.evaluate("positionIn", text)
        assert (found and tuple(found)) == or_none(parse_position, text), text
    for text in NUMBERS:
        found = report.page.evaluate("(text) => numberIn(text, 'km') || null", text)
        assert found == or_none(parse_number, text), text
    report.type("distance", "12,5")
    assert float(report.page.input_value("#distance")) == pytest.approx(12.5, abs=0.06)
    report.type("distance", "1,500")
    assert "“1,500” is not clear" in report.page.inner_text("#unfound")


def read_at(report, cell):
    report.type("find", f"{float(cell.latitude):.6f}, {float(cell.longitude):.6f}")
    return report.values()


def test_a_margin_is_its_cells_even_beside_the_threshold(report, station):
    margin = xr.load_dataset(station.results / "delta/interference.nc").protection_margin[0]
    cells = margin.stack(cell=("latitude", "longitude")).dropna("cell")
    for cell in cells[np.argsort(abs(cells.values))[:200:25]]:
        text = read_at(report, cell)["Protection margin"]
        assert number(text) == pytest.approx(float(cell), abs=0.061)
        assert text.endswith("clear by day" if cell >= 0 else "interfered by day")


def test_the_wheel_scrolls_until_a_click_and_zooming_keeps_the_place(browser, station):
    with opened(browser, station) as report:
        page, start = report.page, report.extent()
        page.mouse.move(*report.pixel(0, 0))
        top = page.evaluate("scrollY")
        page.mouse.wheel(0, 60)
        page.wait_for_function("top => scrollY >= top + 60", arg=top)
        assert report.extent() == start
        report.click(0, 2)
        page.mouse.wheel(0, -400)
        page.wait_for_function("reach => state.extent[2] < 0.6 * reach", arg=start[2])
        report.type("find", "Abbotsford")
        for _ in range(5):
            page.click("#zoom-in")
            report.settle()
        assert page.evaluate("picture.holds(...picture.toPixel(...onPlane(...state.point)))")
        assert report.extent()[2] < 2 and page.inner_text("#found").startswith("Abbotsford")


def test_a_phone_has_the_leading_values_just_under_the_map(browser, station):
    with opened(browser, station, 390, 844, has_touch=True, is_mobile=True) as report:
        report.page.touchscreen.tap(*report.pixel(90, 3))
        report.page.wait_for_function("azimuth.value == 90")
        canvas, lead = (report.page.locator(each).bounding_box() for each in ("#map", ".lead"))
        assert lead["y"] + lead["height"] - canvas["y"] < 844
        assert report.page.locator(".lead dd").count() <= 5


def test_the_inputs_list_every_station_and_the_two_night_areas_have_a_reason(report):
    valley = report.page.locator("#inputs tr", has_text="valley").first.inner_text()
    assert "50 kW" in valley and "Its sky wave alone" in valley
    answer = report.page.inner_text("#answer")
    assert "on the best bearing" in answer and "The two night figures differ" in answer


def test_paper_has_the_place_its_radial_and_the_distances_by_bearing(browser, station):
    table = rows(station.results / "delta/contour_distances.csv")
    east = "".join(
        f"{float(row['distance_km']):.2f}" if row["distance_km"] else "pastrange"
        for row in table
        if row["azimuth_deg"] == "90"
    )
    with opened(browser, station) as report:
        report.type("find", "Burnaby")
        pdf = report.page.pdf(format="A4", landscape=True)
    text = on_paper(pdf)[0]
    assert f"90{east}" in text and "Burnaby,49.2" in text and "Height,m" in text
    listed = subprocess.run([program("pdfimages"), "-list", "-"], input=pdf, capture_output=True)
    # A picture that a page's end cuts is listed on both pages.
    maps = [row.split() for row in listed.stdout.decode().splitlines() if " image " in row]
    pages = {(row[10], row[0]) for row in maps if int(row[3]) >= 500}
    assert len(pages) == len({picture for picture, _ in pages}) > 2


def test_a_network_opens_on_its_gaps_and_names_the_files_best_server(browser, tmp_path):
    beacons = [at(azimuth, 40) | {"name": f"at {azimuth}"} for azimuth in (0, 120, 240)]
    study = ran(
        tmp_path,
        transmitters=[each | {"frequencies": "1 MHz", "range": "80 km"} for each in beacons],
        products=QUICK | {"network": {"threshold": "2 mV/m"}},
    )
    network = xr.load_dataset(study.results / "network.nc")
    assert network.best_server.size > 250_000
    cells = network.stack(cell=("latitude", "longitude")).dropna("cell", subset=["best_server"])
    serves = cells.best_field_strength >= 20 * np.log10(2000)
    edges = np.flatnonzero(np.diff(cells.best_server.where(serves, -1)))
    with opened(browser, study) as report:
        assert report.page.input_value("#layer") == "best_server"
        assert "A station serves at 2 mV/m" in report.page.evaluate("written")
        for index in edges[:: edges.size // 6, np.newaxis] + [0, 1]:
            for each in index:
                cell = cells.isel(cell=each)
                name = network.transmitter_name[int(cell.best_server)].item()
                expected = name if serves[each] else "no value (none gives 2 mV/m)"
                assert read_at(report, cell)["Best server"] == expected
        assert read_at(report, network.isel(latitude=0, longitude=0))["Best server"].startswith(
            "no"
        )


def test_an_allocation_opens_on_the_overlap_that_limits_it(browser, tmp_path):
    sites = [{"name": "new"} | at(0, 0), {"name": "old"} | at(90, 70)]
    study = ran(
        tmp_path,
        transmitters=[sites[0] | {"frequencies": "1 MHz"}, sites[1] | {"frequencies": "1010 kHz"}],
        radials=None,
        allocation={"station": "new", "method": "equivalent-distance"},
        products=QUICK,
    )
    assert float(rows(study.results / "allocation.csv")[0]["overlap_km2"]) > 0
    with opened(browser, study) as report:
        assert report.values()["Overlap by day"].startswith("Overlap: new, 0.")
        assert any("which sets the limit" in each for each in report.page.evaluate("written"))
        report.page.mouse.click(*report.pixel(270, 60))
        report.settle()
        text = report.values()["Overlap by day"]
        assert text.startswith("No overlap") and "Within new" in text and "old" not in text
