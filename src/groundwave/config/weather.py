"""The `weather:` section: inputs that change with time."""

from typing import Annotated, ClassVar, Self

from pydantic import BeforeValidator, Field, model_validator

from groundwave.config.named_columns import Headers, NamedColumns
from groundwave.config.section import KeyProblem, Section
from groundwave.config.short_forms import PathText, path_alone


class WeatherSource(NamedColumns):
    """NetCDF with a time axis, in one file or many; or a table of one value for each time."""

    path: PathText
    """A file, folder or glob."""
    variable: Headers = Field((), max_length=2)
    """The variable or column to read. A wind may name its two components."""
    unit: str | None = None
    """Overrides the file's own."""

    misplaced: ClassVar = {"column": "did you mean variable?", "time": "every time is read"}


_Source = Annotated[
    WeatherSource, BeforeValidator(path_alone, json_schema_input_type=str | WeatherSource)
]


class WeatherSettings(Section):
    """Each takes the place of the configured value, wherever it has one."""

    conductivity: _Source | None = None
    """Of the land."""
    conductivity_factor: _Source | None = None
    """Times the land's conductivity."""
    refractivity: _Source | None = None
    """Of the air at the surface, in N units."""
    refractivity_gradient: _Source | None = None
    """In N units per km. It sets the effective radius of the earth."""
    wind: _Source | None = None
    salinity: _Source | None = None
    sea_temperature: _Source | None = None
    ice_thickness: _Source | None = None
    """That of ground.sea.cover."""

    @model_validator(mode="after")
    def _sources_suit(self) -> Self:
        if not self.sources:
            raise ValueError(f"give at least one of {', '.join(type(self).model_fields)}")
        for key, source in self.sources.items():
            if len(source.variable) > 1 and key != "wind":
                raise KeyProblem(f"{key}.variable", "has two names; give one")
        return self

    @property
    def sources(self) -> dict[str, WeatherSource]:
        return {key: source for key, source in self if source}
