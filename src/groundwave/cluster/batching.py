"""Many small problems, sent to a cluster in batches whose size follows their measured cost."""

import math
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from groundwave.cluster.client import Cluster

# A task costs the run some 3 ms, and an interruption loses the tasks in flight.
_SHORTEST_TASK, _LONGEST_TASK = 0.15, 2.0  # s
_TASKS_LEFT_PER_THREAD = 3  # batches shrink towards the end, so that the workers finish together
_MOST_TRIALS = 8  # problems that go out alone, to learn their cost


def in_batches(
    cluster: Cluster,
    problems: Sequence[Any],
    kind: Hashable,
    submit: Callable[[Sequence[Any]], Any],
    collect: Callable[[Any, Sequence[Any]], float],
    largest: int,
) -> None:
    """Pass every problem, in some batch, to `submit`, and then that batch's future to `collect`.

    `collect` returns the seconds that the batch took. Problems of one `kind` cost about the same.
    """
    running: dict[Any, Sequence[Any]] = {}
    finished: SimpleQueue[Any] = SimpleQueue()
    sent = 0
    cluster.senders.add(finished)
    try:
        while sent < len(problems) or running:
            threads = max(1, cluster.threads()) / len(cluster.senders)
            cost, room = cluster.costs.get(kind), math.ceil(2 * threads)
            while sent < len(problems) and len(running) < (
                room if cost else min(room, _MOST_TRIALS)
            ):
                size = cluster.batch_size or min(
                    largest, _size(len(problems) - sent, cost, threads)
                )
                future = submit(batch := problems[sent : sent + size])
                running[future], sent = batch, sent + size
                future.add_done_callback(finished.put)
            with suppress(Empty):
                future = finished.get(timeout=cluster.CHECK_SECONDS)
                batch = running.pop(future)
                latest = max(collect(future, batch) / len(batch), 1e-6)
                # Quick to rise and slow to fall: a radial at sea says little of one over hills.
                cluster.costs[kind] = max(latest, (cluster.costs.get(kind, latest) + latest) / 2)
    finally:
        cluster.senders.discard(finished)
        for future in running:
            future.release()


def _size(left: int, cost: float | None, threads: float) -> int:
    if cost is None:
        return 1
    seconds = left * cost / (_TASKS_LEFT_PER_THREAD * threads)
    return math.ceil(min(max(seconds, _SHORTEST_TASK), _LONGEST_TASK) / cost)
