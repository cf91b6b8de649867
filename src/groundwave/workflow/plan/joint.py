"""The steps that make one result from all the transmitters."""

from groundwave.config.service import Service
from groundwave.products import names
from groundwave.products.provenance import Provenance
from groundwave.stages.arguments import Ranges
from groundwave.variables import FIELD_STRENGTH, decibels
from groundwave.workflow.plan import paths
from groundwave.workflow.plan.planner import SOURCES, Planner
from groundwave.workflow.steps import Output, Subject, Survivors


def add_results(plan: Planner) -> None:
    if plan.config.area:
        _add_area(plan)
    if plan.study.receivers:
        _add_receivers(plan)
    if plan.asks_for("tabulate_asf"):
        plan.add("tabulate_asf", Subject(), {"area": plan.results[names.AREA]})
    if plan.asks_for("draw_routes"):
        plan.add("draw_routes", Subject(), {"receivers": plan.results[names.RECEIVER_DATASET]})
    if plan.asks_for("combine_network"):
        _add_network(plan)


def _add_area(plan: Planner) -> None:
    config, grids, joint = plan.config, Survivors(plan.area_grids), None
    if config.joint_variables:
        step = plan.add(
            "fix_positions",
            Subject(),
            {"grids": grids},
            transmitters=config.solved,
            area=config.area,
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
            "transmitters", *plan.sections_over_area, "area", *plan.sections_at_points
        ),
    )


def _add_receivers(plan: Planner) -> None:
    solved = Survivors({each.folder: paths.to_receivers(plan, each) for each in plan.config.solved})
    sections = ["transmitters", "radials", *plan.sections_at_points]
    sections += ["receivers", *Service.model_fields]
    plan.add(
        "tabulate_receivers",
        Subject(),
        {"paths": solved},
        receivers=plan.study.receivers,
        stations=plan.stations,
        unit=plan.study.measured_unit,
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
