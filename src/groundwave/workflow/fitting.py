"""`groundwave fit` on the study's cluster. It iterates, so it is no rule, but takes the lock."""

import logging
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from groundwave.config.receivers import Receiver
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.scattered import Corrections, StoredCorrections, correct
from groundwave.errors import InputError
from groundwave.fitting.constants import Wanted
from groundwave.fitting.fit import Fit, Solve, check_zones, fit_ground
from groundwave.fitting.paths import SOLVED, PathProblem
from groundwave.fitting.readings import Difference, Path, Readings, check_count
from groundwave.paths.store import Profiles
from groundwave.physics.loran import LORAN_FREQUENCY, NEAREST
from groundwave.readers.wording import first_few
from groundwave.solver.arrays import Reals
from groundwave.solver.constants import MAX_PATH_LENGTH, SHORTEST_PATH
from groundwave.solver.profile import Profile
from groundwave.solver.settings import Settings
from groundwave.terrain.geodesy import destination, polar
from groundwave.terrain.water import land_mask
from groundwave.workflow.plan.paths import profiles_to, scattered
from groundwave.workflow.plan.planner import Planner
from groundwave.workflow.plan.recipes import Recipes
from groundwave.workflow.session import Session
from groundwave.workflow.study import Study
from groundwave.workflow.workers import Workers

log = logging.getLogger(__name__)

_LARGEST_BATCH, _BATCHES_PER_THREAD = 64, 4
_SOLVE, _SENSE = (f"groundwave.fitting.paths:{name}" for name in ("solve_ends", "sense_ends"))


def fit_study(session: Session, zoned: int | None, wanted: Wanted) -> Fit:
    study, config = session.study, session.study.config
    check_count(sum(each.is_measured for each in study.receivers))
    plan = Planner(study, Recipes())
    with session.without_snakemake():
        reach = 0.0 if zoned is None else study.longest_range
        if zoned is not None and (sketch := _sketch(study)):
            check_zones(sketch, config.ground, zoned, reach)
        corrections = list[np.void]()
        readings, lost = _readings(study, partial(_profiles, session, plan, corrections))
        if lost:
            log.warning(
                "the fit leaves out %s, with no path; groundwave check says why", first_few(lost)
            )
        on_cluster = partial(_solved, session.workers, plan.solver, config.cluster.batch_size)
        solve, sense = partial(on_cluster, _SOLVE), partial(on_cluster, _SENSE)
        if config.scattering:
            solve = partial(_with_scattering, solve, np.array(corrections))
        return fit_ground(readings, config.ground, plan.solver, solve, sense, wanted, zoned, reach)


def _solved(
    workers: Workers,
    solver: Settings,
    batch_size: int | None,
    function: str,
    title: str,
    problems: Sequence[PathProblem],
) -> Reals:
    """Solve paths on the cluster. They are dealt out by length, so that batches cost the same."""
    rows, started = dict[int, Reals](), time.monotonic()
    order = sorted(range(len(problems)), key=lambda index: -len(problems[index][0]))
    count = -(-len(order) // (batch_size or _LARGEST_BATCH))
    count = count if batch_size else max(count, _BATCHES_PER_THREAD * workers.cluster.threads())
    batches = [order[first::count] for first in range(min(count, len(order)))]
    arguments = [(solver, [problems[index] for index in batch]) for batch in batches]
    for number, reply in workers.map(function, arguments):
        if reply.error:
            raise reply.error
        rows.update(zip(batches[number], reply.value, strict=True))
    log.info("%s: %s paths in %.1f s", title, f"{len(rows):,}", time.monotonic() - started)
    return np.array([rows[index] for index in range(len(problems))])


def _with_scattering(
    solve: Solve, corrections: Corrections, title: str, problems: Sequence[PathProblem]
) -> Reals:
    """Correct the solution of each path, all of which a fit always solves in their order."""
    values = dict(zip(SOLVED, solve(title, problems).T, strict=True))
    correct(values, corrections, np.array([frequency for _, frequency, _ in problems]))
    return np.column_stack(list(values.values()))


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
    timed = [each for each in study.receivers if each.measured_td is not None]
    ends, lost = dict[tuple[str | None, Receiver], int](), list[str]()
    for site in study.config.transmitters:
        own = [p for p in study.receivers if p.has_reading and p.transmitter == site.folder]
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
    session: Session,
    plan: Planner,
    corrections: list[np.void],
    site: Transmitter,
    points: Sequence[Receiver],
) -> dict[int, Profile]:
    """Return the profile to each point that has one, by its index. Append any corrections."""
    profiles = profiles_to(plan, site, [(each.name, *each.place) for each in points], "for the fit")
    stored = Profiles(session.make(profiles.step))
    heights = [each.height_or(plan.solver.rx_height) for each in points]
    if step := scattered(plan, "receivers", site, profiles, heights=heights):
        hills = StoredCorrections(session.make(step.step))
        by_frequency = {frequency: hills.at(frequency) for frequency in site.frequencies}
        for number in sorted(stored.entries):
            own = points[number].frequency or site.frequencies[0]
            corrections.append(by_frequency[own][number])
    found = {number: stored.profile(number) for number in stored.entries}
    return dict(sorted(found.items()))
