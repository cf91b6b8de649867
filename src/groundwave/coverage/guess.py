"""What it may cost to leave the ground at its default."""

from collections.abc import Sequence

import numpy as np

from groundwave.config.receivers import Receiver
from groundwave.config.study import Config
from groundwave.config.transmitters import Transmitter
from groundwave.readers.units import format_frequency, format_length
from groundwave.solver.constants import MAX_PATH_LENGTH
from groundwave.solver.ground import NAMED_GROUNDS
from groundwave.solver.references.formulas import attenuation_by_formula
from groundwave.terrain.geodesy import polar

_SITES_TRIED = 50


def guessed_ground(config: Config, receivers: Sequence[Receiver]) -> str | None:
    """Say how much better or worse the signal could be, if the user has not chosen the land."""
    if "land" in config.ground.model_fields_set:
        return None
    cases = []
    for site in config.transmitters[:_SITES_TRIED]:
        reach = float(f"{min(max(_reach(config, site, receivers), 1.0), MAX_PATH_LENGTH):.3g}")
        for frequency in site.frequencies:
            wet, usual, dry = (
                attenuation_by_formula(
                    reach, frequency, NAMED_GROUNDS[name], config.solver.settings()
                )
                for name in ("wet", "medium dry", "dry")
            )
            cases.append((abs(wet - dry), wet - usual, dry - usual, frequency, reach))
    _, better, worse, frequency, reach = max(cases)
    where = " wherever no layer has a value" * bool(config.ground.layers)
    return (
        f"The ground is a guess: all land is taken as medium dry, 1 mS/m{where}. Over"
        f" {format_length(reach)} of land at {format_frequency(frequency)}, wet ground (10 mS/m)"
        f" would give {better:+.0f} dB, and dry (0.3 mS/m) {worse:+.0f} dB. Set ground.land, or"
        " measure and use groundwave fit."
    )


def _reach(config: Config, site: Transmitter, receivers: Sequence[Receiver]) -> float:
    if range_ := config.range_of(site):
        return range_
    places = [(each.latitude, each.longitude) for each in receivers]
    if area := config.area:
        places = [(area.south, area.west), (area.north, area.east)]
    return float(polar(site.latitude, site.longitude, *np.array(places).T)[1].max())
