"""Between samples and the frames that the gain network works on."""

import numpy as np

from .jit import kernel


@kernel(fastmath=True)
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
        for i in range(start, stop):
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


@kernel(fastmath=True)
def interpolate(frames: np.ndarray, left: np.ndarray, weight: np.ndarray, out: np.ndarray) -> None:
    """Read `frames` between `left` and the frame after it."""
    for i in range(len(out)):
        low = frames[left[i]]
        out[i] = low + weight[i] * (frames[left[i] + 1] - low)
