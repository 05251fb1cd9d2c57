"""Flat maps: what is drawn by default, and what the user can choose."""

import re

import numpy as np
import pandas
import pytest
from gis_files import UTM, project
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import colormaps
from matplotlib.figure import Figure
from pictures import named, shows_a_field
from PIL import Image
from truths import FIXED, on_sphere

import femspline as fs
from femspline.plot import SceneOptions, field_layer
from femspline.plot._pyvista import can_render
from femspline.plot.scenes._markers import marker_diameters
from femspline.plot.scenes._ticks import logarithmic_ticks, number_texts

CORNER = np.array([500_000, 4_000_000])


def survey(values, surface=None, name="depth (m)", **options):
    """A fit to a function of the kilometres east and north, in a survey of 10 by 6 km."""
    kilometres = np.vstack([np.random.default_rng(0).random((76, 2)), np.indices((2, 2)).reshape(2, -1).T]) * [10, 6]
    model = fs.Spline(surface or fs.Plane(UTM), resolution=600, smoothing=1e-3, **FIXED, **options)
    return model.fit(CORNER + 1000 * kilometres, pandas.Series(values(*kilometres.T), name=name))


@pytest.fixture(scope="module")
def slope():
    return survey(lambda east, north: 100 + 10 * east)


def map_of(model, **options):
    figure = model.plot(style="map", show=False, hatch=False, **options)
    figure.draw_without_rendering()
    return figure.axes


def test_a_plane_is_a_map_with_tight_margins_and_its_text_stays_text(slope, tmp_path):
    slope.plot(tmp_path / "a.png")
    ink = np.asarray(Image.open(tmp_path / "a.png").convert("L")) < 250
    for used in (ink.any(axis=0), ink.any(axis=1)):
        assert used.argmax() < 15 and used[::-1].argmax() < 15
    assert ink.mean() > 0.6 and shows_a_field(tmp_path / "a.png")

    title = "<b>$5 & $6</b>"
    slope.plot(tmp_path / "a.svg", title=title)
    svg = (tmp_path / "a.svg").read_text("utf-8")
    texts = re.findall("<text[^>]*>([^<]*)</text>", svg)
    assert {"&lt;b&gt;$5 &amp; $6&lt;/b&gt;", "depth (m)", "y (m)", "2.5 km", "504,000"} <= set(texts)
    assert re.search(r'id="contours">\s*<path', svg) and svg.count("<image") <= 2  # the field and its colour bar
    slope.plot(tmp_path / "a.pdf")
    assert b"/FontFile2" in (tmp_path / "a.pdf").read_bytes()


@pytest.mark.parametrize(
    ("surface", "region", "is_flat"),
    [
        (fs.Plane(), None, True),
        (fs.Sphere(), (170, 200, 10, 40), True),
        (fs.Sphere(), (-180, 180, -30, 30), True),
        (fs.Sphere(), (-180, 180, -90, -50), False),
        (fs.Sphere(), None, False),
        (fs.Cylinder(), None, False),
    ],
)
def test_which_scenes_are_maps(surface, region, is_flat, rng):
    points = on_sphere(rng, 30)
    assert fs.Linear(surface).fit(points, points[:, 1]).scene(SceneOptions(region=region)).is_flat == is_flat


@pytest.mark.skipif(not can_render(), reason="there is no OpenGL")
def test_released_calls_return_what_they_did(slope, tmp_path):
    plotter = slope.plot(show=False)
    assert type(plotter).__name__ == "Plotter"
    plotter.close()
    assert isinstance(slope.plot(style="map", show=False), Figure) and slope.plot(tmp_path / "a.png") is None


@pytest.mark.parametrize("style", ["map", "3d"])
def test_size_and_dpi_give_the_pixels(slope, tmp_path, style):
    slope.plot(tmp_path / "a.png", style=style, size=(4, 3), dpi=60, cmap="plasma", title="A")
    assert Image.open(tmp_path / "a.png").size == (240, 180)


@pytest.mark.parametrize(("contours", "levels"), [([125, 150.5, 999], {125, 150.5}), (30, {120, 150, 180})])
def test_labels_stand_on_their_contours(slope, contours, levels):
    axes, _ = map_of(slope, contours=contours)
    assert {float(label.get_text()) for label in axes.texts} == levels
    for label in axes.texts:
        assert slope.predict(label.get_position())[0] == pytest.approx(float(label.get_text()), abs=0.1)
        assert abs(label.get_rotation() % 180 - 90) < 3
    vertices = np.vstack(named(axes, "contours").get_segments())
    assert set(slope.predict(vertices).round(1)) == levels
    gaps = [np.linalg.norm(vertices - label.get_position(), axis=1).min() for label in axes.texts]
    assert min(gaps) > 50  # metres: the line is cut for its label


