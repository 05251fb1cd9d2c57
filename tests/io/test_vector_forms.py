"""Vectors along a grid's axes, and as a speed and a direction. In EPSG:3413, x points south along 45°E."""

import numpy as np
import pandas
import pyproj
import pytest
import xarray

import femspline as fs

pytestmark = pytest.mark.filterwarnings("error::femspline.FemsplineWarning")
X, Y = np.meshgrid(np.linspace(1e6, 1.4e6, 5), np.linspace(-2e5, 2e5, 5))
LON, LAT = pyproj.Transformer.from_crs(3413, 4326, always_xy=True).transform(X, Y)


def ten_along_x(points):
    turn = np.radians(points[:, 0] - 45)
    return -10 * np.column_stack([np.sin(turn), np.cos(turn)])


def winds(names=("x_wind", "y_wind"), *, has_mapping=True, has_degrees=False):
    dataset = xarray.Dataset(
        {
            name: (("y", "x"), np.full(X.shape, speed), {"standard_name": standard_name, "units": "m s-1"})
            for name, speed, standard_name in zip("uv", (10.0, 0.0), names, strict=True)
        }
    )
    if has_mapping:
        dataset = dataset.assign_coords(x=X[0], y=Y[:, 0], crs=((), 0, pyproj.CRS(3413).to_cf()))
    return dataset.assign_coords(lon=(("y", "x"), LON), lat=(("y", "x"), LAT)) if has_degrees else dataset


@pytest.mark.parametrize(
    "layout", [{}, {"has_degrees": True}, {"has_degrees": True, "has_mapping": False}], ids=["map", "both", "curved"]
)
def test_components_along_a_grid_are_turned_to_east_and_north(layout):
    data = fs.io.read_points(winds(**layout), ["u", "v"], surface=fs.Sphere())
    np.testing.assert_allclose(data.values, ten_along_x(data.points), atol=0.02)
    assert "standard_name" not in data.values.attrs["u"] and data.values.attrs["u"]["units"] == "m s-1"


def test_a_curved_grid_in_any_layout_and_a_rotated_pole():
    curved = winds(has_mapping=False, has_degrees=True).assign_coords(x=X[0] / 1e3).isel(x=slice(None, None, -1))
    data = fs.io.read_points(curved.transpose("x", "y"), ["u", "v"])
    np.testing.assert_allclose(data.values, ten_along_x(data.points), atol=0.02)
    pole = {"grid_north_pole_latitude": 0.0, "grid_north_pole_longitude": 90.0}
    rotated = winds(("grid_eastward_wind", "grid_northward_wind"), has_mapping=False).assign_coords(
        x=("x", np.linspace(-50, -40, 5), {"standard_name": "grid_longitude"}),
        y=("y", np.linspace(-0.01, 0.01, 5), {"standard_name": "grid_latitude"}),
        crs=((), 0, {"grid_mapping_name": "rotated_latitude_longitude", **pole}),
    )
    # The rotated equator is a meridian, along which the rotated east is the true north or south.
    data = fs.io.read_points(rotated, ["u", "v"])
    heading = np.sign(data.points[-1, 1] - data.points[0, 1])
    np.testing.assert_allclose(data.values, np.full((25, 2), [0, 10 * heading]), atol=0.01)


def test_on_their_own_plane_they_stay_and_on_another_they_turn():
    assert (fs.io.read_points(winds(), ["u", "v"]).values == [10, 0]).all(axis=None)
    other = fs.io.read_points(winds(), ["u", "v"], surface=fs.Plane("EPSG:3995"))  # whose y runs along 180°
    np.testing.assert_allclose(other.values, np.full((25, 2), [50**0.5, -(50**0.5)]), atol=1e-3)


def test_a_table_must_say_which_axes_it_means():
    table = pandas.DataFrame({"x": X.ravel(), "y": Y.ravel(), "vx": 10.0, "vy": 0.0, "sx": 2.0, "sy": 1.0})
    options = {"crs": 3413, "surface": fs.Sphere(), "sigma": ["sx", "sy"]}
    with pytest.warns(fs.FemsplineWarning, match="--vector-as"):
        fs.io.read_points(table, ["vx", "vy"], **options)
    assert (fs.io.read_points(table, ["vx", "vy"], vector_as="east-north", **options).values.vx == 10).all()
    data = fs.io.read_points(table, ["vx", "vy"], vector_as="grid", **options)
    np.testing.assert_allclose(data.values, ten_along_x(data.points), atol=1e-3)
    np.testing.assert_allclose(data.sigma[12], [1, 2], atol=1e-3)


def test_true_east_on_a_polar_map():
    eastward = winds(("eastward_wind", "northward_wind"))
    with pytest.warns(fs.FemsplineWarning, match="differ from true east and north"):
        fs.io.read_points(eastward, ["u", "v"])
    data = fs.io.read_points(eastward, ["u", "v"], vector_as="east-north")
    around = data.points[:, ::-1] * [-1, 1]
    np.testing.assert_allclose(data.values, 10 * around / np.linalg.norm(around, axis=1)[:, None], atol=1e-3)


def test_speed_and_direction(run, here):
    table = pandas.DataFrame({"lon": [10, 11, 10], "lat": [45, 45, 46], "dir": [0, 90, 350], "speed": [8.0, 2, 0]})
    np.testing.assert_allclose(
        fs.io.read_points(table, ["dir", "speed"], vector_as="from").values, [[0, -8], [-2, 0], [0, 0]], atol=1e-12
    )
    assert list(fs.io.read_points(table, ["speed", "dir"], vector_as="to").values.speed_north.round()) == [8, 0, 0]
    with pytest.raises(fs.InputError, match="dir is 990.*--missing"):
        fs.io.read_points(table.assign(dir=990), ["speed", "dir"], vector_as="to")
    table.to_csv("in.csv", index=False)
    assert "speed and a direction. Give --vector-as" in run("interpolate in.csv --vector speed,dir", 2).err
    for values in (table[["speed", "dir"]], table[["speed", "dir"]].to_numpy()):
        with pytest.warns(fs.FemsplineWarning, match="look like a speed and a direction"):
            fs.VectorSpline(fs.Sphere(), None, 100, 1e-3, 0, None).fit(table, values)
