"""Short calls share a task, on a real cluster."""

import os
import threading
import time
from contextlib import closing

import pytest

from groundwave.cluster.client import Cluster
from groundwave.config.cluster import ClusterSettings
from groundwave.workflow.calls import Calls


def task_after(seconds):
    time.sleep(seconds)
    from distributed import get_worker

    return get_worker().get_current_task()


def survived(is_fatal):
    return os._exit(1) if is_fatal else True


@pytest.fixture
def calls_on(tmp_path):
    def start(cores):
        settings = ClusterSettings.model_validate({})
        clusters.append(Cluster(settings, cores, tmp_path, threading.Event(), print))
        return closing(Calls(clusters[-1]))

    clusters = []
    yield start
    clusters[0].close()


def test_a_task_hands_back_the_calls_that_it_has_no_time_for(calls_on):
    with calls_on(0) as calls:
        calls.start(task_after, list(enumerate([[0], [0.3], [0.3], [0], [0]])), per_task=5)
        tasks = {number: reply.value for number, reply in calls}
    assert sorted(tasks) == [0, 1, 2, 3, 4]
    assert len({tasks[1], tasks[2], tasks[3]}) == 3


@pytest.mark.slow
def test_a_call_that_kills_its_workers_fails_alone(calls_on):
    with calls_on(1) as calls:
        calls.start(survived, [("a", [False]), ("b", [True]), ("c", [False])], per_task=3)
        replies = dict(calls)
    assert replies["a"].value and replies["c"].value
    assert "workers keep dying" in str(replies["b"].error)
