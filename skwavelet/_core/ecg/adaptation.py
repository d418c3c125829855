"""Fine-tuning the gain network on a user's own pairs of signals. This module needs torch."""

from itertools import islice

import numpy as np
import torch

from ..baseline import remove_baseline
from ..coefficients import Coefficients
from ..gaps import bridge_gaps
from ..types import FloatArray
from .features import present_samples
from .layout import BASELINE_CUTOFF
from .lessons import batch_loss, draw_batches, make_lesson
from .weights import Weights, rounded

_LEARNING_RATE = 5e-4
_BATCH_SIZE = 8


def adapt_weights(
    start: Weights, noisy: Coefficients, fs: float, clean: FloatArray, *, n_iter: int, seed: int
) -> dict[str, FloatArray]:
    """Train on from `start` so that `noisy` is cleaned towards the rows of `clean`."""
    lessons = []
    for row, truth in enumerate(clean.astype(np.float64)):
        known = ~np.isnan(truth)
        usable = truth[known & present_samples(noisy, row)]
        if len(usable) and np.ptp(usable) > 0:
            # The noisy signal has lost its baseline, and no gain could bring it back.
            level = remove_baseline(bridge_gaps(truth)[0], fs, known, cutoff=BASELINE_CUTOFF)
            lessons.append(make_lesson(noisy, row, fs, np.where(known, level, np.nan)))
    if not lessons:
        raise ValueError("There is nothing to adapt to: every clean signal is flat or missing.")

    parameters = {name: torch.tensor(value, requires_grad=True) for name, value in start.items()}
    optimiser = torch.optim.Adam(parameters.values())
    batches = draw_batches(lessons, _BATCH_SIZE, np.random.default_rng(seed))
    for step, batch in enumerate(islice(batches, n_iter)):
        optimiser.param_groups[0]["lr"] = _LEARNING_RATE * min((step + 1) / 10, 1 - step / n_iter)
        optimiser.zero_grad()
        batch_loss(parameters, batch).backward()
        torch.nn.utils.clip_grad_norm_(parameters.values(), 1.0)
        optimiser.step()
    return rounded({name: value.detach().numpy() for name, value in parameters.items()})
