"""The colours and the label text that every picture shares."""

import numpy as np
from numpy.typing import NDArray

MISSING = (0.64, 0.64, 0.62)

# Paul Tol's "sunset" scheme for colour-blind readers, with a yellower middle that stands out from the
# page. It is ordered, as the regions are.
_SUNSET = "364b9a 4a7bb7 6ea6cd 98cae1 c2e4ef f8e9a6 feda8b fdb366 f67e4b dd3d2d a50026"


def region_colours(n: int) -> NDArray[np.float64]:
    """Red, green and blue from 0 to 1 for each of `n` regions, from cool (region 0) to warm: shape (n, 3)."""
    anchors = np.array([list(bytes.fromhex(code)) for code in _SUNSET.split()]) / 255
    # A few regions stay clear of the dark ends, where the contours would not show.
    margin = max(0.0, 0.3 - 0.05 * n)
    places = np.linspace(margin, 1 - margin, n) * (len(anchors) - 1)
    return np.column_stack([np.interp(places, np.arange(len(anchors)), channel) for channel in anchors.T])


def label_colours(labels: NDArray[np.integer], n: int) -> NDArray[np.float64]:
    """The colour of each label, with grey for -1."""
    return np.vstack([region_colours(n), MISSING])[labels]


def plain(text: object, limit: int = 80) -> str:
    """One line of at most `limit` characters that matplotlib shows as it is, never as mathtext."""
    line = " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())
    if len(line) > limit:
        line = line[: limit - 1] + "…"
    return line.replace("$", r"\$")
