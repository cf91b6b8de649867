"""The paths, columns, summary and exit statuses that scripts rely on."""

import fcntl
from pathlib import Path

import pytest
from typer.testing import CliRunner

from groundwave.cli import app
from tests.released.outputs import columns, keys, outputs
from tests.workflow.study import HILL, Study

RECORD = set((Path(__file__).parents[1] / "released/outputs.txt").read_text("utf-8").splitlines())
OF_A_PATH = {line for line in RECORD if line.startswith("column path ")}
OF_FAULTS = {line for line in RECORD if line.startswith(("exit ", "failed "))}


def test_a_run_gives_all_that_is_on_record(study):
    promised = RECORD - OF_A_PATH - OF_FAULTS
    assert len(promised) > 100
    assert promised - outputs(study.results) == set()


def test_a_path_has_the_columns_on_record(tmp_path):
    (tmp_path / "level.csv").write_text("distance_km,elevation_m\n0,0\n1,0\n")
    result = CliRunner().invoke(app, ["path", str(tmp_path / "level.csv"), "-f", "1MHz"])
    assert len(OF_A_PATH) > 10
    assert OF_A_PATH - columns("path", result.stdout) == set()


@pytest.mark.slow
def test_faults_give_the_statuses_and_keys_on_record(study, tmp_path):
    def status(case):
        with faulty.start() as process:
            process.communicate()
        return f"exit {process.returncode} {case}"

    found = {f"exit {study.output.returncode} done"}
    faulty = Study.new(tmp_path, radials={"count": 1, "range": 1})
    found.add(status("a mistake in the configuration"))

    faulty.change(radials={"count": 1, "range": "1 km"}, transmitters=[HILL | {"latitude": 47}])
    found.add(status("no terrain at a transmitter"))
    found |= {f"failed {line}" for line in keys(faulty.summary(), "")}

    with (faulty.results / ".work/lock").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        found.add(status("another run holds the output"))

    nobody = {"scheduler_file": "absent.json", "timeout": "1 s"}
    faulty.change(transmitters=[HILL], cluster=nobody)
    found.add(status("no cluster"))
    assert len(OF_FAULTS) > 5
    assert OF_FAULTS - found == set()
