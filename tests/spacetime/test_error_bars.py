"""The standard errors in time: what the mesh misses against the exact Matérn field, and their calibration."""

import numpy as np
import pytest
from truths import matern, sheet

import femspline as fs
from femspline.fem import LinearElement
from femspline.spline import MeshProcess

pytestmark = pytest.mark.filterwarnings("ignore::femspline.FemsplineWarning")
PLANE = fs.Plane()
SQUARE = fs.Mesh(*sheet(25, 25))


@pytest.mark.parametrize("edges_in_range", [0.5, 1, 2, 4])
def test_the_unresolved_variance_restores_that_of_the_exact_field(edges_in_range, rng):
    process = MeshProcess(LinearElement(SQUARE.triangles), 2.0, edges_in_range / 24, 2, None, None)
    location = PLANE.locate(SQUARE, rng.uniform(0.35, 0.65, (300, 2)))
    variance = process.variance(location)
    np.testing.assert_allclose(np.sqrt(variance), 2.0, rtol=0.16)
    assert (np.sqrt(variance - process.unresolved(location)).mean() < 1.8) == (edges_in_range <= 2)  # it matters


def test_the_sag_is_half_the_mean_square_difference_between_a_faces_corners(rng):
    """By dense algebra, for a range so long that the mesh misses next to nothing."""
    mass = fs.fem.mass(SQUARE).diagonal()
    inverse = np.linalg.inv(fs.fem.stiffness(SQUARE).toarray() + np.diag(8 / 0.8**2 * mass))
    covariance = 4 * np.pi * 8 / 0.8**2 * inverse * mass @ inverse
    differences = np.add.outer(*[covariance.diagonal()] * 2) - 2 * covariance
    location = PLANE.locate(SQUARE, rng.random((50, 2)))
    design = location.matrix(len(mass)).toarray()
    expected = np.einsum("ni,ij,nj->n", design, differences, design) / 2
    np.testing.assert_allclose(
        MeshProcess(LinearElement(SQUARE.triangles), 1.0, 0.8, 2, None, None).sag(location),
        expected,
        rtol=0.02,
        atol=3e-5,
    )


@pytest.mark.parametrize("edges_in_range", [1, 3])
def test_on_a_coarse_mesh_they_are_those_of_exact_kriging(edges_in_range, rng, monkeypatch):
    reach = edges_in_range / 24
    points = rng.uniform(0.25, 0.75, (12, 2))[rng.integers(12, size=100)]
    times = rng.uniform(0, 30, 100)
    wanted = rng.uniform(0.25, 0.75, (300, 2))
    model = fs.SpaceTimeSpline(PLANE, SQUARE, processes=[fs.Process(1.0, reach, 2.0)], noise=0.3)
    _, std = model.fit(points, rng.normal(size=100), times).predict(wanted, 15.0, return_std=True)

    def covariance(at, when):
        return matern(np.linalg.norm(at[:, None] - points, axis=2), reach) * np.exp(-np.abs(when - times) / 2)

    bordered = np.block(
        [[covariance(points, times[:, None]) + 0.09 * np.eye(100), np.ones((100, 1))], [np.ones(100), 0]]
    )
    crossed = np.column_stack([covariance(wanted, 15.0), np.ones(300)])
    exact = np.sqrt(1 - np.einsum("qi,iq->q", crossed, np.linalg.solve(bordered, crossed.T)))
    assert np.quantile(np.abs(std / exact - 1), 0.95) < 0.13
    # Long after the data, the exact one is the same everywhere. The mesh's pattern must not show.
    _, unknown = model.predict(wanted, 1000.0, return_std=True)
    monkeypatch.setattr(MeshProcess, "sag", lambda self, location: np.zeros(len(location.face)))
    _, sagging = model.predict(wanted, 1000.0, return_std=True)
    assert np.std(unknown) < min(0.015, 0.6 * np.std(sagging))


@pytest.mark.slow
def test_intervals_hold_where_the_noise_is_not_normal(rng, tmp_path):
    """One row in fifty is wild. That swells a normal model's variance, whose intervals then hold too much."""
    station, day = np.divmod(np.arange(25 * 200), 200)
    points = rng.random((25, 2))[station]
    noise = 0.3 * rng.normal(size=5000) * np.where(rng.random(5000) < 0.02, 15, 1)
    values = np.sin(day / 5 + 3 * points[:, 0]) + noise
    seen = rng.random(5000) < 0.6

    def coverage(model):
        mean, std = model.predict(points[~seen], day[~seen], return_std=True, include_noise=True)
        return np.mean(np.abs(mean - values[~seen]) < 1.96 * std)

    chosen = fs.SpaceTimeSpline(PLANE, resolution=500).fit(points[seen], values[seen], day[seen])
    given = fs.SpaceTimeSpline(PLANE, resolution=500, processes=chosen.processes_, noise=chosen.noise_std_)
    assert 0.92 < coverage(chosen) < 0.972 < coverage(given.fit(points[seen], values[seen], day[seen]))
    chosen.save(tmp_path / "model")
    assert coverage(fs.load(tmp_path / "model")) == coverage(chosen)
