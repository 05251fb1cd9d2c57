import struct

import numpy as np
import pytest
import pyvista
import trimesh
from truths import SPHERE, rms

import femspline as fs

BALL = SPHERE.icosphere(1)
HOUSE = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0.5, 2, 0]])
ROWS = "".join(f"{x} {y} {z}\n" for x, y, z in HOUSE)
PLY = (
    "ply\nformat {} 1.0\nelement vertex 5\nproperty float x\nproperty float y\nproperty float z\nelement face "
    "2\nproperty list uchar int vertex_index\nend_header\n"
)
FILES = {
    "a.obj": "".join(f"v {row}\n" for row in ROWS.splitlines())
    + "vt 0 0\nvt 1 1\nvn 0 0 1\nf 1/1/1 2/1/1 3/1/1 4/1/1\nf -2/2 -3/2 -1//1 # roof\n",
    "a.off": f"OFF\n# a house\n5 2 0\n{ROWS}4 0 1 2 3\n3 3 2 4 255 0 0\n",
    "a.ply": PLY.format("ascii") + f"{ROWS}4 0 1 2 3\n3 3 2 4\n",
    "b.ply": PLY.format("binary_big_endian").encode()
    + HOUSE.astype(">f4").tobytes()
    + struct.pack(">B4iB3i", 4, 0, 1, 2, 3, 3, 3, 2, 4),
    "a.ts": "GOCAD TSurf 1\nHEADER {\nname: house\n}\nTFACE\n"
    + "".join(f"PVRTX {10 * (number + 1)} {row} 7.5\n" for number, row in enumerate(ROWS.splitlines()))
    + "TRGL 10 20 30\nTRGL 10 30 40\nTRGL 40 30 50\nEND\n",
}


