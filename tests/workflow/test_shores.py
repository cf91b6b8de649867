"""A grid's cells by a shore, against receivers at the very same places."""

import numpy as np
import pytest
import shapely
import xarray as xr

from tests.planning.shapes import write_shapes
from tests.workflow.study import Study

SHORE = -29.9137  # the land lies east of it


@pytest.mark.slow
@pytest.mark.parametrize("file", ["a/coverage.nc", "area.nc"])
def test_a_cell_takes_its_own_side_of_the_shore_and_its_error_bar_holds(tmp_path, file):
    box = {"south": 45.0, "north": 45.06, "west": -29.93, "east": -29.9, "spacing": "150 m"}
    study = Study.new(
        tmp_path,
        transmitters=[{"name": "a", "latitude": 45, "longitude": -30, "frequencies": "10 MHz"}],
        radials={"range": "12 km"},
        area=box,
        terrain="none",
        coast={"land": write_shapes(tmp_path / "land.geojson", shapely.box(SHORE, 44, -29, 46))},
    )
    study.run()
    grid = xr.load_dataset(study.results / file).squeeze()
    near = grid.sel(latitude=slice(45, 45.06), longitude=slice(SHORE - 0.002, SHORE + 0.002))
    cells = near.stack(cell=("latitude", "longitude"))
    lines = (f"r{n},{y},{x}" for n, (y, x) in enumerate(cells.cell.values))
    (tmp_path / "a.csv").write_text("\n".join(["name,latitude,longitude", *lines]))
    study.change(receivers="a.csv").run()
    exact = xr.load_dataset(study.results / "receivers.nc").attenuation.values
    error, at_sea = cells.attenuation.values - exact, cells.longitude.values < SHORE
    assert np.ptp(exact) > 4 and np.percentile(abs(error[at_sea]), 90) < 0.3
    assert np.mean(abs(error) < 2 * cells.model_error.values) > 0.95
