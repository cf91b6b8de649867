"""A report with every kind of result: its layers, on paper, on a phone, and in Firefox."""

import json
from unicodedata import normalize

import pytest
import shapely
import xarray as xr

from groundwave.variables import VARIABLES
from tests.planning.shapes import write_shapes
from tests.planning.test_allocation import at
from tests.products.browsers import in_firefox, on_paper, opened
from tests.products.coastal_study import rows
from tests.workflow.study import Study

pytestmark = pytest.mark.slow
BOX = {"south": 45.9, "north": 46.1, "west": 2.9, "east": 3.2, "spacing": "1 km"}
MAP_WIDTHS = 500, 1520  # pixels: of its values, where the rest prints as lines, or of the whole


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    others = (at(azimuth, 60) | {"name": f"at {azimuth}"} for azimuth in (0, 120, 240))
    study = Study.new(
        folder,
        transmitters=[
            {"name": "home", "frequencies": "1100 kHz", "range": "30 km"} | at(0, 0),
            *(each | {"frequencies": "1110 kHz"} for each in others),
        ],
        radials={"count": 12},
        grid={"spacing": "500 m"},
        area=BOX,
        receivers={"name": "farm"} | at(45, 9),
        terrain="none",
        ground={"land": "typical", "bounds": True},
        noise={"bandwidth": "9 kHz"},
        skywave="fcc",
        radar={"cross_section": "30 dBsm", "integration": "1 s"},
        interference={"wanted": "home", "protection": {"0 kHz": 26, "10 kHz": 6}},
        positioning={"outages": True, "limit": "20 m", "minimum_snr": "-20 dB"},
        siting={"transmitter": "home", "candidates": BOX | {"spacing": "4 km"}, "level": "5 mV/m"}
        | {"serve": write_shapes(folder / "town.geojson", shapely.box(3, 46, 3.05, 46.04))},
        allocation={"station": "home", "method": "equivalent-distance", "radials": 8},
        scenarios={"louder": {"transmitters": {"home": {"power": "4 kW"}}}},
        products={
            "maps": False,
            "geotiff": False,
            "report": {"title": "<b>Home</b>", "author": "A & B", "date": "2026-05-01"}
            | {"distance_unit": "nautical miles"},
        },
    )
    study.run("--cores", "2")
    return study


def test_every_variable_is_a_layer_and_has_its_value_at_a_place(browser, whole):
    farm = xr.load_dataset(whole.results / "receivers.nc").isel(path=0)
    files = {"home": ("home/coverage.nc", "home/interference.nc"), "the area": ("area.nc",)}
    with opened(browser, whole) as report:
        for place, names in files.items():
            report.choose(place=place)
            report.type("find", "farm")
            shown = report.values()
            assert "6.0 dB" in shown["louder: change in field strength"]
            for stored in (xr.load_dataset(whole.results / name) for name in names):
                own = stored.isel(signal=0, frequency=0, missing_dims="ignore")
                for about in (v for v in VARIABLES.values() if v.name in own and v.title):
                    assert about.title in report.layers() or about.holds_flags
                    if about.holds_stations:
                        assert shown[about.title] == farm[about.name]
                    elif not about.holds_flags:
                        there = farm[about.name]
                        number = float(shown[about.title].replace("no value", "nan").split()[0])
                        assert number == pytest.approx(float(there), abs=0.061, nan_ok=True), about
        for place in report.page.locator("#place option").all_inner_texts():
            report.choose(place=place)
            for layer in report.layers():
                report.choose(layer=layer)
        report.choose(place="home")
        written = report.lettering(lambda: report.choose(layer="Protection margin by night"))
        assert {"farm", "0 dB"} <= set(written) and any("night limit" in each for each in written)
        report.click(0, 5)
        report.choose(place="the choice of site", layer="Power needed")
        best = float(rows(whole.results / "siting.csv")[0]["power_needed_kw"])
        watts, unit = report.values()["Power needed"].split()
        assert float(watts) == pytest.approx(1e3 * best, rel=0.05) and unit == "W"
        assert f"{1e3 * best:.3g} W" in report.page.inner_text("#siting")


def test_it_opens_with_the_answer_in_the_clients_words(browser, whole):
    contour = next(r for r in rows(whole.results / "home/contour_areas.csv") if r["farthest_km"])
    with opened(browser, whole) as report:
        assert report.page.inner_text("header").split("\n\n") == [
            "<b>Home</b>",
            "A & B · 2026-05-01",
        ]
        answer, text = report.page.inner_text("#answer"), report.page.inner_text("main")
    assert f"to {float(contour['farthest_km']) / 1.852:.3g} nmi" in answer
    for words in ("The best site for home", "limits home", "home at 1100 kHz", "within 20 m"):
        assert words in answer
    assert "1.1 MHz" not in text and "(km" not in text


def assert_all_is_printed(pdf, cells, maps):
    text, widths = on_paper(pdf)
    assert [cell for cell in cells if "".join(normalize("NFKC", cell).split()) not in text] == []
    assert sum(map(widths.count, MAP_WIDTHS)) + text.count("sinceitisallonecolour") == maps
    assert "bandwidth:9kHz" in text and "Zoomin" not in text and "Findatown" not in text
    assert "null" not in text and "withthechosenplace" in text


