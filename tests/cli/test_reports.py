"""What the command says, and the flags that set a picture's look."""

import io
import re
import sys

import numpy as np
import pandas
import pytest
from PIL import Image

FIT = "interpolate in.csv --surface plane --smoothing 0.001 --tension 0 --anisotropy none --resolution 400"


@pytest.fixture(autouse=True)
def table(here, rng):
    x, y = rng.random((2, 60))
    values = 10 * x + rng.normal(0, 0.1, 60) + 9 * (np.arange(60) == 40)
    pandas.DataFrame({"x": x, "y": y, "t": values}).to_csv("in.csv", index=False)


def test_the_check_names_lines_of_the_file_and_a_saved_model_is_checked_too(here, run):
    printed = run(f"{FIT} --check check.svg --save model --details")
    assert not printed.out and "errors: line 42" in printed.err and "smoothing" in printed.err
    assert ">line 42</text>" in (here / "check.svg").read_text("utf-8")
    printed = run("view model --check check.html --details")
    assert (
        "errors: row 40" in printed.out and "smoothing" in printed.out and "<img" in (here / "check.html").read_text()
    )


def test_classes_are_checked(here, run):
    table = pandas.read_csv("in.csv")
    table.assign(t=np.where(table["x"] < 0.5, "clay", "sand")).to_csv("in.csv", index=False)
    right = re.search(
        r"leaving out each site: the likeliest class is right at (\d+)%", run(f"{FIT} --classes t --check a.svg").err
    )
    assert int(right[1]) > 85 and ">sand</text>" in (here / "a.svg").read_text("utf-8")


def test_the_flags_of_a_picture(here, run):
    run(f"{FIT} -o out.nc --plot a.svg --title Heat --limits -20,20 --contours 2.5, --relief")
    assert {"Heat", "−20", "2.5"} <= set(re.findall("<text[^>]*>([^<]*)</text>", (here / "a.svg").read_text("utf-8")))
    run("view out.nc --plot a.png --cmap gray --size 4,3 --dpi 50 --contours 2")
    pixels = np.asarray(Image.open("a.png").convert("RGB"))
    assert pixels.shape == (150, 200, 3) and not np.ptp(pixels, axis=2).any()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{FIT} --cmap gray", "needs --plot"),
        (f"{FIT} --plot a.png --cmap grau", "no colour map 'grau'"),
        (f"{FIT} --plot a.png --map --3d", "both given"),
        (f"{FIT} --plot a.pdf --3d", "holds a map"),
        (f"{FIT} --plot a.html --size 5", "fills its window"),
        (f"{FIT} --plot a.png --transform direction --limits 0,90", "no order"),
        (f"{FIT} --check a.gif", ".gif"),
        (f"{FIT} --check a.png --plot a.png", "same name"),
        ("view in.csv --check a.png", "for a saved model"),
    ],
)
def test_mistakes_are_refused_before_the_fit(here, run, line, message):
    printed = run(line, status=2).err
    assert message in printed and "rows of t" not in printed and [path.name for path in here.iterdir()] == ["in.csv"]


@pytest.mark.parametrize("is_terminal", [True, False])
def test_compare_shows_a_terminal_its_table_once_and_ends_with_advice(run, monkeypatch, is_terminal):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: is_terminal)
    printed = run("compare in.csv --surface plane --method linear,maxent")
    assert printed.err.count("tied_with_best") == 1 and "are tied" in printed.err.splitlines()[-1]
    if is_terminal:
        assert not printed.out
    else:
        assert list(pandas.read_csv(io.StringIO(printed.out)))[-4:] == ["failure", "crps", "rank", "tied_with_best"]


def test_a_method_that_fails_has_no_rank(run, monkeypatch):
    monkeypatch.setattr("femspline.MaxEntropy.fit", lambda *_: 1 / 0)
    printed = run("compare in.csv --surface plane --method maxent,linear")
    assert printed.out.splitlines()[1].endswith(",,,False") and "Only linear was scored" in printed.err
