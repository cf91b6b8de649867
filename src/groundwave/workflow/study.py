"""A configuration with all that is read for it before any work: its receivers and its files."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from groundwave._digests import digest
from groundwave.config.receiver_tables import (
    measured_unit,
    read_receivers,
    still_measured,
    table_files,
)
from groundwave.config.receivers import Receiver
from groundwave.config.scenarios import described, scenario_folder
from groundwave.config.study import Config
from groundwave.physics.sky import is_am
from groundwave.products import names
from groundwave.readers.tables.point_files import holds_points
from groundwave.readers.text import user_path
from groundwave.terrain.files import weather_files
from groundwave.terrain.rasters.companions import with_companions
from groundwave.variables import VARIABLES
from groundwave.workflow.fingerprints import ALL_CODE, FileFingerprints, code_digest
from groundwave.workflow.input_files import Fingerprints, Results, SourceFiles, population_files

_FEW_SIGNALS, _FEW_PATHS, _SHORT_RANGE = 2, 100, 100e3  # the last in m


class Study:
    """A scenario is a study too, with a `base`. Its results lie within the base's output."""

    def __init__(self, config: Config, base: "Study | None" = None, scenario: str = "") -> None:
        self.config, self.base, self.scenario = config, base, scenario
        self.warnings: list[str] = []  # a session puts its journal's here
        if base:
            self.fingerprints: FileFingerprints = base.fingerprints
            self.receivers: Sequence[Receiver] = still_measured(base.receivers, config.transmitters)
        else:
            self.fingerprints = FileFingerprints(config.output / names.WORK / "fingerprints.json")
            self.receivers = read_receivers(config.receivers, config.transmitters)
        config.warn_of_far_sky(self.receivers)
        self.mapped, self.exported = config.variables_for("maps"), config.variables_for("geotiff")
        self.makers = names.makers(config, self.receivers, base.config if base else None)
        self.scenarios = {name: Study(own, self, name) for name, own in config.alternatives.items()}
        # The names, within the output, of all its results and its scenarios'.
        self.results = [
            name
            for each in self.with_scenarios
            for own in each.makers
            for name in each.made_by(*own)
        ]
        if not base:
            self._results.refuse_named(config)

    @property
    def with_scenarios(self) -> list["Study"]:
        return [self, *self.scenarios.values()]

    def of(self, scenario: str) -> "Study":
        return self.scenarios[scenario] if scenario else self

    def made_by(self, folder: str, kind: str) -> list[str]:
        """Return the results of one step, by their names within the base's output."""
        parents = "".join(f"{each}/" for each in (scenario_folder(self.scenario), folder) if each)
        return [parents + name for name in self.makers.get((folder, kind), ())]

    @property
    def longest_range(self) -> float:
        return max(filter(None, map(self.config.range_of, self.config.transmitters)), default=0.0)

    @property
    def is_small(self) -> bool:
        """Whether it would be done before workers of their own had loaded their libraries."""
        config = self.config
        slow = config.area, config.siting, config.allocation, config.weather, config.interference
        if any(slow) or config.scenarios or config.terrain.downloads or not config.cluster.is_local:
            return False
        signals = sum(len(site.frequencies) for site in config.transmitters)
        radials = config.radials_of(config.with_radials[0]).count if config.with_radials else 0
        paths = signals * (radials + len(self.receivers))
        return (
            self.longest_range <= _SHORT_RANGE and signals <= _FEW_SIGNALS and paths <= _FEW_PATHS
        )

    # What results record

    @cached_property
    def resolved(self) -> dict[str, Any]:
        """The configuration as plain data, without what changes no result."""
        sections = self.config.resolved()
        del sections["cluster"], sections["scenarios"]
        del sections["terrain"]["download_url"], sections["terrain"]["cache"]
        return sections

    @cached_property
    def resolved_transmitters(self) -> dict[str, dict[str, Any]]:
        return {each["folder"]: each for each in self.resolved["transmitters"]}

    def sections(self, *keys: str) -> dict[str, Any]:
        """Return these resolved sections. Transmitters that count only by sky wave are left out."""
        return {k: self._solved if k == "transmitters" else self.resolved[k] for k in keys}

    @cached_property
    def _solved(self) -> list[dict[str, Any]]:
        return [self.resolved_transmitters[each.folder] for each in self.config.solved]

    # What the user chose, which no resolved setting shows

    @cached_property
    def warns_of_threshold(self) -> bool:
        """The default threshold suits only AM broadcasting, so others hear only of their own."""
        network, sites = self.config.products.network, self.config.with_radials
        all_am = all(is_am(frequency) for each in sites for frequency in each.frequencies)
        return all_am or bool(network and network.model_fields_set)

    @cached_property
    def warns_of_contours(self) -> list[str]:
        """The variables whose levels are the user's own."""
        config = self.config
        sections = {
            each.name: config.service.section_of(each) if each.section else config.products
            for each in map(VARIABLES.__getitem__, config.contour_levels)
        }
        return [name for name, own in sections.items() if "contours" in own.model_fields_set]

    @cached_property
    def measured_unit(self) -> str | None:
        """The unit in which the receivers' readings are plotted, if they are."""
        is_plotted = names.RESIDUAL_FIGURE in self.makers.get(("", "tabulate_receivers"), ())
        return measured_unit(self.receivers) if is_plotted else None

    @cached_property
    def input_warnings(self) -> list[str]:
        """The warnings that reading the configuration and listing its files gave."""
        _ = [each.files for each in (self.base or self).with_scenarios]
        return list(dict.fromkeys((self.base or self).warnings))

    # The fingerprints of its files

    @cached_property
    def files(self) -> SourceFiles:
        """Those of the terrain, the ground and the coast."""
        sources = self.config.terrain_sources()
        if self.base and sources == self.base.config.terrain_sources():
            return self.base.files
        return SourceFiles(sources, self.fingerprints, self._results)

    @cached_property
    def receiver_files(self) -> Fingerprints:
        tables = table_files(self.config.receivers)
        return self.fingerprints.of([*tables, *with_companions(filter(holds_points, tables))])

    @cached_property
    def population_files(self) -> Fingerprints:
        source = self.config.population
        return self.fingerprints.of(population_files(source) if source else ())

    @cached_property
    def siting_files(self) -> Fingerprints:
        return self._of_those_present(self.config.siting.files if self.config.siting else ())

    @cached_property
    def community_files(self) -> Fingerprints:
        return self._of_those_present(
            self.config.allocation.files if self.config.allocation else ()
        )

    @cached_property
    def overlay_files(self) -> Fingerprints:
        overlays = self.config.products.style.overlays
        return self._of_those_present([Path(each.path) for each in overlays])

    def _of_those_present(self, files: Sequence[Path]) -> Fingerprints:
        return self.fingerprints.of(with_companions(filter(Path.is_file, map(user_path, files))))

    @cached_property
    def weather_files(self) -> dict[str, Fingerprints]:
        """Those of each key."""
        sources = self.config.weather.sources if self.config.weather else {}
        found = {key: weather_files(each.path, key) for key, each in sources.items()}
        self._results.refuse((path for own in found.values() for path in own), "weather")
        return {key: self.fingerprints.of(own) for key, own in found.items()}

    @cached_property
    def key(self) -> str:
        """A digest of everything that any result depends on."""
        files = (
            self.files.all,
            self.receiver_files,
            self.population_files,
            self.siting_files | self.community_files | self.overlay_files,
        )
        chosen = self.warns_of_contours, self.warns_of_threshold, self.measured_unit
        receivers = [each.model_dump(mode="json", exclude_none=True) for each in self.receivers]
        inputs = files, self.weather_files, receivers, self.input_warnings
        others = [
            [n, described(self.config.scenarios[n]), s.key] for n, s in self.scenarios.items()
        ]
        return digest([self.resolved, inputs, chosen, others, code_digest(ALL_CODE)])

    @cached_property
    def _results(self) -> Results:
        return self.base._results if self.base else Results(self.config.output, self.results)
