"""Our best ECG denoiser, as one estimator and as one function."""

import math
from typing import Any, Self

import numpy as np
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import Pipeline
from sklearn.utils import Tags

from .._core.ecg.layout import BASELINE_CUTOFF, LOWEST_FS, WAVELET, Layout
from .._core.ecg.quality import running_snr
from .._core.ecg.weights import PathLike, load_weights
from .._core.parallel import count_threads
from .._core.types import FloatArray
from .._core.validation import as_signals, check_flag, check_fs, check_number, check_option
from .._stages.baseline import BaselineRemover
from .._stages.beat_prior import BeatPrior
from .._stages.decomposer import WaveletDecomposer
from .._stages.learned_gains import LearnedGains
from .._stages.localizer import ECGLocalizer
from .._stages.mains import MainsRemover
from .._stages.reconstructor import Reconstructor
from .._stages.rule import LevelRule
from .._stages.shrinker import ThresholdShrinker
from .._stages.wiener_gains import WienerGains
from .composed import ComposedCleaner

METHODS = ("learned", "learned_no_prior", "wiener")
_FAINTEST_HUM = 25.0  # dB below the signal; fainter hum is left to the gains


class ECGCleaner(ComposedCleaner):
    """Remove wander, hum, muscle and electrode noise from an ECG.

    It needs no `fit`. Each lead is cleaned on its own, in any unit and of either polarity.

    Parameters
    ----------
    fs : float
        The sampling rate in Hz, at least 100. The weights were trained for up to 2,000.
    method : {"learned", "learned_no_prior", "wiener"}, default="learned"
        ``"learned"`` blends each wavelet coefficient with what the other beats predict, by
        learned gains. ``"learned_no_prior"`` has learned gains and borrows nothing between
        beats. ``"wiener"`` has no learned part either: it is an undecimated wavelet Wiener filter.
    weights : path or None, default=None
        A file from `save_weights`, for the final gains. None is the shipped one.
    adapt : bool, default=False
        Whether ``fit(noisy, clean)`` adapts the final gains to your device, which needs the torch
        extra. If False, `fit` ignores `y`, so that a classifier's labels do no harm.
    n_jobs : int or None, default=None
        The number of threads over signals; -1 is one for each core.

    Attributes
    ----------
    pipeline_ : Pipeline
        The adapted Pipeline, after `fit` with ``adapt=True``.

    Examples
    --------
    >>> import skwavelet as sw
    >>> clean = sw.datasets.simulate_ecg(20, 360, random_state=0)
    >>> noise = sw.datasets.simulate_noise("ma", 20, 360, random_state=0)
    >>> estimate = sw.ECGCleaner(360).transform(sw.datasets.add_noise(clean, noise, 0))
    >>> bool(sw.metrics.pcc(clean, estimate) > 0.95)
    True
    """

    _shortest_duration = 0.5

    def __init__(
        self,
        fs: float | None = None,
        *,
        method: str = "learned",
        weights: PathLike | None = None,
        adapt: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        self.fs = fs
        self.method = method
        self.weights = weights
        self.adapt = adapt
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the input and, if `adapt` is set, adapt to it.

        Parameters
        ----------
        X : array-like of shape (..., n_times)
            The noisy signals.
        y : array-like of the same shape, optional
            The clean signals. Ignored unless `adapt` is set.
        """
        super().fit(X)
        if self.adapt:
            self.pipeline_ = self.to_pipeline().set_output(transform="default").fit(X, y)
        return self

    def to_pipeline(self) -> Pipeline:
        """A new, unfitted Pipeline of public stages that does what this cleaner does.

        The cleaner runs it in blocks of 150 s, and treats a lead that is off as a gap.
        """
        self._check_params()
        fs = check_fs(self.fs)
        gains = LearnedGains(weights=self.weights, adapt=self.adapt)
        level = Layout.of(fs).level
        middle: list[tuple[str, Any]] = [("gains", gains)]
        if self.method == "learned":
            middle[:0] = [
                ("pilot", LearnedGains()),
                ("localize", ECGLocalizer(warn=False)),
                ("prior", BeatPrior()),
            ]
        elif self.method == "wiener":
            # Below about 8 Hz the P and T waves fill a band, and its median is no longer noise.
            level = round(math.log2(fs / 16))
            middle = [
                ("rule", LevelRule(rule="minimax", noise="running_level", duration=2.0, scale=0.8)),
                ("shrink", ThresholdShrinker(function="garrote")),
                ("gains", WienerGains()),
            ]
        return Pipeline(
            [
                ("baseline", BaselineRemover(fs, cutoff=BASELINE_CUTOFF)),
                ("mains", MainsRemover(fs, max_snr=_FAINTEST_HUM)),
                ("decompose", WaveletDecomposer(wavelet=WAVELET, level=level, kind="swt", fs=fs)),
                *middle,
                ("reconstruct", Reconstructor()),
            ]
        )

    def quality(self, X: Any, *, duration: float = 2.0) -> FloatArray:
        """Estimate the input's SNR over time: what cleaning keeps against what it removes.

        Baseline wander below 0.5 Hz does not count as noise.

        Parameters
        ----------
        X : array-like of shape (..., n_times)
        duration : float, default=2.0
            The length of the running window, in s.

        Returns
        -------
        ndarray of the same shape
            In dB, from −40 to 60, and NaN in gaps. A lead that is off reads −40.
        """
        width = check_number("duration", duration, above=0, unit="s") * check_fs(self.fs)
        signals = as_signals(X)
        estimate = np.asarray(self.transform(signals))
        level = np.asarray(self.to_pipeline()["baseline"].transform(signals))
        return running_snr(estimate, level - estimate, round(width) | 1)

    def save_weights(self, path: PathLike) -> None:
        """Write the final gains' weights to a file that `weights` takes. It holds no pickle."""
        if self.method == "wiener":
            raise ValueError("method='wiener' has no weights to save.")
        self._working_pipeline()["gains"].save_weights(path)

    def _working_pipeline(self) -> Pipeline:
        if not self.adapt:
            return super()._working_pipeline()
        if not hasattr(self, "pipeline_"):
            raise NotFittedError("With adapt=True, call fit(noisy, clean) first.")
        return self.pipeline_

    def _check_params(self) -> None:
        check_fs(self.fs, at_least=LOWEST_FS)
        check_option("method", self.method, METHODS)
        count_threads(self.n_jobs)
        adapt = check_flag("adapt", self.adapt)
        if self.method == "wiener" and (adapt or self.weights is not None):
            raise ValueError("method='wiener' has no learned part: leave weights and adapt unset.")
        if self.weights is not None and not hasattr(self, "pipeline_"):
            load_weights(self.weights)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = tags.target_tags.required = bool(self.adapt)
        return tags


def clean_ecg(x: Any, fs: float, **params: Any) -> Any:
    """Remove wander, hum, muscle and electrode noise from an ECG.

    Parameters
    ----------
    x : array-like of shape (n_times,), (n_signals, n_times) or (n_epochs, n_channels, n_times)
        In any unit. NaN marks missing samples.
    fs : float
        The sampling rate in Hz, at least 100.
    **params
        Other parameters of `ECGCleaner`, such as `method` and `n_jobs`.

    Returns
    -------
    ndarray
        Of the same shape and unit, with NaN in the same places.

    Examples
    --------
    >>> import skwavelet as sw
    >>> sw.clean_ecg(sw.datasets.simulate_ecg(10, 250, random_state=0), fs=250).shape
    (2500,)
    """
    return ECGCleaner(fs, **params).transform(x)
