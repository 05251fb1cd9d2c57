"""Scales of order 3 and 4: against dense algebra and the exact Matérn field, and with all that a spline can do."""

import numpy as np
import pytest
import shapely
import xarray
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from truths import SPHERE, matern, matern_draw, on_sphere, rates, rms, sheet, wave

import femspline as fs
from femspline.fem import element_for
from femspline.spline.prior import Bases, Domain, FittedMetric, Model, ScaleTerm, matern_correlation
from femspline.spline.selection import SearchProblem, Sites
from femspline.spline.selection._evaluation import Freed, ModelEvaluation

MESH = SPHERE.icosphere(2)
PLANE = fs.Plane()
TILTED = fs.Anisotropy(30, (1.25, 0.8))
PRIORS = {
    "order 3": [fs.Scale(1.5, 0.7, TILTED, order=3)],
    "order 4": [fs.Scale(1.5, 0.7, TILTED, order=4)],
    "a rough scale on a smooth one": [fs.Scale(1.0, 0.2), fs.Scale(3.0, 1.0, order=4)],
    "a smooth scale on the spline": [fs.Scale(1.0, 0.5, order=3), fs.Scale(np.inf, 0.3)],
    "a spline with tension": [fs.Scale(np.inf, 2.0, TILTED, order=3, tension=0.7)],
    "a spline of order 4": [fs.Scale(np.inf, 5.0, order=4)],
}


def hills(points):
    return np.sin(5 * points[:, 0]) * np.cos(4 * points[:, 1] + 1)


def dense_covariance(scale):
    metric = scale.anisotropy and scale.anisotropy.metric(MESH, SPHERE)
    mass = fs.fem.mass(MESH, metric).diagonal()
    root = np.sqrt(mass)
    spectrum, modes = np.linalg.eigh(fs.fem.stiffness(MESH, metric).toarray() / np.outer(root, root))
    smoothness = scale.order - 1
    if scale.range == np.inf:
        power = np.r_[0, 1 / (spectrum[1:] ** smoothness * (spectrum[1:] + scale.tension**2))]
    else:
        shift = 8 * smoothness / scale.range**2
        power = 4 * np.pi * smoothness * shift**smoothness / (spectrum + shift) ** scale.order
    return scale.std**2 * (modes * power @ modes.T) / np.outer(root, root)


@pytest.mark.parametrize("route", ["sparse", "kernel"])
@pytest.mark.parametrize("name", PRIORS)
def test_mean_variance_and_likelihood_are_those_of_dense_kriging(rng, monkeypatch, name, route):
    monkeypatch.setattr("femspline.spline.prior._matern.Matern.unresolved", lambda *_: None)
    scales = PRIORS[name]
    points = on_sphere(rng, 70)
    covariate = rng.normal(size=70)
    values = (wave(points) + covariate)[:40]
    model = fs.Spline(SPHERE, MESH, smoothing=1e-3, scales=scales, route=route)
    model.fit(points[:40], values, covariates=covariate[:40])

    design = element_for(MESH.triangles, scales[0].order).matrix(SPHERE.locate(MESH, points)).toarray()
    prior = design @ sum(map(dense_covariance, scales)) @ design.T
    roughness = scales[0].std ** 2 * (1 if scales[0].range == np.inf else 32 * np.pi / scales[0].range ** 2)
    kernel = prior[:40, :40] + 1e-3 * roughness * np.eye(40)
    trend = np.column_stack([np.ones(70), covariate])
    inverse = np.linalg.inv(np.block([[kernel, trend[:40]], [trend[:40].T, np.zeros((2, 2))]]))
    crossed = np.hstack([prior[40:, :40], trend[40:]])
    mean, std = model.predict(points[40:], covariate[40:], True)
    np.testing.assert_allclose(mean, crossed @ inverse[:, :40] @ values, atol=1e-7)
    np.testing.assert_allclose(std**2, np.diag(prior[40:, 40:] - crossed @ inverse @ crossed.T), rtol=1e-6)
    determinants = (
        np.linalg.slogdet(kernel)[1] + np.linalg.slogdet(trend[:40].T @ np.linalg.solve(kernel, trend[:40]))[1]
    )
    energy = values @ inverse[:40, :40] @ values
    assert model.log_likelihood() == pytest.approx(-(38 * (1 + np.log(2 * np.pi * energy / 38)) + determinants) / 2)
    assert model.smoothing_ == pytest.approx(1e-3) and model.order_ == scales[0].order


