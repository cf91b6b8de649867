"""The steps that choose a site: candidates are screened by reciprocity, and the best are solved."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from groundwave.config.area import AreaSettings
from groundwave.config.service import PopulationSource
from groundwave.config.siting import SitingSettings
from groundwave.config.tables import TableFile
from groundwave.config.terrain import PolygonFile, TerrainSources
from groundwave.coverage.bundles import at_ends
from groundwave.coverage.cells import Scattered
from groundwave.coverage.fields import Values
from groundwave.coverage.gather import even_slices
from groundwave.paths.pathset import Origin, PathSet, Site
from groundwave.paths.store import PathFolders
from groundwave.planning import siting as search
from groundwave.planning.places import Plan, plan_of
from groundwave.products import names
from groundwave.products.netcdf import write_netcdf
from groundwave.products.provenance import Provenance, acknowledgement
from groundwave.products.spreadsheet import write_csv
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
    judge, ends = _judge(places, judging, station_paths), Scattered(*places.candidates[:2])
    frequency = judging.site.frequencies[0]
    waves = np.array(list(at_ends(places.reversed_paths(), ends, frequency, paths.open())))
    parts = even_slices(places.cells.size, _CANDIDATES_IN_PART)
    values = search.stacked(list((yield partial(search.screened, judge, places, waves), parts)))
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
    starts, ends = list(map(places.candidates.place, finalists)), Scattered(*places.served[:2])
    waves = at_ends(places.paths_from(*starts), ends, site.frequencies[0], solved)
    forward = search.stacked(list(map(judge.values, starts, waves)))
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
        backdrop = Backdrop.of(pictures.sources, credits)
        picture = products.siting_map(results, places, rows, site, siting, backdrop, pictures.style)
        picture.save(work.folder / names.SITING_MAP)
    return {"answers": [products.verdict(rows, site, siting)]}


def _judge(plan: Plan, judging: Judging, station_paths: Sequence[PathFolders]) -> search.Judge:
    judge = search.Judge(judging.site, plan.served, judging.solver, judging.service)
    ends = Scattered(*plan.served[:2])
    for station, folders in zip(judging.stations, station_paths, strict=True):
        origins, solved = plan.paths_from(station.place), folders.open()
        judge.join(station, [next(at_ends(origins, ends, f, solved)) for f in station.frequencies])
    return judge
