"""The `availability:` section: the share of a year's hours that are served."""

from typing import TYPE_CHECKING, Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from groundwave.config.section import as_list, as_switch
from groundwave.config.service_section import PERCENT, Ratio, ServiceSection, distinct_levels
from groundwave.readers.units import FREQUENCY
from groundwave.variables import DayOrNight

if TYPE_CHECKING:
    from groundwave.config.service import Service

_Share = Annotated[float, PERCENT, PERCENT.between(0.1, 99.99)]


class AvailabilitySettings(ServiceSection):
    """The percentage of a year's hours in which a signal is good enough."""

    level: Ratio | None = None
    """The signal-to-noise ratio that is needed. By default the lowest of noise.contours, or 0."""
    contours: Annotated[
        tuple[_Share, ...],
        BeforeValidator(as_list, json_schema_input_type=list[_Share] | _Share),
        AfterValidator(distinct_levels),
    ] = (95.0, 99.0)
    """Shares of the year at which to trace it."""

    def level_in(self, service: "Service") -> float:
        assert service.noise
        return min(service.noise.contours, default=0.0) if self.level is None else self.level

    def caption(self, service: "Service", period: DayOrNight = "") -> str:
        assert service.noise
        width = FREQUENCY.format(float(f"{service.noise.bandwidth:.6g}"))
        return f"hours of the year with {self.level_in(service):g} dB over the noise in {width}"

    def note(self, service: "Service") -> str:
        text = (
            f"Availability is the share of the {self.caption(service)}, with the noise of every"
            " season and time of day. A station that keeps to the day or the night serves no other"
            " hours. Outages of the transmitter, and fading by its own sky wave, are left out."
        )
        if service.interference:
            waves = "ground and sky waves" if service.skywave else "ground waves, but no sky waves"
            text += f" A wanted station must also be clear of the interferers' {waves}."
        return text


def _short_form(value: Any) -> Any:
    if isinstance(value := as_switch(value), bool):
        return {} if value else None
    return {"level": value} if isinstance(value, str | int | float) else value


Availability = Annotated[
    AvailabilitySettings | None,
    BeforeValidator(_short_form, json_schema_input_type=AvailabilitySettings | str | bool | None),
]
