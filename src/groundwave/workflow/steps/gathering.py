"""The steps that write one transmitter's radials.nc and coverage.nc."""

import json
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from groundwave.config.solver import GridSettings, RadialSettings
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.gather import flag_counts, radial_blocks, radial_frame, sectors_of
from groundwave.coverage.grid import Gridder, default_cell_size, grid_over
from groundwave.coverage.store import Profiles, Solutions
from groundwave.products import names
from groundwave.products.netcdf import Chunk, chunks_from, compressed, open_netcdf, write_netcdf
from groundwave.products.provenance import acknowledgement, provenance, recorded, solver_of
from groundwave.terrain.geodesy import bounds
from groundwave.workflow.fingerprints import digest
from groundwave.workflow.steps import Data, InParts


def gather(
    into: Path,
    profiles: Path,
    solutions: list[Path],
    transmitter: Data,
    settings: Data,
    sha256: Data,
) -> InParts:
    site = Transmitter.model_validate(transmitter)
    frame = radial_frame(site, RadialSettings.model_validate(settings["radials"]))
    sectors, flagged = sectors_of(frame), Counter[str]()
    with ExitStack() as files:
        terrain = files.enter_context(Profiles(profiles))
        solved = [files.enter_context(Solutions(path)) for path in solutions]
        # This one also covers what is no file of the user's: downloads, and the built-in coast.
        frame.attrs["profile_fingerprint"] = digest([d.hex() for d in terrain.digests().values()])
        frame.attrs |= acknowledgement(terrain.notes().credits)

        def gathered(sector: slice) -> tuple[list[Chunk], dict[str, int]]:
            blocks = radial_blocks(site, frame, solver_of(settings), terrain, solved, sector)
            return compressed(blocks, {"azimuth": sectors[0].stop}), flag_counts(blocks)

        def counted() -> Iterator[list[Chunk]]:
            for chunks, counts in results:
                flagged.update(counts)
                yield chunks

        results = yield gathered, sectors
        record = provenance({"transmitters": [transmitter], **settings}, sha256)
        write_netcdf(frame, into / names.RADIALS, record, counted())
    points = frame.frequency.size * frame.azimuth.size * frame.distance.size
    return {"points": points, "flagged": dict(flagged)}


def grid(into: Path, radials: Path, grid: Data) -> InParts:
    with open_netcdf(radials) as source:
        site, solver, settings = recorded(source.attrs)
        extent = RadialSettings.model_validate(settings["radials"])
        cell_size = GridSettings.model_validate(grid).spacing or default_cell_size(
            extent.range, extent.spacing
        )
        cells = grid_over(*bounds(site.latitude, site.longitude, extent.range), cell_size)
        frame = cells.coordinates().assign_coords(frequency=source.frequency)
        frame.attrs = source.attrs | {
            "title": f"Ground wave of {site.name} on a grid",
            "configuration": json.dumps(settings | {"grid": grid}),
        }
        gridder = Gridder(source, cells, site, solver)
        tiles = gridder.tiles()
        sizes = {"latitude": tiles[0].rows.stop, "longitude": tiles[0].columns.stop}
        chunks = yield partial(chunks_from, gridder.blocks, sizes), tiles
        write_netcdf(frame, into / names.COVERAGE, parts=chunks)
