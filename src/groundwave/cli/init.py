"""`groundwave init`."""

import shlex
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Annotated, Any

import typer

from groundwave._atomic import atomic_path
from groundwave.errors import InputError
from groundwave.package_data import package_data

STUDY_FILES = (
    "config/config.yaml",
    "config/schema.json",
    "data/salish_sea.tif",
    "data/README.md",
    "profiles/default/config.yaml",
)


def _a_file(flag: str, words: str) -> Any:
    return typer.Option(flag, metavar="FILE", help=f"With --station: {words}")


def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put it.")] = Path(),
    station: Annotated[
        str | None, typer.Option(metavar="CALL", help="Study a change to this AM station.")
    ] = None,
    table: Annotated[Path | None, _a_file("--from", "the text that AM Query gave.")] = None,
    antennas: Annotated[Path | None, _a_file("--antennas", "the FCC's antenna systems.")] = None,
    towers: Annotated[Path | None, _a_file("--towers", "the FCC's towers.")] = None,
    augmentations: Annotated[Path | None, _a_file("--augmentations", "the FCC's.")] = None,
) -> None:
    """Write a study that runs as it is: config/config.yaml, its data and a Snakefile."""
    given = {"table": table, "antennas": antennas, "towers": towers, "augmentations": augmentations}
    files = {key: path for key, path in given.items() if path}
    if (station or files) and not (station and table):
        raise InputError("a station's study needs both --station and --from; give both")
    usual = (name for name in STUDY_FILES if not (station and name.startswith("data/")))
    contents = {folder / name: package_data(name).read_bytes() for name in usual}
    contents[folder / "Snakefile"] = package_data("templates/Snakefile").read_bytes()
    if station:
        contents |= {folder / name: each for name, each in _of_station(station, files).items()}
    try:
        for path, content in contents.items():
            if path.exists() and path.read_bytes() != content:
                raise InputError(f"{path} exists and would be overwritten; name another folder")
        for path, content in contents.items():
            with atomic_path(path) as partial:
                partial.write_bytes(content)
    except (PermissionError, NotADirectoryError, IsADirectoryError, FileExistsError) as error:
        raise InputError(f"cannot write {path}: {error.strerror}; name another folder") from None
    print(f"Wrote {', '.join(map(str, contents))}")
    change_folder = "" if folder == Path() else f"cd {shlex.quote(str(folder))} && "
    print(f"Next: {change_folder}groundwave run")


def _of_station(call: str, files: Mapping[str, Path]) -> dict[str, bytes]:
    """Return the configuration and a copy of each table, by their names in the study."""
    from groundwave.cli.station_study import study_of
    from groundwave.readers.text import MAX_BYTES, read_bytes
    from groundwave.workflow.journal import Journal

    is_distinct = len({path.name for path in files.values()}) == len(files)
    names = {k: f"data/{'' if is_distinct else f'{k}_'}{path.name}" for k, path in files.items()}
    with closing(Journal()):
        study = study_of(call, files, names)
    copies = {names[key]: read_bytes(path, MAX_BYTES) for key, path in files.items()}
    return {STUDY_FILES[0]: study.encode(), **copies}
