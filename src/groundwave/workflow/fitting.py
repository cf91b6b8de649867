"""`groundwave fit` on the study's cluster. It iterates, so it is no rule, but takes the lock."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from functools import partial
from pathlib import Path as FilePath
from typing import Any

import numpy as np

from groundwave.cluster.batching import in_batches
from groundwave.config.receivers import Receiver
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.store import Profiles
from groundwave.errors import InputError
from groundwave.fitting.constants import Wanted
from groundwave.fitting.fit import Fit, check_zones, fit_ground
from groundwave.fitting.paths import PathProblem, solve_ends
from groundwave.fitting.readings import Difference, Path, Readings, check_count
from groundwave.physics.loran import LORAN_FREQUENCY, NEAREST
from groundwave.readers.wording import first_few
from groundwave.solver.arrays import Reals
from groundwave.solver.constants import MAX_PATH_LENGTH
from groundwave.solver.profile import Profile
from groundwave.terrain.extract import SHORTEST_PATH
from groundwave.terrain.geodesy import destination, polar
from groundwave.terrain.water import land_mask
from groundwave.workflow.job import Job
from groundwave.workflow.lock import lock_folder
from groundwave.workflow.progress import Progress
from groundwave.workflow.rules import RULES, JobId
from groundwave.workflow.study import Study
from groundwave.workflow.workers import Workers

log = logging.getLogger(__name__)

_LARGEST_BATCH = 64


def fit_study(study: Study, cores: int, zoned: int | None, wanted: Wanted) -> Fit:
    config = study.config
    check_count(sum(each.is_measured for each in study.points))
    solver = config.solver.settings(config.ground.uniform_wind)
    workers = Workers(study, cores, threading.Event(), lambda *_: None)

    def solve(title: str, problems: Sequence[PathProblem]) -> Reals:
        job = _job("solve_receivers", "fit", heights=[p[2] for p in problems])
        rows, cluster, started = np.empty((len(problems), 3)), workers.cluster, time.monotonic()

        def submit(batch: Sequence[int]) -> Any:
            arguments = solver, [problems[index] for index in batch]
            return workers.submit(cluster, job, solve_ends, arguments, {}, needs_files=False)

        def collect(future: Any, batch: Sequence[int]) -> float:
            rows[list(batch)], seconds = workers.collect(cluster, job, future)
            progress.advance(job.name, len(batch) / len(problems))
            return float(seconds)

        with closing(Progress(0)) as progress:
            progress.start([job])
            longest_first = sorted(range(len(problems)), key=lambda index: -len(problems[index][0]))
            in_batches(cluster, longest_first, "fit", submit, collect, _LARGEST_BATCH)
        log.info("%s: %s paths in %.1f s", title, f"{len(rows):,}", time.monotonic() - started)
        return rows

    with lock_folder(config.output), closing(workers):
        reach = 0.0 if zoned is None else study.longest_range
        if zoned is not None and (sketch := _sketch(study)):
            check_zones(sketch, config.ground, zoned, reach)
        workers.import_libraries()
        workers.prepare()
        readings, lost = _readings(study, partial(_profiles, study, workers))
        if lost:
            log.warning(
                "the fit leaves out %s, with no path; groundwave check says why", first_few(lost)
            )
        return fit_ground(readings, config.ground, solver, solve, wanted, zoned, reach)


def _sketch(study: Study) -> Readings | None:
    """Return the readings on level paths with the built-in coast, which take no time to make."""

    def level(site: Transmitter, points: Sequence[Receiver]) -> dict[int, Profile]:
        found = {}
        for index, point in enumerate(points):
            azimuth, length = polar(*site.place, *point.place)
            if SHORTEST_PATH <= length <= MAX_PATH_LENGTH:
                distance = np.linspace(0, length, 200)
                is_sea = land_mask.is_sea(*destination(*site.place, azimuth, distance))
                ground = np.where(is_sea, 5.0, 0.01), np.where(is_sea, 80.0, 15.0)
                found[index] = Profile(distance, 0, *ground)
        return found

    with suppress(InputError):  # the true paths will say what is wrong
        return _readings(study, level)[0]
    return None


def _readings(
    study: Study, profiles: Callable[[Transmitter, Sequence[Receiver]], dict[int, Profile]]
) -> tuple[Readings, list[str]]:
    """Return those that have a path, and the names of the rest."""

    def bare(point: Receiver) -> Receiver:
        """Return only what its path depends on, so that time differences share their master's."""
        own = {"latitude": point.latitude, "longitude": point.longitude, "height": point.height}
        return Receiver.model_construct(None, name="a reading", frequency=LORAN_FREQUENCY, **own)

    paths: list[Path] = []
    timed = [each for each in study.points if each.measured_td is not None]
    ends, lost = dict[tuple[str | None, Receiver], int](), list[str]()
    for site in study.config.transmitters:
        own = [p for p in study.points if p.has_reading and p.transmitter == site.folder]
        shared = dict.fromkeys(bare(p) for p in timed if site.folder in (p.master, p.secondary))
        found = profiles(site, points := [*own, *shared]) if own or shared else {}
        lost += [each.name for index, each in enumerate(own) if index not in found]
        for index, profile in found.items():
            if index >= len(own) and profile.distance[-1] > NEAREST:
                ends[site.folder, points[index]] = len(paths)
            paths.append(Path(points[index], site, profile))
    differences = []
    for point in timed:
        pair = [ends.get((folder, bare(point)), -1) for folder in (point.secondary, point.master)]
        lost += [point.name] if -1 in pair else []
        differences += [] if -1 in pair else [Difference(point, *pair)]
    check_count(sum(each.receiver.has_reading for each in paths) + len(differences))
    return Readings(paths, differences, study.config.solver.settings()), lost


def _profiles(
    study: Study, workers: Workers, site: Transmitter, points: Sequence[Receiver]
) -> dict[int, Profile]:
    """Return the profile to each point that has one, by its index."""
    places, sources = (
        [[each.name, *each.place] for each in points],
        study.sections("terrain", "coast"),
    )
    extract = _job(
        "extract_receivers", site.folder, site=site.place, receivers=places, sources=sources
    )
    lay = _job("lay_receivers_ground", site.folder, site=site.place, ground=study.ground)
    with workers.scratch() as read, workers.scratch() as made:
        workers.make(extract, read)
        lay.inputs = {"surfaces": read / "surfaces.zip"}
        workers.make(lay, made, where="on the paths to receivers, ")
        with Profiles(made / "profiles.zip") as profiles:
            return {index: profiles.radial(index)[0] for index in profiles.digests()}


def _job(rule: str, folder: str, **params: object) -> Job:
    return Job(JobId(RULES[rule], folder), FilePath(), {}, params, FilePath())
