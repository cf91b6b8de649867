"""The map sheet: a layer over relief and coast, with its contours, key, scale and titles."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from groundwave.config.transmitters import Transmitter
from groundwave.products.maps import image as map_image
from groundwave.products.maps.canvas import Backdrop, Canvas
from groundwave.products.maps.image import SIDE, Mask
from groundwave.products.maps.lines import Line, coastline, graticule, isolines, label_spots
from groundwave.products.maps.page import Page
from groundwave.products.scales import Scale, round_up
from groundwave.readers.units import format_length

WIDTH, HEIGHT = 1250, 1130
LEFT, BOTTOM = 100, 120
_CORNER = np.array([LEFT, BOTTOM])
_KEY_LEFT = LEFT + SIDE + 30
_SWATCH = 26
_MOST_SITES_NAMED = 30
_NAME_DROP = 23  # of a site's name below its mark
_CREDIT_LINE = 17
_GREY = "#555555"


@dataclass(frozen=True)
class Classes:
    """The key of a layer whose values count from 0: a colour for each, and a name for some."""

    title: str
    colors: NDArray[np.uint8]
    names: Sequence[str]


@dataclass(frozen=True)
class Layer:
    """Values on a canvas's cells, NaN where there are none."""

    values: NDArray[np.floating]
    key: Scale | Classes
    title: str
    subtitle: str
    contours: Mapping[str, float] = field(default_factory=dict)  # by label
    contoured: NDArray[np.floating] | None = None  # what they are contours of, if not `values`
    shadow: Mask | None = None
    doubtful: Mask | None = None
    doubt: str = "Tolerance not met"
    blank: str = "Outside the range"
    sites: Sequence[int] | None = None  # the indices of those to mark, if not all


class MapSheet:
    """One area. What its maps share is worked out once."""

    def __init__(self, canvas: Canvas, backdrop: Backdrop, sites: Sequence[Transmitter]) -> None:
        elevation, water = canvas.backdrop(backdrop)
        self.canvas = canvas
        self._credits = backdrop.credits
        self._ground = map_image.ground(water)
        self._relief = map_image.enlarge(
            map_image.shaded_relief(elevation, 2 * canvas.radius / canvas.size)
        )
        self._coast = coastline(water)
        self._graticule = list(graticule(canvas))
        self._names = [site.name for site in sites]
        metres = np.array([canvas.project(site.latitude, site.longitude) for site in sites])
        self._sites = (metres / canvas.radius + 1) * SIDE / 2

    def save(self, layer: Layer, path: Path) -> None:
        page = Page(WIDTH, HEIGHT, _CREDIT_LINE * len(self._credits))
        page.picture(LEFT, BOTTOM, self._pixels(layer))
        self._draw_graticule(page)
        page.lines([line + _CORNER for line in self._coast], 0.55)
        if isinstance(layer.key, Scale) and layer.key.diverges:
            # Its middle is as pale as the land beyond the range.
            edge = coastline(np.isfinite(layer.values).astype(np.float32))
            page.lines([line + _CORNER for line in edge], 0.6, _GREY, linestyle="--")
        self._draw_contours(page, layer)
        self._draw_sites(page, layer.sites or range(len(self._names)))
        page.frame(LEFT, BOTTOM, SIDE, SIDE)
        page.text(LEFT, HEIGHT - 42, shortened(layer.title, 72), 12.5, weight="bold")
        page.text(LEFT, HEIGHT - 80, shortened(layer.subtitle, 120), 8.5, color=_GREY)
        if isinstance(layer.key, Scale):
            draw_colour_bar(page, layer.key, _KEY_LEFT, BOTTOM + SIDE, 620)
        else:
            _draw_classes(page, layer.key)
        _draw_legend(page, layer)
        _draw_scale_bar(page, self.canvas.radius)
        for line, credit in enumerate(self._credits):
            page.text(LEFT, 14 - _CREDIT_LINE * line, credit, 5.5, color=_GREY)
        page.save(path)

    def _pixels(self, layer: Layer) -> NDArray[np.uint8]:
        values = map_image.enlarge(layer.values, smooth=False)
        if isinstance(layer.key, Scale):
            smooth = map_image.enlarge(layer.values)
            colours = layer.key.paint(np.where(np.isnan(smooth), values, smooth))
        else:
            colours = layer.key.colors.take(np.nan_to_num(values).astype(int), axis=0, mode="clip")
        shadow, doubtful = (
            np.zeros((SIDE, SIDE), bool) if mask is None else map_image.enlarge(mask, False) > 0
            for mask in (layer.shadow, layer.doubtful)
        )
        known = np.isfinite(values)
        return map_image.compose(self._ground, colours, known, self._relief, shadow, doubtful)

    def _draw_graticule(self, page: Page) -> None:
        every = [line + _CORNER for *_, lines in self._graticule for line in lines]
        page.lines(every, 0.4, alpha=0.25)
        for name, parallel, lines in self._graticule:
            for x, y in (end for line in lines for end in line[[0, -1]]):
                if parallel and x < 0.5:
                    page.text(LEFT - 8, BOTTOM + y, name, 7.5, ha="right")
                elif not parallel and y < 0.5:
                    page.text(LEFT + x, BOTTOM - 18, name, 7.5, ha="center")

    def _draw_contours(self, page: Page, layer: Layer) -> None:
        if not layer.contours:
            return
        values = layer.values if layer.contoured is None else layer.contoured
        traced = isolines(values, list(layer.contours.values()))
        page.lines([line + _CORNER for lines in traced for line in lines], 0.75, "white")
        box = {"boxstyle": "round,pad=0.2", "fc": "white", "ec": "none", "alpha": 0.85}
        taken: list[Line] = [*self._sites, *(self._sites - (0, _NAME_DROP))]
        # The shortest contours have the least choice, so they choose first.
        by_length = sorted(
            zip(layer.contours, traced, strict=True), key=lambda pair: sum(map(len, pair[1]))
        )
        for label, lines in by_length:
            for x, y in label_spots(lines, taken, self.canvas.size):
                page.text(LEFT + x, BOTTOM + y, label, 7, ha="center", bbox=box)

    def _draw_sites(self, page: Page, indices: Sequence[int]) -> None:
        few, points = len(indices) <= _MOST_SITES_NAMED, self._sites[list(indices)] + _CORNER
        page.sites(points, 8 if few else 5)
        if few and len(self._names) > 1:
            box = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.75}
            for index, (x, y) in zip(indices, points, strict=True):
                name = shortened(self._names[index], 24)
                page.text(x, y - _NAME_DROP, name, 7, ha="center", bbox=box)


