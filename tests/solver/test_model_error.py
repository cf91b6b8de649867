"""The model's error bar, against whole landscapes and against its own formula."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from groundwave import Profile, solve
from tests.solver import cases

SCENES = "coast_3mhz crags_100khz hills_100khz hills_1mhz mountains_100khz valley_600khz"


@pytest.mark.parametrize("name", SCENES.split())
def test_it_holds_the_errors_of_a_scalar_wave_too(shared, name):
    """Those are smaller than a loop's, which tests/scattering holds it to from both sides."""
    errors, _, spread = cases.landscape_errors(np.load(shared / f"peers/fullwave_3d/{name}.npz"))
    within, rms = cases.calibration(errors, spread)
    assert within >= 0.9 and rms <= 1.4


def test_it_follows_the_formula_worked_out_with_true_gaussians():
    wavelength, x = 2997.9, np.arange(0, 120e3, 100.0)
    k, window = 2 * np.pi / wavelength, np.exp(-(((x - 60e3) / 12e3) ** 2))
    height = 500 + window * (120 * np.sin(x / 500) + 200 * np.sin(x / 1300))
    result = solve(Profile(x, height), 100e3, earth_radius=np.inf)

    def smooth(values, width):
        return gaussian_filter1d(values, width / 100, mode="nearest")

    hills = smooth(height, 0.3 / k) - smooth(height, 2 / k)
    e = (k * hills) ** 2 + 2.2 * np.gradient(hills, x) ** 2
    power, ahead = 10 ** (result.attenuation.values / 10), x - x[:, None]
    weights = np.where(ahead >= 0, np.exp(-abs(ahead) / 6 / wavelength), 0) * 100 / 6 / wavelength
    variance = 7.2**2 * smooth(e, wavelength) + 4 * weights @ (e * power) / smooth(power, 1499)
    variance += 4.7**2 * np.cumsum(e) * 100 / wavelength / np.sqrt(x / wavelength + 1) + 0.21**2
    assert result.model_error.values == pytest.approx(np.sqrt(variance), rel=0.12)
    assert result.model_error.max() > 5 * 0.21  # or the floor alone would pass


@pytest.mark.parametrize("slope", [0, 0.1])
def test_a_plane_scatters_nothing_even_at_its_ends(slope):
    x = np.arange(0, 20e3, 100.0)
    assert solve(Profile(x, slope * x), 100e3).model_error.values == pytest.approx(0.21, abs=0.01)
