"""What tells the reader where a picture lies, and how far to trust it."""

import numpy as np
import pytest
from gis_files import UTM, project
from truths import ROOT, SPHERE

import femspline as fs
from femspline.plot import SceneOptions, file_scene
from femspline.plot.space._scene_3d import make_scene_3d

CORNERS = np.array([[-119.0, 33], [-117, 33], [-119, 35], [-117, 35]])
POINT_DUME = [[-118.806, 34.001]]


def scene_of(surface, points=CORNERS, **options):
    return fs.Linear(surface).fit(points, np.arange(4.0)).scene(SceneOptions(**options))


@pytest.mark.parametrize(
    "surface, options, has_coast",
    [
        (SPHERE, {}, False),
        (SPHERE, {"coast": True}, True),
        (fs.Sphere(6371), {}, True),
        (fs.Sphere(crs=4326), {}, True),
        (fs.Sphere(crs=4326), {"coast": False}, False),
        (fs.Sphere(3389.5, 4326), {}, False),
        (fs.Sphere(crs="IAU_2015:49900"), {}, False),
        (SPHERE, {"crs": "IAU_2015:49910"}, False),
    ],
)
def test_coasts_are_for_the_earth(surface, options, has_coast):
    assert (scene_of(surface, **options).coast is not None) == has_coast


def test_the_coast_lies_where_it_does():
    for scene, cape, kilometre in (
        (scene_of(fs.Sphere(6371), CORNERS + [360, 0]), POINT_DUME, 0.01),
        (scene_of(fs.Plane(UTM), project(CORNERS, 4326, UTM)), project(POINT_DUME, 4326, UTM), 1000),
        (scene_of(SPHERE, crs=UTM), project(POINT_DUME, 4326, UTM), 1000),
    ):
        assert np.linalg.norm(scene.coast - cape, axis=2).min() < 1.5 * kilometre
    assert not len(scene_of(fs.Sphere(6371), CORNERS + [20, 5]).coast)  # Kansas
    with pytest.raises(fs.InputError, match="--input-crs"):
        scene_of(fs.Plane(), coast=True)


def test_a_geotiff_of_plain_degrees_does_not_move_to_the_earth(tmp_path):
    for crs in (None, 4326):
        fs.io.write_grid(fs.Linear(fs.Sphere(crs=crs)).fit(CORNERS, np.arange(4.0)).grid(1), tmp_path / "a.tif")
        scene = file_scene(str(tmp_path / "a.tif"), SceneOptions(), {})
        assert scene.is_geographic and (scene.coast is None) == (crs is None)


def test_labels_stand_at_their_coordinates():
    model = make_scene_3d(scene_of(SPHERE, CORNERS + [360, 0]))
    places = {text: SPHERE.coordinates(at / model.stage.scale + model.stage.centre) for at, text in model.guides.labels}
    assert places["118°W"][0] == pytest.approx(-118, abs=0.02) and 32.8 < places["118°W"][1] < 33
    assert places["34°N"][1] == pytest.approx(34, abs=0.02) and -119.4 < places["34°N"][0] < -119

    mesh = fs.Mesh.read(ROOT / "meshes/folded_horizon.obj")
    model = make_scene_3d(
        fs.RBF(mesh, "linear", smoothing=0).fit(mesh.vertices[::99], mesh.vertices[::99, 0]).scene(SceneOptions())
    )
    feet = model.guides.ticks[:, 0] / model.stage.scale + model.stage.centre
    texts = [text for _, text in model.guides.labels]
    assert {"x", "y", "2000"} <= set(texts) and np.isclose(feet[:, :2], 2000).any(axis=0).all()


def test_the_key_is_as_long_as_such_an_arrow(rng):
    wind = fs.VectorSpline(fs.Plane(), None, 300, 1.0, 0, None).fit(rng.random((20, 2)), np.tile([3, 4], (20, 1)))
    scene = wind.scene(SceneOptions())
    shaft = np.linalg.norm(np.diff(scene.glyphs[0][0], axis=0))
    assert scene.arrow_key.length / float(scene.arrow_key.text) == pytest.approx(shaft / 5)
    axes = wind.plot(style="map", show=False).axes[0]
    arrow, text = axes.texts
    assert (arrow.xy[0] - arrow.xyann[0]) * np.ptp(axes.get_xlim()) / float(text.get_text()) == pytest.approx(shaft / 5)


@pytest.mark.parametrize("std", [False, True])
def test_hatching_covers_what_the_data_do_not_tell(rng, std):
    points = rng.random((200, 2))
    scale = fs.Scale(range=0.3, std=0.5)
    model = fs.Spline(fs.Plane(), None, 3000, 1e-6, scales=[scale]).fit(points, np.sin(9 * points).prod(axis=1))
    scene = model.scene(SceneOptions(region=(0, 2, 0, 1), std=std))
    x = scene.nodes()[:, 0]
    assert scene.uncertain[x > 1.3].all() and scene.uncertain[x < 0.95].mean() < 0.05
    seen = make_scene_3d(scene)
    stripes = seen.field_lines(seen.view)[-1].segments
    assert (stripes[..., 0] > -0.05).mean() > 0.95 and stripes[..., 0].max() > 0.85


@pytest.mark.parametrize("region", [(150, 210, 10, 40), (0, 2, 10, 40)], ids=["over the date line", "hardly any data"])
def test_a_region_has_its_own_colour_scale(region, rng):
    points = np.column_stack([rng.uniform(-180, 180, 600), rng.uniform(-80, 80, 600)])
    model = fs.Linear(SPHERE).fit(points, points[:, 1])
    assert model.scene(SceneOptions(region=region)).layers[0].limits == pytest.approx((10, 40), abs=2)
    assert model.scene(SceneOptions()).layers[0].limits == pytest.approx((-80, 80), abs=6)


def test_a_region_has_its_own_colour_scale_in_time(rng):
    points = np.tile(rng.uniform(0, 10, (30, 2)), (4, 1))
    days = np.repeat(np.arange(4.0), 30)
    model = fs.SpaceTimeSpline(fs.Plane()).fit(points, points[:, 1] + rng.normal(0, 0.05, 120), days)
    assert model.scene(SceneOptions(region=(1, 9, 3, 6))).layers[0].limits == pytest.approx((3, 6), abs=0.4)
