"""The steps that read the terrain for one transmitter."""

import logging
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from groundwave.config.terrain import TerrainSources
from groundwave.coverage import extraction
from groundwave.terrain.extract import Extraction
from groundwave.workflow.steps import Data, InParts

log = logging.getLogger(__name__)


def extract(
    into: Path, site: tuple[float, float], radial_count: int, range_: float, sources: Data
) -> InParts:
    terrain = TerrainSources.model_validate(sources)
    with Extraction(terrain, *site, range_) as reader:
        sectors = yield (
            partial(extraction.extract_sector, reader),
            extraction.radial_sectors(reader, radial_count),
        )
        for warning in extraction.store_sectors(into / "profiles.zip", sectors, terrain):
            log.warning("%s", warning)


def extract_receivers(
    into: Path,
    site: tuple[float, float],
    receivers: Sequence[tuple[str, float, float]],
    sources: Data,
) -> InParts:
    """Store a profile for each name, latitude and longitude that has a path."""
    terrain, paths = (
        TerrainSources.model_validate(sources),
        extraction.receiver_sectors(site, receivers),
    )
    longest = max((path.length for sector in paths for path in sector), default=1.0)
    with Extraction(terrain, *site, longest) as reader:
        sectors = yield partial(extraction.extract_paths, reader), paths
        for warning in extraction.store_sectors(into / "profiles.zip", sectors, terrain):
            log.warning("on the paths to receivers, %s", warning)
