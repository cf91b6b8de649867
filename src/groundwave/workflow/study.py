"""A configuration as the Snakefile sees it: the paths, inputs and params of its rules.

Params are plain data, since Snakemake misses a change in anything else. A method that takes
`wildcards` is called for each job. It differs between jobs, or reads files that only some need, or
gives lists of users' text, in which Snakemake would take braces for wildcards.
"""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import Any

from groundwave.config.products import Style
from groundwave.config.receiver_tables import (
    measured_unit,
    read_receivers,
    still_measured,
    table_files,
)
from groundwave.config.receivers import Receiver
from groundwave.config.scenarios import described, scenario_folder
from groundwave.config.solver import OwnRadials, RadialSettings
from groundwave.config.study import Config
from groundwave.errors import InputError
from groundwave.physics.sky import is_am
from groundwave.products import names
from groundwave.readers.tables.point_files import holds_points
from groundwave.terrain.files import weather_files
from groundwave.terrain.rasters.companions import with_companions
from groundwave.variables import FIELD_STRENGTH, VARIABLES
from groundwave.workflow import fingerprints as code
from groundwave.workflow.fingerprints import FileFingerprints, code_digest, digest
from groundwave.workflow.input_files import Results, SourceFiles, is_literal
from groundwave.workflow.planning import AllocationRules, SitingRules
from groundwave.workflow.rules import JobId
from groundwave.workflow.scenarios import ScenarioRules
from groundwave.workflow.service import Data, Files, ServiceRules, Wildcards

_FEW_SIGNALS, _FEW_PATHS, _SHORT_RANGE = 2, 100, 100e3  # the last in m
_LAYER = re.compile(names.LAYER_REGEX + r"\.(?:png|tif)")
_MADE_BY = {names.RADIALS: "gather", names.COVERAGE: "grid"}
SOURCES = ("terrain", "ground", "coast")


