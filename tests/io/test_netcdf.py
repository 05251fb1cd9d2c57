"""A file's own metadata decide what is read."""

import numpy as np
import pyproj
import pytest
import xarray
from gis_files import UTM, project, write_netcdf
from hypothesis import given
from hypothesis import strategies as st

import femspline as fs
from femspline.io import read_points

pytestmark = pytest.mark.filterwarnings("ignore::femspline.FemsplineWarning")

LON = np.array([10.0, 11, 12, 13, 14, 15])
LAT = np.array([50.0, 52, 51, 54, 53, 55])
EAST = {"units": "degrees_east"}
NORTH = {"units": "degrees_north"}
STATIONS = {"lon": ("n", LON, EAST), "lat": ("n", LAT, NORTH)}
COLUMN, ROW = np.meshgrid(np.arange(4.0), np.arange(3.0))


@pytest.fixture
def read(tmp_path):
    return lambda variables, *value, **options: read_points(
        write_netcdf(tmp_path / "a.nc", variables), *value, **options
    )


def shorts(*values):
    return np.array(values, np.int16)


def floats(*values):
    return np.array(values, np.float32)


PACKED = {"scale_factor": 0.5, "add_offset": 100.0}
MASKS = {
    "valid range": (shorts(1, 2, 3, 4, 254, -7), {"valid_range": shorts(1, 4)}, 0),
    "valid limits": (shorts(1, 2, 3, 4, 254, -7), {"valid_min": np.int16(1), "valid_max": np.int16(4)}, 0),
    "limits of another type": (floats(1, 2, 3, 4, 254, -7), {"valid_range": [1.0, 4.0000001]}, 0),
    "packed limits": (shorts(2, 4, 6, 8, 254, -7), {**PACKED, "valid_range": shorts(2, 8)}, 100),
    "unpacked limits": (shorts(2, 4, 6, 8, 254, -7), {**PACKED, "valid_range": floats(101, 104)}, 100),
    "packed default fill": (shorts(2, 4, 6, 8, -32767, -32767), PACKED, 100),
    "integer default fill": (np.int32([1, 2, 3, 4, -2147483647, -2147483647]), {}, 0),
    "float default fill": (floats(1, 2, 3, 4, 9.96921e36, 9.96921e36), {}, 0),
    "double code": (floats(1, 2, 3, 4, -99.9, -99.9), {"missing_value": -99.9}, 0),
    "code as text": (floats(1, 2, 3, 4, -99.9, -99.9), {"missing_value": "-99.9"}, 0),
    "two codes": (shorts(1, 2, 3, 4, -1, -2), {"missing_value": shorts(-1, -2)}, 0),
    "code and fill": (floats(1, 2, 3, 4, -99.9, 7), {"missing_value": -99.9, "_FillValue": np.float32(7)}, 0),
    "unsigned": (np.int8([-55, -54, -53, -52, -1, -1]), {"_Unsigned": "true", "_FillValue": np.int8(-1)}, 200),
}


@pytest.mark.parametrize("kind", MASKS)
def test_masks_and_packing(read, kind):
    stored, attributes, offset = MASKS[kind]
    data = read({**STATIONS, "t": ("n", stored, attributes)})
    assert (data.values - offset).tolist() == [1, 2, 3, 4] and data.skipped["with no t"].tolist() == [5, 6]


@given(
    stored=st.lists(st.integers(-300, 300), min_size=6, max_size=6),
    limit=st.integers(0, 300),
    scale=st.sampled_from([0.01, -0.3, 7.0]),
    kind=st.sampled_from([np.int16, np.int32, np.float32]),
)
def test_exactly_the_valid_range_is_kept(tmp_path_factory, stored, limit, scale, kind):
    stored = shorts(0, *stored[1:])
    ends = np.array([-limit, limit])
    limits = np.sort(ends * scale + 273.15) if kind is np.float32 else ends
    about = {"scale_factor": np.float32(scale), "add_offset": np.float32(273.15), "valid_range": limits.astype(kind)}
    path = write_netcdf(tmp_path_factory.mktemp("n") / "a.nc", {**STATIONS, "t": ("n", stored, about)})
    np.testing.assert_allclose(read_points(path).values, stored[abs(stored) <= limit] * scale + 273.15, atol=1e-3)


