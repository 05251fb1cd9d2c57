import numpy as np
import pytest
from scipy.special import eval_legendre
from truths import FIXED, SPHERE, on_sphere, wave

import femspline as fs


@pytest.mark.slow
def test_agrees_with_kriging_on_the_harmonic_series(rng):
    points = on_sphere(rng, 25)
    queries = on_sphere(rng, 10)
    sigma = rng.uniform(0.5, 2, 25)
    points[1] = points[0]
    values = wave(points) + 0.1 * rng.normal(size=25)
    positions = SPHERE.embed(np.vstack([points, queries]))
    degrees = np.arange(1, 1500)
    cosines = np.clip(positions @ positions.T, -1, 1)[..., None]
    kernel = (eval_legendre(degrees, cosines) * (2 * degrees + 1) / (degrees * (degrees + 1.0)) ** 2).sum(axis=-1) / (
        4 * np.pi
    )
    inverse = np.linalg.inv(
        np.block([[kernel[:25, :25] + np.diag(0.01 * sigma**2), np.ones((25, 1))], [np.ones(25), 0]])
    )
    crossed = np.column_stack([kernel[25:, :25], np.ones(10)])
    scale = values @ inverse[:25, :25] @ values / 24
    mean, std = fs.SphericalSpline(0.01).fit(points, values, sigma).predict(queries, return_std=True)
    np.testing.assert_allclose(mean, crossed @ inverse[:, :25] @ values, atol=1e-5)
    np.testing.assert_allclose(std**2, scale * np.diag(kernel[25:, 25:] - crossed @ inverse @ crossed.T), rtol=1e-4)


def test_its_likelihood_chooses_what_the_finite_element_splines_does(rng):
    points = on_sphere(rng, 300)
    values = wave(points) + 0.2 * rng.normal(size=300)
    expected = fs.Spline(SPHERE, SPHERE.icosphere(5), smoothing="likelihood", **FIXED).fit(points, values).smoothing_
    assert fs.SphericalSpline().fit(points, values).smoothing_ == pytest.approx(expected, rel=0.03)


def test_too_many_sites_point_to_the_spline(rng):
    with pytest.raises(fs.InputError, match="Use Spline"):
        fs.SphericalSpline().fit(on_sphere(rng, 50_000), np.zeros(50_000))
