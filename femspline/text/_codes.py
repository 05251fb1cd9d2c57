"""Noticing numbers that stand for "no data", which a file does not declare."""

import re
from itertools import product

import numpy as np

from ..support.arrays import Array, subsample
from ..support.errors import warn

# Runs of one digit, and the limits of the types of integers.
_USUAL = r"-?(9{2,}(\.9+|\.25)?|7{4,}|8{4,}|3276[78]|65535|214748364[78]|4294967295)|-(777|888|9{2,}8|6999|5{4,}|6{4,})"
_MIN_HUGE_CODE = 1e19  # such as 1e20, 1.70141e38 and 9.97e36
_USUAL_IF_REPEATED = (127, 255, 1e4, 1e5, 1e6, 1e10)  # as is zero, or any negative whole number
_USUAL_GAP = 0.5  # of the other values' spread, between them and a usual code
_UNUSUAL_GAP = 3.0  # of their whole range, for another number,
_LEAST_OTHERS = 8  # which must have so many different values
_MOST_CODES = 4  # at each end
_SAMPLE = 100_000  # values
_TAIL = 0.001  # of the values, at each end, are looked at in full
_ROUNDING = 1e-7  # a code may have passed through single precision


def is_code(values: Array, code: float) -> Array:
    return np.asarray(np.isclose(values, code, rtol=_ROUNDING, atol=0))


def likely_codes(values: Array, *, only_usual: bool = False) -> list[float]:
    """The extremes that look like codes, and stand far apart from all values that do not.

    Several are tried together, since -999 does not stand apart from -999.9.
    """
    sample = subsample(values, _SAMPLE)
    sample = sample[np.isfinite(sample)]
    if not len(sample):
        return []
    low, high = np.quantile(sample, [_TAIL, 1 - _TAIL], method="nearest")
    tails = values[np.isfinite(values) & ((values < low) | (values > high))]
    distinct, counts = np.unique(np.r_[sample[(sample >= low) & (sample <= high)], tails], return_counts=True)

    def suspects(step: int) -> range:
        ends = zip(distinct[::step][:_MOST_CODES], counts[::step], strict=False)
        flags = [_is_usual(value) or (count > 1 and not only_usual and _is_round(value)) for value, count in ends]
        return range([*flags, False].index(False) + 1)

    for below, above in sorted(product(suspects(1), suspects(-1)), key=sum, reverse=True):
        others = distinct[below : max(len(distinct) - above, 0)]
        codes = [*distinct[:below], *distinct[len(distinct) - above :]]
        if len(others) and all(_stands_apart(code, others, sample) for code in codes):
            return [float(code) for code in codes]
    return []


def _is_usual(value: float) -> bool:
    return bool(re.fullmatch(_USUAL, _figure(value))) or abs(value) >= _MIN_HUGE_CODE


def _is_round(value: float) -> bool:
    return (value <= 0 and value % 1 == 0) or value in _USUAL_IF_REPEATED


def _stands_apart(code: float, others: Array, sample: Array) -> bool:
    gap = max(others[0] - code, code - others[-1])
    if not _is_usual(code):
        return len(others) >= _LEAST_OTHERS and bool(gap > _UNUSUAL_GAP * np.ptp(others))
    within = sample[(sample >= others[0]) & (sample <= others[-1])]
    return bool(gap > _USUAL_GAP * np.ptp(np.quantile(within if len(within) else others, [0.02, 0.98])))


def _figure(value: float) -> str:
    """Write a code with the digits that make it match when it is pasted, and without those of single precision."""
    short = f"{value:.0f}" if value % 1 == 0 and abs(value) < _MIN_HUGE_CODE else f"{value:.7g}"
    return short if is_code(np.array(value), float(short)) else repr(float(value)).removesuffix(".0")


def report_codes(label: str, values: Array, *, only_usual: bool = False, item: str = "row", cure: str = "") -> None:
    """Warn of values that look like codes for no data. In the message, ``cure`` follows the command's option."""
    codes = likely_codes(values, only_usual=only_usual)
    if codes:
        found = " and ".join(f"{_figure(code)} in {np.count_nonzero(values == code):,} {item}(s)" for code in codes)
        what = "looks like a code" if len(codes) == 1 else "look like codes"
        warn(
            f"{label} is {found}, which {what} for no data. If so, give --missing {','.join(map(_figure, codes))}{cure}"
        )