def test_the_scale_bar_is_as_long_as_it_says(rng):
    points = rng.uniform([10, 50], [20, 70], (30, 2))
    model = fs.Linear(fs.Sphere(6371)).fit(points, points[:, 0])
    axes, _ = map_of(model, region=(10, 20, 50, 70), coast=False)
    bar = named(axes, "scale-bar")
    length, latitude = map(float, re.fullmatch(r"(\d+) km at (\d+)°N", bar.txt_label.get_text()).groups())
    degrees = bar.size_bar.get_children()[0].get_width()
    assert np.radians(degrees) * 6371 * np.cos(np.radians(latitude)) == pytest.approx(length)
    assert "60°N" in [label.get_text() for label in axes.get_yticklabels()]

    bar = named(map_of(model, region=(10, 20, 59, 61), coast=False, crs="EPSG:3857")[0], "scale-bar")
    length = float(re.fullmatch(r"(\d+) km at the centre", bar.txt_label.get_text())[1])
    assert bar.size_bar.get_children()[0].get_width() == pytest.approx(2000 * length, rel=0.01)  # over cos 60°


@pytest.mark.parametrize(
    ("crs", "region"), [(5070, (-120, -70, 25, 50)), (3031, (-180, 180, -90, -55)), (3832, (160, 200, 0, 30))]
)
def test_a_projected_map_has_meridians_and_parallels_with_their_names(crs, region, rng):
    points = on_sphere(rng, 200)
    axes, _ = map_of(
        fs.Linear(fs.Sphere()).fit(points, points[:, 1]), region=region, crs=crs, coast=False, contours=False
    )
    labels = {text.get_text(): project([text.get_position()], crs, 4326)[0] for text in axes.texts}
    assert sum(text[-1] in "EW" for text in labels) >= 2 and sum(text[-1] in "NS" for text in labels) >= 2
    for text, (lon, lat) in labels.items():
        number, letter = text.split("°")
        written = float(number) * (-1 if letter in ("W", "S") else 1)
        misses = {"E": [lon], "W": [lon], "N": [lat], "S": [lat], "": [abs(lon), lat]}[letter]
        assert np.abs(np.subtract(misses, written)).min() < 1e-4


@pytest.mark.parametrize(("limits", "ends"), [((0, 300), "neither"), ((0, 150), "max"), ((150, None), "both")])
def test_the_colour_bar_shows_where_it_clips(slope, limits, ends):
    axes, bar = map_of(slope, limits=limits if ends != "both" else (150, 160), cmap="terrain")
    field = named(axes, "field")
    assert bar._colorbar.extend == ends and field.get_cmap().name == "terrain"
    assert field.get_clim() == named(axes, "data").get_clim() and field.get_clim()[0] == limits[0]


def test_a_field_that_rises_beyond_its_data_is_not_one_colour(rng):
    layer = field_layer("", np.r_[rng.random(7000), rng.uniform(1, 1.9, 3000)], measured=rng.random(100))
    assert np.mean(layer.values > layer.limits[1]) < 0.05


def test_signed_fields_are_white_at_zero_and_others_are_not_diverging(slope):
    layer = survey(lambda east, north: east - 3).scene(SceneOptions()).layers[0]
    below, zero, above = layer.colours(np.array([-2.5, 0.0, 2.5]))[:, :3]
    assert zero.min() > 0.95 and below.argmax() == 2 and above.argmax() == 0
    assert slope.scene(SceneOptions()).layers[0].palette.name == "viridis"
    assert not field_layer("", np.linspace(-9, 10, 50), measured=np.linspace(0, 10, 50)).is_signed


def test_logarithms_get_a_logarithmic_bar_in_the_users_unit():
    model = survey(lambda east, north: 0.8 * 10 ** (0.32 * east), transform="log", name="Cu (ppm)")
    _, bar = map_of(model)
    assert [label.get_text() for label in bar.get_yticklabels()] == ["1", "3", "10", "30", "100", "300", "1,000"]
    assert bar.get_yscale() == "log" and bar.get_ylabel() == "Cu (ppm)"
    assert map_of(model, limits=(0, 500))[1].get_yscale() == "linear"


@given(st.floats(-12, 12), st.floats(0.01, 30))
def test_logarithmic_ticks_are_few_distinct_and_within_the_scale(exponent, decades):
    low, high = 10**exponent, 10 ** (exponent + decades)
    ticks = logarithmic_ticks(low, high, 8)
    assert 2 <= len(set(number_texts(ticks))) == len(ticks) <= 9 and low <= ticks.min() and ticks.max() <= high
    written = [float(text.replace(",", "").replace("−", "-")) for text in number_texts(ticks)]
    np.testing.assert_allclose(written, ticks, rtol=1e-9)


def test_classes_get_a_legend_with_their_names_as_text(rng):
    points = rng.random((40, 2))
    model = fs.ClassSpline(fs.Plane(), None, 300, 1e-3, 0, None).fit(points, np.where(points[:, 0] < 0.5, "_a", "$b$"))
    (axes,) = map_of(model, cmap="Set1")
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["$b$", "_a"]
    assert [patch.get_facecolor() for patch in axes.get_legend().get_patches()] == [
        colormaps["Set1"](n) for n in (0, 1)
    ]
    with pytest.raises(fs.InputError, match="no order"):
        model.plot(show=False, limits=(0, 1))


