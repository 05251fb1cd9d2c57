"""Solving one window of the record, a stretch of rows at a time.

The coefficients that change are a Markov process, so their precision is block tridiagonal in time. Eliminating it
from the past to the future is Kalman's filter, and substituting back is the smoother (Durbin and Koopman). The rows
of a stretch keep their own times. The lasting functions are carried along as further columns of data (de Jong).
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.errors import NumericalError
from ._basis import Basis
from ._record import Record

_FORGOTTEN = 40  # correlation times, after which less than rounding is left
_SHORTEST_STRETCH = 64  # rows; with fewer, Python's share of the time grows
_LONGEST_STRETCH = 256  # with more, that of the stretch's own matrix does


class Path(NamedTuple):
    """The changing coefficients' mean over a window: Σ eᵢ αᵢ exp(−|t − tᵢ| / τ), with e a row's functions."""

    duals: Array
    """α."""
    past: Array
    """(stretches, d): the sum over all rows before each stretch, at its start."""
    future: Array
    """(stretches, d): the sum over all rows after each stretch, at its end."""


class Question(NamedTuple):
    """Combinations of the changing coefficients, each at its own time. All lie in one stretch."""

    functions: Array
    times: Array


class Answer(NamedTuple):
    explained: Array
    """By how much the data lower the combinations' variances, or their covariance, if the lasting part is known."""
    drift: Array
    """The combinations' means if the data were the lasting functions, a column for each."""


class _Stretch(NamedTuple):
    """What the rows of a stretch add to all before them. F is their covariance given those, and F = L Lᵀ."""

    number: int
    rows: slice
    functions: Array
    from_start: Array
    """The functions, faded from the stretch's start to each row."""
    seen: Array
    """That times ``explained``."""
    whiten: Array
    """L⁻¹."""
    gain: Array
    """L⁻¹ times the rows' covariance with the coefficients at the stretch's end."""
    surprise: Array
    """L⁻¹ times the columns less their prediction."""
    explained: Array
    """The prior covariance of the coefficients at the start, less that given the past. The next stretch changes it."""
    state: Array
    """The coefficients' mean at the start, given the past, for each column."""


