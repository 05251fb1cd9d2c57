import numpy as np
import pandas
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st
from truths import FIXED, SPHERE, on_sphere, rms

import femspline as fs
from femspline.plot import SceneOptions
from femspline.spline.kinds import Directions

PERIODS = {"direction": 360, "axis": 180}


def apart(first, second, period=360):
    return (first - second + period / 2) % period - period / 2


def flow(points):
    """The azimuth of a rotation about the x axis, which runs straight across both poles."""
    east, north = np.einsum("nix,nx->in", SPHERE.frame(points), np.cross([1, 0, 0], SPHERE.embed(points)))
    return np.degrees(np.arctan2(east, north))


@pytest.mark.parametrize("transform", PERIODS)
def test_right_across_north_and_over_the_pole_with_honest_errors(transform, rng):
    period = PERIODS[transform]
    points = on_sphere(rng, 5000)
    points = points[points[:, 1] > 45]
    measured = flow(points) + 8 * rng.normal(size=len(points)) + period * rng.integers(-1, 1, len(points))
    measured = np.where(measured < -360, measured + 360, measured)
    model = fs.Spline(SPHERE, resolution=800, transform=transform, scales=1, **FIXED).fit(points[:250], measured[:250])
    ring = np.column_stack([np.arange(0, 360, 10), np.full(36, 89.9)])
    mean = model.predict(ring)
    assert np.abs(apart(mean, flow(ring), period)).max() < 6 and mean.min() >= 0 and mean.max() < period
    mean, std = model.predict(points[250:], return_std=True, include_noise=True)
    errors = apart(mean, measured[250:], period)
    assert 0.91 < np.mean(np.abs(errors) < 1.96 * std) < 0.98
    assert model.cv_rmse_ == pytest.approx(rms(errors), rel=0.15) and model.cv_rmse_ == pytest.approx(
        rms(model.loo_residuals())
    )
    assert model.noise_std_ == pytest.approx(8, rel=0.2) and model.score(points[250:], measured[250:]) > 0.9
    low, high = model.interval(ring, 0.5)
    draws = model.sample(ring, 400, seed=0)
    assert np.mean((draws - low) % period < (high - low) % period) == pytest.approx(0.5, abs=0.08)


@given(st.floats(0, 20), st.sampled_from(list(PERIODS)))
def test_the_standard_error_holds_95_percent_however_vague_the_direction(length, transform):
    link = Directions(fs.Plane(), transform)
    origin = np.zeros((1, 2))
    mean = length * link.field_values(origin, np.array([[3.0]]))
    azimuth, std = link.moments(origin, mean, np.ones_like(mean))
    draws = link.of_draws(origin, mean + np.random.default_rng(0).normal(size=(20_000, *mean.shape)))
    assert np.mean(np.abs(apart(draws, azimuth, link.period)) < 1.96 * std) == pytest.approx(0.95, abs=0.006)


def test_the_command_writes_and_draws_directions(here, run, rng):
    points = rng.uniform(0, 1, (40, 2))
    pandas.DataFrame({"x": points[:, 0], "y": points[:, 1], "a": (340 + 40 * points[:, 0]) % 360}).to_csv(
        "in.csv", index=False
    )
    job = (
        "interpolate in.csv --surface plane --smoothing 1e-4 --tension 0 --anisotropy none --resolution 500 --grid 0.1"
    )
    with pytest.warns(fs.FemsplineWarning, match="a looks like an angle in which 360° is 0°"):
        fs.Linear(fs.Plane()).fit(points, pandas.read_csv("in.csv")["a"])
    run(f"{job} --region 0.1,0.9,0.1,0.9 --transform direction --std -o out.nc --save model")
    grid = xarray.load_dataset("out.nc")
    assert abs(apart(grid.a, 340 + 40 * grid.x)).max() < 1 and grid.a.units == grid.a_std.units == "degree"
    scene = fs.load("model").scene(SceneOptions())
    staffs = scene.glyphs[0][::3]
    assert scene.layers[0].is_cyclic and not scene.contours and (staffs[:, 0, 1] > staffs[:, 1, 1]).all()
    assert fs.plot.file_scene("out.nc", SceneOptions(), {}).layers[0].limits == (0, 360)


@pytest.mark.filterwarnings("error::femspline.FemsplineWarning")
def test_what_looks_like_a_direction(rng):
    points = rng.random((300, 2))
    model = fs.Linear(fs.Plane())
    for name, transform in [("WindDir", "direction"), ("dip_azimuth", "direction"), ("strike (deg)", "axis")]:
        with pytest.warns(fs.FemsplineWarning, match=f"--transform {transform}"):
            model.fit(points, pandas.Series(100 + 50 * points[:, 0], name=name))
    with pytest.warns(fs.FemsplineWarning, match="--transform axis"):
        model.fit(points, (150 + 60 * points[:, 0]) % 180)
    for name, plain in [("t", 360 * rng.random(300)), ("t", 360 * points[:, 0]), ("direct_sun", 300 * points[:, 0])]:
        model.fit(points, pandas.Series(plain, name=name))


def test_calms_codes_and_what_has_no_meaning(rng):
    points = rng.random((60, 2))
    azimuths = rng.integers(1, 37, 60) * 10.0
    model = fs.Spline(fs.Plane(), resolution=200, smoothing=1, transform="direction", **FIXED)
    with pytest.warns(fs.FemsplineWarning, match="15 of 60 directions are exactly 0.*calm"):
        model.fit(points, np.where(np.arange(60) < 15, 0, azimuths))
    with pytest.warns(fs.FemsplineWarning, match="radians"):
        model.fit(points, np.radians(azimuths))
    for asked in (model.mean, lambda: model.gradient(points), lambda: model.components(points)):
        with pytest.raises(fs.InputError, match="no meaning for a field of directions"):
            asked()
    with pytest.raises(fs.InputError, match="such as 999: rows 0"):
        model.fit(points, np.r_[999, azimuths[1:]])
    with pytest.raises(fs.InputError, match="cannot add to a direction"):
        model.fit(points, azimuths, covariates=points[:, 0])
