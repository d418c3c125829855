"""One level of the decimated transform, a block at a time so that the work stays in cache."""

from numpy import ndarray

from .extension import read_extended
from .jit import kernel
from .simd import MAX_LANES, interleave, lanes, load, multiply_add, splat, store, unzip, zeros

_BLOCK = 512


def scratch_size(n_taps: int) -> int:
    """The length of the `scratch` that both kernels need."""
    return 2 * (_BLOCK + n_taps + 2 * MAX_LANES)


@kernel
def analyse(
    rows: ndarray,
    low: ndarray,
    high: ndarray,
    start: int,
    mode: int,
    scratch: ndarray,
    approximation: ndarray,
    detail: ndarray,
) -> None:
    """``approximation[i] = Σ low[k]·row[start + 2i + k]``, and `detail` likewise with `high`."""
    n_taps, n_out, width = len(low), detail.shape[1], lanes(scratch)
    for row in range(len(rows)):
        signal, lows, highs = rows[row], approximation[row], detail[row]
        for first in range(0, n_out, _BLOCK):
            count = n_out - first if n_out - first < _BLOCK else _BLOCK
            read_extended(signal, start + 2 * first, 2 * count + n_taps - 2, mode, scratch)
            for i in range(0, count, width):
                smooth = rough = zeros(scratch)
                for k in range(0, n_taps, 2):
                    even, odd = unzip(load(scratch, 2 * i + k), load(scratch, 2 * i + k + width))
                    smooth = multiply_add(even, splat(low, k), smooth)
                    rough = multiply_add(even, splat(high, k), rough)
                    smooth = multiply_add(odd, splat(low, k + 1), smooth)
                    rough = multiply_add(odd, splat(high, k + 1), rough)
                store(lows, first + i, smooth)
                store(highs, first + i, rough)


@kernel
def synthesise(
    approximation: ndarray,
    detail: ndarray,
    low: ndarray,
    high: ndarray,
    start: int,
    mode: int,
    scratch: ndarray,
    rows: ndarray,
) -> None:
    """``row[2i + r] = Σ low[2k + 1 − r]·approximation[start + i + k]``, plus `detail`'s share."""
    n_pairs, n_in, width = len(low) // 2, (rows.shape[1] + 1) // 2, lanes(scratch)
    lows, highs = scratch[: len(scratch) // 2], scratch[len(scratch) // 2 :]
    for row in range(len(rows)):
        signal = rows[row]
        for first in range(0, n_in, _BLOCK):
            count = n_in - first if n_in - first < _BLOCK else _BLOCK
            read_extended(approximation[row], start + first, count + n_pairs - 1, mode, lows)
            read_extended(detail[row], start + first, count + n_pairs - 1, mode, highs)
            for i in range(0, count, width):
                even = odd = zeros(scratch)
                for k in range(n_pairs):
                    smooth, rough = load(lows, i + k), load(highs, i + k)
                    even = multiply_add(smooth, splat(low, 2 * k + 1), even)
                    odd = multiply_add(smooth, splat(low, 2 * k), odd)
                    even = multiply_add(rough, splat(high, 2 * k + 1), even)
                    odd = multiply_add(rough, splat(high, 2 * k), odd)
                front, back = interleave(even, odd)
                store(signal, 2 * (first + i), front)
                store(signal, 2 * (first + i) + width, back)
