"""The local files behind the terrain settings. Light to import, since every run lists them."""

import glob
import logging
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby, repeat
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

from groundwave.config.ground import VECTOR_SUFFIXES, GroundLayer
from groundwave.config.terrain import COPERNICUS, TerrainSources
from groundwave.errors import InputError
from groundwave.readers.text import user_path
from groundwave.readers.wording import nearest
from groundwave.terrain.rasters.companions import RASTER_SUFFIXES, with_companions

_log = logging.getLogger(__name__)

NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf")
_POLYGON_SUFFIXES = (*VECTOR_SUFFIXES, ".zip")
# A folder and a name. Every run lists thousands of tiles, and a Path is slow to make and compare.
_File = tuple[Path, str]


class InputFiles(NamedTuple):
    """Each list has the files' companions too."""

    tiles: list[Path]  # of heights
    others: list[Path]  # that give the surface: geoids and coasts
    ground: list[Path]

    @property
    def every(self) -> list[Path]:
        return self.tiles + self.others + self.ground


def input_files(sources: TerrainSources) -> list[Path]:
    return list(dict.fromkeys(listed_inputs(sources).every))


def listed_inputs(sources: TerrainSources) -> InputFiles:
    """List every local file that profiles depend on, and warn of what a search had to skip."""
    skipped: list[Path] = []
    tiles, others, ground = list[Path](), list[Path](), list[Path]()
    for source in sources.terrain.sources:
        if source.is_local:
            tiles += _expand(source.path, RASTER_SUFFIXES, "terrain", skipped)
        if isinstance(source.geoid, Path):
            others += _expand(str(source.geoid), RASTER_SUFFIXES, "geoid", skipped)
    for layer in sources.ground.layers:
        ground += _expand(layer.path, _suffixes(layer), "ground.layers", skipped)
    for key, each in sources.ground.value_maps().items():
        ground += _expand(each.path, RASTER_SUFFIXES, key, skipped)
    for key, polygons in (
        ("coast.land", sources.coast.land),
        ("coast.lakes", sources.coast.own_lakes),
    ):
        if polygons:
            others += _expand(polygons.path, _POLYGON_SUFFIXES, key, skipped)
    if skipped:
        _log.warning(
            "%s%s cannot be read and is left out; mend the link, or give permission",
            skipped[0],
            f" (and {len(skipped) - 1} more)" if len(skipped) > 1 else "",
        )
    return InputFiles(*map(with_companions, (tiles, others, ground)))


def raster_files(pattern: str, key: str) -> list[Path]:
    return _expand(pattern, RASTER_SUFFIXES, key, [])


def weather_files(pattern: str, key: str) -> list[Path]:
    return _expand(
        pattern, (*NETCDF_SUFFIXES, ".zip", ".csv", ".tsv", ".xlsx", ".ods"), f"weather.{key}", []
    )


def polygon_files(pattern: str, key: str) -> list[Path]:
    return _expand(pattern, _POLYGON_SUFFIXES, key, [])


def layer_files(layer: GroundLayer) -> list[Path]:
    return _expand(layer.path, _suffixes(layer), "ground.layers", [])


def _suffixes(layer: GroundLayer) -> tuple[str, ...]:
    return {"polygons": _POLYGON_SUFFIXES, "m3": (".seq",)}.get(layer.kind, RASTER_SUFFIXES)


def _expand(pattern: str, suffixes: tuple[str, ...], key: str, skipped: list[Path]) -> list[Path]:
    """List a file, folder or glob. Broken links and closed folders are added to `skipped`."""
    path = user_path(pattern)
    if path.is_file():
        return [path]
    found = [
        file
        for match in ([path] if path.is_dir() else _matches(path))
        for file in (_tree(match, skipped) if match.is_dir() else [(match.parent, match.name)])
    ]
    # A glob such as *.xyz means what it says; a bare * must not take in side-cars and notes.
    own = () if path.is_dir() else (path.suffix.lower() or "/",)
    if files := _readable(found, suffixes, skipped) or _readable(found, own, []):
        return files
    if path.is_dir():
        raise InputError(f"{key} is the folder {pattern!r}, with no {' '.join(suffixes)} file")
    if key == "terrain" and pattern.lower().startswith(("cop", "glo")) and not path.suffix:
        cure = nearest(pattern, COPERNICUS)
    elif "://" in pattern:
        cure = "download it and give its path"
    elif path.is_symlink():
        cure = f"it is a link to {path.readlink()}, which is not there"
    elif key == "terrain" and pattern.isalnum():
        cure = f"give a path from {Path.cwd()}, or copernicus-90, copernicus-30 or none"
    else:
        cure = f"relative paths start at {Path.cwd()}"
    raise InputError(f"{key} is {pattern!r}, which matches no file; {cure}")


def _matches(pattern: Path) -> list[Path]:
    """Expand a glob, in which brackets are letters of a name wherever that finds something."""
    real = next((folder for folder in pattern.parents if folder.is_dir()), Path())
    rest = str(pattern.relative_to(real))
    for each in (rest.replace("[", "[[]"), rest):
        if found := glob.glob(each, root_dir=real, recursive=True):  # noqa: PTH207
            return [real / match for match in found]
    return []


def _tree(folder: Path, skipped: list[Path]) -> Iterator[_File]:
    """Walk a folder and those below it, following each link once."""
    seen = set()
    for parent, folders, names in os.walk(
        folder, onerror=lambda error: skipped.append(Path(error.filename)), followlinks=True
    ):
        real = Path(parent).resolve()
        if real in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
        yield from zip(repeat(Path(parent)), names)


def _readable(files: Iterable[_File], suffixes: tuple[str, ...], skipped: list[Path]) -> list[Path]:
    """Keep those of the right kind, each by the shortest of the ways that links lead to it."""
    by_folder: defaultdict[Path, list[str]] = defaultdict(list)
    for folder, own in groupby(files, itemgetter(0)):
        by_folder[folder] += map(itemgetter(1), own)
    kept: dict[tuple[str, str], tuple[tuple[str, ...], Path]] = {}
    for folder in sorted(by_folder, key=lambda folder: (len(folder.parts), folder.parts)):
        real, parts = os.path.realpath(folder), folder.parts
        for name in sorted(by_folder[folder]):
            is_wanted = name.lower().endswith(suffixes)
            if name[0] == "." or ("." in name[:-1] and not is_wanted):
                continue
            file = folder / name
            if is_wanted and os.path.isfile(file):  # noqa: PTH113
                kept.setdefault((real, name), ((*parts, name), file))
            elif not file.exists():  # a link to a tile, or to a folder on a disk that is not there
                skipped.append(file)
    return [file for _, file in sorted(kept.values(), key=itemgetter(0))]
