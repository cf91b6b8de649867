"""The fingerprints of a study's terrain, ground and coast files, which may be thousands."""

import os
from collections.abc import Collection, Iterable, Mapping
from functools import cache, cached_property
from pathlib import Path

from groundwave._digests import digest
from groundwave.config.receiver_tables import table_files
from groundwave.config.service import PopulationSource
from groundwave.config.study import Config
from groundwave.config.terrain import TerrainSources
from groundwave.errors import InputError
from groundwave.readers.text import user_path
from groundwave.terrain.files import listed_inputs, polygon_files, raster_files
from groundwave.terrain.rasters.companions import with_companions
from groundwave.workflow.fingerprints import FileFingerprints
from groundwave.workflow.published import Published

Fingerprints = dict[str, str]  # SHA-256, by path
_MOST_NAMED = 20  # Snakemake looks at each input of each job, and a record lists each fingerprint
_ALL_TILES = "terrain"
_NARROW_THE_GLOB = "name a folder or glob that leaves out the output"


class SourceFiles:
    def __init__(
        self, sources: TerrainSources, known: FileFingerprints, results: "Results"
    ) -> None:
        def of(paths: Iterable[Path]) -> Fingerprints:
            return {name: self.every[name] for name in map(str, paths)}

        listed = listed_inputs(sources)
        results.refuse(listed.every, "terrain or ground")
        self.every = known.of(listed.every)
        self._tiles, self.ground, others = of(listed.tiles), of(listed.ground), of(listed.others)
        is_few = len(self._tiles) <= _MOST_NAMED
        self._named_tiles = self._tiles if is_few else {_ALL_TILES: digest(self._tiles)}
        self._others = others | self.ground
        # These decide reruns. Many tiles have one fingerprint between them.
        self.surface = self._named_tiles | others
        self.all = self.surface | self.ground
        self.inputs = _as_inputs(self.every)

    def as_read(self, fingerprints: Mapping[str, str], read: Collection[str]) -> Fingerprints:
        """Return some that decide a rerun, with those of the tiles narrowed to the ones `read`."""
        if not self._named_tiles.keys() <= fingerprints.keys():
            return dict(fingerprints)
        names = map(str, with_companions(map(Path, read)))
        kept = {
            name: each
            for name, each in fingerprints.items()
            if name not in self._named_tiles or name in self._others
        }
        return dict(sorted((kept | {n: self._tiles[n] for n in names if n in self._tiles}).items()))


class Results:
    """The files that a run replaces or removes, of which none may be an input."""

    def __init__(self, output: Path, names: Collection[str]) -> None:
        """`names` are those that the study makes, within its output."""
        self._output, self._names = output, names

    def refuse_named(self, config: Config) -> None:
        """Refuse the tables, outlines and people that the study and its scenarios name."""
        named = [*config.files_read, *table_files(config.receivers)]
        for own in (config, *config.alternatives.values()):
            named += map(user_path, own.siting.files if own.siting else ())
            named += map(user_path, own.allocation.files if own.allocation else ())
            named += population_files(own.population) if own.population else ()
        self.refuse(named, "an input", "move the file, or give the study another output")

    def refuse(self, files: Iterable[Path], what: str, cure: str = _NARROW_THE_GLOB) -> None:
        real_folder = cache(os.path.realpath)
        for path in map(str, files):
            folder, name = os.path.split(path)
            own = f"{real_folder(folder)}/{name}"
            real = os.path.realpath(path) if os.path.islink(path) else own  # noqa: PTH114
            if self._is_result(own) or self._is_result(real):
                raise InputError(
                    f"{path} is a result of this study, and would be read as {what}; {cure}"
                )

    def _is_result(self, path: str) -> bool:
        return path.startswith(self._root) and path.removeprefix(self._root).lower() in self._made

    @cached_property
    def _root(self) -> str:
        return f"{self._output.resolve()}/".replace("//", "/")

    @cached_property
    def _made(self) -> set[str]:
        """Those of earlier runs count too. Case does not, as on the disks of Macs and Windows."""
        earlier = Published(self._output).names
        return {str(name).lower() for name in (*self._names, *earlier)}


def population_files(source: PopulationSource) -> list[Path]:
    listed = polygon_files if source.field else raster_files
    return with_companions(listed(source.path, "population"))


def is_literal(path: Path | str) -> bool:
    """Say whether Snakemake can name this path: to it, {a} is a wildcard and <a> a variable."""
    return set("{}<>").isdisjoint(str(path))


def _as_inputs(paths: Collection[str]) -> list[str]:
    """Return the files, or their folders if they are many."""
    if len(paths) > _MOST_NAMED:
        paths = dict.fromkeys(os.path.dirname(name) or "." for name in paths)  # noqa: PTH120
    return list(filter(is_literal, paths))[:_MOST_NAMED]
