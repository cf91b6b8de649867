"""Weather as its makers and users really save it gives what a clean file gives."""

import zipfile
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import groundwave
from groundwave import InputError
from groundwave.cli.job_size import weather_lines
from groundwave.config.weather import WeatherSource
from groundwave.terrain import cf
from groundwave.terrain.rasters.placement import Box
from groundwave.terrain.weather.store import Store, size_on_disk
from tests.config.studies import study

SIX = round(datetime(2026, 3, 1, 6, tzinfo=UTC).timestamp())
# The Dutch coast, with land in the south-east.
NORTH, EAST = np.arange(52.0, 53.01, 0.1), np.arange(3.5, 5.01, 0.1)
MODELS_LAND = np.broadcast_to(EAST > 4.35, (NORTH.size, EAST.size)) & (NORTH < 52.35)[:, None]


@pytest.fixture
def read(tmp_path):
    def read(key, *files, **keys):
        """Return each time's cells."""
        store, names = Store(tmp_path / "store"), {str(f): repr(f.read_bytes()) for f in files}
        source = WeatherSource(path=str(files[0]), **keys)
        found = store.read(key, source, names, Box(3.5, 52, 5, 53), "")
        return {time: store.values(each) for time, each in found.items()}

    return read


@pytest.fixture
def table(read, tmp_path):
    def table(text, key="wind", **keys):
        (tmp_path / "a.csv").write_text(text)
        return {time: each.item() for time, each in read(key, tmp_path / "a.csv", **keys).items()}

    return table


def grid(values, hours=(6,), name="value", units="", extra=None, **coords):
    dims = "time", *(extra or ()), "lat", "lon"
    coords |= {"time": pd.Timestamp("2026-03-01") + pd.to_timedelta(list(hours), "h")}
    shape = len(hours), *(len(coords[each]) for each in extra or ()), NORTH.size, EAST.size
    variable = dims, np.broadcast_to(values, shape).astype(float), {"units": units}
    return xr.Dataset({name: variable}, coords | {"lat": NORTH, "lon": EAST})


def saved(data, path):
    data.to_netcdf(path)
    return path


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("time", "2026-03-01 6:00"),
        ("time", "2026/3/1 6:00:00 AM"),
        ("time", "2026030106"),
        ("time", "202603010600"),
        ("time", "20260301T060000Z"),
        ("time", "2026-03-01T07:00+01:00"),
        ("time", "2026-03-01 01:00 -0500"),
        ("Date/Time (UTC)", "2026-03-01 06:00 UTC"),
        ("time (iso8601)", "2026-03-01T06:00"),
        ("time (UTC+1)", "2026-03-01 07:00"),
        ("time (GMT-3:30)", "2026-03-01 02:30"),
        ("time [Europe/Oslo]", "2026-03-01 07:00"),
        ("date,time", "2026-03-01,06:00"),
        ("date,time", "2026-03-01 00:00:00,0600"),
        ("date,time (UTC+1)", "2026/3/1,7:00"),
        ("date,hour", "2026-03-01,6"),
        ("date,time (UTC-5)", "2026-03-01,100"),
        ("time (UTC),timezone", "2026-03-01 06:00,Europe/Oslo"),
        ("time (local),utc_offset", "2026-03-01 07:00,+01:00"),
        ("date,hour", "01.03.2026,6.0"),
        ("time", "1 Mar 2026 06:00"),
        ("time", '"March 1, 2026 6:00"'),
        ("Date,Hour (UTC+2)", "20260301,08"),
        ("date,hour (UTC-6)", "2026-02-28,24"),
        ("year,month,day,hour,minute", "2026,3,1,6,0"),
        ("time,utc_offset", "2026-03-01 11:30,5.5"),
        ("time,timezone", "2026-03-01 01:00,America/New_York"),
        ("time (local),time (UTC)", "2026-03-01 07:00,2026-03-01 06:00"),
    ],
)
def test_a_time_however_it_is_written(table, header, cells):
    assert table(f"{header},wind (m/s)\n{cells},5") == {SIX: 5}


