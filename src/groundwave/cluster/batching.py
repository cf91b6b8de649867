"""Problems sent to the cluster in batches whose size follows their measured cost."""

import math
from collections.abc import Callable, Generator, Hashable, Iterable, Iterator
from contextlib import ExitStack
from queue import Empty, SimpleQueue
from typing import Any

from groundwave.cluster.client import Cluster

_LARGEST_BATCH = 256
_LARGEST_BATCH_BYTES = 16_000_000

Problem = tuple[bytes, *tuple[Any, ...]]  # a packed profile, and whatever else is its own
Labelled = tuple[Any, Problem]

# Seconds for one problem of each kind, as measured so far in this run.
_costs: dict[Hashable, float] = {}


def dispatch(
    cluster: Cluster,
    solve_batch: Callable[[list[Any]], tuple[list[Any], float]],
    problems: Iterable[Labelled],
    kind: Hashable,
    batch_size: int | None,
) -> Generator[tuple[dict[Any, Any], float], None, None]:
    """As each batch returns: its results under the problems' labels, and the seconds it took.

    Problems are drawn only as the cluster has room for them. With none, no cluster is started.
    """
    waiting = iter(problems)
    upcoming = next(waiting, None)
    running: dict[Any, list[Any]] = {}
    finished: SimpleQueue[Any] = SimpleQueue()
    with ExitStack() as turn, ExitStack() as leftovers:
        leftovers.callback(lambda: list(map(cluster.drop, running)))
        if upcoming:
            turn.enter_context(cluster.turn)
        while upcoming or running:
            cluster.check()
            while upcoming and (not running or cluster.has_room()):
                size = batch_size or _batch_size(kind, cluster)
                batch, upcoming = _take(upcoming, waiting, size)
                future = cluster.submit(solve_batch, (list(batch.values()),), finished.put)
                running[future] = list(batch)
            if not upcoming:
                turn.close()
            try:
                # Room also comes, unannounced, when another step's batch returns.
                future = finished.get(timeout=0.05 if upcoming else 0.5)
            except Empty:
                continue
            labels = running.pop(future)
            results, seconds = cluster.collect(future)
            _learn_cost(kind, seconds / len(labels))
            yield dict(zip(labels, results, strict=True)), seconds


def band(frequency: float) -> int:
    """Within half an octave the cost is much the same, so it need be learnt only once."""
    return math.floor(2 * math.log2(frequency))


def _take(
    first: Labelled, rest: Iterator[Labelled], size: int
) -> tuple[dict[Any, Problem], Labelled | None]:
    """A batch, and the problem after it."""
    batch, total = dict([first]), len(first[1][0])
    for label, problem in rest:
        if len(batch) >= size or total >= _LARGEST_BATCH_BYTES:
            return batch, (label, problem)
        batch[label] = problem
        total += len(problem[0])
    return batch, None


def _batch_size(kind: Hashable, cluster: Cluster) -> int:
    if kind not in _costs:
        return 1
    return min(_LARGEST_BATCH, 1 + int(cluster.task_seconds() / max(_costs[kind], 1e-6)))


def _learn_cost(kind: Hashable, cost: float) -> None:
    # Quick to rise and slow to fall: a radial over sea says little about the next, over hills.
    _costs[kind] = max(cost, (_costs.get(kind, cost) + cost) / 2)
