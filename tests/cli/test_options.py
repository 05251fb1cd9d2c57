"""No option is ignored: with every method and every output, each either changes something or is refused."""

import json
import pickle

import numpy as np
import pandas
import pytest
import shapely
from gis_files import write_raster
from rasterio import Affine

import femspline as fs
from femspline.cli import _interpolation_job, main
from femspline.cli._main import make_parser
from femspline.compare import METHODS
from femspline.plot import Film, Scene
from femspline.spacetime._model import Model

# For each option, a use of it that differs from the default. What it needs beside itself follows a bar.
USES = {
    "--value": "--value 4",
    "--coords": "--coords 2,1",
    "--coords-unit": "--coords-unit km",
    "--vector-as": "--vector-as to | --vector 3,4",
    "--time-format": "--time-format excel",
    "--surface": "--surface plane",
    "--input-crs": "--input-crs EPSG:3413",
    "--radius": "--radius 2 | --gradient",
    "--missing": "--missing 2",
    "--delimiter": "--delimiter ;",
    "--decimal": "--decimal ,",
    "--encoding": "--encoding utf-16",
    "--sheet": "--sheet May",
    "--select": "--select kind=a",
    "--quiet": None,  # it changes only what is said
    "--jobs": None,  # it changes only the time, as does the next; tests/spline/test_tiles_on_dask.py has both
    "--scheduler": None,
    "--tiles": "--tiles yes",
    "--method": None,  # all are tried
    "--scales": "--scales 2",
    "--order": "--order 3",
    "--error-bars": "--error-bars local",
    "--dips": "--dips dips.csv",
    "--smoothing": "--smoothing 0.3",
    "--tension": "--tension 30",
    "--anisotropy": "--anisotropy 30,3,1",
    "--basis": "--basis chart",
    "--resolution": "--resolution 90",
    "--sigma": "--sigma 4",
    "--covariate": "--covariate dem.tif",
    "--covariate-grid": "--covariate-grid 3 | --covariate 4",
    "--curve": "--curve dem.tif",
    "--class-covariate": "--class-covariate codes.tif",
    "--classes": "--classes kind",
    "--censored": "--censored flag",
    "--detection-limit": "--detection-limit 1.2 | --value found",
    "--above": "--above 1.5",
    "--below": "--below 1.5",
    "--volume": "--volume | --above 1.5 --mean",
    "--zones": "--zones lake.json",
    "--contours": "--contours 1.4,1.7",
    "--vector": "--vector 3,4",
    "--robust": "--robust",
    "--transform": "--transform log",
    "--bounds": "--bounds 1,",
    "--strain": "--strain | --vector 3,4",
    "--mask": "--mask lake.json",
    "--mask-keep": "--mask-keep inside",
    "--mask-tolerance": "--mask-tolerance 1",
    "--boundary": "--boundary open | --mask lake.json",
    "--kernel": "--kernel linear",
    "--shape": "--shape 20",
    "--neighbors": "--neighbors 3",
    "--time": "--time 4",
    "--date-order": "--date-order mdy",
    "--every": "--every 0.25",
    "--during": "--during 1.5",
    "--anchors": "--anchors 4",
    "--at": "--at few.csv",
    "--grid": "--grid 3",
    "--like": "--like dem.tif",
    "--region": "--region 2,8,2,8",
    "--crs": "--crs EPSG:3857",
    "--max-distance": "--max-distance 0.2",
    "--std": "--std",
    "--include-noise": "--include-noise",
    "--gradient": "--gradient",
    "--components": "--components",
    "--samples": "--samples 1",
    "--seed": "--seed 4",
    "--mean": "--mean",
    "--output": "--output other.csv",
    "--outliers": "--outliers bad.csv",
    "--save": "--save other",
    "--plot": "--plot other.png",
    "--map": "--map",
    "--3d": "--3d",
    "--cmap": "--cmap plasma",
    "--limits": "--limits 1,2",
    "--title": "--title Heat",
    "--relief": "--relief",
    "--size": "--size 4,3",
    "--dpi": "--dpi 40",
    "--check": "--check check.png",
    "--details": None,  # it changes only what is said; tests/cli/test_reports.py has it
    "--outline": "--outline lake.json",
    "--coast": "--coast",
    "--no-hatch": "--no-hatch",
    "--ellipses": "--ellipses",
    "--folds": "--folds 3",
    "--split": "--split blocks",
    "--truth": "--truth few.csv",
    "--field": "--field w",
}
GIVEN = {
    "spline": "--smoothing 0.01 --tension 0 --anisotropy none --resolution 60",
    "rbf": "--kernel cubic --smoothing 0",
}
OUTPUTS = [
    "-o out.csv",
    "-o out.vtp",
    "--at few.csv",
    "--plot out.png",
    "--save out",
    "--contours 0.2",
    "--zones lake.json",
    "--mean",
]


