"""SpaceTimeSpline against universal kriging with dense matrices, and its windows against the whole solution."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from truths import SPHERE, on_sphere, radial_weights, rms

import femspline as fs
from femspline.spacetime._blocks import Rows
from femspline.spacetime._likelihood import Block, Correlations
from femspline.spacetime._model import NOISE, Variable

MESH = SPHERE.icosphere(2)
PROCESSES = [
    fs.Process(1.0, 2.0, 1.5, 0.3),
    fs.Process(0.7, 3.0, 6.0, elongation=2),
    fs.Process(0.5, np.inf, 9.0),
    fs.Process(0.8, 2.5, np.inf, 0.4),
]


@pytest.fixture(autouse=True)
def nothing_left_out(monkeypatch):
    """The dense model has the mesh's field and no more. test_error_bars.py checks the rest against the exact field."""
    monkeypatch.setattr("femspline.spacetime._anchors._OF_THE_NOISE", 0)
    for name in ("unresolved", "sag"):
        monkeypatch.setattr(f"femspline.spline.MeshProcess.{name}", lambda self, location: np.zeros(len(location.face)))


def vertex_covariance(process):
    if process.range == np.inf:
        return np.full((len(MESH.vertices),) * 2, process.std**2)
    metric = fs.fem.ambient_metric(MESH, np.diag([1, 1, process.elongation**2]))
    mass = fs.fem.mass(MESH, metric).toarray()
    inverse = np.linalg.inv(fs.fem.stiffness(MESH, metric).toarray() + 8 / process.range**2 * mass)
    return 4 * np.pi * 8 / process.range**2 * process.std**2 * inverse @ mass @ inverse


def dense(points, times, values, noise, covariate, wanted, wanted_times, wanted_covariate):
    places = np.vstack([points, wanted])
    design = radial_weights(MESH, places)
    is_station = (places[:, None] == points).all(axis=2).any(axis=1)
    same_station = (places[:, None] == places).all(axis=2) & is_station
    lags = np.abs(np.subtract.outer(*[np.r_[times, wanted_times]] * 2))
    covariance = sum(
        (design @ vertex_covariance(p) @ design.T + p.station_std**2 * same_station) * np.exp(-lags / p.time)
        for p in PROCESSES
    )
    count = len(points)
    trend = np.column_stack([np.ones(len(places)), np.r_[covariate, wanted_covariate]])
    among = covariance[:count, :count] + np.diag(noise**2)
    inverse = np.linalg.inv(np.block([[among, trend[:count]], [trend[:count].T, np.zeros((2, 2))]]))
    crossed = np.hstack([covariance[count:, :count], trend[count:]])
    variance = covariance.diagonal()[count:] - np.einsum("qi,ij,qj->q", crossed, inverse, crossed)
    return crossed @ inverse[:, :count] @ values, np.sqrt(variance), inverse[-1, :count] @ values


def model(**options):
    return fs.SpaceTimeSpline(SPHERE, MESH, processes=PROCESSES, noise=0.2, **options)


@settings(max_examples=6, suppress_health_check=["function_scoped_fixture"])
@given(st.integers(0, 1000), st.sampled_from(["stations", "irregular", "moving"]))
def test_any_place_and_time(seed, design):
    rng = np.random.default_rng(seed)
    count = 70 if design == "moving" else 200
    points = on_sphere(rng, count) if design == "moving" else on_sphere(rng, 14)[rng.integers(14, size=count)]
    times = rng.integers(12, size=count).astype(float) if design == "stations" else rng.uniform(0, 12, count)
    values, covariate = rng.normal(size=(2, count))
    sigma = rng.uniform(0.5, 2, count)
    wanted = np.vstack([points[:10], on_sphere(rng, 20)])
    when = np.r_[times[:3], rng.uniform(-5, 17, 27)]
    there = rng.normal(size=30)
    mean, std, coefficient = dense(points, times, values, 0.2 * sigma, covariate, wanted, when, there)
    fitted = model().fit(points, values, times, sigma, covariate)
    np.testing.assert_allclose(fitted.predict(wanted, when, there, return_std=True), [mean, std], atol=2e-5)
    assert fitted.coefficients_[0] == pytest.approx(coefficient, abs=1e-6)
    noisy = fitted.predict(wanted, when, there, return_std=True, include_noise=True, sigma=3)[1]
    np.testing.assert_allclose(noisy**2 - std**2, 0.36 + 0.25 * (np.arange(30) >= 10), atol=1e-4)


