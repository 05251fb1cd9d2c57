"""One table, in all the forms in which people and spreadsheets save it. None is misread, and none refused."""

import csv
import io
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import femspline as fs

TIMES = [datetime(2023, 11, 5, 0, 7) + step * timedelta(hours=211, minutes=11) for step in range(12)]
LON, LAT, VALUES = np.random.default_rng(0).uniform([-12, 45, -900], [12, 47, 2500], (len(TIMES), 3)).round(3).T
DATES = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%Y.%m.%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%d/%m/%y"),
    *("%m/%d/%y", "%d.%m.%y", "%d-%b-%y", "%d-%b-%Y", "%d %B %Y", "%b %d, %Y", "%A, %B %d, %Y", "%d%b%Y", "%Y-%j"),
]
CLOCKS = ["%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S %p", "%H%M", "%Hh%M"]
TITLES = [
    *([], [["Rain gauges"]], [["Survey of 2023"], []], [["Station data, version 2"], ["Exported", "13/01/2024"], []]),
    [["Site:", "North"], ["Rows:", 12], [], []],
]
FORMS = st.fixed_dictionaries(
    {
        "date": st.sampled_from([None, "typed", "serial", *DATES]),
        "clock": st.sampled_from([None, *CLOCKS]),
        "is_apart": st.booleans(),
        "title": st.sampled_from(TITLES),
        "blank": st.sampled_from([None, "", "NA", "#N/A", "#DIV/0!", "-"]),
        "empty_row": st.booleans(),
        "order": st.permutations(range(6)),
    }
)


def time_cells(time, form):
    """The headings, the cells, and the time that they state."""
    date, clock = form["date"], form["clock"]
    if date is None:
        return [], [], None
    stated = time if clock else time.replace(hour=0, minute=0)
    if clock and form["is_apart"]:
        day = time_cells(time, {**form, "clock": None})[1]
        return ["Date", "Time"], [*day, time.time() if date == "typed" else time.strftime(clock)], stated
    if date in ("typed", "serial"):
        serial = round((stated - datetime(1899, 12, 30)) / timedelta(1), 6)
        return ["Date"], [stated if date == "typed" else serial], stated
    return ["Date"], [time.strftime(f"{date} {clock}" if clock else date)], stated


def rows_of(form):
    headings = time_cells(TIMES[0], form)[0]
    rows = [["Station", "Longitude", "Latitude", "Rain (mm)", *headings]]
    for number, time in enumerate(TIMES):
        rows.append([f"W-{number}", LON[number], LAT[number], VALUES[number], *time_cells(time, form)[1]])
    if form["blank"] is not None:
        rows[4][3] = form["blank"]
    rows = [[row[place] for place in form["order"] if place < len(row)] for row in rows]
    return form["title"] + rows[:7] + [[]] * form["empty_row"] + rows[7:], headings


def check(path, form, headings):
    data = fs.io.read_points(path, None if headings else "Rain (mm)", time=headings or None, quiet=True)
    kept = [row for row in range(len(TIMES)) if row != 3 or form["blank"] is None]
    np.testing.assert_allclose(np.column_stack([data.points, data.values]), np.column_stack([LON, LAT, VALUES])[kept])
    assert sum(map(len, data.skipped.values())) == len(TIMES) - len(kept)
    if headings:
        assert data.time.tolist() == [time_cells(TIMES[row], form)[2] for row in kept]


def as_text(form, delimiter, decimal, quoting, is_padded):
    rows, headings = rows_of(form)
    width = max(map(len, rows)) * is_padded
    text = io.StringIO()
    for row in rows:
        cells = [str(cell).replace(".", decimal) if isinstance(cell, float) else cell for cell in row]
        csv.writer(text, delimiter=delimiter, quoting=quoting).writerow(cells + [""] * (width - len(row)))
    return text.getvalue(), headings


DIALECTS = [st.sampled_from(each) for each in (",;\t|", ".,", (csv.QUOTE_MINIMAL, csv.QUOTE_ALL), (False, True))]


@pytest.mark.parametrize("count", [20, pytest.param(600, marks=pytest.mark.slow)])
def test_text(tmp_path, count):
    @settings(max_examples=count)
    @given(FORMS, *DIALECTS, st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
    def read_back(form, delimiter, decimal, quoting, is_padded, encoding):
        text, headings = as_text(form, delimiter, decimal, quoting, is_padded)
        (tmp_path / "in.csv").write_bytes(text.encode(encoding))
        check(tmp_path / "in.csv", form, headings)

    read_back()


@pytest.mark.parametrize("count", [10, pytest.param(300, marks=pytest.mark.slow)])
def test_workbooks(tmp_path, count):
    @settings(max_examples=count)
    @given(FORMS, st.integers(0, 1), st.booleans())
    def read_back(form, margin, is_from_1904):
        rows, headings = rows_of(form)
        book = openpyxl.Workbook()
        book.epoch = datetime(1904, 1, 1) if is_from_1904 else book.epoch
        for row in rows:
            book.active.append([None] * margin + row)
        book.save(tmp_path / "in.xlsx")
        check(tmp_path / "in.xlsx", form, headings)

    read_back()