@pytest.mark.parametrize(
    "first, second",
    [
        (("lon", np.radians(LON), {"units": "radians"}), ("lat", np.radians(LAT), {"units": "radian"})),
        (("XC", LON, {"units": "degreesE"}), ("YC", LAT, {"units": "degree_N"})),
        (("a", LON, {"standard_name": "longitude"}), ("b", LAT, {"standard_name": "latitude"})),
        (("a", -LON, {"units": "degrees_west"}), ("b", LAT, NORTH)),
        (("lon", LON, {"units": "degrees"}), ("lat", LAT, {"units": "degrees"})),
        (("y", LON, EAST), ("x", LAT, NORTH)),
    ],
)
def test_units_and_standard_names_find_the_coordinates(read, first, second):
    data = read({name: ("n", values, about) for name, values, about in (second, ("t", LAT, {}), first)})
    np.testing.assert_allclose(data.points, np.column_stack([LON, LAT]))
    assert data.surface == fs.Sphere() and data.values.name == "t"


def test_each_variable_has_its_own_coordinates(read):
    variables = {
        "x": ("x", np.arange(4.0), {}),
        "y": ("y", np.arange(3.0), {}),
        "lon": ("y x", 100 + COLUMN, EAST),
        "lat": ("y x", 30 + ROW, NORTH),
        "ULON": ("y x", 100.5 + COLUMN, EAST),
        "ULAT": ("y x", 30 + ROW, NORTH),
        "lon_v": ("eta xi", 100 + COLUMN[1:], EAST),
        "lat_v": ("eta xi", 29.5 + ROW[1:], NORTH),
        "t": ("y x", COLUMN, {"coordinates": "lat lon"}),
        "u": ("y x", COLUMN, {"coordinates": "ULAT ULON"}),
        "v": ("eta xi", COLUMN[1:], {}),
    }
    corners = {name: read(variables, name).points.min(axis=0).tolist() for name in "tuv"}
    assert corners == {"t": [100, 30], "u": [100.5, 30], "v": [100, 30.5]}
    with pytest.raises(fs.InputError, match="u does not lie at lon and lat"):
        read(variables, ["t", "u"])
    with pytest.raises(fs.InputError, match="t, u, v. Choose one"):
        read(variables)


def test_named_coordinates_need_no_units_and_beat_unnamed_ones(read):
    variables = {
        "lon": ("y x", 100 + COLUMN, EAST),
        "lat": ("y x", 30 + ROW, NORTH),
        "ULONG": ("y x", 100.5 + COLUMN, {}),
        "ULAT": ("y x", 30 + ROW, {}),
        "z": ("y x", COLUMN, {"coordinates": "ULAT ULONG", "positive": "up"}),
    }
    assert read(variables).points[0].tolist() == [100.5, 30]


def test_longitudes_from_another_meridian(read):
    paris = ("", np.int32(0), {"crs_wkt": pyproj.CRS("+proj=longlat +ellps=WGS84 +pm=paris").to_wkt()})
    data = read({**STATIONS, "crs": paris, "t": ("n", LAT, {"grid_mapping": "crs"})})
    np.testing.assert_allclose(data.points[:, 0], LON + 2.3372, atol=1e-4)


def test_projected_coordinates_select_the_plane(read):
    x = ("n", 500 + LON, {"units": "km", "standard_name": "projection_x_coordinate"})
    y = ("n", 4200 + LAT, {"units": "km"})
    small = {"x": ("n", LON, x[2]), "y": ("n", LAT, y[2]), "t": ("n", LAT, {})}
    assert isinstance(read(small).surface, fs.Plane) and read(small).points[0].tolist() == [10, 50]
    with pytest.raises(fs.InputError, match="lengths .km."):
        read(small, surface=fs.Sphere())
    assert read(small, crs=UTM).points[0].tolist() == [10_000, 50_000]

    described = {key: value for key, value in pyproj.CRS(UTM).to_cf().items() if key != "crs_wkt"}
    mapping = ("", np.int32(0), {**described, "false_easting": 500.0})  # in the coordinates' unit
    variables = {"x": x, "y": y, "utm": mapping, "t": ("n", LAT, {"grid_mapping": "utm: x y"})}
    metres = 1000 * np.column_stack([x[1], y[1]])
    np.testing.assert_allclose(read(variables).points, metres)
    np.testing.assert_allclose(read(variables, surface=fs.Sphere()).points, project(metres, UTM, 4326), atol=1e-8)


def test_rotated_coordinates_are_turned_back(read):
    pole = {"grid_mapping_name": "rotated_latitude_longitude"}
    pole |= {"grid_north_pole_latitude": 37.5, "grid_north_pole_longitude": 177.5}
    variables = {
        "lon": ("lon", [-1.0, 0, 1], {"standard_name": "grid_longitude", "units": "degrees"}),
        "lat": ("lat", [-1.0, 0, 1], {"standard_name": "grid_latitude", "units": "degrees"}),
        "t": ("lat lon", np.ones((3, 3)), {"grid_mapping": "pole"}),
    }
    data = read({**variables, "pole": ("", np.int32(0), pole)})
    assert isinstance(data.surface, fs.Sphere)
    np.testing.assert_allclose(data.points[3:6], [[-2.5, 51.5], [-2.5, 52.5], [-2.5, 53.5]], atol=1e-9)
    with pytest.raises(fs.InputError, match="where the pole is"):
        read(variables)


