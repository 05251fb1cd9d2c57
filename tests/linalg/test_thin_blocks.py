"""Our own products and triangular solves, against dense algebra, at sizes that leave blocks partly filled."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from femspline.linalg._blas import PLAIN, TRANSPOSED, call_space
from femspline.linalg._thin_blocks import OVERREAD, divide_in_panels, subtract_scattered, thin_space

pytestmark = pytest.mark.slow  # these two are compiled at every run
subtract = numba.njit(lambda *arguments: subtract_scattered(*arguments))
divide = numba.njit(lambda *arguments: divide_in_panels(*arguments))


@given(st.integers(1, 40), st.integers(1, 23), st.integers(1, 30), st.integers(0, 3), st.integers(0, 99))
def test_a_scattered_update_changes_its_own_entries_alone(m, n, k, gaps, seed):
    random = np.random.default_rng(seed)
    source = np.r_[random.standard_normal((m + n) * k), np.full(OVERREAD, np.nan)]
    right, left = np.split(source[:-OVERREAD].reshape(k, m + n).T, [n])
    rows, columns = (np.sort(random.permutation(count + gaps)[:count]) for count in (m, n))
    target = np.asfortranarray(random.standard_normal((m + gaps, n + gaps)))
    expected = target.copy()
    expected[np.ix_(rows, columns)] -= left @ right.T
    at = source.ctypes.data
    places = rows.astype(np.uint32), columns * len(target)
    subtract(thin_space(), m, n, k, at + 8 * n, at, m + n, target.ctypes.data, *places, n)
    np.testing.assert_allclose(target, expected, atol=1e-12)


@given(st.integers(1, 30), st.sampled_from([1, 2, 3, 4, 5, 8, 13, 255, 256, 257]), st.booleans(), st.integers(0, 99))
def test_a_division_by_a_triangle_reads_only_that_triangle(m, n, is_transposed, seed):
    random = np.random.default_rng(seed)
    lower = np.tril(random.uniform(-1, 1, (n, n))) / n + 2 * np.eye(n)
    stored = np.asfortranarray(np.where(np.tri(n), lower, np.nan))
    sides = np.asfortranarray(random.standard_normal((m + 1, n)))
    expected = np.vstack([sides[:m] @ np.linalg.inv(lower.T if is_transposed else lower), sides[m:]])
    op = TRANSPOSED if is_transposed else PLAIN
    divide(call_space(), thin_space(), op, m, n, stored.ctypes.data, n, sides.ctypes.data, m + 1)
    np.testing.assert_allclose(sides, expected, atol=1e-12)
