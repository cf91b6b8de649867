"""The steps that make a series under the weather, at the receivers and over the area."""

from groundwave._digests import digest
from groundwave.config.service import Service
from groundwave.config.transmitters import Transmitter
from groundwave.products import names
from groundwave.workflow.plan import paths
from groundwave.workflow.plan.planner import SOURCES, Planner
from groundwave.workflow.steps import Output, Paths, Subject


def add_series(plan: Planner) -> None:
    study, config = plan.study, plan.config
    if not config.weather:
        return
    # A result has one fingerprint for each key, since a key may have thousands of files.
    files = {
        f"weather.{key}": digest(list(own.values())) for key, own in study.weather_files.items()
    }
    sections = "transmitters", *SOURCES, "solver", "weather"
    if study.receivers:
        series = {
            site.folder: _solved(plan, "solve_series", site, paths.to_receivers(plan, site))
            for site in config.solved
        }
        chosen = (name for name in Service.model_fields if getattr(plan.service, name))
        plan.add(
            "tabulate_series",
            Subject(),
            {"series": series, "table": plan.results[names.RECEIVER_DATASET]},
            receivers=study.receivers,
            stations=plan.stations,
            figure=config.products.has_figures,
            provenance=plan.provenance(*sections, "receivers", *chosen, more_files=files),
        )
    if config.area:
        series = {
            site.folder: _solved(plan, "solve_area_series", site, paths.over_area(plan, site))
            for site in config.solved
        }
        plan.add(
            "combine_area_series",
            Subject(),
            {"series": series},
            area=config.area,
            stations=plan.stations._replace(service=plan.service_over_area, wanted={}),
            has_joint=bool(config.joint_variables),
            figure=config.products.has_figures,
            provenance=plan.provenance(
                *sections, "area", *plan.sections_over_area, more_files=files
            ),
        )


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
