import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import LinearNDInterpolator
from truths import ROOT, SPHERE, on_sphere, rates, rms, sheet, wave

import femspline as fs
from femspline.barycentric import maxent

pytestmark = pytest.mark.filterwarnings("ignore:.*outside the data's hull")


@settings(max_examples=300)
@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(1, 12), st.sampled_from([1.0, 0.1, 0.01]), st.booleans())
def test_unity_positivity_and_linear_precision(seed, dim, count, concentration, with_priors):
    """Low concentrations put the query on, or within rounding of, a face of the hull; few points are degenerate."""
    rng = np.random.default_rng(seed)
    corners = rng.normal(size=(count, dim)) * 10.0 ** rng.integers(-3, 4, dim)
    offsets = corners - rng.dirichlet(np.full(count, concentration)) @ corners if count > 1 else 0 * corners
    weights = maxent(offsets, 10 ** rng.uniform(-4, 4, count) if with_priors else None)
    assert weights.min() >= 0 and weights.sum() == pytest.approx(1, abs=1e-12)
    assert (np.abs(weights @ offsets) <= 1e-8 * np.abs(offsets).max(axis=0)).all()


@pytest.mark.parametrize("query", [(0.3, 0.8), (0, 0), (0.25, 0), (1, 0.5), (1e-9, 1 - 1e-9)])
def test_on_a_square_the_weights_are_bilinear(query):
    x, y = query
    square = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])
    np.testing.assert_allclose(
        maxent(square - np.array(query)), [(1 - x) * (1 - y), x * (1 - y), (1 - x) * y, x * y], atol=1e-11
    )


def test_batches_priors_and_the_explicit_form(rng):
    offsets = rng.normal(size=(2, 3, 9, 3))
    offsets -= offsets.mean(axis=2, keepdims=True)
    errors = [
        np.abs(maxent(offsets + shift, method="explicit") - maxent(offsets + shift)).max() for shift in (0.02, 0.01)
    ]
    assert rates(errors)[0] == pytest.approx(2, abs=0.2)
    np.testing.assert_allclose(maxent([[-1], [0], [1]], [1, 2, 1]), [0.25, 0.5, 0.25])
    np.testing.assert_allclose(maxent([[-1], [0], [1]], [1, 0, 5]), [0.5, 0, 0.5])


@pytest.mark.parametrize("offsets", [[[1, 0], [2, 1], [2, -1]], [[-1, 1e-3], [1, 1e-3]]])
def test_outside_the_hull_is_no_wrong_number(offsets):
    with pytest.raises(fs.InputError, match="outside the convex hull"):
        maxent(offsets)
    assert np.isnan(maxent(offsets, outside="nan")).all()


@settings(max_examples=15)
@given(st.integers(0, 999), st.sampled_from([SPHERE, fs.Cylinder(30), fs.Plane()]), st.sampled_from(["compact", None]))
def test_linear_precision_in_normal_coordinates(seed, surface, priors):
    rng = np.random.default_rng(seed)
    points = on_sphere(rng, 200)
    query = on_sphere(rng, 1) / 3
    normal = surface.log_map(np.repeat(query, 200, axis=0), points)
    np.testing.assert_allclose(
        fs.MaxEntropy(surface, priors=priors).fit(points, 1 + normal).predict(query), 1, atol=1e-8
    )


@pytest.mark.parametrize("method", [fs.MaxEntropy, fs.Linear])
@pytest.mark.parametrize("surface", [SPHERE, fs.Cylinder(60)])
def test_second_order_convergence(method, surface, rng):
    queries = on_sphere(rng, 3000) * [1, 0.6]
    errors = []
    for count in (1000, 4000, 16000):
        points = on_sphere(rng, count)
        errors.append(rms(method(surface).fit(points, wave(points)).predict(queries) - wave(queries)))
    np.testing.assert_allclose(rates(errors), 2, atol=0.25)


