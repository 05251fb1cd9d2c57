"""How many scales the data show, and their ranges, variances and constant anisotropies, by likelihood."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...support.errors import NumericalError
from ...support.forking import computed_once
from ...support.progress import Progress
from ..prior import LogMetric, Model, Term, with_spacings
from ._edges import opened
from ._newton import Optimum, Rival, are_separate, maximise, optimum_near
from ._point import SMOOTHING, Point, Variable, plain_variables
from ._request import MOST_SCALES, Request
from ._search_problem import NEARLY_EXACT, NOISY, SearchProblem

_LEAST_SITES = {1: 30, 2: 80, 3: 500}  # from which so many scales are tried unasked
_RANGE_GAIN = 6.0  # the deviance by which a finite range must beat the spline; chance gains it one time in a hundred
_SCALE_GAIN = 10.0  # for one more scale; on simulated fields of one scale, a second gains up to 8
_GAIN_PER_DATUM = 0.003  # on many data, gains too small to lower the error are significant too
_COSTLY_GAIN_PER_DATUM = 0.01  # for a third scale on many sites, where it triples a noticeable wait
_MANY_SITES = 2000
_ANISOTROPY_GAIN = 7.0  # chance gains it with two parameters three times in a hundred
_ROOM_FOR_A_THIRD = 8.0  # the ratio of two ranges from which one is sought between them
_SHORTEST_START = 6  # spacings
_START_RATIO = 3  # the least between neighbouring ranges at the start
_START_AMPLITUDE = 0.1  # of each scale over the one before
_BOUNDLESS = 2.0  # extents of the data; a longer range cannot be told from the spline's


class ScaleSearch:
    def __init__(self, problem: SearchProblem, request: Request, progress: Progress) -> None:
        self.problem = problem
        self.request = request
        self.progress = progress
        self._smoothing = problem.first_smoothing(request.smoothing)

    @property
    def tries_ranges(self) -> bool:
        return self.request.scales is not None or len(self.problem.data) >= _LEAST_SITES[1]

    def likely_models(self) -> list[Model]:
        """The likeliest model, after any simpler one that held-out error may prefer. Empty if it is the spline."""
        request = self.request
        problem = self.problem
        if isinstance(request.scales, tuple):
            self.progress("estimating the noise")
            given = self._meshed(Model(self._smoothing, request.scales))
            return [maximise(problem, given, [SMOOTHING]).model]
        if not self.tries_ranges:
            return []
        single = self._single
        optima = [single]
        for count in range(2, (request.scales or MOST_SCALES) + 1):
            if (richer := self._one_more(optima[-1], count)) is None:
                break
            optima.append(richer)
        if len(optima) > 1:
            offered = optima[-1:] if request.scales else optima[1:]
            return [self._unbounded(each.model) for each in offered]
        if single.model.is_single_spline:
            return []
        return [single.model] if single.deviance + _RANGE_GAIN < self.spline.deviance else []

    def unsearched(self) -> Model:
        """The scales that were asked for, when the data are too few or too plain to choose anything by."""
        scales = self.request.scales
        smoothing = self.request.smoothing
        terms = scales if isinstance(scales, tuple) else self.start(scales or 1).terms
        return Model(NEARLY_EXACT * self.problem.unit_smoothing() if smoothing is None else smoothing, terms)

    @property
    def sees_much_noise(self) -> bool:
        return self._single.model.smoothing > NOISY * self.problem.unit_smoothing()

    @computed_once
    def _single(self) -> Optimum:
        return self._maximise(self.start(1))

    @computed_once
    def spline(self) -> Optimum:
        single = self._single
        return single if single.model.is_single_spline else self._maximise(single.model.with_term(0, range=np.inf))

    def start(self, count: int) -> Model:
        """Ranges spread from a few spacings to half the extent. A given tension makes the longest scale the spline."""
        longest = self.problem.extent / 2
        shortest = min(_SHORTEST_START * self.problem.spacing, longest / _START_RATIO ** (count - 1))
        ranges = np.geomspace(shortest, longest, count) if count > 1 else [longest / 1.5]
        terms = (
            Term(float(size), _START_AMPLITUDE**number, metric=self.problem.given) for number, size in enumerate(ranges)
        )
        model = Model(self._smoothing, tuple(terms))
        if self.request.tension is not None:
            model = model.with_term(-1, range=np.inf, tension=self.request.tension)
        return self._meshed(opened(self.problem, model) if self.request.opens_edges else model)

    def anisotropic(self, model: Model, least_range: float) -> Model | None:
        """With a constant anisotropy on each scale that clearly shows one, or on all if the user asked for it.

        Scales under ``least_range`` cannot show one.
        """
        self.progress("trying constant anisotropy")
        numbers = range(len(model.terms))
        isotropic = LogMetric.isotropic(self.problem.domain.bases, self.request.bases[0])
        axes = [[Variable(number, "a"), Variable(number, "b")] for number in numbers]
        variables = self._variables(model)
        start = Point(self.problem, model.with_metric(isotropic), variables + [axis for pair in axes for axis in pair])
        shown = list(numbers)
        if self.request.anisotropy_is_optional:
            # The score test understates a strong anisotropy, so half the gain admits a scale to the search.
            shown = [number for number in numbers if start.promise(axes[number]) > _ANISOTROPY_GAIN / 2]
            shown = [number for number in shown if model.terms[number].range > least_range]
        if not shown:
            return None
        for number in shown:
            model = model.with_term(number, metric=isotropic)
            variables += axes[number]
        found = optimum_near(start if len(shown) == len(axes) else Point(self.problem, model, variables))
        if self.request.anisotropy_is_optional and start.deviance - found.deviance < _ANISOTROPY_GAIN * len(shown):
            return None
        return self._unbounded(found.model)

    def _one_more(self, simpler: Optimum, count: int) -> Optimum | None:
        is_asked = self.request.scales is not None
        start = self._second(simpler.model) if count == 2 else self._third(simpler.model, is_asked=is_asked)
        if start is None or (not is_asked and len(self.problem.data) < _LEAST_SITES[count]):
            return None
        if is_asked:
            return self._maximise(start)
        rows = len(self.problem.data) * self.problem.data.independent_columns
        per_datum = _COSTLY_GAIN_PER_DATUM if count > 2 and len(self.problem.data) > _MANY_SITES else _GAIN_PER_DATUM
        rival = Rival(simpler.deviance - max(_SCALE_GAIN, per_datum * rows), starts_near=count > 2)
        with suppress(NumericalError):
            found = self._maximise(start, rival)
            if found.deviance < rival.deviance and are_separate(found.model, self.problem):
                return found
        return None

    def _second(self, single: Model) -> Model:
        start = replace(self.start(2), smoothing=single.smoothing)
        return start.with_term(0, range=min(start.terms[0].range, single.terms[0].range))

    def _third(self, pair: Model, *, is_asked: bool) -> Model | None:
        """A weak scale between the two, or else beyond them."""
        short, long = pair.terms
        reach = min(long.range, self.problem.extent)
        if reach > _ROOM_FOR_A_THIRD * short.range:
            weak = np.sqrt(long.amplitude) / 6  # well under the geometric mean of the two, since the first's is 1
            middle = replace(short, range=float(np.sqrt(short.range * reach)), amplitude=weak)
            return replace(pair, terms=(short, middle, replace(long, amplitude=long.amplitude / 2)))
        if long.range < self.problem.extent / 6:
            beyond = replace(long, range=self.problem.extent / 2, amplitude=long.amplitude / 30)
            return replace(pair, terms=(short, replace(long, trend=()), beyond))
        return replace(self.start(3), smoothing=pair.smoothing) if is_asked else None

    def _maximise(self, start: Model, rival: Rival | None = None) -> Optimum:
        count = len(start.terms)
        what = "the spline" if start.is_single_spline else f"{count} scale{'s' if count > 1 else ''}"
        self.progress(
            f"fitting {what} to {len(self.problem.data):,} sites on {self.problem.domain.space.size:,} vertices"
        )
        return maximise(self.problem, self._meshed(start), self._variables(start), rival)

    def _variables(self, model: Model) -> list[Variable]:
        return plain_variables(model, smoothing=self.request.smoothing is None)

    def _meshed(self, model: Model) -> Model:
        return with_spacings(model, self.problem.extent, self.problem.stretch)

    def _unbounded(self, model: Model) -> Model:
        """The spline in place of a longest scale whose range the data do not bound."""
        if len(model.terms) > 1 and model.terms[-1].range > _BOUNDLESS * self.problem.extent:
            return model.with_term(-1, range=np.inf)
        return model
