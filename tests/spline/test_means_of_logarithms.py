"""Under the log transform, a mean is that of the quantity, over a region that is stated."""

import numpy as np
import pandas
import pytest

import femspline as fs

QUICK = {"transform": "log", "resolution": 300, "scales": 1, "anisotropy": None, "order": 2}


@pytest.mark.parametrize("shape", ["lognormal", "gamma"])
def test_scatter_of_any_shape_counts(rng, shape):
    values = rng.lognormal(0, 1, 300) if shape == "lognormal" else rng.gamma(0.5, 3, 300)
    mean = fs.Spline(fs.Plane(), **QUICK).fit(rng.random((300, 2)), values).mean()
    assert mean.value == pytest.approx(values.mean(), rel=0.08)
    assert 0.7 < mean.std / (values.std() / 300**0.5) < 2.5


def test_the_mean_of_an_uncertain_field_is_that_of_its_draws(rng):
    points = rng.random((12, 2))
    model = fs.Spline(fs.Plane(), resolution=1500, smoothing=0, scales=[fs.Scale(0.4, 0.8)], transform="log")
    model.fit(points, rng.lognormal(0, 0.8, 12))
    nodes = (np.indices((20, 20)).reshape(2, -1).T + 0.5) / 20
    drawn = model.sample(nodes, 600, seed=0).mean()
    assert model.mean((0, 1, 0, 1)).value == pytest.approx(drawn, rel=0.04)
    assert model.predict(nodes).mean() < 0.9 * drawn


@pytest.mark.slow
def test_intervals_of_the_mean_cover_the_truth():
    axis = (np.arange(40) + 0.5) / 40
    nodes = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    root = np.linalg.cholesky(0.6 * np.exp(-np.linalg.norm(nodes[:, None] - nodes, axis=2) / 0.1))
    misses = []
    for seed in range(40):
        random = np.random.default_rng(seed)
        field = np.exp(root @ random.normal(size=len(nodes)) + 0.5 * random.normal(size=len(nodes)))
        rows = random.choice(len(nodes), 120, replace=False)
        mean = fs.Spline(fs.Plane(), **QUICK).fit(nodes[rows], field[rows]).mean((0, 1, 0, 1))
        misses.append((mean.value - field.mean()) / mean.std)
    assert np.mean(np.abs(misses) < 1.96) >= 0.85 and abs(np.mean(misses)) < 0.5


def test_the_region_is_the_grids_and_is_stated(run, here, rng):
    lon, lat = np.vstack([[10, 45], [12, 47], rng.uniform([10, 45], [12, 47], (40, 2))]).T
    pandas.DataFrame({"lon": lon, "lat": lat, "v": lon}).to_csv("in.csv", index=False)
    line = "interpolate in.csv --smoothing 1e-9 --tension 0 --anisotropy none --resolution 400 --mean"
    said = run(f"{line} --save model").err
    assert "Over the data's region, 10,12,45,47:" in said
    assert float(said.split("Mean of v: ")[1].split()[0]) == pytest.approx(11, abs=0.01)
    run("interpolate in.csv --method linear --region 10,11,45,46 --grid 0.5 -o like.nc")
    said = run(f"{line} --like like.nc -o out.nc").err
    assert "Over the grid of like.nc:" in said
    assert float(said.split("Mean of v: ")[1].split()[0]) == pytest.approx(10.5, abs=0.01)
    with pytest.warns(fs.FemsplineWarning, match=r"whole globe.*region=\(10, 12, 45, 47\)"):
        fs.load("model").mean()
