"""MaxEntropy along paths that run through the data and far beyond them."""

import numpy as np
import pytest
from truths import SPHERE, on_sphere, sheet

import femspline as fs

pytestmark = pytest.mark.filterwarnings("ignore:.*outside the data's hull")
BALL = SPHERE.icosphere(2)
POLAR = fs.barycentric.MetricSpace(lambda at: np.eye(2) * at[..., None, :1] ** [0, 2], 2, "series")


def largest_jump(field, steps=1500):
    """Zoom in on the steps that stand out most, to 10⁻¹⁰ of the path. A continuous field's would shrink away."""
    along = np.linspace(0, 1, steps)
    changes = np.abs(np.diff(field(along), axis=0)).max(axis=1)
    suspects = np.argsort((changes[2:] + changes[:-2]) / 2 - changes[1:-1])[:8] + 1
    starts, ends = along[suspects], along[suspects + 1]
    for _ in range(6):
        along = np.linspace(starts, ends, 17, axis=1)
        changes = np.abs(np.diff(field(along.ravel()).reshape(8, 17, -1), axis=1)).max(axis=2)
        starts, ends = (along[np.arange(8), changes.argmax(axis=1) + shift] for shift in (0, 1))
    return changes.max()


def great_circle(rng):
    axes = np.linalg.qr(rng.normal(size=(3, 2)))[0].T
    return lambda along: SPHERE.coordinates(np.column_stack([np.cos(7 * along), np.sin(7 * along)]) @ axes)


def line(start, end):
    def path(rng):
        first, last = (np.add(each, rng.uniform(0, 0.1) * np.ptp([start, end], axis=0)) for each in (start, end))
        return lambda along: first + np.outer(along, last - first)

    return path


def within(*sizes):
    return lambda rng, count: rng.random((count, len(sizes))) * sizes


def on_ball(rng):
    path = great_circle(rng)
    return lambda along: SPHERE.locate(BALL, path(along)).interpolate(BALL.vertices)


HELIX = line([-30, -3], [1000, 12])
CASES = {
    "sphere": (SPHERE, on_sphere, great_circle),
    "a region of it": (SPHERE, within(80, 50), great_circle),
    "an arc": (SPHERE, within(60, 0), great_circle),
    "cylinder": (fs.Cylinder(1), within(360, 10), HELIX),
    "a wide one": (fs.Cylinder(30), within(360, 10), HELIX),
    "one side of it": (fs.Cylinder(3), within(90, 8), HELIX),
    "a ring": (fs.Cylinder(1), within(360, 0), HELIX),
    "plane": (fs.Plane(), within(1, 1), line([-1, -1], [2, 1.9])),
    "two clusters": (
        fs.Plane(),
        lambda rng, count: 0.2 * rng.random((count, 2)) + np.arange(count)[:, None] % 2,
        line([-0.1, -0.1], [1.2, 1.2]),
    ),
    "closed mesh": (BALL, lambda rng, count: SPHERE.embed(on_sphere(rng, count)), on_ball),
    "open mesh": (fs.Mesh(*sheet(6, 6)), within(0.6, 0.6, 0), line([0, 0, 0], [0.9, 0.9, 0])),
    "chart": (POLAR, lambda rng, count: 2 + within(1, 0.4)(rng, count), line([1.8, 1.9], [3.1, 2.4])),
}


@pytest.mark.filterwarnings("ignore:.*far from the surface")
@pytest.mark.parametrize("count", [3, 10, 150])
@pytest.mark.parametrize("name", CASES)
def test_vectors_have_no_jump(name, count, rng):
    surface, scatter, make_path = CASES[name]
    model = fs.MaxEntropy(surface, rank=1).fit(scatter(rng, count), rng.normal(size=(count, 2)))
    path = make_path(rng)

    def field(along):
        vectors = model.predict(points := path(along))
        return vectors if surface is POLAR else np.einsum("ni,nix->nx", vectors, surface.frame(points))

    assert largest_jump(field) < 1e-3


def test_the_search_would_find_one():
    assert largest_jump(lambda along: (np.sin(20 * along) + 0.002 * (along > 0.3))[:, None]) > 0.0019


def test_beyond_the_hull_on_the_sphere_the_closest_point_is_along_a_geodesic():
    model = fs.Linear(SPHERE).fit([[0, 0], [80, 0], [40, 50]], [0, 1, 7])
    np.testing.assert_allclose(model.predict([[15, -60], [100, -5]]), [model.predict([[15, 1e-9]])[0], 1], atol=1e-8)
