"""A network's layer: a convolution over frames, its bias and its rectifier in one pass.

At these widths BLAS spends as long on packing and on temporaries as on the products.
"""

from typing import Any

import numpy as np

from .jit import inlined, kernel
from .simd import load, maximum, multiply_add, put, splat

FRAMES_AT_ONCE = 8
FEWEST_OUTPUTS = 16  # one vector of float32


@kernel(allocates=False)
def convolve(
    x: np.ndarray,
    weight: np.ndarray,
    bias: np.ndarray,
    n_in: int,
    dilation: int,
    lowest: np.ndarray,
    y: np.ndarray,
) -> None:
    """Fill `y`, which holds at least FRAMES_AT_ONCE frames, from the frames of `x` in reach.

    All arrays are float32 and flat: x is (n_frames + (n_taps − 1)·dilation, n_in), weight is
    (n_taps·n_in, n_out), and y is (n_frames, n_out). No output is below ``lowest[0]``.
    """
    n_out = len(bias)
    n_frames, n_taps = len(y) // n_out, len(weight) // (n_in * n_out)
    floor = splat(lowest, 0)
    # The last tile overlaps the one before it, so that none is partial.
    for nominal_frame in range(0, n_frames, FRAMES_AT_ONCE):
        frame = min(nominal_frame, n_frames - FRAMES_AT_ONCE)
        for nominal_column in range(0, n_out, FEWEST_OUTPUTS):
            column = min(nominal_column, n_out - FEWEST_OUTPUTS)
            start = load(bias, column)
            sums = (start, start, start, start, start, start, start, start)
            for tap in range(n_taps):
                first = (frame + tap * dilation) * n_in
                for channel in range(n_in):
                    weights = load(weight, (tap * n_in + channel) * n_out + column)
                    sums = _accumulate(sums, x, first + channel, n_in, weights)
            for row in range(FRAMES_AT_ONCE):
                put(y, (frame + row) * n_out + column, maximum(sums[row], floor))


@inlined
def _accumulate(sums: Any, x: np.ndarray, at: int, step: int, weights: Any) -> Any:
    return (
        multiply_add(splat(x, at), weights, sums[0]),
        multiply_add(splat(x, at + step), weights, sums[1]),
        multiply_add(splat(x, at + 2 * step), weights, sums[2]),
        multiply_add(splat(x, at + 3 * step), weights, sums[3]),
        multiply_add(splat(x, at + 4 * step), weights, sums[4]),
        multiply_add(splat(x, at + 5 * step), weights, sums[5]),
        multiply_add(splat(x, at + 6 * step), weights, sums[6]),
        multiply_add(splat(x, at + 7 * step), weights, sums[7]),
    )
