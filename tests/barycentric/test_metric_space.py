import itertools

import numpy as np
import pytest
from truths import SPHERE, rates

import femspline as fs
from femspline.barycentric import Kerr, MetricSpace


def round_metric(points):
    """The unit sphere in longitude and latitude, in radians."""
    return np.cos(points[..., 1])[..., None, None] ** 2 * np.diag([1.0, 0]) + np.diag([0, 1.0])


def stereographic_metric(point):
    return 4 / (1 + point[0] ** 2 + point[1] ** 2) ** 2 * np.eye(2)  # one point at a time


def stereographic(points):
    positions = SPHERE.embed(points)
    return positions[:, :2] / (1 + positions[:, 2:])


def test_geodesics_and_transport_agree_with_the_spheres_closed_forms(rng):
    origins, targets, space = rng.uniform(-40, 40, (8, 2)), rng.uniform(-40, 40, (8, 2)), MetricSpace(round_metric, 2)
    here, there = (np.sqrt(round_metric(np.radians(points))) for points in (origins, targets))
    found = space.log_map(np.radians(origins), np.radians(targets))
    np.testing.assert_allclose(np.einsum("nij,nj->ni", here, found), SPHERE.log_map(origins, targets), atol=1e-10)
    found = space.transport(np.radians(origins), np.radians(targets))
    np.testing.assert_allclose(here @ found @ np.linalg.inv(there), SPHERE.transport(origins, targets), atol=1e-10)
    np.testing.assert_allclose(
        space.christoffel([[0, 0.5]])[0],
        [[[0, -np.tan(0.5)], [-np.tan(0.5), 0]], [[np.sin(1) / 2, 0], [0, 0]]],
        atol=1e-12,
    )


def test_the_series_have_their_stated_orders():
    exact, series = (MetricSpace(round_metric, 2, method) for method in ("geodesic", "series"))
    pairs = [([[0, 0.7]], [[step, 0.7 + step / 2]]) for step in (0.04, 0.02)]
    assert rates([np.abs(series.log_map(*pair) - exact.log_map(*pair)).max() for pair in pairs])[0] == pytest.approx(
        3, abs=0.1
    )
    assert rates([np.abs(series.transport(*pair) - exact.transport(*pair)).max() for pair in pairs])[
        0
    ] == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("priors", ["compact", None])
def test_two_charts_give_the_same_answer(priors, rng):
    points, values, query = (
        np.array([[0, 20], [40, 25], [35, 60], [-5, 55], [20, 30], [10, 45]]),
        rng.random(6),
        [[18, 42]],
    )
    first = (
        fs.MaxEntropy(MetricSpace(round_metric, 2), priors=priors)
        .fit(np.radians(points), values)
        .predict(np.radians(query))
    )
    second = (
        fs.MaxEntropy(MetricSpace(stereographic_metric, 2), priors=priors)
        .fit(stereographic(points), values)
        .predict(stereographic(query))
    )
    np.testing.assert_allclose(first, second, atol=1e-9)
    if priors is None:
        np.testing.assert_allclose(
            first, fs.MaxEntropy(SPHERE, priors=None).fit(points, values).predict(query), atol=1e-9
        )


@pytest.mark.parametrize("ingoing", [False, True])
def test_kerr_is_a_vacuum(ingoing):
    space, point, step = Kerr(1, 0.99, ingoing), np.array([0, 2.0, 1.5, 1.0]), 1e-4
    symbols = space.christoffel(point)[0]
    slopes = (space.christoffel(point + step * np.eye(4)) - space.christoffel(point - step * np.eye(4))) / (2 * step)
    ricci = np.einsum("aabc->bc", slopes) - np.einsum("caab->bc", slopes)
    ricci += np.einsum("aad,dbc->bc", symbols, symbols) - np.einsum("acd,dab->bc", symbols, symbols)
    assert np.abs(ricci).max() < 1e-7 < 0.01 < np.abs(slopes).max()


def test_the_metric_is_its_own_interpolant():
    space, corners = Kerr(1, 0.9), np.array(list(itertools.product([0, 1], repeat=4))) + [0, 5, 0, 0.0]
    query, metrics = [[0.4, 5.3, 0.6, 0.5]], space.metric(corners)
    np.testing.assert_allclose(
        fs.MaxEntropy(space, rank=(0, 2)).fit(corners, metrics).predict(query), space.metric(query), atol=1e-9
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_four_velocities_average_their_rapidity(sign):
    space = MetricSpace(lambda point: sign * np.diag([1.0, -1.0]), 2, "series")
    points, rapidity = np.array([[0, 0], [1, 0], [0, 1], [1, 1.0]]), lambda at: 4 * at[:, 0] - 3 * at[:, 1]
    velocity, query = lambda at: np.column_stack([np.cosh(rapidity(at)), np.sinh(rapidity(at))]), np.array([[0.7, 0.2]])
    model = fs.MaxEntropy(space, rank=1, constraint="unit").fit(points, velocity(points))
    np.testing.assert_allclose(model.predict(query), velocity(query), rtol=1e-8)


def test_a_failed_geodesic_is_an_error():
    def de_sitter(points):  # has pairs of points that no geodesic joins
        return np.diag([1.0, 0]) - np.cosh(points[..., 0])[..., None, None] ** 2 * np.diag([0, 1.0])

    with pytest.raises(fs.NumericalError, match="No geodesic"):
        MetricSpace(de_sitter, 2).log_map([[0, 0]], [[2, 3.0]])
    with pytest.raises(fs.NumericalError, match="singular"):
        Kerr(1, 0.5).log_map([[0, 0.1, 0, 0]], [[0, 3, 0, 0]])
