"""The quantities that follow from a signal, each by one formula for grids, receivers and report.

`DERIVED` has those of one signal, in an order in which each finds what it needs. `JOINT` has those
that all the stations give together. `groundwave/variables.py` says how each is stored and shown.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from groundwave import physics
from groundwave.config.service import Service
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.cells import Points
from groundwave.coverage.fields import Signal, Values
from groundwave.physics import hop
from groundwave.physics.loran import LORAN_FREQUENCY
from groundwave.physics.radar import way_back
from groundwave.service.fixes import fixes
from groundwave.service.interference import Reader, RivalsAtPoints
from groundwave.service.joint import radar_overlap
from groundwave.service.sky import SkyWave
from groundwave.solver.arrays import Reals
from groundwave.solver.settings import Settings
from groundwave.variables import NOISES, VARIABLES, DayOrNight, Variable

Signals = dict[tuple[int, float], Signal]  # by the transmitter's index and the frequency in Hz


class Derived(NamedTuple):
    provides: str  # a variable, whose `section` turns it on
    needs: tuple[str, ...]
    formula: Callable[[Signal, Service], NDArray[Any] | None]  # None where it does not apply


class Joint(NamedTuple):
    section: str  # its variables are those of this section with `grids` "joint"
    formula: Callable[[Points, Sequence[Transmitter], Reader, Service], Values]


def noise_at(
    variable: Variable, points: Points, frequency: float, service: Service, own: DayOrNight
) -> Reals:
    """Return one of `NOISES`, for a station that keeps to its `own` period."""
    assert service.noise
    if variable.period and (own == "day" or not service.has_night(frequency)):
        return np.full(points.shape, np.nan)
    place, noise = points.places, service.noise.during(service.period_of(variable, own, frequency))
    return np.asarray(physics.radio_noise(*place, frequency, noise.bandwidth, **noise.conditions))


def _against_noise(variable: Variable) -> tuple[Derived, ...]:
    def noise(signal: Signal, service: Service) -> Reals:
        return noise_at(variable, signal.points, signal.frequency, service, signal.site.sole_period)

    return (
        Derived(variable.name, (), noise),
        Derived(
            f"signal_to_{variable.name}",
            ("field_strength", variable.name),
            lambda signal, _: signal.values["field_strength"] - signal.values[variable.name],
        ),
    )


def _loran_delay(signal: Signal, _: Service) -> Reals | None:
    if signal.frequency != LORAN_FREQUENCY:
        return None
    return np.asarray(1e6 * physics.loran_delay(signal.distance, 1e-6 * signal.values["asf"]))


def _echo_to_noise(signal: Signal, service: Service) -> Reals:
    assert service.radar
    radar, distance, values = service.radar, signal.distance, signal.values
    area = radar.cross_section
    if area == "sea":
        assert radar.beamwidth and radar.range_cell
        area = physics.sea_cross_section(distance, radar.beamwidth, radar.range_cell)
    echo = values["field_strength"] + way_back(distance, values["attenuation"], area) - radar.losses
    noise, site = radar.noise_in(service).during(signal.site.sole_period), signal.site.place
    return echo - physics.radio_noise(*site, signal.frequency, noise.bandwidth, **noise.conditions)


def _against_the_sky(period: hop.Period, suffix: str) -> tuple[Derived, ...]:
    field = f"sky_wave{suffix}"

    def sky_wave(signal: Signal, service: Service) -> Reals:
        assert service.skywave
        return SkyWave(signal.site, signal.frequency, signal.points, service.skywave).median(period)

    def delay(signal: Signal, service: Service) -> Reals | None:
        if not (service.skywave and service.skywave.gives_delay(signal.frequency)):
            return None
        return 1e6 * hop.Ray(signal.distance, period).delay - signal.values["secondary_delay"]

    return (
        Derived(field, (), sky_wave),
        Derived(
            f"ground_to_sky{suffix}",
            ("field_strength", field),
            lambda signal, _: signal.values["field_strength"] - signal.values[field],
        ),
        Derived(f"sky_delay{suffix}", ("secondary_delay",), delay),
    )


DERIVED = (
    Derived("loran_delay", ("asf",), _loran_delay),
    *(each for variable in NOISES for each in _against_noise(variable)),
    Derived("echo_to_noise", ("field_strength", "attenuation"), _echo_to_noise),
    *_against_the_sky("night", ""),
    *_against_the_sky("day", "_day"),
)
JOINT = (Joint("positioning", fixes), Joint("radar", radar_overlap))


def derive(signal: Signal, service: Service, names: Collection[str] = VARIABLES) -> Signal:
    """Add those of the named variables that the service turns on. One that is there stays."""
    wanted = set(names)
    for each in reversed(DERIVED):
        wanted.update(each.needs if each.provides in wanted else ())
    for name, _, formula in DERIVED:
        is_due = name in wanted and name not in signal.values and service.gives(VARIABLES[name])
        if is_due and (values := formula(signal, service)) is not None:
            is_on = signal.site.is_on(VARIABLES[name].period)
            signal.values[name] = np.full(
                signal.points.shape, values if is_on else np.nan, values.dtype
            )
    return signal


def derive_joint(
    points: Points, transmitters: Sequence[Transmitter], read: Reader, service: Service
) -> Values:
    found = Values()
    for section, formula in JOINT:
        if getattr(service, section):
            found |= formula(points, transmitters, read, service)
    return found


def derive_together(
    signals: Signals,
    transmitters: Sequence[Transmitter],
    service: Service,
    settings: Settings,
    wanted: Mapping[str, float],
) -> None:
    """Add to signals at the same receivers what depends on them all: the fix, and the margins.

    `wanted` has the range in m of each station to protect, by its folder.
    """
    read = reader_of(signals)
    joint = derive_joint(next(iter(signals.values())).points, transmitters, read, service)
    for (index, _), signal in signals.items():
        signal.values |= joint
        if service.interference and (range_ := wanted.get(signal.site.folder)):
            rivals = RivalsAtPoints(index, signal, range_, read, transmitters, service, settings)
            signal.values |= rivals.margins()


def reader_of(signals: Signals) -> Reader:
    def read(index: int, frequency: float, name: str) -> Reals | None:
        signal = signals.get((index, frequency))
        return signal.values[name] if signal else None

    return read


def varies_with_ground(name: str) -> bool:
    """Say whether a variable follows from the ground wave, as noise and the sky wave do not."""
    return all(each.needs for each in DERIVED if each.provides == name)
