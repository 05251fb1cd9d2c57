"""Cells in homogeneous coordinates, and regions with conic sides."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import ConvexHull

import femspline as fs
from femspline.barycentric import canonical, canonical_polycon, wachspress

CIRCLE = np.diag([1.0, 1.0, -1.0])
seeds = st.integers(0, 9999)


def lifted(points):
    return np.column_stack([points, np.ones(len(points))])


def on_circle(angles):
    return np.column_stack([np.cos(angles), np.sin(angles)])


def assert_sums_to(parts, whole):
    assert (np.abs(np.sum(parts, axis=0) - whole) < 1e-8 * np.abs(parts).sum(axis=0)).all()


@given(seeds)
def test_a_projective_triangle_follows_equation_3_8(seed):
    rng = np.random.default_rng(seed)
    corners = rng.normal(size=(3, 3))
    points = rng.normal(size=(5, 3))
    heights = points @ np.cross(corners, np.roll(corners, -1, axis=0)).T
    volume = np.linalg.det(corners)
    expected = np.sign(volume) * volume**2 / (2 * heights.prod(axis=1))
    np.testing.assert_allclose(canonical(corners, points, homogeneous=True), expected, rtol=1e-7)


@given(seeds, st.sampled_from([1, 2, 3]))
def test_any_projective_map_and_any_scaling_carry_the_form_and_the_coordinates(seed, dim):
    rng = np.random.default_rng(seed)
    cloud = rng.normal(size=(9, dim))
    cell = cloud[:2] if dim == 1 else cloud[ConvexHull(cloud).vertices]
    points = rng.dirichlet(np.ones(len(cell)), 4) @ cell
    matrix = np.linalg.qr(rng.normal(size=(dim + 1, dim + 1)))[0] * rng.uniform(0.5, 2, dim + 1)
    vertex_scales = rng.uniform(0.2, 5, len(cell))
    point_scales = rng.uniform(0.2, 5, 4)
    rays = vertex_scales[:, None] * lifted(cell) @ matrix
    queries = point_scales[:, None] * lifted(points) @ matrix
    found = canonical(rays, queries, homogeneous=True) * abs(np.linalg.det(matrix)) * point_scales ** (dim + 1)
    np.testing.assert_allclose(found, canonical(cell, points), rtol=1e-7)
    weights = wachspress(rays, queries, homogeneous=True)
    assert weights.min() > 0
    np.testing.assert_allclose(weights @ rays, queries, atol=1e-8)


def test_cells_and_points_at_infinity():
    quadrant = [[0, 0, 1], [1, 0, 0], [0, 1, 0]]
    assert canonical(quadrant, [[2, 5, 1]], homogeneous=True)[0] == pytest.approx(1 / (2 * 2 * 5))
    square = [[0, 0], [1, 0], [1, 1], [0, 1]]  # w / (2 x y (w − x) (w − y))
    np.testing.assert_allclose(
        canonical(lifted(square), [[2, 3, 0], [2, 3, 1]], homogeneous=True), [0, 1 / 24], atol=1e-14
    )
    np.testing.assert_allclose(
        wachspress(lifted(square), [[0.5, 0, 1]], homogeneous=True), [[0.5, 0.5, 0, 0]], atol=1e-12
    )
    with pytest.raises(fs.InputError, match="half-space"):
        canonical([[1, 0, 0], [-1, 0, 0], [0, 1, 1]], [[0, 0, 1]], homogeneous=True)


def test_caps_and_sectors_have_their_closed_forms(rng):
    points = np.vstack([rng.normal(size=(20, 2)), [[0.5, 0.5]]])  # the last is on the sector's chord
    x, y = points.T
    inside = 1 - x**2 - y**2
    cap = canonical_polycon([[0.8, 0.6], [-0.8, 0.6]], {0: -7 * CIRCLE}, points)
    np.testing.assert_allclose(cap, 0.8 / ((y - 0.6) * inside))
    quarter = canonical_polycon([[0, 0], [1, 0], [0, 1]], {1: CIRCLE}, points)
    np.testing.assert_allclose(quarter, (1 + x + y) / (2 * x * y * inside))


@given(seeds, st.integers(3, 6))
def test_a_polycon_is_the_sum_over_any_subdivision(seed, count):
    rng = np.random.default_rng(seed)
    angles = 2 * np.pi * (np.arange(count) + rng.uniform(0, 0.7, count)) / count
    corners = on_circle(angles)
    conics = dict.fromkeys(range(0, count - 1, 2), CIRCLE)
    points = rng.normal(size=(6, 2))
    whole = canonical_polycon(corners, conics, points)
    sides = [corners[[side, (side + 1) % count]] for side in range(count)]

    caps = [canonical_polycon(sides[side], {0: CIRCLE}, points) for side in conics]
    assert_sums_to([canonical(corners, points), *caps], whole)

    hub = rng.dirichlet(np.ones(count)) @ corners
    slices = [([*ends, hub], {0: CIRCLE} if side in conics else {}) for side, ends in enumerate(sides)]
    assert_sums_to([canonical_polycon(*piece, points) for piece in slices], whole)

    middle = on_circle([angles[0] + rng.uniform(0.2, 0.8) * (angles[1] - angles[0])])[0]
    halves = [
        canonical_polycon([*ends, hub], {0: CIRCLE}, points) for ends in ([corners[0], middle], [middle, corners[1]])
    ]
    assert_sums_to(halves, canonical_polycon(*slices[0], points))


def test_a_lens_has_a_segments_form_as_its_residue_and_survives_a_projective_map(rng):
    corners = np.array([[1.0, 0], [-1, 0]])
    parabola = np.array([[1, 0, 0], [0, 0, -0.5], [0, -0.5, -1]])  # y = x² − 1
    conics = {0: CIRCLE, 1: parabola}
    x = np.array([-0.5, 0.1, 0.7])
    beside = canonical_polycon(corners, conics, np.column_stack([x, x**2 - 1 + 1e-7]))
    np.testing.assert_allclose(2e-7 * beside, canonical([[-1], [1]], x), rtol=1e-5)

    points = rng.normal(size=(5, 2))
    matrix = np.array([[1, 0.2, 0.9], [0.3, 2, -0.4], [0.5, 0.1, 0.6]])
    back = np.linalg.inv(matrix)
    moved = {side: back @ conic @ back.T for side, conic in conics.items()}
    found = canonical_polycon(lifted(corners) @ matrix, moved, lifted(points) @ matrix, homogeneous=True)
    np.testing.assert_allclose(found * np.linalg.det(matrix), canonical_polycon(corners, conics, points))


@pytest.mark.parametrize(
    "vertices, conics, cause",
    [
        ([[1, 0], [0, 2]], {0: CIRCLE}, "pass through both"),
        ([[1, 0], [0, 1]], {}, "at least 3"),
        ([[1, 0], [0, 1]], {2: CIRCLE}, "0 to 1"),
        ([[1, 0], [0, 1]], {0: np.eye(2)}, "3 × 3"),
        ([[1, 0], [1, 0], [0, 1]], {}, "no length"),
    ],
)
def test_bad_polycons_are_refused(vertices, conics, cause):
    with pytest.raises(fs.InputError, match=cause):
        canonical_polycon(vertices, conics, [[0.1, 0.2]])
