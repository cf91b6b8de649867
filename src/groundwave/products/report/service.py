"""The report's parts on service: its maps, its notes, and the towns in each contour."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from groundwave.products.captions import describe_noise
from groundwave.service.noise import GALACTIC_FROM

_TOWNS_NAMED = 40


def service_notes(study: Mapping[str, Any]) -> Iterator[str]:
    """Yield what a reader must know of each part of the resolved configuration that is on."""
    if noise := study["noise"]:
        yield (
            f"After ITU-R P.372: {describe_noise(noise)}. Galactic noise is left out below"
            f" {GALACTIC_FROM / 1e6:g} MHz, where the ionosphere keeps it out."
        )
    if interference := study["interference"]:
        ratios = ", ".join(
            f"{ratio} at {offset}" for offset, ratio in interference["protection"].items()
        )
        yield (
            f"A place is free of interference where the margin is above 0 dB, with protection of"
            f" {ratios}. The sky wave is left out, so this is a daytime answer: at night"
            " interference is usually far worse."
        )
    if receiver := study["positioning"]:
        yield (
            "Position accuracy is repeatable accuracy (2drms), with {pulses:,} pulses, "
            "{jitter} of jitter and stations above {minimum_snr}. It leaves out errors in the ASF."
        ).format(**receiver)


def towns_by_contour(rows: Sequence[Mapping[str, str]]) -> dict[tuple[str, str], str]:
    """Return a list of the largest towns, by frequency and contour, from contour_towns.csv."""
    towns: dict[tuple[str, str], list[str]] = {}
    for row in rows:
        name = row["town"] + " (not served)" * (row["served"] == "false")
        towns.setdefault((row["frequency_hz"], row["contour"]), []).append(name)
    return {
        key: ", ".join(names[:_TOWNS_NAMED])
        + f", and {len(names) - _TOWNS_NAMED:,} more" * (len(names) > _TOWNS_NAMED)
        for key, names in towns.items()
    }
