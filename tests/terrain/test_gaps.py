"""However a file marks a gap, the gap is never read as terrain or as ground."""

import netCDF4
import numpy as np
import pytest
import rasterio
import rasterio.shutil
from rasterio.enums import ColorInterp
from rasterio.vrt import WarpedVRT

from groundwave.errors import InputError
from tests.terrain.sites import KANSAS, SECOND, around, assert_heights, radial, write_raster
from tests.terrain.test_formats import PLANE, grid

WEST, SOUTH, EAST, NORTH = around(KANSAS)
CELL = 3 * SECOND


def in_gap(latitude, longitude):
    """A strip from 1.9 to 3.7 km north of the site."""
    return (latitude > 38.5 + 20 * CELL) & (latitude < 38.5 + 40 * CELL) & np.isfinite(longitude)


def assert_gap_is_seen(path):
    """The next source shows through, exactly where the gap is."""
    below = write_raster(path.with_name("below.tif"), 2000, around(KANSAS))
    profile = radial([path, below], KANSAS, 0, 5e3).profile
    middle = (profile.distance > 2000) & (profile.distance < 3500)
    assert profile.elevation[middle] == pytest.approx(2000)
    outside = (profile.distance < 1700) | (profile.distance > 3900)
    expected = 500 + 300 * profile.distance[outside] / 111_006  # m in a degree at 38.5° north
    assert profile.elevation[outside] == pytest.approx(expected, abs=0.6)


def with_hole(path, mark, **options):
    values = lambda y, x: np.where(in_gap(y, x), mark, PLANE(y, x))  # noqa: E731
    return write_raster(path, values, around(KANSAS), **options)


def with_alpha(path, dtype, **options):
    with rasterio.open(with_hole(path, 0, dtype=dtype, **options)) as raster:
        cells, options = raster.read(1), raster.profile | {"count": 2}
    with rasterio.open(path, "w", **options) as raster:
        raster.colorinterp = ColorInterp.gray, ColorInterp.alpha
        raster.write(np.stack([cells, 255 * (cells > 0)]).astype(dtype))
    return path


def mosaic(path, *members, nodata=None, dtype="Float32"):
    """A VRT over the usual box, as gdalbuildvrt writes one for members with no no-data value."""
    laid = ""
    for member in members:
        with rasterio.open(member) as raster:
            size = f'xSize="{raster.width}" ySize="{raster.height}"'
            row = round((NORTH - raster.bounds.top) / CELL)
        laid += (
            f'<SimpleSource><SourceFilename relativeToVRT="1">{member.name}</SourceFilename>'
            f'<SourceBand>1</SourceBand><SrcRect xOff="0" yOff="0" {size}/>'
            f'<DstRect xOff="0" yOff="{row}" {size}/></SimpleSource>'
        )
    mark = "" if nodata is None else f"<NoDataValue>{nodata}</NoDataValue>"
    path.write_text(
        f'<VRTDataset rasterXSize="240" rasterYSize="240"><SRS>EPSG:4326</SRS><GeoTransform>{WEST},'
        f'{CELL},0,{NORTH},0,{-CELL}</GeoTransform><VRTRasterBand dataType="{dtype}" band="1">'
        f"{mark}{laid}</VRTRasterBand></VRTDataset>"
    )
    return path


def two_tiles(folder, **options):
    boxes = (WEST, SOUTH, EAST, 38.5 + 20 * CELL), (WEST, 38.5 + 40 * CELL, EAST, NORTH)
    tiles = [write_raster(folder / f"{n}.tif", PLANE, box) for n, box in enumerate(boxes)]
    return mosaic(folder / "inner.vrt", *tiles, **options)


def warped(path, source, **options):
    with rasterio.open(source) as raster, WarpedVRT(raster, **options) as view:
        rasterio.shutil.copy(view, path, driver="VRT")
    return path


