"""What the jobs of a study and of its scenarios take from one another, so as to do nothing twice.

No job needs one of another scenario, so that removing a scenario makes no other out of date.
"""

import threading
from collections import defaultdict
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from groundwave.products.names import WORK
from groundwave.workflow.fingerprints import digest
from groundwave.workflow.job import Job
from groundwave.workflow.rules import SOLVING
from groundwave.workflow.study import Study


class Sharing:
    def __init__(self, study: Study) -> None:
        self._study = study
        self._turns: defaultdict[str, threading.Lock] = defaultdict(threading.Lock)
        self._guard = threading.Lock()

    def turn(self, job: Job) -> AbstractContextManager[object]:
        """Have a job wait while one that does the same work is running."""
        if not self._study.scenarios or not (job.rule.step == SOLVING or job.rule.downloads):
            return nullcontext()
        given: list[Any] = [each.recipe for each in job.needs]
        if job.rule.step == SOLVING:  # other settings, such as another site, may give the same
            from groundwave.coverage.store import Profiles  # slow to load

            with Profiles(job.inputs["profiles"]) as profiles:
                given = [[each.hex() for each in profiles.digests().values()]]
        with self._guard:
            return self._turns[digest([job.rule.name, job.transmitter, job.recipe, given])]

    def kept_by_others(self, job: Job) -> list[Path]:
        """Return the folders in which the same job of other scenarios keeps its solutions."""
        work, others = self._study.config.output / WORK, {"", *self._study.scenarios}
        ids = (job.id._replace(scenario=name) for name in sorted(others - {job.id.scenario}))
        return [] if job.afresh else [Job(i, work / i.folder, {}, {}, job.log).kept for i in ids]

    def twin(self, job: Job, finished: Iterable[Job]) -> Job | None:
        """Return a job of another scenario that has read the very terrain that this one wants."""
        if not (job.id.scenario and job.rule.downloads) or job.afresh:
            return None
        same = (each for each in finished if each.rule is job.rule and each.recipe == job.recipe)
        return next(same, None)