class Window:
    def __init__(self, basis: Basis, record: Record, *, cuts: Sequence[int] = ()) -> None:
        """A stretch starts at each of the rows ``cuts``."""
        self._basis = basis
        self._record = record
        self._rates = np.concatenate([np.zeros(0), *(np.full(_size(g.columns), 1 / g.time) for g in basis.groups)])
        length = int(np.clip(len(self._rates) // 2, _SHORTEST_STRETCH, _LONGEST_STRETCH))
        count = len(record.times)
        self._starts = np.unique([*range(0, count, length), *cuts, count])
        self._edges = np.r_[-np.inf, record.times[self._starts[1:-1]], np.inf]

    def stretch_of(self, times: Array) -> Array:
        return np.searchsorted(self._edges, times, "right") - 1

    def normal_equations(self, first_row: int) -> Array:
        """[X y]ᵀ V⁻¹ [X y] of the rows from ``first_row`` on, given those before: X are the lasting functions."""
        total = np.zeros((self._basis.lasting.shape[1] + 1,) * 2)
        for stretch in self._forward(lambda rows: np.column_stack([self._lasting(rows), self._record.values[rows]])):
            if stretch.rows.start >= first_row:
                total += stretch.surprise.T @ stretch.surprise
        return total

    def duals(self, lasting: Array) -> Array:
        """α = V⁻¹ (y − X β), for these coefficients of the lasting functions."""
        residuals = self._record.values - self._record.design @ (self._basis.lasting @ lasting)
        kept = [
            (stretch.number, stretch.rows, stretch.from_start, stretch.whiten, stretch.gain, stretch.surprise[:, 0])
            for stretch in self._forward(lambda rows: residuals[rows, None])
        ]
        duals = np.empty(len(residuals))
        future = np.zeros(len(self._rates))
        for number, rows, from_start, whiten, gain, surprise in reversed(kept):
            duals[rows] = (surprise - gain @ future) @ whiten
            future = duals[rows] @ from_start + self._across(number) * future
        return duals

    def path(self, duals: Array) -> Path:
        count = len(self._starts) - 1
        past, future = np.zeros((2, count + 1, len(self._rates)))
        for number in range(count):
            rows, functions = self._functions(number)
            start, end = self._edges[number : number + 2]
            times = self._record.times[rows]
            past[number + 1] = self._across(number) * past[number] + duals[rows] @ self._faded(functions, end - times)
            future[number] = duals[rows] @ self._faded(functions, times - start)
        for number in reversed(range(count)):
            future[number] += self._across(number) * future[number + 1]
        return Path(duals, past[:-1], future[1:])

    def coefficients(self, path: Path, times: Array) -> Array:
        """Return the mean of the functions' coefficients at these times, as (times, functions)."""
        stretch = self.stretch_of(times)
        result = self._faded(path.past[stretch], times - self._edges[stretch])
        result += self._faded(path.future[stretch], self._edges[stretch + 1] - times)
        for number in np.unique(stretch):
            rows, functions = self._functions(number)
            lags = np.abs(times[stretch == number, None] - self._record.times[rows])
            for columns, time in self._basis.groups:
                result[stretch == number, columns] += np.exp(-lags / time) * path.duals[rows] @ functions[:, columns]
        return result

    def answer(self, questions: Sequence[Question], *, whole: bool) -> list[Answer]:
        """Answer the questions.

        With ``whole``, give the covariance among each one's combinations, and not their variances alone.
        """

        def product(left: Array, right: Array) -> Array:
            return left @ right.T if whole else np.einsum("qi,qi->q", left, right)

        asked = defaultdict(list)
        for number, question in enumerate(questions):
            asked[int(self.stretch_of(question.times[:1])[0])].append(number)
        answers: dict[int, Answer] = {}
        with_end: dict[int, Array] = {}
        kept = []
        for stretch in self._forward(self._lasting):
            for number in asked.get(stretch.number, ()):
                answers[number], with_end[number] = self._given_the_past(stretch, questions[number], product)
            if stretch.number >= min(asked):
                kept.append((stretch.number, stretch.whiten @ stretch.from_start, stretch.gain, stretch.surprise))

        information = np.zeros((len(self._rates),) * 2)
        future = np.zeros((len(self._rates), self._basis.lasting.shape[1]))
        while kept:
            place, design, gain, surprise = kept.pop()
            for number in asked.get(place, ()):
                link = with_end.pop(number)
                explained, drift = answers[number]
                answers[number] = Answer(explained + product(link @ information, link), drift + link @ future)
            across = self._across(place)
            future = design.T @ (surprise - gain @ future) + across[:, None] * future
            reached = gain @ information
            half = design.T @ ((design + reached @ gain.T @ design) / 2 - reached * across)
            information *= np.outer(across, across)
            information += half
            information += half.T
        return [answers[number] for number in range(len(questions))]

    def _given_the_past(
        self, stretch: _Stretch, question: Question, product: Callable[[Array, Array], Array]
    ) -> tuple[Answer, Array]:
        """Answer from the rows up to the stretch's end.

        Also return the combinations' covariance with the coefficients there.
        """
        start, end = self._edges[stretch.number : stretch.number + 2]
        from_start = self._faded(question.functions, question.times - start)
        seen = from_start @ stretch.explained
        with_rows = self._prior(question.functions, question.times, stretch.functions, stretch.rows)
        with_rows = (with_rows - from_start @ stretch.seen.T) @ stretch.whiten.T
        with_end = self._faded(question.functions, end - question.times)
        with_end -= seen * self._across(stretch.number) + with_rows @ stretch.gain
        explained = product(seen, from_start) + product(with_rows, with_rows)
        return Answer(explained, from_start @ stretch.state + with_rows @ stretch.surprise), with_end

    def _forward(self, columns: Callable[[slice], Array]) -> Iterator[_Stretch]:
        explained = np.zeros((len(self._rates),) * 2)
        state = np.zeros((len(self._rates), columns(slice(0, 0)).shape[1]))
        for number in range(len(self._starts) - 1):
            rows, functions = self._functions(number)
            start, end = self._edges[number : number + 2]
            times = self._record.times[rows]
            across = self._across(number)
            from_start = self._faded(functions, times - start)
            seen = from_start @ explained
            covariance = self._prior(functions, times, functions, rows) - seen @ from_start.T
            whiten = _inverse_root(covariance + np.diag(self._record.noise[rows]))
            gain = whiten @ (self._faded(functions, end - times) - seen * across)
            surprise = whiten @ (columns(rows) - from_start @ state)
            yield _Stretch(number, rows, functions, from_start, seen, whiten, gain, surprise, explained, state)
            explained *= np.outer(across, across)
            explained += gain.T @ gain
            state *= across[:, None]
            state += gain.T @ surprise

    def _functions(self, stretch: int) -> tuple[slice, Array]:
        rows = slice(*self._starts[stretch : stretch + 2])
        return rows, self._record.design[rows] @ self._basis.changing

    def _lasting(self, rows: slice) -> Array:
        return np.asarray(self._record.design[rows] @ self._basis.lasting)

    def _prior(self, functions: Array, times: Array, of_rows: Array, rows: slice) -> Array:
        """The covariance of combinations with the rows of a stretch."""
        lags = np.abs(times[:, None] - self._record.times[rows])
        parts = (functions[:, own] @ of_rows[:, own].T * _memory(lags / time) for own, time in self._basis.groups)
        return sum(parts, np.zeros(lags.shape))

    def _faded(self, functions: Array, lags: Array) -> Array:
        faded = np.empty(functions.shape)
        for columns, time in self._basis.groups:
            faded[:, columns] = functions[:, columns] * _memory(lags / time)[:, None]
        return faded

    def _across(self, stretch: int) -> Array:
        """The correlation of each coefficient from a stretch's start to its end."""
        return _memory((self._edges[stretch + 1] - self._edges[stretch]) * self._rates)


def _size(columns: slice) -> int:
    return int(columns.stop - columns.start)


def _memory(lags: Array) -> Array:
    """exp(−lags), with zero for what is lost in rounding: products of denormal numbers are very slow."""
    return np.where(lags < _FORGOTTEN, np.exp(-np.minimum(lags, _FORGOTTEN)), 0.0)


def _inverse_root(covariance: Array) -> Array:
    """Return the inverse of the Cholesky factor, by NumPy alone.

    SciPy's triangular routines run on a second BLAS. When calls to the two alternate, their threads fight over the
    cores, and the filter takes four times as long. The transpose is upper triangular, and so needs no pivots.
    """
    try:
        return np.linalg.inv(np.linalg.cholesky(covariance).T).T
    except np.linalg.LinAlgError:
        raise NumericalError("The noise is too small against the processes to solve for them. Give more.") from None
