"""A fit in words: its residuals, what it found, and the lines to add to the configuration."""

import json
import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from groundwave.config.ground import GroundLayer
from groundwave.fitting.constants import Constant
from groundwave.fitting.fit import UNTOLD_POWER, Fit
from groundwave.fitting.folds import tested_reach
from groundwave.fitting.ground_map import LEAST, MOST
from groundwave.products.captions import power_label
from groundwave.readers.units import format_length
from groundwave.readers.wording import counted, format_value
from groundwave.solver.arrays import Mask

STAGES = {"before": "Configured ground", "after": "Fitted", "left_out": "Its radial left out"}
_MOST_LISTED, _MOST_NAMED = 30, 4


def residuals(fit: Fit, stage: str) -> np.ndarray:
    """Return measured less predicted at one stage, in dB or µs."""
    own = fit.readings.in_own_units
    return own(fit.readings.values) - own(getattr(fit, stage))


def stages_of(fit: Fit) -> dict[str, str]:
    has_clusters = fit.readings.is_difference.any()
    return STAGES | {"left_out": "Its cluster left out"} if has_clusters else STAGES


def summary(fit: Fit, zoned: GroundLayer | None) -> Iterator[str]:
    readings, count = fit.readings, int(fit.folds.max()) + 1
    group = "cluster" if readings.is_difference.any() else "radial"
    size = f"{counted(len(readings), 'reading')} {'on' if group == 'radial' else 'in'}"
    yield f"\n{size} {counted(count, group)}, measured less predicted:"
    for name, kind, places in (
        ("Field strength, dB", ~readings.is_delay, 1),
        ("ASF, us", readings.is_delay & ~readings.is_difference, 3),
        ("Time difference, us", readings.is_difference, 3),
    ):
        yield from _table(fit, name, kind, places)
    if count == 1:
        yield f"With one {group} the fit cannot be tested, and says little of other directions."
    elif reach := tested_reach(readings, fit.folds):
        near = format_length(float(f"{reach:.2g}"))
        yield f"The last row is the error to expect within about {near} of a station's readings."
        yield "The test reached no farther. Beyond, it may be the first row's: see the bounds."
    else:
        yield "Each station was measured in one direction only, so the fit says little of others."
    yield from _biases(fit)
    yield from _wild(fit)
    yield from _zones(fit, zoned) if zoned else ()
    crossed = fit.conductivity.take(fit.ground.cells(*fit.ground.tracks.transpose(1, 0, 2)))
    if np.mean((crossed <= 1.001 * LEAST) | (crossed >= MOST / 1.001)) > 0.1:
        yield (
            "\nMuch of the fit lies at the limit of real ground. Check the power, the antenna"
            " and the readings' unit, or add --power."
        )
    yield from _advice(fit)


def _advice(fit: Fit) -> Iterator[str]:
    if fit.advice:
        yield (
            f"\n{counted(len(fit.advice), 'more reading')} would teach the most at these places,"
            f" and would cut the ground's error by {100 * (1 - fit.advice[-1].error_left):.0f}%:"
        )
    for each in fit.advice:
        where = f"{each.distance / 1e3:.1f} km at {each.azimuth:.0f} deg from {each.site.folder}"
        yield f"  {each.latitude:.4f}, {each.longitude:.4f}: {where}"


def cautions(fit: Fit) -> Iterator[str]:
    readings = fit.readings

    def named(gains: Sequence[Constant], size: Callable[[Constant], str]) -> str:
        azimuths = readings.radial_azimuths().round() % 360
        return ", ".join(
            f"{readings.folder[each.first]} at {azimuths[each.first]:.0f} deg ({size(each)} dB)"
            for each in gains[:_MOST_NAMED]
        ) + (f" and {len(gains) - _MOST_NAMED} more" if len(gains) > _MOST_NAMED else "")

    if wrong := sorted(fit.strays_from_pattern, key=lambda each: -abs(each.value)):
        yield (
            "the near readings show another pattern than the configured one, and this fit has taken"
            f" that for ground: {named(wrong, lambda c: f'{c.value:+.1f}')}; add --radials"
        )
    if untold := [each for each in fit.constants_of("radial") if each.spread > UNTOLD_POWER]:
        yield (
            f"the field at 1 km is uncertain for {named(untold, lambda c: f'{c.spread:.1f}')}; add"
            " readings nearer to the antenna"
        )


