"""CSV that a spreadsheet opens as it was written."""

import csv
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from groundwave._atomic import atomic_path

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "＝", "＋", "－", "＠")


def write_csv(path: Path, rows: Iterable[Mapping[str, Any]], header: Iterable[str] = ()) -> None:
    """Write UTF-8, under `header` or the first row's keys. NaN and None become empty cells."""
    with atomic_path(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        if header:
            writer.writerow(header)
        for index, row in enumerate(rows):
            if index == 0 and not header:
                writer.writerow(row)
            writer.writerow(map(_cell, row.values()))


def read_csv(path: Path) -> list[dict[str, str]]:
    """Return what `write_csv` wrote, with its text as it was given."""
    with path.open(encoding="utf-8", newline="") as file:
        return [{key: _text(cell) for key, cell in row.items()} for row in csv.DictReader(file)]


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        # A leading apostrophe is how spreadsheets mark text that is not to be evaluated.
        return f"'{value}" if _needs_mark(value) else value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value + 0.0:.12g}" if math.isfinite(value) else ""
    return value


def _text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _needs_mark(cell) else cell


def _needs_mark(text: str) -> bool:
    return text.lstrip("' ").startswith(_FORMULA_STARTS)
