"""The rules that use the cluster: send it what is not yet solved, and keep what returns.

Each keeps `tally` up to date as results come, so that it holds true if the step is cut off.
"""

import hashlib
import json
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

from groundwave._atomic import atomic_path
from groundwave.cluster.batching import band, dispatch
from groundwave.cluster.client import Cluster
from groundwave.config.study import Config
from groundwave.coverage.axes import stored_distances
from groundwave.coverage.batches import solve_paths, solve_radials
from groundwave.coverage.points import SolvedPoints
from groundwave.coverage.store import Profiles, Solutions
from groundwave.workflow.fingerprints import SOLVING_CODE, code_digest, digest
from groundwave.workflow.plan import Step

Advance = Callable[[int], None]


def solve(
    step: Step, config: Config, cluster: Cluster, advance: Advance, tally: dict[str, Any]
) -> None:
    """Solve only the radials whose profile, frequency, settings or solver are new."""
    frequency, radials = step.frequency, config.radials
    assert frequency
    settings = config.solver.settings()
    solve_batch = partial(solve_radials, frequency, settings, radials.range, radials.spacing)
    distances = stored_distances(radials.range, radials.spacing).size
    recipe = digest(step.recipe).encode()
    source = step.needs[0].outputs[0]
    with Profiles(source) as profiles, Solutions(step.outputs[0], distances) as solutions:
        keys = [hashlib.sha256(recipe + each).digest() for each in profiles.digests().values()]
        solutions.keep_first(len(keys))
        waiting = [index for index, key in enumerate(keys) if not solutions.holds(index, key)]
        tally.update(radials_kept=len(keys) - len(waiting), radials_solved=0, solver_seconds=0.0)
        advance(tally["radials_kept"])

        problems = ((index, (profiles.packed(index),)) for index in waiting)
        kind, size = (step.rule, band(frequency)), config.cluster.batch_size
        with closing(dispatch(cluster, solve_batch, problems, kind, size)) as batches:
            for solved, seconds in batches:
                for index, solution in solved.items():
                    solutions.write(index, keys[index], solution)
                _count(tally, "radials_solved", len(solved), seconds)
                advance(len(solved))


def solve_receivers(
    step: Step, config: Config, cluster: Cluster, advance: Advance, tally: dict[str, Any]
) -> None:
    """Solve only the paths whose profile, frequency, height, settings or solver are new."""
    frequencies: Sequence[float] = step.arguments["frequencies"]
    heights: Sequence[float] = step.arguments["heights"]
    settings, (output,) = config.solver.settings(), step.outputs
    shared = replace(settings, rx_height=0.0), code_digest(SOLVING_CODE)
    source = step.needs[0].outputs[0]
    with Profiles(source) as profiles, SolvedPoints(output.with_suffix(".journal")) as points:
        keys = {
            index: [_key(shared, profile, heights[index], each) for each in frequencies]
            for index, profile in profiles.digests().items()
        }
        new = {
            index: {key: f for key, f in zip(row, frequencies, strict=True) if key not in points}
            for index, row in keys.items()
        }
        kept = len(keys) * len(frequencies) - sum(map(len, new.values()))
        tally.update(paths_kept=kept, paths_solved=0, solver_seconds=0.0)

        # The longest go first, so that a batch never costs much more than the last suggested.
        waiting = sorted(filter(new.get, new), key=profiles.size, reverse=True)
        advance(len(heights) - len(waiting))
        problems = (
            (index, (profiles.packed(index), heights[index], list(new[index].values())))
            for index in waiting
        )
        solve_batch, size = partial(solve_paths, settings), config.cluster.batch_size
        kind = step.rule, *map(band, frequencies)
        with closing(dispatch(cluster, solve_batch, problems, kind, size)) as batches:
            for solved, seconds in batches:
                for index, solutions in solved.items():
                    points.add(dict(zip(new[index], solutions, strict=True)))
                _count(tally, "paths_solved", sum(map(len, solved.values())), seconds)
                advance(len(solved))
        table = {
            index: [points[key].over(profiles.has_filled(index)) for key in row]
            for index, row in keys.items()
        }
        with atomic_path(output) as partial_file:
            partial_file.write_text(json.dumps(table))
        points.keep_only(key for row in keys.values() for key in row)


def _key(*problem: Any) -> str:
    return hashlib.sha256(repr(problem).encode()).hexdigest()[:32]


def _count(tally: dict[str, Any], what: str, count: int, seconds: float) -> None:
    tally[what] += count
    tally["solver_seconds"] = round(tally["solver_seconds"] + seconds, 4)
