"""Every format, projection and unit gives back the surface that was written, or says why not."""

import gzip
import zipfile

import numpy as np
import pytest
import rasterio
import rasterio.shutil
import xarray as xr
from pyproj import Transformer

from groundwave.errors import InputError
from tests.terrain.sites import (
    KANSAS,
    SECOND,
    around,
    assert_heights,
    radial,
    slope,
    write_hgt,
    write_raster,
)

PLANE = slope(KANSAS)
ALBERS = "+proj=aea +lat_1=30 +lat_2=45 +lon_0=-96 +datum=NAD83"


def projected(path, crs, values=PLANE, site=KANSAS, cell=90.0, half=80, **options):
    x, y = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(site[1], site[0])
    box = (x - half * cell, y - half * cell, x + half * cell, y + half * cell)
    return write_raster(path, values, box, cell, crs, **options)


def grid(latitude=None, west=-98.6):
    latitude = np.linspace(38.4, 38.6, 41) if latitude is None else latitude
    longitude = np.linspace(west, west + 0.2, 61)
    coordinates = {
        "lat": ("lat", latitude, {"units": "degrees_north"}),
        "lon": ("lon", longitude, {"units": "degrees_east"}),
    }
    return xr.DataArray(PLANE(latitude[:, None], longitude), coordinates, ("lat", "lon"), "z")


@pytest.mark.parametrize(
    ("name", "driver"), [("a.asc", "AAIGrid"), ("a.vrt", "VRT"), ("a.nc", "netCDF")]
)
def test_formats_that_gdal_writes(name, driver, tmp_path):
    source = write_raster(tmp_path / "source.tif", PLANE, around(KANSAS))
    rasterio.shutil.copy(source, tmp_path / name, driver=driver)
    assert_heights(tmp_path / name, KANSAS, PLANE)


def test_ascii_grid_without_a_projection_is_taken_as_degrees(tmp_path):
    path = write_raster(tmp_path / "a.asc", PLANE, around(KANSAS), crs=None, driver="AAIGrid")
    assert_heights(path, KANSAS, PLANE)


@pytest.mark.parametrize("form", ["plain", "zipped", "lower case", "dted"])
def test_srtm_tile_in_the_south_east(form, tmp_path):
    site = (-30.5, 117.5)
    path = write_hgt(tmp_path / "S31E117.hgt", -31, 117, slope(site))
    if form == "zipped":
        with zipfile.ZipFile(tmp_path / "S31E117.SRTMGL3.hgt.zip", "w") as archive:
            archive.write(path, path.name)
        path.unlink()
    elif form == "lower case":
        path.rename(tmp_path / "s31e117.HGT")
    elif form == "dted":
        rasterio.shutil.copy(path, tmp_path / "s31.dt1", driver="DTED")
        path.unlink()
    assert_heights(tmp_path, site, slope(site), within=0.51)


def test_s31e113_lies_south_and_east_of_the_origin(tmp_path):
    site = (-30.5, 113.5)  # at sea by the coastline, so only the tile can make it land
    assert_heights(
        write_hgt(tmp_path / "S31E113.hgt", -31, 113, slope(site)), site, slope(site), within=0.51
    )


@pytest.mark.parametrize("crs", ["EPSG:32614", "EPSG:3857", ALBERS])
def test_projections(crs, tmp_path):
    assert_heights(projected(tmp_path / "a.tif", crs), KANSAS, PLANE)


def test_another_datum_is_shifted(tmp_path):
    site = (36.2, 138.3)  # the Tokyo datum is some 450 m off here
    path = write_raster(tmp_path / "a.tif", slope(site), around(site), crs="EPSG:4301")
    assert_heights(path, site, slope(site))


def test_cells_that_are_not_square_in_a_tile_that_is_not(tmp_path):
    box = (-98.7, 38.44, -98.3, 38.56)
    assert_heights(
        write_raster(tmp_path / "a.tif", PLANE, box, (6 * SECOND, 2 * SECOND)), KANSAS, PLANE
    )


@pytest.mark.parametrize(
    "change",
    [
        lambda z: z,
        lambda z: z[::-1],
        lambda z: z[:, ::-1],
        lambda z: z.T,
        lambda z: grid(west=261.4),
    ],
    ids=["north up", "south up", "west first", "transposed", "0 to 360"],
)
def test_netcdf_axes(change, tmp_path):
    change(grid()).to_netcdf(tmp_path / "a.nc")
    assert_heights(tmp_path / "a.nc", KANSAS, PLANE)


def test_netcdf_packed_in_kilometres(tmp_path):
    packing = {"dtype": "int16", "scale_factor": 1e-5, "add_offset": 0.5, "_FillValue": -32768}
    (grid() / 1e3).assign_attrs(units="km").to_netcdf(tmp_path / "a.nc", encoding={"z": packing})
    assert_heights(tmp_path / "a.nc", KANSAS, PLANE)


@pytest.mark.parametrize("order", [("y", "x"), ("x", "y")])
@pytest.mark.parametrize("direction", [1, -1])
def test_netcdf_whose_axes_have_no_attributes(order, direction, tmp_path):
    y, x = np.linspace(38.4, 38.6, 41)[::direction], np.linspace(-98.62, -98.4, 45)
    heights = xr.DataArray(PLANE(y[:, None], x), {"y": y, "x": x}, name="z")
    heights.assign_attrs(units="masl").transpose(*order).to_netcdf(tmp_path / "a.nc")
    assert_heights(tmp_path / "a.nc", KANSAS, PLANE)


