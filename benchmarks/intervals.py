"""How often the intervals hold the truth, how honest the confidence is, and how often `auto` is right.

python -m benchmarks.intervals [intervals] [auto]
"""

import sys
import time
import warnings

import numpy as np

import geoseg
from tests.rough import KINDS, OPTIONS, Rough

ROWS = 120
SEEDS = 3


def timed(*arguments, **options):
    """The processor's seconds up to the table of patches, and the result."""
    began = time.process_time()
    result = geoseg.segment(*arguments, **options)
    _ = result.patches
    return time.process_time() - began, result


def intervals():
    print("| Outlines | Noise | Held | Half-width over error | Gap | Sure | Wrong of those | Cost |")
    print("|---" * 8 + "|")
    held = []
    for shape, noise, n_regions in KINDS:
        errors, confidence, right, options = [], [], [], OPTIONS.get(noise, {})
        for scene in (Rough(shape, n_regions, seed, ROWS) for seed in range(SEEDS)):
            seconds, result = timed(field := scene.field(noise), n_regions, uncertainty=True, **options)
            areas = result.regions[["area_km2", "area_low_km2", "area_high_km2"]].to_numpy()
            errors += list(areas - scene.true_areas(result)[:, None])
            labels = result.labels.values
            confidence.append(result._parts.tables._intervals.confidence[labels.ravel() >= 0])
            right.append((labels == scene.labels)[labels >= 0])
        cost = seconds / timed(field, n_regions, **options)[0]
        (error, low, high), confidence, right = np.transpose(errors), np.hstack(confidence), np.hstack(right)
        held.append(np.mean((low <= 0) & (high >= 0)))
        width, unsure = np.median(high - low) / 2 / np.sqrt(np.mean(error**2)), confidence < 0.99
        print(
            f"| {shape} | {noise} | {held[-1]:.0%} | {width:.1f} "
            f"| {confidence[unsure].mean() - right[unsure].mean():+.3f} | {1 - unsure.mean():.0%} "
            f"| {1 - right[~unsure].mean():.2%} | {cost:.1f} |",
            flush=True,
        )
    print(f"\n{len(KINDS) * SEEDS} runs; {np.mean(held):.1%} held")


def auto():
    kinds = [(shape, "white", count) for shape in ("smooth", "ragged") for count in range(1, 7)]
    outcomes, costs = [], []
    for shape, noise, n_regions in kinds + [kind for kind in KINDS if kind not in kinds]:
        for seed in range(2):
            field, options = Rough(shape, n_regions, seed, ROWS).field(noise), OPTIONS.get(noise, {})
            seconds, result = timed(field, "auto", **options)
            outcomes.append(len(result.regions) == n_regions)
            costs.append(seconds / timed(field, n_regions, **options)[0])
            if not outcomes[-1]:
                print(
                    f"{shape}, {noise}, seed {seed}: {len(result.regions)} regions for {n_regions}",
                    flush=True,
                )
    print(f"{sum(outcomes)} of {len(outcomes)} right; cost {np.median(costs):.1f}, at most {max(costs):.1f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", geoseg.GeosegWarning)
    sections = {section.__name__: section for section in (intervals, auto)}
    geoseg.segment(Rough("ragged", rows=ROWS).field(), 3, uncertainty=True)  # loads the kernels
    for chosen in sys.argv[1:] or sections:
        if chosen not in sections:
            sys.exit(__doc__)
        sections[chosen]()
