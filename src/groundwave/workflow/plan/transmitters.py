"""The steps that make one transmitter's own results."""

from typing import TYPE_CHECKING

from groundwave.config.schedules import times_with
from groundwave.config.service import Service
from groundwave.config.transmitters import Transmitter
from groundwave.products import names
from groundwave.products.provenance import Provenance
from groundwave.readers.units import FREQUENCY
from groundwave.stages.arguments import Disc, Interferers, Region
from groundwave.variables import FIELD_STRENGTH
from groundwave.workflow.plan import paths, weather
from groundwave.workflow.plan.planner import SOURCES, Planner
from groundwave.workflow.steps import Output, Subject

if TYPE_CHECKING:
    from groundwave.service.interference import Rivals


def add_results(plan: Planner, site: Transmitter) -> None:
    if plan.config.range_of(site):
        _add_coverage(plan, site)
    if plan.config.area and site.folder in plan.solved:
        _add_area(plan, site)
    if plan.asks_for("draw_pattern", site.folder):
        plots = plan.config.products.has_figures
        plan.add("draw_pattern", Subject(transmitter=site.folder), transmitter=site, plots=plots)


def _add_coverage(plan: Planner, site: Transmitter) -> None:
    study, own, solved = plan.study, Subject(transmitter=site.folder), paths.radials(plan, site)
    radials = plan.radials_of(site)
    # Only what made its files is recorded, so that other changes leave them true.
    record = {
        "transmitters": [study.resolved_transmitters[site.folder]],
        "radials": radials.model_dump(mode="json"),
        **study.sections(*SOURCES, "solver"),
    }
    gather = plan.add(
        "gather",
        own,
        {"paths": solved},
        transmitter=site,
        radials=radials,
        solver=plan.solver,
        provenance=Provenance(record, study.files.all),
    )
    polar, frame = Output(gather, names.RADIALS), plan.frame_of(site)
    grid = plan.add(
        "grid",
        own,
        {
            "radials": polar,
            "noise": _noise(plan, "map_noise", site, frame),
            "burden": _burden(plan, site, plan.disc_of(site), frame),
        },
        own=plan.disc_of(site),
        frame=frame,
        service=plan.service_on_grids,
        sources=plan.surface_of(site),
        sections=study.sections("grid", *plan.sections_on_grids),
    )
    coverage = Output(grid, names.COVERAGE)
    both = {"coverage": coverage, "radials": polar}
    service = _add_assessment(plan, site, both)
    _add_maps(plan, "draw", site, coverage)
    if plan.asks_for("export_gis", site.folder):
        plan.add(
            "export_gis",
            own,
            both | {"service": service},
            variables=study.exported,
            levels=plan.levels,
            warns=study.warns_of_contours,
            style=plan.contour_style,
        )
    if plan.asks_for("compare_models", site.folder):
        difference = plan.config.products.difference
        inputs = both | {"profiles": solved.profiles}
        plan.add(
            "compare_models", own, inputs, difference=difference, pictures=plan.pictures(difference)
        )


def _noise(plan: Planner, kind: str, site: Transmitter, region: Region) -> Output | None:
    if not plan.service.noise:
        return None
    step = plan.add(
        kind,
        Subject(transmitter=site.folder),
        region=region,
        frequencies=site.frequencies,
        period=site.sole_period,
        service=Service(noise=plan.service.noise, skywave=plan.service.skywave),
    )
    return Output(step, names.NOISE)


def _burden(plan: Planner, site: Transmitter, region: Region, frame: Region) -> Output | None:
    """Add the step that maps what interferes with a wanted station, for its availability."""
    if not (plan.config.availability and site.folder in plan.stations.wanted):
        return None
    sites, rivals, is_disc = plan.config.transmitters, _rivals(plan, site), isinstance(region, Disc)
    if is_disc:
        fans = {
            n: paths.from_interferer(plan, site, sites[n], f) for n, f in rivals.frequencies.items()
        }
    else:  # an area may reach past the range, to where the skipped ones matter
        fans = {n: paths.over_area(plan, sites[n]) for n in (*rivals.frequencies, *rivals.skipped)}
    step = plan.add(
        "map_burden" if is_disc else "map_area_burden",
        Subject(transmitter=site.folder),
        {"paths": {sites[index].folder: each for index, each in fans.items()}},
        folder=site.folder,
        region=region,
        frame=frame,
        stations=plan.stations,
    )
    return Output(step)


