"""The parts of one step, shared among this machine's cores.

The step's own process starts on them at once. It calls in helper processes only when the parts
that are left would outlast their loading, so a small study pays nothing. What the parts are must
not depend on the number of cores: then neither does any result.
"""

import logging
import pickle
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from groundwave.errors import ProcessEndedError
from groundwave.workflow.board import Board, InOrder, InStretches
from groundwave.workflow.processes import StepProcess

log = logging.getLogger(__name__)

Part = TypeVar("Part")
Result = TypeVar("Result")

_RESULTS_HELD_PER_CORE = 2


@dataclass(frozen=True)
class Spread:
    """`work` is pickled once for each helper, so what it holds open must reopen when unpickled."""

    cores: int = 1
    loading_seconds: float = 2.0  # before a new helper is of any use

    def in_order(self, work: Callable[[Part], Result], parts: Sequence[Part]) -> Iterator[Result]:
        """As `map`."""
        return (result for _, result in self._share(work, parts, InOrder))

    def in_stretches(
        self, work: Callable[[Part], Result], parts: Sequence[Part]
    ) -> Iterator[tuple[int, Result]]:
        """Each part's index and result, in any order. A process keeps to neighbouring parts."""
        return self._share(work, parts, InStretches)

    def do_all(self, work: Callable[[Part], None], parts: Sequence[Part]) -> None:
        for _ in self.in_stretches(work, parts):
            pass

    def _share(
        self, work: Callable[[Any], Any], parts: Sequence[Any], kind: type[Board]
    ) -> Iterator[tuple[int, Any]]:
        board = kind(len(parts), _RESULTS_HELD_PER_CORE * self.cores)
        helpers: list[_Helper] = []
        last = None
        try:
            for _ in parts:
                while (index := board.claim(last, unless_ready=True)) is not None:
                    last, started = index, time.process_time()
                    board.deliver(index, work(parts[index]))
                    wanted = self._helpers_for(board.unclaimed(), time.process_time() - started)
                    if wanted > len(helpers):
                        pickled = pickle.dumps(work)
                        while wanted > len(helpers):
                            helpers.append(_Helper(board, pickled, parts))
                yield board.collect()
        finally:
            board.close()
            for helper in helpers:
                helper.dismiss()
        if helped := sum(helper.parts_done for helper in helpers):
            log.debug("helper processes did %d of %d parts", helped, len(parts))

    def _helpers_for(self, parts: int, seconds_each: float) -> int:
        """So many that each process's share takes at least as long as its loading."""
        return min(self.cores, parts, int(parts * seconds_each / self.loading_seconds)) - 1


ALONE = Spread()


class _Helper:
    """A process, and the thread that hands it parts. If it is lost, the others do its share."""

    def __init__(self, board: Board, work: bytes, parts: Sequence[Any]) -> None:
        self.parts_done = 0
        self._board, self._work, self._parts = board, work, parts
        try:
            self._process = StepProcess()
        except OSError as error:
            log.debug("cannot start a helper process: %s", error)
            self._thread = None
        else:
            self._thread = threading.Thread(target=self._serve, daemon=True)
            self._thread.start()

    def dismiss(self) -> None:
        if self._thread:
            self._process.close()
            self._thread.join()

    def _serve(self) -> None:
        index = None
        try:
            self._call("_learn", work=self._work)
            while (index := self._board.claim(index)) is not None:
                result = self._call("_do", part=self._parts[index])
                self.parts_done += 1
                self._board.deliver(index, result)
        except ProcessEndedError:
            if index is not None:
                self._board.give_back(index)
        except BaseException as error:
            self._board.close(error)

    def _call(self, function: str, **arguments: Any) -> Any:
        return self._process.call(
            __name__, function, arguments, lambda _, line: log.log(line[0], "%s", line[1])
        )


# The rest runs in a helper, which serves one piece of work and is then killed.
_work: Callable[[Any], Any]


def _learn(work: bytes) -> None:
    global _work
    _work = pickle.loads(work)


def _do(part: Any) -> Any:
    return _work(part)
