"""What the beat detector sees: band energies 40 times a second, free of units and polarity."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d, median_filter
from scipy.signal import firwin, resample_poly

from ..types import BoolArray, FloatArray

RATE = 240  # Hz
HOP = 6
FRAME_RATE = RATE // HOP

_CENTRES = np.array([3, 5, 8, 12, 17, 24, 33, 48, 70, 100])  # Hz
_QRS_BANDS = slice(3, 7)
_HALF_WIDTH = 48
_CHUNK = 4096  # frames
N_FEATURES = len(_CENTRES) + 2


@dataclass(frozen=True)
class Frames:
    features: FloatArray
    """(N_FEATURES, n_frames). The last row is 1 where there is signal; elsewhere all rows are 0."""
    qrs_band: FloatArray
    """The signal from about 6 to 40 Hz: `HOP` samples round each frame's centre."""


def to_detector_rate(signal: FloatArray, fs: float) -> tuple[FloatArray, float]:
    """The signal as float32 of order 1 at about `RATE`, and its exact samples per input sample."""
    ratio = Fraction(RATE / fs).limit_denominator(max(round(25 * fs / RATE), 25))
    centred = signal - signal.mean()
    scaled = (centred / (max(centred.max(), -centred.min()) or 1)).astype(np.float32)
    if ratio != 1:
        taps = _anti_alias(max(ratio.numerator, ratio.denominator))
        edge = ratio.denominator * -(-8 * max(round(fs / RATE), 1) // ratio.denominator)
        padded = np.pad(scaled, edge, mode="edge")
        margin = int(edge * ratio)
        scaled = resample_poly(padded, *ratio.as_integer_ratio(), window=taps)[margin:-margin]
    return scaled, float(ratio)


@lru_cache(maxsize=8)
def _anti_alias(factor: int) -> FloatArray:
    return firwin(12 * factor + 1, 1 / factor, window=("kaiser", 8)).astype(np.float32)


def describe(signal: FloatArray, live: BoolArray) -> Frames:
    """The frames of a float32 signal at `RATE`. `live` has one value a frame."""
    gabors, qrs_filter = _filters()
    padded = np.pad(signal, (_HALF_WIDTH, _HALF_WIDTH + HOP), mode="edge")
    windows = sliding_window_view(padded, len(gabors))[::HOP][: len(live)]
    energies = np.empty((N_FEATURES, len(live)), np.float32)
    qrs_band = np.empty((len(live), HOP), np.float32)
    for start in range(0, len(live), _CHUNK):
        chunk = slice(start, start + _CHUNK)
        block = np.ascontiguousarray(windows[chunk])
        parts = np.square(gabors.T @ block.T)
        energies[:-2, chunk] = parts[: len(_CENTRES)] + parts[len(_CENTRES) :]
        phases = qrs_filter.T @ block.T
        qrs_band[chunk], energies[-2, chunk] = phases.T, np.square(phases).max(axis=0)
    energies[-1] = 0

    level = _beat_level(energies[_QRS_BANDS].mean(axis=0), live)
    features = np.log(np.clip(energies / level, 0, 1e4) + np.float32(1e-4)) / 3 + 1
    features[-1] = 1
    return Frames(features * live, qrs_band.ravel())


def _beat_level(energy: FloatArray, live: BoolArray) -> FloatArray:
    """The energy of a typical beat nearby: a running median of the peaks of each 2 s."""
    alive = energy[live]
    peaks = maximum_filter1d(alive, 2 * FRAME_RATE, mode="nearest")[::FRAME_RATE]
    # In a long pause the wider window keeps the noise from being blown up to a beat's size.
    level = np.maximum(running_median(peaks, 11), 0.1 * running_median(peaks, 61))
    levels = np.ones(len(energy), np.float32)
    levels[live] = np.repeat(level, FRAME_RATE)[: len(alive)]
    return np.maximum(levels, np.float32(1e-12))


def running_median(values: FloatArray, size: int) -> FloatArray:
    """The median of the `size` values round each, or of all if there are no more."""
    if len(values) <= size:
        return np.full(len(values), np.median(values))
    return median_filter(values, size, mode="mirror")


@cache
def _filters() -> tuple[FloatArray, FloatArray]:
    """Columns of Gabor filters, real parts first, and the QRS filter at each sample of a hop."""
    time = np.arange(-_HALF_WIDTH, _HALF_WIDTH + 1)[:, None] / RATE
    bells = _bell(time, np.clip(0.45 / _CENTRES, 0.012, 0.07))
    waves = np.exp(2j * np.pi * _CENTRES * time)
    gabors = bells * (waves - (bells * waves).sum(axis=0))
    shifted = time - (np.arange(HOP) - HOP // 2) / RATE
    qrs_filter = _bell(shifted, 0.005) - _bell(shifted, 0.03)
    return np.hstack([gabors.real, gabors.imag]).astype(np.float32), qrs_filter.astype(np.float32)


def _bell(time: FloatArray, width: FloatArray | float) -> FloatArray:
    bell = np.exp(-0.5 * (time / width) ** 2)
    return bell / bell.sum(axis=0)
