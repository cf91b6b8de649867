"""A batch of radials or paths, solved from bytes to bytes."""

import io
import json
import logging
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from numba.core import event

from groundwave._memory import use_one_thread
from groundwave.coverage.axes import stored_distances
from groundwave.coverage.points import solve_point
from groundwave.coverage.store import solution_type, unpack_profile, write_solutions
from groundwave.solver.path import solve_path, warm_up
from groundwave.solver.settings import Settings

log = logging.getLogger(__name__)


class _CompilingNotice(event.Listener):
    _given = False

    def on_start(self, event: object) -> None:
        if not self._given:
            log.info("The first run on a machine compiles the solver, in about half a minute")
        self._given = True

    def on_end(self, event: object) -> None:
        """Nothing more needs to be said."""


@cache
def prepare() -> None:
    """Load the solver, so that the first batch's time says what the next will take."""
    with event.install_listener("numba:compile", _CompilingNotice()):
        warm_up()
    use_one_thread()


def solve_batch(
    settings: Settings,
    frequencies: Sequence[float],
    distances: Sequence[float] | None,
    batch: Sequence[tuple[int, int, float, bytes]],
    profiles: dict[int, bytes],
) -> tuple[bytes, float]:
    """Return a file of solutions, and the seconds of processor time that they took.

    Each is solved at the `stored_distances` that `distances` give, or else at its end alone.
    """
    prepare()
    started, solutions = time.thread_time(), []
    stored = stored_distances(*distances) if distances else None
    for path, layer, height, key in batch:
        problem = (
            unpack_profile(profiles[path]),
            frequencies[layer],
            replace(settings, rx_height=height),
        )
        if stored is None:
            solution = json.dumps(solve_point(*problem)).encode()
        else:
            # A fan's radials end where they leave its area, and no cell reads what lies beyond.
            solved = solve_path(*problem, np.minimum(stored, problem[0].distance[-1]))
            solution = np.array(tuple(solved), solution_type(stored.size)).tobytes()
        solutions.append((path, layer, key, solution))
    seconds = time.thread_time() - started
    write_solutions(file := io.BytesIO(), solutions)
    return file.getvalue(), seconds
