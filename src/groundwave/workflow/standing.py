"""The results that match the configuration, and what they have to say, whichever run made them."""

from contextlib import suppress
from typing import Any, NamedTuple

from groundwave.errors import InputError
from groundwave.workflow.job import Job
from groundwave.workflow.rules import split_name
from groundwave.workflow.study import Study

Entries = dict[str, dict[str, Any]]  # the manifest's, by the job's name


class Standing(NamedTuple):
    """A `scenario` is one's name, or "" for the study's own results, or None for them all."""

    study: Study
    jobs: dict[str, Job]
    entries: Entries

    def files(self) -> set[str]:
        return {name for entry in self.entries.values() for name in entry.get("files", ())}

    def summed_up(self, job: Job) -> dict[str, Any]:
        """Return what a step that sums up the other jobs is told of them."""
        scenario = job.id.scenario
        entries = self._behind(scenario).values()
        return {
            "warnings": self.warnings(job.name, scenario),
            "answers": [each for own in entries for each in own.get("answers", ())],
        }

    def warnings(self, but_for: str = "", scenario: str | None = None) -> list[str]:
        """Return the warnings of the inputs and of the results."""
        entries = (entry for name, entry in self._behind(scenario).items() if name != but_for)
        earlier = [warning for entry in entries for warning in entry.get("warnings", ())]
        with suppress(InputError):
            earlier = self.study.input_warnings + earlier
        return list(dict.fromkeys(earlier + self.cautions(scenario)))

    def cautions(self, scenario: str | None = None) -> list[str]:
        """Return the warnings that only all the results together give."""
        entries = self._behind(scenario).values()
        if not any("strongest_wind" in entry for entry in entries):
            return []
        from groundwave.coverage.cautions import cautions

        return cautions(self.study.of(scenario or "").config, self._findings(scenario))

    def _behind(self, scenario: str | None) -> Entries:
        if scenario is None or not self.study.scenarios:
            return self.entries
        own = {name for name in self.entries if split_name(name)[0] == scenario}
        if scenario:
            needs = (need for name in own if name in self.jobs for need in self.jobs[name].needs)
            own |= {need.name for need in needs if need.rule.downloads}
        return {name: entry for name, entry in self.entries.items() if name in own}

    def _findings(self, scenario: str | None) -> list[tuple[str, dict[str, Any]]]:
        return [(split_name(name)[1], entry) for name, entry in self._behind(scenario).items()]
