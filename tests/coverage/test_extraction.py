"""Terrain read in sectors, and along the paths to receivers."""

import dataclasses

import numpy as np
import pytest

from groundwave.config.study import config_from_dict
from groundwave.coverage import extraction
from groundwave.coverage.store import Profiles
from groundwave.coverage.stray_receivers import stray_receivers
from groundwave.terrain import tally
from groundwave.terrain.extract import Extraction, extract_radials
from groundwave.terrain.tally import Tally
from tests.workflow.study import HILL, write_hills


def stored(reader, sectors, path):
    """Store the surfaces and then the profiles, and return the warnings."""
    counts = extraction.store_surfaces(path.with_suffix(".surfaces"), sectors, reader.sources)
    with Profiles(path.with_suffix(".surfaces")) as surfaces:
        parts = extraction.surface_sectors(surfaces)[0]
        laid = (extraction.lay_sector(surfaces, reader.site, reader.ground, p) for p in parts)
        counts += extraction.store_profiles(path, laid, surfaces.notes())
    return tally.warnings(counts, reader.sources)


def extract(config, path):
    with Extraction(config.terrain_sources(), 46.0, 3.0, 8e3) as reader:
        sectors = extraction.radial_sectors(reader, np.arange(90) * 4.0, reader.range)
        return stored(reader, (extraction.extract_sector(reader, each) for each in sectors), path)


def extract_receivers(config, places, path):
    with Extraction(config.terrain_sources(), 46.0, 3.0, 140e3) as reader:
        sectors = extraction.receiver_sectors((46.0, 3.0), places)
        parts = (part for each in sectors for part in extraction.extract_paths(reader, each))
        return stored(reader, parts, path)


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
    with Extraction(config.terrain_sources(), 46.0, 3.0, 8e3) as sources:
        (everything,) = extraction.radial_sectors(sources, np.arange(90) * 4.0, sources.range)
        whole = extraction.extract_sector(sources, everything)
        monkeypatch.setattr(extraction, "_SAMPLES_IN_SECTOR", 100)
        sectors = extraction.radial_sectors(sources, np.arange(90) * 4.0, sources.range)
        parts = [extraction.extract_sector(sources, each) for each in sectors]
    assert len(parts) > 20
    assert {index: each for part in parts for index, each in part.radials.items()} == whole.radials
    assert sum((part.tally for part in parts), Tally()) == whole.tally
    assert whole.tally.filled


def test_a_stored_radial_is_exactly_the_one_that_was_read(config, tmp_path):
    extract(config, tmp_path / "radials.zip")
    (read,) = extract_radials(config.terrain_sources(), 46.0, 3.0, [4.0], 8e3)
    with Profiles(tmp_path / "radials.zip") as stored:
        np.testing.assert_equal(vars(stored.radial(1)[0]), vars(read.profile))


def test_adding_tallies_forgets_no_count():
    ones = {each.name: 1 for each in dataclasses.fields(Tally) if each.type in (int, float, bool)}
    seen = Tally(**ones, missing_squares={1}, nearest_missing=(1, 1, 1, True), pit=(1, 1, 1))
    seen.doubts["a"] = seen.layers["a", 0] = 1
    seen.stand_ins.add((1, 1))
    seen.tiles.add("a")
    seen.unseen_hills = seen.open_sea = [1.0]
    assert all(vars(seen)[name] != value for name, value in vars(Tally()).items())
    assert Tally() + seen == seen == seen + Tally()


def test_a_transmitter_is_warned_once_of_all_its_sectors(config, tmp_path, monkeypatch):
    whole = extract(config, tmp_path / "whole.zip")
    monkeypatch.setattr(extraction, "_SAMPLES_IN_SECTOR", 100)
    assert extract(config, tmp_path / "parts.zip") == whole
    assert (tmp_path / "parts.zip").read_bytes() == (tmp_path / "whole.zip").read_bytes()
    assert ["lie in voids" in whole[0], "brine" in whole[1], len(whole)] == [True, True, 2]


def test_paths_over_a_void_are_flagged_and_warned_of_once(config, tmp_path):
    north = [(str(n), 46.05 + n / 100, 3.0) for n in range(3)]
    no_path = [("here", 46.0, 3.0), ("antipodes", -46.0, -177.0)]
    places = [*north, *no_path, ("south", 45.95, 3.0)]
    warnings = extract_receivers(config, places, tmp_path / "paths.zip")
    assert ["lie in voids" in each for each in warnings].count(True) == 1
    with Profiles(tmp_path / "paths.zip") as paths:
        filled = {index: paths.has_filled(index) for index in paths.digests()}
        assert filled == {0: True, 1: True, 2: True, 5: False}
        # A twentieth of a degree of the meridian at 46° north
        assert paths.radial(5)[0].distance[-1] == pytest.approx(111_151 / 20, abs=1)

    assert extract_receivers(config, no_path, tmp_path / "none.zip") == []
    with Profiles(tmp_path / "none.zip") as paths:
        assert paths.digests() == {}


def test_a_receiver_off_the_terrain_costs_only_its_own_path(config, tmp_path):
    near = [("south", 45.95, 3.0), ("west", 46.0, 2.95)]
    alone = extract_receivers(config, near, tmp_path / "near.zip")
    places = [("Bourges", 47.1, 2.4), *near, ("Thiers", 45.86, 3.55)]
    assert extract_receivers(config, places, tmp_path / "all.zip") == alone
    with Profiles(tmp_path / "near.zip") as without, Profiles(tmp_path / "all.zip") as paths:
        assert list(paths.digests().values()) == list(without.digests().values())
        problems = paths.notes().problems
    assert list(problems) == [0, 3]
    assert ("N47E002" in problems[0], "N47E002" in problems[3]) == (True, False)
    assert all("move or remove the receiver" in each for each in problems.values())
    sources = config.terrain_sources()
    assert stray_receivers(sources, (46.0, 3.0), places, 10) == problems
    assert stray_receivers(sources, (46.0, 3.0), places, 1) == problems