def options_of(command):
    commands = make_parser()._subparsers._group_actions[0].choices
    return [
        next(name for name in action.option_strings if name.startswith("--"))
        for action in commands[command]._actions[1:]
        if action.option_strings
    ]


def content(item):
    if isinstance(item, Film):
        return [content(frame) for frame in item.frames]
    if isinstance(item, Scene):
        layers = [(layer.label, layer.values, layer.contour_levels) for layer in item.layers]
        return layers, item.points, item.coast, item.outlines, item.glyphs, item.uncertain
    return item


@pytest.fixture
def outcome(here, monkeypatch, capsys, rng):
    """All that a command line makes, or None if it is refused. Pictures are compared as scenes, and not drawn."""
    frame = pandas.DataFrame(
        {"x": 10 * rng.random(12), "y": 10 * rng.random(12), "t": 1 + rng.random(12), "w": 1 + rng.random(12)}
    )
    frame.loc[0, "t"] = 2
    frame.loc[1, "t"] = 50.125  # or 50125, with a decimal comma
    found = ["ND", *frame["w"].round(3)[1:]]
    frame.assign(kind=list("aab") * 4, flag=["<", "", ""] * 4, found=found).to_csv("in.csv", index=False)
    frame[:3].assign(x=[1, 4, 6]).to_csv("few.csv", index=False)
    write_raster("dem.tif", rng.random((4, 4)), Affine(4, 0, -3, 0, -4, 13), 4326)
    write_raster("codes.tif", np.array([[1.0, 2.0], [2.0, 1.0]]), Affine(8, 0, -3, 0, -8, 13), 4326)
    (here / "lake.json").write_text(json.dumps(shapely.box(3, 3, 7, 7).__geo_interface__))
    inputs = set(here.iterdir())

    def record(scene, path, look):
        path = here / "window" if path is None else here / path
        path.write_bytes(pickle.dumps((content(scene), look)))

    monkeypatch.setattr(_interpolation_job, "render", record)
    monkeypatch.setattr(
        "femspline.estimator._reports.Reporting.check", lambda _, path, **__: (here / path).write_text(".")
    )
    monkeypatch.setattr("femspline.plot.render", record)
    monkeypatch.setattr("femspline.plot.scenes._scene._NODES", 100)
    monkeypatch.setattr("femspline.plot.scenes._glyphs._COUNT", 5)
    monkeypatch.setattr("femspline.estimator._scenes._HATCH_NODES", 5)
    monkeypatch.setattr("femspline.estimator._estimator._DISPLAY_VERTICES", 60)
    monkeypatch.setattr("femspline.surfaces._grids._DEFAULT_STEPS", 4)

    def outcome(line):
        for path in set(here.iterdir()) - inputs:
            if not path.name.startswith("kept"):
                path.unlink()
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        printed = capsys.readouterr()
        assert status in (0, 2) and (status == 0 or "femspline: error" in printed.err)
        made = {path.name: fingerprint(path) for path in set(here.iterdir()) - inputs}
        means = [text for text in printed.err.split("\n") if text.startswith(("Mean", "Integral", "Volume"))]
        return None if status else (made, printed.out, means)

    return outcome


