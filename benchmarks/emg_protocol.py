"""The EMG protocol: real muscle mixed with real hearts, and how beats and muscle are scored."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import resample_poly

from skwavelet._core.beats.spans import nearest_beat
from skwavelet._core.types import FloatArray, IntArray
from skwavelet.metrics import median_frequency

from . import protocol

FS = 2000
N_TIMES = 28 * FS
CUTOFF = 15
RATIOS = (-10, -5, 0)  # EMG to ECG, in dB
BICEPS = ("bursts", "fatigue")
TOLERANCE = 0.075  # s


@dataclass(frozen=True)
class Mixtures:
    muscle: FloatArray
    noisy: FloatArray
    beats: list[IntArray]


def biceps(name: str) -> tuple[FloatArray, int]:
    """A recording with no heart in it, in ADC counts, and its sampling rate."""
    with np.load(protocol.data_folder() / "emg" / f"biceps_{name}.npz") as stored:
        return stored["signal"].astype(np.float64), int(stored["fs"])


def diaphragm() -> tuple[FloatArray, FloatArray]:
    """The ECG and the EMG channel of the diaphragm recording."""
    _, ecg, emg = np.loadtxt(protocol.data_folder() / "emg" / "diaphragm_2000hz.txt").T
    return ecg, emg


@cache
def mixtures(ratio: float) -> Mixtures:
    """Both muscles with every second test record, at `ratio` dB."""
    records = protocol.TEST_RECORDS[::2]
    muscles = [_prepare(signal - signal.mean(), fs) for signal, fs in map(biceps, BICEPS)]
    window = slice(protocol.START, protocol.STOP)
    hearts = [_prepare(protocol.read_lead("mitdb", name)[window], protocol.FS) for name in records]
    beats = [
        np.rint((protocol.read_beats(name)[0] - protocol.START) * FS / protocol.FS).astype(int)
        for name in records
    ]
    muscle = np.repeat(muscles, len(hearts), axis=0)
    return Mixtures(
        muscle=muscle,
        noisy=protocol.mix(muscle, np.array(hearts * len(muscles)), ratio),
        beats=[row[(row >= 0) & (row < N_TIMES)] for row in beats] * len(muscles),
    )


def _prepare(signal: FloatArray, fs: int) -> FloatArray:
    return protocol.high_pass(resample_poly(signal, FS, fs), FS, CUTOFF)[:N_TIMES]


def envelope(signals: FloatArray) -> FloatArray:
    """The RMS over 250 ms."""
    return np.sqrt(np.maximum(uniform_filter1d(signals**2, FS // 4), 0))


def scores(muscle: FloatArray, estimate: FloatArray) -> tuple[float, float, float]:
    """The mean SNR in dB, error of the envelope in %, and error of the median frequency in Hz."""
    truth = envelope(muscle)
    error = np.linalg.norm(envelope(estimate) - truth, axis=-1) / np.linalg.norm(truth, axis=-1)
    true, found = (median_frequency(rows, FS, average=False) for rows in (muscle, estimate))
    snr = protocol.output_snr(muscle, estimate)
    return float(snr.mean()), float(100 * error.mean()), float(np.abs(found - true).mean())


def count_beats(annotated: IntArray, found: IntArray, fs: float) -> IntArray:
    """How many beats are matched within 75 ms (each at most once), annotated, and found."""
    matched = 0
    if len(found):
        closest = nearest_beat(found, annotated)
        matched = len(np.unique(closest[np.abs(found[closest] - annotated) <= TOLERANCE * fs]))
    return np.array([matched, len(annotated), len(found)])
