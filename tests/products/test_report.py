"""The report's map, numbers and profile, in a real browser."""

import re
from itertools import pairwise

import numpy as np
import pytest
import xarray as xr
from PIL import Image

from tests.products.browsers import opened
from tests.products.coastal_study import FORMULA, GEOD, SCRIPT, SHORE, rows
from tests.workflow.in_process import redo_step

ROUNDING = 0.061  # dB: shown to 0.1, stored to 0.02


@pytest.fixture(scope="module")
def report(browser, study):
    with opened(browser, study) as report:
        yield report


def number(text):
    return float(text.split()[0].replace(",", ""))


def test_a_click_shows_the_numbers_and_curves_of_that_radial(report, study):
    radials, comparison = (
        xr.load_dataset(study.results / "shore" / name).sel(frequency=1e6, azimuth=310)
        for name in ("radials.nc", "comparison.nc")
    )
    report.choose(place=SCRIPT, signal="1 MHz", layer="Field strength")
    km, shown = report.click(310, 15)
    curves = report.page.evaluate("Object.fromEntries(radial.data.map(t => [t.name, t.y]))")
    assert km == pytest.approx(15, abs=0.21)
    for term, values, limit in (
        ("Field strength", radials.field_strength, ROUNDING),
        ("Basic transmission loss", radials.basic_loss, ROUNDING),
        ("Additional secondary factor", radials.asf, 0.0011),
        ("Elevation", radials.elevation, 0.51),
        ("Ground's conductivity", radials.conductivity * 1e3, 1e-3),
        ("Millington", comparison.millington, ROUNDING),
        ("Smooth earth", comparison.smooth_earth, ROUNDING),
    ):
        expected = float(values.sel(distance=km * 1e3, method="nearest"))
        assert number(shown[term]) == pytest.approx(expected, abs=limit), term
    for name, values in (
        ("Over the terrain", radials.field_strength),
        ("Millington", comparison.millington),
        ("Smooth earth, medium dry (1 mS/m, ε 15)", comparison.smooth_earth),
    ):
        np.testing.assert_allclose(curves[name][1:], values[1:], atol=0.012)
    np.testing.assert_allclose(curves["Elevation"], radials.elevation, atol=0.51)


def test_the_pointer_gives_the_position_and_the_chosen_layer(report, study):
    for station, folder, layer, variable, azimuth, limit in (
        (SCRIPT, "shore", "Field strength", "field_strength", 133, 0.1),
        (FORMULA, "delta", "Basic transmission loss", "basic_loss", 47, 0.1),
        (FORMULA, "delta", "Additional secondary factor", "asf", 95, 0.003),
    ):
        report.choose(place=station, signal="1 MHz", layer=layer)
        text = report.hover(azimuth, 9)
        north, west = map(float, re.search(r"([\d.]+)°N ([\d.]+)°W", text).groups())
        coverage = xr.load_dataset(study.results / folder / "coverage.nc").sel(frequency=1e6)
        site = coverage.transmitter_longitude, coverage.transmitter_latitude
        bearing, _, metres = GEOD.inv(*site, -west, north)
        shown = re.search(r"([\d.]+) km at ([\d.]+)°", text).groups()
        assert (bearing, metres / 1e3) == pytest.approx((azimuth, 9), abs=1)
        assert bearing == pytest.approx(float(shown[1]), abs=0.1)
        assert metres / 1e3 == pytest.approx(float(shown[0]), abs=0.012)
        expected = coverage[variable].interp(latitude=north, longitude=-west)
        assert number(text) == pytest.approx(float(expected), abs=limit)
    for layer in report.layers():
        assert f"{layer}: {FORMULA}" in "".join(
            report.lettering(lambda x=layer: report.choose(layer=x))
        )
        assert "no value" not in report.hover(95, 9)


