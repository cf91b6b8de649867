"""One ground: by its name, by its constants, or as sea water."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    WrapSerializer,
    WrapValidator,
    model_validator,
)

from groundwave.config.section import Section, nested
from groundwave.config.value_maps import WORLD, ValueMap, is_world, number_or_map
from groundwave.physics import sea_water
from groundwave.readers.temperatures import parse_temperature
from groundwave.readers.units import CONDUCTIVITY, LENGTH, Conductivity, Length, Quantity
from groundwave.readers.wording import nearest
from groundwave.solver.constants import MAX_COVER
from groundwave.solver.ground import DEFAULT_LAND, NAMED_GROUNDS, SEA, Cover, Ground

Permittivity = Annotated[float, Field(ge=1, le=1e6)]
SALINITY = Quantity(
    "salinity", dict.fromkeys(("g/kg", "psu", "ppt", "‰"), "1"), ("g/kg",), bare=True
)


class CoverSettings(Section):
    """A layer on a ground: ice, topsoil or forest. Antennas stand on top of it."""

    thickness: Annotated[Length, LENGTH.between(0, MAX_COVER)]
    conductivity: Conductivity
    permittivity: Permittivity
    """Relative."""

    def constants(self) -> Cover:
        return Cover(self.thickness, self.conductivity, self.permittivity)


class GroundConstants(Section):
    """A ground's electrical constants."""

    conductivity: Conductivity
    permittivity: Permittivity = DEFAULT_LAND.permittivity
    """Relative."""
    cover: CoverSettings | None = None

    misplaced: ClassVar = {"wind": "put it under ground", "thickness": "put it under cover"}

    @model_validator(mode="after")
    def _not_air(self) -> Self:
        if self.conductivity == 0 and self.permittivity == 1:
            raise ValueError("conductivity 0 with permittivity 1 is air; give a real ground")
        return self

    def constants(self) -> Ground:
        return Ground(self.conductivity, self.permittivity)


def named_ground(name: str) -> GroundConstants:
    """Return the ground of that name, in any case and with spaces, hyphens or underscores."""
    words = name.lower().replace("_", " ").replace("-", " ").split()
    for known, ground in NAMED_GROUNDS.items():
        if known.replace("-", " ").split() == words:
            return GroundConstants.model_validate(
                {"conductivity": f"{ground.conductivity} S/m", "permittivity": ground.permittivity}
            )
    raise ValueError(
        f"give a ground's name, or a conductivity such as 5 mS/m;"
        f" {nearest(name, [*NAMED_GROUNDS, WORLD])}"
    )


def _ground_by_name(value: Any) -> Any:
    if isinstance(value, str) and Path(value).suffix[1:].isalpha():
        raise ValueError("give a ground's name; a map goes in the list ground.layers")
    if is_world(value):
        raise ValueError("that serves only ground.land and ground.sea; give a ground's name")
    if isinstance(value, str | int | float) and not str(value).lstrip()[:1].isalpha():
        return {"conductivity": CONDUCTIVITY.dump(CONDUCTIVITY.parse(value))}
    return named_ground(value) if isinstance(value, str) else value


def _water(value: Any) -> Any:
    """Water that is given only a conductivity must not take the permittivity of land."""
    value = _ground_by_name(value)
    return (
        {"permittivity": sea_water.PERMITTIVITY, **value} if isinstance(value, Mapping) else value
    )


GroundChoice = Annotated[
    GroundConstants, BeforeValidator(_ground_by_name, json_schema_input_type=str | GroundConstants)
]
WaterChoice = Annotated[
    GroundConstants, BeforeValidator(_water, json_schema_input_type=str | GroundConstants)
]


class WorldLand(GroundConstants):
    """The land of the world map. Its constants are only those of typical land."""


def _land(value: Any, as_constants: Any) -> Any:
    return (
        WorldLand.model_validate(named_ground("typical").model_dump())
        if is_world(value)
        else as_constants(value)
    )


LandChoice = Annotated[
    GroundChoice,
    WrapValidator(_land),
    WrapSerializer(lambda land, usual: WORLD if isinstance(land, WorldLand) else usual(land)),
]


def _salinity(value: Any) -> float:
    return SALINITY.check(SALINITY.parse(value), *sea_water.SALINITIES)


def _temperature(value: Any) -> float:
    (low, high), degrees = sea_water.TEMPERATURES, parse_temperature(value)
    if not low <= degrees <= high:
        raise ValueError(f"give {low:g} to {high:g} °C")
    return degrees


class SeaWater(Section):
    """A sea whose conductivity follows from its water."""

    salinity: Annotated[
        float | Literal["world"] | ValueMap, *number_or_map(_salinity, or_world=True)
    ] = "world"
    """In g/kg, or a raster. The default is the climate's."""
    temperature: Annotated[
        float | Literal["world"] | ValueMap,
        *number_or_map(_temperature, "{!r} °C".format, or_world=True),
    ] = "world"
    """As in 5 °C, or a raster. The default is the climate's."""
    cover: CoverSettings | None = None

    misplaced: ClassVar = {
        **GroundConstants.misplaced,
        **dict.fromkeys(
            ("conductivity", "permittivity"),
            "that follows from the salinity; give one or the other",
        ),
    }

    @property
    def varies(self) -> bool:
        return not (isinstance(self.salinity, float) and isinstance(self.temperature, float))

    def constants(self) -> Ground:
        """Return the sea's, or if it varies, those of an ocean."""
        if not (isinstance(self.salinity, float) and isinstance(self.temperature, float)):
            return Ground(SEA.conductivity, sea_water.PERMITTIVITY)
        conductivity = sea_water.as_ground(self.salinity, self.temperature)
        return Ground(float(conductivity), sea_water.PERMITTIVITY)


def _sea(value: Any) -> Any:
    """Choose the form here, so that a mistake is judged by the form that was meant."""
    keys = set(value) if isinstance(value, Mapping) else set()
    if is_world(value) or keys & {"salinity", "temperature"} or keys == {"cover"}:
        return nested(SeaWater, {} if is_world(value) else value)
    return value if isinstance(value, SeaWater) else nested(GroundConstants, _water(value))


SeaChoice = Annotated[
    GroundConstants | SeaWater,
    BeforeValidator(_sea, json_schema_input_type=str | GroundConstants | SeaWater),
]
