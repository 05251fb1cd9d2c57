"""The optimiser, the judge, and a component that the package has never heard of."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, sparse
from truths import matern_draw, matern_waves, rms

import femspline as fs
from femspline.fem import Pattern
from femspline.spline.prior import Belief, Component, Derivative, FittedMetric, Model, ScaleTerm, Term, Unknowns
from femspline.spline.selection import Candidate, Evaluation, Sites, _choice, minimise, search
from femspline.spline.selection._evaluation import Freed, ModelEvaluation
from femspline.spline.selection._optimiser import least_in_box
from femspline.spline.selection._search_problem import SearchProblem
from femspline.support.errors import NumericalError

pytestmark = pytest.mark.filterwarnings("ignore:.*than any fold could test")
PLANE = fs.Plane()


@given(st.integers(0, 10_000), st.integers(1, 8))
def test_the_step_within_bounds_is_scipys(seed, size):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(size + 1, size))
    target = 3 * rng.normal(size=size + 1)
    lower, upper = [[-1], [1]] * rng.random((2, size))
    lower[rng.random(size) < 0.3] = 0.0  # a parameter that sits at its bound
    expected = optimize.lsq_linear(root, target, (lower, upper), "bvls", tol=1e-13).x
    np.testing.assert_allclose(least_in_box(-root.T @ target, root.T @ root, lower, upper), expected, atol=1e-7)


@pytest.mark.parametrize("seed", [0, 1])
def test_the_optimum_is_that_of_a_general_optimiser(seed):
    rng = np.random.default_rng(seed)
    points = rng.random((150, 2))
    values = matern_draw(rng, points * [1, 2], [(0.3, 1.0)], 0.2)
    solution = fs.Spline(PLANE, None, 1200, 1e-3, 0, None).fit(points, values)._solution
    sites = Sites(solution.observations.data(solution.data_location()), PLANE.embed(points[solution.observations.rows]))
    evaluate = partial(ModelEvaluation, SearchProblem(solution.new_domain(None), sites, ()), Freed(True, True))
    found = minimise(evaluate, Model(1e-4, (ScaleTerm(0.8, metric=FittedMetric.isotropic("compass")),)))
    there = evaluate(found.model)
    assert found.cost == pytest.approx(there.cost, abs=0.2)  # the last step was not tried
    options = {"eps": 1e-4, "gtol": 0.01}
    best = optimize.minimize(lambda values: evaluate(there.with_values(values)).cost, there.values, options=options)
    assert there.cost - best.fun < 0.2


class Bowl(Evaluation):
    """A model is (its least deviance, its one parameter). The deviance is least at 4, and singular beyond 4.2."""

    def __init__(self, model):
        depth, self._at = model
        if self._at > 4.2:
            raise NumericalError("singular")
        super().__init__(model, [Belief(self._at, -9, 9, 0, 10)], depth + 50 * (self._at - 4) ** 2, data_count=100)

    def deviance_derivatives(self):
        return np.array([100 * (self._at - 4)]), np.array([[30.0]])  # understated, so that the steps overshoot

    def with_values(self, values):
        return self.model[0], float(values[0])


def test_the_optimiser_survives_a_wrong_curvature_and_singular_steps():
    assert minimise(Bowl, (0, 0.0)).model[1] == pytest.approx(4 * 50 / 50.01, abs=0.03)


def test_a_richer_model_is_kept_only_if_it_leads_and_can_be_solved():
    def row(model, **options):
        return Candidate("a bowl", lambda best: model, **options)

    table = [row((-3, 3.0)), row(None), row((-50, 5.0)), row((-6, 3.0)), row((-20, 3.0), lead_per_datum=0.2)]
    best = search(lambda start, to_beat: minimise(Bowl, start, to_beat=to_beat), (0, 3.0), table)
    assert best.model[0] == -6


def stripes(positions):
    return np.sin(40 * positions[:, :1])


class StripeUnknowns(Unknowns):
    """One coefficient, of stripes that are finer than the data's spacing."""

    def __init__(self, vertices):
        self._vertices = vertices
        self.positions = vertices[:1]

    @property
    def pattern(self):
        return Pattern.diagonal_only(1)

    def design(self, location):
        return sparse.csr_array(stripes(location.interpolate(self._vertices)))

    def at_vertices(self, columns):
        return stripes(self._vertices) @ columns


