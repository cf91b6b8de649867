import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundwave.terrain import geodesy
from tests.terrain.sites import GEOD


def test_vincentys_line_from_flinders_peak_to_buninyong():
    flinders = -(37 + 57 / 60 + 3.72030 / 3600), 144 + 25 / 60 + 29.52440 / 3600
    buninyong = -(37 + 39 / 60 + 10.15610 / 3600), 143 + 55 / 60 + 35.38390 / 3600
    azimuth, distance = geodesy.polar(*flinders, *buninyong)
    assert distance == pytest.approx(54_972.271, abs=0.01)
    assert azimuth == pytest.approx(306 + 52 / 60 + 5.37 / 3600, abs=1e-5)


@given(st.floats(-90, 90), st.floats(-180, 180), st.floats(0, 360), st.floats(1e3, 3e6))
def test_radial_points_lie_within_a_metre_of_the_geodesic(latitude, longitude, azimuth, length):
    distances = np.linspace(0, length, 3001)
    lats, lons = geodesy.radial_points(latitude, longitude, [azimuth], distances)
    same = np.ones(distances.size)
    true_lons, true_lats, _ = GEOD.fwd(longitude * same, latitude * same, azimuth * same, distances)
    assert GEOD.inv(lons[0], lats[0], true_lons, true_lats)[2].max() < 1
    assert np.abs(lons).max() <= 180


def test_polar_undoes_radial_points():
    azimuths, distances = np.array([0.0, 90, 200]), np.array([1e3, 5e5])
    azimuth, distance = geodesy.polar(
        -16.8, 179.9, *geodesy.radial_points(-16.8, 179.9, azimuths, distances)
    )
    np.testing.assert_allclose(azimuth, np.repeat(azimuths[:, None], 2, axis=1), atol=1e-6)
    np.testing.assert_allclose(distance, np.repeat(distances[None], 3, axis=0), atol=1e-3)


@pytest.mark.parametrize("site", [(-16.8, 179.9), (-16.8, -179.9), (51.5, -0.5), (85, 10)])
def test_bounds_hold_the_circle_and_no_more(site):
    west, south, east, north = geodesy.bounds(*site, 100e3)
    lats, lons = geodesy.radial_points(*site, np.arange(720) / 2, [100e3])
    lons = (lons - west + 1e-6) % 360 + west
    assert (west, south, east, north) == pytest.approx(
        (lons.min(), lats.min(), lons.max(), lats.max()), abs=1e-3
    )


def test_bounds_round_a_pole_take_every_longitude():
    west, south, east, north = geodesy.bounds(-89.5, 30, 100e3)
    assert (west, south, east) == (-180, -90, 180)
    assert north == pytest.approx(-89.5 + 100 / 111.69, abs=1e-3)
