"""The plot of the field, the ASF and the accuracy of a fix along some routes."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from groundwave.products.captions import shortened
from groundwave.products.figures import INK, Picture, as_typed
from groundwave.products.line_plots import COLOURS, MOST_LINES, add_key
from groundwave.readers.units import format_frequency
from groundwave.variables import VARIABLES

_MOST_ROUTES = 3
_OF_EACH_SIGNAL = {"field_strength": "Field strength", "asf": "ASF"}
_ACCURACIES = {
    "position_accuracy": ("Repeatable", "-", INK),
    "position_accuracy_night": ("Repeatable by night", "--", INK),
    "position_accuracy_outage": ("Repeatable with one off", ":", INK),
    "position_accuracy_absolute": ("Absolute", "-.", "#7b3fa0"),
    "position_accuracy_differential": ("Differential", "-", "#c2185b"),
}


def route_figure(results: xr.Dataset) -> Picture:
    """Draw a column for each route, from the rows of receivers.nc."""
    results = results.isel(path=np.isfinite(results.chainage.values))  # nor any that is off the air
    routes = list(dict.fromkeys(results.route.values))
    signals = list(dict.fromkeys(zip(results.folder.values, results.frequency.values, strict=True)))
    shown, count = routes[:_MOST_ROUTES], len(_OF_EACH_SIGNAL) + ("position_accuracy" in results)
    figure = Picture(1000 + 400 * len(shown), 150 + 350 * count)
    figure.set_layout_engine("constrained")
    panels = figure.subplots(count, len(shown), sharex="col", sharey="row", squeeze=False)
    for column, route in zip(panels.T, shown, strict=True):
        own = results.isel(path=results.route.values == route)
        by_signal = [
            own.isel(path=(own.folder.values == folder) & (own.frequency.values == frequency))
            for folder, frequency in signals[:MOST_LINES]
        ]
        _draw_route(list(column), by_signal)
        title = f"Along {shortened(route, 40)}"
        column[0].set_title(title, loc="left", weight="bold", size=11, **as_typed(title))
    for axes, (name, title) in zip(panels[:, 0], _OF_EACH_SIGNAL.items(), strict=False):
        axes.set_ylabel(f"{title}, {VARIABLES[name].unit.label}")
    if "position_accuracy" in results:
        panels[-1, 0].set_ylabel("Accuracy (2drms), m")
        panels[-1, 0].set_ylim(0, 1.25 * panels[-1, 0].get_ylim()[1])  # with room for its key
    labels = [
        f"{shortened(each.transmitter.values[0], 24)}, {format_frequency(each.frequency.values[0])}"
        for each in by_signal
    ]
    add_key(figure, panels[0, 0].lines, labels, columns=4)
    if len(routes) > len(shown) or len(signals) > MOST_LINES:
        drawn = f"{len(shown)} of {len(routes):,} routes, {len(labels)} of {len(signals):,} signals"
        figure.suptitle(f"These are {drawn}; receivers.csv has them all", size=9)
    return figure


def _draw_route(panels: list[Axes], signals: list[xr.Dataset]) -> None:
    chainage = signals[0].chainage.values / 1e3
    marker = "." if chainage.size < 60 else ""
    for axes, name in zip(panels, _OF_EACH_SIGNAL, strict=False):
        for signal, colour in zip(signals, COLOURS, strict=False):
            axes.plot(chainage, signal[name].values, color=colour, marker=marker, lw=1)
    cases = {name: look for name, look in _ACCURACIES.items() if name in signals[0]}
    for name, (label, style, ink) in cases.items():
        values = signals[0][name].values
        label += "" if np.isfinite(values).any() else ": no fix"
        panels[-1].plot(chainage, values, color=ink, ls=style, marker=marker, lw=1, label=label)
    if cases:
        panels[-1].legend(frameon=False, fontsize=9, ncols=3, loc="upper left")
    for axes in panels:
        axes.grid(alpha=0.3, linewidth=0.5)
    panels[-1].set_xlabel("Chainage, km")
