import datetime

import cftime
import numpy as np
import pandas
import pytest
import shapely
from scipy.spatial.distance import cdist
from truths import SPHERE, matern, on_sphere, rms, sheet, wave

import femspline as fs

PLANE = fs.Plane()
GIVEN = {"processes": [fs.Process(1, 0.6, 3), fs.Process(1, 0.8, np.inf, 0.3)], "noise": 0.1, "resolution": 300}


def weather(rng, sites, days, time=3.0, size=0.6):
    """(days, sites): an exact draw of a field of variance 1 with that correlation time."""
    root = np.linalg.cholesky(matern(cdist(sites, sites), size) + 1e-8 * np.eye(len(sites)))
    steps = np.arange(days)
    memory = np.linalg.cholesky(np.exp(-np.abs(steps[:, None] - steps) / time))
    return memory @ rng.normal(size=(days, len(sites))) @ root.T


@pytest.fixture
def few(rng):
    sites = rng.random((8, 2))
    return np.tile(sites, (6, 1)), weather(rng, sites, 6).ravel(), np.repeat(np.arange(6), 8)


def test_it_learns_the_correlation_time_and_fills_missing_weeks(rng, monkeypatch):
    monkeypatch.setattr("femspline.spacetime._blocks._MOST_BLOCKS", 9)
    sites = rng.random((30, 2))
    field = weather(rng, sites, 105) + 0.7 * rng.normal(size=30)
    measured = field + 0.2 * rng.normal(size=field.shape)
    missing = np.repeat(rng.random((15, 30)) < 0.25, 7, axis=0)
    day, site = np.nonzero(~missing)
    model = fs.SpaceTimeSpline(PLANE, resolution=1500).fit(sites[site], measured[~missing], day)
    assert model.correlation_time_ == pytest.approx(3, rel=0.25) and model.noise_std_ == pytest.approx(0.2, rel=0.3)
    persistent = model.processes_[-1]
    assert persistent.time == np.inf and np.hypot(persistent.std, persistent.station_std) == pytest.approx(
        0.7, rel=0.35
    )
    day, site = np.nonzero(missing)
    mean, std = model.predict(sites[site], day, return_std=True, include_noise=True)
    assert rms(mean - measured[missing]) < 0.55  # the offsets alone would leave 0.7
    assert 0.92 < np.mean(np.abs(mean - measured[missing]) < 1.96 * std) < 0.98


def test_one_time_gives_the_splines_answer(rng, tmp_path):
    points = on_sphere(rng, 25)
    values = wave(points) + 0.1 * rng.normal(size=25)
    expected = fs.Spline(SPHERE, resolution=300).fit(points, values).predict(points + 1e-3, return_std=True)
    fs.SpaceTimeSpline(SPHERE, resolution=300).fit(points, values, "2020-01-01").save(tmp_path / "model")
    model = fs.load(tmp_path / "model")
    np.testing.assert_allclose(model.predict(points + 1e-3, "2020-01-01", return_std=True), expected, rtol=1e-6)
    assert model.grid(30).value.shape[0] == 1
    with pytest.warns(fs.FemsplineWarning, match="all of one time"):
        model.predict(points, "2020-01-02")


def test_too_many_sites_are_resolved_more_coarsely_and_lose_little(rng):
    sites = rng.random((150, 2))
    measured = weather(rng, sites, 8) + 0.3 * rng.normal(size=150) + 0.1 * rng.normal(size=(8, 150))
    held = rng.random(measured.shape) < 0.2
    (day, site), (other_day, other_site) = np.nonzero(~held), np.nonzero(held)
    data = sites[site], measured[~held], day
    exact = fs.SpaceTimeSpline(PLANE, **{**GIVEN, "resolution": 1000}).fit(*data)
    with pytest.warns(fs.FemsplineWarning, match="150 sites, and the fields are resolved at 50"):
        coarse = fs.SpaceTimeSpline(PLANE, anchors=50, **{**GIVEN, "resolution": 1000}).fit(*data)
    mean, std = coarse.predict(sites[other_site], other_day, return_std=True, include_noise=True)
    assert rms(mean - measured[held]) < 1.25 * rms(exact.predict(sites[other_site], other_day) - measured[held])
    assert 0.6 < rms((mean - measured[held]) / std) < 1.1
    path = np.linspace([0.1, 0.2], [0.9, 0.7], 4001)
    steps = [np.abs(np.diff(coarse.predict(path[::stride], 3.3))).max() for stride in (8, 1)]
    assert steps[1] < steps[0] / 3  # a jump would stay, however small the step