@pytest.mark.parametrize(
    ("dtype", "nodata"), [("float32", None), ("int16", None), ("uint16", None), ("float32", -1)]
)
def test_an_alpha_band(dtype, nodata, tmp_path):
    assert_gap_is_seen(with_alpha(tmp_path / "a.tif", dtype, nodata=nodata))


def test_an_alpha_band_hides_conductivity_too(tmp_path):
    path = with_alpha(tmp_path / "a.tif", "float32")
    with rasterio.open(path, "r+") as raster:
        raster.write(np.full(raster.shape, 30, "float32"), 1)
    profile = radial("none", KANSAS, 0, 5e3, ground=[{"path": path, "unit": "mS/m"}]).profile
    assert np.interp([1e3, 2.8e3], profile.distance, profile.conductivity).tolist() == [0.03, 0.001]


@pytest.mark.parametrize("form", ["nc", "tif"])
@pytest.mark.parametrize(
    "attributes",
    [{"missing_value": -99.9}, {"missing_value": [-88, -99.9]}, {"valid_min": -50.0}],
    ids=["missing_value", "several", "valid_min"],
)
def test_netcdf_with_a_second_mark(attributes, form, tmp_path):
    heights = grid(np.linspace(38.4, 38.6, 241) + CELL / 2).astype("float32")
    heights = heights.where(~in_gap(heights.lat, heights.lon), np.float32(-99.9))
    heights.to_netcdf(tmp_path / "a.nc", encoding={"z": {"_FillValue": -32768}})
    with netCDF4.Dataset(tmp_path / "a.nc", "a") as file:
        file["z"].setncatts({key: np.float32(value) for key, value in attributes.items()})
    if form == "tif":
        rasterio.shutil.copy(tmp_path / "a.nc", tmp_path / "a.tif")
    assert_gap_is_seen(tmp_path / f"a.{form}")


VIRTUAL = {
    "within another": lambda f: mosaic(f / "a.vrt", two_tiles(f)),
    "three deep": lambda f: mosaic(f / "a.vrt", mosaic(f / "b.vrt", two_tiles(f))),
    "whole numbers": lambda f: mosaic(f / "a.vrt", two_tiles(f, dtype="Int16"), dtype="Int16"),
    "a mark outside only": lambda f: mosaic(f / "a.vrt", two_tiles(f), nodata=-1),
    "a mark inside only": lambda f: mosaic(f / "a.vrt", two_tiles(f, nodata=7)),
    "a member's own mark": lambda f: mosaic(f / "a.vrt", with_hole(f / "a.tif", 7, nodata=7)),
    "warped from another": lambda f: warped(f / "a.vrt", two_tiles(f)),
    "within a warped one": lambda f: mosaic(f / "a.vrt", warped(f / "b.vrt", two_tiles(f))),
}


@pytest.mark.parametrize("build", VIRTUAL.values(), ids=VIRTUAL)
def test_a_gap_in_a_vrt(build, tmp_path):
    assert_gap_is_seen(build(tmp_path))


def test_a_gap_in_an_inner_vrt_does_not_hide_the_member_beneath(tmp_path):
    whole = write_raster(tmp_path / "whole.tif", PLANE, around(KANSAS))
    assert_heights(mosaic(tmp_path / "a.vrt", whole, two_tiles(tmp_path)), KANSAS, PLANE)


def test_the_margin_of_a_warped_vrt_is_no_terrain(tmp_path):
    tile = write_raster(tmp_path / "a.tif", PLANE, (WEST, SOUTH, EAST, 38.52))
    larger = {"transform": rasterio.Affine(CELL, 0, WEST, 0, -CELL, NORTH)}
    path = warped(tmp_path / "a.vrt", tile, width=240, height=240, **larger)
    with pytest.raises(InputError, match="no height for land"):
        radial(path, KANSAS, 0, 9e3)


def test_a_vrt_that_holds_itself_is_refused(tmp_path):
    path = two_tiles(tmp_path)
    path.write_text(path.read_text().replace("1.tif", "inner.vrt"))
    with pytest.raises(InputError, match="holds itself"):
        radial(path, KANSAS, 0, 5e3)
