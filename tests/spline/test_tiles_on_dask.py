"""Tiles on a local Dask cluster of two processes."""

import os
import signal

import numpy as np
import pandas
import pytest
from surveys import GIVEN, ROWS, line, survey

import femspline as fs
from femspline.support.progress import Progress

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        yield cluster


def answers():
    model = fs.Spline(fs.Plane(), tiles=ROWS, **GIVEN).fit(*survey())
    return np.vstack([*model.predict(line(200), return_std=True), model.sample(line(200), 2, seed=0)])


@pytest.fixture(scope="module")
def local():
    return answers()


def test_the_current_client_fits_the_same_tiles(local, cluster):
    with distributed.Client(cluster), distributed.get_task_stream() as stream:
        np.testing.assert_allclose(answers(), local, atol=1e-7)
    assert len(stream.data) >= 8
    assert len({task["worker"] for task in stream.data}) == 2


def test_a_worker_that_is_killed_halfway_costs_no_tile(local, cluster, monkeypatch):
    with distributed.Client(cluster) as client:
        victim, _ = client.run(os.getpid).values()
        done = []

        def count():
            done.append(1)
            if len(done) == 3:
                os.kill(victim, signal.SIGKILL)

        monkeypatch.setattr(Progress, "counter", lambda *_: count)
        np.testing.assert_allclose(answers(), local, atol=1e-7)
        client.wait_for_workers(2)
        assert victim not in client.run(os.getpid).values()


def test_the_command_takes_a_scheduler(cluster, run, here):
    points, values = survey(1500)
    pandas.DataFrame({"x": points[:, 0], "y": points[:, 1], "z": values}).to_csv("data.csv", index=False)
    command = (
        "interpolate data.csv --surface plane --tiles 500 --smoothing 1e-4 --tension 0 --anisotropy none --grid 0.1"
    )
    run(f"{command} --jobs 1 -o local.csv")
    with distributed.Client(cluster, set_as_default=False) as observer, distributed.get_task_stream(observer) as stream:
        run(f"{command} --scheduler {cluster.scheduler_address} -o remote.csv")
    assert len(stream.data) == 3
    np.testing.assert_allclose(pandas.read_csv("remote.csv"), pandas.read_csv("local.csv"), atol=1e-7)
    assert "No Dask scheduler answers" in run(f"{command} --scheduler nonsense://address", status=2).err
