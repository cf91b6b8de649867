"""The steps that judge a station against its neighbours."""

import logging
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path

from groundwave.config.allocation import AllocationSettings
from groundwave.config.skywave import SkywaveSettings
from groundwave.config.terrain import TerrainSources
from groundwave.config.transmitters import Transmitter
from groundwave.paths.pathset import Origin, PathSet, Site
from groundwave.paths.store import PathFolders, Profiles
from groundwave.planning.allocation import Finding, judged
from groundwave.planning.neighbours import Case, Need, Neighbours
from groundwave.planning.night import Permit, permit
from groundwave.planning.reach import Reach, fan_to_solve
from groundwave.products import names
from groundwave.products.spreadsheet import write_csv
from groundwave.readers.wording import first_few
from groundwave.solver.arrays import Mask, Reals
from groundwave.solver.settings import Settings
from groundwave.stages.extract import extract_paths
from groundwave.stages.workspace import InParts, Workspace
from groundwave.terrain.backdrop import water_at

log = logging.getLogger(__name__)


def to_contours(
    work: Workspace,
    flat: Path,
    site: Site,
    frequency: float,
    need: Need,
    power: float,
    farthest: float,
    solver: Settings,
    sources: TerrainSources,
) -> InParts:
    """Read the terrain as far as the profiles over a smooth earth say that a contour may reach."""
    fan = fan_to_solve(Profiles(flat), frequency, need, power, farthest, solver)
    paths = PathSet([Origin(site, fan)], "within its contours, ", "keep within it")
    return extract_paths(work, paths, sources)


def allocate(
    work: Workspace,
    flat: Mapping[str, Path],
    paths: Mapping[str, PathFolders],
    transmitters: Sequence[Transmitter],
    allocation: AllocationSettings,
    solver: Settings,
    sky: SkywaveSettings | None,
    sources: TerrainSources,
    maps: bool,
) -> InParts:
    """Set the station's contours against its neighbours', and write the tables and pictures.

    `flat` has profiles over a smooth earth, and `paths` any over the terrain. Both are by folder.
    """
    from groundwave.products import allocation as products
    from groundwave.products.maps.canvas import Backdrop

    study, into = Neighbours(transmitters, allocation, solver), work.folder

    @lru_cache(maxsize=4)
    def reach(index: int, frequency: float, is_solved: bool) -> Reach:
        site = study.sites[index]
        if is_solved:
            return Reach.as_solved(site, frequency, paths[site.folder].open())
        return Reach.by_equivalent_distance(site, frequency, Profiles(flat[site.folder]), solver)

    def is_sea(latitudes: Reals, longitudes: Reals) -> Mask:
        return water_at(sources, latitudes, longitudes)[0]

    def judge(case: Case | tuple[int, float]) -> Finding | Permit:
        if isinstance(case, Case):
            signals = (study.station, study.own.frequencies[0]), case[:2]
            mine, theirs = (reach(*each, allocation.method == "terrain") for each in signals)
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
        answers = [products.verdict(study.own, rows, "By day", allocation.greatest_power)]
        if maps:
            backdrop = Backdrop.of(sources, _credits(paths))
            products.allocation_map(study, findings, backdrop).save(into / names.ALLOCATION_MAP)
            products.limit_figure(study, limits).save(into / names.ALLOCATION_PATTERN)
    if sky and study.by_night is None:
        answers.append(f"By night, {study.own.name} is off the air.")
    elif sky and study.by_night is not None:
        site = study.sites[study.by_night]
        night = list(products.rows_by_night(study, found[len(near) :]))
        write_csv(into / names.ALLOCATION_NIGHT, night, products.NIGHT_COLUMNS)
        answers.append(products.verdict(site, night, "By night", allocation.greatest_power))
        if maps:
            products.night_figure(site, night).save(into / names.ALLOCATION_NIGHT_PATTERN)
    if cut := {r["neighbour"]: None for r in rows if "runs past" in r["note"]}:
        log.warning(
            "a contour runs past its radials, so trust less the rows of %s", first_few(list(cut))
        )
    return {"answers": answers}


def _credits(paths: Mapping[str, PathFolders]) -> list[str]:
    notes = (Profiles(each.profiles).notes for each in paths.values())
    return list(dict.fromkeys(line for each in notes for line in each.credits))
