"""The formulas that a run uses, as plain functions.

They take SI numbers and degrees, and broadcast over numpy arrays and xarray's DataArrays. A
DataArray with `units`, such as km or us, is converted. The names in ``__all__`` are public, and the
modules are private.
"""

from groundwave.physics.air import time_of_flight
from groundwave.physics.antennas import array_pattern
from groundwave.physics.earth import (
    contour_distance,
    millington_field,
    smooth_earth_delay,
    smooth_earth_field,
    surface_impedance,
)
from groundwave.physics.hop import sky_delay, sky_hop
from groundwave.physics.hours import availability
from groundwave.physics.loran import loran_delay
from groundwave.physics.noise import radio_noise
from groundwave.physics.positioning import position_accuracy
from groundwave.physics.radar import radar_echo, sea_cross_section
from groundwave.physics.sea_water import sea_conductivity
from groundwave.physics.sky import geomagnetic_latitude, sky_wave
from groundwave.physics.towers import tower_field, vertical_factor

__all__ = [
    "array_pattern",
    "availability",
    "contour_distance",
    "geomagnetic_latitude",
    "loran_delay",
    "millington_field",
    "position_accuracy",
    "radar_echo",
    "radio_noise",
    "sea_conductivity",
    "sea_cross_section",
    "sky_delay",
    "sky_hop",
    "sky_wave",
    "smooth_earth_delay",
    "smooth_earth_field",
    "surface_impedance",
    "time_of_flight",
    "tower_field",
    "vertical_factor",
]
