"""An antenna's gain by azimuth, from a file or from the configuration."""

import logging
import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, ValidationInfo

from groundwave.errors import InputError
from groundwave.readers.numbers import parse_number
from groundwave.readers.tables.headers import Column
from groundwave.readers.tables.naming import Naming
from groundwave.readers.tables.reading import read_table
from groundwave.readers.tables.sources import Source, read_source
from groundwave.readers.tables.table import UNDERSTOOD
from groundwave.readers.units import ANGLE, FIELD_STRENGTH, Quantity
from groundwave.readers.wording import counted, format_value, parsed

_log = logging.getLogger(__name__)

MAX_AZIMUTHS = 36_001
DEEPEST_NULL = 1e-5  # of the field: a perfect null would be −∞ dB on a map
_HIGHEST_GAIN = 100.0  # 40 dB
_LIKELY_GAIN = 5.0  # 14 dB, which takes an array of some 25 towers
_STRONGEST_FIELD = 90.0  # V/m at 1 km, from about 100 MW

# A gain is held as a ratio of fields. A short monopole on the ground has a directivity of 3, and a
# half-wave dipole in free space has 2.15 dBi.
GAIN = Quantity(
    "gain",
    {"x": "1", "%": "0.01"},
    ("dB", "x"),
    {"dB": (1.0, 20), "dBi": (3**-0.5, 20), "dBd": (10 ** (2.15 / 20) * 3**-0.5, 20)},
    has_nulls=True,
)
_RATIO = Quantity("relative field", {"x": "1", "%": "0.01"}, ("x",), bare=True)
_COLUMNS = (
    Column(
        "azimuth",
        ("bearing", "az", "angle", "direction"),
        ANGLE,
        required=True,
        qualifiers=("true", "t"),
    ),
    Column(
        "gain",
        ("relative gain",),
        GAIN,
        vocabulary="total antenna pattern relative rel gain g field level in",
        preferred=(r"db[id]?$",),
        hints="gain",
        has_default=False,
    ),
    Column("relative field", ("rel field", "field ratio", "e/emax"), _RATIO),
    Column(
        "field",
        quantity=FIELD_STRENGTH,
        only_guessed=True,
        vocabulary="augmented standard theoretical unattenuated inverse distance radiation pattern"
        " gain field strength e at 1km in",
        preferred=("augmented", "standard", ""),
        hints="field",
        has_default=False,
        unit_tells=True,
        cure="if it gives the pattern at 1 km, leave only it, as 'field (mV/m at 1 km)'",
    ),
)

Pairs = tuple[tuple[float, float], ...]


class Fields(Pairs):
    """A pattern in V/m at 1 km, which gives the strength as well as the shape."""


def read_gains(path: str | Path, sheet: str | None = None, naming: Naming | None = None) -> Pairs:
    """Return (azimuth in degrees, relative field) in order of azimuth, or else `Fields`."""
    source = read_source(path, sheet=sheet, naming=naming)
    pairs = _from_splat(source) if Path(path).suffix.lower() == ".az" else _from_table(source)
    for (start, before), (end, after) in zip(pairs, pairs[1:] + pairs[:1], strict=True):
        if (end - start) % 360 >= 179 and before != after and len(pairs) > 2:
            _log.warning("%s has no gain between %g° and %g°; it is interpolated", path, start, end)
    return pairs


def _from_table(source: Source) -> Pairs:
    table = read_table(source, _COLUMNS, max_rows=MAX_AZIMUTHS)
    given = [name for name in ("gain", "relative field", "field") if name in table]
    if not given:
        raise InputError(
            f"{table.path} needs a column named gain_db, gain_dbi, gain_dbd, relative_field"
            " or field (mV/m at 1 km)"
        )
    name = min(given, key=table.guessed.__contains__)
    table.keeping("azimuth", name).report(
        counted(len(table), "azimuth"), unneeded=["gain"] * (name != "gain")
    )
    if name != "field" and "field" in table:
        headings = map(format_value, (table.heading("field"), table.heading(name)))
        _log.warning("%s: %s is not read; remove %s to use it", table.path, *headings)
    entries = (
        (table.where(row), table.number("azimuth", row), table.number(name, row))
        for row in range(len(table))
    )
    pairs = _around(entries, are_fields=name == "field")
    if name == "relative field" and (peak := max(gain for _, gain in pairs)) > _LIKELY_GAIN:
        raise InputError(
            f"{table.path} multiplies the field by up to {peak:.3g}, which adds"
            f" {20 * math.log10(peak):.0f} dB; if its values are per cent or mV/m, head them"
            " 'relative_field (%)' or 'field (mV/m at 1 km)', and else give them as gain_db"
        )
    return pairs


