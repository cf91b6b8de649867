"""A study's steps as Snakemake's jobs. A job is one stage of one batch.

A job's output is only a receipt, so Snakemake never deletes a result. The cache says whether a job
has work to do. If it has, one of its inputs is a file that was written as this run began,
and so is newer than any receipt.

The wildcard `batch` is one of these:

- a transmitter's folder, or `batch/3` for some neighbours in the list, with all their scenarios;
- `whole/study`, for the stages that join the transmitters;
- `for/harbour/coverage.nc`, with just the steps that lead to a file that the user has named.
"""

import os
import re
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Protocol

from snakemake.io import ancient

from groundwave._digests import digest
from groundwave.errors import InputError, RunError
from groundwave.products import names
from groundwave.workflow.input_files import is_literal
from groundwave.workflow.session import Session
from groundwave.workflow.steps import STAGES_OF_A_BATCH, Stage, Step, with_needs

MOST_BATCHES = 16  # a job costs some ms, and each batch has one waiting on the cluster
_WHOLE, _FOR = "whole/study", "for/"
_RECEIPTS = Path(names.WORK, "receipts")
_SNAKEMAKE_FOLDER = Path(".snakemake/groundwave")


class Wildcards(Protocol):
    def get(self, name: str, default: str, /) -> str: ...


Inputs = Callable[[Wildcards], list[str]]


class Forcing(NamedTuple):
    """What Snakemake was told to do again, though it may be up to date."""

    everything: bool = False
    names: Collection[str] = ()  # of rules, and of files