@pytest.mark.parametrize(
    "above",
    [
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
        "52.5,4.0,0.0,3600,Europe/Berlin,GMT+1\n",
        "# utc_offset_seconds: 3600",
        "Wind at the pier\nTime zone,UTC+1",
        "Time zone: Europe/Berlin",
    ],
)
def test_a_zone_above_the_header(table, above):
    assert table(f"{above}\ntime,wind (m/s)\n2026-03-01T07:00,5") == {SIX: 5}


@pytest.mark.parametrize(
    ("header", "cells", "message", "columns"),
    [
        ("time (CET)", "2026-03-01 07:00", "in no known zone", {"time (UTC+1)": "time (CET)"}),
        ("date,Uhrzeit", "2026-03-01,06:00", "'Uhrzeit' is not read", {"time": "Uhrzeit"}),
        ("date,hour ending", "2026-03-01,6", "'hour ending' is not", {"hour": "hour ending"}),
        ("date,Stunde", "2026-03-01,6", "'Stunde' is not read", {"hour": "Stunde"}),
        ("Zeit", "2026-03-01 06:00", "no column for time", {"time": "Zeit"}),
    ],
)
def test_a_doubtful_time_is_asked_about(table, header, cells, message, columns):
    text = f"{header},wind (m/s)\n{cells},5"
    with pytest.raises(InputError, match=message):
        table(text)
    assert table(text, columns=columns) == {SIX: 5}


@pytest.mark.parametrize(
    ("cell", "message"), [("01/03/2026", "year first"), ("2026-10-25 02:30", "clocks change")]
)
def test_a_time_with_two_readings_is_refused(table, cell, message):
    with pytest.raises(InputError, match=message):
        table(f"time (Europe/Oslo),wind (m/s)\n{cell},5")


@pytest.mark.parametrize("dates", [("01/03/2026", "13/03/2026"), ("3/1/2026", "3/13/2026")])
def test_a_day_over_12_settles_the_order_for_its_column(table, dates):
    text = "time,wind (m/s)\n" + "\n".join(f"{each} 06:00,5" for each in dates)
    assert list(table(text)) == [SIX, SIX + 12 * 86400]


def test_fahrenheit_and_gaps(table):
    text = "time,sea_temperature (°F)\n2026-03-01 06:00,50\n2026-03-02,NA\n2026-03-03,#N/A"
    assert table(text, "sea_temperature") == {SIX: pytest.approx(10)}


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
@pytest.mark.parametrize("start", ["2026-03-01 12", "2026-3-1T12Z", "2026-03-01 13:00:00 +01:00"])
def test_the_hour_of_a_time_axis_origin_counts(start, calendar):
    assert cf.dates([6], f"hours since {start}", calendar) == ["2026-03-01T18:00:00"]


@pytest.mark.parametrize(("key", "value"), [("salinity", 33), ("sea_temperature", 8)])
def test_an_unmarked_0_on_the_models_land_is_no_value(read, tmp_path, key, value):
    land = MODELS_LAND & (EAST > 4.45) if key == "sea_temperature" else MODELS_LAND
    marked, plain = (
        read(key, saved(grid(np.where(land, mark, value)), tmp_path / f"{mark}.nc"))[SIX]
        for mark in (np.nan, 0)
    )
    np.testing.assert_array_equal(plain, marked)
    assert np.nanmin(plain) == value


def test_ice_that_marks_open_water_as_missing(read, tmp_path):
    ice = np.where((NORTH > 52.75)[:, None] & (EAST < 4.25), 0.5, np.nan)
    path = saved(grid([ice, np.nan * ice], hours=(6, 30), units="m"), tmp_path / "a.nc")
    some, none = (each.reshape(ice.shape) for each in read("ice_thickness", path).values())
    np.testing.assert_array_equal(some[:, :6], np.nan_to_num(ice[:, :6]))
    assert not none.any()


def test_ice_reaches_the_shore_where_only_the_land_is_missing(read, tmp_path):
    ice = np.where(MODELS_LAND & (EAST > 4.45), np.nan, 0.5)
    found = read("ice_thickness", saved(grid(ice, units="m"), tmp_path / "a.nc"))[SIX]
    assert np.nanmin(found) == 0.5


