"""Fitting the gain network: examples, batches and the loss. This module needs torch."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import torch
from torch.nn import functional

from ..._kernels.frames import blend
from ..coefficients import Coefficients
from ..transforms import make_transform
from ..types import FloatArray
from .features import frame_features, present_samples
from .gain_network import FRAME_MULTIPLE, N_FEATURES, predict_gains
from .layout import Layout
from .torch_ops import TORCH

CROP_FRAMES = 40 * FRAME_MULTIPLE
_NEGLIGIBLE_ERROR = 1e-4  # of the clean signal's power
# The loss is this power of the squared error. The log, which counts every decibel alike, would
# leave the gradient to the cleanest examples; the plain square would leave it to the noisiest.
LOSS_EXPONENT = 0.2


@dataclass(frozen=True)
class Lesson:
    """One signal with its truth. Bands are (n_bands, n_times), in units of the clean spread."""

    features: FloatArray
    measured: FloatArray
    prior: FloatArray | None
    clean: FloatArray
    live: FloatArray
    layout: Layout
    wavelet: str
    error_floor: float
    """Added to a crop's error, so that quiet crops do not outvote noisy ones."""
    st_shift: FloatArray | None = None
    """A known ST shift in the truth, (n_times,). Error along it can be made to cost more."""


def make_lesson(coefficients: Coefficients, row: int, fs: float, clean: FloatArray) -> Lesson:
    """`clean` is that row's truth; NaN in it marks samples not to learn from."""
    transform = coefficients.transform
    live = present_samples(coefficients, row) & ~np.isnan(clean)
    clean = np.nan_to_num(clean)
    unit = clean[live].std()

    def stack(bands: tuple[FloatArray, ...], index: int = row) -> FloatArray:
        return np.array([band[index, transform.proper(0)] / unit for band in bands], np.float32)

    estimate = transform.inverse(tuple(band[row : row + 1] for band in coefficients.bands))[0]
    return Lesson(
        features=np.ascontiguousarray(frame_features(coefficients, row, fs)),
        measured=stack(coefficients.measured),
        prior=None if coefficients.prior is None else stack(coefficients.prior),
        clean=stack(transform.forward(clean[None]), 0),
        live=live.astype(np.float32),
        layout=Layout.of(fs),
        wavelet=transform.bank.name,
        error_floor=_NEGLIGIBLE_ERROR + 0.2 * np.mean(((estimate - clean)[live] / unit) ** 2),
    )


Crop = tuple[Lesson, int]
"""A lesson and the frame at which a piece of it starts."""


def draw_batches(
    lessons: list[Lesson], size: int, rng: np.random.Generator
) -> Iterator[list[Crop]]:
    """Batches without end, each lesson drawn about in proportion to its length."""
    spare = np.array([max(len(lesson.features) - CROP_FRAMES, 0) for lesson in lessons])
    shares = (spare + CROP_FRAMES) ** 0.8
    while True:
        chosen = rng.choice(len(lessons), size, p=shares / shares.sum())
        # Overshooting and clipping shows the signals' ends as often as their middles.
        starts = rng.integers(-CROP_FRAMES // 4, spare[chosen] + CROP_FRAMES // 4)
        starts = np.clip(starts, 0, spare[chosen])
        yield [(lessons[index], int(start)) for index, start in zip(chosen, starts, strict=True)]


def batch_loss(
    weights: Mapping[str, Any], batch: list[Crop], *, st_weight: float = 0, bfloat16: bool = False
) -> Any:
    """The mean, over the crops, of a low power of the cleaned signal's squared error."""
    features = np.zeros((len(batch), CROP_FRAMES, N_FEATURES), np.float32)
    for target, (lesson, start) in zip(features, batch, strict=True):
        piece = lesson.features[start : start + CROP_FRAMES]
        target[: len(piece)] = piece
    with torch.autocast("cpu", enabled=bfloat16):
        gains = torch.stack(predict_gains(TORCH, weights, torch.from_numpy(features)), dim=1)
    gains = gains.transpose(2, 3)
    total = 0
    for layout in dict.fromkeys(lesson.layout for lesson, _ in batch):
        members = [index for index, (lesson, _) in enumerate(batch) if lesson.layout == layout]
        errors = _errors(gains[members], [batch[i] for i in members], st_weight)
        total = total + (errors**LOSS_EXPONENT).sum()
    return total / (LOSS_EXPONENT * len(batch))


def _errors(gains: Any, crops: list[Crop], st_weight: float) -> Any:
    """`gains` is (n_crops, 2, N_SLOTS, n_frames); the crops share one layout."""
    first = crops[0][0]
    hop, n_times = first.layout.hop, CROP_FRAMES * first.layout.hop

    def cut(field: str, *leading: int) -> Any:
        stacked = np.zeros((len(crops), *leading, n_times), np.float32)
        for target, (lesson, start) in zip(stacked, crops, strict=True):
            if (values := getattr(lesson, field)) is not None:
                piece = values[..., start * hop : start * hop + n_times]
                target[..., : piece.shape[-1]] = piece
        return torch.from_numpy(stacked)

    measured, prior, clean = (
        cut(name, len(first.clean)) for name in ("measured", "prior", "clean")
    )
    live = cut("live")
    gain, prior_gain = (
        functional.interpolate(kind[:, first.layout.slots], size=n_times, mode="linear")
        for kind in gains.unbind(1)
    )
    errors = (blend(measured, prior, gain, prior_gain) - clean) * live[:, None]
    synthesis = _synthesis_spectra(first.wavelet, first.layout.level, n_times + n_times // 15)
    length = 2 * (synthesis.shape[-1] - 1)
    error = torch.fft.irfft((torch.fft.rfft(errors, length) * synthesis).sum(1))[:, :n_times]
    shift = cut("st_shift") * live
    # Noise all but cancels in this projection, which leaves the part of the shift that was lost.
    lost_shift = (error * shift).sum(1) ** 2 / ((shift**2).sum(1) + 1)
    power = ((error**2 * live).sum(1) + st_weight * lost_shift) / (live.sum(1) + 1)
    return power + torch.tensor([lesson.error_floor for lesson, _ in crops]).float()


@cache
def _synthesis_spectra(wavelet: str, level: int, length: int) -> Any:
    """The inverse transform as one filter a band, measured from its impulse responses."""
    transform = make_transform(length, wavelet=wavelet, level=level, kind="swt")
    impulses = np.zeros((level + 1, level + 1, transform.sizes[0]))
    impulses[:, :, transform.proper(0).start + length // 2] = np.eye(level + 1)
    responses = np.fft.ifftshift(transform.inverse(tuple(impulses)), axes=-1)
    return torch.from_numpy(np.fft.rfft(responses).astype(np.complex64))
