"""A prior of several scales against dense kriging and the exact Matérn covariance."""

from dataclasses import replace

import numpy as np
import pytest
from truths import SPHERE, matern, on_sphere, radial_weights, rates, sheet, wave

import femspline as fs
from femspline.spline.posterior import Parameter, curvature, deviance, slope, smoothing_slope

MESH = SPHERE.icosphere(3)
SHORT = fs.Scale(0.7, 0.5, fs.Anisotropy(30, (1.25, 0.8)))
PRIORS = {
    "one": [SHORT],
    "two": [SHORT, fs.Scale(3.0, 1.2, fs.Anisotropy(-50, (2.0, 0.5)))],
    "with the spline": [SHORT, fs.Scale(np.inf, 0.8, tension=0.7)],
    "three": [fs.Scale(0.2, 0.2), SHORT, fs.Scale(np.inf, 0.8)],
}


def shortfall(scale, areas, weights):
    """The variance that the manual says the mesh misses, at points with these weights on the vertices."""
    if scale.range == np.inf:
        return np.zeros(len(weights))
    m = 1 / (1 + 2 * np.pi * scale.range**2 / (8 * weights @ areas))
    return scale.std**2 * m**2 * (1 + 3 * (1 - (weights**2).sum(axis=1)) * (1 - m))


class DenseKriging:
    """Universal kriging with the sum of the scales' covariances. Only the coarse meshes are the model's."""

    def __init__(self, model, scales, points, values, sigma, covariates):
        self.scales = scales
        self.parts = []
        for scale, term in zip(scales, model._solution.model.scales, strict=True):
            coarse = model._solution.coarse_meshes[term.spacing]
            mesh = MESH if coarse is None else coarse.mesh
            metric = scale.anisotropy and scale.anisotropy.metric(mesh, SPHERE)
            mass = fs.fem.mass(mesh, metric).diagonal()
            stiffness = fs.fem.stiffness(mesh, metric).toarray()
            if scale.range == np.inf:
                precision = (stiffness / mass @ stiffness + scale.tension**2 * stiffness) / scale.std**2
            else:
                shifted = stiffness + np.diag(8 / scale.range**2 * mass)
                precision = shifted / mass @ shifted * scale.range**2 / (32 * np.pi * scale.std**2)
            up = np.eye(642) if coarse is None else coarse.location.matrix(len(mass)).toarray()
            self.parts.append(up @ np.linalg.pinv(precision, 1e-12, True) @ up.T)
        self.prior = sum(self.parts)
        self.design = radial_weights(MESH, points)
        count = len(points)
        noise = model.smoothing_ * 32 * np.pi * (scales[0].std / scales[0].range) ** 2 * sigma**2
        noise = noise + self.missed(self.design) * (model.smoothing_ > 0)
        self.kernel = self.design @ self.prior @ self.design.T + np.diag(noise)
        self.trend = np.column_stack([np.ones(count), covariates])
        self.inverse = np.linalg.inv(np.block([[self.kernel, self.trend], [self.trend.T, np.zeros((3, 3))]]))
        self.solution = self.inverse[:, :count] @ values
        self.loo = self.solution[:count] / np.diag(self.inverse)[:count]
        self.energy = values @ self.solution[:count]

    def missed(self, weights):
        return sum(shortfall(scale, fs.fem.mass(MESH).diagonal(), weights) for scale in self.scales)

    def functionals(self, weights, covariates):
        crossed = np.column_stack([weights @ self.prior @ self.design.T, weights.sum(axis=1), covariates])
        return crossed @ self.solution, weights @ self.prior @ weights.T - crossed @ self.inverse @ crossed.T

    def log_likelihood(self):
        information = self.trend.T @ np.linalg.solve(self.kernel, self.trend)
        freedom = len(self.kernel) - 3
        determinants = np.linalg.slogdet(self.kernel)[1] + np.linalg.slogdet(information)[1]
        return -(freedom * (1 + np.log(2 * np.pi * self.energy / freedom)) + determinants) / 2


def pair(rng, name, smoothing=1e-3, **options):
    points = on_sphere(rng, 40)
    sigma = rng.uniform(0.5, 2, 40)
    covariates = rng.normal(5, 3, (40, 2))
    values = wave(points) + covariates @ [0.3, -1] + 0.05 * rng.normal(size=40)
    model = fs.Spline(SPHERE, MESH, smoothing=smoothing, scales=PRIORS[name], **options)
    model.fit(points, values, sigma, covariates)
    return model, DenseKriging(model, PRIORS[name], points, values, sigma, covariates)


@pytest.fixture(autouse=True)
def coarse_meshes_for_a_small_mesh(monkeypatch):
    monkeypatch.setattr("femspline.spline.prior._model._EDGE_OVER_RANGE", 0.3)


