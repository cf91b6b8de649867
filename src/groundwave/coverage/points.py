"""The solution at the end of one path, and a journal of them so that none is solved twice."""

import json
import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Self

from groundwave._atomic import atomic_path
from groundwave.solver.path import solve_path
from groundwave.solver.profile import Profile
from groundwave.solver.quality import Quality
from groundwave.solver.references.predictions import reference_attenuation
from groundwave.solver.settings import Settings


class PointSolution(NamedTuple):
    """What does not depend on power or antenna. Attenuations in dB, phase in rad."""

    attenuation: float = math.nan
    phase_lag: float = math.nan
    error_estimate: float = math.nan
    quality: int = 0
    smooth_earth: float = math.nan
    millington: float = math.nan

    def over(self, filled_terrain: bool) -> Self:
        """On a radial that flag marks the place; a lone point has no neighbours to show it."""
        return self._replace(quality=self.quality | Quality.FILLED_TERRAIN.value * filled_terrain)


def solve_point(profile: Profile, frequency: float, settings: Settings) -> PointSolution:
    end = profile.distance[-1:]
    attenuation, lag, error_estimate, quality, uniform, mixed = (
        values.item()
        for values in (
            *solve_path(profile, frequency, settings, end),
            *reference_attenuation(profile, frequency, settings, end),
        )
    )
    if int(quality) & Quality.DEEP_SHADOW:
        attenuation = lag = error_estimate = math.nan
    return PointSolution(attenuation, lag, error_estimate, int(quality), uniform, mixed)


class SolvedPoints:
    """By the key of what was solved. Each is on disk once added, so a killed run keeps it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._known: dict[str, PointSolution] = {}
        for line in path.read_bytes().splitlines() if path.exists() else ():
            with suppress(ValueError, TypeError, AttributeError):
                self._known |= {k: PointSolution._make(v) for k, v in json.loads(line).items()}
        self._file = path.open("a")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def __contains__(self, key: str) -> bool:
        return key in self._known

    def __getitem__(self, key: str) -> PointSolution:
        return self._known[key]

    def add(self, solutions: Mapping[str, PointSolution]) -> None:
        self._known |= solutions
        # The line break goes first, to end any line that a crash left unfinished.
        self._file.write("\n" + json.dumps(solutions))
        self._file.flush()

    def keep_only(self, keys: Iterable[str]) -> None:
        """Call last."""
        with atomic_path(self._path) as partial:
            partial.write_text(json.dumps({key: self._known[key] for key in keys}))
