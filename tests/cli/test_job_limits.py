"""Jobs that are too large, that are interrupted, or whose options are given twice."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pandas
import pytest

from femspline.cli import _interpolation_job
from femspline.cli._main import make_parser

COMMAND = [sys.executable, "-m", "femspline", "interpolate"]


@pytest.fixture
def stations(here, rng):
    lon, lat = np.tile(rng.uniform([10, 45], [12, 47], (6, 2)), (3, 1)).T
    days = np.repeat(["2020-01-01", "2020-01-02", "2020-01-03"], 6)
    pandas.DataFrame({"lon": lon, "lat": lat, "t": days, "δ18O": rng.random(18)}).to_csv("in.csv", index=False)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--time t --every 1s --grid 0.01 --region 10,12,45,47 -o out.nc", ["172,801 times", "55.9 GB", "--every"]),
        ("--time t --every 10s --grid 0.01 -o out.tif", ["17,281 times", "2 GB are available", "--every"]),
        ("--samples 1000000 --grid 0.01 -o out.nc", ["1,000,001 field(s)", "fewer --samples"]),
        ("--grid 0.00025 --std --gradient -o out.csv", ["4 field(s)", "1 GB are free", "wider --grid"]),
    ],
)
def test_a_job_that_cannot_fit_is_refused_before_the_fit(run, stations, monkeypatch, options, words):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1e9))
    monkeypatch.setattr("femspline.support.memory.available_bytes", lambda: 2e9)
    monkeypatch.setattr(_interpolation_job, "fit_to_file", None)
    said = run(f"interpolate in.csv {options}", 2).err
    assert all(word in said for word in words), said
    assert os.listdir() == ["in.csv"]


@pytest.mark.parametrize("name", ["out.nc", "out.tif", "out.csv", "out.zarr"])
def test_a_write_that_fails_gives_one_message_and_keeps_the_old_file(run, stations, monkeypatch, name):
    resource = pytest.importorskip("resource")
    line = f"interpolate in.csv --method rbf --kernel cubic -q -o {name} --grid"
    run(f"{line} 1")
    before = os.stat(name).st_ino
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    monkeypatch.setattr(_interpolation_job, "check_result_size", lambda *_: None)
    monkeypatch.setattr("femspline.io.grids._grid_formats.require_disk_space", lambda *_: None)
    resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, limits[1]))
    try:
        said = run(f"{line} 0.01", 2).err
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert f"error: Cannot write {name}" in said
    assert sorted(os.listdir()) == ["in.csv", name] and os.stat(name).st_ino == before


@pytest.mark.slow
@pytest.mark.parametrize(("name", "suffix"), [("SIGTERM", "nc"), ("SIGHUP", "zarr"), ("SIGINT", "csv")])
def test_an_interrupted_job_leaves_nothing(stations, name, suffix):
    line = f"in.csv --time t --every 10s --grid 0.02 -o out.{suffix}"
    with subprocess.Popen(
        [*COMMAND, *line.split()], preexec_fn=lambda: signal.signal(getattr(signal, name), signal.SIG_DFL)
    ) as job:
        while job.poll() is None and not any(files for _, _, files in list(os.walk("."))[1:]):
            time.sleep(0.02)
        time.sleep(0.01)  # into the first write, during which xarray holds a lock
        job.send_signal(getattr(signal, name))
        with suppress(subprocess.TimeoutExpired):
            job.wait(60)
        job.kill()
    assert job.returncode == 130 and os.listdir() == ["in.csv"]


@pytest.mark.slow
@pytest.mark.parametrize(("setting", "heading"), [("PYTHONIOENCODING=cp1252", r"\u03b418O"), ("LC_ALL=POSIX", "δ18O")])
def test_a_narrow_encoding_is_no_error(stations, setting, heading):
    environment = os.environ | dict([setting.split("=")]) | {"PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    line = [*COMMAND, "in.csv", "--method", "linear", "--at", "in.csv"]
    rows = subprocess.run(line, env=environment, capture_output=True, check=True).stdout.decode().splitlines()
    assert len(rows) == 19 and rows[0].endswith(heading)


def test_every_option_that_is_given_twice_adds_up_or_is_refused(capsys):
    samples = ["2", "3", "1,2", "3,4", "1,2,3,4", "5,6,7,8", "a=1", "b=2"]
    for name, parser in make_parser()._subparsers._group_actions[0].choices.items():
        start = [] if name == "demo" else ["in.csv"]
        for action in (action for action in parser._actions if action.option_strings and action.nargs != 0):
            option = action.option_strings[0]
            accepted = []
            for sample in action.choices or samples:
                with suppress(SystemExit):
                    parser.parse_args([*start, option, sample])
                    accepted.append(sample)
            capsys.readouterr()
            try:
                parsed = parser.parse_args([*start, option, accepted[0], option, accepted[1]])
            except SystemExit:
                assert "is given twice" in capsys.readouterr().err
            else:
                assert len(getattr(parsed, action.dest)) == 2, option


def test_an_option_and_its_opposite(run):
    assert "both given" in run("view in.nc --coast --no-coast", 2).err
