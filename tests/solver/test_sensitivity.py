"""The sensitivity to each piece of ground, against solving again with that piece changed."""

import math

import numpy as np
import pytest

import groundwave
from groundwave import InputError, Profile
from tests.solver import cases

HILLS = cases.hills(60e3)
X = np.arange(0, 60e3 + 1, 500)
COAST = Profile(
    X, 0, np.where(abs(X - 30e3) < 10e3, 4, 0.002), np.where(abs(X - 30e3) < 10e3, 80, 15)
)


def by_differences(profile, frequency, changed, **options):
    """The change in ln A at the end for a rise of 1 in ln σ, where `changed`."""

    def solved(step):
        sigma = profile.conductivity * np.exp(step * changed)
        own = Profile(
            profile.distance, profile.elevation, sigma, profile.permittivity, cover=profile.cover
        )
        end = groundwave.solve(own, frequency, tolerance=0.002, **options).isel(distance=-1)
        return complex(end.attenuation / 8.6859, -np.radians(end.phase_lag))

    return (solved(0.1) - solved(-0.1)) / 0.2


@pytest.mark.parametrize(
    ("profile", "frequency", "options"),
    [
        (HILLS, 100e3, {}),
        (HILLS, 1e6, {}),
        (COAST, 1e6, {"tx_height": 20, "rx_height": 10}),
        (COAST, 10e6, {"wind": 10}),
        (Profile(X * 15, 0, 0.003, 22), 100e3, {}),
        (Profile(X, 0, 0.003, 22, cover=(2, 1e-4, 4)), 500e3, {}),
        (
            Profile(X[:20], 0, 0.01, 15),
            3e6,
            {"polarization": "horizontal", "tx_height": 10, "rx_height": 10},
        ),
    ],
)
def test_it_is_within_three_per_cent_of_finite_differences(profile, frequency, options):
    found = groundwave.sensitivity(profile, frequency, **options)
    change = found.field_strength / 8.6859 - 2e-6j * math.pi * frequency * found.secondary_delay
    share = profile.distance / profile.distance[-1]
    whole = by_differences(profile, frequency, share >= 0, **options)
    assert complex(change.sum()) == pytest.approx(whole, rel=0.03)
    for changed in (share < 0.2, abs(share - 0.5) < 0.25, share > 0.9):
        true = by_differences(profile, frequency, changed, **options)
        assert complex(change[changed].sum()) == pytest.approx(
            true, rel=0.03, abs=0.003 * abs(whole)
        )


def test_near_the_transmitter_it_is_the_derivative_of_sommerfelds_first_term():
    """There ln A = −i√(πp), and p goes as 1/σ. Each stretch counts by its angle θ."""
    found = groundwave.sensitivity(Profile([0, 500, 1000, 2000], 0, 0.1, 10), 30e3, power=5)
    p = math.pi * 2000 / 9993 * (2 * math.pi * 30e3 * 8.854e-12 / 0.1)
    lag = -math.sqrt(math.pi * p) / 2 / (2 * math.pi * 0.03)
    assert found.secondary_delay.values == pytest.approx(lag * np.array([2, 1, 3, 0]) / 6, rel=0.01)


def test_it_is_drawn_and_says_what_it_cannot_do():
    found = groundwave.sensitivity(COAST, 1e6)
    field, *_ = groundwave.plot(found).axes
    assert (
        field.get_title("right")
        == f"The whole path gives {float(found.field_strength.sum()):+.3g} dB"
    )
    assert f"{found.field_strength.units}" == "dB"
    assert groundwave.sensitivity(Profile([0, 3e6]), 30e6).field_strength.isnull().all()
    with pytest.raises(InputError, match="rx_height is 300 m; for a sensitivity give 50 m at most"):
        groundwave.sensitivity(COAST, 1e6, rx_height=300)
