"""Chunks that are compressed by hand must be what every reader expects."""

import resource
import signal
import subprocess
import sys

import numpy as np
import pytest
import rasterio
import xarray as xr
from distributed import Client, LocalCluster

from groundwave.coverage.cells import Grid
from groundwave.coverage.gather import Block, even_slices, labelled
from groundwave.coverage.grid import GRID_MAPPING, grid_frame
from groundwave.products.netcdf import compressed, write_netcdf

GRID = Grid(40 + np.arange(101) / 100, 10 + np.arange(71) / 100)
TYPES = ("float32", "float64", "uint8")


def write_noise(path):
    """In tiles that do not divide the grid."""
    noise = np.random.default_rng(1).uniform(0, 255, (101, 71))
    whole = xr.Dataset({name: (("latitude", "longitude"), noise.astype(name)) for name in TYPES})
    whole.float32[3, 70] = np.nan
    labelled(whole, grid_mapping=GRID_MAPPING)
    rows, columns = even_slices(101, 30), even_slices(71, 30)
    blocks = [
        Block(
            whole.isel(latitude=up, longitude=across),
            {"latitude": up.start, "longitude": across.start},
        )
        for up in rows
        for across in columns
    ]
    sizes = {"latitude": rows[0].stop, "longitude": columns[0].stop}
    write_netcdf(grid_frame(GRID), path, parts=(compressed([each], sizes) for each in blocks))
    return whole


@pytest.mark.parametrize("name", TYPES)
def test_netcdf_and_gdal_read_back_every_value(tmp_path, name):
    written = write_noise(tmp_path / "noise.nc")[name].values
    read = xr.load_dataset(tmp_path / "noise.nc")[name]
    assert (read.dtype, read.encoding["chunksizes"]) == (name, (26, 24))
    np.testing.assert_array_equal(read, written)
    with rasterio.open(f'NETCDF:"{tmp_path}/noise.nc":{name}') as raster:
        np.testing.assert_array_equal(raster.read(1)[::-1], written)


def fail_at_many_sizes(path):
    """In a process of its own, which must also be able to go on writing and to exit cleanly."""
    write_noise(path)
    good = path.read_bytes()
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    for size in (*range(0, len(good), 6000), len(good) - 1):
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))
        with pytest.raises(OSError, match=r"^cannot write .{1,250}; is the disk full\?$"):
            write_noise(path)
        assert list(path.parent.iterdir()) == [path]
        assert path.read_bytes() == good
    resource.setrlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY, resource.RLIM_INFINITY))
    write_noise(path)
    assert path.read_bytes() == good


def test_a_disk_that_fills_at_any_point_leaves_the_last_good_file(tmp_path, pytestconfig):
    script = (
        "import pathlib, sys, tests.products.test_netcdf as here;"
        " here.fail_at_many_sizes(pathlib.Path(sys.argv[1]))"
    )
    command = [sys.executable, "-c", script, tmp_path / "noise.nc"]
    done = subprocess.run(command, cwd=pytestconfig.rootpath, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_worker_writes_without_asking_the_scheduler_for_locks(tmp_path):
    quiet = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with LocalCluster(n_workers=1, processes=False, **quiet) as cluster, Client(cluster) as client:
        client.submit(write_noise, tmp_path / "noise.nc").result()
        calls = cluster.scheduler.counters["op"].components[0]
        assert calls["update-graph"] or calls["gather"]
        assert not [name for name in calls if name.startswith(("semaphore", "lock"))]
