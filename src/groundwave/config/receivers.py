"""The `receivers:` section: named points, and tables of them."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Discriminator, Field, PrivateAttr, Tag, model_validator

from groundwave.config.antennas import Turn
from groundwave.config.places import Latitude, Longitude, Placed
from groundwave.config.section import KeyProblem, Section, as_list
from groundwave.config.short_forms import PathText
from groundwave.config.tables import TABLE_KEYS, TableFile
from groundwave.config.transmitters import Name
from groundwave.readers.units import (
    FIELD_STRENGTH,
    LENGTH,
    TIME_DIFFERENCE,
    Delay,
    FieldStrength,
    Frequency,
    Length,
)
from groundwave.solver.constants import MAX_PATH_LENGTH, MAX_RX_HEIGHT


class Reception(Section):
    """How a receiver listens."""

    height: Annotated[Length, LENGTH.between(0.0, MAX_RX_HEIGHT)] | None = None
    """Above the local ground. The default is solver.rx_height."""
    transmitter: Name | None = None
    """Whose signal was measured, or where azimuth and distance start, if there is a choice."""
    frequency: Frequency | None = None
    """The frequency measured, if the transmitter has several."""


class _Point(Reception):
    name: Name
    measured: FieldStrength | None = None
    """A measured field strength, to be compared with the prediction."""
    measured_asf: Delay | None = None
    """A measured additional secondary factor, such as 1.25 us."""
    measured_td: Annotated[float, TIME_DIFFERENCE, TIME_DIFFERENCE.between(-0.2, 0.2)] | None = None
    """For groundwave fit: a Loran time difference, the secondary's arrival less the master's."""
    master: Name | None = None
    secondary: Name | None = None
    _measured_unit: str | None = PrivateAttr(None)  # as the user typed it, for the plots

    @model_validator(mode="wrap")
    @classmethod
    def _note_unit(cls, data: Any, build: Callable[[Any], Self]) -> Self:
        point = build(data)
        if isinstance(data, Mapping) and point.measured:
            point._measured_unit = FIELD_STRENGTH.unit_of(data["measured"])
        return point

    @model_validator(mode="after")
    def _a_difference_has_its_pair(self) -> Self:
        for key in ("master", "secondary") if self.measured_td is not None else ():
            if getattr(self, key) is None:
                raise KeyProblem(key, "is missing; a time difference needs master and secondary")
        return self

    @property
    def has_reading(self) -> bool:
        """Whether one transmitter's signal was measured here."""
        return self.measured is not None or self.measured_asf is not None

    @property
    def is_measured(self) -> bool:
        return self.has_reading or self.measured_td is not None


class Receiver(_Point, Placed):
    """A named point, reached from each transmitter along its own path."""

    latitude: Latitude
    longitude: Longitude

    misplaced: ClassVar = dict.fromkeys(
        ("azimuth", "distance"), "give latitude and longitude, or azimuth and distance, not both"
    )

    def height_or(self, usual: float) -> float:
        return usual if self.height is None else self.height


class RoutePoint(Receiver):
    """One of the receivers that a route gives."""

    route: str
    chainage: Length


class Route(Section):
    """Lines in a GIS file, or GPX tracks, with a receiver at the start and at each spacing."""

    route: PathText
    spacing: Annotated[Length, LENGTH.between(1, 1e6)] = 1e3
    height: Annotated[Length, LENGTH.between(0.0, MAX_RX_HEIGHT)] | None = None
    """Above the local ground. The default is solver.rx_height."""
    layer: str | None = None
    """The layer to read from a file that holds several."""
    crs: str | None = None
    """The coordinate system, such as EPSG:32610. Overrides the file's own."""


class RadialReceiver(_Point):
    """A named point, given by its azimuth and distance from a transmitter."""

    azimuth: Turn
    """At the transmitter, in degrees clockwise from true north."""
    distance: Annotated[Length, LENGTH.between(0.0, MAX_PATH_LENGTH)]
    """Along the geodesic."""


class ReceiverTable(TableFile):
    """A table of receivers, with a choice of its rows."""

    defaults: Reception = Field(default_factory=Reception)
    """For rows that give none of their own."""

    misplaced: ClassVar = {
        **TableFile.misplaced,
        **dict.fromkeys(Reception.model_fields, "put it under defaults"),
    }


def _form(value: Any) -> str:
    if not isinstance(value, Mapping):
        return f"<{'Path' if isinstance(value, str | Path) else type(value).__name__}>"
    if "route" in value:
        return "<Route>"
    if "name" not in value and TABLE_KEYS & set(value):
        return "<ReceiverTable>"
    is_radial = {"azimuth", "distance"} & set(value) and not {"latitude", "longitude"} & set(value)
    return "<RadialReceiver>" if is_radial else "<Receiver>"


def _receiver_or_table(value: Any) -> Any:
    if isinstance(value, _Point | ReceiverTable | Route | Mapping | Path) or (
        isinstance(value, str) and value
    ):
        return value
    raise ValueError("give a name, latitude and longitude, or the path of a table of them")


ReceiverEntry = Receiver | RadialReceiver | ReceiverTable | Route | Path
_Entry = Annotated[
    Annotated[Receiver, Tag("<Receiver>")]
    | Annotated[RadialReceiver, Tag("<RadialReceiver>")]
    | Annotated[ReceiverTable, Tag("<ReceiverTable>")]
    | Annotated[Route, Tag("<Route>")]
    | Annotated[Path, Tag("<Path>")],
    Discriminator(_form),
    BeforeValidator(_receiver_or_table),
]
# Tables stay as paths, so that thousands of rows do not go into every file's record of the study.
Receivers = Annotated[
    tuple[_Entry, ...],
    BeforeValidator(
        lambda value: as_list(value) or (),
        json_schema_input_type=list[ReceiverEntry] | ReceiverEntry | None,
    ),
]
