"""Pairs of noisy and clean ECG, drawn across databases, leads, rates, lengths and rhythms."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, sosfiltfilt

from ..._core.types import FloatArray, IntArray
from ...datasets import simulate_ecg
from ..corpus import Corpus
from ..noises import draw_noise, resample
from .pathology import add_pathology

_DATABASE_SHARES = {"mitdb": 0.37, "qtdb": 0.26, "ludb": 0.34, "simulated": 0.03}
_RATE_SHARES = {
    360: 0.36, 250: 0.14, 500: 0.12, 100: 0.05, 128: 0.05, 200: 0.03, 256: 0.04, 300: 0.03,
    400: 0.02, 512: 0.02, 1000: 0.04, 2000: 0.01, 0: 0.09,  # 0: any rate
}  # fmt: skip
_MARGIN = 4.0  # s, cut off after filtering
_NOISIEST_REFERENCE = 0.06
"""The fast noise that a stretch may hold and still count as clean, relative to its spread."""


@dataclass(frozen=True)
class Example:
    noisy: FloatArray
    clean: FloatArray
    fs: float
    st_shift: FloatArray
    """The part of `clean` that is an ST shift edited in."""


def draw_example(corpus: Corpus, rng: np.random.Generator) -> Example:
    fs = float(rng.choice(list(_RATE_SHARES), p=list(_RATE_SHARES.values())))
    fs = fs or float(np.exp(rng.uniform(np.log(100), np.log(1200))))
    duration = rng.choice([rng.uniform(1, 10), 10, 30, 60, 150], p=[0.14, 0.24, 0.25, 0.33, 0.04])
    duration = min(duration, 30_000 / fs if fs > 600 else np.inf)
    ecg, st_shift, source_fs = _draw_ecg(corpus, duration, rng)

    # Playing the record faster or slower varies the heart rate and the widths of the waves.
    stretch = np.exp(np.clip(rng.normal(-0.03, 0.13), -0.4, 0.3))
    margin = round(_MARGIN * fs * stretch)
    clean, st_shift = (
        _filtered(resample(part, fs / source_fs * stretch), fs, 0.67, "highpass")[margin:-margin]
        for part in (ecg, st_shift)
    )
    clean, st_shift = np.array([clean, st_shift]) / clean.std()
    noise = draw_noise(corpus, len(clean), fs, rng)
    if rng.random() < 0.1:  # a device's own low-pass
        cutoff = min(rng.choice([40, 70, 100, 150]), 0.45 * fs)
        clean, noise = _filtered(np.array([clean, noise]), fs, cutoff, "lowpass")
    noisy = clean + noise
    if rng.random() < 0.04 and duration >= 10:
        start = rng.integers(len(noisy))
        noisy[start : start + round(10 ** rng.uniform(-2, 0.5) * fs)] = np.nan
    return Example(noisy, clean, fs, st_shift)


def _draw_ecg(
    corpus: Corpus, duration: float, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray, float]:
    """An ECG of at most `duration` seconds and two margins, its ST shift and its rate."""
    names = [*corpus.databases, "simulated"]
    shares = np.array([_DATABASE_SHARES[name] for name in names])
    database = rng.choice(names, p=shares / shares.sum())
    if database == "simulated":
        rate = float(np.exp(rng.uniform(np.log(35), np.log(200))))
        seed = int(rng.integers(2**31))
        ecg = simulate_ecg(duration + 2 * _MARGIN, 500, heart_rate=rate, random_state=seed)
        return ecg, np.zeros_like(ecg), 500
    records = corpus.databases[database]
    while True:
        record = records[rng.integers(len(records))]
        ecg, beats = _draw_lead(record.leads, record.beats, record.fs, duration, rng)
        # A noisy reference would teach the network to keep noise.
        if ecg.std() > 0 and (_is_clean(ecg, record.fs) or rng.random() < 0.15):
            return ecg, add_pathology(ecg, beats, record.fs, rng), record.fs


def _draw_lead(
    leads: FloatArray, beats: IntArray, fs: float, duration: float, rng: np.random.Generator
) -> tuple[FloatArray, IntArray]:
    margin = round(_MARGIN * fs)
    length = min(round(duration * fs), leads.shape[1])
    start = rng.integers(leads.shape[1] - length + 1)
    first, last = max(start - margin, 0), min(start + length + margin, leads.shape[1])
    mixture = np.zeros(len(leads))
    mixture[0 if len(leads) == 2 and rng.random() < 0.3 else rng.integers(len(leads))] = 1
    if rng.random() < 0.35:  # a lead between two recorded ones
        mixture[rng.integers(len(leads))] += rng.uniform(-0.9, 0.9)
    padding = (first - start + margin, start + length + margin - last)
    ecg = np.pad(mixture @ leads[:, first:last], padding, mode="reflect")
    if rng.random() < 0.15:  # breathing and posture change the amplitude
        seconds = np.arange(len(ecg)) / fs
        swell = rng.uniform(0.05, 0.3) * np.sin(rng.uniform(0.1, 2.5) * seconds + rng.uniform(0, 7))
        ecg = (ecg - np.median(ecg)) * (1 + swell)
    return ecg, beats[(beats >= first) & (beats < last)] - start + margin


def _is_clean(ecg: FloatArray, fs: float) -> bool:
    """Whether the fast noise between the beats stays low in every two seconds."""
    window = round(2 * fs)
    fast, slow = (ecg - uniform_filter1d(ecg, round(width * fs) | 1) for width in (0.02, 0.8))
    floors = np.median(np.abs(fast[: len(fast) // window * window]).reshape(-1, window), axis=1)
    return bool(np.percentile(floors, 90) < _NOISIEST_REFERENCE * slow.std())


def _filtered(signals: FloatArray, fs: float, cutoff: float, kind: str) -> FloatArray:
    return sosfiltfilt(_butterworth(fs, cutoff, kind), signals)


@lru_cache(maxsize=64)
def _butterworth(fs: float, cutoff: float, kind: str) -> FloatArray:
    return butter(4, cutoff, kind, fs=fs, output="sos")
