"""A solution as the plain data of a saved model. The keys are part of the file format, and so never change."""

import numpy as np

from ..io import SavedModel, State, require_shape
from ..spline import Calibration, InnerSpline, Kind, Observations
from ..support.arrays import Array
from ..surfaces import Mask, Surface
from ._model import Model
from ._problem import Problem
from ._process import by_time
from ._solution import Solution, Solved
from ._windows import Span


def solution_state(solution: Solution | InnerSpline) -> State:
    if isinstance(solution, InnerSpline):
        return {"spline": solution.state_to_save()}
    problem = solution.problem
    observations = problem.observations
    return {
        "mesh": problem.mesh,
        "sigma": observations.sigma,
        "covariates": observations.covariates,
        "covariate_names": observations.covariate_names,
        "rows": observations.rows,
        "processes": problem.model.processes,
        "noise": problem.model.noise,
        "site": problem.site,
        "anchors": problem.anchors,
        "ranks": problem.ranks,
        "merged": problem.merged,
        "calibration": vars(solution.calibration),
        "spans": np.array(solution.solved.spans),
        "lasting": solution.solved.lasting,
        "covariance": solution.solved.covariance,
        "duals": np.concatenate(solution.solved.duals),
    }


def restored_instant(spline: InnerSpline, points: Array, values: Array, state: State) -> InnerSpline:
    require_shape("the times", state["times"], (len(points),))
    saved = SavedModel("Spline", spline.get_params(), points, values.ravel(), ["value"], [{}], None, state["spline"])
    return InnerSpline.from_saved(saved)


def restored_solution(
    surface: Surface, mask: Mask | None, points: Array, values: Array, state: State, kind: Kind
) -> Solution:
    """The functions are made again: they are large, and follow from the rest."""
    _check_data(state, len(points))
    points = surface.check_points(points)
    observations = Observations(
        values=kind.field_values(points, values.reshape(len(points), 1)),
        sigma=state["sigma"],
        covariates=state["covariates"],
        covariate_names=list(state["covariate_names"]),
        kind=kind,
        rows=state["rows"],
    )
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
    )
    basis = problem.basis()
    record = problem.record(basis)
    require_shape("the windows", state["spans"], (None, len(Span._fields)), below=len(record.times) + 1)
    spans = [Span(*span) for span in state["spans"].tolist()]
    if [span.first for span in spans] + [len(record.times)] != [0] + [span.last for span in spans]:
        raise ValueError("its windows do not cover its rows")
    ends = np.cumsum([span.stop - span.start for span in spans])
    require_shape("the duals", state["duals"], (ends[-1],))
    require_shape("the lasting coefficients", state["lasting"], (basis.lasting.shape[1],))
    require_shape("their covariance", state["covariance"], (basis.lasting.shape[1],) * 2)
    solved = Solved(spans, state["lasting"], state["covariance"], np.split(state["duals"], ends[:-1]))
    solution = Solution(problem, solved, basis, record)
    solution.calibration = Calibration(**state["calibration"])
    require_shape("the calibration", solution.calibration.factors, (len(solution.calibration.log_variances), 1))
    return solution


def _check_data(state: State, count: int) -> None:
    require_shape("the times", state["times"], (count,))
    require_shape("the rows", state["rows"], (None,), below=count)
    require_shape("the covariates", state["covariates"], (count, len(state["covariate_names"])))
    if state["sigma"] is not None:
        require_shape("sigma", state["sigma"], (count,))
    for name in ("site", "merged"):
        require_shape(f"the rows' {name} numbers", state[name], state["rows"].shape, below=len(state["rows"]))
        if not np.bincount(state[name]).all():
            raise ValueError(f"the rows' {name} numbers have gaps")
    require_shape("the anchors", state["anchors"], (None,), below=state["site"].max() + 1)
    shape = (len(by_time(state["processes"])),)
    require_shape("the ranks", np.array(state["ranks"]), shape, below=len(state["anchors"]) + 1)
