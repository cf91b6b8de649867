"""What the report opens with: the answer in a few lines, and the caveats that a client needs."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from groundwave._privacy import has_full_path
from groundwave.products import names
from groundwave.products.captions import frequency_label
from groundwave.products.netcdf import open_netcdf
from groundwave.products.report.tables import AtLeast, Results, Row
from groundwave.readers.wording import listed
from groundwave.variables import FIELD_STRENGTH

_MOST_SIGNALS = 4
# A warning names a cause and then its cure. One about a setting or a file is the operator's.
_CURE = re.compile(
    r"; (?:for [^;]*? )?(?:set|raise|add|use|give|map|move|trust|filter|head|leave|try|or) "
)
_TECHNICAL = re.compile(r"[a-z_]{2,}\.[a-z_]{2,}|[a-z]_[a-z]")
_FREE_BY_NIGHT = "interference_free_night_percent"
_TWO_NIGHT_AREAS = (
    "The two night figures differ because that limit counts only the largest sky waves at the"
    " site, while the share that is free counts each place's own, and the ground waves too."
)
_CASES = {"day": "by day", "night": "by night", "outage": "with any one station off"}
_CASES |= {"absolute": "as the ranges drift", "differential": "with the reference stations"}


def reaches_of(results: Results) -> Iterator[str]:
    """Yield a paragraph for each of the first few signals that have contours."""
    signals: dict[tuple[str, str], list[Row]] = {}
    for row in results.contour_rows():
        signals.setdefault((row["transmitter"], row["frequency_hz"]), []).append(row)
    for (name, frequency), rows in list(signals.items())[:_MOST_SIGNALS]:
        yield f"{name} at {frequency_label(float(frequency))}: {' '.join(_reaches(rows, results))}"
    if (more := len(signals) - _MOST_SIGNALS) > 0:
        yield f"The table of contours has {more:,} more."


def answers_of(results: Results) -> Iterator[str]:
    """Yield what all the stations give together."""
    if names.NETWORK in results.parts:
        yield _over_the_network(results.parts[names.NETWORK])
    if names.AREA in results.parts:
        yield from _over_the_area(results.parts[names.AREA])
    if shares := results.read(names.POSITION_SHARES):
        each = listed([f"{float(r['area_percent']):.0f}% {_CASES[r['case']]}" for r in shares])
        seas = [f"{float(row['sea_percent']):.0f}%" for row in shares if row["sea_percent"]]
        at_sea = f" For its sea alone that is {listed(seas)}." if seas else ""
        yield f"The share of the area within {shares[0]['limit_m']} m is {each}.{at_sea}"
    cells = (row["field_strength_dbuv_per_m"] for row in results.read(names.RECEIVER_TABLE))
    if not (results.contour_rows() or names.AREA in results.parts) and (
        fields := list(map(float, filter(None, cells)))
    ):
        yield f"The field at the receivers is from {min(fields):.1f} to {max(fields):.1f} dB(µV/m)."


def caveats_of(warnings: Sequence[str]) -> list[str]:
    """Return what makes the results less sure, without the advice on how to mend it."""
    causes = (_CURE.split(each)[0] for each in warnings)
    plain = (each for each in causes if not (_TECHNICAL.search(each) or has_full_path(each)))
    kept = [each.removeprefix("skywave: ") for each in plain]
    return [
        f"{each[0].upper()}{each[1:]}." if each.startswith("the ") else f"{each}." for each in kept
    ]


def _reaches(rows: Sequence[Row], results: Results) -> Iterator[str]:
    """Speak of one contour of each variable: the lowest that closes, or where fading begins."""
    kinds: dict[str, list[Row]] = {}
    for row in rows:
        kinds.setdefault(row["variable"], []).append(row)
    # A radar's range is its study's question.
    for variable, own in sorted(kinds.items(), key=lambda kind: kind[0] != "echo_to_noise"):
        closed = [row for row in own if row["beyond_range"] != "true" and float(row["area_km2"])]
        row = own[-1] if variable == "ground_to_sky" or not closed else closed[0]
        if not float(row["area_km2"]):
            yield f"{row['label']} is reached nowhere."
        elif variable != "ground_to_sky" or row["min_distance_km"]:
            yield _reach(row, results)
    if "night_limit" in kinds and any(row.get(_FREE_BY_NIGHT) for row in rows):
        yield _TWO_NIGHT_AREAS


def _reach(row: Mapping[str, str], results: Results) -> str:
    def length(key: str) -> str:
        return f"{float(f'{float(row[key]) * results.per_km:.3g}'):,g} {results.unit}"

    if not row["min_distance_km"]:
        return f"{row['label']} reaches past the range in every direction."
    if row["variable"] == "ground_to_sky":
        return f"By night it may fade from {length('min_distance_km')} out."
    label = row["label"].replace(", the night limit", "")
    start = f"By night it needs {label}, which" if row["variable"] == "night_limit" else label
    least = "at least " if isinstance(row["area_km2"], AtLeast) else ""
    text = (
        f"{start} covers {least}{float(row['area_km2']) * results.per_km**2:,.0f} {results.unit}²"
    )
    if row.get("population"):
        text += f" and {least}{int(row['population']):,} people"
    nearest = f"to {length('min_distance_km')}"
    farthest = f"to {length('farthest_km')}" if row["farthest_km"] else "past the range"
    text += f", out {farthest}"
    if farthest != nearest:
        text += f" on the best bearing and {nearest} on the worst"
    shares = [
        (f"{float(cell):.0f}%", when)
        for suffix, when in (("", "by day"), ("_night", "by night"))
        if (cell := row.get(f"interference_free{suffix}_percent"))
    ]
    if shares and row["variable"] == "field_strength":
        text += ". Of that area, {} is free of interference {}".format(*shares[0])
        text += "".join(f" and {share} {when}" for share, when in shares[1:])
    return f"{text}."


def _over_the_network(path: Path) -> str:
    with open_netcdf(path) as network:
        counts, level = network.server_count.values, network.server_count.threshold_dbuv_per_m
        sizes = np.broadcast_to(np.cos(np.radians(network.latitude.values)), counts.T.shape).T
    whole = sizes.sum(where=counts >= 0)
    one, two = (100 * sizes.sum(where=counts >= least) / whole for least in (1, 2))
    return (
        f"Of all that is within a station's range, {one:.0f}% gets"
        f" {FIELD_STRENGTH.level_label(level)} from at least one station, and {two:.0f}% from two."
    )


def _over_the_area(path: Path) -> Iterator[str]:
    with open_netcdf(path) as area:
        strongest = np.full(area.field_strength.shape[1:], np.nan)
        for signal in area.field_strength:
            strongest = np.fmax(strongest, signal.values)
        inside = np.isfinite(strongest)
        if inside.any():
            low, high = np.percentile(strongest[inside], [0, 100])
            yield f"Over the area, the strongest field is from {low:.0f} to {high:.0f} dB(µV/m)."
        if "position_accuracy" not in area:
            return
        accuracy = area.position_accuracy.values
    if not (known := accuracy[np.isfinite(accuracy)]).size:
        yield "No place has three usable stations, so there is no fix."
        return
    middle, high = np.percentile(known, [50, 95])
    yield (
        f"There is a fix in {100 * known.size / inside.sum():.0f}% of the area. Its repeatable"
        f" accuracy (2drms) is better than {middle:.1f} m in half of that, and {high:.1f} m in 95%"
        " of it."
    )
