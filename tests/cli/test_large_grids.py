"""A grid that is written a few rows at a time is the grid that is written at once."""

import numpy as np
import pandas
import pytest
import xarray

from femspline.cli import _large_grids

COMMAND = (
    "interpolate data.csv --input-crs EPSG:32611 --smoothing 1e3 --tension 0 --anisotropy none --resolution 300 -q"
)
OPTIONS = f"{COMMAND} --std --gradient --max-distance 200"


@pytest.fixture(autouse=True)
def table(here, rng):
    x, y = rng.uniform(0, 1000, (2, 40))
    y[0] = 3000  # so that some pieces are wholly blank
    pandas.DataFrame({"x": 5e5 + x, "y": 4e6 + y, "z (m)": np.sin(x / 300) + y / 900}).to_csv("data.csv", index=False)


@pytest.fixture
def in_pieces(monkeypatch):
    return lambda: monkeypatch.setattr(_large_grids, "_NODES_AT_ONCE", 100)


def content(path):
    if path.suffix == ".csv":
        return pandas.read_csv(path).to_xarray()
    if path.suffix == ".tif":
        with pytest.importorskip("rasterio").open(path) as raster:
            about = {"profile": str(raster.profile), "names": raster.descriptions, "units": raster.units}
            return xarray.DataArray(raster.read(), attrs=about)
    options = {"consolidated": False} if path.suffix == ".zarr" else {}
    dataset = xarray.load_dataset(path, **options)
    dataset.attrs.pop("history", None)
    return dataset


@pytest.mark.parametrize("suffix", [".nc", ".tif", ".csv", ".zarr"])
def test_pieces_make_up_the_whole_grid(run, here, in_pieces, suffix):
    run(f"{OPTIONS} --grid 50 -o whole{suffix}")
    in_pieces()
    assert not run(f"{OPTIONS} --grid 50 -o pieces{suffix}").err
    xarray.testing.assert_identical(content(here / f"pieces{suffix}"), content(here / f"whole{suffix}"))


@pytest.mark.parametrize(("template", "suffix"), [("like.tif", ".tif"), ("like.nc", ".tif"), ("curved.nc", ".nc")])
def test_pieces_follow_a_template(run, here, in_pieces, template, suffix):
    for name in ("like.tif", "like.nc"):
        run(f"{COMMAND} --grid 70 -o {name}")
    xarray.load_dataset("like.nc").transpose("x", "y").to_netcdf("like.nc")
    row, column = np.indices((30, 12)) * 1e-3
    place = {"lon": (("j", "i"), column + row / 9 - 117), "lat": (("j", "i"), row + 36.14)}
    xarray.Dataset({"v": (("j", "i"), row)}, place).to_netcdf("curved.nc")
    run(f"{OPTIONS} --like {template} -o whole{suffix}")
    in_pieces()
    run(f"{OPTIONS} --like {template} -o pieces{suffix}")
    pieces, whole = (content(here / f"{name}{suffix}") for name in ("pieces", "whole"))
    xarray.testing.assert_allclose(pieces, whole)
    assert pieces.attrs == whole.attrs


def test_pieces_go_to_standard_output(run, in_pieces):
    whole = run(f"{OPTIONS} --grid 50").out
    in_pieces()
    assert run(f"{OPTIONS} --grid 50").out == whole


@pytest.mark.parametrize(("failure", "status"), [(KeyboardInterrupt, 130), (MemoryError, 2)])
@pytest.mark.parametrize("suffix", [".nc", ".tif"])
def test_a_job_that_stops_halfway_leaves_the_old_file(run, here, in_pieces, monkeypatch, failure, status, suffix):
    in_pieces()
    (here / f"old{suffix}").write_text("before")
    pieces = []
    work = _large_grids.result_fields

    def fail_later(*arguments, **options):
        pieces.append(1)
        if len(pieces) == 4:
            raise failure
        return work(*arguments, **options)

    monkeypatch.setattr(_large_grids, "result_fields", fail_later)
    run(f"{COMMAND} --grid 50 -o old{suffix} --save model.femspline", status=status)
    assert sorted(path.name for path in here.iterdir()) == ["data.csv", f"old{suffix}"]
    assert (here / f"old{suffix}").read_text() == "before"
