"""The four stages as one estimator."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from .._core.decomposition import decompose, reconstruct
from .._core.parallel import count_threads, thread_map
from .._core.shrinkage import Shrinkage
from .._core.thresholds import Thresholding
from .._core.transforms import check_transform, make_transform, row_groups
from .._core.types import FloatArray
from .._core.validation import check_fs
from .._stages.base import SignalTransformer
from .._stages.decomposer import WaveletDecomposer
from .._stages.reconstructor import Reconstructor
from .._stages.rule import LevelRule
from .._stages.shrinker import ThresholdShrinker

# Few enough coefficients to stay in cache, and enough to make up for the interpreter's work.
_COEFFICIENTS_AT_ONCE = 2**18


class WaveletDenoiser(SignalTransformer):
    """Decompose, set thresholds, shrink and reconstruct.

    The result is that of the four stages in a Pipeline. It comes sooner and with less memory,
    as a few signals at a time pass through all four.

    Parameters
    ----------
    wavelet, level, kind, mode, fs
        See `WaveletDecomposer`.
    rule, noise, scale, duration, a, b, fdr
        See `LevelRule`.
    function, alpha, relative, ratio, softness, curvature, p
        See `ThresholdShrinker`.
    n_jobs : int or None, default=None
        The number of threads that share the signals. -1 is one a core.

    Examples
    --------
    >>> import numpy as np, skwavelet as sw
    >>> clean = np.sin(np.linspace(0, 20, 2000))
    >>> noisy = clean + 0.2 * np.random.default_rng(0).standard_normal(2000)
    >>> estimate = sw.WaveletDenoiser(rule="universal").fit_transform(noisy)
    >>> bool(np.std(estimate - clean) < 0.05)
    True
    """

    def __init__(
        self,
        *,
        wavelet: Any = "sym4",
        level: int | None = None,
        kind: str = "dwt",
        mode: str = "symmetric",
        fs: float | None = None,
        rule: str | Callable[..., Any] = "geometric",
        noise: Any = "finest",
        scale: Any = 1.0,
        duration: float | None = None,
        a: float = 1.0,
        b: float = 1.0,
        fdr: float = 0.05,
        function: str | Callable[..., Any] = "tanh",
        alpha: float | None = None,
        relative: bool = True,
        ratio: float = 0.5,
        softness: float = 0.3,
        curvature: float = 0.5,
        p: float = 0.1,
        n_jobs: int | None = None,
    ) -> None:
        self.wavelet = wavelet
        self.level = level
        self.kind = kind
        self.mode = mode
        self.fs = fs
        self.rule = rule
        self.noise = noise
        self.scale = scale
        self.duration = duration
        self.a = a
        self.b = b
        self.fdr = fdr
        self.function = function
        self.alpha = alpha
        self.relative = relative
        self.ratio = ratio
        self.softness = softness
        self.curvature = curvature
        self.p = p
        self.n_jobs = n_jobs

    def to_pipeline(self) -> Pipeline:
        """The same method as a Pipeline of the steps decompose, rule, shrink and reconstruct."""
        steps = [
            ("decompose", WaveletDecomposer()),
            ("rule", LevelRule()),
            ("shrink", ThresholdShrinker()),
            ("reconstruct", Reconstructor()),
        ]
        own = self.get_params(deep=False)
        for _, stage in steps:
            stage.set_params(**{name: own[name] for name in stage.get_params().keys() & own})
        return Pipeline(steps)

    def _check_params(self) -> None:
        check_transform(self.wavelet, self.level, self.kind, self.mode)
        if self.fs is not None:
            check_fs(self.fs)
        self._settings(Thresholding)
        self._settings(Shrinkage)
        count_threads(self.n_jobs)

    def _transform_rows(self, rows: FloatArray) -> FloatArray:
        transform = make_transform(
            rows.shape[1], wavelet=self.wavelet, level=self.level, kind=self.kind, mode=self.mode
        )
        thresholding, shrinkage = self._settings(Thresholding), self._settings(Shrinkage)
        out = np.empty(rows.shape, rows.dtype)

        def denoise_group(group: slice) -> None:
            coefficients = decompose(rows[group], transform, fs=self.fs)
            reconstruct(shrinkage.apply(thresholding.apply(coefficients)), out[group])

        groups = row_groups(len(rows), sum(transform.sizes), _COEFFICIENTS_AT_ONCE)
        thread_map(denoise_group, groups, self.n_jobs)
        return out


def denoise(x: Any, **params: Any) -> FloatArray:
    """Denoise signals by wavelet thresholding.

    Parameters
    ----------
    x : array-like of shape (n_times,), (n_signals, n_times) or (n_epochs, n_channels, n_times)
        NaN marks missing samples.
    **params
        The parameters of `WaveletDenoiser`.

    Returns
    -------
    ndarray
        Of the same shape, with NaN in the same places.

    Examples
    --------
    >>> import numpy as np, skwavelet as sw
    >>> noise = np.random.default_rng(0).standard_normal((2, 1000))
    >>> sw.denoise(noise, wavelet="db4", rule="sure", function="soft").shape
    (2, 1000)
    """
    return WaveletDenoiser(**params).set_output(transform="default").transform(x)
