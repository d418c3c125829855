"""Two things that the network cannot know about a heart: its usual QRS and its usual rhythm."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from ..types import FloatArray, IntArray
from .features import HOP, running_median
from .windows import beat_groups

_FEWEST_BEATS = 6
_GROUP = 64  # beats to a template
_HALF_WIDTH = 18  # samples at the detector's rate
_ALIKE = 0.7
_SMALLEST = 0.375  # of the usual QRS; a P wave can have its shape
_BROAD_DENSITY = 0.7  # of the logarithm of an interval, if nothing is known of the rhythm
_LEAST_SPREAD = 0.02
_LEAST_OFF_SHARE = 0.1


def resemblance(qrs_band: FloatArray, peaks: IntArray) -> FloatArray:
    """For each frame, the best correlation in it with the usual shape at the `peaks` nearby."""
    if len(peaks) < _FEWEST_BEATS:
        return np.zeros(len(qrs_band) // HOP, np.float32)
    taper = np.hanning(2 * _HALF_WIDTH + 3)[1:-1].astype(np.float32) ** 0.5
    padded = np.pad(qrs_band, _HALF_WIDTH)
    groups = beat_groups(len(peaks), _GROUP)
    starts = [0, *(peaks[group.start] for group in groups[1:])]
    correlation = np.empty_like(qrs_band)
    for group, start, stop in zip(groups, starts, [*starts[1:], len(qrs_band)], strict=True):
        template, size = _usual_shape(sliding_window_view(padded, len(taper))[peaks[group]] * taper)
        stretch = padded[start : stop + 2 * _HALF_WIDTH]
        norms = np.sqrt(np.correlate(stretch**2, taper**2))
        correlation[start:stop] = np.correlate(stretch, template * taper) / np.maximum(
            norms, _SMALLEST * size
        )
    return np.maximum.reduce(list(correlation.reshape(-1, HOP).T))


def _usual_shape(windows: FloatArray) -> tuple[FloatArray, float]:
    """The mean of the largest family of like windows, of norm 1, and the windows' median norm."""
    norms = np.linalg.norm(windows, axis=1) + np.float32(1e-15)
    shapes = windows / norms[:, None]
    alike = shapes @ shapes.T > _ALIKE
    template = alike[alike.sum(axis=1).argmax()] @ shapes
    return template / (np.linalg.norm(template) + np.float32(1e-15)), float(np.median(norms))


def local_rhythm(beats: FloatArray, times: FloatArray) -> FloatArray:
    """The rhythm of `beats` at each of `times`, both in s, as `best_path` takes it.

    The less regular the beats are, the closer its odds come to even.
    """
    if len(beats) < _FEWEST_BEATS:
        return np.tile([1.0, 1.0, 0.0, 1.0], (len(times), 1))
    intervals = np.diff(beats)
    period = running_median(intervals, 7)
    deviation = np.abs(np.log(intervals / period))
    steps = np.abs(np.diff(np.log(intervals), prepend=np.log(intervals[1])))
    spread = _LEAST_SPREAD + running_median(steps, 31)
    strays = uniform_filter1d((deviation > 2.5 * spread).astype(float), 31, mode="reflect")
    off = np.minimum(_LEAST_OFF_SHARE + strays + 2 * spread, 1)
    on = (1 - off) / (np.sqrt(2 * np.pi) * spread * _BROAD_DENSITY)
    nearest = np.clip(np.searchsorted(beats, times) - 1, 0, len(intervals) - 1)
    return np.stack([period, spread, on, off], axis=1)[nearest]
