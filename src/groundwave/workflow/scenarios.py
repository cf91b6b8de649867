"""What a scenario's rules take from its base study, and what the base's take from its scenarios."""

from typing import TYPE_CHECKING, Any

from groundwave.config.scenarios import described
from groundwave.products import names
from groundwave.workflow.service import Data, Files, Wildcards

if TYPE_CHECKING:
    from groundwave.workflow.study import Study


class ScenarioRules:
    """For a study that is no scenario, each of these asks for nothing new."""

    def __init__(self, study: "Study") -> None:
        self._own, self._base = study, study.base or study
        self._sites = {each.folder: each for each in study.config.transmitters}
        self._base_sites = {each.folder: each for each in self._base.config.transmitters}
        own, base = study.config, self._base.config
        self._is_alike = own is not base and (own.ground, own.solver) == (base.ground, base.solver)

    # Inputs

    def surfaces(self, rule: str, name: str) -> Any:
        """Return the input for what an `extract` rule makes: the base's, if that is the same."""
        if self._own is self._base:
            return self._own.work(name)

        def chosen(wildcards: Wildcards) -> str:
            study = self._base if self._reads_the_same(rule, wildcards) else self._own
            return study.work(name).format(**wildcards)

        return chosen

    def solved_first(self, rule: str, name: str) -> Files:
        """Return an input function for the base's solutions, if a scenario can take them.

        `rule` is the one that extracts those paths.
        """

        def inputs(wildcards: Wildcards) -> list[str]:
            if not (self._is_alike and self._reads_the_same(rule, wildcards)):
                return []
            frequency = getattr(wildcards, "frequency", None)
            if frequency and float(frequency) not in self._base.frequencies(wildcards):
                return []
            return [self._base.work(name).format(**wildcards)]

        return inputs

    def weather(self, wildcards: Wildcards) -> str:
        """Return the base's reading of the weather, unless a scenario has sites of its own."""
        places = {each.place for each in self._base.config.solved}
        is_within = all(each.place in places for each in self._own.config.solved)
        return (self._base if is_within else self._own).work(".study/read_weather/weather.json")

    def series(self, name: str) -> Files:
        """Return an input function for each transmitter's series, which may be the base's."""

        def chosen(folder: str) -> str:
            own, base = self._sites[folder], self._base_sites.get(folder)
            is_same = base and (own.place, own.frequencies) == (base.place, base.frequencies)
            study = self._base if is_same and self._is_alike else self._own
            return study.work(name).format(transmitter=folder)

        return lambda _: [chosen(each.folder) for each in self._own.config.solved]

    def compared(self, is_base: bool) -> Files:
        """Return an input function for the files from which a scenario's changes are found."""
        study = self._base if is_base else self._own
        return study.those_made("*/coverage.nc", "*contours.geojson", names.AREA)

    def each_scenario(self, name: str) -> Files:
        return lambda _: [each.work(name) for each in self._own.scenarios.values()]

    def grids(self, wildcards: Wildcards) -> list[str]:
        """Return every scenario's grids, from which the report maps what it changes."""
        studies = self._own.scenarios.values()
        return [path for each in studies for path in each.shared.compared(False)(wildcards)]

    # Params

    def frame(self, wildcards: Wildcards) -> Data | None:
        """Return the place of the base's coverage grid, if the scenario's own would differ."""
        site = self._base_sites.get(wildcards.transmitter)
        if self._own is self._base or not (site and self._base.config.range_of(site)):
            return None
        own, base = (each.service.coverage_place(wildcards) for each in (self._own, self._base))
        return None if own == base else base

    def coverage_place(self, wildcards: Wildcards) -> Data:
        return self.frame(wildcards) or self._own.service.coverage_place(wildcards)

    def every_site(self, wildcards: Wildcards) -> list[list[float]]:
        return [list(place) for place in sorted({each.place for each in self._own.config.solved})]

    def signal_count(self, wildcards: Wildcards) -> int:
        return self._own.config.signal_count

    def base_sites(self, wildcards: Wildcards) -> list[Data]:
        """Return the transmitters of the base, whose axes a scenario keeps."""
        return [] if self._own is self._base else list(self._base.settings["transmitters"])

    def base_ranges(self, wildcards: Wildcards) -> list[float | None]:
        config = self._base.config
        return [] if self._own is self._base else list(map(config.range_of, config.solved))

    def sheets(self, wildcards: Wildcards) -> list[list[Any]]:
        return [list(each) for each in names.change_sheets(self._base.config, self._own.config)]

    @property
    def levels(self) -> dict[str, list[float]]:
        return names.shared_levels(self._base.config, self._own.config)

    def descriptions(self, wildcards: Wildcards) -> dict[str, str]:
        return {name: described(each) for name, each in self._own.config.scenarios.items()}

    def _reads_the_same(self, rule: str, wildcards: Wildcards) -> bool:
        folders = filter(None, (wildcards.transmitter, getattr(wildcards, "interferer", None)))
        pairs = [(self._sites[each], self._base_sites.get(each)) for each in folders]
        if not all(base and own.place == base.place for own, base in pairs):
            return False
        base, folder = self._base, wildcards.transmitter
        if rule in ("extract_area", "extract_receivers"):
            return True
        if self._own.config.range_of(self._sites[folder]) != base.config.range_of(
            self._base_sites[folder]
        ):
            return False
        return rule == "extract" or wildcards.interferer in base.service.rival_folders(folder)
