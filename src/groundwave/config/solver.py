"""The `solver:`, `radials:` and `grid:` sections."""

import math
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PlainSerializer, WithJsonSchema, model_validator

from groundwave.config.section import KeyProblem, Section
from groundwave.readers.units import DECIBELS, LENGTH, Decibels, Length, format_length
from groundwave.readers.wording import format_value
from groundwave.solver import constants
from groundwave.solver.ground import Polarization
from groundwave.solver.settings import Method, Settings

MAX_RADIALS = 36_000
MAX_POINTS_ON_RADIAL = 1_000_000
MAX_POINTS = 500_000_000  # of one transmitter at one frequency
MAX_GRID_CELLS = 4_000  # across
_USUAL_SPACING = 100.0


def _earth_radius(value: Any) -> float:
    if str(value).lower().lstrip(".") in ("flat", "inf", "infinity", "infinite"):
        return math.inf
    radius = LENGTH.parse(value)
    if radius < constants.MIN_EARTH_RADIUS:
        raise ValueError(f"give at least {format_length(constants.MIN_EARTH_RADIUS)}, or flat")
    return radius


def _polarization(value: Any) -> Any:
    word = str(value).lower()
    return {"v": "vertical", "h": "horizontal"}.get(word, word)


Range = Annotated[Length, LENGTH.between(100, constants.MAX_PATH_LENGTH)]
EarthRadius = Annotated[
    float,
    Field(allow_inf_nan=True),
    BeforeValidator(_earth_radius),
    PlainSerializer(lambda radius: "flat" if radius == math.inf else LENGTH.dump(radius)),
    WithJsonSchema({"type": "string"}),
]


class SolverSettings(Section):
    """The options of `groundwave.solve`."""

    polarization: Annotated[Polarization, BeforeValidator(_polarization)] = Settings.polarization
    earth_radius: EarthRadius = Settings.earth_radius
    """The effective radius, or flat."""
    tx_height: Annotated[Length, LENGTH.between(0, constants.MAX_TX_HEIGHT)] = Settings.tx_height
    """Above the local ground, up to 50 m."""
    rx_height: Annotated[Length, LENGTH.between(0, constants.MAX_RX_HEIGHT)] = Settings.rx_height
    """Above the local ground, up to 10 km."""
    tolerance: Annotated[
        Decibels, DECIBELS.between(constants.MIN_TOLERANCE, constants.MAX_TOLERANCE)
    ] = Settings.tolerance
    """The numerical error to aim for, in dB."""
    method: Annotated[Method, BeforeValidator(lambda value: str(value).lower())] = Settings.method
    """wagner is Ott's method as published, and much slower."""

    def settings(self, wind: float = 0.0) -> Settings:
        return Settings(**dict(self), wind=wind)


class RadialSettings(Section):
    """Where results are computed and stored."""

    count: int = 360
    """The first points true north, and they go clockwise."""
    range: Range | None = None
    """Of every transmitter that has none of its own."""
    spacing: Annotated[Length, LENGTH.between(1, constants.MAX_PATH_LENGTH)] = _USUAL_SPACING
    """Of the stored results. By default 100 m, or what gives a radial 100 to 2000 points."""

    @model_validator(mode="after")
    def _size(self) -> Self:
        if not 1 <= self.count <= MAX_RADIALS:
            raise KeyProblem("count", f"is {format_value(self.count)}; give 1 to {MAX_RADIALS:,}")
        if self.range is None:
            return self
        if "spacing" not in self.model_fields_set:
            vars(self)["spacing"] = min(max(_USUAL_SPACING, self.range / 2000), self.range / 100)
        finest = self.range / min(MAX_POINTS_ON_RADIAL, MAX_POINTS // self.count)
        if not finest <= self.spacing <= self.range:
            raise KeyProblem(
                "spacing",
                f"is {format_length(self.spacing)}; for {self.count:,} radials of this range give"
                f" {format_length(math.ceil(finest))} to {format_length(self.range)}",
            )
        return self


class OwnRadials(RadialSettings):
    """The radials of one transmitter, whose range is settled."""

    range: Range


class GridSettings(Section):
    """The map grid of coverage.nc."""

    spacing: Annotated[Length, LENGTH.between(1, constants.MAX_PATH_LENGTH)] | None = None
    """The size of a cell. By default radials.spacing, or a 400th of the range if that is more."""