def _rivals(plan: Planner, site: Transmitter) -> "Rivals":
    from groundwave.service.interference import rivals_of  # slow to load

    sites, range_ = plan.config.transmitters, plan.radials_of(site).range
    return rivals_of(sites.index(site), range_, sites, plan.service, plan.config.solver.settings())


def _add_maps(plan: Planner, kind: str, site: Transmitter, grid: Output, prefix: str = "") -> None:
    study = plan.study
    if plan.asks_for(kind, site.folder):
        plan.add(
            kind,
            Subject(transmitter=site.folder),
            {
                "coverage": grid,
                "paths": paths.to_receivers(plan, site) if study.receivers else None,
            },
            receivers=study.receivers,
            variables=study.mapped,
            levels=plan.levels.get(FIELD_STRENGTH.name, []),
            style=plan.config.products.style.of(*study.mapped),
            scenery=plan.scenery,
            prefix=prefix,
        )


def _add_assessment(plan: Planner, site: Transmitter, both: dict[str, Output]) -> Output | None:
    """Add the steps that judge its service. Return the columns that they give its contours."""
    is_wanted = plan.asks_for("assess_interference", site.folder)
    margins = _add_interference(plan, site, both) if is_wanted else None
    if not (plan.levels and (is_wanted or plan.config.population)):
        return None
    step = plan.add(
        "count_served",
        Subject(transmitter=site.folder),
        both | {"interference": margins},
        also={"fingerprints": plan.study.population_files},
        levels=plan.levels,
        population=plan.config.population,
    )
    return Output(step, names.SERVICE)


def _add_interference(plan: Planner, site: Transmitter, both: dict[str, Output]) -> Output:
    from groundwave.service.night import Night  # slow to load

    study, sites, own = plan.study, plan.config.transmitters, Subject(transmitter=site.folder)
    assert plan.config.interference
    place, tables = sites.index(site), plan.config.interference.tables(sites)
    rivals = _rivals(plan, site)
    near, far = list(rivals.frequencies), [*rivals.skipped, *rivals.ignored]
    sections = {"interference": study.resolved["interference"] | {"wanted": [site.folder]}}
    night = None
    if plan.service.skywave and plan.asks_for("limit_night", site.folder):
        order, sections = near + far, sections | study.sections("skywave")
        times = times_with(place, sites, "night")
        night = Night(
            [sites[index] for index in order],
            [tables[index] for index in order],
            [frozenset(at for at, index in enumerate(order) if index in each) for each in times],
            plan.service.skywave,
        )
        people = {"fingerprints": study.population_files}
        plan.add(
            "limit_night", own, both, also=people, night=night, population=plan.config.population
        )
    fans = [paths.from_interferer(plan, site, sites[n], rivals.frequencies[n]) for n in near]
    step = plan.add(
        "assess_interference",
        own,
        {"coverage": both["coverage"], "paths": fans},
        interferers=Interferers(
            [sites[index] for index in near],
            [tables[index] for index in near],
            [frozenset(map(near.index, each)) for each in rivals.times],
            [sites[index].name for index in far],
        ),
        night=night,
        pictures=plan.pictures(*names.MARGINS),
        sections=sections,
        listed=[
            study.resolved["transmitters"][index] | {"frequencies": list(map(FREQUENCY.dump, each))}
            for index, each in rivals.frequencies.items()
        ],
    )
    return Output(step, names.INTERFERENCE_GRID)


def _add_area(plan: Planner, site: Transmitter) -> None:
    study, own, area = plan.study, Subject(transmitter=site.folder), plan.config.area
    assert area
    step = plan.add(
        "grid_area",
        own,
        {
            "paths": paths.over_area(plan, site),
            "noise": _noise(plan, "map_area_noise", site, area),
            "burden": _burden(plan, site, area, area),
            "series": weather.days_of(plan, [site], is_area=True),
        },
        transmitter=site,
        area=area,
        solver=plan.solver,
        service=plan.service_on_grids,
        sources=plan.surface_of(site),
        sections={"transmitters": [study.resolved_transmitters[site.folder]]}
        | study.sections("area", *plan.sections_at_points, *plan.sections_on_grids),
    )
    grid = plan.area_grids[site.folder] = Output(step, names.AREA)
    _add_maps(plan, "draw_area", site, grid, names.AREA_PREFIX)
    if plan.asks_for("export_area", site.folder):
        plan.add(
            "export_area",
            own,
            {"coverage": grid},
            also={"fingerprints": study.population_files},
            variables=study.exported,
            area=area,
            levels=plan.levels,
            population=plan.config.population,
            style=plan.contour_style,
        )
