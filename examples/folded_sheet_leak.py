"""A sheet folded back on itself. Distances through space leak across the gap; distances along the sheet do not."""

import numpy as np
from _shared import MESHES, on_mesh, output

import femspline as fs

sheet = fs.Mesh.read(MESHES / "folded_sheet.obj")
BETWEEN_LEAVES = 0.03  # a height


def field(points: np.ndarray) -> np.ndarray:
    """A gentle slope, and a hot spot on the lower leaf alone. The pictures show the upper one."""
    x, y, z = points.T
    return 0.3 * y + np.where(z < BETWEEN_LEAVES, np.exp(-((x - 0.4) ** 2 + (y - 0.5) ** 2) / 0.03), 0.0)


points = on_mesh(sheet.vertices, sheet.faces, 500)
points = points[(points[:, 2] < BETWEEN_LEAVES) | (np.arange(500) % 10 == 0)]  # the upper leaf is sampled thinly
queries = on_mesh(sheet.vertices, sheet.faces, 20_000, seed=1)
table = fs.compare(sheet, points, field(points), truth=(queries, field(queries)), plot=output("folded_sheet_leak.png"))
print(table[["rmse", "max_error"]].round(3))
