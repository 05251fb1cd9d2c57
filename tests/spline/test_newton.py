"""The search over the scales, against a general-purpose optimiser."""

import numpy as np
import pytest
from scipy import optimize

import femspline as fs
from femspline.spline.selection import _newton, _scale_search
from femspline.spline.selection._point import Point


@pytest.mark.parametrize("seed", [0, 1])
def test_the_last_step_needs_no_trial(seed, monkeypatch):
    random = np.random.default_rng(seed)
    points = random.random((150, 2))
    waves = random.normal(size=(2, 200)) * 12 / np.sqrt(random.chisquare(2, 200))
    values = np.cos(points @ waves + 7 * random.random(200)).sum(axis=1) + random.normal(size=150)
    searches = []

    def recorded(problem, start, variables, rival=None):
        searches.append((problem, variables, _newton.maximise(problem, start, variables, rival)))
        return searches[-1][-1]

    monkeypatch.setattr(_scale_search, "maximise", recorded)
    fs.Spline(fs.Plane(), scales=1, anisotropy=None, resolution=2000).fit(points, values)
    problem, variables, found = searches[0]
    there = Point(problem, found.model, variables)
    assert found.deviance == pytest.approx(there.deviance, abs=0.5)
    best = optimize.minimize(
        lambda step: Point(problem, there.moved(step), variables).cost,
        np.zeros(len(variables)),
        options={"eps": 1e-4, "gtol": 0.01},
    )
    assert there.cost - best.fun < 0.3
