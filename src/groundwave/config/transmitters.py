"""One transmitter: its place, frequencies, strength and antenna."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    model_serializer,
    model_validator,
)

from groundwave.config import folders
from groundwave.config.antennas import Antenna, AntennaChoice
from groundwave.config.places import Latitude, Longitude, Placed
from groundwave.config.section import KeyProblem, as_list
from groundwave.config.solver import Range
from groundwave.errors import InputError
from groundwave.physics.antennas import monopole_field, monopole_power
from groundwave.physics.towers import LOSS
from groundwave.readers.units import (
    MAX_POWER,
    MIN_POWER,
    FieldStrength,
    Frequency,
    Power,
    Quantity,
    format_power,
)
from groundwave.readers.wording import format_value
from groundwave.solver.settings import Settings
from groundwave.variables import VARIABLES, DayOrNight

MAX_TRANSMITTERS = 10_000
MAX_FREQUENCIES = 200
DEFAULT_POWER = 1e3  # W
NO_HEIGHT = "give a tower's height under antenna, as in antenna: {height: 55 m}"
EFFICIENCY = Quantity("efficiency", dict.fromkeys(("%", "percent"), "1"), ("%",), {"dB": (100, 10)})
_LONGEST_NAME = 200
_MOST_GAIN = 4.0  # times, by which any real tower beats a short monopole or falls short of it
# The ways in which each period is written, the FCC's among them.
PERIODS = {
    "day": r"d|day(time)?",
    "night": r"n|nig|night(time)?",
    "critical hours": r"ch?|cri|critical([ _]hours)?",
    "unlimited": r"u|unl|unlimited|24 ?h(ours)?|h24",
}


def _name(name: str) -> str:
    name = unicodedata.normalize("NFC", " ".join(name.split()))
    if re.search("\ufffd|[\xa1-\xff]{4}", name):  # no Western word has four accents in a row
        raise ValueError("its letters are in an unknown code page; save the file as UTF-8")
    unprintable = any(unicodedata.category(letter) in ("Cc", "Cs") for letter in name)
    if unprintable or not 0 < len(name) <= _LONGEST_NAME:
        raise ValueError(f"give 1 to {_LONGEST_NAME} printable characters")
    return name


def _folder(folder: str) -> str:
    if folder.lower() in folders.RESERVED:
        raise ValueError("that name is reserved; give another")
    if folder and not folders.is_safe(folder):
        raise ValueError(f"give up to {folders.LONGEST} letters, digits, - and _")
    return folder


def period_named(value: Any) -> Any:
    """Return the period that a word stands for, or else the word."""
    named = (name for name, form in PERIODS.items() if re.fullmatch(form, str(value).lower()))
    return next(named, value)


def _letter(value: Any) -> str:
    word = str(value).lower().removeprefix("class").strip()
    return word if word == "unknown" else word.upper()


def _percentage(value: Any) -> float:
    try:
        return EFFICIENCY.check(EFFICIENCY.parse(value), 1e-6, 100)
    except InputError:
        raise ValueError("give the share that is radiated, up to 100 %, as in 10 %") from None


def split_frequencies(text: str) -> list[str]:
    """`266 kHz, 1 MHz` or `266; 518` as its parts. A comma between digits is not a separator."""
    return re.split(r"\s*[;|/]\s*|,\s+|(?<=[zZ])[, ]\s*", text.strip())


def _frequency_list(value: Any) -> Any:
    value = split_frequencies(value) if isinstance(value, str) else value
    if not 0 < len(as_list(value) or ()) <= MAX_FREQUENCIES:
        raise ValueError(f"give 1 to {MAX_FREQUENCIES} frequencies, as in [266 kHz, 1 MHz]")
    return as_list(value)


Frequencies = Annotated[
    tuple[Frequency, ...],
    BeforeValidator(_frequency_list, json_schema_input_type=list[Frequency] | Frequency),
    AfterValidator(lambda frequencies: tuple(sorted(set(frequencies)))),
]
Efficiency = Annotated[
    float,
    BeforeValidator(_percentage, json_schema_input_type=str),
    PlainSerializer(EFFICIENCY.dump),
]
StationClass = Annotated[Literal["A", "B", "C", "D", "unknown"], BeforeValidator(_letter)]
Name = Annotated[str, AfterValidator(_name)]
Period = Annotated[
    Literal["day", "night", "critical hours", "unlimited"], BeforeValidator(period_named)
]


class Transmitter(Placed):
    """A site, and what it radiates."""

    name: Name
    latitude: Latitude
    """WGS84: 49.17, 49.17N or 49°10'12"N."""
    longitude: Longitude
    """WGS84, positive east: -123.06, 123.06W or 123°03'36"W."""
    frequencies: Frequencies
    """From 10 kHz to 30 MHz."""
    power: Power = DEFAULT_POWER
    """Radiated, as by a short monopole."""
    field_at_1km: FieldStrength | None = Field(None, exclude=True)
    """The unattenuated field, in place of power. For an array, its theoretical RMS."""
    input_power: Power | None = None
    """Fed to the antenna, in place of power. It needs efficiency or antenna.height."""
    efficiency: Efficiency | None = None
    """The share of input_power that is radiated, as in 10 %."""
    antenna: AntennaChoice = Field(default_factory=Antenna)
    """omnidirectional, the path of a table of gains, or a height, gains or towers."""
    range: Range | None = None
    """How far its radials go, in place of radials.range."""
    folder: Annotated[str, AfterValidator(_folder)] = ""
    """Its folder in the output. By default it is made from the name."""
    period: Period | None = None
    """When it is on the air. By default, always."""
    station: Name | None = None
    """Transmitters of one station are alternatives, such as a licence and a permit."""
    class_: StationClass = Field("B", alias="class")
    """An AM station's, for allocation. That of a table's row which gives none is unknown."""
    directional: bool = False
    """It has a directional pattern, though that may not be given."""

    misplaced: ClassVar = {
        **dict.fromkeys(("height", "antenna_height", "tower_height"), NO_HEIGHT),
        "tx_height": "set solver.tx_height",
        **dict.fromkeys(("pattern", "gains", "towers"), "did you mean antenna?"),
        **dict.fromkeys(("loss", "top_loading", "augmentations"), "put it under antenna"),
        "polarization": "set solver.polarization",
    }

    @model_serializer(mode="wrap")
    def _one_power(self, usual: Any) -> Any:
        idle = ("power",) if self.input_power else ()
        return {key.rstrip("_"): value for key, value in usual(self).items() if key not in idle}

    @model_validator(mode="after")
    def _fed_power(self) -> Self:
        antenna, fed = self.antenna, self.input_power
        try:
            list(map(antenna.array, self.frequencies if antenna.has_heights else ()))
        except InputError as error:
            raise KeyProblem("antenna", f"cannot be used: {error}") from None
        losses = {"efficiency": self.efficiency, "antenna.loss": antenna.loss}
        given = [key for key, value in losses.items() if value is not None]
        if given and not fed:
            raise KeyProblem(given[0], "needs input_power, since power is what is radiated")
        if not fed:
            return self
        is_licensed = antenna.k or (antenna.towers and self.field_at_1km)
        if "power" in self.model_fields_set:
            raise KeyProblem("input_power", "and power both set the strength; keep one")
        if not is_licensed and (self.field_at_1km or antenna.strength_of_fields()):
            raise KeyProblem("input_power", "and a field both set the strength; keep one")
        if len(given) + bool(is_licensed) > 1:
            other = "the array's field" if is_licensed else given[1]
            raise KeyProblem(given[0], f"and {other} both say what is lost; keep one")
        if not (given or antenna.has_heights or is_licensed):
            raise KeyProblem("input_power", "needs efficiency or antenna.height; add one")
        vars(self)["power"] = fed  # the nominal power, from which `constant` gives the field
        return self

    @model_validator(mode="after")
    def _field_as_power(self) -> Self:
        field, antenna = self.field_at_1km, self.antenna
        if rms := antenna.strength_of_fields():
            return self._with_strength_of_pattern(rms)
        if field is None:
            return self
        if antenna.k:
            raise KeyProblem("field_at_1km", "and antenna.k both set the strength; keep one")
        if not MIN_POWER <= monopole_power(field) <= MAX_POWER:
            raise KeyProblem("field_at_1km", f"is {field:g} V/m; give 0.3 uV/m to 94 V/m")
        if antenna.towers:
            antenna = antenna.model_copy(update={"k": field / antenna.array().rms()})
        # An array's standard pattern needs the nominal power beside its field.
        if not ("power" in self.model_fields_set or self.input_power):
            vars(self)["power"] = monopole_power(field)
        elif not antenna.towers:
            raise KeyProblem("field_at_1km", "and power both set the strength; keep one")
        vars(self).update(field_at_1km=None, antenna=antenna)
        return self

    def _with_strength_of_pattern(self, rms: float) -> Self:
        """The fields stand as given. A `power` beside them is that at which they hold."""
        if self.field_at_1km:
            raise KeyProblem("field_at_1km", "and the pattern both set the strength; keep one")
        power = monopole_power(rms)
        if not MIN_POWER <= power <= MAX_POWER:
            raise KeyProblem("antenna", f"has an RMS of {rms:g} V/m; give 0.3 uV/m to 94 V/m")
        if "power" not in self.model_fields_set:
            vars(self)["power"] = power
        elif not 1 / _MOST_GAIN <= power / self.power <= _MOST_GAIN:
            raise KeyProblem(
                "power",
                f"is {format_power(self.power)}, but the pattern's fields are those of about"
                f" {format_power(float(f'{power:.2g}'))}; give the power at which they hold, or the"
                " pattern as relative fields",
            )
        vars(self)["antenna"] = self.antenna.relative_to(monopole_field(self.power))
        return self

    @property
    def lacks_pattern(self) -> bool:
        """Whether it is directional, and the user has said nothing of its pattern."""
        return self.directional and not (
            self.antenna.is_directional or self.antenna.omnidirectional
        )

    @property
    def sole_period(self) -> DayOrNight:
        """The half of the day to which it keeps, if it does. Critical hours are in daylight."""
        if self.period in (None, "unlimited"):
            return ""
        return "night" if self.period == "night" else "day"

    def is_on(self, period: DayOrNight) -> bool:
        return not period or self.sole_period in ("", period)

    def own_variables(self, names: Iterable[str]) -> list[str]:
        """Return the variables that are not of a period in which it is off the air."""
        return [name for name in names if self.is_on(VARIABLES[name].period)]

    @property
    def kind_of_power(self) -> str:
        """Which power it is given by, and so which one a plan's answer is in."""
        return "input" if self.input_power else "nominal" if self.antenna.k else "radiated"

    @property
    def nominal_power(self) -> str:
        return f"{format_power(float(f'{self.power:.4g}'))} {self.kind_of_power}"

    def constant(self, frequency: float) -> float | None:
        """Return its pattern's multiplying constant in V/m, unless `power` sets the size."""
        antenna = self.antenna
        if antenna.k or not self.input_power:
            return antenna.k
        towers = antenna.array(frequency)
        if self.efficiency:
            return towers.constant(self.input_power * self.efficiency / 100, 0.0)
        return towers.constant(self.input_power, LOSS if antenna.loss is None else antenna.loss)

    def radiated_power(
        self, azimuth: ArrayLike, frequency: float, elevation: ArrayLike = 0.0
    ) -> NDArray[np.float64]:
        """Return the W with which a short monopole has, along the ground, this direction's field.

        Angles are in degrees, and the frequency is in Hz.
        """
        size = self.power, self.constant(frequency)
        return self.power * self.antenna.relative_field(azimuth, elevation, frequency, *size) ** 2

    def power_toward(
        self, azimuth: ArrayLike, distance: ArrayLike, frequency: float, settings: Settings
    ) -> NDArray[np.float64]:
        """Return `radiated_power` toward receivers at a distance in m, as over a smooth earth."""
        rise = settings.rx_height - settings.tx_height
        if rise <= 0 or not self.antenna.has_vertical_part:
            return self.radiated_power(azimuth, frequency)
        metres = np.maximum(distance, 1.0)
        slope = np.maximum(rise / metres - metres / (2 * settings.earth_radius), 0.0)
        return self.radiated_power(azimuth, frequency, np.degrees(np.arctan(slope)))

    def scaled(self, factor: float) -> Self:
        """Return it with so many times the power."""
        key = "input_power" if self.input_power else "power"
        power, antenna = self.power * factor, self.antenna.scaled(factor**0.5)
        other = self.model_copy(update={key: power, "antenna": antenna})
        vars(other)["power"] = power
        return other


class Alternative(Transmitter):
    """A transmitter that takes a `mark` after its name once its folder has been chosen."""

    mark: str


def with_folders(transmitters: Sequence[Transmitter]) -> tuple[Transmitter, ...]:
    """Return every transmitter with a folder of its own."""
    given: dict[str, None] = {}
    for folder in (each.folder for each in transmitters if each.folder):
        if folder.lower() in given:
            raise InputError(f"two transmitters have the folder {format_value(folder)}; change one")
        given[folder.lower()] = None
    sites = [(each.name, each.latitude, each.longitude) for each in transmitters if not each.folder]
    chosen = iter(folders.choose_folders(sites, list(given)))
    return tuple(_placed_in(each, each.folder or next(chosen)) for each in transmitters)


def _placed_in(transmitter: Transmitter, folder: str) -> Transmitter:
    if not isinstance(transmitter, Alternative):
        return transmitter.model_copy(update={"folder": folder})
    values: dict[str, Any] = dict(transmitter) | {"folder": folder}
    values["name"] += f" ({values.pop('mark')})"
    return Transmitter.model_construct(transmitter.model_fields_set - {"mark"}, **values)
