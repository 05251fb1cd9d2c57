"""The limits on the cores: n_jobs, OMP_NUM_THREADS and a container's quota."""

import threading
import time

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import femspline as fs
from femspline.linalg._thread_pools import _pools
from femspline.support import cgroups, cores
from femspline.support.threads import in_threads


@pytest.fixture
def eight_cores(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    for module in ("cores", "threads"):
        monkeypatch.setattr(f"femspline.support.{module}.visible_cores", lambda: 8)
    monkeypatch.setattr(cores, "_quota", lambda: np.inf)


@pytest.mark.parametrize(
    ("stated", "n_jobs", "count"),
    [("", None, 8), ("3", None, 3), ("3,2", None, 3), ("many", None, 8), ("3", 5, 5), ("", -2, 7), ("", 99, 8)],
)
def test_the_count_of_cores(eight_cores, monkeypatch, stated, n_jobs, count):
    monkeypatch.setenv("OMP_NUM_THREADS", stated)
    with cores.limited_cores(n_jobs):
        assert cores.core_count() == count


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/job/task", {"job/cpu.max": "250000 100000", "job/task/cpu.max": "max 100000"}),
        ("3:cpu,cpuacct:/job", {"cpu/job/cpu.cfs_quota_us": "250000", "cpu/job/cpu.cfs_period_us": "100000"}),
    ],
)
def test_a_containers_quota_holds(eight_cores, tmp_path, monkeypatch, membership, files):
    for name, text in {**files, "own": membership}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(cgroups, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(cgroups, "_CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(cores, "_quota", lambda: min(cgroups.core_quotas()))
    assert cores.core_count() == 3


def test_tasks_within_tasks_stay_within_the_limit(eight_cores):
    def thread(_):
        time.sleep(0.002)
        return threading.get_ident()

    with cores.limited_cores(3):
        threads = in_threads(lambda _: in_threads(thread, range(8)), range(8))
    assert len(np.unique(threads)) == 3


@pytest.mark.parametrize("kind", [fs.Spline, fs.RBF, fs.MaxEntropy, fs.Linear, fs.VectorSpline, fs.SphericalSpline])
def test_every_estimator_takes_n_jobs(kind, rng):
    seen = []

    class Watched:
        def __array__(self, dtype=None, copy=None):
            seen.append(cores.core_count())
            return points

    points = rng.uniform(-40, 40, (12, 2))
    before = threadpool_info()
    model = kind(surface=fs.Sphere(), n_jobs=1).fit(points, rng.random((12, 2)))
    model.predict(Watched())
    assert set(seen) == {1}
    assert all(pool in threadpool_info() for pool in before)
    with pytest.raises(fs.InputError, match="n_jobs must be"):
        model.set_params(n_jobs=0).predict(points)


def test_a_limit_holds_for_the_blas_too_and_is_then_lifted(eight_cores):
    def blas_threads():
        """The most in any pool: cvxopt brings a BLAS that has no threads."""
        return max(pool["num_threads"] for pool in _pools("").select(user_api="blas").info())

    class Watched(fs.Linear):
        def threads(self):
            return blas_threads()

    with _pools("").limit(limits=2, user_api="blas"):
        assert Watched(fs.Plane(), n_jobs=1).threads() == 1
        assert Watched(fs.Plane(), n_jobs=4).threads() == 2
        assert blas_threads() == 2
