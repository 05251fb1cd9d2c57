"""An RBF as a reusable linear operator between two point sets."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from ..support.arrays import Array
from ..support.checks import as_finite
from ._system import Interpolator


def consistent_operator(system: Interpolator, site: Array, positions: Array) -> LinearOperator:
    """From values at rows, whose means at each ``site`` are the system's data, to values at the positions."""
    system.keep_factor()

    def forward(values: Array) -> Array:
        columns = as_finite(values, "values").reshape(len(values), -1)
        return system.evaluate(positions, system.solve(columns).coefficients)

    def backward(loads: Array) -> Array:
        columns = as_finite(loads, "values").reshape(len(loads), -1)
        return system.solve_transposed(system.evaluate_transposed(positions, columns))

    averaging = sparse.csr_array((1 / np.bincount(site)[site], (site, np.arange(len(site)))))
    shape = (len(positions), averaging.shape[0])
    operator = LinearOperator(shape, matvec=forward, rmatvec=backward, matmat=forward, rmatmat=backward, dtype=float)
    return operator @ aslinearoperator(averaging)
