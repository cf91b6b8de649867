"""Studies that are very small or very large, and inputs that come in thousands."""

import json
import signal

import numpy as np
import psutil
import pytest
import rasterio
import xarray as xr
from rasterio.transform import from_origin

from groundwave.cluster.batching import Pace
from tests.workflow.study import HILL, NO_PRODUCTS, SNAKEMAKE, Study, finished, wait_until

FEW = {"count": 4, "range": "3 km", "spacing": "500 m"}


def test_tasks_lengthen_so_that_a_large_cluster_asks_for_no_more_of_them():
    for threads in (1, 2, 64, 256, 4000):
        pace = Pace.of(threads)
        assert threads / pace.shortest <= 200 and pace.longest >= 10 * pace.shortest


@pytest.mark.slow
def test_a_small_study_starts_no_process_and_gives_what_workers_give(tmp_path):
    alone, apart = (Study.new(tmp_path / name, radials=FEW) for name in "ab")
    with alone.start("--cores", "2") as run:
        wait_until((alone.results / "hill/radials.nc").exists, run)
        assert psutil.Process(run.pid).children() == []
        finished(run)
    apart.run(program=SNAKEMAKE)
    assert alone.netcdf() == apart.netcdf()


@pytest.mark.slow
def test_a_large_study_shares_its_state_with_snakemake_and_mends_a_lost_file(tmp_path):
    sites = [HILL | {"name": f"n{n}", "longitude": 3 + n / 1e3} for n in range(64)]
    products = NO_PRODUCTS | {"geotiff": True, "contours": ["5 mV/m"]}
    study = Study.new(tmp_path, transmitters=sites[:1], radials=FEW, products=products)
    study.run()  # for this one Snakemake has a record, which the next run outdates
    study.change(transmitters=[each | {"power": "2 kW"} for each in sites]).run("--cores", "2")
    assert len(study.stamps()) == 64 * 8
    (lost := study.results / "n7/contour_areas.csv").unlink()
    study.run()
    assert study.ran() == {("export_gis", "n7")} and lost.exists()
    study.run(program=SNAKEMAKE)
    assert "Nothing to do" in study.run().stdout
    assert sum(len(steps(path)) for path in sorted(study.results.glob("logs/2*.json"))[3:]) == 0


def steps(path):
    return json.loads(path.read_bytes())["steps"]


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


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
def test_a_large_study_that_is_cut_off_loses_no_solving(tmp_path, number):
    def solved():
        return len(list(study.results.glob(".work/*/solved/*/all.solutions")))

    sites = [HILL | {"name": f"n{n}", "longitude": 3 + n / 1e3} for n in range(64)]
    products = NO_PRODUCTS | {"geotiff": True, "contours": ["5 mV/m"]}
    study = Study.new(tmp_path, transmitters=sites, radials=FEW, products=products)
    with study.start() as run:
        wait_until(lambda: solved() >= 3, run)
        run.send_signal(number)
        assert run.wait() == (1 if number == signal.SIGINT else -number)
    before = solved()
    study.run("--cores", "2")
    assert len(study.solved()) <= 2 * len(sites) - before and before < 2 * len(sites)
    assert len(study.stamps()) == 64 * 8 and "Nothing to do" in study.run().stdout
