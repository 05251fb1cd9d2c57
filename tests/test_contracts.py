"""What a library owes to the program around it."""

import os
import re
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pandas
import pytest
import xarray
from sklearn.base import clone
from sklearn.ensemble import BaggingRegressor
from sklearn.utils.estimator_checks import check_estimator

import femspline as fs
from femspline.linalg import _thread_pools, serial_blas
from femspline.support.errors import warn
from femspline.support.quiet import library_warnings_ignored, own_warnings_held_back
from femspline.support.threads import in_threads

POINTS = np.random.default_rng(0).uniform(0, 10, (40, 2))
VALUES = 2 + np.sin(POINTS[:, 0]) + POINTS[:, 1]
GIVEN = {"resolution": 150, "smoothing": 0.1, "tension": 0, "anisotropy": None}


def in_two_threads(work, times):
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(work, range(times)))


def test_files_are_read_and_written_in_threads_and_the_filters_stay(tmp_path):
    grid = xarray.Dataset({"v": (("lat", "lon"), np.ones((40, 50)))}, {"lat": np.arange(40.0), "lon": np.arange(50.0)})
    grid.to_netcdf(tmp_path / "in.nc", encoding={"v": {"zlib": True}})
    table = pandas.DataFrame({"lon": POINTS[:, 0], "lat": POINTS[:, 1], "v": VALUES})
    table["date"] = pandas.date_range("2020-01-01", periods=40).strftime("%d %b %Y")

    def work(number):
        fs.io.write_grid(grid, tmp_path / f"{number}.nc")
        fs.io.read_points(table, "v", time="date")
        fs.compare(fs.Plane(), POINTS, VALUES, ["linear"], 3)
        return sum(fs.io.read_points(tmp_path / name).values.sum() for name in ("in.nc", f"{number}.nc"))

    work(0)  # importing a library may add filters
    before = list(warnings.filters)
    assert in_two_threads(work, 8) == [4000] * 8
    assert warnings.filters == before


def test_a_thread_that_holds_warnings_back_does_not_silence_another():
    def give_both():
        warn("ours")
        warnings.warn("a library's", stacklevel=1)

    recording = warnings.catch_warnings(record=True, action="always")
    with recording as caught, own_warnings_held_back(), library_warnings_ignored():
        give_both()
        assert not caught
        in_two_threads(lambda _: give_both(), 1)
    assert [str(each.message) for each in caught] == ["ours", "a library's"]


def overlapping_limits(count):
    """Return what two threads see, of which the first enters and leaves before the second; while in, and after."""
    steps = threading.Barrier(2, timeout=30)

    def work(number):
        for _ in range(number):
            steps.wait()
        with serial_blas():
            for _ in range(2):
                within = count()
                steps.wait()
        for _ in range(2 - number):
            steps.wait()
        return within, count()

    return in_two_threads(work, 2)


def test_blas_gets_its_threads_back_whichever_thread_leaves_last():
    pools = [pool for pool in _thread_pools._blas_pools("")[0] if pool.threading_layer == "pthreads"]
    if not pools:
        pytest.skip("no BLAS here has one pool of threads for the whole process")
    before = [(pool, pool.num_threads) for pool in pools]
    _thread_pools._set_counts([(pool, 2) for pool in pools])
    try:
        assert overlapping_limits(lambda: {pool.num_threads for pool in pools}) == [({1}, {2})] * 2
    finally:
        _thread_pools._set_counts(before)


def test_a_limit_that_holds_for_one_thread_is_set_and_put_back_in_each(monkeypatch):
    class Pool(threading.local):
        internal_api = "mkl"
        num_threads = 8

        def set_num_threads(self, count):
            self.num_threads = count

    pool = Pool()
    assert _thread_pools._has_limit_per_thread(pool)
    assert not _thread_pools._has_limit_per_thread(SimpleNamespace(internal_api="openblas", threading_layer="pthreads"))
    monkeypatch.setattr(_thread_pools, "_blas_pools", lambda _: ([], [pool]))
    assert overlapping_limits(lambda: pool.num_threads) == [(1, 8)] * 2
    with serial_blas():
        assert set(in_threads(lambda _: time.sleep(0.01) or pool.num_threads, range(6))) == {1}
    assert set(in_threads(lambda _: time.sleep(0.01) or pool.num_threads, range(6))) == {8}


KERNEL = """
from femspline.support.compiled import kernel
from part import SHIFT, changed
@kernel
def total(x):
    return changed(x) + SHIFT
print(total(1.0), sum(total.stats.cache_hits.values()))
"""
PART = """
from femspline.support.compiled import helper
SHIFT = {}
@helper
def changed(x):
    return {} * x
"""


@pytest.mark.slow
def test_a_damaged_or_outdated_kernel_is_compiled_again(tmp_path):
    def run():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "OMP_NUM_THREADS": "1"}
        line = [sys.executable, "-B", tmp_path / "whole.py"]
        return subprocess.run(line, env=environment, capture_output=True, text=True, check=True).stdout.split()

    (tmp_path / "whole.py").write_text(KERNEL)
    (tmp_path / "part.py").write_text(PART.format(0, 2))
    assert [run(), run()] == [["2.0", "0"], ["2.0", "1"]]
    (tmp_path / "part.py").write_text(PART.format(10, 3))
    assert run() == ["13.0", "0"]
    damages = (
        lambda content: b"",
        lambda content: content[:-40],
        lambda content: content[:900] + bytes(99) + content[999:],
    )
    for pattern, damage in [("*.nbi", damages[0]), ("*.nbi", damages[1]), *(("*.nbc", each) for each in damages)]:
        for path in tmp_path.rglob(pattern):
            path.write_bytes(damage(path.read_bytes()))
        assert [run(), run()] == [["13.0", "0"], ["13.0", "1"]]


