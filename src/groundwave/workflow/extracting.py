"""The rules that read the terrain for one transmitter. Each returns its warnings."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from groundwave._atomic import atomic_path
from groundwave.config.study import Config
from groundwave.coverage.extraction import (
    Sector,
    extract_paths,
    extract_sector,
    radial_sectors,
    receiver_sectors,
)
from groundwave.coverage.store import Notes, PackedRadial, write_profiles
from groundwave.terrain.credits import credits
from groundwave.terrain.extract import Extraction
from groundwave.terrain.tally import Tally, warnings
from groundwave.workflow.spread import ALONE, Spread


def extract(
    config: Config, profiles: Path, advance: Callable[[int], None], spread: Spread = ALONE
) -> list[str]:
    (site,) = config.transmitters
    sources = config.terrain_sources()
    with Extraction(sources, site.latitude, site.longitude, config.radials.range) as extraction:
        sectors = radial_sectors(extraction, config.radials.count)
        found = spread.in_stretches(partial(extract_sector, extraction), sectors)
        return _store(config, found, profiles, advance)


def extract_receivers(
    config: Config,
    places: Sequence[tuple[str, float, float]],
    profiles: Path,
    spread: Spread = ALONE,
) -> list[str]:
    """`places` are names, latitudes and longitudes. One that has no path gets no profile."""
    (transmitter,) = config.transmitters
    site = transmitter.latitude, transmitter.longitude
    sectors = receiver_sectors(site, places)
    if not sectors:
        return _store(config, iter(()), profiles)
    longest = max(path.length for sector in sectors for path in sector)
    with Extraction(config.terrain_sources(), *site, longest) as extraction:
        found = spread.in_stretches(partial(extract_paths, extraction), sectors)
        return [f"on the paths to receivers, {each}" for each in _store(config, found, profiles)]


def _store(
    config: Config,
    sectors: Iterator[tuple[int, Sector]],
    profiles: Path,
    advance: Callable[[int], None] = lambda _: None,
) -> list[str]:
    """Write numbered sectors as they come, and return the warnings of them all together."""
    tallies: dict[int, Tally] = {}
    problems: dict[int, str] = {}
    sources = config.terrain_sources()

    def radials() -> Iterator[tuple[int, PackedRadial]]:
        for number, sector in sectors:
            tallies[number] = sector.tally
            problems.update(sector.problems)
            yield from sector.radials.items()
            advance(len(sector.radials))

    def notes() -> Notes:
        return Notes(credits(sources, any(each.stand_ins for each in tallies.values())), problems)

    with atomic_path(profiles) as partial_file:
        write_profiles(partial_file, radials(), notes)
    total = sum((tallies[number] for number in sorted(tallies)), Tally())
    return warnings(total, sources)
