"""The steps that sum a study up: what its scenarios change, and its report."""

from collections.abc import Sequence
from functools import partial

from groundwave.config.scenarios import described, scenario_folder
from groundwave.products import names
from groundwave.variables import VARIABLES
from groundwave.workflow.findings import findings_of
from groundwave.workflow.plan import paths
from groundwave.workflow.plan.planner import Planner
from groundwave.workflow.steps import Output, Records, Step, Subject, Survivors
from groundwave.workflow.study import Study


def add_comparisons(base: Planner, scenarios: Sequence[Planner]) -> None:
    tables = [Output(_add_comparison(base, each), names.CHANGE_ROWS) for each in scenarios]
    if tables:
        base.add("tabulate_changes", Subject(), {"tables": tables})


def _add_comparison(base: Planner, plan: Planner) -> Step:
    return plan.add(
        "compare_scenario",
        Subject(),
        {"before": _compared(base), "after": _compared(plan)},
        also={"fingerprints": base.study.population_files},
        scenario=plan.study.scenario,
        sheets=list(names.change_sheets(base.config, plan.config)),
        transmitters=[*base.config.solved, *plan.config.solved],
        population=base.config.population,
        levels=names.shared_levels(base.config, plan.config),
        scenery=plan.scenery,
    )


def _compared(plan: Planner) -> dict[str, Output]:
    """Return the results from which a scenario's changes are found."""
    ends = f"/{names.COVERAGE}", names.CONTOUR_POLYGONS
    return {n: each for n, each in plan.results.items() if n == names.AREA or n.endswith(ends)}


def add_report(plan: Planner, scenarios: Sequence[Planner] = ()) -> None:
    config, study = plan.config, plan.study
    if not config.products.report:
        return
    limit = config.positioning and config.positioning.limit
    accuracies = (name for name in VARIABLES if limit and name.startswith("position_accuracy"))
    changes = {
        f"{scenario_folder(each.study.scenario)}/{name}": output
        for each in scenarios
        for name, output in _compared(each).items()
    }
    profiles = {each.folder: paths.radials(plan, each).profiles for each in config.with_radials}
    plan.add(
        "write_report",
        Subject(),
        {
            "results": Survivors(plan.results),
            "profiles": Survivors(profiles),
            "changes": Survivors(changes),
        },
        also={"remarks": study.input_warnings, "fingerprints": study.files.all},
        from_records=partial(_remarks, study),
        transmitters=config.solved,
        sky_only=plan.stations.sky_only,
        sections=study.sections(*study.resolved),
        scenarios={name: described(each) for name, each in config.scenarios.items()},
        shows_grids=bool(config.noise or config.interference or config.scenarios),
        levels=plan.levels | {name: [float(limit or 0)] for name in accuracies},
        mapped=study.mapped,
        style=config.products.style.of(*config.products.style.scales),
        scenery=plan.scenery,
    )


def _remarks(study: Study, records: Records) -> dict[str, object]:
    own = {step: each for step, each in records.items() if step.subject.scenario == study.scenario}
    failed = (step.subject.transmitter or step.kind.label for step in own if not own[step])
    findings = findings_of(study, own)
    return {
        "warnings": findings.warnings,
        "answers": findings.answers,
        "failed": list(dict.fromkeys(failed)),
    }
