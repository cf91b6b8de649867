"""The steps that judge a station against its neighbours."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from groundwave.config.design import DesignSettings
from groundwave.config.scenery import Scenery
from groundwave.config.service import PopulationSource
from groundwave.config.terrain import TerrainSources
from groundwave.paths.pathset import Origin, PathSet, Site
from groundwave.paths.store import PathFolders, Profiles
from groundwave.planning.judge import Judge, Verdicts
from groundwave.planning.neighbours import Need, Neighbours
from groundwave.planning.reach import Reach, fan_to_solve
from groundwave.products import names
from groundwave.products.spreadsheet import write_csv
from groundwave.readers.wording import first_few
from groundwave.solver.settings import Settings
from groundwave.stages.arguments import Allocating
from groundwave.stages.extract import extract_paths
from groundwave.stages.workspace import InParts, Workspace
from groundwave.terrain.backdrop import water_at

if TYPE_CHECKING:
    from groundwave.products.maps.canvas import Backdrop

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


class Stored(NamedTuple):
    """What an allocation is judged from. The mappings are by a station's folder."""

    flat: Mapping[str, Path]  # profiles over a smooth earth
    paths: Mapping[str, PathFolders]  # any over the terrain
    allocating: Allocating

    def judge(self) -> Judge:
        own = self.allocating
        study = Neighbours(own.transmitters, own.allocation, own.solver, own.has_design)

        def reach(index: int, frequency: float, is_solved: bool) -> Reach:
            site = study.sites[index]
            if is_solved:
                return Reach.as_solved(site, frequency, self.paths[site.folder].open())
            flat = Profiles(self.flat[site.folder])
            return Reach.by_equivalent_distance(site, frequency, flat, own.solver)

        return Judge(study, reach, lambda *places: water_at(own.sources, *places)[0], own.sky)

    def backdrop(self, scenery: Scenery) -> "Backdrop":
        from groundwave.products.maps.canvas import Backdrop  # slow to load

        notes = (Profiles(each.profiles).notes for each in self.paths.values())
        credits = dict.fromkeys(line for each in notes for line in each.credits)
        return Backdrop.of(scenery, list(credits))


def allocate(
    work: Workspace,
    flat: Mapping[str, Path],
    paths: Mapping[str, PathFolders],
    allocating: Allocating,
    population: PopulationSource | None,
    maps: bool,
    scenery: Scenery,
) -> InParts:
    """Set the station's contours against its neighbours', and write the tables and pictures."""
    from groundwave.products import allocation as products

    stored, into, greatest = (
        Stored(flat, paths, allocating),
        work.folder,
        allocating.allocation.greatest_power,
    )
    study = (judge := stored.judge()).study
    findings, permits = Verdicts.of(list((yield judge.answer, judge.questions)))
    rows = list(products.rows_by_day(study, findings))
    write_csv(into / names.ALLOCATION, rows, products.columns_by_day(study))
    answers = [f"By day, {study.own.name} is off the air."]
    if study.by_day is not None:
        limits = list(products.limit_rows(study, findings))
        write_csv(into / names.ALLOCATION_LIMITS, limits)
        products.write_contours(into / names.ALLOCATION_CONTOURS, study, findings)
        answers = [products.verdict(study.own, rows, "By day", greatest)]
        if maps:
            products.allocation_map(study, findings, stored.backdrop(scenery)).save(
                into / names.ALLOCATION_MAP
            )
            products.limit_figure(study, limits).save(into / names.ALLOCATION_PATTERN)
    if judge.sky and not study.at_night:
        answers.append(f"By night, {study.own.name} is off the air.")
    elif judge.sky and study.at_night:
        night = list(products.rows_by_night(study, permits))
        write_csv(into / names.ALLOCATION_NIGHT, night, products.columns_by_night(study))
        answers.append(products.verdict(study.at_night, night, "By night", greatest))
        if maps:
            products.night_figure(study.at_night, night).save(into / names.ALLOCATION_NIGHT_PATTERN)
    if cut := {r["neighbour"]: None for r in rows if "runs past" in r["note"]}:
        log.warning(
            "a contour runs past its radials, so trust less the rows of %s", first_few(list(cut))
        )
    if allocating.allocation.present or allocating.allocation.community:
        answers += _write_service(
            into, judge, population, stored.backdrop(scenery) if maps else None
        )
    return {"answers": answers}


