"""The Snakefile's view of a run.

A rule's output is a marker file that stands for its results. Snakemake may then delete it before
the rule runs, while the last good results stay where they are. Markers are laid out afresh from
the ledger for each invocation, so nothing that a crash leaves behind needs unlocking.
"""

import atexit
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar, Self

from groundwave.config.study import DEFAULT_PATH, config_from_dict, load_config
from groundwave.errors import InputError, RunError, exit_status
from groundwave.workflow.journal import Journal
from groundwave.workflow.plan import step_name
from groundwave.workflow.run import Run


class Rules:
    # Set by `groundwave run`, which also finishes the run itself.
    launched: ClassVar[Run | None] = None

    def __init__(self, run: Run, workflow: Any) -> None:
        self._run = run
        self._workflow = workflow
        self._markers = Path(tempfile.mkdtemp(prefix="groundwave-"))
        atexit.register(shutil.rmtree, self._markers, ignore_errors=True)
        current = [name for name in run.steps if name not in run.reasons]
        if not run.ledger.abandoned(run.steps.values()):
            current.append("tidy")
        for name in current:
            marker = Path(self.done(name))
            marker.parent.mkdir(exist_ok=True)
            marker.touch()
            os.utime(marker, (1e9, 1e9))

    @classmethod
    def of(cls, workflow: Any) -> Self:
        """For this invocation of Snakemake, with its --configfile, --config and --cores."""
        if cls.launched:
            return cls(cls.launched, workflow)
        with _exit_on_error():
            journal, given = Journal(), workflow.config_settings
            if len(given.configfiles) > 1:
                raise InputError("give one --configfile")
            config = load_config(given.configfiles[0] if given.configfiles else DEFAULT_PATH)
            if given.config:
                config = config_from_dict(config.resolved() | dict(given.config))
            run = Run(config, workflow.resource_settings.cores or 1, journal)
            run.survey()
        return cls(run, workflow)

    def done(self, name: str) -> str:
        return str(self._markers / f"{name}.done")

    def targets(self) -> list[str]:
        return [self.done(name) for name in (*self._run.steps, "tidy")]

    def needs(self, rule: str, only: str | None = None) -> Callable[[Any], list[str]]:
        """An input function: the steps that a job of `rule` needs, or those of one rule."""

        def markers(wildcards: Any) -> list[str]:
            step = self._run.steps[_name(rule, wildcards)]
            return [self.done(need.name) for need in step.needs if only in (None, need.rule)]

        return markers

    def start(self) -> None:
        with _exit_on_error():
            if not self._workflow.execution_settings.use_threads:
                raise InputError("the rules share one cluster, so add --force-use-threads")
            self._run.begin()

    def perform(self, rule: str, wildcards: Any) -> None:
        self._run.perform(_name(rule, wildcards))

    def tidy(self) -> None:
        self._run.tidy()

    def finish(self, failed: bool = False) -> None:
        if self.launched:
            return
        if failed and not self._run.stopped:
            self._run.fail(RunError("Snakemake stopped; its reason is above"))
        if status := self._run.finish():
            sys.exit(status)


def _name(rule: str, wildcards: Any) -> str:
    return step_name(rule, wildcards.get("transmitter"), wildcards.get("frequency"))


@contextmanager
def _exit_on_error() -> Iterator[None]:
    """One line and our exit status, in place of Snakemake's traceback."""
    try:
        yield
    except (InputError, RunError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(exit_status(error))
