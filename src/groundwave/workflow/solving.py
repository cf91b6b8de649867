"""The solve rule: send a transmitter's unsolved radials to the cluster, and keep what returns."""

import hashlib
from collections import deque
from collections.abc import Callable
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from groundwave.coverage.axes import stored_distances
from groundwave.coverage.batches import solve_batch
from groundwave.coverage.store import Profiles, Solutions
from groundwave.inputs.config import Config
from groundwave.workflow.cluster import Cluster
from groundwave.workflow.fingerprints import digest
from groundwave.workflow.plan import Step

_LARGEST_BATCH = 64
_LARGEST_BATCH_BYTES = 16_000_000

# Seconds for one radial at each frequency, as measured so far in this run.
_costs: dict[float, float] = {}


def solve(
    step: Step,
    config: Config,
    cluster: Cluster,
    advance: Callable[[int], None],
    tally: dict[str, Any],
) -> None:
    """Solve only the radials whose profile, frequency, settings or solver are new.

    `tally` is kept up to date as they come, so it holds true if the step is cut off.
    """
    frequency, radials = step.frequency, config.radials
    assert frequency
    problem = (frequency, config.solver.settings(), radials.range, radials.spacing)
    distances = stored_distances(radials.range, radials.spacing).size
    recipe = digest(step.recipe).encode()
    source: Path = step.needs[0].outputs[0]
    with Profiles(source) as profiles, Solutions(step.outputs[0], distances) as solutions:
        keys = [hashlib.sha256(recipe + profile).digest() for profile in profiles.digests()]
        solutions.keep_first(len(keys))
        waiting = deque(i for i, key in enumerate(keys) if not solutions.holds(i, key))
        tally.update(radials_kept=len(keys) - len(waiting), radials_solved=0, solver_seconds=0.0)
        advance(tally["radials_kept"])

        running: dict[Any, list[int]] = {}
        finished: SimpleQueue[Any] = SimpleQueue()
        try:
            while waiting or running:
                cluster.check()
                while waiting and (not running or cluster.has_room()):
                    size = config.cluster.batch_size or _batch_size(frequency, cluster)
                    batch = _take(waiting, size, profiles)
                    arguments = (list(batch.values()), *problem)
                    running[cluster.submit(solve_batch, arguments, finished.put)] = list(batch)
                try:
                    future = finished.get(timeout=0.5)
                except Empty:
                    continue
                indices = running.pop(future)
                solved, seconds = cluster.collect(future)
                for index, solution in zip(indices, solved, strict=True):
                    solutions.write(index, keys[index], solution)
                tally["radials_solved"] += len(indices)
                tally["solver_seconds"] = round(tally["solver_seconds"] + seconds, 4)
                _learn_cost(frequency, seconds / len(indices))
                advance(len(indices))
        finally:
            for future in running:
                cluster.drop(future)


def _batch_size(frequency: float, cluster: Cluster) -> int:
    if frequency not in _costs:
        return 1
    return min(_LARGEST_BATCH, 1 + int(cluster.task_seconds() / max(_costs[frequency], 1e-6)))


def _learn_cost(frequency: float, cost: float) -> None:
    # Quick to rise and slow to fall: a radial over sea says little about the next, over hills.
    _costs[frequency] = max(cost, (_costs.get(frequency, cost) + cost) / 2)


def _take(waiting: deque[int], size: int, profiles: Profiles) -> dict[int, bytes]:
    batch: dict[int, bytes] = {}
    total = 0
    while waiting and len(batch) < size and total < _LARGEST_BATCH_BYTES:
        index = waiting.popleft()
        batch[index] = profiles.packed(index)
        total += len(batch[index])
    return batch
