"""The public functions of a smooth earth, against LFMF, theory and the integral equation."""

import csv
import io
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from PIL import Image
from scipy.integrate import quad

import groundwave
from groundwave import InputError, physics
from groundwave.solver.ground import NAMED_GROUNDS, Ground
from groundwave.solver.references.millington import millington
from groundwave.solver.references.smooth_earth import smooth_earth
from groundwave.solver.settings import Settings
from tests.solver.cases import lfmf_attenuation


def scattered(count):
    random = np.random.default_rng(3)
    x, hertz, sigma = (
        10 ** random.uniform(*each, count) for each in ((3, 6.3), (4, 7.4), (-4, 0.7))
    )
    return x, hertz, sigma, random.uniform(3, 80, count)


def lfmf_field(x, hertz, *ground, **settings):
    attenuation = lfmf_attenuation(np.array([x]), hertz, Ground(*ground), Settings(**settings))
    return float(attenuation[0]) + 109.538 - 20 * np.log10(x / 1e3)


@pytest.mark.parametrize("polarization", ["vertical", "horizontal"])
def test_points_that_are_all_unlike_have_lfmfs_fields(polarization):
    points = scattered(300)
    expected = [lfmf_field(*each, polarization=polarization) for each in zip(*points, strict=True)]
    found = physics.smooth_earth_field(*points, polarization=polarization)
    assert found == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("radius", [8.5e6, np.inf])
def test_field_and_every_turn_of_the_delay_are_those_that_a_receiver_gets(radius):
    x = np.geomspace(1, 1e7, 150)
    for _, hertz, *ground in zip(*scattered(8), strict=True):
        decibels, lag = smooth_earth(x, hertz, Ground(*ground), Settings(earth_radius=radius))
        field = physics.smooth_earth_field(x, hertz, *ground, earth_radius=radius)
        assert field == pytest.approx(decibels + 109.538 - 20 * np.log10(x / 1e3), abs=0.003)
        delay = physics.smooth_earth_delay(x, hertz, *ground, earth_radius=radius)
        assert 2 * np.pi * hertz * delay == pytest.approx(lag, abs=1e-3)


def test_raised_antennas_may_stand_among_grounded_ones():
    expected = [lfmf_field(6e4, 1e7, 5, 70, rx_height=height) for height in (0, 40)]
    found = physics.smooth_earth_field(6e4, 1e7, "sea", rx_height=[0, 40, np.nan])
    assert found == pytest.approx([*expected, np.nan], abs=0.05, nan_ok=True)


def test_millington_is_the_recommendations_sum_of_lfmfs_fields_and_that_of_a_profile():
    land, sea = (lambda x, g=NAMED_GROUNDS[n]: lfmf_field(x, 1e6, *g) for n in ("dry", "sea"))
    forward, backward = land(3e4) - sea(3e4) + sea(1e5), sea(7e4) - land(7e4) + land(1e5)
    found = physics.millington_field([3e4, 7e4], [1e6, 2e5], ["dry", "sea"], power=[[1e3], [1e4]])
    assert found[:, 0] == pytest.approx((forward + backward) / 2 + np.array([0, 10]), abs=0.05)
    profile = groundwave.Profile([0, 3e4, 1e5], conductivity=["dry", "sea", "sea"])
    assert found[0, 1] == pytest.approx(
        69.538 + millington(profile, 2e5, Settings(), [1e5])[0], abs=0.003
    )
    lengths = xr.DataArray([30, 70], dims="section", attrs={"units": "km"})
    hertz, grounds = (
        xr.DataArray([1e6, 2e5], dims="f"),
        lengths.drop_attrs().copy(data=["dry", "sea"]),
    )
    assert physics.millington_field(lengths, hertz, grounds).values == pytest.approx(found[0])


def test_lfmf_has_the_level_at_a_contours_distance():
    _, *cases = scattered(20)
    distances = physics.contour_distance(40, *cases)
    fields = [lfmf_field(*each) for each in zip(distances, *cases, strict=True)]
    assert fields == pytest.approx([40] * 20, abs=0.05)
    ends = physics.contour_distance([200, -900, np.nan], 1e5, "sea")
    assert ends == pytest.approx([0, np.inf, np.nan], nan_ok=True)


def test_a_name_stands_wherever_a_conductivity_does():
    for formula in (physics.smooth_earth_field, physics.smooth_earth_delay, physics.sky_hop):
        named = formula(5e5, 1e5, ["Medium-Dry", 0.02, "sea"])
        assert named.tolist() == formula(5e5, 1e5, [0.001, 0.02, 5], [15, 15, 70]).tolist()
    assert physics.surface_impedance(1e6, "sea", 80) == physics.surface_impedance(1e6, 5, 80)
    assert groundwave.Profile([0, 1], conductivity="wet").permittivity.tolist() == [30, 30]
    with pytest.raises(InputError, match="or one of sea, "):
        physics.smooth_earth_field(1e3, 1e6, "swamp")


@pytest.mark.parametrize("height", [5, 200, 700])
def test_a_towers_field_is_that_of_its_integrated_pattern(height):
    def power(angle):
        return physics.vertical_factor(np.degrees(angle), height) ** 2 * np.cos(angle)

    expected = np.sqrt(59.96 * 1e3 / quad(power, 0, np.pi / 2, limit=200)[0]) / 1e3
    assert physics.tower_field(height, loss=0) == pytest.approx(expected, rel=1e-6)


def test_solve_takes_a_list_of_frequencies():
    profile = groundwave.Profile(np.linspace(0, 2e4, 21), conductivity="wet")
    both = groundwave.solve(profile, [1e5, 2e6])
    assert both.field_strength.dims == ("frequency", "distance") and both.elevation.ndim == 1
    xr.testing.assert_identical(both.sel(frequency=2e6), groundwave.solve(profile, 2e6))
    assert groundwave.plot(both, frequency="2 MHz").axes
    with pytest.raises(InputError, match="frequency"):
        groundwave.solve(profile, [1e5, 2.0])


def curves(*arguments):
    command = [sys.executable, "-m", "groundwave", "curves", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True)


def test_curves_prints_and_plots_each_ground_at_each_frequency(tmp_path):
    grounds = "-g", "sea", "-g", "5mS/m,12"
    done = curves("-f", "1MHz", "-f", "200kHz", *grounds, "--plot", tmp_path / "c.png")
    rows = list(csv.DictReader(io.StringIO(done.stdout)))
    assert len(rows) == 4 * 31 and Image.open(tmp_path / "c.png").width == 1250
    for row in rows[::7]:
        case = (float(row[key]) for key in ("frequency_hz", "conductivity_s_per_m", "permittivity"))
        expected = lfmf_field(1e3 * float(row["distance_km"]), *case)
        assert float(row["field_strength_dbuv_per_m"]) == pytest.approx(expected, abs=0.05)
    refused = curves("-f", "1MHz", "-g", "swamp")
    assert refused.returncode == 2 and "--ground" in refused.stderr and not refused.stdout
