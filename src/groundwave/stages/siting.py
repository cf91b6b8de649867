"""The steps that choose a site: candidates are screened by reciprocity, and the best are solved."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from groundwave.config.area import AreaSettings
from groundwave.config.service import PopulationSource
from groundwave.config.siting import SitingSettings
from groundwave.config.tables import TableFile
from groundwave.config.terrain import PolygonFile, TerrainSources
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.bundles import at_ends
from groundwave.coverage.cells import Scattered
from groundwave.coverage.fields import Values
from groundwave.coverage.gather import even_slices
from groundwave.paths.pathset import Origin, PathSet, Site
from groundwave.paths.store import PathFolders, SolvedPaths
from groundwave.planning import site_sets
from groundwave.planning import siting as search
from groundwave.planning.places import Plan, plan_of
from groundwave.products import names
from groundwave.products.netcdf import open_netcdf, write_netcdf
from groundwave.products.provenance import Provenance, acknowledgement
from groundwave.products.spreadsheet import write_csv
from groundwave.solver.arrays import Indices, Reals
from groundwave.stages.arguments import Judging, Pictures
from groundwave.stages.extract import extract_paths
from groundwave.stages.workspace import InParts, Notes, Workspace

_CANDIDATES_IN_PART = 1000
_FINALISTS = "finalists"


def plan_siting(
    work: Workspace,
    candidates: AreaSettings | TableFile,
    land_only: bool,
    serve: PolygonFile | TableFile,
    population: PopulationSource | None,
    sources: TerrainSources,
) -> None:
    """Lay out the candidates, and choose points that stand for those served."""
    plan_of(candidates, land_only, serve, population, sources).save(work.folder / names.SITING_PLAN)


def to_candidates(work: Workspace, plan: Path, sources: TerrainSources) -> InParts:
    """Read the terrain from each of those points to every candidate."""
    return extract_paths(
        work, _paths(Plan.load(plan).reversed_paths(), "to the candidates"), sources
    )


def from_station(work: Workspace, plan: Path, site: Site, sources: TerrainSources) -> InParts:
    """Read the terrain from a configured station to those served."""
    return extract_paths(work, _paths(Plan.load(plan).paths_from(site), "to those served"), sources)


def from_finalists(
    work: Workspace, plan: Path, screening: Path, sources: TerrainSources
) -> InParts:
    """Read the terrain from each finalist to those served."""
    places = Plan.load(plan)
    with np.load(screening) as file:
        origins = places.paths_from(*map(places.candidates.place, file[_FINALISTS]))
    return extract_paths(work, _paths(origins, "from the best sites"), sources)


def _paths(origins: Sequence[Origin], way: str) -> PathSet:
    return PathSet(origins, f"on the way {way}, ", "keep within it")


def screen_sites(
    work: Workspace,
    plan: Path,
    paths: PathFolders,
    station_paths: Sequence[PathFolders],
    judging: Judging,
    measure: str,
    apart: float,
) -> InParts:
    """Write every candidate's values at the served places, and choose those to solve forward."""
    places = Plan.load(plan)
    judge, waves = _judge(places, judging, station_paths), _reversed_waves(places, judging, paths)
    parts = even_slices(places.cells.size, _CANDIDATES_IN_PART)
    values = search.stacked(
        list((yield partial(search.screened, judge.values, places, waves), parts))
    )
    values[_FINALISTS] = search.finalists(values, places, measure, apart)
    np.savez(work.folder / names.SCREENING, **values)  # type: ignore[arg-type]
    return None


def rank_sites(
    work: Workspace,
    plan: Path,
    screening: Path,
    paths: PathFolders,
    station_paths: Sequence[PathFolders],
    judging: Judging,
    siting: SitingSettings,
    pictures: Pictures,
    provenance: Provenance,
) -> Notes:
    """Rank the finalists, and write siting.csv, siting.nc and the map."""
    from groundwave.products import siting as products  # slow to load
    from groundwave.products.maps.canvas import Backdrop

    places, site, solved = Plan.load(plan), judging.site, paths.open()
    judge = _judge(places, judging, station_paths)
    with np.load(screening) as file:
        screened: Values = dict(file)
    finalists, weights = screened.pop(_FINALISTS), places.served.weights
    forward = _forward(judge.values, places, finalists, site, solved)
    costs = search.cost_of(forward, weights, siting.share, siting.measure)
    best = search.distinct_best(costs, places.candidates.only(finalists), siting.apart)
    rough = search.results_of(screened, weights, siting, site.power)
    # A site that has been solved forward has that value in the table, the file and the map.
    every = {name: each.copy() for name, each in rough.items()}
    for name, each in search.results_of(forward, weights, siting, site.power).items():
        every[name][finalists] = each
    rows = list(products.best_rows(places, finalists[best].tolist(), every, rough, site))
    write_csv(work.folder / names.SITING_TABLE, rows)
    results, credits = (
        products.siting_results(places, siting, every, site),
        solved.profiles.notes.credits,
    )
    results.attrs = {"title": f"The choice of a site for {site.name}"} | acknowledgement(credits)
    write_netcdf(results, work.folder / names.SITING, provenance.attributes())
    if pictures.maps:
        backdrop = Backdrop.of(pictures.scenery, credits)
        picture = products.siting_map(results, places, rows, site, siting, backdrop, pictures.style)
        picture.save(work.folder / names.SITING_MAP)
    return {"answers": [products.verdict(rows, site, siting)]}


