"""The steps that extract and solve a set of paths. Every feature gets its paths from here."""

from collections.abc import Mapping, Sequence

from groundwave._digests import digest
from groundwave.config.terrain import TerrainSources
from groundwave.config.transmitters import Transmitter
from groundwave.paths.axes import NamedPlace
from groundwave.solver.settings import Settings
from groundwave.workflow.fingerprints import EXTRACTING_CODE, code_digest
from groundwave.workflow.plan.planner import Planner
from groundwave.workflow.steps import Input, Output, Paths, Subject, kinds_for_paths


def extracted(
    plan: Planner,
    paths: str,
    subject: Subject,
    sources: TerrainSources,
    inputs: Mapping[str, Input] = {},
    *,
    has_bounds: bool = True,
    size: int = 1,
    derived: Mapping[str, object] = {},
    **layout: object,
) -> Output:
    """Add the steps that read some paths' surfaces and assign their ground. Return the profiles.

    `paths` names the set, such as "area". `layout` has the settings that say where they run.
    """
    (extract, assign, _), files = kinds_for_paths(paths), plan.study.files
    if known := plan.find(assign, subject):
        return Output(known)
    surfaces = plan.add(
        extract,
        subject,
        inputs,
        also={"fingerprints": files.surface},
        derived=derived,
        from_records=None,
        size=size,
        sources=sources,
        **layout,
    )
    ground = plan.ground if has_bounds else plan.ground.model_copy(update={"bounds": False})
    ground_files = {"fingerprints": files.ground}
    return Output(
        plan.add(assign, subject, {"surfaces": Output(surfaces)}, also=ground_files, ground=ground)
    )


def solved(
    plan: Planner,
    paths: str,
    profiles: Output,
    frequencies: Sequence[float],
    solver: Settings | None = None,
    distances: tuple[float, float] | None = None,
    heights: Sequence[float] | None = None,
) -> Paths:
    """Add a step that solves some profiles at each frequency."""
    subject, size = profiles.step.subject._replace(scenario=""), profiles.step.needs[0].size
    steps = {
        frequency: plan.add(
            kinds_for_paths(paths)[2],
            subject._replace(frequency=frequency),
            {"profiles": profiles},
            size=size,
            frequency=frequency,
            solver=solver or plan.solver,
            distances=distances,
            heights=heights,
        )
        for frequency in frequencies
    }
    return Paths(profiles, {frequency: Output(step) for frequency, step in steps.items()})


def radials(plan: Planner, site: Transmitter) -> Paths:
    own, subject = plan.radials_of(site), Subject(transmitter=site.folder)
    profiles = extracted(
        plan,
        "",
        subject,
        plan.surface_of(site),
        size=own.count,
        site=site.place,
        count=own.count,
        range_=own.range,
    )
    return solved(plan, "", profiles, site.frequencies, distances=(own.range, own.spacing))


def over_area(plan: Planner, site: Transmitter) -> Paths:
    subject, sources = Subject(transmitter=site.folder), plan.surface_of(site)
    profiles = extracted(plan, "area", subject, sources, site=site.place, area=plan.config.area)
    layout = {"area": plan.config.area, "height": plan.solver.rx_height}
    scattering = scattered(plan, "area", site, profiles, **layout)
    return solved(plan, "area", profiles, site.frequencies)._replace(scattering=scattering)


def to_receivers(plan: Planner, site: Transmitter) -> Paths:
    profiles = profiles_to(plan, site, plan.receiver_places)
    paths = solved(plan, "receivers", profiles, site.frequencies, heights=plan.receiver_heights)
    scattering = scattered(plan, "receivers", site, profiles, heights=plan.receiver_heights)
    return paths._replace(scattering=scattering)


def scattered(
    plan: Planner, paths: str, site: Transmitter, profiles: Output, **layout: object
) -> Output | None:
    """Add the step that finds what hills scatter to the points of some paths, if that is wanted."""
    if not plan.config.scattering:
        return None
    step = plan.add(
        f"scatter_{paths}",
        profiles.step.subject._replace(scenario=""),
        {"profiles": profiles},
        also={"fingerprints": plan.study.files.all},
        derived={},
        from_records=None,
        size=1,
        site=site.place,
        frequencies=site.frequencies,
        sources=plan.sources.model_copy(update={"ground": plan.ground}),
        antenna=plan.config.scattering.antenna,
        **layout,
    )
    return Output(step)


def profiles_to(
    plan: Planner, site: Transmitter, places: Sequence[NamedPlace], detail: str = ""
) -> Output:
    """Return the profiles from a transmitter to some named places."""
    sources = plan.surface_of(site)
    recipe = plan.recipes.of({"sources": sources, "fingerprints": plan.study.files.surface})
    return extracted(
        plan,
        "receivers",
        Subject(transmitter=site.folder, detail=detail),
        sources,
        size=len(places),
        derived={"basis": digest([site.place, recipe, code_digest(EXTRACTING_CODE)])},
        site=site.place,
        receivers=places,
    )


def from_interferer(
    plan: Planner, wanted: Transmitter, rival: Transmitter, frequencies: Sequence[float]
) -> Paths:
    profiles = extracted(
        plan,
        "interferer",
        Subject(transmitter=wanted.folder, detail=f"from {rival.folder}"),
        plan.surface_of(rival),
        site=rival.place,
        wanted=wanted.place,
        range_=plan.radials_of(wanted).range,
    )
    return solved(plan, "interferer", profiles, frequencies)
