"""NetCDF files that are flat, compressed, CF-compliant and say how they were made."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from groundwave import __version__
from groundwave._atomic import atomic_path

FORMAT_VERSION = 1
# Higher levels gain a few per cent on these data and take twice as long.
_COMPRESSION: dict[str, Any] = {"zlib": True, "complevel": 1, "shuffle": True}

Block = tuple[Mapping[str, int], xr.Dataset]


def write_netcdf(
    dataset: xr.Dataset,
    path: str | Path,
    provenance: Mapping[str, Any] | None = None,
    blocks: Iterable[Block] = (),
) -> None:
    """Write `dataset` atomically, and then stream `blocks` into it.

    A block is a piece of some further variables, with the index at which it starts in each
    dimension (0 if not given). A variable takes its attributes and chunk shape from its first
    block. The file holds no time, so the same inputs give the same bytes.
    """
    dataset = dataset.drop_encoding().assign_attrs(
        {
            "Conventions": "CF-1.11",
            "history": f"Made by groundwave {__version__}",
            "groundwave_version": __version__,
            "format_version": np.int32(FORMAT_VERSION),
            **(provenance or {}),
        }
    )
    encoding: dict[Any, dict[str, Any]] = {name: {"_FillValue": None} for name in dataset.coords}
    for name, variable in dataset.variables.items():
        if variable.ndim and variable.dtype.kind in "fiu":
            encoding.setdefault(name, {}).update(_COMPRESSION)
    with atomic_path(path) as partial:
        try:
            dataset.to_netcdf(partial, engine="netcdf4", encoding=encoding)
            with netCDF4.Dataset(partial, "a") as file:
                for start, block in blocks:
                    _add_block(file, start, block)
        except RuntimeError as error:
            if not str(error).startswith("NetCDF:"):
                raise
            # The library hides the operating system's reason.
            raise OSError(f"cannot write {path} ({error}); is the disk full?") from error


def _add_block(file: netCDF4.Dataset, start: Mapping[str, int], block: xr.Dataset) -> None:
    for name, variable in block.variables.items():
        name, dimensions = str(name), [str(dimension) for dimension in variable.dims]
        if name not in file.variables:
            is_data = name in block.data_vars
            created = file.createVariable(
                name,
                variable.dtype,
                dimensions,
                chunksizes=variable.shape,
                fill_value=np.nan if is_data and variable.dtype.kind == "f" else False,
                **_COMPRESSION,
            )
            # Blocks are whole chunks, so a cache would only hold memory.
            created.set_var_chunk_cache(size=1)
            created.setncatts(variable.attrs)
        region = tuple(
            slice(start.get(dimension, 0), start.get(dimension, 0) + size)
            for dimension, size in zip(dimensions, variable.shape, strict=True)
        )
        file[name][region] = variable.values
