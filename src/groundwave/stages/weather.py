"""The steps that read the weather, and solve one transmitter's paths under it."""

import json
import logging
import time
from collections.abc import Collection, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from groundwave._atomic import atomic_path
from groundwave._digests import digest
from groundwave.config.area import AreaSettings
from groundwave.config.ground import GroundSettings
from groundwave.config.weather import WeatherSettings
from groundwave.coverage.fans import box_over_paths
from groundwave.coverage.series import Index, by_season, in_blocks
from groundwave.coverage.weathered import ROWS, Map, WeatheredPath
from groundwave.paths.extraction import origin_of
from groundwave.paths.packing import stops_of
from groundwave.paths.pathset import Site
from groundwave.paths.solving import prepare
from groundwave.paths.store import Profiles
from groundwave.physics.noise import SEASONS
from groundwave.products import names
from groundwave.readers.wording import listed
from groundwave.solver.arrays import Mask, Reals
from groundwave.solver.quality import Quality
from groundwave.solver.settings import Settings
from groundwave.stages.workspace import InParts, Notes, Workspace
from groundwave.terrain.extract import area_around
from groundwave.terrain.geodesy import Geodesic
from groundwave.terrain.ground.reader import GroundReader
from groundwave.terrain.runs import Track
from groundwave.terrain.weather.store import State, Store, shared_times, size_on_disk

log = logging.getLogger(__name__)

_PATHS_IN_SECTOR = 24
_LITTLE_UNKNOWN = 0.05  # of a path


def read_weather(
    work: Workspace,
    weather: WeatherSettings,
    files: Mapping[str, Mapping[str, str]],
    sites: Sequence[Site],
    receivers: Sequence[Site],
    area: AreaSettings | None,
    signals: int,
    quantities: int,
    wants_a_year: bool,
) -> Notes:
    """Store the weather over the paths. `files` has each key's fingerprints, by path.

    Only new files are read. A series of so many `signals` and further `quantities` must fit a disk.
    """
    box, store = box_over_paths(sites, receivers, area), Store(work.folder, work.reuse)
    by_key = {
        key: store.read(key, source, files[key], box, work.program)
        for key, source in weather.sources.items()
    }
    times, cells = shared_times(by_key), round(area.cells) if area else 0
    size_on_disk(len(times), signals * len(receivers), signals * cells, quantities)
    (work.folder / names.WEATHER).write_text(json.dumps(times))
    seasons = zip(SEASONS, by_season(list(map(int, times))), strict=True)
    if wants_a_year and (missing := [name for name, own in seasons if not own]):
        log.warning(
            "the weather has no times in %s, so the figures for a whole year leave out the changes"
            " then; give a year of weather",
            listed(missing),
        )
    return {"times": len(times)}


class _Sector(NamedTuple):
    """What solving some paths at one block of times has found."""

    block: str
    solved: int  # paths, each at one time and one frequency
    seconds: float
    unknown: dict[str, Reals]  # by key: at each time, the greatest share of a path with no value


