"""A small survey of a rough field, for fits in tiles that are forced to be small."""

import numpy as np

import femspline as fs

ROWS = 500  # in a tile, which is then about 0.35 across
HOLE = 0.22  # its radius
GIVEN = {"scales": [fs.Scale(0.5, 1.0)], "smoothing": 2e-5}


def rough_field(seed, length=0.5, dimensions=2):
    """Nearly a Matérn field of order 2 and unit variance, as a sum of waves."""
    random = np.random.default_rng(seed)
    waves = random.standard_normal((dimensions, 600)) / np.sqrt(random.chisquare(2, 600)) * np.sqrt(8) / length
    phases = random.uniform(0, 2 * np.pi, 600)
    return lambda positions: np.cos(positions @ waves + phases).sum(axis=1) / np.sqrt(300)


def survey(count=4500, seed=0, noise=0.03):
    random = np.random.default_rng(100 + seed)
    points = random.random((count, 2))
    points = points[np.hypot(*(points - 0.5).T) > HOLE]
    return points, rough_field(seed)(points) + noise * random.standard_normal(len(points))


def line(count):
    """Through several tiles and the hole."""
    return np.linspace([0.02, 0.1], [0.98, 0.85], count)
