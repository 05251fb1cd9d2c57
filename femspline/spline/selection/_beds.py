"""Finding plane beds in the data: whether there are any, and their dip in windows along a hole.

A scan gives each window a first dip. The search's own optimiser and judge then weigh beds against a field without
them, by the windows' exact likelihood. The cost grows as the length of the log.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...fem import Bedding, dip_and_azimuth
from ...support.arrays import Array
from ...support.errors import InputError, warn
from ...support.progress import Progress
from ...support.vectors import norm, unit
from ...surfaces import Cylinder, Surface, centred_angle
from ._bed_likelihood import Background, BedEvaluation, BedModel, Layers
from ._bed_scan import scan, trial_normals
from ._bed_windows import Windows, cut_windows
from ._judge import Candidate, search
from ._optimiser import Optimum, minimise
from ._search_problem import Sites

_LEAST_SITES = 50  # of a window
_LEAST_IF_ASKED = 15
_LEAST_SCORE = 5.0  # of the scan
_CHANCE_GAIN = (15.0, 5.0)  # of deviance, in all and for each window: what the best dips gain without any beds
_MAX_DIP = 88.8  # degrees; steeper beds run along a hole, and a constant anisotropy follows them better
_LEAST_RATIO = 4.0  # of the range along beds over that across them
# No mesh follows beds exactly, so too long a range along them would stiffen the field across them too.
_MOST_RATIO = 30.0  # with the range across them measured along z
MATERN_RANGE = 3.5  # the scaled distance at which the windows' correlation has fallen to 0.14


class Beds(NamedTuple):
    bedding: Bedding
    dips: dict[str, Array]
    """For each window: z, and the dip and its azimuth with their standard errors."""
    std: float
    range: float
    """Of the layered field, along the beds. The values have unit spread."""
    noise: float
    background: Background | None


def find_beds(surface: Surface, sites: Sites, progress: Progress, *, is_required: bool) -> Beds | None:
    """Return the beds, if the data show any. If they are required, return those that suit the data best."""
    radius = surface.radius if isinstance(surface, Cylinder) else 0.0
    windows = cut_windows(sites, radius, _LEAST_IF_ASKED if is_required else _LEAST_SITES)
    if windows is None:
        if is_required:
            raise InputError(
                f"The dip of beds takes at least {_LEAST_IF_ASKED} sites that do not all lie in one plane. "
                "Give a Bedding, or use anisotropy='constant'."
            )
        return None
    normals = trial_normals()
    if radius:
        normals = normals[dip_and_azimuth(surface, normals @ windows.whitening)[0] < _MAX_DIP]
    normals, score = scan(windows.each, normals)
    if score < _LEAST_SCORE and not is_required:
        return None

    progress("looking for beds")
    contest = _Contest(windows, normals)
    best = contest.winner()
    if not _are_clear(surface, windows, best.model.layers):
        if not is_required:
            return None
        warn("The data show no clear beds, so their dips mean little. With anisotropy='auto' none would be fitted.")
        best = contest.best_beds()
    beds = _as_beds(surface, windows, best)
    return beds._replace(noise=beds.noise * float(np.sqrt(np.median(sites.data.weights))))


class _Contest:
    """The table of models with and without beds. ``normals`` are the scan's."""

    def __init__(self, windows: Windows, normals: Array) -> None:
        self._windows = windows
        self._usual_length = float(np.sqrt(windows.spacing * windows.length)) / 2
        self._layers = Layers.start(0.8, windows.length, self._usual_length, normals, in_hole=bool(windows.radius))
        self._beds_alone = BedModel(0.3, (), self._layers)

    def winner(self) -> Optimum[BedModel]:
        count = len(self._windows.each)
        chance = _CHANCE_GAIN[0] + _CHANCE_GAIN[1] * count
        along = self._usual_length
        return self._search(
            BedModel(0.3, (Background(0.8, min(along, self._windows.radius or along), along),)),
            Candidate("level beds", self._level_beds, lead=2.0 * count - 8, lead_per_datum=-np.inf),
            Candidate("dipping beds", lambda _: self._beds_alone, lead=chance),
            Candidate("beds and a background", self._with_background, lead=chance),
            Candidate("two backgrounds", self._without_beds, lead=-chance, lead_per_datum=-np.inf),
        )

    def best_beds(self) -> Optimum[BedModel]:
        return self._search(self._beds_alone, Candidate("beds and a background", self._with_background, lead=8.0))

    def _search(self, start: BedModel, *table: Candidate) -> Optimum[BedModel]:
        evaluate = partial(BedEvaluation, self._windows)
        return search(lambda model, to_beat: minimise(evaluate, model, to_beat=to_beat), start, table)

    def _level_beds(self, best: Optimum[BedModel]) -> BedModel | None:
        """A background that is itself layered may as well be called beds, whose small dips can then show."""
        (background,) = best.model.backgrounds
        if background.around < _LEAST_RATIO * background.along:
            return None
        windows = self._windows
        normals = np.tile(unit(np.linalg.inv(windows.whitening)[2]), (len(windows.each), 1))
        start = Layers.start(background.std, background.around, background.along, normals, in_hole=bool(windows.radius))
        return BedModel(best.model.noise, (), start)

    def _with_background(self, best: Optimum[BedModel]) -> BedModel:
        """The best single field is a compromise, so the beds start thicker than it."""
        model = best.model
        spacing = self._windows.spacing
        across = min(3 * (model.layers.across if model.layers else model.backgrounds[0].along), self._windows.length)
        return BedModel(model.noise, (Background(0.3, spacing, spacing),), replace(self._layers, across=across))

    def _without_beds(self, best: Optimum[BedModel]) -> BedModel | None:
        """Beds beside a background may have won only as a second scale."""
        noise, backgrounds, layers = best.model
        if layers is None or not backgrounds:
            return None
        length = float(np.sqrt(layers.across * self._windows.spacing))
        return BedModel(noise, (*backgrounds, Background(layers.std, length, length, may_be_layered=False)))


