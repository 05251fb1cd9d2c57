import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from truths import FIXED, SPHERE, DenseSpline, matern_draw, on_sphere, radial_weights, rms, wave

import femspline as fs
from femspline.spline.kinds import Bounds

PLANE = fs.Plane()


@given(st.floats(-6, 6), st.floats(0.01, 5), st.sampled_from([(0, np.inf), (-np.inf, 1), (0, 1)]))
def test_moments_of_the_clipped_field(mean, std, ends):
    draws = np.clip(stats.norm.ppf((np.arange(200_000) + 0.5) / 200_000, mean, std), *ends)
    found = Bounds(*ends).moments(None, np.array([mean]), np.array([std]))
    np.testing.assert_allclose(np.ravel(found), [draws.mean(), draws.std()], atol=2e-3 * std)


def test_rows_at_a_bound_against_rejection_sampling(rng):
    """Draw from the fit to the other rows, and keep the draws that lie beyond the bound where the data say so."""
    mesh = SPHERE.icosphere(2)
    points = on_sphere(rng, 30)
    values = wave(points) + 0.1 * rng.normal(size=30)
    bound = np.sort(values)[4]
    dry = values <= bound
    scale = fs.Scale(np.inf, 2.0)
    model = fs.Spline(SPHERE, mesh, smoothing=0.004, scales=[scale], bounds=(bound, None))
    model.fit(points, np.maximum(values, bound))

    dense = DenseSpline(mesh, points[~dry], values[~dry], 0.004)
    dense.scale = scale.std**2
    wanted = np.vstack([points[dry], on_sphere(rng, 40)])
    draws = rng.multivariate_normal(*dense.functionals(radial_weights(mesh, wanted)), 200_000, method="eigh")
    noisy = draws[:, :5] + np.sqrt(0.004) * scale.std * rng.normal(size=(len(draws), 5))
    kept = np.maximum(draws[(noisy <= bound).all(axis=1)], bound)
    assert len(kept) > 1000
    mean, std = model.predict(wanted, return_std=True)
    np.testing.assert_allclose([mean, std], [kept.mean(axis=0), kept.std(axis=0)], atol=0.02)
    assert np.abs(np.maximum(draws, bound).mean(axis=0) - mean).max() > 0.06  # leaving those rows out is not the same


def test_rain_with_many_zeros_beats_the_clipped_spline(rng):
    points = rng.random((900, 2))
    field = matern_draw(rng, points, [(0.6, 1)])
    field -= np.quantile(field, 0.6)
    gauges = np.maximum(field[:150] + 0.1 * rng.normal(size=150), 0)
    truth = np.maximum(field[150:], 0)
    options = {"resolution": 900, "scales": 1, **FIXED}
    model = fs.Spline(PLANE, bounds=(0, None), **options).fit(points[:150], gauges)
    clipped = np.maximum(fs.Spline(PLANE, **options).fit(points[:150], gauges).predict(points[150:]), 0)
    mean = model.predict(points[150:])
    assert mean.min() >= 0 and rms(mean - truth) < 0.97 * rms(clipped - truth)
    low, high = model.interval(points[150:])
    assert low.min() == 0 and np.mean(((low <= truth) & (truth <= high))[truth > 0]) > 0.88
    draws = model.sample(points[150:], 300, seed=0)
    assert draws.min() == 0 and rms(draws.mean(axis=0) - mean) < 0.02
    assert model.mean((0, 1, 0, 1)).value == pytest.approx(mean.mean(), rel=0.15)


def test_the_command_keeps_dry_gauges_and_both_bounds(here, run, rng):
    x, y = rng.random((2, 60))
    pandas.DataFrame({"x": x, "y": y, "share": np.clip(3 * x - 1, 0, 1)}).to_csv("in.csv", index=False)
    job = (
        "interpolate in.csv --surface plane --smoothing 1e-4 --tension 0 --anisotropy none --resolution 500 --grid 0.05"
    )
    assert "Read 60 rows" in run(f"{job} --bounds 0,1 --std -o out.csv --save model").err
    grid = pandas.read_csv("out.csv")
    assert grid.filter(like="share").stack().between(0, 1).all() and (grid["share_low"] <= grid["share_high"]).all()
    assert np.abs(grid["share"] - np.clip(3 * grid["x"] - 1, 0, 1)).max() < 0.05
    loaded = fs.load("model")
    np.testing.assert_allclose(
        loaded.predict(grid[["x", "y"]], return_std=True), grid[["share", "share_std"]].T, atol=1e-7
    )
    np.testing.assert_allclose(loaded.gradient([[0.1, 0.5], [0.5, 0.5]]), [[0, 0], [3, 0]], atol=0.1)
    assert "beyond the bounds (0.5, inf)" in run(f"{job} --bounds 0.5,", status=2).err


@pytest.mark.parametrize("wet", [0, 1])
def test_a_dry_day(rng, wet):
    points = rng.random((20, 2))
    model = fs.Spline(PLANE, resolution=200, scales=1, bounds=(0, None), **FIXED).fit(
        points, 5.0 * (np.arange(20) < wet)
    )
    mean = model.predict(points)
    assert mean.min() >= 0 and mean[wet:].mean() < 0.5 * wet + 1e-9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": (1, 0)}, "low < high"),
        ({"bounds": (None, None)}, "low < high"),
        ({"bounds": (0, None), "transform": "log"}, "cannot be combined"),
        ({"bounds": (0, None), "smoothing": 0}, "pass through the rows at a bound"),
    ],
)
def test_bad_bounds(options, message):
    with pytest.raises(fs.InputError, match=message):
        fs.Spline(PLANE, **options).fit([[0, 0], [1, 1]], [1, 2])


def test_intervals_of_the_plain_and_the_log_fit(rng):
    points = rng.random((20, 2))
    values = rng.normal(size=20)
    given = {"resolution": 200, "smoothing": 0.1, **FIXED}
    plain = fs.Spline(PLANE, **given).fit(points, values)
    mean, std = plain.predict(points, return_std=True)
    np.testing.assert_allclose(plain.interval(points, 0.8), stats.norm.interval(0.8, mean, std))
    logarithmic = fs.Spline(PLANE, transform="log", **given).fit(points, np.exp(values))
    np.testing.assert_allclose(logarithmic.interval(points), np.exp(plain.interval(points)))