class Jobs:
    """This gives the Snakefile's rules their files, and carries out their jobs."""

    def __init__(
        self,
        session: Session,
        start: Callable[[], Forcing],
        reporting: Callable[[], AbstractContextManager[None]],
    ) -> None:
        """`start` is called once, as Snakemake begins to ask for our jobs' inputs.

        Those are found within `reporting`, since Snakemake would show an error's whole traceback.
        """
        self._session, self._start, self._reporting = session, start, reporting
        self._study, self._output = session.study, session.study.config.output
        self._asked_for: set[str] = set()  # the batches in Snakemake's graph
        self._stages: dict[str, dict[Stage, list[Step]]] = {}  # each batch's steps
        _SNAKEMAKE_FOLDER.mkdir(parents=True, exist_ok=True)
        self._now = _SNAKEMAKE_FOLDER / f"{digest(str(self._output))}.now"

    # What the rules make

    def receipt(self, stage: str, batch: str = "{batch}") -> str:
        return str(self._root / _RECEIPTS / f"{batch}.{stage}")

    def log(self, stage: str, batch: str = "{batch}") -> str:
        return str(self._root / names.JOB_LOGS / f"{batch}.{stage}.log")

    @property
    def tidied(self) -> str:
        return self.receipt("tidy", _WHOLE)

    @property
    def tidy_log(self) -> str:
        return self.log("tidy", _WHOLE)

    @property
    def result(self) -> str:
        return str(self._root / "{result}")

    @property
    def result_pattern(self) -> str:
        """A regular expression for the names of results, in any transmitter's folder."""
        files = {name.rpartition("/")[2] for name in self._study.results}
        either = "|".join(map(re.escape, sorted({*files, names.RADIALS, names.COVERAGE})))
        return rf"(?:scenario=[\w-]+/)?(?:[\w-]+/)?(?:{either})"

    # What the rules need

    def receipts(self, *stages: Stage) -> Inputs:
        """Return an input function for the receipts of some stages."""

        def inputs(wildcards: Wildcards) -> list[str]:
            own = wildcards.get("batch", _WHOLE)
            with self._planning():
                return [
                    self.receipt(stage, batch)
                    for stage in stages
                    for batch in (
                        self._batches if own == _WHOLE and stage in STAGES_OF_A_BATCH else [own]
                    )
                    if self._is_job(batch, stage)
                ]

        return inputs

    def if_due(self, stage: Stage) -> Inputs:
        """Return an input function for the file that makes a job run if it has work to do."""

        def inputs(wildcards: Wildcards) -> list[str]:
            self._asked_for.add(batch := wildcards.get("batch", _WHOLE))
            with self._planning():
                return self._clock(self._is_due(batch, stage))

        return inputs

    def unless_finished(self, wildcards: Wildcards) -> list[str]:
        """Return the file that makes `tidy` run, unless a run has finished this very study."""
        with self._planning():
            return self._clock(not self._session.is_up_to_date())

    def terrain(self, wildcards: Wildcards) -> list[str]:
        """Return the terrain and ground files, or their folders if they are many."""
        with self._planning():
            return self._study.files.inputs

    def maker(self, wildcards: Wildcards) -> str:
        """Return the receipt of the job that makes a result which the user has named."""
        name = wildcards.get("result", "")
        with self._planning():
            if name not in self._makers:
                raise InputError(f"the configuration does not ask for {self._output / name}")
        return self.receipt(self._makers[name].kind.stage, _FOR + name)

    def refuse_prefix(self, tidied: Sequence[str]) -> None:
        """Refuse a module's prefix, which shows in the output that `tidy` has been given."""
        with self._reporting():
            if any(each != self.tidied for each in tidied):
                raise InputError(
                    "a prefix cannot move groundwave's results; set output in its config"
                )

    # What the rules do

    def run(self, stage: Stage, batch: str, rule: str) -> None:
        """Carry out a job. `rule` is the name that its rule has in the user's workflow."""
        steps = self._steps(batch, stage)
        is_forced = self._forcing.everything or rule in self._forcing.names
        with self._session.job(self._expected(), Path(self.log(stage, batch))) as runner:
            if forced := steps if is_forced else list(filter(self._is_forced, steps)):
                runner.force(forced)
                runner.expect(self._expected())
            runner.run(steps)
        named = self._makers[batch.removeprefix(_FOR)] if batch.startswith(_FOR) else None
        # A rule of the user's must not go on with a file that is stale or incomplete.
        if named and named.kind.stage == stage and any(map(runner.is_missing, with_needs([named]))):
            raise RunError(f"{self._output / batch.removeprefix(_FOR)} needs a step that failed")
        self._sign(self.receipt(stage, batch))

    def tidy(self) -> None:
        """End a run of the whole study. It fails if any step has, now that the rest are done."""
        with self._session.job(self._expected(), Path(self.tidy_log)) as runner:
            runner.run(self._session.steps)
            self._session.tidy()
        if self._session.outcome.errors:
            raise RunError("some steps failed, for the reasons above")
        self._sign(self.tidied)

    @contextmanager
    def _planning(self) -> Iterator[None]:
        """Nothing is planned as the Snakefile is read, since a user's rule may make the terrain."""
        with self._reporting():
            _ = self._forcing
            yield

    @cached_property
    def _forcing(self) -> Forcing:
        forcing = self._start()
        self._now.write_text(str(time.time_ns()))
        if self._session.is_held:
            self._date_receipts_before(self._now.stat().st_mtime)
        return forcing

    def _date_receipts_before(self, now: float) -> None:
        """A receipt from a file server whose clock runs ahead would hide the work that is due."""
        for receipt in (self._root / _RECEIPTS).rglob("*"):
            if receipt.stat().st_mtime >= now:
                os.utime(receipt, (now - 2, now - 2))  # some file systems keep only even seconds

    def _sign(self, receipt: str) -> None:
        Path(receipt).write_text(f"{time.time_ns()}\n")

    def _clock(self, is_due: bool) -> list[str]:
        return [str(self._now) if is_due else ancient(str(self._now))]

    def _is_job(self, batch: str, stage: Stage) -> bool:
        """Leave out a stage that another batch has done, which Snakemake would take as undone."""
        if not self._steps(batch, stage):
            return False
        is_forcing = self._forcing.everything or bool(self._forcing.names)
        return is_forcing or self._is_due(batch, stage) or Path(self.receipt(stage, batch)).exists()

    def _is_due(self, batch: str, stage: Stage) -> bool:
        steps, runner = self._steps(batch, stage), self._session.runner
        return any(runner.is_missing(each) or self._is_forced(each) for each in steps)

    def _is_forced(self, step: Step) -> bool:
        names = self._forcing.names
        return bool(names) and any(str(self._root / each) in names for each in step.results)

    def _expected(self) -> Iterator[Step]:
        for batch in sorted(self._asked_for):
            for stage, steps in self._stages[batch].items():
                yield from steps if batch != _WHOLE or stage not in STAGES_OF_A_BATCH else ()

    def _steps(self, batch: str, stage: Stage) -> list[Step]:
        if batch not in self._stages:
            if batch.startswith(_FOR):
                goals = [self._makers[batch.removeprefix(_FOR)]]
            else:
                goals = self._session.steps if batch == _WHOLE else self._batches[batch]
            by_stage = defaultdict(list)
            for step in with_needs(goals):
                by_stage[step.kind.stage].append(step)
            self._stages[batch] = dict(by_stage)
        return self._stages[batch].get(stage, [])

    @cached_property
    def _batches(self) -> dict[str, list[Step]]:
        """The steps that belong to the transmitters of each batch."""
        by_transmitter = defaultdict(list)
        for step in self._session.steps:
            if step.subject.transmitter and step.kind.stage in STAGES_OF_A_BATCH:
                by_transmitter[step.subject.transmitter].append(step)
        if len(by_transmitter) <= MOST_BATCHES:
            return dict(by_transmitter)
        batches: defaultdict[str, list[Step]] = defaultdict(list)
        for place, steps in enumerate(by_transmitter.values()):
            batches[f"batch/{1 + place * MOST_BATCHES // len(by_transmitter)}"] += steps
        return dict(batches)

    @cached_property
    def _makers(self) -> dict[str, Step]:
        return {name: step for step in self._session.steps for name in step.results}

    @cached_property
    def _root(self) -> Path:
        """The output folder, or a link to it if Snakemake would take its name for syntax."""
        if is_literal(self._output):
            return self._output
        link = _SNAKEMAKE_FOLDER / f"output-{digest(self._output.resolve())}"
        with suppress(FileExistsError):
            link.symlink_to(self._output.resolve())
        return link
