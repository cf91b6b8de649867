"""One step's parts, shared among real helper processes."""

import os
import sys
from functools import partial
from importlib import import_module
from random import Random

import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundwave.config.study import load_config
from groundwave.coverage import extraction, gather, grid
from groundwave.errors import InputError
from groundwave.terrain import backdrop
from groundwave.workflow import spread
from groundwave.workflow.board import InOrder, InStretches
from groundwave.workflow.fingerprints import FileFingerprints
from groundwave.workflow.plan import CLUSTER_STEPS, plan
from groundwave.workflow.spread import ALONE, Spread
from tests.products.coastal_study import DELTA, SHORE, new_study
from tests.workflow.helped import ROOT, Helped, die_in_helper, refuse_in_helper, square
from tests.workflow.study import is_running, started, wait_until


@pytest.fixture
def helped(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    before = set(psutil.Process().children())
    yield Helped(folder=tmp_path)
    assert set(psutil.Process().children()) <= before


def test_results_come_in_order_from_several_processes(helped):
    squares, processes = zip(*helped.in_order(square, range(30)), strict=True)
    assert squares == tuple(number**2 for number in range(30))
    assert len(set(processes)) == 2


def test_a_helper_takes_a_stretch_of_its_own(helped):
    found = dict(helped.in_stretches(square, range(30)))
    assert [found[number][0] for number in range(30)] == [number**2 for number in range(30)]
    assert min(number for number in found if found[number][1] != os.getpid()) > 1


def test_bad_input_met_by_a_helper_is_bad_input(helped):
    with pytest.raises(InputError, match=r"part \d+ is bad"):
        helped.do_all(partial(refuse_in_helper, os.getpid()), range(9))


def test_a_killed_helper_costs_only_time(helped):
    assert list(helped.in_order(partial(die_in_helper, os.getpid()), range(9))) == list(range(9))
    assert helped.markers[0].exists()


def test_a_helper_that_cannot_be_started_costs_only_time(monkeypatch):
    monkeypatch.setattr(sys, "executable", "/no/such/python")
    assert list(Spread(3, 1e-12).in_order(abs, range(-9, 0))) == list(range(9, 0, -1))


def test_helpers_end_when_their_step_is_killed(tmp_path):
    script = f"from tests.workflow.helped import *; hang_with_a_helper({str(tmp_path)!r})"
    with started(
        [sys.executable, "-c", script], env=os.environ | {"PYTHONPATH": str(ROOT)}
    ) as step:
        wait_until(lambda: len(list(tmp_path.glob("*.pid"))) == 2, step)
        (helper,) = psutil.Process(step.pid).children()
        step.kill()
        wait_until(lambda: not is_running(helper))


@pytest.mark.parametrize("sharing", [Spread(8, loading_seconds=1e6), Spread(1, 1e-12)])
def test_quick_work_or_one_core_calls_in_no_helper(sharing, monkeypatch):
    monkeypatch.setattr(spread, "StepProcess", lambda: pytest.fail("a helper was started"))
    assert list(sharing.in_order(abs, range(-9, 0))) == list(range(9, 0, -1))


@settings(derandomize=True, deadline=None, max_examples=100)
@given(
    st.sampled_from([InOrder, InStretches]), st.integers(1, 40), st.integers(1, 5), st.integers()
)
def test_each_part_is_done_once_and_few_results_wait(kind, count, processes, seed):
    board, random = kind(count, 2 * processes), Random(seed)
    last, busy, delivered, collected = [None] * processes, set(), 0, []
    while len(collected) < count:
        process = random.randrange(processes)
        if process in busy:
            busy.remove(process)
            if random.random() < 0.2:
                board.give_back(last[process])
            else:
                board.deliver(last[process], -last[process])
                delivered += 1
        elif board._choose(last[process]) is not None:
            last[process] = board.claim(last[process])
            busy.add(process)
        assert delivered - len(collected) <= 3 * processes
        if board._ready() is not None and random.random() < 0.3:
            collected.append(board.collect())
    in_order = collected if kind is InOrder else sorted(collected)
    assert in_order == [(index, -index) for index in range(count)]


@pytest.mark.slow
def test_every_step_gives_the_same_bytes_and_warnings_with_helpers(helped, tmp_path, monkeypatch):
    band = {"frequencies": ["300 kHz", "1 MHz", "2 MHz"]}
    third = DELTA | band | {"name": "third", "folder": "third", "latitude": 49.15}
    study = new_study(tmp_path / "study").change(transmitters=[SHORE | band, DELTA, third])
    study.run()
    monkeypatch.chdir(study.folder)
    monkeypatch.setattr(extraction, "_SAMPLES_IN_SECTOR", 500)
    monkeypatch.setattr(extraction, "_PATHS_IN_SECTOR", 1)
    monkeypatch.setattr(gather, "_POINTS_IN_BLOCK", 1100)
    monkeypatch.setattr(grid, "_TILE_SIDE", 70)
    monkeypatch.setattr(backdrop, "_SAMPLES_IN_BAND", 9000)

    def outcome(step, sharing):
        extras = {"advance": lambda count: None} if step.rule == "extract" else {}
        function = getattr(import_module(step.module), step.rule)
        returned = function(**step.arguments, **extras, spread=sharing)
        return returned, [content(path) for path in step.outputs]

    def content(path):
        if path.suffix != ".zip":
            return path.read_bytes()
        with gather.Profiles(path) as profiles:
            return {name: profiles.read(name) for name in profiles.namelist()}

    steps = plan(load_config(study.config), FileFingerprints(tmp_path / "fingerprints"))
    for step in steps:
        is_local = step.module != CLUSTER_STEPS and step.rule != "tabulate_receivers"
        if is_local and step.folder in ("shore", None):
            shared = len(helped.markers)
            assert outcome(step, ALONE) == outcome(step, helped), step.title
            assert len(helped.markers) > shared, step.title
    assert all(marker.exists() for marker in helped.markers)
