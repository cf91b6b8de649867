"""Maps are judged by their pixels, on fields whose shape is known."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from PIL import Image
from pyproj import Geod

from groundwave.config.transmitters import Transmitter
from groundwave.products.captions import degrees_label
from groundwave.products.maps import image as map_image
from groundwave.products.maps.canvas import Backdrop, Canvas
from groundwave.products.maps.coverage import MARGIN, CoverageMaps
from groundwave.products.maps.image import SIDE
from groundwave.products.maps.sheet import LEFT, TOP
from groundwave.products.scales import scale_for
from groundwave.solver.quality import Quality
from groundwave.solver.settings import Settings
from groundwave.terrain.geodesy import bounds

GEOD = Geod(ellps="WGS84")
RANGE = 100e3
STYLE = {"colors": "viridis", "scales": {}}
SCALE = scale_for("field_strength", STYLE)
SITES = [(49.2, -123.1), (-16.8, 179.9), (51.5, -0.5), (89.5, 40.0)]


@pytest.fixture(autouse=True)
def no_towns(monkeypatch):
    """Their names would cover the patches that are judged."""
    monkeypatch.setattr("groundwave.products.maps.sheet.towns_on", lambda canvas: [])
    monkeypatch.setattr("groundwave.products.maps.sheet.guides_on", lambda *_: [])


def flat_land(latitudes, longitudes):
    return np.zeros((latitudes.size, longitudes.size)), np.zeros((latitudes.size, longitudes.size))


def draw(path, site=SITES[0], name="site", backdrop=flat_land):
    """Quadrants clockwise from north: 82 dB, 42 dB, deep shadow, and 62 dB that is doubtful."""
    west, south, east, north = bounds(*site, RANGE)
    grid = np.linspace(south, north, 200), np.linspace(west, east, 200)
    latitude, longitude = np.meshgrid(*grid, indexing="ij")
    origin = np.ones_like(latitude)
    azimuth, _, distance = GEOD.inv(origin * site[1], origin * site[0], longitude, latitude)
    quadrant = np.where(distance > RANGE, 4, azimuth % 360 // 90).astype(int)
    values = np.array([82, 42, np.nan, 62, np.nan])[quadrant]
    flags = [
        0,
        Quality.FILLED_TERRAIN,
        Quality.DEEP_SHADOW,
        Quality.TOLERANCE_NOT_MET,
        Quality.BEYOND_RANGE,
    ]
    keys = {"name": name, "latitude": site[0], "longitude": site[1], "frequencies": "1 MHz"}
    maps = CoverageMaps(
        Transmitter.model_validate(keys), RANGE, grid, Backdrop(backdrop), Settings()
    )
    quality = np.array(flags, np.uint8)[quadrant]
    maps.draw(1e6, values, quality, SCALE, contours={"x": 30.0}).save(path)
    return np.asarray(Image.open(path).convert("RGB"))


def colours_about(image, east_km, north_km):
    """The colours of a patch that cover a twentieth of it or more, the commonest first."""
    x, y = (round((km * 1e3 / RANGE / MARGIN + 1) * SIDE / 2) for km in (east_km, north_km))
    row, column = TOP + SIDE - y, LEFT + x
    patch = image[row - 21 : row + 21, column - 21 : column + 21].reshape(-1, 3)
    colours, counts = np.unique(patch, axis=0, return_counts=True)
    return [tuple(colours[i]) for i in np.argsort(-counts) if counts[i] > len(patch) / 20]


def band(value):
    """20 to 100 dB in steps of 5, after one band for all that is lower."""
    return tuple(SCALE.colors[1 + (value - 20) // 5])


@pytest.mark.parametrize("site", SITES)
def test_signal_shadow_doubt_and_outside_each_lie_where_they_should(tmp_path, site):
    image = draw(tmp_path / "map.png", site)
    assert colours_about(image, 45, 45) == [band(82)]
    assert colours_about(image, 45, -45) == [band(42), map_image.FILLED_HATCH]
    assert colours_about(image, -45, -45) == [map_image.SHADOW, map_image.SHADOW_HATCH]
    assert colours_about(image, -45, 45) == [band(62), map_image.STIPPLE]
    assert colours_about(image, 90, 90) == [map_image.LAND]


def test_the_edge_of_deep_shadow_makes_no_contour(tmp_path):
    image = draw(tmp_path / "map.png")
    southern_half = image[TOP + SIDE // 2 + 20 : TOP + SIDE - 100, LEFT + 2 : LEFT + SIDE - 2]
    assert not (southern_half > 245).all(axis=-1).any()


def test_water_shows_and_slopes_that_face_north_west_are_lit(tmp_path):
    def ridge_and_sea(latitudes, longitudes):
        latitude, longitude = np.meshgrid(latitudes, longitudes, indexing="ij")
        sea = latitude < 48.8
        return np.where(sea, 0, 3000 * np.maximum(0, 1 - abs(longitude + 123.1) / 1.6)), sea

    image = draw(tmp_path / "map.png", backdrop=ridge_and_sea)
    assert colours_about(image, 90, -80)[0] == map_image.WATER
    under_the_colours = colours_about(image, -20, -80), colours_about(image, 20, -80)
    assert all(np.mean(each[1]) > np.mean(each[0]) + 30 for each in under_the_colours)  # is ruled
    west, east = (colours_about(image, km, 90)[0][0] for km in (-90, 90))
    assert west > map_image.LAND[0] > east


def test_threads_draw_alike_and_a_name_is_not_read_as_a_formula(tmp_path):
    paths = [tmp_path / f"{index}.png" for index in range(3)]
    with ThreadPoolExecutor(3) as pool:
        first, *others = pool.map(lambda path: draw(path, name=r"$\nonsense{$"), paths)
    assert all(np.array_equal(first, other) for other in others)


@pytest.mark.parametrize("site", SITES)
@pytest.mark.parametrize("radius", [500.0, 100e3, 3000e3])
def test_each_cell_of_a_canvas_lies_where_a_geodesic_puts_it(site, radius):
    canvas = Canvas(*site, radius, 300)
    latitude, east = (values[::23, ::23] for values in canvas.positions)
    x, y = np.meshgrid(canvas.axis[::23], canvas.axis[::23])
    origin = np.ones(x.shape)
    true = GEOD.fwd(
        origin * site[1], origin * site[0], np.degrees(np.arctan2(x, y)), np.hypot(x, y)
    )
    miss = GEOD.inv(*true[:2], east.astype(float) + site[1], latitude.astype(float))[2]
    assert miss.max() < radius / 300


@pytest.mark.parametrize(
    ("degrees", "label"), [(-123.5, "123.5°W"), (180.5, "179.5°W"), (180, "180°"), (-1e-9, "0°")]
)
def test_meridians_are_named_by_hemisphere(degrees, label):
    assert degrees_label(degrees, "EW") == label


def test_a_scale_takes_the_users_ends_and_opens_beyond_them():
    scale = scale_for("asf", STYLE | {"scales": {"asf": [0, 4]}})
    assert scale.edges == pytest.approx(np.arange(21) * 0.2)
    assert scale.bands(np.array([-9, 0.1, 0.3, 3.9, 99])).tolist() == [0, 1, 2, 20, 21]


@pytest.mark.parametrize("colors", ["viridis", "cividis", "plasma", "magma", "inferno"])
def test_every_palette_can_be_read_by_lightness_alone(colors):
    palette = scale_for("field_strength", STYLE | {"colors": colors}).colors
    luminance = (palette / 255) ** 2.2 @ [0.2126, 0.7152, 0.0722]
    assert (np.diff(luminance) > 0).all()


@pytest.mark.parametrize(("low", "high"), [(0, 2), (2.1, 2.5), (-0.3, 0.1), (0, 700)])
def test_a_scale_of_delay_is_fitted_to_its_data(low, high):
    values = np.append(np.linspace(low, high, 1000), [np.nan, 1e6])
    scale = scale_for("asf", STYLE, values)
    used = np.unique(scale.bands(values[10:990]))
    assert used.size >= 9 and used.size >= 0.7 * (scale.edges.size - 1)
    assert used.min() > 0 and used.max() < scale.edges.size
