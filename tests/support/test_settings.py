"""Settings of the whole process: ours hold while we work, and the user's come back."""

import numpy as np
import pytest
from numpy._core import multiarray

import femspline as fs
from femspline.spline import _fitting
from femspline.support import pages
from femspline.support.settings import Setting


def test_the_users_value_comes_back_when_the_last_caller_leaves_in_any_order():
    values = ["theirs"]

    def change():
        values.append("ours")
        return values.pop

    setting = Setting()
    first, second = setting.changed(change), setting.changed(change)
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    assert values == ["theirs", "ours"]
    second.__exit__(None, None, None)
    assert values == ["theirs"]


@pytest.mark.parametrize(
    "order, is_stated, is_huge",
    [("9\n", False, False), ("9\n", True, True), ("-1\n", False, True), ("11\n", False, True), (None, False, True)],
)
def test_a_fit_avoids_huge_pages_only_where_the_host_takes_them_back(order, is_stated, is_huge, monkeypatch, tmp_path):
    monkeypatch.setattr(pages, "_REPORTING_ORDER", tmp_path / "order")
    if order is not None:
        (tmp_path / "order").write_text(order)
    monkeypatch.delenv("NUMPY_MADVISE_HUGEPAGE", raising=False)
    if is_stated:
        monkeypatch.setenv("NUMPY_MADVISE_HUGEPAGE", "1")
    seen = []

    def failing(*_):
        seen.append(multiarray._get_madvise_hugepage())
        raise MemoryError

    monkeypatch.setattr(_fitting, "solve_posterior", failing)
    before = multiarray._set_madvise_hugepage(True)
    with pytest.raises(MemoryError):
        fs.Spline(fs.Plane(), smoothing=1.0, tension=0, anisotropy=None).fit(np.eye(3, 2), [1, 2, 3])
    assert multiarray._set_madvise_hugepage(before) is True
    assert seen == [is_huge]
