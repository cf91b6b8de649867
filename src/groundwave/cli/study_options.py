"""The options that `run` and `fit` share, and the configuration that they give."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from groundwave.config.study import Config

DEFAULT_CONFIG = Path("config/config.yaml")
ConfigPath = Annotated[Path, typer.Argument(help="The study's configuration.")]
Cores = Annotated[str, typer.Option(metavar="N", help="How many of this machine's cores to use.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this dask scheduler.")
]
SchedulerFile = Annotated[
    str | None, typer.Option(metavar="FILE", help="Run on the scheduler that wrote this.")
]


def configuration(path: Path, scheduler: str | None, scheduler_file: str | None) -> "Config":
    from groundwave.config.cluster import ClusterSettings
    from groundwave.config.section import validated
    from groundwave.config.study import load_config

    config = load_config(path)
    if scheduler is None and scheduler_file is None:
        return config
    place = {"scheduler": scheduler, "scheduler_file": scheduler_file, "slurm": None}
    cluster = validated(ClusterSettings, config.cluster.model_dump() | place, "--{}".format)
    return config.model_copy(update={"cluster": cluster})


def core_count(text: str) -> int | None:
    """Return the number that was typed, or None for all."""
    from groundwave.errors import InputError
    from groundwave.readers.wording import format_value
    from groundwave.workflow.launch import MOST_CORES

    if text == "all":
        return None
    if not text.isdecimal() or not 1 <= int(text) <= MOST_CORES:
        cure = f"give a number from 1 to {MOST_CORES}, or all"
        raise InputError(f"--cores is {format_value(text)}; {cure}")
    return int(text)
