import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import eigsh
from truths import SPHERE, rates, sheet

import femspline as fs
from femspline import fem
from femspline.fem import Design, Pattern


def spherical_jacobian(x, y, z):
    square = x * x + y * y + z * z
    ring = np.hypot(x, y)
    return np.array(
        [[x * z / (square * ring), y * z / (square * ring), -ring / square], [-y / ring**2, x / ring**2, 0]]
    )


def cylindrical_jacobian(x, y, z):
    return np.array([[-y / (x * x + y * y), x / (x * x + y * y), 0], [0, 0, 1]])


def transcription(mesh, jacobian, tensor):
    """The paper's sums, one triangle at a time."""
    size = len(mesh.vertices)
    omega = np.array([[1, 0], [0, 1], [-1, -1]])
    mass = np.zeros(size)
    stiffness = np.zeros((size, size))
    for face in mesh.faces:
        corners = mesh.vertices[face]
        edges = np.column_stack([corners[0] - corners[2], corners[1] - corners[2]])
        chart = jacobian(*corners.mean(axis=0))
        metric = edges.T @ chart.T @ tensor(corners.mean(axis=0)) @ chart @ edges
        root = np.sqrt(np.linalg.det(metric))
        for k, i in enumerate(face):
            mass[i] += root / 6
            for m, j in enumerate(face):
                stiffness[i, j] += omega[k] @ np.linalg.inv(metric) @ omega[m] * root / 2
    return mass, stiffness


def tube(around, along, height=2.0):
    return fs.Mesh(
        *sheet(around + 1, along + 1, lambda s, t: (np.cos(2 * np.pi * s), np.sin(2 * np.pi * s), height * t))
    )


def ellipse(degrees, along, across):
    cos = np.cos(np.radians(degrees))
    sin = np.sin(np.radians(degrees))
    turn = np.array([[cos, -sin], [sin, cos]])
    return turn @ np.diag([along**-2, across**-2]) @ turn.T


def assert_matches(mesh, metric, jacobian, tensor):
    mass, stiffness = transcription(mesh, jacobian, tensor)
    np.testing.assert_allclose(fem.mass(mesh, metric).diagonal(), mass, rtol=1e-11)
    np.testing.assert_allclose(fem.stiffness(mesh, metric).toarray(), stiffness, atol=1e-10)


@pytest.mark.parametrize("surface, jacobian", [(SPHERE, spherical_jacobian), (fs.Cylinder(), cylindrical_jacobian)])
def test_chart_metrics_follow_the_paper(surface, jacobian):
    mesh = SPHERE.icosphere(2) if surface is SPHERE else tube(12, 5)
    tensor = ellipse(25, 2, 0.5)
    for metric in (
        fem.chart_metric(mesh, surface, tensor),
        fem.chart_metric(mesh, lambda centres: [jacobian(*centre) for centre in centres], tensor),
        fs.Anisotropy(25, (2, 0.5), "chart").metric(mesh, surface),
    ):
        assert_matches(mesh, metric, jacobian, lambda _: tensor)


def test_varying_own_and_ambient_metrics_follow_the_paper():
    mesh = SPHERE.icosphere(1)
    ambient = np.array([[2, 0.3, 0], [0.3, 1, 0.1], [0, 0.1, 0.5]])
    for metric in (None, fem.surface_metric(mesh)):
        assert_matches(mesh, metric, lambda *_: np.eye(3), lambda _: np.eye(3))
    assert_matches(mesh, fem.ambient_metric(mesh, ambient), lambda *_: np.eye(3), lambda _: ambient)
    latitude = SPHERE.coordinates(mesh.vertices[mesh.faces].mean(axis=1))[:, 1]
    for angle in (latitude, lambda points: points[:, 1]):
        metric = fs.Anisotropy(angle, (3, 1), "chart").metric(mesh, SPHERE)
        assert_matches(mesh, metric, spherical_jacobian, lambda centre: ellipse(SPHERE.coordinates(centre)[1], 3, 1))


def test_compass_metric_is_the_chart_with_its_rows_normalised():
    mesh = SPHERE.icosphere(4)
    np.testing.assert_allclose(fem.frame_metric(mesh, SPHERE, np.eye(2)), fem.surface_metric(mesh), atol=1e-15)

    def compass(centres):
        rows = np.array([spherical_jacobian(*centre) for centre in centres])[:, ::-1] * [[1], [-1]]
        return rows / np.linalg.norm(rows, axis=2, keepdims=True)

    expected = fem.chart_metric(mesh, compass, ellipse(30, 2, 1))
    np.testing.assert_allclose(fs.Anisotropy(30, (2, 1)).metric(mesh, SPHERE), expected, atol=1e-4 * expected.max())


