"""The law of classes whose probabilities another classifier has given."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.stats.neighbourhood import Neighbourhood, golden_sequence
from geoseg.stats.plain_data import PlainData

# The weight of length, in nats a sample of outline. It is half the most that a sample can cost with the floor
# below, so a class that is certain keeps what is wider than a sample, and loses single samples.
BETA = 1.8
# Added to each probability. A classifier that is sure of a pixel is still wrong a few times in a hundred.
_FLOOR = 0.03
# Odds that the surest tenth of a scene must reach. Timid probabilities are sharpened until they do.
_SURE_ODDS = 9.0
_MOST_SHARPENING = 20.0
# The weight of length works against rare classes too, so a change of their shares counts only by this power.
_SHIFT_POWER = 0.5
# Odds that the typical sample of each class keeps over any other class, where both can have them.
_LEAST_ODDS = 2.5
# Of the scene's own shares, mixed into the chain below. It settles classes that are hardly ever confused.
_TRACE = 1e-3
# What stands for certainty: fractions, percent, bytes, and the usual scales of 16-bit integers.
_WHOLES = (1, 100, 255, 1000, 10_000, 32_767, 65_535)
# Rounding, resampling and composites move a sum off its whole by so much, and a few sums by more.
_SUM_TOLERANCE, _STRAY_SHARE = 0.1, 0.05
# Enough to find a class that covers a thousandth of the scene.
_SAMPLES = 20_000


@dataclass(frozen=True, eq=False)
class Probabilities(PlainData):
    """A band for each class, or one band for the second of two classes."""

    kind: ClassVar[str] = "probabilities"

    whole: float  # the value that stands for certainty
    sharpening: float  # the power to which probabilities are raised
    prior: NDArray  # the factor on each class's probability

    @property
    def n_regions(self) -> int:
        return len(self.prior)

    def costs(self, values: NDArray, layout: Neighbourhood) -> NDArray[np.float32]:
        """Regions by samples, in nats."""
        return floored_costs(_fractions(values, self.whole, self.sharpening), self.prior, _FLOOR)

    def checked(self, values: NDArray) -> "Probabilities":
        """The same law for other values, on their scale. Raises InputError if they are not probabilities."""
        known = values[:, np.isfinite(values).all(axis=0)]
        whole = find_whole(known[:, :: 1 + known.shape[1] // _SAMPLES])
        # The scale of one band shows only where the class occurs.
        return replace(self, whole=whole) if len(values) > 1 or whole > self.whole else self


def fit_probabilities(values: NDArray, layout: Neighbourhood) -> Probabilities:
    """The law for `values`, which are bands by samples."""
    near = values[:, neighbourhoods(values, layout)]
    own = near[:, :, 0]
    whole = find_whole(own)
    second, first = np.sort(_fractions(own, whole), axis=0)[-2:]
    odds = np.quantile(first / np.maximum(second, first / _SURE_ODDS), 0.9)
    sharpening = round(1 / max(float(np.log(odds) / np.log(_SURE_ODDS)), 1 / _MOST_SHARPENING), 2)
    classes = local_majorities(_fractions(near, whole, sharpening))
    return Probabilities(whole, sharpening, _prior_shift(_fractions(own, whole, sharpening), classes))


def with_true_gaps(values: NDArray) -> NDArray:
    """Files of integers mark a gap by 0 for every class, and may call 0 missing where it is a probability."""
    if len(values) == 1:
        return values
    values = np.nan_to_num(values, posinf=0, neginf=0)
    values[:, ~values.any(axis=0)] = np.nan
    return values


def find_whole(values: NDArray) -> float:
    """The value that stands for certainty. Raises InputError if the values are not probabilities."""
    values = values[:, np.isfinite(values).all(axis=0)].astype(float)
    sums = values.sum(axis=0)
    if not len(sums) or (len(values) > 1 and not sums.any()):
        raise InputError("The probabilities are 0 or missing everywhere. Check the file and --nodata.")
    if np.mean(values.min(axis=0) < -_SUM_TOLERANCE * np.abs(values).max(axis=0)) > _STRAY_SHARE:
        raise InputError(
            f"These are not probabilities: they go down to {values.min():.4g}. Apply a softmax to logits "
            "first, name a missing value with --nodata, or leave out --probabilities."
        )
    if len(values) == 1:
        return _whole_of_one_band(sums)
    sums = sums[sums > 0]
    for whole in _WHOLES:
        if np.mean(np.abs(sums / whole - 1) > _SUM_TOLERANCE) <= _STRAY_SHARE:
            return float(whole)
    low, high = np.quantile(sums, [_STRAY_SHARE / 2, 1 - _STRAY_SHARE / 2])
    if np.isclose(low, high):  # such as the votes of a forest
        return float(high)
    raise InputError(
        f"These are not probabilities: the {len(values)} bands add up to between {low:.4g} and {high:.4g}, "
        "not to 1, 100, 255 or 10000. Choose one band for every class with --variable, divide the bands by "
        "their sum, or leave out --probabilities."
    )


def floored_costs(probabilities: NDArray[np.float32], prior: NDArray, floor: float) -> NDArray[np.float32]:
    """The negative logarithm of the posterior with a floor, in place."""
    probabilities *= prior.astype(np.float32)[:, None]
    probabilities /= probabilities.sum(axis=0)
    probabilities += floor
    probabilities /= 1 + floor * len(prior)
    return np.negative(np.log(probabilities, out=probabilities), out=probabilities)


def neighbourhoods(values: NDArray, layout: Neighbourhood) -> NDArray[np.intp]:
    """Rows of a sample and its neighbours, spread evenly over the observed area.

    The sample itself stands in for a neighbour that is missing.
    """
    observed = layout.observed(values)
    cumulative = np.cumsum((observed * layout.areas)[layout.order], dtype=float)
    places = golden_sequence(min(_SAMPLES, 2 * int(observed.sum())))
    samples = layout.order[np.searchsorted(cumulative, np.sort(places) * cumulative[-1])]
    near = layout.neighbours(samples)
    return np.column_stack([samples, np.where((near >= 0) & observed[near], near, samples[:, None])])


def local_majorities(probabilities: NDArray) -> NDArray[np.intp]:
    """The likeliest class of each neighbourhood, from classes by neighbourhoods by their samples."""
    return probabilities.sum(axis=2).argmax(axis=0)


def _whole_of_one_band(band: NDArray) -> float:
    """No sum tells the scale, so only the plainest are accepted."""
    for whole in _WHOLES[:3]:
        if band.max() <= whole * (1 + _SUM_TOLERANCE * (whole == 1)) and band.max() > whole / 2:
            return float(whole)
    if band.max() <= 1:
        return 1.0
    raise InputError(
        f"One band that reaches {band.max():.4g} is not plainly a probability. Scale it to between 0 and 1 "
        "with --expression, or leave out --probabilities."
    )


def _fractions(values: NDArray, whole: float, power: float = 1.0) -> NDArray[np.float32]:
    """Probabilities that add up to 1 along the first axis. They are equal where the values say nothing."""
    fractions = np.divide(values, whole, dtype=np.float32)
    if len(values) == 1:
        fractions = np.concatenate([1 - fractions, fractions])
    np.nan_to_num(fractions, copy=False).clip(np.finfo(np.float32).tiny, 1, out=fractions)
    if power != 1:
        fractions /= fractions.max(axis=0)
        fractions **= power
    fractions /= fractions.sum(axis=0)
    return fractions


def _prior_shift(fractions: NDArray, classes: NDArray) -> NDArray[np.float64]:
    """Factors that move probabilities from the shares that a classifier learnt towards those of the scene.

    Take the mean probability of class k over class j as a Markov chain. The shares that were learnt are its
    stationary distribution. If they are the scene's own, as in a calibrated classifier, nothing changes.
    """
    prior, present = np.ones(len(fractions)), np.unique(classes)
    shares = np.bincount(classes)[present] / len(classes)
    means = np.array([fractions[present][:, classes == k].mean(axis=1, dtype=float) for k in present])
    chain = means + _TRACE * shares
    chain /= chain.sum(axis=1, keepdims=True)
    learnt = np.linalg.solve((np.eye(len(chain)) - chain + 1).T, np.ones(len(chain)))
    shift = _with_leads(_SHIFT_POWER * np.log(shares / learnt), chain)
    prior[present] = np.exp(shift - shift.min())
    return prior


def _with_leads(shift: NDArray, means: NDArray) -> NDArray[np.float64]:
    """Raises the log prior of each class whose typical sample is so narrowly its own that it could vanish."""
    leads = np.log(np.diag(means)[:, None] / means)
    wanted = np.minimum((leads + leads.T) / 2, np.log(_LEAST_ODDS))
    for _ in range(len(shift)):
        for k in range(len(shift)):
            shift[k] = np.max(wanted[k] - leads[k] + shift)
    return shift
