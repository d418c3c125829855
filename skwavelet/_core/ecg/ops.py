"""The few array operations that the networks need, in NumPy.

The networks are written once against this interface. `torch_ops` implements it for training.
"""

from typing import Any

import numpy as np

_FRAMES_IN_CACHE = 1024


class Ops:
    """Arrays are (..., n_frames, n_channels); a convolution's weight is (3 * n_in, n_out)."""

    def dense(self, x: Any, weight: Any, bias: Any) -> Any:
        y = x.reshape(-1, x.shape[-1]) @ weight
        y += bias
        return y.reshape(*x.shape[:-1], -1)

    def conv(self, x: Any, weight: Any, bias: Any, dilation: int) -> Any:
        n_frames, n_in = x.shape
        padded = np.zeros((n_frames + 2 * dilation, n_in), x.dtype)
        padded[dilation:-dilation] = x
        frame, channel = padded.strides
        taps = np.lib.stride_tricks.as_strided(
            padded, (n_frames, 3, n_in), (frame, dilation * frame, channel), writeable=False
        )
        y = np.empty((n_frames, len(bias)), x.dtype)
        for start in range(0, n_frames, _FRAMES_IN_CACHE):
            piece = slice(start, start + _FRAMES_IN_CACHE)
            np.matmul(taps[piece].copy().reshape(-1, 3 * n_in), weight, out=y[piece])
            y[piece] += bias
        return y

    def relu(self, x: Any) -> Any:
        return np.maximum(x, 0)

    def sigmoid(self, x: Any) -> Any:
        return 0.5 + 0.5 * np.tanh(0.5 * x)

    def exp(self, x: Any) -> Any:
        return np.exp(x)


NUMPY = Ops()
