"""Terrain read in sectors, and along the paths to receivers."""

import dataclasses
from pathlib import Path
from tempfile import mkdtemp

import numpy as np
import pytest

from groundwave.config.study import config_from_dict
from groundwave.coverage.stray_receivers import stray_receivers
from groundwave.paths import extraction
from groundwave.paths.pathset import PathSet
from groundwave.paths.store import Profiles
from groundwave.stages.extract import assign_ground, extract_paths
from groundwave.stages.workspace import Workspace
from groundwave.terrain.extract import extract_radials
from groundwave.terrain.statistics import Statistics
from tests.workflow.study import HILL, write_hills

RADIALS = PathSet.radials((46.0, 3.0), 90, 8e3)


def finish(step):
    make, parts = next(step)
    with pytest.raises(StopIteration):
        step.send(map(make, parts))


@pytest.fixture
def extract(config, tmp_path, caplog):
    """A function that stores some paths, and returns their profiles and their warnings."""

    def stored(paths):
        surfaces, profiles = (Workspace(Path(mkdtemp(dir=tmp_path))) for _ in range(2))
        caplog.clear()
        finish(extract_paths(surfaces, paths, config.terrain_sources()))
        finish(assign_ground(profiles, surfaces.folder, config.ground))
        return Profiles(profiles.folder), caplog.messages

    return stored


def to(places):
    return PathSet.to_receivers((46.0, 3.0), places)


@pytest.fixture
def config(tmp_path):
    """With a void 4 km north of the site, and a map of the ground in the wrong unit."""
    write_hills(tmp_path / "hills.tif", bump=np.nan)
    write_hills(tmp_path / "ground.tif")
    layer = {"path": str(tmp_path / "ground.tif"), "kind": "raster", "unit": "mS/m"}
    study = {"transmitters": [HILL], "radials": {"count": 90, "range": "8 km"}}
    sources = {"terrain": str(tmp_path / "hills.tif"), "ground": {"layers": [layer]}}
    return config_from_dict(study | sources)


def test_sectors_add_up_to_the_whole(config, monkeypatch):
    with extraction.SurfaceExtractor(RADIALS, config.terrain_sources()) as extractor:
        (everything,) = extractor.sectors()
        whole = extractor.read(everything)
        monkeypatch.setattr(extraction, "_SAMPLES_IN_SECTOR", 100)
        parts = list(map(extractor.read, extractor.sectors()))
    assert len(parts) > 20
    assert {index: each for part in parts for index, each in part.paths.items()} == whole.paths
    assert sum((part.statistics for part in parts), Statistics()) == whole.statistics
    assert whole.statistics.filled


def test_a_stored_radial_is_exactly_the_one_that_was_read(config, extract):
    (read,) = extract_radials(config.terrain_sources(), 46.0, 3.0, [4.0], 8e3)
    np.testing.assert_equal(vars(extract(RADIALS)[0].profile(1)), vars(read.profile))


def test_adding_statistics_forgets_no_count():
    ones = {
        each.name: 1 for each in dataclasses.fields(Statistics) if each.type in (int, float, bool)
    }
    seen = Statistics(**ones, missing_squares={1}, nearest_missing=(1, 1, 1, True), pit=(1, 1, 1))
    seen.suspects["a"] = seen.layers["a", 0] = 1
    seen.stand_ins.add((1, 1))
    seen.tiles.add("a")
    seen.unseen_hills = seen.open_sea = [1.0]
    assert all(vars(seen)[name] != value for name, value in vars(Statistics()).items())
    assert Statistics() + seen == seen == seen + Statistics()


def test_a_transmitter_is_warned_once_of_all_its_sectors(extract, monkeypatch):
    whole, said = extract(RADIALS)
    monkeypatch.setattr(extraction, "_SAMPLES_IN_SECTOR", 100)
    parts, said_of_parts = extract(RADIALS)
    assert (parts.digests, said_of_parts) == (whole.digests, said)
    assert ["lie in voids" in said[0], "brine" in said[1], len(said)] == [True, True, 2]


def test_paths_over_a_void_are_flagged_and_warned_of_once(extract):
    north = [(str(n), 46.05 + n / 100, 3.0) for n in range(3)]
    no_path = [("here", 46.0, 3.0), ("antipodes", -46.0, -177.0)]
    paths, warnings = extract(to([*north, *no_path, ("south", 45.95, 3.0)]))
    assert ["lie in voids" in each for each in warnings].count(True) == 1
    filled = {index: each.is_filled for index, each in paths.entries.items()}
    assert filled == {0: True, 1: True, 2: True, 5: False}
    # A twentieth of a degree of the meridian at 46° north
    assert paths.profile(5).distance[-1] == pytest.approx(111_151 / 20, abs=1)

    paths, warnings = extract(to(no_path))
    assert (paths.digests, warnings) == ({}, [])


def test_a_receiver_off_the_terrain_costs_only_its_own_path(config, extract):
    near = [("south", 45.95, 3.0), ("west", 46.0, 2.95)]
    without, alone = extract(to(near))
    places = to([("Bourges", 47.1, 2.4), *near, ("Thiers", 45.86, 3.55)])
    paths, warnings = extract(places)
    assert (list(paths.digests.values()), warnings) == (list(without.digests.values()), alone)
    problems = paths.notes.problems
    assert sorted(problems) == [0, 3]
    assert ("N47E002" in problems[0], "N47E002" in problems[3]) == (True, False)
    assert all("move or remove the receiver" in each for each in problems.values())
    for most_paths in (10, 1):
        assert stray_receivers(config.terrain_sources(), places, most_paths) == problems
