"""The weather over a study's paths, kept as one small file for each slice and named by its content.

So a time is known by the names of its slices, whichever of the user's files they came from.
"""

import hashlib
import json
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from groundwave._atomic import atomic_path
from groundwave.config.weather import WeatherSource
from groundwave.errors import InputError
from groundwave.readers.wording import counted, first_few
from groundwave.terrain.arrays import Floats
from groundwave.terrain.files import NETCDF_SUFFIXES
from groundwave.terrain.ground.value_maps import KINDS
from groundwave.terrain.rasters.placement import Box
from groundwave.terrain.weather.slices import Slice, filled, touches_land, with_open_water
from groundwave.terrain.weather.tables import rows_in

log = logging.getLogger(__name__)

MAX_TIMES = 100_000
MAX_SERIES_BYTES = 100e9
# At each time, before compression: the results, with a row of series.csv, and the working files.
_BYTES_FOR_CELL, _BYTES_FOR_PATH = 30, 130
_BYTES_FOR_QUANTITY = 8  # for each that noise, positioning and the like add

# The name of a slice's grid, and that of its values. One value for all has no grid, and is itself.
Names = tuple[str, str]
State = dict[str, Names]  # the weather at one time, by key


def date_of(time: int) -> str:
    return datetime.fromtimestamp(time, UTC).isoformat().removesuffix("+00:00")


class Store:
    def __init__(self, folder: Path, reuse: Callable[[str], bool] = lambda name: False) -> None:
        """`reuse` brings a file of an earlier run into the folder, and says if there was one."""
        self.folder, self._reuse = folder, reuse

    def axes(self, grid: str) -> tuple[Floats, Floats]:
        rows, *centres = np.load(self.folder / grid)
        return np.array(centres[: int(rows)]), np.array(centres[int(rows) :])

    def values(self, names: Names) -> Floats:
        """Return a slice's cells, row after row."""
        return np.load(self.folder / names[1]).ravel() if names[0] else np.array([float(names[1])])

    def read(
        self, key: str, source: WeatherSource, files: Mapping[str, str], area: Box, program: str
    ) -> dict[int, Names]:
        """Return one key's slices by time. Only the `files` with a new SHA-256 are read."""
        found: dict[tuple[bool, int], tuple[Names, str]] = {}
        for file, sha256 in files.items():
            recipe = json.dumps([key, source.model_dump(exclude={"path"}), sha256, area, program])
            try:
                own = self._of_file(
                    key, source, Path(file), area, f"{_digest(recipe.encode())}.json"
                )
            except InputError as error:
                raise InputError(f"weather.{key}: {error}") from None
            for time, grid, values, is_early in own:
                names, first = found.setdefault((not is_early, time), ((grid, values), file))
                if names != (grid, values):
                    where = f"{first} and {file} have" if first != file else f"{file} has"
                    raise InputError(
                        f"weather.{key}: {where} different values for {date_of(time)}; keep one"
                    )
        return {time: names for (_, time), (names, _) in sorted(found.items())}  # the final last

    def _of_file(
        self, key: str, source: WeatherSource, path: Path, area: Box, index: str
    ) -> list[tuple[int, str, str, bool]]:
        own = None
        with suppress(OSError, ValueError):
            own = json.loads((self.folder / index).read_bytes()) if self._reuse(index) else None
        if own is None or not all(map(self._reuse, _files_of(own))):
            slices = _slices(key, source, path, area)
            own = [(each.time, *self._kept(each), each.is_early) for each in slices]
            with atomic_path(self.folder / index, durable=False) as partial:
                partial.write_text(json.dumps(own))
        return list(own)

    def _kept(self, each: Slice) -> Names:
        if not each.latitudes.size:
            return "", repr(each.values.item())
        axes = np.concatenate([[each.latitudes.size], each.latitudes, each.longitudes])
        return self._saved(axes), self._saved(each.values.astype(np.float32))

    def _saved(self, array: Floats) -> str:
        path = self.folder / f"{_digest(array.tobytes())}.npy"
        if not path.exists():
            with atomic_path(path) as partial:
                np.save(partial, array)
        return path.name


