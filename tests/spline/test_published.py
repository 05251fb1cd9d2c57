import numpy as np
import pandas
import pytest
from truths import SPHERE, on_sphere, rates, rms, wave

import femspline as fs


def authors_mesh(table, surface):
    """Their periodic grid, each cell cut in two. Rows run down one meridian, then the next."""
    points = (
        table[["theta", "z"]].to_numpy() if "z" in table else np.column_stack([table.azimuth, 90 - table.colatitude])
    )
    order = np.lexsort((points[:, 1], points[:, 0]))
    node = order.reshape(len(np.unique(points[:, 0])), -1)
    a, b, c, d = (
        part.ravel() for column in (node, np.roll(node, -1, axis=0)) for part in (column[:, :-1], column[:, 1:])
    )
    return points, fs.Mesh(surface.embed(points), np.vstack([np.column_stack([a, c, d]), np.column_stack([a, d, b])]))


@pytest.mark.parametrize(
    "case, column, anisotropy, tolerance",
    [
        ("sphere", "isotropic", None, 0.002),
        ("cylinder", "isotropic", None, 0.002),
        ("co2", "isotropic", None, 0.002),
        ("cylinder", "anisotropic", (1.560796, 5.491975, 1.354904), 0.002),
        ("sphere", "anisotropic", (0.372984, 0.328544, 1.759300), 0.015),
    ],
)
def test_published_predictions_are_reproduced(data, case, column, anisotropy, tolerance):
    table = pandas.read_csv(data(f"paper/{case}.csv.gz"))
    surface = fs.Cylinder(1, (0, 10)) if case == "cylinder" else SPHERE
    points, mesh = authors_mesh(table, surface)
    observed = table.observed.to_numpy() > 0
    anisotropy = anisotropy and fs.Anisotropy(np.degrees(anisotropy[0]), anisotropy[1:], "chart")
    model = fs.Spline(surface, mesh, smoothing=0, tension=0, anisotropy=anisotropy).fit(
        points[observed], table.truth[observed]
    )
    assert rms(model.vertex_values_ - table[column]) < tolerance


@pytest.mark.parametrize("case", ["sphere", "co2"])
def test_published_harmonics_are_reproduced(data, case):
    table = pandas.read_csv(data(f"paper/{case}.csv.gz"))
    points = np.column_stack([table.azimuth, 90 - table.colatitude])
    observed = table.observed.to_numpy() > 0
    model = fs.SphericalSpline(smoothing=0, degree=40).fit(points[observed], table.truth[observed])
    np.testing.assert_allclose(model.predict(points), table.harmonics, rtol=0, atol=1e-6)


@pytest.mark.parametrize("smoothing", [0, 1e-3])
def test_converges_to_the_exact_spherical_spline(rng, smoothing):
    points = on_sphere(rng, 42)
    queries = on_sphere(rng, 2000)
    mean, std = fs.SphericalSpline(smoothing).fit(points, wave(points)).predict(queries, return_std=True)
    models = [
        fs.Spline(SPHERE, SPHERE.icosphere(level), None, smoothing, 0, None).fit(points, wave(points))
        for level in (4, 5, 6)
    ]
    errors = [rms(model.predict(queries) - mean) for model in models]
    assert (rates(errors) > 1.5).all() and errors[-1] < 1e-3
    assert rms(models[-1].predict(queries, return_std=True)[1] / std - 1) < 0.02
