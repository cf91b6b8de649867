"""The files of a time series: their axes, the receivers' table, and the plots."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from groundwave.config.transmitters import Transmitter
from groundwave.coverage.gather import even_slices
from groundwave.products.captions import shortened
from groundwave.products.figures import Picture
from groundwave.products.line_plots import COLOURS, MOST_LINES, add_key
from groundwave.products.receiver_results import station_names
from groundwave.products.spreadsheet import write_tables
from groundwave.readers.units import format_frequency
from groundwave.solver.arrays import Reals
from groundwave.variables import VARIABLES

_VALUES_AT_ONCE = 200_000
_PANELS = {
    "field_strength": ("Field strength", "dB", 1.0),
    "asf": ("ASF", "ns", 1e3),
    "time_of_flight": ("Time of flight", "ns", 1e3),
}
PLOTTED = tuple(_PANELS)


def time_axis(times: Sequence[int]) -> xr.Variable:
    """Return the coordinate for times in s since 1970."""
    attributes = {
        "standard_name": "time",
        "long_name": "time of the weather",
        "units": "seconds since 1970-01-01 00:00:00",
        "calendar": "proleptic_gregorian",
        "units_metadata": "leap_seconds: none",
        "axis": "T",
    }
    return xr.Variable("time", np.array(times, float), attributes)


def write_series_table(path: Path, series: xr.Dataset, sites: Sequence[Transmitter]) -> None:
    """Write a row for each time and path. A variable that holds stations gives their names."""
    parts = even_slices(series.time.size, _VALUES_AT_ONCE // series.sizes["path"])
    write_tables(path, (_table(series.isel(time=part), sites) for part in parts))


def _table(series: xr.Dataset, sites: Sequence[Transmitter]) -> pd.DataFrame:
    times = np.char.add(np.datetime_as_string(series.time.values, "s"), "Z")
    labels = {name: series[name].values for name in ("receiver", "transmitter", "folder")}
    labels["frequency_hz"] = series.frequency.values
    columns = {"time": times.repeat(series.sizes["path"])}
    columns |= {name: np.tile(each, times.size) for name, each in labels.items()}
    for variable in (VARIABLES[str(name)] for name in series.data_vars):
        values = series[variable.name].values.T.ravel()
        if variable.holds_stations:
            values = station_names(values, sites)
        elif not variable.holds_flags:
            values = values.astype(float).round(variable.decimals or 0)
        columns[variable.column] = values
    return pd.DataFrame(columns)


def receiver_figure(series: xr.Dataset) -> Picture:
    own = series.isel(path=slice(MOST_LINES))
    names = zip(own.receiver.values, own.transmitter.values, own.frequency.values, strict=True)
    labels = [
        f"{shortened(r, 20)} from {shortened(t, 20)}, {format_frequency(f)}" for r, t, f in names
    ]
    values = np.array([own[name].values for name in PLOTTED])
    return series_figure("At the receivers", own.time.values, labels, values, series.sizes["path"])


def series_figure(
    title: str, times: Any, labels: Sequence[str], values: Reals, count: int
) -> Picture:
    """Draw the first of `count` lines about their medians. `values` are by panel, line and time."""
    figure = Picture(1400, 1150)
    figure.set_layout_engine("constrained")
    panels = figure.subplots(len(_PANELS), sharex=True)
    # A line must not be drawn across a gap.
    steps = np.diff(times).astype(float)
    gaps = np.flatnonzero(steps > 1.5 * np.median(steps)) + 1 if steps.size else steps.astype(int)
    marker = "." if len(times) < 120 else ""
    for axes, (name, unit, factor), lines in zip(panels, _PANELS.values(), values, strict=True):
        for line, colour in zip(lines, COLOURS, strict=False):
            known = line[np.isfinite(line)]
            change = factor * (line - (np.median(known) if known.size else 0))
            x, y = np.insert(times, gaps, times[gaps]), np.insert(change, gaps, np.nan)
            axes.plot(x, y, color=colour, marker=marker, lw=1)
        axes.set_ylabel(f"{name}, {unit}")
        axes.grid(alpha=0.3, linewidth=0.5)
    some = f" ({MOST_LINES} of {count:,} are drawn)" if count > MOST_LINES else ""
    panels[0].set_title(
        f"{title}: the change from each line's median{some}", loc="left", weight="bold", size=11
    )
    panels[-1].xaxis.set_major_formatter(ConciseDateFormatter(locator := AutoDateLocator()))
    panels[-1].xaxis.set_major_locator(locator)
    panels[-1].set_xlabel("UTC")
    if len(times) == 1:  # matplotlib would show four years
        panels[-1].set_xlim(*(times[0] + np.array([-1, 1], "timedelta64[D]")))
    add_key(figure, panels[0].lines, labels[:MOST_LINES], columns=2)
    return figure
