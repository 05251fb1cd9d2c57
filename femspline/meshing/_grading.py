"""Grading a mesh to the data: fine where they are dense."""

from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from ..support.arrays import Array, subsample
from ..support.cores import core_count
from ..support.vectors import diameter, norm
from ._connectivity import NEXT_CORNER
from ._refine import Field, refine
from ._sites import EXACT_SITE, MESH_SITE, group_sites, site_size
from ._triangles import Triangles

VERTEX_BUDGET = 400_000  # of a default mesh; its fit takes about 1.2 GB
_NEIGHBOUR = 4  # the spacing is the distance to this nearest site
_EDGE_OVER_GAP = 0.45  # under a half, so that about two edges span that distance
_GAP_ONSET = 8.0  # times the lead of the second nearest site over the fourth; it keeps narrow gaps as they are
_VERTICES_PER_SITE = 11  # what that gives on evenly spread data; clusters are held back by the budget alone
_FINEST = 1e-10  # of the domain: shorter edges would be lost in the rounding of the positions
_AROUND_ONE_SITE = 1e-2  # of the domain, since a single site has no spacing
_ACCEPTED_SHARE_OF_BUDGET = 0.9  # of the least count of vertices
_MOST_ATTEMPTS = 8  # each may have up to 16 times the vertices of the one before
_AMPLE_SIZE = 3.0  # longest edges; from two on, the mean with any other size splits nothing
_MIN_POSITIONS_FOR_THREADS = 5000  # positions
_MANY_NEIGHBOURS = 24  # the distance to this nearest site varies by only a tenth among sites at random
_EDGE_OVER_WIDE_GAP = 0.11  # as many vertices a site as by default
_EVEN_MARGIN = 4.0  # edges; so much farther from the data does an even mesh begin to widen
_EDGES_ACROSS = 30  # the fewest across the data of an even mesh


class _Grading:
    """The edge length that the data ask for at any position."""

    def __init__(self, positions: Array, start: Triangles, *, exact: bool) -> None:
        domain_size = start.extent
        corners = start.vertices[start.faces]
        self._longest_edge = float(norm(corners - corners[:, NEXT_CORNER]).max())
        detail = site_size(positions, EXACT_SITE) / 4 if exact else site_size(positions, MESH_SITE)
        self._finest = max(detail, _FINEST * domain_size)
        sites = positions[group_sites(positions, self._finest).first]
        self._tree = cKDTree(sites, balanced_tree=False)
        self._ranks = [min(rank, len(sites)) for rank in (2, _NEIGHBOUR)]
        self._exact = exact and len(sites) > 1
        if len(sites) == 1:
            self._finest = _AROUND_ONE_SITE * domain_size
        self.site_count = len(sites)

    def size(self, positions: Array, factor: float, in_gaps: float | None = None) -> Array:
        """``in_gaps`` is another factor for the inside of wide gaps, where the nearest sites are all equally far."""
        # The tree is slowest far from all data, where the size is so large that no edge is split whatever it is.
        reach = _AMPLE_SIZE * self._longest_edge / (_EDGE_OVER_GAP * min(factor, in_gaps or 1.0, 1.0))
        workers = core_count() if len(positions) > _MIN_POSITIONS_FOR_THREADS else 1
        gaps, _ = self._tree.query(positions, self._ranks, distance_upper_bound=reach, workers=workers)
        to_second_site, spacing = gaps.T
        size = factor * _EDGE_OVER_GAP * spacing
        if in_gaps is not None:
            lead = spacing - np.minimum(to_second_site, reach)
            size = np.minimum(size, in_gaps * _EDGE_OVER_GAP * spacing + _GAP_ONSET * lead)
        if self._exact:  # each datum needs vertices of its own
            size = np.minimum(size, _EDGE_OVER_GAP * to_second_site)
        return np.maximum(size, self._finest * min(factor, 1.0))


def graded(mesh: Triangles, positions: Array, project: Field, *, least: int, most: int, exact: bool) -> Triangles:
    """Refine to suit the data, scaling the edge lengths if the count of vertices would leave [least, most]."""
    grading = _Grading(positions, mesh, exact=exact)

    def attempt(factor: float) -> Triangles:
        return refine(mesh, partial(grading.size, factor=factor), project, most)

    factor = coarsening_for(grading.site_count, most)
    result = attempt(factor)
    for _ in range(_MOST_ATTEMPTS):
        if len(result.vertices) >= _ACCEPTED_SHARE_OF_BUDGET * least:
            break
        # The count goes as one over the square of the edge length. Aim a little beyond it, but do not leap.
        factor *= max(0.25, 0.97 * np.sqrt(len(result.vertices) / least))
        result = attempt(factor)
    return result


def coarsening_for(site_count: int, budget: int) -> float:
    """Return the factor on the usual edge lengths with which so many sites stay within a budget of vertices."""
    return max(1.0, float(np.sqrt(_VERTICES_PER_SITE * site_count / budget)))


def graded_by(
    mesh: Triangles, positions: Array, project: Field, *, factor: float, in_gaps: float, exact: bool
) -> Triangles:
    """Refine with fixed factors on the usual edge lengths, so that meshes agree wherever their data do."""
    grading = _Grading(positions, mesh, exact=exact)
    most = len(mesh.vertices) + VERTEX_BUDGET + _VERTICES_PER_SITE * grading.site_count
    return refine(mesh, partial(grading.size, factor=factor, in_gaps=in_gaps), project, most)


def evenly_graded(mesh: Triangles, positions: Array, project: Field, *, finest: float, most: int) -> Triangles:
    """Refine all faces among the data equally often, unless the data's spacing there is half or twice the usual one.

    The discrete Laplacian errs wherever fine faces meet coarse ones, and on a smooth field that error shows. Edges are
    no shorter than about ``finest``, and longer if there would be more than ``most`` vertices.
    """
    sites = positions[group_sites(positions, site_size(positions, MESH_SITE)).first]
    tree = cKDTree(sites, balanced_tree=False)
    corners = mesh.vertices[mesh.faces[cKDTree(mesh.centres).query(subsample(sites, _MIN_POSITIONS_FOR_THREADS))[1]]]
    first_edge = float(np.median(norm(corners - corners[:, NEXT_CORNER])))
    widest = (diameter(sites) or mesh.extent) / _EDGES_ACROSS
    thinning = coarsening_for(len(sites), most)

    def among_data(wide_gaps: Array) -> Array:
        return np.clip(thinning * _EDGE_OVER_WIDE_GAP * wide_gaps, min(finest, widest), widest)

    ranks = [1, min(_MANY_NEIGHBOURS, len(sites))]
    usual = (
        float(np.median(among_data(tree.query(subsample(sites, _MIN_POSITIONS_FOR_THREADS), ranks)[0][:, 1]))) or widest
    )

    def size(places: Array, halvings: int) -> Array:
        nearest, wide = tree.query(places, ranks)[0].T
        wanted = np.maximum(among_data(wide), _EDGE_OVER_GAP * (nearest - _EVEN_MARGIN * usual))
        edge = first_edge * 2.0 ** (np.trunc(np.log2(wanted / usual)) - halvings)
        return np.sqrt(2) * edge  # midway between one length and the next, so that all edges of one length fare alike

    halvings = round(np.log2(first_edge / usual))
    while len((result := refine(mesh, partial(size, halvings=halvings), project, most)).vertices) >= most:
        if len(result.vertices) == len(mesh.vertices):
            break
        halvings -= 1
    return result
