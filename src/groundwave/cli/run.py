"""`groundwave run`."""

from typing import Annotated

import typer

from groundwave.cli import study_options as options


def run(
    config: options.ConfigPath = options.DEFAULT_CONFIG,
    cores: options.Cores = "all",
    dry_run: Annotated[
        bool, typer.Option("--dry-run", "-n", help="Say what would run and why, and stop.")
    ] = False,
    scheduler: options.Scheduler = None,
    scheduler_file: options.SchedulerFile = None,
) -> None:
    """Bring a study's results up to date, doing only the work that its changes call for."""
    from groundwave.workflow.journal import Journal
    from groundwave.workflow.launch import launch, preview
    from groundwave.workflow.session import Session
    from groundwave.workflow.study import Study

    journal, count = Journal(), options.core_count(cores)
    study = Study(options.configuration(config, scheduler, scheduler_file))
    session = Session(study, count, journal, owns_process=True)
    if dry_run:
        print(*preview(session), sep="\n")
    else:
        raise typer.Exit(launch(session))
