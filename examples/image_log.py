"""A real density image of a borehole's wall, filled from six of its sixteen sectors, and the dip of its beds."""

import numpy as np
from _shared import output, reference_file, rms
from matplotlib.figure import Figure

import femspline as fs

image = fs.io.read_points(reference_file("points/p11_a_02a_image.las.xz"), "ABDC")
points, density = image.points, image.values.to_numpy()
seen = points[:, 0] % 180 < 50  # sectors 1 to 3 and 9 to 11, as two pads would log them
model = fs.Spline(fs.Cylinder(0.108, depth=True, unit="m")).fit(points[seen], density[seen])
error = rms(model.predict(points[~seen]) - density[~seen])
print(model.summary())
print(f"RMSE on the hidden sectors: {error:.4f} g/cm³")

top, bottom = 2110, 2129.9
grid = model.grid((3, 0.02), (0, 360, top, bottom), return_std=True)
angles, depths = np.unique(points[:, 0]), np.unique(points[:, 1])
page = Figure(figsize=(12, 7), layout="constrained")
*walls, dip_axes, azimuth_axes = page.subplots(1, 6, width_ratios=[3, 3, 3, 3, 2, 2])
colours = {"cmap": "viridis", "vmin": 2.2, "vmax": 2.6, "rasterized": True}
shown = walls[0].pcolormesh(angles, depths, np.where(seen, density, np.nan).reshape(len(depths), -1), **colours)
walls[1].pcolormesh(grid.angle, grid.z, grid.value, **colours)
walls[2].pcolormesh(angles, depths, density.reshape(len(depths), -1), **colours)
errors = walls[3].pcolormesh(grid.angle, grid.z, grid.value_std, cmap="inferno", rasterized=True)
for axes, title in zip(walls, ("seen", "filled", "all that was measured", "standard error"), strict=True):
    axes.set(title=title, xlabel="angle (°)", xlim=(0, 348.75), xticks=[0, 90, 180, 270], ylim=(bottom, top))
    axes.set_yticks(np.arange(top, bottom, 4), None if axes is walls[0] else [])
walls[0].set_ylabel("depth (m)")
page.colorbar(shown, ax=walls[:3], location="bottom", shrink=0.6, label="density (g/cm³)", extend="both")
page.colorbar(errors, ax=walls[3], location="bottom", aspect=10, label="g/cm³")

dips = model.dips_
assert dips is not None, "the fit found no beds"
for axes, name, limits in ((dip_axes, "dip", (75, 90)), (azimuth_axes, "azimuth", (180, 360))):
    axes.errorbar(dips[name], dips.z, xerr=1.96 * dips[f"{name}_std"], fmt="o", color="black", markersize=3)
    axes.axhspan(top, bottom, color="0.9")
    axes.set(title=f"{name}, whole log", xlabel="degrees", xlim=limits, ylim=(2130, 2030))
azimuth_axes.set(xticks=[180, 270, 360], yticklabels=[])
page.savefig(output("image_log.png"), dpi=110)
