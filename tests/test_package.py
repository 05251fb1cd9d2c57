"""The package as a whole: quick to import, and with a deliberate public surface."""

import importlib
import os
import shutil
import subprocess
import sys

import pytest
from truths import ROOT

import femspline as fs


def python(code, **options):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True, **options).stdout


def test_import_and_help_load_nothing_heavy():
    code = "import sys, femspline.cli._main as m; m.make_parser().format_help(); print(*sys.modules)"
    assert not {"numpy", "scipy", "numba", "pandas", "xarray", "matplotlib", "pyvista"} & set(python(code).split())


@pytest.mark.parametrize(
    "package", ["", ".barycentric", ".fem", ".io", ".linalg", ".plot", ".rbf", ".spline", ".surfaces", ".datasets"]
)
def test_public_names_are_documented(package):
    module, manual = importlib.import_module(f"femspline{package}"), (ROOT / "docs/api.md").read_text()
    for name in module.__all__:
        assert getattr(module, name).__doc__ and name in manual, name
    assert callable(fs.compare)


def test_kernels_run_where_nothing_can_be_written(tmp_path):
    """Files stand where the cache folders would go, which stops even root."""
    shutil.copytree(ROOT / "femspline", tmp_path / "femspline", ignore=shutil.ignore_patterns("__pycache__"))
    for folder in (tmp_path / "femspline").glob("**/"):
        (folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    code = "import femspline as fs; print(fs.__file__, fs.barycentric.LatticeSimplex([[0, 1]], [2, 4])([0.5])[0])"
    for home, cached in ((tmp_path / "home", False), (tmp_path / "writable", True)):
        environment = {**os.environ, "HOME": str(home), "XDG_CACHE_HOME": str(home), "NUMBA_CACHE_DIR": ""}
        assert python(code, cwd=tmp_path, env=environment).split() == [str(tmp_path / "femspline/__init__.py"), "3.0"]
        assert bool(list(tmp_path.rglob("*.nbc"))) == cached
