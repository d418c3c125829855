"""Telling the samples that carry a signal from those of a lead that is off."""

import numpy as np

from .gaps import runs
from .types import BoolArray, FloatArray

LONGEST_DIASTOLE = 2.5  # s; a noiseless ECG can be constant for this long between beats


def live_samples(
    signal: FloatArray, fs: float, present: BoolArray | None = None, *, shortest: float = 1.0
) -> BoolArray:
    """The samples of a 1-D signal that are `present`, less those constant for `shortest` s."""
    live = np.ones(len(signal), dtype=bool) if present is None else present.copy()
    for start, stop in long_runs(signal[1:] == signal[:-1], shortest * fs):
        live[start : stop + 1] = False
    return live


def long_runs(mask: BoolArray, shortest: float) -> np.ndarray:
    """Start and stop of the runs of True that last `shortest` samples, or fill the mask."""
    shortest = min(shortest, len(mask))
    if np.count_nonzero(mask) < shortest:
        return np.empty((0, 2), np.intp)
    found = runs(mask)
    return found[found[:, 1] - found[:, 0] >= shortest]
