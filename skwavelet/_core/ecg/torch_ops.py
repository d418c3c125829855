"""`Ops` in torch. Only training imports this module."""

from typing import Any

import torch
from torch.nn import functional

from .ops import Ops


class TorchOps(Ops):
    def dense(self, x: Any, weight: Any, bias: Any) -> Any:
        return functional.linear(x, weight.T, bias)

    def conv(self, x: Any, weight: Any, bias: Any, dilation: int, *, rectify: bool) -> Any:
        taps = weight.reshape(3, -1, len(bias)).permute(2, 1, 0)
        y = functional.conv1d(x.mT, taps, bias, padding=dilation, dilation=dilation)
        return (y.relu() if rectify else y).mT

    def relu(self, x: Any) -> Any:
        return torch.relu(x)

    def sigmoid(self, x: Any) -> Any:
        return torch.sigmoid(x)

    def exp(self, x: Any) -> Any:
        return torch.exp(x)


TORCH = TorchOps()
