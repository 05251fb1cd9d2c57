"""Varying anisotropy through pilot points."""

import re

import numpy as np
import pytest
from truths import SPHERE, on_sphere, rms, wave

import femspline as fs
from femspline.spline.prior import LogMetric, Model, Term
from femspline.spline.selection import Sites, _choice
from femspline.spline.selection._pilot_metric import PilotMetric, Pilots
from femspline.spline.selection._point import Point, Variable
from femspline.spline.selection._search_problem import SearchProblem

pytestmark = pytest.mark.filterwarnings("ignore:.*than any fold could test")


def test_the_gradient_by_the_pilots_is_the_likelihoods(rng):
    points = on_sphere(rng, 24)
    solution = fs.Spline(SPHERE, SPHERE.icosphere(3), None, 1e-3, 0, None).fit(points, wave(points))._solution
    sites = Sites(solution.observations.data(solution.data_location()), SPHERE.embed(points))
    problem = SearchProblem(solution.new_domain(None), sites, given=())
    metric = PilotMetric.starting_at(
        LogMetric("compass", np.array([0.3, -0.2])), Pilots.among(problem), problem.domain.bases
    )
    metric = metric.with_coefficients(rng.normal(size=12))
    variables = [Variable(0, "pilot", number) for number in range(12)]

    def point(metric):
        return Point(problem, Model(1e-3, (Term(tension=1.0, metric=metric),)), variables)

    differences = [(point(metric.moved(n, 1e-4)).cost - point(metric.moved(n, -1e-4)).cost) / 2e-4 for n in range(12)]
    np.testing.assert_allclose(point(metric).quadratic[0], differences, atol=1e-4)


def folded_beds(points):
    x, y = points.T
    return np.sin(13 * (y + 0.16 * np.sin(6 * x))) + 0.3 * x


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
    assert "pilot points" in model.summary() and np.mean(np.abs(errors) < 1.96 * std) > 0.9
    assert model.cv_rmse_ > 1.1 * rms(model.loo_residuals())  # which the pilots flatter

    model.save(tmp_path / "model")
    np.testing.assert_allclose(fs.load(tmp_path / "model").predict(queries, return_std=True), (mean, std), rtol=1e-6)
    monkeypatch.setattr(_choice, "MOST_PILOTED_SITES", 0)
    assert rms(errors) < 0.9 * rms(model.fit(points, values).predict(queries) - folded_beds(queries))


@pytest.mark.parametrize(("field", "searches"), [(folded_beds, 2), (lambda points: np.sin(4 * points[:, 0]), 1)])
def test_only_a_turning_direction_restarts_the_search_on_a_finer_mesh(field, searches, rng, capsys):
    points = rng.random((70, 2))
    model = fs.Spline(fs.Plane(), verbose=True).fit(points, field(points) + 0.02 * rng.normal(size=70))
    sizes = re.findall(r"fitting 1 scale to 70 sites on ([\d,]+) vertices", capsys.readouterr().err)
    assert len(sizes) == searches
    assert ("pilot points" in model.summary()) == (int(sizes[-1].replace(",", "")) > 2000) == (searches == 2)
