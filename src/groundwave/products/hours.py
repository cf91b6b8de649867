"""When each receiver is served: a table and a picture, by season and time of day."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.image import AxesImage

from groundwave.physics.noise import HOURS, SEASONS
from groundwave.products.captions import frequency_label, shortened
from groundwave.products.figures import INK, Picture, as_typed
from groundwave.products.spreadsheet import write_tables
from groundwave.solver.arrays import Reals

_MOST_PANELS, _COLUMNS = 12, 3
_STEPS = (0, 25, 50, 75, 90, 95, 99, 99.9, 100)  # %


class Served(NamedTuple):
    """One signal at all the receivers, or with no transmitter, the fix."""

    transmitter: str
    frequency: float | None  # Hz
    percent: Reals  # by season, block of hours and receiver

    @property
    def label(self) -> str:
        if self.frequency is None:
            return "the fix"
        return f"{shortened(self.transmitter, 18)}, {frequency_label(self.frequency)}"


def write_hours(path: Path, receivers: Sequence[str], served: Sequence[Served]) -> None:
    """Write a row for each signal, receiver and season, with a column for each block of hours."""

    def table(own: Served) -> pd.DataFrame:
        columns = {
            "receiver": np.repeat(np.array(receivers, object), len(SEASONS)),
            "quantity": "availability" if own.frequency else "position_availability",
            "transmitter": own.transmitter,
            "frequency_hz": own.frequency,
            "season": np.tile(SEASONS, len(receivers)),
        }
        for block, hours in enumerate(HOURS):
            name = f"hours_{hours.replace('-', '_to_')}_percent"
            columns[name] = own.percent[:, block].T.ravel().astype(float).round(3)
        return pd.DataFrame(columns)

    write_tables(path, map(table, served))


def hours_figure(receivers: Sequence[str], served: Sequence[Served]) -> Picture:
    """Draw a panel for each receiver and signal, or of too many, for those that show the most."""
    pairs, count = _shown(served), len(receivers) * len(served)
    columns = min(len(pairs), _COLUMNS)
    rows = -(-len(pairs) // columns)
    figure = Picture(330 + 470 * columns, 150 + 330 * rows)
    figure.set_layout_engine("constrained")
    panels = figure.subplots(rows, columns, squeeze=False, sharey=True).ravel()
    for axes, (own, receiver) in zip(panels, pairs, strict=False):
        image = _draw_panel(axes, percent := own.percent[..., receiver])
        year = f"{percent.mean():.2f}% of the year" if np.isfinite(percent).all() else "no value"
        title = f"{shortened(receivers[receiver], 34)}\n{own.label}: {year}"
        axes.set_title(title, loc="left", size=8.5, **as_typed(title))
    for axes in panels[len(pairs) :]:
        axes.remove()
    bar = figure.colorbar(
        image, ax=panels[: len(pairs)], label="Served, % of the time", aspect=15 * rows
    )
    bar.set_ticks(_STEPS, labels=[f"{each:g}" for each in _STEPS], size=8)
    some = f" ({len(pairs)} of {count:,}: the worst receivers)" if count > len(pairs) else ""
    figure.suptitle(f"When it is served{some}", weight="bold", size=11)
    figure.supxlabel("Local time, h", size=9)
    return figure


def _shown(served: Sequence[Served]) -> list[tuple[Served, int]]:
    """Take each signal's worst receiver, then each one's next worst, with the fix first."""
    ordered = sorted(served, key=lambda each: each.frequency is not None)
    ranks = [np.argsort(each.percent.mean(axis=(0, 1)), kind="stable") for each in ordered]
    every = (
        (n, int(own[rank]))
        for rank in range(min(ranks[0].size, _MOST_PANELS))
        for n, own in enumerate(ranks)
    )
    return [(ordered[n], receiver) for n, receiver in sorted(list(every)[:_MOST_PANELS])]


def _draw_panel(axes: Axes, percent: Reals) -> AxesImage:
    colours = colormaps["viridis"]
    extent = 0, 24, len(SEASONS) - 0.5, -0.5
    norm = BoundaryNorm(_STEPS, colours.N, clip=True)
    image = axes.imshow(percent, cmap=colours, norm=norm, extent=extent, aspect="auto")
    for (season, block), value in np.ndenumerate(percent):
        if np.isfinite(value):
            text = "100" if value >= 99.95 else f"{value:.{1 if value > 90 else 0}f}"
            ink = INK if value >= 90 else "white"
            axes.text(4 * block + 2, season, text, ha="center", va="center", size=7.5, color=ink)
    axes.set_xticks(range(0, 25, 4))
    axes.set_yticks(range(len(SEASONS)), [each.title().replace("-", "–") for each in SEASONS])
    axes.tick_params(labelsize=8)
    return image
