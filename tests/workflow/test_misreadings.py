"""What Snakemake's YAML misreads never reaches a study."""

import pytest
import yaml

from groundwave.errors import InputError
from groundwave.workflow.misreadings import refuse_misreadings
from tests.workflow.study import HILL, SNAKEMAKE


def check(folder, text):
    (path := folder / "config.yaml").write_text(f"other: {{azimuth: 010}}\ncoverage:\n  {text}")
    theirs = yaml.safe_load(path.read_text())
    refuse_misreadings(str(path), theirs, theirs["coverage"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gains: {0: 1, 045: 1}", "under gains, Snakemake reads 045 as 37"),
        ("receivers: [{name: no}]", "no as False"),
        ("receivers: [{name: 1.10}]", "1.10 as 1.1"),
        ("receivers: [{latitude: 49:10}]", "49:10 as 2950"),
        ("filter: {country: [SE, NO]}", "NO as False"),
        ("time: 2026-03-01", "under time"),
    ],
)
def test_a_value_that_snakemake_changes_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=f"{message}.*put it in quotes"):
        check(tmp_path, text)


def test_values_that_mean_the_same_pass_and_so_do_those_of_other_programs(tmp_path):
    text = "a: {latitude: 49.10, maps: no, gains: {0: 1, 90.50: 2}, name: '045', azimuth: 7}"
    assert check(tmp_path, text) is None


@pytest.mark.slow
def test_the_second_file_given_to_snakemake_is_checked_too(fresh):
    fresh.change(transmitters=[HILL])
    files = "--configfile", "config/config.yaml", "more.yaml"
    (fresh.folder / "more.yaml").write_text("radials: {count: 010}")
    refused = fresh.run(*files, program=SNAKEMAKE, status=2)
    assert "reads 010 as 8" in refused.stderr
    (fresh.folder / "more.yaml").write_text("radials: {count: '010'}")
    fresh.run(*files, program=SNAKEMAKE)
    assert set(fresh.solved().values()) == {10}
