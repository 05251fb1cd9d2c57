import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator
from truths import SPHERE, matern_draw, on_sphere, rms, sheet, wave

import femspline as fs
from femspline.rbf import _rbf
from femspline.rbf._sparse_system import SparseSystem


@pytest.fixture
def partitioned(monkeypatch):
    monkeypatch.setattr(_rbf, "_MOST_DENSE", 300)


@pytest.mark.parametrize("smoothing", [0, 0.01])
@pytest.mark.parametrize("surface", [SPHERE, fs.Plane()])
@pytest.mark.parametrize("kernel", ["thin_plate", "linear", "cubic", "multiquadric", "gaussian"])
def test_agrees_with_scipy(kernel, surface, smoothing, rng):
    points = on_sphere(rng, 80)
    queries = on_sphere(rng, 60)
    embed, scale = (SPHERE.embed, 1) if surface is SPHERE else (lambda at: at / 60, 60)
    shape, degree = (4.0, 0) if kernel in ("multiquadric", "gaussian") else (1.0, int(kernel != "linear"))
    theirs = RBFInterpolator(
        embed(points), wave(points), None, smoothing, kernel.replace("plate", "plate_spline"), shape, degree
    )
    ours = fs.RBF(surface, kernel, shape, smoothing, degree=degree).fit(points / scale, wave(points))
    np.testing.assert_allclose(ours.predict(queries / scale), theirs(embed(queries)), rtol=0, atol=1e-8)


@pytest.mark.parametrize("adaptive", [False, True])
@pytest.mark.parametrize("polynomial", ["integrated", "separated", None])
def test_compact_kernels_follow_the_papers_equations(polynomial, adaptive, rng):
    points = rng.random((150, 2))
    queries = rng.random((40, 2))
    values = np.exp(points[:, 0]) + points[:, 1] ** 2
    model = fs.RBF(
        fs.Plane(), "gaussian", smoothing=0, support=2.5, polynomial=polynomial, adaptive=adaptive, rescale=True
    ).fit(points, values)
    assert isinstance(model._system, SparseSystem)
    gaps = np.sort(np.linalg.norm(points[:, None] - points, axis=2), axis=1)
    shape = np.sqrt(-np.log(1e-9)) / (2.5 * (gaps[:, 2] if adaptive else gaps[:, 1].max()))
    inner, outer = (
        np.maximum(np.exp(-((shape * np.linalg.norm(at[:, None] - points, axis=2)) ** 2)) - 1e-9, 0)
        for at in (points, queries)
    )
    terms, at_queries = (np.column_stack([np.ones(len(at)), at]) for at in (points, queries))
    ones = outer @ np.linalg.solve(inner, np.ones(150))
    if polynomial == "integrated":
        expected = np.hstack([outer, at_queries]) @ np.linalg.solve(
            np.block([[inner, terms], [terms.T, np.zeros((3, 3))]]), np.r_[values, 0, 0, 0]
        )
    elif polynomial == "separated":
        trend = np.linalg.lstsq(terms, values)[0]
        expected = outer @ np.linalg.solve(inner, values - terms @ trend) / ones + at_queries @ trend
    else:
        expected = outer @ np.linalg.solve(inner, values) / ones
    np.testing.assert_allclose(model.predict(queries), expected, atol=1e-7)


@pytest.mark.parametrize(
    "kernel, shape, distance",
    [("thin_plate", "auto", "chordal"), ("wendland", 0.8, "geodesic"), ("linear", "auto", "geodesic")],
)
@pytest.mark.parametrize("smoothing", [0, 0.02])
def test_rippas_formula_agrees_with_real_refits(kernel, shape, distance, smoothing, rng):
    points = on_sphere(rng, 30)
    values = wave(points)
    model = fs.RBF(SPHERE, kernel, shape, smoothing, distance=distance)
    refits = [model.fit(np.delete(points, i, 0), np.delete(values, i)).predict(points[i])[0] for i in range(30)]
    np.testing.assert_allclose(model.fit(points, values).loo_residuals(), values - refits, atol=1e-9)


