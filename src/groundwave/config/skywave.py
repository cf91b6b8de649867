"""The `skywave:` section: which model gives the night's sky wave."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator

from groundwave.config.ground import GroundSettings
from groundwave.config.ground_constants import GroundChoice, GroundConstants, WaterChoice
from groundwave.config.scattering import ScatteringSettings
from groundwave.config.section import KeyProblem, as_switch
from groundwave.config.service_section import Levels, ServiceSection, words
from groundwave.config.transmitters import Transmitter
from groundwave.physics import hop, sky
from groundwave.readers.units import format_frequency, format_length
from groundwave.readers.wording import first_few
from groundwave.variables import DayOrNight

if TYPE_CHECKING:
    from groundwave.config.service import Service

FADING = (-6.0, 0.0, 6.0)  # dB of ground wave over sky wave
_STEEP_DIP = 26.6  # geomagnetic degrees, beyond which a dipole's field dips by over 45°
_TITLES = {
    "fcc": "47 CFR 73.190",
    "itu": "ITU-R P.1147, at second hand",
    "hop": "one hop",
    "auto": "one hop below 150 kHz, ITU-R P.1147 to 525 kHz, and 47 CFR 73.190 above",
}


class SkywaveSettings(ServiceSection):
    """The sky wave at night."""

    model: Annotated[Literal["fcc", "itu", "hop", "auto"], BeforeValidator(words)] = "auto"
    """auto chooses by frequency."""
    contours: Levels = FADING
    """Levels of ground wave over sky wave. The signal fades between 6 and -6 dB."""
    antenna: hop.Receiving = "whip"
    """For one hop: the receiver's."""
    land: GroundChoice | None = None
    """For one hop: the ground at an end that is on land. By default, that of ground.land."""
    sea: WaterChoice | None = None
    """The same at sea."""

    @property
    def by_day(self) -> bool:
        return self.model == "hop"

    def model_at(self, frequency: float) -> sky.Model | None:
        """Return the model that serves a frequency in Hz, if any does."""
        fitting = (name for name, (low, high) in sky.BANDS.items() if low <= frequency <= high)
        return next((name for name in fitting if self.model in ("auto", name)), None)

    def gives_delay(self, frequency: float) -> bool:
        low, high = sky.BANDS["hop"]
        return self.model in ("hop", "auto") and low <= frequency <= high

    def as_the_rule_has_it(self, frequency: float) -> Self:
        """Return it for an allocation, in which the FCC's own formula serves the AM band."""
        is_free = self.model == "auto" and sky.is_am(frequency)
        return self.model_copy(update={"model": "fcc"}) if is_free else self

    def heard_by(self, scattering: ScatteringSettings | None) -> Self:
        """Return it with the antenna that receives the ground wave, unless it names its own."""
        if not scattering or "antenna" in self.model_fields_set:
            return self
        heard = self.model_copy()
        vars(heard)["antenna"] = scattering.antenna  # it stays unset, so a scenario's can follow
        return heard

    def over(self, ground: GroundSettings) -> Self:
        """Return it with the study's grounds, where it needs some and has none of its own.

        The land of the world map stays None, since it differs from end to end.
        """
        filled = self.model_copy()
        for key in ("sea",) if ground.has_world_land else ("land", "sea"):
            if getattr(self, key) or not self.gives_delay(100e3):
                continue
            constants = getattr(ground, key).constants()._asdict()
            vars(filled)[key] = GroundConstants.model_construct(**constants)
        return filled

    def cautions(self, sites: Sequence[Transmitter]) -> Iterator[str]:
        """Yield warnings of frequencies and places that the model does not serve, or refuse."""
        signals = [(each, f, self.model_at(f)) for each in sites for f in each.frequencies]
        if outside := sorted({frequency for _, frequency, model in signals if not model}):
            bands = list(sky.BANDS.values()) if self.model == "auto" else [sky.BANDS[self.model]]
            span = " to ".join(map(format_frequency, (np.min(bands), np.max(bands))))
            problem = f"serves {span}, and not {first_few(list(map(format_frequency, outside)))}"
            if self.model != "auto":
                raise KeyProblem("skywave", f"is {self.model}, which {problem}; try auto")
            if not any(model for *_, model in signals):
                raise KeyProblem("skywave", f"{problem}; leave it out")
            yield f"skywave {problem}, which therefore get no sky wave and no night"
        low = {
            each.name: None
            for each in sites
            if self.model == "fcc" and abs(sky.geomagnetic_latitude(*each.place)) < _STEEP_DIP
        }
        if low:
            yield (
                f"skywave: so near the magnetic equator, the sky wave of {first_few(list(low))} may"
                " be far weaker to the east and west than the FCC's rule gives; use auto"
            )

    def too_far(
        self,
        sites: Sequence[Transmitter],
        ranges: Sequence[float | None],
        places: Sequence[tuple[float, float]],
    ) -> Iterator[str]:
        """Yield warnings, if signals are wanted out to these ranges in m and at these places."""
        ends = np.array(places).reshape(-1, 2).T
        for model, reach in {"hop": hop.REACH, "itu": sky.FARTHEST}.items():
            far = [
                each.name
                for each, range_ in zip(sites, ranges, strict=True)
                if any(self.model_at(frequency) == model for frequency in each.frequencies)
                if sky.GreatCircles(each.place, *ends).distance.max(initial=range_ or 0) > reach
            ]
            if far:
                yield (
                    f"skywave: {model} serves to {format_length(reach)}, so the sky wave of"
                    f" {first_few(far)} is only a rough guide where it is farther than that"
                )

    def caption(self, service: "Service", period: DayOrNight = "") -> str:
        return "median sky wave" + ("" if self.model == "auto" else f" by {_TITLES[self.model]}")

    def note(self, service: "Service") -> str:
        return (
            f"The sky wave is the night's median, by {_TITLES[self.model]}. It changes by many dB"
            " from night to night, and takes no account of terrain. The signal fades where the"
            " ground wave is within 6 dB of it."
        )


def _short_form(value: Any) -> Any:
    if isinstance(value := as_switch(value), bool):
        return {} if value else None
    return {"model": value} if isinstance(value, str) else value


Skywave = Annotated[
    SkywaveSettings | None,
    BeforeValidator(_short_form, json_schema_input_type=SkywaveSettings | str | bool | None),
]
