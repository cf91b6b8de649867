"""How the signal at a path's end depends on the conductivity of each piece of its ground."""

import math
from dataclasses import replace

import numpy as np

from groundwave.errors import InputError
from groundwave.solver.arrays import Complexes, Reals
from groundwave.solver.constants import MAX_TX_HEIGHT
from groundwave.solver.ground import section_starts
from groundwave.solver.impedance import impedances
from groundwave.solver.path import DB_PER_NEPER, SolvedPath
from groundwave.solver.problem import Problem, problem_of, winds_along
from groundwave.solver.profile import Profile
from groundwave.solver.quality import Quality
from groundwave.solver.relief import Relief
from groundwave.solver.settings import Settings

_STEP = 1e-4  # in ln σ, for the derivative of Δ
_ANGLES, _ANGLES_NEAR_AN_END = 1000, 400
_FASTEST_SWING = 15.0  # rad


def log_sensitivity(profile: Profile, frequency: float, settings: Settings) -> Complexes:
    """Return the change in ln A at the end, for a rise of 1 in ln σ from each sample to the next.

    By the compensation theorem (Monteath 1951), with A_T the solution from the transmitter and
    A_R that from the receiver, both on the ground at ξ:

        δ ln A(x) = −√(ix/λ)/A_T(x) ∫ δΔ(ξ) A_T(ξ) A_R(ξ) dξ/√(ξ(x − ξ))

    Lengths are in m and the frequency in Hz. It is NaN if the end lies in deep shadow.
    """
    if settings.rx_height > MAX_TX_HEIGHT:
        raise InputError(
            f"rx_height is {settings.rx_height:g} m; for a sensitivity give {MAX_TX_HEIGHT:g} m"
            " at most, since the path is also solved from the receiver"
        )
    length, problem = profile.distance[-1], problem_of(profile, frequency, settings)
    forward = SolvedPath(profile, frequency, replace(settings, rx_height=0.0))
    backward = SolvedPath(profile, frequency, settings, _from_the_receiver(problem))
    end = (SolvedPath(profile, frequency, settings) if settings.rx_height else forward).at([length])
    if end.quality[0] & Quality.DEEP_SHADOW:
        return np.full(profile.distance.size, complex(np.nan, np.nan))

    # With ξ = x sin²(θ/2), dξ/√(ξ(x − ξ)) is dθ. On a poor ground A falls steeply at each end.
    near = np.geomspace(1e-6, 20 * np.pi / _ANGLES, _ANGLES_NEAR_AN_END)
    samples = 2 * np.arcsin(np.sqrt(profile.distance / length))
    edges = np.union1d(np.r_[np.linspace(0, np.pi, _ANGLES), near, np.pi - near], samples)
    places = length * np.sin((edges[1:] + edges[:-1]) / 4) ** 2
    logs = _log(*forward.level_and_lag(places)) - _log(end.attenuation, end.phase_lag)
    logs += _log(*backward.level_and_lag(length - places[::-1]))[::-1]
    # Under a raised antenna the phase kh²/2ξ swings too fast to be sampled, and adds up to nothing.
    for height, way in ((settings.tx_height, places), (settings.rx_height, length - places)):
        logs -= (problem.wavenumber * height**2 / (2 * way.clip(1e-9)) / _FASTEST_SWING) ** 4
    sums = np.add.reduceat(np.exp(logs) * np.diff(edges), edges.searchsorted(samples[:-1]))
    scale = -np.sqrt(1j * length * problem.wavenumber / (2 * math.pi))
    return np.append(scale * sums * _impedance_changes(profile, frequency, settings), 0)


def _log(attenuation: Reals, lag: Reals) -> Complexes:
    return np.asarray(attenuation / DB_PER_NEPER - 1j * lag)


def _from_the_receiver(problem: Problem) -> Problem:
    """Return the same surface and ground the other way round, for a receiver on the ground."""
    (knots, heights, slopes), length = problem.relief, problem.relief.knots[-1]
    return problem._replace(
        relief=Relief(length - knots[::-1], heights[::-1].copy(), -slopes[::-1]),
        section_starts=length - np.append(problem.section_starts[1:], length)[::-1],
        impedances=problem.impedances[::-1].copy(),
        tx_height=problem.rx_height,
        rx_height=0.0,
    )


def _impedance_changes(profile: Profile, frequency: float, settings: Settings) -> Complexes:
    """Return dΔ/d ln σ between each sample and the next. A cover keeps its own conductivity."""
    grounds, winds = profile.grounds[:, :-1], winds_along(profile, settings)[:-1]
    starts = section_starts(*grounds, winds)

    def with_change(change: float) -> Complexes:
        changed = grounds[:, starts]
        changed[0] *= math.exp(change)
        return impedances(frequency, changed, settings.polarization, winds[starts])

    slopes = (with_change(_STEP) - with_change(-_STEP)) / (2 * _STEP)
    return np.repeat(slopes, np.diff(starts, append=winds.size))
