"""One level of lifting: split into even and odd samples, then predict and update in place.

`scheme` is (targets, offsets, edges, taps, scales, rounding). Step s adds to channel
``targets[s]`` the other channel, from ``offsets[s]`` on, filtered by its stretch of `taps`.
With a `rounding` above 0, what it adds is ``floor(sum + rounding)``.
`room` is (channels, halo, modes): two rows of scratch space, the margin at their ends, and for
each channel the modes that fill its left and right margin.
"""

from numpy import ndarray

from .extension import read_extended
from .jit import kernel, read_only
from .simd import floor, interleave, lanes, load, multiply_add, put, splat, store, unzip, zeros


@kernel(allocates=False)
def _run_steps(scheme: tuple, room: tuple, n_times: int, backward: bool) -> None:
    targets, offsets, edges, taps, scales, rounding = scheme
    channels, halo, modes = room
    width, n_steps = lanes(taps), len(targets)
    sign = splat(scales, 5 if backward else 4)
    for turn in range(n_steps):
        step = n_steps - 1 - turn if backward else turn
        to = targets[step]
        target, source, n_source = channels[to], channels[1 - to], (n_times + to) // 2
        first, n_taps, offset = edges[step], edges[step + 1] - edges[step], offsets[step]
        inner, beyond = read_only(source[halo : halo + n_source]), source[halo + n_source :]
        if offset < 0:
            read_extended(inner, offset, -offset, modes[1 - to, 0], source[halo + offset :])
        read_extended(inner, n_source, offset + n_taps, modes[1 - to, 1], beyond)
        for i in range(halo, halo + (n_times + 1 - to) // 2, 2 * width):
            front = back = splat(rounding, 0)
            for k in range(n_taps):
                tap = splat(taps, first + k)
                front = multiply_add(load(source, i + offset + k), tap, front)
                back = multiply_add(load(source, i + offset + k + width), tap, back)
            if rounding[0] > 0:
                front, back = floor(front), floor(back)
            put(target, i, multiply_add(front, sign, load(target, i)))
            put(target, i + width, multiply_add(back, sign, load(target, i + width)))


@kernel(allocates=False)
def analyse(
    rows: ndarray, scheme: tuple, room: tuple, approximation: ndarray, detail: ndarray
) -> None:
    """Lift `rows`. ``scales`` holds the two channels' factors, their inverses, 1 and −1."""
    scales, (channels, halo, _) = scheme[4], room
    even, odd, n_times, width = channels[0], channels[1], rows.shape[1], lanes(rows)
    whole, nothing = n_times // (2 * width) * width, zeros(rows)
    for row in range(len(rows)):
        signal = rows[row]
        for i in range(0, whole, width):
            evens, odds = unzip(load(signal, 2 * i), load(signal, 2 * i + width))
            put(even, halo + i, evens)
            put(odd, halo + i, odds)
        for t in range(2 * whole, n_times):
            channels[t & 1, halo + (t >> 1)] = signal[t]
        _run_steps(scheme, room, n_times, row < 0)
        for i in range(0, approximation.shape[1], width):
            store(
                approximation[row], i, multiply_add(load(even, halo + i), splat(scales, 0), nothing)
            )
            store(detail[row], i, multiply_add(load(odd, halo + i), splat(scales, 1), nothing))


@kernel(allocates=False)
def synthesise(
    approximation: ndarray, detail: ndarray, scheme: tuple, room: tuple, rows: ndarray
) -> None:
    """Undo `analyse`."""
    scales, (channels, halo, _) = scheme[4], room
    even, odd, n_times, width = channels[0], channels[1], rows.shape[1], lanes(rows)
    for row in range(len(rows)):
        lows, highs = even[halo:], odd[halo:]
        for i in range(approximation.shape[1]):
            lows[i] = approximation[row, i] * scales[2]
        for i in range(detail.shape[1]):
            highs[i] = detail[row, i] * scales[3]
        _run_steps(scheme, room, n_times, row >= 0)
        for i in range(0, approximation.shape[1], width):
            front, back = interleave(load(lows, i), load(highs, i))
            store(rows[row], 2 * i, front)
            store(rows[row], 2 * i + width, back)
