"""The adaptive restoration on a mesh: Wiener filtering of a Laplacian pyramid, by each band's local energy.

A mesh has no rows and columns for a cosine transform. The solver's ever coarser networks take their place.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from geoseg.restoration.adaptive import Regions
from geoseg.restoration.coarsen import Level, coarsen
from geoseg.restoration.jumps import jump_weights, misplacement
from geoseg.restoration.network import Links, link_nodes
from geoseg.restoration.noise import LEAST_VARIED_SHARE, MEDIAN_OF_SQUARED_NORMAL, QUIET_SHARE, Noise

_LEAST_NODES = 30  # fewer cannot tell their detail from noise
_STEP = 0.6  # of the way to the neighbours' mean; a whole step would flip a checkerboard and not damp it
_WINDOW_STEPS = 16  # of averaging, which gather a band's energy from about 60 nodes
# Wiener's filter is this much stronger where the energy is near the noise's, which chance often exceeds.
_MARGIN = 1.0
# Of a level's white noise, in its two bands. The last quarter goes to the next level.
_SHARES = (0.55, 0.2)
_JUMP_DEPTH = 3  # levels, each twice as wide, over which a contour is judged
_LEAST_OWN = 1000  # samples that a region needs for a noise of its own
_OWN_RATIO = 1.3  # of deviations


class _Layer:
    """One level of the pyramid. Arrays have a row for each node."""

    def __init__(self, level: Level, coarser: int) -> None:
        (offsets, neighbours, conductances, masses), size = level.network, len(level.parents)
        used = slice(offsets[-1])
        lower = sparse.csr_array(
            (conductances[used], neighbours[used].astype(np.int32), offsets.astype(np.int32)), (size, size)
        )
        links = lower + lower.T
        totals = links.sum(axis=1)
        steps = np.where(totals > 0, _STEP, 0)
        self.walk = (
            sparse.diags_array(1 - steps) + sparse.diags_array(steps / np.maximum(totals, 1e-30)) @ links
        ).astype(np.float32)
        self.sizes = masses.astype(np.float32)[:, None]
        self.linked = level.parents < coarser
        nodes = np.flatnonzero(self.linked)
        parents = level.parents[nodes]
        shares = masses[nodes] / np.bincount(parents, masses[nodes])[parents]
        self.means = sparse.csr_array((shares.astype(np.float32), (parents, nodes)), (coarser, size))
        self.copies = sparse.csr_array((np.ones(len(nodes), np.float32), (nodes, parents)), (size, coarser))

    def averaged(self, values: NDArray, steps: int) -> NDArray:
        for _ in range(steps):
            values = self.walk @ values
        return values

    def detail(self, values: NDArray, steps: int) -> NDArray:
        """What averaging removes, taken twice, so that curvature too is left out."""
        for _ in range(2):
            values = values - self.averaged(values, steps)
        return values

    def refined(self, coarse: NDArray) -> NDArray:
        return self.averaged(self.copies @ coarse, 3)


class Pyramid:
    """The faces or the vertices of a mesh as a domain, given the pairs that are neighbours."""

    def __init__(self, pairs: tuple[NDArray, NDArray], known: NDArray[np.bool_]) -> None:
        self.known, numbers, kept = known, np.cumsum(known) - 1, known[pairs[0]] & known[pairs[1]]
        links: Links = numbers[pairs[0][kept]], numbers[pairs[1][kept]], np.ones(kept.sum())
        levels = coarsen(link_nodes(links, np.ones(known.sum())))
        sizes = [len(level.parents) for level in levels] + [0]
        self._layers = [
            _Layer(level, sizes[depth + 1])
            for depth, level in enumerate(levels)
            if sizes[depth] >= _LEAST_NODES
        ]
        # White noise, which shows what each filter does to it.
        self._white = np.random.default_rng(0).standard_normal(known.sum(), np.float32)

    def probes(self, by_sample: NDArray) -> NDArray:
        """The finest detail of each sample and a coarser one, scaled so that white noise keeps its size."""
        if not self._layers:
            return np.empty((2, 0))
        layer, both = self._layers[0], np.column_stack([by_sample[self.known], self._white])
        both[:, 0] -= np.median(both[:, 0])
        fine = layer.detail(layer.detail(both, 1), 1)
        smooth = layer.averaged(both, 2)
        found = np.stack([fine, layer.detail(smooth, 2)])[:, layer.linked]
        return found[..., 0] / np.sqrt((found[..., 1:] ** 2).sum(axis=1) / max(found.shape[1], 1))

    def noise(self, probes: NDArray, regions: Regions) -> Noise:
        """The fine detail where the coarser is least."""
        varied = np.abs(probes[0]) > 1e-5 * np.abs(probes[0]).max(initial=0)
        if varied.sum() <= max(LEAST_VARIED_SHARE * len(varied), _LEAST_NODES):
            return Noise(np.zeros(regions.count))
        layer, coarse = self._layers[0], np.zeros(len(self._white))
        coarse[layer.linked] = probes[1] ** 2
        fine, coarse = probes[0] ** 2, layer.averaged(coarse, _WINDOW_STEPS)[layer.linked]
        variances = np.full(regions.count, _quiet_level(fine, coarse))
        labels = regions.labels[self.known][layer.linked]
        for region in np.flatnonzero(np.bincount(labels) >= _LEAST_OWN):
            inside = labels == region
            own = _quiet_level(fine[inside], coarse[inside])
            is_white = np.median(coarse[inside]) < _OWN_RATIO * own
            if is_white and own > _OWN_RATIO**2 * variances[region]:
                variances[region] = own
        return Noise(np.sqrt(variances))

    def noise_in(
        self, values: NDArray, steps: NDArray, noise: Noise, regions: Regions
    ) -> tuple[NDArray, NDArray]:
        layer, variances = self._layers[0], regions.painted(noise.deviations**2)[self.known, None]
        fields = np.column_stack([values[self.known], steps[self.known], self._white])
        smooth = layer.averaged(fields, 4)
        data, edges, _ = np.hsplit(fields - smooth, 3)
        wider = layer.detail(smooth, 8)
        left, expected = (wider[:, :1] - wider[:, 1:2]) ** 2, variances * np.mean(wider[:, 2] ** 2)
        rounding = 1e-5 * np.abs(steps).max()
        edges = edges * (np.abs(edges) > rounding)
        beside = layer.averaged(np.abs(fields[:, 1:2] - layer.walk @ fields[:, 1:2]) > rounding, 1) > 0
        means = np.hsplit(self._local_mean(np.hstack([data * edges, edges**2, left, expected, beside])), 5)
        jumps = jump_weights(means[0], means[1], means[2] / np.maximum(means[3], 1e-30), means[4])
        found, errors = self._filtered(0, fields, jumps, variances)
        results = np.zeros((2, len(values)), np.float32)
        results[:, self.known] = found[:, 0], (errors + jumps * misplacement(edges, variances))[:, 0]
        return results[0], results[1]

    def _local_mean(self, values: NDArray, depth: int = 0) -> NDArray:
        layer = self._layers[depth]
        if depth == min(_JUMP_DEPTH, len(self._layers) - 1):
            return layer.averaged(values, _WINDOW_STEPS)
        return layer.refined(self._local_mean(layer.means @ values, depth + 1))

    def _filtered(
        self, depth: int, fields: NDArray, jumps: NDArray, variances: NDArray
    ) -> tuple[NDArray, NDArray]:
        """The noise and the error's variance. `fields` has the data, the steps and the white noise."""
        layer = self._layers[depth]
        noise = variances / layer.sizes
        fine = layer.detail(fields, 2)
        coarse = layer.means @ (fields - fine)
        if depth + 1 < len(self._layers):
            found, errors = self._filtered(depth + 1, coarse, layer.means @ jumps, layer.means @ variances)
            found, errors = layer.refined(found), layer.refined(errors)
        else:
            found, errors = np.zeros_like(noise), noise / 4
        rest = (fields - fine - layer.refined(coarse)) * layer.linked[:, None]
        for band, share in zip((fine, rest), _SHARES, strict=True):
            detail = band[:, :1] - jumps * band[:, 1:2]
            expected = noise * np.mean(band[:, 2:] ** 2 * layer.sizes)
            energy = layer.averaged(detail**2, _WINDOW_STEPS)
            ratios = expected / np.maximum(energy, expected / 2 + 1e-30)
            losses = np.minimum(ratios + _MARGIN * ratios**3, 1)
            found += losses * detail
            errors += share * noise * (1 - losses)
        return found, np.where(layer.linked[:, None], errors, noise)


def _quiet_level(fine: NDArray, coarse: NDArray) -> float:
    return float(np.median(fine[coarse <= np.quantile(coarse, QUIET_SHARE)])) / MEDIAN_OF_SQUARED_NORMAL
