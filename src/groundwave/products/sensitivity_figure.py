"""The plot of where along a path its ground matters most."""

import numpy as np
import xarray as xr

from groundwave.products.captions import frequency_label
from groundwave.products.figures import GREY, Picture
from groundwave.products.line_plots import COLOURS

_BARS = 100
_PANELS = {
    "field_strength": ("Field strength", "dB", 1.0),
    "secondary_delay": ("Delay", "ns", 1e3),
}


def sensitivity_figure(result: xr.Dataset) -> Picture:
    """Draw the sums over equal stretches, since the samples may be unevenly spaced."""
    figure, distance = Picture(1400, 1150), result.distance.values / 1e3
    figure.set_layout_engine("constrained")
    *panels, terrain = figure.subplots(3, sharex=True, height_ratios=(2, 2, 1))
    edges = np.linspace(distance[0], distance[-1], _BARS + 1)
    for axes, (name, (title, unit, factor)) in zip(panels, _PANELS.items(), strict=True):
        so_far = factor * np.append(0, np.cumsum(result[name].values[:-1]))
        per_km = np.diff(np.interp(edges, distance, so_far)) / np.diff(edges)
        axes.stairs(per_km, edges, fill=True, color=COLOURS[0])
        axes.set_ylabel(f"{title}, {unit} per km")
        axes.set_title(f"The whole path gives {so_far[-1]:+.3g} {unit}", loc="right", size=9)
        axes.grid(alpha=0.3, linewidth=0.5)
    heights = result.elevation.values
    terrain.fill_between(distance, heights, min(heights.min(), 0), color=GREY)
    terrain.set(xlabel="Distance, km", ylabel="Height, m", xlim=edges[[0, -1]])
    frequency = frequency_label(float(result.frequency))
    title = f"What the end of the path gains at {frequency}, for a rise of 1 in ln σ"
    panels[0].set_title(title, loc="left", weight="bold", size=11)
    return figure
