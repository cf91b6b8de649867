"""The steps that write one transmitter's radials.nc and coverage.nc."""

import logging
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from groundwave.config.solver import OwnRadials
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.fields import RadialField
from groundwave.coverage.gather import flag_counts, radial_blocks, radial_frame, sectors_of
from groundwave.coverage.grid import grid_frame, gridder, tiles_of
from groundwave.coverage.sampling import on_rings, rings_among, too_sparse
from groundwave.coverage.store import Profiles, Solutions
from groundwave.products import names
from groundwave.products.netcdf import Chunk, chunks_from, compressed, open_netcdf, write_netcdf
from groundwave.products.provenance import (
    acknowledgement,
    provenance,
    record_of,
    recorded,
    solver_of,
)
from groundwave.workflow.fingerprints import digest
from groundwave.workflow.steps import Data, InParts
from groundwave.workflow.steps.noise import grid_of, served, water_on_grids

log = logging.getLogger(__name__)


def gather(
    into: Path,
    profiles: Path,
    solutions: list[Path],
    transmitter: Data,
    settings: Data,
    sha256: Mapping[str, str],
) -> InParts:
    site = Transmitter.model_validate(transmitter)
    frame = radial_frame(site, OwnRadials.model_validate(settings["radials"]))
    sectors, flagged, samples = sectors_of(frame), Counter[str](), list[Any]()
    rings = rings_among(frame.distance.size)
    with ExitStack() as files:
        terrain = files.enter_context(Profiles(profiles))
        solved = [files.enter_context(Solutions(path)) for path in solutions]
        # This one also covers what is no file of the user's: downloads, and the built-in coast.
        frame.attrs["profile_fingerprint"] = digest([d.hex() for d in terrain.digests().values()])
        frame.attrs |= acknowledgement(terrain.notes().credits)

        def gathered(sector: slice) -> tuple[list[Chunk], dict[str, int], Any]:
            blocks = radial_blocks(site, frame, solver_of(settings), terrain, solved, sector)
            sample = on_rings([block.content for block in blocks[1:]], rings)
            return compressed(blocks, {"azimuth": sectors[0].stop}), flag_counts(blocks), sample

        def counted() -> Iterator[list[Chunk]]:
            for chunks, counts, sample in results:
                samples.append(sample)
                flagged.update(counts)
                yield chunks

        results = yield gathered, sectors
        record = provenance({"transmitters": [transmitter], **settings}, sha256)
        write_netcdf(frame, into / names.RADIALS, record, counted())
    axes = frame.frequency.values, frame.distance.values[rings]
    for warning in too_sparse(*axes, *np.concatenate(samples, axis=2)):
        log.warning("%s", warning)
    points = frame.frequency.size * frame.azimuth.size * frame.distance.size
    return {"points": points, "flagged": dict(flagged)}


def grid(
    into: Path,
    radials: Path,
    noise: list[Path],
    grid: Data,
    service: Data,
    sources: Data,
    frame: Data | None = None,
) -> InParts:
    """Write coverage.nc. A scenario may be given the `frame` of its base, as a place."""
    with open_netcdf(radials) as source:
        site, solver, settings = recorded(source.attrs)
        cells = own = grid_of({"site": site.place, "radials": settings["radials"], "grid": grid})
        if frame and not (cells := grid_of(frame)).holds(own):
            log.warning(
                "its range reaches past the base study's grid, which cuts its maps and what counts"
                " as served, though not its contours; give the base a longer range"
            )
        axes = grid_frame(cells).assign_coords(frequency=source.frequency)
        axes.attrs = source.attrs | {
            "title": f"Ground wave of {site.name} on a grid",
            "configuration": record_of(settings | {"grid": grid} | dict(service)),
        }
        tiles, sizes = tiles_of(cells, source.frequency.size)
        field = RadialField(source, site, solver, water_on_grids(sources))
        with served(field, noise, service) as signal_at:
            blocks = gridder(cells, site.frequencies, signal_at)
            chunks = yield partial(chunks_from, blocks, sizes), tiles
            write_netcdf(axes, into / names.COVERAGE, parts=chunks)