def choose_sets(
    work: Workspace,
    plan: Path,
    screening: Path,
    paths: PathFolders,
    station_paths: Sequence[PathFolders],
    judging: Judging,
    measure: str,
    share: float,
    count: int,
) -> InParts:
    """Find the best set of each size from the screening. Their sites are then solved forward."""
    places = Plan.load(plan)
    weights, is_for_a_fix = places.served.weights, bool(judging.service.positioning)
    judge = _judge(places, judging, station_paths)
    waves = _reversed_waves(places, judging, paths) if is_for_a_fix else np.empty(0)
    parts = even_slices(places.cells.size, _CANDIDATES_IN_PART) if is_for_a_fix else []
    ranges = list((yield partial(search.screened, judge.ranges, places, waves), parts))
    if is_for_a_fix:
        sets = site_sets.sets_for_a_fix(
            search.stacked(ranges), judge.configured(), weights, share, count
        )
    else:
        with np.load(screening) as file:
            sets = site_sets.sets_for_power(file[measure], weights, share, count)
    arrays = {str(len(each)): np.sort(each) for each in sets}
    arrays[_FINALISTS] = np.unique(np.concatenate(sets))
    np.savez(work.folder / names.SCREENING, **arrays)  # type: ignore[arg-type]
    return None


def rate_sets(
    work: Workspace,
    plan: Path,
    screening: Path,
    results: Path,
    paths: PathFolders,
    station_paths: Sequence[PathFolders],
    judging: Judging,
    siting: SitingSettings,
    pictures: Pictures,
) -> Notes:
    """Write the best set, and what each further site gains, from the sites' own paths."""
    from groundwave.products import site_sets as products  # slow to load
    from groundwave.products.maps.canvas import Backdrop
    from groundwave.products.siting import siting_map

    places, site, solved = Plan.load(plan), judging.site, paths.open()
    judge, weights = _judge(places, judging, station_paths), places.served.weights
    with np.load(screening) as file:
        sets = dict(file)
    finalists, is_for_a_fix = sets.pop(_FINALISTS), siting.goal == "position_accuracy"
    values = _forward(
        judge.ranges if is_for_a_fix else judge.values, places, finalists, site, solved
    )
    rated = []
    for members in sets.values():
        own = finalists.searchsorted(members)
        if is_for_a_fix:
            metres = site_sets.accuracies_of(values, own, judge.configured(), weights, siting.share)
            rated.append(products.for_a_fix(places, members, metres))
        else:
            shares = site_sets.shared_out(values[siting.measure][own], weights, siting.share)
            rated.append(products.for_power(places, members, shares, site, siting))
    write_csv(work.folder / names.SITING_SET, rated[-1].sites)
    write_csv(work.folder / names.SITING_GAINS, products.gain_rows(rated))
    if pictures.maps:
        backdrop = Backdrop.of(pictures.scenery, solved.profiles.notes.credits)
        with open_netcdf(results) as alone:
            picture = siting_map(
                alone, places, rated[-1].sites, site, siting, backdrop, pictures.style
            )
        picture.save(work.folder / names.SITING_SET_MAP)
    return {"answers": [products.verdict(rated, siting)]}


def _reversed_waves(plan: Plan, judging: Judging, paths: PathFolders) -> Reals:
    ends, frequency = Scattered(*plan.candidates[:2]), judging.site.frequencies[0]
    return np.array(list(at_ends(plan.reversed_paths(), ends, frequency, paths.open())))


def _forward(
    judge: Callable[[Site, Reals], Values],
    plan: Plan,
    finalists: Indices,
    site: Transmitter,
    paths: SolvedPaths,
) -> Values:
    """Return a judge's values for some candidates, from their own paths to those served."""
    starts, ends = list(map(plan.candidates.place, finalists)), Scattered(*plan.served[:2])
    waves = at_ends(plan.paths_from(*starts), ends, site.frequencies[0], paths)
    return search.stacked(list(map(judge, starts, waves)))


def _judge(plan: Plan, judging: Judging, station_paths: Sequence[PathFolders]) -> search.Judge:
    judge = search.Judge(judging.site, plan.served, judging.solver, judging.service)
    ends = Scattered(*plan.served[:2])
    for station, folders in zip(judging.stations, station_paths, strict=True):
        origins, solved = plan.paths_from(station.place), folders.open()
        judge.join(station, [next(at_ends(origins, ends, f, solved)) for f in station.frequencies])
    return judge
