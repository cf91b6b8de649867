"""Settings that several steps take as one argument. The run's own process loads only these."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from groundwave.config.allocation import AllocationSettings
from groundwave.config.area import AreaSettings
from groundwave.config.interference import Protection
from groundwave.config.products import Style
from groundwave.config.scenery import Scenery
from groundwave.config.service import Service
from groundwave.config.skywave import SkywaveSettings
from groundwave.config.solver import OwnRadials
from groundwave.config.terrain import TerrainSources
from groundwave.config.transmitters import Transmitter
from groundwave.solver.settings import Settings

Levels = Mapping[str, Sequence[float]]  # of contours, by the variable's name and in its unit


class Disc(NamedTuple):
    """The range of a transmitter, which coverage.nc maps."""

    centre: tuple[float, float]
    radials: OwnRadials
    cell_size: float | None  # m


Region = Disc | AreaSettings


class Ranges(NamedTuple):
    """The transmitters that have radials, and how far those reach."""

    transmitters: Sequence[Transmitter]
    metres: Sequence[float]


class Pictures(NamedTuple):
    """Which pictures a step makes of a grid, and how they look."""

    maps: bool
    geotiff: bool
    style: Style
    scenery: Scenery


class Interferers(NamedTuple):
    """The stations whose ground waves are solved over a wanted one's range."""

    sites: Sequence[Transmitter]
    tables: Sequence[Protection]  # for each
    times: Sequence[frozenset[int]]  # which are on the air with it, for each way that they can be
    skipped: Sequence[str]  # the names of others, too far away to matter


class Judging(NamedTuple):
    """All that a candidate site's values depend on, beside its paths."""

    site: Transmitter
    stations: Sequence[Transmitter]  # that fix a position with it
    solver: Settings
    service: Service


class Allocating(NamedTuple):
    """All that an allocation's limits depend on, beside its paths."""

    transmitters: Sequence[Transmitter]
    allocation: AllocationSettings
    has_design: bool
    solver: Settings
    sky: SkywaveSettings | None
    sources: TerrainSources


class Stations(NamedTuple):
    """A study's transmitters, and what is worked out from them all together."""

    solved: Sequence[Transmitter]
    sky_only: Sequence[Transmitter]  # these count only by their sky waves
    base: Sequence[Transmitter]  # a scenario keeps the rows and the axes of its base's signals
    wanted: Mapping[str, float]  # the range in m of each station to protect, by its folder
    service: Service
    solver: Settings

    @property
    def every(self) -> list[Transmitter]:
        return [*self.solved, *self.sky_only]
