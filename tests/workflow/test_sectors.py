"""A large transmitter's working files stay in many sectors. Here a small one's do."""

import pytest

from groundwave.paths import extraction
from groundwave.stages import solve
from tests.workflow.study import RADIALS, Study, write_hills


@pytest.fixture
def in_sectors(monkeypatch):
    def set_limits():
        monkeypatch.setattr(extraction, "_SAMPLES_IN_SECTOR", 300)
        monkeypatch.setattr(solve, "_MOST_BYTES_JOINED", 0)

    return set_limits


def sectors(study, step):
    return sorted(study.working_files(f"hill/{step}").glob("*.npz"))


@pytest.mark.slow
def test_sectors_give_the_same_results_and_keep_what_is_still_good(lent_run, in_sectors, tmp_path):
    settings = {"ground": {"land": "dry", "bounds": True}, "cluster": {"batch_size": 40}}
    whole, split = (Study.new(tmp_path / name, **settings) for name in "ab")
    lent_run(whole)
    before = whole.netcdf()
    write_hills(whole.terrain, bump=80)
    lent_run(whole)
    assert len(sectors(whole, "solve 500000.0")) == 1 and before != whole.netcdf()

    in_sectors()
    lent_run(split)
    assert split.netcdf() == before
    assert all(len(sectors(split, n)) > 4 for n in ("extract", "assign_ground", "solve 500000.0"))
    write_hills(split.terrain, bump=80)
    lent_run(split)
    assert split.netcdf() == whole.netcdf()
    assert split.solved() == whole.solved() and max(split.solved().values()) < RADIALS
    assert len(list(split.results.glob(".work/store/*"))) == 7  # six steps, and the whole study


@pytest.mark.slow
def test_a_lost_or_damaged_sector_is_made_again(lent_run, in_sectors, tmp_path, reference):
    in_sectors()
    study = Study.new(tmp_path, cluster={"batch_size": 10})
    lent_run(study)
    sectors(study, "assign_ground")[0].unlink()
    lent_run(study)
    assert study.ran() == {("assign_ground", "hill")}

    sector = sectors(study, "solve 500000.0")[0]
    sector.write_bytes(sector.read_bytes()[:-9])
    lent_run(study)
    assert study.solved() == {("hill", 5e5): 10}
    assert study.netcdf() == reference.netcdf()
