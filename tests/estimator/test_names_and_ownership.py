"""Names beat positions; no argument is ignored; and a fitted model is one consistent thing."""

import geopandas
import numpy as np
import pandas
import pytest
import shapely
import xarray
from gis_files import UTM, project
from truths import ROOT, SPHERE, on_sphere, wave

import femspline as fs

pytestmark = pytest.mark.filterwarnings("ignore::femspline.FemsplineWarning")

GIVEN = {"resolution": 500, "smoothing": 1e-3, "tension": 0, "anisotropy": None}


@pytest.fixture
def points(rng):
    return on_sphere(rng, 40) * [0.4, 1]  # so that swapped columns are valid too


@pytest.mark.parametrize(
    "make", [lambda: fs.Spline(SPHERE, **GIVEN), fs.SphericalSpline, lambda: fs.MaxEntropy(SPHERE)]
)
def test_frames_are_matched_by_name(points, make):
    lon, lat = points.T
    expected = make().fit(points, wave(points)).predict(points)
    frames = [
        pandas.DataFrame({"lat": lat, "lon": lon}),
        pandas.DataFrame({"name": "a", "Latitude (°N)": lat, "Longitude": lon}),
        pandas.DataFrame({"y": lat, "x": lon}),
        pandas.DataFrame({"lat": lat, "along": lon}),
        pandas.DataFrame(points),
        {"lat": lat, "lon": lon},
        xarray.DataArray(points[:, ::-1], {"axis": ["lat", "lon"]}, ("station", "axis")),
        np.rec.fromarrays([lat, lon], names="lat,lon"),
        geopandas.GeoSeries(shapely.points(points), crs=4326).to_crs(3857),
    ]
    for frame in frames:
        model = make().fit(frame, wave(points))
        np.testing.assert_allclose(model.points_, points, atol=1e-9)
        np.testing.assert_allclose(model.predict(frame), expected, atol=1e-6)


def test_other_names_must_agree_with_the_fits(points, tmp_path):
    frame = pandas.DataFrame(points, columns=["y", "z"])
    fs.Linear(fs.Plane()).fit(frame, points[:, 0]).save(tmp_path / "model")
    for queries in (frame[["z", "y"]], points):
        np.testing.assert_allclose(fs.load(tmp_path / "model").predict(queries), points[:, 0], atol=1e-9)


def test_a_frame_in_degrees_goes_to_the_planes_system(rng):
    metres = [500_000, 4_200_000] + 10_000 * rng.random((20, 2))
    model = fs.Linear(fs.Plane()).fit(geopandas.GeoSeries(shapely.points(metres), crs=UTM), metres[:, 0])
    degrees = pandas.DataFrame(project(metres, UTM, 4326), columns=["lon", "lat"])
    np.testing.assert_allclose(model.predict(degrees), metres[:, 0])


def test_covariates_are_matched_by_name(points, rng):
    extras = pandas.DataFrame(rng.random((40, 2)), columns=["height", "slope"])
    model = fs.Spline(SPHERE, **GIVEN).fit(points, extras @ [1, 10], covariates=extras)
    swapped = extras[["slope", "height"]]
    for given in (swapped, swapped.assign(name="a"), dict(swapped), lambda _: swapped, extras.to_numpy()):
        np.testing.assert_allclose(model.predict(points, given), extras @ [1, 10])
    for row in (swapped.iloc[0], {"slope": extras.slope[0], "height": extras.height[0]}):
        np.testing.assert_allclose(model.predict(points, row), extras.iloc[0] @ [1, 10])
    with pytest.raises(fs.InputError, match="height, slope, and these are slope, depth"):
        model.predict(points, swapped.rename(columns={"height": "depth"}))


def test_columns_of_values_are_matched_or_questioned(points):
    values = pandas.DataFrame({"v_north": wave(points), "v_east": points[:, 1]})
    assert fs.Linear(SPHERE).fit(points, values).score(points, values[["v_east", "v_north"]]) == pytest.approx(1)
    with pytest.warns(fs.FemsplineWarning, match="v_north was taken for the east"):
        fs.VectorSpline(SPHERE, **GIVEN).fit(points, values)


def test_a_column_named_like_an_error_is_kept(points):
    model = fs.Spline(SPHERE, **GIVEN).fit(points, pandas.DataFrame({"t": wave(points), "t_std": 7.0}))
    grid = model.grid(60, return_std=True)
    assert list(grid) == ["t", "t_std_", "t_std", "t_std_std"] and grid.t.ancillary_variables == "t_std_"
    assert (grid.t_std == 7).all() and (grid.t_std_ < 7).all()


