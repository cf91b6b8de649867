"""A path's profile from a file."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from groundwave.errors import InputError
from groundwave.readers import sg3
from groundwave.readers.grounds import parse_ground
from groundwave.readers.tables.headers import Column
from groundwave.readers.tables.naming import PASSED_OVER, Naming
from groundwave.readers.tables.reading import read_table
from groundwave.readers.tables.sources import read_source
from groundwave.readers.tables.table import Table
from groundwave.readers.text import MAX_BYTES
from groundwave.readers.units import CONDUCTIVITY, LENGTH, Quantity, format_length
from groundwave.readers.wording import format_value, parsed
from groundwave.solver.arrays import Reals
from groundwave.solver.constants import MAX_PROFILE_POINTS
from groundwave.solver.ground import DEFAULT_LAND, Ground, section_starts
from groundwave.solver.profile import Profile

_log = logging.getLogger(__name__)

_SALT_WATER = 1.0  # S/m
_LEVEL, _LOWEST_WATER = 1.0, -450.0  # m; the Dead Sea is the lowest
_COORDINATE_HEADERS = dict.fromkeys(("latitude", "lat"), "latitude") | dict.fromkeys(
    ("longitude", "long", "lon"), "longitude"
)
_UNHEADED = ("distance_km", "elevation_m", "conductivity_s_per_m", "permittivity")
_RELATIVE = Quantity(
    "permittivity", {"relative": "1", "rel": "1", "r": "1"}, ("relative",), bare=True
)
_COVER = ("cover_thickness", "cover_conductivity", "cover_permittivity")
_COLUMNS = (
    Column(
        "distance",
        ("dist", "range", "d", "x"),
        LENGTH,
        required=True,
        vocabulary="distance dist range chainage path along cumulative from tx transmitter in",
        preferred=("dist|range|chainage", "^(km|mi|nmi|miles)$"),
    ),
    Column(
        "elevation",
        ("elev", "terrain height", "ground height", "height", "altitude", "alt", "h", "z"),
        LENGTH,
        required=True,
        qualifiers=("amsl", "asl", "msl", "above", "mean", "sea", "level"),
        vocabulary="terrain ground surface profile dem dtm srtm elevation elev height altitude"
        " level amsl asl msl above mean sea in",
        preferred=("^(?!.*above ground).*(terrain|ground|dem|dtm|srtm|elev|a?msl|asl)",),
        hints="terrain",
    ),
    Column(
        "conductivity",
        ("ground conductivity", "cond", "sigma", "σ"),
        CONDUCTIVITY,
        vocabulary="soil ground earth effective electrical conductivity cond sigma in",
        hints="conduct|sigma|resistiv",
        unit_tells=True,
    ),
    Column(
        "permittivity",
        ("relative permittivity", "rel permittivity", "dielectric constant", "epsilon", "eps", "ε"),
        _RELATIVE,
        vocabulary="soil ground relative permittivity dielectric constant epsilon eps er",
        preferred=("permittivity|dielectric|eps|^er$",),
        hints="permit|dielectric",
    ),
    Column("cover_thickness", quantity=LENGTH, hints="thick"),
    Column("cover_conductivity", quantity=CONDUCTIVITY),
    Column("cover_permittivity", quantity=_RELATIVE),
    Column("ground", ("ground type",), hints=r"\b(soil|surface|sea|water|land)\b(?! level)"),
)


def read_profile(
    path: str | Path,
    ground: Ground | str | None = None,
    *,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    ignore: Sequence[str] = (),
) -> Profile:
    """Read a table (CSV, .xlsx or .ods) or an ITU-R SG3 databank file.

    Parameters
    ----------
    path
        A table has the columns distance_km and elevation_m, or the same in other units. It may add
        conductivity_s_per_m and permittivity, or a column named ground of names such as "sea".
        With no header, the columns are taken to be the first four, in that order.
    ground
        For land whose ground the file does not give: a name, or (S/m, relative permittivity).
        The default is "typical".
    sheet
        The name of the sheet to read, in a workbook that has several.
    columns
        For a column of ours, the file's header for it, as in {"elevation": "Höhe (m)"}.
    ignore
        The headers of columns that are to be passed over.
    """
    land = _land(ground)
    naming = Naming(columns or {}, [ignore] if isinstance(ignore, str) else ignore)
    source = read_source(path, sheet=sheet, max_bytes=MAX_BYTES, naming=naming)
    if sg3.is_sg3(source.text):
        return sg3.sg3_profile(source, land)
    table = read_table(source, _COLUMNS, unheaded=_UNHEADED, max_rows=MAX_PROFILE_POINTS)
    if len(table) < 2:
        raise InputError(f"{path} has one row; give at least two")
    distance, elevation = table.numbers("distance"), table.numbers("elevation")
    if (backward := np.flatnonzero(np.diff(distance) <= 0)).size:
        row = backward[0] + 1
        raise InputError(
            f"{table.where(row)}: distance is {format_length(distance[row])}"
            f" after {format_length(distance[row - 1])}; each must be beyond the last"
        )
    constants = _ground_constants(table, land)
    elevation = _without_sea_floor(elevation, constants[0])
    cover = [table.numbers(name) for name in _COVER if name in table]
    if 0 < len(cover) < len(_COVER):
        raise InputError(f"{path} gives part of a cover; give the columns {', '.join(_COVER)}")
    try:
        profile = Profile(
            distance, elevation, *constants, cover=cover or None, **_coordinates(table)
        )
    except InputError as error:
        assumed = "" if table.header else f" (with no header, it is read as {','.join(_UNHEADED)})"
        raise InputError(f"{path}: {error}{assumed}") from None
    if not table.header:
        assumed, length = ",".join(_UNHEADED[: len(table.columns)]), format_length(distance[-1])
        _log.warning("%s has no header; read as %s, it is %s long", path, assumed, length)
    places = [at for at, cell in enumerate(table.header) if cell.lower() in _COORDINATE_HEADERS]
    rest = set(range(len(table.header))) - {*table.positions.values(), *places}
    unread = [table.header[at] for at in sorted(rest) if table.understood[at] != PASSED_OVER]
    has_ground = all(map(np.ndim, constants)) or "conductivity" in table
    lacking = [each for each in _COLUMNS if each.name == "conductivity" and not has_ground]
    table.report(f"{len(table):,} points", places, ["ground"] * has_ground, lacking)
    if ground is None and any(unread) and not any(map(np.ndim, constants)):
        _log.warning("%s: %s is not read, and the ground is typical", path, format_value(unread))
    if ground is not None and all(map(np.ndim, constants)):
        _log.warning("%s gives its own ground, which is used in place of the one asked for", path)
    return profile


def _without_sea_floor(elevation: Reals, conductivity: ArrayLike) -> Reals:
    """Return heights with each sea at its surface. One that is below 0 and not level is a floor."""
    is_salt = np.broadcast_to(np.greater_equal(conductivity, _SALT_WATER), elevation.shape)
    heights, starts = elevation.copy(), section_starts(1.0 * is_salt)
    for run, salt in zip(np.split(heights, starts[1:]), is_salt[starts], strict=True):
        if salt and run.min() < 0 and (np.ptp(run) > _LEVEL or run.min() < _LOWEST_WATER):
            run[run < 0] = 0.0
    return heights


def _coordinates(table: Table) -> dict[str, Any]:
    """Return the columns of position, if both hold decimal degrees. They only label a result."""
    found: dict[str, ArrayLike] = {}
    for at, heading in enumerate(table.header):
        if name := _COORDINATE_HEADERS.get(heading.lower()):
            with suppress(ValueError):
                values = np.array([row[at].replace(",", ".") for row in table.rows], float)
                if (np.abs(values) <= (90 if name == "latitude" else 180)).all():
                    found[name] = values
    return found if len(found) == 2 else {}


def _land(ground: Ground | str | None) -> Ground:
    if isinstance(ground, str):
        return parsed("ground", ground, parse_ground)
    return DEFAULT_LAND if ground is None else Ground(*ground)


def _ground_constants(table: Table, land: Ground) -> tuple[ArrayLike, ArrayLike]:
    """Columns of numbers come first, then a column of names, then the default."""
    conductivity: ArrayLike = land.conductivity
    permittivity: ArrayLike = land.permittivity
    if "ground" in table and not ("conductivity" in table and "permittivity" in table):
        named = [table.parsed("ground", row, parse_ground) for row in range(len(table))]
        conductivity, permittivity = np.array(named).T
    if "conductivity" in table:
        conductivity = table.numbers("conductivity")
    if "permittivity" in table:
        permittivity = table.numbers("permittivity")
    return conductivity, permittivity