@pytest.mark.parametrize("route", ["sparse", "kernel"])
@pytest.mark.parametrize("name", PRIORS)
def test_mean_variance_and_likelihood(rng, engine, route, name):
    model, dense = pair(rng, name, route=route, engine=engine)
    assert any(model._solution.coarse_meshes.values()) == (name != "one")
    points = on_sphere(rng, 50)
    covariates = rng.normal(size=(50, 2))
    weights = radial_weights(MESH, points)
    mean, std = model.predict(points, covariates, True)
    expected, covariance = dense.functionals(weights, covariates)
    np.testing.assert_allclose(mean, expected, atol=1e-8)
    np.testing.assert_allclose(std**2, np.diag(covariance) + dense.missed(weights), rtol=1e-7)
    np.testing.assert_allclose(model.loo_residuals(), dense.loo, atol=1e-7)
    np.testing.assert_allclose(model.coefficients_, dense.solution[-2:], atol=1e-8)
    np.testing.assert_allclose(model.coefficients_std_**2, -np.diag(dense.inverse)[-2:], rtol=1e-7)
    assert model.log_likelihood() == pytest.approx(dense.log_likelihood(), abs=1e-6)
    expected, covariance = dense.functionals(np.eye(642), np.zeros((642, 2)))
    np.testing.assert_allclose(model.vertex_values_, expected, atol=1e-8)
    np.testing.assert_allclose(model.vertex_std_**2, np.diag(covariance) + dense.missed(np.eye(642)), rtol=1e-7)


def test_components_are_the_scales_own_means(rng):
    model, dense = pair(rng, "two")
    points = on_sphere(rng, 50)
    expected = [radial_weights(MESH, points) @ part @ dense.design.T @ dense.solution[:40] for part in dense.parts]
    np.testing.assert_allclose(model.components(points), np.transpose(expected), atol=1e-8)
    assert model.constant_ == pytest.approx(dense.solution[40])


@pytest.mark.parametrize("route", ["sparse", "kernel"])
@pytest.mark.parametrize("name", ["two", "three"])
def test_exact_interpolation(rng, route, name):
    model, dense = pair(rng, name, 0, route=route)
    points = on_sphere(rng, 50)
    expected = dense.functionals(radial_weights(MESH, points), np.ones((50, 2)))[0]
    np.testing.assert_allclose(model.predict(points, [1, 1]), expected, atol=1e-7)
    mean, std = model.predict(model.points_, model._solution.observations.covariates, return_std=True)
    np.testing.assert_allclose(mean, model.values_, atol=1e-8)
    assert std.max() < 0.005


def test_draws_and_means_have_the_posteriors_moments(rng):
    model, dense = pair(rng, "three")
    points = np.array([[0, 0], [40, 10], [0, 60], [170, -30]])
    covariates = rng.normal(size=(4, 2))
    weights = radial_weights(MESH, points)
    mean, covariance = dense.functionals(weights, covariates)
    draws = model.sample(points, 6000, 1, covariates)
    covariance += np.diag(dense.missed(weights))
    std = np.sqrt(np.diag(covariance))
    np.testing.assert_allclose((draws.mean(axis=0) - mean) / std, 0, atol=0.05)
    np.testing.assert_allclose((np.cov(draws.T) - covariance) / np.outer(std, std), 0, atol=0.06)
    np.testing.assert_allclose(model.sample(points, 3, 1, covariates), draws[:3], atol=1e-9)
    areas = fs.fem.mass(MESH).diagonal()
    mean, covariance = dense.functionals(areas[None] / areas.sum(), np.array([[1.0, 2.0]]))
    assert model.mean(covariates=[1, 2]) == pytest.approx((mean[0], np.sqrt(covariance[0, 0])), rel=1e-3)


