"""The `area:` section: one place, on one grid that every transmitter shares."""

import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_serializer, model_validator

from groundwave.config.places import Latitude, Longitude
from groundwave.config.section import KeyProblem, Section, nested
from groundwave.config.short_forms import path_alone
from groundwave.config.solver import MAX_GRID_CELLS
from groundwave.config.terrain import PolygonFile
from groundwave.readers.shapes import is_inside, outline_in
from groundwave.readers.units import LENGTH, Length, format_length
from groundwave.solver.constants import METRES_PER_DEGREE

MAX_AREA_CELLS = 4_000_000
MAX_AREA_VALUES = 200_000_000  # cells times every transmitter's frequencies
_USUAL_CELLS_ACROSS = 200
_FILE_KEYS, _SIDES = ("path", "layer", "crs"), ("south", "north", "west", "east")
_WIDEST = 180.0  # degrees of longitude


class AreaSettings(Section):
    """A box in WGS84 degrees, or a file of polygons. A box crosses 180° if east is under west."""

    south: Latitude
    north: Latitude
    west: Longitude
    east: Longitude
    spacing: Annotated[Length, LENGTH.between(1, 1e6)] = 0.0
    """The size of a cell. By default, a 200th of the longer side."""
    outline: str | None = Field(None, repr=False)
    """Only the cells within this are kept. It is WKT, which a path fills in."""

    misplaced: ClassVar = dict.fromkeys(("cell", "resolution", "step"), "did you mean spacing?")

    @model_serializer(mode="wrap")
    def _plain_box(self, usual: Any) -> Any:
        return {key: value for key, value in usual(self).items() if value is not None}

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
        return math.prod(self.sides) / self.spacing**2


class AreaFile(PolygonFile):
    """Polygons, whose box is the area."""

    spacing: Length | None = None


Area = Annotated[
    AreaSettings, BeforeValidator(path_alone, json_schema_input_type=AreaSettings | AreaFile | str)
]
