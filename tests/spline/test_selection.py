import numpy as np
import pytest
from truths import FIXED, SPHERE, on_sphere, rms, wave

import femspline as fs
from femspline.spline.selection import _search_problem


def simulated(seed, angle=0.0, ratio=1.0, count=400):
    """A Matérn field on the unit square, by a dense Cholesky factor."""
    rng = np.random.default_rng(seed)
    turn = np.radians(angle)
    points = rng.random((count, 2))
    stretched = points @ [[np.cos(turn) / ratio, -np.sin(turn)], [np.sin(turn) / ratio, np.cos(turn)]]
    gaps = np.linalg.norm(stretched[:, None] - stretched, axis=2) / 0.15
    return points, np.linalg.cholesky((1 + gaps) * np.exp(-gaps) + 1e-3 * np.eye(count)) @ rng.normal(size=count)


@pytest.mark.slow
@pytest.mark.parametrize("angle", [30, -70])
def test_a_known_anisotropy_is_recovered(angle):
    points, values = simulated(1, angle, 4)
    for order, summary in ((2, np.max), ("auto", np.median)):  # at order 3 the folds let the direction vary a little
        angles, ratios = fs.Spline(fs.Plane(), order=order).fit(points, values).anisotropy_at(points)
        assert summary(np.abs(angles - angle)) < 5 and summary(np.abs(ratios / 4 - 1)) < 0.3
    model = fs.Spline(fs.Plane(), anisotropy="constant").fit(points, values)
    assert model.anisotropy_.angle == pytest.approx(angle, abs=5)
    assert model.anisotropy_.ranges[0] / model.anisotropy_.ranges[1] == pytest.approx(4, rel=0.3)
    assert "constant in the compass basis" in model.summary(details=True)


@pytest.mark.slow
def test_an_isotropic_field_gets_little_anisotropy_and_loses_little_by_it():
    """No test keeps an anisotropy out. Its belief shrinks it, so one that chance suggests is weak."""
    ratios = []
    losses = []
    for seed in range(10):
        points, values = simulated(seed, count=900)
        free, isotropic = (
            fs.Spline(fs.Plane(), resolution=3000, anisotropy=kind).fit(points[:300], values[:300])
            for kind in ("auto", None)
        )
        ratios.append(np.median(free.anisotropy_at(points)[1]))
        losses.append(np.divide(*(rms(model.predict(points[300:]) - values[300:]) for model in (free, isotropic))))
    assert np.median(ratios) < 1.2 and max(ratios) < 2 and np.mean(losses) < 1.02


@pytest.mark.parametrize("degrees, tries_chart", [(0.2, False), (20, True)])
def test_the_chart_is_tried_only_where_it_differs_from_the_compass(degrees, tries_chart, rng, proposals_of):
    proposals = proposals_of("an anisotropy that is constant in the chart")
    offsets = rng.random((20, 2))
    fs.Spline(SPHERE, resolution=2000).fit([10, 40] + degrees * offsets, np.sin(4 * offsets[:, 0]))
    assert proposals and any(proposals) == tries_chart


def test_chart_anisotropy_is_recovered_from_the_models_own_draws(rng):
    mesh = SPHERE.icosphere(4)
    truth = fs.Anisotropy(60, (3, 1), "chart")
    points = on_sphere(rng, 500)
    prior = fs.Spline(SPHERE, mesh, None, 1.0, 0, truth).fit([[0, 0], [90, 0]], [0, 1])
    draws = prior.sample(points, 8, 0).T  # on a single one, the compass wins one time in seven
    found = fs.Spline(SPHERE, mesh, tension=0, anisotropy="constant", scales=1).fit(points, draws).anisotropy_
    assert found.basis == "chart" and found.angle == pytest.approx(60, abs=5)
    assert found.ranges[0] / found.ranges[1] == pytest.approx(3, rel=0.2)


def test_varying_anisotropy_follows_a_front_over_the_pole(rng):
    def front(points):
        return np.tanh(8 * SPHERE.embed(points)[:, 0]) + 0.3 * np.sin(9 * SPHERE.embed(points)[:, 0])

    points = on_sphere(rng, 600)
    queries = on_sphere(rng, 3000)
    model, plain = (fs.Spline(SPHERE, anisotropy=kind, order=2).fit(points, front(points)) for kind in ("auto", None))
    assert "varying" in model._describe().parameters()["anisotropy"]
    assert rms(model.predict(queries) - front(queries)) < 0.7 * rms(plain.predict(queries) - front(queries))
    angle, ratio = model.anisotropy_at([[0, 90], [0, 89.9], [90, 89.9], [90, 0]])  # the contours circle the x axis
    np.testing.assert_allclose(np.abs(angle), [0, 0, 90, 90], atol=10)
    assert (ratio > 2).all()
    again = fs.Spline(SPHERE, model.mesh_, None, model.smoothing_, model.tension_, model.anisotropy_).fit(
        points, front(points)
    )
    np.testing.assert_allclose(again.predict(queries), model.predict(queries), atol=1e-6)


def test_likelihood_smoothing_is_the_maximum_and_finds_the_noise(rng):
    points = on_sphere(rng, 800)
    model = fs.Spline(SPHERE, smoothing="likelihood", **FIXED).fit(points, wave(points) + 0.2 * rng.normal(size=800))
    assert all(model.log_likelihood(factor * model.smoothing_) < model.log_likelihood() for factor in (0.97, 1.03))
    assert model.noise_std_ == pytest.approx(0.2, rel=0.1)