def test_the_map_zooms_and_pans(report):
    page = report.page
    report.choose(place=SCRIPT)
    page.click("text=Zoom in")
    page.mouse.move(*report.pixel(90, 5))
    page.mouse.down()
    page.mouse.move(*report.pixel(270, 3), steps=3)
    page.mouse.up()
    report.settle()
    assert report.extent() == pytest.approx([8, 0, 10.2], abs=0.1)
    assert report.click(80, 12)[0] == pytest.approx(12, abs=0.21)
    page.click("#whole")
    report.settle()
    assert report.extent() == pytest.approx([0, 0, 20.4], abs=1e-3)


def test_the_line_over_the_map_follows_every_change(report):
    report.choose(place=SCRIPT, signal="300 kHz", layer="Field strength")
    report.click(40, 12)
    report.page.mouse.move(0, 0)
    seen = set()
    for change in ({}, {"signal": "1 MHz"}, {"layer": "Attenuation"}, {"place": FORMULA}):
        report.choose(**change)
        seen.add(line := report.page.inner_text("#pointer").split(" · ")[0])
        assert line == report.values()[report.page.inner_text("#layer option:checked")]
    assert len(seen) == 4


def test_back_finds_the_page_as_it_was_left(browser, study):
    with opened(browser, study) as report:
        report.choose(place=FORMULA, layer="Attenuation")
        before = report.click(50, 10)[1]
        report.page.goto((study.results / "shore/pattern.png").as_uri())
        report.page.go_back()
        report.settle()
        assert report.page.inner_text("#place option:checked") == FORMULA
        assert report.page.get_attribute("#map", "aria-label") == f"Attenuation: {FORMULA}, 1 MHz"
        assert report.values() == before


def test_a_distance_beyond_the_range_is_said_and_arrows_step_between_radials(report):
    report.choose(place=SCRIPT, layer="Field strength")
    report.type("distance", "100")
    assert "100 km away, and the study ends at 20 km" in report.page.inner_text("#point")
    assert report.page.input_value("#distance") == "100" and not report.values()
    report.type("distance", "10")
    report.type("azimuth", "350")
    steps = (
        ("azimuth", "Up", "0"),
        ("azimuth", "Up", "10"),
        ("map", "Left", "0"),
        ("azimuth", "Down", "350"),
    )
    for where, key, azimuth in steps:
        report.page.press(f"#{where}", f"Arrow{key}")
        report.settle()
        assert report.page.input_value("#azimuth") == azimuth


def test_the_box_finds_a_town_a_receiver_or_a_position(report, study):
    report.choose(place=SCRIPT, signal="1 MHz")
    row = next(
        r
        for r in rows(study.results / "receivers.csv")
        if r["receiver"] == "strait" and r["frequency_hz"] == "1000000"
    )
    report.type("find", "STRAIT")
    field, millivolts = re.findall(r"[\d.]+", report.values()["Field strength"])
    assert float(field) == pytest.approx(float(row["field_strength_dbuv_per_m"]), abs=0.15)
    assert float(millivolts) == pytest.approx(10 ** (float(field) / 20 - 3), rel=0.015)
    for typed in (
        "49.25, -123.1",
        "49°15'N 123°6'W",
        "123.1w 49.25n",
        "N49 15 W123 06",
        "49.25 -123.1",
    ):
        report.type("find", typed)
        assert "49.2500°N 123.1000°W" in report.page.inner_text("#point h3"), typed
    report.type("find", "burna")
    report.page.click("#matches button >> nth=0")
    report.settle()
    assert report.page.inner_text("#point h3").startswith("Burnaby, 49.2")
    report.type("find", "49.02N 122.9W")  # only the other station reaches it
    assert report.page.inner_text("#place option:checked") != SCRIPT and report.values()
    for typed in ("Atlantis", "49 70 N 123 W", "49N 123N", "95, 10"):
        report.type("find", typed)
        assert typed in report.page.inner_text("#unfound")
    report.type("find", "")


