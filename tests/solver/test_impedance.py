"""Rough seas and covered ground, where the impedance's phase may pass 45° and trap a wave."""

from pathlib import Path

import numpy as np
import pytest
from scipy.special import wofz
from typer.testing import CliRunner

from groundwave import InputError, Profile, read_profile, solve
from groundwave.cli import app
from groundwave.solver.impedance import impedances

SEA_STATES = np.genfromtxt(Path(__file__).parents[1] / "reference/sea_state.csv", delimiter=",")[1:]
# From integrating Maxwell's equations through the layer: frequency, ground and cover, and Δ.
LAYERS = [
    (1e5, (1e-4, 5, 5, 0.01, 15), 0.044731 + 0.008829j),
    (1e6, (0.03, 30, 2, 3e-4, 7), 0.035440 + 0.067363j),
    (1e7, (4, 80, 1, 3e-4, 6), 0.016059 + 0.199036j),
]


def test_the_rough_sea_matches_every_reference_row():
    sea = Profile([0, 50e3, 100e3, 200e3], 0, 4, 80)
    for megahertz, wind, real, imaginary, *levels in SEA_STATES:
        found = impedances(megahertz * 1e6, sea.grounds[:, :1], "vertical", wind)[0]
        assert found == pytest.approx(complex(real, imaginary), abs=3e-5)
        result = solve(sea, megahertz * 1e6, wind=wind)
        assert result.attenuation[1:].values == pytest.approx(levels[:3], abs=0.1)


def test_wagners_method_agrees_on_a_rough_sea():
    for megahertz, wind, _, _, *levels in SEA_STATES[3::9]:
        result = solve(
            Profile([0, 50e3, 100e3], 0, 4, 80), megahertz * 1e6, wind=wind, method="wagner"
        )
        assert result.attenuation[1:].values == pytest.approx(levels[:2], abs=0.1)


@pytest.mark.parametrize("method", ["fast", "wagner"])
@pytest.mark.parametrize(("frequency", "ground", "impedance"), LAYERS)
def test_a_cover_gives_sommerfelds_function(frequency, ground, impedance, method):
    assert impedances(frequency, np.array(ground)[:, None], "vertical", 0) == pytest.approx(
        impedance, abs=1e-6
    )
    x = np.linspace(0, 30e3, 1501)
    result = solve(
        Profile(x, 0, *ground[:2], cover=ground[2:]), frequency, earth_radius=np.inf, method=method
    )
    root = np.exp(-0.25j * np.pi) * np.sqrt(np.pi * frequency / 299792458 * x) * impedance
    true = 1 - 1j * np.sqrt(np.pi) * root * wofz(-root)
    error = abs(result.attenuation.values - 20 * np.log10(abs(true)))
    assert error.max() < 0.1 and (error <= 2 * result.error_estimate + 0.02).all()
    assert abs(result.phase_lag + np.degrees(np.unwrap(np.angle(true)))).max() < 1


@pytest.mark.parametrize("method", ["fast", "wagner"])
def test_the_estimate_stays_honest_from_ice_over_a_hill_to_ice_again(method):
    x = np.arange(0, 8e3, 20.0)
    hill = np.where(abs(x - 4e3) < 1e3, 60 * np.cos((x - 4e3) * np.pi / 2e3) ** 2, 0)
    land = hill > 0
    profile = Profile(
        x, hill, np.where(land, 0.01, 4), np.where(land, 15, 80), cover=(1.0 * ~land, 3e-4, 6)
    )
    result, other = solve(profile, 1e7, method=method), solve(profile, 1e7, tolerance=1e-3)
    error = abs(result.attenuation - other.attenuation)
    assert (error <= 2 * result.error_estimate + 0.02).mean() > 0.99
    assert (result.quality & 7 == 0).mean() > 0.95


@pytest.mark.parametrize("polarization", ["vertical", "horizontal"])
def test_a_thick_lossy_cover_hides_the_ground_and_a_thin_one_is_nothing(polarization):
    def impedance(*ground):
        return impedances(1e6, np.array(ground)[:, None], polarization, 0)[0]

    assert impedance(4, 80, 200, 0.01, 15) == pytest.approx(impedance(0.01, 15))
    assert impedance(4, 80, 0, 0, 1) == pytest.approx(impedance(4, 80))


def test_wind_leaves_land_ice_and_the_sea_behind_asf_alone():
    x = [0, 10e3, 20e3]
    for profile in (Profile(x), Profile(x, 0, 0.003, 80), Profile(x, 0, 4, 80, cover=(1, 3e-4, 6))):
        assert solve(profile, 5e6, wind=15).attenuation.equals(solve(profile, 5e6).attenuation)
    calm, rough = (solve(Profile(x, 0, 5, 70), 5e6, wind=wind) for wind in (0, 15))
    assert rough.asf[-1] == pytest.approx(float((rough - calm).secondary_delay[-1]), abs=1e-4)
    assert rough.asf[-1] > 0.005


@pytest.mark.parametrize(
    ("options", "cover", "warning"),
    [
        ({"wind": 15}, None, None),
        ({"wind": 25}, None, "holds up to 20.5 m/s"),  # where k × 0.05 U²/g = √0.2
        ({"wind": 5, "polarization": "horizontal"}, None, "wind is left out"),
        ({}, (1, 3e-4, 6), None),
        ({}, (15, 1e-5, 1.1), "too like air"),
    ],
)
def test_there_is_a_warning_outside_the_theorys_range(caplog, options, cover, warning):
    solve(Profile([0, 1e3], 0, 4, 80, cover=cover), 1e7, **options)
    assert warning in caplog.text if warning else not caplog.text


def test_path_takes_knots_and_keeps_a_cover(tmp_path):
    header = "distance_km,elevation_m,conductivity_s_per_m,permittivity"
    (tmp_path / "sea.csv").write_text(f"{header}\n0,0,4,80\n100,0,4,80\n")
    row = SEA_STATES[(SEA_STATES[:, 0] == 10) & (SEA_STATES[:, 1] == 15)][0]
    run = CliRunner().invoke(
        app, ["path", str(tmp_path / "sea.csv"), "-f10MHz", "--wind", "29.158kn"]
    )
    assert float(run.stdout.splitlines()[-1].split(",")[1]) == pytest.approx(row[5], abs=0.1)

    header += ",cover_thickness_m,cover_conductivity_ms_per_m,cover_permittivity"
    (tmp_path / "ice.csv").write_text(f"{header}\n0,0,4,80,1,0.3,6\n1,0,4,80,1,0.3,6\n")
    CliRunner().invoke(
        app, ["path", str(tmp_path / "ice.csv"), "-f10MHz", "-o", str(tmp_path / "o.csv")]
    )
    assert read_profile(tmp_path / "o.csv").cover[:, 0].tolist() == [1, 3e-4, 6]
    with pytest.raises(InputError, match="thickness is -1 m"):
        Profile([0, 1], cover=(-1, 0, 2))