@pytest.mark.parametrize("order", [3, 4])
def test_the_searchs_gradient_is_that_of_its_cost(rng, order):
    mesh = fs.Mesh(*sheet(12, 12))
    points = np.column_stack([rng.random((60, 2)), np.zeros(60)])
    fitted = fs.Spline(mesh, mesh, smoothing=1.0, tension=0, anisotropy=None).fit(points, hills(points))
    problem = SearchProblem(Domain(Bases(mesh, mesh), None), Sites(fitted._solution.solved.data, points), ())
    metric = FittedMetric("compass", np.array([0.3, -0.2]))
    scales = ScaleTerm(0.3, metric=metric, collar=0.1, order=order), ScaleTerm(2.0, 1e-5, collar=0.1, order=order)
    here = ModelEvaluation(problem, Freed(smoothing=True, terms=True), Model(1e-2 * scales[0].variance, scales))

    def cost(step):
        return ModelEvaluation(problem, Freed(smoothing=True, terms=True), here.with_values(here.values + step)).cost

    differences = [(cost(step) - cost(-step)) / 2e-3 for step in 1e-3 * np.eye(len(here.values))]
    np.testing.assert_allclose(here.derivatives[0], differences, rtol=2e-3, atol=0.01)


def test_the_public_gradient_of_a_spline_with_tension(rng):
    points = on_sphere(rng, 40)
    model = fs.Spline(SPHERE, MESH, None, 1e-4, 0.7, TILTED, order=3).fit(points, wave(points))
    _, gradient = model.log_likelihood(return_gradient=True)
    by_tension = np.diff([model.log_likelihood(tension=0.7 * np.exp(step)) for step in (-1e-4, 1e-4)]) / 2e-4
    turned = [model.log_likelihood(anisotropy=fs.Anisotropy(30 + step, TILTED.ranges)) for step in (-0.01, 0.01)]
    np.testing.assert_allclose(
        [gradient["log_tension"], gradient["angle"]], [*by_tension, *np.diff(turned) / 0.02], 1e-4
    )


@pytest.mark.parametrize("order", [2, 3, 4])
def test_the_covariance_converges_to_the_exact_matern(order):
    distances = np.array([0, 0.05, 0.1, 0.2, 0.3])
    exact = matern(distances, 0.25, order - 1)
    np.testing.assert_allclose(matern_correlation(distances * np.sqrt(8 * (order - 1)) / 0.25 + 1e-12, order)[0], exact)
    errors = []
    for side in (41, 81, 161):
        mesh = fs.Mesh(*sheet(side, side))
        term = ScaleTerm(0.25, order=order)
        field = term.component(Domain(Bases(mesh, mesh), None))
        vertices = side**2 // 2 + np.round(distances * (side - 1)).astype(int)
        loads = (np.arange(side**2) == vertices[0])[:, None] * 1.0
        errors.append(np.abs(field.covariance(loads)[vertices, 0] / term.variance - exact).max())
    assert errors[-1] < 0.01 and rates(errors).min() > (1.3 if order == 2 else 1.7)


@pytest.mark.parametrize("order", [3, 4])
@pytest.mark.parametrize("edges_to_a_range", [0.5, 1, 2, 4, 8])
def test_far_from_the_data_the_error_is_the_fields_spread_on_any_mesh(rng, order, edges_to_a_range):
    mesh = fs.Mesh(*sheet(41, 41))
    scale = fs.Scale(edges_to_a_range / 40, 2.0, order=order)
    points = np.column_stack([0.3 * rng.random(400), rng.random(400), np.zeros(400)])
    model = fs.Spline(mesh, mesh, smoothing=1e-4, scales=[scale]).fit(points, np.zeros(400))
    _, std = model.predict(np.column_stack([rng.uniform(0.6, 0.7, (50, 2)), np.zeros(50)]), return_std=True)
    assert np.abs(std / 2 - 1).max() < 0.2


