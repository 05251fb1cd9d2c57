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


QUERIES = np.array([[18.0, 42.0], [25.0, 35.0]])


def in_two_charts(points, values, priors):
    charts = ((round_metric, np.radians), (stereographic_metric, stereographic))
    return [
        fs.MaxEntropy(MetricSpace(metric, 2), priors=priors).fit(chart(points), values).predict(chart(QUERIES))
        for metric, chart in charts
    ]


def test_geodesics_and_transport_agree_with_the_spheres_closed_forms(rng):
    origins = rng.uniform(-40, 40, (8, 2))
    targets = rng.uniform(-40, 40, (8, 2))
    space = MetricSpace(round_metric, 2)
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
def test_two_charts_give_the_same_answer_from_the_same_neighbours(priors, rng):
    points = rng.uniform([0, 20], [40, 60], (24, 2))
    values = rng.random(24)
    first, second = in_two_charts(points, values, priors)
    np.testing.assert_allclose(first, second, atol=1e-9)
    if priors is None:
        on_the_sphere = fs.MaxEntropy(SPHERE, 24, priors=None).fit(points, values).predict(QUERIES)
        np.testing.assert_allclose(first, on_the_sphere, atol=1e-9)


@pytest.mark.xfail(strict=True, raises=AssertionError, reason="neighbours are the nearest in the chart: docs/limits.md")
def test_two_charts_give_the_same_answer_when_neighbours_are_selected(rng):
    first, second = in_two_charts(rng.uniform([0, 20], [40, 60], (200, 2)), rng.random(200), "compact")
    np.testing.assert_allclose(first, second, atol=1e-6)


@pytest.mark.parametrize("ingoing", [False, True])
def test_kerr_is_a_vacuum(ingoing):
    space = Kerr(1, 0.99, ingoing)
    point = np.array([0, 2.0, 1.5, 1.0])
    step = 1e-4
    symbols = space.christoffel(point)[0]
    slopes = (space.christoffel(point + step * np.eye(4)) - space.christoffel(point - step * np.eye(4))) / (2 * step)
    ricci = np.einsum("aabc->bc", slopes) - np.einsum("caab->bc", slopes)
    ricci += np.einsum("aad,dbc->bc", symbols, symbols) - np.einsum("acd,dab->bc", symbols, symbols)
    assert np.abs(ricci).max() < 1e-7 < 0.01 < np.abs(slopes).max()


def test_the_metric_is_its_own_interpolant():
    space = Kerr(1, 0.9)
    corners = np.array(list(itertools.product([0, 1], repeat=4))) + [0, 5, 0, 0.0]
    query = [[0.4, 5.3, 0.6, 0.5]]
    metrics = space.metric(corners)
    np.testing.assert_allclose(
        fs.MaxEntropy(space, rank=(0, 2)).fit(corners, metrics).predict(query), space.metric(query), atol=1e-9
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_four_velocities_average_their_rapidity(sign):
    space = MetricSpace(lambda point: sign * np.diag([1.0, -1.0]), 2, "series")
    points = np.array([[0, 0], [1, 0], [0, 1], [1, 1.0]])

    def rapidity(at):
        return 4 * at[:, 0] - 3 * at[:, 1]

    def velocity(at):
        return np.column_stack([np.cosh(rapidity(at)), np.sinh(rapidity(at))])

    query = np.array([[0.7, 0.2]])
    model = fs.MaxEntropy(space, rank=1, constraint="unit").fit(points, velocity(points))
    np.testing.assert_allclose(model.predict(query), velocity(query), rtol=1e-8)


def test_a_failed_geodesic_is_an_error():
    def de_sitter(points):  # has pairs of points that no geodesic joins
        return np.diag([1.0, 0]) - np.cosh(points[..., 0])[..., None, None] ** 2 * np.diag([0, 1.0])

    with pytest.raises(fs.NumericalError, match="No geodesic"):
        MetricSpace(de_sitter, 2).log_map([[0, 0]], [[2, 3.0]])
    with pytest.raises(fs.NumericalError, match="singular"):
        Kerr(1, 0.5).log_map([[0, 0.1, 0, 0]], [[0, 3, 0, 0]])
