import numpy as np
import pytest
import pyvista
import trimesh
from truths import SPHERE, on_sphere, sheet

import femspline as fs


def as_trimesh(mesh):
    return trimesh.Trimesh(mesh.vertices, mesh.faces, process=False)


def edge_at(surface, mesh, point):
    corners = mesh.vertices[surface.locate(mesh, [point]).corners[0]]
    return np.linalg.norm(corners[0] - corners[1])


@pytest.mark.parametrize("centre", [[180, 0], [0, 88], [250, 25]])
def test_sphere_mesh_is_closed_and_fine_where_the_data_are(centre, rng):
    mesh = SPHERE.triangulate(centre + rng.uniform(-1, 1, (500, 2)))
    closed = as_trimesh(mesh)
    assert closed.is_watertight and closed.is_winding_consistent and closed.euler_number == 2
    assert edge_at(SPHERE, mesh, centre) < edge_at(SPHERE, mesh, [centre[0] + 180, -centre[1]]) / 30
    assert np.degrees(closed.face_angles.min()) > 15


@pytest.mark.parametrize("surface", [SPHERE, fs.Plane(), fs.Cylinder(30)])
@pytest.mark.parametrize("count, resolution", [(1, 3000), (10, 500), (3000, 2000), (300, 30_000)])
def test_resolution_is_met_and_never_exceeded(surface, count, resolution, rng):
    assert 0.85 * resolution <= len(surface.triangulate(on_sphere(rng, count), resolution).vertices) <= resolution


def test_open_surfaces_reach_beyond_the_data(rng):
    points = rng.random((50, 2))
    assert fs.Plane().triangulate(points).vertices[:, :2].min() < -3
    tube = fs.Cylinder(1).triangulate(points * [360, 10])
    assert tube.vertices[:, 2].max() > 14 and as_trimesh(tube).euler_number == 0


def test_a_coarse_mesh_is_subdivided_and_keeps_its_vertex_numbers(rng):
    coarse = fs.Mesh(*sheet(3, 3))
    fine = coarse.triangulate(np.column_stack([rng.random((400, 2)), np.zeros(400)]))
    assert len(fine.vertices) > 2000 and as_trimesh(fine).area == pytest.approx(1)
    np.testing.assert_array_equal(fine.vertices[:9], coarse.vertices)


def test_repairs_are_made_and_told():
    vertices, faces = sheet(4, 4)
    soup = np.vstack([vertices[faces].reshape(-1, 3), [[9, 9, 9]]])
    broken = np.vstack([np.arange(54).reshape(-1, 3), [[2, 1, 0], [0, 0, 1]]])
    broken[5] = broken[5, ::-1]
    mesh = fs.Mesh(soup, broken)
    assert mesh.repairs == (
        "38 repeated vertices merged",
        "1 faces without area dropped",
        "1 duplicate faces dropped",
        "1 faces turned to match their neighbours",
        "1 unused vertices ignored",
    )
    assert as_trimesh(mesh).is_winding_consistent and len(mesh.vertices) == 55
    assert fs.Mesh(soup, broken, merge=False).faces.max() == 53


def test_concave_polygons_keep_their_area():
    outline = [[0, 0], [3, 0], [3, 3], [2, 3], [2, 1], [1, 1], [1, 3], [0, 3], [4, 0]]
    for start in range(8):
        mesh = fs.Mesh(outline, [np.roll(np.arange(8), start).tolist(), [1, 8, 2]])
        assert as_trimesh(mesh).area == pytest.approx(7 + 1.5)


def test_other_libraries_meshes_serve(rng):
    points = SPHERE.embed(on_sphere(rng, 60))
    for surface in (
        trimesh.creation.icosphere(3),
        pyvista.Sphere(radius=1.0),
        pyvista.Sphere(radius=1.0).cast_to_unstructured_grid(),
    ):
        model = fs.Spline(surface, smoothing=0, tension=0, anisotropy=None).fit(points, points[:, 2])
        assert model.predict([[0.6, 0, 0.8]])[0] == pytest.approx(0.8, abs=0.02)


@pytest.mark.parametrize(
    "vertices, faces, cause",
    [
        (np.eye(3), [[0, 1, 3]], "out of range"),
        (np.eye(3), [[0, 1, -1]], "out of range"),
        (np.eye(3), [[0, 1, 1.5]], "whole"),
        (np.eye(3), [], "non-empty"),
        (np.eye(3) * np.nan, [[0, 1, 2]], "NaN"),
        (np.ones((3, 3)), [[0, 1, 2]], "no face with an area"),
    ],
)
def test_bad_meshes_are_refused(vertices, faces, cause):
    with pytest.raises(fs.InputError, match=cause):
        fs.Mesh(vertices, faces)
