"""What the plots with a line for each signal share."""

from collections.abc import Sequence

from matplotlib.lines import Line2D

from groundwave.products.figures import Picture, as_typed

COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"]
MOST_LINES = len(COLOURS)


def add_key(figure: Picture, lines: Sequence[Line2D], labels: Sequence[str], columns: int) -> None:
    """Name some lines below the figure, in a user's own words."""
    # Labels are set afterwards, since a legend hides one that starts with an underscore.
    dashes = ["-"] * len(labels)
    key = figure.legend(
        lines, dashes, loc="outside lower center", ncols=columns, frameon=False, fontsize=9
    )
    for text, label in zip(key.get_texts(), labels, strict=True):
        text.set(text=label, **as_typed(label))
