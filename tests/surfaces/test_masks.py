import numpy as np
import pytest
import shapely
from truths import FIXED, SPHERE, on_sphere, sheet, wave

import femspline as fs


def two_sides(rng):
    points = rng.uniform(-1, 1, (200, 2))
    points = points[np.abs(points[:, 0]) > 0.05]
    return points, np.sign(points[:, 0])


@pytest.mark.parametrize("wall", [shapely.box(-0.002, -3, 0.002, 3), shapely.LineString([(0, -3), (0, 3)])])
@pytest.mark.parametrize("surface", [fs.Plane(), SPHERE, fs.Cylinder(57.0)])
def test_values_do_not_cross_a_thin_barrier(surface, wall, rng):
    points, values = two_sides(rng)
    model = fs.Spline(surface, smoothing=1e-9, mask=wall, **FIXED).fit(points, values)
    np.testing.assert_allclose(model.predict([[-0.01, 0], [0.01, 0], [0, 0]]), [-1, 1, np.nan], atol=0.01)


def test_a_barrier_on_a_mesh(rng):
    points, values = two_sides(rng)
    surface = fs.Mesh(*sheet(9, 9, lambda x, y: (2 * x - 1, 2 * y - 1, 0 * x)))
    model = fs.Spline(surface, smoothing=1e-9, mask=shapely.LineString([(0.01, -3), (0.01, 3)]), **FIXED)
    model.fit(np.column_stack([points, 0 * values]), values)
    np.testing.assert_allclose(model.predict([[-0.02, 0, 0], [0.04, 0, 0]]), [-1, 1], atol=1e-6)


def test_the_mesh_follows_the_outline(rng):
    lake = shapely.Point(0, 0).buffer(1).difference(shapely.box(-0.2, -0.3, 0.4, 0.1))
    mesh = fs.Plane().triangulate(rng.uniform(-0.7, 0.7, (50, 2)), mask=fs.Mask(lake, keep="inside"))
    assert fs.fem.mass(mesh).sum() == pytest.approx(lake.area, rel=1e-9)


def test_a_mask_across_the_date_line_and_around_a_pole(rng):
    halves = [shapely.box(170, -10, 180, 10), shapely.box(-180, -10, -170, 10), shapely.box(-180, -90, 180, -60)]
    mesh = SPHERE.triangulate(on_sphere(rng, 50), mask=fs.Mask(halves))
    removed = np.radians(20) * 2 * np.sin(np.radians(10)) + 2 * np.pi * (1 - np.sin(np.radians(60)))
    assert fs.fem.mass(mesh).sum() == pytest.approx(4 * np.pi - removed, rel=1e-3)


def test_stations_beyond_the_outline_are_moved_or_left_out(rng):
    points = np.vstack([[[1.01, 0.5], [1.5, 0.5]], rng.random((30, 2))])
    model = fs.Spline(fs.Plane(), smoothing=0, mask=fs.Mask(shapely.box(0, 0, 1, 1), "inside", 0.02), **FIXED)
    with pytest.warns(fs.FemsplineWarning) as caught:
        model.fit(points, np.r_[5.0, 99.0, np.zeros(30)])
    assert "moved to it" in str(caught[0].message) and "left out: rows 1" in str(caught[1].message)
    assert model.excluded_.tolist() == [1] and model.predict([[1, 0.5]])[0] == pytest.approx(5)
    with pytest.raises(fs.InputError, match="All data lie on the masked side"):
        model.fit(points + 5, points[:, 0])


def test_the_pacific_does_not_leak_into_the_caribbean(data):
    land = fs.Mask(data("points/ne_110m_land.geojson"))
    points, temperature = fs.datasets.sea_surface_temperature()
    pacific = np.array([[-79.5, 8.0], [-80.5, 6.8], [-84.5, 8.5]])
    points = np.vstack([pacific, points])
    temperature = np.r_[27.0, 27, 27, temperature]
    warmed = temperature + 5 * (np.arange(len(points)) < 3)
    caribbean = [[-80.0, 9.8], [-82.5, 10.5]]

    def response(mask):
        model = fs.Spline(SPHERE, smoothing=1e-6, mask=mask, **FIXED).fit(
            points, np.column_stack([temperature, warmed])
        )
        return np.abs(np.diff(model.predict(caribbean))).min(), np.abs(np.diff(model.predict(caribbean))).max()

    with pytest.warns(fs.FemsplineWarning) as caught:
        assert response(land)[1] < 1e-3
    assert not any("does not follow" in str(warning.message) for warning in caught)
    assert response(None)[0] > 2


def test_integral_over_the_kept_part(rng):
    points = on_sphere(rng, 200)
    points = points[points[:, 1] > 0]
    model = fs.Spline(SPHERE, smoothing=1e-6, mask=shapely.box(-180, -90, 180, 0), **FIXED).fit(
        points, 1 + 0 * wave(points)
    )
    assert model.integrate().value == pytest.approx(2 * np.pi, rel=1e-5)
