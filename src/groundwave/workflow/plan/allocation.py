"""The steps that find how much power a station's neighbours allow it."""

from typing import TYPE_CHECKING, Any

from groundwave.config.terrain import SMOOTH_EARTH, TerrainSettings, TerrainSources
from groundwave.stages.arguments import Allocating
from groundwave.workflow.plan import paths
from groundwave.workflow.plan.planner import Planner
from groundwave.workflow.steps import Input, Output, Paths, Subject

if TYPE_CHECKING:
    from groundwave.planning.neighbours import Need, Neighbours


def add_allocation(plan: Planner) -> None:
    config = plan.config
    if not config.allocation:
        return
    from groundwave.planning.neighbours import Neighbours  # slow to load

    study = Neighbours(
        config.transmitters, config.allocation, config.solver.settings(), bool(config.design)
    )
    by_night = study.needs_by_night() if config.skywave else {}
    lowest_last = sorted(
        [*by_night.items(), *study.needs_by_day().items()], key=lambda n: -n[1].level
    )
    needs = dict(lowest_last)
    # Coasts are followed over a smooth earth, as far as a sea would carry a station's contours.
    smooth = TerrainSources(
        terrain=TerrainSettings.model_validate(SMOOTH_EARTH), coast=config.coast
    )
    flat = {
        index: paths.extracted(
            plan,
            "flat",
            Subject(transmitter=study.sites[index].folder),
            smooth,
            has_bounds=False,
            site=study.sites[index].place,
            count=config.allocation.radials,
            range_=need.range,
        )
        for index, need in needs.items()
    }
    on_terrain = study.needs_by_day() if config.allocation.method == "terrain" else ()
    inputs: dict[str, Input] = {
        "flat": {study.sites[index].folder: each for index, each in flat.items()},
        "paths": {
            study.sites[n].folder: _to_contours(plan, study, n, needs[n], flat[n])
            for n in on_terrain
        },
    }
    given = config.transmitters, config.allocation, bool(config.design)
    files = plan.study.files.all | plan.study.community_files
    shared: dict[str, Any] = {
        "also": {
            "fingerprints": files | (plan.study.population_files if config.counts_service else {})
        },
        "allocating": Allocating(*given, plan.solver, config.skywave, plan.sources),
        "population": config.population if config.counts_service else None,
        "maps": config.products.has_figures,
    }
    plan.add("allocate", Subject(), inputs, scenery=plan.scenery, **shared)
    if config.design:
        plan.add("design_array", Subject(), inputs, design=config.design, **shared)


def _to_contours(
    plan: Planner, study: "Neighbours", index: int, need: "Need", flat: Output
) -> Paths:
    from groundwave.planning.neighbours import rounded_up

    site, config = study.sites[index], plan.config
    farthest = max(map(study.distance_to, study.needs_by_day())) if site is study.own else 0.0
    # In steps of 6 dB, so that most changes of power solve nothing.
    power = min(need.power, next(4.0**n for n in range(-20, 20) if 4.0**n >= study.power_of(index)))
    # The user gave no range, and so cannot be asked for terrain out to it.
    terrain = config.terrain.model_copy(update={"missing": "interpolate"})
    profiles = paths.extracted(
        plan,
        "reach",
        Subject(transmitter=site.folder),
        TerrainSources(terrain=terrain, coast=config.coast),
        {"flat": flat},
        has_bounds=False,
        site=site.place,
        frequency=site.frequencies[0],
        need=need,
        power=power,
        farthest=rounded_up(farthest),
        solver=config.solver.settings(),
    )
    return paths.solved(plan, "reach", profiles, site.frequencies)
