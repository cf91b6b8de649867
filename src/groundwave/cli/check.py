"""`groundwave check`: all that can be known about a study without solving it."""

import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from groundwave.errors import InputError

if TYPE_CHECKING:
    from groundwave.config.receivers import Receiver
    from groundwave.config.study import Config
    from groundwave.config.transmitters import Transmitter
    from groundwave.coverage.cautions import Findings

# Radials to follow: all of them in a usual study, and fewer for each site of a very large one.
_MOST_RADIALS, _FEWEST_RADIALS, _RADIALS_IN_ALL = 720, 12, 36_000
_RECEIVER_PATHS_IN_ALL, _FEWEST_RECEIVER_PATHS = 10_000, 36
_STRAYS_NAMED = 20


def check(
    config: Annotated[Path, typer.Argument(help="The study.")] = Path("config/config.yaml"),
) -> None:
    """Check a study and its files, and say what covers the area. Nothing is solved or written."""
    from groundwave.cli.job_size import job_lines, planning_lines, scenario_lines, weather_lines
    from groundwave.config.receiver_tables import read_receivers
    from groundwave.config.study import load_config
    from groundwave.coverage.cautions import cautions
    from groundwave.products import names
    from groundwave.readers.wording import counted
    from groundwave.terrain.files import input_files, weather_files
    from groundwave.workflow.input_files import Results

    with _remarks_printed():
        study = load_config(config)
        receivers = read_receivers(study.receivers, study.transmitters)
        Results(study.output, list(names.results(study, receivers))).refuse_named(study)
        for each in (study, *study.alternatives.values()):
            input_files(each.terrain_sources())
            for key, source in each.weather.sources.items() if each.weather else ():
                weather_files(source.path, key)
            each.warn_of_far_sky(receivers)
        if study.population:
            from groundwave.service.population_size import check_population

            check_population(study)
    _check_output(study.output)
    _check_cluster_files(study)
    problems, strays, findings = _survey_sites(study, receivers)
    with _remarks_printed():
        for lines in (job_lines, planning_lines, weather_lines, scenario_lines):
            for line in lines(study, receivers):
                print(line, flush=True)
    for warning in cautions(study, findings):
        print(f"warning: {warning}")
    if problems:
        others = f" ({counted(len(problems) - 1, 'other')} cannot run either)"
        raise InputError(problems[0] + others * (len(problems) > 1))
    but = (
        f", but {counted(len(strays), 'receiver')} will have rows with no result" if strays else ""
    )
    print(f"{config} is ready to run{but}.")


class _Remarks(logging.Handler):
    """Prints how each table was understood, and warnings, once each."""

    def __init__(self) -> None:
        super().__init__(logging.DEBUG)
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if message in self._said:
            return
        self._said.add(message)
        if record.levelno >= logging.WARNING:
            print(f"warning: {message}", file=sys.stderr, flush=True)
        else:
            print(f"{message}\n", flush=True)


@contextmanager
def _remarks_printed() -> Iterator[None]:
    from groundwave.readers.tables.table import UNDERSTOOD

    logger, remarks = logging.getLogger("groundwave"), _Remarks()
    UNDERSTOOD.setLevel(logging.DEBUG)
    logger.addHandler(remarks)
    try:
        yield
    finally:
        logger.removeHandler(remarks)
        UNDERSTOOD.setLevel(logging.NOTSET)


