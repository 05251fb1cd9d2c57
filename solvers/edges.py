"""Open surfaces: a linear field on a fault, Ramsay's horseshoe, and coasts with and without a mask."""

import sys
from pathlib import Path

import numpy as np
import pandas
import shapely
from common import data_file, rms, run, table

import femspline as fs

BOUNDARIES = ("flat", "auto")
SOAP_FILM = 0.0335  # mgcv's RMSE, as recorded with the data


def fault() -> None:
    """Depth itself, from 40 picks on the Opal Mound fault."""
    mesh = fs.Mesh.read(data_file("meshes/opal_mound_fault.vtk"))
    centres = mesh.vertices[mesh.faces].mean(axis=1)
    picks = centres[np.random.default_rng(0).choice(len(centres), 40, replace=False)]
    models = {
        **{f"Spline, {name}": fs.Spline(mesh, boundary=name, verbose=False) for name in BOUNDARIES},
        "RBF": fs.RBF(mesh),
    }
    errors = (model.fit(picks, picks[:, 2]).predict(centres) - centres[:, 2] for model in models.values())
    table(["", *models], [["RMSE over the spread", *(rms(each) / centres[:, 2].std() for each in errors)]])


def horseshoe() -> None:
    train, test = (pandas.read_csv(data_file(f"splits/horseshoe_{part}.csv.gz")) for part in ("train", "test"))
    outline = fs.Mask(data_file("splits/horseshoe.geojson"), keep="inside")
    means = []
    for boundary in BOUNDARIES:
        model = fs.Spline(fs.Plane(), mask=outline, boundary=boundary, verbose=False)
        fits = (model.fit(draw[["x", "y"]], draw.value) for _, draw in train.groupby("draw"))
        means.append(float(np.mean([rms(fit.predict(test[["x", "y"]]) - test.value) for fit in fits])))
    table(["", *(f"Spline, {name}" for name in BOUNDARIES), "soap film"], [["mean RMSE", *means, SOAP_FILM]])


def coasts() -> None:
    """Fits to samples of the NEMO field, scored on its other cells, with Natural Earth's land as the mask."""
    sys.path.append(str(Path(__file__).parent.parent / "meshes"))
    from make_sample_data import nemo

    land = fs.Mask(data_file("points/ne_110m_land.geojson"))
    points, truth = nemo()
    at_sea = np.isfinite(truth) & land.keeps(points, 360)
    points = points[at_sea]
    truth = truth[at_sea]
    lon, lat = points.T
    shapely.prepare(land.geometry)
    areas = {
        "all ocean": np.ones(len(points), bool),
        "within 2° of a coast": shapely.dwithin(land.geometry, shapely.points(points), 2),
        "around Central America": (np.abs(lon + 88) < 12) & (np.abs(lat - 14) < 8),
    }
    models = {
        "without the mask": fs.Spline(fs.Sphere(), verbose=False),
        **{f"with it, {name}": fs.Spline(fs.Sphere(), mask=land, boundary=name, verbose=False) for name in BOUNDARIES},
    }
    draws = []
    for seed in range(5):
        used = np.random.default_rng(seed).permutation(len(points)) < 3000
        errors = np.array([model.fit(points[used], truth[used]).predict(points) - truth for model in models.values()])
        # A sea that is cut off without data has no prediction, and is left out.
        draws.append(np.where(used | np.isnan(errors).any(axis=0), np.nan, errors))
    rows = []
    for name, area in areas.items():
        figures = np.sqrt(np.nanmean(np.array(draws)[:, :, area] ** 2, axis=(0, 2))).tolist()
        rows.append([name, *figures, f"{figures[-1] / figures[0]:.3f}"])
    table(["RMSE, °C", *models, "auto over no mask"], rows)


if __name__ == "__main__":
    run(fault, horseshoe, coasts)
