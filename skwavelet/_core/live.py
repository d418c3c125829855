"""Telling the samples that carry a signal from those of a lead that is off."""

import numpy as np

from .gaps import runs
from .types import BoolArray, FloatArray

_SHORTEST_DROPOUT = 1.0  # s


def live_samples(signal: FloatArray, fs: float, present: BoolArray | None = None) -> BoolArray:
    """The samples of a 1-D signal that are `present`, less stretches constant for 1 s or more."""
    live = np.ones(len(signal), dtype=bool) if present is None else present.copy()
    constant = runs(signal[1:] == signal[:-1])
    shortest = min(_SHORTEST_DROPOUT * fs, len(signal) - 1)
    for start, stop in constant[constant[:, 1] - constant[:, 0] >= shortest]:
        live[start : stop + 1] = False
    return live
