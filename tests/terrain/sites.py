"""Small rasters and polygons made by the tests, and short ways to read profiles from them."""

import json

import numpy as np
import rasterio
import shapely
from pyproj import Geod, Transformer

from groundwave.config.ground import in_full
from groundwave.config.section import validated
from groundwave.config.terrain import TerrainSources
from groundwave.terrain.extract import extract_radials

GEOD = Geod(ellps="WGS84")
SECOND = 1 / 3600
KANSAS = (38.5, -98.5)  # far from any sea
# The Landes coast runs straight from south to north. The built-in coastline puts it near 1.31 W.
LANDES = (44.2, -1.3)


def write_raster(path, values, box, cell=3 * SECOND, crs="EPSG:4326", dtype="float32", **options):
    """`values` is a number, or a function of the latitude and longitude of each cell's centre.

    `box` is west, south, east and north, in the raster's coordinates. `cell` may be a pair.
    """
    west, south, east, north = box
    across, down = np.broadcast_to(cell, 2)
    width, height = round((east - west) / across), round((north - south) / down)
    x, y = np.meshgrid(
        west + across * (np.arange(width) + 0.5), north - down * (np.arange(height) + 0.5)
    )
    if crs not in ("EPSG:4326", None):
        x, y = Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(x, y)
    cells = np.broadcast_to(values(y, x) if callable(values) else values, x.shape)
    if np.issubdtype(dtype, np.integer):
        cells = np.rint(cells)
    unit = options.pop("unit", None)
    options = {"driver": "GTiff", "count": 1, "dtype": dtype, "crs": crs, **options}
    transform = rasterio.Affine(across, 0, west, 0, -down, north)
    with rasterio.open(path, "w", width=width, height=height, transform=transform, **options) as f:
        f.write(cells.astype(dtype), 1)
        if unit:
            f.units = (unit,)
    return path


def write_hgt(path, south, west, values):
    longitude, latitude = np.meshgrid(
        west + np.linspace(0, 1, 1201), south + np.linspace(1, 0, 1201)
    )
    np.rint(values(latitude, longitude)).astype(">i2").tofile(path)
    return path


def write_geojson(path, *features):
    """Each feature is a shape, or a shape with its properties."""
    pairs = [feature if isinstance(feature, tuple) else (feature, {}) for feature in features]
    features = [
        {"type": "Feature", "geometry": shapely.geometry.mapping(shape), "properties": properties}
        for shape, properties in pairs
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def around(site, half=0.1):
    return site[1] - half, site[0] - half, site[1] + half, site[0] + half


def slope(site, base=500.0):
    """A tilted plane in latitude and longitude, which bilinear interpolation gives back exactly."""

    def height(latitude, longitude):
        east = (longitude - site[1] + 180) % 360 - 180
        return base + 300 * (latitude - site[0]) + 200 * east

    return height


def sources(terrain, **sections):
    """The land and the sea are even unless a test says otherwise, so that each edge is its own."""
    ground = {"land": "medium dry", "sea": "sea"} | in_full(sections.pop("ground", None))
    return validated(TerrainSources, {"terrain": terrain, "ground": ground, **sections})


def radials(terrain, site, azimuths, length, **sections):
    return list(extract_radials(sources(terrain, **sections), *site, azimuths, length))


def radial(terrain, site, azimuth, length, **sections):
    return radials(terrain, site, [azimuth], length, **sections)[0]


def positions(site, azimuth, extracted):
    """The exact latitude and longitude of each sample."""
    distance = extracted.profile.distance
    same = np.ones(distance.size)
    longitude, latitude, _ = GEOD.fwd(site[1] * same, site[0] * same, azimuth * same, distance)
    return latitude, longitude


def assert_heights(terrain, site, height, length=5e3, within=0.02, **sections):
    azimuths = [0, 77, 180, 265]
    found = radials(terrain, site, azimuths, length, **sections)
    for azimuth, extracted in zip(azimuths, found, strict=True):
        expected = height(*positions(site, azimuth, extracted))
        np.testing.assert_allclose(extracted.profile.elevation, expected, rtol=0, atol=within)
        assert not extracted.water.any()
        assert not extracted.filled.any()


def changes(extracted):
    """The distances at which the ground changes."""
    profile = extracted.profile
    return profile.distance[1:][np.diff(profile.conductivity) != 0]
