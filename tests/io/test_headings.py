"""What a table's names say, and what the user is told about it."""

import re
import shlex

import numpy as np
import pandas
import pytest
from gis_files import UTM, project

import femspline as fs
from femspline.io import read_points

pytestmark = pytest.mark.filterwarnings("error::femspline.FemsplineWarning")


@pytest.fixture
def read(tmp_path):
    def read(text, *arguments, **options):
        (tmp_path / "a.csv").write_text(text)
        return read_points(tmp_path / "a.csv", *arguments, **options)

    return read


@pytest.mark.parametrize(
    "header",
    [
        "Ship's longitude,Ship's latitude",
        "w_lon,s_lat",
        "South Bay lon,South Bay lat",
        "U.S. lon,U.S. lat",
        "lon (d m s),lat (d m s)",
    ],
)
def test_a_stray_letter_changes_no_sign(read, header):
    assert read(f"{header},t\n10,50,1\n11,51,2\n").points.tolist() == [[10, 50], [11, 51]]


@pytest.mark.parametrize(
    "header", ["lon (°W),lat (°S)", "lon_w,lat_s", "West longitude,latitude [degrees south]", "lon,lat,t\ndeg W,deg S"]
)
def test_a_change_of_sign_is_reported(read, header):
    with pytest.warns(fs.FemsplineWarning, match="sign was changed"):
        assert read(f"{header},t\n10,50,1\n11,51,2\n", quiet=True).points[0].tolist() == [-10, -50]


def test_units_in_headings(read):
    np.testing.assert_allclose(read("lon (rad),lat [rad],t\n1,0.5,1\n").points, np.degrees([[1, 0.5]]))
    data = read("x (km),y (m),t (°C)\n10,50,1\n")
    assert isinstance(data.surface, fs.Plane) and data.points.tolist() == [[10, 0.05]]
    assert data.values.attrs == {"units": "degC"}
    assert read("x (km),y (km),t\n500,4200,1\n", crs=UTM).points.tolist() == [[500_000, 4_200_000]]


def test_x_and_y_are_not_taken_for_degrees_if_some_cannot_be(read):
    with pytest.raises(fs.InputError, match="--surface plane"):
        read("x,y,t\n" + "".join(f"{100 - y},{y},1\n" for y in range(0, 100, 2)).replace("100,", "99,"))


def test_a_stated_system(read):
    text = "x,y,lon,lat,t\n500000,4200000,-117,38,1\n"
    assert read(text, "t", crs=UTM).surface == fs.Plane(UTM) and read(text, "t", crs=4326).points.tolist() == [
        [-117, 38]
    ]
    only_degrees = "lon,lat,t\n-117,38,1\n"
    np.testing.assert_allclose(read(only_degrees, surface=fs.Plane(UTM)).points, project([[-117, 38]], 4326, UTM))
    for options, cause in (
        ({"crs": UTM}, "look like degrees"),
        ({"crs": 4326, "surface": fs.Plane()}, "belongs to the sphere"),
        ({"crs": "EPSG:nonsense"}, "not a coordinate reference system"),
        ({"crs": 4978}, "Geocentric"),
        ({"crs": UTM, "surface": fs.Cylinder()}, "not for a Cylinder"),
    ):
        with pytest.raises(fs.InputError, match=cause):
            read(only_degrees, **options)


@pytest.mark.parametrize("jitter", [0, 1e-3])
@pytest.mark.parametrize("name, labels", [("when", ["2020-01-01", "2020-07-01"]), ("Survey year", [2019, 2020])])
def test_pooled_dates_get_a_warning_whose_advice_works(rng, name, labels, jitter):
    sites = np.tile(rng.random((40, 2)), (2, 1)) + jitter * rng.random((80, 2)) * (rng.random((80, 1)) < 0.5)
    sites[40:] += jitter * 50 * (rng.random((40, 1)) < 0.5)
    frame = pandas.DataFrame({"lon": sites[:, 0], "lat": sites[:, 1], name: np.repeat(labels, 40)})
    frame["v"] = np.repeat([0, 100], 40) + rng.random(80)
    with pytest.warns(fs.FemsplineWarning, match=f"2 values of {name}") as caught:
        read_points(frame, "v")
    column, label = shlex.split(str(caught[0].message).split("--select")[1])[0].split("=")
    chosen = read_points(frame, select={column: label}).values
    assert len(chosen) == 40 and chosen.max() < 1


def test_a_survey_that_took_several_days_gets_no_warning(rng):
    sites = rng.random((300, 2))
    frame = pandas.DataFrame({"lon": sites[:, 0], "lat": sites[:, 1], "v": sites[:, 0]})
    for day in (rng.integers(1, 4, 300), 1 + (3 * sites[:, 0]).astype(int)):
        assert len(read_points(frame.assign(date=[f"2020-01-0{each}" for each in day])).points) == 300


def test_selection_by_text_number_and_date(read):
    text = "lon,lat,kind,depth,time,v\n1,2,a,10.0,2020-01-01T06:00:00,1\n"
    text += "2,3,b,20,2020-01-01 18:00,2\n3,4,a,10,2020-01-02,3\n"
    choices = [{"kind": "a"}, {"depth": 10}, {"time": "2020-01-01"}, {"time": "2020-01-01T18:00:00", "kind": "b"}]
    assert [read(text, "v", select=select).values.tolist() for select in choices] == [[1, 3], [1, 3], [1, 2], [2]]
    for select, cause in (({"nonsense": 7}, "no column or dimension"), ({"kind": "c"}, "It has a, b")):
        with pytest.raises(fs.InputError, match=cause):
            read(text, "v", select=select)


@pytest.mark.parametrize("code", ["-2147483647", "9.969209968386869e+36", "-999.25"])
def test_advice_on_a_missing_code_works_when_pasted(read, code):
    text = f"lon,lat,t\n1,2,3\n2,3,4\n3,4,{code}\n"
    with pytest.warns(fs.FemsplineWarning) as caught:
        read(text)
    advice = re.search(r"--missing (\S+)", str(caught[0].message))[1]
    assert read(text, missing=[advice], quiet=True).values.tolist() == [3, 4]


def test_rules_and_totals_are_no_data(read):
    data = read("name lon lat t\n---- --- --- ---\nA 1 2 3\nB 2 3 4\nC 3 4 5\nTotal 6 9 12\n", quiet=True)
    assert data.values.name == "t" and data.values.tolist() == [3, 4, 5] and [*data.skipped.values()] == [[6]]


def test_a_station_may_be_called_max(read):
    assert len(read("name,lon,lat,t\nAda,1,2,3\nMax,2,3,4\n").points) == 2
    assert len(read("name,lon,lat,t\nAda,1,2,3\nBo,2,3,4\nMin,1,2,3\nMax,2,3,4\n", quiet=True).points) == 2


def test_options_of_another_format_are_refused(read):
    with pytest.raises(fs.InputError, match="--sheet has no meaning"):
        read("lon,lat,t\n1,2,3\n", sheet="May")
