"""Who does which part of a step next, and the results that wait to be collected."""

import re
import threading
from abc import ABC, abstractmethod
from typing import Any

_FREE = b"\x01"


class Board(ABC):
    """Safe for threads. About `room` results wait to be collected, at most."""

    def __init__(self, count: int, room: int) -> None:
        self._free = bytearray(_FREE * count)
        self._room = room
        self._results: dict[int, Any] = {}
        self._collected = 0
        self._error: BaseException | None = None
        self._closed = False
        self._changed = threading.Condition()

    def unclaimed(self) -> int:
        return self._free.count(_FREE)

    def claim(self, last: int | None, unless_ready: bool = False) -> int | None:
        """Wait for a part to follow `last`. None once closed, or if a result is ready instead."""
        with self._changed:
            while not (self._closed or (unless_ready and self._ready() is not None)):
                if (index := self._choose(last)) is not None:
                    self._free[index] = 0
                    return index
                self._changed.wait()
        return None

    def give_back(self, index: int) -> None:
        with self._changed:
            self._free[index] = 1
            self._changed.notify_all()

    def deliver(self, index: int, result: Any) -> None:
        with self._changed:
            self._results[index] = result
            self._changed.notify_all()

    def collect(self) -> tuple[int, Any]:
        with self._changed:
            if self._error:
                raise self._error
            index = self._ready()
            assert index is not None
            self._collected += 1
            self._changed.notify_all()
            return index, self._results.pop(index)

    def close(self, error: BaseException | None = None) -> None:
        with self._changed:
            self._closed, self._error = True, self._error or error
            self._changed.notify_all()

    @abstractmethod
    def _choose(self, last: int | None) -> int | None:
        """A free part that may be started now, by whoever did `last`."""

    @abstractmethod
    def _ready(self) -> int | None:
        """The part whose result may be collected now."""


class InOrder(Board):
    """Results are collected in the order of the parts."""

    def _choose(self, last: int | None) -> int | None:
        index = self._free.find(_FREE, self._collected, self._collected + self._room)
        return index if index >= 0 else None

    def _ready(self) -> int | None:
        return self._collected if self._collected in self._results else None


class InStretches(Board):
    """Each process does a stretch of neighbouring parts, which read the same tiles."""

    def _choose(self, last: int | None) -> int | None:
        if len(self._results) >= self._room:
            return None
        if last is not None and self._free[last + 1 : last + 2] == _FREE:
            return last + 1
        gaps = [gap.span() for gap in re.finditer(_FREE + b"+", bytes(self._free))]
        start, stop = max(gaps, key=lambda gap: gap[1] - gap[0], default=(None, None))
        # Whoever has the part before a gap is working into it, so a newcomer takes its far half.
        return (start + stop) // 2 if start and stop else start

    def _ready(self) -> int | None:
        return next(iter(self._results), None)
