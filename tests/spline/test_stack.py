import numpy as np
import pytest
import xarray
from truths import FIXED, SPHERE, on_sphere, wave

import femspline as fs
from femspline.linalg import Cholesky

MODEL = fs.Spline(SPHERE, SPHERE.icosphere(4), smoothing=1e-3, **FIXED)


@pytest.fixture
def stations(rng):
    points = on_sphere(rng, 120)
    values = wave(points)[:, None, None] * rng.normal(size=(1, 12, 2)) + 0.05 * rng.normal(size=(120, 12, 2))
    values[:30, 4:8] = np.nan
    values[rng.random(120) < 0.3, 9, 1] = np.nan
    times = np.arange("2015-01", "2016-01", dtype="M8[M]").astype("M8[ns]")
    return points, xarray.DataArray(values, {"time": times}, ("station", "time", "member"), "t", {"units": "K"})


def test_each_step_is_its_own_fit_with_one_factor_a_pattern(stations, monkeypatch):
    points, stack = stations
    factored = []
    factor = Cholesky.factor
    monkeypatch.setattr(Cholesky, "factor", lambda self, values: factored.append(1) or factor(self, values))
    result = fs.interpolate_stack(MODEL, points, stack, 20)
    assert len(factored) <= 3 + 1 and result.dims == ("time", "member", "lat", "lon") and result.attrs["units"] == "K"
    for step in ((0, 0), (5, 1), (9, 1)):
        values = stack.values[:, *step]
        alone = fs.Spline(**MODEL.get_params()).fit(points[~np.isnan(values)], values[~np.isnan(values)]).grid(20)
        np.testing.assert_allclose(result[step], alone.value, atol=1e-9)


def test_automatic_parameters_and_an_empty_step(stations):
    points, stack = stations
    stack[:, 2] = np.nan
    with pytest.warns(fs.FemsplineWarning, match="2 step"):
        result = fs.interpolate_stack(fs.Spline(SPHERE, resolution=2000), points, stack, 10)
    assert result[2].isnull().all()
    np.testing.assert_allclose(fs.barycentric.sample_grid(result[0, 0], points), stack[:, 0, 0], atol=0.3)


@pytest.mark.slow
def test_a_cluster_gives_the_serial_result_though_a_worker_is_lost(stations, tmp_path):
    distributed = pytest.importorskip("distributed")
    points, stack = stations
    serial = fs.interpolate_stack(MODEL, points, stack, 20)
    marker = tmp_path / "died"

    def die_once(block, block_id=None):
        import os

        if block_id and block_id[1] == 3 and distributed.worker.Worker._instances and not marker.exists():
            marker.touch()
            os._exit(1)
        return block

    lazy = stack.chunk(time=2)
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50, "local_directory": tmp_path}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, distributed.Client(cluster):
        marker.touch()  # not while the parameters are being chosen
        result = fs.interpolate_stack(
            MODEL, points, lazy.copy(data=lazy.data.map_blocks(die_once, meta=lazy.data._meta)), 20
        )
        assert result.chunks[0] == (2,) * 6
        marker.unlink()
        fs.io.write_grid(result, tmp_path / "stack.nc")
        assert marker.exists()
        fs.io.write_grid(result, tmp_path / "stack.zarr")
    for written in (
        xarray.load_dataset(tmp_path / "stack.nc"),
        xarray.open_zarr(tmp_path / "stack.zarr", consolidated=False),
    ):
        xarray.testing.assert_allclose(written.t.compute(), serial, atol=1e-10)
