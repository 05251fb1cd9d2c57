"""Rows that are only known to lie below or above a limit."""

import numpy as np
import pytest
from scipy.stats import norm

import femspline as fs

pytestmark = pytest.mark.filterwarnings("ignore:.*than any fold could test")


def field(points):
    return 3 + 2 * np.sin(5 * points[:, 0]) * np.cos(4 * points[:, 1]) + points[:, 1]


def survey(seed, count=150):
    rng = np.random.default_rng(seed)
    points = rng.random((count, 2))
    return points, field(points) + 0.15 * rng.normal(size=count), 0.05 + 0.9 * rng.random((400, 2))


def rmse(errors):
    return np.sqrt(np.mean(errors**2))


@pytest.mark.parametrize("transform", [None, "log"])
@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow), pytest.param(2, marks=pytest.mark.slow)])
def test_with_two_fifths_under_the_limit_it_beats_half_the_limit(transform, seed):
    points, values, tested = survey(seed)
    forth, back = (np.exp, np.log) if transform else (np.asarray, np.asarray)
    values = forth(values)
    limit = np.quantile(values, 0.4)
    below = values < limit
    model = fs.Spline(fs.Plane(), transform=transform, resolution=1500)
    halved = rmse(back(model.fit(points, np.where(below, limit / 2, values)).predict(tested)) - field(tested))
    model.fit(points, np.maximum(values, limit), censored=-1 * below)
    assert rmse(back(model.predict(tested)) - field(tested)) < 0.8 * halved
    low, high = map(back, model.interval(tested))
    assert np.mean((low < field(tested)) & (field(tested) < high)) > 0.85
    assert "60 rows lie below theirs" in model.summary()
    assert (np.isnan(model.loo_residuals()) == below).all()


def test_one_limit_moves_the_field_as_a_truncated_normal_does():
    """Expectation propagation is exact for a single such row."""
    points, values, _ = survey(0, 30)
    options = {"mesh": fs.Plane().triangulate(points, 600), "scales": [fs.Scale(0.5, 1.0)], "smoothing": 0.002}
    others = fs.Spline(fs.Plane(), **options).fit(points[1:], values[1:])
    (mean,), (std,) = others.predict(points[:1], return_std=True)
    _, (of_measurement,) = others.predict(points[:1], return_std=True, include_noise=True)
    for side in (-1, 1):
        limit = mean + side * of_measurement
        model = fs.Spline(fs.Plane(), **options).fit(points, np.r_[limit, values[1:]], censored=np.r_[side, [0] * 29])
        shift = std**2 / of_measurement * norm.pdf(1) / norm.sf(1)
        assert model.predict(points[:1])[0] - mean == pytest.approx(side * shift, rel=0.1)


@pytest.mark.slow
def test_limits_that_differ_by_row_on_both_sides_and_in_any_order(tmp_path):
    points, values, tested = survey(3)
    rng = np.random.default_rng(0)
    lower, upper = rng.choice([2.0, 3.0], 150), rng.choice([4.5, 5.0], 150)
    sides = 1 * (values > upper) - (values < lower)
    seen = np.clip(values, lower, upper)
    model = fs.Spline(fs.Plane(), resolution=1200, anisotropy=None).fit(points, seen, censored=sides)
    naive = fs.Spline(fs.Plane(), resolution=1200, anisotropy=None).fit(points, seen)
    assert rmse(model.predict(tested) - field(tested)) < 0.6 * rmse(naive.predict(tested) - field(tested))
    model.save(tmp_path / "model.femspline")
    expected = model.predict(tested, return_std=True)
    np.testing.assert_allclose(fs.load(tmp_path / "model.femspline").predict(tested, return_std=True), expected, 1e-6)
    with pytest.raises(fs.InputError, match="Call fit instead"):
        model.refit(seen)
    order = rng.permutation(150)
    model.fit(points[order], seen[order], censored=sides[order])
    np.testing.assert_allclose(model.predict(tested, return_std=True), expected, 1e-6)


@pytest.mark.slow
def test_in_tiles():
    points, values, tested = survey(4, 2500)
    below = values < 3
    model = fs.Spline(fs.Plane(), tiles=700, order=2).fit(points, np.maximum(values, 3), censored=-1 * below)
    assert model.tile_count_ > 1
    assert rmse(model.predict(tested) - field(tested)) < 0.7 * rmse(np.maximum(field(tested), 3) - field(tested))
    assert np.isfinite(model.mean().std)


@pytest.mark.parametrize(
    ("options", "flags", "message"),
    [
        ({}, [True] + [False] * 19, "True does not say"),
        ({}, [2] + [0] * 19, "rows 0 are none of these"),
        ({}, [-1] * 20, "All rows lie beyond"),
        ({}, [-1, 0], "one row for each"),
        ({"smoothing": 0}, [-1] + [0] * 19, "smoothing=0"),
        ({"transform": "axis"}, [-1] + [0] * 19, "no meaning for a field of directions"),
    ],
)
def test_refusals(options, flags, message):
    points, values, _ = survey(0, 20)
    with pytest.raises(fs.InputError, match=message):
        fs.Spline(fs.Plane(), **options).fit(points, 10 * values, censored=flags)


def test_a_flag_of_one_on_the_low_values_is_questioned():
    points, values, _ = survey(0, 20)
    with pytest.warns(fs.FemsplineWarning, match="taken to lie above"):
        fs.Spline(fs.Plane(), None, 200, 0.01, 0, None).fit(points, np.maximum(values, 3), censored=1 * (values < 3))
