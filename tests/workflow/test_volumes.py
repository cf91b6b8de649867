"""A large transmitter's working files lie in volumes. Here a small one's do."""

import pytest

from groundwave.coverage import extraction, problems
from tests.workflow.study import RADIALS, Study, write_hills


@pytest.fixture
def in_volumes(monkeypatch):
    def set_limits():
        monkeypatch.setattr(extraction, "_SAMPLES_IN_SECTOR", 300)
        monkeypatch.setattr(extraction, "_MOST_SECTORS_IN_FILE", 1)
        monkeypatch.setattr(problems, "_MOST_BYTES_JOINED", 0)
        monkeypatch.setattr(problems, "_SMALLEST_VOLUME_BYTES", 0)

    return set_limits


def volumes(study, job):
    return sorted(study.results.glob(f".work/hill/{job}/*.solutions"))


@pytest.mark.slow
def test_volumes_give_the_same_results_and_keep_what_is_still_good(lent_run, in_volumes, tmp_path):
    settings = {"ground": {"land": "dry", "bounds": True}, "cluster": {"batch_size": 40}}
    whole, split = (Study.new(tmp_path / name, **settings) for name in "ab")
    lent_run(whole)
    before = whole.netcdf()
    write_hills(whole.terrain, bump=80)
    lent_run(whole)
    assert not volumes(whole, "solve-*") and before != whole.netcdf()

    in_volumes()
    lent_run(split)
    assert split.netcdf() == before
    for job in ("extract", "lay_ground", "solve-500000.0Hz"):
        assert len(list(split.results.glob(f".work/hill/{job}/*"))) > 4
    write_hills(split.terrain, bump=80)
    lent_run(split)
    assert split.netcdf() == whole.netcdf()
    assert split.solved() == whole.solved() and max(split.solved().values()) < RADIALS


@pytest.mark.slow
def test_a_lost_or_damaged_volume_is_made_again(lent_run, in_volumes, tmp_path, reference):
    in_volumes()
    study = Study.new(tmp_path, cluster={"batch_size": 10})
    lent_run(study)
    next(study.results.glob(".work/hill/lay_ground/profiles.*.zip")).unlink()
    lent_run(study)
    assert ("lay_ground", "hill") in study.ran() and not study.solved()

    volume = volumes(study, "solve-500000.0Hz")[0]
    content = bytearray(volume.read_bytes())
    content[200] ^= 1
    volume.write_bytes(content + b" ")
    lent_run(study)
    assert study.solved() == {("hill", 5e5): 1}
    assert study.netcdf() == reference.netcdf()
