import numpy as np
import pytest
from truths import SPHERE, DenseSpline, on_sphere, wave

import femspline as fs

MESH = SPHERE.icosphere(3)
ANISOTROPY = fs.Anisotropy(30, (1.5, 0.8))


def pair(rng, smoothing, tension, **options):
    points = on_sphere(rng, 30)
    sigma = rng.uniform(0.5, 2, 30)
    covariates = rng.normal(5, 3, (30, 2))
    values = wave(points) + covariates @ [0.3, -1] + 0.05 * rng.normal(size=30)
    model = fs.Spline(SPHERE, MESH, None, smoothing, tension, ANISOTROPY, **options).fit(
        points, values, sigma, covariates
    )
    return model, DenseSpline(
        MESH, points, values, smoothing, tension, ANISOTROPY.metric(MESH, SPHERE), sigma, covariates
    )


@pytest.mark.parametrize("route", ["sparse", "kernel"])
@pytest.mark.parametrize("smoothing, tension", [(1e-3, 0), (1e-3, 3), (0, 0), (0, 2)])
def test_posterior_and_likelihood(rng, engine, route, smoothing, tension):
    model, dense = pair(rng, smoothing, tension, route=route, engine=engine)
    points = on_sphere(rng, 50)
    covariates = rng.normal(size=(50, 2))
    mean, std = model.predict(points, covariates, True)
    expected, covariance = dense.predict(points, covariates)
    tolerance = 1e-8 if smoothing else 1e-4  # exact interpolation takes its variances from a stiff penalty
    np.testing.assert_allclose(mean, expected, atol=1e-8)
    np.testing.assert_allclose(std, np.sqrt(np.diag(covariance)), rtol=tolerance)
    np.testing.assert_allclose(model.loo_residuals(), dense.loo, atol=tolerance)
    np.testing.assert_allclose(model.coefficients_, dense.solution[-2:], atol=1e-8)
    np.testing.assert_allclose(model.coefficients_std_**2, -dense.scale * np.diag(dense.inverse)[-2:], rtol=tolerance)
    assert model.log_likelihood() == pytest.approx(dense.log_likelihood(), abs=100 * tolerance)
    expected, covariance = dense.functionals(np.eye(642), np.zeros((642, 2)))
    np.testing.assert_allclose(model.vertex_values_, expected, atol=1e-8)
    np.testing.assert_allclose(model.vertex_std_, np.sqrt(np.diag(covariance)), rtol=tolerance)


def test_noise_and_degrees_of_freedom(rng):
    model, dense = pair(rng, 1e-2, 0)
    noise = np.diag(dense.kernel - dense.design @ dense.prior @ dense.design.T)
    assert model.effective_dof_ == pytest.approx(30 - noise @ np.diag(dense.inverse)[:30])
    assert model.noise_std_ == pytest.approx(np.sqrt(1e-2 * dense.scale))
    field, new = (model.predict([[0, 0]], [1, 2], True, noisy, sigma=3)[1] for noisy in (False, True))
    assert new**2 - field**2 == pytest.approx(9 * model.noise_std_**2)


def test_leave_one_out_agrees_with_real_refits(rng):
    points = on_sphere(rng, 20)
    values = wave(points)
    model = fs.Spline(SPHERE, MESH, None, 1e-2, 1, None)
    refits = [model.fit(np.delete(points, i, 0), np.delete(values, i)).predict(points[i])[0] for i in range(20)]
    np.testing.assert_allclose(model.fit(points, values).loo_residuals(), values - refits, atol=1e-9)


@pytest.mark.parametrize("basis", ["compass", "chart"])
@pytest.mark.parametrize("tension", [0.0, 2.0])
def test_gradient_agrees_with_finite_differences(rng, basis, tension):
    points = on_sphere(rng, 40)
    values = np.column_stack([wave(points), rng.normal(size=40)])
    model = fs.Spline(SPHERE, MESH, None, 1e-2, 0, None).fit(points, values, covariates=rng.normal(size=40))

    def likelihood(log_smoothing=0.0, log_tension=0.0, angle=0.0, log_ratio=0.0, **options):
        anisotropy = fs.Anisotropy(30 + angle, (1.5 * np.exp(log_ratio / 2), 0.8 * np.exp(-log_ratio / 2)), basis)
        return model.log_likelihood(1e-2 * np.exp(log_smoothing), tension * np.exp(log_tension), anisotropy, **options)

    for name, slope in likelihood(return_gradient=True)[1].items():
        assert slope == pytest.approx(
            (likelihood(**{name: 1e-4}) - likelihood(**{name: -1e-4})) / 2e-4, rel=1e-4, abs=1e-5
        )


def test_sample_moments_match_the_posterior(rng):
    model, dense = pair(rng, 1e-2, 1)
    points = rng.uniform(0, 30, (5, 2))
    covariates = rng.normal(size=(5, 2))
    draws = model.sample(points, 8000, 1, covariates)
    mean, covariance = dense.predict(points, covariates)
    std = np.sqrt(np.diag(covariance))
    np.testing.assert_allclose((draws.mean(axis=0) - mean) / std, 0, atol=0.05)
    np.testing.assert_allclose((np.cov(draws.T) - covariance) / np.outer(std, std), 0, atol=0.06)
    np.testing.assert_allclose(model.sample(points, 3, 1, covariates), draws[:3], atol=1e-9)
    assert not np.allclose(model.sample(points, 3, 2, covariates), draws[:3])


def test_integral_and_its_error(rng):
    model, dense = pair(rng, 1e-2, 0)
    areas = fs.fem.mass(MESH).diagonal()
    mean, covariance = dense.functionals(areas[None] / areas.sum(), np.array([[1.0, 2.0]]))
    assert model.mean(covariates=[1, 2]) == pytest.approx((mean[0], np.sqrt(covariance[0, 0])), rel=1e-3)
    assert model.integrate(covariates=[1, 2]).value == pytest.approx(4 * np.pi * mean[0], rel=1e-3)


@pytest.mark.parametrize("route", ["sparse", "kernel"])
@pytest.mark.parametrize("smoothing", [1e4, 1e9, 1e15])
def test_extreme_smoothing_gives_the_mean_and_its_error(rng, route, smoothing):
    points = on_sphere(rng, 40)
    values = wave(points)
    model = fs.Spline(SPHERE, SPHERE.icosphere(5), None, smoothing, 0, None, route=route).fit(points, values)
    mean, std = model.predict([[0, 0], [100, 70]], return_std=True)
    np.testing.assert_allclose(mean, values.mean(), atol=1e-4)
    np.testing.assert_allclose(std, values.std(ddof=1) / np.sqrt(40), rtol=2e-3)


def test_leaving_one_out_under_exact_interpolation_and_a_strong_anisotropy(rng):
    points = rng.random((15, 2))
    values = rng.normal(size=15)
    options = {"smoothing": 0, "tension": 2, "anisotropy": fs.Anisotropy(54, (9, 1 / 9))}
    model = fs.Spline(fs.Plane(), **options).fit(points, values)
    for row in range(0, 15, 3):
        others = fs.Spline(fs.Plane(), model.mesh_, **options).fit(np.delete(points, row, 0), np.delete(values, row))
        assert model.loo_residuals()[row] == pytest.approx(values[row] - others.predict(points[[row]])[0], abs=0.005)
