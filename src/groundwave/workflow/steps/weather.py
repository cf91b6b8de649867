"""The steps that read the weather, and solve one transmitter's paths under it."""

import json
import logging
import time
from collections.abc import Collection, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from groundwave._atomic import atomic_path, link_into_place
from groundwave.config.area import AreaSettings
from groundwave.config.ground import GroundSettings
from groundwave.config.solver import SolverSettings
from groundwave.config.weather import WeatherSettings
from groundwave.coverage.batches import prepare
from groundwave.coverage.cells import Site
from groundwave.coverage.fans import area_paths, box_over_paths
from groundwave.coverage.packing import stops_of
from groundwave.coverage.series import INDEX, Index, in_blocks
from groundwave.coverage.store import Profiles
from groundwave.coverage.weathered import ROWS, Map, WeatheredPath
from groundwave.solver.arrays import Reals
from groundwave.solver.quality import Quality
from groundwave.terrain.extract import area_around
from groundwave.terrain.geodesy import Geodesic, polar
from groundwave.terrain.ground.reader import GroundReader
from groundwave.terrain.runs import Track
from groundwave.terrain.weather.store import State, Store, shared_times, size_on_disk
from groundwave.workflow.fingerprints import digest
from groundwave.workflow.steps import Data, InParts

log = logging.getLogger(__name__)

_PATHS_IN_SECTOR = 24
_LITTLE_UNKNOWN = 0.05  # of a path

Places = Sequence[tuple[str, float, float]]


def read_weather(
    into: Path,
    kept: Path,
    weather: Data,
    files: Mapping[str, Sequence[str]],
    sha256: Mapping[str, str],
    sites: Sequence[Site],
    receivers: Places,
    area: Data | None,
    signals: int,
    program: str,
) -> Data:
    """Write weather.json, with each time's slices, and those in the folder slices."""
    ends = [(latitude, longitude) for _, latitude, longitude in receivers]
    region = AreaSettings.model_validate(area) if area else None
    box = box_over_paths(sites, ends, region)
    store = Store(kept)
    by_key = {
        key: store.read(key, source, {name: sha256[name] for name in files[key]}, box, program)
        for key, source in WeatherSettings.model_validate(weather).sources.items()
    }
    times = shared_times(by_key)
    size_on_disk(len(times), signals * len(ends), signals * round(region.cells if region else 0))
    (into / "weather.json").write_text(json.dumps(times))
    keep_only(kept, store.used, into / "slices")
    return {"times": len(times)}


def keep_only(kept: Path, names: Collection[str], linked: Path) -> None:
    """Remove the other kept files, and give these a second name among a job's own."""
    linked.mkdir()
    for path in list(kept.glob("*")):
        if path.name not in names:
            path.unlink()
            continue
        try:
            (linked / path.name).hardlink_to(path)  # there may be thousands
        except OSError:
            link_into_place(path, linked / path.name)


