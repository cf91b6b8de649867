"""Make magnetic_field.npz, the dip and declination of the earth's field in cells of 2°.

    pip install ppigrf==2.1.0
    python data/make_magnetic_field.py

The source is IAGA's International Geomagnetic Reference Field, 14th generation, at sea level.
"""

from datetime import datetime

import numpy as np
import ppigrf

from groundwave.terrain import magnetic_field

EPOCH = datetime(2025, 1, 1)

if __name__ == "__main__":
    longitude, latitude = np.meshgrid(np.arange(-179, 180, 2.0), np.arange(-89, 90, 2.0))
    east, north, up = (each[0] for each in ppigrf.igrf(longitude, latitude, 0.0, EPOCH))
    angles = np.degrees([np.arctan2(-up, np.hypot(east, north)), np.arctan2(east, north)])
    steps = np.rint(angles * magnetic_field.STEPS_IN_DEGREE).astype(np.int16)
    np.savez_compressed(magnetic_field.TABLE, angles=steps)
