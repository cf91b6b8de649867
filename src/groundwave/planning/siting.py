"""What a transmitter would give the served places from each candidate site, and which are best."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain, zip_longest

import numpy as np

from groundwave.config.place_files import Places
from groundwave.config.service import Service
from groundwave.config.siting import SitingSettings
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.cells import Scattered
from groundwave.coverage.fields import Signal, Values
from groundwave.paths.pathset import Site
from groundwave.physics.positioning import sums_of
from groundwave.planning.places import MOST_OWN_PATHS, Plan
from groundwave.service.derived import derive
from groundwave.service.fixes import Fixer, Weights, fixes
from groundwave.service.interference import Reader
from groundwave.solver.arrays import Indices, Reals
from groundwave.solver.quantities import field_strength
from groundwave.solver.settings import Settings
from groundwave.variables import NOISES, DayOrNight

BEST, MOST_FINALISTS = 10, 36
AZIMUTH = "azimuth"  # from each served place to a candidate
ACCURACIES = ("position_accuracy", "position_accuracy_night")
# The finalists are the best for each of these shares, so that another share solves nothing.
_SHARES = (80, 50, 95, 100, 90, 65, 25)


class Judge:
    """This gives values at the served places. It fixes positions if the service has positioning."""

    def __init__(
        self, site: Transmitter, served: Places, settings: Settings, service: Service
    ) -> None:
        # Its constant is slow to find, and the same everywhere.
        sized = site.antenna.model_copy(update={"k": site.constant(site.frequencies[0])})
        self._site = site.model_copy(update={"antenna": sized})
        self._settings, self._service = settings, service
        self._points = Scattered(*served[:2])
        self._stations, self._signals = list[Transmitter](), dict[tuple[int, float], Values]()
        self._noise: dict[tuple[float, DayOrNight], Values] = {}

    def join(self, station: Transmitter, waves: Iterable[Reals]) -> None:
        """Add a configured station, with its `at_ends` at each of its frequencies."""
        for frequency, wave in zip(station.frequencies, waves, strict=True):
            self._signals[len(self._stations), frequency] = self._signal(station, frequency, wave)
        self._stations.append(station)

    def configured(self) -> dict[str, list[Reals]]:
        """Return what the configured stations add to a fix, as `site_sets.Configured` has it."""
        nowhere = self._at(self._site.place), np.full((2, *self._points.shape), np.nan)
        fixer = self._fixer(*nowhere)
        blank = np.zeros((2, 6, *self._points.shape))
        return {
            name: [
                sum((sums_of(fixer.toward(s)[0], w) for s, w in each.items()), blank)
                for each in times
            ]
            for name, times in self._weights(fixer).items()
        }

    def ranges(self, place: Site, wave: Reals) -> Values:
        """Return the azimuth and the weights of the range from a site at this place."""
        fixer, unused = (
            self._fixer(self._at(place), wave, is_alone=True),
            np.zeros(self._points.shape),
        )
        found = {
            weight_for(n): times[0].get(place, unused) for n, times in self._weights(fixer).items()
        }
        return {
            name: each.astype(np.float32)
            for name, each in (found | {AZIMUTH: fixer.toward(place)[0]}).items()
        }

    def values(self, place: Site, wave: Reals) -> Values:
        """Return the field, any ratio to noise and any accuracies, from a site at this place."""
        site = self._at(place)
        own = self._signal(site, site.frequencies[0], wave)
        if self._service.positioning:
            own |= fixes(self._points, [*self._stations, site], self._reader(own), self._service)
        if "signal_to_noise_night" in own:  # a place is served only if it is so by night too
            own["signal_to_noise"] = np.fmin(own["signal_to_noise"], own["signal_to_noise_night"])
        kept = ("field_strength", "signal_to_noise", *ACCURACIES)
        return {name: own[name].astype(np.float32) for name in kept if name in own}

    def _at(self, place: Site) -> Transmitter:
        return self._site.model_copy(update={"latitude": place[0], "longitude": place[1]})

    def _reader(self, own: Values, is_alone: bool = False) -> Reader:
        """Return what reads a candidate's signal, and unless it is alone, the stations' too."""
        signals = {(len(self._stations), self._site.frequencies[0]): own}
        signals |= {} if is_alone else self._signals
        return lambda index, f, name: signals[index, f][name] if (index, f) in signals else None

    def _fixer(self, site: Transmitter, wave: Reals, is_alone: bool = False) -> Fixer:
        read = self._reader(self._signal(site, site.frequencies[0], wave), is_alone)
        return Fixer(self._points, [*self._stations, site], read, self._service)

    def _weights(self, fixer: Fixer) -> dict[str, list[Weights]]:
        periods = [fixer.by_day(), *([fixer.by_night()] if self._service.skywave else ())]
        return dict(zip(ACCURACIES, periods, strict=False))

    def _signal(self, site: Transmitter, frequency: float, wave: Reals) -> Values:
        azimuth, distance = self._points.seen_from(site.place)
        power = site.power_toward(azimuth, distance, frequency, self._settings)
        values = {
            "field_strength": field_strength(wave[0], distance, power),
            "secondary_delay": wave[1],
        }
        values |= self._noise.get((frequency, site.sole_period), {})
        signal = Signal(site, frequency, self._points, distance, values)
        derive(signal, self._service, ["signal_to_noise", "signal_to_noise_night", "ground_to_sky"])
        noises = {each.name: values[each.name] for each in NOISES if each.name in values}
        self._noise[frequency, site.sole_period] = noises
        return values


def weight_for(accuracy: str) -> str:
    return f"weight_for_{accuracy}"


def screened(
    judge: Callable[[Site, Reals], Values], plan: Plan, waves: Reals, which: slice
) -> Values:
    """Return a judge's values by candidate and place, from `waves` by place, kind, candidate."""
    indices = range(which.start, which.stop)
    return stacked([judge(plan.candidates.place(i), waves[:, :, i].T) for i in indices])