def fingerprint(path):
    """An archive's bytes hold the time."""
    if path.name not in ("out", "other"):
        return path.read_bytes()
    with np.load(path) as archive:
        return pickle.dumps([archive[key] for key in archive])


def ignored(outcome, base, options):
    """Those that are accepted and change nothing."""
    known = {}
    found = []
    for option in options:
        use, _, beside = (USES[option] or "").partition("|")
        has_own_values = "--vector" in beside or "--value" in beside
        if beside not in known:
            known[beside] = outcome(f"{base.replace('--value t', '') if has_own_values else base} {beside}")
        line = f"{base} {beside} {use}"
        if option in ("--value", "--vector", "--classes") or has_own_values:
            line = line.replace("--value t", "")
        if use and (result := outcome(line)) is not None and result == known[beside]:
            found.append(option)
    return found


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_interpolate(outcome, method):
    for output in OUTPUTS if method == "spline" else OUTPUTS[:-2]:
        base = f"interpolate in.csv --value t --method {method} {GIVEN.get(method, '')} {output}"
        assert outcome(base) is not None and outcome(base) == outcome(base)
        assert not ignored(
            outcome, base, [option for option in options_of("interpolate") if option not in base.split()[-2:]]
        ), output


@pytest.mark.parametrize("output", ["-o out.csv", "--at few.csv", "--plot out.html", "--save out"])
@pytest.mark.slow
def test_interpolate_in_time(outcome, monkeypatch, output):
    def chosen(rows, setting, *_):
        return Model((fs.Process(1, 0.1, 0.3, order=setting.orders[0]), fs.Process(1, 0.2, np.inf)), 0.1)

    monkeypatch.setattr("femspline.spacetime._fitting.choose_model", chosen)
    base = f"interpolate in.csv --value t --time w --resolution 60 {output}"
    assert outcome(base) is not None
    assert not ignored(outcome, base, [option for option in options_of("interpolate") if option not in base.split()])


def test_the_check_finds_an_ignored_option(outcome, monkeypatch):
    monkeypatch.setattr(_interpolation_job, "refuse_idle_options", lambda arguments: None)
    assert ignored(outcome, f"interpolate in.csv --value t {GIVEN['spline']} --save out", ["--gradient"]) == [
        "--gradient"
    ]


@pytest.mark.parametrize("testing", ["", "--truth few.csv"])
def test_compare(outcome, monkeypatch, testing):
    monkeypatch.setattr("time.perf_counter", lambda: 0.0)
    base = f"compare in.csv --value t --method linear {testing}"
    assert outcome(base) is not None and outcome(base) == outcome(base)
    passed_over = ["--plot", "--radius", *testing.split()]  # its figure is slow, and no score depends on the radius
    assert not ignored(outcome, base, [option for option in options_of("compare") if option not in passed_over])


@pytest.mark.parametrize("name", ["kept.femspline", "kept.nc", "kept.vtp"])
def test_view(outcome, name):
    option = "--save" if name.endswith("femspline") else "--std -o"
    assert outcome(f"interpolate in.csv --value t --value w {GIVEN['spline']} {option} {name}") is not None
    assert outcome(f"view {name}") is not None
    passed_over = [] if name.endswith("femspline") else ["--std"]  # a file's is drawn anyway; without one it is refused
    assert outcome(f"view {name} --strain") is None
    passed_over.append("--strain")
    assert not ignored(outcome, f"view {name}", [option for option in options_of("view") if option not in passed_over])


@pytest.mark.parametrize("option", ["--save", "--plot", "--robust --outliers"])
def test_only_results_go_to_standard_output(outcome, here, option):
    assert outcome(f"interpolate in.csv --value t {option} -") is None and not (here / "-").exists()
    with pytest.raises(fs.InputError, match="standard output"):
        fs.Linear(fs.Plane()).fit([[0, 0], [1, 0], [0, 1]], [1, 2, 3]).save("-")