def _poles(windows: Windows, layers: Layers) -> Array:
    """Return the beds' normals in space, each about as long as the ratio of the ranges along and across them."""
    return np.asarray(layers.normals @ windows.whitening * windows.length * layers.along / layers.across)


def _are_clear(surface: Surface, windows: Windows, layers: Layers | None) -> bool:
    if layers is None:
        return False
    poles = _poles(windows, layers)
    runs_along_hole = windows.radius and np.median(dip_and_azimuth(surface, poles)[0]) > _MAX_DIP
    return bool(np.median(norm(poles)) >= _LEAST_RATIO and not runs_along_hole)


def _as_beds(surface: Surface, windows: Windows, best: Optimum[BedModel]) -> Beds:
    noise, backgrounds, layers = best.model
    assert layers is not None
    dips = _dips(surface, windows, layers, 2 * np.linalg.inv(best.last.derivatives[1]))
    found = np.hypot(1, norm(_poles(windows, layers)))
    ratios = np.minimum(found, _MOST_RATIO / np.hypot(np.cos(np.radians(dips["dip"])), 0.05))
    if len(ratios) == 1:
        bedding = Bedding(float(dips["dip"][0]), float(dips["azimuth"][0]), (1.0, float(1 / ratios[0])))
    else:
        bedding = Bedding(dips["dip"], dips["azimuth"], (1.0, 1 / ratios), z=dips["z"])
    along = MATERN_RANGE * layers.along * float(np.median(ratios / found))
    return Beds(bedding, dips, layers.std, along, noise, backgrounds[0] if backgrounds else None)


def _dips(surface: Surface, windows: Windows, layers: Layers, covariance: Array) -> dict[str, Array]:
    """The standard errors come from normals on a ring around the best, which has the posterior's covariance."""
    count = len(layers.tilts)
    of_tilts = covariance[-2 * count :, -2 * count :].reshape(count, 2, count, 2)[np.arange(count), :, np.arange(count)]
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    ring = np.sqrt(2) * np.column_stack([np.cos(angles), np.sin(angles)])
    others = layers.normals + np.einsum("kij,rj,kix->rkx", np.linalg.cholesky(of_tilts), ring, layers.axes)
    dip, azimuth = dip_and_azimuth(surface, layers.normals @ windows.whitening)
    other_dips, other_azimuths = dip_and_azimuth(surface, others @ windows.whitening)
    dip_std = np.sqrt(np.mean((other_dips - dip) ** 2, axis=0))
    azimuth_std = np.sqrt(np.mean(centred_angle(other_azimuths - azimuth) ** 2, axis=0))
    return {"z": windows.z, "dip": dip, "dip_std": dip_std, "azimuth": azimuth, "azimuth_std": azimuth_std}