@given(st.lists(st.floats(-3, 3), min_size=6, max_size=6), st.integers(0, 100), st.sampled_from([1.0, 50.0]))
def test_the_curved_element_holds_a_quadratic_on_a_crooked_mesh(coefficients, seed, elongation):
    rng = np.random.default_rng(seed)
    vertices, faces = sheet(9, 9)
    vertices[:, :2] += rng.uniform(-0.03, 0.03, (81, 2))
    inside = np.column_stack([rng.uniform(0.3, 0.7, (20, 2)), np.zeros(20)])
    mesh = fs.Mesh(vertices * [elongation, 1, 1] + 1e4, faces)

    def quadratic(at):
        x, y, _ = at.T
        return np.column_stack([x**0, x, y, x * x, x * y, y * y]) @ coefficients

    location = mesh.locate(mesh, inside * [elongation, 1, 1] + 1e4)
    element = element_for(mesh.triangles, 3)
    np.testing.assert_allclose(element.values(location, quadratic(vertices)), quadratic(inside), atol=2e-4)
    np.testing.assert_allclose(element.matrix(location) @ quadratic(vertices), quadratic(inside), atol=2e-4)


def test_the_curved_element_converges_one_order_faster_on_the_sphere(rng):
    points = on_sphere(rng, 2000)
    for order, rate in ((2, 2), (3, 3)):
        errors = []
        for mesh in map(SPHERE.icosphere, (3, 4, 5)):
            at_vertices = wave(SPHERE.coordinates(mesh.vertices))
            errors.append(
                rms(element_for(mesh.triangles, order).values(SPHERE.locate(mesh, points), at_vertices) - wave(points))
            )
        assert rates(errors).min() > rate - 0.2


def test_a_smooth_field_shows_no_facets():
    mesh = fs.Mesh(*sheet(21, 21))
    line = np.column_stack([np.linspace(0.2, 0.8, 1201), np.full(1201, 0.437), np.zeros(1201)])
    slope = 5 * np.cos(5 * line[:, 0]) * np.cos(4 * 0.437 + 1)
    kinks = {}
    for order in (2, 4):
        model = fs.Spline(mesh, mesh, None, 1e-12, 0, None, order=order).fit(mesh.vertices, hills(mesh.vertices))
        kinks[order] = np.abs(np.diff(model.predict(line), 2)).max()
    assert kinks[4] < kinks[2] / 15
    np.testing.assert_allclose(model.gradient(line)[:, 0], slope, atol=0.1)


def test_the_error_falls_faster_with_the_data_at_a_higher_order(rng):
    points = on_sphere(rng, 2000)
    found = {}

    def waves(at):
        x, y, _ = SPHERE.embed(at).T
        return np.sin(7 * x) * np.cos(6 * y)

    for order in (2, 4):
        model = fs.Spline(SPHERE, SPHERE.icosphere(5), None, 1e-8 ** (order / 2), 0, None, order=order)
        lattices = (SPHERE.coordinates(SPHERE.icosphere(level).vertices) for level in (2, 3))
        (found[order],) = rates([rms(model.fit(at, waves(at)).predict(points) - waves(points)) for at in lattices])
    assert found[2] > 2 and found[4] > found[2] + 1


def simulated(seed, order):
    rng = np.random.default_rng(seed)
    points = rng.random((800, 2))
    field = matern_draw(rng, points, [(0.4, 1.0)], smoothness=order - 1)
    return points, field, field[:500] + 0.002 * rng.normal(size=500)


@pytest.mark.parametrize("order", [2, 3, 4])
@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2, 3))])
@pytest.mark.slow
def test_the_order_of_a_simulated_field_is_found_and_its_map_is_that_of_exact_kriging(seed, order):
    points, field, values = simulated(seed, order)
    model = fs.Spline(PLANE).fit(points[:500], values)
    mean, std = model.predict(points[500:], return_std=True)
    covariance = matern(cdist(points, points[:500]), 0.4, order - 1)
    exact = covariance[500:] @ np.linalg.solve(covariance[:500] + 0.002**2 * np.eye(500), values)
    assert model.order_ == order and rms(mean - field[500:]) < 1.1 * rms(exact - field[500:])
    assert 0.88 < np.mean(np.abs(mean - field[500:]) < 1.96 * std) <= 0.995


