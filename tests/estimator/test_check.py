"""The check of a fit, against refits by hand and fields whose covariance is known."""

import numpy as np
import pandas
import pytest
from PIL import Image
from scipy import special, stats
from truths import FIXED, SPHERE, matern_draw, on_sphere, rms, sheet, wave

import femspline as fs

PLANE = fs.Plane()
RANGE, STD, NOISE = 0.25, 2.0, 0.4
pytestmark = pytest.mark.filterwarnings("ignore::femspline.FemsplineWarning")


def true_model(std=STD, noise=NOISE, **options):
    scales = [fs.Scale(RANGE, std)]
    return fs.Spline(PLANE, resolution=3000, scales=scales, smoothing=smoothing_for(std, noise), **options)


def smoothing_for(std, noise):
    return noise**2 / (4 * np.pi * std**2 * 8 / RANGE**2)


@pytest.fixture(scope="module")
def survey():
    rng = np.random.default_rng(0)
    points = rng.random((400, 2))
    return points, 20 + matern_draw(rng, points, [(RANGE, STD)], NOISE)


@pytest.fixture(scope="module")
def sound(survey):
    return true_model().fit(*survey).check()


def test_the_true_model_passes(sound):
    assert not sound.doubts and str(sound).startswith("No test speaks against")
    assert 0.92 < sound.coverage < 0.98 and sound.gap_coverage > 0.9 and sound.gap_rmse > 1.05 * sound.rmse
    assert stats.kstest(sound.rows["score"], "norm").pvalue > 0.01
    assert sound.rmse == pytest.approx(rms(sound.rows["measured"] - sound.rows["predicted"]))


def test_the_models_variogram_is_the_materns(sound):
    axes = next(axes for axes in sound.figure.axes if axes.get_title("left") == "Variogram")
    (distance, data), (_, model) = (line.get_data() for line in axes.lines)
    scaled = np.sqrt(8) * distance / RANGE
    np.testing.assert_allclose(model, NOISE**2 + STD**2 * (1 - scaled * special.k1(scaled)), rtol=0.15)
    np.testing.assert_allclose(data[:5], model[:5], rtol=0.35)


def test_a_row_is_predicted_as_by_a_fit_without_its_site(survey):
    points, values = (np.r_[each[:60], each[:10]] for each in survey)
    values[60:] += 0.5
    depth = np.sin(np.arange(70.0))
    options = {"mesh": PLANE.triangulate(points, 800), "smoothing": 1e-3, **FIXED}
    rows = fs.Spline(PLANE, **options).fit(points, values, covariates=depth).check().rows
    others = ~np.isin(np.arange(70), [30])
    refit = fs.Spline(PLANE, **options).fit(points[others], values[others], covariates=depth[others])
    assert rows["predicted"][30] == pytest.approx(refit.predict(points[30], depth[30])[0], rel=1e-6)
    rows = fs.Spline(PLANE, **options).fit(points, values).check().rows
    others = ~np.isin(np.arange(70), [3, 63])
    refit = fs.Spline(PLANE, **options).fit(points[others], values[others])
    np.testing.assert_allclose(rows["predicted"][[3, 63]], refit.predict(points[3])[0], rtol=1e-6)
    assert rows["distance"][3] == pytest.approx(np.linalg.norm(points[others] - points[3], axis=1).min())


def test_a_blunder_is_named_on_the_page(survey, tmp_path):
    points, values = survey
    names = [f"$well<{number}>$" for number in range(400)]
    result = true_model().fit(points, values + 15 * (np.arange(400) == 123)).check(tmp_path / "a.svg", names=names)
    assert result.rows.index[0] == "$well<123>$" and "errors: $well<123>$" in result.doubts[-1]
    assert ">$well&lt;123&gt;$</text>" in (tmp_path / "a.svg").read_text("utf-8")
    assert "<123>" not in result._repr_html_()


@pytest.mark.parametrize(("factor", "doubt"), [(0.5, "too narrow among"), (2.5, "twice as wide")])
def test_wrong_error_bars_are_found(survey, factor, doubt):
    assert doubt in str(true_model(factor * STD, factor * NOISE).fit(*survey).check())


