"""The steps that judge a station against its neighbours."""

import logging
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

from groundwave.config.allocation import AllocationSettings
from groundwave.config.service import Service
from groundwave.config.terrain import TerrainSources
from groundwave.coverage.bundles import Origin
from groundwave.coverage.cells import Site
from groundwave.coverage.store import Profiles, Solutions
from groundwave.planning.allocation import Finding, judged
from groundwave.planning.neighbours import Case, Need, Neighbours
from groundwave.planning.night import Permit, permit
from groundwave.planning.reach import Reach, fan_to_solve
from groundwave.products import names
from groundwave.products.provenance import solver_of
from groundwave.products.spreadsheet import write_csv
from groundwave.readers.wording import first_few
from groundwave.solver.arrays import Mask, Reals
from groundwave.terrain.backdrop import water_at
from groundwave.workflow.steps import Data, InParts, working
from groundwave.workflow.steps.extracting import extract_bundle

log = logging.getLogger(__name__)


def extract_reach(
    into: Path, flat: Path, site: Site, need: Data, solver: Data, sources: Data
) -> InParts:
    """Read the terrain as far as the profiles over a smooth earth say that a contour may reach."""
    with Profiles(flat) as profiles:
        own = need["frequency"], Need(*need["need"]), need["power"], need["farthest"]
        fan = fan_to_solve(profiles, *own, solver_of({"solver": solver}))
    return (yield from extract_bundle(into, [Origin(site, fan)], sources, "within its contours, "))


def allocate(
    into: Path,
    flat: list[Path],
    profiles: list[Path],
    solutions: list[Path],
    settings: Data,
    maps: bool,
) -> InParts:
    """Write the tables and pictures. Each input lies in the work folder of its transmitter."""
    from groundwave.products import allocation as products
    from groundwave.products.maps.canvas import Backdrop

    own, solver = AllocationSettings.model_validate(settings["allocation"]), solver_of(settings)
    study, sky = (
        Neighbours(list(working(settings).values()), own, solver),
        Service.of(settings).skywave,
    )
    sources = TerrainSources.model_validate({key: settings[key] for key in ("terrain", "coast")})

    def of(paths: Sequence[Path], index: int) -> Path:
        return next(each for each in paths if each.parents[1].name == study.sites[index].folder)

    @lru_cache(maxsize=4)
    def reach(index: int, frequency: float, is_solved: bool) -> Reach:
        if not is_solved:
            with Profiles(of(flat, index)) as level:
                return Reach.by_equivalent_distance(study.sites[index], frequency, level, solver)
        with Profiles(of(profiles, index)) as terrain, Solutions(of(solutions, index)) as solved:
            return Reach.as_solved(study.sites[index], frequency, terrain, solved)

    def is_sea(latitudes: Reals, longitudes: Reals) -> Mask:
        return water_at(sources, latitudes, longitudes)[0]

    def judge(case: Case | tuple[int, float]) -> Finding | Permit:
        if isinstance(case, Case):
            signals = (study.station, study.own.frequencies[0]), case[:2]
            mine, theirs = (reach(*each, own.method == "terrain") for each in signals)
            return judged(study, case, mine, theirs, is_sea)
        assert sky
        contour = reach(*case, False) if study.sites[case[0]].class_ == "A" else None
        return permit(study, *case, sky, contour)

    near = [each for each in study.cases if each.sure_clearance <= 0]
    found = list((yield judge, [*near, *(study.protected_by_night() if sky else ())]))
    far = (Finding(each, each.sure_clearance) for each in study.cases if each.sure_clearance > 0)
    findings = products.in_order([*found[: len(near)], *far])
    rows = list(products.rows_by_day(study, findings))
    write_csv(into / names.ALLOCATION, rows, products.COLUMNS)
    answers = [f"By day, {study.own.name} is off the air."]
    if study.by_day is not None:
        limits = list(products.limit_rows(study, findings))
        write_csv(into / names.ALLOCATION_LIMITS, limits)
        products.write_contours(into / names.ALLOCATION_CONTOURS, study, findings)
        answers = [products.verdict(study.own, rows, "By day", own.greatest_power)]
        if maps:
            backdrop = Backdrop.of(settings, _credits(profiles))
            products.allocation_map(study, findings, backdrop).save(into / names.ALLOCATION_MAP)
            products.limit_figure(study, limits).save(into / names.ALLOCATION_PATTERN)
    if sky and study.by_night is None:
        answers.append(f"By night, {study.own.name} is off the air.")
    elif sky and study.by_night is not None:
        site = study.sites[study.by_night]
        night = list(products.rows_by_night(study, found[len(near) :]))
        write_csv(into / names.ALLOCATION_NIGHT, night, products.NIGHT_COLUMNS)
        answers.append(products.verdict(site, night, "By night", own.greatest_power))
        if maps:
            products.night_figure(site, night).save(into / names.ALLOCATION_NIGHT_PATTERN)
    if cut := {r["neighbour"]: None for r in rows if "runs past" in r["note"]}:
        log.warning(
            "a contour runs past its radials, so trust less the rows of %s", first_few(list(cut))
        )
    return {"answers": answers}


def _credits(profiles: Sequence[Path]) -> list[str]:
    credits = []
    for path in profiles:
        with Profiles(path) as terrain:
            credits += terrain.notes().credits
    return list(dict.fromkeys(credits))