def test_strike_and_dip_do_not_depend_on_winding():
    vertices, faces = sheet(4, 4, lambda x, y: (x, y, -x))  # dips to the east, so it strikes north
    for winding in (faces, faces[:, ::-1]):
        frame = fs.Mesh(vertices, winding).frame([[0.5, 0.5, -0.5]])[0]
        np.testing.assert_allclose(frame, [[0, 1, 0], [0.5**0.5, 0, -(0.5**0.5)]], atol=1e-12)


def test_per_face_arrays_follow_the_users_faces_through_subdivision(rng):
    surface = fs.Mesh([[0, 0], [1, 0], [2, 0], [0, 1], [1, 1], [2, 1]], [[0, 1, 4, 3], [1, 2, 5, 4]])
    fine = surface.triangulate(np.column_stack([rng.random((30, 2)) * [2, 1], np.zeros(30)]))
    metric = fs.Anisotropy(0, (np.array([1.0, 0.25]), 1)).metric(fine, surface)
    assert fem.mass(fine, metric).sum() == pytest.approx(1 + 4)


def lowest_eigenvalues(mesh, count):
    used = np.unique(mesh.faces)
    stiffness, mass = (matrix(mesh)[used][:, used] for matrix in (fem.stiffness, fem.mass))
    return np.sort(eigsh(stiffness, count, mass, sigma=-0.1, ncv=60, v0=np.random.default_rng(0).random(len(used)))[0])


def test_eigenvalues_converge_at_second_order():
    exact = np.repeat([0, 2, 6, 12], [1, 3, 5, 7])
    errors = [np.abs(lowest_eigenvalues(SPHERE.icosphere(level), 16) - exact).max() for level in (2, 3, 4)]
    np.testing.assert_allclose(rates(errors), 2, atol=0.1)
    exact = np.sort([k**2 + (np.pi * j / 2) ** 2 for k in range(-3, 4) for j in range(3)])[:8]
    errors = [np.abs(lowest_eigenvalues(tube(2 * n, n), 8) - exact).max() for n in (8, 16, 32)]
    np.testing.assert_allclose(rates(errors), 2, atol=0.1)


def test_right_angles_keep_their_zeros():
    assert fem.stiffness(fs.Mesh(*sheet(2, 2))).nnz == 4 + 2 * 5


@pytest.mark.parametrize(
    "make, cause",
    [
        (lambda mesh: fs.Anisotropy(0, (1, -1)), "positive"),
        (lambda mesh: fs.Anisotropy(np.nan, (1, 1)), "NaN"),
        (lambda mesh: fs.Anisotropy(0, 3), "pair"),
        (lambda mesh: fs.Anisotropy([1, 2, 3], (1, 1)).metric(mesh), "each of the 20 faces"),
        (lambda mesh: fs.Anisotropy(0, (1, 1), "chart").metric(mesh), "no chart"),
        (lambda mesh: fem.frame_metric(mesh, SPHERE, [[1, 2], [2, 1]]), "positive definite"),
    ],
)
def test_bad_metrics_are_refused(make, cause):
    with pytest.raises(fs.InputError, match=cause):
        make(SPHERE.icosphere(0))


def test_a_pattern_that_lacks_a_pair_of_a_design_is_an_error():
    """The first point's unknowns are neighbours in the tridiagonal pattern, and the second one's are not."""
    band = sparse.diags_array([np.ones(3), np.ones(4), np.ones(3)], offsets=[-1, 0, 1], format="csr")
    pattern = Pattern(band.indptr.astype(np.int32), band.indices.astype(np.int32))
    rows = np.array([[0.0, 2, 3, 0], [1, 0, 4, 0]])
    values = np.zeros(band.nnz)
    Design(sparse.csr_array(rows[:1])).add_products(pattern, np.array([0.5]), values)
    np.testing.assert_allclose(pattern.matrix(values).toarray(), 0.5 * np.outer(rows[0], rows[0]))
    with pytest.raises(ValueError, match="does not hold that pair"):
        Design(sparse.csr_array(rows)).add_products(pattern, np.ones(2), values)
    with pytest.raises(ValueError, match="does not hold that pair"):
        Design(sparse.csr_array(rows)).variances(pattern, values)
