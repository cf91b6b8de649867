"""The accuracy of a fix: by day, by night, and with a station off the air."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache

import numpy as np

from groundwave.config.schedules import DAYLIGHT
from groundwave.config.service import Service
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.cells import Points
from groundwave.coverage.fields import Values
from groundwave.paths.pathset import Site
from groundwave.physics import hop
from groundwave.physics.positioning import Fix, fix_from, range_weight
from groundwave.service.interference import Reader
from groundwave.service.joint import at_worst
from groundwave.solver.arrays import Reals
from groundwave.terrain.geodesy import polar

Weights = Mapping[Site, Reals]  # one over the variance of each site's range; 0 if it is not used
_AGAINST_THE_SKY = "ground_to_sky", "secondary_delay"


def fixes(
    points: Points, transmitters: Sequence[Transmitter], read: Reader, service: Service
) -> Values:
    """Return the fix at its worst time. Signals from one site give one range, that of the best."""
    assert service.positioning
    settings, samples = service.positioning, service.positioning.samples(service)
    jitters = settings.jitters(transmitters)

    @cache
    def toward(site: Site) -> list[Reals]:
        return [np.broadcast_to(each, points.shape) for each in polar(*points.places, *site)]

    def by_day(index: int, frequency: float, name: str = "signal_to_noise") -> Reals | None:
        if (peak := read(index, frequency, name)) is None:
            return None
        ratio = peak - settings.loss
        return range_weight(ratio, frequency, samples, jitters[index], settings.minimum_snr)

    def by_night(index: int, frequency: float) -> Reals | None:
        if (weight := by_day(index, frequency, "signal_to_noise_night")) is None:
            return None
        ratio, lag = (np.asarray(read(index, frequency, n)) for n in _AGAINST_THE_SKY)
        if settings.is_r_mode:
            with np.errstate(divide="ignore"):
                return np.asarray(1 / (1 / weight + hop.carrier_variance(ratio, frequency)))
        behind = hop.Ray(toward(transmitters[index].place)[1], "night").delay - 1e-6 * lag
        return weight * ((-ratio <= settings.strongest_sky) & (behind >= settings.earliest_sky))

    def each_time(weigh: Callable[[int, float], Reals | None], period: str) -> Iterator[Weights]:
        ranging = settings.ranging(transmitters, period)
        for time in ranging.times:
            weights: dict[Site, Reals] = {}
            for index, frequency in ((i, f) for i in sorted(time) for f in ranging.frequencies[i]):
                if (weight := weigh(index, frequency)) is not None:
                    site = transmitters[index].place
                    weights[site] = np.maximum(weights.get(site, 0.0), weight)
            yield weights

    def fix(weights: Weights, without: Site | None = None) -> Fix:
        used = (site for site in weights if site != without)
        return fix_from(((toward(site)[0], weights[site]) for site in used), points.shape)

    days = list(each_time(by_day, DAYLIGHT if service.skywave else ""))
    found = _worst([fix(each)._asdict() for each in days])
    if service.skywave:
        night = _worst([fix(each)._asdict() for each in each_time(by_night, "night")])
        found |= {f"{name}_night": night[name] for name in ("stations_used", "position_accuracy")}
    if settings.outages:
        used = settings.ranging(transmitters).frequencies
        first = {transmitters[index].place: float(index) for index in reversed(used)}
        nobody = np.full(points.shape, np.nan)
        worst: Values = {"position_accuracy": found["position_accuracy"], "site": nobody}
        for weights, site in ((w, s) for w in days for s in w if w[s].any()):
            own = fix(weights, site).position_accuracy
            worst = _worst([worst, {"position_accuracy": own, "site": first[site]}])
        found["position_accuracy_outage"] = worst["position_accuracy"]
        found["critical_station"] = worst["site"]
    return found


def _worst(cases: Sequence[Mapping[str, Reals | float]]) -> Values:
    """Return at each point the first of the cases with the poorest accuracy, or with no fix."""
    whole = [dict(zip(each, np.broadcast_arrays(*each.values()), strict=True)) for each in cases]
    return at_worst(whole, [np.nan_to_num(each["position_accuracy"], nan=np.inf) for each in whole])
