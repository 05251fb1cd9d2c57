"""What every estimator promises."""

import pickle

import numpy as np
import pandas
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, cross_val_score
from truths import FIXED, SPHERE, on_sphere, wave

import femspline as fs

pytestmark = pytest.mark.filterwarnings("ignore:.*outside the data's hull")


@pytest.fixture(
    params=[
        fs.Spline(SPHERE, resolution=1000, anisotropy=None),
        fs.MaxEntropy(SPHERE),
        fs.Linear(SPHERE),
        fs.RBF(SPHERE),
        fs.SphericalSpline(),
    ],
    ids=lambda model: type(model).__name__,
)
def model(request):
    return clone(request.param)


def test_scikit_learn_conventions(model, rng):
    points = on_sphere(rng, 200)
    assert cross_val_score(model, points, wave(points), cv=3).min() > 0.85
    copy = pickle.loads(pickle.dumps(model.fit(points, wave(points))))
    np.testing.assert_array_equal(copy.predict(points + [1, 0]), model.predict(points + [1, 0]))
    with pytest.raises(fs.NotFittedError):
        clone(model).predict(points)


def test_grid_search_and_pickled_standard_errors(rng):
    points = on_sphere(rng, 100)
    search = GridSearchCV(fs.Spline(SPHERE, resolution=1000, **FIXED), {"smoothing": [10.0, 1e-4]}, cv=2).fit(
        points, wave(points)
    )
    best = search.best_estimator_
    assert best.smoothing_ == 1e-4
    np.testing.assert_allclose(
        pickle.loads(pickle.dumps(best)).predict(points, return_std=True), best.predict(points, return_std=True)
    )


def test_grids_meshes_and_shapes(model, rng):
    points = on_sphere(rng, 300)
    given = pandas.Series(wave(points), name="t")
    grid = model.fit(points, given).grid(30)
    assert grid.t.dims == ("lat", "lon") and grid.t.shape == (7, 13)
    np.testing.assert_allclose(grid.t[:, 0], grid.t[:, -1], atol=1e-9)
    np.testing.assert_allclose(grid.t[[0, -1]].std("lon"), 0, atol=1e-7)
    assert grid.t.sel(lon=60, lat=-30) == pytest.approx(model.predict([60, -30])[0])
    surface = model.to_pyvista()
    assert np.sqrt(np.mean((surface["t"] - wave(SPHERE.coordinates(surface.points))) ** 2)) < 0.1
    assert model.predict(np.empty((0, 2))).shape == (0,)
    assert model.fit(points, np.column_stack([given, -given])).predict(points[:5]).shape == (5, 2)
    assert type(model).__name__ in model.summary()


def test_constant_values_and_few_data(model, rng):
    for count in (3, 4, 40):
        np.testing.assert_allclose(
            model.fit(on_sphere(rng, count), np.full(count, 3.39e6)).predict(on_sphere(rng, 9)), 3.39e6
        )
    if not isinstance(model, fs.Linear):
        for count in (1, 2):
            points = on_sphere(rng, count)
            np.testing.assert_allclose(model.fit(points, [5, 6][:count]).predict(points), [5, 6][:count], atol=0.01)


@pytest.mark.parametrize(
    "points, values, cause",
    [
        ([[0, 0], [1, 1], [2, 0]], [1, np.nan, 3], "NaN or infinity in 1 row.*: 1"),
        ([[0, 0], [1, np.inf], [2, 0]], [1, 2, 3], "NaN or infinity"),
        ([[0, 0], [1, 1], [2, 0]], np.ma.masked_equal([1, 2, 3], 2), "NaN"),
        ([], [], "no data"),
        ([[40, 120], [41, 121], [42, 100]], [1, 2, 3], "swapped"),
        ([[140, 91], [41, 21], [42, 10]], [1, 2, 3], "within ±90"),
        ([[5e5, 4e6], [6e5, 4e6], [5e5, 5e6]], [1, 2, 3], "Plane"),
        ([[0, 1, 2], [0, 1, 0]], [1, 2, 3], "Transpose"),
        ([[0, 0], [1, 1], [2, 0]], [1, 2], "each of the 3 points"),
        ([[0, 0], [1, 1], [2, 0]], ["a", "b", "c"], "real numbers"),
    ],
)
def test_bad_input_is_refused(model, points, values, cause):
    with pytest.raises(fs.InputError, match=cause):
        model.fit(points, values)


def test_default_grids_suit_the_data(rng):
    points = rng.random((30, 2))
    across = fs.RBF(SPHERE).fit(points * [20, 10] + [170, 0] - [360, 0] * (points[:, :1] > 0.5), points[:, 0]).grid()
    assert 169 < across.lon[0] < 173 and 187 < across.lon[-1] < 191 and 200 < across.sizes["lon"] < 800
    wall = fs.RBF(fs.Cylinder(0.1, (0, 500))).fit(points * [360, 500], points[:, 1])
    assert wall.grid().angle[-1] == 360 and wall.grid(10).z[-1] == 500
    with pytest.raises(fs.InputError, match="3,600,001 × 1,800,001"):
        fs.RBF(SPHERE).fit(on_sphere(rng, 30), points[:, 0]).grid(1e-4)
