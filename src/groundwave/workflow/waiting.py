"""How many of our jobs Snakemake may have waiting on the cluster, and which go first.

Snakemake counts each job against `--cores`, and weighs all that are ready against one another in a
time that grows as the square. Our jobs use no core where it runs, so they are admitted by the size
of the cluster, in order. A user's own jobs are left to it.
"""

import heapq
import resource
from collections.abc import Callable, Collection
from typing import Any

_FEWEST = 64
_JOBS_PER_THREAD = 1.5  # so that a worker has its next task before it ends the last
_FILES_PER_JOB, _OTHER_FILES = 4, 700  # that are open: its event loop's and its log; connections


def most_jobs() -> int:
    """Open as many files as the system allows, and return the number of jobs that this permits."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = 2**14 if hard == resource.RLIM_INFINITY else min(2**14, hard)
    if soft != resource.RLIM_INFINITY and soft < wanted:
        resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
    return max(_FEWEST, (wanted - _OTHER_FILES) // _FILES_PER_JOB)


def admit(scheduler: Any, ranks: dict[Any, Any], threads: Callable[[], int]) -> None:
    """Have Snakemake's `scheduler` start the jobs in `ranks` as the cluster's threads allow."""
    pool = getattr(scheduler._local_executor or scheduler._executor, "pool", None)
    if pool is None:  # it only touches files
        return
    select, free, most = scheduler.job_selector, scheduler._free_resources, most_jobs()
    waiting: set[Any] = set()
    pool._max_workers += most  # its threads start only as they are needed
    scheduler.subsample = None
    for job in ranks:
        job._params_and_resources_resetted = True  # ours do not change as files are made

    def selected(ready: Collection[Any]) -> list[Any]:
        room = min(most, max(_FEWEST, int(_JOBS_PER_THREAD * threads()))) - len(waiting)
        theirs = [job for job in ready if job not in ranks]
        ours = heapq.nsmallest(room, filter(ranks.__contains__, ready), key=ranks.__getitem__)
        waiting.update(ours)
        return [*ours, *(select(theirs) if theirs else ())]

    def finish_all(finish: Callable[[], None] = scheduler._finish_jobs) -> None:
        """Each job that ends asks for a round of choosing, and one round serves them all."""
        while scheduler._open_jobs.acquire(blocking=False):
            pass
        finish()

    scheduler.job_selector, scheduler._finish_jobs = selected, finish_all
    scheduler._free_resources = lambda job: waiting.remove(job) if job in ranks else free(job)
