"""What makes a map an exhibit: its extent, north, borders, overlays and a key in words."""

import json

import numpy as np
import pytest
import shapely
import xarray as xr
from pydantic import ValidationError

from groundwave.config.products import MapStyle
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.cells import grid_over
from groundwave.products.maps.canvas import Backdrop, Canvas
from groundwave.products.maps.coverage import CoverageMaps
from groundwave.products.maps.guides import guides_on
from groundwave.products.maps.image import SIDE
from groundwave.solver.settings import Settings
from groundwave.terrain.geodesy import bounds
from tests.planning.shapes import write_shapes
from tests.products.test_maps import GEOD, STYLE, flat_land
from tests.workflow.study import Study

SITE = Transmitter.model_validate(
    {"name": "x", "latitude": 48.9, "longitude": -111, "frequencies": "1 MHz"}
)


def margin_map(**style):
    """A margin that is met for 30 km, within a range of 400 km."""
    grid, style = grid_over(*bounds(*SITE.place, 400e3), 2000), MapStyle.model_validate(style)
    margin = -40 * np.log10(grid.seen_from(SITE.place)[1] / 30e3 + 1e-9)
    layers = {"protection_margin_night": margin, "quality": np.zeros(margin.shape, np.uint8)}
    signal = xr.Dataset({k: (("y", "x"), v) for k, v in layers.items()}, {"frequency": 1e6})
    backdrop = Backdrop(flat_land, extent=style.extent, overlays=style.overlays)
    maps = CoverageMaps(SITE, 400e3, grid, backdrop, Settings())
    return maps.draw_variable(signal, "protection_margin_night", (), STYLE)


def line_of(figure, label):
    (line,) = (each for each in figure.axes[0].lines if each.get_label().strip() == label)
    return line


@pytest.mark.parametrize(
    ("extent", "km"), [("service", 40), ("Whole", 412), ("100 km", 100), ("54 nmi", 100)]
)
def test_the_extent_fits_the_service_unless_it_is_set(extent, km):
    across = line_of(margin_map(extent=extent), "0 dB").get_xdata()
    assert (np.nanmax(across) - np.nanmin(across)) / SIDE == pytest.approx(30 / km, rel=0.02)


def test_a_box_is_the_extent_and_an_overlay_lies_where_its_file_says(tmp_path):
    box = {"south": 48.5, "north": 49.5, "west": -111.5, "east": -110.5}
    file = write_shapes(tmp_path / "$fence$.geojson", shapely.box(-111.1, 49, -110.9, 49.25))
    figure = margin_map(extent=box, overlays=file)
    up = line_of(figure, "$fence$").get_ydata() / SIDE
    assert (np.nanmin(up), np.nanmax(up)) == pytest.approx((0.5, 0.75), abs=0.005)
    assert "$fence$" in {text.get_text() for text in figure.legends[0].get_texts()}


def test_the_key_is_in_words_and_the_threshold_is_the_strongest_line():
    figure = margin_map()
    words = {text.get_text() for axes in figure.axes for text in axes.texts}
    assert {"interfered by night", "clear by night", "N", "10 km"} <= words
    *others, widest = sorted(figure.axes[0].lines, key=lambda line: line.get_linewidth())
    assert widest.get_label() == "0 dB" and widest.get_linewidth() > others[-1].get_linewidth()


def test_borders_lie_on_the_49th_parallel_and_the_110th_meridian():
    canvas = Canvas(49.5, -110.3, 90e3, 100)
    guides = {each.label: shapely.get_coordinates(each.lines) for each in guides_on(canvas, ())}

    def degrees(points):
        ones, azimuths = np.ones(len(points)), np.degrees(np.arctan2(*points.T))
        return GEOD.fwd(-110.3 * ones, 49.5 * ones, azimuths, np.hypot(*points.T))

    np.testing.assert_allclose(degrees(guides["National border"])[1], 49, atol=0.02)
    provinces = guides["State border"]
    np.testing.assert_allclose(degrees(provinces[provinces[:, 1] > -40e3])[0], -110, atol=0.02)


def test_an_overlay_crosses_180_degrees_and_may_be_a_line(tmp_path):
    line = {"type": "LineString", "coordinates": [[179.9, -17], [-179.9, -17]]}
    (path := tmp_path / "cable.geojson").write_text(json.dumps(line))
    overlays = MapStyle.model_validate({"overlays": str(path)}).overlays
    (guide,) = guides_on(Canvas(-17, -179.95, 50e3, 100), overlays)
    length = GEOD.inv(179.9, -17, -179.9, -17)[2]
    assert shapely.length(guide.lines).sum() == pytest.approx(length, rel=1e-3)


@pytest.mark.parametrize("extent", ["near", "1 m", {"south": 2, "north": 1, "west": 0, "east": 1}])
def test_an_extent_that_makes_no_sense_is_refused(extent):
    with pytest.raises(ValidationError, match="give"):
        MapStyle.model_validate({"extent": extent})


@pytest.mark.slow
def test_an_overlay_is_checked_at_once_and_a_change_to_it_only_redraws(tmp_path):
    study = Study.new(
        tmp_path,
        transmitters=[{"name": "a", "latitude": 46, "longitude": 3, "frequencies": "1 MHz"}],
        radials={"count": 8, "range": "20 km"},
        terrain="none",
        products={"style": {"overlays": "town.geojson", "extent": "10 km"}},
    )
    assert "town.geojson" in study.run(status=2).stderr
    assert not (study.results / "a").exists()
    pictures = []
    for east in (3.05, 3.1):
        write_shapes(tmp_path / "town.geojson", shapely.box(3, 46, east, 46.04))
        study.run()
        pictures.append((study.results / "a/field_strength_1MHz.png").read_bytes())
    assert pictures[0] != pictures[1] and not study.solved()
