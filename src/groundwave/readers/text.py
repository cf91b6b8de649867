"""A text file in whatever encoding it was saved in."""

import logging
import os
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from charset_normalizer import from_bytes

from groundwave.errors import InputError
from groundwave.readers.wording import format_value, nearest

MAX_BYTES = 200_000_000  # of a table, also once it is unpacked

_log = logging.getLogger(__name__)
_noted: ContextVar[dict[Path, None] | None] = ContextVar("noted", default=None)

# A table has too few words to be judged as prose: left to itself, the library reads "Köln" as
# Chinese, and even good UTF-8 as Windows-1252. So it has few encodings, and judges one letter.
_USUAL_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252", "latin_1"]
_LETTER = re.compile(r"[^\0-\x7f°µ\xa0]")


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
    """Return the file's text, with plain line ends. `encoding` names an unusual code page."""
    return decode_text(path, read_bytes(Path(path), max_bytes), encoding)


def decode_text(path: str | Path, data: bytes, encoding: str | None = None) -> str:
    """Return the text in a file's bytes, as `read_text` does."""
    encodings = [encoding] if encoding else _USUAL_ENCODINGS
    found = from_bytes(data, steps=1, chunk_size=1, threshold=100, cp_isolation=encodings).best()
    if found is None:
        raise InputError(
            f"{path} is not text in the encoding {format_value(encoding)}; give another, such as"
            " windows-1250, or save it as UTF-8"
        )
    # Old programs end a file with Ctrl-Z, or pad it with zeros.
    text = str(found).replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text or text.startswith(("{\\rtf", "%PDF", "PK\x03")):
        raise InputError(
            f"{path} is not plain text; unpack it if it is compressed, or save it as text in UTF-8."
            " A workbook must be .xlsx or .ods, with no password"
        )
    if not (encoding or "utf" in found.encoding) and (doubtful := _LETTER.search(text)):
        _log.warning(
            "%s is not UTF-8 and was read as Windows-1252; if %s is misspelt, save it as UTF-8",
            path,
            format_value(text[max(doubtful.start() - 10, 0) : doubtful.end() + 10]),
        )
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
