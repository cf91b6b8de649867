"""Real `dask scheduler` and `dask worker` processes, on loopback."""

import json
import os
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack

import pytest
from distributed import Client, Security

from tests.workflow.study import (
    NO_PRODUCTS,
    RADIALS,
    SNAKEMAKE,
    VALE,
    finished,
    listening,
    other_version,
    started,
    wait_until,
    write_hills,
)

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Dask(ExitStack):
    """A scheduler behind TLS. It and its workers live in a folder that holds nothing of a study."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.file = folder / "scheduler.json"
        keys = Security.temporary()
        self.tls = {"ca_file": str(folder / "cert.pem"), "certificate": str(folder / "cert.pem")}
        self.tls["key"] = str(folder / "key.pem")
        (folder / "cert.pem").write_text(keys.tls_ca_file)
        (folder / "key.pem").write_text(keys.tls_client_key)
        (folder / "bare").mkdir()
        (folder / "bare/groundwave.py").write_text("raise ImportError('not on the scheduler')")
        bare = os.environ | {"PYTHONPATH": str(folder / "bare")}
        self.scheduler = self.start(
            "scheduler", "--port=0", "--scheduler-file", self.file, env=bare
        )
        wait_until(lambda: self.file.exists() and self.file.read_text().endswith("}"))
        self.address = json.loads(self.file.read_text())["address"]
        self.client = self.enter_context(Client(self.address, security=keys, set_as_default=False))

    def start(self, *arguments, prefix=(), **options):
        tls = ["--tls-ca-file", "cert.pem", "--tls-cert", "cert.pem", "--tls-key", "key.pem"]
        command = [sys.executable, "-m", "dask", *arguments, "--protocol", "tls", *LOOPBACK, *tls]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        return self.enter_context(started([*prefix, *command], cwd=self.folder, **quiet, **options))

    def workers(self, count, threads=1, **options):
        arguments = ("worker", self.address, "--nthreads", str(threads), "--no-nanny")
        workers = [self.start(*arguments, **options) for _ in range(count)]
        wait_until(lambda: len(self.client.nthreads()) == count)
        return workers

    def has_loaded(self, module):
        return any(self.client.run(lambda: module in sys.modules).values())


@pytest.fixture
def dask(tmp_path_factory):
    with Dask(tmp_path_factory.mktemp("dask")) as cluster:
        yield cluster


@pytest.mark.slow
@pytest.mark.parametrize("threads", [1, 32])
def test_a_worker_killed_mid_run_costs_only_time(dask, fresh, reference, threads):
    first, _ = dask.workers(2, threads)
    fresh.change(cluster={"scheduler_file": str(dask.file), "tls": dask.tls, "batch_size": 2})
    fresh.change(receivers=[{"name": "farm", "latitude": 46.03, "longitude": 3.02}])
    with fresh.start() as run:
        wait_until(fresh.has_solved_some, run)
        first.kill()
        assert not (fresh.results / "hill/radials.nc").exists()
        finished(run)
    assert fresh.netcdf() == reference.netcdf()
    assert fresh.solved() == {("hill", 5e5): RADIALS, ("hill", 1e6): RADIALS}
    assert [s["paths_solved"] for s in fresh.summary()["steps"] if "paths_solved" in s] == [1, 1]
    cluster = fresh.summary()["cluster"]
    assert cluster.pop("shared_files") is True
    assert cluster == {"kind": "scheduler", "address": dask.address, "workers": 2} | {
        "threads": 2 * threads
    }
    assert len(dask.client.nthreads()) == 1  # a cluster that the run did not start is left running


@pytest.mark.slow
def test_workers_that_see_the_files_do_all_the_work(dask, fresh, reference):
    dask.workers(1)
    fresh.change(cluster={"tls": dask.tls}, products=NO_PRODUCTS | {"geotiff": True})
    spy = "from groundwave.cli import main; import atexit, sys, psutil; "
    spy += "atexit.register(lambda: print(psutil.Process().children(), *sys.modules)); main()"
    command = [sys.executable, "-c", spy, "run", "--scheduler", dask.address]
    with started(command, cwd=fresh.folder) as run:
        children, *loaded = finished(run).stdout.splitlines()[-1].split()
    assert children == "[]"
    assert not {"numba", "rasterio", "netCDF4", "matplotlib"} & set(loaded)
    assert fresh.netcdf() == reference.netcdf()
    assert all(step["worker_seconds"] > 0 for step in fresh.summary()["steps"])


def hiding(folder):
    """The start of a command that finds this folder empty."""
    prefix = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', folder]
    if not shutil.which("unshare") or subprocess.run([*prefix, "true"], check=False).returncode:
        pytest.skip("hiding a folder needs root and a mount namespace")
    return prefix


@pytest.mark.parametrize(
    ("hidden", "why"),
    [(".", "cannot write in the output folder"), ("data", "cannot see the terrain")],
)
@pytest.mark.slow
def test_workers_that_cannot_see_the_files_only_solve(dask, fresh, reference, hidden, why):
    dask.workers(1, prefix=hiding(fresh.folder / hidden))
    fresh.change(cluster={"tls": dask.tls, "shared_files": True})
    refusal = fresh.run("--scheduler", dask.address, status=1).stderr
    assert "set cluster.shared_files to auto" in refusal

    fresh.change(cluster={"tls": dask.tls})
    assert f"A worker {why}, so the cluster only" in fresh.run("--scheduler", dask.address).stdout
    assert fresh.summary()["cluster"]["shared_files"] is False
    assert fresh.netcdf() == reference.netcdf()
    assert dask.has_loaded("numba") and not dask.has_loaded("netCDF4")


@pytest.mark.slow
def test_a_setting_keeps_the_files_from_workers_that_could_see_them(dask, fresh, reference):
    dask.workers(1)
    fresh.change(cluster={"tls": dask.tls, "shared_files": False}).run("--scheduler", dask.address)
    assert fresh.netcdf() == reference.netcdf()
    assert dask.has_loaded("numba") and not dask.has_loaded("rasterio")


@pytest.mark.slow
def test_workers_that_outlive_a_run_read_changed_terrain_afresh(dask, fresh, reference):
    dask.workers(1)
    write_hills(fresh.terrain, bump=80)
    fresh.change(cluster={"tls": dask.tls}).run("--scheduler", dask.address)
    assert fresh.netcdf() != reference.netcdf()
    write_hills(fresh.terrain)
    fresh.run("--scheduler", dask.address)
    assert fresh.netcdf() == reference.netcdf()


def test_many_transmitters_and_their_receivers_wait_on_the_cluster_together(dask, fresh):
    def tasks():
        return dask.client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))

    sites = [VALE | {"name": f"v{n}", "latitude": 46 + n / 1000} for n in range(5)]
    fresh.change(
        transmitters=sites,
        radials={"count": 1, "range": "2 km"},
        receivers=[{"name": "farm", "latitude": 46.03, "longitude": 3.02}],
        cluster={"tls": dask.tls, "timeout": "10 min"},
    )
    with fresh.start("--scheduler", dask.address) as run:
        wait_until(lambda: tasks() == 2 * len(sites), run)


@pytest.mark.slow
def test_no_worker_and_then_one_of_another_version_are_clear_errors(dask, fresh, tmp_path):
    fresh.change(cluster={"tls": dask.tls, "timeout": "3 s"})
    assert "has had no worker for 3 s" in fresh.run("--scheduler", dask.address, status=1).stderr

    dask.workers(1, env=other_version(tmp_path / "other", version="0.0.1"))
    fresh.change(cluster={"tls": dask.tls})
    (line,) = fresh.run("--scheduler", dask.address, status=1).stderr.splitlines()
    assert line.startswith("error: a worker has groundwave 0.0.1 ")
    assert not fresh.has_solved_some()


@pytest.mark.slow
@pytest.mark.parametrize("threads", [1, 32])
def test_a_scheduler_that_dies_ends_the_run_and_keeps_its_solving(dask, fresh, threads):
    dask.workers(1, threads)
    fresh.change(cluster={"tls": dask.tls, "batch_size": 1, "timeout": "3 s"})
    with fresh.start("--scheduler", dask.address) as run:
        wait_until(fresh.has_solved_some, run)
        dask.client.close()
        dask.scheduler.kill()
        (line,) = finished(run, status=1).stderr.splitlines()
    assert line.startswith(f"error: lost the scheduler at {dask.address}")
    assert fresh.has_solved_some()


@pytest.mark.parametrize("listens", [False, True], ids=["refuses", "says nothing"])
def test_a_scheduler_that_cannot_be_reached_is_a_clear_error(fresh, listens):
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listens:
            port.listen()
        address = f"tcp://127.0.0.1:{port.getsockname()[1]}"
        fresh.change(cluster={"timeout": "1 s"})
        (line,) = fresh.run("--scheduler", address, status=1).stderr.splitlines()
    assert line.startswith(f"error: cannot reach the scheduler at {address}")


@pytest.mark.slow
def test_local_worker_processes_listen_only_on_loopback(fresh, reference):
    with fresh.start("--cores", "4") as run:
        wait_until(fresh.has_solved_some, run)
        assert listening(run) == {"127.0.0.1"}
        assert finished(run).stderr == ""
    assert fresh.summary()["cluster"]["workers"] == 4
    assert fresh.netcdf() == reference.netcdf()


@pytest.mark.slow
def test_snakemakes_cores_do_not_limit_the_work_that_waits_on_a_cluster(dask, fresh):
    def tasks():
        return dask.client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))

    sites = [VALE | {"name": f"n{n}", "latitude": 46 + n / 1e3} for n in range(32)]
    cluster = {"scheduler_file": str(dask.file), "tls": dask.tls, "timeout": "10 min"}
    fresh.change(transmitters=sites, cluster=cluster, radials={"count": 4, "range": "2 km"})
    with fresh.start(program=(*SNAKEMAKE[:-1], "1")) as run:
        wait_until(lambda: tasks() >= 12, run)
        dask.workers(1)
        finished(run)
    assert len(fresh.solved()) == 32
