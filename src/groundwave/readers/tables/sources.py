"""The text of a table, from a text file or from a sheet of a workbook."""

from pathlib import Path
from typing import NamedTuple

from groundwave.errors import InputError
from groundwave.readers.tables.naming import Naming
from groundwave.readers.tables.workbooks import sheet_text
from groundwave.readers.text import MAX_BYTES, decode_text, read_bytes
from groundwave.readers.wording import format_value


class Source(NamedTuple):
    label: str  # for messages
    text: str
    counted_in: str = "line"  # or row, or feature
    naming: Naming = Naming()

    def where(self, number: int) -> str:
        return f"{self.label}, {self.counted_in} {number}"


def read_source(
    path: str | Path,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    max_bytes: int = MAX_BYTES,
    naming: Naming | None = None,
) -> Source:
    """Read a file that holds a table. Its kind is told from its content."""
    data, naming = read_bytes(Path(path), max_bytes), naming or Naming()
    if data.startswith(b"PK") and (found := sheet_text(str(path), data, sheet, max_bytes)):
        return Source(f"{path}, sheet {format_value(found[0])}", found[1], "row", naming)
    text = decode_text(path, data, encoding)
    if sheet is not None:
        raise InputError(
            f"{path} is no workbook, so it has no sheet {format_value(sheet)}; remove sheet"
        )
    return Source(str(path), text, naming=naming)
