"""`groundwave run`: the Snakefile, run in this process with the settings of profiles/default."""

import atexit
import gc
import logging
from collections.abc import Iterator

from groundwave._memory import collect_garbage_less
from groundwave.errors import CancelledError
from groundwave.package_data import package_data
from groundwave.workflow.rules import Rules
from groundwave.workflow.run import Run

_SOLVING_JOBS = 64  # each holds two files open


def launch(run: Run) -> int:
    """Bring the output up to date, and return the exit status."""
    run.hold()
    collect_garbage_less()
    atexit.register(gc.freeze)  # and none at all on the way out
    try:
        run.survey()
        # Snakemake takes seconds to load, only to find that there is nothing to do.
        if run.reasons:
            run.prepare()
            _snakemake(run)
    except KeyboardInterrupt:
        run.fail(CancelledError())
    except Exception as error:
        if not run.stopped:  # otherwise this is Snakemake's word for what is already reported
            run.fail(error)
    return run.finish()


def preview(run: Run) -> Iterator[str]:
    """What `launch` would do, and why. It writes nothing."""
    run.survey()
    for name, reason in run.reasons.items():
        note = " (only radials whose profile changes)" if reason == "follows extract" else ""
        yield f"{run.steps[name].title}: {reason}{note}"
    abandoned = run.ledger.abandoned(run.steps.values())
    results = [path for name in abandoned for path in run.ledger.results(name) if path.exists()]
    for path in results:
        yield f"remove {path}: no longer in the configuration"
    if run.reasons or results:
        yield f"Dry run: {len(run.reasons)} of {len(run.steps)} steps would run."
    else:
        yield f"Nothing to do: {run.config.output} is up to date."


def _snakemake(run: Run) -> None:
    from snakemake.api import SnakemakeApi
    from snakemake.scheduling import greedy
    from snakemake.settings import types

    Rules.launched = run
    quiet = types.OutputSettings(enable_file_logging=False, log_level_override=logging.CRITICAL)
    with SnakemakeApi(quiet) as api:
        # Snakemake has only five threads beyond its cores for jobs that wait on the cluster.
        resources = types.ResourceSettings(
            cores=run.cores + _SOLVING_JOBS,
            resources={"local_jobs": run.cores, "solving_jobs": _SOLVING_JOBS},
            default_resources={"local_jobs": 1},
        )
        workflow = api.workflow(resources, snakefile=package_data("Snakefile"))
        workflow.dag().execute_workflow(
            execution_settings=types.ExecutionSettings(
                use_threads=True, keep_going=True, lock=False, keep_metadata=False
            ),
            scheduling_settings=types.SchedulingSettings(
                scheduler="greedy", subsample=max(40, run.cores)
            ),
            scheduler_settings=greedy.SchedulerSettings(),
        )
