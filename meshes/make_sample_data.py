"""Make femspline/data from the NEMO output in iris-sample-data (Open Government Licence)."""

from pathlib import Path
from typing import Any

import contourpy
import iris_sample_data
import numpy as np
import pandas
import shapely
import xarray
from scipy.ndimage import gaussian_filter
from scipy.spatial import cKDTree

import femspline as fs

TARGET = Path(__file__).parent.parent / "femspline" / "data"
STEP = 0.25


def nemo() -> tuple[np.ndarray, np.ndarray]:
    """Every cell's position, and its temperature; NaN on land."""
    path = Path(iris_sample_data.path, "NEMO", "nemo_1m_20150101-20150201_grid-T.nc")
    with xarray.open_dataset(path, decode_times=False) as source:
        points = np.column_stack([source.nav_lon.values.ravel(), source.nav_lat.values.ravel()])
        return points.astype(float), source.tos.values.ravel().astype(float)


def land_polygons(points: np.ndarray, temperature: np.ndarray) -> shapely.Geometry:
    lon = np.arange(-182, 182.1, STEP)
    lat = np.arange(-90, 90.1, STEP)
    nodes = np.stack(np.meshgrid(lon, lat), axis=-1).reshape(-1, 2)
    sphere = fs.Sphere()
    gap, cell = cKDTree(sphere.embed(points)).query(sphere.embed(nodes))
    is_land = np.isnan(temperature[cell]) | (gap > np.radians(1.0))  # the grid has no cells around its own poles
    smooth = gaussian_filter(is_land.reshape(len(lat), len(lon)).astype(float), 1.2)
    contours: Any = contourpy.contour_generator(lon, lat, smooth, fill_type="OuterOffset")
    rings, offsets = contours.filled(0.48, 2)
    parts = (np.split(ring, offset[1:-1]) for ring, offset in zip(rings, offsets, strict=True))
    polygons = [shapely.Polygon(shell, holes).simplify(0.08) for shell, *holes in parts]
    return shapely.union_all(shapely.make_valid(polygons)).intersection(shapely.box(-180, -90, 180, 90))


def main() -> None:
    points, temperature = nemo()
    land = shapely.set_precision(land_polygons(points, temperature), 0.01)
    (TARGET / "land.geojson").write_text(shapely.to_geojson(land) + "\n")
    at_sea = np.isfinite(temperature) & ~shapely.intersects_xy(land.buffer(0.05), *points.T)
    positions = fs.Sphere().embed(points)
    gaps = cKDTree(positions).query(positions, 5)[0]
    area = gaps[:, 1] * gaps[:, 4] * at_sea
    rows = np.sort(np.random.default_rng(0).choice(len(area), 1500, replace=False, p=area / area.sum()))
    table = pandas.DataFrame({"lon": points[rows, 0], "lat": points[rows, 1], "sst": temperature[rows]})
    table.round(2).to_csv(TARGET / "sea_surface_temperature.csv", index=False)


if __name__ == "__main__":
    main()
