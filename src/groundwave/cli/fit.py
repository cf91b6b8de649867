"""`groundwave fit`."""

import io
import os
import sys
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from groundwave.cli import study_options as options
from groundwave.errors import InputError

if TYPE_CHECKING:
    from groundwave.workflow.study import Study


def fit(
    config: options.ConfigPath = options.DEFAULT_CONFIG,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="TIF", help="The raster to write.")
    ] = Path("ground.tif"),
    zones: Annotated[
        str | None,
        typer.Option(metavar="LAYER", help="Fit each zone or class of this one of ground.layers."),
    ] = None,
    power: Annotated[bool, typer.Option("--power", help="Fit each station's power too.")] = False,
    cores: options.Cores = "all",
    scheduler: options.Scheduler = None,
    scheduler_file: options.SchedulerFile = None,
    radials: Annotated[
        bool, typer.Option("--radials", help="Fit the unattenuated field of each radial too.")
    ] = False,
    bias: Annotated[
        bool, typer.Option("--bias", help="Fit a constant in each station's measured ASF too.")
    ] = False,
) -> None:
    """Fit the land's conductivity to the receivers' measurements."""
    from groundwave.fitting.constants import Wanted
    from groundwave.products.fit.files import files_of, write_fit
    from groundwave.products.fit.text import cautions, lines_to_add, summary
    from groundwave.workflow.fitting import fit_study
    from groundwave.workflow.journal import Journal
    from groundwave.workflow.session import Session
    from groundwave.workflow.study import Study

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may not fit the locale
    with closing(Journal()) as journal:
        count = options.core_count(cores)
        study = Study(options.configuration(config, scheduler, scheduler_file))
        _check_output(output, study, radials)
        layers, zoned = study.config.ground.layers, _layer_named(zones, study)
        session = Session(study, count, journal)
        result = fit_study(session, zoned, Wanted(power, radials, bias))
        with session.ownership.rewriting(files_of(output, radials)):
            write_fit(result, output, study.config.terrain_sources())
    print(*summary(result, None if zoned is None else layers[zoned]), sep="\n")
    print(f"\nWrote {', '.join(map(str, files_of(output, radials)))}")
    print(*lines_to_add(result, files_of(output, radials), bool(layers)), sep="\n", flush=True)
    for warning in cautions(result):
        print(f"warning: {warning}", file=sys.stderr)


def _check_output(output: Path, study: "Study", radials: bool) -> None:
    """Refuse before the work, so that a slip costs neither time nor an input."""
    from groundwave.products.fit.files import files_of

    if output.suffix.lower() not in (".tif", ".tiff") or output.is_dir():
        raise InputError(f"--output is {output}; give the name of a file that ends in .tif")
    folder = next(each for each in output.absolute().parents if each.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"--output is {output}, but {folder} is not a folder that can be written")
    inputs = {Path(name).resolve() for name in study.files.every | study.receiver_files}
    inputs |= {path.resolve() for path in study.config.files_read}
    if clash := next((p for p in files_of(output, radials) if p.resolve() in inputs), None):
        raise InputError(
            f"{clash} is an input of this study, and would be overwritten; give --output another"
            " name, or take an earlier fit out of ground.layers"
        )


def _layer_named(name: str | None, study: "Study") -> int | None:
    if name is None:
        return None
    paths = [layer.path for layer in study.config.ground.layers]
    for place, path in enumerate(paths):
        if name == Path(path).name or Path(name).resolve() == Path(path).resolve():
            return place
    cure = f"give one of {', '.join(paths)}" if paths else "first list it under ground.layers"
    raise InputError(f"--zones is {name}; {cure}")
