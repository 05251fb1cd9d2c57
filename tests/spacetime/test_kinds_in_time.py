"""Daily rain, a faulty station and winds."""

import numpy as np
import pandas
import pytest
from scipy.stats import norm

import femspline as fs

SITES, DAYS = 30, 16
GIVEN = {"processes": [fs.Process(1.0, 0.9, 2.0)], "noise": 0.1, "resolution": 500}


def weather(points, days, seed=0):
    """Waves with random, lasting amplitudes: a smooth field that forgets within about two days."""
    rng = np.random.default_rng(seed)
    waves, phases = 2.2 * rng.normal(size=(2, 40)), rng.uniform(0, 2 * np.pi, 40)
    lags = np.abs(np.subtract.outer(*[np.arange(DAYS)] * 2))
    sizes = np.linalg.cholesky(np.exp(-lags / 2)) @ rng.normal(size=(DAYS, 40)) / np.sqrt(20)
    return (np.cos(points @ waves + phases) * sizes[days]).sum(axis=1)


def rows_at(sites):
    return np.tile(sites, (DAYS, 1)), np.repeat(np.arange(DAYS), len(sites))


@pytest.fixture
def record(rng):
    points, days = rows_at(rng.random((SITES, 2)))
    return (
        points,
        days,
        weather(points, days) + 0.1 * rng.normal(size=len(days)),
        rows_at(rng.uniform(0.1, 0.9, (25, 2))),
    )


def rmse(errors):
    return np.sqrt(np.mean(errors**2))


def reopened(model, folder):
    model.save(folder / "model.femspline")
    return fs.load(folder / "model.femspline")


def test_the_errors_of_rows_left_out_are_those_of_fits_without_them(record):
    points, days, values, _ = record
    options = {**GIVEN, "resolution": None, "mesh": fs.Plane().triangulate(points, 500)}
    model = fs.SpaceTimeSpline(fs.Plane(), **options).fit(points, values, days)
    errors, variance = model._solution.left_out()
    for place in (0, 200):
        row = model._observations.rows[place]
        others = fs.SpaceTimeSpline(fs.Plane(), **options).fit(*(np.delete(a, row, 0) for a in (points, values, days)))
        (mean,), (std,) = others.predict(points[[row]], days[row], return_std=True)
        assert errors[place, 0] == pytest.approx(values[row] - mean, abs=1e-5)
        assert np.sqrt(variance[place]) == pytest.approx(std, rel=0.05)


def test_one_limit_moves_the_field_as_a_truncated_normal_does(record):
    points, days, values, _ = record
    options = {**GIVEN, "resolution": None, "mesh": fs.Plane().triangulate(points, 500)}
    others = fs.SpaceTimeSpline(fs.Plane(), **options).fit(points[1:], values[1:], days[1:])
    (mean,), (std,) = others.predict(points[:1], 0, return_std=True)
    limit, flags = mean - np.hypot(std, 0.1), np.r_[-1, np.zeros(len(days) - 1)]
    model = fs.SpaceTimeSpline(fs.Plane(), **options).fit(points, np.r_[limit, values[1:]], days, censored=flags)
    shift = std**2 / np.hypot(std, 0.1) * norm.pdf(1) / norm.sf(1)
    assert mean - model.predict(points[:1], 0)[0] == pytest.approx(shift, rel=0.05)


@pytest.mark.parametrize("options", [GIVEN, pytest.param({"resolution": 800}, marks=pytest.mark.slow)])
def test_rain_is_never_negative_and_dry_days_are_foretold(record, options, tmp_path):
    points, days, values, tested = record
    rain, truth = np.maximum(values, 0), np.maximum(weather(*tested), 0)
    model = reopened(fs.SpaceTimeSpline(fs.Plane(), bounds=(0, None), **options).fit(points, rain, days), tmp_path)
    plain = fs.SpaceTimeSpline(fs.Plane(), **options).fit(points, rain, days).predict(*tested)
    mean = model.predict(*tested)
    assert mean.min() >= 0 and rmse(mean - truth) < rmse(np.maximum(plain, 0) - truth)
    low, high = model.interval(*tested)
    assert low.min() == 0 and np.mean((low <= truth) & (truth <= high)) > 0.9
    dry = model.probability(*tested, below=0)
    assert dry.mean() == pytest.approx(np.mean(truth == 0), abs=0.04) and np.mean((dry > 0.5) == (truth == 0)) > 0.9
    cube = model.grid(0.25, time=[1, 2], return_std=True, above=1)
    assert list(cube.data_vars) == ["value", "value_std", "value_low", "value_high", "value_probability"]


