"""The search for an array that does the most within limits on what it may radiate.

The ground's loss does not depend on the pattern, so nothing is solved. Nor is the power searched
for: each trial array is given the most that its standard pattern can have within the limits.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import differential_evolution

from groundwave.physics.antennas import Towers, greatest_constant
from groundwave.solver.arrays import Complexes, Reals

SECTORS = np.arange(0, 360, 4.0)  # degrees, at which service is judged
_LEAST_RATIO = 0.01  # of a tower's field to the strongest's
_SPARE_DEGREES, _SPARE_RATIO = 0.3, 0.995  # so that the limits still hold after rounding
_PENALTY, _COMMUNITY_PENALTY = 50.0, 5.0
_STARTS, _MEMBERS, _GENERATIONS = 8, 8, 60  # the last two for each unknown and each tower
_LAST_SPREAD = 0.02  # of each unknown's span
_SMALLEST = 1e-12


class Limits(NamedTuple):
    """The most that may be radiated in some directions."""

    azimuth: Reals  # degrees
    elevation: Reals
    field: Reals  # V/m at 1 km


class Community(NamedTuple):
    """Points of which a share must be served."""

    azimuth: Reals  # degrees
    field: Reals  # V/m at 1 km that serves each
    share: float  # from 0 to 1


class Aim(NamedTuple):
    """What is wanted by day or by night."""

    limits: Limits
    worth: Callable[[Reals, Reals], Reals]  # from W, and from V/m at 1 km by trial and sector
    community: Community | None = None


class Site(NamedTuple):
    """What may be built. Spacings are in electrical degrees."""

    tower: Towers  # one alone, with its height
    spacings: Reals
    mutual: Reals  # at those: W for 1 V/m at 1 km from each of two towers.
    own: float  # the same for one tower, with its loss
    greatest_power: float  # W
    least_spacing: float
    greatest_size: float
    greatest_rss: float  # over the RMS


class Design(NamedTuple):
    places: Complexes  # of the towers: electrical degrees north, plus i times those east
    currents: Complexes  # by period and tower: the field ratio and the phase

    def rounded(self, period: int) -> Towers:
        """Return one period's array as it would be filed, with its strongest tower as reference."""
        currents = (
            self.currents[period] / self.currents[period, np.abs(self.currents[period]).argmax()]
        )
        phases, bearings = (
            np.angle(each, deg=True).round(1) + 0.0 for each in (currents, self.places)
        )
        ratios = np.abs(currents).round(3).clip(_LEAST_RATIO)
        return Towers(ratios, phases, np.abs(self.places).round(1), (bearings % 360).round(1))


