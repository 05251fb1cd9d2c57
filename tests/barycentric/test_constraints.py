import numpy as np
import pytest
from scipy import linalg
from scipy.spatial.transform import Rotation, Slerp
from truths import SPHERE, on_sphere

import femspline as fs
from femspline.barycentric import Constraint, MetricSpace

pytestmark = pytest.mark.filterwarnings("ignore:.*outside the data's hull")
PLANE = fs.Plane()
ENDS = [[0, 0], [1, 0]]
SHARES = np.array([0.0, 0.2, 0.5, 0.9])
BETWEEN = np.column_stack([SHARES, 0 * SHARES])


def test_unit_vectors_stay_unit_and_their_angle_is_averaged(rng):
    def directions(at):
        return np.column_stack([np.cos(at @ [2, -1]), np.sin(at @ [2, -1])])

    points = rng.random((40, 2))
    queries = rng.uniform(0.3, 0.7, (20, 2))
    model = fs.MaxEntropy(PLANE, rank=1, constraint="unit").fit(points, directions(points))
    np.testing.assert_allclose(model.predict(queries), directions(queries), atol=1e-9)


def test_positive_definite_matrices_follow_their_geodesic(rng, tmp_path):
    first, second = (root @ root.T for root in rng.normal(size=(2, 3, 3)))
    fs.MaxEntropy(PLANE, constraint="positive_definite").fit(ENDS, [first, second]).save(tmp_path / "model")
    expected = [first @ linalg.fractional_matrix_power(np.linalg.solve(first, second), share) for share in SHARES]
    np.testing.assert_allclose(fs.load(tmp_path / "model").predict(BETWEEN), np.real(expected), atol=1e-7)


def test_their_log_determinant_is_interpolated_as_a_scalar_even_when_they_differ_much(rng):
    points = on_sphere(rng, 60)
    queries = on_sphere(rng, 30)
    tensors = np.array([linalg.expm(1.5 * (part + part.T)) for part in rng.normal(size=(60, 2, 2))])
    found = fs.MaxEntropy(SPHERE, rank=2, constraint="positive_definite").fit(points, tensors).predict(queries)
    scalars = fs.MaxEntropy(SPHERE).fit(points, np.linalg.slogdet(tensors)[1]).predict(queries)
    np.testing.assert_allclose(np.linalg.slogdet(found)[1], scalars, atol=1e-5)


def test_rotations_follow_scipys_slerp():
    turns = Rotation.from_rotvec([[0.3, -1, 0.5], [1.5, 0.8, -0.4]])
    found = fs.MaxEntropy(PLANE, constraint="rotation").fit(ENDS, turns.as_matrix()).predict(BETWEEN)
    np.testing.assert_allclose(found, Slerp([0, 1], turns)(SHARES).as_matrix(), atol=1e-8)


@pytest.mark.filterwarnings("ignore:.*share a site")
def test_repeats_are_averaged_within_the_constraint():
    turns = Rotation.from_rotvec([[0, 0, 0], [0, 0, 2.0], [0, 0, 1], [0, 0, 1]]).as_matrix()
    model = fs.MaxEntropy(PLANE, constraint="rotation").fit([[0, 0], [0, 0], [1, 0], [0, 1]], turns)
    np.testing.assert_allclose(model.predict([[0.1, 0.1]])[0], turns[2], atol=1e-8)


def test_a_constraint_of_ones_own_may_be_a_curved_space(tmp_path):
    """Values in the hyperbolic half plane, whose geodesics are half circles."""
    half_plane = MetricSpace(lambda at: np.eye(2) / at[..., 1, None, None] ** 2, 2, length_scale=0.3)
    own = Constraint(lambda base, values, metric: half_plane.log_map(base, values))
    arc = 2 * SHARES - 1
    model = fs.MaxEntropy(PLANE, constraint=own).fit(
        ENDS, [[-np.tanh(0.5), 1 / np.cosh(0.5)], [np.tanh(0.5), 1 / np.cosh(0.5)]]
    )
    np.testing.assert_allclose(
        model.predict(BETWEEN), np.column_stack([np.tanh(arc / 2), 1 / np.cosh(arc / 2)]), atol=1e-7
    )
    with pytest.raises(fs.InputError, match="is code"):
        model.save(tmp_path / "model")


@pytest.mark.parametrize(
    "options, values, cause",
    [
        ({"constraint": "unit", "rank": 1}, [[1, 0], [2, 0]], "unit length"),
        ({"constraint": "positive_definite"}, [np.eye(2), np.diag([1, -1])], "Rows 1 are not"),
        ({"constraint": "positive_definite"}, [1, 2], "shape"),
        ({"constraint": "rotation"}, [np.diag([1, -1]), np.eye(2)], "Rows 0 are no rotations"),
        ({"constraint": "round"}, [1, 2], "must be one of"),
        ({"constraint": Constraint(lambda base, values, metric: 0.0)}, [1, 2], "base's shape"),
        ({"constraint": Constraint(lambda base, values, metric: np.log(-base))}, [1, 2], "to have a mean"),
    ],
)
def test_what_breaks_a_constraint_is_refused(options, values, cause):
    with pytest.raises(fs.InputError, match=cause):
        fs.MaxEntropy(PLANE, **options).fit(ENDS, values).predict(BETWEEN)