def _write_service(
    folder: Path, judge: Judge, population: PopulationSource | None, backdrop: "Backdrop | None"
) -> list[str]:
    """Write what the proposal changes, and how it covers its community. Return that in words."""
    from groundwave.products import audience as products

    settings, centre, answers = judge.study.settings, judge.study.own.place, list[str]()
    audience = products.Audience(centre, population)
    community = products.community_about(centre, settings.community) if settings.community else None
    if settings.present:
        write_csv(
            folder / names.ALLOCATION_CHANGE, rows := list(products.change_rows(judge, audience))
        )
        answers += products.change_verdict(rows, audience)
        if backdrop:
            picture = products.change_map(judge, audience, rows[0], community, backdrop)
            picture.save(folder / names.ALLOCATION_CHANGE_MAP)
    if community is not None:
        rows = list(products.community_rows(judge, community, audience if population else None))
        write_csv(folder / names.ALLOCATION_COMMUNITY, rows)
        answers += products.community_verdict(rows)
    return answers


def design_array(
    work: Workspace,
    flat: Mapping[str, Path],
    paths: Mapping[str, PathFolders],
    allocating: Allocating,
    design: DesignSettings,
    population: PopulationSource | None,
    maps: bool,
) -> InParts:
    """Find the best array within the allocation's limits, and write it with its tables."""
    from groundwave.planning.design import Designer
    from groundwave.products import allocation as limits
    from groundwave.products import design as products
    from groundwave.products.audience import (
        Audience,
        community_about,
        community_rows,
        community_verdict,
    )

    judge, into = Stored(flat, paths, allocating).judge(), work.folder
    verdicts = Verdicts.of(list((yield judge.answer, judge.questions)))
    centre, source = judge.study.own.place, allocating.allocation.community
    audience, community = (
        Audience(centre, population),
        community_about(centre, source) if source else None,
    )
    designer = Designer(judge, verdicts, design, audience.count, community)
    counts = range(max(design.towers - 1, 1), design.towers + 1)
    designs = dict(zip(counts, designer.options(counts), strict=True))
    best = designs[design.towers]
    products.write_design(into / names.DESIGN, best)
    write_csv(into / names.DESIGN_TOWERS, products.tower_rows(best), products.TOWER_COLUMNS)
    write_csv(into / names.DESIGN_SUMMARY, products.summary_rows(designs))
    audience.warn_if_short(
        [judge.contour(e.site, designer.levels[p]) for p, e in best.items() if e.is_clear]
    )

    judge = judge.with_station(
        *(own.site if (own := best.get(each)) else None for each in ("day", "night"))
    )
    findings, permits = Verdicts.of(list(map(judge.answer, judge.questions)))
    if "day" in best:
        write_csv(
            into / names.DESIGN_LIMITS, rows := list(limits.limit_rows(judge.study, findings))
        )
        if maps:
            limits.limit_figure(judge.study, rows).save(into / names.DESIGN_PATTERN)
    if "night" in best:
        rows = list(limits.rows_by_night(judge.study, permits))
        write_csv(into / names.DESIGN_NIGHT, rows, limits.columns_by_night(judge.study))
        if maps:
            limits.night_figure(best["night"].site, rows).save(into / names.DESIGN_NIGHT_PATTERN)
    answers = list(
        products.verdicts(designs, list(filter(designer.bars_arrays, best)), audience.words)
    )
    if community is not None:
        rows = list(community_rows(judge, community, audience if population else None))
        own_rows = [row for row in rows if row["period"] in best and best[row["period"]].is_clear]
        answers += (f"With the design: {each}" for each in community_verdict(own_rows))
    return {"answers": answers}
