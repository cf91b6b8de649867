"""What a run tells its user as it goes: lines on the terminal, progress, and the log file.

Progress goes to standard output, and only warnings and errors to standard error, so that cron can
be told to mail just those.
"""

import logging
import sys
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Any

from groundwave._atomic import atomic_path
from groundwave.workflow.fingerprints import write_json

log = logging.getLogger(__name__)

LOG_FOLDER = "logs"
_RUNS_KEPT = 500
_SECONDS_BETWEEN_LINES = 10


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
        logging.getLogger().addHandler(self)
        logging.getLogger("groundwave").setLevel(logging.DEBUG)
        logging.captureWarnings(True)

    def open(self, output: Path) -> None:
        folder = output / LOG_FOLDER
        folder.mkdir(parents=True, exist_ok=True)
        for pattern in ("2*Z.log", "2*Z.json", "slurm-*.log"):
            for old in sorted(folder.glob(pattern), key=_age)[_RUNS_KEPT:]:
                old.unlink()
        self.path = folder / f"{self.started:%Y%m%dT%H%M%S.%f}Z.log"
        self.file = self.path.open("a", buffering=1, encoding="utf-8")
        self.file.writelines(self._backlog)

    def emit(self, record: logging.LogRecord) -> None:
        # A full disk or a closed terminal must not stop the run from saying so elsewhere.
        with suppress(OSError):
            line = self.format(record) + "\n"
            self.file.write(line) if self.file else self._backlog.append(line)
        if not record.name.startswith("groundwave") or record.levelno < logging.INFO:
            return
        message = record.getMessage()
        if record.levelno == logging.WARNING:
            self.warnings.append(message)
        with suppress(OSError):
            if record.levelno == logging.INFO:
                print(message, flush=True)
            else:
                print(f"{record.levelname.lower()}: {message}", file=sys.stderr, flush=True)

    def write_summary(self, summary: dict[str, Any]) -> None:
        assert self.path
        write_json(self.path.with_suffix(".json"), summary)
        with atomic_path(self.path.with_name("latest.json")) as latest:
            latest.write_bytes(self.path.with_suffix(".json").read_bytes())


def _age(path: Path) -> float:
    return -path.stat().st_mtime


class Progress:
    """A bar for each kind of work on a terminal, and a line now and then anywhere else."""

    def __init__(self, totals: dict[str, int]) -> None:
        self._totals = {label: total for label, total in totals.items() if total}
        self._done = dict.fromkeys(self._totals, 0)
        self._lock = threading.Lock()
        self._last_line = time.monotonic()
        self._bars: Any = None
        if self._totals and sys.stdout.isatty():
            import rich.progress as rich

            self._bars = rich.Progress(
                "{task.description}",
                rich.BarColumn(),
                rich.MofNCompleteColumn(),
                rich.TimeRemainingColumn(),
                transient=True,
                refresh_per_second=4,
                redirect_stderr=sys.stderr.isatty(),
            )
            self._tasks = {
                label: self._bars.add_task(label, total=total)
                for label, total in self._totals.items()
            }
            self._bars.start()

    def advance(self, label: str, count: int) -> None:
        if label not in self._totals:
            return
        with self._lock:
            self._done[label] += count
            if self._bars:
                self._bars.advance(self._tasks[label], count)
            if time.monotonic() - self._last_line >= _SECONDS_BETWEEN_LINES:
                self._last_line = time.monotonic()
                parts = (f"{k} {self._done[k]:,} of {n:,}" for k, n in self._totals.items())
                log.log(logging.DEBUG if self._bars else logging.INFO, ", ".join(parts))

    def close(self) -> None:
        if self._bars:
            self._bars.stop()
