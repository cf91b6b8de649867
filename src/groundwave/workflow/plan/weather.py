"""The steps that make a series under the weather, at the receivers and over the area."""

from collections.abc import Callable

from groundwave._digests import digest
from groundwave.config.service import Service
from groundwave.config.transmitters import Transmitter
from groundwave.products import names
from groundwave.workflow.plan import paths
from groundwave.workflow.plan.planner import Planner
from groundwave.workflow.steps import Input, Output, Paths, Subject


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
            _series(plan, "solve_series", paths.to_receivers)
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
            _series(plan, "solve_area_series", paths.over_area),
            area=config.area,
            stations=plan.stations._replace(service=plan.service_over_area, wanted={}),
            has_joint=bool(config.joint_variables),
            figure=config.products.has_figures,
            provenance=plan.provenance(
                *sections, "area", *plan.sections_over_area, more_files=files
            ),
        )


def _series(
    plan: Planner, kind: str, paths_of: Callable[[Planner, Transmitter], Paths]
) -> dict[str, Input]:
    """Return each transmitter's solutions at every time, and its corrections, by its folder."""
    sites = {site.folder: (site, paths_of(plan, site)) for site in plan.config.solved}
    return {
        "series": {folder: _solved(plan, kind, *each) for folder, each in sites.items()},
        "scattering": {folder: own.scattering for folder, (_, own) in sites.items()},
    }


def _solved(plan: Planner, kind: str, site: Transmitter, solved: Paths) -> Output:
    step = plan.add(
        kind,
        Subject(transmitter=site.folder),
        {"profiles": solved.profiles, "weather": _weather_for(plan, site)},
        frequencies=site.frequencies,
        solver=plan.solver,
        ground=plan.ground,
        heights=plan.receiver_heights if kind == "solve_series" else None,
    )
    return Output(step, names.SERIES_INDEX)


def _weather_for(plan: Planner, site: Transmitter) -> Output:
    """Return the weather over a site's paths. A scenario takes its base's wherever that serves."""
    base, config = plan.base, plan.config
    is_alike = base and base.config.weather == config.weather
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
        receivers=[each.place for each in plan.study.receivers],
        area=config.area,
        signals=config.signal_count,
        quantities=len(plan.service.variables),
    )
    return Output(step, names.WEATHER)