def shortened(text: str, length: int) -> str:
    """Return text on one line, with the middle left out if it is too long."""
    text = " ".join(text.split())
    return text if len(text) <= length else f"{text[: length // 3]}…{text[-2 * length // 3 + 2 :]}"


def number_label(value: float) -> str:
    return f"{round(value, 9) + 0.0:.4g}".replace("-", "−") if abs(value) < 1e4 else f"{value:.0f}"


def draw_colour_bar(page: Page, scale: Scale, left: int, top: int, room: int) -> None:
    """Draw a colour bar under its unit, no taller than `room`."""
    band = room // len(scale.colors)
    height = band * len(scale.colors)
    bottom = top - 36 - height
    page.text(left, top - 12, scale.unit, 8, weight="bold")
    page.picture(left, bottom, scale.colors[:, None].repeat(band, 0).repeat(_SWATCH, 1))
    page.frame(left, bottom, _SWATCH, height)
    right = left + _SWATCH
    ticks = list(enumerate(scale.edges, 1))[::2]
    page.lines([[(right, bottom + i * band), (right + 6, bottom + i * band)] for i, _ in ticks])
    for index, value in ticks:
        page.text(right + 11, bottom + index * band, number_label(value))


def _draw_classes(page: Page, classes: Classes) -> None:
    page.text(_KEY_LEFT, BOTTOM + SIDE - 12, classes.title, 9, weight="bold")
    for row, (name, colour) in enumerate(zip(classes.names, classes.colors, strict=False)):
        y = BOTTOM + SIDE - 64 - 31 * row
        _draw_swatch(page, y, np.full((_SWATCH, _SWATCH, 3), colour), shortened(name, 18))


def _draw_legend(page: Page, layer: Layer) -> None:
    def swatch(colour: tuple[int, int, int]) -> NDArray[np.uint8]:
        return np.full((_SWATCH, _SWATCH, 3), colour, dtype=np.uint8)

    blank, shadow, doubtful = (
        swatch(map_image.LAND),
        swatch(map_image.SHADOW),
        swatch((70, 130, 140)),
    )
    blank[:, _SWATCH // 2 :] = map_image.WATER
    shadow[map_image.hatching(_SWATCH)] = map_image.SHADOW_HATCH
    doubtful[map_image.stippling(_SWATCH)] = map_image.STIPPLE
    rows = [(blank, layer.blank)]
    if layer.shadow is not None and layer.shadow.any():
        rows.append((shadow, "Deep shadow: too weak to compute"))
    if layer.doubtful is not None and layer.doubtful.any():
        rows.append((doubtful, layer.doubt))
    for row, (pixels, text) in enumerate(rows):
        _draw_swatch(page, BOTTOM + 4 + 54 * row, pixels, textwrap.fill(text, 19))
    y = BOTTOM + 10 + 54 * len(rows)
    page.sites([(_KEY_LEFT + _SWATCH / 2, y)])
    page.text(_KEY_LEFT + _SWATCH + 11, y, "Transmitter", 7.5)


def _draw_swatch(page: Page, y: int, pixels: NDArray[np.uint8], text: str) -> None:
    page.picture(_KEY_LEFT, y, pixels)
    page.frame(_KEY_LEFT, y, _SWATCH, _SWATCH)
    page.text(_KEY_LEFT + _SWATCH + 11, y + _SWATCH / 2, text, 7.5)


def _draw_scale_bar(page: Page, radius: float) -> None:
    length = round_up(radius / 4, (1, 2, 5, 10))
    end, y = LEFT + length / radius * SIDE / 2, 48
    ticks = [[(x, y), (x, y + 9)] for x in (LEFT, (LEFT + end) / 2, end)]
    page.lines([[(LEFT, y), (end, y)], *ticks], 1.1)
    page.text(end + 12, y + 3, format_length(length))
    note = "Ground wave only · azimuthal equidistant, WGS 84 · north up"
    page.text(LEFT + SIDE, y + 3, note, 7, ha="right", color=_GREY)