class Study:
    def __init__(self, config: Config, base: "Study | None" = None, scenario: str = "") -> None:
        """A scenario is a study too, with a `base`. Its work and its logs lie within the base's."""
        self.config, self.base, self.scenario = config, base, scenario
        self.is_large = False  # `groundwave run` then takes shortcuts
        self.warnings: list[str] = []  # a run puts its journal's here
        if base:
            self.fingerprints: FileFingerprints = base.fingerprints
            self.points: Sequence[Receiver] = still_measured(base.points, config.transmitters)
        else:
            self.fingerprints = FileFingerprints(config.output / names.WORK / "fingerprints.json")
            self.points = read_receivers(config.receivers, config.transmitters)
        config.warn_of_far_sky(self.points)
        wanted = names.results(config, self.points, base.config if base else None)
        self.results = {config.output / name: name for name in wanted}
        self.extracting_code = code_digest(code.EXTRACTING_CODE)
        self.solving_code = code_digest(code.SOLVING_CODE)
        self.series_code = code_digest(code.SERIES_CODE)
        self.all_code = code_digest(code.ALL_CODE)
        self.radial_count = (config.radials or RadialSettings()).count
        self.ranges = list(map(config.range_of, config.with_radials))
        self.settings = settings = config.resolved()
        # Where tiles come from, and where the work is done, change no result.
        self.downloads = {key: settings["terrain"].pop(key) for key in ("download_url", "cache")}
        del settings["cluster"], settings["scenarios"]
        self.solver, self.grid, self.area = (settings[key] for key in ("solver", "grid", "area"))
        self.sources = self.sections(*SOURCES)
        # One wind for all the sea is the solver's, and so leaves the profiles as they are.
        self.wind = config.ground.uniform_wind
        self.ground = settings["ground"] | ({"wind": "0 m/s"} if self.wind else {})
        self.service = ServiceRules(config, dict(settings), self.fingerprints)
        self._transmitters = {each["folder"]: each for each in settings["transmitters"]}
        # Those that count only by their sky waves have no part in the area or the tables.
        self._sky_only = dict(self._transmitters)
        settings["transmitters"] = [self._sky_only.pop(each.folder) for each in config.solved]
        self.mapped, self.exported = config.variables_for("maps"), config.variables_for("geotiff")

        self.receivers = [each.model_dump(mode="json", exclude_none=True) for each in self.points]
        self.receiver_heights = [each.height_or(config.solver.rx_height) for each in self.points]
        self.draws_figures = bool(config.products.maps or config.products.report)
        has_figure = names.RESIDUAL_FIGURE in self.results.values()
        self.measured_unit = measured_unit(self.points) if has_figure else None

        # The default levels suit only AM broadcasting, so others are warned only of their own.
        network, sites = config.products.network, config.with_radials
        all_am = all(is_am(f) for each in sites for f in each.frequencies)
        self.warns_of_threshold = all_am or bool(network and network.model_fields_set)
        self.field_levels = self.service.levels.get(FIELD_STRENGTH.name, [])
        chosen = (
            config.service.section_of(v) if v.section else config.products
            for v in map(VARIABLES.__getitem__, self.service.levels)
        )
        pairs = zip(self.service.levels, chosen, strict=True)
        self.warns_of_contours = [name for name, own in pairs if "contours" in own.model_fields_set]
        self._sites = {each.folder: each for each in config.transmitters}
        self._radials_to: dict[float | None, OwnRadials] = {}  # by range
        self.shared = ScenarioRules(self)
        self.siting, self.allocation = SitingRules(self), AllocationRules(self)
        self.scenarios = {name: Study(own, self, name) for name, own in config.alternatives.items()}
        self.every_result = {  # with those of its scenarios, by the name within its own output
            path: str(Path(scenario_folder(each.scenario), name))
            for each in (self, *self.scenarios.values())
            for path, name in each.results.items()
        }
        self.results_digest = digest(list(self.every_result.values()))
        if not base:
            self._own_results.refuse_named(config)

    @property
    def longest_range(self) -> float:
        return max(filter(None, self.ranges), default=0.0)

    @property
    def is_small(self) -> bool:
        """Whether it would be done before workers of their own had loaded their libraries."""
        config = self.config
        slow = config.area, config.siting, config.allocation, config.weather, config.interference
        if any(slow) or config.scenarios or config.terrain.downloads or not config.cluster.is_local:
            return False
        signals = [f for site in config.transmitters for f in site.frequencies]
        paths = (self.radial_count if self.ranges else 0) + len(self.points)
        is_near = self.longest_range <= _SHORT_RANGE
        return is_near and len(signals) <= _FEW_SIGNALS and paths * len(signals) <= _FEW_PATHS

    @property
    def goes_ahead(self) -> bool:
        """Whether a transmitter's jobs may go as one task. Scenarios' jobs must take turns."""
        return self.is_large and not self.scenarios

    @property
    def reports_grids(self) -> bool:
        """Whether the report has layers that lie on the transmitters' grids."""
        return bool(self.config.noise or self.config.interference or self.config.scenarios)

    @property
    def reported_levels(self) -> dict[str, list[float]]:
        limit = self.config.positioning and self.config.positioning.limit
        accuracies = (n for n in VARIABLES if n.startswith("position_accuracy")) if limit else ()
        return self.service.levels | {name: [float(limit or 0)] for name in accuracies}

    def of(self, scenario: str) -> "Study":
        return self.scenarios[scenario] if scenario else self

    def folder_of(self, job: JobId) -> Path:
        """Return where a job's results go."""
        return self.of(job.scenario).config.output / job.transmitter

    # Paths

    @cached_property
    def _root(self) -> Path:
        """The output folder, or a link to it if Snakemake would take its name for syntax."""
        if self.base:
            return self.base._root
        output = self.config.output
        if is_literal(output):
            return output
        link = Path(".snakemake", f"output-{digest(output.resolve())}")
        link.parent.mkdir(exist_ok=True)
        with suppress(FileExistsError):
            link.symlink_to(output.resolve())
        return link

    def real(self, path: str) -> Path:
        """Return the path by which the user knows a file that a rule names."""
        given = Path(path)
        if self._root == self.config.output or not given.is_relative_to(self._root):
            return given
        return self.config.output / given.relative_to(self._root)

    def result(self, name: str) -> str:
        """Return the path by which a rule asks for a result.

        A large study asks for a transmitter's NetCDF where it is made, and so needs no job to
        publish it. `given` undoes that.
        """
        folder, _, file = name.rpartition("/")
        if self.is_large and folder and file in _MADE_BY:
            return self.work(f"{folder}/{_MADE_BY[file]}/{file}")
        return self.published(name)

    def given(self, path: str) -> Path:
        """Return the path by which a step is given one of its rule's inputs."""
        real, output = self.real(path), self.config.output
        top, *inside = real.parts[len(output.parts) :] or ("",)
        if self.is_large and top == names.WORK and _MADE_BY.get(real.name) == inside[-2]:
            return output.joinpath(*inside[:-2], real.name)
        return real

    def published(self, name: str) -> str:
        return str(self._root / scenario_folder(self.scenario) / name)

    def work(self, name: str) -> str:
        return str(self._root / names.WORK / scenario_folder(self.scenario) / name)

    def log(self, job: str) -> str:
        return str(self._root / names.JOB_LOGS / scenario_folder(self.scenario) / f"{job}.log")

    def named(self, *globs: str) -> list[str]:
        """Return the names of the whole study's results that match, or else the first glob's."""
        own = [name for name in self.results.values() if "/" not in name]
        return _matching(own, globs) or [globs[0].replace("*", "nc")]

    def staged(self, rule: str, *globs: str) -> list[str]:
        return [self.work(f".study/{rule}/{name}") for name in self.named(*globs)]

    # Inputs

    def all_results(self, wildcards: Wildcards) -> list[str]:
        """In a large study, name the folders of maps and GIS files, so that none needs a job."""
        if not self.is_large:
            return list(map(self.result, self.every_result.values()))
        studies = self, *self.scenarios.values()
        return list(dict.fromkeys(s._target(name) for s in studies for name in s.results.values()))

    def _target(self, result: str) -> str:
        folder, _, name = result.rpartition("/")
        if not (folder and (_LAYER.fullmatch(name) or name in names.CONTOUR_FILES)):
            return self.result(result)
        return self.work(f"{folder}/{'draw' if name.endswith('.png') else 'export_gis'}")

    def each_transmitter(self, pattern: str) -> Files:
        return lambda _: [pattern.format(transmitter=t.folder) for t in self.config.solved]

    def each_with_radials(self, pattern: str) -> Files:
        return lambda _: [pattern.format(transmitter=t.folder) for t in self.config.with_radials]

    def if_receivers(self, pattern: str) -> Files:
        return lambda wildcards: [pattern.format(**wildcards)] if self.points else []

    def each_frequency(self, pattern: str) -> Files:
        return lambda wildcards: [
            pattern.format(transmitter=wildcards.transmitter, frequency=frequency)
            for frequency in self.frequencies(wildcards)
        ]

    def those_made(self, *globs: str) -> Files:
        return lambda _: list(map(self.result, _matching(self.results.values(), globs)))

    def if_asked_for(self, staged: str, published: Sequence[str]) -> Files:
        """Return an input function for `staged`, which refuses a result that is not configured."""

        def inputs(wildcards: Wildcards) -> list[str]:
            result = self.config.output / published[0].format(**wildcards)
            if result not in self.results:
                raise InputError(f"the configuration does not ask for {result}")
            return [staged.format(**wildcards)]

        return inputs

    def terrain_inputs(self, wildcards: Wildcards) -> list[str]:
        """Return the terrain and ground files, or their folders if they are many."""
        return self.files.inputs

    def surface_inputs(self, wildcards: Wildcards) -> list[str]:
        """Return those that give the surface, so that a new ground layer reads no terrain."""
        return self.files.surface_inputs

    # Params

    def transmitter(self, wildcards: Wildcards) -> Data:
        return dict(self._transmitters[wildcards.transmitter])

    def site(self, wildcards: Wildcards) -> list[float]:
        site = self._sites[wildcards.transmitter]
        return [site.latitude, site.longitude]

    def frequencies(self, wildcards: Wildcards) -> list[float]:
        return list(self._sites[wildcards.transmitter].frequencies)

    def range(self, wildcards: Wildcards) -> float:
        return self._radials(wildcards).range

    def distances(self, wildcards: Wildcards) -> list[float]:
        return [self.range(wildcards), self._radials(wildcards).spacing]

    def surface_sources(self, wildcards: Wildcards) -> Data:
        site = self._sites[getattr(wildcards, "interferer", wildcards.transmitter)]
        missing = {"missing": self.config.terrain_sources(site).terrain.missing}
        return {"terrain": self.settings["terrain"] | missing, "coast": self.settings["coast"]}

    def sky_only(self, wildcards: Wildcards | None = None) -> list[Data]:
        return list(self._sky_only.values())

    def surface_sha256(self, wildcards: Wildcards) -> dict[str, str]:
        return self.files.surface

    def ground_sha256(self, wildcards: Wildcards) -> dict[str, str]:
        return self.files.ground

    def terrain_sha256(self, wildcards: Wildcards) -> dict[str, str]:
        return self.files.all

    def terrain_and_receivers_sha256(self, wildcards: Wildcards | None = None) -> dict[str, str]:
        tables = table_files(self.config.receivers)
        tables += with_companions(filter(holds_points, tables))
        return self.files.all | self.fingerprints.of(tables)

    def weather_files(self, wildcards: Wildcards | None = None) -> dict[str, list[str]]:
        return self._weather_files

    def weather_sha256(self, wildcards: Wildcards | None = None) -> dict[str, str]:
        return self.fingerprints.of(Path(n) for own in self._weather_files.values() for n in own)

    def terrain_and_weather_sha256(self, wildcards: Wildcards) -> dict[str, str]:
        """The weather has one for each key, since it may have thousands of files."""
        each = self.weather_sha256()
        keys = {
            key: digest([each[name] for name in own]) for key, own in self._weather_files.items()
        }
        return self.files.all | {f"weather.{key}": own for key, own in keys.items()}

    def remarks(self, wildcards: Wildcards | None = None) -> list[str]:
        """Return what the report says of the inputs, which no resolved setting shows."""
        return self.input_warnings

    def own_settings(self, wildcards: Wildcards) -> Data:
        """Return only what made a transmitter's files, so that other changes leave them true."""
        radials = self._radials(wildcards).model_dump(mode="json")
        return {"radials": radials} | self.sources | self.sections("solver")

    def receiver_places(self, wildcards: Wildcards) -> list[list[Any]]:
        return [[each.name, each.latitude, each.longitude] for each in self.points]

    def sections(self, *keys: str) -> Data:
        """Return these sections of the configuration, with every default filled in."""
        return {key: self.settings[key] for key in keys}

    def network_settings(self) -> Data:
        products = {"products": {"network": self.settings["products"]["network"]}}
        sites = {"transmitters": [self._transmitters[t.folder] for t in self.config.with_radials]}
        return sites | self.sections("radials", *SOURCES, "solver", "grid") | products

    def style(self, *variables: str) -> Style:
        """Return what `scales.scale_for` needs for these variables."""
        return self.config.products.style.of(*variables)

    @cached_property
    def input_warnings(self) -> list[str]:
        """The warnings that reading the configuration and listing its files gave."""
        _ = self.files
        return list(dict.fromkeys((self.base or self).warnings))

    @cached_property
    def results_by_folder(self) -> dict[Path, list[Path]]:
        folders: dict[Path, list[Path]] = {}
        for path in self.every_result:
            folders.setdefault(path.parent, []).append(path)
        return folders

    @cached_property
    def files(self) -> SourceFiles:
        return SourceFiles(self.config.terrain_sources(), self.fingerprints, self._own_results)

    def key(self) -> str:
        """Return a digest of everything that any result depends on."""
        files = (
            self.terrain_and_receivers_sha256(),
            self.service.population_sha256(),
            self.weather_sha256(),
            self.siting.sha256(),
        )
        chosen = self.warns_of_contours, self.warns_of_threshold, self.remarks()
        inputs = files, self.receivers, self.measured_unit, chosen, self.sky_only()
        others = [
            [each.key(), described(self.config.scenarios[name])]
            for name, each in self.scenarios.items()
        ]
        return digest([self.settings, inputs, others, self.all_code, code.rules_digest()])

    @cached_property
    def _weather_files(self) -> dict[str, list[str]]:
        sources = self.config.weather.sources if self.config.weather else {}
        found = {key: weather_files(each.path, key) for key, each in sources.items()}
        self._own_results.refuse((path for own in found.values() for path in own), "weather")
        return {key: list(map(str, own)) for key, own in found.items()}

    @cached_property
    def _own_results(self) -> Results:
        return Results(self.config.output, self.every_result.values())

    def _radials(self, wildcards: Wildcards) -> OwnRadials:
        site = self._sites[wildcards.transmitter]
        if (range_ := self.config.range_of(site)) not in self._radials_to:
            self._radials_to[range_] = self.config.radials_of(site)
        return self._radials_to[range_]


def _matching(candidates: Iterable[str], globs: Sequence[str]) -> list[str]:
    return [name for name in candidates if any(fnmatchcase(name, glob) for glob in globs)]
