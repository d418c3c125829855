"""The robust beat detector."""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks
from scipy.special import expit

from ..live import LONGEST_DIASTOLE, live_samples
from ..types import BoolArray, FloatArray, IntArray
from .features import FRAME_RATE, HOP, describe, to_detector_rate
from .network import beat_odds, shipped_weights
from .spans import nearest_beat

LOWEST_FS = 50.0  # Hz

_SHORTEST_SIGNAL = 0.3  # s
_REFRACTORY = round(0.2 * FRAME_RATE)
_PEAK_REACH = 10  # samples at the detector's rate


def detect_beats(signal: FloatArray, fs: float, present: BoolArray | None = None) -> IntArray:
    """The samples at which a finite 1-D signal has a heartbeat. None lies where not `present`."""
    return weigh_beats(signal, fs, present)[0]


def weigh_beats(
    signal: FloatArray, fs: float, present: BoolArray | None = None, *, threshold: float = 0.5
) -> tuple[IntArray, FloatArray]:
    """The beats whose probability exceeds `threshold`, and that probability."""
    nothing = np.empty(0, np.int64), np.empty(0, np.float32)
    live = live_samples(signal, fs, present, shortest=LONGEST_DIASTOLE)
    if live.sum() < _SHORTEST_SIGNAL * fs:
        return nothing
    resampled, ratio = to_detector_rate(signal, fs)

    def to_samples(positions: np.ndarray) -> IntArray:
        return np.clip(np.rint(positions / ratio), 0, len(signal) - 1).astype(np.int64)

    centres = to_samples(np.arange(0, len(resampled), HOP))
    # Odd missing samples are bridged well enough; only a real gap blanks a frame.
    alive = np.logical_or.reduceat(live, centres)
    frames = describe(resampled, alive)
    probability = expit(beat_odds(frames.features, shipped_weights())) * alive
    smooth = np.pad(uniform_filter1d(probability, 3, mode="nearest"), 1)
    peaks = find_peaks(smooth, height=threshold, distance=_REFRACTORY)[0] - 1
    beats = to_samples(_largest_deflection(frames.deflection, _centroids(probability, peaks)))
    beats, first = np.unique(_nearest_live(beats, live), return_index=True)
    return beats, smooth[peaks + 1][first]


def _centroids(probability: FloatArray, peaks: IntArray) -> FloatArray:
    """The middle of the plateau round each peak, in frames."""
    offsets = np.arange(-4, 5)
    around = np.pad(probability, 4)[peaks[:, None] + 4 + offsets]
    return peaks + around @ offsets / around.sum(axis=1)


def _largest_deflection(deflection: FloatArray, frames: FloatArray) -> FloatArray:
    """The peak near each frame, in fractional samples at the detector's rate."""
    offsets = np.arange(-_PEAK_REACH, _PEAK_REACH + 1)
    nearby = np.rint(frames * HOP).astype(np.intp)[:, None] + HOP // 2 + offsets
    nearby = np.clip(nearby, 1, len(deflection) - 2)
    preference = 1 - 0.5 * (offsets / _PEAK_REACH) ** 2
    best = nearby[np.arange(len(frames)), (deflection[nearby] * preference).argmax(axis=1)]
    left, peak, right = (deflection[best + side] for side in (-1, 0, 1))
    vertex = 0.5 * (right - left) / np.maximum(2 * peak - left - right, 1e-30)
    return best - HOP // 2 + np.clip(vertex, -0.5, 0.5)


def _nearest_live(beats: IntArray, live: BoolArray) -> IntArray:
    if live[beats].all():
        return beats
    samples = np.flatnonzero(live)
    return samples[nearest_beat(samples, beats)]
