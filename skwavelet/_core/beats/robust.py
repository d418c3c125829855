"""The robust beat detector."""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks
from scipy.special import expit

from ..._kernels.rhythm import best_path
from ..live import LONGEST_DIASTOLE, live_samples
from ..types import BoolArray, FloatArray, IntArray
from .evidence import local_rhythm, resemblance
from .features import FRAME_RATE, HOP, describe, to_detector_rate
from .network import beat_odds, shipped_weights
from .spans import nearest_beat

LOWEST_FS = 50.0  # Hz

_SHORTEST_SIGNAL = 0.3  # s
_REFRACTORY = 0.2  # s
_PEAK_REACH = 10  # samples at the detector's rate
# In log odds.
_HOPELESS, _CERTAIN = -4.0, 3.0
_PAUSE_COST = 3.0
_SHAPE_WEIGHT = 8.0
_CHANCE_RESEMBLANCE = 0.6
_COUNTED_TWICE = 1.0  # the network has already seen some of the rhythm


def detect_beats(signal: FloatArray, fs: float, present: BoolArray | None = None) -> IntArray:
    """The samples at which a finite 1-D signal has a heartbeat. None lies where not `present`."""
    live = live_samples(signal, fs, present, shortest=LONGEST_DIASTOLE)
    if np.count_nonzero(live) < _SHORTEST_SIGNAL * fs:
        return np.empty(0, np.int64)
    resampled, ratio = to_detector_rate(signal, fs)

    def to_samples(positions: np.ndarray) -> IntArray:
        return np.clip(np.rint(positions / ratio), 0, len(signal) - 1).astype(np.int64)

    # Odd missing samples are bridged well enough; only a real gap blanks a frame.
    alive = np.logical_or.reduceat(live, to_samples(np.arange(0, len(resampled), HOP)))
    frames = describe(resampled, alive)
    odds = np.where(alive, beat_odds(frames.features, shipped_weights()), 5 * _HOPELESS)
    beats = to_samples(_choose(odds, frames.qrs_band) - HOP // 2)
    return np.unique(_nearest_live(beats, live))


def _choose(odds: FloatArray, qrs_band: FloatArray) -> FloatArray:
    """The beats' positions in `qrs_band`. Those that the network is sure of settle the others."""
    probability = expit(odds)
    odds = uniform_filter1d(odds, 3, mode="nearest")
    likely = _peaks(odds, height=0, distance=_REFRACTORY * FRAME_RATE)
    peaks = _largest_deflection(qrs_band, _centroids(probability, likely))
    likeness = resemblance(qrs_band, np.rint(peaks).astype(np.intp))
    shape = _SHAPE_WEIGHT * np.maximum(likeness - _CHANCE_RESEMBLANCE, 0)
    scores = odds + shape + 3 * np.maximum(odds - _CERTAIN, 0) - _COUNTED_TWICE

    candidates = _peaks(scores, height=_HOPELESS, distance=3)
    # Where a beat stands out, the middle of its plateau is closer to the QRS than its summit.
    centres = np.where(odds[candidates] > 0, _centroids(probability, candidates), candidates)
    order = np.argsort(centres)
    times = centres[order] / FRAME_RATE
    chosen = best_path(
        times,
        scores[candidates[order]].astype(np.float64),
        local_rhythm(peaks / (HOP * FRAME_RATE), times),
        len(odds) / FRAME_RATE,
        _REFRACTORY,
        LONGEST_DIASTOLE,
        _PAUSE_COST,
    )
    return _largest_deflection(qrs_band, centres[order[chosen]])


def _peaks(values: FloatArray, *, height: float, distance: float) -> IntArray:
    """Local maxima, those at the ends included."""
    padded = np.concatenate([[-np.inf], values, [-np.inf]])
    return find_peaks(padded, height=height, distance=distance)[0] - 1


def _centroids(probability: FloatArray, peaks: IntArray) -> FloatArray:
    """The middle of the plateau round each peak, in frames."""
    offsets = np.arange(-4, 5)
    around = np.pad(probability, 4)[peaks[:, None] + 4 + offsets]
    return peaks + around @ offsets / around.sum(axis=1)


def _largest_deflection(qrs_band: FloatArray, frames: FloatArray) -> FloatArray:
    """The peak near each frame, in fractional samples at the detector's rate."""
    offsets = np.arange(-_PEAK_REACH, _PEAK_REACH + 1)
    nearby = np.rint(frames * HOP).astype(np.intp)[:, None] + HOP // 2 + offsets
    nearby = np.clip(nearby, 1, len(qrs_band) - 2)
    preference = 1 - 0.5 * (offsets / _PEAK_REACH) ** 2
    best = nearby[np.arange(len(frames)), (np.abs(qrs_band[nearby]) * preference).argmax(axis=1)]
    left, peak, right = (np.abs(qrs_band[best + side]) for side in (-1, 0, 1))
    vertex = 0.5 * (right - left) / np.maximum(2 * peak - left - right, 1e-30)
    return best + np.clip(vertex, -0.5, 0.5)


def _nearest_live(beats: IntArray, live: BoolArray) -> IntArray:
    if live[beats].all():
        return beats
    samples = np.flatnonzero(live)
    return samples[nearest_beat(samples, beats)]
