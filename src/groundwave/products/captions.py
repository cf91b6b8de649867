"""A study's settings in a few words, for the titles of maps and the report."""

from pathlib import PurePath

from groundwave.config.ground import GroundSettings
from groundwave.config.ground_constants import GroundConstants, SeaWater, WorldLand
from groundwave.config.service import Service
from groundwave.config.transmitters import Transmitter
from groundwave.config.value_maps import WORLD
from groundwave.products.radial_style import ground_label
from groundwave.readers.units import format_frequency, format_length, format_power
from groundwave.solver.settings import Settings
from groundwave.variables import Variable


def shortened(text: str, length: int) -> str:
    """Return text on one line, with the middle left out if it is too long."""
    text = " ".join(text.split())
    return text if len(text) <= length else f"{text[: length // 3]}…{text[-2 * length // 3 + 2 :]}"


def frequency_label(frequency: float) -> str:
    """Write a frequency in Hz as broadcasters do, to whom 1.1 MHz is 1100 kHz."""
    return (
        f"{frequency / 1e3:.12g} kHz" if 1e6 < frequency <= 1705e3 else format_frequency(frequency)
    )


def number_label(value: float) -> str:
    return f"{round(value, 9) + 0.0:.4g}".replace("-", "−") if abs(value) < 1e4 else f"{value:.0f}"


def power_label(power: float) -> str:
    """Write a power in W to three figures, as in 75 W or 1.25 kW."""
    return format_power(float(f"{power:.3g}"))


def degrees_label(degrees: float, letters: str) -> str:
    """Return a label such as 123.5°W, for the letters "EW" or "NS"."""
    degrees = round((degrees + 180) % 360 - 180, 4)
    letter = "" if abs(degrees) in (0, 180) else letters[int(degrees < 0)]
    return f"{abs(degrees):.8g}°{letter}"


def describe_strength(transmitter: Transmitter) -> str:
    kind = "directional" if transmitter.antenna.is_directional else "omnidirectional"
    return f"{transmitter.nominal_power}, {kind}"


def describe_site(transmitter: Transmitter) -> str:
    return (
        f"{degrees_label(transmitter.latitude, 'NS')} {degrees_label(transmitter.longitude, 'EW')}"
    )


def describe_reception(settings: Settings, antenna: str | None = None) -> str:
    """`antenna` is that of a result with scattering, which is always vertically polarised."""
    height = settings.rx_height
    receiver = f"{format_length(height)} above the ground" if height else "on the ground"
    if antenna:
        return f"hills in 3-D · {antenna} {receiver}"
    return f"{settings.polarization} polarisation · receiver {receiver}"


def describe_case(variable: Variable, service: Service, site: Transmitter, frequency: float) -> str:
    """Say what a station's variable assumes, and which half of the day it is for."""
    if variable.look.remark or not variable.section:
        return variable.look.remark
    period = service.period_of(variable, site.sole_period, frequency)
    return service.section_of(variable).caption(service, period)


def describe_ground(ground: GroundSettings) -> str:
    maps = "".join(f"{shortened(PurePath(each.path).name, 30)}, " for each in ground.layers[:2])
    if maps:
        maps += "…, elsewhere " if len(ground.layers) > 2 else "elsewhere "
    land, sea = (_ground_words(each) for each in (ground.land, ground.sea))
    if ground.wind:
        sea += f", wind {ground.uniform_wind:.3g} m/s" if ground.uniform_wind else ", mapped wind"
    return f"Ground: {maps}{land} · {sea if 'sea' in sea else f'sea {sea}'}"


def _ground_words(ground: GroundConstants | SeaWater) -> str:
    words = ground_label(ground.constants())
    if isinstance(ground, WorldLand):
        words = "world map"
    elif isinstance(ground, SeaWater) and ground.varies:
        is_climate = ground.salinity == ground.temperature == WORLD
        words = "sea by its climate" if is_climate else "sea by its salinity and temperature"
    cover = ground.cover
    return f"{words} under {format_length(cover.thickness)} of cover" if cover else words
