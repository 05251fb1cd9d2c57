"""Whether a fit is made in tiles."""

from numbers import Integral

import numpy as np

from ...fem import Anisotropy, is_constant
from ...meshing import VERTEX_BUDGET
from ...support.checks import as_count
from ...support.errors import InputError, warn
from ...surfaces import LEAST_RESOLUTION, Mesh
from .._job import Job
from ..selection import Request
from ._detail import holds_more_detail

_ROWS_PER_TILE = 40_000  # smaller tiles have more margin, and larger ones more work for each vertex
_LEAST_ROWS = 200  # with fewer, a tile is all margin
_SMOOTHED_OVER = "The data hold more detail than one mesh can, and this fit smooths some of it over."


def check_tiles(tiles: object) -> None:
    is_count = isinstance(tiles, Integral) and int(tiles) >= _LEAST_ROWS
    if not (is_count or isinstance(tiles, bool | np.bool_) or (isinstance(tiles, str) and tiles == "auto")):
        raise InputError(
            f"tiles must be 'auto', True, False, or the rows in each, at least {_LEAST_ROWS}; got {tiles!r}."
        )


def rows_per_tile(tiles: str | int, job: Job, request: Request, *, refusal: str | None = None) -> int | None:
    """Return None for one mesh, with a warning if that loses detail. ``refusal`` names what else rules tiles out."""
    refusal = refusal or _refusal(job, request)
    usual = _ROWS_PER_TILE // 4 if request.smoothing == 0 else _ROWS_PER_TILE  # an exact fit has finer meshes
    if tiles and tiles != "auto":
        if refusal:
            raise InputError(f"Tiles cannot be combined with {refusal}. Drop one of them.")
        return usual if isinstance(tiles, bool | np.bool_) else int(tiles)
    if not holds_more_detail(job.surface, job.points, job.observations, _vertex_count(job)):
        return None
    if refusal:
        warn(f"{_SMOOTHED_OVER} Tiles would keep it, but cannot be combined with {refusal}.")
    elif not tiles:
        warn(f"{_SMOOTHED_OVER} Tiles would keep it.")
    elif request.needs_search or request.smoothing == 0:
        return usual
    else:  # such a fit keeps the result that it had before there were tiles
        warn(f"{_SMOOTHED_OVER} With all parameters given, ask for tiles to keep it: tiles=True, or --tiles yes.")
    return None


def _vertex_count(job: Job) -> int:
    """Return the most that the one mesh would have."""
    if job.mesh is not None:
        return len(job.mesh.vertices)
    budget = VERTEX_BUDGET if job.resolution is None else as_count(job.resolution, "resolution", LEAST_RESOLUTION)
    return max(budget, len(job.surface.vertices)) if isinstance(job.surface, Mesh) else budget


def _refusal(job: Job, request: Request) -> str | None:
    if job.mesh is not None or job.resolution is not None:
        return "a given mesh or resolution"
    given = [job.anisotropy, *(scale.anisotropy for scale in job.scales or ())]
    if request.anisotropy == "varying" or any(isinstance(each, Anisotropy) and not is_constant(each) for each in given):
        return "an anisotropy that varies"
    return None
