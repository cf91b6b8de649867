"""The ground wave over a smooth earth of one ground, as in ITU-R P.368.

The residue series serves from a short way out, or from near the horizon of a high antenna. Nearer
than that it converges slowly, and the integral equation is solved on a level profile.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from groundwave.solver.arrays import Reals
from groundwave.solver.constants import MAX_PATH_LENGTH, wavenumber
from groundwave.solver.ground import Ground, surface_impedance
from groundwave.solver.path import DB_PER_NEPER, SolvedPath
from groundwave.solver.profile import Profile
from groundwave.solver.residue_series import log_series
from groundwave.solver.settings import Settings

_SERIES_START = 0.4  # in Fock's numerical distance X
_TABLE_RATIO = 1.004  # between entries: linear interpolation of ln A is then good to 1e-4 dB
_TOLERANCE = 0.001  # dB


def smooth_earth(
    distance: ArrayLike, frequency: float, ground: Ground, settings: Settings
) -> tuple[Reals, Reals]:
    """Attenuation in dB and unwrapped phase lag in rad, at distances in m of any shape."""
    x = np.asarray(distance, dtype=float)
    model = _model(
        frequency, ground, replace(settings, tolerance=_TOLERANCE, method="fast", wind=0.0)
    )
    return model.at(x)


class _SmoothEarth:
    def __init__(self, frequency: float, ground: Ground, settings: Settings) -> None:
        self._junction = MAX_PATH_LENGTH
        if math.isfinite(settings.earth_radius):
            k = wavenumber(frequency)
            nu = (k * settings.earth_radius / 2) ** (1 / 3)
            self._unit = settings.earth_radius / nu
            self._q = (
                -1j * nu * complex(surface_impedance(frequency, *ground, settings.polarization))
            )
            self._heights = (k * settings.tx_height / nu, k * settings.rx_height / nu)
            start = max(_SERIES_START, 0.9 * sum(map(math.sqrt, self._heights)))
            self._junction = min(start * self._unit, MAX_PATH_LENGTH)
        self._near = SolvedPath(Profile([0.0, self._junction], 0.0, *ground), frequency, settings)
        self._table: tuple[Reals, Reals, Reals] | None = None

    def at(self, x: Reals) -> tuple[Reals, Reals]:
        attenuation, lag = np.full(x.shape, np.nan), np.full(x.shape, np.nan)
        near, far = x <= self._junction, x > self._junction
        attenuation[near], lag[near] = self._near.level_and_lag(x[near])
        if far.any():
            self._table = self._table or self._tabulate()
            table_x, table_attenuation, table_lag = self._table
            attenuation[far] = np.interp(x[far], table_x, table_attenuation)
            lag[far] = np.interp(x[far], table_x, table_lag)
        return attenuation, lag

    def _tabulate(self) -> tuple[Reals, Reals, Reals]:
        entries = math.ceil(math.log(MAX_PATH_LENGTH / self._junction, _TABLE_RATIO)) + 2
        x = self._junction * _TABLE_RATIO ** np.arange(entries)
        log_field = log_series(self._q, x / self._unit, self._heights)
        # The series cannot know how many whole turns the phase made on the way out.
        turns = round((self._near.at(x[:1]).phase_lag[0] + log_field[0].imag) / (2 * np.pi))
        return x, DB_PER_NEPER * log_field.real, 2 * np.pi * turns - log_field.imag


_model = lru_cache(maxsize=256)(_SmoothEarth)
