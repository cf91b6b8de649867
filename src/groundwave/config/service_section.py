"""What the sections of service share."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from groundwave.config.products import MAX_CONTOURS
from groundwave.config.schedules import named_stations
from groundwave.config.section import KeyProblem, Section, as_list
from groundwave.config.transmitters import Transmitter
from groundwave.readers.units import DECIBELS, Decibels, Quantity
from groundwave.readers.wording import format_value, nearest
from groundwave.variables import DayOrNight

if TYPE_CHECKING:
    from groundwave.config.service import Service

PERCENT = Quantity("share", {"%": "1"}, ("%",))
TIME = Quantity("time", {"s": "1", "ms": "1e-3", "min": "60"}, ("s",))
Ratio = Annotated[Decibels, DECIBELS.between(-200, 200)]


def words(value: Any) -> Any:
    return " ".join(str(value).lower().replace("_", " ").replace("quiet-", "quiet ").split())


def distinct_levels(levels: tuple[float, ...]) -> tuple[float, ...]:
    if len(levels) > MAX_CONTOURS:
        raise ValueError(f"give at most {MAX_CONTOURS} levels")
    return tuple(sorted(set(levels)))


Levels = Annotated[
    tuple[Ratio, ...],
    BeforeValidator(as_list, json_schema_input_type=list[Ratio] | Ratio),
    AfterValidator(distinct_levels),
]


class ServiceSection(Section):
    """A section that turns some variables on, and can tell a reader what they rest on."""

    def caption(self, service: "Service", period: DayOrNight = "") -> str:
        """Return a few words for the subtitle of its maps."""
        return ""

    def note(self, service: "Service") -> str:
        """Return a paragraph for the report."""
        raise NotImplementedError

    def stations_among(self, transmitters: Sequence[Transmitter]) -> Sequence[Transmitter]:
        """Return those that give its joint variables."""
        return transmitters

    @property
    def typed(self) -> dict[str, Any]:
        """Its settings as a user would write them, with their units."""
        return self.model_dump(mode="json")


def stations_named(key: str, name: str, transmitters: Sequence[Transmitter]) -> list[Transmitter]:
    """Return the transmitters that a key names, or blame that key."""
    if not (found := named_stations(name, transmitters)):
        cure = nearest(name, [each.name for each in transmitters])
        raise KeyProblem(key, f"is {format_value(name)}; {cure}")
    return found
