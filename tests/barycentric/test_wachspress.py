import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import ConvexHull, Delaunay, SphericalVoronoi
from truths import SPHERE, on_sphere, rates, rms, wave

import femspline as fs
from femspline.barycentric import CellInterpolator, canonical, wachspress


def random_cell(rng, dim):
    points = rng.normal(size=(14, dim)) * rng.uniform(0.1, 10, dim)
    return points[ConvexHull(points).vertices]


@given(st.integers(0, 9999), st.sampled_from([2, 3]), st.sampled_from([1.0, 0.02]))
def test_coordinates_are_barycentric_up_to_and_on_the_boundary(seed, dim, concentration):
    rng = np.random.default_rng(seed)
    cell = random_cell(rng, dim)
    facets = cell[ConvexHull(cell).simplices]
    points = np.vstack(
        [
            cell,
            facets.mean(axis=1),
            facets[:, :2].mean(axis=1),
            rng.dirichlet(np.full(len(cell), concentration), 20) @ cell,
        ]
    )
    weights = wachspress(cell, points)
    assert weights.min() >= 0
    np.testing.assert_allclose(weights.sum(axis=1), 1)
    np.testing.assert_allclose(weights @ cell, points, atol=1e-9)
    np.testing.assert_allclose(weights[: len(cell)], np.eye(len(cell)), atol=1e-9)


@given(st.integers(0, 9999), st.sampled_from([2, 3]))
def test_canonical_function_is_the_polar_volume_and_adds_up(seed, dim):
    rng = np.random.default_rng(seed)
    cell = random_cell(rng, dim)
    inside = rng.dirichlet(np.ones(len(cell))) @ cell
    planes = ConvexHull(cell - inside).equations
    assert canonical(cell, inside)[0] == pytest.approx(ConvexHull(planes[:, :-1] / -planes[:, -1:]).volume)
    points = np.vstack([inside, rng.normal(size=(3, dim))])
    parts = np.array([canonical(cell[simplex], points) for simplex in Delaunay(cell).simplices])
    assert (np.abs(parts.sum(axis=0) - canonical(cell, points)) < 1e-8 * np.abs(parts).sum(axis=0)).all()


def test_closed_forms(rng):
    cube = np.array(list(itertools.product([0, 1], repeat=3)))
    points = rng.random((9, 3)).round(1)
    np.testing.assert_allclose(
        wachspress(cube, points), np.where(cube, points[:, None], 1 - points[:, None]).prod(axis=2), atol=1e-12
    )
    np.testing.assert_allclose(wachspress([[1], [5]], [[2]]), [[0.75, 0.25]])
    assert canonical([[1], [5]], [[2]])[0] == pytest.approx(4 / (1 * 3))
    assert canonical([[0, 0], [1, 0], [0, 1]], [[0.2, 0.3]])[0] == pytest.approx(1 / (2 * 0.2 * 0.3 * 0.5))
    np.testing.assert_allclose(
        wachspress(np.vstack([np.eye(3), -np.eye(3)]), [[0.5, 0.5, 0]]), [[0.5, 0.5, 0, 0, 0, 0]], atol=1e-12
    )


@pytest.mark.parametrize(
    "cell",
    [
        [[0, 0], [2, 0], [0.5, 0.5], [0, 2]],
        [[0, 0], [1, 1], [1, 0], [0, 1]],
        [[0, 0], [1, 0], [2, 0], [0, 2]],
        [[np.cos(k * 0.8 * np.pi), np.sin(k * 0.8 * np.pi)] for k in range(5)],
        [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [0.1, 0.1, 0.1]],
    ],
)
def test_non_convex_cells_are_refused(cell):
    with pytest.raises(fs.InputError, match="not strictly convex"):
        wachspress(cell, np.mean(cell, axis=0))
    if len(cell[0]) == 2:
        with pytest.raises(fs.InputError, match="not strictly convex"):
            CellInterpolator(fs.Plane(), cell, [range(len(cell))])


def test_hexagonal_grids_converge_at_second_order(rng):
    queries = np.vstack([on_sphere(rng, 2000), [[0, 90], [180, 0]]])
    errors = []
    for level in (2, 3, 4):
        cells = SphericalVoronoi(SPHERE.icosphere(level).vertices)
        cells.sort_vertices_of_regions()
        vertices = SPHERE.coordinates(cells.vertices)
        interpolate = CellInterpolator(SPHERE, vertices, np.array([[*cell, -1][:6] for cell in cells.regions]))
        np.testing.assert_allclose(interpolate(wave(vertices), vertices), wave(vertices), atol=1e-9)
        errors.append(rms(interpolate(wave(vertices), queries) - wave(queries)))
    np.testing.assert_allclose(rates(errors), 2, atol=0.15)


def test_flat_cells_agree_with_single_cells(rng):
    cell = random_cell(rng, 2)
    points = rng.dirichlet(np.ones(len(cell)), 9) @ cell
    interpolate = CellInterpolator(fs.Plane(), cell, [range(len(cell))])
    np.testing.assert_allclose(interpolate.weights(points).toarray(), wachspress(cell, points), atol=1e-12)
    with pytest.warns(fs.FemsplineWarning, match="in no cell"):
        assert np.isnan(interpolate(cell[:, 0], [[999, 0]])).all()
