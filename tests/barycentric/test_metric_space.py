import itertools
import warnings

import numpy as np
import pytest
from truths import SPHERE, rates

import femspline as fs
from femspline.barycentric import ConnectionSpace, Kerr, MetricSpace, curvature_error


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
@pytest.mark.slow
def test_two_charts_give_the_same_answer_from_the_same_neighbours(priors, rng):
    points = rng.uniform([0, 20], [40, 60], (24, 2))
    values = rng.random(24)
    first, second = in_two_charts(points, values, priors)
    np.testing.assert_allclose(first, second, atol=1e-9)
    if priors is None:
        on_the_sphere = fs.MaxEntropy(SPHERE, 24, priors=None).fit(points, values).predict(QUERIES)
        np.testing.assert_allclose(first, on_the_sphere, atol=1e-9)


def test_two_charts_give_the_same_answer_when_neighbours_are_selected(rng):
    first, second = in_two_charts(rng.uniform([0, 20], [40, 60], (200, 2)), rng.random(200), "compact")
    np.testing.assert_allclose(first, second, atol=1e-9)


def diagonal(*entries):
    return np.stack(np.broadcast_arrays(*entries), axis=-1)[..., None] * np.eye(len(entries))


def minkowski(points):
    return diagonal(1 + 0 * points[..., 0], -1)


def in_charts(charts, points, queries, rng):
    values = rng.random(len(points))
    return [fs.MaxEntropy(space).fit(chart(points), values).predict(chart(queries)) for space, chart in charts]


@pytest.mark.slow
def test_so_do_an_inertial_a_boosted_and_an_accelerated_observer(rng):
    def rindler(events):
        t, x = events.T
        return np.column_stack([np.arctanh(t / x), np.sqrt(x**2 - t**2)])

    charts = [
        (MetricSpace(minkowski, 2), np.asarray),
        (MetricSpace(minkowski, 2), lambda events: events @ [[np.cosh(2), np.sinh(2)], [np.sinh(2), np.cosh(2)]]),
        (MetricSpace(lambda at: diagonal(at[..., 1] ** 2, -1), 2), rindler),
    ]
    events = rng.uniform([-0.5, 2], [1, 3], (200, 2))
    inertial, *others = in_charts(charts, events, rng.uniform([-0.3, 2.2], [0.8, 2.8], (5, 2)), rng)
    np.testing.assert_allclose(others, [inertial, inertial], atol=1e-6)


@pytest.mark.slow
def test_so_do_two_charts_of_de_sitter_space_whatever_the_order_of_the_rows(rng):
    flat_slices = MetricSpace(lambda at: diagonal(1, -np.exp(2 * at[..., 0])), 2)
    conformal = MetricSpace(lambda at: diagonal(at[..., 0] ** -2, -(at[..., 0] ** -2)), 2)
    points = rng.uniform(0, 0.6, (50, 2))
    queries = rng.uniform(0.15, 0.45, (2, 2))
    values = rng.random(50)
    first = fs.MaxEntropy(flat_slices).fit(points, values).predict(queries)
    points, queries = (np.column_stack([-np.exp(-at[:, 0]), at[:, 1]]) for at in (points, queries))
    np.testing.assert_allclose(
        fs.MaxEntropy(conformal).fit(points[::-1], values[::-1]).predict(queries), first, atol=1e-6
    )


def test_the_neighbours_are_the_nearest_however_the_chart_is_stretched(rng):
    points = rng.uniform([-40, 20], [40, 80], (300, 2))
    values = rng.random(300)
    queries = rng.uniform([-20, 30], [20, 75], (6, 2))
    stretch = np.array([1000.0, 1.0])
    space = MetricSpace(lambda at: round_metric(at / stretch) / np.outer(stretch, stretch), 2)
    found = fs.MaxEntropy(space, 20, priors=None).fit(np.radians(points) * stretch, values)
    offsets = SPHERE.log_map(np.repeat(queries, 300, axis=0), np.tile(points, (6, 1))).reshape(6, 300, 2)
    nearest = np.argsort(np.linalg.norm(offsets, axis=2), axis=1)[:, :20]
    weights = fs.barycentric.maxent(np.take_along_axis(offsets, nearest[..., None], axis=1))
    np.testing.assert_allclose(
        found.predict(np.radians(queries) * stretch), (weights * values[nearest]).sum(1), atol=1e-8
    )


def test_data_that_no_geodesic_joins_fall_back_on_the_chart_and_say_so(rng):
    def with_a_wall(points):
        return minkowski(points) * np.where(np.abs(points[..., 1]) < 1, np.nan, 1)[..., None, None]

    points = rng.uniform([0, 2], [1, 3], (80, 2)) * np.repeat([[1, 1], [1, -1]], 40, axis=0)
    with pytest.warns(fs.FemsplineWarning, match="nearness is measured in the chart"):
        found = fs.MaxEntropy(MetricSpace(with_a_wall, 2), 12).fit(points, points[:, 0]).predict([[0.5, 2.5]])
    assert found[0] == pytest.approx(0.5)


