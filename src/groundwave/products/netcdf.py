"""NetCDF files that are flat, compressed, CF-compliant and say how they were made."""

import os
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import netCDF4
import numpy as np
import xarray as xr

from groundwave import __version__
from groundwave._atomic import atomic_path
from groundwave.coverage.gather import Block

FORMAT_VERSION = 1
_LEVEL = 1  # higher ones gain a few per cent on these data and take twice as long
_COMPRESSION: dict[str, Any] = {"zlib": True, "complevel": _LEVEL, "shuffle": True}


class Chunk(NamedTuple):
    """One block of one variable, as it lies in the file."""

    name: str
    start: tuple[int, ...]
    stored: bytes
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    attributes: dict[Any, Any]
    may_be_nan: bool


def compressed(blocks: Iterable[Block], sizes: Mapping[str, int]) -> list[Chunk]:
    """Apply HDF5's shuffle and deflate filters here, so that any process can do it.

    `sizes` are those of a whole chunk, in the dimensions where a block at the edge is shorter.
    """
    chunks = []
    for content, start in blocks:
        for name, variable in content.variables.items():
            dimensions = tuple(map(str, variable.dims))
            shape = tuple(map(sizes.get, dimensions, variable.shape))
            whole = np.zeros(shape, variable.dtype)
            whole[tuple(map(slice, variable.shape))] = variable.values
            planes = whole.reshape(-1, 1).view(np.uint8).T
            chunks.append(
                Chunk(
                    str(name),
                    tuple(start.get(dimension, 0) for dimension in dimensions),
                    zlib.compress(planes.tobytes(), _LEVEL),
                    dimensions,
                    shape,
                    whole.dtype,
                    variable.attrs,
                    name in content.data_vars and whole.dtype.kind == "f",
                )
            )
    return chunks


def chunks_from(
    blocks_of: Callable[[Any], Iterable[Block]], sizes: Mapping[str, int], part: Any
) -> list[Chunk]:
    return compressed(blocks_of(part), sizes)


def open_netcdf(path: Path, masked: bool = True) -> xr.Dataset:
    """Open a result without reading its arrays."""
    return xr.open_dataset(
        path, engine="netcdf4", decode_timedelta=False, cache=False, mask_and_scale=masked
    )


def write_netcdf(
    dataset: xr.Dataset,
    path: str | Path,
    provenance: Mapping[str, Any] | None = None,
    parts: Iterable[Sequence[Chunk]] = (),
) -> None:
    """Write `dataset` atomically, with further variables streamed in from `parts`.

    The first part has a chunk of each of them. The file holds no time, so the same inputs give the
    same bytes.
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
    remaining = iter(parts)
    first = next(remaining, ())
    with atomic_path(path) as partial:
        # On a worker, `to_netcdf` would ask dask's scheduler for a lock before each variable.
        with _explained(path), netCDF4.Dataset(partial, "w") as declared:
            dataset.dump_to_store(xr.backends.NetCDF4DataStore(declared), encoding=encoding)
            _declare(declared, first)
        if not first:
            return
        with _explained(path):
            # netCDF4 has no way to take a chunk that is already compressed.
            file = h5py.File(partial, "r+", locking=False)
        try:
            for chunk in chain(first, chain.from_iterable(remaining)):
                with _explained(path):
                    file[chunk.name].id.write_direct_chunk(chunk.start, chunk.stored)
        finally:
            with _explained(path):
                file.close()


def _declare(file: netCDF4.Dataset, chunks: Sequence[Chunk]) -> None:
    for chunk in {chunk.name: chunk for chunk in chunks}.values():
        created = file.createVariable(
            chunk.name,
            chunk.dtype,
            chunk.dimensions,
            chunksizes=chunk.shape,
            fill_value=np.nan if chunk.may_be_nan else False,
            **_COMPRESSION,
        )
        created.setncatts(chunk.attributes)


@contextmanager
def _explained(path: str | Path) -> Iterator[None]:
    """Give the operating system's reason, which the libraries hide or bury in a paragraph."""
    try:
        yield
    except (RuntimeError, OSError) as error:
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else str(error).partition(" (")[0]
        raise OSError(f"cannot write {path} ({cause}); is the disk full?") from error
