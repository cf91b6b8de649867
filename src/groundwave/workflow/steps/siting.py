"""The steps that choose a site. `study` has the resolved sections that a step depends on."""

import logging
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from groundwave.config.products import Style
from groundwave.config.service import PopulationSource, Service
from groundwave.config.siting import SitingSettings
from groundwave.config.terrain import TerrainSources
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.bundles import at_ends
from groundwave.coverage.cells import Scattered, Site
from groundwave.coverage.fields import Values
from groundwave.coverage.gather import even_slices
from groundwave.coverage.store import Profiles, Solutions
from groundwave.planning import siting as search
from groundwave.planning.places import Plan, plan_of
from groundwave.products import names
from groundwave.products.netcdf import write_netcdf
from groundwave.products.provenance import acknowledgement, provenance, solver_of
from groundwave.products.spreadsheet import write_csv
from groundwave.workflow.steps import Data, InParts
from groundwave.workflow.steps.extracting import extract_bundle

log = logging.getLogger(__name__)

_CANDIDATES_IN_PART = 1000
_FINALISTS = "finalists"


def plan_siting(into: Path, places: Data, population: Data | None, sources: Data) -> None:
    own = SitingSettings.model_validate(
        {"transmitter": "any", "goal": "position_accuracy", **places}
    )
    people = PopulationSource.model_validate(population) if population else None
    terrain = TerrainSources.model_validate(sources)
    plan_of(own.candidates, own.land_only, own.serve, people, terrain).save(into / "plan.npz")


def extract_siting(into: Path, plan: Path, sources: Data) -> InParts:
    origins = Plan.load(plan).reversed_paths()
    return (yield from extract_bundle(into, origins, sources, "on the way to the candidates, "))


def extract_served(into: Path, plan: Path, site: Site, sources: Data) -> InParts:
    origins = Plan.load(plan).paths_from(site)
    return (yield from extract_bundle(into, origins, sources, "on the way to those served, "))


def extract_finalists(into: Path, plan: Path, screening: Path, sources: Data) -> InParts:
    own = Plan.load(plan)
    with np.load(screening) as file:
        origins = own.paths_from(*map(own.candidates.place, file[_FINALISTS]))
    return (yield from extract_bundle(into, origins, sources, "on the way from the best sites, "))


def screen_sites(
    into: Path,
    plan: Path,
    profiles: Path,
    solutions: Path,
    station_profiles: list[Path],
    station_solutions: list[Path],
    judged: Data,
    measure: str,
    apart: float,
) -> InParts:
    """Write every candidate's values at the served places, and those to solve forward."""
    own = Plan.load(plan)
    site, judge = _judge(own, judged, station_profiles, station_solutions)
    frequency, ends = site.frequencies[0], Scattered(*own.candidates[:2])
    with Profiles(profiles) as terrain, Solutions(solutions) as solved:
        waves = np.array(list(at_ends(own.reversed_paths(), ends, frequency, terrain, solved)))
    parts = even_slices(own.cells.size, _CANDIDATES_IN_PART)
    values = search.stacked(list((yield partial(search.screened, judge, own, waves), parts)))
    arrays: Data = values | {_FINALISTS: search.finalists(values, own, measure, apart)}
    np.savez(into / "screening.npz", **arrays)


def rank_sites(
    into: Path,
    plan: Path,
    screening: Path,
    profiles: Path,
    solutions: Path,
    station_profiles: list[Path],
    station_solutions: list[Path],
    judged: Data,
    settings: Data,
    maps: bool,
    style: Style,
    sha256: Mapping[str, str],
) -> Data:
    """Write siting.csv, siting.nc and the map."""
    from groundwave.products import siting as products
    from groundwave.products.maps.canvas import Backdrop

    own, siting = Plan.load(plan), SitingSettings.model_validate(settings["siting"])
    site, judge = _judge(own, judged, station_profiles, station_solutions)
    with np.load(screening) as file:
        screened: Values = dict(file)
    finalists, weights = screened.pop(_FINALISTS), own.served.weights
    places, ends = list(map(own.candidates.place, finalists)), Scattered(*own.served[:2])
    with Profiles(profiles) as terrain, Solutions(solutions) as solved:
        waves = at_ends(own.paths_from(*places), ends, site.frequencies[0], terrain, solved)
        forward = search.stacked(list(map(judge.values, places, waves)))
        credits = terrain.notes().credits
    costs = search.cost_of(forward, weights, siting.share, siting.measure)
    best = search.distinct_best(costs, own.candidates.only(finalists), siting.apart)
    rough = search.results_of(screened, weights, siting, site.power)
    # A site that has been solved forward has that value in the table, the file and the map.
    every = {name: each.copy() for name, each in rough.items()}
    for name, each in search.results_of(forward, weights, siting, site.power).items():
        every[name][finalists] = each
    rows = list(products.best_rows(own, finalists[best].tolist(), every, rough, site))
    write_csv(into / names.SITING_TABLE, rows)
    results = products.siting_results(own, siting, every, site)
    results.attrs = {"title": f"The choice of a site for {site.name}"} | acknowledgement(credits)
    write_netcdf(results, into / names.SITING, provenance(settings, sha256))
    if maps:
        look = Backdrop.of(settings, credits), style
        products.siting_map(results, own, rows, site, siting, *look).save(into / names.SITING_MAP)
    return {"answers": [products.verdict(rows, site, siting)]}


def _judge(
    plan: Plan, judged: Data, profiles: Sequence[Path], solutions: Sequence[Path]
) -> tuple[Transmitter, search.Judge]:
    site, *stations = map(Transmitter.model_validate, judged["transmitters"])
    judge = search.Judge(site, plan.served, solver_of(judged), Service.of(judged))
    for station, *files in zip(stations, profiles, solutions, strict=True):
        paths = plan.paths_from(station.place), Scattered(*plan.served[:2])
        with Profiles(files[0]) as terrain, Solutions(files[1]) as solved:
            signals = enumerate(station.frequencies)
            judge.join(station, [next(at_ends(*paths, f, terrain, solved, n)) for n, f in signals])
    return site, judge