@pytest.mark.parametrize("options", [GIVEN, pytest.param({"resolution": 800}, marks=pytest.mark.slow)])
@pytest.mark.parametrize("fault", ["offset", "stuck", "spikes", "half the time"])
def test_a_faulty_station_does_not_spoil_the_map(record, options, fault, tmp_path):
    points, days, values, tested = record
    faulty = np.arange(len(days)) % SITES == np.hypot(*(points[:SITES] - 0.5).T).argmin()
    faulty &= {"spikes": days % 5 == 0, "half the time": days > DAYS / 2}.get(fault, True)
    spoiled = np.where(faulty, {"offset": values + 4, "stuck": -99.0}.get(fault, values + 15), values)
    clean = fs.SpaceTimeSpline(fs.Plane(), **options).fit(points[~faulty], values[~faulty], days[~faulty])
    model = reopened(fs.SpaceTimeSpline(fs.Plane(), robust=True, **options).fit(points, spoiled, days), tmp_path)
    assert list(model.outliers_) == list(np.flatnonzero(faulty))
    assert rmse(model.predict(*tested) - weather(*tested)) < 1.1 * rmse(clean.predict(*tested) - weather(*tested))


def test_a_sound_network_has_no_outliers(record):
    points, days, values, _ = record
    assert not len(fs.SpaceTimeSpline(fs.Plane(), robust=True, **GIVEN).fit(points, values, days).outliers_)


@pytest.mark.filterwarnings("ignore:The data have")
def test_rows_that_are_merged_for_want_of_anchors_are_no_outliers(record):
    points, days, values, _ = record
    spoiled = values + 30 * (np.arange(len(values)) == 77)
    model = fs.SpaceTimeSpline(fs.Plane(), robust=True, anchors=SITES // 4, **GIVEN).fit(points, spoiled, days)
    assert list(model.outliers_) == [77] and np.abs(model._solution.left_out()[0]).max() < 40


def test_on_the_plane_a_vector_is_its_two_components(record, tmp_path):
    points, days, values, tested = record
    wind = pandas.DataFrame({"u": values, "v": weather(points, days, seed=1)})
    model = reopened(fs.SpaceTimeSpline(fs.Plane(), **GIVEN).fit(points, wind, days), tmp_path)
    each = [fs.SpaceTimeSpline(fs.Plane(), mesh=model.mesh_, **GIVEN | {"resolution": None}) for _ in wind]
    expected = [
        one.fit(points, wind[name], days).predict(*tested, return_std=True)
        for one, name in zip(each, wind, strict=True)
    ]
    np.testing.assert_allclose(model.predict(*tested, return_std=True), np.stack(expected, axis=-1), atol=1e-7)
    assert list(model.grid(0.25, return_std=True).data_vars) == ["u", "u_std", "v", "v_std"]
    for options, arguments in (({"bounds": (0, None)}, {}), ({}, {"covariates": values})):
        with pytest.raises(fs.InputError, match="vector's components, which take no"):
            fs.SpaceTimeSpline(fs.Plane(), **options).fit(points, wind, days, **arguments)


def test_a_wind_that_turns_over_the_pole(rng):
    def wind(points, days):
        in_space = np.column_stack([np.cos(days / 3), np.sin(days / 3), 0 * days])
        return np.einsum("nix,nx->ni", fs.Sphere().frame(points), 5 * in_space)

    points, days = rows_at(np.column_stack([rng.uniform(-180, 180, 14), rng.uniform(76, 86, 14)]))
    model = fs.SpaceTimeSpline(fs.Sphere(), resolution=600)
    model.fit(points, wind(points, days) + 0.1 * rng.normal(size=(len(days), 2)), days)
    tested = rows_at(np.array([[0, 89.9], [120, 88], [180, 89]]))
    mean, std = model.predict(*tested, return_std=True)
    assert rmse(mean - wind(*tested)) < 0.2 and np.mean(np.abs(mean - wind(*tested)) < 1.96 * std) > 0.85
    cube = model.grid("200km", time=[0, 3], crs="EPSG:3413")
    along_grid = cube[["east_grid_x", "north_grid_y"]].to_dataarray()
    assert (along_grid.std(["x", "y"]) < 0.3).all()
    np.testing.assert_allclose(np.hypot(*along_grid.values), np.hypot(cube["east"], cube["north"]), rtol=1e-4)
