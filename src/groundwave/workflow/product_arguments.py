"""The plain data that product steps are given, made back into objects."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from groundwave.config.solver import SolverSettings
from groundwave.config.terrain import TerrainSources
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.store import Profiles
from groundwave.products import names
from groundwave.products.maps.canvas import Backdrop
from groundwave.solver.settings import Settings
from groundwave.workflow.spread import Spread

Data = Mapping[str, Any]


def settings_from(solver: Data) -> Settings:
    return SolverSettings.model_validate(solver).settings()


def stations_from(
    transmitters: Sequence[Data], failed: Mapping[str, str] | None = None
) -> list[Transmitter]:
    stations = map(Transmitter.model_validate, transmitters)
    return [station for station in stations if station.folder not in (failed or {})]


def credits_of(output: str, stations: Iterable[Transmitter]) -> list[str]:
    """Return the notices for the terrain that these transmitters were solved on."""
    lines = []
    for station in stations:
        with Profiles(names.stored_profiles(Path(output), station.folder)) as profiles:
            lines += profiles.notes().credits
    return list(dict.fromkeys(lines))


def backdrop_from(terrain: Data, credits: Sequence[str], spread: Spread) -> Backdrop:
    from groundwave.terrain.backdrop import backdrop

    sources = TerrainSources.model_validate(terrain)
    return Backdrop(partial(backdrop, sources, share=spread.in_stretches), credits)
