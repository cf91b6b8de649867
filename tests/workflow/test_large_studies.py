"""A study of hundreds of results behaves as a small one does, under either command."""

import re
import signal

import pytest

from tests.workflow.study import HILL, NO_PRODUCTS, SNAKEMAKE, Study, wait_until
from tests.workflow.test_sizes import FEW

SITES = [HILL | {"name": f"n{n}", "longitude": 3 + n / 1e3} for n in range(64)]
PRODUCTS = NO_PRODUCTS | {"geotiff": True, "contours": ["5 mV/m"]}


def new(folder):
    return Study.new(folder, transmitters=SITES, radials=FEW, products=PRODUCTS)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    study = new(tmp_path_factory.mktemp("large"))
    study.run("--cores", "2")
    assert len(study.stamps()) == 64 * 8
    return study


@pytest.fixture
def large(finished, tmp_path):
    return finished.copy(tmp_path / "copy")


@pytest.mark.slow
def test_snakemake_then_finds_nothing_to_do_and_touches_nothing(large):
    before = large.stamps()
    for options in (["--dry-run"], [], ["results/n7/coverage.nc"]):
        done = large.run(*options, program=SNAKEMAKE)
        assert "Nothing to be done" in done.stdout + done.stderr
    assert large.stamps() == before and "Nothing to do" in large.run().stdout


@pytest.mark.slow
def test_a_lost_file_or_a_target_costs_only_its_own_steps(large):
    (lost := large.results / "n7/contour_areas.csv").unlink()
    large.run()
    assert large.ran() == {("export_gis", "n7")} and lost.exists()
    large.change(transmitters=[each | {"power": "2 kW"} for each in SITES])
    large.run("results/n9/radials.nc", program=SNAKEMAKE)
    assert large.ran() == {("gather", "n9")}
    assert len(large.summary()["stale"]) == 64 * 8 - 1


@pytest.mark.slow
@pytest.mark.parametrize("size", ["done", "large"])
def test_a_result_that_is_write_protected_is_refused_at_any_size(request, size):
    study = request.getfixturevalue(size)
    first, *others = SITES if size == "large" else [HILL]
    (path := study.results / first["name"] / "coverage.nc").chmod(0o444)
    before = path.read_bytes()
    failure = study.change(transmitters=[first | {"power": "2 kW"}, *others]).run(status=2)
    assert f"results/{first['name']}/coverage.nc is write-protected" in failure.stderr
    assert path.read_bytes() == before and not study.summary()["set_aside"]


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
def test_a_large_study_that_is_cut_off_loses_no_solving(tmp_path, number):
    def solved():
        return len(list(study.results.glob(".work/store/*/all.npz")))

    study = new(tmp_path)
    with study.start() as run:
        wait_until(lambda: solved() >= 3, run)
        run.send_signal(number)
        assert run.wait() == (1 if number == signal.SIGINT else -number)
    before = solved()
    study.run("--cores", "2")
    assert len(study.solved()) <= 2 * len(SITES) - before and before < 2 * len(SITES)
    assert len(study.stamps()) == 64 * 8 and "Nothing to do" in study.run().stdout


def test_snakemake_has_no_more_jobs_for_a_thousand_transmitters_than_for_sixteen(tmp_path):
    def jobs(count):
        sites = [HILL | {"name": f"n{n}", "longitude": 3 + n / 1e4} for n in range(count)]
        study = Study.new(tmp_path / str(count), transmitters=sites, radials=FEW, products=PRODUCTS)
        listed = study.run("--dry-run", "--quiet", "rules", program=SNAKEMAKE).stdout
        return int(re.search(r"(?m)^total +(\d+)", listed)[1])

    assert jobs(1000) == jobs(16) == 4 * 16 + 2
