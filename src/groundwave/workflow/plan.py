"""Every step of a study, with exactly the settings, files and code that its result depends on."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from groundwave.config.receiver_tables import read_receivers
from groundwave.config.receivers import Receiver
from groundwave.config.study import Config
from groundwave.config.transmitters import Transmitter
from groundwave.errors import InputError
from groundwave.products import names
from groundwave.products.provenance import provenance
from groundwave.readers.units import format_frequency
from groundwave.terrain.files import input_files
from groundwave.workflow.fingerprints import (
    ALL_CODE,
    EXTRACTING_CODE,
    SOLVING_CODE,
    FileFingerprints,
    code_digest,
    digest,
)
from groundwave.workflow.product_steps_plan import ProductJob, product_jobs

WORK_FOLDER = ".work"
CLUSTER_STEPS = "groundwave.workflow.solving"

_MODULES = {
    **dict.fromkeys(("extract", "extract_receivers"), "groundwave.workflow.extracting"),
    **dict.fromkeys(("solve", "solve_receivers"), CLUSTER_STEPS),
    **dict.fromkeys(("gather", "grid"), "groundwave.workflow.gathering"),
}
_TERRAIN_SECTIONS = ("terrain", "ground", "coast")
_RECORDED_SECTIONS = ("radials", *_TERRAIN_SECTIONS, "solver")
_PROGRAM = "the program"


@dataclass(frozen=True, eq=False)
class Step:
    """One job of one rule. The rule's name is that of a function in `module`."""

    rule: str
    folder: str | None  # the transmitter's, or None for a step that serves them all
    recipe: Mapping[str, str]  # a digest of each thing that matters, under the name users know
    needs: tuple["Step", ...] = field(repr=False)
    outputs: tuple[Path, ...]
    arguments: Mapping[str, Any] = field(repr=False)
    frequency: float | None = None

    @property
    def module(self) -> str:
        products = "product_steps" if self.folder else "study_steps"
        return _MODULES.get(self.rule, f"groundwave.workflow.{products}")

    @cached_property
    def name(self) -> str:
        return step_name(self.rule, self.folder, self.frequency)

    @cached_property
    def key(self) -> str:
        """Changes whenever this step's result, or that of any before it, could."""
        return digest([self.recipe, [step.key for step in self.needs]])

    @property
    def title(self) -> str:
        frequency = f"at {format_frequency(self.frequency)}" if self.frequency else None
        return " ".join(filter(None, (self.rule, self.folder, frequency)))


def step_name(rule: str, folder: str | None = None, frequency: float | str | None = None) -> str:
    return "/".join(filter(None, (folder, f"{rule}-{frequency}Hz" if frequency else rule)))


def plan(config: Config, fingerprints: FileFingerprints) -> list[Step]:
    """The steps, each after those that it needs."""
    resolved = config.resolved()
    for key in ("download_url", "cache"):  # where tiles come from does not change them
        del resolved["terrain"][key]
    terrain_files = fingerprints.of(input_files(config.terrain_sources()))
    terrain = _digests({key: resolved[key] for key in _TERRAIN_SECTIONS}) | terrain_files
    receivers = read_receivers(config.receivers, config.transmitters)
    points = _Points(receivers, config.solver.rx_height)
    steps: list[Step] = []
    for transmitter, written in zip(config.transmitters, resolved["transmitters"], strict=True):
        alone = config.model_copy(update={"transmitters": (transmitter,), "receivers": ()})
        # A file records only what made it, so a change to another transmitter leaves it true.
        recorded = {"transmitters": [written]} | {key: resolved[key] for key in _RECORDED_SECTIONS}
        steps += _transmitter_steps(alone, transmitter, recorded, terrain, terrain_files)
        if receivers:
            steps += points.steps(alone, terrain)

    makers = {path: step for step in steps for path in step.outputs}
    for job in product_jobs(config, receivers):
        files = fingerprints.of(job.files)
        recipe = _digests(job.params) | files | (terrain if job.reads_terrain else {})
        recipe[_PROGRAM] = code_digest(ALL_CODE)
        arguments = job.params | _extras(job, resolved, terrain_files | files)
        recipe["what it records"] = digest(arguments.get("provenance"))
        needs = tuple(dict.fromkeys(makers[path] for path in job.inputs))
        step = Step(job.rule, job.folder, recipe, needs, tuple(job.outputs), arguments)
        steps.append(step)
        makers |= dict.fromkeys(step.outputs, step)
    _refuse_own_results(terrain_files, config.output, makers)
    return steps