def test_noise_is_found_also_by_a_method_without_error_bars(rng, tmp_path):
    result = (
        fs.Linear(PLANE).fit(rng.random((80, 2)), rng.normal(size=80)).check(tmp_path / "a.png", size=(8, 7), dpi=50)
    )
    assert "little pattern" in result.doubts[0] and np.isnan(result.coverage) and result.rmse > 1
    assert Image.open(tmp_path / "a.png").size == (400, 350)


@pytest.mark.slow
def test_rows_at_a_bound_have_normal_scores_too(survey):
    points, values = survey
    result = true_model(bounds=(20, None)).fit(points, np.maximum(values, 20)).check()
    assert stats.kstest(result.rows["score"], "norm").pvalue > 0.01 and result.rows["predicted"].min() >= 20


@pytest.mark.slow
def test_the_order_of_the_rows_and_saving_change_nothing(survey, sound, tmp_path):
    true_model().fit(*(each[::-1] for each in survey)).save(tmp_path / "model")
    other = fs.load(tmp_path / "model").check()
    assert (other.rmse, other.gap_rmse) == pytest.approx((sound.rmse, sound.gap_rmse), rel=1e-6)
    assert list(399 - other.rows.index[:20]) == list(sound.rows.index[:20])


@pytest.mark.slow
@pytest.mark.parametrize("case", ["log", "direction", "vector", "columns", "tiles", "mesh", "spherical", "rbf", "time"])
def test_every_kind_of_fit_finds_its_noise(case, rng, tmp_path):
    points = on_sphere(rng, 300)
    field, noise = wave(points), 0.2 * rng.normal(size=(300, 2))
    two = pandas.DataFrame({"a": field + 9 * noise[:, 1], "b": field + noise[:, 0]})
    if case == "vector":
        two[:] = SPHERE.frame(points) @ [1.0, 0, 2] + noise
    flat = np.column_stack([rng.random((300, 2)), np.zeros(300)])
    days = np.repeat(np.arange(6.0), 300)
    model = {
        "log": lambda: fs.Spline(SPHERE, transform="log").fit(points, np.exp(two["b"])),
        "direction": lambda: fs.Spline(PLANE, transform="direction").fit(
            flat[:, :2], 50 * (flat[:, 0] + noise[:, 0] - 0.5)
        ),
        "vector": lambda: fs.VectorSpline(SPHERE).fit(points, two),
        "columns": lambda: fs.Spline(SPHERE).fit(points, two),
        "tiles": lambda: fs.Spline(SPHERE, tiles=200).fit(points, two["b"]),
        "mesh": lambda: fs.Spline(fs.Mesh(*sheet(20, 20))).fit(flat, flat[:, 0] + noise[:, 0]),
        "spherical": lambda: fs.SphericalSpline().fit(points, two["b"], sigma=np.full(300, 0.2)),
        "rbf": lambda: fs.RBF(SPHERE).fit(points, two["b"]),
        "time": lambda: fs.SpaceTimeSpline(SPHERE).fit(
            np.tile(points, (6, 1)), np.tile(field, 6) * np.cos(days / 4) + 0.2 * rng.normal(size=1800), days
        ),
    }[case]()
    result = model.check(tmp_path / "a.html", field="b" if case in ("vector", "columns") else None)
    assert 0.17 < result.rmse / (50 if case == "direction" else 1) < 0.33
    assert case == "rbf" or 0.9 < result.coverage <= 0.99
    axes = next(axes for axes in result.figure.axes if axes.get_title("left") == "Variogram")
    assert case in ("rbf", "spherical") or 0.5 < axes.lines[1].get_ydata()[0] / axes.lines[0].get_ydata()[0] < 2


def test_what_cannot_be_checked_is_refused(survey, tmp_path):
    points, values = (each[:40] for each in survey)
    for model, options, message in [
        (fs.Linear(PLANE).fit(points[:4], values[:4]), {}, "at least 5 sites"),
        (fs.Linear(PLANE).fit(points, values), {"names": ["a"]}, "each of the 40 rows"),
        (fs.Linear(PLANE).fit(points, values), {"field": "x"}, "no field 'x'"),
        (fs.Linear(PLANE), {}, "not fitted"),
    ]:
        with pytest.raises(fs.InputError, match=message):
            model.check(tmp_path / "a.png", **options)
    assert not list(tmp_path.iterdir())
