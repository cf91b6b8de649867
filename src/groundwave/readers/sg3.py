"""A terrain profile from the databank of ITU-R Study Group 3."""

import re

import numpy as np

from groundwave.errors import InputError
from groundwave.readers.tables.headers import Column
from groundwave.readers.tables.layout import Row, split_rows
from groundwave.readers.tables.reading import make_table
from groundwave.readers.tables.sources import Source
from groundwave.readers.units import LENGTH
from groundwave.solver.ground import NAMED_GROUNDS, SEA, Ground
from groundwave.solver.profile import Profile

_BEGIN = re.compile(r"\{ *begin of profile *\}", re.IGNORECASE)
_HEADER = ("distance_km", "elevation_m", "coverage", "cover height", "zone")
_COLUMNS = (
    Column("distance", quantity=LENGTH),
    Column("elevation", quantity=LENGTH),
    Column("coverage"),
    Column("zone"),
)
_WATER = 1  # as a coverage code; as a radio-meteorological zone it is the sea


def is_sg3(text: str) -> bool:
    return bool(_BEGIN.search(text[:100_000]))


def sg3_profile(source: Source, land: Ground) -> Profile:
    """Zone 1 is sea, and water in any other zone is fresh. The result starts at the transmitter."""
    path, text = source.label, source.text
    top = text[:100_000]
    count = re.search(r'number of points:?"?([,;\t])[ "]*(\d{1,9})', top, re.IGNORECASE)
    delimiter = count[1] if count else ","
    rows = _profile_rows(path, text, delimiter)
    if count and int(count[2]) != len(rows):
        raise InputError(
            f"{path} has {len(rows)} points but says {count[2]}; correct its Number of Points"
        )
    table = make_table(source, delimiter, _HEADER, rows, _COLUMNS)
    distance, elevation = table.numbers("distance"), table.numbers("elevation")
    coverage, zone = (
        np.array([table.number(name, i) if table.text(name, i) else 0 for i in range(len(table))])
        for name in ("coverage", "zone")
    )
    sea = np.where(zone > 0, zone, coverage) == _WATER
    choices = np.array([land, NAMED_GROUNDS["fresh water"], SEA])
    ground = choices[np.where(sea, 2, coverage == _WATER)]
    if re.search(r'first point tx or rx:?[",;\t ]*r', top, re.IGNORECASE):
        # A row's ground holds up to the next row, so seen from the far end it starts a row sooner.
        ground = np.concatenate([ground[-2::-1], ground[:1]])
        distance, elevation = distance[-1] - distance[::-1], elevation[::-1]
    try:
        return Profile(distance, elevation, ground[:, 0], ground[:, 1])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _profile_rows(path: str, text: str, delimiter: str) -> list[Row]:
    begin = _BEGIN.search(text)
    start = text.count("\n", 0, begin.start() if begin else 0) + 2
    rows: list[Row] = []
    for line, cells in split_rows(path, text, delimiter, start):
        if cells[0].lower().startswith("{end"):
            return rows
        if not cells[0].lower().startswith(("number of points", "#")):
            rows.append((line, cells))
    raise InputError(f"{path} has no {{End of Profile}}; it may be cut short")
