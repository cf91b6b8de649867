"""The two predictions of ITU-R P.368 on the same path, for comparison. Both ignore terrain."""

from groundwave.solver.arrays import Reals
from groundwave.solver.ground import Ground
from groundwave.solver.profile import Profile
from groundwave.solver.references.millington import millington
from groundwave.solver.references.smooth_earth import smooth_earth
from groundwave.solver.settings import Settings


def ground_at_transmitter(profile: Profile) -> Ground:
    return Ground(float(profile.conductivity[0]), float(profile.permittivity[0]))


def reference_attenuation(
    profile: Profile, frequency: float, settings: Settings, distance: Reals
) -> tuple[Reals, Reals]:
    """Return the dB over a smooth earth of the transmitter's ground, and by Millington."""
    uniform, _ = smooth_earth(distance, frequency, ground_at_transmitter(profile), settings)
    return uniform, millington(profile, frequency, settings, distance)
