"""The correction against closed forms, on heights that are given as a formula."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import jv

from groundwave.scattering.correction import Scatterer
from groundwave.scattering.green import Green
from groundwave.scattering.lattices import Lattice, groups_of
from groundwave.scattering.ridge import by_ridges

ROOT_PI = math.sqrt(math.pi)


def correction(relief, places, wavelength, cell, antenna="loop", height=0.0, impedance=0j):
    """`relief` gives the height at places x + iy."""
    green, places = Green(wavelength, impedance), np.atleast_1d(places).astype(complex)

    def ridge(place):
        distance = np.linspace(0, abs(place), 1 + round(abs(place) / cell))
        along = np.nan_to_num(relief(distance * place / abs(place)))
        return by_ridges(green, distance, along, distance[-1:])[0]

    scatterer = Scatterer(green, antenna, lambda x, y: relief(x + 1j * y[:, None]).astype("f4"))
    ridges, same = np.array(list(map(ridge, places))), np.ones(places.size)
    found = scatterer.correction(places, ridges, cell * same, height * same)
    return found, ridges


def hill(at, height, width):
    return lambda z: height * np.exp(-(abs(z - at) ** 2) / width**2)


@pytest.mark.parametrize(("antenna", "share"), [("whip", 1), ("loop", 0.5)])
@pytest.mark.parametrize(
    ("wavelength", "width", "at"), [(30e3, 300, 200e3j), (3e3, 30, -7e5 + 7e5j), (30e3, 40, 9e4)]
)
def test_the_top_of_a_small_hill_has_the_static_gain(antenna, share, wavelength, width, at):
    found, ridges = correction(hill(at, width / 20, width), at, wavelength, width / 6, antenna)
    assert (found.log + ridges)[0] == pytest.approx(share * ROOT_PI / 20, rel=0.02)


def test_beside_a_small_hill_a_loop_reads_less_and_before_it_more():
    """The static answer is ∫q²ĥ(q)[J₀(qr) ∓ J₂(qr)]dq/4π beside and before it, for a spectrum ĥ."""

    def static(sign):
        def integrand(q):
            spectrum = math.pi * 10 * 200**2 * math.exp(-((q * 200) ** 2) / 4)
            return q**2 * spectrum * (jv(0, 350 * q) + sign * jv(2, 350 * q)) / 4 / math.pi

        return quad(integrand, 0, 0.05, limit=200)[0]

    found, ridges = correction(hill(1e5, 10, 200), 1e5 + 350 * np.array([1j, -1j, -1]), 1e5, 30)
    assert static(-1) < -0.01 and static(1) > 0.005
    assert (found.log + ridges).real == pytest.approx([static(-1), static(-1), static(1)], rel=0.04)


def test_ridges_that_are_long_and_gentle_are_left_to_the_radial():
    def rings(z):
        return 150 * np.exp(-(((abs(z) - 90e3) / 6e3) ** 2))

    places = np.linspace(80e3, 110e3, 7) * np.exp(0.7j)
    found, ridges = correction(rings, places, 3e3, 300, impedance=0.03 + 0.03j)
    assert abs(ridges).max() > 0.04 and abs(found.log).max() < 0.1 * abs(ridges).max()


def test_the_ridges_part_is_the_integral_of_its_formula():
    green, x, distance = Green(3e3, 0.04 + 0.03j), 61e3, np.arange(0, 62e3, 50.0)

    def height(at):
        return 100 * np.sin(at / 900) + 0.002 * at

    def integrand(at):
        source = 100 / 900 * np.cos(at / 900) + 0.002 - height(at) / at
        return complex(source * green.taper(np.array(x - at)) * math.sqrt(x / at))

    def part(of):
        return quad(
            lambda at: of(integrand(max(at, 1))), 0, x, weight="alg", wvar=(0, -0.5), limit=500
        )[0]

    true = np.sqrt(1j / 3e3) * complex(part(np.real), part(np.imag))
    found = by_ridges(green, distance, 300 + height(distance), np.array([x]))
    assert found[0] == pytest.approx(true, rel=0.01)


def bumps(z):
    waves = np.random.default_rng(3).normal(size=(30, 3))
    fade = 1 - np.exp(-(abs(z) ** 2) / 1e8)
    return fade * sum(8 * np.sin(a * z.real / 400 + b * z.imag / 400 + 9 * c) for a, b, c in waves)


def test_a_points_value_does_not_depend_on_which_others_are_asked_for():
    places = 50e3 + np.array([0, 900j, 8e3 - 5e3j, -20e3])
    together, alone = (correction(bumps, each, 3e3, 150)[0].log for each in (places, places[:1]))
    assert abs(together[0]) > 0.01 and abs(together[0] - alone[0]) < 2e-4


def test_lattices_are_bounded_and_serve_every_place_once():
    places = np.random.default_rng(0).uniform(0, 1e6, (3000, 2)) @ [1, 1j]
    groups = groups_of(places, 50, 9e3)
    assert sorted(np.concatenate(groups)) == list(range(3000))
    for group in groups:
        lattice = Lattice.around(places[group], 50, 9e3)
        assert lattice.east.size * lattice.north.size < 1.2 * 1200**2
        assert lattice.east[0] < places[group].real.min() - 8.9e3


def test_the_edge_of_the_terrain_is_no_cliff_and_the_correction_fades_there():
    def plateau(z):
        return np.where(z.imag < 3e3, 400 * np.tanh(abs(z) / 9e3) ** 2, np.nan)

    found, _ = correction(plateau, 60e3 + np.array([0, 2.5e3j, 3e3j]), 3e3, 150, "whip")
    assert abs(found.log).max() < 0.003
    assert found.weights.terrain == pytest.approx([1, 0.6, 0], abs=0.3)


@pytest.mark.parametrize(
    ("cause", "options"), [("height", {"cell": 50, "height": 60}), ("cells", {"cell": 3500})]
)
def test_it_fades_out_for_a_high_receiver_and_for_coarse_cells(cause, options):
    found, _ = correction(hill(5e4, 50, 300), 5e4, 3e3, **options)
    assert found.log == 0 and found.error_left == 1 and getattr(found.weights, cause) == 0