def test_arguments_act_or_are_refused(points):
    model = fs.Spline(SPHERE, **GIVEN).fit(points, wave(points))
    assert (model.to_pyvista(include_noise=True)["value_std"] > model.to_pyvista()["value_std"]).all()
    wind = fs.VectorSpline(SPHERE, **GIVEN).fit(points, points)
    assert (wind.to_pyvista(include_noise=True)["east_std"] > wind.to_pyvista()["east_std"]).all()
    with pytest.warns(fs.FemsplineWarning, match="no effect without include_noise"):
        model.predict(points, return_std=True, sigma=1)
    folds = np.arange(40) % 2
    refused = [
        lambda: model.to_pyvista(nonsense=1),
        lambda: wind.grid(60, covariates=1),
        lambda: model.predict(points, include_noise=True),
        lambda: fs.SphericalSpline().fit(points, points[:, 0]).predict(points, include_noise=True),
        lambda: fs.Spline(SPHERE, basis="chart", **GIVEN).fit(points, points[:, 0]),
        lambda: fs.RBF(SPHERE, polynomial=None, degree=1).fit(points, points[:, 0]),
        lambda: fs.compare(SPHERE, points, points[:, 0], "linear", folds, split="blocks"),
        lambda: fs.compare(SPHERE, points, points[:, 0], "linear", folds, seed=1),
        lambda: fs.compare(SPHERE, points, points[:, 0], "linear", 3, truth=wave),
    ]
    for call in refused:
        with pytest.raises(fs.InputError):
            call()


@pytest.mark.parametrize(
    "model, change",
    [
        (fs.RBF(SPHERE, "thin_plate"), {"kernel": "cubic", "polynomial": "separated"}),
        (fs.MaxEntropy(SPHERE), {"neighbors": 4}),
        (fs.Linear(SPHERE), {"surface": fs.Plane()}),
        (fs.SphericalSpline(0.1), {"degree": 3}),
        (fs.Spline(SPHERE, **GIVEN), {"robust": True, "scales": "nonsense", "mesh": "none"}),
        (fs.VectorSpline(SPHERE, **GIVEN), {"robust": True, "smoothing": 5}),
    ],
    ids=lambda item: type(item).__name__,
)
def test_what_was_fitted_is_saved(points, tmp_path, model, change):
    queries = points[::-1] * 0.9
    values = np.column_stack([wave(points), points[:, 1]])
    inputs = [points.copy(), values] + ([np.linspace(1, 5, 40)] if model.gives_std else [])
    expected = model.fit(*inputs).predict(queries)
    before = model.summary(), repr(model)
    model.set_params(**change)
    for array in inputs:
        array[:] = 1
    model.save(tmp_path / "model")
    loaded = fs.load(tmp_path / "model")
    for each in (model, loaded):
        np.testing.assert_allclose(each.predict(queries), expected, atol=1e-9)
    assert (model.summary(), repr(loaded)) == before


def test_a_fit_owns_its_mask_and_its_anisotropy(points):
    mask = fs.Mask(shapely.box(0, 0, 20, 20))
    ranges = [2.0, 1.0]
    model = fs.Spline(SPHERE, None, 500, 1e-3, 0, fs.Anisotropy(0, ranges), mask=mask).fit(points, wave(points))
    mask.keep = "inside"
    ranges[0] = 9.0
    assert np.isnan(model.predict([[10, 10], [40, 10]])).tolist() == [True, False] and model.anisotropy_.ranges == [
        2,
        1,
    ]


def test_anisotropy_for_each_face_of_a_mesh_of_quads(rng):
    mesh = fs.Mesh.read(ROOT / "meshes/folded_horizon.obj")
    sites = mesh.vertices[::20]

    def angle(at):
        return 60.0 * (mesh.locate(mesh, at).face % 3)

    def predictions(angles):
        return fs.Spline(mesh, None, 4000, 1.0, 0, fs.Anisotropy(angles, (3, 1))).fit(sites, sites[:, 2]).vertex_values_

    np.testing.assert_allclose(predictions(60.0 * (np.arange(len(mesh.faces)) % 3)), predictions(angle), rtol=1e-9)
    for count in (99_999, len(mesh.faces) + 1):
        with pytest.raises(fs.InputError, match="one such entry for each"):
            predictions(np.zeros(count))


def test_a_stacks_grids_keep_the_attributes_that_still_hold(points):
    about = {"units": "K", "history": "a", "valid_range": [0, 100], "grid_mapping": "crs", "actual_range": [1, 1]}
    record = xarray.DataArray(np.ones((40, 2)), {"crs": ((), 0, {"crs_wkt": "?"})}, ("station", "time"), attrs=about)
    record[0, 0] = 254
    grids = fs.interpolate_stack(fs.Spline(SPHERE, **GIVEN), points, record, 60)
    assert set(grids.attrs) == {"units", "history", "smoothing", "tension"} and "crs" not in grids.coords
    np.testing.assert_allclose(grids, 1)
