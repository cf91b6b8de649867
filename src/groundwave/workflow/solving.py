"""The solve rules: find what is not yet solved, send it out in batches, and keep each that returns.

Each batch is a file in the job's folder of kept solutions, so a run that is cut off loses only the
batches in flight.
"""

import math
import secrets
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

from groundwave.cluster.batching import MOST_TRIALS, Pace, in_batches, learn_cost
from groundwave.config.solver import SolverSettings
from groundwave.coverage.problems import SOLUTIONS, Begun, Case, Cases, batch_limit
from groundwave.workflow.job import Job
from groundwave.workflow.workers import FilesNotSeenError, Workers


def cases_of(job: Job, root: Path) -> Cases:
    params = job.params
    return Cases(
        root / job.inputs["profiles"],
        root / job.kept,
        SolverSettings.model_validate(params["solver"]).settings(params["wind"]),
        params["frequencies"],
        params.get("distances"),
        params.get("heights"),
        params["program"],
    )


def solve(
    job: Job, workers: Workers, made: Path, others: Sequence[Path] = (), begun: Begun | None = None
) -> dict[str, Any]:
    """Write a job's solutions.zip in `made`. `others` are folders that may hold some already."""
    what = "paths" if job.rule.counts == "receivers" else "radials"
    cluster, output = workers.cluster, workers.root / made / SOLUTIONS
    # Within half an octave the cost is much the same, so it need be learnt only once.
    kind = job.rule.name, *(math.floor(2 * math.log2(f)) for f in job.params["frequencies"])
    if begun is None:
        arguments = [p.absolute() for p in others], output, *_for_one_task(workers, kind)
        (begun,) = workers.on_files(job, cases_of(job, workers.root).begin, arguments)
    job.record |= {
        f"{what}_kept": begun.total - begun.solved - len(begun.left),
        f"{what}_solved": begun.solved,
        "solver_seconds": round(begun.seconds, 4),
    }
    if begun.solved:
        learn_cost(cluster, kind, begun.seconds / begun.solved)
    if not begun.left:
        return {}
    workers.advance(job.name, 1 - len(begun.left) / begun.total)
    problems = cases_of(job, workers.root)
    sent = problems._replace(heights=None)

    def submit(batch: Sequence[Case]) -> Any:
        if workers.see_files:
            file = (workers.root / made).with_name(secrets.token_hex(8))
            return workers.submit(cluster, job, sent.solve_in_place, (batch, file), {})
        arguments = batch, problems.packed(batch)
        return workers.submit(cluster, job, sent.solve, arguments, {}, needs_files=False)

    def collect(future: Any, batch: Sequence[Case]) -> float:
        try:
            solved, seconds = workers.collect(cluster, job, future)
        except FilesNotSeenError:
            return collect(submit(batch), batch)
        problems.keep(solved)
        job.count(f"{what}_solved", len(batch))
        job.count("solver_seconds", seconds)
        workers.advance(job.name, len(batch) / begun.total)
        return float(seconds)

    in_batches(cluster, begun.left, kind, submit, collect, batch_limit(begun.largest))
    workers.on_files(job, problems.assemble, (output,))
    return {}


def _for_one_task(workers: Workers, kind: Hashable) -> tuple[float, float]:
    """Return how many problems, and seconds, a job may spend on one worker before it shares out."""
    cluster = workers.cluster
    if cluster.batch_size or not workers.see_files:
        return 0, 0.0
    pace, cost = Pace.of(cluster.threads()), cluster.costs.get(kind)
    if workers.spare(cluster) <= 1:
        return math.inf, pace.longest
    return pace.shortest / cost if cost else MOST_TRIALS, pace.shortest
