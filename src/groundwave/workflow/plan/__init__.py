"""The steps of a study and its scenarios, with what each depends on. The way in is `steps_of`.

A `planner.Planner` collects one study's steps. The other modules each add those of some features.
Planning reads no terrain and loads no solver, so it costs the run's own process little.
"""

from groundwave.workflow.plan import allocation, joint, report, siting, transmitters, weather
from groundwave.workflow.plan.planner import Planner
from groundwave.workflow.plan.recipes import Recipes
from groundwave.workflow.steps import Step, with_needs
from groundwave.workflow.study import Study


def steps_of(study: Study) -> list[Step]:
    """Return every step, each after its needs."""
    recipes = Recipes()
    base = _with_results(Planner(study, recipes))
    scenarios = [_with_results(Planner(each, recipes, base)) for each in study.scenarios.values()]
    for plan in scenarios:
        report.add_report(plan)
    report.add_comparisons(base, scenarios)
    report.add_report(base, scenarios)
    steps = [step for plan in (base, *scenarios) for step in plan.steps]
    return with_needs(steps)


def _with_results(plan: Planner) -> Planner:
    for site in plan.config.transmitters:
        transmitters.add_results(plan, site)
    joint.add_results(plan)
    weather.add_series(plan)
    siting.add_siting(plan)
    allocation.add_allocation(plan)
    return plan
