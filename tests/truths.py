"""Independent references: dense algebra and closed forms, written without the package's solvers."""

from pathlib import Path

import numpy as np
from scipy import spatial, special

import femspline as fs

ROOT = Path(__file__).parent.parent
SPHERE = fs.Sphere()
FIXED = {"tension": 0, "anisotropy": None}


def on_sphere(rng, count):
    return np.column_stack([rng.uniform(-180, 180, count), np.degrees(np.arcsin(rng.uniform(-1, 1, count)))])


def wave(points):
    x, y, z = SPHERE.embed(points).T
    return np.sin(3 * x) * np.cos(2 * y) + z**2


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def rates(errors):
    """The order of convergence between errors at spacings that halve."""
    return np.log2(np.array(errors[:-1]) / errors[1:])


def sheet(columns, rows, shape=lambda x, y: (x, y, 0 * x)):
    x, y = np.meshgrid(np.linspace(0, 1, columns), np.linspace(0, 1, rows))
    corner = (np.arange(rows - 1)[:, None] * columns + np.arange(columns - 1)).ravel()
    faces = (corner[:, None, None] + [[0, 1, columns + 1], [0, columns + 1, columns]]).reshape(-1, 3)
    return np.column_stack(shape(x.ravel(), y.ravel())), faces


def radial_weights(mesh, points):
    """The matrix A on a mesh of the sphere, by trying every face."""
    cones = np.einsum("fij,nj->nfi", np.linalg.inv(mesh.vertices[mesh.faces].swapaxes(1, 2)), SPHERE.embed(points))
    face = cones.min(axis=2).argmax(axis=1)
    weights = cones[np.arange(len(points)), face]
    design = np.zeros((len(points), len(mesh.vertices)))
    np.put_along_axis(design, mesh.faces[face], weights / weights.sum(axis=1, keepdims=True), axis=1)
    return design


class DenseSpline:
    """The spline as universal kriging with the pseudo-inverse of Q."""

    def __init__(self, mesh, points, values, smoothing, tension=0.0, metric=None, sigma=None, covariates=None):
        mass = fs.fem.mass(mesh, metric).diagonal()
        stiffness = fs.fem.stiffness(mesh, metric).toarray()
        self.mesh = mesh
        self.prior = np.linalg.pinv(stiffness / mass @ stiffness + tension**2 * stiffness, 1e-12, True)
        self.design = radial_weights(mesh, points)
        count = len(points)
        self.kernel = self.design @ self.prior @ self.design.T + np.diag(
            smoothing * np.ones(count) * (1 if sigma is None else sigma**2)
        )
        self.trend = np.column_stack([np.ones(count), *([] if covariates is None else [covariates])])
        self.inverse = np.linalg.inv(
            np.block([[self.kernel, self.trend], [self.trend.T, np.zeros((self.trend.shape[1],) * 2)]])
        )
        self.solution = self.inverse[:, :count] @ values
        self.freedom = count - self.trend.shape[1]
        self.scale = values @ self.solution[:count] / self.freedom
        self.loo = self.solution[:count] / np.diag(self.inverse)[:count]

    def functionals(self, weights, covariates=None):
        """The mean and covariance of weights @ u + covariates @ β."""
        extra = [] if covariates is None else [covariates]
        crossed = np.column_stack([weights @ self.prior @ self.design.T, weights.sum(axis=1), *extra])
        return crossed @ self.solution, self.scale * (
            weights @ self.prior @ weights.T - crossed @ self.inverse @ crossed.T
        )

    def predict(self, points, covariates=None):
        return self.functionals(radial_weights(self.mesh, points), covariates)

    def log_likelihood(self):
        information = self.trend.T @ np.linalg.solve(self.kernel, self.trend)
        determinants = np.linalg.slogdet(self.kernel)[1] + np.linalg.slogdet(information)[1]
        return -(self.freedom * (1 + np.log(2 * np.pi * self.scale)) + determinants) / 2


def matern(distance, range, smoothness=1):
    """The correlation of a Matérn field."""
    scaled = np.maximum(np.sqrt(8 * smoothness) * np.asarray(distance) / range, 1e-12)
    bessel = special.k1(scaled) if smoothness == 1 else special.kv(smoothness, scaled)
    return scaled**smoothness * bessel / (2 ** (smoothness - 1) * special.gamma(smoothness))


def matern_draw(rng, positions, scales, noise=0.0, smoothness=1):
    """Exact, by a dense Cholesky factor. ``scales`` holds (range, std) pairs; distances are chords."""
    distance = spatial.distance.pdist(positions)
    covariance = spatial.distance.squareform(sum(std**2 * matern(distance, size, smoothness) for size, std in scales))
    np.fill_diagonal(covariance, sum(std**2 for _, std in scales) * (1 + 1e-9) + noise**2)
    return np.linalg.cholesky(covariance) @ rng.normal(size=len(positions))


def matern_waves(rng, scales, count=1500):
    """A function of positions in space: a field with those scales, as a sum of plane waves."""
    parts = []
    for size, std in scales:
        frequencies = np.sqrt(8) / size * rng.normal(size=(3, count)) / np.sqrt(rng.chisquare(2, count))
        parts.append((frequencies, rng.uniform(0, 2 * np.pi, count), std * np.sqrt(2 / count)))
    return lambda at: sum(
        size * np.cos((at @ waves[: at.shape[1]] + phases).astype(np.float32)).sum(axis=1, dtype=float)
        for waves, phases, size in parts
    )
