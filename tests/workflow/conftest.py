from collections import Counter

import pytest
from dask.utils import key_split
from distributed import Client, LocalCluster, SchedulerPlugin

import groundwave


class Tasks(SchedulerPlugin):
    def __init__(self):
        self.kinds = Counter()

    def update_graph(self, *_, keys, **__):
        self.kinds.update(map(key_split, keys))


@pytest.fixture
def lent_run(monkeypatch):
    """A function that runs a study in this process, and counts its tasks of each kind."""

    def run(study):
        monkeypatch.chdir(study.folder)
        tasks.kinds.clear()
        groundwave.run(study.config, client=client).close()
        return tasks.kinds

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **loopback) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        cluster.scheduler.add_plugin(tasks := Tasks())
        yield run