def write(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def export(path, binary=True):
    if path.suffix == ".vtu":
        BALL.to_pyvista().cast_to_unstructured_grid().save(path, binary=binary)
    elif path.suffix in (".obj", ".off"):
        trimesh.Trimesh(BALL.vertices, BALL.faces).export(path)
    else:
        BALL.to_pyvista().save(path, binary=binary)
    return path


@pytest.mark.parametrize("name", FILES)
def test_polygons_and_seams_keep_the_files_vertex_numbers(tmp_path, name):
    mesh = fs.Mesh.read(write(tmp_path / name, FILES[name]))
    np.testing.assert_array_equal(mesh.vertices, HOUSE)
    assert fs.fem.mass(mesh).sum() == pytest.approx(1.5) and mesh.triangles.parts.max() == 0


@pytest.mark.parametrize("binary", [True, False])
@pytest.mark.parametrize("suffix", ["stl", "obj", "ply", "off", "vtk", "vtp", "vtu"])
def test_other_programs_files_are_read_and_refused_when_truncated(tmp_path, suffix, binary, capfd):
    path = export(tmp_path / f"ball.{suffix}", binary)
    mesh = fs.Mesh.read(path)
    content = path.read_bytes()
    np.testing.assert_allclose(mesh.vertices[mesh.faces], BALL.vertices[BALL.faces], atol=1e-5)
    assert len(np.unique(mesh.faces)) == 42
    for share in (0.02, 0.3, 0.6, 0.9)[: 3 if suffix == "obj" else 4]:  # OBJ announces no counts
        with pytest.raises(fs.InputError, match="ball"):
            fs.Mesh.read(write(path, content[: int(share * len(content))]))
    assert not capfd.readouterr().err


def test_the_surface_of_a_volume_keeps_the_grids_numbers(tmp_path):
    grid = pyvista.ImageData(dimensions=(3, 3, 3)).cast_to_unstructured_grid()
    grid.save(tmp_path / "a.vtu")
    mesh = fs.Mesh.read(tmp_path / "a.vtu")
    np.testing.assert_array_equal(mesh.vertices, grid.points)
    assert fs.fem.mass(mesh).sum() == pytest.approx(24) and 13 not in mesh.faces


def test_a_tsurfs_atoms_stay_apart(tmp_path):
    text = FILES["a.ts"].replace("TRGL 40 30 50", "TFACE\nATOM 60 40\nATOM 70 30\nTRGL 60 70 50")
    assert fs.Mesh.read(write(tmp_path / "a.ts", text)).triangles.parts.max() == 1


@pytest.mark.parametrize(
    "name, old, new, cause",
    [
        ("a.obj", "4/1/1", "9/1/1", "out of range"),
        ("a.obj", "4/1/1", "0", "out of range"),
        ("a.obj", "0.5", "nan", "NaN"),
        ("a.obj", " -1//1 # roof\n", "", "truncated"),
        ("a.off", "3 2 4", "3 2 5", "out of range"),
        ("a.ply", "0.5", "half", "damaged"),
        ("a.ply", "property list", "comment list", "no properties"),
        ("a.ts", "30 50", "30 51", "out of range"),
        ("a.ts", "END\n", "", "truncated"),
    ],
)
def test_damaged_files_name_the_cause(tmp_path, name, old, new, cause):
    with pytest.raises(fs.InputError, match=cause):
        fs.Mesh.read(write(tmp_path / name, FILES[name].replace(old, new)))


@pytest.mark.filterwarnings("ignore::femspline.FemsplineWarning")
@pytest.mark.parametrize(
    "name",
    [
        "asteroid_kleopatra.obj",
        "opal_mound_fault.vtk",
        pytest.param("stanford_bunny.ply", marks=pytest.mark.slow),
        "truck_defective.obj",
    ],
)
@pytest.mark.slow
def test_every_reference_mesh_interpolates(data, name, rng):
    mesh = fs.Mesh.read(data(f"meshes/{name}"))
    points = trimesh.sample.sample_surface(trimesh.Trimesh(mesh.vertices, mesh.faces, process=False), 900, seed=0)[0]
    values = np.sin(4 * (points - points.mean(axis=0)) @ [1, 1, 1] / np.ptp(points, axis=0).max())
    for model in (
        fs.Spline(mesh, anisotropy=None, scales="auto" if len(mesh.faces) < 5000 else 1),  # to save time
        fs.Spline(mesh, smoothing=0, tension=0, anisotropy=None),
        fs.MaxEntropy(mesh),
        fs.RBF(mesh),
    ):
        errors = model.fit(points[:600], values[:600]).predict(points[600:]) - values[600:]
        assert np.isfinite(errors).mean() > 0.95 and rms(errors[np.isfinite(errors)]) < 0.15 * values.std()


@pytest.mark.parametrize("suffix", ["vtk", "vtp"])
def test_vtk_text_that_an_editor_saved_as_utf16(tmp_path, suffix):
    path = export(tmp_path / f"ball.{suffix}", binary=False)
    mesh = fs.Mesh.read(write(path, path.read_text().encode("utf-16")))
    np.testing.assert_allclose(mesh.vertices, BALL.vertices, atol=1e-5)


@pytest.mark.parametrize("turn", [1, -1])
def test_a_large_concave_polygon(turn):
    angle = turn * np.linspace(0, 2 * np.pi, 2000, endpoint=False)
    outline = np.column_stack([np.cos(angle), np.sin(angle)]) * (1 + np.arange(2000) % 2)[:, None]
    mesh = fs.Mesh(outline @ [[0.6, 0, 0.8], [0, 1, 0]], [range(2000)])
    assert mesh.repairs == ("1 polygons cut into triangles",)
    assert mesh.to_trimesh().area == pytest.approx(2000 * np.sin(2 * np.pi / 2000))
    assert (turn * mesh.to_trimesh().face_normals[:, 2] > 0).all()


@pytest.mark.parametrize("cells", ["tetrahedra", "hexahedra"])
def test_the_skin_of_second_order_cells(tmp_path, cells):
    from vtkmodules.vtkCommonDataModel import VTK_QUADRATIC_HEXAHEDRON, VTK_QUADRATIC_TETRA
    from vtkmodules.vtkFiltersSources import vtkCellTypeSource

    source = vtkCellTypeSource()
    source.SetCellType(VTK_QUADRATIC_TETRA if cells == "tetrahedra" else VTK_QUADRATIC_HEXAHEDRON)
    source.SetBlocksDimensions(2, 2, 2)
    source.Update()
    pyvista.wrap(source.GetOutput()).save(tmp_path / "cube.vtu")
    mesh = fs.Mesh.read(tmp_path / "cube.vtu")
    assert mesh.to_trimesh().area == pytest.approx(24)
    assert (mesh.triangles.on_surface == (np.abs(mesh.vertices - 1).max(axis=1) == 1)).all()


def test_a_tsurf_in_two_units(tmp_path):
    def read(units):
        body = "VRTX 1 0 0 1000\nVRTX 2 9 0 1000\nVRTX 3 0 9 0\nTRGL 1 2 3\nEND\n"
        (tmp_path / "a.ts").write_text(f"GOCAD TSurf 1\nAXIS_UNIT {units}\nEND_ORIGINAL_COORDINATE_SYSTEM\n{body}")
        return fs.Mesh.read(tmp_path / "a.ts").vertices[1].tolist()

    assert read('"ft" "ft" "ft"') == [9, 0, 1000]
    with pytest.warns(fs.FemsplineWarning, match="converted to m"):
        assert read('"m" "m" "ft"') == pytest.approx([9, 0, 304.8])
    with pytest.raises(fs.InputError, match="not all lengths"):
        read('"m" "m" "ms"')
