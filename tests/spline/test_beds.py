"""Plane beds on a borehole's wall and on a mesh: given, estimated, and not invented."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from truths import matern_draw, rms, sheet

import femspline as fs
from femspline.spline.posterior import Data
from femspline.spline.selection import Sites
from femspline.spline.selection._bed_likelihood import Background, BedEvaluation, BedModel, Layers
from femspline.spline.selection._bed_windows import cut_windows
from femspline.spline.selection._beds import find_beds
from femspline.support.progress import Progress

RADIUS = 0.1
HOLE = fs.Cylinder(RADIUS)


def log(length=2.0, step=0.03):
    """The points of an image of 16 sectors, and which of them two opposite pads see."""
    points = np.stack(np.meshgrid(22.5 * np.arange(16), 1000 + np.arange(0, length, step)), axis=-1).reshape(-1, 2)
    return points, points[:, 0] % 180 < 50


def level(points, dip, azimuth=60.0):
    """The depth at which the bed through each point meets the axis. It is deepest at the azimuth."""
    return points[:, 1] - RADIUS * np.tan(np.radians(dip)) * np.cos(np.radians(points[:, 0] - azimuth))


def layers(rng, levels):
    return matern_draw(rng, levels[:, None], [(0.3, 1.0)], smoothness=1.5)


def found_in(rng, points, field, *, is_required=False):
    """The beds alone, without the fit that would follow."""
    values = (field + 0.1 * rng.normal(size=len(field)))[:, None]
    data = Data(None, values / values.std(), np.ones(len(field)), np.zeros((len(field), 0)))
    return find_beds(HOLE, Sites(data, HOLE.embed(points)), Progress(verbose=False, steps=1), is_required=is_required)


@given(st.floats(0, 89), st.floats(-360, 360), st.floats(1, 100))
def test_the_metric_is_one_tensor_in_space(dip, azimuth, ratio):
    mesh = HOLE.triangulate([[0, 0], [90, 1]], 100)
    d, a = np.radians([dip, azimuth])
    for surface, level_part in ((HOLE, [-np.cos(a), -np.sin(a)]), (None, [np.sin(a), np.cos(a)])):
        normal = np.r_[np.sin(d) * np.array(level_part), np.cos(d)]
        expected = fs.fem.ambient_metric(mesh, (np.eye(3) + (ratio**2 - 1) * np.outer(normal, normal)) / 4)
        np.testing.assert_allclose(fs.Bedding(dip, azimuth, (2, 2 / ratio)).metric(mesh, surface), expected, atol=1e-9)


@pytest.mark.parametrize("dip", [0, 5, 20, 40, 60, 70, 80])
def test_the_dip_is_recovered_within_its_error(rng, dip):
    points, seen = log()
    dips = found_in(rng, points[seen], layers(rng, level(points[seen], dip))).dips
    assert abs(dips["dip"][0] - dip) < min(5, 4 * dips["dip_std"][0] + 0.1)
    assert dip == 0 or abs(dips["azimuth"][0] - 60) < min(4 * dips["azimuth_std"][0], 300 / dip)


@pytest.mark.slow
def test_the_dips_standard_errors_are_honest():
    points, seen = log()
    errors = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        dips = found_in(rng, points[seen], layers(rng, level(points[seen], 40))).dips
        errors.append([(dips["dip"] - 40) / dips["dip_std"], (dips["azimuth"] - 60) / dips["azimuth_std"]])
    assert 0.7 < rms(errors) < 1.35


def unbedded(rng, points, kind):
    positions = HOLE.embed(points)
    if kind == "helical":
        twisted = np.column_stack([points[:, 0] - np.degrees(points[:, 1] / RADIUS), 0.3 * points[:, 1]])
        positions = HOLE.embed(twisted)
    scales = [(0.08, 0.5), (1.0, 1.0)] if kind == "two scales" else [(0.3, 1.0)]
    return matern_draw(rng, positions * [1, 1, 0.1 if kind == "streaks" else 1], scales)


@pytest.mark.parametrize("kind", ["isotropic", "two scales", "streaks", "helical"])
@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 8))])
def test_no_beds_are_invented(seed, kind):
    rng = np.random.default_rng(seed)
    points, seen = log()
    points = rng.random((400, 2)) * [360, 2] if seed % 2 else points[seen]
    assert found_in(rng, points, unbedded(rng, points, kind)) is None


def test_beds_that_are_asked_for_and_not_there_get_a_warning(rng):
    points = rng.random((120, 2)) * [360, 1]
    with pytest.warns(fs.FemsplineWarning, match="no clear beds"):
        assert found_in(rng, points, unbedded(rng, points, "isotropic"), is_required=True) is not None


def test_the_windows_gradient_is_that_of_their_cost(rng):
    points = rng.random((820, 2)) * [360, 3]
    data = Data(None, rng.normal(size=(820, 2)), rng.uniform(1, 2, 820), rng.normal(size=(820, 1)))
    windows = cut_windows(Sites(data, HOLE.embed(points)), RADIUS, 50)
    windows = windows._replace(each=[type(each)(*(part[:50] for part in each)) for each in windows.each])
    beds = Layers.start(0.7, 1.0, 0.2, np.array([[0.1, 0.2, 1.0], [0.3, 0.1, 1.0]]), in_hole=True)
    here = BedEvaluation(windows, BedModel(0.5, (Background(0.4, 0.1, 0.2, 0.3),), beds))

    def cost(step):
        return BedEvaluation(windows, here.with_values(here.values + step)).cost

    differences = [(cost(step) - cost(-step)) / 2e-5 for step in 1e-5 * np.eye(len(here.values))]
    np.testing.assert_allclose(here.derivatives[0], differences, atol=1e-4)


@pytest.fixture(scope="module")
def filled():
    """A log whose beds steepen from 20° to 60° and swing round, with the default fit to its two pads."""
    rng = np.random.default_rng(0)
    points, seen = log(6.0, 0.025)
    share = (points[:, 1] - 1000) / 6
    levels = level(points, 20 + 40 * share, 60 + 45 * share)
    field = np.sin(23 * levels) + np.sin(10 * levels) + np.tanh(3 * np.sin(4 * levels))
    values = field[seen] + 0.1 * rng.normal(size=seen.sum())
    return fs.Spline(HOLE).fit(points[seen], values), points[~seen], field[~seen]


@pytest.mark.slow
def test_a_dip_that_changes_along_the_hole_is_followed(filled):
    model, unseen, truth = filled
    dips = model.dips_
    share = (dips.z - 1000) / 6
    assert len(dips) == 3 and list(dips) == ["z", "dip", "dip_std", "azimuth", "azimuth_std"]
    assert np.abs(dips.dip - 20 - 40 * share).max() < 5 and np.abs(dips.azimuth - 60 - 45 * share).max() < 10
    mean, std = model.predict(unseen, return_std=True)
    plain = fs.Spline(HOLE, anisotropy="constant", scales=1, order=2).fit(model.points_, model.values_)
    assert (
        rms(mean - truth) < 0.5 * rms(plain.predict(unseen) - truth)
        and np.mean(np.abs(mean - truth) < 1.96 * std) > 0.85
    )
    assert plain.dips_ is None and plain.bedding_ is None and "in 3 windows" in model.summary()


def test_estimated_beds_are_saved_and_serve_again(filled, tmp_path):
    model, unseen, truth = filled
    model.save(tmp_path / "model")
    loaded = fs.load(tmp_path / "model")
    np.testing.assert_allclose(loaded.predict(unseen, return_std=True), model.predict(unseen, return_std=True), 1e-6)
    assert loaded.dips_.equals(model.dips_) and loaded.summary() == model.summary()
    again = fs.Spline(HOLE, scales=loaded.scales_, smoothing=loaded.smoothing_).fit(model.points_, model.values_)
    assert rms(again.predict(unseen) - truth) < 1.1 * rms(model.predict(unseen) - truth) and again.dips_ is None
    assert np.isfinite(list(model.log_likelihood(return_gradient=True)[1].values())).all()


def test_given_beds_carry_a_field_across_the_gaps(rng):
    points, seen = log(1.0)
    field = layers(rng, level(points, 65))
    errors = []
    for azimuth in (60, 240):
        model = fs.Spline(HOLE, resolution=2500, order=2, anisotropy=fs.Bedding(65, azimuth, (30, 1)))
        errors.append(rms(model.fit(points[seen], field[seen]).predict(points) - field))
    assert errors[0] < 0.1 < 0.4 < errors[1] and model.bedding_.dip == 65


def test_beds_that_turn_abruptly_leave_the_mesh_unfolded(rng):
    points = log(1.0)[0]
    fault = fs.Bedding(85, [0, 180], (30, 1), z=[1000.45, 1000.55])
    mesh = fs.Spline(HOLE, None, 2000, 1e-6, 0, fault).fit(points, rng.normal(size=len(points))).mesh_
    angle, z = np.moveaxis(HOLE.coordinates(mesh.vertices)[mesh.faces], -1, 0)
    turns, rises = (angle[:, 1:] - angle[:, :1] + 180) % 360 - 180, z[:, 1:] - z[:, :1]
    assert len(np.unique(np.sign(turns[:, 0] * rises[:, 1] - turns[:, 1] * rises[:, 0]))) == 1


def test_the_order_of_the_rows_does_not_move_the_beds(rng):
    points, seen = log(1.0)
    values = layers(rng, level(points[seen], 50)) + 0.1 * rng.normal(size=seen.sum())
    shuffled = rng.permutation(len(values))
    first, second = (
        fs.Spline(HOLE, resolution=1500, order=2).fit(points[seen][rows], values[rows])
        for rows in (slice(None), shuffled)
    )
    assert first.dips_.equals(second.dips_)
    np.testing.assert_allclose(first.predict(points), second.predict(points), atol=1e-6)


def test_beds_on_a_mesh_dip_clockwise_from_north(rng):
    dome = fs.Mesh(*sheet(31, 31, lambda x, y: (x, y, 0.6 * np.sin(np.pi * x) * np.sin(np.pi * y))))
    points = dome.vertices[rng.permutation(len(dome.vertices))]
    field = np.sin(25 * (points[:, 2] + np.tan(np.radians(30)) * points[:, 0]))  # the beds descend to the east
    model = fs.Spline(dome, order=2).fit(points[:200], field[:200] + 0.05 * rng.normal(size=200))
    assert (model.bedding_.dip, model.bedding_.azimuth) == pytest.approx((30, 90), abs=2)
    assert rms(model.predict(points) - field) < 0.15


@pytest.mark.slow
def test_the_real_log(data):
    image = fs.io.read_points(data("points/p11_a_02a_image.las.xz"), "ABDC")
    points, values = image.points, image.values.to_numpy()
    seen = points[:, 0] % 180 < 50
    model = fs.Spline(fs.Cylinder(0.108)).fit(points[seen], values[seen])
    # Where a boundary is plain to the eye, it is about 3.6 m higher on one side than on the other.
    clear = model.dips_.query("2075 < z < 2085 or z > 2112")
    assert np.abs(clear.dip - 86.6).max() < 1.5 and np.abs(clear.azimuth - 287).max() < 12
    assert rms(model.predict(points[~seen]) - values[~seen]) < 0.058


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fs.Bedding(95, 0, (2, 1)), "from 0 to 90"),
        (lambda: fs.Bedding(10, 0, (1, 2)), "comes first"),
        (lambda: fs.Bedding(10, 0, 3), "a pair"),
        (lambda: fs.Bedding([10, 20], 0, (2, 1)), "an entry for each z"),
        (lambda: fs.Bedding([10, 20], 0, (2, 1), z=[5, 4]), "must increase"),
        (lambda: fs.Spline(fs.Plane(), anisotropy="bedding").fit([[0, 0]], [1]), "on a cylinder or a mesh"),
        (lambda: fs.Spline(HOLE, anisotropy="bedding").fit(log()[0][::16], np.arange(67) % 5), "in one plane"),
        (
            lambda: fs.Spline(HOLE, anisotropy="bedding").fit(log()[0][::19][:10], np.arange(10) % 4),
            "at least 15 sites",
        ),
    ],
)
def test_what_makes_no_beds_is_refused(make, message):
    with pytest.raises(fs.InputError, match=message):
        make()
