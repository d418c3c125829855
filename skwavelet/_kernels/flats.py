"""Finding stretches of equal samples without reading every sample."""

from numpy import ndarray

from .jit import kernel


@kernel
def mark_flats(rows: ndarray, shortest: int, flats: ndarray) -> bool:
    """Whether there is a run of `shortest` equal samples. Mark all in `flats`, unless empty."""
    n_times, stride = rows.shape[1], shortest // 2
    found = False
    for row in range(len(rows)):
        signal = rows[row]
        probe = 0
        # Any run that is long enough holds two probes in a row.
        while probe + stride < n_times:
            value = signal[probe]
            start = stop = probe
            if value == signal[probe + stride]:
                while start > 0 and signal[start - 1] == value:
                    start -= 1
                while stop < n_times and signal[stop] == value:
                    stop += 1
            if stop - start < shortest:
                probe += stride
                continue
            if len(flats) == 0:
                return True
            found = True
            for index in range(start, stop):
                flats[row, index] = True
            probe = stop
    return found
