"""Finding plane beds in the data: whether there are any, and their dip in windows along a hole.

A scan gives each window a first dip. The search's own optimiser and judge then weigh beds against a field without
them, by the windows' exact likelihood. The cost grows as the length of the log.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...fem import Bedding, dip_and_azimuth
from ...meshing import drawn_lots
from ...support.arrays import Array
from ...support.errors import InputError
from ...support.progress import Progress
from ...support.ties import IRRATIONAL_OFFSET, snapped
from ...support.vectors import norm, unit
from ...surfaces import Cylinder, Surface, centred_angle
from ._bed_likelihood import Background, BedEvaluation, BedModel, Extent, Layers, Window
from ._bed_scan import scan, trial_normals
from ._judge import Candidate, search
from ._optimiser import Optimum, minimise
from ._search_problem import Sites

_LEAST_SITES = 50  # of a window
_LEAST_IF_ASKED = 15
_USUAL_SITES = 400  # a window is long enough to hold so many,
_LEAST_RADII = 10.0  # and to hold a bed that dips at 80°,
_MOST_WINDOWS = 60  # and so long that there are no more than these
_MOST_SITES = 500  # of a window; of more, a sample is taken
_MOST_COLUMNS = 3
_FLAT = 0.05  # the data's least spread over their next; flatter data show only the beds' trace
_LEAST_SCORE = 5.0  # of the scan
_LEAST_RATIO = 4.0  # of the range along beds over that across them
_MOST_RATIO = 30.0  # the same, with the range across them measured along the hole
_CHANCE_GAIN = (15.0, 5.0)  # of deviance, in all and for each window: what the best dips gain without any beds
_STEEPEST = 88.8  # degrees; steeper beds run along a hole, and a constant anisotropy follows them better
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
    groups = _window_rows(surface, sites.positions, _LEAST_IF_ASKED if is_required else _LEAST_SITES)
    middles = np.array([sites.positions[rows].mean(axis=0) for rows in groups]).reshape(-1, 3)
    radius = surface.radius if isinstance(surface, Cylinder) else 0.0
    whitening = _whitening(
        [sites.positions[rows] - middle for rows, middle in zip(groups, middles, strict=True)], radius
    )
    if whitening is None:
        if is_required:
            raise InputError(
                f"The dip of beds takes at least {_LEAST_IF_ASKED} sites that do not all lie in one plane. "
                "Give a Bedding, or use anisotropy='constant'."
            )
        return None
    data = sites.data
    weights = data.weights / np.median(data.weights)
    windows = []
    for rows, middle in zip(groups, middles, strict=True):
        offsets = sites.positions[rows] - middle
        positions = offsets + middle * [1, 1, 0] if radius else offsets  # a twist is about the hole's axis
        values = data.values[rows, :_MOST_COLUMNS]
        values = (values - values.mean(axis=0)) / (values.std(axis=0) + 0.01)  # no one window may set the parameters
        windows.append(Window(positions, offsets @ whitening, values, weights[rows], data.covariates[rows]))
    normals = trial_normals()
    if radius:
        normals = normals[dip_and_azimuth(surface, normals @ whitening)[0] < _STEEPEST]
    normals, score = scan([(window.whitened, _without_covariates(window)) for window in windows], normals)
    if score < _LEAST_SCORE and not is_required:
        return None

    progress("looking for beds")
    gaps = [cKDTree(window.positions).query(window.positions, [3])[0] for window in windows]
    extent = Extent(
        float(np.median(np.vstack(gaps))),
        1 / float(whitening[2, 2] if radius else np.linalg.eigvalsh(whitening)[0]),
        radius,
    )
    best = _best_model(windows, extent, normals, is_required=is_required)
    if (layers := best.model.layers) is None:
        return None
    poles = layers.normals @ whitening.T * extent.length
    ratios = layers.along / layers.across * norm(poles)
    dips = {"z": middles[:, 2], **_dips(surface, best, whitening)}
    if not is_required and (np.median(ratios) < _LEAST_RATIO or (radius and np.median(dips["dip"]) > _STEEPEST)):
        return None
    # No mesh follows beds exactly, so too long a range along them would stiffen the field across them too.
    across = 1 / np.minimum(np.hypot(1, ratios), _MOST_RATIO * norm(poles) / np.hypot(poles[:, 2], norm(poles) / 20))
    if len(windows) == 1:
        bedding = Bedding(float(dips["dip"][0]), float(dips["azimuth"][0]), (1.0, float(across[0])))
    else:
        bedding = Bedding(dips["dip"], dips["azimuth"], (1.0, across), z=dips["z"])
    along = MATERN_RANGE * layers.along * float(np.median(1 / across / np.hypot(1, ratios)))
    noise = best.model.noise * float(np.sqrt(np.median(data.weights)))
    return Beds(bedding, dips, layers.std, along, noise, next(iter(best.model.backgrounds), None))


def _window_rows(surface: Surface, positions: Array, least: int) -> list[Array]:
    """A hole is cut into windows of one length. A mesh is one window."""
    z = positions[:, 2]
    count = 1
    if isinstance(surface, Cylinder):
        count = int(min(len(z) / _USUAL_SITES, np.ptp(z) / (_LEAST_RADII * surface.radius), _MOST_WINDOWS)) or 1
    window = np.minimum((z - z.min()) / (np.ptp(z) or 1.0) * count + 1e-6 * IRRATIONAL_OFFSET, count - 1).astype(int)
    by_lot = np.argsort(drawn_lots(snapped(positions)), kind="stable")
    groups = (np.sort(by_lot[window[by_lot] == number][:_MOST_SITES]) for number in range(count))
    return [rows for rows in groups if len(rows) >= least]


def _whitening(offsets: list[Array], radius: float) -> Array | None:
    """Return the matrix that spreads the windows' positions alike along all axes. None if they lie in a plane."""
    if not offsets:
        return None
    spreads, axes = np.linalg.eigh(np.cov(np.vstack(offsets).T))
    if spreads[0] <= _FLAT**2 * spreads[1]:
        return None
    if radius:  # the pads that were seen must not sway the beliefs about the azimuth
        return np.diag([np.sqrt(2) / radius, np.sqrt(2) / radius, 1 / np.vstack(offsets)[:, 2].std()])
    return np.asarray(axes / np.sqrt(spreads) @ axes.T)


