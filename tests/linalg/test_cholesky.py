import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import splu
from truths import SPHERE

import femspline as fs
from femspline.linalg import Cholesky, OrderedPattern, _engines, _schedule, _selected_inverse, _symbolic


def biharmonic(level):
    mesh = SPHERE.icosphere(level)
    stiffness = fs.fem.stiffness(mesh)
    return (stiffness @ stiffness + 0.01 * sparse.eye_array(len(mesh.vertices))).tocsr(), mesh.vertices


def test_agrees_with_dense_algebra(engine, rng):
    matrix, coordinates = biharmonic(3)
    factor = Cholesky(matrix, coordinates, engine)
    for scale in (1.0, 3.0):
        dense = scale * matrix.toarray()
        factor.factor(scale * matrix)
        for columns in (1, 3, 9):
            sides = rng.normal(size=(len(dense), columns))
            np.testing.assert_allclose(factor.solve(sides), np.linalg.solve(dense, sides), atol=1e-9)
        assert factor.logdet() == pytest.approx(np.linalg.slogdet(dense)[1])
        np.testing.assert_allclose(factor.selected_inverse().toarray(), np.linalg.inv(dense) * (dense != 0), atol=1e-10)
        root = factor.correlate(np.eye(len(dense)))
        np.testing.assert_allclose(root @ root.T, np.linalg.inv(dense), atol=1e-10)


def test_selected_inverse_on_threads_agrees_with_solves(engine):
    matrix, coordinates = biharmonic(5)
    factor = Cholesky(matrix, coordinates, engine).factor(matrix)
    picked = np.arange(0, 10242, 500)
    columns = factor.solve(sparse.eye_array(10242, format="csr")[picked].toarray().T).T
    np.testing.assert_allclose(
        factor.selected_inverse()[picked].toarray(), columns * (matrix[picked] != 0).toarray(), atol=1e-10
    )


@given(st.integers(0, 999), st.integers(1, 90), st.booleans())
def test_any_pattern_and_any_coordinates(seed, size, collapsed):
    rng = np.random.default_rng(seed)
    root = sparse.random_array((size, size), density=0.04, rng=rng)
    matrix = (root @ root.T + sparse.eye_array(size)).tocsr()
    factor = Cholesky(matrix, rng.normal(size=(size, 2)) * (not collapsed)).factor(matrix)
    dense = matrix.toarray()
    np.testing.assert_allclose(factor.selected_inverse().toarray(), np.linalg.inv(dense) * (dense != 0), atol=1e-12)


