"""Missing samples: bridging them for the filters, and finding runs of them."""

import numpy as np

from .._kernels.flats import mark_flats
from .._kernels.jit import frozen
from .types import BoolArray, FloatArray, IntArray

# Quantised recordings repeat a value for a few samples; a lead that is off does so for longer.
SHORTEST_FLAT = 32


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


def find_flats(rows: FloatArray) -> BoolArray | None:
    """Where `rows` (n_rows, n_times) stand still for `SHORTEST_FLAT` samples, or None."""
    rows = frozen(rows)
    if not mark_flats(rows, SHORTEST_FLAT, np.zeros((0, 0), bool)):
        return None
    flats = np.zeros(rows.shape, bool)
    mark_flats(rows, SHORTEST_FLAT, flats)
    return flats


def runs(mask: BoolArray) -> IntArray:
    """Start and stop (exclusive) of each run of True in a 1-D mask, shape (n_runs, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
