"""The `positioning:` section: the receiver that fixes a position."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from groundwave.config.ranging import Ranging, ranging_of
from groundwave.config.references import (
    ReferenceChoice,
    ReferenceStation,
    ReferenceStations,
    Variation,
)
from groundwave.config.section import KeyProblem, as_list
from groundwave.config.service_section import TIME, Ratio, ServiceSection, stations_named
from groundwave.config.transmitters import Name, Transmitter
from groundwave.physics import positioning
from groundwave.readers.units import DECIBELS, DELAY, LENGTH, Decibels, Length
from groundwave.variables import DayOrNight

if TYPE_CHECKING:
    from groundwave.config.service import Service

OTHERS = "others"
_AVERAGING = 1.0  # s
_SAMPLING_LOSS = 5.9  # dB: 25 µs into a Loran pulse, its envelope is 0.506 of the peak
_Jitter = Annotated[Length, LENGTH.between(0, 1e4)]


def _system(value: Any) -> Any:
    spelt = "".join(filter(str.isalpha, str(value).lower()))
    return {"rmode": "r-mode", "eloran": "eloran"}.get(spelt, value)


class PositioningSettings(ServiceSection):
    """The receiver that fixes a position from the stations' ranges."""

    system: Annotated[Literal["eloran", "r-mode"], BeforeValidator(_system)] = "eloran"
    """eloran ranges on pulses, and r-mode on a carrier's phase."""
    stations: Annotated[
        tuple[Name, ...], BeforeValidator(as_list, json_schema_input_type=list[str] | str)
    ] = ()
    """Their names. By default those at 100 kHz, else those from 283.5 to 325 kHz, else all."""
    pulses: int = Field(positioning.PULSES, ge=1, le=10**9)
    """For eloran: how many are averaged."""
    averaging: Annotated[float, TIME, TIME.between(1e-3, 1e4)] = _AVERAGING
    """For r-mode: the time over which the phase is averaged."""
    jitter: Annotated[
        Annotated[_Jitter, Tag("all")] | Annotated[dict[Name, _Jitter], Tag("each")],
        Discriminator(lambda value: "each" if isinstance(value, Mapping) else "all"),
    ] = positioning.JITTER
    """Of the stations' timing, as a range; or of each by name, with `others` for the rest."""
    minimum_snr: Ratio = positioning.MINIMUM_SNR
    """The signal-to-noise ratio below which a station is not used."""
    sampling_loss: Annotated[Decibels, DECIBELS.between(0, 60)] | None = None
    """From the pulse's peak down to where it is sampled. By default 5.9 dB for eloran, else 0."""
    strongest_sky: Ratio = positioning.STRONGEST_SKY
    """For eloran by night: the most that a usable station's sky wave is over its ground wave."""
    earliest_sky: Annotated[float, DELAY, DELAY.between(0, 1e-3)] = positioning.EARLIEST_SKY
    """For eloran by night: the least that it is behind."""
    outages: bool = False
    """Also find the worst accuracy with any one station off the air."""
    limit: Annotated[Length, LENGTH.between(0.01, 1e6)] | None = None
    """An accuracy, for which to find the share of the area, or of the year, that meets it."""
    reference_stations: ReferenceStations | None = None
    """Places, a table of them, or {count: 3} to choose them. It needs weather or variation."""
    variation: Variation | None = None
    """How the land changes through the year. It gives the absolute accuracy without weather."""

    @model_validator(mode="after")
    def _keys_of_its_system(self) -> Self:
        idle = ("averaging",)
        for key in ("pulses", "strongest_sky", "earliest_sky") if self.is_r_mode else idle:
            if getattr(self, key) != type(self).model_fields[key].default:
                raise KeyProblem(key, f"does not serve {self.system}; leave it out, or set system")
        return self

    @property
    def is_r_mode(self) -> bool:
        return self.system == "r-mode"

    @property
    def has_drift(self) -> bool:
        """Whether the ranges' changes over a year are wanted, for the absolute accuracy."""
        return bool(self.variation) or self.reference_stations is not None

    @property
    def has_references(self) -> bool:
        given = self.reference_stations
        return bool(given.count if isinstance(given, ReferenceChoice) else given)

    @property
    def listed_references(self) -> Sequence[ReferenceStation]:
        return self.reference_stations if isinstance(self.reference_stations, tuple) else ()

    @property
    def judged(self) -> str:
        """The accuracy that ships get, and so the one whose availability is counted."""
        return (
            "differential"
            if self.has_references
            else "absolute"
            if self.has_drift
            else "repeatable"
        )

    def one_for_each_site(
        self, transmitters: Sequence[Transmitter]
    ) -> list[tuple[Transmitter, float]]:
        """Return the first signal of each site that gives a range. Its others drift with it."""
        signals = [
            (transmitters[i], own[0]) for i, own in self.ranging(transmitters).frequencies.items()
        ]
        return list({site.place: (site, frequency) for site, frequency in signals[::-1]}.values())[
            ::-1
        ]

    @property
    def loss(self) -> float:
        """The dB by which the signal is weaker where the receiver samples it."""
        usual = 0.0 if self.is_r_mode else _SAMPLING_LOSS
        return usual if self.sampling_loss is None else self.sampling_loss

    def ranging(self, transmitters: Sequence[Transmitter], period: str = "") -> Ranging:
        return ranging_of(transmitters, self.stations, self.is_r_mode, period)

    def jitters(self, transmitters: Sequence[Transmitter]) -> list[float]:
        """Return each transmitter's, in m."""
        given = dict(self.jitter) if isinstance(self.jitter, dict) else {OTHERS: self.jitter}
        usual = given.pop(OTHERS, positioning.JITTER)
        own = {
            site.folder: jitter
            for name, jitter in given.items()
            for site in stations_named("positioning.jitter", name, transmitters)
        }
        return [own.get(each.folder, usual) for each in transmitters]

    def samples(self, service: "Service") -> float:
        """Return how many are averaged. A carrier gives as many a second as the noise has Hz."""
        if not self.is_r_mode:
            return self.pulses
        assert service.noise
        return self.averaging * service.noise.bandwidth

    def caption(self, service: "Service", period: DayOrNight = "") -> str:
        assert service.noise
        return " · ".join([*self._receiver(), service.noise.caption(service, period)])

    def note(self, service: "Service") -> str:
        text = (
            f"Position accuracy is repeatable accuracy (2drms), with {', '.join(self._receiver())}."
            " It leaves out errors in the ASF, and its changes with the weather."
        )
        if self.has_drift:
            text += " Absolute accuracy adds those changes, about a map that is right on average."
        if self.variation:
            text += (
                " The land's conductivity is taken to vary by {conductivity}, alike over"
                " {correlation}."
            ).format(**self.typed["variation"])
        if self.has_references:
            text += " Differential accuracy is with the nearest reference station's corrections."
        if self.limit and service.availability:
            text += f" The fix is available while its {self.judged} accuracy is within the limit."
        if self.loss:
            text += f" The signal is sampled {self.loss:g} dB below its peak."
        if not service.skywave:
            return text + " It leaves out the sky wave too, so it is a daytime answer."
        if self.is_r_mode:
            return text + " By night the sky wave adds a phase error, and may overwhelm a station."
        return text + (
            " By night a station is dropped if its sky wave is more than {strongest_sky} over its"
            " ground wave, or less than {earliest_sky} behind."
        ).format(**self.typed)

    def stations_among(self, transmitters: Sequence[Transmitter]) -> Sequence[Transmitter]:
        return [transmitters[index] for index in self.ranging(transmitters).frequencies]

    def _receiver(self) -> list[str]:
        typed = self.typed
        averaged = (
            f"phase over {typed['averaging']}" if self.is_r_mode else f"{self.pulses:,} pulses"
        )
        jitter = "by station" if isinstance(self.jitter, dict) else typed["jitter"]
        return [averaged, f"jitter {jitter}", f"stations above {typed['minimum_snr']}"]
