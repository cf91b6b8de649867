"""Why a point deserves less trust. The values are stored in results, so they never change."""

from enum import IntFlag


class Quality(IntFlag):
    TOLERANCE_NOT_MET = 1  # the value stands, but its error estimate is above the tolerance
    DEEP_SHADOW = 2  # the signal is lost in numerical noise, and the values are a rough guess
    NODE_LIMIT = 4  # refinement stopped at the cap on nodes
    NEAR_ANTENNA = 8  # the induction field, or a steep look angle, is outside the model
    STEEP_SLOPE = 16  # the ground here is too steep for the small-slope model
    FILLED_TERRAIN = 32  # the elevation here was filled in, not measured
    BEYOND_RANGE = 64  # a grid cell that no radial reaches, whose values are NaN
    SCATTERING_FADED = 128  # the study asks for scattering, but its correction cannot hold here