@pytest.mark.slow
def test_without_the_compiler_the_variable_is_named():
    line = [sys.executable, "-m", "femspline", "interpolate", "-", "--resolution", "50"]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(line, input="0,0,1\n1,0,2\n0,1,3\n", env=environment, capture_output=True, text=True)
    assert done.returncode == 2 and "error: NUMBA_DISABLE_JIT is set" in done.stderr


ESTIMATORS = [
    fs.Spline(fs.Plane(), **GIVEN),
    fs.VectorSpline(fs.Plane(), **GIVEN),
    fs.SpaceTimeSpline(fs.Plane(), resolution=100),
    fs.SphericalSpline(smoothing=1e-3),
    fs.RBF(fs.Plane(), "cubic"),
    fs.Linear(fs.Plane()),
    fs.MaxEntropy(fs.Plane()),
    fs.ClassSpline(fs.Plane(), **GIVEN),
]
# What a failed check says, for each reason that docs/limits.md states.
REASONS = {
    "points have two coordinates": r"points must have shape \(n, 2\)|Latitude must be within",
    "a fit needs more than one number a point": r"argument: 'time'|values must have shape \(n, 2\)",
    "transform is an argument, and no method": "'NoneType' object is not callable|fit_transform",
    "the arguments are called points and values": "unexpected keyword argument 'y'",
    "scikit-learn is no dependency": "should raise a NotFittedError",
    "the sphere is a default argument": "is of type Sphere which is not allowed",
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda estimator: type(estimator).__name__)
def test_each_check_of_scikit_learn_passes_or_has_a_stated_reason(estimator):
    results = check_estimator(estimator, on_fail=None)
    errors = {result["check_name"]: result["exception"] for result in results if result["status"] == "failed"}
    texts = {name: f"{error} {error.__cause__} {error.__context__}" for name, error in errors.items()}
    assert not {name: text for name, text in texts.items() if not re.search("|".join(REASONS.values()), text)}
    assert len(results) - len(errors) >= 13


@pytest.mark.filterwarnings("ignore::femspline.FemsplineWarning")
@pytest.mark.parametrize("estimator", [*ESTIMATORS[:2], ESTIMATORS[3]], ids=lambda estimator: type(estimator).__name__)
def test_a_weight_is_as_many_copies_of_its_row(estimator):
    values = np.column_stack([VALUES, VALUES[::-1]])
    weights = np.arange(40) % 3
    if hasattr(estimator, "mesh"):
        estimator = clone(estimator).set_params(mesh=fs.Plane().triangulate(POINTS, 150), resolution=None)
    weighted = clone(estimator).fit(POINTS, values, sample_weight=weights)
    repeated = clone(estimator).fit(POINTS.repeat(weights, axis=0), values.repeat(weights, axis=0))
    np.testing.assert_allclose(weighted.predict(POINTS), repeated.predict(POINTS), rtol=1e-6)
    assert weighted.n_features_in_ == 2 and not hasattr(clone(estimator), "n_features_in_")
    assert weighted.score(POINTS, values, weights) == pytest.approx(
        weighted.score(POINTS.repeat(weights, axis=0), values.repeat(weights, axis=0))
    )


@pytest.mark.filterwarnings("ignore::femspline.FemsplineWarning")
def test_weights_with_logarithms_in_time_and_in_an_ensemble():
    model = fs.Spline(fs.Plane(), transform="log", **GIVEN)
    even = clone(model).fit(POINTS, VALUES, sample_weight=np.ones(40))
    np.testing.assert_allclose(even.predict(POINTS), model.fit(POINTS, VALUES).predict(POINTS), rtol=1e-6)
    wrong = np.r_[1e6, VALUES[1:]]
    in_time = fs.SpaceTimeSpline(fs.Plane(), resolution=100, processes=[fs.Process(5.0, 1.0, 3.0)], noise=0.1)
    in_time.fit(POINTS, wrong, np.arange(40) % 2, sample_weight=wrong < 100)
    assert list(in_time.excluded_) == [0] and in_time.predict(POINTS, 0).max() < 20
    assert BaggingRegressor(ESTIMATORS[0], 2, random_state=0).fit(POINTS, VALUES).score(POINTS, VALUES) > 0.9


def test_hasattr_answers_for_every_attribute():
    model = fs.Spline(fs.Plane(), transform="direction", **GIVEN).fit(POINTS, 10 * VALUES)
    assert [name for name in dir(model) if not hasattr(model, name)] == ["constant_"]


def test_a_grid_that_is_backed_by_dask_is_written_like_any_other(tmp_path):
    row, column = np.indices((4, 5), float)
    curved = {"lon": (("y", "x"), column + row / 9), "lat": (("y", "x"), row)}
    grid = xarray.Dataset({"v": (("y", "x"), row * column)}, curved)
    for name, each in {"whole.nc": grid, "lazy.nc": grid.chunk(y=2)}.items():
        fs.io.write_grid(each, tmp_path / name)
    with xarray.open_dataset(tmp_path / "whole.nc") as whole, xarray.open_dataset(tmp_path / "lazy.nc") as lazy:
        assert lazy.identical(whole) and sorted(lazy.v.encoding["coordinates"].split()) == ["lat", "lon"]
