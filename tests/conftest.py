import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

from femspline import datasets
from femspline.linalg import available_engines

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def data():
    if not (folder := os.environ.get("FEMSPLINE_DATA")) or not Path(folder).is_dir():
        pytest.skip("FEMSPLINE_DATA does not name the folder of reference data")
    return Path(folder).resolve()


@pytest.fixture(params=["cvxopt", "scikit-sparse"])
def engine(request):
    if request.param not in available_engines():
        pytest.skip("scikit-sparse 0.4 is not installed")
    return request.param


@pytest.fixture
def fewer_sample_data(monkeypatch):
    """For code that only shows the sample data's use. The gallery's examples fit them all."""
    points, temperature = datasets.sea_surface_temperature()
    monkeypatch.setattr(datasets, "sea_surface_temperature", lambda: (points[::4], temperature[::4]))
