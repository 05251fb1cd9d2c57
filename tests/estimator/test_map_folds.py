import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from truths import SPHERE

import femspline as fs
from femspline.estimator import map_folds, map_nodes, matching_weights

PLANE = fs.Plane()


def folds_of(points, values, **options):
    return map_folds(PLANE.embed(points), values, map_nodes(PLANE, points), 5, **options)


def test_nodes_are_even_in_area():
    heights = map_nodes(SPHERE, np.array([[-170.0, -80], [0, 0], [170, 80]]))[:, 2]
    np.testing.assert_allclose(np.histogram(heights, 4, (-1, 1))[0] / len(heights), 0.25, atol=0.03)


def test_held_out_sites_lie_as_far_out_as_the_maps_nodes(rng):
    points = np.repeat(rng.random((120, 2)), 10, axis=0) + 0.004 * rng.normal(size=(1200, 2))
    folds = folds_of(points, rng.random(1200))
    weights = matching_weights(folds.distance, folds.map_distance)
    assert weights @ folds.distance == pytest.approx(folds.map_distance.mean(), rel=0.15)
    assert not folds.on_lines and np.ptp(np.bincount(folds.fold)) < 100


@pytest.mark.parametrize("seed", range(12))
def test_a_nearly_empty_map_still_gets_blocks(seed):
    rng = np.random.default_rng(seed)
    points = np.vstack([0.1 * rng.random((2000, 2)), [[1, 1]]])
    blocks = folds_of(points, rng.random(2001), seed=seed, least_blocks_per_fold=24).block.max() + 1
    assert 120 <= blocks < 300


def test_lines_are_known_and_contours_are_held_out_whole(rng):
    radius = np.repeat(np.arange(1.0, 9), 150)
    angle = np.tile(np.linspace(0, 2 * np.pi, 150, endpoint=False), 8)
    rings = radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    tracks = folds_of(rings, rng.random(1200))
    contours = folds_of(rings, radius**2)
    assert tracks.on_lines and not tracks.on_contours and contours.on_contours
    assert not np.ptp(contours.fold.reshape(8, 150), axis=1).any()
    scattered = rng.random((1200, 2))
    assert not folds_of(scattered, np.round(4 * scattered[:, 0])).on_lines


@given(st.lists(st.floats(0, 9), min_size=1, max_size=60), st.lists(st.floats(0, 20), min_size=1, max_size=60))
def test_weights_are_shares(distance, map_distance):
    weights = matching_weights(np.array(distance), np.array(map_distance))
    assert (weights >= 0).all() and weights.sum() == pytest.approx(1)
