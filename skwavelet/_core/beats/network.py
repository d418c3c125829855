"""The beat detector's network: dilated convolutions that weigh a frame against its neighbours."""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..types import FloatArray

WEIGHTS_VERSION = 1
DILATIONS = (1, 2, 4, 8, 16, 32, 12, 3)
CONTEXT_LAYER = 4
"""Before this layer, each frame is told what the `CONTEXT` frames around it are like."""
CONTEXT = 241

_CHUNK = 3072  # frames
_REACH = 1 + sum(DILATIONS) + CONTEXT // 2


@cache
def shipped_weights() -> Mapping[str, FloatArray]:
    with (files(__package__) / "weights.npz").open("rb") as file, np.load(file) as stored:
        weights = dict(stored)
    if weights["version"] != WEIGHTS_VERSION:
        raise ValueError(
            f"The beat detector's weights have version {weights['version']}; "
            f"this code reads version {WEIGHTS_VERSION}. Reinstall skwavelet."
        )
    return weights


def beat_odds(features: FloatArray, weights: Mapping[str, FloatArray]) -> FloatArray:
    """The log odds that each frame lies within 50 ms of a beat."""
    odds = np.empty(features.shape[1], np.float32)
    for start in range(0, len(odds), _CHUNK):
        first = max(start - _REACH, 0)
        piece = _forward(features[:, first : start + _CHUNK + _REACH], weights)
        odds[start : start + _CHUNK] = piece[start - first :][:_CHUNK]
    return odds


def _forward(features: FloatArray, weights: Mapping[str, FloatArray]) -> FloatArray:
    def layer(name: str, inputs: FloatArray, dilation: int = 1) -> FloatArray:
        taps = weights[f"{name}.weight"]  # (n_taps, n_outputs, n_inputs)
        outputs = taps[len(taps) // 2] @ inputs
        if len(taps) == 3:
            outputs[:, dilation:] += taps[0] @ inputs[:, :-dilation]
            outputs[:, :-dilation] += taps[2] @ inputs[:, dilation:]
        outputs += weights[f"{name}.bias"][:, None]
        return outputs

    live = features[-1]
    hidden = np.maximum(layer("first", features), 0)
    for index, dilation in enumerate(DILATIONS):
        if index == CONTEXT_LAYER:
            marks = np.vstack([np.maximum(layer("marks", hidden), 0) * live, live])
            sums = uniform_filter1d(marks, CONTEXT, mode="constant")
            hidden += layer("context", sums[:-1] / (sums[-1] + np.float32(0.01)))
        update = layer(f"layers.{index}", hidden, dilation)
        hidden += np.maximum(update, 0, out=update)
    return layer("last", hidden)[0]
