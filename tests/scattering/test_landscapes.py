"""Whole studies against solutions of Maxwell's equations."""

import pytest

from tests.scattering.landscapes import SCENES, errors_on, rms
from tests.solver.cases import calibration

LIMITS = {  # rms dB and degrees
    "hills_100khz": {"loop": (0.37, 2.5), "whip": (0.45, 2.8)},
    "valley_600khz": {"loop": (0.28, 1.7), "whip": (0.33, 1.9)},
    "hills_1mhz": {"loop": (0.48, 2.4), "whip": (0.54, 2.9)},
    "mountains_100khz": {"loop": (2.6, 11.5), "whip": (3.3, 14)},
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SCENES)
def test_the_errors_are_within_their_limits_and_their_bars(shared, tmp_path, name):
    found = errors_on(shared / "peers", name, tmp_path)
    for antenna, limits in LIMITS[name].items():
        assert all(rms(found[antenna, True][:2]) <= limits)
    for case in (("loop", False), ("loop", True), ("whip", True)):
        within, ratio = calibration(found[case][0], found[case][2])
        assert within >= 0.9 and 0.4 <= ratio <= 1.4
