"""Bringing the content of a saved model from an earlier format to the current one."""

from typing import Any

import numpy as np


def migrate(version: int, model: str, content: dict[str, Any]) -> None:
    """Change ``content`` in place. Up to format 8 a cylinder had no depth and no unit, which is its default."""
    if version < 2 and model in ("Spline", "VectorSpline"):
        _one_scale(content["state"])
    if version < 3:  # nor had surfaces and masks a reference system, which is their default
        content.update(value_attributes=[{} for _ in content["value_names"]], point_names=None)
    if version < 4 and model == "VectorSpline":  # both components had one weight, and such a model keeps its result
        content["state"]["component_sigma"] = None
    if version < 5 and model in ("Spline", "VectorSpline"):  # edges were flat
        for term in content["state"]["settings"]["terms"]:
            term.update(collar=0.0, trend=())
    if version < 6:
        content["keeps_row_order"] = True
    if version < 6 and model in ("Spline", "VectorSpline"):
        _trend_as_terms(content["state"]["settings"])
    if version < 7 and model in ("Spline", "VectorSpline"):  # nor had it beds or local error bars
        content["state"]["settings"]["dips"] = None
        for term in content["state"]["settings"]["terms"]:
            term["order"] = 2
    if version < 8 and model in ("Spline", "VectorSpline"):
        content["state"]["tiles"] = None
    if version < 10 and model in ("Spline", "VectorSpline"):
        _plain_observations(content["state"])
        content["state"]["settings"]["curve_stiffness"] = None
    if version < 10 and model == "SpaceTimeSpline":
        _in_time(version, content["state"])
    if version < 11 and model == "SpaceTimeSpline":
        content["state"]["held_out_rmse"] = None


def _plain_observations(state: dict[str, Any]) -> None:
    """Up to format 9, every covariate had a slope, and no row lay beyond a detection limit."""
    state["covariate_terms"] = [{"kind": "slope", "name": name} for name in state["covariate_names"]]
    state["censored"] = None


def _in_time(version: int, state: dict[str, Any]) -> None:
    """Data of a single time hold a spline. The others' error bars were not calibrated up to format 5."""
    if "spline" in state:
        migrate(version, "Spline", {"state": state["spline"]})
        return
    _plain_observations(state)
    state.update(other_components=[], further_noise=np.zeros(len(state["rows"])), outliers=np.zeros(0, int))
    if version < 6:
        state["calibration"] = {"factors": np.ones((1, 1)), "log_variances": np.zeros(1)}


def _trend_as_terms(settings: dict[str, Any]) -> None:
    """Up to format 5, the longest scale held the trend's variances."""
    variances = enumerate(settings["terms"][-1]["trend"], 1)
    settings["others"] = [{"kind": "trend", "degree": degree, "variance": variance} for degree, variance in variances]


def _one_scale(state: dict[str, Any]) -> None:
    """Format 1 held a single spline, with one factor on its standard errors."""
    old = state["settings"]
    spline = {"range": np.inf, "amplitude": 1.0, "tension": old["tension"], "spacing": 0.0}
    state["settings"] = {
        "smoothing": old["smoothing"],
        "terms": [{**spline, "shape": 0, "coarse_mesh": None}],
        "shapes": [None if old["metric"] is None else {"values": old["metric"]}],
        "weights": old["weights"],
        "assessment": {"calibration": {"factors": old["calibration"][None]}, "cv_rmse": old["cv_rmse"]},
        "known_scale": None,
        "outliers": old["outliers"],
        "scores": old["scores"],
    }
    state["shorter_fields"] = []
    state["level"] = None