def solve_series(
    into: Path,
    kept: Path,
    profiles: Path,
    weather: Path,
    site: Site,
    frequencies: Sequence[float],
    solver: Data,
    wind: float,
    ground: Data,
    program: str,
    receivers: Places = (),
    heights: Sequence[float] = (),
    area: Data | None = None,
) -> InParts:
    """Solve the paths to the receivers, or else over an area, at the times that are new."""
    settings = SolverSettings.model_validate(solver).settings(wind)
    if area:
        azimuths = area_paths(site, AreaSettings.model_validate(area)).azimuths
    else:
        azimuths = polar(*site, *np.array([each[1:] for each in receivers]).T)[0]
    store, times = Store(weather.with_name("slices")), json.loads(weather.read_bytes())
    grounds = GroundSettings.model_validate(ground)
    sea = GroundSettings.model_validate({"sea": ground["sea"]})
    with (
        Profiles(profiles) as stored,
        closing(GroundReader(sea, area_around(*site, 1e7))) as reader,
    ):
        digests = stored.digests()
        paths = list(digests)
        sectors = [
            paths[at : at + _PATHS_IN_SECTOR] for at in range(0, len(paths), _PATHS_IN_SECTOR)
        ]
        solved_from = [each.hex() for each in digests.values()], site, azimuths.tolist(), heights
        recipe = digest([solved_from, frequencies, solver, wind, ground["sea"], program])
        keys = {moment: digest([recipe, state]) for moment, state in times.items()}
        states: dict[str, State] = {keys[moment]: state for moment, state in times.items()}

        old = Index.read(kept / INDEX)
        whole = {b for b, _ in old.rows.values() if all((kept / n).is_file() for n in old.files(b))}
        rows = {key: row for key, row in old.rows.items() if key in states and row[0] in whole}
        index, new = (
            Index(len(sectors), paths, rows, keys),
            {k: v for k, v in states.items() if k not in rows},
        )
        cells = sum(store.values(names).size for names in next(iter(states.values())).values())
        blocks = {digest(each): each for each in in_blocks(new, cells)}

        @lru_cache(maxsize=1)
        def maps_of(block: str) -> dict[str, Map]:
            own = [states[key] for key in blocks[block]]
            return {key: Map.of(store, own, key) for key in own[0]}

        def solve(part: tuple[str, int]) -> dict[str, Any]:
            file = kept / index.files(part[0])[part[1]]
            notes: dict[str, Any] = {"solved": 0, "seconds": 0.0, "unknown": {}}
            if file.exists():  # from a run that was cut off
                return notes
            prepare()
            started, found, maps = time.thread_time(), [], maps_of(part[0])
            for path in sectors[part[1]]:
                profile, filled = stored.radial(path)
                x, stops = profile.distance, stops_of(stored.packed(path))
                stops = stops if stops.size else x[-1:]
                track = Track.of(*Geodesic.past(*site, azimuths[path], x[-1]).at(x), x)
                under = WeatheredPath(profile, track, maps, grounds, reader.sea_water)
                own = replace(settings, rx_height=heights[path]) if heights else settings
                values, counts = zip(
                    *(under.solve(f, own, stops) for f in frequencies), strict=True
                )
                found.append(_flagged(np.stack(values, 1), stops >= x[filled].min(initial=np.inf)))
                notes["solved"] += sum(counts)
                for key, share in under.unknown_shares().items():
                    notes["unknown"][key] = max(share, notes["unknown"].get(key, 0.0))
            with atomic_path(file) as partial:
                np.save(partial, np.concatenate(found, axis=-1).astype(np.float32))
            return notes | {"seconds": time.thread_time() - started}

        done = list((yield solve, [(b, sector) for b in blocks for sector in range(len(sectors))]))
    rows |= {key: (block, row) for block, own in blocks.items() for row, key in enumerate(own)}
    index.write(kept / INDEX)
    index.write(into / INDEX)
    keep_only(
        kept,
        {INDEX, *(n for b in {b for b, _ in rows.values()} for n in index.files(b))},
        into / "blocks",
    )
    _warn_of_gaps([each["unknown"] for each in done])
    return {
        "times_solved": len(new),
        "times_kept": len(states) - len(new),
        "radials_solved" if area else "paths_solved": sum(each["solved"] for each in done),
        "solver_seconds": round(sum(each["seconds"] for each in done), 4),
    }


def _flagged(values: Reals, is_behind_fill: Any) -> Reals:
    flags = values[:, :, ROWS.index("quality")]
    flags[:] = flags.astype(np.uint8) | is_behind_fill * np.uint8(Quality.FILLED_TERRAIN)
    return values


def _warn_of_gaps(shares: Sequence[Mapping[str, float]]) -> None:
    for key in dict.fromkeys(key for each in shares for key in each):
        if (most := max(each.get(key, 0.0) for each in shares)) > _LITTLE_UNKNOWN:
            instead = "the mean of the rest" if "refractivity" in key else "the configured value"
            log.warning(
                "weather.%s has no value for up to %.0f%% of a path; %s is used there",
                key,
                100 * most,
                instead,
            )
