"""The colours and the label text that every picture shares."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

MISSING = (0.64, 0.64, 0.62)

# Paul Tol's "sunset" scheme for colour-blind readers, with a yellower middle that stands out from the
# page. It is ordered, as the regions are.
_SUNSET = "364b9a 4a7bb7 6ea6cd 98cae1 c2e4ef f8e9a6 feda8b fdb366 f67e4b dd3d2d a50026"
# His "muted" scheme, for classes that have no order.
_DISTINCT = [
    "#ddcc77",
    "#cc6677",
    "#117733",
    "#88ccee",
    "#882255",
    "#44aa99",
    "#999933",
    "#aa4499",
    "#332288",
]
_TOLD_APART = 0.32  # a distance between colours whose channels run from 0 to 1
# What a reader of land cover maps expects.
_USUAL = {
    name: colour
    for colour, names in {
        "#2b7bba": ("water", "flood", "flooded", "sea", "ocean", "lake", "river"),
        "#1b6e3a": ("forest", "tree", "trees", "woods", "woodland"),
        "#a6d071": ("grass", "grassland", "pasture", "meadow"),
        "#c29a3a": ("shrub", "shrubs", "shrubland"),
        "#f0d264": ("crop", "crops", "cropland", "cultivated", "cultivated land"),
        "#d1413a": ("urban", "built", "built up", "built-up", "artificial", "artificial surface"),
        "#8c2d1c": ("burn", "burnt", "burned"),
        "#e3d5b0": ("land", "dry", "bare", "soil", "sand"),
        "#eaf3fa": ("snow", "ice", "cloud", "clouds"),
    }.items()
    for name in names
}


def region_colours(n: int) -> NDArray[np.float64]:
    """Red, green and blue from 0 to 1 for each of `n` regions, from cool (region 0) to warm: shape (n, 3)."""
    anchors = from_hex(_SUNSET.split())
    # A few regions stay clear of the dark ends, where the contours would not show.
    margin = max(0.0, 0.3 - 0.05 * n)
    places = np.linspace(margin, 1 - margin, n) * (len(anchors) - 1)
    return np.column_stack([np.interp(places, np.arange(len(anchors)), channel) for channel in anchors.T])


def class_colours(names: Sequence[str], are_ordered: bool) -> list[str] | None:
    """A usual class gets its usual colour. None if there is no such class and the ordered scheme suits."""
    colours = [_USUAL.get(name.lower().replace("_", " ")) for name in names]
    if are_ordered and not any(colours):
        return None
    spare = from_hex(_DISTINCT + as_hex(region_colours(len(names))))
    for index, colour in enumerate(colours):
        if colour is None or colour in colours[:index]:
            taken = from_hex([*as_hex(np.array([MISSING])), *filter(None, colours)])
            gaps = np.linalg.norm(spare[:, None] - taken, axis=2).min(axis=1)
            colours[index] = as_hex(spare)[np.argmax(gaps >= min(gaps.max(), _TOLD_APART))]
    return list(filter(None, colours))


def as_hex(colours: NDArray[np.floating]) -> list[str]:
    return ["#" + row.tobytes().hex() for row in np.rint(255 * colours).astype(np.uint8)]


def from_hex(codes: Sequence[str]) -> NDArray[np.float64]:
    return np.array([list(bytes.fromhex(code.removeprefix("#"))) for code in codes]) / 255


def plain(text: object, limit: int = 80) -> str:
    """One line of at most `limit` characters that matplotlib shows as it is, never as mathtext."""
    line = " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())
    if len(line) > limit:
        line = line[: limit - 1] + "…"
    return line.replace("$", r"\$")
