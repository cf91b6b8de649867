"""`groundwave run`: the Snakefile, run in this process with the settings of profiles/default."""

import logging
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar, copy_context
from importlib import import_module
from pathlib import Path

from groundwave.errors import CancelledError, InputError, RunError, explained
from groundwave.package_data import SNAKEFILE
from groundwave.workflow.session import Session

MOST_CORES = 1024
# Snakemake has about a thread for each of its cores. Ours only wait, so all may start at once.
_WAITING_JOBS = 32

# The Snakefile takes this session, if there is one, in place of making its own.
launched: ContextVar[Session | None] = ContextVar("launched", default=None)


def launch(session: Session) -> int:
    """Bring the output up to date, and return the exit status."""
    session.hold()
    session.open_log()
    try:
        with _terminate_as_interrupt():
            # Snakemake takes seconds to load, only to find that there is nothing to do.
            if not session.is_up_to_date():
                _in_a_thread(session)
    except KeyboardInterrupt:
        session.cancel()
    except Exception as error:
        if not session.outcome.errors:  # or this is Snakemake's word for what has been reported
            session.outcome.fail(error)
    return session.finish()


def launch_as_guest(session: Session) -> None:
    """Launch inside a user's program or notebook, and raise what went wrong."""
    with _main_hidden():
        launch(session)
    errors = [each.error for each in session.outcome.errors]
    if any(isinstance(each, CancelledError) for each in errors):
        raise KeyboardInterrupt
    if errors:
        kind = InputError if all(isinstance(each, InputError) for each in errors) else RunError
        raise kind("\n".join(dict.fromkeys(map(explained, errors))))


def preview(session: Session) -> Iterator[str]:
    """Yield what `launch` would do, and why. Nothing is written."""
    output = session.study.config.output
    if not session.is_up_to_date():
        reasons, steps = session.runner.reasons, {s.key: s for s in reversed(session.steps)}
        for key, reason in reasons.items():
            is_partial = steps[key].kind.solves and reason.startswith("follows")
            note = " (only paths whose profile changes)" if is_partial else ""
            yield f"{steps[key].title}: {reason}{note}"
        abandoned = session.abandoned()
        yield from (f"remove {output / name}: no longer in the configuration" for name in abandoned)
        if reasons or abandoned:
            yield f"Dry run: {len(reasons)} of {len(steps)} steps would run."
            return
    yield f"Nothing to do: {output} is up to date."


def _in_a_thread(session: Session) -> None:
    """Run Snakemake while this thread waits for Ctrl-C. In Jupyter it also has an event loop."""
    if session.runner.reasons:
        session.workers.preload()
    if session.study.config.cluster.slurm:
        import_module("dask_jobqueue")  # it sets a signal, which only the main thread may
    with ThreadPoolExecutor(1) as thread:
        try:
            thread.submit(copy_context().run, _snakemake, session).result()
        except KeyboardInterrupt:
            session.cancel()
            raise


def _snakemake(session: Session) -> None:
    from snakemake.api import SnakemakeApi
    from snakemake.scheduling import greedy
    from snakemake.settings import types

    launched.set(session)
    quiet = types.OutputSettings(enable_file_logging=False, log_level_override=logging.ERROR)
    with _snakemake_logged(), SnakemakeApi(quiet) as api:
        workflow = api.workflow(
            types.ResourceSettings(cores=_WAITING_JOBS), snakefile=Path(SNAKEFILE)
        )
        workflow.dag(
            types.DAGSettings(force_incomplete=True, max_checksum_file_size=0)
        ).execute_workflow(
            execution_settings=types.ExecutionSettings(lock=False, use_threads=True),
            scheduling_settings=types.SchedulingSettings(scheduler="greedy"),
            scheduler_settings=greedy.SchedulerSettings(),
        )


@contextmanager
def _snakemake_logged() -> Iterator[None]:
    """Keep Snakemake's errors off the screen, where most would repeat ours."""
    from snakemake.logging import logger

    def to_our_log(record: logging.LogRecord) -> bool:
        logging.getLogger(__name__).debug("Snakemake: %s", record.getMessage())
        return False

    logger.addFilter(to_our_log)
    try:
        yield
    finally:
        logger.removeFilter(to_our_log)


@contextmanager
def _terminate_as_interrupt() -> Iterator[None]:
    """Have `kill`, and Slurm's time limit, end the run in good order as Ctrl-C does."""
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            usual = signal.signal(signal.SIGTERM, signal.default_int_handler)
            restore.callback(signal.signal, signal.SIGTERM, usual)
        yield


@contextmanager
def _main_hidden() -> Iterator[None]:
    """Keep new workers from importing the user's script, which would start the run again."""
    main = vars(sys.modules["__main__"])
    hidden: dict[str, object] = {
        name: main[name] for name in ("__spec__", "__file__") if name in main
    }
    main.update(dict.fromkeys(hidden))
    try:
        yield
    finally:
        main.update(hidden)