def test_a_cube_has_the_dense_values_at_its_nodes(rng):
    points = np.vstack([[[0, 0]], on_sphere(rng, 9)])[rng.integers(10, size=150)]  # one station is a node
    times = rng.uniform(0, 10, 150)
    values, covariate = rng.normal(size=(2, 150))
    fitted = model().fit(points, values, times, covariates=covariate)
    cube = fitted.grid(30, (-90, 90, -60, 60), time=[-1, 4.5, 9], covariates=lambda at: at[:, 1] / 50, return_std=True)
    rows = cube.to_dataframe().reset_index()
    wanted = rows[["lon", "lat"]].to_numpy()
    mean, std, _ = dense(points, times, values, np.full(150, 0.2), covariate, wanted, rows["time"], rows["lat"] / 50)
    np.testing.assert_allclose(rows[["value", "value_std"]].T, [mean, std], atol=2e-5)


@pytest.fixture
def record(rng):
    """Twelve stations for 300 days, of which one misses the middle half."""
    station, day = np.nonzero(rng.random((12, 300)) < 0.8)
    kept = (station > 0) | (np.abs(day - 150) > 75)
    station, day = station[kept], day[kept]
    stations = on_sphere(rng, 12)
    values = (
        rng.normal(size=12)[station] + np.sin(day / 3 + stations[station, 1] / 40) + 0.3 * rng.normal(size=len(day))
    )
    return stations[station], values, day


def test_windows_give_the_whole_solution_without_joins(record):
    whole = model(window=1000).fit(*record)
    windowed = model(window=40).fit(*record)
    assert "windows" not in whole.summary(details=True) and windowed.summary(details=True).endswith(" 8")
    times = np.arange(-5, 305, 0.25)
    for point in (record[0][0], [20, 30]):
        expected = np.array(whole.predict(point, times, return_std=True))
        errors = np.array(windowed.predict(point, times, return_std=True)) - expected
        assert np.abs(errors).max() < 0.03 * expected[1].mean()
        assert np.abs(np.diff(errors)).max() < 0.002 * expected[1].mean()


def test_a_cluster_gives_the_same_fit_and_cube(record, tmp_path):
    distributed = pytest.importorskip("distributed")
    import xarray

    serial = model(window=100).fit(*record)
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50, "local_directory": tmp_path}
    cluster = distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=False, protocol="tcp://", **options)
    with cluster, distributed.Client(cluster), distributed.get_task_stream() as stream:
        spread = model(window=100).fit(*record)
        lazy = pickle.loads(pickle.dumps(spread)).grid(45, every=30, return_std=True, lazy=True)
        assert lazy.value.chunks is not None
        fs.io.write_grid(lazy, tmp_path / "cube.nc")
    assert sum("unwrapped" in str(task["key"]) for task in stream.data) == 2 * 3
    written = xarray.load_dataset(tmp_path / "cube.nc")
    xarray.testing.assert_allclose(written, serial.grid(45, every=30, return_std=True), atol=1e-9)


def test_the_likelihood_has_the_gradient_of_its_differences(rng):
    site = rng.integers(15, size=60)
    positions = rng.random((15, 3))[site]
    rows = Rows(
        positions,
        positions[:, 2],
        rng.random(60),
        site,
        rng.normal(size=(60, 2)),
        np.ones(60),
        np.zeros((60, 0)),
        rng.random(60),
    )
    block = Block(rows, 10.0)
    start = {"std": 1.0, "range": 0.7, "time": 0.4, "station_std": 0.5, "elongation": 1.5, "noise": 0.6}

    def score(values):
        process = fs.Process(**{name: value for name, value in values.items() if name != "noise"})
        variables = [NOISE if name == "noise" else Variable(0, name) for name in values]
        return block.score([process], [Correlations(process.range, process.order, 10.0)], values["noise"], variables)

    def moved(name, step):
        return score({**start, name: start[name] * np.exp(step)}).deviance

    differences = [(moved(name, 0.003) - moved(name, -0.003)) / 0.006 for name in start]
    assert rms(differences) > 1
    np.testing.assert_allclose(score(start).gradient, differences, atol=0.01 * rms(differences))
