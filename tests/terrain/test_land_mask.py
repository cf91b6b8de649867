import importlib.util
import zipfile
from pathlib import Path

import numpy as np
import pytest

from groundwave.terrain.water import land_mask
from tests.terrain.sites import changes, radial


@pytest.mark.parametrize(
    ("latitude", "longitude", "sea"),
    [(0, -30, True), (48.86, 2.35, False), (-25, 133, False), (90, 0, True), (-90, 179.99, False),
     (-16.8, -179.5, True), (67.5, 179.999, False), (47.7, -87, False)],
)  # fmt: skip
def test_known_places(latitude, longitude, sea):
    assert land_mask.is_sea(np.array([latitude], float), np.array([longitude], float))[0] == sea


def test_rows_equal_the_packages_own_array():
    package = Path(importlib.util.find_spec("global_land_mask").origin)
    with (
        zipfile.ZipFile(package.with_name("globe_combined_mask_compressed.npz")) as archive,
        archive.open("mask.npy") as stream,
    ):
        stream.seek(128 + 1200 * 43200)
        rows = np.frombuffer(stream.read(3 * 43200), bool)
    row, column = np.divmod(np.arange(rows.size), 43200)
    found = land_mask.is_sea(80 - (row + 0.5) / 120, (column + 0.5) / 120 - 180)
    assert 0.05 < rows.mean() < 0.95
    np.testing.assert_array_equal(found, rows)


def test_reach_is_measured_on_the_ground():
    inland = np.array([44.2]), np.array([-1.18])  # some 10 km from the Landes coast
    assert not land_mask.sea_within(*inland, 7e3)[0]
    assert land_mask.sea_within(*inland, 13e3)[0]
    out = np.array([44.2]), np.array([-1.44])
    assert not land_mask.land_within(*out, 7e3)[0]
    assert land_mask.land_within(*out, 13e3)[0]


def test_no_terrain_is_a_smooth_earth_with_a_coast():
    dover_to_calais = radial("none", (51.15, 1.25), 118, 60e3, ground={"land": "wet"})
    profile = dover_to_calais.profile
    assert not profile.elevation.any()
    leaves, arrives = changes(dover_to_calais)
    assert arrives - leaves == pytest.approx(39e3, abs=4e3)
    assert set(profile.conductivity[dover_to_calais.water]) == {5.0}
    assert set(profile.permittivity[~dover_to_calais.water]) == {30.0}


@pytest.mark.parametrize("state", ["damaged", "read-only"])
def test_a_useless_cache_only_costs_time(state, tmp_path, monkeypatch):
    expected = land_mask._changes()
    monkeypatch.setattr(land_mask, "_scan", lambda archive: expected)
    monkeypatch.setenv("GROUNDWAVE_CACHE", str(tmp_path / "cache"))
    if state == "damaged":
        land_mask._changes.__wrapped__()
        (kept,) = (tmp_path / "cache").iterdir()
        kept.write_bytes(kept.read_bytes()[:9000] + b"\xff" + kept.read_bytes()[9001:])
    else:
        (tmp_path / "cache").touch()
    np.testing.assert_array_equal(land_mask._changes.__wrapped__(), expected)
