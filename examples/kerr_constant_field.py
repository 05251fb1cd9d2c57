"""Figure 1 of Pihajoki, Mannerkoski and Johansson: a locally constant vector field near a spinning black hole.

The curved method is exact up to the integrator's tolerance; the flat one has an error that grows as L², and
that the paper's equation 25 foretells.
"""

import itertools

import numpy as np
from _shared import output
from matplotlib.figure import Figure

import femspline as fs

spacetime = fs.barycentric.Kerr(mass=1, spin=0.99)
sizes = np.logspace(-4, 0, 9)
errors = []
for size in sizes:
    corners = np.array(list(itertools.product([0, size], repeat=4))) + np.array([0, 10, 0, 0])
    centre = corners.mean(axis=0)
    velocity = np.array([spacetime.metric(centre)[0, 0, 0] ** -0.5, 0, 0, 0])
    data = spacetime.transport(corners, centre) @ velocity  # carried out from the centre, so locally constant
    curved = fs.MaxEntropy(spacetime, priors=None, rank=1, constraint="unit").fit(corners, data).predict(centre)[0]
    flat, estimate, _ = fs.barycentric.curvature_error(spacetime, corners, data, centre)
    errors.append([np.abs(error).max() for error in (curved - velocity, flat - velocity, estimate)])

curved_errors, flat_errors, estimates = np.array(errors).T
print(f"Largest error of the curved method: {curved_errors.max():.1e}")
print(f"Order of the flat method's error: {np.polyfit(np.log(sizes), np.log(flat_errors), 1)[0]:.2f}")
figure = Figure(figsize=(6, 4), dpi=110, layout="constrained")
axes = figure.subplots()
axes.loglog(sizes, flat_errors, "x", label="flat")
axes.loglog(sizes, estimates, "s", fillstyle="none", markersize=10, label="its estimate from the curvature")
axes.loglog(sizes, flat_errors[-1] * sizes**2, ":", color="gray", label="L²")
axes.loglog(sizes, np.maximum(curved_errors, 1e-17), "o", label="curved")
axes.set(xlabel="cell size L", ylabel="largest error in a component")
axes.legend()
figure.savefig(output("kerr_constant_field.png"))
