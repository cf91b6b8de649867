"""One Snakemake job of ours, as the run and the manifest know it."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from groundwave.readers.units import format_frequency
from groundwave.workflow.fingerprints import Digests
from groundwave.workflow.rules import JobId, RuleInfo

PROGRAM = "the program"
# Params whose keys users know better than the param's own name.
_ITEMIZED = {"sha256", "sources", "settings"}
_KNOWN_AS = {"program": PROGRAM, "radial_count": "radials.count", "range_": "radials.range"}


@dataclass(eq=False)
class Job:
    """What a job reads, where it writes, and why it must run."""

    id: JobId
    folder: Path
    inputs: dict[str, Any] = field(repr=False)
    params: dict[str, Any] = field(repr=False)
    log: Path
    needs: list["Job"] = field(default_factory=list, repr=False)
    reason: str | None = None  # why it must run, if it must
    is_outdated: bool = False  # its last files do not match the configuration
    afresh: bool = False  # the user has forced it, so nothing that was kept may be used
    priority: int = 0  # of its tasks
    record: dict[str, Any] = field(default_factory=dict, repr=False)  # of its work, for the summary
    digests: Digests = field(default_factory=Digests, repr=False)

    @cached_property
    def name(self) -> str:
        return str(self.id)

    @property
    def transmitter(self) -> str | None:
        return self.id.transmitter or None

    @property
    def rule(self) -> RuleInfo:
        return self.id.rule

    @property
    def is_done(self) -> bool:
        """Whether this run has made its files, and put them in place."""
        return self.record.get("status") == "done"

    @property
    def kept(self) -> Path:
        """The folder of what a rerun may use again, since Snakemake deletes the job's own."""
        return self.folder.parent / "solved" / self.folder.name

    @property
    def frequency(self) -> float | None:
        return float(self.id.frequency) if self.id.frequency else None

    @property
    def title(self) -> str:
        frequency = f"at {format_frequency(self.frequency)}" if self.frequency else None
        rival = self.id.interferer and f"from {self.id.interferer}"
        scenario = self.id.scenario and f"in {self.id.scenario}"
        words = self.rule.name, self.transmitter, frequency or rival, scenario
        return " ".join(filter(None, words))

    @cached_property
    def recipe(self) -> dict[str, str]:
        """A digest of each param, under the name by which a reason gives it."""
        recipe: dict[str, str] = {}
        digest = self.digests.of
        for name, value in self.params.items():
            if name in _ITEMIZED or name in self.rule.itemized:
                recipe |= value if name == "sha256" else {k: digest(v) for k, v in value.items()}
            else:
                recipe[_KNOWN_AS.get(name, name)] = digest(value)
        return recipe

    @property
    def lists_tiles(self) -> bool:
        """Whether its step says what it was made from, and so must know which tiles were read."""
        return "sha256" in self.params and not self.rule.downloads

    def behind(self) -> set["Job"]:
        """Return the jobs that it needs, and theirs."""
        found, fresh = set[Job](), {self}
        while fresh := {need for each in fresh for need in each.needs} - found:
            found |= fresh
        return found

    def count(self, key: str, amount: float) -> None:
        self.record[key] = round(self.record.get(key, 0) + amount, 4)
