"""The check of a map of classes, against counts by hand and classes whose probabilities are known."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import femspline as fs

PLANE = fs.Plane()
ROCKS = np.array(["$clay$", "<sand>", "_silt"])
pytestmark = pytest.mark.filterwarnings("ignore::femspline.FemsplineWarning")


def fitted(points, classes, smoothing=1e-3):
    return fs.ClassSpline(PLANE, None, 1500, smoothing, 0, None).fit(points, classes)


def panel(result, title):
    return next(axes for axes in result.figure.axes if axes.get_title("left") == title)


@pytest.fixture(scope="module")
def survey():
    """Three belts, in which a fifth of the rows have one of the other two rocks."""
    rng = np.random.default_rng(0)
    points = rng.random((500, 2))
    strays = rng.choice(3, 500, p=[0.8, 0.1, 0.1])
    return points, ROCKS[((3 * points[:, 0]).astype(int) + strays) % 3]


@pytest.fixture(scope="module")
def model(survey):
    return fitted(*survey)


@pytest.fixture(scope="module")
def result(model):
    return model.check()


def test_a_sound_map_passes_with_the_accuracy_that_the_belts_allow(survey, model, result):
    assert not result.doubts and np.isnan(result.rmse)
    assert 0.7 < result.accuracy < 0.83 and 0.65 < result.gap_accuracy < 0.83
    rows = result.rows
    assert result.accuracy == np.mean(rows["measured"] == rows["predicted"]) == model.cv_accuracy_
    assert -np.log(rows["probability"]).mean() == pytest.approx(model.cv_log_loss_)
    assert list(rows["measured"]) == list(survey[1][rows.index]) and rows["probability"].is_monotonic_increasing
    worst = rows.index[:5]
    assert (survey[1][worst] != ROCKS[(3 * survey[0][worst, 0]).astype(int)]).all()


def test_the_table_counts_the_rows_by_both_classes(result):
    axes = panel(result, "Held-out against measured")
    names = [label.get_text() for label in axes.get_yticklabels()]
    counts = {
        (names[text.get_position()[1]], names[text.get_position()[0]]): int(text.get_text()) for text in axes.texts
    }
    assert counts == result.rows.groupby(["measured", "predicted"]).size().to_dict()


def test_the_variogram_is_the_share_of_pairs_that_differ(survey, result):
    points, rocks = survey
    distance, data = panel(result, "Variogram").lines[0].get_data()
    apart, differ = pdist(points), pdist(np.searchsorted(ROCKS, rocks)[:, None]) > 0
    by_hand = [differ[np.abs(apart - each) < 0.02].mean() for each in distance[2:]]
    np.testing.assert_allclose(data[2:], by_hand, atol=0.04)


def test_twins_that_flatter_the_probabilities_are_found_in_gaps(rng):
    sites = np.repeat(rng.random((100, 2)), 3, axis=0)
    model = fitted(sites + 0.003 * rng.normal(size=(300, 2)), np.repeat(rng.integers(0, 3, 100), 3), smoothing=1e-8)
    result = model.check()
    assert result.accuracy > 0.9 and result.gap_accuracy < 0.5
    assert "The probabilities are too confident in gaps." in result.doubts


def test_runs_along_traverses_are_not_held_out_as_whole_classes():
    along, across = np.meshgrid(np.linspace(0, 1, 120), np.linspace(0, 1, 6))
    points = np.column_stack([along.ravel(), across.ravel()])
    assert fitted(points, (7.99 * points[:, 0]).astype(int), smoothing=1e-5).check().gap_accuracy > 0.6


@pytest.mark.slow
def test_saving_and_the_order_of_the_rows_change_nothing_and_names_stay_text(survey, result, tmp_path):
    fitted(*(each[::-1] for each in survey)).save(tmp_path / "model")
    other = fs.load(tmp_path / "model").check(tmp_path / "a.svg")
    assert (other.accuracy, other.gap_accuracy) == (result.accuracy, result.gap_accuracy)
    assert list(499 - other.rows.index[:10]) == list(result.rows.index[:10])
    page = (tmp_path / "a.svg").read_text("utf-8")
    assert all(f">{name}</text>" in page for name in ("$clay$", "&lt;sand&gt;", "_silt"))
