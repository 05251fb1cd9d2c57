"""No map depends on the order of the rows."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.base import clone
from truths import SPHERE, matern_waves, on_sphere, sheet, wave

import femspline as fs
from femspline.meshing import canonical_order, own_frame, site_lots
from femspline.spline.selection._search_problem import MOST_SITES

pytestmark = pytest.mark.filterwarnings("ignore::femspline.FemsplineWarning")
PLANE = fs.Plane()


def arched(x, y):
    return x, y, 0.4 * np.sin(np.pi * x)


SURFACES = {
    "sphere": (SPHERE, lambda unit: unit * [360, 160] - [180, 80]),
    "cylinder": (fs.Cylinder(0.2, (0, 1)), lambda unit: unit * [360, 1]),
    "plane": (PLANE, lambda unit: unit),
    "mesh": (fs.Mesh(*sheet(15, 15, arched)), lambda unit: np.column_stack(arched(*unit.T))),
}


def lattice(side):
    return np.stack(np.meshgrid(*[np.linspace(0, 1, side)] * 2), axis=-1).reshape(-1, 2)


def repeated(rng):
    """Stations that report up to several times, some from a hair beside their first place."""
    return rng.random((70, 2))[rng.integers(70, size=160)] + 1e-8 * rng.integers(2, size=(160, 2))


def measured(rng, positions):
    return matern_waves(rng, [(0.15, 0.4), (1.0, 1.0)], 300)(positions) + 0.1 * rng.normal(size=len(positions))


def assert_one_map(model, rng, columns, ask):
    """``columns`` are the arguments of the fit, with the values second."""
    order = rng.permutation(len(columns[0]))
    first, second = (ask(clone(model).fit(*(column[rows] for column in columns))) for rows in (slice(None), order))
    np.testing.assert_allclose(second, first, rtol=0, atol=1e-6 * columns[1].std())


@pytest.mark.parametrize("name", SURFACES)
@pytest.mark.slow
def test_the_default_spline_on_each_surface(name, rng):
    surface, place = SURFACES[name]
    points = place(rng.random((120, 2)))
    queries = place(rng.random((200, 2)))
    columns = points, measured(rng, surface.embed(points))
    assert_one_map(fs.Spline(surface), rng, columns, lambda model: model.predict(queries, return_std=True))


@pytest.mark.parametrize("layout", [repeated, lambda rng: lattice(12)], ids=["repeated sites", "lattice"])
@pytest.mark.parametrize(
    "model",
    [
        fs.Spline(PLANE),
        fs.Spline(PLANE, resolution=1500, robust=True, anisotropy=None),
        fs.Spline(PLANE, resolution=800, bounds=(0, None), scales=1),
        fs.RBF(PLANE),
        fs.RBF(PLANE, "wendland", support=4, adaptive=True),
        fs.Linear(PLANE),
        fs.MaxEntropy(PLANE),
        fs.SphericalSpline(),
    ],
    ids=repr,
)
def test_every_estimator_where_distances_tie(model, layout, rng):
    points = layout(rng)
    values = measured(rng, points)
    values = np.maximum(values - np.median(values), 0) if getattr(model, "bounds", None) else values
    queries = rng.random((200, 2))
    assert_one_map(model, rng, (points, values), lambda fitted: fitted.predict(queries))


@pytest.mark.parametrize("kind", [fs.Linear, fs.MaxEntropy])
def test_the_barycentric_methods_on_a_mesh(kind, rng):
    surface, place = SURFACES["mesh"]
    points = place(lattice(6))
    queries = place(rng.random((100, 2)))
    assert_one_map(kind(surface), rng, (points, rng.normal(size=36)), lambda model: model.predict(queries))


def test_rows_that_differ_in_their_sigma_or_their_covariate_alone(rng):
    points = np.tile(rng.random((50, 2)), (2, 1))
    columns = points, np.tile(measured(rng, points[:50]), 2), rng.uniform(1, 3, 100), rng.normal(size=100)
    queries = rng.random((100, 2))
    assert_one_map(fs.Spline(PLANE, resolution=1500), rng, columns, lambda model: model.predict(queries, [0.0]))


@pytest.mark.slow
@pytest.mark.parametrize("model", [fs.Spline(PLANE), fs.RBF(PLANE)], ids=repr)
def test_above_the_size_where_the_search_subsamples(model, rng):
    points = lattice(int(np.sqrt(MOST_SITES)) + 5)
    queries = rng.random((500, 2))
    assert_one_map(model, rng, (points, measured(rng, points)), lambda fitted: fitted.predict(queries))


@pytest.mark.parametrize("anchors", [1000, 12])
@pytest.mark.slow
def test_in_time(anchors, rng):
    """With more rows than one block holds, and also with more sites than anchors."""
    station, day = np.nonzero(rng.random((30, 35)) < 0.85)
    points = rng.random((30, 2))[station]
    values = measured(rng, np.column_stack([points, day / 20]))
    queries = rng.random((50, 2))
    model = fs.SpaceTimeSpline(PLANE, resolution=600, anchors=anchors)
    assert_one_map(model, rng, (points, values, day), lambda fitted: fitted.predict(queries, 17.5, return_std=True))


def test_vectors(rng):
    points = on_sphere(rng, 110)
    vectors = np.column_stack([wave(points), wave(points[:, ::-1] / 2)]) + 0.1 * rng.normal(size=(110, 2))
    queries = on_sphere(rng, 100)
    columns = points, vectors, rng.uniform(1, 2, (110, 2))
    model = fs.VectorSpline(SPHERE, resolution=1500)
    assert_one_map(model, rng, columns, lambda fitted: fitted.predict(queries, return_std=True))


@pytest.mark.parametrize("split", ["random", "blocks", "map"])
def test_the_folds_of_a_comparison(split, rng):
    points = lattice(10)
    values = measured(rng, points)
    order = rng.permutation(100)
    first, second = (fs.compare(PLANE, points[rows], values[rows], "linear", split=split) for rows in (order, ...))
    assert first.rmse.item() == pytest.approx(second.rmse.item(), rel=1e-9)


@given(st.lists(st.tuples(*[st.integers(0, 3)] * 3), min_size=1, max_size=30), st.randoms())
def test_any_order_of_the_rows_is_sorted_into_one(rows, random):
    given_rows = np.array(rows, float)
    shuffled = np.array(random.sample(rows, len(rows)), float)
    first, second = (each[canonical_order(each[:, :2], each[:, 2])] for each in (given_rows, shuffled))
    np.testing.assert_array_equal(first, second)


@given(st.integers(0, 1000), st.floats(0, 7), st.floats(1e-3, 1e3))
def test_a_site_keeps_its_lot_when_the_survey_is_turned_shifted_and_scaled(seed, angle, unit):
    points = np.random.default_rng(seed).random((40, 2))
    moved = unit * (points @ [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]] + [30, -70])
    first, second = (site_lots(own_frame(PLANE.embed(each))) for each in (points, moved))
    np.testing.assert_array_equal(first, second)
    assert len(np.unique(first)) == 40


def test_dropping_a_site_seldom_changes_the_lots_of_the_others(rng):
    positions = SPHERE.embed(on_sphere(rng, 300))
    lots = site_lots(own_frame(positions))
    kept = [np.delete(np.arange(300), row) for row in range(300)]
    assert np.mean([np.array_equal(site_lots(own_frame(positions[rows])), lots[rows]) for rows in kept]) > 0.9
    np.testing.assert_allclose(np.histogram(lots, 3, (0, 1))[0], 100, atol=25)
