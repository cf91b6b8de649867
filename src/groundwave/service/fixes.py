"""The accuracy of a fix: by day, by night, with a station off the air, and as the ranges drift."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from groundwave.config.schedules import DAYLIGHT
from groundwave.config.service import Service
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.cells import Points
from groundwave.coverage.fields import Values
from groundwave.paths.pathset import Site
from groundwave.physics import hop
from groundwave.physics.positioning import (
    Fix,
    drifted_accuracy,
    fix_from,
    range_weight,
    weight_by_night,
)
from groundwave.service.interference import Reader
from groundwave.service.joint import at_worst
from groundwave.solver.arrays import Reals
from groundwave.terrain.geodesy import polar

Weights = Mapping[Site, Reals]  # one over the variance of each site's range; 0 if it is not used
# It gives one signal's dB, by its transmitter's index and its frequency; or None if that failed.
Decibels = Callable[[int, float], Reals | None]


class RangeErrors(NamedTuple):
    """How the ranges from some sites drift together, at some points."""

    sites: Sequence[Site]
    covariance: Reals  # m², by site, site and point


class Fixer:
    """This weighs the ranges at some points. Signals from one site give one range, the best."""

    def __init__(
        self, points: Points, transmitters: Sequence[Transmitter], read: Reader, service: Service
    ) -> None:
        assert service.positioning
        self._points, self._transmitters, self._read = points, transmitters, cache(read)
        self._settings, self._samples = service.positioning, service.positioning.samples(service)
        self._jitters, self._has_night = self._settings.jitters(transmitters), bool(service.skywave)
        self._ranging = cache(lambda period: self._settings.ranging(transmitters, period))
        self.toward = cache(self._toward)

    def reader_of(self, name: str) -> Decibels:
        return lambda index, frequency: self._read(index, frequency, name)

    def by_day(self) -> list[Weights]:
        """Return the weights at the configured noise, for each set that is on the air at once."""
        return self.weights(DAYLIGHT if self._has_night else "", self.reader_of("signal_to_noise"))

    def by_night(self) -> list[Weights]:
        return self.weights(
            "night", *map(self.reader_of, ("signal_to_noise_night", "ground_to_sky"))
        )

    def weights(
        self, period: str, over_noise: Decibels, over_sky: Decibels | None = None
    ) -> list[Weights]:
        """Return the weights for each set of stations that is on the air together in a period."""
        ranging, found = self._ranging(period), list[Weights]()
        for time in ranging.times:
            weights: dict[Site, Reals] = {}
            for index, frequency in ((i, f) for i in sorted(time) for f in ranging.frequencies[i]):
                if (weight := self._weight(index, frequency, over_noise, over_sky)) is not None:
                    site = self._transmitters[index].place
                    weights[site] = np.maximum(weights.get(site, 0.0), weight)
            found.append(weights)
        return found

    def fix(self, weights: Weights, without: Site | None = None) -> Fix:
        used = (site for site in weights if site != without)
        return fix_from(
            ((self.toward(site)[0], weights[site]) for site in used), self._points.shape
        )

    def accuracy(self, times: Sequence[Weights], errors: RangeErrors | None) -> Reals:
        """Return 2drms in m with any drift, at the worst of some times. It is NaN with no fix."""
        return np.asarray(np.max(list(self._accuracies(times, errors)), axis=0))

    def _accuracies(self, times: Sequence[Weights], errors: RangeErrors | None) -> Iterator[Reals]:
        for weights in times:
            if errors is None:
                yield self.fix(weights).position_accuracy
            else:
                yield drifted_accuracy(*self.ranges(weights, errors.sites), errors.covariance)

    def ranges(self, weights: Weights, sites: Sequence[Site]) -> tuple[Reals, Reals]:
        """Return the azimuth in degrees and the weight, each by site and point."""
        unused = np.zeros(self._points.shape)
        azimuths = np.array([self.toward(site)[0] for site in sites])
        return azimuths, np.array([weights.get(site, unused) for site in sites])

    def _toward(self, site: Site) -> list[Reals]:
        points = self._points
        return [np.broadcast_to(each, points.shape) for each in polar(*points.places, *site)]

    def _weight(
        self, index: int, frequency: float, over_noise: Decibels, over_sky: Decibels | None
    ) -> Reals | None:
        if (peak := over_noise(index, frequency)) is None:
            return None
        settings, jitter = self._settings, self._jitters[index]
        ratio = peak - settings.loss
        weight = range_weight(ratio, frequency, self._samples, jitter, settings.minimum_snr)
        if over_sky is None:
            return weight
        distance = self.toward(self._transmitters[index].place)[1]
        lag = 1e-6 * np.asarray(self._read(index, frequency, "secondary_delay"))
        sky = np.asarray(over_sky(index, frequency)), hop.Ray(distance, "night").delay - lag
        return weight_by_night(
            weight,
            frequency,
            settings.is_r_mode,
            *sky,
            settings.strongest_sky,
            settings.earliest_sky,
        )


def fixes(
    points: Points, transmitters: Sequence[Transmitter], read: Reader, service: Service
) -> Values:
    """Return the repeatable accuracy at its worst time."""
    assert service.positioning
    fixer = Fixer(points, transmitters, read, service)
    days = fixer.by_day()
    found = _worst([fixer.fix(each)._asdict() for each in days])
    if service.skywave:
        night = _worst([fixer.fix(each)._asdict() for each in fixer.by_night()])
        found |= {f"{name}_night": night[name] for name in ("stations_used", "position_accuracy")}
    if service.positioning.outages:
        used = service.positioning.ranging(transmitters).frequencies
        first = {transmitters[index].place: float(index) for index in reversed(used)}
        nobody = np.full(points.shape, np.nan)
        worst: Values = {"position_accuracy": found["position_accuracy"], "site": nobody}
        for weights, site in ((w, s) for w in days for s in w if w[s].any()):
            own = fixer.fix(weights, site).position_accuracy
            worst = _worst([worst, {"position_accuracy": own, "site": first[site]}])
        found["position_accuracy_outage"] = worst["position_accuracy"]
        found["critical_station"] = worst["site"]
    return found


def _worst(cases: Sequence[Mapping[str, Reals | float]]) -> Values:
    """Return at each point the first of the cases with the poorest accuracy, or with no fix."""
    whole = [dict(zip(each, np.broadcast_arrays(*each.values()), strict=True)) for each in cases]
    return at_worst(whole, [np.nan_to_num(each["position_accuracy"], nan=np.inf) for each in whole])