@pytest.mark.parametrize(
    "link",
    [
        ("n", np.int32([2, 0, 1, 1, 1, 1]), {"sample_dimension": "obs"}),
        ("obs", [0, 0, 2, 3, 4, 5], {"instance_dimension": "n"}),
    ],
)
def test_ragged_records(read, link):
    variables = {
        **STATIONS,
        "link": link,
        "height": ("n", LAT, {}),
        "name": ("n letter", np.array([list(name) for name in ("AB", "CD", "EF", "GH", "IJ", "KL")], "S1"), {}),
        "time": ("obs", [0.0, 1, 0, 0, 1, 1], {"units": "days since 2020-01-01"}),
        "t": ("obs", np.arange(6.0), {"units": "K", "long_name": "warmth"}),
    }
    data = read(variables, covariates=["height"])
    assert data.points[:, 0].tolist() == [10, 10, 12, 13, 14, 15] and data.values.tolist() == [0, 1, 2, 3, 4, 5]
    assert data.covariates.height.tolist() == data.points[:, 1].tolist()
    assert data.values.attrs == {"units": "K", "long_name": "warmth"}
    assert read(variables, select={"time": "2020-01-02"}).values.tolist() == [1, 4, 5]
    assert read(variables, select={"name": "AB"}).values.tolist() == [0, 1]


def test_profiles_at_stations_and_trajectories_with_gaps(read):
    profiles = {
        **STATIONS,
        "station": ("profile", [4, 1], {"instance_dimension": "n"}),
        "count": ("profile", [1, 2], {"sample_dimension": "obs"}),
        "t": ("obs", [7.0, 8, 9], {}),
    }
    assert read(profiles).points[:, 0].tolist() == [14, 11, 11]
    track = np.array([[1.0, 2, 3], [4, 5, np.nan]])
    tracks = {name: ("ship obs", track, about) for name, about in (("lon", EAST), ("lat", NORTH), ("t", {}))}
    assert read(tracks).values.tolist() == [1, 2, 3, 4, 5]
    with pytest.raises(fs.InputError, match="counts 4 observations"):
        read({**profiles, "count": ("profile", [2, 2], {"sample_dimension": "obs"})})


def test_groups(read):
    one = {"/navigation/lon": STATIONS["lon"], "/navigation/lat": STATIONS["lat"], "/product/t": ("n", LAT, {})}
    for value in (None, "t", "product/t", "/product/t"):
        assert read(one, value).points[0].tolist() == [10, 50]
    two = {
        f"/{group}/{name}": ("n", LON + shift, {})
        for group, shift in (("a", 0), ("b", 5))
        for name in ("lon", "lat", "t")
    }
    assert [read(two, name).points[0, 0] for name in ("a/t", "b/t")] == [10, 15]


def test_steps_by_number_and_by_label(read):
    variables = {
        **STATIONS,
        "time": ("time", [0.0, 31], {"units": "days since 2020-01-01", "bounds": "span"}),
        "span": ("time ends", [[0.0, 31], [31, 60]], {}),
        "depth": ("depth", floats(0.1, 10), {}),
        "flag": ("time depth n", np.zeros((2, 2, 6)), {}),
        "t": ("time depth n", np.arange(4.0).reshape(2, 2, 1) + 0 * LON, {"ancillary_variables": "flag"}),
    }
    choices = [{"time": 1, "depth": -1}, {"time": "2020-02", "depth": 0.1}, {"time": "0", "depth": "10.0"}]
    assert [read(variables, select=select).values[0] for select in choices] == [3, 2, 1]
    for select, cause in (
        ({"depth": 10}, "write 10.0"),
        ({"time": "2021-01-01"}, "2020-02-01"),
        ({"time": "2020"}, "no time"),
    ):
        with pytest.raises(fs.InputError, match=cause):
            read(variables, select=select)


def test_an_open_data_set_keeps_its_valid_range(tmp_path):
    stored, attributes, _ = MASKS["packed limits"]
    dataset = xarray.load_dataset(write_netcdf(tmp_path / "a.nc", {**STATIONS, "t": ("n", stored, attributes)}))
    assert read_points(dataset).values.tolist() == [101, 102, 103, 104]


@pytest.mark.parametrize("file_format", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, file_format):
    path = write_netcdf(
        tmp_path / "a.nc", {name: ("n", np.linspace(1, 9, 900), {}) for name in ("lon", "lat", "t")}, file_format
    )
    path.write_bytes(path.read_bytes()[:-800])
    with pytest.raises(fs.InputError, match="truncated"):
        read_points(path)
