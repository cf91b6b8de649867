"""The extract, gather and grid rules. Each is given the configuration of one transmitter.

Imports are inside the functions, since each of them needs libraries that the others do not.
"""

import json
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from groundwave._atomic import atomic_path
from groundwave.coverage.axes import radial_azimuths, stored_distances
from groundwave.coverage.store import Profiles, Solutions, write_profiles
from groundwave.inputs.config import Config
from groundwave.workflow.fingerprints import digest


def extract(config: Config, profiles: Path, advance: Callable[[int], None]) -> None:
    from groundwave.terrain.extract import extract_radials

    (site,) = config.transmitters
    azimuths = radial_azimuths(config.radials.count)

    def radials() -> Iterator[Any]:
        for radial in extract_radials(
            config.terrain_sources(), site.latitude, site.longitude, azimuths, config.radials.range
        ):
            yield radial.profile, radial.filled
            advance(1)

    with atomic_path(profiles) as partial:
        write_profiles(partial, radials())


def gather(
    config: Config,
    profiles: Path,
    solutions: list[Path],
    radials: Path,
    provenance: dict[str, str],
) -> dict[str, Any]:
    import xarray as xr

    from groundwave.coverage.gather import described, radial_blocks
    from groundwave.products.netcdf import write_netcdf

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
        frame.attrs["profile_fingerprint"] = digest([each.hex() for each in terrain.digests()])
        settings = config.solver.settings()
        blocks = radial_blocks(transmitter, frame, settings, terrain, solved, flagged)
        write_netcdf(frame, radials, provenance, blocks)
    points = frame.frequency.size * frame.azimuth.size * frame.distance.size
    return {"points": points, "flagged": dict(flagged)}


def grid(config: Config, radials: Path, coverage: Path) -> None:
    import xarray as xr

    from groundwave.coverage.grid import default_cell_size, grid_blocks, grid_over
    from groundwave.products.netcdf import write_netcdf
    from groundwave.terrain.geodesy import bounds

    (transmitter,) = config.transmitters
    range_ = config.radials.range
    cell_size = config.grid.spacing or default_cell_size(range_, config.radials.spacing)
    cells = grid_over(*bounds(transmitter.latitude, transmitter.longitude, range_), cell_size)
    with xr.open_dataset(radials, engine="netcdf4", decode_timedelta=False, cache=False) as source:
        recorded = json.loads(source.configuration) | {"grid": config.grid.model_dump(mode="json")}
        frame = cells.coordinates().assign_coords(frequency=source.frequency)
        frame.attrs = source.attrs | {
            "title": f"Ground wave of {transmitter.name} on a grid",
            "configuration": json.dumps(recorded),
        }
        blocks = grid_blocks(source, cells, transmitter, config.solver.settings())
        write_netcdf(frame, coverage, blocks=blocks)
