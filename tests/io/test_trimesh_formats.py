import json

import numpy as np
import pytest
import trimesh

import femspline as fs

BOX = trimesh.creation.box([1, 2, 3])
FACET = "facet normal 0 0 1\nouter loop\nvertex 0 0 {0}\nvertex 1 0 {0}\nvertex 0 1 {0}\nendloop\nendfacet\n"
SOLIDS = f"solid vertex normal\n{FACET.format(0)}endsolid vertex normal\nsolid b\n{FACET.format(5)}endsolid b\n"


def two_boxes():
    """One geometry placed twice, as scenes do."""
    scene = trimesh.Scene()
    scene.add_geometry(BOX, geom_name="box")
    moved = trimesh.transformations.translation_matrix([10, 0, 0])
    scene.graph.update("second", matrix=moved, geometry="box")
    return scene


@pytest.mark.parametrize("suffix", ["glb", "gltf", "3mf"])
def test_a_scene_is_read_with_its_placements_and_refused_when_truncated(tmp_path, suffix):
    path = tmp_path / f"boxes.{suffix}"
    two_boxes().export(path)
    mesh = fs.Mesh.read(path)
    assert fs.fem.mass(mesh).sum() == pytest.approx(2 * 22)
    np.testing.assert_allclose(np.ptp(mesh.vertices, axis=0), [11, 2, 3])
    content = path.read_bytes()
    for share in (0.02, 0.5, 0.95):
        path.write_bytes(content[: int(share * len(content))])
        with pytest.raises(fs.InputError, match="boxes.*damaged"):
            fs.Mesh.read(path)


def _compress(header):
    header["extensionsRequired"] = ["KHR_draco_mesh_compression"]


def _make_fan(header):
    header["meshes"][0]["primitives"][0]["mode"] = 6


def _make_sparse(header):
    header["accessors"][header["meshes"][0]["primitives"][0]["attributes"]["POSITION"]]["sparse"] = {}


def _lose_buffer(header):
    header["buffers"][0]["uri"] = "lost.bin"


def _make_points(header):
    header["meshes"][0]["primitives"][0]["mode"] = 0


@pytest.mark.parametrize(
    "change, cause",
    [
        (_compress, "compressed with KHR_draco"),
        (_make_fan, "triangle fans"),
        (_make_sparse, "sparse accessor"),
        (_lose_buffer, "needs the file .*lost.bin"),
        (_make_points, "no faces"),
    ],
)
def test_gltf_that_would_be_misread_is_refused(tmp_path, change, cause):
    path = tmp_path / "a.gltf"
    two_boxes().export(path)
    header = json.loads(path.read_text())
    change(header)
    path.write_text(json.dumps(header))
    with pytest.raises(fs.InputError, match=cause):
        fs.Mesh.read(path)


@pytest.mark.parametrize("content", [SOLIDS.encode(), SOLIDS.upper().replace("\n", "\r\n").encode("utf-16")])
def test_a_text_stl_keeps_all_its_solids_in_order(tmp_path, content):
    (tmp_path / "a.stl").write_bytes(content)
    assert fs.Mesh.read(tmp_path / "a.stl").vertices[:, 2].tolist() == [0, 0, 0, 5, 5, 5]


@pytest.mark.parametrize(
    "old, new", [("endsolid b\n", ""), ("1 0 5", "1 0"), ("1 0 5", "1 x 5"), ("vertex 1 0 5\n", "")]
)
def test_a_damaged_text_stl_is_refused(tmp_path, old, new):
    (tmp_path / "a.stl").write_text(SOLIDS.replace(old, new))
    with pytest.raises(fs.InputError, match="damaged"):
        fs.Mesh.read(tmp_path / "a.stl")


def test_a_binary_stl_may_be_padded_and_start_with_solid(tmp_path):
    content = BOX.export(file_type="stl")
    (tmp_path / "a.stl").write_bytes(b"solid" + content[5:] + bytes(7))
    np.testing.assert_array_equal(fs.Mesh.read(tmp_path / "a.stl").vertices, BOX.triangles.reshape(-1, 3))


def test_to_trimesh_keeps_the_vertex_numbers_and_shares_no_memory():
    vertices = np.vstack([[9, 9, 9], BOX.vertices])
    mesh = fs.Mesh(vertices, BOX.faces + 1)
    other = mesh.to_trimesh()
    np.testing.assert_array_equal(other.vertices, vertices)
    assert other.volume == pytest.approx(6)
    other.vertices[0] = 0
    assert mesh.vertices[0, 0] == 9
