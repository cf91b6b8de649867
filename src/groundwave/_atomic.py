"""Files that appear whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PARTIAL_PREFIX = ".partial-"
# Statistics, overviews and masks. GDAL trusts them over the file, however old they are.
SIDE_CARS = (".aux.xml", ".aux", ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr")
_OWN_SUFFIXES = ("", ".json", ".npz", ".npy")  # of the run's own records, which no GIS opens


@contextmanager
def atomic_path(path: str | os.PathLike[str], durable: bool = True) -> Iterator[Path]:
    """Yield a path to write to, which replaces `path` only if the block succeeds.

    It lies in the same folder, which is made if need be, and keeps the suffix, from which
    libraries choose a format. A `durable` file also outlasts a power cut.
    """
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{PARTIAL_PREFIX}{secrets.token_hex(4)}{path.suffix}")
    try:
        yield partial
        # Without this, a power cut could leave the new name on a file with no content.
        if durable:
            with partial.open("rb") as written:
                os.fsync(written.fileno())
        remove_side_cars(path)
        partial.replace(path)
    except OSError as error:
        if error.errno and error.filename in (None, str(partial)):
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise
    finally:
        partial.unlink(missing_ok=True)


def link_into_place(source: Path, path: Path) -> None:
    """Give a file a second name, in one step that replaces whatever had that name."""
    with atomic_path(path, durable=False) as partial:
        try:
            partial.hardlink_to(source)
        except OSError:  # FAT and some network shares have no hard links
            shutil.copy2(source, partial)


def remove_side_cars(path: Path) -> None:
    """Remove what a GIS has worked out from a file that is about to change or go."""
    for each in side_cars(path):
        each.unlink(missing_ok=True)


def side_cars(path: Path) -> list[Path]:
    """Return the names under which a GIS keeps what it has worked out from a file."""
    return [] if path.suffix in _OWN_SUFFIXES else [Path(f"{path}{end}") for end in SIDE_CARS]
