"""Missing samples: bridging them for the filters, and finding runs of them."""

import numpy as np

from .types import BoolArray, FloatArray, IntArray


def bridge_gaps(rows: FloatArray) -> tuple[FloatArray, BoolArray | None]:
    """Join the two sides of every gap with a straight line.

    Returns the bridged rows and where the gaps are, or `rows` itself and None if there
    are none. A row that is all gap becomes zeros.
    """
    gaps = np.isnan(rows)
    if not gaps.any():
        return rows, None
    bridged = np.array(rows, order="C")
    for row, missing in zip(np.atleast_2d(bridged), np.atleast_2d(gaps), strict=True):
        if missing.all():
            row[:] = 0
        elif missing.any():
            present = np.flatnonzero(~missing)
            row[missing] = np.interp(np.flatnonzero(missing), present, row[present])
    return bridged, gaps


def runs(mask: BoolArray) -> IntArray:
    """Start and stop (exclusive) of each run of True in a 1-D mask, shape (n_runs, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
