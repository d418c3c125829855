"""Between samples and the frames that the gain network works on."""

from typing import Any

import numpy as np

from .jit import inlined, kernel


@kernel(allocates=False)
def add_frame_moments(
    measured: np.ndarray,
    prior: np.ndarray,
    pilot: np.ndarray,
    hop: int,
    factor: float,
    moments: np.ndarray,
) -> None:
    """Add to the 7 rows of `moments` each frame's four mean squares and three means."""
    for frame in range((len(measured) + hop - 1) // hop):
        start = frame * hop
        stop = min(start + hop, len(measured))
        xx = tt = unpredicted = removed = x_sum = t_sum = p_sum = 0.0
        for i in range(np.uintp(start), np.uintp(stop)):  # unsigned: no check for negatives
            x, t, p = factor * measured[i], factor * prior[i], factor * pilot[i]
            xx += x * x
            tt += t * t
            unpredicted += (x - t) * (x - t)
            removed += (x - p) * (x - p)
            x_sum += x
            t_sum += t
            p_sum += p
        share = 1.0 / (stop - start)
        moments[0, frame] += xx * share
        moments[1, frame] += x_sum * share
        moments[2, frame] += tt * share
        moments[3, frame] += unpredicted * share
        moments[4, frame] += removed * share
        moments[5, frame] += t_sum * share
        moments[6, frame] += p_sum * share


@kernel(allocates=False)
def interpolate(frames: np.ndarray, left: np.ndarray, weight: np.ndarray, out: np.ndarray) -> None:
    """Read `frames` between `left` and the frame after it."""
    for i in range(len(out)):
        low = frames[left[i]]
        out[i] = low + weight[i] * (frames[left[i] + np.uint32(1)] - low)


@inlined
def blend(measured: Any, prior: Any, gain: Any, prior_gain: Any) -> Any:
    """A cleaned coefficient: a share of the measurement, and the rest from other beats."""
    return gain * measured + (1 - gain) * prior_gain * prior


@kernel(allocates=False)
def blend_rows(
    measured: np.ndarray,
    prior: np.ndarray,
    gain: np.ndarray,
    prior_gain: np.ndarray,
    out: np.ndarray,
) -> None:
    for row in range(len(out)):
        for i in range(out.shape[1]):
            out[row, i] = blend(measured[row, i], prior[row, i], gain[row, i], prior_gain[row, i])
