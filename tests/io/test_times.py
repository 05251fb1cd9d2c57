"""Times as tables and NetCDF files hold them."""

import re
import warnings
from datetime import datetime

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


def dates(text):
    return list(np.array(text.split(), "M8[us]"))


@pytest.mark.parametrize(
    ("cells", "order", "expected"),
    [
        (["24JAN30", "24JAN31"], "ymd", "2024-01-30 2024-01-31"),
        (["30-Jan-24", "31-Jan-24"], None, "2024-01-30 2024-01-31"),
        (["01-Nov-23", "01-Dec-23", "01-Jan-24"], None, "2023-11-01 2023-12-01 2024-01-01"),
        (["87-Jun-13", "87-Jun-14"], None, "1987-06-13 1987-06-14"),
        (["30JAN24:10:20:30", "30JAN2024:10:20"], None, "2024-01-30T10:20:30 2024-01-30T10:20"),
        (["Oct-23", "Nov-23", "Jan-24"], None, "2023-10 2023-11 2024-01"),
        (["23-Oct", "23-Nov"], "ymd", "2023-10 2023-11"),
        (["10/2023", "2023/11", "2023M12", "Jan 2024", "2024-Q2"], None, "2023-10 2023-11 2023-12 2024-01 2024-04"),
        (["2020-366", "2020-W01-1", "2021-W01"], None, "2020-12-31 2019-12-30 2021-01-04"),
        (["2020-07-01_06:00:00", "20200701 2207"], None, "2020-07-01T06 2020-07-01T22:07"),
        (["20200701T0607Z", "2020-07-01T06"], None, "2020-07-01T06:07 2020-07-01T06"),
        (["3. März 2021 14.30", "3 août 2021 14h05"], None, "2021-03-03T14:30 2021-08-03T14:05"),
        (["Thursday, June 13th, 2024 12:05 a.m.", "2024年6月13日"], None, "2024-06-13T00:05 2024-06-13"),
        (["14:30 13/06/2024", "Thu Jun 13 14:00:00 CEST 2024"], None, "2024-06-13T14:30 2024-06-13T12"),
        (["2016-12-31 23:59:60", "Jun 13, 24"], None, "2017-01-01 2024-06-13"),
        (["-0500-03-01", "0001-01-01", "-12000-01-01"], None, "-0500-03-01 0001-01-01 -12000-01-01"),
        (["13/06/55", "13/06/69", "13/06/85"], None, "1955-06-13 1969-06-13 1985-06-13"),
        ([2021001, 2021365], None, "2021-01-01 2021-12-31"),
        ([20010101.5, 20010102], None, "2001-01-01T12 2001-01-02"),
        ([2024010523, 2024010524], None, "2024-01-05T23 2024-01-06"),
        ([240105, 240201], "ymd", "2024-01-05 2024-02-01"),
        ([1062024, 13062024], None, "2024-06-01 2024-06-13"),
        ([45292, 45292.333333], None, "2024-01-01 2024-01-01T08"),
        (["45292", "45293", "2024-01-03"], None, "2024-01-01 2024-01-02 2024-01-03"),
    ],
)
def test_a_column_of_dates_in_less_usual_spellings(cells, order, expected):
    assert list(read({"date": cells}, "date", date_order=order).time) == dates(expected)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"date": ["2024-03-05"] * 3, "hour": [0, 9, 24]}, "2024-03-05T00 2024-03-05T09 2024-03-06"),
        ({"date": [20240105] * 2, "time": ["0007", "2207"]}, "2024-01-05T00:07 2024-01-05T22:07"),
        ({"date": [20240105] * 2, "time": [7, 2207]}, "2024-01-05T00:07 2024-01-05T22:07"),
        ({"date": [20240105] * 2, "time": ["0000", "0015"]}, "2024-01-05T00:00 2024-01-05T00:15"),
        ({"a": [20240105] * 2, "b": [730, 220730]}, "2024-01-05T00:07:30 2024-01-05T22:07:30"),
        ({"Date": [45292] * 2, "Time": [0.25, 0.5]}, "2024-01-01T06 2024-01-01T12"),
        ({"time": ["7:30 PM"], "date": ["13/06/1987"]}, "1987-06-13T19:30"),
        ({"date": ["1987-06-13"], "time": ["07:30"], "tz": ["EDT"]}, "1987-06-13T11:30"),
        ({"date": ["1987-06-13"], "hour": [13.5]}, "1987-06-13T13:30"),
        ({"date": ["1987-06-13"], "seconds": [86_399]}, "1987-06-13T23:59:59"),
        ({"date": pandas.to_datetime(["1987-06-13"]), "t0": pandas.to_timedelta(["7h"])}, "1987-06-13T07"),
        ({"year": [2021, 2020], "doy": [5, 366]}, "2021-01-05 2020-12-31"),
        ({"Year": [2021], "Day": [32.5]}, "2021-02-01T12"),
        ({"yr": [2021], "jday": [2], "hhmm": [1330]}, "2021-01-02T13:30"),
        ({"day": [13], "month": [6], "year": [2022]}, "2022-06-13"),
        ({"Month": ["June"], "Day": [3], "Year": [2022], "Time": ["6:05"]}, "2022-06-03T06:05"),
        ({"#YY": [98], "MM": [2], "DD": [3], "hh": [4], "mm": [5]}, "1998-02-03T04:05"),
        ({"a": [1987], "b": [6], "c": [3], "e": [4], "f": [5], "g": [6.5]}, "1987-06-03T04:05:06.5"),
        ({"year": [-500, 800], "month": [3, 4]}, "-0500-03 0800-04"),
        ({"year": [2021], "week": [2]}, "2021-01-11"),
    ],
)
def test_a_time_in_several_columns(columns, expected):
    assert list(read(columns, list(columns)).time) == dates(expected)