def _from_splat(source: Source) -> Pairs:
    """Read a SPLAT! pattern: a clockwise rotation, then an azimuth and a relative field a line."""
    lines = (line.partition(";")[0].split() for line in source.text.splitlines())
    rows = [(source.where(number), cells) for number, cells in enumerate(lines, 1) if cells]
    if not 1 < len(rows) <= MAX_AZIMUTHS + 1:
        raise InputError(f"{source.label} needs a rotation, then 1 to {MAX_AZIMUTHS:,} azimuths")
    entries = []
    for index, (where, cells) in enumerate(rows):
        if len(cells) != (2 if index else 1):
            wanted = "an azimuth and a relative field" if index else "only the rotation, such as 0"
            raise InputError(f"{where} is {format_value(' '.join(cells))}; give {wanted}")
        entries.append((where, [parsed(where, cell, parse_number) for cell in cells]))
    (rotation,) = entries.pop(0)[1]
    pairs = _around((where, azimuth, gain) for where, (azimuth, gain) in entries)
    UNDERSTOOD.debug(
        "%s: a SPLAT! pattern of %s, turned %g°",
        source.label,
        counted(len(pairs), "azimuth"),
        rotation,
    )
    return tuple(sorted(((azimuth + rotation) % 360, gain) for azimuth, gain in pairs))


def _around(entries: Iterable[tuple[str, float, float]], are_fields: bool = False) -> Pairs:
    gains: dict[float, float] = {}
    for where, azimuth, gain in entries:
        if not -360 <= azimuth <= 360:
            raise InputError(f"{where}: the azimuth is {azimuth:g}; give 0 to 360 degrees")
        if are_fields and not 0 <= gain <= _STRONGEST_FIELD:
            raise InputError(f"{where}: give a field from 0 to {_STRONGEST_FIELD:g} V/m")
        if not 0 <= gain <= _HIGHEST_GAIN:
            raise InputError(
                f"{where}: give a relative field from 0 to 100, or at most 40 dB;"
                " if it is a field at 1 km, say so with mV/m"
            )
        if not math.isclose(gains.setdefault(azimuth % 360, gain), gain, rel_tol=1e-6):
            raise InputError(f"{where}: azimuth {azimuth % 360:g} has another gain too; keep one")
    if not any(gains.values()):
        raise InputError("no azimuth has any field; if the gains are in dB, say so")
    return (Fields if are_fields else tuple)(sorted(gains.items()))


def _gains(value: Any, info: ValidationInfo) -> Pairs:
    if isinstance(value, str | Path):
        keys = info.data or {}
        naming = Naming(keys.get("columns", {}), keys.get("ignore", ()))
        return read_gains(value, keys.get("sheet"), naming)
    if not isinstance(value, Mapping) or not 0 < len(value) <= MAX_AZIMUTHS:
        raise InputError("give a table's path, or azimuths with gains, as in {0: 0 dB, 90: -6 dB}")
    are_fields = any(re.search(r"[vV] ?/ ?m", str(gain)) for gain in value.values())
    entries = (
        (
            f"at {azimuth}",
            parsed("the azimuth", azimuth, ANGLE.parse),
            parsed(f"the gain at {azimuth}", gain, (FIELD_STRENGTH if are_fields else GAIN).parse),
        )
        for azimuth, gain in value.items()
    )
    return _around(entries, are_fields)


def _dumped(pairs: Pairs) -> dict[str, str]:
    unit = "V/m" if isinstance(pairs, Fields) else "x"
    return {repr(azimuth): f"{gain!r} {unit}" for azimuth, gain in pairs}


Gains = Annotated[
    Pairs,
    PlainValidator(_gains, json_schema_input_type=str | dict[str, str]),
    PlainSerializer(_dumped),
]
