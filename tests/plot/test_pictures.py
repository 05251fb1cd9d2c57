import re
import sys
import types
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import numpy as np
import pandas
import pytest
from browser import needs_browser, open_page
from pictures import named, shows_a_field
from PIL import Image
from scipy.spatial.distance import pdist
from truths import FIXED, SPHERE, on_sphere, wave

import femspline as fs
from femspline.plot import Look, SceneOptions, _draw, render
from femspline.plot._pyvista import can_render
from femspline.plot.scenes._colours import colour_limits
from femspline.plot.space import contour_label_places, make_scene_3d


@pytest.fixture
def hot_spot(rng):
    """Data cluster where the field is highest, far from the default camera."""
    points = np.vstack([on_sphere(rng, 40), rng.normal([140, -20], 15, (150, 2))])
    values = pandas.Series(2 + SPHERE.embed(points) @ SPHERE.embed([140, -20])[0], name="</script><b>t")
    return fs.Spline(SPHERE, resolution=2000, smoothing=1e-4, **FIXED).fit(points, values)


def level_at(path, across, down):
    """The place on the colour map of the typical pixel near a spot."""
    image = np.asarray(Image.open(path).convert("RGB"), float)
    row = int(down * image.shape[0])
    column = int(across * image.shape[1])
    colour = np.median(image[row - 15 : row + 15, column - 15 : column + 15], axis=(0, 1))
    distances = np.linalg.norm(255 * matplotlib.colormaps["viridis"](np.arange(256))[:, :3] - colour, axis=1)
    assert distances.min() < 20
    return distances.argmin() / 255


@pytest.mark.skipif(not can_render(), reason="there is no OpenGL")
def test_the_camera_faces_the_data_and_nothing_is_printed(hot_spot, tmp_path, capfd):
    hot_spot.plot(tmp_path / "a.png")
    assert level_at(tmp_path / "a.png", 0.25, 0.45) > 0.9 and level_at(tmp_path / "a.png", 0.75, 0.45) < 0.25
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("is_mesh", [False, True], ids=["globe", "mesh"])
def test_contour_labels_stand_on_their_own_level_in_plain_view(is_mesh, rng):
    points = on_sphere(rng, 400)
    positions = SPHERE.embed(points)
    slope = np.array([3.0, -4.0, 12.0])
    surface, places = (SPHERE.triangulate(points, 3000), positions) if is_mesh else (SPHERE, points)
    model = fs.Spline(surface, resolution=3000, smoothing=1e-6, **FIXED).fit(places, positions @ slope)
    scene = model.scene(SceneOptions(nodes=20_000))
    levels = scene.layers[0].given_levels = np.arange(-12.0, 13, 2)
    seen = make_scene_3d(scene)
    for view in (seen.view, seen.view * [-1, -1, 1]):
        places, level = contour_label_places(seen, view, np.full(len(levels), 6.0), 200.0)
        assert len(set(level)) >= 3
        np.testing.assert_allclose(places @ slope, levels[level], atol=0.3)
        assert (places @ view[2] > 0.3).all() and pdist(200 * places @ view[:2].T).min() > 26


def test_hatching_is_diagonal_from_both_sides_of_the_globe(hot_spot):
    scene = hot_spot.scene(SceneOptions(nodes=5000))
    scene.uncertain = np.ones(len(scene.nodes()), bool)
    seen = make_scene_3d(scene)
    for view in (seen.view, seen.view * [-1, -1, 1]):
        run, rise = (np.diff(seen.field_lines(view)[-1].segments, axis=1)[:, 0] @ view[:2].T).T
        np.testing.assert_allclose(run, rise, atol=1e-4)


def test_without_opengl_a_map_is_drawn(hot_spot, tmp_path, monkeypatch):
    monkeypatch.setattr(_draw, "can_render", lambda: False)
    with pytest.warns(fs.FemsplineWarning, match="no OpenGL"):
        hot_spot.plot(tmp_path / "a.png")
    assert level_at(tmp_path / "a.png", 0.78, 0.6) > 0.9 and level_at(tmp_path / "a.png", 0.37, 0.4) < 0.25


