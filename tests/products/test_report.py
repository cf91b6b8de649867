"""The report in a real browser."""

import re
import shutil
from contextlib import contextmanager

import numpy as np
import pytest
import xarray as xr
from playwright.sync_api import sync_playwright

from groundwave.products.report import payload
from tests.products.coastal_study import FORMULA, GEOD, SCRIPT, SHORE, cast_shadow, rows
from tests.workflow.in_process import run_rule

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
ROUNDING = 0.061  # dB: shown to 0.1, stored to 0.02
HOVERED_AT = "([x, y]) => Math.hypot(window.hovered?.clientX - x, window.hovered?.clientY - y) < 2"


@pytest.fixture(scope="module")
def browser():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if not found:
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=QUIET)


class Report:
    def __init__(self, page):
        self.page = page

    def settle(self):
        self.page.wait_for_selector('body[aria-busy="false"]')

    def choose(self, **choices):
        for name, value in choices.items():
            self.page.select_option(f"#{name}", label=value)
            self.settle()

    def view(self):
        return self.page.evaluate("[map.layout.xaxis.range, map.layout.yaxis.range]")

    def pixel(self, azimuth, km):
        self.page.locator("#map").scroll_into_view_if_needed()
        box = self.page.locator("#map .nsewdrag").bounding_box()
        (west, east), (south, north) = self.view()
        x, y = km * np.sin(np.radians(azimuth)), km * np.cos(np.radians(azimuth))
        return (
            box["x"] + box["width"] * (x - west) / (east - west),
            box["y"] + box["height"] * (north - y) / (north - south),
        )

    def hover(self, azimuth, km):
        before = self.page.inner_text("#pointer")
        pixel = self.pixel(azimuth, km)
        self.page.mouse.move(*pixel)
        # After a redraw the text can change once more for where the mouse was.
        self.page.wait_for_function(HOVERED_AT, arg=pixel)
        self.page.wait_for_function("before => pointer.textContent != before", arg=before)
        return self.page.inner_text("#pointer")

    def click(self, azimuth, km):
        """The distance (km) that the click chose, and the numbers that it shows."""
        self.hover(azimuth, km)
        self.page.wait_for_timeout(350)  # so that it cannot count as half of a double click
        self.page.mouse.click(*self.pixel(azimuth, km))
        self.page.wait_for_function("wanted => azimuth.value == wanted", arg=azimuth)
        self.settle()
        terms, texts = (
            self.page.locator(f"#point {tag}").all_inner_texts() for tag in ("dt", "dd")
        )
        return float(self.page.input_value("#distance")), dict(zip(terms, texts, strict=True))


@contextmanager
def opened(browser, study, width=1366):
    """Alone in a folder, offline, and with no error, dialog or request allowed."""
    with browser.new_context(viewport={"width": width, "height": 800}, offline=True) as context:
        page, trouble = context.new_page(), []
        address = (study.results / "report.html").as_uri()
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on("pageerror", trouble.append)
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url != address and trouble.append(request.url))
        page.goto(address)
        report = Report(page)
        report.settle()
        page.evaluate("() => { map.on('plotly_hover', ({event}) => window.hovered = event) }")
        yield report
        assert trouble == []


@pytest.fixture(scope="module")
def report(browser, study):
    with opened(browser, study) as report:
        yield report


def number(text):
    return float(text.split()[0])


