"""A report in Chromium, by Playwright, and in Firefox, by its own WebDriver BiDi on loopback."""

import asyncio
import base64
import json
import re
import shutil
import subprocess
import unicodedata
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
from tornado.websocket import websocket_connect

from tests.workflow.study import started

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
SETTLED = 'body[aria-busy="false"]'


def program(*names):
    return next(filter(None, map(shutil.which, names)), None) or pytest.skip(f"needs {names[0]}")


class Report:
    def __init__(self, page):
        self.page = page

    def settle(self):
        self.page.wait_for_selector(SETTLED)

    def choose(self, **choices):
        for name, value in choices.items():
            self.page.select_option(f"#{name}", label=value)
            self.settle()

    def type(self, name, text):
        self.page.fill(f"#{name}", text)
        self.page.press(f"#{name}", "Enter")
        self.settle()

    def pixel(self, azimuth, km):
        self.page.locator("#map").scroll_into_view_if_needed()
        box, angle = self.page.locator("#map").bounding_box(), np.radians(azimuth)
        place = [km * np.sin(angle), km * np.cos(angle)]
        u, v = self.page.evaluate("([x, y]) => picture.toPixel(x, y)", place)
        return box["x"] + u, box["y"] + v

    def hover(self, azimuth, km):
        self.page.mouse.move(*self.pixel(azimuth, km))
        return self.page.inner_text("#pointer")

    def click(self, azimuth, km):
        """The distance (km) that the click chose, and the numbers that it shows."""
        self.page.mouse.click(*self.pixel(azimuth, km))
        self.settle()
        return float(self.page.input_value("#distance")), self.values()

    def values(self):
        terms, texts = (
            self.page.locator(f"#point > dl {tag}, #rest {tag}").all_text_contents()
            for tag in ("dt", "dd")
        )
        return dict(zip(terms, texts, strict=True))

    def offers(self):
        return self.page.locator("#matches button").all_inner_texts()

    def layers(self):
        return self.page.locator("#layer option").all_inner_texts()

    def extent(self):
        return self.page.evaluate("state.extent")

    def lettering(self, action):
        """All that is written on any canvas during an action."""
        self.page.evaluate("written.length = 0")
        action()
        self.settle()
        return self.page.evaluate("written")


_NOTE_LETTERING = """
window.written = [];
const { fillText } = CanvasRenderingContext2D.prototype;
CanvasRenderingContext2D.prototype.fillText = function (text, ...rest) {
  written.push(text);
  fillText.call(this, text, ...rest);
};
"""


@contextmanager
def opened(browser, study, width=1366, height=900, **options):
    """Offline, and with no error, dialog or request allowed."""
    size = {"width": width, "height": height}
    with browser.new_context(viewport=size, offline=True, **options) as context:
        page, trouble = context.new_page(), []
        address = (study.results / "report.html").as_uri()
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on("pageerror", trouble.append)
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda r: r.url.startswith(("file:", "data:")) or trouble.append(r.url))
        page.add_init_script(_NOTE_LETTERING)
        page.goto(address)
        report = Report(page)
        report.settle()
        yield report
        assert trouble == []


def in_firefox(study, folder, script, acts=()):
    """Return what an async script gives once the report is drawn, and then the report as PDF.

    Before it, each of `acts` is run, and must give the real keys, clicks or wheels to send.
    """

    async def drive(address):
        socket = await websocket_connect(f"{address}/session", max_message_size=1 << 28)

        async def ask(method, **params):
            await socket.write_message(json.dumps({"id": 1, "method": method, "params": params}))
            answer = json.loads(await socket.read_message())
            assert answer["type"] == "success", answer
            return answer["result"]

        async def evaluate(body):
            expression = f"(async () => {{ await queue; {body} }})().then(JSON.stringify)"
            found = await ask(
                "script.evaluate", expression=expression, target={"context": tab}, awaitPromise=True
            )
            assert found["type"] == "success", found
            return json.loads(found["result"]["value"])

        await ask("session.new", capabilities={})
        tab = (await ask("browsingContext.create", type="tab"))["context"]
        url = (study.results / "report.html").as_uri()
        await ask("browsingContext.navigate", context=tab, url=url, wait="complete")
        for act in acts:
            await ask("input.performActions", context=tab, actions=[await evaluate(act)])
        found = await evaluate(script)
        paper = await ask("browsingContext.print", context=tab)
        socket.close()
        return found, base64.b64decode(paper["data"])

    flags = "--headless", "--offline", "--profile", str(folder), "--remote-debugging-port", "0"
    with started([program("firefox", "firefox-esr"), *flags], stdout=subprocess.DEVNULL) as firefox:
        lines = (re.search(r"ws://127\.0\.0\.1:\d+", line) for line in firefox.stderr)
        address = next(filter(None, lines))[0]
        with ThreadPoolExecutor(1) as thread:  # Playwright keeps an event loop in this one
            return thread.submit(asyncio.run, drive(address)).result()


def on_paper(pdf):
    """The text of a PDF with its spaces taken out, and the width of each image in it."""
    text = subprocess.run([program("pdftotext"), "-raw", "-", "-"], input=pdf, capture_output=True)
    images = subprocess.run(["pdfimages", "-list", "-"], input=pdf, capture_output=True)
    listed = (line.split() for line in images.stdout.decode().splitlines()[2:])
    return "".join(unicodedata.normalize("NFKC", text.stdout.decode()).split()), [
        int(r[3]) for r in listed if r[2] == "image"
    ]
