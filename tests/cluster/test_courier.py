"""Tasks that travel together, on a real cluster of many threads."""

import math
import threading
import time

import pytest
from distributed import Client, LocalCluster, SchedulerPlugin

from groundwave.cluster.courier import Courier, Parcel
from tests.workflow.study import wait_until


class Messages(SchedulerPlugin):
    count = 0

    def update_graph(self, *_, **__):
        self.count += 1


@pytest.fixture
def client():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=32, processes=False, **local) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_each_gets_its_own_result_or_error_from_one_message(client):
    scheduler, held = client.cluster.scheduler, threading.Event()
    scheduler.add_plugin(messages := Messages())
    client.loop.add_callback(held.wait)  # so that no round begins until all are posted
    courier = Courier(client)
    parcels = [
        courier.post(Parcel(f"root-{n}", n % 7, math.sqrt, n * abs(n))) for n in range(-1, 99)
    ]
    held.set()
    assert isinstance(parcels[0].exception(60), ValueError)
    assert [each.result(60) for each in parcels[1:]] == list(range(99))
    assert messages.count == 1
    wait_until(lambda: not scheduler.tasks)
    courier.close()


def test_a_lent_cluster_is_left_with_no_task(client):
    scheduler, courier = client.cluster.scheduler, Courier(client)
    client.retire_workers()
    unwanted, cut_off = (courier.post(Parcel(key, 0, time.sleep, 0)) for key in "ab")
    wait_until(lambda: len(scheduler.tasks) == 2)
    unwanted.release()
    wait_until(lambda: list(scheduler.tasks) == ["b"])
    courier.close()
    assert isinstance(cut_off.exception(60), OSError)
    wait_until(lambda: not scheduler.tasks)
