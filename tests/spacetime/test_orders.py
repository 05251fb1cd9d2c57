"""Smooth processes in time."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from truths import SPHERE, matern, on_sphere, rms

import femspline as fs
from femspline.fem import element_for
from femspline.spline import MeshProcess, matern_correlation


@pytest.mark.parametrize("order", [2, 3, 4])
def test_a_process_has_the_variance_that_its_covariance_gives(rng, order):
    mesh = SPHERE.icosphere(4)
    element = element_for(mesh.triangles, 4)
    process = MeshProcess(element, 2.0, 3.0, order, None, None)
    location = SPHERE.locate(mesh, on_sphere(rng, 20))
    design = element.matrix(location)
    expected = np.diag(design @ process.covariance_with(design)) + process.unresolved(location)
    np.testing.assert_allclose(process.variance(location), expected, rtol=1e-6)


@pytest.mark.parametrize("order", [3, 4])
def test_the_correlations_slope(order):
    scaled = np.linspace(0.1, 8, 20)
    closer, farther = (matern_correlation(scaled * np.exp(step), order)[0] for step in (-1e-5, 1e-5))
    np.testing.assert_allclose(matern_correlation(scaled, order)[1], (closer - farther) / 2e-5, atol=1e-8)


def record(rng, order):
    """Sixty stations on twelve days, and forty other places."""
    places = rng.random((100, 2))
    in_space = matern(cdist(places, places), 0.6, order - 1) + 1e-10 * np.eye(100)
    in_time = np.exp(-np.abs(np.subtract.outer(np.arange(12), np.arange(12))) / 2)
    field = np.linalg.cholesky(in_time) @ rng.normal(size=(12, 100)) @ np.linalg.cholesky(in_space).T
    covariance = np.kron(in_time, in_space)
    is_station = np.tile(np.arange(100) < 60, 12)
    values = field.ravel()[is_station] + 0.01 * rng.normal(size=720)
    among = covariance[np.ix_(is_station, is_station)] + 1e-4 * np.eye(720)
    crossed = covariance[np.ix_(~is_station, is_station)]
    weights = np.linalg.solve(among, crossed.T).T
    points, days = np.tile(places, (12, 1)), np.repeat(np.arange(12.0), 100)
    exact = weights @ values, np.sqrt(1 - np.einsum("qn,qn->q", weights, crossed))
    return (points[is_station], values, days[is_station]), (points[~is_station], days[~is_station]), exact


def test_a_smooth_process_is_that_of_exact_kriging_and_is_saved(rng, tmp_path):
    data, wanted, (mean, std) = record(rng, 4)
    model = fs.SpaceTimeSpline(fs.Plane(), processes=[fs.Process(1.0, 0.6, 2.0, order=4)], noise=0.01).fit(*data)
    found = model.predict(*wanted, return_std=True)
    assert rms((found[0] - mean) / std) < 0.25 and np.abs(found[1] / std - 1).max() < 0.25
    model.save(tmp_path / "model")
    np.testing.assert_allclose(fs.load(tmp_path / "model").predict(*wanted, return_std=True), found, rtol=1e-6)


@pytest.mark.parametrize("order", [4, *(pytest.param(order, marks=pytest.mark.slow) for order in (2, 3))])
@pytest.mark.slow
def test_the_order_is_found_in_time(rng, order):
    data, wanted, (mean, std) = record(rng, order)
    model = fs.SpaceTimeSpline(fs.Plane(), resolution=3000).fit(*data)
    assert model.order_ == order and rms((model.predict(*wanted) - mean) / std) < 0.5


def test_given_processes_have_their_own_order():
    with pytest.raises(fs.InputError, match="their own order"):
        fs.SpaceTimeSpline(SPHERE, processes=[fs.Process(1, 1, 1)], order=3).fit([[0, 0], [1, 1]], [1, 2], [0, 1])