def best_design(
    site: Site, aims: Sequence[Aim], towers: int, seed: int, fewer: Design | None
) -> Design:
    """Return the best that differential evolution finds, from several seeded starts.

    It maximises the product of the periods' worths. One start has the design with a tower `fewer`.
    """
    others, size = towers - 1, site.greatest_size
    bounds = [(-size, size)] * 2 * others + [(-1.0, 1.0)] * 2 * towers * len(aims)

    def designs(unknowns: Reals) -> Design:
        """Return them by trial. The first tower stands at the origin."""
        numbers = unknowns.T[:, ::2] + 1j * unknowns.T[:, 1::2]
        places = np.pad(numbers[:, :others], ((0, 0), (1, 0)))
        return Design(
            places, numbers[:, others:].reshape(len(numbers), len(aims), towers).swapaxes(0, 1)
        )

    def cost(unknowns: Reals) -> Reals:
        return _cost(site, aims, designs(unknowns))

    def evolved(trials: Reals, strategy: Any) -> Any:
        options = {
            "recombination": 0.9,
            "tol": 0,
            "atol": 1e-3,
            "polish": False,
            "vectorized": True,
        }
        return differential_evolution(
            cost,
            bounds,
            strategy=strategy,
            init=trials,
            seed=random,
            maxiter=_GENERATIONS * towers,
            updating="deferred",
            **options,
        )

    random, found = np.random.default_rng(seed), []
    for start in range(_STARTS):
        trials = random.uniform(
            np.min(bounds, axis=1), np.max(bounds, axis=1), (_MEMBERS * len(bounds), len(bounds))
        )
        trials[:, : 2 * others] *= random.uniform(0.2, 0.7, (len(trials), 1))
        if fewer and not start:  # the new tower has almost no field, wherever it is
            kept = np.ascontiguousarray(fewer.places[1:]).view(float)
            currents = np.pad(fewer.currents, ((0, 0), (0, 1)), constant_values=_LEAST_RATIO)
            trials[: len(trials) // 4, : kept.size] = kept
            trials[: len(trials) // 4, 2 * others :] = currents.ravel().view(float)
        found.append(evolved(trials, "best1bin"))
    # Each has settled on one peak, and not quite at its top.
    best = min(found, key=lambda each: each.fun).x
    cloud = best + random.normal(0, _LAST_SPREAD, trials.shape) * np.ptp(bounds, axis=1)
    found.append(evolved(np.vstack([best, cloud]), "randtobest1bin"))
    places, currents = designs(min(found, key=lambda each: each.fun).x[:, np.newaxis])
    return Design(places[0], currents[:, 0])


def _cost(site: Site, aims: Sequence[Aim], trials: Design) -> Reals:
    apart = np.abs(trials.places[:, :, np.newaxis] - trials.places[:, np.newaxis])
    is_own = np.eye(apart.shape[1], dtype=bool)
    pairs = apart[:, ~is_own]
    faults = (1 - (pairs.min(axis=1) - _SPARE_DEGREES) / max(site.least_spacing, 1)).clip(0)
    faults += ((pairs.max(axis=1) + _SPARE_DEGREES) / site.greatest_size - 1).clip(0)
    mutual = np.where(is_own, site.own, np.interp(apart, site.spacings, site.mutual))
    cost = np.zeros(len(apart))
    for aim, currents in zip(aims, trials.currents, strict=True):
        watts = np.einsum("ti,tij,tj->t", currents.conj(), mutual, currents).real.clip(_SMALLEST)
        rss, around = np.linalg.norm(currents, axis=1), _factor(trials.places, currents, SECTORS)
        rms = np.sqrt(np.mean(around**2, axis=1)).clip(_SMALLEST)
        faults += (rss / rms / (_SPARE_RATIO * site.greatest_rss) - 1).clip(0)
        array, limits = site.tower, aim.limits
        factors = _factor(trials.places, currents, limits.azimuth, limits.elevation)
        k, fill = greatest_constant(
            array, factors, limits.elevation, limits.field, rss, watts, site.greatest_power
        )
        cost -= np.log(aim.worth(k**2 * watts, fill(around)).clip(_SMALLEST))
        if own := aim.community:
            spare = fill(_factor(trials.places, currents, own.azimuth)) / own.field
            cost += _COMMUNITY_PENALTY * (-np.log(np.quantile(spare, 1 - own.share, axis=1))).clip(
                0
            )
    return cost + _PENALTY * (faults + 0.05 * (faults > 0))


def _factor(
    places: Complexes, currents: Complexes, azimuth: Reals, elevation: Reals | float = 0.0
) -> Reals:
    """Return |Σ Fᵢ exp(i(Sᵢ cos θ cos(φᵢ − φ) + ψᵢ))| by trial and direction.

    It is `Towers.factor` for thousands of arrays at once, in single precision for speed.
    """
    toward = np.radians(np.cos(np.radians(elevation))) * np.exp(1j * np.radians(azimuth))
    parts = np.stack([places.real, places.imag, np.angle(currents)], axis=-1).astype(np.float32)
    leads = parts @ np.array([toward.real, toward.imag, np.ones(azimuth.size)], np.float32)
    ratios = np.abs(currents).astype(np.float32)[:, np.newaxis]
    return np.asarray(np.hypot(ratios @ np.cos(leads), ratios @ np.sin(leads))[:, 0], float)
