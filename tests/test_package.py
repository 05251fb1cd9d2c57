"""The package as a whole: quick to import, and with a deliberate public surface."""

import importlib
import inspect
import os
import re
import shutil
import subprocess
import sys

import pytest
from numpydoc.docscrape import NumpyDocString
from truths import ROOT

import femspline as fs

PACKAGES = [
    "",
    ".barycentric",
    ".fem",
    ".io",
    ".linalg",
    ".plot",
    ".rbf",
    ".spacetime",
    ".spline",
    ".surfaces",
    ".datasets",
]


def python(code, **options):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True, **options).stdout


def test_import_and_help_load_nothing_heavy():
    code = "import sys, femspline.cli._main as m; m.make_parser().format_help(); print(*sys.modules)"
    assert not {"numpy", "scipy", "numba", "pandas", "xarray", "matplotlib", "pyvista", "trimesh"} & set(
        python(code).split()
    )


def test_a_fit_loads_no_library_for_files_or_pictures():
    code = "import sys, femspline as fs; fs.Spline, fs.RBF, fs.MaxEntropy, fs.load; print(*sys.modules)"
    assert not {"pandas", "xarray", "shapely", "pyproj", "matplotlib", "pyvista", "trimesh"} & set(python(code).split())


def public_objects():
    for package in PACKAGES:
        module = importlib.import_module(f"femspline{package}")
        for name in module.__all__:
            if not inspect.ismodule(item := getattr(module, name)):
                yield name, item


def public_callables():
    """Functions, classes, and the methods of those that are not marked as being for the package's own layers."""
    for name, item in public_objects():
        if inspect.isclass(item) and issubclass(item, Exception):
            continue
        yield name, item
        for method, member in inspect.getmembers(item, inspect.isroutine) if inspect.isclass(item) else ():
            is_public = method == "__call__" or not method.startswith("_")
            owner = next(base for base in item.__mro__ if method in vars(base)) if is_public else object
            is_ours = owner.__module__.startswith("femspline")
            if is_ours and "part of the released interface" not in (inspect.getdoc(member) or ""):
                yield f"{name}.{method}", member


def test_public_names_are_in_the_overview_and_the_reference():
    overview = (ROOT / "docs/api.md").read_text("utf-8")
    reference = set(re.findall(r"(?m)^   (?:\w+\.)?(\w+)$", (ROOT / "docs/reference.md").read_text("utf-8")))
    names = {name for name, _ in public_objects()}
    assert names == reference and not [name for name in names if name not in overview]
    assert callable(fs.compare) and fs.io.load is fs.load


def test_docstrings_name_every_parameter_and_what_is_returned():
    wrong = []
    for name, item in public_callables():
        sections = NumpyDocString(inspect.getdoc(item) or "")
        signature = inspect.signature(item)
        # These two are only ever returned, and document their attributes.
        wanted = set() if name in ("PointData", "Check") else set(signature.parameters) - {"self"}
        named = {part.strip(" *") for entry in sections["Parameters"] for part in entry.name.split(",")}
        returns = not inspect.isclass(item) and signature.return_annotation not in (None, "None")
        if named != wanted or returns != bool(sections["Returns"]) or not sections["Summary"]:
            wrong.append(name)
    assert not wrong


@pytest.mark.slow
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
