"""The steps that choose the best site for a transmitter."""

from dataclasses import replace
from typing import Any

from groundwave.config.service import Service
from groundwave.config.transmitters import Transmitter
from groundwave.products import names
from groundwave.readers.units import LENGTH
from groundwave.solver.constants import MAX_TX_HEIGHT
from groundwave.solver.settings import Settings
from groundwave.stages.arguments import Judging
from groundwave.workflow.plan import paths
from groundwave.workflow.plan.planner import SOURCES, Planner
from groundwave.workflow.steps import Input, Output, Paths, Subject


def add_siting(plan: Planner) -> None:
    config, study, siting = plan.config, plan.study, plan.config.siting
    if not siting:
        return
    site, judging = config.sited, _judging(plan)
    own, files = Subject(transmitter=site.folder), study.siting_files | study.population_files
    step = plan.add(
        "plan_siting",
        own,
        also={"fingerprints": files | study.files.surface},
        candidates=siting.candidates,
        land_only=siting.land_only,
        serve=siting.serve,
        population=config.population,
        sources=plan.surface_of(site),
    )
    places: dict[str, Input] = {"plan": Output(step, names.SITING_PLAN)}
    stations = [
        _solved(plan, "served", each, places, plan.solver, site=each.place)
        for each in judging.stations
    ]
    # The heights change places. A receiver aloft is screened as from the tallest mast.
    lowered = min(plan.solver.rx_height, MAX_TX_HEIGHT)
    backward = replace(plan.solver, tx_height=lowered, rx_height=plan.solver.tx_height)
    fans = places | {
        "paths": _solved(plan, "siting", site, places, backward),
        "station_paths": stations,
    }
    step = plan.add(
        "screen_sites",
        own,
        fans,
        judging=judging,
        measure=siting.measure,
        apart=siting.apart,
    )
    chosen = places | {"screening": Output(step, names.SCREENING)}
    pictures = plan.pictures("power_needed", "position_accuracy")
    pictures = pictures._replace(maps=config.products.has_figures, geotiff=False)
    sections = "transmitters", "siting", *SOURCES, "solver", "population", *Service.model_fields
    plan.add(
        "rank_sites",
        Subject(),
        chosen
        | {
            "paths": _solved(plan, "finalists", site, chosen, plan.solver),
            "station_paths": stations,
        },
        judging=judging,
        siting=siting,
        pictures=pictures,
        provenance=plan.provenance(*sections, more_files=files),
    )
    if siting.count == 1:
        return
    step = plan.add(
        "choose_sets",
        Subject(),
        fans | chosen,
        judging=judging,
        measure=siting.measure,
        share=siting.share,
        count=siting.count,
    )
    chosen = places | {"screening": Output(step, names.SCREENING)}
    forward = _solved(plan, "finalists", site, chosen, plan.solver, "for the sets")
    inputs: dict[str, Input] = chosen | {
        "results": plan.results[names.SITING],
        "paths": forward,
        "station_paths": stations,
    }
    plan.add("rate_sets", Subject(), inputs, judging=judging, siting=siting, pictures=pictures)


def _solved(
    plan: Planner,
    kind: str,
    station: Transmitter,
    inputs: dict[str, Input],
    solver: Settings,
    detail: str = "",
    **layout: Any,
) -> Paths:
    subject, sources = Subject("", station.folder, detail), plan.surface_of(station)
    profiles = paths.extracted(plan, kind, subject, sources, inputs, has_bounds=False, **layout)
    return paths.solved(plan, kind, profiles, station.frequencies, solver)


def _judging(plan: Planner) -> Judging:
    """Only what a candidate's values depend on is given, so that other changes screen nothing."""
    config, site = plan.config, plan.config.sited
    if not (config.siting and config.positioning and config.siting.goal == "position_accuracy"):
        return Judging(site, (), plan.solver, Service(noise=config.noise))
    every = config.transmitters
    stations = [each for each in config.positioning.stations_among(every) if each is not site]
    used, jitters = [site, *stations], config.positioning.jitters(every)
    positioning = plan.study.resolved["positioning"] | {
        "stations": [each.folder for each in used],
        "jitter": {each.folder: LENGTH.dump(jitters[every.index(each)]) for each in used},
        "outages": False,
        **dict.fromkeys(("limit", "variation", "reference_stations")),
    }
    service = Service(noise=config.noise, positioning=positioning, skywave=config.skywave)
    return Judging(site, stations, plan.solver, service)
