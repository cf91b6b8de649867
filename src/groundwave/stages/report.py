"""The stage `report`: one page that shows all the other results."""

from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from groundwave.config.products import Style
from groundwave.config.scenery import Scenery
from groundwave.config.transmitters import Transmitter
from groundwave.paths.store import Profiles
from groundwave.products import names
from groundwave.products.maps.canvas import Backdrop
from groundwave.products.netcdf import open_netcdf
from groundwave.products.provenance import credits_of
from groundwave.products.report.page import Chapter, Remarks, Report, labels_of
from groundwave.products.report.views import Sources
from groundwave.stages.arguments import Levels
from groundwave.stages.workspace import InParts, Workspace
from groundwave.variables import FIELD_STRENGTH

_SHOWN = (
    *(
        "*contour_areas.csv",
        "*/contour_towns.csv",
        "*/night_*",
        "*contour_distances.csv",
        "*/pattern.png",
    ),
    *("*/interference.nc", "*/comparison.nc", "network.nc", "area.nc", "position_shares.csv"),
    *(
        "receiver*",
        "*series.png",
        "route.png",
        "availability_hours.png",
        "reference_*",
        "siting.nc",
        "siting.csv",
        "siting_*",
        "design*",
        "allocation*",
        "changes.csv",
    ),
)


def write_report(
    work: Workspace,
    results: Mapping[str, Path],
    profiles: Mapping[str, Path],
    changes: Mapping[str, Path],
    transmitters: Sequence[Transmitter],
    sky_only: Sequence[Transmitter],
    sections: Mapping[str, Any],
    scenarios: Mapping[str, str],
    shows_grids: bool,
    levels: Levels,
    mapped: Sequence[str],
    style: Style,
    scenery: Scenery,
    warnings: Sequence[str],
    answers: Sequence[str],
    failed: Sequence[str],
) -> InParts:
    """Write report.html.

    `results` are the study's files and `changes` its scenarios', each by its name in the output.
    `profiles` are the radials', by folder. `failed` names the transmitters and steps left out.
    """
    sites = {site.folder: site for site in transmitters if site.folder not in failed}
    radials = {each: results[f"{each}/{names.RADIALS}"] for each in profiles if each in sites}
    globs = [*_SHOWN, *([f"*/{names.COVERAGE}"] if shows_grids else [])]
    shown = {
        name: path
        for name, path in results.items()
        if name.rpartition("/")[0] not in failed and any(fnmatchcase(name, each) for each in globs)
    }
    datasets = [*radials.values(), *(path for path in shown.values() if path.suffix == ".nc")]
    compared, every = scenarios if names.CHANGES in results else {}, list(sites.values())
    content = Sources(
        shown | dict(changes),
        every,
        [*every, *sky_only],
        labels_of(every),
        levels,
        mapped or [FIELD_STRENGTH.name],
        list(compared),
        style,
        Backdrop.of(scenery, credits_of(datasets)),
    )
    report = Report(content, list(radials), sections)

    def chapter(folder: str) -> Chapter:
        with open_netcdf(radials[folder]) as polar:
            return report.section(sites[folder], polar, Profiles(profiles[folder]))

    chapters = list((yield chapter, list(radials)))
    failures = [f"{each} failed and is left out." for each in failed]
    remarks = Remarks(answers, failures, warnings, compared)
    report.write(work.folder / names.REPORT, chapters, remarks)
    return None