@pytest.mark.parametrize("on_mesh", [False, True])
def test_passes_through_clustered_data_and_is_continuous(on_mesh, rng):
    points = np.vstack([rng.random((40, 2)), rng.normal(0.4, 0.01, (60, 2)), np.linspace([0.1, 0.7], [0.9, 0.7], 80)])
    lift = (lambda at: np.column_stack([at, 0 * at[:, 0]])) if on_mesh else np.asarray
    values = rng.normal(size=len(points))
    model = fs.MaxEntropy(fs.Mesh(*sheet(6, 6)) if on_mesh else fs.Plane()).fit(lift(points), values)
    np.testing.assert_allclose(model.predict(lift(points)), values, atol=1e-7)
    start = np.array([0.0, 0.02])
    stop = np.array([0.99, 0.97])
    jumps = []
    for _ in range(4):  # zoom in on the largest step: a discontinuity would not shrink
        path = np.linspace(start, stop, 400)
        steps = np.abs(np.diff(model.predict(lift(path))))
        start = path[steps.argmax()]
        stop = path[steps.argmax() + 1]
        jumps.append(steps.max())
    assert jumps[3] < 1e-4


def test_outside_the_datas_hull_takes_its_edge_and_is_counted():
    points = [[0, 0], [1, 0], [0, 1], [0.2, 0.2]]
    for method in (fs.MaxEntropy, fs.Linear):
        with pytest.warns(fs.FemsplineWarning, match="2 of 3 points lie outside"):
            result = method(fs.Plane()).fit(points, [0, 4, 8, 2.4]).predict([[0.5, -3], [9, -1], [0.1, 0.1]])
        np.testing.assert_allclose(result, [2, 4, 1.2], atol=1e-8)


def test_linear_agrees_with_scipy_and_wraps_on_grids(rng):
    points = rng.random((80, 2))
    queries = rng.uniform(0.2, 0.8, (99, 2))
    values = rng.random(80)
    np.testing.assert_allclose(
        fs.Linear(fs.Plane()).fit(points, values).predict(queries), LinearNDInterpolator(points, values)(queries)
    )
    grid = np.stack(np.meshgrid(np.arange(0, 361, 30), np.arange(-90, 91, 30)), -1).reshape(-1, 2)
    for surface in (SPHERE, fs.Cylinder(50)):
        result = (
            fs.Linear(surface)
            .fit(grid, np.cos(np.radians(grid[:, 0])) * (np.abs(grid[:, 1]) < 90))
            .predict([[345, 0], [-15, 0]])
        )
        np.testing.assert_allclose(result, (1 + np.cos(np.radians(30))) / 2)


def test_nothing_leaks_between_two_close_sheets(rng):
    mesh = fs.Mesh.read(ROOT / "meshes/folded_sheet.obj")
    points = np.column_stack([rng.random((400, 2)), np.repeat([0, 0.06], 200)])
    queries = np.column_stack([rng.random((200, 2)) * [0.5, 1], np.zeros(200)])
    np.testing.assert_allclose(fs.MaxEntropy(mesh).fit(points, points[:, 2] > 0).predict(queries), 0, atol=1e-12)


@pytest.mark.parametrize("on_mesh", [False, True])
def test_vectors_and_tensors_are_transported_over_the_pole(on_mesh, rng):
    surface, convert = (SPHERE.icosphere(4), SPHERE.embed) if on_mesh else (SPHERE, np.asarray)
    points = convert(on_sphere(rng, 3000))
    queries = convert([[0, 90], [70, 89], [200, 88], [180, 0], [0, -90]])

    def vectors(at):
        return np.einsum("nix,nx->ni", surface.frame(at), np.cross([1, 0, 0], surface.embed(at)))

    def tensors(at):
        return vectors(at)[:, :, None] * (surface.frame(at) @ [1, 2, 0])[:, None]

    np.testing.assert_allclose(
        fs.MaxEntropy(surface, rank=1).fit(points, vectors(points)).predict(queries), vectors(queries), atol=0.02
    )
    np.testing.assert_allclose(
        fs.MaxEntropy(surface, rank=2).fit(points, tensors(points)).predict(queries), tensors(queries), atol=0.04
    )


@pytest.mark.filterwarnings("error:.*share a site")
@pytest.mark.parametrize("constraint", [None, "unit"])
def test_a_grids_pole_row_is_one_vector_in_many_frames(constraint):
    def wind(at):  # of unit length, and parallel along the meridians
        return np.column_stack([np.cos(np.radians(at[:, 0])), -np.sin(np.radians(at[:, 0]))])

    grid = np.stack(np.meshgrid(np.arange(0, 360, 15), np.arange(50, 91, 10)), -1).reshape(-1, 2)
    queries = np.array([[0, 90], [77, 90], [20, 85], [200, 88]])
    model = fs.MaxEntropy(SPHERE, rank=1, constraint=constraint).fit(grid, wind(grid))
    np.testing.assert_allclose(model.predict(queries), wind(queries), atol=2e-3)
