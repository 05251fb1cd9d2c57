"""The strain rate, the divergence and the curl of a fitted vector field, with their standard errors."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...fem import FunctionSpace, tensor_interpolation, vector_gradient_matrix
from ...meshing import vertex_location
from ...support.arrays import Array
from ...surfaces import FULL_TURN, centred_angle
from .._solution import Solution
from ..prior import squared_wavenumber
from ._vector_solution import VectorSolution

_DRAWS = 200  # the standard errors are then good to 5 %
_NUMBERS_AT_ONCE = 4_000_000  # 32 MB
_FINE_AREA_QUANTILE = 0.1  # the quantile of the vertices' areas at the data, over which errors are those of averages
_CUTOFF = 4.0  # the squared wavenumber that an averaged slope still holds, times a vertex's area
_HALF_TURN = FULL_TURN / 2


class StrainRate(NamedTuple):
    """The strain rate at n points, as `~femspline.VectorSpline.strain_rate` returns it; or its standard errors.

    Rates are in the vectors' unit per unit of the surface's length, and extension is positive.

    Parameters
    ----------
    tensor : (n, 2, 2) array
        The symmetric part of the velocity's gradient, in the compass frame.
    rates : (n, 2) array
        The principal rates: the greatest, then the least.
    azimuths : (n, 2) array
        Their directions, in degrees clockwise from north (the frame's second axis), from 0 to 180.
    max_shear : (n,) array
        Half the difference of the principal rates.
    divergence : (n,) array
        Their sum.
    curl : (n,) array
        Twice the rate of rotation, positive counterclockwise.
    """

    tensor: Array
    rates: Array
    azimuths: Array
    max_shear: Array
    divergence: Array
    curl: Array


def _of_gradients(gradients: Array) -> StrainRate:
    """Return the strain rate, the divergence and the curl of (..., 2, 2) velocity gradients."""
    tensor = (gradients + gradients.swapaxes(-1, -2)) / 2
    first = tensor[..., 0, 0]
    second = tensor[..., 1, 1]
    shear = tensor[..., 0, 1]
    max_shear = np.hypot((first - second) / 2, shear)
    rates = (first + second)[..., None] / 2 + max_shear[..., None] * [1, -1]
    azimuth = np.degrees(np.arctan2(2 * shear, second - first)) / 2
    azimuths = (azimuth[..., None] + [0, _HALF_TURN / 2]) % _HALF_TURN % _HALF_TURN
    return StrainRate(tensor, rates, azimuths, max_shear, first + second, gradients[..., 1, 0] - gradients[..., 0, 1])


def strain_rate(fit: VectorSolution, points: Array, *, return_std: bool) -> tuple[StrainRate, StrainRate | None]:
    solution = fit.solution
    surface = solution.surface
    mesh = solution.mesh
    location = solution.locate(points)
    latent = solution.latent(points, location)
    solution.report_far(location.distance, latent)
    frames = surface.frame(surface.coordinates(mesh.vertices))
    to_vertices = vector_gradient_matrix(mesh.triangles, frames)
    vectors = np.nan_to_num(solution.mean.total) + solution.observations.offset
    at_vertices = to_vertices @ vectors.ravel()
    gradients = (tensor_interpolation(location, frames, surface.frame(points)) @ at_vertices).reshape(-1, 2, 2)
    is_unknown = np.isnan(latent[:, 0])
    gradients[is_unknown] = np.nan
    if not return_std:
        return _of_gradients(gradients), None

    touched, corners = np.unique(location.corners, return_inverse=True)
    rows = (4 * touched[:, None] + np.arange(4)).ravel()
    errors = _vertex_errors(fit, touched, to_vertices[rows], at_vertices[rows].reshape(-1, 2, 2))
    location = location._replace(corners=corners, weights=np.where(is_unknown[:, None], np.nan, location.weights))
    return _of_gradients(gradients), StrainRate(*map(location.interpolate, errors))


def _vertex_errors(fit: VectorSolution, vertices: Array, operator: sparse.csr_array, gradients: Array) -> StrainRate:
    """Estimate the strain's standard errors at the vertices from draws of the field, with a fixed seed."""
    solution = fit.solution
    location = vertex_location(len(solution.mesh.vertices)).select(vertices)
    variance = fit.variance(solution.surface.coordinates(solution.mesh.vertices[vertices]), location).mean(axis=1)
    size = np.sqrt(solution.unit_variance(variance, location)[:, :1, None])
    detail = np.sqrt(_unresolved_slope_variance(solution, vertices))[:, None, None]
    mean = _of_gradients(gradients)
    random = np.random.default_rng(0)
    white = random.spawn(1)[0].standard_normal((_DRAWS, 1, 2, 2))  # each vertex is judged alone, so all may share it
    squares = StrainRate(*(np.zeros(part.shape) for part in mean))
    at_once = max(1, _NUMBERS_AT_ONCE // (4 * len(solution.mesh.vertices)))
    for start in range(0, _DRAWS, at_once):
        count = min(at_once, _DRAWS - start)
        departures = (operator @ fit.draw(random, count).reshape(-1, count)).T.reshape(count, len(vertices), 2, 2)
        drawn = _of_gradients(gradients + size * (departures + detail * white[start : start + count]))
        errors = StrainRate(*(each - centre for each, centre in zip(drawn, mean, strict=True)))
        errors = errors._replace(azimuths=centred_angle(errors.azimuths, _HALF_TURN))
        for total, error in zip(squares, errors, strict=True):
            total += np.einsum("d...,d...->...", error, error)
    return StrainRate(*(np.sqrt(total / _DRAWS) for total in squares))


def _unresolved_slope_variance(solution: Solution, vertices: Array) -> Array:
    """What a slope's variance would gain if the mesh were as fine there as among the data.

    Every octave of wavenumbers k adds to it, by the integral of k³ / (k² + κ²)^order. Without this, the coarse faces
    far from the data would average more, and show the smaller error.
    """
    areas = FunctionSpace(solution.mesh.triangles).areas
    finest = np.quantile(solution.data_location().interpolate(areas), _FINE_AREA_QUANTILE)
    total = np.zeros(len(vertices))
    for term in solution.model.scales:
        shift = squared_wavenumber(term.range, term.order) + term.tension**2
        high = shift + _CUTOFF / finest
        low = shift + _CUTOFF / np.maximum(areas[vertices], finest)
        power = term.order - 2
        total += term.amplitude * ((low**-power - high**-power) / power if power else np.log(high / low))
    return total / (8 * np.pi)
