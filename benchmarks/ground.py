"""The figures in the manual for the world map, its bounds, coarse terrain and the fit to real data.

python -m benchmarks.ground [PART ...] needs ../shared, whose files may not be copied here.
"""

import logging
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import chdir, redirect_stdout
from copy import copy
from io import StringIO
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import rasterio
import yaml
from rasterio.fill import fillnodata

import groundwave
from groundwave.cli.fit import fit
from groundwave.solver.path import solve_path
from groundwave.solver.profile import Profile, sited, siting_of
from groundwave.solver.settings import Settings
from groundwave.solver.unseen_hills import NO_HILLS
from groundwave.terrain.geodesy import destination, polar

SHARED = Path(__file__).resolve().parents[2] / "shared"
_AVERAGED = 2, 8, 30  # cells of 3″
_TILES = ["N49W123.tif", "N49W124.tif", "N43E007.hgt.zip", "N00E010.hgt", "n00_e006_3arc_v2.dt1"]


def over_m3(shared: Path, frequency: float, length: float, count: int) -> Iterator[list[float]]:
    """Yield the dB over M3, and then over the world map with its bounds, for random paths."""
    random = np.random.default_rng(0)
    with rasterio.open(shared / "peers/m3_central.tif") as m3:
        cells, (west, south, east, north) = m3.read(1), m3.bounds
        while count:
            start = random.uniform(south + 2, north - 2), random.uniform(west + 2, east - 2)
            x = np.linspace(0, length, 200)
            latitude, longitude = destination(*start, random.uniform(0, 360), x)
            true = cells[rasterio.transform.rowcol(m3.transform, longitude, latitude)] / 1e3
            if true.min() > 0 and true.max() < 1:
                count, end = count - 1, (latitude[-1], longitude[-1])
                ground, coast = {"land": "world", "bounds": True}, {"lakes": "none"}
                ours = groundwave.profile_between(start, end, "none", ground, coast)
                theirs = groundwave.solve(groundwave.Profile(x, 0, true, 15), frequency)
                found = groundwave.solve(ours, frequency)
                names = "field_strength", "field_strength_low", "field_strength_high"
                yield [float(each[-1]) for each in (theirs[names[0]], *(found[n] for n in names))]


def share_within_bounds(shared: Path, frequency: float, length: float, count: int) -> float:
    true, _, low, high = np.array(list(over_m3(shared, frequency, length, count))).T
    return float(np.mean((low <= true) & (true <= high)))


def bounds() -> None:
    for frequency, length in ((1e6, 30e3), (1e6, 100e3), (3e5, 100e3)):
        true, ours, low, high = np.array(list(over_m3(SHARED, frequency, length, 1000))).T
        print(
            f"{frequency / 1e3:g} kHz, {length / 1e3:g} km:"
            f" {np.sqrt(np.mean((ours - true) ** 2)):.1f} dB rms from M3,"
            f" and the bounds hold {np.mean((low <= true) & (true <= high)):.0%}"
        )


def _coarsened(tile: str, folder: Path) -> tuple[dict[int, Path], list[list[tuple[float, float]]]]:
    """Return a tile by how many of its cells are averaged, and the ends of ten paths over land."""
    with rasterio.open(SHARED / "samples/dem" / tile) as raster:
        stored, place = raster.read(1, masked=True), raster.transform
    heights = fillnodata(stored.data.astype("f4"), stored.filled(-999) > -100, 200).clip(0)
    files = {n: folder / f"{tile}.{n}.tif" for n in (1, *_AVERAGED)}
    for n, path in files.items():
        size, transform = 1200 // n, place @ place.scale(n)
        with rasterio.open(
            path, "w", "GTiff", size, size, 1, "EPSG:4326", transform, "float32"
        ) as file:
            file.write(heights[:1200, :1200].reshape(size, n, size, n).mean((1, 3)), 1)
    paths = []
    # The constants were fitted to the paths of another seed.
    for cells in np.random.default_rng(2).uniform(40, 1140, (20_000, 2, 2)):
        ends = [(place @ (column, row))[::-1] for row, column in cells]
        on_land = np.mean(heights[tuple(np.linspace(*cells, 100).astype(int).T)] > 0)
        if len(paths) < 10 and on_land > 0.9 and polar(*ends[0], *ends[1])[1] > 30e3:
            paths.append(ends)
    return files, paths


def _errors(fine: Profile, coarse: Profile, frequency: float) -> np.ndarray:
    """Return by point the dB and ns of error without and with the unseen hills, and the bar."""
    x, siting = np.linspace(0.5, 0.999, 100) * fine.distance[-1], siting_of(coarse)
    assert siting
    true, mended = (solve_path(each, frequency, Settings(), x) for each in (fine, coarse))
    bare = solve_path(
        sited(copy(coarse), siting._replace(hills=NO_HILLS)), frequency, Settings(), x
    )
    levels = [each.attenuation - true.attenuation for each in (bare, mended)]
    lags = np.angle(np.exp([1j * (each.phase_lag - true.phase_lag) for each in (bare, mended)]))
    return np.array([*levels, *lags * 1e9 / (2 * np.pi * frequency), mended.model_error])


def coarse() -> None:
    with tempfile.TemporaryDirectory() as folder:
        profiles = [
            {n: groundwave.profile_between(*ends, file, "typical") for n, file in files.items()}
            for files, paths in (_coarsened(tile, Path(folder)) for tile in _TILES)
            for ends in paths
        ]
    for frequency, n in product((1e5, 3e5, 1e6, 3e6), _AVERAGED):
        found = np.hstack([_errors(each[1], each[n], frequency) for each in profiles])
        rms, held = np.sqrt(np.mean(found**2, axis=1)), np.mean(abs(found[1]) < 2 * found[4])
        print(
            f"{frequency / 1e3:g} kHz, {3 * n}″, {len(profiles)} paths: {rms[0]:.1f} to"
            f" {rms[1]:.1f} dB, {rms[2]:.0f} to {rms[3]:.0f} ns; the bar holds {held:.0%}"
        )


def noaa() -> None:
    stations = pd.read_csv(SHARED / "peers/loran_9960_stations.csv").assign(frequencies="100 kHz")
    sites = stations.rename(columns={"station": "name"}).drop(columns=["place", "coding_delay_us"])
    readings = pd.read_csv(SHARED / "peers/loran_9960_readings.csv").assign(master="M")
    study = {"transmitters": sites.to_dict("records"), "terrain": "none", "receivers": "td.csv"}
    for ground, across in (("typical", 6), ("world", 6), ("typical", 14), ("typical", 30)):
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            readings.to_csv("td.csv", index=False)
            Path("study.yaml").write_text(yaml.safe_dump(study | {"ground": ground}))
            said = StringIO()
            with patch("groundwave.fitting.folds._CLUSTERS_ACROSS", across), redirect_stdout(said):
                fit(Path("study.yaml"))
        print(
            ground,
            *re.findall(r".*(?:clusters|Configured|Fitted| left out  |within).*", said.getvalue()),
            sep="\n",
        )


if __name__ == "__main__":
    logging.getLogger("groundwave").setLevel(logging.ERROR)
    for part in sys.argv[1:] or ("bounds", "coarse", "noaa"):
        {"bounds": bounds, "coarse": coarse, "noaa": noaa}[part]()
