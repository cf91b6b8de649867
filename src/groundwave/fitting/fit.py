"""A whole fit: search on the surrogate, correct it by the solver, and test on left-out radials."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from groundwave.config.ground import GroundSettings
from groundwave.errors import InputError
from groundwave.fitting.constants import Constant, Kind, Wanted, constants_for
from groundwave.fitting.folds import folds_of
from groundwave.fitting.ground_map import GroundMap
from groundwave.fitting.inversion import Inversion
from groundwave.fitting.models import GONE_BEYOND, Model, SmoothField, Zones
from groundwave.fitting.outlook import Advice, Outlook, Posterior, Sense
from groundwave.fitting.paths import PathProblem
from groundwave.fitting.readings import Readings
from groundwave.fitting.surrogate import Surrogate, segments
from groundwave.paths.packing import pack_profile
from groundwave.solver.arrays import Indices, Mask, Reals
from groundwave.solver.settings import Settings

Solve = Callable[[str, Sequence[PathProblem]], Reals]  # a title, and what `solve_ends` takes

_MOST_PASSES = 5
_CLOSE_ENOUGH = 0.15  # dB rms between the surrogate and the solver
UNTOLD_POWER = 2.0  # dB: a power known less well than this is not worth reporting
_MOST_ZONES = 500
_WRONG_PATTERN, _SURELY = 1.5, 3.5  # dB, and standard deviations
_FEWEST_ON_RADIAL = 3


@dataclass(frozen=True)
class Zone:
    label: float  # as `GroundSource.zones` gives it; −inf for the land in no zone
    before: float  # S/m
    after: float
    spread: float  # of ln σ


@dataclass(frozen=True)
class Fit:
    """Predictions are for each reading, in the units of `Readings.values`."""

    readings: Readings
    ground: GroundMap
    conductivity: Reals  # S/m
    spread: Reals  # of ln σ in each cell
    bounds: Reals  # the same, narrowed so as to serve for a whole path
    advice: list[Advice]
    before: Reals
    after: Reals
    left_out: Reals  # when its fold is left out; NaN if there is only one
    folds: Indices
    is_wild: Mask
    constants: list[Constant]
    zones: list[Zone]
    strays_from_pattern: list[Constant]  # radials whose near readings belie the configured antenna

    def constants_of(self, kind: Kind) -> list[Constant]:
        return [each for each in self.constants if each.kind == kind]


def fit_ground(
    readings: Readings,
    settings: GroundSettings,
    solver: Settings,
    solve: Solve,
    sense: Sense,
    wanted: Wanted,
    zoned: int | None = None,
    reach: float = 0.0,
) -> Fit:
    """Fit a smooth field, or else the zones of the layer `zoned`, which are mapped to `reach` m."""
    constants = constants_for(readings, wanted)
    if wanted.radials:
        readings.aim(readings.radial_azimuths())
    paths, (ground, longest) = readings.paths, _mapped(readings, settings, zoned, reach)
    surrogate = Surrogate(readings, ground, settings.land, solver)
    if not surrogate.land.any():
        raise InputError("no measured path crosses land, so there is no ground to fit")
    model: Model = (
        SmoothField(ground, surrogate.cells, longest)
        if zoned is None
        else _zones(ground, surrogate)
    )
    inversion = Inversion(readings, surrogate, model, constants)

    def problem(index: int, raster: Reals | None) -> PathProblem:
        profile = paths[index].profile if raster is None else ground.profile(index, raster)
        height = paths[index].receiver.height_or(solver.rx_height)
        return pack_profile(profile), paths[index].frequency, height

    def raster_of(parameters: Reals) -> Reals:
        return ground.conductivity(model.on_map(parameters[: model.size]))

    def solved(title: str, problems: Sequence[PathProblem]) -> tuple[Reals, Reals]:
        attenuation, asf, model_error = solve(title, problems).T
        return readings.of_paths(attenuation, asf), readings.errors_of(model_error)

    before, model_error = solved(
        "The configured ground", [problem(i, None) for i in range(len(paths))]
    )
    inversion.anchor(before, model_error)
    belied = [] if wanted.radials else _belied(readings, surrogate, model, before, model_error)
    inversion.start()
    for number in range(1, _MOST_PASSES + 1):
        inversion.improve()
        raster = raster_of(inversion.parameters)
        after, model_error = solved(
            f"Fit {number}", [problem(i, raster) for i in range(len(paths))]
        )
        if inversion.anchor(after, model_error) < _CLOSE_ENOUGH:
            break

    covariance, size, constants = inversion.covariance(), model.size, inversion.constants()
    _refuse_untold_power(constants, readings)

    folds, left_out = folds_of(readings), np.full(len(readings), np.nan)
    gains = inversion.gains(inversion.parameters)
    if folds.max() > 0:
        problems, offsets = dict[int, PathProblem](), np.empty(len(readings))
        for own in (folds == number for number in range(folds.max() + 1)):
            parameters = inversion.best(inversion.weights * ~own)
            offsets[own], others = inversion.gains(parameters)[own], raster_of(parameters)
            problems |= {i: problem(i, others) for i in readings.paths_of(own).tolist()}
        for each in constants:  # the others say nothing of a constant that one fold has to itself
            if np.ptp(folds[each.members]) == 0:
                offsets[each.members] = gains[each.members]
        unused = problem(0, raster)
        left_out = solved("Each left out", [problems.get(i, unused) for i in range(len(paths))])[0]
        left_out += offsets
    for pair in (each.members for each in constants if each.kind == "pair"):
        before[pair] += np.median((readings.values - before)[pair])
    spreads, coefficients = np.sqrt(np.diag(covariance)), inversion.parameters[:size]
    spread = model.spread_on_map(covariance[:size, :size], coefficients, ground.uncertainty)
    surprises = np.abs(readings.values - left_out) / inversion.spreads_when_left_out(
        folds, covariance
    )
    known = Posterior(model, raster, spread, covariance, constants, inversion.noise)
    outlook = Outlook(readings, ground, known, sense)
    return Fit(
        readings,
        ground,
        raster,
        spread,
        outlook.bounds(surprises[np.isfinite(surprises)]),
        outlook.advice(),
        before,
        after + gains,
        left_out,
        folds,
        inversion.is_wild,
        constants,
        _zone_table(model, ground, raster, spreads) if isinstance(model, Zones) else [],
        belied,
    )


def _belied(
    readings: Readings, surrogate: Surrogate, model: Model, solved: Reals, model_error: Reals
) -> list[Constant]:
    """Search with a gain for each radial, and return those that differ from their station's."""
    if readings.is_delay.all():
        return []
    constants = constants_for(readings, Wanted(radials=True, bias=bool(readings.is_delay.any())))
    if (
        sum(each.members.sum() >= _FEWEST_ON_RADIAL for each in constants if each.kind == "radial")
        < 2
    ):
        return []
    trial = Inversion(readings, surrogate, model, constants)
    trial.anchor(solved, model_error)
    trial.start()
    trial.improve()
    gains = [each for each in trial.constants() if each.kind == "radial"]
    gains, found = [each for each in gains if each.members.sum() >= _FEWEST_ON_RADIAL], []
    for folder in dict.fromkeys(readings.folder):
        own = [each for each in gains if readings.folder[each.first] == folder]
        weights = [each.spread**-2 for each in own]
        mean = np.average([each.value for each in own], weights=weights) if own else 0.0
        found += [c for c in own if abs(c.value - mean) > max(_WRONG_PATTERN, _SURELY * c.spread)]
    return found


