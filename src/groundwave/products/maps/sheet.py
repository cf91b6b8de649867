"""The map sheet: an overlay over relief and coast, with its contours, names, key and titles."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.text import Text
from numpy.typing import NDArray

from groundwave.config.products import Style
from groundwave.config.transmitters import Transmitter
from groundwave.products.captions import shortened
from groundwave.products.figures import DPI, GREY, INK, Picture, as_typed
from groundwave.products.maps import image as map_image
from groundwave.products.maps.canvas import Backdrop, Canvas
from groundwave.products.maps.guides import guides_on
from groundwave.products.maps.image import SIDE, Mask
from groundwave.products.maps.key import (
    Classes,
    contour_line,
    draw_classes,
    draw_colour_bar,
    threshold_line,
)
from groundwave.products.maps.labels import HALO, Labels, Mark, lakes_on, to_pixels, towns_on
from groundwave.products.maps.lines import (
    Line,
    coastline,
    graticule,
    is_legible,
    isolines,
    label_spots,
)
from groundwave.products.scales import Scale, round_up, scale_for
from groundwave.readers.units import format_length
from groundwave.terrain.places import CREDIT

WIDTH = 1250
LEFT, TOP = 100, 125  # pixels beside and above the map
_BAR_LEFT, _BAR_WIDTH = LEFT + SIDE + 110, 24
_LEGEND_COLUMNS, _LEGEND_ROW, _CREDIT_LINE = 4, 25, 17
_MOST_SITES_NAMED, _MOST_RECEIVERS_NAMED = 30, 12
_SITE_MARK = {"marker": "^", "mfc": "#d7191c", "mec": "white", "mew": 0.8, "linestyle": "none"}
_CHIEF_TOWNS = 3  # these are named before the contours are
_SHAPE_INKS = ("#c2185b", "#0072B2", "#009E73", "#1c1c1c", "#D55E00", "#7b3fa0", "#8a6d00")
_LAKE_INK = "#14507a"
_BAND, _LEAST_BAND = (255, 255, 255, 85), 0.002
_BAND_EDGE: dict[str, Any] = {"color": INK, "lw": 0.7, "ls": ":"}
_NO_STYLE = Style(colors="viridis", scales={})


class Receivers(NamedTuple):
    names: Sequence[str]
    latitudes: NDArray[np.float64]
    longitudes: NDArray[np.float64]
    residuals: NDArray[np.float64]  # dB, measured less predicted; NaN where none was measured
    label: str = "Receiver"


@dataclass(frozen=True)
class Overlay:
    """Values on a canvas's cells, NaN where there are none."""

    values: NDArray[np.floating]
    key: Scale | Classes
    title: str
    subtitle: str
    contours: Mapping[str, float] = field(default_factory=dict)  # by label
    has_levels: bool = False  # the contours are the user's levels, not mere steps of the scale
    threshold: str = ""  # the label of the one that parts the served from the rest
    contoured: NDArray[np.floating] | None = None  # what they are contours of, if not `values`
    bounds: tuple[NDArray[np.floating], ...] = ()  # the least and the greatest that they may be
    shadow: Mask | None = None
    doubtful: Mask | None = None
    filled: Mask | None = None
    doubt: str = "Tolerance not met"
    blank: str = "Outside the range"
    fill: str = "Terrain filled in"
    sites: Sequence[int] | None = None  # the indices of those to mark, if not all
    receivers: Receivers | None = None
    has_sky_wave: bool = False
    shapes: Mapping[str, Sequence[Any]] = field(default_factory=dict)  # in degrees, by label
    former: Mapping[str, Sequence[Any]] = field(default_factory=dict)  # the same, drawn dashed


