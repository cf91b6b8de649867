"""What the run must know of each rule, and the name by which a job of it is known."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from groundwave.config.scenarios import scenario_folder

_OWN = "{transmitter}/{rule}"
_RIVAL = _OWN + "-{interferer}"
_STUDY = "{rule}"
SOLVING = "solving"


class RuleInfo(NamedTuple):
    """A rule in rules/*.smk.

    Attributes
    ----------
    name
        As in the Snakefile, whatever prefix a user's `module` gives it.
    step
        The function in `groundwave.workflow.steps` that it calls, as module:function.
    label
        Of its progress bar.
    job
        The name of a job, from its wildcards. It is also the job's folder and its log's name.
    counts
        What its progress bar counts, if not jobs.
    downloads
        It may fetch terrain, which a cluster's nodes often cannot.
    sums_up
        Its step is also given the warnings of the other jobs.
    needs_all
        It cannot be made without a transmitter that has failed.
    itemized
        Further params whose keys a reason names, since users know those better.
    """

    name: str
    step: str
    label: str
    job: str = _OWN
    counts: Literal["", "radials", "receivers"] = ""
    downloads: bool = False
    sums_up: bool = False
    needs_all: bool = False
    itemized: tuple[str, ...] = ()


# fmt: off
# Of one transmitter's jobs that are ready, those nearer the top go first.
_TABLE = (
    RuleInfo("extract", "extracting:extract", "Profiles extracted",
             counts="radials", downloads=True),
    RuleInfo("lay_ground", "extracting:lay_ground", "Ground laid"),
    RuleInfo("solve", SOLVING, "Radials solved", _OWN + "-{frequency}Hz", counts="radials"),
    RuleInfo("map_noise", "noise:map_noise", "Noise mapped"),
    RuleInfo("gather", "gathering:gather", "Transmitters gathered", itemized=("transmitter",)),
    RuleInfo("grid", "gathering:grid", "Transmitters gridded"),
    RuleInfo("extract_area", "extracting:extract_area", "Fans extracted", downloads=True),
    RuleInfo("lay_area_ground", "extracting:lay_ground", "Ground laid"),
    RuleInfo("solve_area", SOLVING, "Fans solved"),
    RuleInfo("map_area_noise", "noise:map_noise", "Noise mapped"),
    RuleInfo("grid_area", "area:grid_area", "Fans gridded"),
    RuleInfo("extract_receivers", "extracting:extract_receivers", "Receivers' paths extracted",
             counts="receivers", downloads=True),
    RuleInfo("lay_receivers_ground", "extracting:lay_ground", "Ground laid"),
    RuleInfo("solve_receivers", SOLVING, "Receivers solved", counts="receivers"),
    RuleInfo("extract_interferer", "extracting:extract_interferer", "Interferers extracted",
             _RIVAL, downloads=True),
    RuleInfo("lay_interferer_ground", "extracting:lay_ground", "Ground laid", _RIVAL),
    RuleInfo("solve_interferer", SOLVING, "Interferers solved", _RIVAL),
    RuleInfo("plan_siting", "siting:plan_siting", "Sites planned"),
    *(each
      for kind, step, label in (
          ("siting", "siting:extract_siting", "Fans to candidates"),
          ("served", "siting:extract_served", "Paths to those served"),
          ("finalists", "siting:extract_finalists", "Finalists' paths"),
          ("flat", "extracting:extract", "Coasts"),
          ("reach", "allocation:extract_reach", "Contours' radials"),
      )
      for each in (
          RuleInfo(f"extract_{kind}", step, f"{label} extracted", downloads=True),
          RuleInfo(f"lay_{kind}_ground", "extracting:lay_ground", "Ground laid"),
          RuleInfo(f"solve_{kind}", SOLVING, f"{label} solved"),
      ) if each.name != "solve_flat"),
    RuleInfo("screen_sites", "siting:screen_sites", "Sites screened"),
    RuleInfo("rank_sites", "siting:rank_sites", "Sites ranked", _STUDY, needs_all=True),
    RuleInfo("allocate", "allocation:allocate", "Allocation", _STUDY, needs_all=True),
    RuleInfo("read_weather", "weather:read_weather", "Weather read", _STUDY),
    RuleInfo("solve_series", "weather:solve_series", "Series solved"),
    RuleInfo("solve_area_series", "weather:solve_series", "Series solved"),
    RuleInfo("assess_interference", "interference:assess_interference", "Interference assessed"),
    RuleInfo("limit_night", "interference:limit_night", "Night limits"),
    RuleInfo("draw_pattern", "products:draw_pattern", "Patterns"),
    RuleInfo("count_served", "products:count_served", "Service counted"),
    RuleInfo("draw", "products:draw", "Transmitters mapped"),
    RuleInfo("export_gis", "products:export_gis", "Transmitters exported to GIS"),
    RuleInfo("compare_models", "products:compare_models", "Transmitters compared"),
    RuleInfo("draw_area", "products:draw", "Area mapped"),
    RuleInfo("export_area", "products:export_area", "Area exported to GIS"),
    RuleInfo("fix_positions", "area:fix_positions", "Stations combined", _STUDY),
    RuleInfo("combine_area", "area:combine_area", "Area", _STUDY),
    RuleInfo("tabulate_receivers", "receiving:tabulate_receivers", "Receiver tables", _STUDY),
    RuleInfo("tabulate_series", "series:tabulate_series", "Series written", _STUDY, needs_all=True),
    RuleInfo("combine_area_series", "series:combine_area_series", "Series written", _STUDY,
             needs_all=True),
    RuleInfo("combine_network", "combining:combine_network", "Network", _STUDY),
    RuleInfo("compare_scenario", "changes:compare_scenario", "Scenarios compared", _STUDY,
             needs_all=True),
    RuleInfo("tabulate_changes", "changes:tabulate_changes", "Table of changes", _STUDY,
             needs_all=True),
    RuleInfo("write_report", "combining:write_report", "Report", _STUDY, sums_up=True),
    RuleInfo("tidy", "", "", _STUDY),
)
# fmt: on
RULES = {each.name: each for each in _TABLE}


class JobId(NamedTuple):
    """A rule with its wildcards. It prints as hill/solve-500000.0Hz, or write_report."""

    rule: RuleInfo
    transmitter: str = ""  # folders, as is the interferer
    frequency: str = ""  # in Hz
    interferer: str = ""
    scenario: str = ""

    @classmethod
    def of(cls, rule: RuleInfo, wildcards: Mapping[str, str], scenario: str = "") -> "JobId":
        given = (wildcards.get(name, "") for name in ("transmitter", "frequency", "interferer"))
        return cls._make((rule, *given, scenario))

    def __str__(self) -> str:
        own = self.rule.job.format(**self._asdict() | {"rule": self.rule.name})
        return f"{scenario_folder(self.scenario)}/{own}" if self.scenario else own

    @property
    def folder(self) -> str:
        return work_folder(str(self))


def split_name(name: str) -> tuple[str, str, str]:
    """Return the scenario, the transmitter's folder and the rest of a job's name, or ""."""
    *folders, rest = name.split("/")
    scenario = folders.pop(0).partition("=")[2] if folders and "=" in folders[0] else ""
    return scenario, "".join(folders), rest


def work_folder(name: str) -> str:
    """Return a job's folder under .work/. No transmitter's can have the name of the study's."""
    scenario, transmitter, rest = split_name(name)
    return "/".join(filter(None, (scenario_folder(scenario), transmitter or ".study", rest)))