def test_geodesic_linear_kernel_is_linear_along_a_great_circle():
    model = fs.RBF(SPHERE, "linear", smoothing=0, distance="geodesic").fit([[170, 0], [-130, 0]], [0, 6])
    np.testing.assert_allclose(model.predict([[180, 0], [-150, 0]]), [1, 4])


@pytest.mark.parametrize("kernel", ["auto", "gaussian", "wendland", "multiquadric"])
def test_tuning_reports_its_error_and_removes_noise(kernel, rng):
    points = on_sphere(rng, 400)
    queries = on_sphere(rng, 999)
    model = fs.RBF(SPHERE, kernel).fit(points, wave(points) + 0.2 * rng.normal(size=400))
    assert model.cv_rmse_ == pytest.approx(rms(model.loo_residuals()), rel=1e-5)
    assert rms(model.predict(queries) - wave(queries)) < 0.1


@pytest.mark.parametrize("polynomial", ["integrated", "separated"])
def test_rank_deficient_polynomials(polynomial, rng):
    line = np.linspace(0, 1, 12)
    for surface, points in [
        (fs.Plane(), np.column_stack([4e6 + line, 4e6 + 2 * line])),
        (SPHERE, np.column_stack([300 * line, 0 * line])),
        (fs.Mesh(*sheet(3, 3, lambda x, y: (x, y, x + y))), rng.random((12, 2)) @ [[1, 0, 1], [0, 1, 1]]),
    ]:
        model = fs.RBF(surface, "multiquadric", 8.0, 0, polynomial=polynomial, degree=1).fit(points, np.sin(line))
        np.testing.assert_allclose(model.predict(points), np.sin(line), atol=1e-8)


def test_condition_is_estimated_and_warned_of(rng):
    points = rng.random((60, 2))
    model = fs.RBF(fs.Plane(), "gaussian", 6.0, 0, polynomial=None).fit(points, points[:, 0])
    exact = np.linalg.cond(np.exp(-36 * np.sum((points[:, None] - points) ** 2, axis=2)), 1)
    assert exact / 4 < model.condition_ < 1.1 * exact
    with pytest.warns(fs.FemsplineWarning, match="condition number"):
        fs.RBF(fs.Plane(), "multiquadric", 0.3, 0).fit(points, points[:, 0])


def test_partition_of_unity_interpolates_and_is_continuous(partitioned, rng):
    points = np.vstack([on_sphere(rng, 1200), rng.normal(0, 2, (400, 2))])
    model = fs.RBF(SPHERE, "thin_plate", smoothing=0).fit(points, noise := rng.normal(size=1600))
    np.testing.assert_allclose(model.predict(points), noise, atol=1e-7)
    start = np.array([-170.0, -60])
    stop = np.array([170.0, 60])
    for _ in range(4):
        path = np.linspace(start, stop, 500)
        steps = np.abs(np.diff(model.predict(path)))
        start = path[steps.argmax()]
        stop = path[steps.argmax() + 1]
    assert steps.max() < 1e-6
    queries = on_sphere(rng, 500)
    assert rms(fs.RBF(SPHERE).fit(points, wave(points)).predict(queries) - wave(queries)) < 2e-3


@pytest.mark.parametrize("count", [60, 500])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"kernel": "gaussian", "support": 3, "polynomial": "separated", "rescale": True},
        {"kernel": "wendland", "support": 4, "polynomial": None, "rescale": True},
        {"kernel": "wendland", "support": 4, "adaptive": True},
    ],
)
def test_mappings_are_consistent_or_conservative(partitioned, options, count, rng):
    source = on_sphere(rng, count)
    target = SPHERE.icosphere(2)
    model = fs.RBF(SPHERE, **options)
    source[1] = source[0]
    consistent = model.mapping(source, target) @ np.eye(count)
    np.testing.assert_allclose(consistent.sum(axis=1), 1, atol=1e-8)
    np.testing.assert_allclose(
        (model.mapping(source, target, "conservative") @ np.eye(count)).sum(axis=0), 1, atol=1e-8
    )
    np.testing.assert_allclose(model.mapping(target, source, "conservative") @ np.eye(162), consistent.T, atol=1e-7)
    assert rms(consistent @ wave(source) - wave(SPHERE.coordinates(target.vertices))) < 0.3


