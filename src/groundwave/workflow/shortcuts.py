"""Work of Snakemake's that `groundwave run` can leave out, since it has no rules but ours.

None of this changes which jobs run.
"""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from groundwave.workflow.job import Job

_IS_PIPE, _SIGNATURE = "is_pipe_or_service_input", "get_function_params"


def before_the_graph(workflow: Any, is_large: bool) -> None:
    records = workflow.persistence
    workflow.dag.update_conda_envs = _nothing
    records._serialize_param_pandas = records._serialize_param_builtin  # or it loads pandas

    async def forget(job: Any) -> None:
        records.cleanup(job)  # an old record would have `snakemake` do the job again

    if is_large:
        # The manifest holds all that decides a rerun. These serve only `snakemake --report`.
        folders = (Path(records.path, name) for name in ("metadata", "incomplete"))
        has_records = not all(each.is_dir() and not any(each.iterdir()) for each in folders)
        records.started, records.finished = _nothing, forget if has_records else _nothing_soon
        # These look for mistakes in the rules.
        workflow.dag.check_directory_outputs, workflow.dag.check_jobs = _nothing, _nothing_soon


def before_the_jobs(
    workflow: Any, ours: Mapping[Any, Job | None], perform: Callable[[Job], None]
) -> None:
    """Have the jobs in `ours` carried out by `perform`, with no preparing and no checking.

    A step makes its own folders, and its files are put in place whole. A publish rule has no job.
    """
    executor, first = workflow.scheduler._executor, dict[Any, Any]()
    usual = executor.run_single_job
    for job in workflow.dag.needrun_jobs():
        job._resources = first.setdefault(job.rule, job).resources
    if not ours:
        return

    def start(job: Any) -> Any:
        if job not in ours:
            return usual(job)
        if (own := ours[job]) and not own.is_done:
            return executor.pool.submit(perform, own)
        (done := Future[None]()).set_result(None)
        return done

    executor.run_single_job, workflow.dag.check_and_touch_output = start, _nothing_soon


@contextmanager
def throughout(workflow: Any) -> Iterator[None]:
    """Remember each input function's signature, and skip a search for pipes that is quadratic."""
    from unittest.mock import patch

    from snakemake import common, jobs, rules

    search = getattr(jobs.Job, _IS_PIPE, _nothing)

    def is_pipe(job: Any, path: Any) -> Any:
        return job.dag is not workflow.dag and search(job, path)

    with ExitStack() as patches:
        patches.enter_context(patch.object(jobs.Job, _IS_PIPE, is_pipe, create=True))
        patches.enter_context(patch.object(jobs.Job, "log_info", _nothing))  # it is never shown
        for module in (each for each in (common, rules) if hasattr(each, _SIGNATURE)):
            remembered = lru_cache(1024)(getattr(module, _SIGNATURE))
            patches.enter_context(patch.object(module, _SIGNATURE, remembered))
        yield


def _nothing(*_: Any, **__: Any) -> None:
    """Stand in for what is not needed."""


async def _nothing_soon(*_: Any, **__: Any) -> None:
    """Stand in for a coroutine that is not needed."""
