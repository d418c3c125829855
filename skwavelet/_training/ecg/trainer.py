"""The training loop. Each round draws fresh examples, so nothing is seen more than a few times."""

from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import torch

from ..._cleaners.ecg import ECGCleaner
from ..._core.coefficients import Coefficients
from ..._core.decomposition import reconstruct
from ..._core.ecg.beat_table import Lead
from ..._core.ecg.gains import apply_learned_gains
from ..._core.ecg.lessons import Crop, Lesson, batch_loss, draw_batches, make_lesson
from ..._core.ecg.prior import add_beat_prior, split_leads
from ..._core.ecg.weights import Weights, array_shapes
from ..._core.parallel import thread_map
from ..._core.types import FloatArray
from ..corpus import Corpus
from .examples import Example, draw_example
from .muon import Muon
from .prior_loss import prior_loss

_EXAMPLES_A_ROUND, _STEPS_A_ROUND, _BATCH_SIZE = 200, 80, 32
_ROUNDS_WITHOUT_PRIOR = 3
_SHARE_WITHOUT_PRIOR = 0.25
_SHARE_WITH_WIENER_PILOT = 0.04
_PRIOR_STEPS_A_ROUND, _ROUNDS_WITH_EVERY_LEAD = 30, 9
_N_THREADS = 2  # fixed, as it sets the order of the sums
_LEARNING_RATE = 2.2e-3