@pytest.mark.parametrize(
    "surface, options, cause",
    [
        (SPHERE, {"kernel": "gaussian", "distance": "geodesic"}, "not positive definite"),
        (SPHERE, {"kernel": "wendland", "shape": 0.1, "distance": "geodesic"}, "half the way round"),
        (SPHERE, {"kernel": "sinc"}, "kernel must be"),
        (SPHERE, {"kernel": "thin_plate", "support": 3}, "no shape"),
        (SPHERE, {"shape": 1, "support": 3}, "not both"),
    ],
)
def test_bad_options_are_refused(surface, options, cause, rng):
    with pytest.raises(fs.InputError, match=cause):
        fs.RBF(surface, **options).fit(on_sphere(rng, 9), np.arange(9))


VARIANTS = [
    {"polynomial": None},
    {"polynomial": None, "rescale": True},
    {"polynomial": "separated"},
    {"polynomial": "separated", "rescale": True},
    {"polynomial": "integrated"},
]


def far_from_zero(points):
    return 50 + np.sin(4 * points[:, 0]) + 3 * points[:, 1] ** 2


@pytest.mark.parametrize("options", VARIANTS)
def test_the_tuner_scores_the_model_that_is_fitted(options, rng):
    points = rng.random((40, 2))
    values = far_from_zero(points)
    model = fs.RBF(fs.Plane(), "wendland", shape=2.0, **options).fit(points, values)
    fixed = fs.RBF(fs.Plane(), "wendland", 2.0, model.smoothing_, **options)
    refits = [fixed.fit(np.delete(points, i, 0), np.delete(values, i)).predict(points[i])[0] for i in range(40)]
    np.testing.assert_allclose(model.loo_residuals(), values - refits, atol=1e-8)
    assert model.cv_rmse_ == pytest.approx(rms(values - refits), rel=1e-6)


@pytest.mark.parametrize("options", VARIANTS)
@pytest.mark.parametrize("is_large", [False, True])
def test_on_blocks_too(options, is_large, monkeypatch, rng):
    monkeypatch.setattr(_rbf, "_MOST_DENSE", 300 if is_large else 4000)
    points = rng.random((700, 2))
    model = fs.RBF(fs.Plane(), "wendland", shape=7.0, **options).fit(points, far_from_zero(points))
    assert model.cv_rmse_ == pytest.approx(rms(model.loo_residuals()), rel=0.25 if is_large else 1e-9)


def lattice(columns, rows):
    return np.stack(np.meshgrid(np.linspace(0, 1, columns), np.linspace(0, 1, rows)), axis=-1).reshape(-1, 2)


@pytest.mark.parametrize("adaptive", [False, True])
@pytest.mark.parametrize("copies", [2, 5])
def test_close_copies_of_each_node_leave_a_mapping_as_accurate(copies, adaptive, rng):
    nodes = lattice(12, 12)
    crowded = np.vstack([nodes + 1e-3 * rng.normal(size=nodes.shape) for _ in range(copies)])
    target = rng.random((200, 2))
    model = fs.RBF(fs.Plane(), "wendland", adaptive=adaptive)
    plain, with_copies = (
        rms(model.mapping(source, target) @ far_from_zero(source) - far_from_zero(target))
        for source in (nodes, crowded)
    )
    assert with_copies < 1.5 * plain < 0.01


@pytest.mark.parametrize(
    "points, width",
    [
        (lattice(11, 11), 0.1),
        (lattice(41, 6), 0.2),
        (np.vstack([lattice(11, 11), lattice(11, 11) + 9]), 0.1),
        (np.column_stack([[0, 0.1, 1, 1.1, 3, 3.1], np.zeros(6)]), 1.9),
    ],
    ids=["grid", "rows", "two bodies", "pairs on a line"],
)
def test_the_mesh_width(points, width):
    model = fs.RBF(fs.Plane(), "wendland", smoothing=0, support=2).fit(points, points[:, 0])
    assert model.shape_ == pytest.approx(1 / (2 * width))


