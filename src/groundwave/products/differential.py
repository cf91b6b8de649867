"""The accuracy of a fix against the distance from a reference station, as a plot and in words."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from groundwave.coverage.cells import Grid
from groundwave.products.captions import degrees_label
from groundwave.products.figures import INK, Picture
from groundwave.products.line_plots import COLOURS
from groundwave.readers.units import format_length
from groundwave.service.drift import ABSOLUTE, DIFFERENTIAL, Drift
from groundwave.solver.arrays import Mask, Reals

_KINDS = {ABSOLUTE: "Absolute", DIFFERENTIAL: "Differential", "position_accuracy": "Repeatable"}
_BINS, _SPAN = 25, (5, 50, 95)


class Accuracies(NamedTuple):
    """The places of one kind that have a fix."""

    where: str  # such as "along the route"
    distance: Reals  # m, to the nearest reference station
    metres: Mapping[str, Reals]  # by the variable's name
    without_fix: float  # the share of such places that have none


def at_receivers(table: xr.Dataset) -> Accuracies:
    """Return those on any routes, or else at all the receivers."""
    table = table.isel(path=np.isfinite(table.reference_distance.values))
    table = table.isel(
        path=(table.folder == table.folder[0]) & (table.frequency == table.frequency[0])
    )
    if has_route := "chainage" in table:
        table = table.isel(path=np.isfinite(table.chainage.values))
    where = "along the route" if has_route else "at the receivers"
    return _with_fix(where, table.reference_distance.values, table, np.ones(table.path.size, bool))


def over_area(joint: xr.Dataset, drift: Drift, inside: Mask) -> Accuracies:
    distance = drift.nearest(Grid(joint.latitude.values, joint.longitude.values))[1]
    return _with_fix("over the area", distance, joint, inside)


def _with_fix(where: str, distance: Reals, results: xr.Dataset, inside: Mask) -> Accuracies:
    known = np.isfinite(results[DIFFERENTIAL].values) & inside
    metres = {name: results[name].values[known] for name in _KINDS}
    return Accuracies(where, distance[known], metres, 1 - known.sum() / max(inside.sum(), 1))


def answers_of(sets: Sequence[Accuracies], drift: Drift, limit: float | None) -> Iterator[str]:
    north, east = drift.places[:, drift.references[0]]
    count = drift.references.size
    place = f"{degrees_label(north, 'NS')} {degrees_label(east, 'EW')}"
    stations = f"one reference station at {place}" if count == 1 else f"{count} reference stations"
    for each in (each for each in sets if each.distance.size):
        worst = {name: f"{own.max():.1f} m" for name, own in each.metres.items()}
        text = (
            f"With {stations}, 95% of fixes {each.where} are within {worst[DIFFERENTIAL]} at the"
            f" worst place. With none that is {worst[ABSOLUTE]}."
        )
        if each.without_fix:
            text += f" {100 * each.without_fix:.2g}% of the places have no fix."
        if limit:
            share = 100 * np.mean(each.metres[DIFFERENTIAL] <= limit) * (1 - each.without_fix)
            met = "everywhere" if share == 100 else f"at {np.floor(share):.0f}% of the places"
            text += f" The limit of {format_length(limit)} is met {met}."
        yield text


def distance_figure(sets: Sequence[Accuracies], limit: float | None) -> Picture:
    """Draw a panel for the receivers, and one for the area, whose many cells are shown as bands."""
    figure = Picture(500 + 650 * len(sets), 750)
    figure.set_layout_engine("constrained")
    panels = figure.subplots(1, len(sets), squeeze=False, sharey=True)[0]
    for axes, each in zip(panels, sets, strict=True):
        kilometres, is_banded = each.distance / 1e3, each.distance.size > 40 * _BINS
        for (name, label), colour in zip(
            _KINDS.items(), (COLOURS[1], COLOURS[0], COLOURS[2]), strict=True
        ):
            if is_banded:
                middles, (low, median, high) = _binned(kilometres, each.metres[name])
                axes.fill_between(middles, low, high, color=colour, alpha=0.25, lw=0)
                axes.plot(middles, median, color=colour, label=label)
            else:
                axes.plot(kilometres, each.metres[name], ".", color=colour, label=label, ms=5)
        if limit:
            axes.axhline(
                limit, color=INK, lw=0.8, ls="--", label=f"The limit, {format_length(limit)}"
            )
        remark = "" if each.distance.size else ": no fix"
        remark = ": median, and 5% to 95%" if is_banded else remark
        axes.set_title(each.where.capitalize() + remark, loc="left", weight="bold", size=10.5)
        axes.set_xlabel("Distance from the nearest reference station, km")
        axes.set_xlim(left=0)
        axes.grid(alpha=0.3, linewidth=0.5)
    panels[0].set_ylim(bottom=0)
    panels[0].set_ylabel("Accuracy (2drms), m")
    handles = panels[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    return figure


def _binned(distance: Reals, values: Reals) -> tuple[Reals, Reals]:
    bins = np.minimum(distance * (_BINS / distance.max()), _BINS - 1).astype(int)
    used = np.unique(bins).tolist()
    middles = np.array([np.median(distance[bins == each]) for each in used])
    return middles, np.array([np.percentile(values[bins == each], _SPAN) for each in used]).T
