"""One path at one frequency, in the terms of the integral equation."""

import math
from typing import NamedTuple

import numpy as np

from groundwave.solver.arrays import Complexes, Reals
from groundwave.solver.constants import wavenumber
from groundwave.solver.ground import is_water, section_starts
from groundwave.solver.impedance import impedances
from groundwave.solver.profile import Profile, siting_of
from groundwave.solver.relief import Relief, relief_of
from groundwave.solver.settings import Settings
from groundwave.solver.unseen_hills import with_hills

# Where kz² is below this length in m, the gain 1 + ikΔz is exact to far within any tolerance.
_LOW_ANTENNA = 1e-6


class Problem(NamedTuple):
    relief: Relief
    section_starts: Reals  # m; a section has one ground
    impedances: Complexes  # Δ of each section
    wavenumber: float  # rad/m
    curvature: float  # 1/a in 1/m
    tx_height: float  # m
    rx_height: float  # m


def problem_of(profile: Profile, frequency: float, settings: Settings) -> Problem:
    grounds, winds = profile.grounds[:, :-1], winds_along(profile, settings)[:-1]
    starts, k = section_starts(*grounds, winds), wavenumber(frequency)
    places = profile.distance[starts]
    sections = impedances(frequency, grounds[:, starts], settings.polarization, winds[starts])
    siting = siting_of(profile)
    if siting and siting.hills.size and settings.polarization == "vertical":
        is_land = ~is_water(*grounds[:2, starts])
        places, sections = with_hills(places, sections, is_land, siting.hills, k)
    return Problem(
        relief_of(profile),
        places,
        sections,
        k,
        1 / settings.earth_radius,
        settings.tx_height,
        settings.rx_height,
    )


def winds_along(profile: Profile, settings: Settings) -> Reals:
    """Return the m/s at each sample: that of the settings if there is one, or else of its map."""
    siting = siting_of(profile)
    if settings.wind or not (siting and siting.winds.size):
        return np.broadcast_to(settings.wind, profile.distance.shape)
    return siting.winds[1, siting.winds[0].searchsorted(profile.distance, "right") - 1]


def is_raised(problem: Problem, height: float) -> bool:
    """Say whether an antenna is high enough to need the integral, not just a height gain."""
    return problem.wavenumber * height**2 > _LOW_ANTENNA


def source_height(problem: Problem) -> float:
    """Return the height in m at which the integral equation places the transmitter."""
    return problem.tx_height if is_raised(problem, problem.tx_height) else 0.0


def impedance_at(problem: Problem, x: Reals) -> Complexes:
    return problem.impedances[np.searchsorted(problem.section_starts, x, side="right") - 1]


def fock_length(problem: Problem) -> float:
    """a/ν = (2a²/k)^⅓ in m. Past the horizon the field falls by 8 to 18 dB in each such length."""
    if problem.curvature == 0:
        return math.inf
    return float((2 / problem.wavenumber) ** (1 / 3) / problem.curvature ** (2 / 3))


def likely_reach(problem: Problem) -> float:
    """Return the distance in m beyond which the earth's curve should hide any signal."""
    length = float(problem.relief.knots[-1])
    if problem.curvature == 0:
        return length
    relief = float(np.ptp(problem.relief.heights))
    heights = (problem.tx_height + relief, problem.rx_height + relief)
    horizons = sum(math.sqrt(2 * height / problem.curvature) for height in heights)
    # The fall to −120 dB is slowest where the ground's numerical impedance |q| = ν|Δ| is small.
    unit = fock_length(problem)
    conducts = np.abs(problem.impedances).min() < 2 * unit * problem.curvature
    return min(length, horizons + (20 if conducts else 10) * unit)


def chord_lag(problem: Problem, x: Reals, rise: Reals) -> Reals:
    """Return the phase in rad by which the straight line between the antennas lags the geodesic.

    k[(h − h₀)²/2x + (h + h₀)x/2a − x³/24a²], where h₀ and h are the antennas' heights above sea
    level in m. `rise` is that of the ground at x above the ground at the transmitter.
    """
    start = problem.relief.heights[0] + problem.tx_height
    climb = rise + (problem.rx_height - problem.tx_height)
    bend = problem.curvature * x
    return problem.wavenumber * (climb**2 / (2 * x) + bend * (start + climb / 2 - bend * x / 24))
