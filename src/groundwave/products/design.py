"""A designed array: its transmitters as YAML, its tables, and what it achieves in words."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from groundwave.config.schedules import without_period
from groundwave.physics.antennas import COLUMNS
from groundwave.planning.design import Option, keys_of
from groundwave.products.gis.contour_files import square_kilometres
from groundwave.readers.units import format_power
from groundwave.readers.wording import counted
from groundwave.solver.constants import SPEED_OF_LIGHT

Row = Mapping[str, Any]
Options = Mapping[str, Option]  # by period
TOWER_COLUMNS = ("name", "period", "tower", *COLUMNS, "height", "east_m", "north_m")
_HEADING = "# Put these in the place of the station, under transmitters in the study.\n"


def transmitters_of(options: Options) -> dict[str, dict[str, Any]]:
    """Return the keys of each period that fits. One row that served both periods becomes two."""
    found = {}
    for period, option in ((p, each) for p, each in options.items() if each.is_clear):
        site = option.site
        keys = keys_of(site, site.antenna.array() if site.antenna.towers else None, site.power)
        if len(options) > 1 and not site.sole_period:
            keys |= {"name": f"{without_period(site.name)} {period}", "period": period}
        found[period] = keys
    return found


def write_design(path: Path, options: Options) -> None:
    transmitters = {"transmitters": list(transmitters_of(options).values())}
    text = yaml.safe_dump(
        transmitters, sort_keys=False, allow_unicode=True, default_flow_style=None, width=100
    )
    # Indented as a study's transmitters usually are, so that they can be pasted among them.
    text = text.replace("\n", "\n  ").removesuffix("  ")
    path.write_text(_HEADING + text, encoding="utf-8")


def tower_rows(options: Options) -> Iterator[Row]:
    """Yield a table that can serve as the `towers` of a table of transmitters."""
    for period, keys in transmitters_of(options).items():
        site = options[period].site
        array, frequency = site.antenna.array(site.frequencies[0]), site.frequencies[0]
        places = array.places() / 360 * SPEED_OF_LIGHT / frequency
        for number, (place, *own) in enumerate(zip(places, *array[: len(COLUMNS)], strict=True)):
            height = round(float(array.masts[number].height), 1) if array.masts else None
            metres = (round(float(each), 1) for each in (place.imag, place.real))
            cells = keys["name"], period, number + 1, *np.array(own).tolist(), height, *metres
            yield dict(zip(TOWER_COLUMNS, cells, strict=True))


def summary_rows(designs: Mapping[int, Options]) -> Iterator[Row]:
    """Yield what each number of towers achieves in each period."""
    for count, options in sorted(designs.items(), reverse=True):
        for period, each in options.items():
            yield {
                "towers": count,
                "period": period,
                "towers_used": each.towers * each.is_clear,
                "power_kw": each.site.power / 1e3 * each.is_clear,
                "power_is": each.site.kind_of_power,
                "population": round(each.people),
                "area_km2": square_kilometres(each.area),
                "rss_over_rms": round(each.rss_over_rms, 3),
                "limited_by": each.limited_by,
            }


def verdicts(designs: Mapping[int, Options], barred: Sequence[str], people: str) -> Iterator[str]:
    """`barred` are the periods in which no array can fit, and `people` says who is counted."""

    def outcome(option: Option) -> str:
        power = f"{format_power(option.site.power)} {option.site.kind_of_power}"
        return f"{power}, for {round(option.people):,} {people}"

    count = max(designs)
    for period, best in designs[count].items():
        if not best.is_clear:
            yield f"By {period}, nothing fits: {best.limited_by} prevents it."
            continue
        text = f"By {period}, the design has {counted(best.towers, 'tower')} and {outcome(best)}."
        if period in barred and count > 1:
            who = best.limited_by or "a neighbour"
            text += f" No array fits, since {who} allows less than a standard pattern's floor."
        elif best.towers < count:
            text += " No array that was found does better."
        else:
            text += f" It is limited by {best.limited_by or 'allocation.greatest_power'}."
        if best.towers > 1 and (fewer := designs[count - 1][period]).is_clear:
            text += f" One tower fewer gives {outcome(fewer)}."
        elif best.towers > 1:
            text += " With one tower fewer, nothing fits."
        yield text
