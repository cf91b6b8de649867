"""`groundwave check`: all that can be known about a study without solving it."""

import io
import os
import sys
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from groundwave.solver.errors import InputError

if TYPE_CHECKING:
    from groundwave.inputs.config import Config
    from groundwave.inputs.transmitters import Transmitter

# Radials to follow: all of them in a usual study, and fewer for each site of a very large one.
_MOST_RADIALS, _FEWEST_RADIALS, _RADIALS_IN_ALL = 720, 12, 36_000


def check(
    config: Annotated[Path, typer.Argument(help="The study.")] = Path("config/config.yaml"),
) -> None:
    """Check a study and its files, and say what covers the area. Nothing is solved or written."""
    from groundwave.inputs.config import load_config
    from groundwave.inputs.receivers import read_receivers
    from groundwave.terrain.files import input_files

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may not fit the locale
    study = load_config(config)
    receivers = read_receivers(study.receivers, study.transmitters)
    input_files(study.terrain_sources())
    _check_output(study.output)
    _check_cluster_files(study)
    problems = _survey_sites(study)
    print(*_job_lines(study, len(receivers)), sep="\n")
    if problems:
        others = f" ({_counted(len(problems) - 1, 'other')} cannot run either)"
        raise InputError(problems[0] + others * (len(problems) > 1))
    print(f"{config} is ready to run.")


def _check_output(output: Path) -> None:
    existing = next(path for path in (output, *output.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"output is {output}, but {existing} is not a folder that can be written")


def _check_cluster_files(study: "Config") -> None:
    from groundwave.inputs.base import user_path

    for key, name in study.cluster.tls or ():
        if name and not os.access(user_path(name), os.R_OK):
            raise InputError(f"cluster.tls.{key} is {name!r}; give a file that can be read")


def _survey_sites(study: "Config") -> list[str]:
    """Prints what covers each site, and returns what would stop a run."""
    from groundwave.terrain.survey import Survey, survey

    places = {(site.latitude, site.longitude) for site in study.transmitters}
    share = max(_FEWEST_RADIALS, _RADIALS_IN_ALL // len(places))
    count = min(study.radials.count, _MOST_RADIALS, share)
    if count < study.radials.count:
        print(f"The terrain is checked on {count} of the {study.radials.count:,} radials.\n")

    @cache
    def survey_at(latitude: float, longitude: float) -> Survey:
        return survey(study.terrain_sources(), latitude, longitude, study.radials.range, count)

    problems = []
    for site in study.transmitters:
        print(f"{site.name} -> {study.output / site.folder}\n  {_site_line(site)}")
        found = survey_at(site.latitude, site.longitude)
        lines = [*found.lines, *(f"warning: {warning}" for warning in found.warnings)]
        if found.problem:
            lines.append(f"cannot run: {found.problem}")
            problems.append(f"{site.name}: {found.problem}")
        print("".join(f"  {line}\n" for line in lines), flush=True)
    return problems


def _site_line(site: "Transmitter") -> str:
    import numpy as np

    from groundwave.inputs.antennas import monopole_field
    from groundwave.inputs.units import format_frequency, format_power

    azimuths = np.arange(3600) / 10
    power = site.radiated_power(azimuths)
    field = f"{monopole_field(power.max()) * 1e3:.5g} mV/m at 1 km"
    directional = power.min() < power.max()
    return "; ".join(
        [
            f"{abs(site.latitude):.5f}{'NS'[site.latitude < 0]}"
            f" {abs(site.longitude):.5f}{'EW'[site.longitude < 0]}",
            ", ".join(map(format_frequency, site.frequencies)),
            format_power(float(f"{site.power:.4g}")),
            f"at most {field}, toward {azimuths[power.argmax()]:g} deg" if directional else field,
        ]
    )


def _job_lines(study: "Config", receivers: int) -> list[str]:
    from groundwave.coverage.axes import stored_distances
    from groundwave.inputs.units import format_length

    radials = study.radials
    signals = sum(len(site.frequencies) for site in study.transmitters)
    paths = signals * radials.count
    points = paths * stored_distances(radials.range, radials.spacing).size
    lines = [
        f"Job: {_counted(len(study.transmitters), 'transmitter')}, each with"
        f" {_counted(radials.count, 'radial')} to {format_length(radials.range)}",
        f"  {_counted(paths, 'path')} to solve, {paths * radials.range / 1e3:,.0f} km in all",
        f"  {_counted(points, 'point')} to store, every {format_length(radials.spacing)}",
    ]
    if receivers:
        lines.append(
            f"  {_counted(receivers, 'receiver')}: {_counted(receivers * signals, 'more path')}"
        )
    return lines


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