@pytest.mark.parametrize("name", ["two", "with the spline"])
def test_the_searchs_gradient_is_that_of_the_dense_likelihood(rng, name):
    model, _ = pair(rng, name)
    fitted = model._solution.model
    domain = model._solution.new_domain(None)
    scales = PRIORS[name]
    given = model.points_, model.values_, model._solution.observations.sigma, model._solution.observations.covariates
    posterior = type(model._solution.solved)(
        type(model._solution.solved.route)(
            domain.prior(fitted), replace(model._solution.solved.data, known_variance=None), fitted.smoothing
        )
    )

    def dense_slope(number, change):
        def value(step):
            moved = [change(scale, step) if place == number else scale for place, scale in enumerate(scales)]
            return -2 * DenseKriging(model, moved, *given).log_likelihood()

        return (value(1e-4) - value(-1e-4)) / 2e-4

    def longer(scale, step):  # at a fixed amplitude, the standard deviation goes with the range
        return replace(scale, range=scale.range * np.exp(step), std=scale.std * np.exp(step))

    def wider(scale, step):
        along, across = scale.anisotropy.ranges
        ranges = along * np.exp(step / 2), across * np.exp(-step / 2)
        return replace(scale, anisotropy=fs.Anisotropy(scale.anisotropy.angle, ranges))

    fields = posterior.prior.components
    logs = fitted.scales[0].metric.logs
    cases = [
        (0, fields[0].derivative("log_range"), longer),
        (0, *fitted.scales[0].metric_derivatives(fields[0], domain, [logs / np.linalg.norm(logs)]), wider),
        (
            1,
            fields[1].derivative("log_amplitude"),
            lambda scale, step: replace(scale, std=scale.std * np.exp(step / 2)),
        ),
    ]
    if name == "two":
        cases.append((1, fields[1].derivative("log_range"), longer))
    else:
        tenser = lambda scale, step: replace(scale, tension=scale.tension * np.exp(step))  # noqa: E731
        cases.append((1, fields[1].derivative("log_tension"), tenser))
    for number, derivative, change in cases:
        assert slope(posterior, Parameter(number, derivative)) == pytest.approx(dense_slope(number, change), abs=1e-4)
    by_smoothing = np.diff([-2 * model.log_likelihood(1e-3 * np.exp(step)) for step in (-1e-4, 1e-4)])[0] / 2e-4
    assert smoothing_slope(posterior) == pytest.approx(by_smoothing, abs=1e-5)


def test_the_public_gradient_agrees_with_finite_differences(rng):
    model, _ = pair(rng, "with the spline")

    def likelihood(log_smoothing=0.0, log_tension=0.0, angle=0.0, log_ratio=0.0, **options):
        anisotropy = fs.Anisotropy(30 + angle, (1.5 * np.exp(log_ratio / 2), 0.8 * np.exp(-log_ratio / 2)))
        return model.log_likelihood(1e-2 * np.exp(log_smoothing), 2 * np.exp(log_tension), anisotropy, **options)

    for name, value in likelihood(return_gradient=True)[1].items():
        expected = (likelihood(**{name: 1e-4}) - likelihood(**{name: -1e-4})) / 2e-4
        assert value == pytest.approx(expected, rel=1e-4, abs=1e-5)


def curvatures_on_draws(rng, seed):
    """By the shorter range: the average information, and the deviance's second difference."""
    points = on_sphere(rng, 600)
    scales = PRIORS["two"]
    prior = fs.Spline(SPHERE, MESH, smoothing=1e6, scales=scales).fit(points[:2], [0, 0])
    values = prior.sample(points, 4, seed).T + 0.2 * rng.normal(size=(600, 4))
    model = fs.Spline(SPHERE, MESH, smoothing=0.04 / (32 * np.pi * (0.5 / 0.7) ** 2), scales=scales).fit(points, values)
    fitted = model._solution.model
    domain = model._solution.new_domain(None)
    solved = model._solution.solved

    def at(step):
        moved = fitted.with_scale(0, range=0.7 * np.exp(step))
        return type(solved)(
            type(solved.route)(domain.prior(moved), replace(solved.data, known_variance=None), fitted.smoothing)
        )

    second = (deviance(at(0.01)) - 2 * deviance(at(0)) + deviance(at(-0.01))) / 1e-4
    centre = at(0)
    matrix = curvature(centre, [Parameter(0, centre.prior.components[0].derivative("log_range"))])
    return matrix[1, 1], second


def test_the_curvature_is_near_the_true_one_on_the_models_own_draws(rng):
    """They agree only on average, and each engine makes other draws of a seed."""
    information, second = np.mean([curvatures_on_draws(rng, seed) for seed in range(6)], axis=0)
    assert information == pytest.approx(second, rel=0.25)


def test_the_covariance_converges_to_the_exact_matern():
    """Given one exact datum and a far one at the mean, the prediction is the correlation with the first."""
    scales = [fs.Scale(0.1, 1.0), fs.Scale(0.25, 2.0)]
    offsets = np.array([1, 2, 4, 8]) / 40
    errors = []
    exact = sum(scale.std**2 * matern(offsets, scale.range) for scale in scales)
    for side in (41, 81, 161):
        model = fs.Spline(fs.Plane(), fs.Mesh(*sheet(side, side)), smoothing=1.0, scales=scales).fit([[0.5, 0.5]], [0])
        prior = model._solution.solved.prior
        mesh = model.mesh_
        design = prior.system.design(fs.Plane().locate(mesh, np.column_stack([0.5 + np.r_[0, offsets], [0.5] * 5])))
        covariance = (
            design.matrix
            @ prior.covariance(design.matrix[[0]].T.toarray())[:, 0]
            * model._solution.mean.common_variance
        )
        errors.append(np.abs(covariance[1:] - exact).max() / 5)
    assert errors[-1] < 0.015 and rates(errors).mean() > 0.9
