"""Which files in an output folder are just as a run wrote them. Only those may be destroyed."""

import logging
import os
import shutil
import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path

from groundwave._atomic import atomic_path, side_cars
from groundwave.products.names import LOGS, SET_ASIDE
from groundwave.readers.wording import first_few
from groundwave.workflow.fingerprints import sha256_of

log = logging.getLogger(__name__)

_RECORD = f"{LOGS}/results.sha256"


class Ownership:
    """The digest of each result, in the form that `sha256sum --check` reads.

    The record lies with the logs, since users may delete .work/. A digest is appended before its
    file takes its place, so after a crash either the old file or the new one is known.
    """

    def __init__(self, output: Path, is_as_stamped: Callable[[str], bool]) -> None:
        """`is_as_stamped` judges by size and time the results that the record does not know."""
        self._output, self._is_as_stamped = output, is_as_stamped
        self._aside = output / f"{SET_ASIDE}{datetime.now(UTC):%Y%m%dT%H%M%S.%f}Z"
        self._guard = threading.Lock()
        self._latest: dict[str, str | None] = {}
        self.set_aside: list[Path] = []  # where the files now lie

    def make_way(self, replacements: dict[Path, Path]) -> None:
        """Enter new files, by the results that they will replace, and save any that is not ours."""
        digests = {self._name(path): sha256_of(new) for path, new in replacements.items()}
        for path in replacements:
            self._save(path, digests[self._name(path)])
        with self._guard:
            self._latest |= digests
            (self._output / LOGS).mkdir(exist_ok=True)
            with (self._output / _RECORD).open("a", encoding="utf-8") as record:
                record.writelines(_lines(digests.items()))

    def give_up(self, path: Path) -> None:
        """Forget a result that is about to be removed, and save it first if it is not ours."""
        self._save(path)
        self._latest[self._name(path)] = None

    @contextmanager
    def rewriting(self, paths: Sequence[Path]) -> Iterator[None]:
        """Save those of some files that are not ours, and enter what the block then writes."""
        for path in paths:
            self.give_up(path)
        self.warn()
        yield
        self.make_way({path: path for path in paths if path.exists()})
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

    def _save(self, path: Path, replacement: str = "") -> None:
        if not os.path.lexists(path):
            return
        foreign = [] if self._is_ours(path, replacement) else [path]
        # A GIS would trust its old statistics over the new file, but they may hold a user's work.
        for each in (*foreign, *filter(os.path.lexists, side_cars(path))):
            target = self._aside / self._name(each).replace("../", "")
            target.parent.mkdir(parents=True, exist_ok=True)
            _copy_or_move(each, target, stays=each is path and bool(replacement))
            log.debug("set %s aside as %s", each, target)
            self.set_aside.append(target)

    def _is_ours(self, path: Path, replacement: str) -> bool:
        if path.is_symlink() or not path.is_file():
            return False
        name = self._name(path)
        known = {*self._recorded.get(name, ()), self._latest.get(name)} - {None}
        return (not known and self._is_as_stamped(name)) or sha256_of(path) in {*known, replacement}

    @cached_property
    def _recorded(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        with suppress(FileNotFoundError):
            for line in (self._output / _RECORD).read_text("utf-8", "replace").splitlines():
                digest, _, name = line.partition("  ")
                found[name].append(digest)
        return dict(found)

    def _name(self, path: Path) -> str:
        """A fit's files lie outside the output."""
        return Path(os.path.relpath(path, self._output)).as_posix()


def _copy_or_move(path: Path, target: Path, stays: bool) -> None:
    """A file that `stays` keeps its name until it is replaced, so that no reader misses it."""
    if stays and not path.is_symlink():
        with suppress(OSError):  # a folder, or a file system with no hard links
            return target.hardlink_to(path)
    shutil.move(path, target)


def _lines(digests: Iterable[tuple[str, str | None]]) -> list[str]:
    return [f"{digest}  {name}\n" for name, digest in digests if digest and name]
