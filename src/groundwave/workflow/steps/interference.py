"""The steps that set a wanted station's coverage against its interferers."""

import json
import logging
from pathlib import Path
from typing import Any

from groundwave.config.interference import Protection
from groundwave.config.products import Style
from groundwave.config.service import PopulationSource
from groundwave.config.skywave import SkywaveSettings
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.store import Profiles, Solutions
from groundwave.products import names
from groundwave.products.gis.export import export_geotiffs
from groundwave.products.maps.coverage import CoverageMaps
from groundwave.products.netcdf import open_netcdf, write_netcdf
from groundwave.products.provenance import record_of, recorded
from groundwave.service.interference_grid import interference_results, rival_fields
from groundwave.service.night import Night
from groundwave.workflow.steps import Data, InParts

log = logging.getLogger(__name__)


def assess_interference(
    into: Path,
    coverage: Path,
    profiles: list[Path],
    solutions: list[Path],
    interferers: Data,
    night: Data | None,
    settings: Data,
    maps: bool,
    geotiff: bool,
    style: Style,
    sources: Data,
) -> InParts:
    """Write interference.nc and its pictures.

    `interferers` has their `sites`, each with the frequencies that were solved; the `tables` of
    their protection; the `times` at which they are on the air, as lists of their places; and the
    names of those `skipped`. `night` is alike.
    """
    with open_netcdf(coverage) as stored:
        wanted = stored[["field_strength", "quality"]].load()
    site, solver, study = recorded(wanted.attrs)
    rivals, tables, times = _stations(interferers)

    def fields_of(index: int) -> list[Any]:
        with Profiles(profiles[index]) as terrain, Solutions(solutions[index]) as solved:
            return rival_fields(wanted, rivals[index], solver, terrain, solved)

    fields = yield fields_of, range(len(rivals))
    if not (rivals or interferers["skipped"]):
        log.warning(
            "no station on the air with it is within the offsets of interference.protection"
        )
    result = interference_results(
        wanted, rivals, fields, tables, times, _night(night) if night else None
    ).assign_attrs(
        title=f"Ground-wave interference to {site.name}",
        comment="protection_margin leaves out the sky wave, so it holds only by day.",
        configuration=record_of(study | dict(settings)),
        interferers=json.dumps(interferers["sites"]),
        interferers_too_far_to_matter=json.dumps(interferers["skipped"]),
    )
    write_netcdf(result, into / names.INTERFERENCE_GRID)
    sheets = CoverageMaps.of(result, sources) if maps else None
    variables = site.own_variables(name for name in names.MARGINS if name in result)
    for channel, frequency in enumerate(site.frequencies):
        export_geotiffs(into, site, result, variables if geotiff else [], channel)
        for variable in variables if sheets else ():
            assert sheets
            figure = sheets.draw_variable(result.isel(frequency=channel), variable, (), style)
            figure.save(into / names.layer_file(variable, frequency, ".png"))


def limit_night(
    into: Path, coverage: Path, radials: Path, night: Data, population: Data | None
) -> None:
    """Write night_limit.csv, and the contour at that limit with its area and its people."""
    from groundwave.products.gis.night_contours import write_night

    source = PopulationSource.model_validate(population) if population else None
    with open_netcdf(coverage) as grid, open_netcdf(radials) as polar:
        write_night(into, grid, polar, _night(night), source)


def _stations(data: Data) -> tuple[list[Transmitter], list[Protection], list[frozenset[int]]]:
    sites = list(map(Transmitter.model_validate, data["sites"]))
    return sites, [dict(each) for each in data["tables"]], list(map(frozenset, data["times"]))


def _night(data: Data) -> Night:
    return Night(*_stations(data), SkywaveSettings.model_validate(data["skywave"]))
