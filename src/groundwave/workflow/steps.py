"""A step, which is the least work that is kept and rerun as a whole, and the kinds of step."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

from groundwave._digests import digest
from groundwave.config.scenarios import scenario_folder
from groundwave.readers.units import format_frequency
from groundwave.workflow.fingerprints import (
    ALL_CODE,
    EXTRACTING_CODE,
    SCATTERING_CODE,
    SERIES_CODE,
    SOLVING_CODE,
)
from groundwave.workflow.records import Record

# Each is a rule of the Snakefile. The first five run for each batch of transmitters.
Stage = Literal[
    "extract",
    "solve",
    "gather",
    "assess",
    "draw",
    "combine",
    "site",
    "allocate",
    "compare",
    "report",
]
STAGES_OF_A_BATCH: tuple[Stage, ...] = "extract", "solve", "gather", "assess", "draw"


class Kind(NamedTuple):
    """What some steps have in common.

    Attributes
    ----------
    name
        By which a dry run and the summary know them.
    stage
        The rule whose jobs carry them out.
    function
        In `groundwave.stages`, as module:function.
    label
        Of their progress bar.
    code
        The parts of the package that can change what they make.
    """

    name: str
    stage: Stage
    function: str
    label: str
    code: tuple[str, ...] = ALL_CODE

    @property
    def reads_terrain(self) -> bool:
        """Whether it may download tiles, which a cluster's nodes often cannot."""
        return self.name.startswith(("extract", "scatter"))

    @property
    def solves(self) -> bool:
        """Whether its parts are batches of paths, which a worker can solve without the files."""
        return self.function == _SOLVE

    @property
    def reuses(self) -> bool:
        """Whether a scenario's step can take part of its work from the base's."""
        return self.solves or self.function == _SOLVE_SERIES


_SOLVE, _SOLVE_SERIES = "solve:solve_paths", "weather:solve_series"


def kinds_for_paths(paths: str) -> tuple[str, str, str]:
    """Return the names of the kinds that extract a set of paths, assign its ground and solve it."""
    suffix = f"_{paths}" if paths else ""
    return f"extract{suffix}", f"assign{suffix}_ground", f"solve{suffix}"


def _for_paths(
    paths: str, function: str, labels: tuple[str, str], stage: Stage | None = None
) -> tuple[Kind, ...]:
    """Return the three kinds for a set of paths. `labels` are for extracting and for solving."""
    (extract, assign, solve), first = kinds_for_paths(paths), stage or "extract"
    code = EXTRACTING_CODE if function.startswith("extract:") else ALL_CODE
    return (
        Kind(extract, first, function, f"{labels[0]} extracted", code),
        Kind(assign, first, "extract:assign_ground", "Ground assigned", EXTRACTING_CODE),
        Kind(solve, stage or "solve", _SOLVE, f"{labels[1]} solved", SOLVING_CODE),
    )


# fmt: off
_TABLE = (
    *_for_paths("", "extract:radials", ("Profiles", "Radials")),
    *_for_paths("area", "extract:over_area", ("Fans", "Fans")),
    *_for_paths("receivers", "extract:to_receivers", ("Receivers' paths", "Receivers")),
    *_for_paths("interferer", "extract:from_interferer", ("Interferers", "Interferers")),
    *_for_paths("siting", "siting:to_candidates", ("Candidates' paths", "Candidates' paths")),
    *_for_paths("served", "siting:from_station", ("Stations' paths", "Stations' paths")),
    *_for_paths("finalists", "siting:from_finalists", ("Finalists", "Finalists"), "site"),
    *_for_paths("flat", "extract:radials", ("Coasts", ""))[:2],
    *_for_paths("reach", "allocation:to_contours", ("Contours' radials", "Contours' radials")),
    *_for_paths("nodes", "drift:to_nodes", ("Paths to the area", ""))[:2],
    Kind("plan_siting", "extract", "siting:plan_siting", "Sites planned"),
    Kind("read_weather", "extract", "weather:read_weather", "Weather read", SERIES_CODE),
    Kind("scatter_receivers", "solve", "scatter:at_receivers", "Scattering", SCATTERING_CODE),
    Kind("scatter_area", "solve", "scatter:over_area", "Scattering", SCATTERING_CODE),
    Kind("solve_series", "solve", _SOLVE_SERIES, "Series solved", SERIES_CODE),
    Kind("solve_area_series", "solve", _SOLVE_SERIES, "Series solved", SERIES_CODE),
    Kind("find_sensitivities", "solve", "drift:find_sensitivities", "Sensitivities"),
    Kind("map_burden", "gather", "year:map_burden", "Interferers mapped"),
    Kind("map_area_burden", "gather", "year:map_burden", "Interferers mapped"),
    Kind("map_noise", "gather", "gather:map_noise", "Noise mapped"),
    Kind("map_area_noise", "gather", "gather:map_noise", "Noise mapped"),
    Kind("gather", "gather", "gather:gather", "Transmitters gathered"),
    Kind("grid", "gather", "gather:grid", "Transmitters gridded"),
    Kind("grid_area", "gather", "gather:grid_area", "Fans gridded"),
    Kind("assess_interference", "assess", "assess:assess_interference", "Interference assessed"),
    Kind("limit_night", "assess", "assess:limit_night", "Night limits"),
    Kind("count_served", "assess", "assess:count_served", "Service counted"),
    Kind("draw", "draw", "draw:draw", "Transmitters mapped"),
    Kind("export_gis", "draw", "draw:export_gis", "Transmitters exported to GIS"),
    Kind("compare_models", "draw", "draw:compare_models", "Transmitters compared"),
    Kind("draw_pattern", "draw", "draw:draw_pattern", "Patterns"),
    Kind("draw_area", "draw", "draw:draw", "Area mapped"),
    Kind("export_area", "draw", "draw:export_area", "Area exported to GIS"),
    Kind("find_drift", "combine", "drift:find_drift", "Drift of the ranges"),
    Kind("sum_up_references", "combine", "drift:sum_up_references", "Reference stations"),
    Kind("tabulate_receivers", "combine", "receivers:tabulate_receivers", "Receiver tables"),
    Kind("fix_positions", "combine", "combine:fix_positions", "Stations combined"),
    Kind("combine_area", "combine", "combine:combine_area", "Area"),
    Kind("tabulate_asf", "combine", "combine:tabulate_asf", "ASF grid"),
    Kind("draw_routes", "combine", "receivers:draw_routes", "Routes"),
    Kind("combine_network", "combine", "combine:combine_network", "Network"),
    Kind("tabulate_series", "combine", "series:tabulate_series", "Series written"),
    Kind("combine_area_series", "combine", "series:combine_area_series", "Series written"),
    Kind("screen_sites", "site", "siting:screen_sites", "Sites screened"),
    Kind("rank_sites", "site", "siting:rank_sites", "Sites ranked"),
    Kind("choose_sets", "site", "siting:choose_sets", "Sets of sites chosen"),
    Kind("rate_sets", "site", "siting:rate_sets", "Sets of sites rated"),
    Kind("allocate", "allocate", "allocation:allocate", "Allocation"),
    Kind("design_array", "allocate", "allocation:design_array", "Array designed"),
    Kind("compare_scenario", "compare", "compare:compare_scenario", "Scenarios compared"),
    Kind("tabulate_changes", "compare", "compare:tabulate_changes", "Table of changes"),
    Kind("write_report", "report", "report:write_report", "Report"),
)
# fmt: on
KINDS = {each.name: each for each in _TABLE}


