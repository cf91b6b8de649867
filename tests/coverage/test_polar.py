import numpy as np
import pytest

from groundwave.coverage import polar
from groundwave.coverage.polar import PolarSampler
from groundwave.solver.quality import Quality

AZIMUTHS = [0, 90, 180, 270]
DISTANCES = [0, 100, 200, 250]


def at(azimuth, distance):
    return PolarSampler(AZIMUTHS, DISTANCES, azimuth, distance)


@pytest.mark.parametrize("points_at_once", [4, 12, 1000])
def test_a_plane_is_reproduced_however_it_is_read(monkeypatch, points_at_once):
    monkeypatch.setattr(polar, "_POINTS_READ_AT_ONCE", points_at_once)
    azimuth, distance = np.random.default_rng(1).uniform(0, (270, 250), (50, 2)).T
    plane = np.add.outer(AZIMUTHS, 3 * np.array(DISTANCES))
    assert at(azimuth, distance).values(plane) == pytest.approx(azimuth + 3 * distance)


def test_only_the_radials_beside_the_points_are_read():
    class Noting:
        def __getitem__(self, rows):
            read.extend(range(360)[rows])
            return np.repeat(np.arange(360.0)[rows, None], 2, axis=1)

    read = []
    sampler = PolarSampler(np.arange(360), [0, 10], [357.5, 359.5, 2.5], 5)
    assert sampler.values(Noting()) == pytest.approx([357.5, 359 / 2, 2.5])
    assert read == [0, 1, 2, 3, 357, 358, 359]


def test_the_last_radial_joins_the_first():
    by_radial = np.repeat([[10.0], [0], [0], [30]], 4, axis=1)
    assert at([315, -45, 360], 50).values(by_radial) == pytest.approx([20, 20, 10])


def test_one_radial_serves_every_azimuth():
    sampler = PolarSampler([0], [0, 10], [0, 123, 359], 5)
    assert sampler.values(np.array([[2.0, 4.0]])) == pytest.approx(3)


def test_beyond_the_range_there_is_no_value():
    sampler = at(0, [250, 250.01])
    assert sampler.values(np.ones((4, 4))) == pytest.approx([1, np.nan], nan_ok=True)
    assert list(sampler.flags(np.zeros((4, 4), np.uint8))) == [0, Quality.BEYOND_RANGE]


def test_a_gap_or_a_flag_reaches_just_the_points_that_it_touches():
    values, flags = np.ones((4, 4)), np.zeros((4, 4), np.uint8)
    values[1, 2], flags[1, 2] = np.nan, Quality.DEEP_SHADOW
    sampler = at([1, 179, 90, 0, 180, 90, 90], [101, 249, 200, 200, 200, 100, 250])
    touched = [True] * 3 + [False] * 4
    assert list(np.isnan(sampler.values(values))) == touched
    assert list(sampler.flags(flags) == Quality.DEEP_SHADOW) == touched


def test_phases_whole_turns_apart_are_not_averaged():
    phase = np.repeat([[100.0], [120 + 720], [0], [0]], 4, axis=1)
    assert at([0, 22.5, 67.5, 90], 50).phase(phase) == pytest.approx([100, 105, 835, 840])


def test_a_step_between_two_samples_has_the_variance_of_where_it_may_lie():
    step = np.tile([0.0, 0.0, -6.0], (4, 1))
    sampler = PolarSampler([0, 90, 180, 270], [0, 100, 200], 45, [50, 125, 150])
    assert sampler.variance(step) == pytest.approx([0, 36 * 0.25 * 0.75, 9])
