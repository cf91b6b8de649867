"""The best set of sites, and what each further site gains, as tables and in words."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from groundwave.config.siting import SitingSettings
from groundwave.config.transmitters import Transmitter
from groundwave.planning.places import Plan
from groundwave.planning.site_sets import Shares
from groundwave.products.captions import power_label
from groundwave.products.siting import level_of
from groundwave.readers.wording import counted, listed
from groundwave.solver.arrays import Indices
from groundwave.variables import VARIABLES

Row = Mapping[str, Any]


class Rated(NamedTuple):
    """One set of sites."""

    sites: list[Row]
    together: Row
    cost: float  # W at the strongest site, or m at the worse of day and night; NaN if it fails


def for_power(
    plan: Plan, members: Indices, shares: Shares, site: Transmitter, siting: SitingSettings
) -> Rated:
    assert siting.level
    watts = site.power * 10 ** ((siting.level.decibels + shares.lack) / 10)
    kind = {"power_is": site.kind_of_power}
    sites: list[Row] = [
        _place(plan, number, each)
        | {"power_needed_kw": _rounded(own / 1e3), "share_served_percent": round(100 * weight, 2)}
        | kind
        for number, (each, own, weight) in enumerate(
            zip(members, watts, shares.weight.tolist(), strict=True)
        )
    ]
    together = {
        "power_needed_kw": _rounded(watts.max() / 1e3),
        "total_power_kw": _rounded(watts.sum() / 1e3),
    }
    return Rated(
        sites, together | kind, float(watts.max()) if np.isfinite(watts).all() else math.nan
    )


def for_a_fix(plan: Plan, members: Indices, metres: Mapping[str, float]) -> Rated:
    together = {VARIABLES[name].column: _rounded(each) for name, each in metres.items()}
    sites = [_place(plan, number, each) | together for number, each in enumerate(members)]
    return Rated(list(sites), together, float(np.max(list(metres.values()))))


def gain_rows(rated: Sequence[Rated]) -> Iterator[Row]:
    """Yield a row for each size of set. A larger set need not hold the sites of a smaller one."""
    for fewer, own in zip([math.nan, *(each.cost for each in rated)], rated, strict=False):
        if "power_is" in own.together:
            gain = {"gain_db": round(10 * math.log10(fewer / own.cost), 2)}
        else:
            gain = {"gain_m": round(fewer - own.cost, 3)}
        places = "; ".join(
            row["name"] or f"{row['latitude']} {row['longitude']}" for row in own.sites
        )
        yield {"count": len(own.sites), **own.together, **gain, "sites": places}


def verdict(rated: Sequence[Rated], siting: SitingSettings) -> str:
    share, best = f"{siting.share:g}% of the places", rated[-1]
    start = f"The best set of {counted(len(best.sites), 'site')}"
    if math.isnan(best.cost):
        return f"No set of {counted(len(best.sites), 'site')} serves {share}."

    def cost(own: Rated) -> str:
        if math.isnan(own.cost):
            return "nothing"
        return power_label(own.cost) if siting.goal == "power" else f"{own.cost:.1f} m"

    fewer = listed([f"{cost(own)} with {len(own.sites)}" for own in rated[:-1]], len(rated))
    against = f", against {fewer}." if fewer else "."
    if siting.goal == "power":
        needs = f"at most {cost(best)} {best.together['power_is']} at each"
        return f"{start} needs {needs}, to give {level_of(siting)} to {share}{against}"
    return f"{start} gives {share} {cost(best)} at the worst time{against}"


def _place(plan: Plan, number: int, candidate: int) -> dict[str, Any]:
    latitude, longitude = plan.candidates.place(candidate)
    named = {"site": number + 1, "name": str(plan.candidates.names[candidate])}
    return named | {"latitude": round(latitude, 6), "longitude": round(longitude, 6)}


def _rounded(value: float) -> float:
    return float(f"{value:.5g}")
