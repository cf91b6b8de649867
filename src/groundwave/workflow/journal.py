"""What a run tells its user as it goes: lines on the terminal, and the log files.

Progress goes to standard output, and only warnings and errors to standard error, so that cron can
be told to mail just those.
"""

import json
import logging
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Any

from groundwave._atomic import atomic_path
from groundwave.errors import without_passwords
from groundwave.products.names import LOGS
from groundwave.workflow.fingerprints import read_json

_RUNS_KEPT = 500
_LATEST = "latest.json"


def in_worker_thread(record: logging.LogRecord) -> bool:
    """Say whether a dask worker logged this. One that a user lends may share the run's process."""
    return "Dask-" in str(record.threadName)


class Journal(logging.Handler):
    """Make it before the configuration is read, and it has that step's warnings too."""

    def __init__(self) -> None:
        super().__init__(logging.DEBUG)
        self.started = datetime.now(UTC)
        self.warnings: list[str] = []
        self.path: Path | None = None
        self.file: IO[str] | None = None
        self._backlog: list[str] = []
        self.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
        self._job = threading.local()
        logging.getLogger().addHandler(self)
        self._level = logging.getLogger("groundwave").level
        logging.getLogger("groundwave").setLevel(logging.DEBUG)
        logging.captureWarnings(True)

    def open(self, output: Path) -> None:
        folder = output / LOGS
        folder.mkdir(parents=True, exist_ok=True)
        for pattern in ("2*Z.log", "2*Z.json", "slurm-*.log"):
            newest_first = sorted(folder.glob(pattern), key=lambda path: -path.stat().st_mtime)
            for old in newest_first[_RUNS_KEPT:]:
                old.unlink()
        self.path = folder / f"{self.started:%Y%m%dT%H%M%S.%f}Z.log"
        self.file = self.path.open("a", buffering=1, encoding="utf-8")
        self.file.writelines(self._backlog)

    @contextmanager
    def of_job(self, path: Path) -> Iterator[None]:
        """Copy this thread's lines to a job's own log."""
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("wb") as self._job.file:
            try:
                yield
            finally:
                del self._job.file

    def emit(self, record: logging.LogRecord) -> None:
        if in_worker_thread(record):  # its task's reply brings the same line
            return
        # A full disk or a closed terminal must not stop the run from saying so elsewhere.
        with suppress(OSError):
            line = without_passwords(self.format(record)) + "\n"
            self.file.write(line) if self.file else self._backlog.append(line)
            if hasattr(self._job, "file"):
                self._job.file.write(line.encode(errors="backslashreplace"))
        if not record.name.startswith("groundwave") or record.levelno < logging.INFO:
            return
        message = without_passwords(record.getMessage())
        if record.levelno == logging.WARNING:
            self.warnings.append(message)
        # A workflow may import several studies, and each line should be said once.
        if next((h for h in logging.root.handlers if isinstance(h, Journal)), self) is not self:
            return
        with suppress(OSError):
            if record.levelno == logging.INFO:
                print(message, flush=True)
            else:
                print(f"{record.levelname.lower()}: {message}", file=sys.stderr, flush=True)

    def close(self) -> None:
        logging.getLogger().removeHandler(self)
        logging.getLogger("groundwave").setLevel(self._level)
        logging.captureWarnings(False)
        with suppress(OSError):
            self.file.close() if self.file else None

    @staticmethod
    def latest(output: Path) -> dict[str, Any]:
        """Return the last run's summary, or nothing."""
        return read_json(output / LOGS / _LATEST)

    def write_summary(self, summary: dict[str, Any]) -> None:
        assert self.path
        text = without_passwords(json.dumps(summary, indent=2, ensure_ascii=False)) + "\n"
        for path in (self.path.with_suffix(".json"), self.path.with_name(_LATEST)):
            with atomic_path(path) as partial:
                partial.write_text(text, "utf-8")
