"""Times as tables and NetCDF files hold them."""

import numpy as np
import pandas
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st

import femspline as fs


def read(cells, columns="when", **options):
    frame = pandas.DataFrame(cells if isinstance(cells, dict) else {"when": cells})
    frame = frame.assign(lon=np.arange(len(frame)), lat=1.0, t=2.0)
    return fs.io.read_points(frame, "t", time=columns, quiet=True, **options)


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("1987-06-13", "1987-06-13"),
        ("1987/6/13 7:05", "1987-06-13T07:05"),
        ("1987-06", "1987-06-01"),
        ("1987-06-13T24:00", "1987-06-14"),
        ("1987-06-13T01:30:00+02:00", "1987-06-12T23:30"),
        ("13.06.1987", "1987-06-13"),
        ("6/13/87 2:30 PM", "1987-06-13T14:30"),
        ("13-Jun-1987", "1987-06-13"),
        ("June 13, 1987 10:00 EDT", "1987-06-13T14:00"),
        ("13 Jun 1987 10:00 UTC+2", "1987-06-13T08:00"),
        ("1612-06-13", "1612-06-13"),
        (19870613, "1987-06-13"),
        ("1987061312", "1987-06-13T12"),
    ],
)
def test_dates_as_people_type_them(cell, expected):
    assert read([cell]).time[0] == np.datetime64(expected)


@given(st.lists(st.dates(np.datetime64("1970-01-01").item(), np.datetime64("2060-01-01").item()), min_size=1))
def test_a_date_is_read_right_or_refused_as_ambiguous(dates):
    for form, order in (("%d/%m/%Y", "dmy"), ("%m-%d-%Y", "mdy")):
        cells = [date.strftime(form) for date in dates]
        is_evident = any(date.day > 12 for date in dates)
        if not is_evident:
            with pytest.raises(fs.InputError, match="day and month are ambiguous.*--date-order"):
                read(cells)
        assert (read(cells, date_order=None if is_evident else order).time == np.array(dates, "M8[D]")).all()


def test_what_cannot_be_told_is_refused_or_reported():
    with pytest.raises(fs.InputError, match="day first in '13/01/2020' and the month first in '01/14/2020'"):
        read(["13/01/2020", "01/14/2020"])
    with pytest.raises(fs.InputError, match="ymd if the year"):
        read(["20/03/05", "20/03/06"])
    data = read(["2020-01-01 10:00+01:00", "2020-01-01 10:00", "", "June 3", "2020-02-30", "1 Jan 2020 10:00 IST"])
    assert list(data.time.astype("M8[h]").astype(str)) == ["2020-01-01T09", "2020-01-01T10"]
    assert [list(lines) for lines in data.skipped.values()] == [[3], [4, 5, 6]] and "taken as UTC" in data.report()


def test_numbers_and_several_columns():
    assert list(read([1990.5, 1600000000]).time) == [1990.5, 1600000000]
    assert read({"d": ["13/06/1987"], "h": ["7:30"]}, ["d", "h"]).time[0] == np.datetime64("1987-06-13T07:30")
    data = read({"y": [1987, 1987], "m": [6, 13], "d": [3, 1]}, ["y", "m", "d"])
    assert list(data.time) == [np.datetime64("1987-06-03")] and len(data.skipped) == 1


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
@pytest.mark.parametrize("layout", ["stations", "grid", "ragged"])
def test_cf_time_axes(tmp_path, layout, calendar):
    """The value tells its own step and longitude."""
    hours = {"units": "hours since 2001-02-28 00:00 +01:00", "calendar": calendar, "standard_name": "time"}
    lon = xarray.DataArray(
        [10.0, 20, 30], dims="lon" if layout == "grid" else "station", attrs={"units": "degrees_east"}
    )
    lat = xarray.DataArray([1.0, 2, 3], dims="lat" if layout == "grid" else "station", attrs={"units": "degrees_north"})
    time = xarray.DataArray([1.0, 25], dims="time", attrs=hours)
    dataset = xarray.Dataset({"t": 100 * (time - 1) / 24 + lon + 0 * lat}, {"lon": lon, "lat": lat, "time": time})
    dataset.t.attrs.clear()
    if layout == "ragged":
        dataset = xarray.Dataset(
            {"t": ("obs", [10.0, 110, 20, 130]), "count": ("station", [2, 1, 1], {"sample_dimension": "obs"})},
            {"lon": lon, "lat": lat, "time": ("obs", [1.0, 25, 1, 25], hours)},
        )
    dataset.to_netcdf(tmp_path / "in.nc")
    data = fs.io.read_points(tmp_path / "in.nc", time="time")
    assert len(data.time) == dataset.t.size and (data.values % 100 == data.points[:, 0]).all()
    second = "2001-03-01" if calendar == "standard" else "2001-02-29"
    assert [str(when)[:10] for when in data.time] == [second if t > 100 else "2001-02-28" for t in data.values]
    if layout != "ragged":
        with pytest.raises(fs.InputError, match="follow them all with --time time"):
            fs.io.read_points(tmp_path / "in.nc", "t")
