"""A surface that implements the four required methods alone gets the rest. A patch of the sphere gives the truth."""

import pickle

import numpy as np
import pandas
import pytest
import shapely
from pictures import shows_a_field
from truths import FIXED, SPHERE, rms, sheet, wave

import femspline as fs

pytestmark = pytest.mark.filterwarnings("ignore::femspline.FemsplineWarning")


class Patch(fs.surfaces.Surface):
    coordinate_names = ("Lambda (°)", "phi_north")

    def embed(self, points):
        return SPHERE.embed(self.check_points(points))

    def coordinates(self, positions):
        return SPHERE.coordinates(positions)

    def frame(self, points):
        return SPHERE.frame(points)

    def starting_mesh(self, positions, budget):
        corners, faces = sheet(6, 6)
        return fs.Mesh(self.embed(80 * corners[:, :2] - [40, 20]), faces)


@pytest.fixture
def points(rng):
    return rng.uniform([-35, -15], [35, 55], (150, 2))


def test_the_default_log_map_is_the_spheres(points):
    targets = np.repeat(points[:2], 75, axis=0)
    np.testing.assert_allclose(Patch().log_map(points, targets), SPHERE.log_map(points, targets), atol=0.01)


def test_the_spline_is_the_one_on_the_sphere_with_the_same_mesh(points):
    own = fs.Spline(Patch(), None, 2000, 1e-4, 0, fs.Anisotropy(30, (2, 1))).fit(points[:100], wave(points[:100]))
    same = fs.Spline(SPHERE, own.mesh_, None, 1e-4, 0, own.anisotropy).fit(points[:100], wave(points[:100]))
    assert np.linalg.norm(own.mesh_.vertices, axis=1) == pytest.approx(1)
    np.testing.assert_allclose(own.predict(points, return_std=True), same.predict(points, return_std=True), atol=1e-3)
    np.testing.assert_allclose(own.gradient(points), same.gradient(points), atol=0.01)
    assert own.mean((-10, 10, 0, 20)) == pytest.approx(same.mean((-10, 10, 0, 20)), rel=0.01)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(own)).predict(points), own.predict(points))


def test_vectors_are_transported_in_the_surfaces_own_frame(points, tmp_path):
    rotation = np.einsum("nix,nx->ni", SPHERE.frame(points), np.cross([1, 0.5, 0], SPHERE.embed(points)))
    inner = np.abs(points - [0, 20]).max(axis=1) < 25
    train = ~inner | (np.arange(150) % 2 == 0)
    for model in (fs.MaxEntropy(Patch(), rank=1), fs.VectorSpline(Patch(), None, 1000, 1e-5, **FIXED)):
        assert rms(model.fit(points[train], rotation[train]).predict(points[~train]) - rotation[~train]) < 0.02
    model.plot(tmp_path / "a.png", style="map")
    assert shows_a_field(tmp_path / "a.png")


@pytest.mark.slow
def test_linear_is_about_the_spheres(points):
    own, exact = (fs.Linear(surface).fit(points, wave(points)).predict(points / 2) for surface in (Patch(), SPHERE))
    assert rms(own - exact) < 0.3 * rms(exact - wave(points / 2))


def test_tables_and_grids_use_its_names(points, tmp_path):
    frame = pandas.DataFrame({"phi_north": points[:, 1], "t": wave(points), "lambda": points[:, 0]})
    frame.to_csv(tmp_path / "a.csv", index=False)
    data = fs.io.read_points(tmp_path / "a.csv", surface=Patch())
    np.testing.assert_allclose(data.points, points)
    grid = fs.RBF(Patch()).fit(data.points, data.values).grid(10)
    assert grid.t.dims == ("phi_north", "Lambda (°)")
    assert grid.t.loc[20, 10] == pytest.approx(wave([[10, 20]])[0], abs=0.01)


def test_what_it_cannot_do_is_refused(points, tmp_path):
    values = wave(points)
    with pytest.raises(fs.InputError, match="mask works on.*not on a Patch"):
        fs.Spline(Patch(), resolution=200, mask=shapely.box(0, 0, 9, 9)).fit(points, values)
    with pytest.raises(fs.InputError, match="does not lie on Patch"):
        fs.Spline(Patch(), fs.Sphere(2).icosphere(1)).fit(points, values)
    with pytest.raises(fs.InputError, match="holds a Patch.*Pickle"):
        fs.RBF(Patch()).fit(points, values).save(tmp_path / "model")
    assert not list(tmp_path.iterdir())
    with pytest.warns(fs.FemsplineWarning, match="1 of 2 points lie far from the surface"):
        fs.Spline(Patch(), None, 200, 1e-3, **FIXED).fit(points, values).predict([[0, 0], [90, 0]])
