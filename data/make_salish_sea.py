"""Makes salish_sea.tif, the demo's terrain. README.md beside this file gives its origin.

Run it as `python data/make_salish_sea.py [OUTPUT]`.
"""

import sys
from pathlib import Path

import numpy as np
import rasterio
from matplotlib.cbook import get_sample_data
from scipy.interpolate import RectBivariateSpline
from scipy.ndimage import gaussian_filter

from groundwave.terrain.water import land_mask

WEST, SOUTH, EAST, NORTH = -126.0, 48.05, -122.0, 50.0
CELL = 15 / 3600  # degrees
NORTHWARD_SHIFT = 0.022  # degrees: brings the sample's heights onto SRTM's


def heights() -> np.ndarray:
    """In whole metres from the north-west corner: 0 at sea, and at least 1 on land."""
    latitude = NORTH - CELL * (np.arange(round((NORTH - SOUTH) / CELL)) + 0.5)
    longitude = WEST + CELL * (np.arange(round((EAST - WEST) / CELL)) + 0.5)
    with get_sample_data("topobathy.npz") as sample:
        spline = RectBivariateSpline(
            sample["latitude"] + NORTHWARD_SHIFT,
            sample["longitude"] - 360,
            np.maximum(sample["topo"], 0),
        )
    relief = spline(latitude[::-1], longitude)[::-1]
    # The sample's low land reads −1 m, so the shore comes from the mask, with its steps rounded.
    grid = np.meshgrid(latitude, longitude, indexing="ij")
    sea = land_mask.is_sea(grid[0].ravel(), grid[1].ravel()).reshape(relief.shape)
    land = gaussian_filter(1.0 - sea, sigma=1.0, mode="nearest")
    return np.where(land > 0.5, np.maximum(np.rint(relief * (2 * land - 1)), 1), 0).astype("int16")


def main(output: Path) -> None:
    cells = heights()
    with rasterio.open(
        output,
        "w",
        driver="GTiff",
        width=cells.shape[1],
        height=cells.shape[0],
        count=1,
        dtype=cells.dtype,
        crs="EPSG:4326",
        transform=rasterio.Affine(CELL, 0, WEST, 0, -CELL, NORTH),
        compress="deflate",
        predictor=2,
        tiled=True,
    ) as file:
        file.write(cells, 1)
        file.units = ("m",)
        file.update_tags(
            TIFFTAG_IMAGEDESCRIPTION="Demonstration only: matplotlib's topobathy.npz (2.4 km cells)"
            " interpolated to 15 arc seconds, with the shore of global-land-mask"
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).with_name("salish_sea.tif"))
