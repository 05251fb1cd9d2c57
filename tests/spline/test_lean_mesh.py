import numpy as np
import pytest

import femspline as fs
from femspline.spline.meshes._lean_mesh import lean_resolution


def hills(points):
    return np.sin(40 * points[:, :1]) * np.cos(30 * points[:, 1:])


@pytest.mark.parametrize("surface", [fs.Plane(), fs.Sphere()])
def test_only_many_scattered_data_whose_noise_hides_the_bending_get_a_lean_mesh(surface, rng):
    points = rng.random((40_000, 2))
    noisy = hills(points) + 0.1 * rng.normal(size=(40_000, 1))
    assert lean_resolution(surface, points, noisy) == 200_000
    assert lean_resolution(surface, points, hills(points)) is None
    assert lean_resolution(surface, points, np.hstack([noisy, hills(points)])) is None
    assert lean_resolution(surface, np.tile(points[:400], (100, 1)), noisy) is None
    assert lean_resolution(surface, points**3, noisy) is None
    tracks = np.column_stack([points[:, 0], np.round(points[:, 1], 1)])
    assert lean_resolution(surface, tracks, noisy) is None
