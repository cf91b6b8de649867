"""The accuracy of a fix over the area: its dataset, maps and GeoTIFFs."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from groundwave.config.transmitters import Transmitter
from groundwave.coverage.cells import Grid
from groundwave.coverage.gather import described, labelled
from groundwave.coverage.grid import GRID_MAPPING, grid_frame
from groundwave.products.gis.geotiff import write_raster
from groundwave.products.maps.positioning import PositionMaps
from groundwave.products.names import POSITION_VARIABLES
from groundwave.products.scales import TITLES


def position_results(grid: Grid, strips: Sequence[Mapping[str, np.ndarray]]) -> xr.Dataset:
    """Return the dataset that joins the `fixes` of a grid's strips, from south to north."""
    layers = xr.Dataset()
    for name in POSITION_VARIABLES:
        values = np.concatenate([each[name] for each in strips])
        values = values.astype(np.float32) if values.dtype.kind == "f" else values
        layers[name] = described(name, ("latitude", "longitude"), values)
    return grid_frame(grid).assign(labelled(layers, grid_mapping=GRID_MAPPING))


def write_positions(
    folder: Path,
    positions: xr.Dataset,
    sites: Sequence[Transmitter],
    study: Mapping[str, Any],
    style: Mapping[str, Any],
    maps: bool,
    geotiff: bool,
) -> None:
    sheets = PositionMaps(positions, sites, study) if maps else None
    for name in POSITION_VARIABLES:
        path = folder / f"area_{name}.tif"
        if geotiff:
            write_raster(path, positions[name], *TITLES[name], **positions.attrs)
        if sheets:
            sheets.draw(name, style).save(path.with_suffix(".png"))
