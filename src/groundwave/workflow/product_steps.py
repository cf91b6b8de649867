"""The rules that make one transmitter's products.

`product_steps_plan` says what each is given. Each returns its warnings, and imports what it needs
when called, so that a run pays only for the products that it makes.
"""

from collections.abc import Sequence
from functools import partial
from itertools import chain, product
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from groundwave.config.transmitters import Transmitter
from groundwave.products import names
from groundwave.products.netcdf import chunks_from, open_netcdf, write_netcdf
from groundwave.products.scales import scale_for
from groundwave.readers.units import format_frequency
from groundwave.workflow.product_arguments import Data, backdrop_from, credits_of, settings_from
from groundwave.workflow.spread import ALONE, Spread


def draw(
    output: str,
    transmitter: Data,
    variables: Sequence[str],
    levels: Sequence[float],
    style: Data,
    terrain: Data,
    solver: Data,
    spread: Spread = ALONE,
) -> list[str]:
    from groundwave.products.maps.coverage import CoverageMaps

    station = Transmitter.model_validate(transmitter)
    folder = Path(output, station.folder)
    backdrop = backdrop_from(terrain, credits_of(output, [station]), spread)
    with open_netcdf(folder / names.COVERAGE) as coverage:
        grid = coverage.latitude.values, coverage.longitude.values
        maps = CoverageMaps(station, style["range"], grid, backdrop, settings_from(solver))
        layers = list(product(range(len(station.frequencies)), variables))
        spread.do_all(partial(_draw_map, folder, coverage, maps, levels, style), layers)
    return []


def _draw_map(
    folder: Path,
    coverage: xr.Dataset,
    maps: Any,
    levels: Sequence[float],
    style: Data,
    which: tuple[int, str],
) -> None:
    from groundwave.products.maps.coverage import contours_for

    layer, variable = coverage.isel(frequency=which[0]), which[1]
    frequency, scale = float(layer.frequency), scale_for(variable, style)
    path = folder / names.layer_file(variable, frequency, ".png")
    contours = contours_for(variable, scale, levels)
    maps.save(path, frequency, layer[variable].values, layer.quality.values, scale, contours)


def export_gis(
    output: str,
    transmitter: Data,
    variables: Sequence[str],
    levels: Sequence[float],
    style: Data,
    spread: Spread = ALONE,
) -> list[str]:
    from groundwave.products.gis import contour_files
    from groundwave.products.gis.kmz import write_kmz

    station = Transmitter.model_validate(transmitter)
    folder = Path(output, station.folder)
    with (
        open_netcdf(folder / names.COVERAGE) as coverage,
        open_netcdf(folder / names.RADIALS) as radials,
    ):
        work = partial(_export_layer, folder, station, coverage, radials, variables, levels)
        contours = list(chain(*spread.in_order(work, range(len(station.frequencies)))))
        if not levels:
            return []
        azimuths = radials.azimuth.values
        fields = dict(zip(station.frequencies, coverage.field_strength, strict=True))
        scale = scale_for("field_strength", style)
        credit = _credit(coverage)
        write_kmz(folder / names.CONTOUR_KMZ, station, fields, contours, scale, credit)
    name = station.name
    contour_files.write_geojson(folder / names.CONTOUR_POLYGONS, name, contours, credit)
    contour_files.write_distances(folder / names.CONTOUR_DISTANCES, name, azimuths, contours)
    contour_files.write_areas(folder / names.CONTOUR_AREAS, name, contours)
    # Every lower level runs past the range too, so the highest says it all.
    highest = {each.frequency: each.level for each in contours if each.beyond_range}
    cut = [f"{names.level_label(highest[each])} at {format_frequency(each)}" for each in highest]
    cure = "raise radials.range to close them"
    return [f"contours run past the range, up to {names.listed(cut)}; {cure}"] if cut else []


