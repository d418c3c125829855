"""Setting the thresholds of all bands: a noise estimate, times a rule, times a scale."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .callables import call_by_row
from .coefficients import Coefficients
from .noise import DEFAULT_WINDOW, check_noise, estimate_noise
from .rules import RULES, Band
from .types import FloatArray
from .validation import check_number, check_numbers, check_option, one_for_each


@dataclass(frozen=True, kw_only=True)
class Thresholding:
    """A rule with its parameters, which `LevelRule` describes."""

    rule: str | Callable[..., Any] = "geometric"
    noise: Any = "finest"
    scale: Any = 1.0
    duration: float | None = None
    a: float = 1.0
    b: float = 1.0
    fdr: float = 0.05

    def __post_init__(self) -> None:
        if not callable(self.rule):
            check_option("rule", self.rule, RULES, otherwise="a callable")
        check_noise(self.noise)
        check_numbers("scale", self.scale, at_least=0)
        if self.duration is not None:
            check_number("duration", self.duration, above=0, unit="s")
        check_number("a", self.a, above=0)
        check_number("b", self.b, above=-1)
        check_number("fdr", self.fdr, above=0, at_most=1)

    def apply(self, coefficients: Coefficients) -> Coefficients:
        """Add `noise` and `thresholds`. The approximation's threshold is 0, which keeps it."""
        depth, n_times = coefficients.transform.level, coefficients.transform.n_times
        present: Any = n_times
        if coefficients.gaps is not None:
            present = np.maximum(n_times - coefficients.gaps.sum(axis=1, keepdims=True), 1)
        noise = estimate_noise(coefficients, self.noise, self._window(coefficients.fs))
        scales = one_for_each("scale", self.scale, depth, "detail bands")
        thresholds = [
            self._threshold(Band(coefficients, level, noise[level - 1], present, self), scale)
            for level, scale in enumerate(scales, start=1)
        ]
        thresholds.append(np.zeros((coefficients.n_rows, 1), coefficients.dtype))
        return replace(coefficients, noise=noise, thresholds=tuple(thresholds))

    def _threshold(self, band: Band, scale: float) -> FloatArray:
        if scale == 0:
            return np.zeros_like(band.sigma)
        if callable(self.rule):
            rows = band.coefficients.bands[band.level - 1]
            chosen = call_by_row("rule", self.rule, rows, band.sigma, band.level)
            if (chosen < 0).any():
                raise ValueError(f"rule must return thresholds >= 0; got {np.nanmin(chosen):g}.")
            return np.where(np.isnan(chosen), 0, scale * chosen).astype(rows.dtype)
        factor = scale * RULES[self.rule](band)
        if isinstance(factor, float):
            return float(factor) * band.sigma
        # A band with no noise is kept, also where the factor is infinite.
        return np.where(band.sigma > 0, factor, 0).astype(band.sigma.dtype, copy=False) * band.sigma

    def _window(self, fs: float | None) -> float:
        """The running estimate's window in samples."""
        if self.duration is None or not str(self.noise).startswith("running"):
            return DEFAULT_WINDOW
        if fs is None:
            raise ValueError(
                f"duration={self.duration!r} is in seconds and needs fs, the sampling rate in Hz: "
                "give it to WaveletDecomposer or WaveletDenoiser."
            )
        return self.duration * fs
