"""Every method and reader at its usual size and at ten times that. Linear work grows tenfold; a factor, 32-fold."""

import json
import tempfile
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas
import rasterio
import shapely
from common import field, in_space, noisy_data, on_sphere, run, table, timed

import femspline as fs

Job = Callable[[int], Callable[[], Any]]  # from a size to the work to time
SPHERE = fs.Sphere()
GIVEN: dict[str, Any] = {"smoothing": 1e-4, "tension": 0, "anisotropy": None, "verbose": False}


def peak_megabytes(work: Callable[[], Any]) -> float:
    """What Python and NumPy allocate; GDAL's and VTK's own buffers are not seen."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measure(jobs: dict[str, tuple[int, Job]], *, with_memory: bool = False) -> None:
    def row(name: str, size: int, job: Job) -> list[Any]:
        job(size // 4)()
        seconds = []
        megabytes = []
        for count in (size, 10 * size):
            work = job(count)
            seconds.append(timed(work)[0])
            megabytes.append(peak_megabytes(work) if with_memory else np.nan)
        memory = [megabytes[1], megabytes[1] / megabytes[0]] if with_memory else []
        return [name, size, *seconds, seconds[1] / seconds[0], *memory]

    header = ["job", "usual size", "seconds", "at ten times", "growth"]
    table(header + ["MB at ten times", "growth"] * with_memory, (row(name, *job) for name, job in jobs.items()))


def fit_and_predict(make: Callable[[], Any], lift: Callable[[Any], Any] = np.asarray, *, noisy: bool = True) -> Job:
    def job(size: int) -> Callable[[], Any]:
        points, values = noisy_data(size)
        queries = lift(on_sphere(size, 1))
        return lambda: make().fit(lift(points), values if noisy else field(points)).predict(queries)

    return job


def methods() -> None:
    ball = SPHERE.icosphere(3)
    land = fs.datasets.land()

    def vectors(size: int) -> Callable[[], Any]:
        points, values = noisy_data(size)
        return lambda: fs.VectorSpline(SPHERE, **GIVEN).fit(points, np.column_stack([values, -values])).predict(points)

    def cells(size: int) -> Callable[[], Any]:
        mesh = SPHERE.triangulate(on_sphere(100, 0), size)
        corners = SPHERE.coordinates(mesh.vertices)
        return lambda: fs.barycentric.CellInterpolator(SPHERE, corners, mesh.faces)(corners[:, 0], on_sphere(size, 1))

    def outline(size: int) -> Callable[[], Any]:
        turn = np.linspace(0, 2 * np.pi, size, endpoint=False)
        coast = shapely.Polygon(np.column_stack([np.cos(turn), np.sin(turn)]) * (30 + np.sin(200 * turn))[:, None])
        return lambda: SPHERE.triangulate(on_sphere(500, 0), mask=fs.Mask(coast))

    measure(
        {
            "Spline, automatic": (3000, fit_and_predict(lambda: fs.Spline(SPHERE, verbose=False))),
            "Spline, given parameters": (3000, fit_and_predict(lambda: fs.Spline(SPHERE, **GIVEN))),
            "Spline, exact": (2000, fit_and_predict(lambda: fs.Spline(SPHERE, **{**GIVEN, "smoothing": 0}))),
            "Spline, robust": (2000, fit_and_predict(lambda: fs.Spline(SPHERE, robust=True, **GIVEN))),
            "Spline, masked": (2000, fit_and_predict(lambda: fs.Spline(SPHERE, mask=land, **GIVEN))),
            "Spline on a mesh": (3000, fit_and_predict(lambda: fs.Spline(ball, **GIVEN), in_space)),
            "a mask's outline": (5000, outline),
            "VectorSpline": (3000, vectors),
            "MaxEntropy": (10_000, fit_and_predict(lambda: fs.MaxEntropy(SPHERE))),
            "MaxEntropy on a mesh": (3000, fit_and_predict(lambda: fs.MaxEntropy(ball), in_space)),
            "Linear": (10_000, fit_and_predict(lambda: fs.Linear(SPHERE))),
            "CellInterpolator": (20_000, cells),
            "RBF": (10_000, fit_and_predict(lambda: fs.RBF(SPHERE))),
            "RBF, compact": (5000, fit_and_predict(lambda: fs.RBF(SPHERE, "wendland", smoothing=0, support=2))),
            "SphericalSpline (dense)": (400, fit_and_predict(fs.SphericalSpline)),
        }
    )


def write_table(path: Path, size: int) -> None:
    points, values = noisy_data(size)
    frame = pandas.DataFrame({"lon": points[:, 0], "lat": points[:, 1], "t": values}).round(4)
    features = (
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": [x, y]}, "properties": {"t": t}}
        for x, y, t in frame.to_numpy()
    )
    layer = geopandas.GeoDataFrame(frame[["t"]], geometry=shapely.points(points), crs=4326)
    rows = frame.to_csv(index=False, header=False, sep=" ")
    curves = "~Version\nVERS. 2.0 :\nWRAP. NO :\n~Well\nNULL. -999.25 :\n~Curve\nDEPT.M :\nAZIM.DEG :\nGR.API :\n~A\n"
    writers: dict[str, Callable[[], Any]] = {
        "plain.csv": lambda: frame.to_csv(path, index=False),
        "decimal-commas.csv": lambda: frame.to_csv(path, index=False, sep=";", decimal=","),
        "hemispheres.txt": lambda: frame.assign(lat=frame.lat.abs().map("{}N".format)).to_csv(
            path, index=False, sep=" "
        ),
        "table.xlsx": lambda: frame.to_excel(path, index=False),
        "points.geojson": lambda: path.write_text(
            json.dumps({"type": "FeatureCollection", "features": list(features)})
        ),
        "points.nc": lambda: frame.to_xarray().to_netcdf(path),
        "dated.csv": lambda: (
            frame.round(0).assign(date=np.resize(["2020-01-01", "2020-07-01"], size)).to_csv(path, index=False)
        ),
        "points.shp": lambda: layer.to_file(path),
        "points.gpkg": lambda: layer.to_file(path),
        "points.parquet": lambda: layer.to_parquet(path),
        "contours.gpkg": lambda: (
            layer[::100].set_geometry(shapely.linestrings(points.reshape(-1, 100, 2)), crs=4326).to_file(path)
        ),
        "well.las": lambda: path.write_text(curves + rows),
        "geosoft.xyz": lambda: path.write_text(f"/ X Y MAG\nLine 1\n{rows}"),
    }
    writers[path.name]()


def write_raster(path: Path, size: int) -> None:
    side = round(size**0.5)
    layout = rasterio.Affine(30, 0, 5e5, 0, -30, 4e6)
    driver = {".tif": "GTiff", ".asc": "AAIGrid"}[path.suffix]
    with rasterio.open(path, "w", driver, side, side, 1, "EPSG:32611", layout, "float32") as file:
        file.write(np.random.default_rng(0).random((side, side)), 1)


def write_polygon(path: Path, size: int) -> None:
    turn = np.linspace(0, 2 * np.pi, size, endpoint=False)
    star = np.column_stack([np.cos(turn), np.sin(turn), 0 * turn]) * (1 + np.arange(size) % 2)[:, None]
    np.savetxt(path, star, "v %.9f %.9f %f", footer=f"f {' '.join(map(str, range(1, size + 1)))}", comments="")


def write_mesh(path: Path, size: int) -> None:
    mesh = SPHERE.triangulate(on_sphere(100, 0), size)
    if path.suffix == ".ts":
        with path.open("w") as file:
            np.savetxt(file, np.column_stack([np.arange(len(mesh.vertices)), mesh.vertices]), "VRTX %d %f %f %f")
            np.savetxt(file, mesh.faces, "TRGL %d %d %d", footer="END", comments="")
    elif path.suffix.startswith(".vt"):
        mesh.to_pyvista().save(path)
    else:
        mesh.to_trimesh().export(path)


def readers() -> None:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):

        def job(
            name: str, write: Callable[[Path, int], None], read: Callable[[Path], Any], size: int
        ) -> Callable[[], Any]:
            write(Path(folder, name), size)
            return partial(read, Path(folder, name))

        def save(path: Path, size: int) -> None:
            fs.Spline(SPHERE, resolution=size, **GIVEN).fit(*noisy_data(size // 4)).save(path)

        tables = {
            "plain.csv": 10**5,
            "decimal-commas.csv": 10**5,
            "hemispheres.txt": 10**5,
            "table.xlsx": 10**4,
            "points.geojson": 10**4,
            "points.nc": 10**5,
            "dated.csv": 10**5,
            "points.shp": 10**4,
            "points.gpkg": 10**4,
            "points.parquet": 10**5,
            "contours.gpkg": 10**5,
            "well.las": 10**4,
            "geosoft.xyz": 10**5,
        }
        jobs: dict[str, tuple[int, Job]] = {
            name: (size, partial(job, name, write_table, fs.io.read_points)) for name, size in tables.items()
        }
        for name in ("raster.tif", "raster.asc"):
            jobs[name] = 10**6, partial(job, name, write_raster, fs.io.read_points)
        jobs["one concave polygon"] = 400, partial(job, "star.obj", write_polygon, fs.Mesh.read)
        for suffix in ("obj", "stl", "ply", "off", "ts", "vtk", "vtp"):
            jobs[f"mesh.{suffix}"] = 30_000, partial(job, f"mesh.{suffix}", write_mesh, fs.Mesh.read)
        measure({**jobs, "a saved model": (30_000, partial(job, "model", save, fs.load))}, with_memory=True)


if __name__ == "__main__":
    run(methods, readers)
