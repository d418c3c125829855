"""The few array operations that the networks need, in NumPy.

The networks are written once against this interface. `torch_ops` implements it for training.
"""

from typing import Any

import numpy as np

from ..._kernels.jit import frozen
from ..._kernels.layers import FRAMES_AT_ONCE, convolve

_LOWEST = {True: frozen([0], np.float32), False: frozen([-np.inf], np.float32)}


class Ops:
    """Layers take (..., n_frames, n_channels); a convolution's weight is (3 * n_in, n_out)."""

    def dense(self, x: Any, weight: Any, bias: Any) -> Any:
        if not x.flags.c_contiguous or len(x) < FRAMES_AT_ONCE:
            return x @ weight + bias
        return self._convolve(x, weight, bias, 0, rectify=False)

    def conv(self, x: Any, weight: Any, bias: Any, dilation: int, *, rectify: bool) -> Any:
        padded = np.empty((max(len(x), FRAMES_AT_ONCE) + 2 * dilation, x.shape[1]), np.float32)
        padded[:dilation] = padded[dilation + len(x) :] = 0
        padded[dilation : dilation + len(x)] = x
        return self._convolve(padded, weight, bias, dilation, rectify=rectify)[: len(x)]

    def _convolve(self, x: Any, weight: Any, bias: Any, dilation: int, *, rectify: bool) -> Any:
        y = np.empty((len(x) - 2 * dilation, len(bias)), np.float32)
        arrays = (frozen(array, np.float32).ravel() for array in (x, weight, bias))
        convolve(*arrays, x.shape[1], dilation, _LOWEST[rectify], y.ravel())
        return y

    def relu(self, x: Any) -> Any:
        """It may overwrite `x`."""
        return np.maximum(x, 0, out=x)

    def sigmoid(self, x: Any) -> Any:
        return 0.5 + 0.5 * np.tanh(0.5 * x)

    def exp(self, x: Any) -> Any:
        return np.exp(x)


NUMPY = Ops()