@pytest.mark.parametrize("style", ["3d", "map"])
def test_the_check_of_pictures_refuses_a_field_that_is_nan_or_flat(hot_spot, tmp_path, style):
    scene = hot_spot.scene(SceneOptions(region=(90, 180, -60, 20)))
    for value in (np.nan, 0.5):
        scene.layers[0].values[:] = value
        render(scene, tmp_path / "a.png", Look(style=style))
        assert not shows_a_field(tmp_path / "a.png")


def test_data_and_field_share_a_scale_that_outliers_leave_alone(hot_spot, rng):
    axes = hot_spot.plot(style="map", show=False, contours=False).axes[0]
    field, dots = named(axes, "field"), named(axes, "data")
    assert field.get_clim() == dots.get_clim() and len(dots.get_offsets()) == 190
    assert colour_limits(np.r_[rng.random(200), 1e6 * np.ones(10)])[1] < 3
    assert colour_limits(np.r_[1e-3 * rng.normal(size=700), rng.normal(size=300)])[1] > 1  # a residual field


def test_glyphs_point_the_right_way(rng):
    points = rng.random((60, 2))
    wind = fs.VectorSpline(fs.Plane(), resolution=500).fit(points, np.tile([1, 2], (60, 1)))
    shaft = np.diff(named(wind.plot(style="map", show=False).axes[0], "glyphs-0").get_path().vertices[:2], axis=0)[0]
    assert shaft[1] == pytest.approx(2 * shaft[0]) and shaft[0] > 0
    model = fs.Spline(fs.Plane(), None, 500, 1e-3, 0, fs.Anisotropy(30, (3, 1))).fit(points, wave(points))
    axes = model.plot(style="map", show=False, contours=False, ellipses=True).axes[0]
    outline = named(axes, "glyphs-0").get_path().vertices[:20]
    spread, axes = np.linalg.eigh(np.cov(outline.T))
    assert spread[1] / spread[0] == pytest.approx(9) and axes[1, 1] / axes[0, 1] == pytest.approx(
        np.tan(np.radians(30))
    )


def test_a_notebook_gets_the_page_and_a_missing_display_an_error(hot_spot, monkeypatch):
    if sys.platform == "linux":
        monkeypatch.delenv("DISPLAY", raising=False)
        monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
        with pytest.raises(fs.InputError, match="no display"):
            hot_spot.plot()
    monkeypatch.setitem(sys.modules, "ipykernel", types.ModuleType("ipykernel"))
    assert hot_spot.plot()._repr_html_().count("<") == 2


@needs_browser
@pytest.mark.slow
def test_the_page_draws_and_turns_in_a_browser(hot_spot, tmp_path):
    hot_spot.plot(page := tmp_path / "before.html")
    text = page.read_text()
    assert not re.search("https?://", text)
    drag = """<script>const target = document.querySelector("canvas");
        for (const [kind, clientX] of [["pointerdown", 0], ["pointermove", 1.5 * target.clientHeight]])
            target.dispatchEvent(new PointerEvent(kind, {clientX}));</script>"""
    point = """<script>const box = document.querySelector("canvas").getBoundingClientRect();
        document.querySelector("canvas").dispatchEvent(new PointerEvent("pointermove",
            {clientX: box.left + 0.7 * box.width, clientY: box.top + 0.7 * box.height}));</script>"""
    page.write_text(text.replace("</body>", point + "</body>"))
    (tmp_path / "after.html").write_text(text.replace("</body>", drag + "</body>"))
    with ThreadPoolExecutor() as pool:  # the browser is slow to start
        shown, _ = pool.map(open_page, [page, tmp_path / "after.html"])
    assert "<figcaption>&lt;/script&gt;&lt;b&gt;t</figcaption>" in shown
    lon, lat, value = map(float, re.findall(r": (\S+)$", re.search("(?s)<output.*?>(.*)</output>", shown)[1], re.M))
    assert lon % 360 > 155 and lat < -30 and value == pytest.approx(hot_spot.predict([lon, lat])[0], abs=0.005)
    assert level_at(tmp_path / "before.png", 0.5, 0.42) > 0.9 and level_at(tmp_path / "after.png", 0.5, 0.42) < 0.25
