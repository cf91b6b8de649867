"""`groundwave curves`: the field against distance over a smooth earth, as ITU-R P.368 draws it."""

import csv
import sys
from itertools import product
from pathlib import Path
from typing import Annotated

from groundwave.cli.options import check_targets, option, solver_settings, written_to

_USUAL_GROUNDS = "sea", "wet", "medium dry", "very dry"
# Ten round steps to a decade, from 1 km to 1000 km.
_STEPS = 1, 1.25, 1.6, 2, 2.5, 3.2, 4, 5, 6.3, 8
_USUAL_DISTANCES = *(step * 10.0**power for power in (3, 4, 5) for step in _STEPS), 1e6
_HEADER = (
    *("frequency_hz", "ground", "conductivity_s_per_m", "permittivity", "distance_km"),
    *("field_strength_dbuv_per_m", "field_strength_mv_per_m", "secondary_delay_us"),
)


def curves(
    frequency: Annotated[
        list[str], option("FREQUENCY", "From 10kHz to 30MHz. May be repeated.", "--frequency", "-f")
    ],
    ground: Annotated[
        list[str] | None,
        option(
            "GROUND",
            "A name, 5mS/m, or with a permittivity, 5mS/m,15. May be repeated."
            f" Default: {', '.join(_USUAL_GROUNDS)}.",
            *("--ground", "-g"),
        ),
    ] = None,
    distance: Annotated[
        list[str] | None,
        option("LENGTH", "May be repeated. Default: 31 from 1km to 1000km.", "--distance", "-d"),
    ] = None,
    power: Annotated[str, option("POWER", "Radiated. Default: 1kW.", "--power")] = "1 kW",
    output: Annotated[
        Path | None, option("CSV", "Where to write. Default: standard output.", "--output", "-o")
    ] = None,
    plot: Annotated[Path | None, option("PNG", "Also draw the curves.")] = None,
    polarization: Annotated[str | None, option("WORD", "vertical (default) or horizontal.")] = None,
    earth_radius: Annotated[
        str | None, option("LENGTH", "Effective, or flat. Default: 8729.28km.")
    ] = None,
    tx_height: Annotated[str | None, option("LENGTH", "Up to 50m. Default: 0.")] = None,
    rx_height: Annotated[str | None, option("LENGTH", "Up to 10km. Default: 0.")] = None,
) -> None:
    """Field strength and delay against distance over a smooth earth, as CSV."""
    from groundwave import physics
    from groundwave.readers.grounds import parse_ground
    from groundwave.readers.units import parse_frequency, parse_power
    from groundwave.readers.wording import parsed
    from groundwave.solver.ground import name_of

    frequencies = dict.fromkeys(parsed("--frequency", each, parse_frequency) for each in frequency)
    grounds = dict.fromkeys(parsed("--ground", e, parse_ground) for e in ground or _USUAL_GROUNDS)
    metres = sorted(
        {parsed("--distance", e, _distance) for e in distance or ()} or _USUAL_DISTANCES
    )
    watts = parsed("--power", power, parse_power)
    typed = {"polarization": polarization, "earth_radius": earth_radius}
    typed |= {"tx_height": tx_height, "rx_height": rx_height}
    settings = solver_settings(typed).settings(0.0)
    options = {name: getattr(settings, name) for name in typed}
    check_targets(output, plot, [])

    cases = list(product(frequencies, grounds))
    with written_to(output) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(_HEADER)
        for hertz, own in cases:
            fields = physics.smooth_earth_field(metres, hertz, own[0], own[1], watts, **options)
            delays = physics.smooth_earth_delay(metres, hertz, *own, **options)
            start = f"{hertz:.12g}", name_of(own), f"{own[0]:.12g}", f"{own[1]:.12g}"
            writer.writerows(
                (
                    *start,
                    f"{x / 1e3:.12g}",
                    f"{e:.2f}",
                    f"{10 ** (e / 20 - 3):.4g}",
                    f"{1e6 * t:.4f}",
                )
                for x, e, t in zip(metres, fields, delays, strict=True)
            )
    if plot:
        from groundwave.products.curves_figure import save_curves

        save_curves(plot, cases, (metres[0], metres[-1]), watts, settings)
    for target in filter(None, (output, plot)):
        print(f"Wrote {target}", file=sys.stderr)


def _distance(text: str) -> float:
    from groundwave.readers.units import LENGTH
    from groundwave.solver.constants import MAX_PATH_LENGTH

    return LENGTH.check(LENGTH.parse(text), 1.0, MAX_PATH_LENGTH)