@pytest.mark.parametrize(
    ("columns", "cure", "options", "expected"),
    [
        ({"d": ["24JAN28", "24JAN29"]}, "day and year", {"date_order": "dmy"}, "2028-01-24 2029-01-24"),
        ({"d": ["Oct-21", "Oct-23"]}, "could be a year", {"date_order": "mdy"}, "2021-10 2023-10"),
        ({"date": [240105, 240106]}, "--date-order", {"date_order": "ymd"}, "2024-01-05 2024-01-06"),
        ({"a": [2021] * 2, "b": [45, 46]}, "--time-format", {"time_format": "%Y %j"}, "2021-02-14 2021-02-15"),
        ({"d": ["2021-01-01"], "h": [13.45]}, "decimal hours", {"time_format": "%Y-%m-%d %H.%M"}, "2021-01-01T13:45"),
        ({"d": ["05|01|24"]}, "--time-format", {"time_format": "%d|%m|%y"}, "2024-01-05"),
        ({"a": [13], "b": [16], "c": [1987]}, "not clear", {"time_format": "%H %j %Y"}, "1987-01-16T13"),
    ],
)
def test_an_ambiguous_time_names_the_option_that_settles_it(columns, cure, options, expected):
    with pytest.raises(fs.InputError, match=cure):
        read(columns, list(columns))
    assert list(read(columns, list(columns), **options).time) == dates(expected)


def test_numbers_that_count_from_a_date():
    assert "--time-format" in read([45292]).report() and read([45292]).time[0] == 45292
    assert read({"date": [45292]}, "date", time_format="number").time[0] == 45292
    for form, number in {"excel": 45292, "unix": 1704067200, "mjd": 60310, "months since 2023-11-01": 2}.items():
        assert list(read([number], time_format=form).time) == dates("2024-01-01")
    assert list(read({"t (hours since 2024-01-01)": [6]}, 1).time) == dates("2024-01-01T06")


@given(st.lists(st.datetimes(datetime(1001, 1, 1)), min_size=1, max_size=4))
def test_any_time_comes_back_from_its_fields_and_from_its_week(times):
    times = [time.replace(microsecond=0) for time in times]
    fields = {
        name: [getattr(time, name) for time in times] for name in ("second", "day", "hour", "year", "minute", "month")
    }
    assert read(fields, list(fields)).time.tolist() == times
    weeks = ["{}-W{:02}-{} {:%I:%M:%S %p}".format(*time.isocalendar(), time) for time in times]
    assert read(weeks).time.tolist() == times


def stations_in_time(path, counts, **about):
    lon, lat = np.array([[10, 11, 12, 10.5], [45, 46.5, 45.2, 47]])
    values = np.arange(len(counts))[:, None] + 0.01 * lon
    coordinates = {"time": ("time", counts, about), "lon": ("site", lon), "lat": ("site", lat)}
    xarray.Dataset({"v": (("time", "site"), values)}, coordinates).to_netcdf(path)
    return fs.io.read_points(path, time="time")


@pytest.mark.parametrize(
    ("counts", "about", "expected"),
    [
        ([0, 1, 13], {"units": "months since 2001-01-31"}, "2001-01-31 2001-02-28 2002-02-28"),
        ([0.5, 1.5], {"units": "months since 1960-01-01", "calendar": "360"}, "1960-01-16 1960-02-16"),
        ([0, 2], {"units": "Years since 1850-07-01"}, "1850-07-01 1852-07-01"),
        ([-2, 0], {"units": "years since 0001-01-01", "calendar": "noleap"}, "-0001-01-01 0001-01-01"),
        ([1, np.nan], {"units": "days since 0000-01-01", "calendar": "360_day"}, "0000-01-02"),
    ],
)
def test_months_and_years_as_units_follow_the_calendar(tmp_path, counts, about, expected):
    with warnings.catch_warnings(action="ignore", category=fs.FemsplineWarning):
        data = stations_in_time(tmp_path / "in.nc", counts, **about)
    assert [re.split("[ T]", str(time))[0] for time in data.time[::4]] == expected.split()


@pytest.mark.parametrize("calendar", ["noleap", "standard", "proleptic_gregorian"])
def test_years_before_the_common_era_keep_their_sign(tmp_path, calendar):
    years = np.array([-9000, -8000, -7000])
    data = stations_in_time(tmp_path / "in.nc", years + 9000, units="years since -9000-01-01", calendar=calendar)
    processes = [fs.Process(range=1.0, std=1.0, time=4e5)]
    model = fs.SpaceTimeSpline(data.surface, resolution=200, processes=processes, noise=1e-3)
    model.fit(data.points, data.values, data.time)
    assert "-9000-01-01 to -7000-01-01" in model.summary()
    assert model.predict([10, 45], "-8000-01-01") == pytest.approx(1.1, abs=0.01)
    fs.io.write_grid(model.grid(1, every="1000Y"), tmp_path / "out.nc")
    again = fs.io.read_points(tmp_path / "out.nc", "v", time="time")
    at_station = (again.points == [10, 45]).all(axis=1)
    assert [time.year for time in again.time[at_station]] == list(years)
    assert np.allclose(again.values[at_station], [0.1, 1.1, 2.1], atol=0.01)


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
