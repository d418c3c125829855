"""Denoising samples as they arrive."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._core.coefficients import Coefficients
from .._core.decomposition import decompose, reconstruct
from .._core.shrinkage import Shrinkage
from .._core.thresholds import Thresholding
from .._core.transforms import DEFAULT_LEVEL, check_transform, make_transform
from .._core.transforms.lifting import refuse_fractions
from .._core.types import FloatArray, IntArray
from .._core.validation import as_signals, check_fs, check_integer, check_number
from .denoiser import WaveletDenoiser

_DEFAULT_DELAY = 0.5  # s
_DEEPEST = 16
_ESTIMATES_A_WINDOW = 8
_SAMPLES_AT_ONCE = 2**13


class StreamingDenoiser:
    """Denoise a live signal: `push` chunks of any size, and `flush` at the end.

    The stream is cut into hops of ``2**level`` samples. Each is denoised with all the samples
    that bear on it, by thresholds from the last `duration` seconds. The output does not depend
    on how the input was chunked, and memory does not grow. Keeping state, this is no
    scikit-learn estimator.

    Parameters
    ----------
    fs : float
        The sampling rate in Hz.
    wavelet : str or pywt.Wavelet, default="sym4"
        The shorter its filters, the shorter the delay.
    level : int or None, default=None
        None is the deepest, up to 7, whose delay is under 0.5 s.
    kind : str, default="lwt"
        The transform, as for `WaveletDecomposer`.
    duration : float, default=3.0
        How much of the past the noise is estimated from, in s.
    **params
        Other parameters of `WaveletDenoiser`, but no periodic `mode`, no running `noise`, and no
        rule that sets a threshold for each coefficient.

    Attributes
    ----------
    delay : float
        The longest that a sample waits for later ones before it comes back, in s.
    delay_samples : int
        The same in samples. The output is not shifted: its sample i is the input's sample i.
    level : int
        The depth in use.

    Examples
    --------
    >>> import numpy as np, skwavelet as sw
    >>> stream = sw.StreamingDenoiser(360)
    >>> round(stream.delay, 2)
    0.33
    >>> chunks = np.random.default_rng(0).standard_normal((3, 100))
    >>> [len(stream.push(chunk)) for chunk in chunks], len(stream.flush())
    ([0, 80, 112], 108)
    """

    def __init__(
        self,
        fs: float,
        *,
        wavelet: Any = "sym4",
        level: int | None = None,
        kind: str = "lwt",
        duration: float = 3.0,
        **params: Any,
    ) -> None:
        self.fs = check_fs(fs)
        duration = check_number("duration", duration, above=0, unit="s")
        batch = WaveletDenoiser(wavelet=wavelet, level=level, kind=kind, **params)
        batch._check_params()
        _refuse_what_needs_the_whole_signal(batch)
        self._thresholding = batch._settings(Thresholding)
        self._shrinkage = batch._settings(Shrinkage)
        self._transform = {"wavelet": wavelet, "kind": kind, "mode": batch.mode}

        n_taps = check_transform(wavelet, level, kind, batch.mode).length
        prompt = [
            j for j in range(1, DEFAULT_LEVEL + 1) if n_taps * (2**j - 1) < _DEFAULT_DELAY * fs
        ]
        self.level = check_integer("level", level or max(prompt, default=1), at_most=_DEEPEST)
        self._hop = 2**self.level
        self._reach = (n_taps - 1) * (self._hop - 1)
        self.delay_samples = self._reach + self._hop - 1
        self.delay = self.delay_samples / self.fs
        # Whole hops, so that every window meets the transform's grid in the same way.
        self._past = self._in_whole_hops(self._reach)
        self._window = self._in_whole_hops(max(duration * fs, 2 * self._reach))
        self._refresh = self._in_whole_hops(self._window / _ESTIMATES_A_WINDOW)
        # A trial run finds bad settings, and compiles the kernels, before the live samples come.
        self._reset()
        self.push(np.arange(self.delay_samples + 1) ** 2 % 7)
        self._reset()

    def _reset(self) -> None:
        self._buffer: FloatArray = np.empty((1, 0))
        self._leading: tuple[int, ...] | None = None
        self._seen = self._done = 0
        self._estimated: tuple[IntArray, FloatArray] = np.empty(0, np.intp), np.empty(0)

    def push(self, chunk: Any) -> FloatArray:
        """Take the next samples, and return those that are now final.

        Parameters
        ----------
        chunk : float or array-like of shape (n_times,) or (n_channels, n_times)
            Of any length, also none. NaN marks missing samples. A chunk that is refused leaves
            the stream as it was.

        Returns
        -------
        ndarray of shape (n_ready,) or (n_channels, n_ready)
            float32 if the stream's first samples were.
        """
        if np.size(chunk) == 0:
            leading = np.shape(chunk)[:-1] if self._leading is None else self._leading
            return np.empty((*leading, 0), self._buffer.dtype)
        signals = as_signals([chunk] if np.ndim(chunk) == 0 else chunk, "chunk")
        rows = signals.reshape(-1, signals.shape[-1])
        if self._leading not in (None, signals.shape[:-1]):
            raise ValueError(
                f"chunk must have the leading shape {self._leading} of those before it, with time "
                f"last; got shape {signals.shape}. Call flush() to begin another stream."
            )
        if self._transform["kind"] == "integer_lwt":
            refuse_fractions(np.nan_to_num(rows))
        before = dict(vars(self))
        try:
            held = rows[:, :0] if self._leading is None else self._buffer
            self._buffer = np.concatenate([held, rows], axis=1, dtype=held.dtype)
            self._leading, self._seen = signals.shape[:-1], self._seen + rows.shape[1]
            return self._emit(max(self._seen - self._reach, 0) // self._hop * self._hop)
        except Exception:
            vars(self).update(before)
            raise

    def flush(self) -> FloatArray:
        """End the stream and return the samples still held. The next `push` begins a new one."""
        rest = np.empty(0) if self._leading is None else self._emit(self._seen)
        self._reset()
        return rest

    def _in_whole_hops(self, n_samples: float) -> int:
        return int(-(-n_samples // self._hop)) * self._hop

    def _emit(self, stop: int) -> FloatArray:
        """The output up to sample `stop`. What no later hop needs is dropped."""
        out = np.empty((len(self._buffer), stop - self._done), self._buffer.dtype)
        batch = self._in_whole_hops(_SAMPLES_AT_ONCE)
        for first in range(self._done, stop, batch):
            firsts = np.arange(first, min(first + batch, stop), self._hop)
            out[:, first - self._done :][:, :batch] = self._denoise_hops(firsts)
        self._done = stop
        needed = self._seen - stop + self._window + self._refresh
        self._buffer = self._buffer[:, -needed:].copy()
        return out.reshape(*(self._leading or ()), -1)

    def _denoise_hops(self, firsts: IntArray) -> FloatArray:
        starts = np.maximum(firsts - self._past, 0)
        stops = np.minimum(firsts + self._hop + self._reach, self._seen)
        # The estimate is renewed at fixed samples, and at every hop before the first of them.
        heard = np.where(stops < self._refresh, stops, stops - stops % self._refresh)
        moments, latest = np.unique(heard, return_inverse=True)
        if not np.array_equal(moments, self._estimated[0]):
            self._estimated = moments, self._estimate(moments)
        estimates = self._estimated[1][..., latest]

        n_channels = len(self._buffer)
        pieces = []
        for run, coefficients in self._decompose(starts, stops, firsts - starts):
            noise, thresholds = estimates[..., run].reshape(2, self.level + 1, -1, 1)
            ruled = replace(coefficients, noise=tuple(noise), thresholds=tuple(thresholds))
            windows = reconstruct(self._shrinkage.apply(ruled))
            offset = (firsts - starts)[run][0]
            pieces.append(windows[..., offset : offset + self._hop].reshape(n_channels, -1))
        return np.concatenate(pieces, axis=1)

    def _estimate(self, moments: IntArray) -> FloatArray:
        """Noise and thresholds before each moment, shape (2, n_bands, n_channels, n_moments)."""
        shape = (2, self.level + 1, len(self._buffer))
        estimates = []
        for run, coefficients in self._decompose(np.maximum(moments - self._window, 0), moments):
            # N is the length so far, as it would be for a record that ended here.
            n_times = np.tile(np.maximum(moments[run], self._window), shape[-1])[:, None]
            ruled = self._thresholding.apply(coefficients, n_times)
            if any(band.shape[1] > 1 for band in ruled.thresholds or ()):
                raise ValueError("rule must return one threshold a band in a stream; got an array.")
            estimates.append(np.reshape([ruled.noise, ruled.thresholds], (*shape, -1)))
        return np.concatenate(estimates, axis=-1)

    def _decompose(
        self, starts: IntArray, stops: IntArray, *alike: IntArray
    ) -> Iterator[tuple[slice, Coefficients]]:
        """Each run of windows that agree in length and in `alike`, with its coefficients."""
        changes = np.diff([stops - starts, *alike], axis=1).any(axis=0)
        for first, last in pairwise([0, *(np.flatnonzero(changes) + 1), len(starts)]):
            length, dropped = int(stops[first] - starts[first]), self._seen - self._buffer.shape[1]
            windows = sliding_window_view(self._buffer, length, axis=1)
            transform = make_transform(length, level=self.level, any_depth=True, **self._transform)
            yield slice(first, last), decompose(windows[:, starts[first:last] - dropped], transform)


def _refuse_what_needs_the_whole_signal(batch: WaveletDenoiser) -> None:
    refused = {
        "mode": (("periodic", "periodization"), "joins a signal's two ends"),
        "noise": (("running", "running_level"), "is not needed, as every estimate runs in time"),
        "rule": (("block_james_stein", "local_mean"), "sets a threshold for each coefficient"),
    }
    for name, (values, reason) in refused.items():
        value = getattr(batch, name)
        if isinstance(value, str) and value in values:
            raise ValueError(
                f"{name} must be none of {', '.join(map(repr, values))} in a stream; "
                f"got {value!r}, which {reason}."
            )
