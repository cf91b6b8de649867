"""Files whose tags and axes could put the terrain in the wrong place, or at the wrong height."""

import numpy as np
import pytest
import rasterio
import rasterio.shutil
import rioxarray
import xarray as xr
from pyproj import CRS

from groundwave import solve
from groundwave.errors import InputError
from groundwave.terrain.extract import extract_path
from groundwave.terrain.files import input_files
from tests.terrain.sites import (
    KANSAS,
    LANDES,
    around,
    assert_heights,
    changes,
    radial,
    slope,
    sources,
    write_raster,
)
from tests.terrain.test_formats import PLANE, grid, projected

EDITS = {
    "as it is": lambda z: z,
    "cropped": lambda z: z.isel(y=slice(30, -5), x=slice(20, None)),
    "sorted": lambda z: z.sortby("y"),
    "east first": lambda z: z.sortby("x", ascending=False),
    "thinned": lambda z: z[::2, ::3],
    "transposed": lambda z: z.T,
    "renamed and cropped": lambda z: z.rename(y="northing", x="easting")[25:],
}


def opened(path):
    with rioxarray.open_rasterio(path) as heights:
        return heights.squeeze(drop=True).rename("z").load()


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32614"])
@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_the_axes_win_over_a_stale_geotransform(edit, crs, tmp_path):
    path = tmp_path / "a.tif"
    is_geographic = crs == "EPSG:4326"
    write_raster(path, PLANE, around(KANSAS)) if is_geographic else projected(path, crs, half=120)
    edit(opened(path)).to_netcdf(tmp_path / "a.nc")
    assert_heights(tmp_path / "a.nc", KANSAS, PLANE)


@pytest.mark.parametrize("edit", ["as it is", "cropped", "sorted"])
def test_a_vrt_that_has_misplaced_netcdf_is_refused(edit, tmp_path):
    heights = opened(write_raster(tmp_path / "a.tif", PLANE, around(KANSAS)))
    EDITS[edit](heights).to_netcdf(tmp_path / "a.nc")
    rasterio.shutil.copy(tmp_path / "a.nc", tmp_path / "a.vrt", driver="VRT")
    try:
        assert_heights(tmp_path / "a.vrt", KANSAS, PLANE)
    except InputError as error:  # whether GDAL misplaces it depends on its version
        assert edit != "as it is"
        assert "name the NetCDF files themselves" in str(error)


@pytest.mark.parametrize("crs_from", ["the file", "the setting"])
@pytest.mark.parametrize(("unit", "size"), [("km", 1e3), ("kilometers", 1e3), ("ft", 0.3048)])
def test_projected_axes_have_their_own_unit(unit, size, crs_from, tmp_path):
    heights = opened(projected(tmp_path / "a.tif", "EPSG:32614"))
    for axis in "xy":
        heights[axis] = axis, heights[axis].values / size, {"units": unit}
    source = {"path": tmp_path / "a.nc"}
    if crs_from == "the setting":
        heights, source["crs"] = heights.drop_vars("spatial_ref").drop_encoding(), "EPSG:32614"
    heights.to_netcdf(tmp_path / "a.nc")
    assert_heights(source, KANSAS, PLANE)


def test_coordinates_under_other_names_than_their_dimensions(tmp_path):
    plain = grid()
    coordinates = {"lat": ("row", plain.lat.values), "lon": ("column", plain.lon.values)}
    xr.DataArray(plain.values, coordinates, ("row", "column"), "z").to_netcdf(tmp_path / "a.nc")
    assert_heights({"path": tmp_path / "a.nc", "variable": "z"}, KANSAS, PLANE)


def test_longitudes_that_wrap_at_180(tmp_path):
    site, latitude = (67.5, 180.0), np.linspace(67.4, 67.6, 41)
    longitude = (np.linspace(179.7, 180.3, 61) + 180) % 360 - 180
    values = slope(site)(latitude[:, None], longitude)
    xr.DataArray(values, {"lat": latitude, "lon": longitude}, name="z").to_netcdf(tmp_path / "a.nc")
    assert_heights(tmp_path / "a.nc", site, slope(site))


def test_the_real_tile_cropped_or_sorted_with_rioxarray(shared, tmp_path):
    tile = shared / "samples/dem/N49W124.tif"
    heights = opened(tile)
    expected = float(heights.sel(y=49.25, x=-123.1, method="nearest"))
    assert expected == 74
    for number, edited in enumerate([heights.sel(y=slice(49.9, 49.1)), heights.sortby("y")]):
        edited.to_netcdf(tmp_path / f"{number}.nc")
        found = radial(tmp_path / f"{number}.nc", (49.25, -123.1), 0, 500)
        assert found.profile.elevation[0] == pytest.approx(expected, abs=0.01)