def _check_output(output: Path) -> None:
    existing = next(path for path in (output, *output.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"output is {output}, but {existing} is not a folder that can be written")


def _check_cluster_files(study: "Config") -> None:
    from groundwave.readers.text import user_path

    for key, name in study.cluster.tls or ():
        if name and not os.access(user_path(name), os.R_OK):
            raise InputError(f"cluster.tls.{key} is {name!r}; give a file that can be read")


def _survey_sites(
    study: "Config", receivers: Sequence["Receiver"]
) -> tuple[list[str], set[int], "Findings"]:
    """Print what covers each site.

    Return what would stop a run, the stray receivers, and what the paths met.
    """
    from groundwave.coverage.fans import area_paths
    from groundwave.coverage.stray_receivers import stray_receivers
    from groundwave.paths.pathset import MOVE_AREA, PathSet
    from groundwave.readers.wording import format_value
    from groundwave.terrain.survey import Survey, survey, survey_of

    places = {site.place for site in study.solved}
    share = max(_FEWEST_RADIALS, _RADIALS_IN_ALL // len(places))
    asked = study.radials_of(study.with_radials[0]).count if study.with_radials else 0
    count = min(asked, _MOST_RADIALS, share)
    if count < asked:
        print(f"The terrain is checked on {count} of the {asked:,} radials.\n")

    sources = {study.range_of(site): study.terrain_sources(site) for site in study.solved}
    points = [(each.name, each.latitude, each.longitude) for each in receivers]
    most_paths = max(_FEWEST_RECEIVER_PATHS, _RECEIVER_PATHS_IN_ALL // len(places))
    if len(points) > most_paths:
        print(f"Only the farthest receiver in each of {most_paths:,} directions is checked.\n")

    @cache
    def strays_from(place: tuple[float, float], range_: float | None) -> dict[int, str]:
        if not points:
            return {}
        return stray_receivers(sources[range_], PathSet.to_receivers(place, points), most_paths)

    @cache
    def surveys(latitude: float, longitude: float, range_: float | None) -> dict[str, Survey]:
        place = sources[range_], latitude, longitude
        found = {"": survey(*place, range_, count)} if range_ else {}
        if study.area:
            fan = area_paths((latitude, longitude), study.area)
            some = slice(None, None, -(-fan.azimuths.size // min(_MOST_RADIALS, share)))
            found["to the area, "] = survey_of(
                *place, fan.azimuths[some], fan.lengths[some], MOVE_AREA
            )
        paths = PathSet.to_receivers((latitude, longitude), points) if points else None
        if paths and (usable := paths.usable()).size:
            tried = usable[:: -(-usable.size // min(_MOST_RADIALS, share))]
            azimuths, lengths = paths.azimuths[tried], paths.lengths[tried]
            # A path that leaves the terrain stops no run, and has its own warning.
            own = replace(survey_of(*place, azimuths, lengths), problem=None)
            found["to the receivers, "] = replace(own, lines=(), warnings=()) if found else own
        return found

    problems, strays, findings = [], set[int](), []
    for site in study.solved:
        print(f"{site.name} -> {study.output / site.folder}\n  {_site_line(site)}")
        lines, problem = [], None
        for where, found in surveys(site.latitude, site.longitude, study.range_of(site)).items():
            lines += [where + line for line in found.lines]
            lines += [f"warning: {where}{warning}" for warning in found.warnings]
            findings.append((site.folder, found.findings))
            problem = problem or (found.problem and where + found.problem)
        if problem:
            lines.append(f"cannot run: {problem}")
            problems.append(f"{site.name}: {problem}")
        else:
            own = strays_from(site.place, study.range_of(site))
            strays.update(own)
            lines += [
                f"warning: the receiver {format_value(points[index][0])} will have no result:"
                f" {problem}"
                for index, problem in list(own.items())[:_STRAYS_NAMED]
            ]
            if len(own) > _STRAYS_NAMED:
                lines.append(f"warning: nor will {len(own) - _STRAYS_NAMED:,} more receivers")
        print("".join(f"  {line}\n" for line in lines), flush=True)
    return problems, strays, findings


def _site_line(site: "Transmitter") -> str:
    import numpy as np

    from groundwave.physics.antennas import monopole_field
    from groundwave.readers.units import format_frequency

    azimuths = np.arange(3600) / 10
    power = site.radiated_power(azimuths, site.frequencies[0])
    field = f"{monopole_field(power.max()) * 1e3:.5g} mV/m at 1 km"
    directional = power.min() < power.max()
    return "; ".join(
        [
            f"{abs(site.latitude):.5f}{'NS'[site.latitude < 0]}"
            f" {abs(site.longitude):.5f}{'EW'[site.longitude < 0]}",
            ", ".join(map(format_frequency, site.frequencies)),
            site.nominal_power,
            f"at most {field}, toward {azimuths[power.argmax()]:g} deg" if directional else field,
        ]
    )
