"""A fit's rasters, its table of readings, and its pictures."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import shapely
import xarray as xr
from matplotlib import colormaps
from scipy.ndimage import binary_closing

from groundwave.config.scenery import Scenery
from groundwave.config.terrain import TerrainSources
from groundwave.fitting.fit import Fit
from groundwave.fitting.outlook import Advice
from groundwave.products.figures import GREY, Picture
from groundwave.products.fit.radials import write_radials
from groundwave.products.fit.text import STAGES, residuals, stages_of
from groundwave.products.gis.geotiff import write_raster
from groundwave.products.maps.canvas import Backdrop, Sampler
from groundwave.products.maps.coverage import canvas_over
from groundwave.products.maps.key import Classes
from groundwave.products.maps.sheet import MapSheet, Overlay, Receivers
from groundwave.products.spreadsheet import write_csv

_ENDINGS = (
    "_uncertainty.tif",
    "_residuals.csv",
    "_residuals.png",
    "_map.png",
    "_local_uncertainty.tif",
    "_next_readings.csv",
)
_ADVICE_COLUMNS = (
    "name",
    "latitude",
    "longitude",
    "transmitter",
    "azimuth_deg",
    "distance_km",
    "error_left_percent",
)
_BANDS = (0.3, 0.7, 1.5, 3, 5, 8, 12, 20, 40)  # mS/m
_ILL_KNOWN = 2.5  # times
_WIDEST_GAP = 15  # cells


def files_of(output: Path, has_radials: bool = False) -> list[Path]:
    endings = *_ENDINGS, *(("_radials.csv", "_radials.pdf") if has_radials else ())
    return [output, *(output.with_name(output.stem + ending) for ending in endings)]


def write_fit(fit: Fit, output: Path, sources: TerrainSources) -> None:
    _, uncertainty, table, figure, picture, local, advice = files_of(output)
    axes = dict(zip(("latitude", "longitude"), fit.ground.grid, strict=True))
    write_raster(output, xr.DataArray(fit.conductivity, axes), "Conductivity of the land", "S/m")
    for path, spread, title in (
        (uncertainty, fit.bounds, "Factor on a whole path's conductivity that gives its bounds"),
        (local, fit.spread, "Factor by which each place may be out, at one standard deviation"),
    ):
        write_raster(path, xr.DataArray(np.exp(spread).astype(np.float32), axes), title, "1")
    write_csv(advice, map(_advice_row, enumerate(fit.advice, 1)), _ADVICE_COLUMNS)
    _write_table(fit, table)
    _residual_figure(fit).save(figure)
    _map(fit, sources).save(picture)
    if fit.constants_of("radial"):
        write_radials(fit, *files_of(output, has_radials=True)[-2:])


def _advice_row(ranked: tuple[int, Advice]) -> dict[str, object]:
    rank, each = ranked
    place = round(each.latitude, 5), round(each.longitude, 5)
    path = round(each.azimuth, 1), round(each.distance / 1e3, 2)
    row = f"next {rank}", *place, each.site.name, *path, round(100 * each.error_left, 1)
    return dict(zip(_ADVICE_COLUMNS, row, strict=True))


def _write_table(fit: Fit, path: Path) -> None:
    readings = fit.readings
    paths = [readings.paths[index] for index in readings.path]
    columns = {
        "receiver": [each.name for each in readings.receivers],
        "transmitter": [each.site.name for each in paths],
        "frequency_hz": readings.frequency.tolist(),
        "latitude": [round(each.receiver.latitude, 7) for each in paths],
        "longitude": [round(each.receiver.longitude, 7) for each in paths],
        "azimuth_deg": readings.azimuth.round(3).tolist(),
        "distance_km": (readings.distance / 1e3).round(4).tolist(),
        "radial": (fit.folds + 1).tolist(),
        "unit": np.where(readings.is_delay, "us", "dBuV/m").tolist(),
        "measured": readings.in_own_units(readings.values).round(4).tolist(),
        **{f"residual_{stage}": residuals(fit, stage).round(4).tolist() for stage in STAGES},
        "wild": fit.is_wild.tolist(),
    }
    if readings.is_difference.any():
        columns["master"] = [readings.paths[i].site.name if i >= 0 else "" for i in readings.master]
    write_csv(
        path, (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    )


def _residual_figure(fit: Fit) -> Picture:
    is_delay, kilometres = fit.readings.is_delay, fit.readings.distance / 1e3
    kinds = [(kind, unit) for kind, unit in ((~is_delay, "dB"), (is_delay, "µs")) if kind.any()]
    figure = Picture(1650, 580 * len(kinds))
    figure.set_layout_engine("constrained")
    rows = figure.subplots(len(kinds), len(STAGES), sharex=True, sharey="row", squeeze=False)
    for row, (kind, unit) in zip(rows, kinds, strict=True):
        row[0].set_ylabel(f"Measured less predicted, {unit}")
        for axes, (stage, title) in zip(row, stages_of(fit).items(), strict=True):
            values, used, wild = residuals(fit, stage), kind & ~fit.is_wild, kind & fit.is_wild
            axes.axhline(0, color=GREY, linewidth=0.8)
            axes.plot(kilometres[used], values[used], "o", ms=2.5, color="#0072B2")
            if wild.any():
                axes.plot(
                    kilometres[wild], values[wild], "x", color="#D55E00", label="Wild, not used"
                )
            rms = np.sqrt(np.mean(values[used] ** 2))
            result = (
                f"{float(f'{rms:.2g}'):g} {unit} rms" if np.isfinite(rms) else "needs two radials"
            )
            axes.set_title(f"{title}: {result}", loc="left", size=10)
            axes.set_xlabel("Distance (km)")
            axes.grid(alpha=0.3, linewidth=0.5)
        if (kind & fit.is_wild).any():
            row[1].legend(fontsize=8)
    return figure


def _map(fit: Fit, sources: TerrainSources) -> Picture:
    canvas, readings = canvas_over(*fit.ground.grid), fit.readings
    sampler, backdrop = Sampler(canvas, *fit.ground.grid), Backdrop.of(Scenery(sources), ())
    # Within the fitted region, the raster is also empty wherever the change passes through 0.
    is_gap = (
        binary_closing(np.isfinite(fit.conductivity), iterations=_WIDEST_GAP) & ~fit.ground.is_water
    )
    shown = np.where(is_gap & np.isnan(fit.conductivity), fit.ground.configured, fit.conductivity)
    values = sampler.nearest(shown * 1e3, np.nan)
    values[canvas.backdrop(backdrop)[1] > 0.5] = np.nan
    names = [f"{low:g} to {high:g}" for low, high in pairwise(_BANDS)]
    names = [f"under {_BANDS[0]:g}", *names, f"over {_BANDS[-1]:g}"]
    colours = colormaps["viridis"](np.linspace(0.1, 1, len(names)), bytes=True)[:, :3]
    points = readings.receivers
    latitudes, longitudes = np.array([(each.latitude, each.longitude) for each in points]).T
    overlay = Overlay(
        np.where(np.isnan(values), np.nan, np.digitize(values, _BANDS)),
        Classes("mS/m", colours, names),
        "Fitted conductivity of the land",
        f"From {len(readings):,} readings. Away from them it returns to this:",
        doubtful=sampler.nearest(fit.spread) > np.log(_ILL_KNOWN),
        doubt=f"Unsure by over {_ILL_KNOWN:g} times",
        blank="Water, or not fitted",
        receivers=Receivers(
            [p.name for p in points], latitudes, longitudes, latitudes * np.nan, "Reading"
        ),
        shapes={
            "Where to measure next": [
                shapely.MultiPoint([(a.longitude, a.latitude) for a in fit.advice])
            ]
        }
        if fit.advice
        else {},
    )
    sites = {path.site.folder: path.site for path in readings.paths}
    return MapSheet(canvas, backdrop, list(sites.values())).draw(overlay)