@pytest.mark.slow
def test_automatic_fit_is_deterministic_and_its_intervals_hold(rng, capsys):
    points = on_sphere(rng, 3600)
    values = wave(points) + 0.1 * rng.standard_t(4, 3600)
    model, again = (fs.Spline(SPHERE, verbose=verbose).fit(points[:600], values[:600]) for verbose in (True, False))
    mean, std = model.predict(points[600:], return_std=True, include_noise=True)
    np.testing.assert_array_equal(again.predict(points[600:]), mean)
    assert 0.92 < np.mean(np.abs(mean - values[600:]) < 1.96 * std) < 0.97
    assert model.cv_rmse_ == pytest.approx(rms(mean - values[600:]), rel=0.15)
    assert capsys.readouterr().err.count("measuring the errors") == 1


@pytest.mark.slow
@pytest.mark.parametrize("noise, given_mesh", [(0.02, False), (1.0, True)])
def test_a_search_on_patches_is_as_good_as_one_on_all(monkeypatch, rng, noise, given_mesh):
    points = on_sphere(rng, 6000)
    queries = on_sphere(rng, 2000)
    values = wave(points) + noise * rng.normal(size=6000)
    errors = []
    for most in (10_000, 1500):
        monkeypatch.setattr(_search_problem, "MOST_SITES", most)
        options = {"mesh": SPHERE.icosphere(5)} if given_mesh else {"resolution": 10_000}
        errors.append(rms(fs.Spline(SPHERE, **FIXED, **options).fit(points, values).predict(queries) - wave(queries)))
    assert errors[1] < 1.15 * errors[0]


def test_copies_of_rows_do_not_pass_for_precision(rng):
    points = on_sphere(rng, 300)
    values = wave(points) + 0.3 * rng.normal(size=300)
    once, thrice = (fs.Spline(SPHERE, **FIXED).fit(np.tile(points, (k, 1)), np.tile(values, k)) for k in (1, 3))
    np.testing.assert_allclose(thrice.predict(points), once.predict(points), atol=1e-3)
    assert thrice.cv_rmse_ == pytest.approx(once.cv_rmse_, rel=1e-3)


@pytest.mark.parametrize("surface", [SPHERE, fs.Plane(), fs.Cylinder(30)])
@pytest.mark.parametrize("anisotropy", ["auto", "constant", "varying"])
def test_one_two_and_three_data_and_constant_values(surface, anisotropy, rng):
    points = np.array([[0, 0], [40, 10], [10, 50]])
    queries = on_sphere(rng, 30) / 4
    model = fs.Spline(surface, resolution=1500, anisotropy=anisotropy)
    with pytest.warns(fs.FemsplineWarning, match="too few data"):
        mean, std = model.fit(points[:1], [7]).predict(queries, return_std=True)
    assert (mean == 7).all() and np.isnan(std).all() and "1 rows" in model.summary()
    for count in (2, 3):
        mean, std = model.fit(points[:count], [1, 3, 2][:count]).predict(
            np.vstack([points[:count], queries]), return_std=True
        )
        np.testing.assert_allclose(mean[:count], [1, 3, 2][:count], atol=0.01)
        assert (np.abs(mean - 2) < 5).all() and std[:count].max() < np.median(std[count:])
    mean, std = model.fit(on_sphere(rng, 50), np.full(50, 0.1)).predict(queries, return_std=True)
    assert (mean == 0.1).all() and (std == 0).all()


def test_a_covariates_coefficient_is_recovered(rng):
    points = on_sphere(rng, 400)
    height = rng.exponential(500, 400)
    model = fs.Spline(SPHERE).fit(points, 10 * wave(points) - 0.0065 * height + rng.normal(size=400), covariates=height)
    assert abs(model.coefficients_[0] + 0.0065) < 3 * model.coefficients_std_[0] < 6e-4


@pytest.mark.slow
def test_robust_fit_survives_gross_outliers_and_lists_them(rng):
    points = on_sphere(rng, 600)
    queries = on_sphere(rng, 1000)
    values = wave(points) + 0.05 * rng.normal(size=600)
    clean = rms(fs.Spline(SPHERE, scales=1, anisotropy=None).fit(points, values).predict(queries) - wave(queries))
    values[:30] += rng.choice([-1, 1], 30) * np.geomspace(1.5, 1e7, 30)
    model = fs.Spline(SPHERE, robust=True).fit(points, values)
    assert set(range(30)) <= set(model.outliers_) and len(model.outliers_) < 35
    mean, std = model.predict(queries, return_std=True)
    assert rms(mean - wave(queries)) < 1.3 * clean and np.median(std) < 3 * clean


def test_log_transform_stays_positive(rng):
    points = on_sphere(rng, 150)
    queries = on_sphere(rng, 3000)
    values = np.exp(5 * wave(points))
    options = {"smoothing": 1e-4, **FIXED}
    logged = fs.Spline(SPHERE, transform="log", **options).fit(points, values)
    assert (
        fs.Spline(SPHERE, **options).fit(points, values).predict(queries).min() < 0 < logged.sample(queries, 3, 0).min()
    )
    mean, std = fs.Spline(SPHERE, **options).fit(points, np.log(values)).predict(queries, return_std=True)
    np.testing.assert_allclose(logged.predict(queries, return_std=True), [np.exp(mean), np.exp(mean) * std])