@pytest.mark.slow
def test_a_wide_gap_on_a_fine_mesh_gives_a_sound_fit_or_a_clear_error(rng):
    points = rng.random((1500, 2))
    points = points[np.hypot(*(points - 0.5).T) > 0.4]
    mesh = fs.Mesh(*sheet(130, 130))
    inside = 0.5 + 0.2 * rng.uniform(-1, 1, (200, 2))
    with pytest.raises(fs.NumericalError, match="order 4 cannot be solved for on this mesh.*lower order"):
        fs.Spline(PLANE, mesh, None, 1e-3, 0, None, order=4, route="sparse").fit(points[:12], hills(points[:12]))
    for model in (fs.Spline(PLANE, mesh, anisotropy=None), fs.Spline(PLANE, anisotropy=None)):
        with pytest.warns(fs.FemsplineWarning, match="untested"):
            mean, std = model.fit(points, hills(points)).predict(inside, return_std=True)
        assert model.order_ > 2 and rms(mean - hills(inside)) < 0.15 and (np.abs(mean - hills(inside)) < 4 * std).all()


def test_an_order_that_cannot_be_solved_for_gives_way_to_a_lower_one(rng, monkeypatch):
    def error_of(route, factor):
        return float(route.prior.highest_order == 4 and route.space.size > 3000)

    monkeypatch.setattr("femspline.spline.posterior._routes.SparseRoute._error_of", error_of)
    points = rng.random((60, 2))
    model = fs.Spline(PLANE, resolution=4000, anisotropy=None)
    assert model.fit(points, hills(points)).order_ == 3
    with pytest.raises(fs.NumericalError, match="order 4"):
        model.set_params(order=4).fit(points, hills(points))


def on_a_bent_sheet(rng, count):
    mesh = fs.Mesh(*sheet(25, 25, lambda x, y: (x, y, 0.3 * x * x)))
    flat = rng.random((count, 2))
    return mesh, np.column_stack([flat, 0.3 * flat[:, 0] ** 2]), hills(flat), {}


def on_a_cylinder(rng, count):
    points = rng.random((count, 2)) * [360, 4]
    return fs.Cylinder(), points, np.sin(np.radians(points[:, 0]) + points[:, 1]) * np.cos(points[:, 1]), {}


def around_an_island(rng, count):
    points = rng.random((2 * count, 2))
    points = points[np.abs(points - 0.5).max(axis=1) > 0.1][:count]
    return PLANE, points, hills(points), {"mask": fs.Mask(shapely.box(0.4, 0.4, 0.6, 0.6))}


@pytest.mark.parametrize("make", [on_a_bent_sheet, on_a_cylinder, around_an_island])
@pytest.mark.slow
def test_the_default_finds_a_smooth_field_on_any_surface(rng, make):
    surface, points, values, options = make(rng, 400)
    smooth, rough = (
        fs.Spline(surface, order=order, anisotropy=None, **options).fit(points[:120], values[:120])
        for order in ("auto", 2)
    )
    mean, std = smooth.predict(points[120:], return_std=True)
    assert smooth.order_ > 2 and rms(mean - values[120:]) < 0.7 * rms(rough.predict(points[120:]) - values[120:])
    assert np.mean(np.abs(mean - values[120:]) < 1.96 * std) > 0.85


@pytest.fixture(scope="module")
def smooth_fit():
    rng = np.random.default_rng(0)
    points = on_sphere(rng, 150)
    height = rng.normal(size=150)
    values = wave(points) + 0.5 * height + 0.002 * rng.normal(size=150)
    return fs.Spline(SPHERE, anisotropy="constant").fit(points, values, covariates=height), height, on_sphere(rng, 40)


def test_a_smooth_fits_answers_agree_with_one_another(smooth_fit):
    model, _, points = smooth_fit
    mean, std = model.predict(points, [0], True)
    assert model.order_ == 4 and "smooth" in model.summary() and model.coefficients_[0] == pytest.approx(0.5, abs=0.005)
    draws = model.sample(points, 600, 0, [0])
    assert np.abs(draws.std(axis=0) / std - 1).max() < 0.15 and np.abs((draws.mean(axis=0) - mean) / std).max() < 0.2
    np.testing.assert_allclose(model.components(points).sum(axis=1) + model.constant_, mean, atol=1e-9)
    north = (wave(points + np.array([0, 1e-4])) - wave(points)) / np.radians(1e-4)
    assert rms(model.gradient(points)[:, 1] - north) < 0.1 * rms(north)
    value, error = model.mean(covariates=[0])
    assert abs(value - 1 / 3) < 3 * error < 0.01


