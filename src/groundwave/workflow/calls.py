"""Calls of groundwave's functions as dask tasks, several to a task where they are short."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from typing import Generic, NamedTuple, TypeVar

from groundwave.cluster.client import Cluster, Tasks
from groundwave.workflow.fingerprints import solver_identity
from groundwave.workflow.tasks import Place, Reply, perform_in_turn

Tag = TypeVar("Tag")
Function = Callable[..., object] | str  # or its name, as module:function

# A task starts no further call after this long. Each costs the run and the scheduler some ms,
# so the more workers there are, the longer their tasks must be.
_LEAST_SECONDS, _SECONDS_PER_THREAD = 0.2, 0.04


class _Pack(NamedTuple, Generic[Tag]):
    function: Function
    calls: Sequence[tuple[Tag, Sequence[object]]]


class Calls(Generic[Tag]):
    """Iterating gives each call's tag and reply as it ends. More may be started meanwhile."""

    def __init__(self, cluster: Cluster, place: Place | None = None) -> None:
        """With no `place`, the functions need no files."""
        self._cluster, self._place = cluster, place
        self._tasks = Tasks[_Pack[Tag]](cluster, _task())

    def start(
        self,
        function: Function,
        calls: Sequence[tuple[Tag, Sequence[object]]],
        per_task: int = 1,
    ) -> None:
        """Call a function on each of some arguments, with up to `per_task` calls in a task."""
        firsts = range(0, len(calls), per_task)
        packs = [_Pack(function, calls[first : first + per_task]) for first in firsts]
        seconds = max(_LEAST_SECONDS, _SECONDS_PER_THREAD * self._cluster.threads())
        payloads = [
            pickle.dumps(
                (perform_in_turn, self._place, function, [own for _, own in each.calls], seconds)
            )
            for each in packs
        ]
        self._tasks.map(packs, payloads)

    def __iter__(self) -> Iterator[tuple[Tag, Reply]]:
        for (function, calls), value in self._tasks:
            if not isinstance(value, OSError):
                replies = self._unpickled(*value)
            else:  # its workers died. Singly, only the call that is to blame will fail
                replies = [Reply(error=value)] if len(calls) == 1 else []
            if left := calls[len(replies) :]:
                self.start(function, left, max(1, len(replies)))
            yield from zip((tag for tag, _ in calls), replies, strict=False)

    def close(self) -> None:
        self._tasks.close()

    def _unpickled(self, identity: str, pickled: bytes) -> list[Reply]:
        if identity != solver_identity():
            raise self._cluster.give_up(
                f"a worker has {identity} and this run has {solver_identity()};"
                " install the same version on every worker, and restart them"
            )
        return list(pickle.loads(pickled))


def _task() -> Callable[[bytes], tuple[str, bytes]]:
    """Return the function that dask calls, which gives its worker's identity and the replies.

    It is nested, so that it travels as code. It takes and gives bytes, so that the scheduler needs
    no groundwave, and a worker of another version unpickles nothing of ours.
    """
    expected = solver_identity()

    def task(payload: bytes) -> tuple[str, bytes]:
        import pickle

        try:
            from groundwave.workflow.fingerprints import solver_identity
        except ImportError as error:
            return f"no usable groundwave ({error})", b""
        if solver_identity() != expected:
            return solver_identity(), b""
        perform, *arguments = pickle.loads(payload)
        return expected, pickle.dumps(perform(*arguments))

    return task
