import contextlib
import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas
import pytest
import shapely
import trimesh
from truths import FIXED, SPHERE, on_sphere, wave

import femspline as fs

STORED = Path(__file__).parent / "stored"
pytestmark = pytest.mark.filterwarnings("ignore::femspline.FemsplineWarning")

MODELS = {
    "automatic": fs.Spline(SPHERE, resolution=1000, anisotropy="varying", robust=True, transform="log"),
    "masked": fs.Spline(fs.Plane(), resolution=900, mask=shapely.box(0, 0, 40, 40), smoothing=0.1, **FIXED),
    "function": fs.Spline(
        fs.Cylinder(50, (-90, 90)), resolution=900, anisotropy=fs.Anisotropy(lambda at: at[:, 1], (2, 1))
    ),
    "exact": fs.Spline(trimesh.creation.icosphere(2), smoothing=0, **FIXED),
    "vector": fs.VectorSpline(SPHERE, resolution=900),
    "maxent": fs.MaxEntropy(SPHERE, 8, rank=1),
    "linear": fs.Linear(SPHERE),
    "rbf": fs.RBF(SPHERE),
    "compact": fs.RBF(SPHERE, "wendland", support=6, adaptive=True),
    "spherical": fs.SphericalSpline(),
}


def results(model, points):
    return model.predict(points, return_std=True, include_noise=True) if model.gives_std else model.predict(points)


@pytest.mark.parametrize("name", MODELS)
def test_a_loaded_model_is_the_saved_one(name, tmp_path, rng):
    points = on_sphere(rng, 80)
    model = MODELS[name]
    values = pandas.DataFrame({"a": 2 + wave(points) + 0.05 * rng.normal(size=80), "b": 3 - wave(points)})
    points = SPHERE.embed(points) if name == "exact" else points
    model.fit(points[:60], values[:60]).save(tmp_path / "first")
    fs.load(tmp_path / "first").save(tmp_path / "second")
    loaded = fs.load(tmp_path / "second")
    np.testing.assert_allclose(results(loaded, points[60:]), results(model, points[60:]), rtol=1e-7)
    assert loaded.summary() == model.summary() and loaded.value_names_ == ["a", "b"]


@pytest.mark.parametrize("name", json.loads((STORED / "expected.json").read_text()))
def test_files_of_earlier_releases_open(name):
    """The stored files are never made again: they stand for what users have on disk."""
    expected = json.loads((STORED / "expected.json").read_text())[name]
    model = fs.load(STORED / name)
    np.testing.assert_allclose(model.predict(expected["points"], **expected["options"]), expected["results"], rtol=1e-7)


@pytest.mark.parametrize("options", [{"transform": "direction"}, {"transform": "axis"}, {"bounds": (50, None)}])
def test_directions_and_bounds_are_saved(options, tmp_path, rng):
    points = on_sphere(rng, 50)
    model = fs.Spline(SPHERE, resolution=200, scales=1, **FIXED, **options)
    model.fit(points[:30], np.maximum(100 * wave(points[:30]), 50)).save(tmp_path / "model")
    loaded = fs.load(tmp_path / "model")
    np.testing.assert_allclose(results(loaded, points[30:]), results(model, points[30:]), rtol=1e-6, atol=1e-9)
    assert loaded.summary() == model.summary() and loaded.vertex_values_.ndim == 1


@pytest.mark.parametrize("name", ["format-5-linear-lattice.femspline", "format-5-adaptive-rbf.femspline"])
def test_an_old_model_keeps_its_ties_when_saved_again_but_not_when_fitted_again(name, tmp_path):
    expected = json.loads((STORED / "expected.json").read_text())[name]
    old = fs.load(STORED / name)
    old.save(tmp_path / "model")
    np.testing.assert_allclose(fs.load(tmp_path / "model").predict(expected["points"]), expected["results"], rtol=1e-7)
    new = type(old)(**old.get_params()).fit(old.points_[::-1], old.values_[::-1])
    again = old.fit(old.points_, old.values_)
    np.testing.assert_allclose(again.predict(expected["points"]), new.predict(expected["points"]), atol=1e-9)


def test_damaged_and_newer_files_are_refused(tmp_path):
    content = (STORED / "format-1-spline.femspline").read_bytes()
    path = tmp_path / "model"
    middle = len(content) // 2
    for damaged in (
        content[:middle],
        content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :],
        b"",
        b"lon,lat",
    ):
        path.write_bytes(damaged)
        with pytest.raises(fs.InputError, match="damaged"):
            fs.load(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("femspline.json", json.dumps({"format_version": 99, "written_by": "femspline 9.0"}))
    with pytest.raises(fs.InputError, match="format 99.*newer version"):
        fs.load(path)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(*arguments, **options):
        raise OSError(28, "No space left on device")

    (tmp_path / "model").write_text("old")
    monkeypatch.setattr(np, "save", full_disk)
    with pytest.raises(fs.InputError, match="No space"):
        fs.load(STORED / "format-1-spline.femspline").save(tmp_path / "model")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def rewritten(source, target, member, content):
    with zipfile.ZipFile(source) as given, zipfile.ZipFile(target, "w") as archive:
        for name in given.namelist():
            archive.writestr(name, content if name == member else given.read(name))


@pytest.mark.parametrize(
    "name",
    [
        "format-1-spline",
        "format-1-vector",
        "format-2-scales",
        "format-3-projected",
        "format-3-rbf",
        "format-4-time",
        "format-4-vector",
        "format-5-open",
    ],
)
def test_any_array_that_is_cut_short_is_noticed(name, tmp_path):
    source = STORED / f"{name}.femspline"
    with np.load(source) as archive:
        arrays = {key: archive[key] for key in archive if key != "femspline.json"}
    unnoticed = []
    for key, array in arrays.items():
        np.save(content := io.BytesIO(), array[:-1])
        rewritten(source, tmp_path / "model", f"{key}.npy", content.getvalue())
        with contextlib.suppress(fs.InputError):
            fs.load(tmp_path / "model")
            unnoticed.append(array)
    # Before format 3 the header stated no shapes, and nothing else tells how many faces or outliers there are.
    assert len(arrays) > 1 and not [
        array for array in unnoticed if array.size and (name >= "format-3" or array.dtype.kind == "f")
    ]


def test_an_array_that_claims_to_be_huge_is_not_allocated(tmp_path):
    np.lib.format.write_array_header_1_0(
        content := io.BytesIO(), {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
    )
    rewritten(STORED / "format-1-rbf.femspline", tmp_path / "model", "0.npy", content.getvalue())
    with pytest.raises(fs.InputError, match="size that is announced"):
        fs.load(tmp_path / "model")


def test_a_stored_model_keeps_its_system_and_units():
    model = fs.load(STORED / "format-3-projected.femspline")
    assert model.surface_ == fs.Plane(32611) and model.grid(5000).t.units == "K"


def test_a_stored_fit_in_time_keeps_its_held_out_errors():
    assert "RMSE of held-out rows" in fs.load(STORED / "format-11-time.femspline").summary()
    assert "not measured" in fs.load(STORED / "format-7-time.femspline").summary()