def solve_series(
    work: Workspace,
    profiles: Path,
    weather: Path,
    frequencies: Sequence[float],
    solver: Settings,
    ground: GroundSettings,
    heights: Sequence[float] | None = None,
) -> InParts:
    """Solve a set of paths at the times that are new. Receivers have their own `heights` in m."""
    stored, store = Profiles(profiles), Store(weather.parent)
    site, paths = origin_of(stored, 0), list(stored.digests)
    sectors = [paths[at : at + _PATHS_IN_SECTOR] for at in range(0, len(paths), _PATHS_IN_SECTOR)]
    rays = [(each.digest, each.azimuth) for each in stored.entries.values()]
    water = [each.model_dump(mode="json") for each in (ground.sea, ground.lake)]
    recipe = digest([site, rays, heights, frequencies, solver, water, work.program])
    times: dict[str, State] = json.loads(weather.read_bytes())
    keys = {moment: digest([recipe, state]) for moment, state in times.items()}
    states = {keys[moment]: state for moment, state in times.items()}
    index = _with_earlier_times(work, Index(len(sectors), paths, {}, keys, {}), states)
    new = {key: state for key, state in states.items() if key not in index.rows}
    cells = sum(store.values(each).size for each in next(iter(states.values())).values())
    blocks = {digest(each): each for each in in_blocks(new, cells)}

    @lru_cache(maxsize=1)
    def maps_of(block: str) -> dict[str, Map]:
        own = [states[key] for key in blocks[block]]
        return {key: Map.of(store, own, key) for key in own[0]}

    def solve(part: tuple[str, int]) -> _Sector:
        block, sector = part
        name, started = index.files(block)[sector], time.thread_time()
        is_solved = work.reuse(name)  # by a run that was cut off
        arrays, solved, unknown = [], 0, dict[str, Reals]()
        for path in sectors[sector]:
            profile, filled = stored.with_filled(path)
            distance, stops = profile.distance, stops_of(stored.packed(path).content)
            stops = stops if stops.size else distance[-1:]
            geodesic = Geodesic.past(*site, stored.entries[path].azimuth, distance[-1])
            track = Track.of(*geodesic.at(distance), distance)
            weathered = WeatheredPath(profile, track, maps_of(block), ground, reader.sea_water)
            for key, shares in weathered.unknown_shares().items():
                unknown[key] = np.maximum(shares, unknown.get(key, 0.0))
            if not is_solved:
                own = replace(solver, rx_height=heights[path]) if heights else solver
                values, counts = zip(
                    *(weathered.solve(f, own, stops) for f in frequencies), strict=True
                )
                is_behind_fill = stops >= distance[filled].min(initial=np.inf)
                arrays.append(_flagged(np.stack(values, 1), is_behind_fill))
                solved += sum(counts)
        if not is_solved:
            with atomic_path(work.folder / name) as partial:
                np.save(partial, np.concatenate(arrays, axis=-1).astype(np.float32))
        return _Sector(block, solved, time.thread_time() - started, unknown)

    if blocks:
        prepare()
    sea = GroundSettings(sea=ground.sea)
    with closing(GroundReader(sea, area_around(*site, 1e7))) as reader:
        parts = [(block, sector) for block in blocks for sector in range(len(sectors))]
        done: list[_Sector] = list((yield solve, parts))
    for block, own in blocks.items():
        index.rows.update({key: (block, row) for row, key in enumerate(own)})
    for each in done:
        _note_unknown(index, blocks[each.block], each.unknown)
    index.write(work.folder / names.SERIES_INDEX)
    _warn_of_gaps(index.unknown.values())
    return {
        "times_solved": len(new),
        "times_kept": len(states) - len(new),
        "paths_solved" if heights else "radials_solved": sum(each.solved for each in done),
        "solver_seconds": round(sum(each.seconds for each in done), 4),
    }


def _with_earlier_times(work: Workspace, index: Index, wanted: Collection[str]) -> Index:
    """Enter in an index those of the wanted times that earlier work has solved."""
    for old in (Index.read(folder / names.SERIES_INDEX) for folder in work.earlier):
        rows = {
            key: row for key, row in old.rows.items() if key in wanted and key not in index.rows
        }
        blocks = {block for block, _ in rows.values()}
        whole = {block for block in blocks if all(map(work.reuse, old.files(block)))}
        kept = [key for key, (block, _) in rows.items() if block in whole]
        index.rows.update({key: rows[key] for key in kept})
        index.unknown.update({key: old.unknown[key] for key in kept if key in old.unknown})
    return index


def _flagged(values: Reals, is_behind_fill: Mask) -> Reals:
    flags = values[:, :, ROWS.index("quality")]
    flags[:] = flags.astype(np.uint8) | is_behind_fill * np.uint8(Quality.FILLED_TERRAIN)
    return values


def _note_unknown(index: Index, times: Sequence[str], unknown: Mapping[str, Reals]) -> None:
    for key, shares in unknown.items():
        for row in np.flatnonzero(shares > _LITTLE_UNKNOWN).tolist():
            own = index.unknown.setdefault(times[row], {})
            own[key] = max(float(shares[row]), own.get(key, 0.0))


def _warn_of_gaps(times: Collection[Mapping[str, float]]) -> None:
    for key in sorted({key for each in times for key in each}):
        log.warning(
            "weather.%s has no value for up to %.0f%% of a path; %s is used there",
            key,
            100 * max(each.get(key, 0.0) for each in times),
            "the mean of the rest" if "refractivity" in key else "the configured value",
        )
