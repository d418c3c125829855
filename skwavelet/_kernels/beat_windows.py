"""Reading and writing short windows at fractional positions."""

import numpy as np

from .jit import kernel


@kernel
def gather(padded: np.ndarray, starts: np.ndarray, taps: np.ndarray, windows: np.ndarray) -> None:
    """Add to each window the signal from its start on, filtered with its own taps."""
    for beat in range(len(starts)):
        window = windows[beat]
        for tap in range(taps.shape[1]):
            source = padded[starts[beat] + tap :]
            weight = taps[beat, tap]
            for i in range(len(window)):
                window[i] += weight * source[i]


@kernel
def scatter(padded: np.ndarray, starts: np.ndarray, taps: np.ndarray, windows: np.ndarray) -> None:
    """The adjoint of `gather`: add each window to the signal."""
    for beat in range(len(starts)):
        window = windows[beat]
        for tap in range(taps.shape[1]):
            target = padded[starts[beat] + tap :]
            weight = taps[beat, tap]
            for i in range(len(window)):
                target[i] += weight * window[i]
