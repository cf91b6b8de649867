"""KML and KMZ, rewritten where GDAL would pass over a part of them."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from groundwave.errors import InputError
from groundwave.readers.text import MAX_BYTES

_NEXT_RING = re.compile(rb"(</((?:\w+:)?)LinearRing>)(?=\s*<\2LinearRing\b)")


def with_holes_apart(data: bytes) -> bytes | None:
    """Return KML or KMZ with one ring in each inner boundary, or None if it is so now.

    Google Earth writes several in one, of which GDAL reads only one.
    """

    def apart(text: bytes) -> bytes | None:
        text, holes = _NEXT_RING.subn(rb"\1</\2innerBoundaryIs><\2innerBoundaryIs>", text)
        return text if holes else None

    return rewritten(data, apart)


@contextmanager
def mended_copy(path: Path, mended: bytes | None) -> Iterator[Path]:
    """Yield a file of the same name with the mended content, or with none the file itself."""
    if mended is None:
        yield path
        return
    with TemporaryDirectory() as folder:
        Path(folder, path.name).write_bytes(mended)
        yield Path(folder, path.name)


def rewritten(data: bytes, change: Callable[[bytes], bytes | None]) -> bytes | None:
    """Return KML or KMZ with a change to each document, or None if it changes none."""
    if not data.startswith(b"PK"):
        return change(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [each for each in archive.infolist() if each.filename.lower().endswith(".kml")]
        if sum(each.file_size for each in members) > MAX_BYTES:
            raise InputError(f"it unpacks to more than the limit of {MAX_BYTES / 1e6:g} MB")
        texts = {each.filename: archive.read(each) for each in members}
    changed = {name: plain for name, text in texts.items() if (plain := change(text))}
    if not changed:
        return None
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, text in (texts | changed).items():
            archive.writestr(name, text)
    return packed.getvalue()