class MapSheet:
    """The maps of one place. What they share is worked out once."""

    def __init__(self, canvas: Canvas, backdrop: Backdrop, sites: Sequence[Transmitter]) -> None:
        elevation, water = canvas.backdrop(backdrop)
        self.canvas, self._backdrop = canvas, backdrop
        self._relief = map_image.enlarge(
            map_image.shaded_relief(elevation, 2 * canvas.radius / canvas.size)
        )
        self._water, self._coast = map_image.enlarge(water) > 0.5, coastline(water)
        self._guides = list(guides_on(canvas, backdrop.overlays))
        self._graticule = list(graticule(canvas))
        self._towns, self._lakes = towns_on(canvas), lakes_on(canvas, water, backdrop.lakes)
        pixels = to_pixels(canvas, [s.latitude for s in sites], [s.longitude for s in sites])
        self._sites = [Mark(shortened(s.name, 24), *p) for s, p in zip(sites, pixels, strict=True)]

    def draw(self, overlay: Overlay) -> Picture:
        credits = [*self._backdrop.credits, CREDIT]
        most_entries = (
            len(self._guides)
            + (8 if overlay.bounds else 7)
            + (len(overlay.contours) if overlay.has_levels else 0)
        )
        footer = 66 + _LEGEND_ROW * math.ceil(
            (most_entries + len(overlay.shapes) + len(overlay.former)) / _LEGEND_COLUMNS
        )
        footer += _CREDIT_LINE * (len(credits) + 1)
        height = TOP + SIDE + footer
        figure = Picture(WIDTH, height)

        def axes_at(left: float, up: float, width: float, tall: float) -> Axes:
            return figure.add_axes(
                (left / WIDTH, (footer + up) / height, width / WIDTH, tall / height)
            )

        def write(down: float, text: str, size: float, **style: Any) -> None:
            figure.text(LEFT / WIDTH, 1 - down / height, text, size=size, **as_typed(text), **style)

        axes = axes_at(LEFT, 0, SIDE, SIDE)
        labels = Labels(axes, FigureCanvasAgg(figure).get_renderer())
        ground = self._draw_base(axes, overlay)
        self._draw_scale_bar(axes, labels)
        self._draw_north(axes, labels)
        entries = self._draw_sites(axes, labels, overlay)
        receivers, has_residuals = self._draw_receivers(axes, labels, overlay.receivers)
        self._draw_towns(axes, labels, self._towns[:_CHIEF_TOWNS], insists=True)
        entries = _draw_band(axes, overlay) + self._draw_shapes(axes, overlay) + entries
        entries = self._draw_contours(axes, labels, overlay) + entries + receivers
        entries += ground + _masks(overlay)
        for name, spots in self._lakes:
            labels.at(spots[:40], shortened(name, 28), 7, style="italic", color=_LAKE_INK)
        self._draw_towns(axes, labels, self._towns[_CHIEF_TOWNS:], insists=False)

        if isinstance(overlay.key, Scale):
            low = 310 if has_residuals else 100
            draw_colour_bar(axes_at(_BAR_LEFT, low, _BAR_WIDTH, SIDE - low), overlay.key)
        else:
            draw_classes(axes, overlay.key)
        if has_residuals:
            bar, scale = axes_at(_BAR_LEFT, 0, _BAR_WIDTH, 260), scale_for("residual", _NO_STYLE)
            draw_colour_bar(bar, scale, "Measured − predicted, dB", every=5)
        corner = LEFT / WIDTH, (footer - 44) / height
        look = {"frameon": False, "fontsize": 7.5, "handlelength": 2.8, "borderpad": 0}
        legend = figure.legend(
            handles=entries, loc="upper left", bbox_to_anchor=corner, ncols=_LEGEND_COLUMNS, **look
        )
        for entry in legend.get_texts():
            entry.set(text=entry.get_text().strip(), **as_typed(entry.get_text()))
        write(48, shortened(overlay.title, 72), 12.5, weight="bold", color=INK)
        write(80, shortened(overlay.subtitle, 120), 8.5, color=GREY)
        write(106, shortened(self._backdrop.ground, 120), 8.5, color=GREY)
        waves = "With the sky wave" if overlay.has_sky_wave else "Ground wave only"
        notes = f"{waves} · azimuthal equidistant, WGS 84"
        if overlay.contours:
            notes += " · contours leave out specks"
        for row, text in enumerate(reversed([notes, *credits])):
            write(height - 12 - _CREDIT_LINE * row, text, 5.5, color=GREY)
        return figure

    def _draw_base(self, axes: Axes, overlay: Overlay) -> list[Any]:
        """Draw the colours and the geography, and return the latter's entries in the legend."""
        extent = 0, SIDE, 0, SIDE
        axes.imshow(self._pixels(overlay), origin="lower", extent=extent, interpolation="nearest")
        axes.set(xlim=(0, SIDE), ylim=(0, SIDE), autoscale_on=False, aspect=1)
        every = [line for *_, lines in self._graticule for line in lines]
        _plot(axes, every, color=INK, linewidth=0.4, alpha=0.25)
        for along in (0, 1):
            ticks = {
                end[along]: name
                for name, is_parallel, lines in self._graticule
                for line in lines
                for end in line[[0, -1]]
                if is_parallel == along and end[1 - along] < 0.5
            }
            _mark_edge(axes, ticks, along)
        _plot(axes, self._coast, color=INK, linewidth=0.7)
        if isinstance(overlay.key, Scale) and overlay.key.diverges:
            # Its middle is as pale as the land beyond the range.
            edge = coastline(np.isfinite(overlay.values).astype(np.float32))
            _plot(axes, edge, color=GREY, linewidth=0.6, linestyle="--")
        entries: list[Any] = []
        for label, colour, width, dashes, lines in self._guides:
            pixels = [
                (shapely.get_coordinates(e) / self.canvas.radius + 1) * SIDE / 2 for e in lines
            ]
            casing = withStroke(linewidth=0.7 * width + 0.8, foreground="#ffffffa0")
            look = {"color": colour, "lw": 0.7 * width, "ls": (0, dashes), "path_effects": [casing]}
            entries.append(_plot(axes, pixels, label=f" {shortened(label, 24)}", **look))
        if self._water.any():
            face, edge = np.array([map_image.WATER, map_image.LINING]) / 255
            entries.append(Patch(fc=face, ec=edge, hatch="-----", lw=0, label="Water"))
        return entries

    def _pixels(self, overlay: Overlay) -> NDArray[np.uint8]:
        values = map_image.enlarge(overlay.values, smooth=False)
        if isinstance(overlay.key, Scale):
            smooth = map_image.enlarge(overlay.values)
            colours = overlay.key.paint(np.where(np.isnan(smooth), values, smooth))
        else:
            colours = overlay.key.colors.take(
                np.nan_to_num(values).astype(int), axis=0, mode="clip"
            )
        masks = (
            map_image.enlarge(mask, False) > 0 if mask is not None and mask.any() else None
            for mask in (overlay.shadow, overlay.doubtful, overlay.filled)
        )
        return map_image.compose(self._water, colours, np.isfinite(values), self._relief, *masks)

    def _draw_scale_bar(self, axes: Axes, labels: Labels) -> None:
        length = round_up(self.canvas.radius / 6, (1, 2, 5, 10))
        left, right = 20, 20 + length / self.canvas.radius * SIDE / 2
        axes.plot(
            [left, left, right, right], [28, 20, 20, 28], zorder=6, color=INK, path_effects=HALO
        )
        labels.reserve(np.column_stack([np.linspace(left, right, 20), np.full(20, 22)]), 7)
        labels.at([((left + right) / 2, 45)], format_length(length), 7.5)

    def _draw_north(self, axes: Axes, labels: Labels) -> None:
        """Point along the meridian, which leans where it is far from the map's middle."""
        foot = np.array([SIDE - 30.0, 20])
        row, column = (foot[::-1] * self.canvas.size / SIDE).astype(int)
        north, east = (float(each[row, column]) for each in self.canvas.positions)
        ends = to_pixels(self.canvas, [north - 0.01, north], [east + self.canvas.longitude] * 2)
        up = (ends[1] - ends[0]) / np.hypot(*(ends[1] - ends[0]))
        tip, across = foot + 36 * up, 5 * np.array([up[1], -up[0]])
        head = np.array([tip - 12 * up - across, tip, tip - 12 * up + across])
        _plot(axes, [np.array([foot, tip]), head], zorder=6, color=INK, path_effects=HALO)
        labels.reserve(np.linspace(foot, tip, 5), 6)
        labels.at([tip + 20 * up], "N", 7.5, weight="bold")

    def _draw_sites(self, axes: Axes, labels: Labels, overlay: Overlay) -> list[Any]:
        chosen = [self._sites[index] for index in overlay.sites or range(len(self._sites))]
        sites = [site for site in chosen if 0 <= site.x <= SIDE and 0 <= site.y <= SIDE]
        if not sites:
            return []
        few, points = len(sites) <= _MOST_SITES_NAMED, np.array([site[1:] for site in sites])
        marks = _plot(
            axes, [points], ms=8 if few else 5, zorder=7, label="Transmitter", **_SITE_MARK
        )
        labels.reserve(points, 9)
        for site in sites if few and len(self._sites) > 1 else ():
            labels.beside(site, 9, 7, weight="bold")
        return [marks]

    def _draw_receivers(
        self, axes: Axes, labels: Labels, receivers: Receivers | None
    ) -> tuple[list[Any], bool]:
        """Return their entry in the legend, and whether any is coloured by its residual."""
        if receivers is None:
            return [], False
        pixels = to_pixels(self.canvas, receivers.latitudes, receivers.longitudes)
        shown = np.flatnonzero((abs(pixels - SIDE / 2) < SIDE / 2).all(axis=1))
        if not shown.size:
            return [], False
        residuals, is_few = receivers.residuals[shown], shown.size <= _MOST_RECEIVERS_NAMED
        colours = scale_for("residual", _NO_STYLE).paint(residuals) / 255
        mark: dict[str, Any] = {"s": 28 if shown.size < 300 else 8, "linewidths": 0.6, "zorder": 5}
        entries, measured = [], np.isfinite(residuals)
        for which, colour, marker, label in (
            (~measured, "white", "s", receivers.label),
            (measured, colours[measured], "o", "Measurement"),
        ):
            if which.any():
                x, y = pixels[shown[which]].T
                axes.scatter(x, y, c=colour, marker=marker, ec=INK, **mark)
                look: dict[str, Any] = {"mfc": "white", "mec": INK, "mew": 0.6, "ms": 5, "ls": ""}
                entries.append(Line2D([], [], marker=marker, label=label, **look))
        labels.reserve(pixels[shown[:: math.ceil(shown.size / 1000)]], 6)
        for index in shown.tolist() if is_few else ():
            labels.beside(Mark(shortened(receivers.names[index], 24), *pixels[index]), 6, 6.5)
        return entries, bool(measured.any())

    def _draw_contours(self, axes: Axes, labels: Labels, overlay: Overlay) -> list[Any]:
        values = overlay.values if overlay.contoured is None else overlay.contoured
        traced = isolines(values, list(overlay.contours.values())) if overlay.contours else []
        entries, legible = [], {}
        for index, (label, lines) in enumerate(zip(overlay.contours, traced, strict=True)):
            # However small, the one line of a level is no speck.
            legible[label] = list(filter(is_legible, lines)) or sorted(lines, key=len)[-1:]
            look = contour_line(index) if overlay.has_levels else {"color": "white", "lw": 0.75}
            if label == overlay.threshold:
                look = threshold_line()
            elif isinstance(overlay.key, Scale) and overlay.key.diverges:  # its middle is pale
                look = {"color": INK, "lw": 1.2}
            entries.append(_plot(axes, legible[label], label=label, **look))
        box = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.85}
        # The shortest contours have the least choice, so they choose first.
        for label in sorted(legible, key=lambda label: sum(map(len, legible[label]))):
            labels.at(label_spots(legible[label], self.canvas.size), label, 7, bbox=box)
        return entries if overlay.has_levels else []

    def _draw_shapes(self, axes: Axes, overlay: Overlay) -> list[Any]:
        entries = []
        for index, (label, shapes) in enumerate({**overlay.shapes, **overlay.former}.items()):
            parts = shapely.get_parts(shapes)
            rings = shapely.get_rings(parts)
            lines = [shapely.get_coordinates(each) for each in (rings if rings.size else [parts])]
            look = {"color": _SHAPE_INKS[index % len(_SHAPE_INKS)], "lw": 1.3, "path_effects": HALO}
            look |= {} if rings.size else {"ls": "", "marker": "x", "ms": 4}
            look |= {"color": INK, "lw": 0.9, "ls": "--"} if label in overlay.former else {}
            pixels = [to_pixels(self.canvas, each[:, 1], each[:, 0]) for each in lines]
            entries.append(_plot(axes, pixels, label=label, **look))
        return entries

    def _draw_towns(self, axes: Axes, labels: Labels, towns: Sequence[Mark], insists: bool) -> None:
        """Draw the towns that have room. `insists` names even one that lies under another mark."""
        dots, named = [], {text.get_text() for text in axes.texts}
        for town in (each for each in towns if each.name not in named):
            dot = np.array(town[1:])
            gaps = (3, 10, 18, 30) if insists else (3,) * labels.is_free(dot, 3)
            if any(labels.beside(town, gap, 7.5 if insists else 6.5) for gap in gaps):
                labels.reserve(dot[np.newaxis], 3)
                dots.append(dot[np.newaxis])
        _plot(axes, dots, marker="o", ms=3, mfc=INK, mec="white", mew=0.5, linestyle="", zorder=4)


