"""A solution as the plain data of a saved model. The keys are part of the file format, and so never change."""

import numpy as np

from ..io import SavedModel, State, require_shape
from ..spline import Calibration, InnerSpline, Kind, Observations
from ..support.arrays import Array
from ..surfaces import Mask, Surface
from ._fit import Fit
from ._model import Model
from ._problem import Problem
from ._process import by_time
from ._solution import Solution, Solved
from ._windows import Span


def solution_state(solution: Fit | InnerSpline) -> State:
    if isinstance(solution, InnerSpline):
        return {"spline": solution.state_to_save()}
    problem = solution.problem
    first, *others = (part.solved for part in solution.parts)
    return {
        "mesh": problem.mesh,
        **problem.observations.state(),
        "processes": problem.model.processes,
        "noise": problem.model.noise,
        "site": problem.site,
        "anchors": problem.anchors,
        "ranks": problem.ranks,
        "merged": problem.merged,
        "calibration": vars(solution.calibration),
        "held_out_rmse": solution.held_out_rmse,
        "spans": np.array(first.spans),
        "lasting": first.lasting,
        "covariance": first.covariance,
        "duals": np.concatenate(first.duals),
        "other_components": [{"lasting": each.lasting, "duals": np.concatenate(each.duals)} for each in others],
        "further_noise": problem.further_noise,
        "outliers": problem.outliers,
    }


def restored_instant(spline: InnerSpline, points: Array, values: Array, state: State) -> InnerSpline:
    require_shape("the times", state["times"], (len(points),))
    saved = SavedModel("Spline", spline.get_params(), points, values.ravel(), ["value"], [{}], None, state["spline"])
    return InnerSpline.from_saved(saved)


def restored_solution(
    surface: Surface, mask: Mask | None, points: Array, values: Array, state: State, kind: Kind
) -> Fit:
    """The functions are made again: they are large, and follow from the rest. A vector's values are in space."""
    points = surface.check_points(points)
    observations = Observations.restored(state, kind, points, values)
    _check_data(state, len(points))
    problem = Problem(
        surface=surface,
        mesh=state["mesh"],
        mask=mask,
        points=points,
        times=state["times"],
        observations=observations,
        model=Model(state["processes"], state["noise"]),
        site=state["site"],
        site_points=points[state["rows"][np.unique(state["site"], return_index=True)[1]]],
        anchors=state["anchors"],
        ranks=state["ranks"],
        merged=state["merged"],
        engine=None,
        further_noise=state["further_noise"],
        outliers=state["outliers"],
    )
    basis = problem.basis()
    record = problem.column(0).record(basis)
    require_shape("the windows", state["spans"], (None, len(Span._fields)), below=len(record.times) + 1)
    spans = [Span(*span) for span in state["spans"].tolist()]
    if [span.first for span in spans] + [len(record.times)] != [0] + [span.last for span in spans]:
        raise ValueError("its windows do not cover its rows")
    ends = np.cumsum([span.stop - span.start for span in spans])
    require_shape("their covariance", state["covariance"], (basis.lasting.shape[1],) * 2)
    parts = []
    for number, own in zip(range(observations.values.shape[1]), [state, *state["other_components"]], strict=True):
        require_shape("the duals", own["duals"], (ends[-1],))
        require_shape("the lasting coefficients", own["lasting"], (basis.lasting.shape[1],))
        solved = Solved(spans, own["lasting"], state["covariance"], np.split(own["duals"], ends[:-1]))
        column = problem.column(number)
        parts.append(Solution(column, solved, basis, column.record(basis) if number else record))
    calibration = Calibration(**state["calibration"])
    require_shape("the calibration", calibration.factors, (len(calibration.log_variances), 1))
    if state["held_out_rmse"] is not None:
        require_shape("the held-out errors", state["held_out_rmse"], (2,))
    return Fit(problem, parts, calibration, state["held_out_rmse"])


def _check_data(state: State, count: int) -> None:
    require_shape("the times", state["times"], (count,))
    for name in ("site", "merged"):
        require_shape(f"the rows' {name} numbers", state[name], state["rows"].shape, below=len(state["rows"]))
        if not np.bincount(state[name]).all():
            raise ValueError(f"the rows' {name} numbers have gaps")
    require_shape("the rows' further noise", state["further_noise"], state["rows"].shape)
    require_shape("the outliers", state["outliers"], (None,), below=len(state["rows"]))
    require_shape("the anchors", state["anchors"], (None,), below=state["site"].max() + 1)
    shape = (len(by_time(state["processes"])),)
    require_shape("the ranks", np.array(state["ranks"]), shape, below=len(state["anchors"]) + 1)