@pytest.mark.parametrize("polynomial", ["integrated", "separated"])
def test_both_routes_give_the_condition_of_the_papers_matrix(polynomial, monkeypatch, rng):
    points = lattice(9, 7) + 0.02 * rng.normal(size=(63, 2))
    matrix = np.exp(-64 * np.sum((points[:, None] - points) ** 2, axis=2))
    if polynomial == "integrated":
        terms = np.column_stack([np.ones(63), np.sqrt(63) * np.linalg.svd(points - points.mean(axis=0))[0][:, :2]])
        matrix = np.block([[matrix, terms], [terms.T, np.zeros((3, 3))]])
    for most, is_sparse in ((400, True), (0, False)):
        monkeypatch.setattr(_rbf, "_MOST_IN_SUPPORT", most)
        model = fs.RBF(fs.Plane(), "gaussian", 8.0, 0, polynomial=polynomial).fit(points, points[:, 0])
        assert isinstance(model._system, SparseSystem) == is_sparse
        assert 0.5 < model.condition_ / np.linalg.cond(matrix, 1) < 1.001


@pytest.mark.parametrize("smoothing", [0, 1e-4])
def test_the_quintic_agrees_with_scipy(smoothing, rng):
    points, queries = rng.random((2, 60, 2))
    values = np.sin(4 * points[:, 0]) * points[:, 1]
    theirs = RBFInterpolator(points, values, kernel="quintic", smoothing=smoothing)
    ours = fs.RBF(fs.Plane(), "quintic", smoothing=smoothing).fit(points, values)
    np.testing.assert_allclose(ours.predict(queries), theirs(queries), atol=1e-8)


@pytest.mark.parametrize("surface", [SPHERE, fs.Cylinder(2.0)])
@pytest.mark.parametrize("span", [1.0, 0.01])
def test_the_quintic_reproduces_quadratics_where_they_are_not_independent(surface, span, rng):
    points = on_sphere(rng, 100) * span / [1, 1 if surface is SPHERE else 30]
    x, y, z = surface.embed(points).T
    values = (x * y + z * z + y) / span
    model = fs.RBF(surface, "quintic", smoothing=0).fit(points[:50], values[:50])
    np.testing.assert_allclose(model.predict(points), values, atol=1e-7)


@pytest.mark.parametrize(("kernel", "smoothness"), [("matern12", 0.5), ("matern32", 1.5), ("matern52", 2.5)])
def test_the_matern_kernels_agree_with_scikit_learn(kernel, smoothness, rng):
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    points, queries = on_sphere(rng, 120).reshape(2, -1, 2)
    theirs = GaussianProcessRegressor(kernels.Matern(0.5, nu=smoothness), alpha=0.01, optimizer=None)
    expected = theirs.fit(SPHERE.embed(points), wave(points)).predict(SPHERE.embed(queries))
    ours = fs.RBF(SPHERE, kernel, 2.0, 0.01, polynomial=None).fit(points, wave(points))
    np.testing.assert_allclose(ours.predict(queries), expected, atol=1e-9)


def test_the_default_takes_a_smooth_kernel_for_a_smooth_field(rng, tmp_path):
    points = rng.random((500, 2))
    field = matern_draw(rng, points, [(0.5, 1.0)], smoothness=3)
    default, cubic = (fs.RBF(fs.Plane(), kernel).fit(points[:300], field[:300]) for kernel in ("auto", "cubic"))
    assert default.kernel_ in ("matern52", "quintic")
    assert rms(default.predict(points) - field) < 0.9 * rms(cubic.predict(points) - field)
    default.save(tmp_path / "model")
    np.testing.assert_allclose(fs.load(tmp_path / "model").predict(points), default.predict(points), atol=1e-9)