@given(st.integers(0, 999), st.integers(1, 400), st.sampled_from([1, 2, 16]), st.sampled_from([3, 60, 256]))
def test_any_way_of_sharing_the_work_gives_the_dense_answer(seed, size, cores, widest):
    """Small matrices are cut up as large ones are: into branches, waves, narrow supernodes and ranges of rows."""
    rng = np.random.default_rng(seed)
    positions = rng.random((size, 2))
    near = np.linalg.norm(positions[:, None] - positions, axis=2) < rng.uniform(0.02, 0.5)
    near[0] |= rng.random() < 0.5  # a row like a trend's, which meets all others
    root = sparse.csr_array(near * rng.normal(size=near.shape))
    matrix = (root + root.T + sparse.diags_array(1 + abs(root + root.T).sum(axis=1))).tocsr()
    with pytest.MonkeyPatch.context() as patch:
        for name, value in {
            "_MIN_WORK_FOR_THREADS": 0,
            "_SHORTEST_PART": 50,
            "_CALL_COST": 1,
            "core_count": lambda: cores,
        }.items():
            patch.setattr(_schedule, name, value)
        patch.setattr(_symbolic, "_WIDEST", widest)
        patch.setattr(_selected_inverse, "_SLICE", 7)
        factor = Cholesky(matrix, positions, "native").factor(matrix)
        dense = matrix.toarray()
        assert factor.logdet() == pytest.approx(np.linalg.slogdet(dense)[1])
        np.testing.assert_allclose(factor.selected_inverse().toarray(), np.linalg.inv(dense) * (dense != 0), atol=1e-12)
        np.testing.assert_allclose(dense @ factor.solve(positions), positions, atol=1e-12)
        matrix[size // 2, size // 2] = -1.0
        with pytest.raises(fs.NumericalError, match="not positive definite"):
            factor.factor(matrix)


def test_separators_avoid_the_fine_parts_of_a_graded_mesh(rng):
    """Every plane through the middle of a cluster crosses its finest triangles. Minimum degree is not misled."""
    hubs = rng.random((12, 2))
    mesh = fs.Plane().triangulate(np.repeat(hubs, 100, axis=0) + 0.01 * rng.normal(size=(1200, 2)))
    ring = abs(fs.fem.stiffness(mesh))
    ring.data += 1
    matrix = (ring @ ring + 1e4 * sparse.eye_array(len(mesh.vertices))).tocsc()
    peer = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    ours = OrderedPattern.of_matrix(matrix, mesh.vertices).analysis.layout.flops.sum()
    assert ours < 1.3 * np.sum(np.diff(peer.L.indptr) ** 2.0)


def test_a_pattern_must_be_symmetric_and_hold_its_diagonal():
    cycle = sparse.csr_array(np.eye(3) + np.roll(np.eye(3), 1, axis=1))
    for pattern in (cycle, sparse.csr_array([[1.0, 1.0], [1.0, 0.0]])):
        with pytest.raises(fs.InputError, match="whole diagonal and both triangles"):
            Cholesky(pattern, np.zeros((pattern.shape[0], 1)))


def test_a_program_that_names_cvxopt_runs_without_it(monkeypatch):
    monkeypatch.setattr(_engines, "_works", lambda name: name == "native")
    matrix, coordinates = biharmonic(1)
    with pytest.warns(fs.FemsplineWarning, match="cvxopt is not installed"):
        factor = Cholesky(matrix, coordinates, "cvxopt").factor(matrix)
    np.testing.assert_allclose(factor.solve(matrix @ np.ones(42)), 1)
    with pytest.raises(fs.InputError, match="'cholmod' extra"):
        Cholesky(matrix, coordinates, "scikit-sparse")


def test_dissection_fill_grows_as_m_log_m():
    small, large = (Cholesky(*biharmonic(level)).memory for level in (5, 6))
    assert large / small < 5.3  # a band ordering gives 8


def test_refuses_bad_matrices_and_recovers(engine):
    matrix, coordinates = biharmonic(1)
    factor = Cholesky(matrix, coordinates, engine)
    with pytest.raises(fs.NumericalError, match="not positive definite"):
        factor.factor(-matrix)
    with pytest.raises(fs.InputError, match="no factor"):
        factor.solve(np.ones(42))
    with pytest.raises(fs.InputError, match="another pattern"):
        factor.factor(sparse.eye_array(42))
    np.testing.assert_allclose(factor.factor(matrix).solve(matrix @ np.ones(42)), 1)


def test_residual_check_catches_a_wrong_factor(engine, rng):
    matrix, coordinates = biharmonic(2)
    factor = Cholesky(matrix, coordinates, engine).factor(matrix)
    factor._factored().entries[0] *= 1.01
    with pytest.raises(fs.NumericalError, match="residual"):
        factor.solve(rng.normal(size=162))


def test_cvxopts_global_options_are_left_alone(monkeypatch):
    cholmod = pytest.importorskip("cvxopt.cholmod")
    monkeypatch.setitem(cholmod.options, "supernodal", 0)
    matrix, coordinates = biharmonic(1)
    assert Cholesky(matrix, coordinates, "cvxopt").factor(matrix).logdet() == pytest.approx(
        np.linalg.slogdet(matrix.toarray())[1]
    )
    assert cholmod.options == {"supernodal": 0}


@pytest.mark.parametrize("content", ["__version__ = '0.5.0'", "raise ImportError('no libcholmod')"])
def test_incompatible_scikit_sparse_is_passed_over_with_a_note(tmp_path, content):
    (tmp_path / "sksparse.py").write_text(content)
    code = "import femspline as fs; names = fs.linalg.available_engines(); print(names[0], 'scikit-sparse' in names)"
    result = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert result.stdout.strip() == "native False"
    assert "scikit-sparse cannot be used" in result.stderr