def tagged(path, crs, **tags):
    with rasterio.open(path, "r+") as raster:
        raster.crs = rasterio.CRS.from_wkt(CRS(crs).to_wkt())
        raster.update_tags(1, **tags)
    return path


def ellipsoidal(form, folder):
    """The plane, where the geoid lies 28 m below the ellipsoid."""
    path = folder / "a.tif"
    if form == "projected":
        projected(path, "EPSG:32614", lambda y, x: PLANE(y, x) - 28)
        return tagged(path, CRS("EPSG:32614").to_3d())
    write_raster(path, lambda y, x: PLANE(y, x) - 28, around(KANSAS))
    if form == "standard name":
        return tagged(path, "EPSG:4326", standard_name="height_above_reference_ellipsoid")
    tagged(path, "EPSG:4979")
    if form == "nc":
        opened(path).to_netcdf(folder / "a.nc")
    elif form == "vrt":
        rasterio.shutil.copy(path, folder / "a.vrt", driver="VRT")
    return folder / f"a.{form}"


@pytest.mark.parametrize("form", ["tif", "nc", "vrt", "projected", "standard name"])
def test_heights_above_the_ellipsoid_need_the_geoid(form, tmp_path):
    path = ellipsoidal(form, tmp_path)
    with pytest.raises(InputError, match=r"above the ellipsoid.*geoid: -19 m"):
        radial(path, KANSAS, 0, 5e3)
    assert_heights({"path": path, "geoid": "-28 m"}, KANSAS, PLANE)


def test_only_a_crs_with_heights_above_sea_level_overrides_the_ellipsoid(tmp_path):
    path = tagged(write_raster(tmp_path / "a.tif", PLANE, around(KANSAS)), "EPSG:4979")
    with pytest.raises(InputError, match="above the ellipsoid"):
        radial({"path": path, "crs": "EPSG:4326"}, KANSAS, 0, 5e3)
    assert_heights({"path": path, "crs": "EPSG:4326+3855"}, KANSAS, PLANE)
    assert_heights({"path": path, "geoid": 0}, KANSAS, PLANE)


def test_a_raster_of_the_geoid_puts_the_shore_back(tmp_path):
    def geoid(y, x):
        return 47 + 3 * (x + 1.3)

    def heights(y, x):
        return np.where(x < -1.3, 0, 12) + geoid(y, x)

    path = tagged(write_raster(tmp_path / "a.tif", heights, around(LANDES, 0.2)), "EPSG:4979")
    source = {
        "path": path,
        "geoid": write_raster(tmp_path / "n.tif", geoid, around(LANDES, 1), 0.1),
    }
    found = radial(source, (44.2, -1.4), 90, 15e3)
    assert changes(found) == pytest.approx([7995], abs=90)  # 0.1° of longitude at 44.2° north
    assert found.profile.elevation[[0, -1]] == pytest.approx([0, 12], abs=0.01)
    assert source["geoid"] in input_files(sources(source))

    source["geoid"] = write_raster(tmp_path / "far.tif", 40, around(KANSAS, 1), 0.1)
    with pytest.raises(InputError, match="has no height of the geoid at 44"):
        radial(source, (44.2, -1.4), 90, 15e3)


def test_boundary_bay_stays_sea_in_the_real_tile_lowered_to_the_ellipsoid(shared, tmp_path):
    def field(terrain):
        found = extract_path(sources(terrain), (49.17, -123.06), (49.02, -123.01))
        return float(solve(found.profile, 1e6).field_strength[-1])

    tile = shared / "samples/dem/N49W124.tif"
    with rasterio.open(tile) as old:
        cells, options = old.read(masked=True), old.profile | {"crs": "EPSG:4979"}
    with rasterio.open(tmp_path / "a.tif", "w", **options) as new:
        new.write((cells - 19).filled(options["nodata"]))
    corrected = field({"path": tmp_path / "a.tif", "geoid": "-19 m"})
    assert corrected == pytest.approx(field(tile), abs=0.001)


def test_an_axis_of_depth_turns_values_over(tmp_path):
    path = write_raster(tmp_path / "a.tif", lambda y, x: -PLANE(y, x), around(KANSAS))
    assert_heights(tagged(path, "EPSG:4326+5715"), KANSAS, PLANE)
