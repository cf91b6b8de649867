"""The steps that make one transmitter's products. Each loads its libraries only when called."""

import json
import logging
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import cache, partial
from itertools import chain, product
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from groundwave.config.products import Style
from groundwave.config.receivers import Receiver
from groundwave.config.service import PopulationSource, Service
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.gather import sectors_of
from groundwave.coverage.references import comparison_blocks, comparison_frame
from groundwave.coverage.store import Profiles
from groundwave.products import names
from groundwave.products.netcdf import chunks_from, open_netcdf, write_netcdf
from groundwave.products.provenance import recorded
from groundwave.workflow.steps import Data, InParts

if TYPE_CHECKING:
    from groundwave.products.gis.contours import Contour

log = logging.getLogger(__name__)


def draw(
    into: Path,
    coverage: Path,
    profiles: list[Path],
    solutions: list[Path],
    receivers: Sequence[Data],
    variables: Sequence[str],
    levels: Sequence[float],
    style: Style,
    sources: Data,
    prefix: str = "",
) -> InParts:
    """Draw a grid's maps. With `receivers`, the files are those of the paths to them."""
    from groundwave.products.maps.coverage import CoverageMaps, receivers_of
    from groundwave.products.receiver_results import results_at

    with open_netcdf(coverage) as grid:
        site, solver, _ = recorded(grid.attrs)
        maps = cache(partial(CoverageMaps.of, grid, sources))  # not if others draw them all

        @cache
        def table() -> xr.Dataset:
            points, solved = (
                list(map(Receiver.model_validate, receivers)),
                (profiles[0], solutions[0]),
            )
            return results_at(points, [site], {0: solved}, solver, Service(), {})

        def save(which: tuple[int, str]) -> None:
            channel, variable = which
            frequency = site.frequencies[channel]
            points = receivers_of(table(), frequency, variable) if receivers else None
            signal = grid.isel(frequency=channel)
            figure = maps().draw_variable(signal, variable, levels, style, points)
            figure.save(into / (prefix + names.layer_file(variable, frequency, ".png")))

        list((yield save, list(product(range(grid.frequency.size), site.own_variables(variables)))))


def export_area(into: Path, coverage: Path, variables: Sequence[str]) -> None:
    from groundwave.products.gis.export import export_geotiffs

    with open_netcdf(coverage) as grid:
        for channel in range(grid.frequency.size):
            export_geotiffs(into, recorded(grid.attrs)[0], grid, variables, channel, "area_")


def export_gis(
    into: Path,
    coverage: Path,
    radials: Path,
    service: list[Path],
    variables: Sequence[str],
    levels: Mapping[str, Sequence[float]],
    warns: Sequence[str],
    style: Style,
) -> InParts:
    from groundwave.products.gis.export import contours_of, export_contours, export_geotiffs

    with open_netcdf(coverage) as grid, open_netcdf(radials) as polar:
        site = recorded(grid.attrs)[0]

        def export_channel(channel: int) -> list["Contour"]:
            export_geotiffs(into, site, grid, variables, channel)
            return contours_of(grid, polar, levels, channel)

        contours = list(chain(*(yield export_channel, range(len(site.frequencies)))))
        for path in service:
            columns = json.loads(path.read_bytes())
            contours = [replace(c, service=own) for c, own in zip(contours, columns, strict=True)]
        for name in site.own_variables(levels):
            own = [each for each in contours if each.variable.name == name]
            warning = export_contours(into, site, grid, polar, own, style)
            if warning and name in warns:
                log.warning("%s", warning)


def count_served(
    into: Path,
    coverage: Path,
    radials: Path,
    interference: list[Path],
    levels: Mapping[str, Sequence[float]],
    population: Data | None,
) -> None:
    """Write service.json, which `export_gis` adds to its tables, and the table of towns."""
    from groundwave.products.gis.service_counts import count_service

    source = PopulationSource.model_validate(population) if population else None
    opened = open_netcdf(interference[0]) if interference else nullcontext()
    with open_netcdf(coverage) as grid, open_netcdf(radials) as polar, opened as margins:
        columns = count_service(into, grid, polar, margins, levels, source)
    (into / "service.json").write_text(json.dumps(columns))


def compare_models(
    into: Path,
    coverage: Path,
    radials: Path,
    profiles: Path,
    geotiff: bool,
    style: Style,
    sources: Data,
    difference: str,
) -> InParts:
    from groundwave.products.difference import write_differences

    with open_netcdf(radials) as polar, Profiles(profiles) as terrain:
        site, solver, _ = recorded(polar.attrs)
        sectors = sectors_of(frame := comparison_frame(polar))
        blocks = partial(comparison_blocks, polar, terrain, site, solver)
        chunks = yield partial(chunks_from, blocks, {"azimuth": sectors[0].stop}), sectors
        write_netcdf(frame, into / names.COMPARISON, parts=chunks)
    with open_netcdf(coverage) as grid, open_netcdf(into / names.COMPARISON) as comparison:
        write_differences(into, grid, comparison, sources, style, geotiff, difference)


def draw_pattern(into: Path, transmitter: Data, plots: bool) -> None:
    from groundwave.products.patterns import pattern_figure, write_pattern

    site = Transmitter.model_validate(transmitter)
    write_pattern(into / names.PATTERN_TABLE, site)
    if plots:
        pattern_figure(site).save(into / names.PATTERN_FIGURE)
