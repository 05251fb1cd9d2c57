import numpy as np
import pytest
from scipy.interpolate import LinearNDInterpolator
from truths import ROOT, SPHERE, on_sphere, rms, sheet, wave

import femspline as fs

pytestmark = pytest.mark.filterwarnings("ignore:.*outside the data's hull")


def rolled(x, y):
    return np.sin(3 * x) / 3, y, np.cos(3 * x) / 3


def on_roll(points):
    return np.column_stack(rolled(*points.T))


@pytest.mark.slow
def test_on_a_rolled_sheet_it_is_scipys_interpolant_of_the_flat_one(rng):
    points = rng.random((80, 2))
    queries = rng.uniform(0.25, 0.75, (300, 2))
    values = np.column_stack([rng.random(80), points @ [2, -1]])
    model = fs.Linear(fs.Mesh(*sheet(60, 8, rolled))).fit(on_roll(points), values)
    errors = model.predict(on_roll(queries)) - LinearNDInterpolator(points, values)(queries)
    assert rms(errors[:, 0]) < 0.02 and np.abs(errors[:, 1]).max() < 1e-3
    np.testing.assert_allclose(model.predict(on_roll(points)), values, atol=1e-8)


def test_a_triangle_reaches_past_a_cluster_to_a_far_datum(rng):
    points = np.vstack([rng.uniform([0.1, 0.6], [0.9, 0.8], (50, 2)), [[0.05, 0.05], [0.95, 0.05]]])
    queries = rng.uniform([0.3, 0.15], [0.7, 0.55], (200, 2))
    values = np.r_[np.zeros(50), 1, 3]
    found = fs.Linear(fs.Mesh(*sheet(5, 5))).fit(np.pad(points, ((0, 0), (0, 1))), values)
    expected = LinearNDInterpolator(points, values)(queries)
    np.testing.assert_allclose(found.predict(np.pad(queries, ((0, 0), (0, 1)))), expected, atol=0.05)


@pytest.mark.slow
def test_on_a_mesh_of_the_sphere_it_is_the_spherical_interpolant(rng):
    points = on_sphere(rng, 150)
    queries = on_sphere(rng, 1000)
    exact = fs.Linear(SPHERE).fit(points, wave(points)).predict(queries)
    found = fs.Linear(SPHERE.icosphere(4)).fit(SPHERE.embed(points), wave(points)).predict(SPHERE.embed(queries))
    assert rms(found - exact) < 0.25 * rms(exact - wave(queries))


@pytest.mark.slow
def test_nothing_leaks_between_close_sheets(rng):
    points = np.column_stack([rng.random((200, 2)), np.repeat([0, 0.06], 100)])
    queries = np.column_stack([rng.uniform(0.2, [0.5, 0.8], (200, 2)), np.zeros(200)])
    model = fs.Linear(fs.Mesh.read(ROOT / "meshes/folded_sheet.obj")).fit(points, points[:, 2] > 0)
    np.testing.assert_allclose(model.predict(queries), 0, atol=1e-6)


@pytest.mark.parametrize("count", [1, 2, 9])
def test_few_data_gaps_and_empty_parts(count, rng, tmp_path):
    vertices, faces = sheet(5, 5)
    mesh = fs.Mesh(np.vstack([vertices, vertices + [2, 0, 0], [[9, 9, 9]]]), np.vstack([faces, faces + 25]))
    points = np.column_stack([np.arange(count) % 3, np.arange(count) // 3, np.zeros(count)]) / 4
    values = rng.random(count)
    fs.Linear(mesh).fit(points, values).save(tmp_path / "model")
    model = fs.load(tmp_path / "model")
    np.testing.assert_allclose(model.predict(points), values, atol=1e-8)
    with pytest.warns(fs.FemsplineWarning, match="harmonic continuation"):
        found = model.predict(vertices)
    assert values.min() <= found.min() and found.max() <= values.max()
    with pytest.warns(fs.FemsplineWarning, match="without data"):
        assert np.isnan(model.predict([[2.5, 0.5, 0]])).all()
