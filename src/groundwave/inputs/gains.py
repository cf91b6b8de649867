"""An antenna's gain by azimuth, from a file or from the configuration."""

import logging
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer

from groundwave.inputs.base import parsed
from groundwave.inputs.headers import Column
from groundwave.inputs.tables import read_table
from groundwave.inputs.units import ANGLE, Quantity
from groundwave.solver.errors import InputError

_log = logging.getLogger(__name__)

MAX_AZIMUTHS = 36_001
DEEPEST_NULL = 1e-5  # of the field: a perfect null would be −∞ dB on a map
_HIGHEST_GAIN = 100.0  # 40 dB

# A gain is held as a ratio of fields. A short monopole on the ground has a directivity of 3.
GAIN = Quantity(
    "gain", {"x": "1", "%": "0.01"}, ("dB", "x"), {"dB": (1.0, 20), "dBi": (3**-0.5, 20)}
)
_RATIO = Quantity("relative field", {"x": "1", "%": "0.01"}, ("x",), bare=True)
_COLUMNS = (
    Column("azimuth", ("bearing", "az", "angle", "direction"), ANGLE, required=True),
    Column("gain", ("relative gain",), GAIN),
    Column("relative field", ("rel field", "field ratio", "e/emax"), _RATIO),
)

Pairs = tuple[tuple[float, float], ...]


def read_gains(path: str | Path) -> Pairs:
    """(azimuth in degrees, relative field) in order of azimuth."""
    table = read_table(path, _COLUMNS, max_rows=MAX_AZIMUTHS)
    name = "gain" if "gain" in table else "relative field"
    if name not in table:
        raise InputError(f"{path} needs a column named gain_db, gain_dbi or relative_field")
    pairs = _around(
        (table.where(row), table.number("azimuth", row), table.number(name, row))
        for row in range(len(table))
    )
    for (start, before), (end, after) in zip(pairs, pairs[1:] + pairs[:1], strict=True):
        if (end - start) % 360 >= 179 and before != after and len(pairs) > 2:
            _log.warning("%s has no gain between %g° and %g°; it is interpolated", path, start, end)
    return pairs


def _around(entries: Iterable[tuple[str, float, float]]) -> Pairs:
    gains: dict[float, float] = {}
    for where, azimuth, gain in entries:
        if not -360 <= azimuth <= 360:
            raise InputError(f"{where}: the azimuth is {azimuth:g}; give 0 to 360 degrees")
        if not 0 <= gain <= _HIGHEST_GAIN:
            raise InputError(f"{where}: give a relative field from 0 to 100, or at most 40 dB")
        if not math.isclose(gains.setdefault(azimuth % 360, gain), gain, rel_tol=1e-6):
            raise InputError(f"{where}: azimuth {azimuth % 360:g} has another gain too; keep one")
    if not any(gains.values()):
        raise InputError("no azimuth has any field; if the gains are in dB, say so")
    return tuple(sorted(gains.items()))


def _gains(value: Any) -> Pairs:
    if isinstance(value, str | Path):
        return read_gains(value)
    if not isinstance(value, Mapping) or not 0 < len(value) <= MAX_AZIMUTHS:
        raise InputError("give a table's path, or azimuths with gains, as in {0: 0 dB, 90: -6 dB}")
    return _around(
        (
            f"at {azimuth}",
            parsed("the azimuth", azimuth, ANGLE.parse),
            parsed(f"the gain at {azimuth}", gain, GAIN.parse),
        )
        for azimuth, gain in value.items()
    )


Gains = Annotated[
    Pairs,
    BeforeValidator(_gains, json_schema_input_type=str | dict[str, str]),
    PlainSerializer(lambda pairs: {repr(azimuth): f"{gain!r} x" for azimuth, gain in pairs}),
]
