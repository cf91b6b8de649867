"""The inputs and params of the rules in rules/service.smk, which are all optional."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import TYPE_CHECKING, Any, Protocol

from groundwave.config.schedules import times_with
from groundwave.config.study import Config
from groundwave.config.transmitters import Transmitter
from groundwave.readers.units import FREQUENCY
from groundwave.variables import VARIABLES
from groundwave.workflow.fingerprints import FileFingerprints
from groundwave.workflow.input_files import population_files

if TYPE_CHECKING:
    from groundwave.service.interference import Rivals


class Wildcards(Protocol):
    """Those of one of Snakemake's jobs. It has only the ones that its rule names."""

    transmitter: str
    interferer: str

    def keys(self) -> Iterable[str]: ...

    def __getitem__(self, name: str) -> str: ...


Data = dict[str, Any]
Files = Callable[[Wildcards], list[str]]


class ServiceRules:
    def __init__(self, config: Config, resolved: Data, fingerprints: FileFingerprints) -> None:
        self._config, self._resolved, self._fingerprints = config, resolved, fingerprints
        self._places = {each.folder: index for index, each in enumerate(config.transmitters)}
        self._rivals = cache(self._find_rivals)
        self.noise, self.population = resolved["noise"], resolved["population"]
        self.interference, self.skywave = resolved["interference"], resolved["skywave"]
        self.of_noise = {"noise": self.noise, "skywave": self.skywave}
        self._by_night = {each.folder for each in config.wanted_by_night}
        self.wanted = {each.folder: config.range_of(each) for each in config.wanted}
        self.levels = config.contour_levels
        self.sections = list(type(config.service).model_fields)
        # Only a section that is on is named, so that a study's files do not speak of others.
        on = [each for each in VARIABLES.values() if each.section and config.service.gives(each)]
        self.of_each = {v.section: resolved[v.section] for v in on if v.grids == "each"}
        self.of_area = list(dict.fromkeys(each.section for each in on if each.grids))

    # Inputs

    def if_noise(self, pattern: str) -> Files:
        return lambda wildcards: [pattern.format(**wildcards)] if self.noise else []

    def if_wanted(self, pattern: str) -> Files:
        return lambda wildcards: (
            [pattern.format(**wildcards)] if wildcards.transmitter in self.wanted else []
        )

    def if_counted(self, pattern: str) -> Files:
        """Return an input function for what `count_served` makes, if there is anything to count."""

        def inputs(wildcards: Wildcards) -> list[str]:
            is_counted = self.population or wildcards.transmitter in self.wanted
            return [pattern.format(**wildcards)] if is_counted and self.levels else []

        return inputs

    def each_interferer(self, pattern: str) -> Files:
        return lambda wildcards: [
            pattern.format(interferer=folder, **wildcards)
            for folder in self.rival_folders(wildcards.transmitter)
        ]

    def rival_folders(self, folder: str) -> list[str]:
        indices = self._rivals(folder).frequencies if folder in self.wanted else ()
        return [self._config.transmitters[index].folder for index in indices]

    # Params

    def coverage_place(self, wildcards: Wildcards) -> Data:
        site = self._site(wildcards.transmitter)
        radials = self._config.radials_of(site).model_dump(mode="json")
        return {
            "site": [site.latitude, site.longitude],
            "radials": radials,
            "grid": self._resolved["grid"],
        }

    def period(self, wildcards: Wildcards) -> str:
        return self._site(wildcards.transmitter).sole_period

    def interferer_site(self, wildcards: Wildcards) -> list[float]:
        site = self._site(wildcards.interferer)
        return [site.latitude, site.longitude]

    def wanted_disc(self, wildcards: Wildcards) -> list[Any]:
        site = self._site(wildcards.transmitter)
        return [site.latitude, site.longitude, self._config.range_of(site)]

    def interferer_frequencies(self, wildcards: Wildcards) -> list[float]:
        return self._rivals(wildcards.transmitter).frequencies[self._places[wildcards.interferer]]

    def interferers(self, wildcards: Wildcards) -> Data:
        rivals, sites = self._rivals(wildcards.transmitter), self._resolved["transmitters"]
        order = list(rivals.frequencies)
        return {
            "sites": [
                sites[index] | {"frequencies": list(map(FREQUENCY.dump, frequencies))}
                for index, frequencies in rivals.frequencies.items()
            ],
            "tables": self._tables(order),
            "times": [sorted(map(order.index, time)) for time in rivals.times],
            "skipped": [sites[index]["name"] for index in (*rivals.skipped, *rivals.ignored)],
        }

    def night(self, wildcards: Wildcards) -> Data | None:
        """Return the stations near in frequency, with those of `interferers` first."""
        if wildcards.transmitter not in self._by_night:
            return None
        rivals, sites = self._rivals(wildcards.transmitter), self._resolved["transmitters"]
        order = [*rivals.frequencies, *rivals.skipped, *rivals.ignored]
        times = times_with(self._places[wildcards.transmitter], self._config.transmitters, "night")
        return {
            "sites": [sites[index] for index in order],
            "tables": self._tables(order),
            "times": [[at for at, index in enumerate(order) if index in time] for time in times],
            "skywave": self.skywave,
        }

    def margin_settings(self, wildcards: Wildcards) -> Data:
        own = {"interference": self.interference | {"wanted": [wildcards.transmitter]}}
        return own | ({"skywave": self.skywave} if wildcards.transmitter in self._by_night else {})

    def population_sha256(self, wildcards: Wildcards | None = None) -> dict[str, str]:
        source = self._config.population
        return self._fingerprints.of(population_files(source) if source else ())

    def _tables(self, order: list[int]) -> list[Any]:
        assert self._config.interference
        tables = self._config.interference.tables(self._config.transmitters)
        return [sorted(map(list, tables[index].items())) for index in order]

    def _site(self, folder: str) -> Transmitter:
        return self._config.transmitters[self._places[folder]]

    def _find_rivals(self, folder: str) -> "Rivals":
        from groundwave.service.interference import rivals_of  # slow to load

        config, range_ = self._config, self._config.range_of(self._site(folder))
        assert config.interference and range_
        options = config.service, config.solver.settings()
        return rivals_of(self._places[folder], range_, config.transmitters, *options)
