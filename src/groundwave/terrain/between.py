"""The profile between two places, with what its terrain tells beside the heights."""

from collections.abc import Sequence

from groundwave.config.terrain import TerrainSources
from groundwave.solver.profile import Profile, sited, siting_of
from groundwave.terrain import geodesy
from groundwave.terrain.arrays import Flags, Floats
from groundwave.terrain.elevation import Progress
from groundwave.terrain.extract import extract_path

Position = tuple[float, float]  # a latitude and a longitude


class MappedProfile(Profile):
    """A profile that was read from terrain. `solve` passes its flags and credits on."""

    _filled: Flags
    _credits: Sequence[str]
    _uncertainty: Floats | None


def mapped_profile(
    sources: TerrainSources, start: Position, end: Position, progress: Progress | None = None
) -> MappedProfile:
    found = extract_path(sources, start, end, progress)
    bare, azimuth = found.profile, geodesy.polar(*start, *end)[0]
    latitude, longitude = geodesy.destination(*start, azimuth, bare.distance)
    columns = bare.distance, bare.elevation, bare.conductivity, bare.permittivity
    profile = MappedProfile(*columns, cover=bare.cover, latitude=latitude, longitude=longitude)
    vars(profile).update(
        _filled=found.filled, _credits=found.credits, _uncertainty=found.uncertainty
    )
    return sited(profile, siting_of(bare))
