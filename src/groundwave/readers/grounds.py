"""A ground typed as one piece of text: a name, or conductivity and permittivity."""

import re

from groundwave.errors import InputError
from groundwave.readers.numbers import parse_number
from groundwave.readers.units import CONDUCTIVITY
from groundwave.readers.wording import nearest
from groundwave.solver.ground import DEFAULT_LAND, NAMED_GROUNDS, Ground, ground_named


def parse_ground(text: str) -> Ground:
    """Read `medium dry`, `5 mS/m`, or with its permittivity, `5 mS/m, 15`."""
    if ground := ground_named(text):
        return ground
    if text.strip().lower() == "world":
        raise InputError("that needs the path's ends, and not a profile; give typical")
    if not re.search(r"\d", text):
        raise InputError(nearest(text, NAMED_GROUNDS))
    match = re.fullmatch(r"(.*[mM])(?:[\s,;]+([^mM]+))?", text.strip())
    if not match:
        raise InputError("give a name, a conductivity as in 5mS/m, or with ε as in 5mS/m,15")
    permittivity = parse_number(match[2]) if match[2] else DEFAULT_LAND.permittivity
    ground = Ground(CONDUCTIVITY.parse(match[1]), permittivity)
    if ground.conductivity < 0 or ground.permittivity < 1:
        raise InputError("give a conductivity of at least 0 and a permittivity of at least 1")
    return ground
