"""The sections that turn field strength into service: noise, interference, positions and people."""

import math
from collections.abc import Mapping
from functools import reduce
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    PlainSerializer,
    PlainValidator,
    model_validator,
)

from groundwave.config.availability import Availability
from groundwave.config.bands import BandChoice, TimeChoice
from groundwave.config.ground import VECTOR_SUFFIXES
from groundwave.config.interference import InterferenceSettings
from groundwave.config.positioning import PositioningSettings
from groundwave.config.section import KeyProblem, Section
from groundwave.config.service_section import PERCENT, TIME, Levels, ServiceSection, words
from groundwave.config.short_forms import PathText, path_alone
from groundwave.config.skywave import Skywave
from groundwave.physics import noise
from groundwave.readers.units import (
    ANGLE,
    DECIBELS,
    FREQUENCY,
    LENGTH,
    Angle,
    Decibels,
    Length,
    Quantity,
)
from groundwave.variables import VARIABLES, DayOrNight, Variable

_AREA = Quantity("area", {"m2": "1"}, ("m2", "dBsm"), {"dBsm": (1.0, 10), "dBm2": (1.0, 10)})
_HOURS_IN_WORDS = {"worst": "worst hours", "day": "by day", "night": "by night"}
DETECTION = 10.0  # dB of echo over noise


def _span(value: Any) -> Any:
    """Read `Dec – Feb` and `04-08` as dec-feb and 4-8."""
    ends = (end.strip() for end in words(value).replace("–", "-").split("-"))
    return "-".join(str(int(end)) if end.isdecimal() else end for end in ends)


class NoiseSettings(ServiceSection):
    """Radio noise after ITU-R P.372."""

    bandwidth: Annotated[float, FREQUENCY, FREQUENCY.between(0.001, 1e6)]
    """The receiver's."""
    environment: Annotated[
        Literal["city", "residential", "rural", "quiet rural", "none"], BeforeValidator(words)
    ] = noise.ENVIRONMENT
    """For man-made noise."""
    season: Annotated[
        Literal["worst", "dec-feb", "mar-may", "jun-aug", "sep-nov"], BeforeValidator(_span)
    ] = "worst"
    hours: Annotated[
        Literal["worst", "day", "night", "0-4", "4-8", "8-12", "12-16", "16-20", "20-24"],
        BeforeValidator(_span),
    ] = "worst"
    """In local time. With skywave, worst is the day's by day and the night's by night."""
    availability: Annotated[float, PERCENT, PERCENT.between(1, 99.99)] = noise.AVAILABILITY
    """The share of the time for which the noise is below the level given."""
    contours: Levels = ()
    """Levels of signal to noise. People count as served above the lowest, or else 0 dB."""

    @property
    def conditions(self) -> dict[str, Any]:
        """The keyword arguments of `radio_noise`."""
        return {k: getattr(self, k) for k in ("environment", "season", "hours", "availability")}

    def during(self, period: DayOrNight) -> Self:
        """Return it for one half of the day, unless the user has chosen the hours."""
        is_free = period and self.hours == noise.WORST
        return self.model_copy(update={"hours": period}) if is_free else self

    def caption(self, service: "Service", period: DayOrNight = "") -> str:
        hours = self.during(period).hours
        when = f"{self.season} season, {_HOURS_IN_WORDS.get(hours, f'{hours} h')}"
        when = "worst period" if self.season == hours == noise.WORST else when
        place = "no man-made noise" if self.environment == "none" else self.environment
        width, share = FREQUENCY.format(float(f"{self.bandwidth:.6g}")), self.typed["availability"]
        return f"noise in {width}, {place}, {when}, {share} of the time"

    def note(self, service: "Service") -> str:
        is_split = service.skywave and self.hours == noise.WORST
        halves = " The day is from 8 to 16 h, and the night is the rest." if is_split else ""
        return (
            f"After ITU-R P.372: {self.caption(service)}.{halves} Galactic noise is left out below"
            f" {noise.GALACTIC_FROM / 1e6:g} MHz, where the ionosphere keeps it out."
        )


def _cross_section(value: Any) -> float | str:
    if words(value) == "sea":
        return "sea"
    try:
        return _AREA.check(_AREA.parse(value), 1e-9, 1e12)
    except ValueError as error:
        raise ValueError(f"{error}; or give sea") from None


