"""Which files in an output folder are just as a run wrote them. Only those may be destroyed."""

import logging
import os
import shutil
import stat
import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path

from groundwave._atomic import SIDE_CARS, atomic_path, side_cars
from groundwave._digests import sha256_of
from groundwave.products.names import LOGS, SET_ASIDE, WORK
from groundwave.readers.wording import first_few

log = logging.getLogger(__name__)

_RECORD = f"{LOGS}/results.sha256"


class Ownership:
    """The digest of each result, in the form that `sha256sum --check` reads.

    The record lies with the logs, since users may delete .work/. A digest is appended before its
    file takes its place, so after a crash either the old file or the new one is known. Files go by
    their names within the output.
    """

    def __init__(self, output: Path) -> None:
        self._output = output
        self._aside = output / f"{SET_ASIDE}{datetime.now(UTC):%Y%m%dT%H%M%S.%f}Z"
        self._guard = threading.Lock()
        self._latest: dict[str, str | None] = {}
        self.set_aside: list[Path] = []  # where the files now lie

    def make_way(self, digests: Mapping[str, str], known: Mapping[str, str]) -> None:
        """Enter the digests of new results, and save whatever in their places is not ours.

        `known` has the digests of some of the files that are there now, which saves reading them.
        """
        for name, digest in digests.items():
            if self._has_namesake(name):
                self._save(name, digest, known.get(name))
        self.enter(digests)

    def enter(self, digests: Mapping[str, str]) -> None:
        if not digests:
            return
        with self._guard:
            self._latest |= digests
            (self._output / LOGS).mkdir(exist_ok=True)
            with (self._output / _RECORD).open("a", encoding="utf-8") as record:
                record.writelines(_lines(digests.items()))

    def remove(self, name: str) -> None:
        """Take a result away. One that is not ours is set aside, and NetCDF is kept in .work/."""
        path = self._output / name
        self._give_up(name)
        if path.suffix == ".nc" and path.exists():
            kept = self._output / WORK / ".removed" / f"{name}.old"
            kept.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(path, kept)
        path.unlink(missing_ok=True)
        with suppress(OSError):
            for folder in Path(name).parents[:-1]:
                (self._output / folder).rmdir()

    @contextmanager
    def rewriting(self, paths: Sequence[Path]) -> Iterator[None]:
        """Save those of some files that are not ours, and enter what the block then writes.

        They may lie outside the output, as those of a fit do.
        """
        names = {
            Path(os.path.relpath(p.resolve(), self._output.resolve())).as_posix(): p for p in paths
        }
        for name in names:
            self._give_up(name)
        self.warn()
        yield
        self.enter({name: sha256_of(path) for name, path in names.items() if path.exists()})
        self.close()

    def close(self) -> None:
        """Drop the digests of the files that this run has replaced or removed."""
        if self._latest:
            known = self._recorded.items()
            others = [(n, each) for n, own in known if n not in self._latest for each in own]
            with atomic_path(self._output / _RECORD) as partial:
                partial.write_text("".join(_lines([*others, *self._latest.items()])), "utf-8")

    def warn(self) -> None:
        if self.set_aside:
            log.warning(
                "files in the results' places were altered, or not written by groundwave, so they"
                " are kept as %s",
                first_few(list(map(str, self.set_aside))),
            )

    def _has_namesake(self, name: str) -> bool:
        """Say whether a file or any side-car of it may be there. In a first run none is."""
        path = f"{self._output}/{name}"
        return any(os.path.lexists(path + ending) for ending in ("", *SIDE_CARS))

    def _give_up(self, name: str) -> None:
        self._save(name)
        self._latest[name] = None

    def _save(self, name: str, replacement: str = "", digest: str | None = None) -> None:
        path = self._output / name
        is_foreign = os.path.lexists(path) and not self._is_ours(name, replacement, digest)
        # A GIS would trust its old statistics over the new file, but they may hold a user's work.
        for each in [path] * is_foreign + list(filter(os.path.lexists, side_cars(path))):
            target = (self._aside / name.replace("../", "")).with_name(each.name)
            target.parent.mkdir(parents=True, exist_ok=True)
            _copy_or_move(each, target, stays=each is path and bool(replacement))
            log.debug("set %s aside as %s", each, target)
            self.set_aside.append(target)

    def _is_ours(self, name: str, replacement: str, digest: str | None) -> bool:
        """A file that the user has protected against writing is theirs."""
        mode = (path := self._output / name).lstat().st_mode
        if not (stat.S_ISREG(mode) and mode & stat.S_IWUSR):
            return False
        ours = {*self._recorded.get(name, ()), self._latest.get(name), replacement}
        return bool(digest) or sha256_of(path) in ours

    @cached_property
    def _recorded(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        with suppress(FileNotFoundError):
            for line in (self._output / _RECORD).read_text("utf-8", "replace").splitlines():
                digest, _, name = line.partition("  ")
                found[name].append(digest)
        return dict(found)


def _copy_or_move(path: Path, target: Path, stays: bool) -> None:
    """A file that `stays` keeps its name until it is replaced, so that no reader misses it."""
    if stays and not path.is_symlink():
        with suppress(OSError):  # a folder, or a file system with no hard links
            return target.hardlink_to(path)
    shutil.move(path, target)


def _lines(digests: Iterable[tuple[str, str | None]]) -> list[str]:
    return [f"{digest}  {name}\n" for name, digest in digests if digest and name]
