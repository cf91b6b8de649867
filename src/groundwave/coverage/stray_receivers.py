"""The receivers whose paths leave the terrain, found without solving or downloading."""

from groundwave.config.terrain import TerrainSources
from groundwave.paths.pathset import PathSet
from groundwave.terrain.extract import Extraction
from groundwave.terrain.survey import missing_on_path


def stray_receivers(sources: TerrainSources, paths: PathSet, most_paths: int) -> dict[int, str]:
    """Return the problem of each receiver that has one, by its number.

    With more than `most_paths`, neighbours in azimuth are grouped. The farthest of a group is
    followed first, and if its path is whole it stands for the rest.
    """
    usable, azimuths, lengths = paths.usable(), paths.azimuths.tolist(), paths.lengths.tolist()
    if not usable.size or sources.terrain.is_smooth:
        return {}
    size, problems = -(-usable.size // most_paths), {}
    longest = float(paths.lengths[usable].max())
    with Extraction(sources, *paths.origins[0].place, longest, download=False) as extraction:
        for first in range(0, usable.size, size):
            for path in sorted(usable[first : first + size].tolist(), key=lambda n: -lengths[n]):
                problem = missing_on_path(extraction, azimuths[path], lengths[path], paths.cure)
                if problem is None:
                    break
                problems[path] = problem
    return dict(sorted(problems.items()))
