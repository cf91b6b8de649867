"""Reference stations for differential positioning, and how the ground varies between them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Discriminator, Field, Tag

from groundwave.config.place_files import read_places
from groundwave.config.places import Latitude, Longitude, Placed
from groundwave.config.section import Section, as_list, nested
from groundwave.config.service_section import PERCENT
from groundwave.config.tables import TABLE_KEYS, TableFile
from groundwave.config.transmitters import Name
from groundwave.readers.units import LENGTH, Length

_MOST_LISTED, _MOST_CHOSEN = 500, 20


class ReferenceStation(Placed):
    """A receiver at a known place, which tells others how the ranges have drifted."""

    name: Name
    latitude: Latitude
    longitude: Longitude


class ReferenceChoice(Section):
    """Reference stations whose places are chosen among the receivers and the area's cells."""

    count: int = Field(ge=0, le=_MOST_CHOSEN)
    """How many. With 0 there is only the absolute accuracy."""
    land_only: bool = True
    """Choose only places on land, if the study has enough of them."""


class Variation(Section):
    """How the land's conductivity changes through the year, for want of weather data."""

    conductivity: Annotated[float, PERCENT, PERCENT.between(0.1, 100)]
    """One standard deviation."""
    correlation: Annotated[Length, LENGTH.between(10e3, 1e8)]
    """The distance at which two places' changes have a correlation of 1/e."""


def _with_tables_read(value: Any) -> Any:
    if isinstance(value, ReferenceChoice) or _is_choice(value):
        return value
    found: list[Any] = []
    for entry in as_list(value):
        entry = {"table": entry} if isinstance(entry, str | Path) else entry
        if isinstance(entry, Mapping) and TABLE_KEYS & set(entry):
            places = read_places(nested(TableFile, entry), is_weighted=False)
            rows = zip(places.names, places.latitudes, places.longitudes, strict=True)
            found += (
                {"name": str(n), "latitude": float(y), "longitude": float(x)} for n, y, x in rows
            )
        elif isinstance(entry, Mapping):
            found.append({"name": f"reference {len(found) + 1}"} | dict(entry))
        elif isinstance(entry, ReferenceStation):
            found.append(entry)
        else:
            raise ValueError("give places, a table of them, or how many to choose as in {count: 3}")
    return found


def _is_choice(value: Any) -> bool:
    return isinstance(value, Mapping) and bool(set(value) & set(ReferenceChoice.model_fields))


_Entry = ReferenceStation | TableFile | str
ReferenceStations = Annotated[
    Annotated[ReferenceChoice, Tag("<choice>")]
    | Annotated[tuple[ReferenceStation, ...], Field(max_length=_MOST_LISTED), Tag("<places>")],
    Discriminator(lambda value: "<places>" if isinstance(value, list | tuple) else "<choice>"),
    BeforeValidator(
        _with_tables_read, json_schema_input_type=ReferenceChoice | list[_Entry] | _Entry
    ),
]
