"""The field against distance over a smooth earth, for some frequencies and grounds."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from groundwave._atomic import atomic_path
from groundwave.physics import smooth_earth_field
from groundwave.products.captions import describe_reception, frequency_label, power_label
from groundwave.products.figures import DPI, GREY, Picture
from groundwave.products.line_plots import COLOURS, add_key
from groundwave.products.radial_style import ground_label
from groundwave.solver.ground import Ground
from groundwave.solver.quantities import field_strength
from groundwave.solver.settings import Settings

_DASHES = "-", "--", "-.", ":"
_POINTS, _DEEPEST = 300, 140  # the latter in dB below the top of the plot


def save_curves(
    path: Path,
    cases: Sequence[tuple[float, Ground]],
    span: tuple[float, float],
    power: float,
    settings: Settings,
) -> None:
    """Draw a line for each frequency in Hz and ground, between two distances in m."""
    x = np.geomspace(min(span[0], span[1] / 10), span[1], _POINTS)
    figure = Picture(1250, 900 + 32 * len(cases) // 2)
    figure.set_layout_engine("constrained")
    axes, lossless = figure.add_subplot(), field_strength(0.0, x, power)
    lines, labels = axes.semilogx(x / 1e3, lossless, color=GREY, lw=0.8), ["Inverse distance"]
    # Whichever of the two there are more of gets the colours.
    kinds = [list(dict.fromkeys(each)) for each in zip(*cases, strict=True)]
    by_colour, lowest = int(len(kinds[1]) >= len(kinds[0])), lossless[-1]
    options = {n: getattr(settings, n) for n in ("polarization", "earth_radius")}
    options |= {"tx_height": settings.tx_height, "rx_height": settings.rx_height}
    for case in cases:
        colour, dashes = (kinds[n].index(case[n]) for n in (by_colour, 1 - by_colour))
        fields = smooth_earth_field(x, case[0], *case[1], power, **options)
        look = {"color": COLOURS[colour % len(COLOURS)], "ls": _DASHES[dashes % len(_DASHES)]}
        lines += axes.semilogx(x / 1e3, fields, **look)
        labels.append(f"{frequency_label(case[0])}, {ground_label(case[1])}")
        lowest = min(lowest, fields.min())
    top = lossless[0] + 5
    axes.set(xlim=x[[0, -1]] / 1e3, ylim=(max(lowest - 5, top - _DEEPEST), top))
    axes.set(xlabel="Distance (km)", ylabel="Field strength, dB(µV/m)")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.grid(which="both", alpha=0.3, linewidth=0.5)
    title = f"Smooth earth · {power_label(power)} radiated · {describe_reception(settings)}"
    axes.set_title(title, size=10, loc="left")
    add_key(figure, lines, labels, 2)
    with atomic_path(path) as partial:
        figure.savefig(partial, format=path.suffix[1:].lower(), dpi=DPI)
