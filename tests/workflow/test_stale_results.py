"""No result, warning or status of an earlier configuration passes for the present one's."""

import errno
import shutil
import warnings

import pytest

import groundwave
from groundwave.stages.workspace import Workspace
from groundwave.workflow import tasks
from tests.workflow.study import HILL, NO_PRODUCTS, SNAKEMAKE, VALE, Study
from tests.workflow.test_snakemake import OWN_SNAKEFILE, add_the_example_rule

SMALL = {"count": 8, "range": "3 km"}


@pytest.mark.slow
def test_a_removed_transmitter_goes_though_the_work_folder_was_deleted(tmp_path):
    products = NO_PRODUCTS | {"network": True}
    study = Study.new(tmp_path, transmitters=[HILL, VALE], radials=SMALL, products=products)
    study.run()
    (study.results / "mine.txt").write_text("kept")
    shutil.rmtree(study.results / ".work")
    study.change(transmitters=[HILL]).run()
    assert {each.name for each in study.results.glob("[!.]*")} == {"hill", "logs", "mine.txt"}
    assert study.summary()["stale"] == []


@pytest.mark.slow
def test_what_a_failed_run_leaves_is_named_as_stale(tmp_path):
    study = Study.new(tmp_path, transmitters=[HILL, VALE], radials=SMALL)
    study.run()
    study.change(transmitters=[HILL, VALE | {"latitude": 47}]).run(status=2)
    assert study.summary()["stale"] == ["results/vale/coverage.nc", "results/vale/radials.nc"]
    with pytest.warns(UserWarning, match=r": vale/coverage.nc, vale/radials.nc;"):
        groundwave.open_results(study.results).close()

    study.change(transmitters=[HILL, VALE]).run()
    assert study.summary()["stale"] == []
    with warnings.catch_warnings(action="error", category=UserWarning):
        groundwave.open_results(study.results).close()

    study.change(transmitters=[HILL | {"power": "2 kW"}, VALE])
    study.run("results/hill/radials.nc", program=SNAKEMAKE)
    assert "results/hill/coverage.nc" in study.summary()["stale"]
    assert "results/hill/radials.nc" not in study.summary()["stale"]


@pytest.mark.slow
def test_the_report_has_the_warnings_of_this_run_alone(tmp_path):
    def report(header, latitude, status=0):
        rows = f"a,{latitude},3,1 MHz,1\nb,46,3.05,1 MHz,1\nc,46,2.95,1 MHz,1\n"
        (tmp_path / "sites.csv").write_text(f"name,lat,lon,frequency,{header} (kW)\n{rows}")
        study.run(status=status)
        return (study.results / "report.html").read_text() + str(study.summary()["warnings"])

    products = NO_PRODUCTS | {"network": True, "report": True}
    study = Study.new(tmp_path, transmitters="sites.csv", radials=SMALL, products=products)
    assert "leaves out a, which failed" in report("ERP", 47, status=2)
    mended = report("ERP", 46)
    assert "which failed" not in mended and "half-wave dipole" in mended
    assert "half-wave dipole" not in report("EMRP", 46)
    assert study.ran() == {("write_report", None)}


@pytest.mark.slow
def test_a_good_run_ends_a_failure_though_it_has_no_step_to_do(done):
    add_the_example_rule(done)
    done.change(transmitters=[HILL | {"latitude": 47}]).run(program=OWN_SNAKEFILE, status=1)
    assert (done.summary()["status"], done.summary()["exit_status"]) == ("failed", 2)
    done.change(transmitters=[HILL]).run(program=OWN_SNAKEFILE)
    assert (done.summary()["status"], done.summary()["stale"], done.ran()) == ("done", [], set())


def test_a_write_that_fails_names_its_file(tmp_path, monkeypatch):
    def step(work):
        (work.folder / "report.html").symlink_to("/dev/full")
        (work.folder / "report.html").write_text("page")

    monkeypatch.setattr(tasks, "_function", lambda _: step)
    call = tasks.Call("", Workspace(tmp_path / "made"), {}, [], {}, True, 1.0)
    with pytest.raises(OSError, match=r"report\.html") as error:
        tasks.run_step(tasks.Place(tmp_path, tmp_path, False), call)
    assert error.value.errno == errno.ENOSPC
