"""Checking that the arrays of a saved spline fit one another, before any compiled code trusts them."""

import numpy as np

from ...io import State, require_shape
from .._observations import Observations


def check_state(state: State, observations: Observations) -> None:
    count, columns = observations.values.shape
    vertices = len(state["mesh"].vertices)
    covariates = observations.terms.width
    settings = state["settings"]
    require_shape("the excluded rows", state["excluded"], (None,), below=count)
    rows = len(state["rows"])
    accounted = rows + len(state["excluded"])
    if accounted > count or (accounted < count and settings["smoothing"] > 0):  # an exact fit drops repeated rows
        raise ValueError("its rows do not add up")
    require_shape("the outliers", settings["outliers"], (None,), below=rows)
    require_shape("the weights", settings["weights"], (rows,))
    if curves := len(observations.terms.bending):
        require_shape("the curves' stiffness", settings["curve_stiffness"], (curves,))
    require_shape("the coefficients", state["coefficients"], (covariates, columns))
    require_shape("the variances", state["scale"], (columns,))
    if len(state["shorter_fields"]) != len(settings["terms"]) - 1:
        raise ValueError("its scales and their fields differ in number")
    for field in (state["field"], *state["shorter_fields"]):
        require_shape("a field", field, (vertices, columns))
    optional = {"the level": (state["level"], columns)}
    optional["the given variances"] = settings["known_scale"], columns
    optional |= {name: (settings["assessment"].get(name), columns) for name in ("cv_rmse", "map_rmse")}
    for what, (array, length) in optional.items():
        if array is not None:
            require_shape(what, array, (length,))
    calibration = settings["assessment"]["calibration"]
    require_shape("the calibration", calibration["factors"], (len(calibration.get("log_variances", [0])), columns))
    if (local := settings["assessment"].get("local_log_factors")) is not None:
        require_shape("the local error bars", local, (vertices, columns))
    _check_priors(settings, vertices, len(state["mesh"].faces))


def _check_priors(settings: State, vertices: int, faces: int) -> None:
    for column in (settings["dips"] or {}).values():
        require_shape("the dips", column, settings["dips"]["z"].shape)
    for metric in filter(None, settings["shapes"]):
        if "bedding" in metric:  # it has checked itself
            continue
        if "values" in metric:
            require_shape("a metric", metric["values"], (faces, 2, 2))
            continue
        require_shape("a metric", metric["logs"], (2,) if np.ndim(metric["logs"]) == 1 else (faces, 2))
        if np.ndim(metric["log_scale"]):
            require_shape("a metric's scale", metric["log_scale"], (faces,))
    for coarse in filter(None, (term["coarse_mesh"] for term in settings["terms"])):
        require_shape("a coarse mesh's corners", coarse["corners"], (vertices, 3), below=len(coarse["mesh"].vertices))
        require_shape("a coarse mesh's weights", coarse["weights"], (vertices, 3))
        require_shape("a coarse mesh's sources", coarse["sources"], (len(coarse["mesh"].faces),), below=faces)
