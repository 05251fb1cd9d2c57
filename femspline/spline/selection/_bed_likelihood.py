"""The exact likelihood of beds in windows along a hole. It needs no mesh, and so favours no direction of one.

The values are a layered field, plus a background that is constant on the unrolled wall, plus noise. Both fields are
Matérn's of smoothness 3/2. All windows share their parameters, but for the tilt of the beds.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from ...support.arrays import Array
from ...support.errors import NumericalError
from ...support.threads import in_threads
from ...support.vectors import norm
from ..prior import Belief
from ._bed_windows import Window, Windows
from ._optimiser import Evaluation

_WINDOW_MEAN_VARIANCE = 25.0  # the variance of a window's own mean and coefficients, for values of variance 1
_TILT_UNIT = 0.1  # radians in whitened coordinates, so that the optimiser's longest step is a fair one
_TILT_STD = 0.5  # radians: the belief in the scan's normals
_USUAL_TURN = 0.15  # radians between neighbouring windows; a larger turn, as at a fault, costs ever less more


@dataclass(frozen=True)
class Background:
    std: float
    around: float
    along: float
    twist: float = 0.0
    """The slope of its long axis on the unrolled wall."""
    may_be_layered: bool = True

    def beliefs(self, windows: Windows) -> list[Belief]:
        widest = np.log(30 * windows.length if self.may_be_layered else 2 * self.along)
        around = _length_belief(self.around, windows)
        twist = Belief(self.twist, -20.0 * bool(windows.radius), 20.0 * bool(windows.radius), 0.0, 3.0)
        return [_std_belief(self.std), around._replace(upper=widest), _length_belief(self.along, windows), twist]

    def with_values(self, values: Array) -> Self:
        std, around, along = np.exp(values[:3]).tolist()
        return replace(self, std=std, around=around, along=along, twist=float(values[3]))

    def squares(self, window: Window, windows: Windows) -> tuple[Array, list[Array]]:
        """Return the scaled squared distances, and their derivatives by all parameters but the first."""
        x, y, z = window.positions.T
        rate = z / (windows.radius or np.inf)
        turned = (x + 1j * y) * np.exp(-1j * self.twist * rate) / self.around
        level = np.column_stack([turned.real, turned.imag])
        moved = np.column_stack([turned.imag, -turned.real]) * rate[:, None]
        around = cdist(level, level, "sqeuclidean")
        along = np.square(_differences(z / self.along))
        crossed = moved @ level.T
        return around + along, [-2 * around, -2 * along, -2 * (crossed + crossed.T)]


@dataclass(frozen=True, eq=False)
class Layers:
    std: float
    along: float
    across: float
    """Measured as ``normals`` do: about along the hole, whatever the dip."""
    first_normals: Array
    """(windows, 3), in whitened coordinates."""
    axes: Array
    """(windows, 2, 3): the two steps by which each of those normals may tilt."""
    tilts: Array
    """(windows, 2): how many of each step are taken."""

    @classmethod
    def start(cls, std: float, along: float, across: float, normals: Array, *, in_hole: bool) -> Self:
        """Return the first guess at the beds.

        In a hole they keep their thickness along it as they tilt, or a tilt could stand in for a thickness.
        """
        axes = np.linalg.svd(normals[:, None])[2][:, 1:]
        if in_hole:
            normals = normals / normals[:, 2:]
            axes = np.eye(3)[:2] * norm(normals)[:, None, None]
        return cls(std, along, across, normals, _TILT_UNIT * axes, np.zeros((len(normals), 2)))

    @property
    def normals(self) -> Array:
        return np.asarray(self.first_normals + np.einsum("ki,kix->kx", self.tilts, self.axes))

    def beliefs(self, windows: Windows) -> list[Belief]:
        along = Belief(
            np.log(self.along), np.log(windows.spacing), np.log(30 * windows.length), np.log(windows.length), 2.0
        )
        tilts = [Belief(tilt, -10.0, 10.0, 0.0, _TILT_STD / _TILT_UNIT) for tilt in self.tilts.ravel()]
        return [_std_belief(self.std), along, _length_belief(self.across, windows), *tilts]

    def with_values(self, values: Array) -> Self:
        std, along, across = np.exp(values[:3]).tolist()
        return replace(self, std=std, along=along, across=across, tilts=values[3:].reshape(-1, 2))

    def squares(self, window: Window, windows: Windows, normal: Array, axes: Array) -> tuple[Array, list[Array]]:
        scaled = window.whitened * windows.length / self.across
        along = cdist(window.positions, window.positions, "sqeuclidean") / self.along**2
        rises = _differences(scaled @ normal)
        across = np.square(rises)
        return along + across, [-2 * along, -2 * across, *(2 * rises * _differences(scaled @ axis) for axis in axes)]


class BedModel(NamedTuple):
    noise: float
    backgrounds: tuple[Background, ...]
    layers: Layers | None = None

    @property
    def parts(self) -> tuple[Background | Layers, ...]:
        return (*self.backgrounds, *filter(None, [self.layers]))


class BedEvaluation(Evaluation[BedModel]):
    """The noise is the first parameter. The parts' own follow, and so the tilts come last."""

    def __init__(self, windows: Windows, model: BedModel) -> None:
        self._windows = windows
        self._declared = [part.beliefs(windows) for part in model.parts]
        beliefs = [_std_belief(model.noise), *(belief for declared in self._declared for belief in declared)]
        self._gradient = np.zeros(len(beliefs))
        self._curvature = np.zeros((len(beliefs), len(beliefs)))
        layers = model.layers
        shared = np.arange(len(beliefs) - (0 if layers is None else layers.tilts.size))
        deviance = 0.0 if layers is None else self._add_turns(layers, len(shared))
        scores = in_threads(lambda number: self._score(model, number), range(len(windows.each)))
        for number, (own, gradient, curvature) in enumerate(scores):
            places = shared if layers is None else np.r_[shared, len(shared) + 2 * number + np.arange(2)]
            deviance += own
            self._gradient[places] += gradient
            self._curvature[np.ix_(places, places)] += curvature
        super().__init__(model, beliefs, deviance, sum(window.values.size for window in windows.each))

    def deviance_derivatives(self) -> tuple[Array, Array]:
        return self._gradient, self._curvature

    def with_values(self, values: Array) -> BedModel:
        noise, *own = np.split(values, np.cumsum([1, *map(len, self._declared)])[:-1])
        model = self.model
        backgrounds = tuple(part.with_values(each) for part, each in zip(model.backgrounds, own, strict=False))
        return BedModel(float(np.exp(noise[0])), backgrounds, model.layers and model.layers.with_values(own[-1]))

    def _add_turns(self, layers: Layers, first: int) -> float:
        """Penalise the turns between neighbouring windows as Student's t would. The tilts begin at ``first``."""
        usual = _USUAL_TURN * float(np.median(norm(layers.first_normals)))
        turns = np.diff(layers.normals, axis=0) / usual
        squares = np.square(turns).sum(axis=1)
        axes = layers.axes / usual
        for number, (turn, square) in enumerate(zip(turns, squares, strict=True)):
            slopes = np.vstack([-axes[number], axes[number + 1]])
            places = slice(first + 2 * number, first + 2 * number + 4)
            self._gradient[places] += 8 / (2 + square) * slopes @ turn
            self._curvature[places, places] += 8 / (2 + square) * slopes @ slopes.T
        return float(4 * np.log1p(squares / 2).sum())

    def _score(self, model: BedModel, number: int) -> tuple[float, Array, Array]:
        """Return a window's deviance, with its gradient and its average information."""
        window = self._windows.each[number]
        noise = np.diag(model.noise**2 / window.weights)
        covariance = noise + _WINDOW_MEAN_VARIANCE * (1 + window.covariates @ window.covariates.T)
        changes = [2 * noise]
        for part in model.parts:
            if isinstance(part, Layers):
                squares, by_parameters = part.squares(window, self._windows, part.normals[number], part.axes[number])
            else:
                squares, by_parameters = part.squares(window, self._windows)
            distances = np.sqrt(squares)
            decay = part.std**2 * np.exp(-distances)
            own = decay * (1 + distances)
            covariance += own
            decay /= -2
            changes += [2 * own, *(decay * change for change in by_parameters)]
        try:
            root = np.linalg.cholesky(covariance)
        except np.linalg.LinAlgError:
            raise NumericalError("The beds' covariance is singular to working precision.") from None
        inverse = linalg.lapack.dpotri(root, lower=True)[0]
        inverse += np.tril(inverse, -1).T
        columns = window.values.shape[1]
        duals = inverse @ window.values
        responses = np.array([change @ duals for change in changes])
        traces = np.array([np.vdot(inverse, change) for change in changes])
        deviance = 2 * columns * np.log(np.diag(root)).sum() + np.vdot(duals, window.values)
        gradient = columns * traces - np.einsum("pnk,nk->p", responses, duals)
        return float(deviance), gradient, np.einsum("pnk,qnk->pq", responses, inverse @ responses)


def _differences(values: Array) -> Array:
    return np.asarray(values[:, None] - values)


def _std_belief(std: float) -> Belief:
    return Belief(np.log(std), np.log(3e-3), np.log(10.0), np.log(0.4), 3.0)


def _length_belief(length: float, windows: Windows) -> Belief:
    usual = np.sqrt(windows.spacing * windows.length)
    return Belief(np.log(length), np.log(windows.spacing / 10), np.log(30 * windows.length), np.log(usual), 3.0)
