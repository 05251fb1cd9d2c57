"""A surface of your own: a torus, from public names alone. It is then fitted, gridded, compared and drawn."""

import numpy as np
import pandas
from _shared import output, rms
from numpy.typing import ArrayLike

import femspline as fs


class Torus(fs.surfaces.Surface):
    """Points are two angles in degrees: around the ring, and around the tube from its outer equator."""

    coordinate_names = ("ring", "tube")
    axis_names = ("along", "around")
    period = 360.0

    def __init__(self, ring_radius: float, tube_radius: float) -> None:
        self.ring_radius = ring_radius
        self.tube_radius = tube_radius

    def embed(self, points: ArrayLike) -> np.ndarray:
        ring, tube = np.radians(self.check_points(points)).T
        from_axis = self.ring_radius + self.tube_radius * np.cos(tube)
        return np.column_stack([from_axis * np.cos(ring), from_axis * np.sin(ring), self.tube_radius * np.sin(tube)])

    def coordinates(self, positions: np.ndarray) -> np.ndarray:
        x, y, z = positions.T
        angles = np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y) - self.ring_radius)])
        return np.degrees(angles) % 360

    def frame(self, points: ArrayLike) -> np.ndarray:
        ring, tube = np.radians(self.check_points(points)).T
        along = np.column_stack([-np.sin(ring), np.cos(ring), np.zeros_like(ring)])
        around = np.column_stack([-np.sin(tube) * np.cos(ring), -np.sin(tube) * np.sin(ring), np.cos(tube)])
        return np.stack([along, around], axis=1)

    def starting_mesh(self, positions: np.ndarray, budget: int) -> fs.Mesh:
        # A lattice of quadrilaterals over both angles. Mesh cuts them into triangles, and joins the two seams.
        ring, tube = np.meshgrid(np.linspace(0, 360, 25), np.linspace(0, 360, 11))
        number = np.arange(ring.size).reshape(ring.shape)
        corners = np.stack([number[:-1, :-1], number[:-1, 1:], number[1:, 1:], number[1:, :-1]], axis=-1)
        return fs.Mesh(self.embed(np.column_stack([ring.ravel(), tube.ravel()])), corners.reshape(-1, 4))

    def grid_region(self, points: np.ndarray) -> tuple[float, float, float, float]:
        return 0.0, 360.0, 0.0, 360.0


def field(points: np.ndarray) -> np.ndarray:
    """A stripe that winds twice around the tube on its way around the ring."""
    ring, tube = np.radians(points).T
    return np.cos(2 * ring - tube)


torus = Torus(ring_radius=3.0, tube_radius=1.2)
random = np.random.default_rng(0)
points = random.uniform(0, 360, (120, 2))
values = pandas.Series(field(points) + random.normal(0, 0.05, len(points)), name="flux")

model = fs.Spline(torus, resolution=3000).fit(points, values)
print(model.summary())

grid = model.grid(5, return_std=True)
nodes = grid.to_dataframe().reset_index()
print(f"RMSE on the grid: {rms(nodes['flux'] - field(nodes[['ring', 'tube']].to_numpy())):.3f}")

table = fs.compare(torus, points, values, {"spline": model, "maxent": "maxent", "rbf": "rbf"}, truth=field)
print(table[["rmse", "max_error", "coverage"]].round(3))

model.plot(output("torus.png"), std=True)
