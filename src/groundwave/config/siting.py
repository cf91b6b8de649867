"""The `siting:` section: where to put one transmitter, and with what power."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from groundwave.config.area import AreaFile, AreaSettings
from groundwave.config.place_files import MAX_PLACES, as_table
from groundwave.config.section import KeyProblem, Section, nested
from groundwave.config.service_section import PERCENT
from groundwave.config.short_forms import path_alone
from groundwave.config.tables import TableFile
from groundwave.config.terrain import PolygonFile
from groundwave.config.transmitters import Name
from groundwave.errors import InputError
from groundwave.readers.units import DECIBELS, FIELD_STRENGTH, LENGTH, Length, format_length
from groundwave.variables import decibels

_USUAL_CANDIDATES = 10_000
_CELLS_APART, _APART_IN_SIDE = 2.5, 20


class Level(NamedTuple):
    size: float  # V/m, or dB over the noise
    is_ratio: bool

    @property
    def decibels(self) -> float:
        return self.size if self.is_ratio else decibels(self.size)

    def __str__(self) -> str:
        return (DECIBELS if self.is_ratio else FIELD_STRENGTH).dump(self.size)


def _level(value: Any) -> Level:
    if isinstance(value, Level):
        return value
    is_ratio = bool(DECIBELS.unit_of(value))
    quantity, low, high = (DECIBELS, -200, 200) if is_ratio else (FIELD_STRENGTH, 1e-12, 1e3)
    try:
        return Level(quantity.check(quantity.parse(value), low, high), is_ratio)
    except InputError:
        raise ValueError("give a field such as 5 mV/m, or a ratio to noise such as 20 dB") from None


def _candidates(value: Any) -> Any:
    if isinstance(value, AreaSettings | TableFile):
        return value
    if table := as_table(value):
        return nested(TableFile, table)
    area = nested(AreaSettings, path_alone(value))
    if "spacing" not in area.model_fields_set:
        usual = float(f"{math.sqrt(math.prod(area.sides) / _USUAL_CANDIDATES):.2g}")
        return nested(AreaSettings, path_alone(value) | {"spacing": f"{min(usual, *area.sides)} m"})
    if area.cells > MAX_PLACES:
        least = format_length(math.ceil(area.spacing * math.sqrt(area.cells / MAX_PLACES)))
        raise KeyProblem("spacing", f"gives over {MAX_PLACES:,} candidates; give {least} or more")
    return area


def _served(value: Any) -> Any:
    if isinstance(value, PolygonFile | TableFile):
        return value
    table = as_table(value)
    return nested(TableFile, table) if table else nested(PolygonFile, path_alone(value))


class SitingSettings(Section):
    """A search for the best site of one transmitter."""

    transmitter: Name
    """It gives the frequency, the antenna and the power, but not the place."""
    candidates: Annotated[
        AreaSettings | TableFile,
        BeforeValidator(
            _candidates, json_schema_input_type=AreaSettings | AreaFile | TableFile | str
        ),
    ]
    """A box, a file of polygons, or a table of sites."""
    land_only: bool = False
    """Leave out the candidates on water."""
    serve: Annotated[
        PolygonFile | TableFile,
        BeforeValidator(_served, json_schema_input_type=PolygonFile | TableFile | str),
    ]
    """A file of polygons, or a table of points."""
    level: (
        Annotated[Level, PlainValidator(_level, json_schema_input_type=str), PlainSerializer(str)]
        | None
    ) = None
    """The field that serves a place, or its ratio to noise in dB."""
    share: Annotated[float, PERCENT, PERCENT.between(1, 100)] = 80.0
    """Of the places, or of their people, that must be served."""
    goal: Literal["power", "position_accuracy"] = "power"
    """What the best site has least of."""
    count: int = Field(1, ge=1, le=10)
    """With more than 1, it also finds the best set of so many sites."""
    separation: Annotated[Length, LENGTH.between(0, 1e7)] | None = None
    """The least distance between two of the best. By default, a 20th of a region's longer side."""

    @model_validator(mode="before")
    @classmethod
    def _land_only_in_either_place(cls, data: Any) -> Any:
        box = data.get("candidates") if isinstance(data, Mapping) else None
        if isinstance(box, Mapping) and "land_only" in box:
            rest = {key: value for key, value in box.items() if key != "land_only"}
            return {"land_only": box["land_only"]} | dict(data) | {"candidates": rest}
        return data

    @model_validator(mode="after")
    def _goal_has_its_level(self) -> Self:
        if self.goal == "power" and not self.level:
            raise KeyProblem("level", "is missing; give the field that serves, as in 5 mV/m")
        return self

    @property
    def measure(self) -> str:
        """The variable that `level` is a level of."""
        return "signal_to_noise" if self.level and self.level.is_ratio else "field_strength"

    @property
    def apart(self) -> float:
        """The m within which two candidates are one place."""
        region = self.candidates
        if self.separation is not None or isinstance(region, TableFile):
            return self.separation or 0.0
        return max(_CELLS_APART * region.spacing, max(region.sides) / _APART_IN_SIDE)

    @property
    def files(self) -> list[Path]:
        """Those that are read only when the sites are planned."""
        own = self.serve.table if isinstance(self.serve, TableFile) else Path(self.serve.path)
        return [own, *([self.candidates.table] if isinstance(self.candidates, TableFile) else ())]
