"""The other libraries, each as a function from training data and queries on the sphere to predictions."""

import subprocess
import tempfile
import warnings
from collections.abc import Callable

import numpy as np
from common import Array, in_space, rms


def scipy_rbf(
    points: Array,
    values: Array,
    queries: Array,
    smoothing: float,
    neighbors: int | None = None,
    kernel: str = "thin_plate_spline",
) -> Array:
    from scipy.interpolate import RBFInterpolator

    return RBFInterpolator(in_space(points), values, neighbors, smoothing, kernel)(in_space(queries))


def scipy_rbf_tuned(points: Array, values: Array, queries: Array) -> Array:
    """Kernel and smoothing chosen on a held-out part of the training rows; 60 neighbours on large data."""
    from scipy.spatial import cKDTree

    neighbors = 60 if len(points) > 6000 else None
    held = np.random.default_rng(0).permutation(len(points)) < min(len(points) // 5, 2000)
    spacing = float(np.median(cKDTree(in_space(points)).query(in_space(points), [4])[0]))

    def error(options: tuple[str, float]) -> float:
        try:
            return rms(
                scipy_rbf(points[~held], values[~held], points[held], options[1], neighbors, options[0]) - values[held]
            )
        except np.linalg.LinAlgError:
            return np.inf

    kernels = (("linear", 1), ("thin_plate_spline", 2))
    kernel, smoothing = min(
        ((name, share * spacing**power) for name, power in kernels for share in (1e-3, 0.1, 1, 10)), key=error
    )
    return scipy_rbf(points, values, queries, smoothing, neighbors, kernel)


def pykrige(points: Array, values: Array, queries: Array) -> Array:
    from pykrige.ok import OrdinaryKriging

    model = OrdinaryKriging(
        points[:, 0] % 360, points[:, 1], values, "spherical", coordinates_type="geographic", nlags=20
    )
    return np.asarray(model.execute("points", queries[:, 0] % 360, queries[:, 1])[0])


def matern_process(points: Array, values: Array, queries: Array, *, tune: bool = True) -> Array:
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    kernel = kernels.ConstantKernel() * kernels.Matern(0.5, nu=1.5) + kernels.WhiteKernel(0.01, (1e-8, 10))
    model = GaussianProcessRegressor(kernel, normalize_y=True, optimizer="fmin_l_bfgs_b" if tune else None)
    with warnings.catch_warnings(action="ignore"):
        return model.fit(in_space(points), values).predict(in_space(queries))


def verde_spline(points: Array, values: Array, queries: Array) -> Array:
    """Verde works in a plane, here that of longitude and latitude."""
    import verde

    with warnings.catch_warnings(action="ignore"):
        return verde.Spline(damping=1e-8).fit(tuple(points.T), values).predict(tuple(queries.T))


def gstlearn_spde(vertices: Array, faces: Array, points: Array, values: Array, queries: Array) -> Callable[[], Array]:
    """Sets up gstlearn's own objects, and returns the call to time: krigingSPDE by Cholesky, on the given mesh."""
    import gstlearn as gl

    gl.defineDefaultSpace(gl.ESpaceType.SN, param=1.0)

    def database(where: Array) -> gl.Db:
        result = gl.Db()
        result["lon"] = where[:, 0] % 360
        result["lat"] = where[:, 1]
        result.setLocators(["lon", "lat"], gl.ELoc.X)
        return result

    known = database(points)
    wanted = database(queries)
    known["value"] = values
    known.setLocator("value", gl.ELoc.Z)
    apices = gl.MatrixDense(len(vertices), 2)
    corners = gl.MatrixInt(len(faces), 3)
    apices.setValues(np.r_[vertices[:, 0] % 360, vertices[:, 1]])
    corners.setValues(faces.ravel(order="F").tolist())
    mesh = gl.MeshSpherical(apices, corners)
    model = gl.Model.createFromParam(gl.ECov.MATERN, range=3.0, sill=0.5, param=1.0)
    model.addCovFromParam(gl.ECov.NUGGET, sill=0.05**2)

    def krige() -> Array:
        gl.krigingSPDE(
            known, wanted, model, flag_est=True, flag_std=False, useCholesky=1, meshesK=gl.VectorMeshes([mesh])
        )
        return wanted[wanted.getAllNames()[-1]]

    return krige


def griddata(points: Array, values: Array, queries: Array) -> Array:
    """SciPy's linear interpolation in the coordinates as they are, and the nearest value beyond the hull."""
    from scipy import interpolate

    linear = interpolate.griddata(points, values, queries, "linear")
    return np.where(np.isnan(linear), interpolate.griddata(points, values, queries, "nearest"), linear)


def gmt_surface(points: Array, values: Array, queries: Array, step: float, *, geographic: bool) -> Array:
    """GMT's spline with tension 0.35 on a grid of this step, after block means, sampled at the queries."""
    everywhere = np.vstack([points, queries])
    west, south = np.floor(everywhere.min(axis=0) / step) * step
    east, north = np.ceil(everywhere.max(axis=0) / step) * step
    if geographic and east - west > 300:
        west = -180
        east = 180
        south = -90
        north = 90
    lattice = [f"-R{west:.10g}/{east:.10g}/{south:.10g}/{north:.10g}", f"-I{step}"]
    kind = ["-fg"] if geographic else []
    with tempfile.TemporaryDirectory() as folder:

        def gmt(rows: bytes, *arguments: str) -> bytes:
            command = ["gmt", *arguments, *kind]
            return subprocess.run(command, input=rows, capture_output=True, check=True, cwd=folder).stdout

        means = gmt(np.column_stack([points, values]).tobytes(), "blockmean", *lattice, "-bi3d", "-bo3d")
        gmt(means, "surface", *lattice, "-T0.35", "-bi3d", "-Gsurface.nc")
        sampled = gmt(np.ascontiguousarray(queries).tobytes(), "grdtrack", "-Gsurface.nc", "-N", "-bi2d", "-bo3d")
    return np.frombuffer(sampled).reshape(-1, 3)[:, 2]


def gpboost_process(
    positions: Array, values: Array, queries: Array, smoothness: float, kind: str = "matern"
) -> tuple[Array, Array]:
    """A Matérn process by maximum likelihood, with Vecchia's approximation on 20 neighbours, and 100 to predict.

    Returns the mean, and the standard error of a new measurement.
    """
    import gpboost

    model = gpboost.GPModel(
        gp_coords=positions, cov_function=kind, cov_fct_shape=smoothness, gp_approx="vecchia", num_neighbors=20
    )
    model.fit(values, X=np.ones((len(values), 1)))
    model.set_prediction_data(num_neighbors_pred=100)
    result = model.predict(gp_coords_pred=queries, X_pred=np.ones((len(queries), 1)), predict_var=True)
    return result["mu"], np.sqrt(result["var"])


def gpboost_space_time(events: Array, values: Array, queries: Array) -> tuple[Array, Array]:
    """The same with smoothness ½ in space and time. An event is a time and a position."""
    return gpboost_process(events, values, queries, 0.5, "matern_space_time")
