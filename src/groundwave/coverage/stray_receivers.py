"""The receivers whose paths leave the terrain, found without solving or downloading."""

from collections.abc import Sequence
from itertools import chain

from groundwave.config.terrain import TerrainSources
from groundwave.coverage.extraction import MOVE_RECEIVER, receiver_sectors
from groundwave.terrain.extract import Extraction
from groundwave.terrain.survey import missing_on_path


def stray_receivers(
    sources: TerrainSources,
    site: tuple[float, float],
    places: Sequence[tuple[str, float, float]],
    most_paths: int,
) -> dict[int, str]:
    """Return the problem of each receiver that has one, by its index.

    With more than `most_paths`, neighbours in azimuth are grouped. The farthest of a group is
    followed first, and if its path is whole it stands for the rest.
    """
    paths = list(chain(*receiver_sectors(site, places)))
    if not paths or sources.terrain.is_smooth:
        return {}
    size, problems = -(-len(paths) // most_paths), {}
    longest = max(path.length for path in paths)
    with Extraction(sources, *site, longest, download=False) as extraction:
        for first in range(0, len(paths), size):
            for path in sorted(paths[first : first + size], key=lambda path: -path.length):
                problem = missing_on_path(extraction, path.azimuth, path.length, MOVE_RECEIVER)
                if problem is None:
                    break
                problems[path.number] = problem
    return dict(sorted(problems.items()))
