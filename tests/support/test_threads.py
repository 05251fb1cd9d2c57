"""The shared pool, and Ctrl-C."""

import signal
import subprocess
import sys
import threading
import time

import pytest

from femspline.support import threads
from femspline.support.forking import computed_once
from femspline.support.threads import Task, in_threads


@pytest.fixture(params=[1, 2, 8], autouse=True)
def cores(request, monkeypatch):
    monkeypatch.setattr(threads, "core_count", lambda: request.param)
    return request.param


def test_tasks_within_tasks_give_their_results_in_order():
    def leaves(path):
        return (
            [path]
            if len(path) == 4
            else [leaf for some in in_threads(leaves, [path + c for c in "abc"]) for leaf in some]
        )

    found = leaves("")
    assert len(set(found)) == 81 and found == sorted(found)


def test_an_error_ends_the_other_items_and_reaches_the_caller():
    begun = []

    def work(item):
        begun.append(item)
        if item == 3:
            raise KeyError(item)
        time.sleep(0.002)

    with pytest.raises(KeyError):
        in_threads(work, range(5000))
    assert len(begun) < 2500


def test_a_task_runs_once_if_the_system_refuses_a_thread(monkeypatch):
    queued = []

    class Refusing:
        def submit(self, *call):
            queued.append(call)
            raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threads, "_pool", lambda cores: Refusing())
    runs = []
    with Task(lambda: runs.append(1) or "done") as task:
        assert task.result() == "done"
        for function, *arguments in queued:  # an older thread of the pool comes to it after all
            function(*arguments)
    assert runs == [1]


def test_leaving_a_task_stops_the_work_that_it_shares_out(cores):
    running = threading.Event()

    def endless():
        while True:
            in_threads(lambda _: running.set(), range(3))

    with Task(endless):
        assert running.wait(30 if cores > 1 else 0.01) == (cores > 1)
    running.clear()
    assert not running.wait(0.02)


def test_a_costly_value_is_computed_by_one_thread():
    calls = []

    class Holder:
        @computed_once
        def value(self):
            calls.append(None)
            time.sleep(0.02)
            return object()

    holder = Holder()
    assert len(set(in_threads(lambda _: holder.value, range(6)))) == len(calls) == 1


INTERRUPTED = """
import os, signal
import numpy as np, femspline as fs
from femspline.linalg import _native

signal.signal(signal.SIGINT, signal.default_int_handler)
points = np.random.default_rng(0).random((3000, 2))
model = fs.Spline(fs.Plane(), None, 40_000, 1e-5, 0, None)
eliminate, jobs, presses = _native._eliminate, [], [signal.SIGINT]

def pressed(*arguments):
    jobs.append(None)
    while presses:
        os.kill(os.getpid(), presses.pop())
    return eliminate(*arguments)

_native._eliminate = pressed
try:
    model.fit(points, points[:, 0])
except KeyboardInterrupt:
    begun = len(jobs)
    print(begun, abs(model.fit(points, points[:, 0]).predict([[0.5, 0.5]])[0] - 0.5) < 1e-3, len(jobs) - begun)
"""


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="sends itself a POSIX signal")
@pytest.mark.parametrize("cores", [2], indirect=True)
def test_ctrl_c_stops_a_fit_within_its_factorisation(monkeypatch):
    monkeypatch.setenv("FEMSPLINE_ENGINE", "native")
    result = subprocess.run([sys.executable, "-c", INTERRUPTED], capture_output=True, text=True, check=True)
    begun, recovered, whole = result.stdout.split()
    assert int(begun) < int(whole) and recovered == "True"