def test_data_on_a_charts_singularity_do_no_harm_far_from_it():
    grid = np.stack(np.meshgrid(np.linspace(0, 2, 21), np.linspace(0, 1, 11)), axis=-1).reshape(-1, 2)
    for metric in (lambda at: diagonal(1, at[..., 0] ** 2), lambda at: diagonal(1, 1 / at[..., 0])):
        with warnings.catch_warnings(action="error"):
            assert fs.MaxEntropy(MetricSpace(metric, 2)).fit(grid, grid[:, 0]).predict([[1.55, 0.5]]) == pytest.approx(
                1.55, abs=0.01
            )


def polar_connection(points):
    symbols = np.zeros((*points.shape[:-1], 2, 2, 2))
    symbols[..., 0, 1, 1] = -points[..., 0]
    symbols[..., 1, 0, 1] = symbols[..., 1, 1, 0] = 1 / points[..., 0]
    return symbols


def polar(points):
    return np.column_stack([np.hypot(*points.T), np.arctan2(points[:, 1], points[:, 0])])


def test_a_connection_alone_gives_linear_precision_in_any_chart(rng):
    points = rng.uniform([1, -0.5], [2, 1], (150, 2))
    queries = rng.uniform([1.2, -0.2], [1.8, 0.7], (5, 2))
    space = ConnectionSpace(polar_connection, 2)
    charts = [(space, polar), (ConnectionSpace(lambda point: np.zeros((2, 2, 2)), 2), lambda at: at @ [[9, 1], [3, 2]])]
    np.testing.assert_allclose(*in_charts(charts, points, queries, rng), atol=1e-6)

    def linear_field(at):
        x, y = at.T
        u, v = (at @ [[1, -2], [0.5, 3]]).T
        return np.column_stack([(x * u + y * v) / np.hypot(x, y), (x * v - y * u) / (x**2 + y**2)])

    model = fs.MaxEntropy(space, rank=1).fit(polar(points), linear_field(points))
    np.testing.assert_allclose(model.predict(polar(queries)), linear_field(queries), atol=1e-8)
    with pytest.raises(fs.InputError, match="needs a metric"):
        fs.MaxEntropy(space, rank=1, constraint="unit").fit(polar(points), points)
    with pytest.raises(fs.InputError, match="2 × 2 × 2"):
        ConnectionSpace(round_metric, 2).christoffel([[0, 0]])


def test_torsion_twists_what_is_carried_along_straight_lines():
    symbols = np.zeros((3, 3, 3))
    symbols[0, 1, 2] = symbols[1, 2, 0] = symbols[2, 0, 1] = 1
    space = ConnectionSpace(lambda point: symbols - symbols.swapaxes(1, 2), 3)
    np.testing.assert_allclose(space.log_map([[0, 0, 0]], [[1, 2, 3]]), [[1, 2, 3]], atol=1e-9)
    cos, sin = np.cos(0.5), np.sin(0.5)
    np.testing.assert_allclose(
        space.transport([[0, 0, 0]], [[0, 0, 0.5]])[0], [[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]], atol=1e-9
    )


def test_the_curvature_estimate_is_the_flat_error_of_a_covariantly_linear_field():
    space = Kerr(1, 0.9)
    centre = np.array([[0.0, 4, 1, 0.5]])
    field = np.array([1.2, 0.1, -0.3, 0.2])
    slopes = np.random.default_rng(0).normal(0, 0.1, (4, 4))
    misses = []
    for size in (0.2, 0.1):
        corners = centre + size * (np.array(list(itertools.product([0, 1], repeat=4))) - [0.5, 0.3, 0.6, 0.4])
        data = np.einsum(
            "nab,nb->na", space.transport(corners, centre), field + space.log_map(centre, corners) @ slopes
        )
        found = curvature_error(space, corners, data, centre, truth=field)
        misses.append(np.abs(found.flat - field - found.estimate).max())
        assert misses[-1] < 0.05 * np.abs(found.estimate).max() and found.ratio[0] > 400
    assert rates(misses)[0] > 2.8


def test_the_ratio_weighs_the_connection_against_the_fields_own_bending():
    cell = np.array([1.0, 0]) + 0.01 * np.array(list(itertools.product([-1, 1], repeat=2)))
    x = cell[:, 0] * np.cos(cell[:, 1])
    # About (1, 0), the chart costs x an error of −h² / 2; the bending of 2 (x − 1)² costs 2 h².
    found = curvature_error(ConnectionSpace(polar_connection, 2), cell, x + 2 * (x - 1) ** 2, [[1, 0]], truth=[1])
    assert found.estimate[0] == pytest.approx(-0.5e-4, rel=0.01) and found.ratio[0] == pytest.approx(1 / 16, rel=0.02)
    with pytest.raises(fs.InputError, match="values must have shape"):
        curvature_error(ConnectionSpace(polar_connection, 2), cell, x[:3], [[1, 0]])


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