def test_a_smooth_fit_is_saved_and_its_parameters_serve_again(smooth_fit, tmp_path):
    model, height, points = smooth_fit
    expected = model.predict(points, [0], True)
    model.save(tmp_path / "model")
    loaded = fs.load(tmp_path / "model")
    np.testing.assert_allclose(loaded.predict(points, [0], True), expected, rtol=1e-6)
    np.testing.assert_allclose(loaded.refit(2 * model.values_).predict(points, [0]), 2 * expected[0], atol=1e-7)
    again = fs.Spline(SPHERE, scales=model.scales_, smoothing=model.smoothing_)
    np.testing.assert_allclose(
        again.fit(model.points_, model.values_, None, height).predict(points, [0]), expected[0], atol=1e-6
    )
    # The released way to use a fit's parameters names no order, and no mesh.
    rough = fs.Spline(SPHERE, smoothing=model.smoothing_, tension=model.tension_, anisotropy=model.anisotropy_)
    assert rms(rough.fit(model.points_, model.values_, None, height).predict(points, [0]) - expected[0]) < 0.1


@pytest.mark.parametrize(("closest", "order"), [(3e-3, 4), (1e-6, 2)])
def test_exact_interpolation_of_a_smooth_field_takes_the_order_that_close_data_allow(rng, closest, order):
    points = rng.random((400, 2))
    points[1] = points[0] + closest
    model = fs.Spline(PLANE, smoothing=0, anisotropy=None).fit(points[:100], hills(points[:100]))
    np.testing.assert_allclose(model.predict(points[:100]), hills(points[:100]), atol=1e-6)
    assert model.order_ >= order and rms(model.predict(points) - hills(points)) < 0.3**order


@pytest.mark.parametrize("count", [1, 2, 5])
def test_a_high_order_on_few_data_stays_near_them(rng, count):
    points = rng.random((100, 2))
    model = fs.Spline(PLANE, order=4).fit(points[:count], hills(points[:count]))
    assert np.abs(model.predict(points)).max() < 2 and model.order_ == 4


def test_a_given_smoothing_is_kept_at_a_given_order(rng):
    points = rng.random((60, 2))
    model = fs.Spline(PLANE, smoothing=1e-6, order=3, anisotropy=None).fit(points, hills(points))
    assert model.order_ == 3 and model.smoothing_ == pytest.approx(1e-6)
    assert fs.Spline(PLANE, resolution=500, smoothing=1e-6, anisotropy=None).fit(points, hills(points)).order_ == 2


@pytest.mark.slow
def test_the_strain_of_a_smooth_flow(rng):
    points = rng.random((250, 2))
    flow = np.column_stack([np.sin(3 * points[:, 1]), np.cos(2 * points[:, 0])])
    sigma = np.tile([1.0, 2.0], (150, 1))
    model = fs.VectorSpline(PLANE, anisotropy=None).fit(
        points[:150], flow[:150] + 1e-3 * sigma * rng.normal(size=(150, 2)), sigma
    )
    inside = 0.2 + 0.6 * points[150:]
    curl, std = model.curl(inside, return_std=True)
    errors = curl + 2 * np.sin(2 * inside[:, 0]) + 3 * np.cos(3 * inside[:, 1])
    assert model.order_ > 2 and rms(errors) < 0.02 and 0.3 < rms(errors / std) < 2


def test_a_stack_of_smooth_fields(rng):
    points = rng.random((80, 2))
    stack = xarray.DataArray(np.outer([1.0, -2.0], hills(points)), dims=("step", "station"))
    grids = fs.interpolate_stack(fs.Spline(PLANE, order=4, anisotropy=None), points, stack, 0.1, (0.2, 0.8, 0.2, 0.8))
    nodes = np.stack(np.meshgrid(grids.x, grids.y), axis=-1).reshape(-1, 2)
    np.testing.assert_allclose(grids.values.reshape(2, -1), np.outer([1, -2], hills(nodes)), atol=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": 5}, "order must be 'auto', 2, 3 or 4; got 5"),
        ({"order": "3"}, "order must be"),
        ({"order": 3, "scales": [fs.Scale(1.0, 1.0)]}, "Given scales have their own order"),
    ],
)
def test_a_wrong_order_is_refused(options, message):
    with pytest.raises(fs.InputError, match=message):
        fs.Spline(SPHERE, **options).fit([[0, 0], [9, 9]], [1, 2])