def lines_to_add(fit: Fit, files: Sequence[Path], has_layers: bool) -> Iterator[str]:
    """`files` are those that the fit wrote."""
    path, uncertainty, *rest = (json.dumps(str(each), ensure_ascii=False) for each in files)
    if fit.constants_of("radial"):
        yield (
            "\nThe fitted ground holds only with the measured pattern. To predict with it, give the"
            f" station antenna: {{gains: {rest[-2]}}} in place of its power and antenna."
        )
    where = ", as the first of its layers" if has_layers else ""
    yield f"\nAdd this to the configuration{where}:\n"
    layer = f"{{path: {path}, unit: S/m, uncertainty: {uncertainty}}}"
    yield f"ground:\n  bounds: true\n  layers:\n    - {layer}"
    if powers := fit.constants_of("power"):
        yield "\nThe fitted ground holds only with these strengths, so set them too:\n"
    for each in powers:
        site = fit.readings.paths[fit.readings.path[each.first]].site
        gain, spread = each.value, each.spread
        change = f"{gain:+.1f} dB, give or take {spread:.1f}"
        if site.antenna.k:
            size = site.antenna.k * 1e3 * 10 ** (gain / 20)
            yield f"{site.name}: antenna.k: {size:.4g} mV/m  # {change}"
        else:
            power = power_label(site.power * 10 ** (gain / 10))
            yield f"{site.name}: {'input_' * bool(site.input_power)}power: {power}  # {change}"


def _table(fit: Fit, name: str, kind: Mask, places: int) -> Iterator[str]:
    """Time differences also get a robust spread, of all readings, as they often hold blunders."""
    is_timed = (kind & fit.readings.is_difference).any()
    if (used := kind & ~fit.is_wild).any():
        yield f"  {name:<22}{'mean':>8}{'rms':>8}" + ("  robust" if is_timed else "")
    for stage, title in stages_of(fit).items() if used.any() else ():
        if np.isfinite((values := residuals(fit, stage))[used]).all():
            rms = math.sqrt(np.mean(values[used] ** 2))
            robust = f"{1.4826 * np.median(np.abs(values[kind])):>8.3f}" if is_timed else ""
            yield f"  {title:<22}{values[used].mean():>+8.{places}f}{rms:>8.{places}f}{robust}"


def _biases(fit: Fit) -> Iterator[str]:
    readings = fit.readings
    if biases := fit.constants_of("bias"):
        yield "\nThe measured ASF has a bias, which is in no ground:"
    per_decibel = readings.in_own_units(np.ones(len(readings))) - readings.in_own_units(
        0 * fit.after
    )
    for each in biases:
        bias, spread = (per_decibel[each.first] * v for v in (each.value, each.spread))
        yield f"  {readings.folder[each.first]}: {bias:+.3f} us, give or take {spread:.3f}"


def _wild(fit: Fit) -> Iterator[str]:
    wild, misfit, readings = np.flatnonzero(fit.is_wild), residuals(fit, "after"), fit.readings
    if wild.size:
        yield f"\n{counted(wild.size, 'wild reading')}, left out of the fit and of those figures:"
    for at in wild[:_MOST_LISTED].tolist():
        name = format_value(readings.receivers[at].name)
        size = f"{misfit[at]:+.3f} us" if readings.is_delay[at] else f"{misfit[at]:+.1f} dB"
        where = f"{readings.distance[at] / 1e3:.1f} km at {readings.azimuth[at]:.0f} deg"
        yield f"  {name}, {where} from {readings.folder[at]}: {size}"
    if wild.size > _MOST_LISTED:
        yield f"  and {wild.size - _MOST_LISTED:,} more, which the table marks"


def _zones(fit: Fit, layer: GroundLayer) -> Iterator[str]:
    yield f"\n  {'Zone':<22}{'was, mS/m':>10}{'fitted':>10}{'within':>10}"
    word = {"polygons": "feature", "raster": "value", "m3": "value"}.get(layer.kind, "class")
    for zone in fit.zones:
        name = f"{word} {zone.label:g}" if math.isfinite(zone.label) else "all other land"
        within = f"x{math.exp(zone.spread):.2f}"
        yield f"  {name:<22}{zone.before * 1e3:>10.3g}{zone.after * 1e3:>10.3g}{within:>10}"
