"""The stage `assess`: what interference and noise leave of a station's coverage, and for whom."""

import json
import logging
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from groundwave.config.service import PopulationSource
from groundwave.paths.store import PathFolders
from groundwave.products import names
from groundwave.products.gis.export import contours_of, export_geotiffs
from groundwave.products.netcdf import open_netcdf, write_netcdf
from groundwave.products.provenance import record_of, recorded
from groundwave.service.interference_grid import (
    FIELDS,
    RivalFields,
    interference_results,
    rival_fields,
)
from groundwave.service.night import Night
from groundwave.stages.arguments import Interferers, Levels, Pictures
from groundwave.stages.workspace import InParts, Workspace

log = logging.getLogger(__name__)


def assess_interference(
    work: Workspace,
    coverage: Path,
    paths: Sequence[PathFolders],
    interferers: Interferers,
    night: Night | None,
    pictures: Pictures,
    sections: Mapping[str, Any],
    listed: Sequence[Mapping[str, Any]],
) -> InParts:
    """Write interference.nc and its pictures. It records these `sections` and `listed` rivals."""
    with open_netcdf(coverage) as stored:
        wanted = stored[[*(name for name in FIELDS if name in stored), "quality"]].load()
    site, solver, study = recorded(wanted.attrs)

    def fields_of(index: int) -> RivalFields:
        return rival_fields(wanted, interferers.sites[index], solver, paths[index].open())

    fields = yield fields_of, range(len(paths))
    if not (interferers.sites or interferers.skipped):
        log.warning(
            "no station on the air with it is within the offsets of interference.protection"
        )
    result = interference_results(
        wanted, interferers.sites, fields, interferers.tables, interferers.times, night
    ).assign_attrs(
        title=f"Ground-wave interference to {site.name}",
        comment="protection_margin leaves out the sky wave, so it holds only by day.",
        configuration=record_of(study | dict(sections)),
        interferers=json.dumps(listed),
        interferers_too_far_to_matter=json.dumps(interferers.skipped),
    )
    write_netcdf(result, work.folder / names.INTERFERENCE_GRID)
    margins = site.own_variables(name for name in names.MARGINS if name in result)
    for channel in range(len(site.frequencies)) if pictures.geotiff else ():
        export_geotiffs(work.folder, site, result, margins, channel)
    if pictures.maps:
        from groundwave.products.maps.coverage import CoverageMaps  # slow to load

        maps = CoverageMaps.of(result, pictures.scenery)
        for channel, frequency in enumerate(site.frequencies):
            for name in margins:
                figure = maps.draw_variable(
                    result.isel(frequency=channel), name, (), pictures.style
                )
                figure.save(work.folder / names.layer_file(name, frequency, ".png"))
    return None


def limit_night(
    work: Workspace,
    coverage: Path,
    radials: Path,
    night: Night,
    population: PopulationSource | None,
) -> None:
    """Write night_limit.csv, and the contour at that limit with its area and its people."""
    from groundwave.products.gis.night_contours import write_night  # slow to load

    with open_netcdf(coverage) as grid, open_netcdf(radials) as polar:
        write_night(work.folder, grid, polar, night, population)


def count_served(
    work: Workspace,
    coverage: Path,
    radials: Path,
    interference: Path | None,
    levels: Levels,
    population: PopulationSource | None,
) -> None:
    """Write the table of towns, and the columns that `export_gis` adds to its tables."""
    from groundwave.products.gis.service_counts import service_columns  # slow to load

    opened = open_netcdf(interference) if interference else nullcontext()
    with open_netcdf(coverage) as grid, open_netcdf(radials) as polar, opened as margins:
        contours = [contours_of(grid, polar, levels, n) for n in range(grid.frequency.size)]
        towns = work.folder / names.CONTOUR_TOWNS
        columns = service_columns(towns, contours, grid, margins, levels, population)
    (work.folder / names.SERVICE).write_text(json.dumps(columns))
