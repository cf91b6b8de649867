"""A rerun sees every change to what it reads, and leaves nothing that describes the old result."""

import sqlite3
import tarfile
from contextlib import closing

import numpy as np
import pyogrio.raw
import pytest
import rasterio
import shapely
import xarray as xr

from tests.workflow.study import HILL, NO_PRODUCTS, ROOT, Study


@pytest.mark.slow
def test_an_edit_to_a_geopackage_that_is_still_open_counts(tmp_path):
    path, zone = tmp_path / "soil.gpkg", shapely.to_wkb([shapely.box(2, 45, 4, 47)])
    options = {"crs": "EPSG:4326", "geometry_type": "Polygon", "SPATIAL_INDEX": "NO"}
    pyogrio.raw.write(path, zone, [np.array([1.0])], ["sigma"], **options)
    study = Study.new(
        tmp_path,
        radials={"count": 1, "range": "2 km"},
        ground=[{"path": "soil.gpkg", "field": "sigma", "unit": "mS/m"}],
    )
    with closing(sqlite3.connect(path, isolation_level=None)) as editor:
        editor.execute("pragma journal_mode=wal")
        study.run()
        editor.execute("select * from soil").fetchall()
        assert "Nothing to do" in study.run().stdout
        editor.execute("update soil set sigma = 30")
        study.run()
    radials = xr.load_dataset(study.results / "hill/radials.nc")
    assert radials.conductivity.values == pytest.approx(0.03)


@pytest.mark.slow
def test_statistics_and_overviews_of_an_old_result_go_with_it(done):
    path = done.results / "hill/field_strength_1MHz.tif"

    def highest():
        with rasterio.open(path) as raster:
            return raster.stats()[0].max  # which GDAL keeps in a side-car, and trusts

    before = highest()
    assert path.with_suffix(".tif.aux.xml").exists()
    path.with_suffix(".tif.ovr").write_bytes(path.read_bytes())
    path.with_suffix(".qml").write_text("the user's own style")
    done.change(transmitters=[HILL | {"power": "100 kW"}]).run()
    assert not path.with_suffix(".tif.ovr").exists()
    assert highest() == pytest.approx(before + 20, abs=1e-3)

    done.change(products=NO_PRODUCTS).run()
    assert [each.suffix for each in path.parent.glob("field_strength_1MHz*")] == [".qml"]


def test_a_folder_that_the_first_release_left_is_taken_over(tmp_path):
    with tarfile.open(ROOT / "tests/released/format-1/study.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    study = Study(tmp_path)
    before = xr.load_dataset(study.results / "kept/radials.nc").field_strength.sel(frequency=1e6)
    kept = {"name": "kept", "latitude": 49.17, "longitude": -123.06, "frequencies": ["1 MHz"]}
    as_it_was = {"land": "medium dry", "sea": "sea"}
    study.change(transmitters=[kept | {"power": "10 kW"}], ground=as_it_was).run()

    after = xr.load_dataset(study.results / "kept/radials.nc").field_strength.squeeze("frequency")
    assert (after - before)[:, 1:].values == pytest.approx(10, abs=0.01)
    results = {str(path.relative_to(study.results)) for path in study.stamps()}
    assert results == {"receivers.csv", "receivers.nc"} | {
        f"kept/{name}" for name in ("radials.nc", "coverage.nc", "field_strength_1MHz.tif")
    }