def _without_covariates(window: Window) -> Array:
    terms = window.covariates - window.covariates.mean(axis=0)
    return np.asarray(window.values - terms @ np.linalg.lstsq(terms, window.values, rcond=None)[0])


def _best_model(windows: list[Window], extent: Extent, normals: Array, *, is_required: bool) -> Optimum[BedModel]:
    usual = float(np.sqrt(extent.spacing * extent.length)) / 2
    layers = Layers.start(0.8, extent.length, usual, normals, in_hole=bool(extent.radius))
    short = Background(0.3, extent.spacing, extent.spacing)
    chance = _CHANCE_GAIN[0] + _CHANCE_GAIN[1] * len(windows)

    def level_beds(best: Optimum[BedModel]) -> BedModel | None:
        """A background that is itself layered may as well be called beds, whose small dips can then show."""
        (background,) = best.model.backgrounds
        if background.around < _LEAST_RATIO * background.along:
            return None
        first = windows[0]
        level = unit(np.linalg.lstsq(first.whitened, first.positions[:, 2], rcond=None)[0])
        levels = np.tile(level, (len(windows), 1))
        start = Layers.start(background.std, background.around, background.along, levels, in_hole=bool(extent.radius))
        return BedModel(best.model.noise, (), start)

    def with_background(best: Optimum[BedModel]) -> BedModel:
        """The best single field is a compromise, so the beds start thicker than it."""
        found = best.model.layers.across if best.model.layers else best.model.backgrounds[0].along
        return BedModel(best.model.noise, (short,), replace(layers, across=min(3 * found, extent.length)))

    def without_beds(best: Optimum[BedModel]) -> BedModel | None:
        """Beds beside a background may have won only as a second scale."""
        found = best.model.layers
        if found is None or not best.model.backgrounds:
            return None
        length = float(np.sqrt(found.across * extent.spacing))
        return BedModel(
            best.model.noise, (*best.model.backgrounds, Background(found.std, length, length, may_be_layered=False))
        )

    def fit(start: BedModel, to_beat: float) -> Optimum[BedModel]:
        return minimise(partial(BedEvaluation, windows, extent), start, to_beat=to_beat)

    beds_alone = BedModel(0.3, (), layers)
    quiet = Progress(verbose=False, steps=1)
    if is_required:
        return search(fit, beds_alone, [Candidate("a background", with_background, lead=8.0)], quiet)
    table = (
        Candidate("level beds", level_beds, lead=2.0 * len(windows) - 8, lead_per_datum=-np.inf),
        Candidate("dipping beds", lambda _: beds_alone, lead=chance),
        Candidate("beds and a background", with_background, lead=chance),
        Candidate("two backgrounds", without_beds, lead=-chance, lead_per_datum=-np.inf),
    )
    return search(fit, BedModel(0.3, (Background(0.8, min(usual, extent.radius or usual), usual),)), table, quiet)


def _dips(surface: Surface, best: Optimum[BedModel], whitening: Array) -> dict[str, Array]:
    """The standard errors come from normals on a ring around the best, which has the posterior's covariance."""
    layers = best.model.layers
    assert layers is not None
    count = len(layers.tilts)
    covariance = 2 * np.linalg.inv(best.last.derivatives[1])[-2 * count :, -2 * count :]
    own = covariance.reshape(count, 2, count, 2)[np.arange(count), :, np.arange(count)]
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    ring = np.sqrt(2) * np.column_stack([np.cos(angles), np.sin(angles)])
    others = layers.normals + np.einsum("kij,rj,kix->rkx", np.linalg.cholesky(own), ring, layers.axes)
    dip, azimuth = dip_and_azimuth(surface, layers.normals @ whitening.T)
    other_dips, other_azimuths = dip_and_azimuth(surface, others @ whitening.T)
    dip_std = np.sqrt(np.mean((other_dips - dip) ** 2, axis=0))
    azimuth_std = np.sqrt(np.mean(centred_angle(other_azimuths - azimuth) ** 2, axis=0))
    return {"dip": dip, "dip_std": dip_std, "azimuth": azimuth, "azimuth_std": azimuth_std}
