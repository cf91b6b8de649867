"""The maps and GeoTIFFs of interference.nc."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from groundwave.products import names
from groundwave.products.gis.export import export_geotiffs
from groundwave.products.maps.coverage import CoverageMaps
from groundwave.products.provenance import recorded

_VARIABLE = "protection_margin"


def write_margins(
    folder: Path,
    result: xr.Dataset,
    sources: Mapping[str, Any],
    style: Mapping[str, Any],
    maps: bool,
    geotiff: bool,
) -> None:
    site = recorded(result.attrs)[0]
    sheets = CoverageMaps.of(result, sources) if maps else None
    for layer, frequency in enumerate(site.frequencies):
        export_geotiffs(folder, site, result, [_VARIABLE] * geotiff, layer)
        if sheets:
            figure = sheets.draw_variable(result.isel(frequency=layer), _VARIABLE, (), style)
            figure.save(folder / names.layer_file(_VARIABLE, frequency, ".png"))
