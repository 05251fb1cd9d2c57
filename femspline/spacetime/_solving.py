"""Solving a record window by window: first for what persists, and then for what changes."""

import math

import numpy as np

from ..support.arrays import Array
from ._basis import Basis
from ._filter import Window
from ._problem import Problem
from ._process import leading_time
from ._record import Record
from ._solution import Solution, Solved
from ._windows import plan_windows, side_by_side


def solve(problem: Problem, basis: Basis, window: float | None) -> Solution:
    """``window`` is the length of each in time; by default, as long as the memory allows."""
    record = problem.record(basis)
    fields = [p.time for p in problem.model.processes if p.time < math.inf and p.range < math.inf]
    memory = max(fields, default=leading_time(problem.model.processes))
    spans = plan_windows(record.times, memory, basis.changing.shape[1], basis.lasting.shape[1], window)
    parts = [record.part(slice(span.start, span.stop)) for span in spans]

    pasts = [(record.part(slice(span.start, span.last)), span.first - span.start) for span in spans]
    normal = sum(side_by_side(_normal_equations, basis, pasts, on_cluster=True), np.zeros((1, 1)))
    persistent = np.arange(len(normal) - 1) < basis.persistent_count
    covariance = np.linalg.inv(normal[:-1, :-1] + np.diag(persistent))
    lasting = covariance @ normal[:-1, -1]
    duals = list(side_by_side(_duals, (basis, lasting), parts, on_cluster=True))
    return Solution(problem, Solved(spans, lasting, covariance, duals), basis, record)


def _normal_equations(basis: Basis, past: tuple[Record, int]) -> Array:
    record, first_row = past
    return Window(basis, record, cuts=[first_row]).normal_equations(first_row)


def _duals(shared: tuple[Basis, Array], record: Record) -> Array:
    basis, lasting = shared
    return Window(basis, record).duals(lasting)
