"""The `area:` section: one place, on one grid that every transmitter shares."""

import math
from typing import Annotated, ClassVar, Self

from pydantic import model_validator

from groundwave.config.places import Latitude, Longitude
from groundwave.config.section import KeyProblem, Section
from groundwave.config.solver import MAX_GRID_CELLS
from groundwave.readers.units import LENGTH, Length, format_length
from groundwave.solver.constants import METRES_PER_DEGREE

MAX_AREA_CELLS = 4_000_000
MAX_AREA_VALUES = 200_000_000  # cells times every transmitter's frequencies
_USUAL_CELLS_ACROSS = 200
_WIDEST = 180.0  # degrees of longitude


class AreaSettings(Section):
    """A box in WGS84 degrees. It crosses 180° if `east` is less than `west`."""

    south: Latitude
    north: Latitude
    west: Longitude
    east: Longitude
    spacing: Annotated[Length, LENGTH.between(1, 1e6)] = 0.0
    """The size of a cell. By default, a 200th of the longer side."""

    misplaced: ClassVar = dict.fromkeys(("cell", "resolution", "step"), "did you mean spacing?")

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
