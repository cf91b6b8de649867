"""A sheet of an .xlsx or .ods workbook, as the tab-separated text that it would be saved as.

Numbers are taken as stored, not as shown, so that no digit is lost to a cell's format.
"""

import csv
import io
import itertools
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from datetime import timedelta
from functools import partial
from typing import Any
from xml.etree.ElementTree import ParseError

from groundwave.errors import InputError
from groundwave.readers.tables.cell_marks import CellMarks, cell_marks
from groundwave.readers.tables.layout import MAX_COLUMNS
from groundwave.readers.wording import format_value, nearest

_ODS_TYPE = b"application/vnd.oasis.opendocument.spreadsheet"
_PER_CENT = re.compile(r"%|per ?cent|pct", re.IGNORECASE)
_NOTES = re.compile(
    r"notes?|read ?me|info(rmation)?|about|comments?|metadata|legend", re.IGNORECASE
)
_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_PROSE = re.compile(r"^(?!POINT).*[^\W\d_]{5}|\d{4}-\d\d-\d\d")

Rows = Iterator[list[str]]
# By name: whether the sheet is visible, and how to read it.
Sheets = dict[str, tuple[bool, Callable[[], Rows]]]


def sheet_text(path: str, data: bytes, sheet: str | None, max_bytes: int) -> tuple[str, str] | None:
    """Return a sheet's name and its text, with a line for each row. None if it is no workbook."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names, size = archive.namelist(), sum(each.file_size for each in archive.infolist())
            is_ods = "mimetype" in names and archive.open("mimetype").read(99).startswith(_ODS_TYPE)
    except (zipfile.BadZipFile, RuntimeError):
        return None
    if not is_ods and "xl/workbook.xml" not in names:
        return None
    if size > max_bytes:
        raise InputError(f"{path} unpacks to more than the limit of {max_bytes / 1e6:g} MB")
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        marks = cell_marks(path, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets: Sheets = {
            each.name: (each.visible == SheetVisibleEnum.Visible, partial(_rows, book, each, marks))
            for each in book.sheets_metadata
        }
        name = _choose(path, sheets, sheet)
        return name, _as_text(f"{path}, sheet {format_value(name)}", sheets[name][1](), max_bytes)
    except (CalamineError, zipfile.BadZipFile, zlib.error, ParseError) as error:
        raise InputError(f"{path} is a damaged workbook ({error}); save it again") from None


def _choose(path: str, sheets: Sheets, wanted: str | None) -> str:
    if wanted is not None:
        for name in sorted(sheets, key=lambda name: name != wanted):
            if name.strip().casefold() == wanted.strip().casefold():
                return name
        raise InputError(f"{path} has no sheet {format_value(wanted)}; {nearest(wanted, sheets)}")
    filled = [
        name for name, (is_visible, rows) in sheets.items() if is_visible and any(map(any, rows()))
    ]
    if not filled:
        raise InputError(f"{path} is empty")
    tables = [name for name in filled if not filled[1:] or not _is_notes(name, sheets[name][1]())]
    if len(tables) != 1:
        raise InputError(f"{path} has the sheets {format_value(filled)}; choose one with sheet")
    return tables[0]


def _is_notes(name: str, rows: Rows) -> bool:
    """Every table that is read has two numbers in a row. A sheet named as notes may have a few."""
    numbers = (
        sum(len(_NUMBER.findall(c)) for c in cells if not _PROSE.search(c)) for cells in rows
    )
    rows_of_numbers = itertools.islice((count for count in numbers if count > 1), 3)
    return len(list(rows_of_numbers)) < (3 if _NOTES.fullmatch(name.strip()) else 1)


def _as_text(label: str, rows: Rows, max_bytes: int) -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for cells in rows:
        while cells and not cells[-1]:
            cells.pop()
        if len(cells) > MAX_COLUMNS:
            raise InputError(f"{label} has more than the limit of {MAX_COLUMNS:,} columns")
        writer.writerow(" ".join(cell.split()) for cell in cells)
        if text.tell() > max_bytes:
            raise InputError(f"{label} is larger than the limit of {max_bytes / 1e6:g} MB")
    if not text.getvalue().strip():
        raise InputError(f"{label} is empty")
    return text.getvalue().rstrip("\n") + "\n"


def _rows(book: Any, sheet: Any, marks: CellMarks) -> Rows:
    in_per_cent: set[int] = set()  # the columns whose header says so
    cells = book.get_sheet_by_name(sheet.name, load_merged_cells=False)
    for row, values in enumerate(cells.to_python(skip_empty_area=False, preserve_errors=True)):
        texts = [_text(each) or marks.formulas.get((row, at), "") for at, each in enumerate(values)]
        for at, value in enumerate(values):
            if isinstance(value, str) and _PER_CENT.search(value):
                in_per_cent.add(at)
            elif at in in_per_cent and isinstance(value, int | float) and value in marks.fractions:
                texts[at] = _text(100.0 * value)
        yield texts


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"  # all that a spreadsheet keeps; more would show its rounding
    if isinstance(value, timedelta):  # what Excel makes of a latitude typed as 49:10:12
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        return f"{'-' * (value.days < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:g}"
    return str(getattr(value, "value", value))  # an error such as #N/A has its text as a value
