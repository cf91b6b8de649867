"""The `design:` section: a search for the array of the allocation's station."""

from typing import Literal

from pydantic import Field

from groundwave.config.allocation import SERVICE_LEVELS
from groundwave.config.section import KeyProblem, Section
from groundwave.config.tower_shapes import Extent, Height
from groundwave.readers.units import FieldStrength

MOST_TOWERS = 8


class DesignSettings(Section):
    """A search for the towers and the feeds that do best within the allocation's limits."""

    towers: int = Field(ge=1, le=MOST_TOWERS)
    """How many may be built. The day and the night share them."""
    goal: Literal["people", "power"] = "people"
    """What the best design has most of."""
    level: FieldStrength = SERVICE_LEVELS[0]
    """The field that serves people. By night it is the night limit, if that is higher."""
    min_spacing: Height = Extent(60.0, is_length=False)
    """Between any two towers: electrical degrees, or a length."""
    max_size: Height = Extent(360.0, is_length=False)
    """Between the two that are farthest apart: electrical degrees, or a length."""
    max_rss_over_rms: float = Field(2.0, ge=0.5, le=20)
    """Above about 2, an array is hard to keep in adjustment."""
    seed: int = Field(0, ge=0, lt=2**32)
    """Of the search. Another may find another design."""

    def check(self, frequency: float) -> None:
        """Refuse a site that cannot hold the towers, however they stand, at a frequency in Hz."""
        least, most = (each.degrees(frequency) for each in (self.min_spacing, self.max_size))
        if self.towers > 1 and most < least * _TIGHTEST[self.towers] + 1:
            raise KeyProblem(
                "design.max_size",
                f"is {most:.0f} degrees, too small for {self.towers} towers {least:.0f} degrees"
                " apart; raise it, or lower min_spacing",
            )


# The least width of so many points that are 1 apart, from memory.
_TIGHTEST = {2: 1.0, 3: 1.0, 4: 1.415, 5: 1.619, 6: 1.903, 7: 2.0, 8: 2.247}