def test_relief_is_lit_from_the_north_west():
    hill = survey(lambda east, north: np.exp(-((east - 5) ** 2 + (north - 3) ** 2) / 4))
    field = named(map_of(hill, relief=True)[0], "field")
    rows, columns = field.get_array().shape[:2]
    brightness = field.get_array()[..., :3].sum(axis=-1)
    step = rows // 6
    assert brightness[rows // 2 + step, columns // 2 - step] > 1.3 * brightness[rows // 2 - step, columns // 2 + step]


def test_drawing_into_ones_own_axes(slope, tmp_path):
    figure = Figure()
    left, middle, right = figure.subplots(1, 3)
    assert slope.plot(ax=left, title="A") is left and left.get_title("left") == "A" and not middle.collections
    assert left.get_xlim() == pytest.approx((500_000, 510_000), abs=100)
    slope.plot(tmp_path / "a.png", ax=[middle, right], std=True, dpi=50)
    assert Image.open(tmp_path / "a.png").size == (320, 240) and named(right, "field").get_cmap().name == "errors"


@pytest.mark.slow
def test_on_cartopys_axes_the_map_takes_their_projection(rng):
    from cartopy import crs

    degrees = rng.uniform([5, 45], [25, 60], (60, 2))
    model = fs.Linear(fs.Sphere()).fit(degrees, degrees[:, 1])
    radius = 6_371_000
    mercator = crs.Mercator(globe=crs.Globe(ellipse=None, semimajor_axis=radius, semiminor_axis=radius))
    axes = model.plot(ax=Figure().add_subplot(projection=mercator))
    axes.figure.draw_without_rendering()
    east, north = np.radians(degrees).T
    expected = radius * np.column_stack([east, np.arcsinh(np.tan(north))])
    np.testing.assert_allclose(named(axes, "data").get_offsets(), expected, atol=1)
    field = named(axes, "field")
    edges = field.get_coordinates()[:, 0, 1]
    latitudes = np.degrees(np.arctan(np.sinh((edges[1:] + edges[:-1]) / 2 / radius)))
    middle = field.get_array()[:, field.get_array().shape[1] // 2]
    inner = (latitudes > 48) & (latitudes < 57)
    assert inner.sum() > 50 and np.abs(middle - latitudes)[inner].max() < 0.2
    with pytest.raises(fs.InputError, match="one reference system"):
        model.plot(ax=Figure().add_subplot(projection=mercator), crs=UTM)


def test_the_whole_globe_goes_into_plain_axes_in_degrees(rng):
    points = on_sphere(rng, 50)
    axes = fs.Linear(fs.Sphere()).fit(points, points[:, 1]).plot(ax=Figure().subplots())
    np.testing.assert_allclose(named(axes, "data").get_offsets(), points)


def test_every_datum_is_marked_or_the_picture_says_so(rng):
    points = rng.random((13_000, 2))
    for count, remark in ((3000, None), (13_000, "6,500 of the 13,000 data are marked.")):
        axes, _ = map_of(fs.Linear(fs.Plane()).fit(points[:count], points[:count, 0]), contours=False)
        assert [text.get_text() for text in axes.texts] == ([remark] if remark else [])
        marks = named(axes, "data")
        assert len(marks.get_offsets()) == (6500 if remark else count) and marks.get_edgecolor()[:, 3].min() > 0.4


def test_markers_shrink_where_they_crowd(rng):
    diameters = marker_diameters(np.vstack([100 * rng.random((2000, 2)), [[300, 300], [320, 300], [320, 300]]]))
    assert diameters[-3:].min() > 3.5 and np.pi / 4 * (diameters[:-3] ** 2).sum() < 0.5 * 100**2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cmap": "Viridis"}, "Try viridis"),
        ({"limits": (5, 1)}, "low < high"),
        ({"limits": 5}, "low < high"),
        ({"limits": (500, None)}, "Give both"),
        ({"size": (800, 600)}, "in inches"),
        ({"size": 50, "dpi": 1000}, "pixels across"),
        ({"dpi": 0}, "dpi"),
        ({"contours": -5}, "step"),
        ({"contours": 1e-6}, "Widen it"),
        ({"contours": [1, np.nan]}, "NaN"),
        ({"relief": True, "style": "3d"}, "for maps"),
        ({"ax": "left"}, "matplotlib's flat axes"),
        ({"ax": Figure().subplots(), "std": True}, "2 panel"),
        ({"ax": Figure().subplots(), "size": 5}, "your figure"),
        ({"ax": Figure().add_subplot(projection="mollweide")}, "whole globe"),
    ],
)
def test_bad_choices_are_refused_and_leave_no_file(slope, tmp_path, options, message):
    with pytest.raises(fs.InputError, match=message):
        slope.plot(tmp_path / "a.png", **options)
    assert not list(tmp_path.iterdir())
