"""The local files behind the terrain settings. Light to import, since every run lists them."""

import glob
import os
from collections.abc import Iterable
from pathlib import Path
from xml.etree import ElementTree

from groundwave.inputs.base import nearest, user_path
from groundwave.inputs.terrain_settings import (
    COPERNICUS,
    VECTOR_SUFFIXES,
    GroundLayer,
    TerrainSources,
)
from groundwave.solver.errors import InputError

RASTER_SUFFIXES = (
    *(".tif", ".tiff", ".vrt", ".hgt", ".hgt.gz", ".dt0", ".dt1", ".dt2", ".asc", ".nc", ".nc4"),
    *(".grd", ".img", ".bil", ".flt", ".dem", ".zip"),
)
_POLYGON_SUFFIXES = (*VECTOR_SUFFIXES, ".zip")
_SIDE_CARS = (".prj", ".tfw", ".wld", ".hdr")
_SHAPEFILE_PARTS = (".prj", ".dbf", ".shx", ".cpg")
_APPENDED_SIDE_CARS = (".aux.xml", ".msk", ".ovr")


def input_files(sources: TerrainSources) -> list[Path]:
    """Every local file that profiles depend on, with side-cars and the members of VRTs."""
    named = []
    for source in sources.terrain.sources:
        if source.is_local:
            named += raster_files(source.path, "terrain")
    for layer in sources.ground.layers:
        named += layer_files(layer)
    for key, polygons in (("coast.land", sources.coast.land), ("coast.lakes", sources.coast.lakes)):
        if polygons:
            named += polygon_files(polygons.path, key)
    found: dict[Path, None] = {}
    for path in named:
        _add_with_companions(path, found)
    return list(found)


def raster_files(pattern: str, key: str) -> list[Path]:
    return _expand(pattern, RASTER_SUFFIXES, key)


def polygon_files(pattern: str, key: str) -> list[Path]:
    return _expand(pattern, _POLYGON_SUFFIXES, key)


def layer_files(layer: GroundLayer) -> list[Path]:
    suffixes = {"polygons": _POLYGON_SUFFIXES, "m3": (".seq",)}.get(layer.kind, RASTER_SUFFIXES)
    return _expand(layer.path, suffixes, "ground.layers")


def stamp(path: Path) -> tuple[object, ...]:
    """Changes when the file or a companion does: a key for what a process keeps of it."""
    found: dict[Path, None] = {}
    _add_with_companions(path, found)
    states = [file.stat() for file in found]
    return tuple((state.st_ino, state.st_size, state.st_ctime_ns) for state in states)


def _expand(pattern: str, suffixes: tuple[str, ...], key: str) -> list[Path]:
    path = user_path(pattern)
    if path.is_file():
        return [path]
    if path.is_dir():
        if files := _readable(_tree(path), suffixes):
            return files
        raise InputError(f"{key} is the folder {pattern!r}, with no {' '.join(suffixes)} file")
    matches = [Path(match) for match in glob.glob(str(path), recursive=True)]  # noqa: PTH207
    files = [file for match in matches for file in (_tree(match) if match.is_dir() else [match])]
    # A glob such as *.xyz means what it says; a bare * must not take in side-cars and notes.
    if files := _readable(files, suffixes) or _readable(files, (path.suffix.lower() or "/",)):
        return files
    if key == "terrain" and pattern.lower().startswith(("cop", "glo")) and not path.suffix:
        cure = nearest(pattern, COPERNICUS)
    elif "://" in pattern:
        cure = "download it and give its path"
    elif key == "terrain" and pattern.isalnum():
        cure = f"give a path from {Path.cwd()}, or copernicus-90, copernicus-30 or none"
    else:
        cure = f"relative paths start at {Path.cwd()}"
    raise InputError(f"{key} is {pattern!r}, which matches no file; {cure}")


def _tree(folder: Path) -> Iterable[Path]:
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
        yield from (Path(parent, name) for name in names)


def _readable(files: Iterable[Path], suffixes: tuple[str, ...]) -> list[Path]:
    return sorted(
        {
            file
            for file in files
            if file.name.lower().endswith(suffixes) and file.name[0] != "." and file.is_file()
        }
    )


def _add_with_companions(path: Path, found: dict[Path, None]) -> None:
    if path in found:
        return
    found[path] = None
    stem = str(path).removesuffix(path.suffix)
    suffixes = _SHAPEFILE_PARTS if path.suffix.lower() == ".shp" else _SIDE_CARS
    names = [stem + suffix for suffix in suffixes]
    names += [stem + suffix.upper() for suffix in suffixes if path.suffix.isupper()]
    names += [f"{path}{suffix}" for suffix in _APPENDED_SIDE_CARS]
    found.update((Path(name), None) for name in names if os.access(name, os.F_OK))
    if path.suffix.lower() == ".vrt":
        for member in _vrt_members(path):
            _add_with_companions(member, found)


def _vrt_members(path: Path) -> Iterable[Path]:
    try:
        root = ElementTree.parse(path).getroot()
    except (ElementTree.ParseError, OSError) as error:
        raise InputError(f"{path} is not a readable VRT ({error}); build it again") from None
    for element in (*root.iter("SourceFilename"), *root.iter("SourceDataset")):
        name = (element.text or "").strip()
        if '"' in name:  # NETCDF:"file":variable
            name = name.split('"')[1]
        if name.startswith("/vsizip/"):
            name = "".join(name.removeprefix("/vsizip/").lstrip("{").partition(".zip")[:2])
        relative = element.get("relativeToVRT") == "1"
        member = Path(os.path.normpath(path.parent / name if relative else name))
        # An absent member is reported only if a radial needs it.
        if member.is_file():
            yield member
