import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from truths import ROOT

from femspline import datasets
from femspline.cli import main
from femspline.linalg import available_engines

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Studies on the reference data are slow, so that `make test` takes as long with those data as without."""
    for item in items:
        if "data" in item.fixturenames and "data" not in getattr(getattr(item, "callspec", None), "params", {}):
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def data():
    """The path of a reference file by its name. The test is skipped if that file is missing."""
    folder = Path(os.environ.get("FEMSPLINE_DATA") or ROOT / "data").resolve()

    def find(name):
        if not (folder / name).is_file():
            pytest.skip(f"the reference file {name} is missing: see 'make data' in docs/data.md")
        return folder / name

    return find


@pytest.fixture(params=["native", "cvxopt", "scikit-sparse"])
def engine(request):
    if request.param not in available_engines():
        pytest.skip(f"{request.param} is not installed")
    return request.param


@pytest.fixture(autouse=True)
def coarser_pictures(monkeypatch):
    """Rendering takes most of a small example's time. The commands that run as processes draw at full size."""
    monkeypatch.setattr("femspline.plot.scenes._scene._NODES", 30_000)


@pytest.fixture
def fewer_sample_data(monkeypatch):
    """For code that only shows the sample data's use. The gallery's examples fit them all."""
    points, temperature = datasets.sea_surface_temperature()
    monkeypatch.setattr(datasets, "sea_surface_temperature", lambda: (points[::4], temperature[::4]))


@pytest.fixture
def run(capsys):
    """Run the command in this process, and check its exit status."""

    def run(line, status=0):
        try:
            code = main(line.split() if isinstance(line, str) else line)
        except SystemExit as stop:
            code = stop.code
        captured = capsys.readouterr()
        assert code == status, captured.err
        return captured

    return run


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def proposals_of(monkeypatch):
    """For a row of the search's table, a list that gets whether it proposed a model each time it was asked."""
    from femspline.spline.selection import _choice

    def watch(name):
        (row,) = (row for row in _choice.CANDIDATES if row.name == name)
        proposed = []

        def propose(*arguments):
            model = row.propose(*arguments)
            proposed.append(model is not None)
            return model

        watched = [row._replace(propose=propose) if each is row else each for each in _choice.CANDIDATES]
        monkeypatch.setattr(_choice, "CANDIDATES", watched)
        return proposed

    return watch
