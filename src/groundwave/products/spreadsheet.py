"""CSV that a spreadsheet opens as it was written."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from groundwave._atomic import atomic_path

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "＝", "＋", "－", "＠")


def write_csv(path: Path, rows: Iterable[Mapping[str, Any]], header: Iterable[str] = ()) -> None:
    """Write rows under `header`, or under their own keys."""
    write_tables(path, [pd.DataFrame(list(rows), columns=list(header) or None, dtype=object)])


def write_tables(path: Path, tables: Iterable[pd.DataFrame]) -> None:
    """Write tables with the same columns as one, in UTF-8. NaN and None become empty cells."""
    with atomic_path(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        for number, table in enumerate(tables):
            cells = pd.DataFrame({name: list(map(_cell, table[name].tolist())) for name in table})
            cells.to_csv(file, header=not number, index=False, lineterminator="\r\n")


def read_csv(path: Path) -> list[dict[str, str]]:
    """Return what `write_csv` wrote, with its text as it was given."""
    table = pd.read_csv(path, dtype=str, na_filter=False)
    return list(table.map(_text).to_dict("records"))


def as_text(text: str) -> str:
    """A leading apostrophe is how spreadsheets mark text that is not to be evaluated."""
    return f"'{text}" if _needs_mark(text) else text


def _cell(value: object) -> str:
    if isinstance(value, str):
        return as_text(value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value + 0.0:.12g}" if math.isfinite(value) else ""
    return "" if value is None else str(value)


def _text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _needs_mark(cell) else cell


def _needs_mark(text: str) -> bool:
    return text.lstrip("' ").startswith(_FORMULA_STARTS)
