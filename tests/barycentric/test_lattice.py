import numpy as np
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator
from truths import SPHERE, on_sphere

import femspline as fs
from femspline.barycentric import LatticeMultilinear, LatticeSimplex, lattice_spacing, sample_grid


def nodes(axes):
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


@given(st.integers(0, 9999), st.integers(1, 5))
def test_affine_fields_are_exact_on_uneven_and_descending_axes(seed, dim):
    rng = np.random.default_rng(seed)
    axes = [np.r_[0, np.sort(rng.random(rng.integers(3))), 1][:: rng.choice([1, -1])] for _ in range(dim)]
    slopes = rng.normal(size=(dim, 2))
    points = np.vstack([rng.random((20, dim)), np.ones(dim), np.zeros(dim)])
    np.testing.assert_allclose(LatticeSimplex(axes, nodes(axes) @ slopes)(points), points @ slopes, atol=1e-9)
    bent = lambda at: np.sin(at @ slopes)  # noqa: E731
    np.testing.assert_allclose(
        LatticeSimplex(axes, bent)(points), LatticeSimplex(axes, bent(nodes(axes)))(points), atol=1e-12
    )


@pytest.mark.parametrize("dim", [2, 3, 6, 40])
def test_theorem_3s_bound_holds_and_is_sharp(dim, rng):
    axes = [np.linspace(0, 1, 5)] * dim
    calls = []
    field = lambda at: calls.append(len(at)) or at.sum(axis=1) ** 2 / 2  # noqa: E731 - every second derivative is 1
    points = np.vstack([np.full(dim, 0.125), rng.random((200, dim))])
    errors = np.abs(LatticeSimplex(axes, field)(points) - field(points))
    bound = dim**2 * 0.25**2 / 8
    assert errors.max() == errors[0] == pytest.approx(bound) and calls[0] == 201 * (dim + 1)


@given(st.integers(0, 9999), st.integers(1, 4))
def test_multilinear_agrees_with_scipy(seed, dim):
    rng = np.random.default_rng(seed)
    axes = [np.r_[0, np.sort(rng.random(rng.integers(3))), 1][:: rng.choice([1, -1])] for _ in range(dim)]
    slopes = rng.normal(size=(dim, 2))
    points = np.vstack([rng.random((20, dim)), np.ones(dim)])
    expected = RegularGridInterpolator(axes, np.sin(nodes(axes) @ slopes))(points)
    for values in (np.sin(nodes(axes) @ slopes), lambda at: np.sin(at @ slopes)):
        np.testing.assert_allclose(LatticeMultilinear(axes, values)(points), expected, atol=1e-12)


@pytest.mark.parametrize("dim", [1, 3, 7])
@pytest.mark.parametrize("method, kind", [("simplex", LatticeSimplex), ("multilinear", LatticeMultilinear)])
def test_the_spacing_reaches_the_error_and_no_wider_one_would(method, kind, dim, rng):
    def field(at):
        return 1.5 * at.sum(axis=1) ** 2  # every second derivative is 3

    spacing = lattice_spacing(0.01, 3, dim, method)
    points = spacing * np.vstack([np.full(dim, 0.5), rng.uniform(0, 3, (200, dim))])
    errors = np.abs(kind([spacing * np.arange(4)] * dim, field)(points) - field(points))
    assert errors.max() == pytest.approx(0.01)


def test_multilinear_refuses_what_cannot_end():
    with pytest.raises(fs.InputError, match="Use LatticeSimplex"):
        LatticeMultilinear([[0, 1]] * 40, lambda at: at.sum(axis=1))(np.zeros(40))


@pytest.mark.parametrize("kind", [LatticeSimplex, LatticeMultilinear])
def test_periodic_axes_and_points_beyond(kind):
    table = [[0, 1], [4, 5], [8, np.nan]]
    points = [[300, 0], [-60, 0], [660, 0], [60, 1]]
    np.testing.assert_allclose(kind([[0, 120, 240], [0, 1]], table, [360, None])(points), [4, 4, 4, 3])
    with pytest.raises(fs.InputError, match="beyond the lattice"):
        kind([[0, 1]], [3, 4])([[2]])
    assert kind([[0, 1]], [3, 4], outside="nearest")([2.0]) == 4
    assert np.isnan(kind([[0, 1]], [3, 4], outside="nan")([2.0]))
    with pytest.raises(fs.InputError, match="strictly"):
        kind([[0, 1, 1]], [3, 4, 5])


def test_an_xarray_field_is_sampled_onto_points_and_meshes(rng):
    times = np.array(["2015-01-01", "2015-01-11", "2015-01-21"], "M8[ns]")
    axes = {
        "time": times,
        "depth": [0, 10, 50.0],
        "Latitude": np.arange(89.5, -90, -1),
        "longitude": np.arange(0.5, 360),
    }
    day, depth, lat, lon = np.meshgrid([0, 10, 20], *list(axes.values())[1:], indexing="ij")
    field = xarray.DataArray(day - depth + np.cos(np.radians(lat)) * np.sin(np.radians(lon)), axes)
    points = on_sphere(rng, 200)
    depths = rng.uniform(0, 50, 200)
    mesh = SPHERE.icosphere(2)
    found = sample_grid(field, points, depth=depths, time="2015-01-14")
    np.testing.assert_allclose(found, 13 - depths + SPHERE.embed(points)[:, 1], atol=1e-3)
    np.testing.assert_allclose(sample_grid(field, mesh, depth=0), mesh.vertices[:, 1:2] + [0, 10, 20], atol=0.01)
    regional = field.sel(longitude=slice(240, 260)).isel(time=0, depth=0)
    assert sample_grid(regional, [[-110, 0]])[0] == pytest.approx(np.sin(np.radians(250)), abs=1e-3)
    with pytest.raises(fs.InputError, match="beyond the lattice"):
        sample_grid(field, points, depth=60)
