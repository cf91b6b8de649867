"""The best set of so many among some candidates, such as sites or reference stations."""

from collections.abc import Callable, Sequence

import numpy as np

from groundwave.solver.arrays import Reals

# It gives, for each candidate, the cost of a set that has that one as well as these.
CostWith = Callable[[Sequence[int]], Reals]

_FRESH_STARTS, _LEAST_GAIN = 6, 1e-9


def best_sets(cost_with: CostWith, count: int) -> list[tuple[list[int], float]]:
    """Return the best set that is found of each size up to `count`, with its cost.

    Adding the best candidate each time is not enough: the best single site for two far towns lies
    between them, and is in no good pair. So each member is exchanged for the best other in turn,
    until none improves. That is done from the last set, and from some seeded random ones.
    """
    random, size = np.random.default_rng(0), cost_with([]).size
    found: list[tuple[list[int], float]] = []
    for members in range(1, min(count, size) + 1):
        starts = [found[-1][0] if found else []]
        for _ in range(_FRESH_STARTS if members > 1 else 0):
            starts.append(random.choice(size, members - 1, replace=False).tolist())
        found.append(min((_improved(cost_with, each) for each in starts), key=lambda own: own[1]))
    return found


def _improved(cost_with: CostWith, start: Sequence[int]) -> tuple[list[int], float]:
    """Add the best member to some, and then exchange each until none can be bettered."""

    def completed(others: Sequence[int]) -> tuple[list[int], float]:
        costs = np.nan_to_num(cost_with(others), nan=np.finfo(float).max)
        costs[list(others)] = np.inf
        return [*others, int(costs.argmin())], float(costs.min())

    (members, cost), settled = completed(start), 1
    while settled < len(members):
        other, lower = completed(members[1:])
        if lower < cost - _LEAST_GAIN * abs(cost):
            members, cost, settled = other, lower, 1
        else:
            members, settled = [*members[1:], members[0]], settled + 1
    return members, cost