def stacked(rows: Sequence[Values]) -> Values:
    return {name: np.vstack([each[name] for each in rows]) for name in rows[0]}


def at_share(costs: Reals, weights: Reals, share: float) -> Reals:
    """Return the cost within which a percentage of the weight lies, along the last axis."""
    costs = np.where(np.isnan(costs), np.inf, costs)
    order = costs.argsort(axis=-1)
    is_enough = weights[order].cumsum(axis=-1) >= (share / 100 - 1e-9) * weights.sum()
    last = np.take_along_axis(order, is_enough.argmax(axis=-1)[:, np.newaxis], -1)
    return np.take_along_axis(costs, last, -1)[:, 0].astype(float)


def cost_of(values: Mapping[str, Reals], weights: Reals, share: float, measure: str) -> Reals:
    """Return what ranks each candidate: its worse accuracy, or else less its dB of `measure`."""
    if fixed := [at_share(values[name], weights, share) for name in ACCURACIES if name in values]:
        return np.asarray(np.max(fixed, axis=0))
    return at_share(-values[measure], weights, share)


def distinct_best(costs: Reals, sites: Places, apart: float) -> list[int]:
    """Return the best candidates, of which no two lie within so many m."""
    order, chosen = np.argsort(costs, kind="stable"), list[int]()
    while order.size and len(chosen) < BEST:
        chosen.append(int(order[0]))
        distance = Scattered(*sites.only(order[1:])[:2]).seen_from(sites.place(chosen[-1]))[1]
        order = order[1:][distance >= apart]
    return chosen


def finalists(values: Values, plan: Plan, measure: str, apart: float) -> Indices:
    """Return the candidates to solve forward. If they have paths of their own, that is all."""
    if plan.cells.size <= MOST_OWN_PATHS:
        return np.arange(plan.cells.size)
    usual, *others = (
        distinct_best(cost_of(values, plan.served.weights, share, measure), plan.candidates, apart)
        for share in _SHARES
    )
    in_turn = (each for each in chain(usual, *zip_longest(*others)) if each is not None)
    return np.array(list(dict.fromkeys(in_turn))[:MOST_FINALISTS])


def results_of(values: Values, weights: Reals, siting: SitingSettings, power: float) -> Values:
    """Return the variables of siting.nc, for a transmitter of this nominal power in W."""
    found = {n: at_share(values[n], weights, siting.share) for n in ACCURACIES if n in values}
    if siting.level:
        lack = siting.level.decibels - values[siting.measure]
        found["power_needed"] = power * 10 ** (at_share(lack, weights, siting.share) / 10)
        found["share_served"] = 100 * (lack <= 0) @ weights / weights.sum()
    return {name: np.where(np.isinf(each), np.nan, each) for name, each in found.items()}