def _zones(ground: GroundMap, surrogate: Surrogate) -> Zones:
    zones = Zones(ground, surrogate.cells, surrogate.land)
    if not np.isfinite(zones.labels).any():
        raise InputError("no measured path crosses that layer; name another, or leave out --zones")
    _check_zones(zones.size, len(surrogate.cells))
    return zones


def check_zones(sketch: Readings, settings: GroundSettings, zoned: int, reach: float) -> None:
    """Refuse far too many zones at once, from paths whose shores are known only roughly."""
    ground, _ = _mapped(sketch, settings, zoned, reach)
    _check_zones(Zones(ground, *segments(sketch, ground)[1:]).size, len(sketch), is_rough=True)


def _check_zones(zones: int, readings: int, is_rough: bool = False) -> None:
    most = min(_MOST_ZONES, readings - 2)
    if zones > (1.2 * most + 5 if is_rough else most):
        raise InputError(
            f"the paths cross {zones:,} zones, which is too many for {readings:,}"
            f" readings (and {_MOST_ZONES} is the limit); merge some, or leave out --zones"
        )


def _mapped(
    readings: Readings, settings: GroundSettings, zoned: int | None, reach: float
) -> tuple[GroundMap, float]:
    """Return the map, and the length in m of the longest path on it."""
    paths, mapped = readings.paths, readings.paths_of(~readings.strays())
    longest = max(paths[index].length for index in mapped)
    margin = max(1.02 * GONE_BEYOND * longest, reach)
    return GroundMap(paths, mapped, settings, margin, zoned), longest


def _zone_table(model: Zones, ground: GroundMap, raster: Reals, spreads: Reals) -> list[Zone]:
    fitted, rows = np.where(np.isnan(raster), ground.configured, raster), []
    for number, label in enumerate(model.labels.tolist()):
        inside = model.index == number
        before, after = (float(np.median(each[inside])) for each in (ground.configured, fitted))
        rows.append(Zone(label, before, after, float(spreads[number])))
    return rows


def _refuse_untold_power(constants: Sequence[Constant], readings: Readings) -> None:
    for each in constants:
        if each.kind == "power" and (spread := each.spread) > UNTOLD_POWER:
            folder = readings.folder[each.first]
            nearest = readings.distance[readings.folder == folder].min()
            raise InputError(
                f"the readings cannot tell the power of {folder} from the ground: it is uncertain"
                f" by {spread:.1f} dB. Add some much nearer to it than {nearest / 1e3:.3g} km,"
                " where the ground has taken little, or leave out --power"
            )