def _export_layer(
    folder: Path,
    station: Transmitter,
    coverage: xr.Dataset,
    radials: xr.Dataset,
    variables: Sequence[str],
    levels: Sequence[float],
    layer: int,
) -> list[Any]:
    """Write one frequency's GeoTIFFs, and return its contours."""
    from groundwave.coverage.shadow import outside_shadow
    from groundwave.products.gis.contours import Radials, trace_contours
    from groundwave.products.gis.geotiff import write_geotiff

    frequency = station.frequencies[layer]
    for variable in variables:
        path = folder / names.layer_file(variable, frequency, ".tif")
        write_geotiff(path, coverage[variable][layer], station.name, frequency, _credit(coverage))
    if not levels:
        return []
    attenuation = outside_shadow(radials.isel(frequency=layer), "attenuation")
    polar = Radials(radials.azimuth.values, radials.distance.values, attenuation)
    return trace_contours(station, frequency, polar, levels)


def compare_models(
    output: str,
    transmitter: Data,
    geotiff: bool,
    style: Data,
    terrain: Data,
    solver: Data,
    spread: Spread = ALONE,
) -> list[str]:
    from groundwave.coverage.gather import sectors_of
    from groundwave.coverage.grid import Grid
    from groundwave.coverage.polar import PolarSampler
    from groundwave.coverage.references import comparison_blocks
    from groundwave.coverage.store import Profiles
    from groundwave.products.maps.coverage import CoverageMaps

    station, settings = Transmitter.model_validate(transmitter), settings_from(solver)
    folder = Path(output, station.folder)
    stored = names.stored_profiles(Path(output), station.folder)
    with open_netcdf(folder / names.RADIALS) as radials, Profiles(stored) as profiles:
        frame = xr.Dataset(
            coords={axis: radials[axis].variable for axis in radials.attenuation.dims}
        )
        frame.attrs = radials.attrs | {"title": "Ground wave beside the predictions of ITU-R P.368"}
        blocks = partial(comparison_blocks, radials, profiles, station, settings)
        sectors = sectors_of(frame)
        parts = spread.in_order(partial(chunks_from, blocks, {"azimuth": sectors[0].stop}), sectors)
        write_netcdf(frame, folder / names.COMPARISON, parts=parts)
    with (
        open_netcdf(folder / names.COVERAGE) as coverage,
        open_netcdf(folder / names.COMPARISON) as comparison,
    ):
        grid = Grid(coverage.latitude.values, coverage.longitude.values)
        azimuth, distance = grid.polar(station.latitude, station.longitude)
        # At the antenna there is no field to compare, so the first stored distance stands in.
        distance = np.maximum(distance, float(comparison.distance[1]))
        sampler = PolarSampler(comparison.azimuth, comparison.distance, azimuth, distance)
        backdrop = backdrop_from(terrain, credits_of(output, [station]), spread)
        maps = CoverageMaps(station, style["range"], grid, backdrop, settings)
        sources = comparison, coverage, sampler
        work = partial(_draw_difference, folder, station, *sources, maps, style, geotiff)
        spread.do_all(work, range(len(station.frequencies)))
    return []


def _draw_difference(
    folder: Path,
    station: Transmitter,
    comparison: xr.Dataset,
    coverage: xr.Dataset,
    sampler: Any,
    maps: Any,
    style: Data,
    geotiff: bool,
    layer: int,
) -> None:
    from groundwave.products.gis.geotiff import write_geotiff

    frequency, quality = station.frequencies[layer], coverage.quality[layer]
    values = sampler.values(comparison.difference[layer].variable).astype(np.float32)
    path = folder / names.layer_file("difference", frequency, ".png")
    maps.save(path, frequency, values, quality.values, scale_for("difference", style), {})
    if geotiff:
        difference = quality.copy(data=values).rename("difference")
        write_geotiff(
            path.with_suffix(".tif"), difference, station.name, frequency, _credit(coverage)
        )


def _credit(coverage: xr.Dataset) -> str:
    return str(coverage.attrs.get("acknowledgement", ""))
