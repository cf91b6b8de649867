import numpy as np
import pytest

from groundwave.paths.axes import stored_distances
from groundwave.paths.packing import pack_profile
from groundwave.paths.store import (
    DamagedFileError,
    Notes,
    PackedPath,
    Profiles,
    read_sector,
    sector_bytes,
    write_index,
    write_paths,
    write_sector,
)
from groundwave.solver.profile import Profile


def test_profiles_come_back_exactly(tmp_path):
    heights = np.float32([1 / 3, 2, 3, 4, 5])
    profile = Profile([0, 0.1, 7, 9, 20], heights, [5, 5, 1, 1, 5], [70, 70, 70, 9, 70])
    filled = np.array([0, 1, 0, 0, 1], bool)
    plain = PackedPath(pack_profile(Profile([0, 1])))
    paths = {
        10: plain,
        2: plain,
        1: PackedPath(pack_profile(profile), np.packbits(filled).tobytes()),
    }
    entries = write_paths(tmp_path, paths, dict.fromkeys(paths, (0.0, 1.0)))
    write_index(tmp_path, entries, Notes([(0, 46, 3)], "", [], {4: "why"}))
    profiles = Profiles(tmp_path)
    again, filled_again = profiles.with_filled(1)
    assert list(profiles.digests) == [1, 2, 10] and len(set(profiles.digests.values())) == 2
    assert profiles.notes.problems == {4: "why"}
    np.testing.assert_equal(vars(again), vars(profile))
    np.testing.assert_equal(filled_again, filled)


@pytest.mark.parametrize(
    "harm", [lambda b: b.replace(b"second", b"secone"), lambda b: b[:-30], lambda b: b""]
)
def test_a_damaged_sector_is_noticed_and_removed(tmp_path, harm):
    path, contents = tmp_path / "s.npz", {"a": b"the first", "b": b"", "c": b"the second"}
    write_sector(path, sector_bytes(contents))
    assert read_sector(path) == contents
    path.write_bytes(harm(path.read_bytes()))
    with pytest.raises(DamagedFileError, match="damaged; run again"):
        read_sector(path)
    assert not path.exists()


@pytest.mark.parametrize(
    ("range_", "spacing", "expected"),
    [
        (300, 100, [0, 100, 200, 300]),
        (250, 100, [0, 100, 200, 250]),
        (2.1, 0.7, [0, 0.7, 1.4, 2.1]),
    ],
)
def test_stored_distances_end_at_the_range(range_, spacing, expected):
    assert stored_distances(range_, spacing) == pytest.approx(expected)