def folded(x, y):
    turn = np.clip((x - 0.48) / 0.04, 0, 1) * np.pi
    return 2 * np.minimum(np.minimum(x, 1 - x), 0.48) + 0.02 * np.sin(turn), y, -0.02 * np.cos(turn)


def test_nothing_leaks_across_a_fold(rng):
    mesh = fs.Mesh(*sheet(51, 15, folded))
    chosen = rng.choice(len(mesh.vertices), 60, replace=False)
    flat = np.column_stack([2 * (chosen % 51) / 50, chosen // 51 / 14])
    field = weather(rng, flat, 8, size=1.5)
    model = fs.SpaceTimeSpline(mesh, mesh).fit(
        np.tile(mesh.vertices[chosen[:45]], (8, 1)), field[:, :45].ravel(), np.repeat(np.arange(8), 45)
    )
    errors = [model.predict(mesh.vertices[chosen[45:]], day) - field[day, 45:] for day in range(8)]
    assert rms(errors) < 0.3


def test_a_mask_leaves_out_rows_and_blanks_its_inside(few):
    points, values, days = few
    lake = fs.Mask(shapely.Point(points[0]).buffer(0.08), tolerance=0)
    with pytest.warns(fs.FemsplineWarning, match="left out"):
        model = fs.SpaceTimeSpline(PLANE, mask=lake, **GIVEN).fit(points, values, days)
    assert list(model.excluded_) == list(range(0, 48, 8))
    mean = model.predict(points[:8], 2)
    assert np.isnan(mean[0]) and rms(mean[1:] - values[17:24]) < 0.1


@pytest.mark.parametrize("anchors", [100, 5])
@pytest.mark.filterwarnings("ignore::femspline.FemsplineWarning")
def test_a_loaded_model_is_the_saved_one(few, tmp_path, rng, anchors):
    points, values, days = few
    dates = np.datetime64("2020-01-01") + days
    model = fs.SpaceTimeSpline(fs.Cylinder(0.01, (0, 1)), anchors=anchors, window="2D", transform="log", **GIVEN)
    model.fit(points, pandas.Series(np.exp(values), name="t"), dates, np.exp(values), rng.random(48))
    model.save(tmp_path / "first")
    fs.load(tmp_path / "first").save(tmp_path / "second")
    loaded = fs.load(tmp_path / "second")
    asked = {"points": points[::3], "time": dates[::-3], "covariates": [0.5], "return_std": True, "include_noise": True}
    np.testing.assert_allclose(loaded.predict(**asked), model.predict(**asked), rtol=1e-7)
    assert loaded.summary() == model.summary() and (loaded.times_ == dates).all()


def test_every_kind_of_time_gives_one_answer(few):
    points, values, days = few
    expected = fs.SpaceTimeSpline(PLANE, **GIVEN).fit(points, values, days).predict(points[:3], 1.5)
    dates = pandas.Timestamp("1600-02-28").as_unit("s") + pandas.to_timedelta(days, "D").as_unit("s")
    recent = pandas.Series(pandas.Timestamp("2020-02-28") + pandas.to_timedelta(days, "D"))
    kinds = [
        (dates.to_numpy(), datetime.datetime(1600, 2, 29, 12)),
        (recent.dt.strftime("%d %b %Y"), "2020-02-29T14:00+02:00"),
        (recent.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"), pandas.Timestamp("2020-02-29 07:00", tz="EST")),
        (cftime.num2date(days, "days since 2001-02-29", "360_day"), "2001-02-30 12:00"),
        (pandas.to_timedelta(days, "D"), np.timedelta64(36, "h")),
    ]
    for times, asked in kinds:
        model = fs.SpaceTimeSpline(PLANE, **GIVEN).fit(points, values, times)
        np.testing.assert_allclose(model.predict(points[:3], asked), expected, atol=1e-8)


def test_the_times_of_a_cube(few):
    points, values, days = few
    model = fs.SpaceTimeSpline(PLANE, **GIVEN).fit(points, values, np.datetime64("2020-01-15T09") + 24 * 31 * days)

    def times(**options):
        return [str(time)[5:13] for time in model.grid(0.5, **options).time.values]

    assert times()[:2] == ["01-15T09", "02-15T09"] and times(every="2M") == ["01-15T09", "03-15T09", "05-15T09"]
    assert times(time=["2020-03-01", "2020-03-02"], every="12h") == ["03-01T00", "03-01T12", "03-02T00"]
    assert model.grid(0.5, time="2020-03-01").value.dims == ("y", "x")


@pytest.mark.parametrize("kind", ["constant", "one station", "two rows"])
def test_degenerate_records_have_finite_answers(few, kind):
    points, values, days = few
    rows = {"constant": slice(None), "one station": slice(0, None, 8), "two rows": [0, 9]}[kind]
    values = np.full(48, 7.0) if kind == "constant" else values
    model = fs.SpaceTimeSpline(PLANE, resolution=200).fit(points[rows], values[rows], days[rows])
    mean, std = model.predict(points[0], [0, 2.5], return_std=True)
    assert np.isfinite(std).all() and abs(mean[0] - values[0]) <= np.ptp(values[rows]) + 1e-6


def test_no_points_and_nothing_that_changes(few):
    points, values, days = few
    model = fs.SpaceTimeSpline(PLANE, **GIVEN).fit(points, values, days)
    assert np.shape(model.predict(points[:0], [], return_std=True)) == (2, 0)
    with pytest.warns(fs.FemsplineWarning, match="all are blank"):
        assert model.grid(0.5, (2, 3, 2, 3), max_distance=0.1, return_std=True).value_std.isnull().all()
    model.set_params(processes=[fs.Process(1, 0.5, np.inf, 1)]).fit(points, values, days)
    mean, std = model.predict(points[0], [0, 9], return_std=True)
    assert mean == pytest.approx([values[::8].mean()] * 2, abs=0.01)
    assert std == pytest.approx([0.1 / np.sqrt(6)] * 2, rel=0.1)


def test_bad_input_is_named(few, monkeypatch):
    points, values, days = few
    model = fs.SpaceTimeSpline(PLANE, **GIVEN)
    for arguments, message in [
        ((points, values, days[:5]), "one for each of the 48 points"),
        ((points, np.c_[values, values, values], days), "one column"),
        ((points, values, np.where(days == 2, np.nan, days)), "time has NaN"),
        ((points, values, ["01/02/2020"] * 48), "ambiguous"),
        ((points, values, ["2020-01-01"] * 47 + ["soon"]), "no date in 1 row.*'soon'"),
    ]:
        with pytest.raises(fs.InputError, match=message):
            model.fit(*arguments)
    model.fit(points, values, days)
    with pytest.raises(fs.InputError, match="is a date.*are numbers"):
        model.predict(points, "2020-01-01")
    with pytest.raises(fs.InputError, match="plain numbers, so every must be one"):
        model.grid(every="1D")
    monkeypatch.setenv("FEMSPLINE_MEMORY_GB", "0.3")
    with pytest.raises(fs.InputError, match="Give lazy=True"):
        model.grid(0.005, every=0.001)
