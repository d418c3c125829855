"""The autoencoder's networks and their training, as functions of lists of weights.

Weights are NumPy arrays outside this module, so that a fitted estimator pickles without torch.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from tqdm.auto import tqdm

from .._core.extras import import_extra
from .._core.types import FloatArray

_KERNEL = 8
_PADDING = 3  # with a stride of 2, each layer halves or doubles the length exactly
_LEAK = 0.2
_RECONSTRUCTION_WEIGHT = 100.0  # of the L1 error against the adversarial loss, as in SEGAN
_BLOCK = 2**16  # samples denoised at once, which bounds the memory that a long signal needs


def load_torch() -> Any:
    return import_extra("torch", extra="torch", needed_by="AutoencoderDenoiser")


def _layer(rng: np.random.Generator, n_in: int, n_out: int, *, up: bool = False) -> list[Any]:
    """A kernel and a bias. A layer that goes `up` uses half its taps for each output."""
    shape = (n_in, n_out, _KERNEL) if up else (n_out, n_in, _KERNEL)
    kernel = rng.standard_normal(shape) / np.sqrt(n_in * _KERNEL)
    tensor = load_torch().tensor
    return [tensor(np.float32(part), requires_grad=True) for part in (kernel, np.zeros(n_out))]


def _encoder(rng: np.random.Generator, widths: Sequence[int]) -> list[Any]:
    return [part for n_in, n_out in pairwise(widths) for part in _layer(rng, n_in, n_out)]


def _autoencoder(rng: np.random.Generator, channels: Sequence[int]) -> list[Any]:
    widths = [1, *channels]
    decoder = [part for pair in pairwise(widths[::-1]) for part in _layer(rng, *pair, up=True)]
    return _encoder(rng, widths) + decoder


def _encode(weights: Sequence[Any], signals: Any) -> list[Any]:
    """The output of each strided convolution."""
    functional = load_torch().nn.functional
    maps = []
    for kernel, bias in zip(weights[::2], weights[1::2], strict=True):
        maps.append(functional.conv1d(signals, kernel, bias, stride=2, padding=_PADDING))
        signals = functional.leaky_relu(maps[-1], _LEAK)
    return maps


def _generate(weights: Sequence[Any], noisy: Any) -> Any:
    """Encode and decode (n, 1, n_times); each decoder layer also gets its encoder twin's input."""
    functional = load_torch().nn.functional
    decoder = weights[len(weights) // 2 :]
    skips = [noisy, *_encode(weights[: len(weights) // 2], noisy)]
    maps = skips.pop()
    for kernel, bias in zip(decoder[::2], decoder[1::2], strict=True):
        maps = functional.leaky_relu(maps, _LEAK)
        maps = functional.conv_transpose1d(maps, kernel, bias, stride=2, padding=_PADDING)
        maps = maps + skips.pop()
    return maps


def _descend(optimiser: Any, loss: Any) -> None:
    optimiser.zero_grad()
    loss.backward()
    optimiser.step()


def train(
    batches: Any,
    n_steps: int,
    *,
    channels: Sequence[int],
    learning_rate: float,
    adversarial: bool,
    rng: np.random.Generator,
    progress: bool,
) -> tuple[list[FloatArray], FloatArray]:
    """Learn from (noisy, clean, present) batches. Returns the weights and each step's error."""
    torch = load_torch()
    weights, critic = _autoencoder(rng, channels), _encoder(rng, [2, *channels[:3], 1])
    optimiser = torch.optim.Adam(weights, learning_rate, betas=(0.9, 0.99))
    critic_optimiser = torch.optim.Adam(critic, learning_rate / 4, betas=(0.5, 0.99))

    def disbelief(candidate: Any, noisy: Any, label: float) -> Any:
        """The least-squares loss of the discriminator, which sees the noisy signal too."""
        return ((_encode(critic, torch.cat([candidate, noisy], 1))[-1] - label) ** 2).mean() / 2

    errors = np.empty(n_steps)
    for step in tqdm(range(n_steps), disable=not progress, unit="step"):
        noisy, clean, present = (torch.from_numpy(part[:, None]) for part in next(batches))
        estimate = torch.where(present, _generate(weights, noisy), clean)
        loss = error = ((estimate - clean) ** 2).mean()
        if adversarial:
            fake = disbelief(estimate.detach(), noisy, 0)
            _descend(critic_optimiser, disbelief(clean, noisy, 1) + fake)
            distance = (estimate - clean).abs().mean()
            loss = disbelief(estimate, noisy, 1) + _RECONSTRUCTION_WEIGHT * distance
        # A short warm-up, then a straight line to zero.
        share = min((step + 1) / (0.05 * n_steps + 1), 1 - step / n_steps)
        optimiser.param_groups[0]["lr"] = learning_rate * share
        _descend(optimiser, loss)
        errors[step] = error.item()
    return [part.detach().numpy() for part in weights], errors


def stride_of(weights: Sequence[FloatArray]) -> int:
    """The samples that the deepest layer encodes as one."""
    return 2 ** (len(weights) // 4)


def apply(weights: Sequence[FloatArray], signal: FloatArray) -> FloatArray:
    """Denoise a 1-D signal of any length. Averaging both polarities makes the result odd."""
    torch = load_torch()
    tensors = [torch.tensor(part) for part in weights]
    stride = stride_of(weights)
    margin = _KERNEL * stride  # covers the receptive field, so blocks join exactly
    padded = np.pad(np.float32(signal), (margin, margin + -len(signal) % stride), "reflect")
    pieces = []
    for start in range(0, len(signal), _BLOCK):
        block = padded[start : start + _BLOCK + 2 * margin]
        both = _generate(tensors, torch.from_numpy(np.stack([block, -block])[:, None])).numpy()
        pieces.append((both[0, 0] - both[1, 0])[margin:-margin] / 2)
    return np.concatenate(pieces, dtype=np.float64)[: len(signal)]
