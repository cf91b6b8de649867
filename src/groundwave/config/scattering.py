"""The `scattering:` section: hills in three dimensions, as one kind of antenna meets them."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from groundwave.config.section import Section, as_switch

Antenna = Literal["loop", "whip"]


class ScatteringSettings(Section):
    """What hills scatter back and sideways, at the receivers and over the area."""

    antenna: Annotated[Antenna, BeforeValidator(lambda name: str(name).strip().lower())] = "loop"
    """The receiver's. A field-strength meter has a loop."""


def scattering_in_full(value: Any) -> Any:
    value = as_switch(value)
    if isinstance(value, bool):
        return {} if value else None
    return {"antenna": value} if isinstance(value, str) else value


Scattering = Annotated[
    ScatteringSettings | None,
    BeforeValidator(
        scattering_in_full, json_schema_input_type=ScatteringSettings | Antenna | bool | None
    ),
]
