"""The steps that make a series under the weather, at the receivers and over the area."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from groundwave._digests import digest
from groundwave.config.service import Service
from groundwave.config.transmitters import Transmitter
from groundwave.products import names
from groundwave.workflow.plan import paths
from groundwave.workflow.plan.planner import Planner
from groundwave.workflow.steps import Input, Output, Paths, Subject, Survivors

_Made = TypeVar("_Made")
_Of = Callable[[Planner, Transmitter], _Made]


def add_series(plan: Planner) -> None:
    study, config = plan.study, plan.config
    if not config.weather:
        return
    # A result has one fingerprint for each key, since a key may have thousands of files.
    files = {
        f"weather.{key}": digest(list(own.values())) for key, own in study.weather_files.items()
    }
    sections = "transmitters", *plan.sections_at_points, "weather"
    if study.receivers:
        chosen = (name for name in Service.model_fields if getattr(plan.service, name))
        plan.add(
            "tabulate_series",
            Subject(),
            _series(plan, at_receivers, paths.to_receivers)
            | {"table": plan.results[names.RECEIVER_DATASET]},
            receivers=study.receivers,
            stations=plan.stations,
            figure=config.products.has_figures,
            provenance=plan.provenance(*sections, "receivers", *chosen, more_files=files),
        )
    if config.area:
        plan.add(
            "combine_area_series",
            Subject(),
            _series(plan, over_area, paths.over_area),
            area=config.area,
            stations=plan.stations._replace(service=plan.service_over_area, wanted={}),
            has_joint=bool(config.joint_variables),
            figure=config.products.has_figures,
            provenance=plan.provenance(
                *sections, "area", *plan.sections_over_area, more_files=files
            ),
        )


def _series(plan: Planner, series_of: _Of[Output], paths_of: _Of[Paths]) -> dict[str, Input]:
    """Return each transmitter's solutions at every time, and its corrections, by its folder."""
    sites = plan.config.solved
    return {
        "series": {each.folder: series_of(plan, each) for each in sites},
        "scattering": {each.folder: paths_of(plan, each).scattering for each in sites},
    }


def days_of(plan: Planner, sites: Iterable[Transmitter], is_area: bool) -> Survivors:
    """Return each one's series and corrections, if an availability counts the days of weather."""
    series_of, paths_of = (
        (over_area, paths.over_area) if is_area else (at_receivers, paths.to_receivers)
    )
    counted = sites if plan.config.weather and plan.config.availability else ()
    return Survivors(
        {t.folder: [series_of(plan, t), paths_of(plan, t).scattering] for t in counted}
    )


def at_receivers(plan: Planner, site: Transmitter) -> Output:
    return solved(plan, site, paths.to_receivers(plan, site).profiles, plan.receiver_heights)


def over_area(plan: Planner, site: Transmitter) -> Output:
    return solved(plan, site, paths.over_area(plan, site).profiles, None)


def solved(
    plan: Planner, site: Transmitter, profiles: Output, heights: Sequence[float] | None
) -> Output:
    """Add the step that solves some paths at every time. Those to places have `heights` in m."""
    step = plan.add(
        "solve_series" if heights else "solve_area_series",
        profiles.step.subject._replace(scenario=""),
        {"profiles": profiles, "weather": _weather_for(plan, site)},
        frequencies=site.frequencies,
        solver=plan.solver,
        ground=plan.ground,
        heights=heights,
    )
    return Output(step, names.SERIES_INDEX)


def _weather_for(plan: Planner, site: Transmitter) -> Output:
    """Return the weather over a site's paths. A scenario takes its base's wherever that serves."""
    base, config = plan.base, plan.config
    is_alike = base and base.config.weather == config.weather and _ends(base) == _ends(plan)
    if base and is_alike and site.place in {each.place for each in base.config.solved}:
        return _weather_for(base, site)
    step = plan.find("read_weather", Subject()) or plan.add(
        "read_weather",
        also={
            "fingerprints": {
                n: f for own in plan.study.weather_files.values() for n, f in own.items()
            }
        },
        derived={"files": plan.study.weather_files},
        weather=config.weather,
        sites=sorted({each.place for each in config.solved}),
        receivers=_ends(plan),
        area=config.area,
        signals=config.signal_count,
        quantities=sum(not each.is_yearly for each in plan.service.variables),
        wants_a_year=bool(
            config.availability or (config.positioning and config.positioning.has_drift)
        ),
    )
    return Output(step, names.WEATHER)


def _ends(plan: Planner) -> list[tuple[float, float]]:
    listed = plan.config.positioning.listed_references if plan.config.positioning else ()
    return [each.place for each in (*plan.study.receivers, *listed)]
