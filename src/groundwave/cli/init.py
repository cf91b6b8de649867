"""`groundwave init`."""

import shlex
from pathlib import Path
from typing import Annotated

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


def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put it.")] = Path(),
) -> None:
    """Write a study that runs as it is: config/config.yaml, its terrain and a Snakefile."""
    contents = {folder / name: package_data(name).read_bytes() for name in STUDY_FILES}
    contents[folder / "Snakefile"] = package_data("templates/Snakefile").read_bytes()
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
