"""Maps between and beyond the data, on made-up surveys of fields with two scales."""

import numpy as np
import pytest
from scipy.interpolate import griddata
from truths import matern_waves, rms

import femspline as fs

PLANE = fs.Plane()


def lines(rng, field):
    """Five survey lines, along each of which the instrument drifts."""
    along = np.linspace(0, 1, 120)
    points = np.column_stack([np.repeat(np.linspace(0, 1, 5), 120) + 0.001 * rng.normal(size=600), np.tile(along, 5)])
    return points, field(points) + matern_waves(rng, [(0.05, 0.1)])(points), rng.random((1500, 2))


def tracks(rng, field):
    starts, ends = rng.random((2, 12, 1, 2))
    starts[:6, :, 0] = 0
    ends[:6, :, 0] = 1
    starts[6:, :, 1] = 0
    ends[6:, :, 1] = 1
    points = (starts + np.linspace(0, 1, 55)[:, None] * (ends - starts)).reshape(-1, 2)
    return points, field(points) + 0.03 * rng.normal(size=len(points)), rng.random((1500, 2))


def contours(rng, field):
    from contourpy import contour_generator

    axis = np.linspace(0, 1, 90)
    grid = field(np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)).reshape(90, 90)
    levels = np.quantile(grid, np.linspace(0.05, 0.95, 5))
    curves = [np.vstack(contour_generator(axis, axis, grid).lines(level))[::2] for level in levels]
    return np.vstack(curves), np.repeat(levels, [len(curve) for curve in curves]), rng.random((1500, 2))


def grid_with_a_hole(rng, field):
    nodes = np.stack(np.meshgrid(*[np.linspace(0, 1, 32)] * 2), axis=-1).reshape(-1, 2)
    points = nodes[np.abs(nodes - [0.55, 0.45]).max(axis=1) > 0.22]
    return points, field(points) + 0.03 * rng.normal(size=len(points)), [0.33, 0.23] + 0.44 * rng.random((1500, 2))


SURVEYS = {
    lines: [(0.06, 0.3), (0.8, 1.0)],
    tracks: [(0.06, 0.3), (0.8, 1.0)],
    contours: [(0.15, 0.05), (0.8, 1.0)],
    grid_with_a_hole: [(0.08, 0.4), (0.8, 1.0)],
}


def linear(points, values, queries):
    inside = griddata(points, values, queries)
    return np.where(np.isnan(inside), griddata(points, values, queries, "nearest"), inside)


@pytest.mark.parametrize("survey", SURVEYS, ids=lambda survey: survey.__name__)
@pytest.mark.slow
def test_gaps_are_filled_better_than_linearly_with_intervals_that_hold(survey, rng):
    field = matern_waves(rng, SURVEYS[survey])
    points, values, queries = survey(rng, field)
    model = fs.Spline(PLANE).fit(points, values)
    mean, std = model.predict(queries, return_std=True)
    errors = mean - field(queries)
    assert rms(errors) < 0.97 * rms(linear(points, values, queries) - field(queries))
    assert np.mean(np.abs(errors) < 1.96 * std) > 0.88 and rms(std) < 1.6 * rms(errors)
    everywhere = rng.random((1500, 2))
    assert 0.6 < model.map_rmse_ / rms(model.predict(everywhere) - field(everywhere)) < 1.7


def test_smooth_contours_do_not_pass_for_a_smooth_field():
    """The likelihood alone takes order 3 here, and its map is a tenth worse."""
    rng = np.random.default_rng(5)
    points, values, _ = contours(rng, matern_waves(rng, SURVEYS[contours]))
    assert fs.Spline(PLANE, anisotropy=None).fit(points, values).order_ == 2


SHORT_BLOCKS = pytest.mark.xfail(
    strict=True, reason="The folds hold out pieces of a track, which the rest of it predicts."
)


@pytest.mark.parametrize(("detail", "is_smooth"), [(0.0, True), pytest.param(0.3, False, marks=SHORT_BLOCKS)])
@pytest.mark.slow
def test_tracks_get_a_higher_order_only_if_the_field_between_them_is_smooth(rng, detail, is_smooth):
    """Each track's own detail has been filtered, and so is as smooth as the field."""
    x, y = np.meshgrid(np.linspace(0, 1, 12), np.linspace(0, 1, 60))
    own = np.sin(rng.uniform(8, 16, 12) * y + rng.uniform(0, 7, 12))
    values = np.sin(6 * x) * np.cos(5 * y) + detail * own + 0.002 * rng.normal(size=x.shape)
    model = fs.Spline(PLANE, anisotropy=None, scales=1).fit(np.column_stack([x.ravel(), y.ravel()]), values.ravel())
    assert (model.order_ > 2) == is_smooth
