"""No automatic choice hangs on the last digits, in which processors differ."""

import numpy as np
import pytest
from sklearn.base import clone
from truths import SPHERE, on_sphere, wave

import femspline as fs
from femspline.support.ties import first_of_least

pytestmark = pytest.mark.filterwarnings("ignore::femspline.FemsplineWarning")


def scattered(count, noise=0.05):
    rng = np.random.default_rng(count)
    points = on_sphere(rng, count)
    return points, 5 + wave(points) + noise * rng.normal(size=count)


def gridded(side):
    """Many equal distances, and more rows than the RBF judges in one piece."""
    points = np.stack(np.meshgrid(*[np.linspace(0, 48, side)] * 2), axis=-1).reshape(-1, 2)
    return points, wave(3 * points - [0, 72]) + 0.1 * np.random.default_rng(0).normal(size=len(points))


CASES = {
    "two": scattered(2),
    "three": scattered(3),
    "five": scattered(5),
    "sixty": scattered(60),
    "constant": (scattered(40)[0], np.full(40, 0.3)),
    "grid": gridded(25),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    "model",
    [fs.RBF(SPHERE), fs.RBF(fs.Plane()), fs.SphericalSpline(), fs.Spline(SPHERE, resolution=1500)],
    ids=["RBF", "RBF on the plane", "SphericalSpline", "Spline"],
)
def test_results_survive_a_change_in_the_last_digits(model, case, rng):
    points, values = CASES[case]
    queries = points + rng.uniform(0, 0.5, points.shape)
    first = clone(model).fit(points, values)
    for _ in range(2):
        nudged = (part * (1 + 4e-16 * rng.integers(-2, 3, part.shape)) for part in (points, values))
        again = clone(model).fit(*nudged)
        assert again.smoothing_ == pytest.approx(first.smoothing_, rel=1e-3)
        np.testing.assert_allclose(again.predict(queries), first.predict(queries), atol=1e-5)


def test_among_equal_scores_the_first_wins():
    assert first_of_least([2.0, 1 + 1e-12, 1.0, 1 - 1e-12]) == 1
    assert first_of_least([1.001, 1.0]) == 1
    assert first_of_least([np.inf, np.inf]) == 0
