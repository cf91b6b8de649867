"""The steps behind the absolute and the differential accuracy of a fix."""

from groundwave.config.receivers import RoutePoint
from groundwave.config.references import ReferenceChoice
from groundwave.config.transmitters import Transmitter
from groundwave.workflow.plan import paths, weather
from groundwave.workflow.plan.planner import Planner
from groundwave.workflow.steps import Input, Output, Subject, Survivors

_REFERENCES = "to the reference stations"


def add_drift(plan: Planner) -> Output | None:
    """Add the steps that find how the ranges drift, if the study asks. Return their files."""
    config, receivers, settings = plan.config, plan.study.receivers, plan.config.positioning
    if not (settings and settings.has_drift and (config.area or receivers)):
        return None
    ranging = settings.one_for_each_site(config.solved)
    listed = [(each.name, *each.place) for each in settings.listed_references]
    to_listed = {
        site.folder: paths.profiles_to(plan, site, listed, _REFERENCES)
        for site, _ in (ranging if listed else ())
    }
    series, sensitivities = Survivors(), Survivors()
    for site, frequency in ranging:
        if config.weather:
            series[site.folder] = _series(plan, site, to_listed.get(site.folder), len(listed))
        if settings.variation:
            own = _sensitivities(plan, site, frequency, to_listed.get(site.folder))
            sensitivities[site.folder] = own
    is_chosen = isinstance(settings.reference_stations, ReferenceChoice)
    serves_receivers = not config.area or any(isinstance(each, RoutePoint) for each in receivers)
    judged = config.solved if is_chosen and serves_receivers else ()
    step = plan.add(
        "find_drift",
        Subject(),
        {
            "series": series,
            "sensitivities": sensitivities,
            "to_references": Survivors(to_listed),
            "paths": Survivors({each.folder: paths.to_receivers(plan, each) for each in judged}),
            "grids": Survivors(plan.area_grids if is_chosen and not serves_receivers else {}),
        },
        receivers=receivers,
        area=config.area,
        stations=plan.stations,
        sources=plan.sources,
    )
    return Output(step)


def _series(plan: Planner, site: Transmitter, references: Output | None, count: int) -> Input:
    return {
        "receivers": weather.at_receivers(plan, site) if plan.study.receivers else None,
        "area": weather.over_area(plan, site) if plan.config.area else None,
        "references": references and weather.solved(plan, site, references, [0.0] * count),
    }


def _sensitivities(
    plan: Planner, site: Transmitter, frequency: float, references: Output | None
) -> Input:
    subject, area = Subject(transmitter=site.folder), plan.config.area

    def solved(name: str, profiles: Output) -> Output:
        own, inputs = subject._replace(detail=f"for the {name}"), {"profiles": profiles}
        return Output(
            plan.add("find_sensitivities", own, inputs, frequency=frequency, solver=plan.solver)
        )

    found: dict[str, Input] = dict.fromkeys(("receivers", "area", "references"))
    if plan.study.receivers:
        found["receivers"] = solved("receivers", paths.to_receivers(plan, site).profiles)
    if area:
        sources = plan.surface_of(site)
        nodes = paths.extracted(
            plan, "nodes", subject, sources, has_bounds=False, site=site.place, area=area
        )
        found["area"] = solved("area", nodes)
    if references:
        found["references"] = solved("references", references)
    return found
