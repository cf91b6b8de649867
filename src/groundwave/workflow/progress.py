"""How far a run has got: a bar for each kind of work on a terminal or in a notebook, or a line."""

import logging
import sys
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

from groundwave.workflow.steps import KINDS, Step

log = logging.getLogger(__name__)

_SECONDS_BETWEEN_LINES = 10
_SECONDS_BETWEEN_DRAWINGS = 0.5


class Progress:
    def __init__(self) -> None:
        self._steps: dict[str, Step] = {}  # by key
        self._left: dict[str, float] = {}  # the share of each
        self._totals: Counter[str] = Counter()  # by label
        self._done: defaultdict[str, float] = defaultdict(float)
        self._lock = threading.Lock()
        self._last_line = time.monotonic()
        self._bars: _Bars | None = None

    def expect(self, steps: Iterable[Step]) -> None:
        """Add steps to the work that is to be done."""
        order = list(KINDS.values())
        with self._lock:
            for step in sorted(steps, key=lambda each: order.index(each.kind)):
                self._steps[step.key], self._left[step.key] = step, 1.0
                self._totals[step.kind.label] += step.size
            if self._totals and (sys.stdout.isatty() or _in_notebook()):
                self._bars = self._bars or _Bars()
                self._bars.show(self._totals)

    def advance(self, key: str, share: float) -> None:
        """Count a further share of a step as done. What is done twice is counted once."""
        with self._lock:
            if key not in self._steps:
                return
            step, share = self._steps[key], min(share, self._left[key])
            self._left[key] -= share
            self._done[step.kind.label] += share * step.size
            if self._bars:
                self._bars.update(step.kind.label, round(self._done[step.kind.label], 6))
            if time.monotonic() - self._last_line >= _SECONDS_BETWEEN_LINES:
                self._last_line = time.monotonic()
                parts = (f"{k} {self._done[k]:,.0f} of {n:,}" for k, n in self._totals.items())
                log.log(logging.DEBUG if self._bars else logging.INFO, ", ".join(parts))

    def close(self) -> None:
        if self._bars:
            self._bars.stop()


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return bool(ipython and hasattr(ipython.get_ipython(), "kernel"))


class _Bars:
    """Rich's bars. In a notebook they are redrawn as plain output, which needs no widgets."""

    def __init__(self) -> None:
        import rich.progress as rich

        columns = rich.BarColumn(), rich.MofNCompleteColumn(), rich.TimeRemainingColumn()
        options: dict[str, Any] = {"transient": True, "redirect_stderr": sys.stderr.isatty()}
        self._bars = rich.Progress("{task.description}", *columns, refresh_per_second=2, **options)
        self._tasks: dict[str, rich.TaskID] = {}
        self._cell, self._drawn = None, time.monotonic()
        if _in_notebook():
            display = sys.modules["IPython"].display.display
            self._cell = display(self._table(), display_id=True)
        else:
            self._bars.start()

    def show(self, totals: Counter[str]) -> None:
        for label, total in totals.items():
            if label not in self._tasks:
                self._tasks[label] = self._bars.add_task(label)
            self._bars.update(self._tasks[label], total=total)

    def update(self, label: str, done: float) -> None:
        self._bars.update(self._tasks[label], completed=done)
        if self._cell and time.monotonic() - self._drawn > _SECONDS_BETWEEN_DRAWINGS:
            self._drawn = time.monotonic()
            self._cell.update(self._table())

    def _table(self) -> Any:
        return self._bars.make_tasks_table(self._bars.tasks)

    def stop(self) -> None:
        if self._cell:
            self._cell.update(self._table())
        else:
            self._bars.stop()