def shared_times(by_key: Mapping[str, Mapping[int, Names]]) -> dict[int, State]:
    """Return the times that every key has, in order, and warn of those that are left out."""
    each = [set(own) for own in by_key.values()]
    times, some = sorted(set.intersection(*each)), set.union(*each)
    if not times:
        spans = (
            f"{key} has {f'{date_of(min(own))} to {date_of(max(own))}' if own else 'no value'}"
            for key, own in by_key.items()
        )
        raise InputError(f"weather has no time that all its keys share: {'; '.join(spans)}")
    if len(times) > MAX_TIMES:
        raise InputError(f"weather has {len(times):,} times; give at most {MAX_TIMES:,}")
    if left := sorted(some.difference(times)):
        lacking = [key for key, own in by_key.items() if len(own) < len(some)]
        log.warning(
            "the series leaves out %s that weather.%s lacks: %s",
            counted(len(left), "time"),
            " or ".join(lacking),
            first_few(list(map(date_of, left))),
        )
    every = sorted(some)
    steps = np.diff(every)
    if (
        steps.size
        and (gaps := np.flatnonzero(steps > 1.5 * np.sort(steps)[(steps.size - 1) // 2])).size
    ):
        after = first_few([date_of(every[at]) for at in gaps.tolist()])
        log.warning("the weather has a gap after %s, and so has the series", after)
    return {time: {key: own[time] for key, own in by_key.items()} for time in times}


def _slices(key: str, source: WeatherSource, path: Path, area: Box) -> Iterator[Slice]:
    """Yield those that have any value, in the key's unit, and with their edges filled."""
    if path.suffix.lower() in (*NETCDF_SUFFIXES, ".zip"):
        from groundwave.terrain.weather.netcdf import slices_in

        slices = slices_in(path, key, source.variable, area)
        slices = (each._replace(unit=source.unit or each.unit) for each in slices)
    else:
        slices = rows_in(path, key, source)
    kind, has_land = KINDS[key], None
    for each in slices:
        values = each.values
        if each.latitudes.size and key in ("sea_temperature", "ice_thickness") and has_land is None:
            has_land = touches_land(each.latitudes, each.longitudes)
        if has_land is not None and key == "sea_temperature":  # a model may leave 0 on its land
            values = np.where(has_land & (values == 0) & (values != 0).any(), np.nan, values)
        if has_land is not None and key == "ice_thickness":
            values = with_open_water(values, has_land)
        if each.latitudes.size:
            values = kind.without_unmarked(values)
        values = kind.in_own_unit(values, each.unit, str(path))
        values = kind.checked(values, f"{path} at {date_of(each.time)}")
        if not np.isnan(values).all():
            yield each._replace(values=filled(values))


def _files_of(slices: Sequence[tuple[int, str, str, bool]]) -> set[str]:
    return {name for _, grid, values, _ in slices if grid for name in (grid, values)}


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def size_on_disk(times: int, paths: int, cells: int, quantities: int = 0) -> int:
    """Return about how many bytes a series takes, or refuse one that is too large.

    `paths` to receivers and an area's `cells` count once for each transmitter and frequency.
    `quantities` is the number of those that the study adds to the usual ones.
    """
    more = quantities * _BYTES_FOR_QUANTITY
    size = times * (paths * (_BYTES_FOR_PATH + more) + cells * (_BYTES_FOR_CELL + more))
    if size > MAX_SERIES_BYTES:
        raise InputError(
            f"weather: a series of {counted(times, 'time')} would take {size / 1e9:,.0f} GB, and"
            f" the limit is {MAX_SERIES_BYTES / 1e9:,.0f} GB; give fewer times, fewer receivers or"
            " a wider area.spacing"
        )
    return size