class Trainer:
    """One gain network learns both passes: without a prior (the pilot) and with one."""

    def __init__(
        self,
        corpus: Corpus,
        *,
        n_rounds: int,
        seed: int,
        st_weight: float = 0,
        bfloat16: bool = False,
    ) -> None:
        self.corpus, self.n_rounds, self.seed = corpus, n_rounds, seed
        self.st_weight, self.bfloat16 = st_weight, bfloat16
        self.round = 0
        self.parameters = _initial_parameters(seed)
        hidden, rest, prior = [], [], []
        for name, value in self.parameters.items():
            if name.startswith("prior"):
                prior.append(value)
            elif value.ndim == 2 and "input" not in name and "output" not in name:
                hidden.append(value)
            else:
                rest.append(value)
        self.gain_optimisers = [
            Muon(hidden),
            torch.optim.AdamW(rest, betas=(0.9, 0.98), weight_decay=0),
        ]
        self.prior_optimiser = torch.optim.AdamW(prior, weight_decay=0)

    @property
    def weights(self) -> Weights:
        return {name: value.detach().numpy().copy() for name, value in self.parameters.items()}

    def run_round(self) -> float:
        """Train on one round's examples, and return the mean loss."""
        rng = np.random.default_rng([self.seed, self.round])
        weights = self.weights
        drawn = thread_map(
            lambda stream: self._draw(weights, stream), rng.spawn(_EXAMPLES_A_ROUND), _N_THREADS
        )
        lessons = [lesson for lesson, _ in drawn]
        leads = [lead for _, lead in drawn if lead is not None]
        for lead in leads[: None if self.round < _ROUNDS_WITH_EVERY_LEAD else _PRIOR_STEPS_A_ROUND]:
            prior_loss(self.parameters, *lead).backward()
            self._step([self.prior_optimiser], self.round)

        losses = []
        for step, batch in enumerate(
            islice(draw_batches(lessons, _BATCH_SIZE, rng), _STEPS_A_ROUND)
        ):
            losses.append(self._set_gain_gradients(batch))
            self._step(self.gain_optimisers, self.round + (step + 1) / _STEPS_A_ROUND)
        self.round += 1
        return float(np.mean(losses))

    def state(self) -> dict[str, Any]:
        optimisers = [*self.gain_optimisers, self.prior_optimiser]
        return {
            "round": self.round,
            "parameters": self.parameters,
            "optimisers": [optimiser.state_dict() for optimiser in optimisers],
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.round = state["round"]
        for name, value in state["parameters"].items():
            self.parameters[name].data.copy_(value)
        optimisers = [*self.gain_optimisers, self.prior_optimiser]
        for optimiser, saved in zip(optimisers, state["optimisers"], strict=True):
            optimiser.load_state_dict(saved)

    def _draw(
        self, weights: Weights, rng: np.random.Generator
    ) -> tuple[Lesson, tuple[Lead, FloatArray] | None]:
        """A lesson for the gains and, if it has beats, a lead and its truth for the prior."""
        example, lead_and_truth = draw_example(self.corpus, rng), None
        if self.round < _ROUNDS_WITHOUT_PRIOR or rng.random() < _SHARE_WITHOUT_PRIOR:
            coefficients = _pilot(example, weights, "learned")
        else:
            method = "wiener" if rng.random() < _SHARE_WITH_WIENER_PILOT else "learned"
            coefficients = _with_prior(_pilot(example, weights, method), example.fs, weights)
            if coefficients.beats is not None and len(coefficients.beats[0]) > 2:
                ((lead, unit),) = split_leads(coefficients, coefficients.beats, example.fs)
                lead_and_truth = lead, example.clean / unit
        lesson = make_lesson(coefficients, 0, example.fs, example.clean)
        return replace(lesson, st_shift=example.st_shift), lead_and_truth

    def _set_gain_gradients(self, batch: list[Crop]) -> float:
        """Each thread takes a share of the batch. Returns the loss."""
        learnt = [value for name, value in self.parameters.items() if name.startswith("gains")]

        def differentiate(share: list[Crop]) -> tuple[Any, ...]:
            loss = (
                batch_loss(self.parameters, share, st_weight=self.st_weight, bfloat16=self.bfloat16)
                / _N_THREADS
            )
            return loss.detach(), *torch.autograd.grad(loss, learnt)

        shares = [batch[first::_N_THREADS] for first in range(_N_THREADS)]
        parts = thread_map(differentiate, shares, _N_THREADS)
        loss, *gradients = (sum(terms) for terms in zip(*parts, strict=True))
        for value, gradient in zip(learnt, gradients, strict=True):
            value.grad = gradient
        return float(loss)

    def _step(self, optimisers: list[Any], rounds_done: float) -> None:
        """The rate rises for one round, and falls in a line to nothing."""
        rate = _LEARNING_RATE * min(rounds_done, 1.002 - rounds_done / self.n_rounds)
        torch.nn.utils.clip_grad_norm_(self.parameters.values(), 2.0, error_if_nonfinite=True)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate
            optimiser.step()
            optimiser.zero_grad()


def validate(examples: list[Example], weights: Weights) -> tuple[float, float, float]:
    """The mean output SNR in dB of the pilot, the prior and the final estimate."""
    scores = []
    for example in examples:
        pilot = _pilot(example, weights, "learned")
        primed = _with_prior(pilot, example.fs, weights)
        final = apply_learned_gains(primed, example.fs, weights)
        estimates = (pilot, replace(primed, bands=primed.prior or pilot.bands), final)
        scores.append([np.nanvar(reconstruct(each) - example.clean) for each in estimates])
    pilot_snr, prior_snr, final_snr = -10 * np.log10(scores).mean(axis=0)
    return pilot_snr, prior_snr, final_snr


def _pilot(example: Example, weights: Weights, method: str) -> Coefficients:
    decomposed = ECGCleaner(example.fs).to_pipeline()[:3].transform(example.noisy)
    if method == "learned":
        return apply_learned_gains(decomposed, example.fs, weights)
    estimate = ECGCleaner(example.fs, method=method).transform(example.noisy)
    return replace(decomposed, bands=decomposed.transform.forward(np.nan_to_num(estimate)[None]))


def _with_prior(pilot: Coefficients, fs: float, weights: Weights) -> Coefficients:
    located = ECGCleaner(fs).to_pipeline()["localize"].transform(pilot)
    return add_beat_prior(located, located.beats, fs, weights)


def _initial_parameters(seed: int) -> dict[str, Any]:
    generator = torch.Generator().manual_seed(seed)
    parameters = {}
    for name, shape in array_shapes().items():
        # Residual branches and outputs start small, so that the first gains are near one half.
        gain = 0 if name.endswith("bias") else 0.2 if "second" in name or "output" in name else 1
        parameters[name] = torch.randn(shape, generator=generator) * gain / shape[0] ** 0.5
    return {name: value.requires_grad_() for name, value in parameters.items()}