def _mark_edge(axes: Axes, names: Mapping[float, str], along: int) -> None:
    """Name places along the foot (0) or the left (1). Matplotlib's ticks are much the slower."""
    (axes.xaxis, axes.yaxis)[along].set_visible(False)
    order, tick = (-1 if along else 1), 3.5 * DPI / 72
    align: Any = (
        {"ha": "right", "va": "center_baseline"} if along else {"ha": "center", "va": "top"}
    )
    marks = [np.array([(at, 0), (at, -tick)])[:, ::order] for at in names]
    _plot(axes, marks, color="black", lw=0.8, clip_on=False, solid_capstyle="butt", snap=True)
    for at, name in names.items():
        x, y = (at, -2 * tick)[::order]
        axes.figure.add_artist(Text(x, y, name, size=7.5, transform=axes.transData, **align))


def _draw_band(axes: Axes, overlay: Overlay) -> list[Patch]:
    """Shade where one contour may lie: the lowest that has a band. More would overlap."""
    if not (overlay.bounds and overlay.has_levels):
        return []
    low, high = overlay.bounds
    bands = {label: (low < level) & (high >= level) for label, level in overlay.contours.items()}
    if not (label := next((each for each in bands if bands[each].mean() > _LEAST_BAND), None)):
        return []
    colours = np.array([(0, 0, 0, 0), _BAND], np.uint8)
    axes.imshow(colours[bands[label].astype(int)], origin="lower", extent=(0, SIDE, 0, SIDE))
    edges = (isolines(each, [overlay.contours[label]])[0] for each in overlay.bounds)
    _plot(axes, [line for lines in edges for line in lines if is_legible(line)], **_BAND_EDGE)
    face = np.array(_BAND) / 255
    return [Patch(fc=face, ec=INK, ls=":", lw=0.7, label=f"{label}, poorer to better ground")]


def _plot(axes: Axes, lines: Sequence[Line], **style: Any) -> Line2D:
    """Draw many lines as one, which is much the quicker."""
    gap = np.full((1, 2), np.nan)
    points = np.concatenate([gap, *(part for line in lines for part in (line, gap))])
    return axes.add_line(Line2D(*points.T, **style))


def _masks(overlay: Overlay) -> list[Patch]:
    """Return the legend's entries for the places that have no value, or a doubtful one."""

    def patch(label: str, face: Any, marks: Any, hatch: str) -> Patch:
        colours = np.array([face, marks]) / 255
        return Patch(fc=colours[0], ec=colours[1], hatch=hatch, lw=0.5, label=label)

    kinds: Any = (
        (np.isnan(overlay.values), overlay.blank, map_image.LAND, map_image.SHADOW, ""),
        (overlay.shadow, "Too weak to compute", map_image.SHADOW, map_image.SHADOW_HATCH, "/////"),
        (overlay.doubtful, overlay.doubt, (70, 130, 140), map_image.STIPPLE, "...."),
        (overlay.filled, overlay.fill, map_image.LAND, map_image.FILLED_HATCH, "\\" * 5),
    )
    return [patch(*look) for mask, *look in kinds if mask is not None and mask.any()]