def test_a_click_shows_the_numbers_and_curves_of_that_radial(report, study):
    radials, comparison = (
        xr.load_dataset(study.results / "shore" / name).sel(frequency=1e6, azimuth=310)
        for name in ("radials.nc", "comparison.nc")
    )
    report.choose(transmitter=SCRIPT, frequency="1 MHz")
    km, shown = report.click(310, 15)
    curves = report.page.evaluate("Object.fromEntries(radial.data.map(t => [t.name, t.y]))")
    assert km == pytest.approx(15, abs=0.21)
    for term, values, limit in (
        ("Field strength", radials.field_strength, ROUNDING),
        ("Basic loss", radials.basic_loss, ROUNDING),
        ("ASF", radials.asf, 0.0011),
        ("Elevation", radials.elevation, 0.51),
        ("Ground", radials.conductivity * 1e3, 1e-3),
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
        report.choose(transmitter=station, frequency="1 MHz", layer=layer)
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
    for layer in report.page.locator("#layer option").all_inner_texts():
        report.choose(layer=layer)
        assert report.page.evaluate(
            "map.data[0].z[160].every((z, i) => z === z || i < 9 || i > 310)"
        )


def test_the_map_zooms_and_pans_and_is_gridded_afresh(report):
    page = report.page
    page.click('#map [data-title="Zoom in"]')
    page.wait_for_function("map.data[0].x[0] > -11")
    page.mouse.move(*report.pixel(90, 5))
    page.mouse.down()
    page.mouse.move(*report.pixel(270, 3), steps=3)
    page.mouse.up()
    page.wait_for_function("map.data[0].x[0] > -3")
    report.settle()
    assert report.view()[0] == pytest.approx([-2.2, 18.2], abs=0.3)
    assert report.click(80, 12)[0] == pytest.approx(12, abs=0.21)
    page.click('#map [data-title="Autoscale"]')
    page.wait_for_function("map.data[0].x[0] < -19.8")
    report.settle()
    assert report.view()[0] == pytest.approx([-20.4, 20.4])


def test_tables_and_names_are_text_and_fit_a_phone(browser, study):
    with opened(browser, study, width=375) as report:
        page = report.page
        assert page.locator("#transmitter option").all_inner_texts() == [SCRIPT, FORMULA]
        assert page.locator("td b, td i, td script").count() == 0
        first = page.locator("#contours tbody tr").nth(7).locator("td").all_inner_texts()
        area = float(rows(study.results / "shore/contour_areas.csv")[7]["area_km2"])
        assert [cell.strip() for cell in (*first[:3], first[6])] == [
            SCRIPT,
            "1 MHz",
            "25 mV/m",
            f"{area:.1f}",
        ]
        assert "Runs past the range" in page.inner_text("#contours")
        assert "run past the range" in page.inner_text("#warnings")
        assert "<i>town</i>" in page.inner_text("#receivers")
        assert "sha256:" in page.inner_text("#inputs")
        assert f"latitude: {SHORE['latitude']}" in page.text_content("#inputs pre")
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        assert report.click(200, 10)[0] == pytest.approx(10, abs=0.41)


@pytest.mark.slow
def test_deep_shadow_thinning_and_a_failure_are_all_owned_up_to(
    browser, study, tmp_path, monkeypatch
):
    changed = study.copy(tmp_path / "copy")
    cast_shadow(changed)
    shutil.rmtree(changed.results / "delta")
    monkeypatch.setattr(payload, "_MOST_POINTS_WHOLE", 0)
    monkeypatch.setattr(payload, "_MOST_POINTS_THINNED", 2000)
    run_rule(changed, "write_report", warnings=[], failed={"delta": "no <u>terrain</u>"})
    radials = xr.load_dataset(changed.results / "shore/radials.nc").isel(frequency=0)
    with opened(browser, changed) as report:
        assert "delta failed and is left out: no <u>terrain</u>" in report.page.inner_text(
            ".failure"
        )
        assert "18 of the radials" in report.page.inner_text("#thinned")
        assert report.hover(130, 14).startswith("no value · Deep shadow")
        assert report.page.inner_text("#key").splitlines()[-1] == "Deep shadow"
        assert report.hover(45, 26) == "Outside the range"
        assert report.click(120, 12)[1]["Field strength"] == "no value"
        km, shown = report.click(300, 12)
        share = report.page.locator("#warnings tbody td").nth(2).inner_text()
    expected = radials.field_strength.sel(azimuth=300, distance=km * 1e3, method="nearest")
    assert number(shown["Field strength"]) == pytest.approx(float(expected), abs=ROUNDING)
    assert float(share) == pytest.approx(100 * 7 / 36 * (1 - (5.1 / 20) ** 2), abs=0.05)


@pytest.mark.parametrize("signals", [3, 100, 300])
@pytest.mark.parametrize("shape", [(360, 1001), (3600, 2001), (8, 100_001), (36_000, 101)])
def test_the_data_in_a_report_is_bounded_and_keeps_both_ends_of_a_radial(shape, signals):
    kept_radials, kept_distances = payload.thinning(*shape, signals)
    assert 250_000 < kept_radials.size * kept_distances.size * signals <= 1_200_000
    assert (kept_radials[0], kept_distances[0], kept_distances[-1]) == (0, 0, shape[1] - 1)


def test_it_opens_on_the_first_map_asked_for_with_a_scale_that_fits(browser, study, tmp_path):
    changed = study.copy(tmp_path / "study").change(products={"maps": ["secondary_delay", "asf"]})
    run_rule(changed, "write_report", warnings=[])
    delay = xr.load_dataset(study.results / "shore/radials.nc").secondary_delay[0]
    with opened(browser, changed) as report:
        assert report.page.input_value("#layer") == "secondary_delay"
        top, largest = report.page.evaluate(
            "[map.data[0].zmax, Math.max(...map.data[0].z.flat().filter(Number.isFinite))]"
        )
        assert largest == pytest.approx(float(delay.max()), rel=0.05)
        assert 0.85 * largest < top < 1.3 * largest
        assert "Burnaby" in report.page.locator("#map .annotation").all_text_contents()


def test_every_cell_of_every_table_is_in_view_on_a_phone(browser, study):
    with opened(browser, study, width=360) as report:
        edges = report.page.locator("td").evaluate_all(
            "cells => cells.map((cell) => cell.getBoundingClientRect().right)"
        )
        assert len(edges) > 100 and max(edges) <= 360
