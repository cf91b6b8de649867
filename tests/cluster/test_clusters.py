"""Real `dask scheduler` and `dask worker` processes, on loopback."""

import json
import os
import socket
import subprocess
import sys
from contextlib import ExitStack

import pytest
from distributed import Client, Security

from tests.workflow.study import (
    RADIALS,
    VALE,
    finished,
    listening,
    other_version,
    started,
    wait_until,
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

    def start(self, *arguments, **options):
        tls = ["--tls-ca-file", "cert.pem", "--tls-cert", "cert.pem", "--tls-key", "key.pem"]
        command = [sys.executable, "-m", "dask", *arguments, "--protocol", "tls", *LOOPBACK, *tls]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        return self.enter_context(started(command, cwd=self.folder, **quiet, **options))

    def workers(self, count, **options):
        arguments = ("worker", self.address, "--nthreads", "1", "--no-nanny")
        workers = [self.start(*arguments, **options) for _ in range(count)]
        wait_until(lambda: len(self.client.nthreads()) == count)
        return workers


@pytest.fixture
def dask(tmp_path_factory):
    with Dask(tmp_path_factory.mktemp("dask")) as cluster:
        yield cluster


def test_a_worker_killed_mid_run_costs_only_time(dask, fresh, reference):
    first, _ = dask.workers(2)
    fresh.change(cluster={"scheduler_file": str(dask.file), "tls": dask.tls, "batch_size": 2})
    fresh.change(receivers=[{"name": "farm", "latitude": 46.03, "longitude": 3.02}])
    with fresh.start() as run:
        wait_until(fresh.has_solved_some, run)
        first.kill()
        assert not (fresh.results / "hill/radials.nc").exists()
        finished(run)
    assert fresh.netcdf() == reference.netcdf()
    assert fresh.solved() == {("hill", 5e5): RADIALS, ("hill", 1e6): RADIALS}
    assert [s["paths_solved"] for s in fresh.summary()["steps"] if "paths_solved" in s] == [2]
    cluster = fresh.summary()["cluster"]
    assert cluster == {"kind": "scheduler", "address": dask.address, "workers": 2, "threads": 2}
    assert len(dask.client.nthreads()) == 1  # a cluster that the run did not start is left running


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


def test_no_worker_and_then_one_of_another_version_are_clear_errors(dask, fresh, tmp_path):
    fresh.change(cluster={"tls": dask.tls, "timeout": "3 s"})
    assert "has had no worker for 3 s" in fresh.run("--scheduler", dask.address, status=1).stderr

    dask.workers(1, env=other_version(tmp_path / "other", version="0.0.1"))
    fresh.change(cluster={"tls": dask.tls})
    (line,) = fresh.run("--scheduler", dask.address, status=1).stderr.splitlines()
    assert line.startswith("error: a worker has groundwave 0.0.1 ")
    assert not fresh.has_solved_some()


def test_a_scheduler_that_dies_ends_the_run_and_keeps_its_solving(dask, fresh):
    dask.workers(1)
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


def test_local_worker_processes_listen_only_on_loopback(fresh, reference):
    with fresh.start("--cores", "4") as run:
        wait_until(fresh.has_solved_some, run)
        assert listening(run) == {"127.0.0.1"}
        assert finished(run).stderr == ""
    assert fresh.summary()["cluster"]["workers"] == 2
    assert fresh.netcdf() == reference.netcdf()
