"""The steps that make one result from all the transmitters."""

from groundwave.config.service import Service
from groundwave.products import names
from groundwave.products.provenance import Provenance
from groundwave.stages.arguments import Ranges
from groundwave.variables import FIELD_STRENGTH, decibels
from groundwave.workflow.plan import paths, weather
from groundwave.workflow.plan.drift import add_drift
from groundwave.workflow.plan.planner import SOURCES, Planner
from groundwave.workflow.steps import Output, Subject, Survivors


def add_results(plan: Planner) -> None:
    config, drift = plan.config, add_drift(plan)
    joint = _add_area(plan, drift) if config.area else None
    if plan.study.receivers:
        _add_receivers(plan, drift)
    if drift and config.positioning and config.positioning.has_references:
        plan.add(
            "sum_up_references",
            Subject(),
            {"drift": drift, "receivers": plan.results.get(names.RECEIVER_DATASET), "joint": joint},
            area=config.area,
            limit=config.positioning.limit,
            figure=config.products.has_figures,
        )
    if plan.asks_for("tabulate_asf"):
        plan.add("tabulate_asf", Subject(), {"area": plan.results[names.AREA]})
    if plan.asks_for("draw_routes"):
        plan.add("draw_routes", Subject(), {"receivers": plan.results[names.RECEIVER_DATASET]})
    if plan.asks_for("combine_network"):
        _add_network(plan)


def _add_area(plan: Planner, drift: Output | None) -> Output | None:
    """Add the steps that make area.nc. Return what the stations give together, if anything."""
    config, grids, joint = plan.config, Survivors(plan.area_grids), None
    if config.joint_variables:
        has_days = "position_availability" in config.joint_variables
        series = weather.days_of(plan, config.solved if has_days else (), is_area=True)
        step = plan.add(
            "fix_positions",
            Subject(),
            {"grids": grids, "series": series, "drift": drift},
            transmitters=config.solved,
            area=config.area,
            solver=plan.solver,
            service=plan.service_over_area,
            pictures=plan.pictures(*config.joint_variables),
        )
        joint = Output(step, names.JOINT)
    plan.add(
        "combine_area",
        Subject(),
        {"grids": grids, "joint": joint},
        transmitters=config.solved,
        base=plan.base_transmitters,
        area=config.area,
        provenance=plan.provenance(
            "transmitters",
            *plan.sections_over_area,
            "area",
            *plan.sections_at_points,
            *plan.yearly_sections,
        ),
    )
    return joint


def _add_receivers(plan: Planner, drift: Output | None) -> None:
    solved = Survivors({each.folder: paths.to_receivers(plan, each) for each in plan.config.solved})
    sections = ["transmitters", "radials", *plan.sections_at_points]
    sections += ["receivers", *Service.model_fields, *plan.yearly_sections]
    series = weather.days_of(plan, plan.config.solved, is_area=False)
    plan.add(
        "tabulate_receivers",
        Subject(),
        {"paths": solved, "series": series, "drift": drift},
        receivers=plan.study.receivers,
        stations=plan.stations,
        unit=plan.study.measured_unit,
        figures=names.HOURS_FIGURE in plan.study.makers["", "tabulate_receivers"],
        provenance=plan.provenance(*sections, more_files=plan.study.receiver_files),
    )


def _add_network(plan: Planner) -> None:
    config, study, stations = plan.config, plan.study, _ranges(plan)
    assert config.products.network
    radials = {t.folder: plan.results[f"{t.folder}/{names.RADIALS}"] for t in stations.transmitters}
    record = {
        "transmitters": [study.resolved_transmitters[each] for each in radials],
        **study.sections("radials", *SOURCES, "solver", "grid"),
        "products": {"network": study.resolved["products"]["network"]},
    }
    has_frame = plan.base and plan.base.asks_for("combine_network")
    plan.add(
        "combine_network",
        Subject(),
        {"radials": Survivors(radials)},
        stations=stations,
        frame=_ranges(plan.base) if plan.base and has_frame else stations,
        cell_size=config.grid.spacing,
        threshold=decibels(config.products.network.threshold),
        warns=study.warns_of_threshold,
        levels=plan.levels.get(FIELD_STRENGTH.name, []),
        solver=plan.solver,
        pictures=plan.pictures("field_strength", "signal_to_interference")._replace(geotiff=False),
        provenance=Provenance(record, study.files.all),
    )


def _ranges(plan: Planner) -> Ranges:
    sites = plan.config.with_radials
    return Ranges(sites, [plan.radials_of(each).range for each in sites])
