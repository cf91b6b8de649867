"""A raster with a band for each day, or a file for each, is never read as its first."""

import numpy as np
import pytest
import rasterio
import shapely
import xarray as xr

from groundwave import InputError
from groundwave.terrain.series import time_in
from tests.terrain.sites import KANSAS, around, radial, write_geojson, write_raster

DAYS = np.array(["2026-03-01", "2026-03-02", "2026-03-03"], "datetime64[ns]")
VALUES = [1.0, 3.0, 10.0]  # mS/m


def read(path, **keys):
    layer = {"path": str(path), "unit": "mS/m", **keys}
    return 1e3 * radial("none", KANSAS, 0, 1e3, ground=[layer]).profile.conductivity[0]


def cube(**extra):
    axes = {
        "lat": KANSAS[0] + np.linspace(-0.1, 0.1, 9),
        "lon": KANSAS[1] + np.linspace(-0.1, 0.1, 9),
    }
    values = np.multiply.outer(VALUES, np.ones((9, 9)))
    made = xr.DataArray(values, (extra or {"time": DAYS}) | axes, name="sigma")
    made.lat.attrs["units"], made.lon.attrs["units"] = "degrees_north", "degrees_east"
    return made


def write_bands(path, values, names=(), dtype="float32"):
    place = rasterio.transform.from_bounds(*around(KANSAS), 9, 9)
    with rasterio.open(path, "w", "GTiff", 9, 9, len(values), "EPSG:4326", place, dtype) as file:
        file.write(np.multiply.outer(values, np.ones((9, 9))).astype(dtype))
        file.descriptions = names or file.descriptions
    return path


def time_axis(folder):
    cube().isel(time=[2, 0, 1]).to_netcdf(folder / "a.nc")
    return folder / "a.nc"


def described_bands(folder):
    return write_bands(folder / "a.tif", VALUES, [str(day)[:10] for day in DAYS])


def dated_names(folder):
    for day, value in zip(DAYS, VALUES, strict=True):
        write_raster(folder / f"s_{str(day)[:10].replace('-', '')}.tif", value, around(KANSAS))
    return folder / "s_*.tif"


def dated_folders(folder):
    for day, value in zip(DAYS, VALUES, strict=True):
        (own := folder / str(day)[:10].replace("-", "/")).mkdir(parents=True)
        write_raster(own / "s.tif", value, around(KANSAS, 0.1 + value / 100))
    return folder


def scalar_times(folder):
    for name, index in zip("cab", range(3), strict=True):
        cube().isel(time=index).to_netcdf(folder / f"{name}.nc")
    return folder


def files_of_several_days(folder):
    cube().isel(time=[0, 1]).to_netcdf(folder / "a.nc")
    cube().isel(time=[2]).to_netcdf(folder / "b.nc")
    return folder


@pytest.mark.parametrize(
    "write",
    [time_axis, described_bands, dated_names, dated_folders, scalar_times, files_of_several_days],
)
def test_a_series_is_refused_until_a_time_is_chosen(tmp_path, write):
    path = write(tmp_path)
    with pytest.raises(InputError, match=r"2026-03-01.*2026-03-02.*time: latest"):
        read(path)
    assert read(path, time="latest") == pytest.approx(10)
    assert read(path, time="2026-03-02") == pytest.approx(3)
    with pytest.raises(
        InputError, match=r"nothing for 2025.*2026-03-01, 2026-03-02 and 2026-03-03"
    ):
        read(path, time=2025)
    with pytest.raises(InputError, match="choose one"):
        read(path, time="2026-03")


def test_bands_with_no_times_are_chosen_by_number_or_name(tmp_path):
    path = write_bands(tmp_path / "a.tif", VALUES, ["low", "mean", "high"])
    with pytest.raises(InputError, match=r"1 \(low\), 2 \(mean\) and 3 \(high\).*band: 3"):
        read(path)
    assert [read(path, band=3), read(path, band="Mean")] == pytest.approx([10, 3])
    with pytest.raises(InputError, match="no band 4"):
        read(path, band=4)
    with pytest.raises(InputError, match="choose one"):
        read(path, time="latest")


def test_a_depth_is_chosen_within_a_time(tmp_path):
    depths = xr.DataArray([1, 2], {"depth": [0.1, 1.0]})
    (cube() * depths).transpose("time", "depth", ...).rename("s").to_netcdf(tmp_path / "a.nc")
    with pytest.raises(InputError, match=r"depth 0\.1"):
        read(tmp_path / "a.nc", time="latest")
    assert read(tmp_path / "a.nc", time="latest", band=2) == pytest.approx(20)


def test_a_time_after_the_maps_axes_is_refused(tmp_path):
    cube().transpose(..., "time").to_netcdf(tmp_path / "a.nc")
    with pytest.raises(InputError, match="map's axes last"):
        read(tmp_path / "a.nc", time="latest")


def test_undated_files_of_the_same_cells_are_refused_if_they_differ(tmp_path):
    for name in ("day1", "day2"):
        write_raster(tmp_path / f"{name}.tif", 3, around(KANSAS))
    assert read(tmp_path) == pytest.approx(3)
    write_raster(tmp_path / "day3.tif", 10, around(KANSAS))
    with pytest.raises(InputError, match=r"day1\.tif and .*day3\.tif give different"):
        read(tmp_path)


def test_an_inset_of_another_year_is_no_series(tmp_path):
    write_raster(tmp_path / "state_2021.tif", 3, around(KANSAS, 0.5), cell=0.01)
    write_raster(tmp_path / "survey_2019.tif", 10, around(KANSAS))
    assert read(tmp_path) == pytest.approx(10)


def test_polygons_that_repeat_are_a_series_too(tmp_path):
    features = [(shapely.box(*around(KANSAS)), {"s": value}) for value in VALUES]
    for day, feature in zip(DAYS, features, strict=True):
        write_geojson(tmp_path / f"s_{str(day)[:10]}.json", feature)
    with pytest.raises(InputError, match="time: latest"):
        read(tmp_path / "s_*.json", field="s")
    assert read(tmp_path / "s_*.json", field="s", time="latest") == pytest.approx(10)
    with pytest.raises(InputError, match="same polygons"):
        read(write_geojson(tmp_path / "all.json", *features), field="s")


def test_terrain_takes_the_band_that_is_named_for_heights(tmp_path):
    for names in (("uncertainty", "elevation"), ("Height error (m)", "DEM")):
        path = write_bands(tmp_path / f"{names[1]}.tif", [4, 500], names)
        assert radial(path, KANSAS, 0, 1e3).profile.elevation[0] == 500
    for number, names in enumerate(((), ("DSM", "DTM"))):
        path = write_bands(tmp_path / f"{number}.tif", [400, 500], names)
        with pytest.raises(InputError, match="choose one"):
            radial(path, KANSAS, 0, 1e3)
        assert radial({"path": path, "band": 2}, KANSAS, 0, 1e3).profile.elevation[0] == 500


@pytest.mark.parametrize(
    ("name", "time"),
    [
        ("sm_2026-03-01T06.nc", "2026-03-01T06:00:00"),
        ("A20260301.tif", "2026-03-01T00:00:00"),
        ("rou_ppp_2020_1km.tif", "2020-01-01T00:00:00"),
        ("GHS_POP_E2025_GLOBE_R2023A_54009_100.tif", "2025-01-01T00:00:00"),
        ("tile_512000_4120000.tif", ""),
        ("grid_2000m.tif", ""),
    ],
)
def test_the_time_in_a_name(name, time):
    assert time_in(name) == time
