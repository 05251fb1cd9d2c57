"""MaxEntropy, LatticeSimplex and RBF against SciPy."""

from functools import partial
from typing import Any

import numpy as np
import peers
from accuracy import GLOBAL_SPLITS
from common import Array, field, isolated, noisy_data, on_sphere, rms, run, table, timed
from scipy.interpolate import RegularGridInterpolator
from scores import available_splits

import femspline as fs


def max_entropy() -> None:
    points = on_sphere(10_000, 0)
    queries = on_sphere(100_000, 1)
    fs.MaxEntropy(fs.Sphere()).fit(points[:99], field(points[:99])).predict(points)

    def interpolate(count: int) -> Array:
        return fs.MaxEntropy(fs.Sphere(), count).fit(points, field(points)).predict(queries)

    rows = []
    for count in (12, 30):
        ours = timed(partial(interpolate, count), 3)[0]
        theirs = timed(partial(peers.scipy_rbf, points, field(points), queries, 0, count))[0]
        rows.append([count, ours, theirs, ours / theirs])
    table(["neighbours", "MaxEntropy, s", "SciPy RBF, s", "ratio (target ≤ 1)"], rows)
    errors = {}
    for name, (points, values, queries, truth, _) in available_splits(GLOBAL_SPLITS).items():
        errors[name] = [
            rms(method(fs.Sphere()).fit(points, values).predict(queries) - truth)
            for method in (fs.MaxEntropy, fs.Linear)
        ]
    table(
        ["case", "MaxEntropy", "Linear", "ratio (target ≤ 1.05)"],
        ([name, *pair, f"{pair[0] / pair[1]:.3f}"] for name, pair in errors.items()),
    )


def lattice() -> None:
    random = np.random.default_rng(0)
    speed_ups = {}
    for dim in range(2, 11):
        axes = [np.linspace(0, 1, min(200, round(2e6 ** (1 / dim))))] * dim
        values = random.random([len(axis) for axis in axes])
        points = random.random((50_000, dim))
        ours = fs.barycentric.LatticeSimplex(axes, values)
        theirs = RegularGridInterpolator(axes, values)
        ours(points[:9])
        speed_ups[dim] = timed(partial(theirs, points), 5 if dim < 6 else 1)[0] / timed(partial(ours, points), 5)[0]
    table(["k", *map(str, speed_ups)], [["SciPy's time over ours", *speed_ups.values()]])


def large_rbf(*, ours: bool) -> dict[str, Any]:
    data = noisy_data(100_000)
    queries = on_sphere(1_000_000, 1)
    if ours:
        seconds, predicted = timed(lambda: fs.RBF(fs.Sphere()).fit(*data).predict(queries))
    else:
        seconds, predicted = timed(lambda: peers.scipy_rbf(*data, queries, 5e-3, 30))
    return {"s": seconds, "error": rms(predicted - field(queries))}


def rbf() -> None:
    results = {
        "RBF, default": isolated(partial(large_rbf, ours=True)),
        "SciPy RBF, 30 neighbours, no tuning": isolated(partial(large_rbf, ours=False)),
    }
    table(
        ["100,000 data, 1,000,000 queries", "seconds", "peak GB", "RMSE"],
        ([name, got["s"], got["GB"], got["error"]] for name, got in results.items()),
    )


if __name__ == "__main__":
    run(max_entropy, lattice, rbf)
