"""Filling gaps with a spline in tension (Smith and Wessel, 1990), whose tension follows the local roughness.

Without tension the spline carries slopes and curvature across a gap. With much, it never overshoots.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from geoseg.restoration.diffusion import Diffusion
from geoseg.restoration.network import Links, link_nodes, select_links

LocalMean = Callable[[NDArray], NDArray]
Filler = Callable[[NDArray[np.float64]], NDArray[np.float64]]

ROUGHNESS_WIDTH = 8.0
"""Pixels round a gap that show how rough the field is."""

_ROUGHEST = 0.88  # from here the spline is as good as harmonic
_TENSION = 0.2  # per square pixel, half way to that
# Links from the nearest value. No slope holds further, and a direct solver would need too much memory.
_DEEPEST = 32
_UNKNOWNS_AT_ONCE = 100_000
_AFAR = 1e-4  # the weight of the whole field, which stands in where no value is near
_LEAST_PAIRS, _MOST_PAIRS = (
    30,
    100_000,
)  # of nodes, for a regression between bands; the least is for each band
_LAG = 8  # nodes between the two of a pair: about a gap's width, and more than noise spans


def interpolate(links: Links, values: NDArray, smooth: bool = True) -> NDArray[np.float64]:
    """Values (nodes, bands) with those that are NaN filled in, but for pieces that have no value at all.

    Unless `smooth`, each is the weighted mean of its neighbours, which is quicker.
    """
    if not smooth:
        return fill_bands(lambda bands: harmonic(links, bands), values)
    local_mean = diffusing_mean(links, len(values))
    return fill_bands(lambda bands: spline(links, bands, roughness(links, bands, local_mean)), values)


def fill_bands(fill: Filler, values: NDArray) -> NDArray[np.float64]:
    """Apply a filler for bands that all miss the same nodes. Bands that are known guide the rest."""
    known = np.isfinite(values)
    if known.all() or not known.any(axis=0).all():
        return np.array(values, dtype=float)
    # Units and offsets must cost no digits, and the bands must count alike.
    low, high = (
        np.nanmin(np.where(known, values, np.nan), axis=0),
        np.nanmax(np.where(known, values, np.nan), axis=0),
    )
    spans = np.where(high > low, high - low.astype(float), 1)
    scaled = np.where(known, (values - low.astype(float)) / spans, np.nan)
    filled, groups = np.empty_like(scaled), dict[bytes, list[int]]()
    for band, mask in enumerate(known.T):
        groups.setdefault(np.packbits(mask).tobytes(), []).append(band)
    for bands in groups.values():
        filled[:, bands] = fill(scaled[:, bands]).clip(0, 1)
    if len(groups) > 1:
        filled = _guided(fill, scaled, filled, list(groups.values()))
    return np.where(known, values, (filled * spans + low).clip(low, high))


def _guided(fill: Filler, values: NDArray, filled: NDArray, groups: list[list[int]]) -> NDArray:
    """Regress each band's differences on the other bands', and interpolate only what is left."""
    whole = values[np.isfinite(values).all(axis=1)]
    if len(whole) < _LEAST_PAIRS * values.shape[1]:
        return filled
    differences, guided = (whole[_LAG:] - whole[:-_LAG])[:: len(whole) // _MOST_PAIRS | 1], filled.copy()
    for bands in groups:
        others = np.setdiff1d(np.arange(values.shape[1]), bands)
        if np.isfinite(values[np.isnan(values[:, bands[0]])][:, others]).any():
            guide = (
                filled[:, others] @ np.linalg.lstsq(differences[:, others], differences[:, bands], 1e-3)[0]
            )
            found = guide + fill(values[:, bands] - guide)
            guided[:, bands] = np.where(np.isfinite(found), found, filled[:, bands])
    return guided


def diffusing_mean(links: Links, count: int) -> LocalMean:
    """A local mean for nodes that have no rows and columns."""
    diffusion = Diffusion(link_nodes((*links[:2], np.ones(len(links[0]))), np.ones(count)))
    return lambda values: diffusion.smooth(values[:, None].astype(float), ROUGHNESS_WIDTH / 2)[:, 0]


def differences_of(links: Links, values: NDArray) -> tuple[NDArray, NDArray, NDArray[np.bool_]]:
    """The squares of each node's second and first differences, and where these are known.

    Both are scaled to the variance of white noise.
    """
    first, second, count = links[0], links[1], len(values)
    degrees = np.bincount(first, minlength=count) + np.bincount(second, minlength=count)
    curvatures, slopes = np.zeros((2, count))
    for band in values.T:
        rises = band[second] - band[first]
        curvatures += (np.bincount(first, rises, count) - np.bincount(second, rises, count)) ** 2
        slopes += np.bincount(first, rises**2, count) + np.bincount(second, rises**2, count)
    # On a coast, a slope would pass for curvature.
    known = np.isfinite(slopes) & (degrees >= max(np.median(degrees[degrees > 0]) if degrees.any() else 1, 1))
    degrees = np.maximum(degrees, 1)
    return (
        np.where(known, curvatures / degrees / (degrees + 1), 0),
        np.where(known, slopes / degrees / 2, 0),
        known,
    )


def roughness(links: Links, values: NDArray, local_mean: LocalMean) -> NDArray:
    """From 0 where the field is smooth to 1 where it is white, or where nothing shows which."""
    curvatures, slopes = (
        local_mean(each) + _AFAR * each.mean() for each in differences_of(links, values)[:2]
    )
    return np.divide(curvatures, slopes, out=np.ones_like(slopes), where=slopes > 1e-30).clip(0, 1)


def spline(
    links: Links, values: NDArray, roughnesses: NDArray, stiffnesses: NDArray | float = 1.0
) -> NDArray:
    """The values that minimise Σ stiffness · ((Δu)² + tension · |∇u|²). All bands miss the same nodes."""
    missing = np.isnan(values[:, 0])
    depths = depths_of(links, missing)
    filled, deep = values.copy(), np.isfinite(depths) & (depths > _DEEPEST)
    if deep.any():
        filled[deep] = harmonic(links, values)[deep]
    unknown = missing & (depths <= _DEEPEST)
    if not unknown.any():
        return filled
    near = _grown(links, unknown)
    first, second, conductances = select_links(links, near[links[0]] | near[links[1]])
    nodes = np.flatnonzero(_grown((first, second, conductances), near))
    numbers = np.zeros(len(values), np.int32)
    numbers[nodes] = np.arange(len(nodes))
    first, second = numbers[first], numbers[second]

    rough = np.minimum(roughnesses[nodes].astype(float), _ROUGHEST)
    tensions = _TENSION * (rough / (_ROUGHEST + 0.02 - rough)) ** 2
    bending = np.broadcast_to(stiffnesses, len(values))[nodes] / (
        1 + tensions / 4
    )  # keeps the sum of the two alike
    pulls = np.sqrt(bending * tensions)
    laplacian = _laplacian((first, second, conductances), len(nodes))
    own = np.flatnonzero(unknown[nodes])
    matrix = laplacian[own] @ sparse.diags_array(bending) @ laplacian
    matrix += _laplacian((first, second, conductances * pulls[first] * pulls[second]), len(nodes))[own]
    filled[unknown] = _solved(matrix[:, own], -(matrix @ np.nan_to_num(filled[nodes])))
    return filled


def harmonic(links: Links, values: NDArray) -> NDArray:
    """Laplace's equation is a restoration in which a node's only mass is its conductance to the shore."""
    unknown = np.isnan(values[:, 0])
    unknown &= np.isfinite(depths_of(links, unknown))
    filled = values.copy()
    if not unknown.any():
        return filled
    numbers, count = np.cumsum(unknown, dtype=np.int32) - 1, np.count_nonzero(unknown)
    (first, second, conductances), (lost, valid, weights) = links_of_gaps(links, unknown)
    masses = np.bincount(numbers[lost], weights, count)
    shares = weights / masses[numbers[lost]]
    targets: NDArray = np.column_stack(
        [np.bincount(numbers[lost], shares * band[valid], count) for band in values.T]
    )
    diffusion = Diffusion(link_nodes((numbers[first], numbers[second], conductances), masses))
    filled[unknown] = diffusion.smooth(targets, 1.0)
    return filled


def filling_errors(links: Links, band: NDArray, filled: NDArray[np.bool_], local_mean: LocalMean) -> NDArray:
    """The standard error of each filled value, by a power-law variogram of the values round its gap."""
    curvatures, slopes, known = differences_of(links, np.where(filled, np.nan, band.astype(float))[:, None])
    if not known.any():
        return np.full(filled.sum(), np.nanstd(band))
    curvature, slope, share = (
        local_mean(each)[filled] + _AFAR * each[known].mean() for each in (curvatures, slopes, known)
    )
    rough = (curvature / np.maximum(slope, 1e-300)).clip(0, 1)
    # White noise is missed by its own deviation at any depth. The smooth end is measured on real fields.
    return (
        np.sqrt(curvature / share)
        * (2.4 - 1.3 * rough)
        * depths_of(links, filled)[filled] ** (0.85 * (1 - rough))
    )


def links_of_gaps(links: Links, missing: NDArray[np.bool_]) -> tuple[Links, Links]:
    """The links between two missing nodes, and those from a missing node to another."""
    lost_first, lost_second, real = missing[links[0]], missing[links[1]], links[2] > 0
    one, other, weights = select_links(links, (lost_first != lost_second) & real)
    shore = np.where(missing[one], one, other), np.where(missing[one], other, one), weights
    return select_links(links, lost_first & lost_second & real), shore


def depths_of(links: Links, missing: NDArray[np.bool_]) -> NDArray[np.float64]:
    """How many links each node is from one that is not missing."""
    (first, second, _), shore = links_of_gaps(links, missing)
    depths, numbers = np.where(missing, np.inf, 0), np.cumsum(missing, dtype=np.int32) - 1
    if len(shore[0]):
        graph = sparse.csr_array(
            (np.ones(len(first)), (numbers[first], numbers[second])), (numbers[-1] + 1,) * 2
        )
        starts = np.unique(numbers[shore[0]])
        depths[missing] = 1 + csgraph.dijkstra(graph, False, starts, unweighted=True, min_only=True)
    return depths


def _grown(links: Links, chosen: NDArray[np.bool_]) -> NDArray[np.bool_]:
    grown = chosen.copy()
    grown[links[0][chosen[links[1]]]] = grown[links[1][chosen[links[0]]]] = True
    return grown


def _laplacian(links: Links, count: int) -> sparse.csr_array:
    matrix = sparse.csr_array((links[2].astype(float), links[:2]), (count, count))
    matrix = matrix + matrix.T
    return (sparse.diags_array(matrix.sum(axis=1)) - matrix).tocsr()


def _solved(matrix: sparse.csr_array, sides: NDArray) -> NDArray:
    """Some gaps at a time, which bounds the memory of the factors."""
    gaps = csgraph.connected_components(matrix, directed=False)[1]
    batches, solution = (np.cumsum(np.bincount(gaps)) // _UNKNOWNS_AT_ONCE)[gaps], np.empty_like(sides)
    for batch in np.unique(batches):
        own = np.flatnonzero(batches == batch)
        factors = splu(matrix[own][:, own].tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        solution[own] = factors.solve(sides[own])
    return solution