class Subject(NamedTuple):
    """What a step is for, within its kind."""

    scenario: str = ""
    transmitter: str = ""  # a folder
    detail: str = ""  # such as "from rival"
    frequency: float | None = None  # Hz


Records = Mapping["Step", Record | None]  # None for a step that has failed


@dataclass(eq=False)
class Step:
    """One call of a function in `groundwave.stages`.

    Attributes
    ----------
    inputs
        The arguments that stand for other steps' files.
    settings
        The other arguments.
    recipe
        A digest of each thing that it depends on, by the name under which a reason gives it.
    results
        The names, within the output folder, of those of its files that are for the user.
    from_records
        Gives any arguments that follow from what the steps behind it have found.
    base
        The same step of the base study, whose work a scenario's may partly reuse.
    size
        Its share of its progress bar.
    """

    kind: Kind
    subject: Subject
    inputs: Mapping[str, "Input"] = field(repr=False)
    settings: Mapping[str, object] = field(repr=False)
    recipe: Mapping[str, str] = field(repr=False)
    results: Sequence[str] = field(default=(), repr=False)
    from_records: Callable[[Records], Mapping[str, object]] | None = field(default=None, repr=False)
    base: "Step | None" = field(default=None, repr=False)
    size: int = 1

    @cached_property
    def needs(self) -> list["Step"]:
        return list(dict.fromkeys(each.step for each in outputs_in(self.inputs)))

    @cached_property
    def key(self) -> str:
        """A digest of all that it depends on. Steps with one key make the same files."""
        needs = [each.step.key for each in outputs_in(self.inputs)]
        return digest([self.kind.function, self.recipe, needs, self.results])

    @cached_property
    def name(self) -> str:
        """What stays the same when its settings change, such as hill/gather."""
        scenario, transmitter, detail, frequency = self.subject
        own = " ".join(filter(None, (self.kind.name, detail, repr(frequency) if frequency else "")))
        return "/".join(filter(None, (scenario_folder(scenario), transmitter, own)))

    @property
    def title(self) -> str:
        scenario, transmitter, detail, frequency = self.subject
        words = detail, f"at {format_frequency(frequency)}" if frequency else ""
        return " ".join(
            filter(None, (self.kind.name, transmitter, *words, scenario and f"in {scenario}"))
        )

    def about(self, message: str) -> str:
        """Return a warning of its own, begun with the transmitter that it speaks of."""
        whose = " in ".join(filter(None, (self.subject.transmitter, self.subject.scenario)))
        return f"{whose}: {message}" if whose else message


class Output(NamedTuple):
    """One file of a step, or with no `name`, the folder of its working files."""

    step: Step
    name: str = ""


class Paths(NamedTuple):
    """The steps that store a set of paths. A function is given their `PathFolders`."""

    profiles: Output
    solutions: Mapping[float, Output]  # by frequency in Hz
    scattering: Output | None = None


class Survivors(dict[str, "Input"]):
    """Inputs by name, of which a step can do without those whose own steps have failed."""


Input = Output | Paths | Sequence["Input"] | Mapping[Any, "Input"] | None


def outputs_in(given: Input) -> Iterable[Output]:
    if isinstance(given, Output):
        return [given]
    parts = given.values() if isinstance(given, Mapping) else given or ()
    return [each for part in parts for each in outputs_in(part)]


def with_needs(steps: Iterable[Step]) -> list[Step]:
    """Return some steps with all that lie behind them, each after its needs."""
    found: dict[Step, None] = {}

    def visit(step: Step) -> None:
        if step not in found:
            for need in step.needs:
                visit(need)
            found[step] = None

    for step in steps:
        visit(step)
    return list(found)
