"""What a summary tells, and what it keeps for those who ask."""

import re

import numpy as np
import pandas
import pytest
from gis_files import UTM
from truths import matern_draw

import femspline as fs


def given(surface, angle, points, basis="compass"):
    anisotropy = fs.Anisotropy(angle, (13.5, 1), basis)
    return fs.Spline(surface, None, 300, 1.0, 0, anisotropy).fit(points, points[:, 0]).summary()


@pytest.mark.parametrize(
    ("surface", "angle", "words"),
    [
        (fs.Plane(), 30, "13.5 times longer from north-east to south-west (azimuth 60°)"),
        (fs.Plane(), -85, "from north to south (azimuth 175°)"),
        (fs.Sphere(), 0, "from east to west (azimuth 90°)"),
        (fs.Cylinder(), -89, "Features are 13.5 times longer along the hole than around it."),
        (fs.Cylinder(), 2, "longer around the hole than along it."),
        (fs.Cylinder(), 30, "at 60° to the hole's axis"),
    ],
)
def test_directions_are_in_the_fields_own_terms(surface, angle, words, rng):
    assert words in " ".join(given(surface, angle, rng.uniform(0, 20, (12, 2))).split())


def test_errors_and_sizes_come_first_with_their_units_and_parameters_on_request(rng):
    points = rng.random((250, 2))
    values = pandas.Series(matern_draw(rng, points, [(0.3, 4.0)], 0.5), name="g (mGal)")
    model = fs.Spline(fs.Plane(UTM), resolution=3000, scales=1, anisotropy=None)
    summary = model.fit([400_000, 4_000_000] + 100_000 * points, values).summary()
    assert f"{model.cv_rmse_:.3g} mGal" in summary.splitlines()[2] and f"{model.map_rmse_:.3g} mGal" in summary
    assert float(re.search(r"about (\S+) km across", summary)[1]) == pytest.approx(30, rel=0.4)
    assert "None so far" in summary and not re.search("smoothing|basis|collar|vertices", summary)
    assert model.summary(details=True).startswith(summary) and "smoothing" in model.summary(details=True)


@pytest.mark.parametrize(
    ("count", "values", "doubt"),
    [
        (120, lambda rng, points: rng.normal(size=len(points)), "little pattern"),
        (120, lambda rng, points: np.exp(6 * points[:, 0]), 'transform="log"'),
        (12, lambda rng, points: points[:, 0] ** 2, "With 12 site(s)"),
    ],
)
def test_doubts(count, values, doubt, rng):
    points = rng.random((count, 2))
    model = fs.Spline(fs.Plane(), resolution=600, scales=1, order=2, anisotropy=None)
    assert doubt in model.fit(points, values(rng, points)).summary()
