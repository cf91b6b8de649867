"""A text file in whatever encoding it was saved in."""

import codecs
import logging
import os
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from groundwave.errors import InputError
from groundwave.readers.wording import format_value, nearest

_log = logging.getLogger(__name__)
_noted: ContextVar[dict[Path, None] | None] = ContextVar("noted", default=None)

# UTF-32 comes first: its little-endian mark starts like that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a damaged workbook; save or unpack it as CSV",
    b"\xd0\xcf\x11\xe0": "an old or locked workbook; save it as .xlsx with no password, or as CSV",
    b"\x1f\x8b": "compressed; unpack it",
    b"{\\rtf": "rich text; save it as plain text",
    b"%PDF": "a PDF document; give plain text",
}
# Three accents in a row, a letter in UTF-8, or a byte that Windows-1252 lacks.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2-\xc5][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]")


def user_path(path: str | Path) -> Path:
    """Expand ~ in a path. An unknown user's home stays as typed, where `Path` would raise."""
    expanded = Path(os.path.expanduser(path))  # noqa: PTH111
    if (noted := _noted.get()) is not None:
        noted[expanded] = None
    return expanded


@contextmanager
def paths_noted() -> Iterator[Collection[Path]]:
    """Yield the paths that readers ask for within the block, which fill in as they do."""
    noted: dict[Path, None] = {}
    token = _noted.set(noted)
    try:
        yield noted
    finally:
        _noted.reset(token)


def read_text(path: str | Path, max_bytes: int, encoding: str | None = None) -> str:
    """Return the file's text, with plain line ends. `encoding` serves where the file marks none."""
    return decode_text(path, read_bytes(Path(path), max_bytes), encoding)


def decode_text(path: str | Path, data: bytes, encoding: str | None = None) -> str:
    """Return the text in a file's bytes, as `read_text` does."""
    for start, what in _NOT_TEXT.items():
        if data.startswith(start):
            raise InputError(f"{path} is {what}")
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(
            f"encoding is {format_value(encoding)}; give one such as windows-1250"
        ) from None
    except UnicodeError:
        if encoding:
            raise InputError(f"{path} is not valid {encoding}; save it as UTF-8") from None
        text = _unknown_code_page(path, data)
    # Old programs end a file with Ctrl-Z, or pad it with zeros.
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{path} is not a text file; save it as plain text in UTF-8")
    text = re.sub(r"\r{1,2}\n|\r", "\n", text)
    if "```" in text:  # copied from a page together with its fence
        text = re.sub(r"(?m)^```\w* *$", "", text)
    if not text.strip():
        raise InputError(f"{path} is empty")
    return text


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        with user_path(path).open("rb") as file:
            data = file.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist; {_where_to_look(path)}") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder; give a file") from None
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{format_value(str(path))} cannot be read: {reason}") from None
    if len(data) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes / 1e6:g} MB")
    return data


def _where_to_look(path: Path) -> str:
    neighbours = (other.name for other in path.parent.glob("*") if other.suffix == path.suffix)
    suggestion = nearest(path.name, neighbours)
    if suggestion.endswith("?"):
        return suggestion
    return "check the path" if path.is_absolute() else f"relative paths start at {Path.cwd()}"


def _unmarked_utf16(data: bytes) -> str | None:
    start = data[:200]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _unknown_code_page(path: str | Path, data: bytes) -> str:
    """Bytes do not say which code page they are in. Numbers are the same in all; names are not.

    Text that looks Western is read so, with a warning. In any other, the letters that are not
    known become U+FFFD, which does no harm in a title and is refused in a name.
    """
    if _NOT_WESTERN.search(data):
        return data.decode("utf-8", errors="replace")
    text = data.decode("windows-1252")
    doubtful = re.search(r"[^\0-\x7f°µ\xa0]", text)
    if doubtful and "\0" not in text:
        _log.warning(
            "%s is not UTF-8 and was read as Windows-1252; if %s is misspelt, save it as UTF-8",
            path,
            format_value(text[max(doubtful.start() - 10, 0) : doubtful.end() + 10]),
        )
    return text
