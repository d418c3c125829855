"""Applying the gain network to `Coefficients`."""

from dataclasses import replace

import numpy as np

from ..._kernels.frames import blend_rows, interpolate
from ..._kernels.jit import frozen
from ..coefficients import Coefficients
from ..transforms import Transform
from ..types import FloatArray, IntArray
from .features import frame_features
from .gain_network import predict_gains
from .layout import Layout
from .ops import NUMPY
from .weights import Weights


def apply_learned_gains(coefficients: Coefficients, fs: float, weights: Weights) -> Coefficients:
    """Replace the bands by the blend of `measured` and `prior` that the network chooses."""
    layout, measured, prior = Layout.of(fs), coefficients.measured, coefficients.prior
    left, weight = _frame_positions(coefficients.transform, layout.hop)
    n_kinds = 1 if prior is None else 2
    gains = np.empty((n_kinds, len(measured), *measured[0].shape), np.float32)
    for row in range(coefficients.n_rows):
        by_frame = predict_gains(NUMPY, weights, frame_features(coefficients, row, fs))
        for frames, by_sample in zip(by_frame, gains, strict=False):
            slots = np.pad(frames.T, ((0, 0), (0, 1)), mode="edge")
            for band, slot in enumerate(layout.slots):
                interpolate(np.ascontiguousarray(slots[slot]), left, weight, by_sample[band, row])
    bands = np.empty(gains.shape[1:], coefficients.dtype)
    for band, out in enumerate(bands):
        if prior is None:
            np.multiply(gains[0, band], measured[band], out=out)
        else:
            blend_rows(frozen(measured[band]), frozen(prior[band]), *gains[:, band], out)
    prior_gains = None if prior is None else tuple(gains[1])
    return replace(coefficients, bands=tuple(bands), gains=tuple(gains[0]), prior_gains=prior_gains)


def _frame_positions(transform: Transform, hop: int) -> tuple[IntArray, FloatArray]:
    """Where each coefficient lies among the frames. The margins mirror the signal's ends."""
    proper = transform.proper(0)
    margins = (proper.start, transform.sizes[0] - proper.stop)
    samples = np.pad(np.arange(transform.n_times), margins, mode="symmetric")
    positions = np.clip((samples + 0.5) / hop - 0.5, 0, (transform.n_times - 1) // hop)
    left = positions.astype(np.uint32)
    return left, (positions - left).astype(np.float32)
