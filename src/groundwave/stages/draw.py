"""The stage `draw`: one transmitter's maps and GIS files. Each step loads its own libraries."""

import json
import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import chain, product
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from groundwave.config.area import AreaSettings
from groundwave.config.products import Style
from groundwave.config.receivers import Receiver
from groundwave.config.scenery import Scenery
from groundwave.config.service import PopulationSource, Service
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.gather import sectors_of
from groundwave.coverage.references import comparison_blocks, comparison_frame
from groundwave.paths.store import PathFolders, Profiles
from groundwave.products import names
from groundwave.products.netcdf import chunks_from, open_netcdf, write_netcdf
from groundwave.products.provenance import recorded
from groundwave.stages.arguments import Levels, Pictures
from groundwave.stages.workspace import InParts, Workspace

if TYPE_CHECKING:
    from groundwave.products.gis.contours import Contour

log = logging.getLogger(__name__)


def draw(
    work: Workspace,
    coverage: Path,
    paths: PathFolders | None,
    receivers: Sequence[Receiver],
    variables: Sequence[str],
    levels: Sequence[float],
    style: Style,
    scenery: Scenery,
    prefix: str = "",
) -> InParts:
    """Draw a map of each variable at each frequency. `paths` are those to any receivers."""
    from groundwave.products.maps.coverage import CoverageMaps, receivers_of
    from groundwave.products.receiver_results import signals_at, table_of

    with open_netcdf(coverage) as grid:
        site, solver, _ = recorded(grid.attrs)
        maps = cache(partial(CoverageMaps.of, grid, scenery))  # not if others draw them all

        @cache
        def table() -> xr.Dataset:
            assert paths
            own = signals_at(receivers, [site], {site.folder: paths}, solver, Service())
            return table_of(own, [site])

        def save(which: tuple[int, str]) -> None:
            channel, variable = which
            frequency = site.frequencies[channel]
            points = receivers_of(table(), frequency, variable) if paths else None
            signal = grid.isel(frequency=channel)
            figure = maps().draw_variable(signal, variable, levels, style, points)
            figure.save(work.folder / (prefix + names.layer_file(variable, frequency, ".png")))

        list((yield save, list(product(range(grid.frequency.size), site.own_variables(variables)))))
    return None


def export_area(
    work: Workspace,
    coverage: Path,
    variables: Sequence[str],
    area: AreaSettings,
    levels: Levels,
    population: PopulationSource | None,
    style: Style,
) -> None:
    """Write the area's GeoTIFFs, and its contours with the people inside them."""
    from groundwave.products.gis.export import export_geotiffs

    with open_netcdf(coverage) as grid:
        site = recorded(grid.attrs)[0]
        for channel in range(grid.frequency.size):
            export_geotiffs(work.folder, site, grid, variables, channel, names.AREA_PREFIX)
        if site.own_variables(levels):
            from groundwave.products.gis.area_contours import write_area_contours

            write_area_contours(work.folder, grid, area, levels, population, style)


def export_gis(
    work: Workspace,
    coverage: Path,
    radials: Path,
    service: Path | None,
    variables: Sequence[str],
    levels: Levels,
    warns: Sequence[str],
    style: Style,
) -> InParts:
    """Write GeoTIFFs and contours. `warns` names the variables whose levels the user chose."""
    from groundwave.products.gis.export import contours_of, export_contours, export_geotiffs

    with open_netcdf(coverage) as grid, open_netcdf(radials) as polar:
        site = recorded(grid.attrs)[0]

        def export_channel(channel: int) -> list["Contour"]:
            export_geotiffs(work.folder, site, grid, variables, channel)
            return contours_of(grid, polar, levels, channel)

        contours = list(chain(*(yield export_channel, range(len(site.frequencies)))))
        if service:
            columns = json.loads(service.read_bytes())
            contours = [replace(c, service=own) for c, own in zip(contours, columns, strict=True)]
        for name in site.own_variables(levels):
            own = [each for each in contours if each.variable.name == name]
            warning = export_contours(work.folder, site, grid, polar, own, style)
            if warning and name in warns:
                log.warning("%s", warning)
    return None


def compare_models(
    work: Workspace,
    coverage: Path,
    radials: Path,
    profiles: Path,
    difference: str,
    pictures: Pictures,
) -> InParts:
    """Set the smooth-earth, Millington and FCC predictions beside the result, and map one."""
    from groundwave.products.difference import write_differences

    path = work.folder / names.COMPARISON
    with open_netcdf(radials) as polar:
        site, solver, _ = recorded(polar.attrs)
        sectors = sectors_of(frame := comparison_frame(polar))
        blocks = partial(comparison_blocks, polar, Profiles(profiles), site, solver)
        chunks = yield partial(chunks_from, blocks, {"azimuth": sectors[0].stop}), sectors
        write_netcdf(frame, path, parts=chunks)
    with open_netcdf(coverage) as grid, open_netcdf(path) as comparison:
        _, geotiff, style, scenery = pictures
        write_differences(work.folder, grid, comparison, scenery, style, geotiff, difference)
    return None


def draw_pattern(work: Workspace, transmitter: Transmitter, plots: bool) -> None:
    """Tabulate a directional antenna's pattern, and plot it if the study has pictures."""
    from groundwave.products.patterns import pattern_figure, write_pattern

    write_pattern(work.folder / names.PATTERN_TABLE, transmitter)
    if plots:
        pattern_figure(transmitter).save(work.folder / names.PATTERN_FIGURE)