def test_the_final_release_wins_in_one_file_and_among_several(read, tmp_path):
    values = np.array([[9, 4], [7, np.nan]])[..., None, None]
    both = grid(values, (6, 7), extra=["expver"], expver=[5, 1])
    assert [each[0] for each in read("wind", saved(both, tmp_path / "a.nc")).values()] == [4, 7]
    early, final = (
        saved(grid(value).assign_coords(expver=("time", [kind])), tmp_path / f"{kind}.nc")
        for value, kind in ((9, "0005"), (4, "0001"))
    )
    assert read("wind", early, final)[SIX][0] == read("wind", final, early)[SIX][0] == 4


def test_only_the_seas_surface_serves(read, tmp_path):
    column = grid(np.array([35, 30])[:, None, None], extra=["depth"], depth=[92.3, 0.5])
    assert read("salinity", saved(column, tmp_path / "a.nc"))[SIX][0] == 30
    for deep in (column.isel(depth=[0]), column.isel(depth=0)):
        with pytest.raises(InputError, match=r"is at depth 92\.3 m"):
            read("salinity", saved(deep, tmp_path / "b.nc"))


def test_one_component_is_no_wind(read, table, tmp_path):
    with pytest.raises(InputError, match="u10 is one component"):
        read("wind", saved(grid(3, name="u10"), tmp_path / "a.nc"))
    with pytest.raises(InputError, match="u10 is one component"):
        table("time,u10 (m/s)\n2026-03-01,3", variable="u10")


def test_the_climate_data_stores_zip(read, tmp_path):
    parts = grid(3, name="u10").merge(grid(-4, name="v10")), grid(0, name="tp")
    with zipfile.ZipFile(tmp_path / "era5.nc", "w", zipfile.ZIP_DEFLATED) as archive:
        for kind, part in zip(("instant", "accum"), parts, strict=True):
            archive.write(saved(part, tmp_path / "part.nc"), f"data_stream-oper_stepType-{kind}.nc")
    assert read("wind", tmp_path / "era5.nc", variable=["u10", "v10"])[SIX][0] == 5


def test_a_series_too_large_to_store_is_refused():
    assert size_on_disk(365, 0, 40_000) < 1e9
    with pytest.raises(InputError, match="the limit is 100 GB"):
        size_on_disk(8760, 0, 4_000_000)


def test_check_refuses_such_a_series(tmp_path):
    hours = pd.date_range("2026-01-01", periods=8760, freq="h")
    pd.DataFrame({"time": hours, "wind (m/s)": 5}).to_csv(tmp_path / "a.csv", index=False)
    area = {"south": 49, "north": 49.5, "west": -123.5, "east": -123}
    keys = {"weather": {"wind": str(tmp_path / "a.csv")}, "radials": None}
    assert "MB on disk" in list(weather_lines(study(area=area, **keys), []))[-1]
    with pytest.raises(InputError, match="8,760 times would take"):
        list(weather_lines(study(area=area | {"spacing": "30 m"}, **keys), []))


def over_the_sea(**ground):
    return groundwave.profile_between((52.2, 3.6), (52.2, 4.38), "none", ground)


def test_a_map_that_does_not_change_is_read_as_carefully(tmp_path):
    def still(data, name):
        data.lat.attrs["units"], data.lon.attrs["units"] = "degrees_north", "degrees_east"
        return str(saved(data.isel(time=0), tmp_path / name))

    salt = still(grid(np.where(MODELS_LAND, 0, 33)), "salt.nc")
    assert over_the_sea(sea={"salinity": salt}).conductivity.min() > 3
    deep = still(grid(33, extra=["depth"], depth=[92.3]), "deep.nc")
    with pytest.raises(InputError, match=r"depth of 92\.3 m"):
        over_the_sea(sea={"salinity": deep})
    with pytest.raises(InputError, match="u10 is one component"):
        over_the_sea(wind=still(grid(3, name="u10"), "wind.nc"))
