"""Varying anisotropy through pilot points."""

import numpy as np
import pytest
from truths import SPHERE, on_sphere, rms, wave

import femspline as fs
from femspline.spline.prior import FittedMetric, Model, Pilots, ScaleTerm
from femspline.spline.selection import Sites, _choice
from femspline.spline.selection._evaluation import Freed, ModelEvaluation
from femspline.spline.selection._search_problem import SearchProblem

pytestmark = pytest.mark.filterwarnings("ignore:.*than any fold could test")


def test_the_gradient_by_the_pilots_is_the_likelihoods(rng):
    points = on_sphere(rng, 24)
    solution = fs.Spline(SPHERE, SPHERE.icosphere(3), None, 1e-3, 0, None).fit(points, wave(points))._solution
    sites = Sites(
        solution.observations.data(solution.data_location()), SPHERE.embed(points[solution.observations.rows])
    )
    problem = SearchProblem(solution.new_domain(None), sites, given=())
    pilots = Pilots(SPHERE.embed(points[:6]), SPHERE.frame(points[:6]))
    metric = FittedMetric("compass", 0.5 * rng.normal(size=14), pilots, departure_std=0.7)

    def evaluation(model):
        return ModelEvaluation(problem, Freed(smoothing=True, terms=True), model)

    here = evaluation(Model(1e-3, (ScaleTerm(tension=1.0, metric=metric),)))
    ahead, behind = (
        np.array([evaluation(here.with_values(here.values + step)).cost for step in size * np.eye(15)])
        for size in (1e-4, -1e-4)
    )
    np.testing.assert_allclose(here.derivatives[0], (ahead - behind) / 2e-4, atol=1e-4)


def folded_beds(points):
    x, y = points.T
    return np.sin(13 * (y + 0.16 * np.sin(6 * x))) + 0.3 * x


@pytest.mark.slow
def test_few_data_on_folded_beds_find_their_direction(rng, monkeypatch, tmp_path):
    points = rng.random((90, 2))
    queries = rng.uniform(0.05, 0.95, (1000, 2))
    values = folded_beds(points) + 0.02 * rng.normal(size=90)
    model = fs.Spline(fs.Plane(), resolution=2000).fit(points, values)
    mean, std = model.predict(queries, return_std=True)
    errors = mean - folded_beds(queries)
    x = np.array([0.1, 0.5, 0.9])
    angle, _ = model.anisotropy_at(np.column_stack([x, 0.5 + 0 * x]))
    np.testing.assert_allclose(angle, np.degrees(np.arctan(-0.96 * np.cos(6 * x))), atol=20)
    assert "varying" in model.summary(details=True) and np.mean(np.abs(errors) < 1.96 * std) > 0.9
    assert model.cv_rmse_ > 1.1 * rms(model.loo_residuals())  # which the pilots flatter

    model.save(tmp_path / "model")
    np.testing.assert_allclose(fs.load(tmp_path / "model").predict(queries, return_std=True), (mean, std), rtol=1e-6)
    monkeypatch.setattr(_choice, "CANDIDATES", [row for row in _choice.CANDIDATES if row.name != "pilot points"])
    assert rms(errors) < 0.9 * rms(model.fit(points, values).predict(queries) - folded_beds(queries))


@pytest.mark.parametrize(
    ("field", "turns"), [(folded_beds, True), (lambda points: np.sin(4 * points).sum(axis=1), False)]
)
@pytest.mark.slow
def test_only_a_turning_direction_is_worth_their_search(field, turns, rng, proposals_of):
    proposals = proposals_of("pilot points")
    points = rng.random((90, 2))
    fs.Spline(fs.Plane()).fit(points, field(points) + 0.05 * rng.normal(size=90))
    assert proposals and any(proposals) == turns
