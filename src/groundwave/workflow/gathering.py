"""The rules that write one transmitter's radials.nc and coverage.nc."""

import json
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from groundwave.config.study import Config
from groundwave.coverage.axes import radial_azimuths, stored_distances
from groundwave.coverage.gather import Block, described, flag_counts, radial_blocks, sectors_of
from groundwave.coverage.grid import Gridder, default_cell_size, grid_over
from groundwave.coverage.store import Profiles, Solutions
from groundwave.products.netcdf import Chunk, chunks_from, compressed, open_netcdf, write_netcdf
from groundwave.products.provenance import acknowledgement
from groundwave.terrain.geodesy import bounds
from groundwave.workflow.fingerprints import digest
from groundwave.workflow.spread import ALONE, Spread


def gather(
    config: Config,
    profiles: Path,
    solutions: list[Path],
    radials: Path,
    provenance: dict[str, str],
    spread: Spread = ALONE,
) -> dict[str, Any]:
    (transmitter,) = config.transmitters
    axes = {
        "frequency": list(transmitter.frequencies),
        "azimuth": radial_azimuths(config.radials.count),
        "distance": stored_distances(config.radials.range, config.radials.spacing),
    }
    frame = xr.Dataset(
        coords={name: described(name, [name], values) for name, values in axes.items()},
        attrs={
            "title": f"Ground wave of {transmitter.name} along radials",
            "transmitter_name": transmitter.name,
            "transmitter_latitude": transmitter.latitude,
            "transmitter_longitude": transmitter.longitude,
            "range": config.radials.range,
        },
    )
    flagged: Counter[str] = Counter()
    with ExitStack() as files:
        terrain = files.enter_context(Profiles(profiles))
        solved = [files.enter_context(Solutions(path, frame.distance.size)) for path in solutions]
        # This one also covers what is no file of the user's: downloads, and the built-in coast.
        frame.attrs["profile_fingerprint"] = digest([d.hex() for d in terrain.digests().values()])
        frame.attrs |= acknowledgement(terrain.notes().credits)
        settings, sectors = config.solver.settings(), sectors_of(frame)
        blocks = partial(radial_blocks, transmitter, frame, settings, terrain, solved)
        work = partial(_gathered, blocks, {"azimuth": sectors[0].stop})

        def parts() -> Iterator[list[Chunk]]:
            for chunks, counts in spread.in_order(work, sectors):
                flagged.update(counts)
                yield chunks

        write_netcdf(frame, radials, provenance, parts())
    points = frame.frequency.size * frame.azimuth.size * frame.distance.size
    return {"points": points, "flagged": dict(flagged)}


def _gathered(
    blocks_of: Callable[[slice], list[Block]], sizes: dict[str, int], sector: slice
) -> tuple[list[Chunk], dict[str, int]]:
    blocks = blocks_of(sector)
    return compressed(blocks, sizes), flag_counts(blocks)


def grid(config: Config, radials: Path, coverage: Path, spread: Spread = ALONE) -> None:
    (transmitter,) = config.transmitters
    range_ = config.radials.range
    cell_size = config.grid.spacing or default_cell_size(range_, config.radials.spacing)
    cells = grid_over(*bounds(transmitter.latitude, transmitter.longitude, range_), cell_size)
    with open_netcdf(radials) as source:
        recorded = json.loads(source.configuration) | {"grid": config.grid.model_dump(mode="json")}
        frame = cells.coordinates().assign_coords(frequency=source.frequency)
        frame.attrs = source.attrs | {
            "title": f"Ground wave of {transmitter.name} on a grid",
            "configuration": json.dumps(recorded),
        }
        gridder = Gridder(source, cells, transmitter, config.solver.settings())
        tiles = gridder.tiles()
        sizes = {"latitude": tiles[0].rows.stop, "longitude": tiles[0].columns.stop}
        work = partial(chunks_from, gridder.blocks, sizes)
        write_netcdf(frame, coverage, parts=spread.in_order(work, tiles))
