"""What a user sees while waiting: the compiler's notice, and the bar."""

import io
import os
import subprocess
import sys

import numpy as np
import pytest

import femspline as fs
from femspline.support import first_run
from femspline.support.progress import Progress, say


@pytest.mark.slow
def test_helpers_compile_the_signatures_that_a_fit_calls(rng):
    points = rng.random((300, 2))
    model = fs.Spline(fs.Plane(), resolution=12_000, engine="native").fit(points, np.sin(5 * points[:, 0]))
    model.sample(points[:2], 8)
    kernels = first_run.helped_kernels()
    assert {kernel.__name__ for kernel in kernels} >= {"_eliminate", "_invert", "_dissect"}
    assert not [kernel.__name__ for kernel, types in kernels.items() if kernel.signatures != [types]]


FIRST_RUN = """
import gc, numpy as np
from femspline.support import first_run, progress
from femspline.meshing import morton_order

first_run._NOTICEABLE_SECONDS = -1
first_run._start_helpers = lambda: print("helpers")
with progress.Progress(verbose={verbose}):
    morton_order(np.eye(3))
assert gc.isenabled()
"""


def test_compiling_is_explained_once_and_only_if_progress_may_show(tmp_path):
    def run(verbose, cache):
        command = [sys.executable, "-c", FIRST_RUN.format(verbose=verbose)]
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / cache)}
        result = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
        return result.stdout.split(), result.stderr.count("first run only")

    assert run(None, "one") == (["helpers"], 1)
    assert run(None, "one") == ([], 0)
    assert run(False, "other") == (["helpers"], 0)


EARLY_START = """
from femspline.support import first_run

first_run._start_helpers = lambda: print("helpers")
first_run.start_helpers_early()
first_run.compile_share(0, 99)
"""


def test_helpers_start_early_only_while_nothing_is_compiled(tmp_path):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    runs = [subprocess.check_output([sys.executable, "-c", EARLY_START], env=environment, text=True) for _ in range(2)]
    assert runs == ["helpers\n", ""]


def test_a_helper_leaves_its_kernels_in_the_cache(tmp_path):
    def run(code):
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True, check=True)

    run("from femspline.support import first_run; first_run.compile_share(0, 99)")
    used = """
import numpy as np
from femspline.linalg import _schedule as s
s.Schedule(np.array([2, 2, -1]), np.full(3, 1e9))
print(len(s._find_branches.stats.cache_hits), len(s._find_branches.stats.cache_misses))
"""
    assert run(used).stdout.split() == ["1", "0"]


LATER_RUN = """
import sys, numpy as np, femspline as fs
mesh = fs.Sphere().icosphere(2)
fs.Spline(mesh, resolution=500, anisotropy=None).fit(mesh.vertices[:12], np.arange(12)).sample(mesh.vertices, 8)
print(np.linalg.norm(mesh.log_map(mesh.vertices[:1], mesh.vertices[50:51])), "numba.np.arraymath" in sys.modules)
"""


def test_cached_kernels_run_without_the_compiler_being_set_up():
    command = [sys.executable, "-c", LATER_RUN]
    subprocess.run(command, capture_output=True, check=True)
    distance, has_compiler = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    start, end = fs.Sphere().icosphere(2).vertices[[0, 50]]
    assert float(distance) == pytest.approx(np.arccos(start @ end), rel=0.05)
    assert has_compiler == "False"


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("stream, lines", [(Terminal, 1), (io.StringIO, 21)])
def test_a_terminal_gets_one_bar_and_a_file_gets_lines(monkeypatch, stream, lines):
    monkeypatch.setattr(sys, "stderr", screen := stream())
    with Progress(verbose=True, steps=5) as progress:
        for step in range(20):
            progress(f"step {step}")
        say("a warning")
    text = screen.getvalue()
    assert text.count("\n") == lines and "step 19" in text and "a warning\n" in text
    if stream is Terminal:
        assert not text.rstrip("\r").rpartition("\r")[2].strip()  # the bar was wiped


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a terminal")
def test_the_bar_shows_on_a_terminal_that_reports_no_size(monkeypatch):
    screen, keyboard = os.openpty()
    with open(screen, "rb", buffering=0) as shown, open(keyboard, "w", encoding="utf-8") as terminal:
        assert tuple(os.get_terminal_size(keyboard)) == (0, 0)
        monkeypatch.setattr(sys, "stderr", terminal)
        with Progress(verbose=True) as progress:
            progress("meshing")
        print("end", file=terminal, flush=True)
        text = b""
        while b"end" not in text:
            text += shown.read(1000)
    assert b"meshing" in text
