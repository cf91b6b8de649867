"""The start of the Snakefile: a session for its `config`, under the options of the command."""

import atexit
import logging
import re
import signal
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from functools import partial
from importlib import import_module
from types import FrameType
from typing import Any

from snakemake.common.configfile import load_configfile
from snakemake.logging import logger

from groundwave._process import available_cores
from groundwave.config.study import DEFAULT_PATH, Config, config_from_dict
from groundwave.config.yaml_file import read_yaml
from groundwave.errors import InputError, RunError, exit_status
from groundwave.workflow.jobs import Forcing, Jobs
from groundwave.workflow.journal import Journal
from groundwave.workflow.launch import launched
from groundwave.workflow.misreadings import refuse_misreadings
from groundwave.workflow.session import Session
from groundwave.workflow.study import Study


def jobs_for(workflow: Any, config: Mapping[str, Any]) -> Jobs:
    """Return the jobs of the Snakefile's study. Of `workflow`, only the settings are used."""
    if session := launched.get():
        return Jobs(session, Forcing, nullcontext)
    with _exit_on_error():
        journal, cores = Journal(), min(workflow.resource_settings.cores or 1, available_cores())
        session = Session(Study(_config(workflow, config)), cores, journal)
    return Jobs(session, partial(_start, workflow, session), _exit_on_error)


def _config(workflow: Any, config: Mapping[str, Any]) -> Config:
    """Without a file or a module's settings, the usual file is read, under any --config."""
    typed, data = workflow.config_settings, dict(config)
    if config == typed.overwrite_config and not typed.configfiles:
        data = (read_yaml(DEFAULT_PATH) or {}) | dict(typed.config)
    for path in workflow.configfiles:
        refuse_misreadings(str(path), load_configfile(path), config)
    return config_from_dict(data or read_yaml(DEFAULT_PATH))


def _start(workflow: Any, session: Session) -> Forcing:
    """Make ready as Snakemake builds its graph, by which time it knows what it is to do."""
    # It has no settings for executing if it is asked only for --summary or the like.
    if workflow.execution_settings and workflow.is_main_process and not workflow.dryrun:
        # As --force-use-threads does. Our jobs only wait for dask, and share one cluster.
        workflow.execution_settings.use_threads = True
        _make_ready(session)
    asked = workflow.dag_settings
    forced = {*asked.forcerun, *(asked.targets if asked.forcetargets else ())}
    return Forcing(asked.forceall, set(map(str, forced)))


def _make_ready(session: Session) -> None:
    """Do for Snakemake's own command what `launch` does for ours."""
    session.hold()
    logger.addFilter(_is_news)
    if threading.current_thread() is threading.main_thread():
        if session.study.config.cluster.slurm:
            import_module("dask_jobqueue")  # it sets a signal, which only the main thread may
        usual = signal.getsignal(signal.SIGINT)

        def interrupt(number: int, frame: FrameType | None) -> None:
            session.cancel()  # or Snakemake would wait for our jobs to end
            usual(number, frame) if callable(usual) else None

        signal.signal(signal.SIGINT, interrupt)
    # Snakemake ignores a module's `onsuccess` and `onerror`, and a target may be any file.
    atexit.register(session.finish)


def _is_news(record: logging.LogRecord) -> bool:
    """A stage makes a result before the rule `result` is reached, which Snakemake would warn of."""
    return not re.search(r"output files of rule \w*result were not present", str(record.msg))


@contextmanager
def _exit_on_error() -> Iterator[None]:
    """Give one line and our exit status, in place of Snakemake's traceback."""
    try:
        yield
    except (InputError, RunError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(exit_status(error))
