"""Studies that are very small or very large, and inputs that come in thousands."""

import json

import numpy as np
import psutil
import pytest
import rasterio
import xarray as xr
from rasterio.transform import from_origin

from tests.workflow.study import NO_PRODUCTS, SNAKEMAKE, Study, finished, wait_until

FEW = {"count": 4, "range": "3 km", "spacing": "500 m"}


@pytest.mark.slow
def test_a_small_study_starts_no_process_and_gives_what_workers_give(tmp_path):
    alone, apart = (Study.new(tmp_path / name, radials=FEW) for name in "ab")
    with alone.start("--cores", "2") as run:
        wait_until((alone.results / "hill/radials.nc").exists, run)
        assert psutil.Process(run.pid).children() == []
        finished(run)
    apart.run(program=SNAKEMAKE)
    assert alone.netcdf() == apart.netcdf()


def write_tile(folder, row, column, height=100):
    """Tiles of 0.1°, of which t_2_2 has the transmitter in its middle."""
    place = {
        "crs": "EPSG:4326",
        "transform": from_origin(2.75 + column / 10, 46.25 - row / 10, 0.005, 0.005),
    }
    with rasterio.open(
        folder / f"t_{row}_{column}.tif", "w", "GTiff", 20, 20, 1, dtype="int16", **place
    ) as file:
        file.write(np.full((1, 20, 20), height, "int16"))


@pytest.mark.slow
def test_a_result_lists_only_the_tiles_that_were_read_for_it(tmp_path):
    def listed(name):
        return json.loads(xr.load_dataset(study.results / name).input_fingerprints)

    (tiles := tmp_path / "tiles").mkdir()
    for row, column in np.ndindex(5, 6):
        write_tile(tiles, row, column)
    (tiles / "t_2_2.tif.aux.xml").write_text("<PAMDataset/>")
    far = [{"name": "far", "latitude": 46.0, "longitude": 3.09}]
    study = Study.new(
        tmp_path,
        terrain="tiles",
        radials={"count": 2, "range": "500 m"},
        receivers=far,
    )
    study.run()
    own = {"tiles/t_2_2.tif", "tiles/t_2_2.tif.aux.xml"}
    assert set(before := listed("hill/coverage.nc")) == own
    assert set(listed("receivers.nc")) == own | {"tiles/t_2_3.tif"}
    write_tile(tiles, 2, 2, height=300)
    study.run()
    assert listed("hill/radials.nc")["tiles/t_2_2.tif"] != before["tiles/t_2_2.tif"]
    assert xr.load_dataset(study.results / "hill/radials.nc").elevation.max() == 300


@pytest.mark.slow
def test_a_population_with_too_many_cells_is_refused_before_any_work(tmp_path):
    place = {"crs": "EPSG:4326", "transform": from_origin(2.5, 46.5, 2e-6, 2e-6)}
    sparse = {"tiled": True, "blockxsize": 4096, "blockysize": 4096, "sparse_ok": True}
    size = 500_000, 500_000, 1
    rasterio.open(
        tmp_path / "people.tif",
        "w",
        "GTiff",
        *size,
        dtype="uint8",
        bigtiff="yes",
        **place,
        **sparse,
    ).close()
    study = Study.new(
        tmp_path, population="people.tif", products=NO_PRODUCTS | {"contours": ["1 mV/m"]}
    )
    assert "over 2,000,000,000 cells" in study.run(status=2).stderr
    assert study.ran() == set()
    assert "over 2,000,000,000 cells" in study.run(program=("groundwave", "check"), status=2).stderr
    # A contour that lies well within the range is still counted.
    study.change(products=NO_PRODUCTS | {"contours": ["1 V/m"]}).run(
        program=("groundwave", "check")
    )
