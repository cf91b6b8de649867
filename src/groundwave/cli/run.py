"""`groundwave run`."""

import atexit
import gc
from pathlib import Path
from typing import Annotated

import typer

from groundwave._memory import collect_garbage_less

_DEFAULT_CONFIG = Path("config/config.yaml")


def run(
    config: Annotated[Path, typer.Argument(help="The study's configuration.")] = _DEFAULT_CONFIG,
    cores: Annotated[
        str, typer.Option(metavar="N", help="How many of this machine's cores to use.")
    ] = "all",
    dry_run: Annotated[
        bool, typer.Option("--dry-run", "-n", help="Say what would run and why, and stop.")
    ] = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this dask scheduler.")
    ] = None,
    scheduler_file: Annotated[
        str | None, typer.Option(metavar="FILE", help="Run on the scheduler that wrote this.")
    ] = None,
) -> None:
    """Bring a study's results up to date, doing only the work that its changes call for."""
    from groundwave.config.cluster import ClusterSettings
    from groundwave.config.section import validated
    from groundwave.config.study import load_config
    from groundwave.readers.wording import parsed
    from groundwave.workflow.journal import Journal
    from groundwave.workflow.launch import launch, preview
    from groundwave.workflow.run import Run
    from groundwave.workflow.study import Study

    collect_garbage_less()
    atexit.register(gc.freeze)  # and none at all on the way out
    journal = Journal()
    core_count = parsed("--cores", cores, _core_count)
    study = load_config(config)
    if scheduler is not None or scheduler_file is not None:
        place = {"scheduler": scheduler, "scheduler_file": scheduler_file, "slurm": None}
        cluster = validated(ClusterSettings, study.cluster.model_dump() | place, "--{}".format)
        study = study.model_copy(update={"cluster": cluster})
    job = Run(Study(study), core_count, journal)
    if dry_run:
        print(*preview(job), sep="\n")
    else:
        raise typer.Exit(launch(job))


def _core_count(text: str) -> int:
    from groundwave.workflow.run import MOST_CORES, available_cores

    if text == "all":
        return available_cores()
    if not text.isdecimal() or not 1 <= int(text) <= MOST_CORES:
        raise ValueError(f"give a number from 1 to {MOST_CORES}, or all")
    return int(text)
