"""How far a run has got: a bar for each kind of work on a terminal, and elsewhere a line."""

import logging
import sys
import threading
import time
from collections import Counter
from collections.abc import Iterable
from typing import Any

from groundwave.workflow.job import Job

log = logging.getLogger(__name__)

LABELS = {
    "extract": "Profiles extracted",
    "solve": "Radials solved",
    "gather": "Transmitters gathered",
    "grid": "Transmitters gridded",
    "extract_area": "Fans extracted",
    "solve_area": "Fans solved",
    "grid_area": "Fans gridded",
    "extract_receivers": "Receivers' paths extracted",
    "solve_receivers": "Receivers solved",
    "draw": "Transmitters mapped",
    "export_gis": "Transmitters exported to GIS",
    "compare_models": "Transmitters compared",
    "draw_area": "Area mapped",
    "export_area": "Area exported to GIS",
    "combine_area": "Area",
    "tabulate_receivers": "Receiver tables",
    "combine_network": "Network",
    "write_report": "Report",
}
_SECONDS_BETWEEN_LINES = 10


class Progress:
    def __init__(self, radials: int) -> None:
        self._radials = radials
        self._jobs: dict[str, tuple[str, int]] = {}  # each one's label, and its units of work
        self._left: dict[str, float] = {}  # the share of each job
        self._totals: Counter[str] = Counter()
        self._done: dict[str, float] = {}
        self._lock = threading.Lock()
        self._last_line = time.monotonic()
        self._bars: Any = None

    def start(self, jobs: Iterable[Job]) -> None:
        for job in jobs:
            paths = job.params.get("heights") or job.params.get("receivers")
            units = len(paths or ()) if job.transmitter and job.rule.endswith("_receivers") else 0
            units = self._radials if job.rule in ("extract", "solve") else units or 1
            self._jobs[job.name], self._left[job.name] = (LABELS[job.rule], units), 1.0
            self._totals[LABELS[job.rule]] += units
        self._done = dict.fromkeys(self._totals, 0.0)
        if self._totals and sys.stdout.isatty():
            import rich.progress as rich

            columns = rich.BarColumn(), rich.MofNCompleteColumn(), rich.TimeRemainingColumn()
            options: dict[str, Any] = {"transient": True, "redirect_stderr": sys.stderr.isatty()}
            self._bars = rich.Progress(
                "{task.description}", *columns, refresh_per_second=2, **options
            )
            self._tasks = {k: self._bars.add_task(k, total=n) for k, n in self._totals.items()}
            self._bars.start()

    def advance(self, job: str, share: float) -> None:
        """Count a further share of a job as done. What is done twice is counted once."""
        with self._lock:
            if job not in self._jobs:
                return
            (label, units), share = self._jobs[job], min(share, self._left[job])
            self._left[job] -= share
            self._done[label] += share * units
            if self._bars:
                self._bars.update(self._tasks[label], completed=round(self._done[label], 6))
            if time.monotonic() - self._last_line >= _SECONDS_BETWEEN_LINES:
                self._last_line = time.monotonic()
                parts = (f"{k} {self._done[k]:,.0f} of {n:,}" for k, n in self._totals.items())
                log.log(logging.DEBUG if self._bars else logging.INFO, ", ".join(parts))

    def close(self) -> None:
        if self._bars:
            self._bars.stop()
