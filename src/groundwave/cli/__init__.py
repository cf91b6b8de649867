"""The `groundwave` command. The way in is `main`, and each command has the module of its name."""

import atexit
import gc
import io
import os
import sys
from typing import Annotated

import typer

from groundwave import __version__
from groundwave._process import collect_garbage_less
from groundwave.cli import check, curves, fit, init, path, run
from groundwave.errors import InputError, RunError, exit_status, explained

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (init.init, check.check, run.run, fit.fit, path.path, curves.curves):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"groundwave {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Ground-wave field strength and delay over real terrain and coasts, 10 kHz to 30 MHz."""


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin
    collect_garbage_less()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may not fit the locale
    atexit.register(gc.freeze)  # the last collection would take a tenth of a short command's time
    try:
        app(prog_name="groundwave")
    except (InputError, RunError, OSError) as error:
        print(f"error: {explained(error)}", file=sys.stderr)
        sys.exit(exit_status(error))
