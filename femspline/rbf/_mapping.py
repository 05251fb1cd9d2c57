"""An RBF as a reusable linear operator between two point sets."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from .._checks import Array, as_finite
from .._errors import InputError
from ..surfaces._convert import as_surface, points_or_vertices


def mapping_operator(model: Any, source: Any, target: Any, conservative: bool) -> LinearOperator:
    """The conservative map is the transpose of the consistent map in the other direction."""
    surface = as_surface(model.surface)
    ends = (target, source) if conservative else (source, target)
    centres, queries = (points_or_vertices(surface, where) for where in ends)
    model.fit(centres, np.zeros(len(centres)))
    system, site, positions = model._system, model._site, model._positions(queries, "points")
    system.keep_factor()
    if model.rescale and (unreached := np.isnan(system.evaluate(positions, model._coefficients)).sum()):
        raise InputError(f"{unreached:,} points lie beyond every kernel's support. Widen the support.")

    def forward(values: Array) -> Array:
        return system.evaluate(positions, system.solve(as_finite(values, "values").reshape(len(values), -1))[0])

    def backward(loads: Array) -> Array:
        loads = as_finite(loads, "values").reshape(len(loads), -1)
        return system.solve_transposed(system.evaluate_transposed(positions, loads))

    averaging = sparse.csr_array((1 / np.bincount(site)[site], (site, np.arange(len(site)))))
    shape = (len(queries), averaging.shape[0])
    operator = LinearOperator(shape, forward, backward, forward, float, backward) @ aslinearoperator(averaging)
    return operator.H if conservative else operator
