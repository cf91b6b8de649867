"""The protection margin on a wanted station's grid, from the solved fans of its interferers."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import xarray as xr

from groundwave.config.interference import Protection
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.area import FanField
from groundwave.coverage.cells import Grid
from groundwave.coverage.fans import disc_fan
from groundwave.coverage.fields import Values
from groundwave.coverage.gather import described, labelled
from groundwave.coverage.grid import GRID_MAPPING, grid_frame
from groundwave.paths.store import SolvedPaths
from groundwave.service.night import Night
from groundwave.service.protection import NOBODY, RIVAL_SIDES, PowerSum, protection_ratio
from groundwave.solver.arrays import Reals
from groundwave.solver.settings import Settings

# A rival's field_strength on the wanted station's grid, with any bounds of it, by its frequency.
RivalFields = Mapping[float, Values]

FIELDS = tuple(f"field_strength{side}" for side in RIVAL_SIDES)


def rival_fields(
    wanted: xr.Dataset, rival: Transmitter, settings: Settings, paths: SolvedPaths
) -> RivalFields:
    """Return a rival's field at each frequency that was solved, on the cells of a coverage.nc."""
    centre = wanted.attrs["transmitter_latitude"], wanted.attrs["transmitter_longitude"]
    fan = disc_fan(rival.place, centre, wanted.attrs["range"])
    cells = Grid(wanted.latitude.values, wanted.longitude.values)
    field = FanField(fan, cells, rival, settings, paths)
    names = () if paths.profiles.notes.has_bounds else ["field_strength"]
    signals = (field.at(cells, each, names) for each in paths.solutions)
    return {
        each.frequency: {n: each.values[n].astype(np.float32) for n in FIELDS if n in each.values}
        for each in signals
    }


def interference_results(
    wanted: xr.Dataset,
    rivals: Sequence[Transmitter],
    fields: Iterable[RivalFields],
    tables: Sequence[Protection],
    times: Sequence[frozenset[int]],
    night: Night | None = None,
) -> xr.Dataset:
    """Return interference.nc. Each of `times` lists the rivals that are on the air together.

    The sites of the `night` start with the same rivals.
    """
    frequencies, shape = wanted.frequency.values.tolist(), wanted.field_strength.shape
    periods: dict[str, tuple[Sequence[frozenset[int]], Reals | float]] = {
        "protection_margin": (times, 0.0)
    }
    if night:
        cells = Grid(wanted.latitude.values, wanted.longitude.values)
        sky = np.stack([night.power(cells, each) for each in frequencies], axis=1)
        periods["protection_margin_night"] = night.times, sky
    sides = [each for each in RIVAL_SIDES if f"field_strength{each}" in wanted]
    sums = {(name, side): PowerSum(periods[name][0], shape) for side in sides for name in periods}
    for index, own in enumerate(fields):
        for frequency, levels in own.items():
            ratios = [protection_ratio(tables[index], frequency - each) for each in frequencies]
            needed = np.array(ratios, float)[:, np.newaxis, np.newaxis]
            for (_, side), total in sums.items():
                total.add(index, levels[f"field_strength{RIVAL_SIDES[side]}"] + needed)
    found = {
        name + side: total.margin(wanted[f"field_strength{side}"].values, periods[name][1])
        for (name, side), total in sums.items()
    }
    margins = {name: margin for name, (margin, _) in found.items()}
    return _dataset(wanted, margins, found["protection_margin"][1], rivals)


def _dataset(
    wanted: xr.Dataset,
    margins: Mapping[str, np.ndarray],
    worst: np.ndarray,
    rivals: Sequence[Transmitter],
) -> xr.Dataset:
    axes = wanted.quality.dims
    which = {"long_name": "index along the interferer dimension of the worst", "units": "1"}
    grids = {
        **{name: described(name, axes, own.astype(np.float32)) for name, own in margins.items()},
        "worst_interferer": xr.Variable(
            axes, worst.astype(np.int16), which | {"_FillValue": np.int16(NOBODY)}
        ),
        "quality": described("quality", axes, wanted.quality.values),
    }
    variables = labelled(xr.Dataset(grids), grid_mapping=GRID_MAPPING)
    for key in ("name", "folder"):
        texts = np.array([getattr(each, key) for each in rivals] or [""], object)
        variables[f"interferer_{key}"] = (
            "interferer",
            texts,
            {"long_name": f"{key} of the interferer"},
        )
    frame = grid_frame(Grid(wanted.latitude.values, wanted.longitude.values))
    return (
        frame.assign_coords(frequency=wanted.frequency).assign(variables).assign_attrs(wanted.attrs)
    )
