"""What the gain network sees. Nothing in it depends on the signal's unit or polarity."""

import math

import numpy as np
from scipy.ndimage import distance_transform_cdt

from ..._kernels.frames import add_frame_moments
from ..._kernels.jit import frozen
from ..coefficients import Coefficients
from ..live import long_runs
from ..types import BoolArray, FloatArray
from .gain_network import N_FEATURES, N_SLOTS
from .layout import Layout

_QRS_SLOTS = (3, 4, 5)  # about 6 to 45 Hz
_ENERGY_ROWS = (0, 2, 3, 4)  # of `add_frame_moments`; the others are means
_ROWS_WITHOUT_PRIOR = 2
_SHORTEST_GAP = 0.015  # s


def present_samples(coefficients: Coefficients, row: int) -> BoolArray:
    """The samples of one row that are not missing."""
    if coefficients.gaps is None:
        return np.ones(coefficients.transform.n_times, dtype=bool)
    return ~coefficients.gaps[row]


def telling_samples(coefficients: Coefficients, row: int, fs: float) -> BoolArray:
    """Those samples, and the gaps so short that the line across them is as good."""
    telling = np.ones(coefficients.transform.n_times, dtype=bool)
    for start, stop in long_runs(~present_samples(coefficients, row), _SHORTEST_GAP * fs):
        telling[start:stop] = False
    return telling


def typical_peak(magnitude: FloatArray, fs: float) -> float:
    """The median of the largest values of each 2 s that is not silent; 1 if all are."""
    peaks = np.maximum.reduceat(magnitude, np.arange(0, len(magnitude), round(2 * fs)))
    peaks = peaks[peaks > 1e-6 * peaks.max()]
    return float(np.median(peaks)) if len(peaks) else 1.0


def frame_features(coefficients: Coefficients, row: int, fs: float) -> FloatArray:
    """Features of shape (n_frames, N_FEATURES). Those of the prior are 0 if there is none."""
    layout, transform = Layout.of(fs), coefficients.transform
    live = telling_samples(coefficients, row, fs)
    live_frames = live[:: layout.hop]
    n_used = len(live_frames)
    features = np.zeros((N_FEATURES, layout.count_frames(transform.n_times)), np.float32)
    moments = features[: 7 * N_SLOTS].reshape(7, N_SLOTS, -1)
    context = features[7 * N_SLOTS :, :n_used]

    has_prior = coefficients.prior is not None
    sources = (
        coefficients.measured,
        coefficients.prior or coefficients.measured,
        coefficients.bands,
    )
    unit = _signed_qrs_size(coefficients, row, fs, live)
    for band, slot in enumerate(layout.slots):
        measured, prior, pilot = (
            frozen(bands[band][row, transform.proper(band)]) for bands in sources
        )
        factor = 1 / (unit * math.sqrt(transform.scale(band)))
        add_frame_moments(measured, prior, pilot, layout.hop, factor, moments[:, slot])
    for index, values in enumerate(moments):
        if index >= _ROWS_WITHOUT_PRIOR and not has_prior:
            values[:] = 0
        elif index in _ENERGY_ROWS:
            values += 1e-7  # in place throughout: temporaries would cost more than the log
            np.log(values, out=values)
            values *= 0.3
            values += 1.8
        else:
            values *= 2.5 / np.sqrt(np.abs(values) + 0.02)

    # Filters ring near the ends and near gaps; the network is told how near they are.
    to_edge = distance_transform_cdt(np.pad(live_frames, 1))[1:-1]
    context[0] = 1
    context[1] = 2 * np.exp(to_edge * (-layout.hop / (0.6 * fs)))
    context[2] = 3 * math.log2(fs / layout.hop / 100)
    context[3] = min(layout.extra_octaves, 2)
    if has_prior and coefficients.support is not None:
        coverage, n_donors, spread = coefficients.support[row, :, :: layout.hop]
        context[4:] = np.ones(n_used), 2 * coverage, np.log1p(n_donors) / 2, 4 * np.sqrt(spread)
    features[:, np.flatnonzero(~live_frames)] = 0
    features[:, n_used:] = 0
    return features.T


def _signed_qrs_size(coefficients: Coefficients, row: int, fs: float, live: BoolArray) -> float:
    """The size of the QRS in its bands, with a sign that flips when the lead does."""
    transform = coefficients.transform
    qrs = np.array(
        [
            coefficients.measured[band][row, transform.proper(band)]
            * (live / math.sqrt(transform.scale(band)))
            for band, slot in enumerate(Layout.of(fs).slots)
            if slot in _QRS_SLOTS
        ]
    )
    size = typical_peak(np.abs(qrs).max(axis=0), fs)
    bounded = np.clip(qrs / size, -1, 1)
    return math.copysign(size, np.vdot(bounded * bounded, bounded))