class Stripes(Component):
    is_local = False

    def __init__(self, unknowns, variance):
        self.unknowns = unknowns
        self._variance = variance

    @property
    def diagonal(self):
        return np.array([1 / self._variance])

    def entries(self):
        return self.diagonal

    def apply(self, columns):
        return columns / self._variance

    def log_determinant(self):
        return -np.log(self._variance)

    def covariance(self, loads):
        return self._variance * loads

    def derivative(self, parameter):
        return Derivative(lambda covariance: -covariance[0] / self._variance, lambda columns: -self.apply(columns), -1)


@dataclass(frozen=True)
class StripeTerm(Term):
    variance: float

    saved_name = "stripes of a test"

    def unknowns(self, domain):
        return domain.shared(StripeUnknowns, lambda: StripeUnknowns(domain.mesh.vertices))

    def component(self, domain):
        return Stripes(self.unknowns(domain), self.variance)

    def parameters(self, survey, model):
        return {"log_variance": Belief(np.log(self.variance), lower=-30, upper=10, mean=-8, std=5)}

    def with_parameters(self, values):
        return StripeTerm(float(np.exp(values["log_variance"])))


@pytest.mark.parametrize("size", [0.0, 1.0])
def test_a_new_component_is_one_term_and_one_row(size, rng, monkeypatch, tmp_path):
    def with_stripes(problem, request, best):
        return replace(best.model, others=(*best.model.others, StripeTerm(1e-3)))

    monkeypatch.setattr(_choice, "CANDIDATES", (*_choice.CANDIDATES, Candidate("stripes", with_stripes)))
    points, queries = rng.random((2, 90, 2))
    smooth = matern_waves(rng, [(1.0, 1.0)])

    def field(at):
        return smooth(at) + size * stripes(at)[:, 0]

    values = field(points) + 0.05 * rng.normal(size=90)
    model = fs.Spline(PLANE, resolution=12_000).fit(points, values)
    assert len(model._solution.model.others) == (size > 0)
    assert rms(model.predict(queries) - field(queries)) < 0.3  # without the stripes it would be 0.7
    if size:
        (term,) = model._solution.model.others
        assert 0.3 < term.variance * model._solution.mean.common_variance[0] < 3
    model.save(tmp_path / "model")
    loaded = fs.load(tmp_path / "model")
    np.testing.assert_allclose(loaded.predict(queries, return_std=True), model.predict(queries, return_std=True))


def test_the_meuse_zinc_stays_near_its_range_in_the_corners(data):
    zinc = pandas.read_csv(data("kinds/meuse_zinc.csv.gz"))
    field = fs.Spline(PLANE).fit(zinc[["x", "y"]], zinc.value).grid().value
    margin = 0.3 * np.ptp(zinc.value)
    assert zinc.value.min() - margin < field.min() and field.max() < zinc.value.max() + margin


@pytest.mark.parametrize("seed", range(3))
def test_far_from_the_data_the_field_returns_to_their_level_unless_they_show_a_trend(seed):
    rng = np.random.default_rng(seed)
    points = rng.random((60, 2))
    values = matern_draw(rng, points, [(0.4, 1.0)], 0.1)
    far = [[2.5, 0.5], [-1.5, 0.5]]
    assert np.abs(fs.Spline(PLANE).fit(points, values).predict(far) - values.mean()).max() < 0.7 * values.std()
    sloping = 40 * points[:, 0] + values
    east, west = fs.Spline(PLANE).fit(points, sloping).predict([[1.3, 0.5], [-0.3, 0.5]])
    assert east > 45 and west < -5


@pytest.mark.slow
def test_the_map_changes_little_when_the_data_do(rng):
    points, values = map(np.asarray, fs.datasets.sea_surface_temperature())
    seen, unseen = np.split(rng.permutation(len(points)), [300])

    def predicted(rows, turn=0):
        return fs.Spline(fs.Sphere()).fit(points[rows] + [turn, 0], values[rows]).predict(points[unseen] + [turn, 0])

    whole = predicted(seen)
    error = rms(whole - values[unseen])
    drops = [rms(predicted(np.delete(seen, row)) - whole) / error for row in range(7)]
    assert np.median(drops) < 0.06 and max(drops) < 0.2
    assert rms(predicted(seen, 31) - whole) / error < 0.15