def _transmitter_steps(
    config: Config,
    transmitter: Transmitter,
    recorded: dict[str, Any],
    terrain: dict[str, str],
    files: dict[str, str],
) -> Iterator[Step]:
    folder, radials = transmitter.folder, config.radials
    work, results = config.output / WORK_FOLDER / folder, config.output / folder

    profiles = work / "profiles.zip"
    site = {
        "latitude": transmitter.latitude,
        "longitude": transmitter.longitude,
        "radials.count": radials.count,
        "radials.range": radials.range,
        _PROGRAM: code_digest(EXTRACTING_CODE),
    }
    arguments = {"config": config, "profiles": profiles}
    extract = Step("extract", folder, _digests(site) | terrain, (), (profiles,), arguments)
    yield extract

    solves = []
    for frequency in transmitter.frequencies:
        problem = {
            "frequency": frequency,
            "solver": asdict(config.solver.settings()),
            "radials.range": radials.range,
            "radials.spacing": radials.spacing,
            _PROGRAM: code_digest(SOLVING_CODE),
        }
        outputs = (work / f"{frequency}Hz.solutions",)
        recipe = _digests(problem)
        solves.append(Step("solve", folder, recipe, (extract,), outputs, {}, frequency))
    yield from solves

    radials_file, coverage_file = results / "radials.nc", results / "coverage.nc"
    program = {_PROGRAM: code_digest(ALL_CODE)}
    gather = Step(
        "gather",
        folder,
        _digests(recorded["transmitters"][0]) | program,
        (extract, *solves),
        (radials_file,),
        {
            **arguments,
            "solutions": [step.outputs[0] for step in solves],
            "radials": radials_file,
            "provenance": provenance(recorded, files),
        },
    )
    yield gather

    recipe = _digests({"grid.spacing": config.grid.spacing}) | program
    paths = {"config": config, "radials": radials_file, "coverage": coverage_file}
    yield Step("grid", folder, recipe, (gather,), (coverage_file,), paths)


class _Points:
    """The receivers, as far as extracting and solving depend on them."""

    def __init__(self, receivers: Sequence[Receiver], usual_height: float) -> None:
        self._places = [(each.name, each.latitude, each.longitude) for each in receivers]
        self._heights = [each.height_or(usual_height) for each in receivers]
        self._where = digest([place[1:] for place in self._places])
        self._how_high = digest(self._heights)

    def steps(self, config: Config, terrain: dict[str, str]) -> list[Step]:
        (site,) = config.transmitters
        solutions = names.solved_receivers(config.output, site.folder)
        profiles = names.receiver_profiles(config.output, site.folder)
        start = {"latitude": site.latitude, "longitude": site.longitude}
        extract = Step(
            "extract_receivers",
            site.folder,
            _digests(start | {_PROGRAM: code_digest(EXTRACTING_CODE)})
            | {"receivers": self._where}
            | terrain,
            (),
            (profiles,),
            {"config": config, "places": self._places, "profiles": profiles},
        )
        problem = {"frequencies": site.frequencies, "solver": asdict(config.solver.settings())}
        solve = Step(
            "solve_receivers",
            site.folder,
            _digests(problem | {_PROGRAM: code_digest(SOLVING_CODE)})
            | {"receivers": self._how_high},
            (extract,),
            (solutions,),
            {"frequencies": site.frequencies, "heights": self._heights},
        )
        return [extract, solve]


def _extras(job: ProductJob, resolved: dict[str, Any], files: dict[str, str]) -> dict[str, Any]:
    """What some product steps take from the run, beside their own settings."""
    own_sections = {
        "tabulate_receivers": {"receivers": resolved["receivers"]},
        "combine_network": {
            "grid": resolved["grid"],
            "products": {"network": resolved["products"]["network"]},
        },
    }
    if job.rule not in own_sections:
        return {}
    recorded = {key: resolved[key] for key in ("transmitters", *_RECORDED_SECTIONS)}
    return {"provenance": provenance(recorded | own_sections[job.rule], files)}


def _refuse_own_results(inputs: Iterable[str], output: Path, results: Iterable[Path]) -> None:
    """A wide glob would take last night's GeoTIFF of field strength for terrain."""
    folder = output.resolve()
    made = {folder / path.relative_to(output) for path in results}
    for name in inputs:
        if Path(name).resolve() in made:
            raise InputError(
                f"{name} is a result of this study, and would be read as terrain or ground;"
                " name a folder or glob that leaves out the output"
            )


def _digests(settings: Mapping[str, Any]) -> dict[str, str]:
    return {name: digest(value) for name, value in settings.items()}
