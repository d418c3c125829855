"""The network that turns features into gains: a small U-Net over frames of about 10 ms."""

import math
from collections.abc import Mapping
from typing import Any

from .ops import Ops

N_SLOTS = 10
"""Everything above the top octave, eight octaves, and the approximation."""
N_FEATURES = 7 * N_SLOTS + 8

_WIDTHS = (40, 56, 80, 96)
_STRIDES = (2, 3, 4)
_BOTTOM_DILATIONS = (1, 2, 4)
FRAME_MULTIPLE = math.prod(_STRIDES)


def layer_shapes() -> dict[str, tuple[int, int]]:
    """Inputs and outputs of each layer."""
    shapes = {"gains.input": (N_FEATURES, _WIDTHS[0]), "gains.output": (_WIDTHS[0], 2 * N_SLOTS)}
    blocks = {f"bottom{dilation}": _WIDTHS[-1] for dilation in _BOTTOM_DILATIONS}
    for depth, stride in enumerate(_STRIDES):
        fine, coarse = _WIDTHS[depth : depth + 2]
        shapes[f"gains.down{depth}"] = (stride * fine, coarse)
        shapes[f"gains.up{depth}"] = (coarse, stride * fine)
        blocks |= {f"encode{depth}": fine, f"decode{depth}": fine}
    for name, width in blocks.items():
        shapes[f"gains.{name}.first"] = shapes[f"gains.{name}.second"] = (3 * width, width)
    return shapes


def predict_gains(ops: Ops, weights: Mapping[str, Any], features: Any) -> tuple[Any, Any]:
    """The gains g in [0, 1] and h in [0, 2], each (..., n_frames, N_SLOTS).

    `features` is (..., n_frames, N_FEATURES), with n_frames a multiple of FRAME_MULTIPLE.
    """

    def layer(name: str) -> tuple[Any, Any]:
        return weights[f"gains.{name}.weight"], weights[f"gains.{name}.bias"]

    def block(x: Any, name: str, dilation: int = 1) -> Any:
        hidden = ops.conv(x, *layer(f"{name}.first"), dilation, rectify=True)
        return x + ops.conv(hidden, *layer(f"{name}.second"), dilation, rectify=False)

    x = ops.dense(features, *layer("input"))
    skips = []
    for depth, stride in enumerate(_STRIDES):
        x = block(x, f"encode{depth}")
        skips.append(x)
        x = ops.dense(x.reshape(*x.shape[:-2], -1, stride * x.shape[-1]), *layer(f"down{depth}"))
    for dilation in _BOTTOM_DILATIONS:
        x = block(x, f"bottom{dilation}", dilation)
    for depth, skip in reversed(list(enumerate(skips))):
        x = block(skip + ops.dense(x, *layer(f"up{depth}")).reshape(skip.shape), f"decode{depth}")
    gains = ops.sigmoid(ops.dense(x, *layer("output")))
    return gains[..., :N_SLOTS], 2 * gains[..., N_SLOTS:]
