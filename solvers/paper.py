"""The designs of Sire, Pereira and Romary; and elevation as a covariate."""

import numpy as np
import pandas
from common import Array, data_file, on_sphere, rms, run, table
from scores import NORMAL_95

import femspline as fs


def designs() -> None:
    """Default arguments. Errors are over all vertices of the authors' meshes, as they count them."""
    rows = []
    for name, target in (("sphere", 0.10), ("cylinder", 0.085), ("co2", 0.0777)):
        frame = pandas.read_csv(data_file(f"paper/{name}.csv.gz"))
        surface = fs.Cylinder(1, (0, 10)) if name == "cylinder" else fs.Sphere()
        points = (
            frame[["theta", "z"]].to_numpy()
            if name == "cylinder"
            else np.column_stack([frame.azimuth, 90 - frame.colatitude])
        )
        truth = frame.truth.to_numpy()
        theirs = np.flatnonzero(frame.observed)
        choices = [
            theirs,
            *(np.random.default_rng(seed).choice(len(frame), len(theirs), replace=False) for seed in range(20)),
        ]
        errors = {
            kind: [
                rms(
                    fs.Spline(surface, anisotropy=kind, verbose=False).fit(points[used], truth[used]).predict(points)
                    - truth
                )
                for used in choices
            ]
            for kind in ("auto", None)
        }
        rows.append(
            [
                name,
                len(theirs),
                rms(frame.anisotropic - truth),
                target,
                errors["auto"][0],
                *(float(np.mean(part[1:])) for part in errors.values()),
            ]
        )
    table(
        ["case", "data", "published", "target", "their design", "mean of 20 random designs", "the same, isotropic"],
        rows,
    )


def rotations() -> None:
    """The gallery's ten data on the paper's sphere field, with the design turned about the pole."""

    def truth(points: Array) -> Array:
        azimuth = np.radians(points[:, 0])
        colatitude = np.radians(90 - points[:, 1])
        return np.asarray(np.cos(2 * colatitude + azimuth + np.pi / 4) * np.sin(colatitude) ** 2)

    steps = np.arange(10)
    queries = on_sphere(20_000, 0)
    turns = range(0, 360, 45)
    errors: dict[str, list[float]] = {"default": [], "isotropic": []}
    for turn in turns:
        points = np.column_stack([(steps * 137.508 + turn) % 360, np.degrees(np.arcsin((2 * steps - 9) / 10))])
        for label, anisotropy in (("default", "auto"), ("isotropic", None)):
            model = fs.Spline(fs.Sphere(), anisotropy=anisotropy, verbose=False).fit(points, truth(points))
            errors[label].append(rms(model.predict(queries) - truth(queries)))
    table(["turned by", *(f"{turn}°" for turn in turns)], ([label, *row] for label, row in errors.items()))


def pilots() -> None:
    """Folded beds on the unit square, with noise of 0.02. The figures are means of six designs."""

    def beds(points: Array) -> Array:
        x, y = points.T
        return np.asarray(np.sin(13 * (y + 0.16 * np.sin(6 * x))) + 0.3 * x)

    queries = np.random.default_rng(99).random((4000, 2))
    rows = []
    for count in (50, 100, 200):
        figures = []
        for seed in range(6):
            random = np.random.default_rng(seed)
            points = random.random((count, 2))
            values = beds(points) + 0.02 * random.normal(size=count)
            default, constant = (
                fs.Spline(fs.Plane(), anisotropy=kind, verbose=False).fit(points, values)
                for kind in ("auto", "constant")
            )
            mean, std = default.predict(queries, return_std=True)
            errors = mean - beds(queries)
            covered = 100 * np.mean(np.abs(errors) < NORMAL_95 * std)
            figures.append([rms(constant.predict(queries) - beds(queries)), rms(errors), covered])
        rows.append([count, *np.mean(figures, axis=0).tolist()])
    table(["data", "RMSE, constant anisotropy", "default", "its coverage, %"], rows)


def elevation() -> None:
    data = fs.io.read_points(
        data_file("points/noaa_metar_2014-12-18.csv"), "temp_c", covariates="elevation_m", missing=[9999]
    )
    sites = np.unique(data.points, axis=0, return_inverse=True)[1]
    test = np.random.default_rng(0).permutation(sites.max() + 1)[sites] % 5 == 0
    rows = []
    for label, height in (("none", None), ("elevation", np.asarray(data.covariates))):
        known, wanted = (None, None) if height is None else (height[~test], height[test])
        model = fs.Spline(fs.Sphere(), verbose=False).fit(data.points[~test], data.values[~test], covariates=known)
        lapse = (
            None if height is None else f"{1000 * model.coefficients_[0]:.2f} ± {1000 * model.coefficients_std_[0]:.2f}"
        )
        rows.append([label, rms(model.predict(data.points[test], wanted) - data.values[test]), lapse])
    table(["covariate", "held-out RMSE, °C", "°C per km"], rows)


if __name__ == "__main__":
    run(designs, rotations, pilots, elevation)