class RadarSettings(ServiceSection):
    """Makes each transmitter a monostatic radar, with a short monopole receiving."""

    cross_section: Annotated[
        float | Literal["sea"],
        PlainValidator(_cross_section, json_schema_input_type=str),
        PlainSerializer(lambda area: area if area == "sea" else _AREA.dump(area)),
    ]
    """The target's, in dBsm or m2; or sea, for the first-order sea echo."""
    integration: Annotated[float, TIME, TIME.between(1e-6, 1e5)]
    """The coherent integration time. The noise is that in a bandwidth of 1 over this."""
    losses: Annotated[Decibels, DECIBELS.between(0, 200)] = 0.0
    """All that the real system loses against an ideal one."""
    beamwidth: Annotated[Angle, ANGLE.between(0.01, 360)] | None = None
    """For the sea: the width of a cell."""
    range_cell: Annotated[Length, LENGTH.between(1, 1e6)] | None = None
    """For the sea: the depth of a cell."""
    contours: Levels = (DETECTION,)
    """Levels of echo to noise. A radar sees a place where the echo is above the lowest."""

    @model_validator(mode="after")
    def _sea_has_its_cell(self) -> Self:
        for key in ("beamwidth", "range_cell"):
            if self.cross_section == "sea" and getattr(self, key) is None:
                raise KeyProblem(key, "is missing; the sea echo needs beamwidth and range_cell")
            if self.cross_section != "sea" and getattr(self, key) is not None:
                raise KeyProblem(key, "serves only cross_section: sea; leave it out")
        return self

    def noise_in(self, service: "Service") -> NoiseSettings:
        """Return the study's noise, or else the default, in the radar's bandwidth."""
        conditions = service.noise.conditions if service.noise else {}
        return NoiseSettings.model_construct(bandwidth=1 / self.integration, **conditions)

    def caption(self, service: "Service", period: DayOrNight = "") -> str:
        if self.cross_section == "sea":
            target = "sea echo in {beamwidth} by {range_cell}, also where there is land"
        else:
            target = f"target of {10 * math.log10(self.cross_section):.3g} dBsm"
        return f"{target} · {{integration}} · losses {{losses}}".format(**self.typed)

    def note(self, service: "Service") -> str:
        return (
            f"Radar: {self.caption(service)}. It is monostatic, and a short monopole receives, with"
            f" the {self.noise_in(service).caption(service)}. Clutter is left out, and may hide a"
            " target that the noise does not."
        )


class Service(Section):
    """The sections that turn variables on. Each is None unless the study has it."""

    noise: NoiseSettings | None = None
    interference: InterferenceSettings | None = None
    positioning: PositioningSettings | None = None
    radar: RadarSettings | None = None
    skywave: Skywave = None
    availability: Availability = None

    @classmethod
    def of(cls, study: Mapping[str, Any]) -> Self:
        """Return the sections in a resolved configuration, or in any part of one."""
        return cls.model_validate({key: study.get(key) for key in cls.model_fields})

    def gives(self, variable: Variable) -> bool:
        """Say whether its section is on, and so is any setting that it needs besides."""
        paths = (each.split(".") for each in f"{variable.section} {variable.needs}".split())
        return all(reduce(lambda own, key: own and getattr(own, key), p, self) for p in paths)

    @property
    def variables(self) -> list[Variable]:
        """Those that its sections turn on."""
        return [each for each in VARIABLES.values() if each.section and self.gives(each)]

    @property
    def on_each_grid(self) -> list[str]:
        """The names of those that every signal's grid has, at any one time."""
        return [v.name for v in self.variables if v.grids == "each" and not v.is_yearly]

    def section_of(self, variable: Variable) -> ServiceSection:
        section: ServiceSection = getattr(self, variable.section)
        return section

    def period_of(self, variable: Variable, own: DayOrNight, frequency: float) -> DayOrNight:
        """Return the half of the day that a variable is for, given its station's `own` one.

        Where the night has variables of its own, the plain ones are the day's.
        """
        return variable.period or own or ("day" if self.has_night(frequency) else "")

    def has_night(self, frequency: float) -> bool:
        return bool(self.skywave and self.skywave.model_at(frequency))

    def levels_of(self, variable: Variable) -> tuple[float, ...]:
        """Return the levels at which a headline variable is traced, in its own unit."""
        is_traced = variable.above and self.gives(variable)
        return getattr(self.section_of(variable), "contours", ()) if is_traced else ()


class PopulationSource(Section):
    """A raster of the people in each cell, or polygons with a count for each."""

    path: PathText
    """A file, folder or glob."""
    crs: str | None = None
    """The coordinate system, such as ESRI:54009. Overrides the file's own."""
    variable: str | None = None
    """The variable to read from a NetCDF file that holds several."""
    band: BandChoice | None = None
    """The band to read from a raster that has several: its number from 1, or its name."""
    time: TimeChoice | None = None
    """The time to read from a series of bands or files: a year, a date or latest."""
    nodata: float | None = None
    """A stored value that means no data, beside the file's own."""
    field: str | None = None
    """For polygons: the field that has the people in each."""
    layer: str | None = None
    """The layer to read from a file of polygons that holds several."""

    @model_validator(mode="after")
    def _polygons_have_a_field(self) -> Self:
        if self.path.lower().endswith(VECTOR_SUFFIXES) and not self.field:
            raise KeyProblem("field", "is missing; name the field that has each polygon's people")
        for key in ("variable", "band", "time", "nodata") if self.field else ("layer",):
            if getattr(self, key) is not None:
                raise KeyProblem(key, f"has no meaning for {self.path}; remove it")
        return self


Population = Annotated[
    PopulationSource, BeforeValidator(path_alone, json_schema_input_type=str | PopulationSource)
]
