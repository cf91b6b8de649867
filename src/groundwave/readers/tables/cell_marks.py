"""What python-calamine does not tell of a workbook's cells, and a value cannot be trusted without.

It gives a cell that shows 50% as 0.5, and a formula that was never calculated as an empty cell. It
also fills in every cell up to the farthest, so one stray value could take all the memory.
"""

import io
import re
import zipfile
from typing import NamedTuple
from xml.etree import ElementTree

from groundwave.errors import InputError

_MOST_CELLS = 50_000_000
_BUILT_IN_PER_CENT = {"9", "10"}  # the formats 0% and 0.00% of ECMA-376
_FILLED_CELL = re.compile(r'<(?:\w+:)?c r="([A-Z]+)(\d+)"([^>]*)(?<!/)>(.*?)</(?:\w+:)?c>', re.S)
_STORED, _FORMULA = re.compile(r"v>([-+.\deE]+)<"), re.compile(r"<(?:\w+:)?f\b[^>]*>([^<]*)")
_ODS_PER_CENT = re.compile(r'office:value-type="percentage"[^>]* office:value="([-+.\deE]+)"')


class CellMarks(NamedTuple):
    """They are of all the sheets together."""

    fractions: set[float]  # the numbers that are shown as per cent
    formulas: dict[tuple[int, int], str]  # those with no result, by row and column from 0


def cell_marks(path: str, workbook: bytes) -> CellMarks:
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist() if name.endswith(".xml")}
    in_ods = _ODS_PER_CENT.findall(parts.get("content.xml", b"").decode(errors="replace"))
    marks = CellMarks(set(map(float, in_ods)), {})
    styles = _per_cent_styles(parts.get("xl/styles.xml", b"<none/>"))
    for sheet in (each for name, each in parts.items() if name.startswith("xl/worksheets/")):
        cells = _FILLED_CELL.findall(sheet.decode(errors="replace"))
        width = max(map(_column, {cell[0] for cell in cells}), default=0) + 1
        if cells and width * int(cells[-1][1]) > _MOST_CELLS:
            raise InputError(
                f"{path} has a sheet that spans more than the limit of {_MOST_CELLS:,} cells;"
                " delete what lies far beyond its table"
            )
        for letters, row, attributes, content in cells:
            if not (stored := _STORED.search(content)):
                if (formula := _FORMULA.search(content)) and 't="str"' not in attributes:
                    marks.formulas[int(row) - 1, _column(letters)] = f"={formula[1]}"
            elif any(each in attributes for each in styles):
                marks.fractions.add(float(stored[1]))
    return marks


def _per_cent_styles(styles: bytes) -> list[str]:
    """Return the attribute by which a cell takes each."""
    root = ElementTree.fromstring(styles)
    formats = _BUILT_IN_PER_CENT | {
        each.attrib["numFmtId"]
        for each in root.iterfind("{*}numFmts/{*}numFmt")
        if "%" in re.sub(r'"[^"]*"|\\.', "", each.get("formatCode", ""))
    }
    numbered = enumerate(root.iterfind("{*}cellXfs/{*}xf"))
    return [f' s="{number}"' for number, each in numbered if each.get("numFmtId") in formats]


def _column(letters: str) -> int:
    return sum(26**place * (ord(each) - 64) for place, each in enumerate(letters[::-1])) - 1
