"""The `area:` section: one place, on one grid that every transmitter shares."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, PrivateAttr, model_serializer, model_validator

from groundwave.config.places import Latitude, Longitude
from groundwave.config.section import KeyProblem, Section, nested
from groundwave.config.short_forms import path_alone
from groundwave.config.solver import MAX_GRID_CELLS
from groundwave.config.terrain import PolygonFile
from groundwave.errors import InputError
from groundwave.readers.shapes import is_inside, outline_in
from groundwave.readers.units import ANGLE, LENGTH, Length, format_length
from groundwave.solver.constants import METRES_PER_DEGREE

MAX_AREA_CELLS = 4_000_000
MAX_AREA_VALUES = 200_000_000  # cells times every transmitter's frequencies
_USUAL_CELLS_ACROSS = 200
_FILE_KEYS, _SIDES = ("path", "layer", "crs"), ("south", "north", "west", "east")
_WIDEST = 180.0  # degrees of longitude
_ON_THE_EDGE = 1e-6  # of a cell: a centre so near to the box counts as within it
_CELL_ANGLE = re.compile(
    r"(.*\d)\s*(?:([°º˚]|deg\w*)|(['′’]|arc ?min\w*)|([\"″”]|arc ?sec\w*))", re.I
)


def _as_angle(spacing: Any) -> float | None:
    """Return the degrees in a spacing such as 0.02° or 30 arcsec, or None if it is no angle."""
    if not (isinstance(spacing, str) and (found := _CELL_ANGLE.fullmatch(spacing.strip()))):
        return None
    try:
        degrees = ANGLE.parse(found[1]) / 60 ** ((found.lastindex or 0) - 2)
        return ANGLE.check(degrees, 1e-5, 10)
    except InputError as error:
        raise KeyProblem("spacing", f"is {spacing}; {error}") from None


class AreaSettings(Section):
    """A box in WGS84 degrees, or a file of polygons. A box crosses 180° if east is under west."""

    south: Latitude
    north: Latitude
    west: Longitude
    east: Longitude
    spacing: Annotated[Length, LENGTH.between(1, 1e6)] = 0.0
    """The size of a cell, as a length or an angle. By default, a 200th of the longer side."""
    outline: str | None = Field(None, repr=False)
    """Only the cells within this are kept. It is WKT, which a path fills in."""

    _degrees: float = PrivateAttr(0.0)  # if the spacing was given as an angle

    misplaced: ClassVar = dict.fromkeys(("cell", "resolution", "step"), "did you mean spacing?")

    @model_serializer(mode="wrap")
    def _plain_box(self, usual: Any) -> Any:
        data = {key: value for key, value in usual(self).items() if value is not None}
        return data | ({"spacing": f"{self._degrees!r} deg"} if self._degrees else {})

    @model_validator(mode="wrap")
    @classmethod
    def _by_angle(cls, data: Any, build: Callable[[Any], Self]) -> Self:
        """With an angle, `spacing` becomes the length of a cell's shorter side."""
        typed = data.get("spacing") if isinstance(data, Mapping) else None
        if not (degrees := _as_angle(typed)):
            return build(data)
        area = build({key: value for key, value in data.items() if key != "spacing"})
        area._degrees, (west, south, east, north) = degrees, area.bounds
        vars(area)["spacing"] = area.sides[1] / (east - west) * degrees
        if (
            degrees * MAX_GRID_CELLS < max(north - south, east - west)
            or area.cells > MAX_AREA_CELLS
        ):
            raise KeyProblem(
                "spacing", f"is {typed}, which gives too many cells; give a larger angle"
            )
        if min(map(len, area.angular_axes or ())) < 2:
            raise KeyProblem(
                "spacing", f"is {typed}, which gives under two cells across; give less"
            )
        area.model_fields_set.add("spacing")
        return area

    @model_validator(mode="wrap")
    @classmethod
    def _from_polygons(cls, data: Any, build: Callable[[Any], Self]) -> Self:
        """Keep the outline itself, so that a result holds all that it was made from."""
        if not (isinstance(data, Mapping) and "path" in data):
            return build(data)
        rest = {key: value for key, value in data.items() if key not in _FILE_KEYS}
        if box := next((key for key in _SIDES if key in rest), None):
            raise KeyProblem(box, "and path both say where it is; keep one")
        shape = outline_in(
            **nested(PolygonFile, {k: data[k] for k in data if k not in rest}).model_dump()
        )
        west, south, east, north = shape.bounds
        ends = ((each + 180) % 360 - 180 for each in (west, east))
        area = build(dict(zip(_SIDES, (south, north, *ends), strict=True)) | rest)
        import shapely

        # A parcel that is smaller than a cell keeps its shape too.
        parts = shapely.get_parts(shape)
        sizes = np.minimum(area.spacing / METRES_PER_DEGREE, np.sqrt(shapely.area(parts)) / 5)
        simple = shapely.union_all(shapely.simplify(parts, sizes / 10))
        vars(area)["outline"] = shapely.to_wkt(simple, rounding_precision=6)
        return area

    @model_validator(mode="after")
    def _size(self) -> Self:
        if self.north <= self.south:
            raise KeyProblem("north", f"is {self.north:g}; give more than south, {self.south:g}")
        if not 0 < self.bounds[2] - self.west <= _WIDEST:
            raise KeyProblem(
                "east",
                f"is {self.east:g}; give up to {_WIDEST:g}° east of west, which is {self.west:g}",
            )
        height, width = self.sides
        if min(height, width) < 2:
            raise ValueError("it is under 2 m across; for one point, give receivers")
        finest = max(
            1, max(height, width) / MAX_GRID_CELLS, math.sqrt(height * width / MAX_AREA_CELLS)
        )
        coarsest = max(min(height, width), finest)
        if not self.spacing:
            usual = float(f"{max(height, width) / _USUAL_CELLS_ACROSS:.2g}")
            vars(self)["spacing"] = min(max(usual, finest), coarsest)
        if not finest <= self.spacing <= coarsest:
            raise KeyProblem(
                "spacing",
                f"is {format_length(self.spacing)}; for this area give"
                f" {format_length(math.ceil(finest))} to {format_length(math.floor(coarsest))}",
            )
        return self

    def holds(self, latitudes: NDArray, longitudes: NDArray) -> NDArray[np.bool_]:
        """Say which of the box's places lie within any outline."""
        if not self.outline:
            return np.ones(np.broadcast_shapes(latitudes.shape, longitudes.shape), bool)
        import shapely

        return is_inside(shapely.from_wkt(self.outline), latitudes, longitudes)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north. East runs on past 180."""
        return self.west, self.south, self.east + 360 * (self.east < self.west), self.north

    @property
    def sides(self) -> tuple[float, float]:
        """The height, and the width at the middle latitude, in m."""
        west, south, east, north = self.bounds
        narrowing = math.cos(math.radians((south + north) / 2))
        return (north - south) * METRES_PER_DEGREE, (east - west) * METRES_PER_DEGREE * narrowing

    @property
    def cells(self) -> float:
        if not self._degrees:
            return math.prod(self.sides) / self.spacing**2
        west, south, east, north = self.bounds
        return (1 + (north - south) / self._degrees) * (1 + (east - west) / self._degrees)

    @property
    def cell_size(self) -> str:
        return f"{self._degrees:.6g}°" if self._degrees else format_length(self.spacing)

    @property
    def angular_axes(self) -> tuple[NDArray, NDArray] | None:
        """If the spacing is an angle, its multiples within the box: latitudes, then longitudes."""
        if not (step := self._degrees):
            return None

        def multiples(low: float, high: float) -> NDArray:
            first, last = (
                math.ceil(low / step - _ON_THE_EDGE),
                math.floor(high / step + _ON_THE_EDGE),
            )
            return (step * np.arange(first, last + 1)).round(12)

        west, south, east, north = self.bounds
        return multiples(south, north), multiples(west, east)


class AreaFile(PolygonFile):
    """Polygons, whose box is the area."""

    spacing: Length | None = None


Area = Annotated[
    AreaSettings, BeforeValidator(path_alone, json_schema_input_type=AreaSettings | AreaFile | str)
]