_CELLS = "[...document.querySelectorAll('th, td')].map((cell) => cell.textContent)"


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_every_column_and_map_reaches_the_paper(browser, whole, paper):
    with opened(browser, whole) as report:
        cells, titles = (
            report.page.evaluate(_CELLS),
            report.page.evaluate("printed.map((each) => titleOf(...each))"),
        )
        assert_all_is_printed(pdf := report.page.pdf(format=paper), cells + titles, len(titles))
        assert "Page1of" in on_paper(pdf)[0]
        report.page.set_viewport_size({"width": 688, "height": 900})  # A4 within its margins
        report.page.emulate_media(media="print")
        assert report.page.evaluate("document.documentElement.scrollWidth") == 688
    assert {"Free of interference (%)", "ASF (µs)", "Repeatable accuracy (m)"} <= set(
        map(str.strip, cells)
    )
    assert {"Field strength: at 240, 1110 kHz", "Protection margin: home, 1100 kHz"} <= set(titles)
    assert "Repeatable accuracy by night (2drms): the area" in titles


@pytest.mark.parametrize(("width", "height"), [(360, 740), (740, 360), (920, 700), (1280, 720)])
def test_nothing_is_cut_off_or_too_small(browser, whole, width, height):
    with opened(browser, whole, width, height) as report:
        page = report.page
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        scrolls = "all => all.filter((e) => /auto|scroll/.test(getComputedStyle(e).overflow))"
        assert page.locator("main *").evaluate_all(scrolls) == []
        assert page.locator("#map").bounding_box()["height"] <= height
        for button in page.locator("button:visible").all():
            assert (
                button.inner_text()
                and min(map(button.bounding_box().get, ("width", "height"))) >= 44
            )


def test_one_finger_scrolls_the_page_and_two_move_the_map(browser, whole):
    with opened(browser, whole, 375, 740, has_touch=True, is_mobile=True) as report:
        report.choose(place="home")
        page, start = report.page, report.extent()
        touches = page.context.new_cdp_session(page)

        def drag(*fingers):
            """Each finger goes from one pixel to another."""
            for step in range(11):
                points = [
                    {"x": a[0] + (b[0] - a[0]) * step / 10, "y": a[1] + (b[1] - a[1]) * step / 10}
                    for a, b in fingers
                ]
                kind = "touchMove" if step else "touchStart"
                touches.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
            touches.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
            report.settle()

        (x, y), top = report.pixel(0, 0), page.evaluate("scrollY")
        drag(((x - 40, y), (x - 80, y)), ((x + 40, y), (x + 80, y)))
        assert report.extent() == pytest.approx([0, 0, start[2] / 2], abs=0.2)
        drag(((x - 40, y), (x, y)), ((x + 40, y), (x + 80, y)))
        moved = report.extent()
        assert moved == pytest.approx([-40 / 175.5 * start[2] / 2, 0, start[2] / 2], abs=0.2)
        assert page.evaluate("[scrollY, visualViewport.scale]") == [top, 1]
        page.touchscreen.tap(x + 40, y - 100)
        page.wait_for_function("azimuth.value == 0 && distance.value < 6")
        drag(((x, y), (x, y - 150)))
        page.wait_for_function("top => scrollY > top + 80", arg=top)
        assert report.extent() == moved


_MIDDLE = """
    const middle = (id) => {{
      part(id).scrollIntoView({{ block: "center" }});
      const {{ x, y, width, height }} = part(id).getBoundingClientRect();
      return {{ x: Math.round(x + width / 2), y: Math.round(y + height / 2) }};
    }};
    await new Promise((done) => setTimeout(done, 400));
    (window.reaches ??= []).push(state.extent[2]);
    return {};
"""


def _click(target):
    moves = f"{{type: 'pointerMove', ...middle('{target}')}}, ...['Down', 'Up'].map(each => ({{type: 'pointer' + each, button: 0}}))"  # noqa: E501
    return _MIDDLE.format(f"{{type: 'pointer', id: 'mouse', actions: [{moves}]}}")


def _keys(text):
    keys = [{"type": kind, "value": key} for key in text for kind in ("keyDown", "keyUp")]
    return f"return {json.dumps({'type': 'key', 'id': 'keys', 'actions': keys})}"


def test_firefox_follows_real_keys_and_wheels_and_prints_the_same(browser, whole, tmp_path):
    turn = "{type: 'scroll', ...middle('map'), deltaX: 0, deltaY: -120}"
    wheel = _MIDDLE.format(f"{{type: 'wheel', id: 'wheel', actions: [{turn}]}}")
    home = """
        part("place").value = SHARED.views.findIndex((each) => each.label == "home");
        part("place").dispatchEvent(new Event("change"));
        await queue;
    """
    acts = [home + wheel, _click("map"), wheel, _click("find"), _keys("farm\ue007")]
    script = f"""
        const texts = (tag) => [...part("point").querySelectorAll(`:scope > dl ${{tag}}, #rest ${{tag}}`)];
        const [terms, values] = ["dt", "dd"].map((tag) => texts(tag).map((e) => e.textContent));
        return [terms, values, {_CELLS}, printed.length, part("radial").data.length, reaches];
    """  # noqa: E501
    (terms, texts, cells, maps, curves, reaches), pdf = in_firefox(whole, tmp_path, script, acts)
    assert reaches[0] == reaches[1] == reaches[2] > reaches[3]
    with opened(browser, whole) as report:
        report.choose(place="home")
        report.type("find", "farm")
        assert dict(zip(terms, texts, strict=True)) == report.values() and curves > 3
    assert_all_is_printed(pdf, cells, maps + 1)  # the radar's map is printed as it is on screen