def test_the_profile_follows_the_layer_and_keeps_its_zoom(report, study):
    page = report.page
    report.choose(place=SCRIPT, signal="1 MHz", layer="Field strength")
    report.type("azimuth", "100")
    wanted = "1000000", "100", "25"
    table = rows(study.results / "shore/contour_distances.csv")
    (row,) = (
        r for r in table if (r["frequency_hz"], r["azimuth_deg"], r["level_mv_per_m"]) == wanted
    )
    stated = re.search(r"25 mV/m to ([\d.]+) km", page.inner_text("#reach"))[1]
    assert float(stated) == pytest.approx(float(row["distance_km"]), rel=0.005)
    assert "25 mV/m" in page.locator("#radial .annotation").all_text_contents()
    titles = [page.locator(f"#radial .g-y{n}title").bounding_box() for n in ("", 2, 3)]
    assert all(a["y"] + a["height"] < b["y"] for a, b in pairwise(titles))
    report.choose(layer="Additional secondary factor")
    asf = xr.load_dataset(study.results / "shore/radials.nc").asf.sel(frequency=1e6, azimuth=100)
    curve = page.evaluate(
        "radial.data.find((each) => each.name == 'Additional secondary factor').y"
    )
    np.testing.assert_allclose(curve[1:], asf[1:], atol=6e-4)
    page.locator("#radial").scroll_into_view_if_needed()
    box = page.locator("#radial .nsewdrag").first.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 4, box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 50, steps=4)
    page.mouse.up()
    page.wait_for_function("radial.layout.xaxis.range[0] > 4")
    report.click(200, 7)
    assert page.evaluate("radial.layout.xaxis.range") == pytest.approx([5, 10], abs=0.2)


def test_a_saved_picture_has_its_title_and_its_key(report):
    report.choose(place=FORMULA, layer="Field strength")
    with report.page.expect_download() as saving:
        written = report.lettering(lambda: report.page.click("#save"))
    assert {f"Field strength: {FORMULA}, 1 MHz", "25 mV/m", "Transmitter", "100"} <= set(written)
    assert saving.value.suggested_filename == "Field_strength_1_1_1_MHz.png"
    assert Image.open(saving.value.path()).width == 1520


def test_users_names_stay_text(report, study):
    page = report.page
    assert page.locator("#place option").all_inner_texts() == [SCRIPT, FORMULA, "the network"]
    assert page.locator("main :is(td, p, h3) :is(i, script), td b, h1 *").count() == 0
    first = page.locator("#contours tbody tr").nth(7).locator("td").all_inner_texts()
    area = float(rows(study.results / "shore/contour_areas.csv")[7]["area_km2"])
    assert [cell.strip() for cell in (*first[:3], first[6])] == [
        SCRIPT,
        "1 MHz",
        "25 mV/m",
        f"{area:.1f}",
    ]
    assert "<i>town</i>" in page.inner_text("#receivers") and SCRIPT in page.text_content("#answer")
    assert "sha256:" in page.inner_text("#inputs")
    assert f"latitude: {SHORE['latitude']}" in page.text_content("#inputs pre")


def test_the_client_gets_the_caveats_and_the_operators_advice_stays_out(report, study):
    assert "run past the range" in report.page.inner_text("#caveats")
    assert "raise radials.range" in " ".join(study.summary()["warnings"])
    assert "raise radials.range" not in report.page.content()


def test_a_place_can_be_typed_into_the_find_box(report):
    report.choose(place=SCRIPT)
    report.page.click("#find")
    report.page.keyboard.press("Control+A")
    report.page.keyboard.type("straitt")
    report.page.keyboard.press("Backspace")
    assert report.page.input_value("#find") == "strait"
    report.page.keyboard.press("Enter")
    assert float(report.page.input_value("#azimuth")) == pytest.approx(250, abs=0.1)
    assert float(report.page.input_value("#distance")) == pytest.approx(18, abs=0.1)


def test_it_opens_on_the_first_map_asked_for_with_a_scale_that_fits(browser, study, tmp_path):
    changed = study.copy(tmp_path / "study").change(products={"maps": ["secondary_delay", "asf"]})
    redo_step(changed, "write_report", failed=[])
    delay = xr.load_dataset(study.results / "shore/radials.nc").secondary_delay[0]
    with opened(browser, changed) as report:
        assert report.page.input_value("#layer") == "secondary_delay"
        assert 0.8 < report.page.evaluate("picture.layer.high") / float(delay.max()) < 1.3
        assert "Burnaby" in report.page.evaluate("written")