@pytest.mark.parametrize("unit", ["m**2 s**-2", "m2 s-2", "mS/m"])
def test_a_unit_that_only_contains_metres_is_refused(unit, tmp_path):
    with pytest.raises(InputError, match="no length"):
        radial(write_raster(tmp_path / "a.tif", PLANE, around(KANSAS), unit=unit), KANSAS, 0, 5e3)


def test_gzipped_srtm_tile(tmp_path):
    raw = write_hgt(tmp_path / "N38W099.hgt", 38, -99, PLANE)
    (tmp_path / "N38W099.hgt.gz").write_bytes(gzip.compress(raw.read_bytes(), 1))
    raw.unlink()
    assert_heights(tmp_path, KANSAS, PLANE, within=0.51)
    assert len(list(tmp_path.iterdir())) == 1


def test_netcdf_with_uneven_latitudes_is_refused(tmp_path):
    grid(38.4 + 0.2 * np.linspace(0, 1, 41) ** 1.2).to_netcdf(tmp_path / "a.nc")
    with pytest.raises(InputError, match="evenly spaced"):
        radial(tmp_path / "a.nc", KANSAS, 0, 5e3)


def test_netcdf_with_several_variables(tmp_path):
    path = tmp_path / "a.nc"
    xr.Dataset({"bed": grid() - 100, "surface": grid()}).to_netcdf(path)
    with pytest.raises(InputError, match=r"holds bed, surface.*variable"):
        radial(path, KANSAS, 0, 5e3)
    assert_heights({"path": path, "variable": "surface"}, KANSAS, PLANE)


@pytest.mark.parametrize(
    ("tag", "setting"), [("ft", None), ("US survey foot", None), (None, "feet"), ("m", "ft")]
)
def test_feet_from_the_file_or_the_setting(tag, setting, tmp_path):
    path = write_raster(
        tmp_path / "a.tif", lambda y, x: PLANE(y, x) / 0.3048, around(KANSAS), unit=tag
    )
    assert_heights({"path": path, "unit": setting}, KANSAS, PLANE)


def test_feet_from_the_vertical_axis(tmp_path):
    path = projected(tmp_path / "a.tif", "EPSG:26914+6360", lambda y, x: PLANE(y, x) / 0.3048)
    assert_heights(path, KANSAS, PLANE)


def test_untagged_feet_are_caught_by_a_peak_off_the_radial(tmp_path):
    path = write_raster(
        tmp_path / "a.tif", lambda y, x: np.where(y < 38.42, 12000, 5000), around(KANSAS)
    )
    with pytest.raises(InputError, match=r"12000 m.*unit: ft"):
        radial(path, KANSAS, 0, 5e3)


def test_a_grid_in_feet_must_say_what_its_heights_are_in(tmp_path):
    path = projected(tmp_path / "a.tif", "EPSG:3420", cell=300.0)
    with pytest.raises(InputError, match="unit: ft"):
        radial(path, KANSAS, 0, 5e3)
    assert_heights({"path": path, "unit": "m"}, KANSAS, PLANE)


def test_projected_raster_without_a_crs(tmp_path):
    path = tmp_path / "a.asc"
    rasterio.shutil.copy(projected(tmp_path / "a.tif", "EPSG:32614"), path, driver="AAIGrid")
    for side_car in [*tmp_path.glob("*.prj"), *tmp_path.glob("*.xml")]:
        side_car.unlink()
    with pytest.raises(InputError, match=r"no coordinate system.*crs"):
        radial(path, KANSAS, 0, 5e3)
    with pytest.raises(InputError, match="crs is 'UTM'"):
        radial({"path": path, "crs": "UTM"}, KANSAS, 0, 5e3)
    with pytest.raises(InputError, match="said to be in degrees"):
        radial({"path": path, "crs": "EPSG:4326"}, KANSAS, 0, 5e3)
    assert_heights({"path": path, "crs": "EPSG:32614"}, KANSAS, PLANE)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [("a.tif", b"<html>", "cannot be read as a raster"), ("a.tif", b"", "cannot be read"),
     ("N38W099.hgt", b"\0" * 1000, "whole SRTM"), ("tile.hgt", b"\0" * 2884802, "its own name"),
     ("a.asc", "ncols 2".encode("utf-16"), "byte-order mark"),
     ("a.zip", b"PK", "cannot be unzipped"), ("a.vrt", b"<VRTDataset", "readable VRT")],
    ids=lambda value: value if isinstance(value, str) else "",
)  # fmt: skip
def test_unreadable_files(name, content, message, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        radial(tmp_path / name, KANSAS, 0, 5e3)


def test_a_file_cut_short(tmp_path):
    path = write_raster(tmp_path / "a.tif", PLANE, around(KANSAS))
    path.write_bytes(path.read_bytes()[:50_000])
    with pytest.raises(InputError, match=r"a\.tif is damaged"):
        radial(path, KANSAS, 180, 5e3)


def test_a_picture_of_terrain_is_refused(tmp_path):
    path = write_raster(tmp_path / "a.tif", 100, around(KANSAS), dtype="uint8", count=3)
    with pytest.raises(InputError, match="colour picture"):
        radial(path, KANSAS, 0, 5e3)


def test_a_rewritten_file_is_read_afresh(tmp_path):
    for height, half in ((100, 0.1), (200, 0.2)):
        path = write_raster(tmp_path / "a.tif", height, around(KANSAS, half))
        assert radial(path, KANSAS, 0, 5e3).profile.elevation == pytest.approx(height)
