"""Living with the operating system: memory limits, and forks."""

import os
import subprocess
import sys

import pytest

from femspline.support import cgroups, memory


@pytest.mark.parametrize(
    "membership, folder, limit, held",
    [
        ("0::/slurm/job/step/task", "", "memory.max", "anon"),
        ("4:cpu,memory:/slurm/job/step", "memory", "memory.limit_in_bytes", "total_rss"),
    ],
)
def test_the_limit_of_a_group_further_up_holds(tmp_path, monkeypatch, membership, folder, limit, held):
    job = tmp_path / folder / "slurm/job"
    (job / "step/task").mkdir(parents=True)
    (job / "step" / limit).write_text("max\n")
    (job / limit).write_text("50000000\n")
    (job / "memory.stat").write_text(f"file 25000000\n{held} 20000000\n")
    (tmp_path / "own").write_text(f"1:name=systemd:/\n{membership}\n")
    monkeypatch.setattr(cgroups, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(cgroups, "_CGROUP_ROOT", tmp_path)
    assert memory.available_bytes() == 30_000_000


FORKS = """
import os, signal, threading, time
import numpy as np, femspline as fs

points = np.random.default_rng(0).random((200, 2))

def fit(resolution):
    model = fs.Spline(fs.Plane(), None, resolution, 1e-3, 0, None).fit(points, points[:, 0])
    return model.predict([[0.5, 0.5]], return_std=True)[0][0]

def keep_fitting():
    while not done.is_set():
        fit(6000)

fit(6000)
done = threading.Event()
thread = threading.Thread(target=keep_fitting)
thread.start()
statuses = []
for turn in range(12):
    time.sleep(0.013 * turn)
    if not (child := os.fork()):
        signal.alarm(20)
        os._exit(int(abs(fit(300) - 0.5) > 0.05))
    statuses.append(os.waitpid(child, 0)[1])
    if statuses[-1]:
        break
done.set()
thread.join()
print(*statuses)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="forks")
def test_a_child_that_is_forked_during_a_fit_can_fit():
    result = subprocess.run([sys.executable, "-c", FORKS], capture_output=True, text=True, timeout=120, check=True)
    assert result.stdout.split() == ["0"] * 12
