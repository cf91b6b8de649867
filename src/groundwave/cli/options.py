"""What `path` and `curves` share: their options, and the files that they write."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import typer

from groundwave.errors import InputError

if TYPE_CHECKING:
    from groundwave.config.solver import SolverSettings

_PICTURES = (".png", ".pdf", ".svg")


def option(metavar: str, text: str, *names: str, panel: str | None = None) -> Any:
    return typer.Option(
        *names, metavar=metavar, help=text, rich_help_panel=panel, show_default=False
    )


def solver_settings(typed: Mapping[str, str | None]) -> "SolverSettings":
    """Check the options that are keys of the section `solver`."""
    from groundwave.config.section import validated
    from groundwave.config.solver import SolverSettings

    given = {name: value for name, value in typed.items() if value is not None}
    return validated(SolverSettings, given, lambda key: "--" + key.replace("_", "-"))


def check_targets(output: Path | None, plot: Path | None, inputs: list[Path | None]) -> None:
    """Check them before the work, so that a slip costs neither time nor an input file."""
    if plot is not None and plot.suffix.lower() not in _PICTURES:
        raise InputError(f"--plot is {plot}; give a name that ends in {', '.join(_PICTURES)}")
    if output is not None and output.suffix.lower() in (*_PICTURES, ".nc", ".xlsx"):
        raise InputError(f"--output is {output}, but it is written as CSV; give a .csv name")
    for flag, target in (("--output", output), ("--plot", plot)):
        if target is None or not target.exists():
            continue
        if target.is_dir():
            raise InputError(f"{flag} is {target}, which is a folder; give a file's name")
        if any(other and other.exists() and target.samefile(other) for other in inputs):
            raise InputError(f"{flag} is {target}, which is also an input; give another name")


@contextmanager
def written_to(output: Path | None) -> Iterator[TextIO]:
    """Yield a file that is replaced whole, or else standard output."""
    from groundwave._atomic import atomic_path

    if output is None or str(output) in ("-", "/dev/stdout"):
        yield sys.stdout
        return
    # A pipe or a device is written to, never replaced.
    is_special = output.exists() and not output.is_file()
    place = nullcontext(output) if is_special else atomic_path(output.resolve())
    with place as target, target.open("w", newline="") as file:
        yield file
