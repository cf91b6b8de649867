"""What maps show besides the results: how far they reach, and the user's own lines."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from groundwave.config.places import Latitude, Longitude
from groundwave.config.section import KeyProblem, Section, as_list, nested
from groundwave.config.short_forms import path_alone
from groundwave.config.terrain import PolygonFile, TerrainSources
from groundwave.readers.lines import read_lines
from groundwave.readers.text import user_path
from groundwave.readers.units import LENGTH

SERVICE, WHOLE = "service", "whole"
_RADII = 100.0, 1e7  # m


class MapBox(Section):
    """A box in WGS84 degrees, which crosses 180° if east is under west."""

    south: Latitude
    north: Latitude
    west: Longitude
    east: Longitude

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.north <= self.south:
            raise KeyProblem("north", f"is {self.north:g}; give more than south, {self.south:g}")
        if not 0 < (self.east - self.west) % 360 < 180:
            raise KeyProblem("east", f"is {self.east:g}; give under 180° east of west")
        return self


def _extent(value: Any) -> Any:
    if isinstance(value, Mapping | MapBox):
        return nested(MapBox, value)
    if (word := str(value).strip().lower()) in (SERVICE, WHOLE):
        return word
    try:
        return LENGTH.check(LENGTH.parse(value), *_RADII)
    except ValueError as error:
        raise ValueError(f"{error}; or give {SERVICE}, {WHOLE} or a box") from None


def _as_data(extent: Any) -> Any:
    if isinstance(extent, MapBox):
        return extent.model_dump(mode="json")
    return extent if isinstance(extent, str) else LENGTH.dump(extent)


Extent = Annotated[
    Literal["service", "whole"] | float | MapBox,
    PlainValidator(_extent, json_schema_input_type=str | MapBox),
    PlainSerializer(_as_data),
]


class OverlayFile(PolygonFile):
    """Lines and polygons in GeoJSON, a GeoPackage, a shapefile, KML or GPX."""

    label: Annotated[str, BeforeValidator(str), Field(max_length=60)] = ""
    """Its name in the key. By default, the file's."""

    def corners(self) -> list[NDArray[np.float64]]:
        """Return its lines and its polygons' edges, each as rows of longitude and latitude."""
        found = read_lines(user_path(self.path), self.layer, self.crs, with_edges=True)
        return [part[::-1].T for line in found for part in line.parts]


def check_overlays(overlays: Iterable[OverlayFile]) -> None:
    """Find any fault in them now, and not when the solving is done."""
    for each in overlays:
        each.corners()


_Overlay = Annotated[
    OverlayFile, BeforeValidator(path_alone, json_schema_input_type=str | OverlayFile)
]
Overlays = Annotated[
    tuple[_Overlay, ...],
    BeforeValidator(as_list, json_schema_input_type=list[_Overlay] | _Overlay),
    Field(max_length=12),
]


class Scenery(NamedTuple):
    """All that lies under and over a study's maps."""

    sources: TerrainSources  # of the relief and the water
    extent: str | float | MapBox = SERVICE
    overlays: tuple[OverlayFile, ...] = ()
    fingerprints: Mapping[str, str] = {}  # of the overlays
