"""The report's section on the area: a summary of each signal, and some of its maps."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from groundwave.config.transmitters import Transmitter
from groundwave.products import names
from groundwave.products.netcdf import open_netcdf
from groundwave.products.scales import TITLES
from groundwave.readers.units import format_frequency

_MOST_MAPS = 24  # each adds some 0.2 MB


def area_rows(path: Path, labels: Mapping[str, str]) -> list[dict[str, Any]]:
    """Return, for each signal, the span and median of its field and its ASF over the area."""
    rows = []
    with open_netcdf(path) as area:
        for signal in (area.isel(signal=index) for index in range(area.signal.size)):
            rows.append(
                {
                    "label": labels.get(signal.folder.item(), signal.transmitter.item()),
                    "frequency": format_frequency(float(signal.frequency)),
                    "field": _spread(signal.field_strength.values, 1),
                    "asf": _spread(signal.asf.values, 3),
                    "flagged": f"{100 * np.mean(signal.quality.values > 0):.1f}",
                }
            )
    return rows


def area_maps(
    transmitters: Sequence[Transmitter],
    labels: Mapping[str, str],
    variables: Sequence[str],
    parts: Mapping[str, Path],
) -> tuple[dict[str, str], int]:
    """Return the titles of the maps to show, by name in the user's order, and the rest's count."""
    every = {
        f"{site.folder}/area_{names.layer_file(variable, frequency, '.png')}": (
            f"{TITLES[variable][0]}: {labels[site.folder]}, {format_frequency(frequency)}"
        )
        for variable in variables
        for site in transmitters
        for frequency in site.frequencies
    }
    made = [(name, title) for name, title in every.items() if name in parts]
    return dict(made[:_MOST_MAPS]), len(made[_MOST_MAPS:])


def _spread(values: np.ndarray, decimals: int) -> tuple[str, str]:
    known = values[np.isfinite(values)]
    if not known.size:
        return "–", "–"
    low, middle, high = (f"{each:.{decimals}f}" for each in np.percentile(known, [0, 50, 100]))
    return middle, f"{low} to {high}"
