"""How close an estimate is to the clean signal."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.spectra import power_spectrum, spectral_median
from .._core.types import FloatArray
from .._core.validation import as_signals, check_flag, check_fs

# About what float64 can resolve. A finite limit keeps the means and ranks of a search defined.
_SNR_LIMIT = 300.0


class _Pair:
    """Two sets of signals, with zeros wherever either has a gap."""

    def __init__(self, clean: Any, estimate: Any) -> None:
        reference, other = as_signals(clean, "clean"), as_signals(estimate, "estimate")
        check_same_shape(clean=reference, estimate=other)
        self.present = ~(np.isnan(reference) | np.isnan(other))
        self.counts = self.present.sum(axis=-1)
        self.clean = np.where(self.present, reference, 0).astype(np.float64, copy=False)
        self.estimate = np.where(self.present, other, 0).astype(np.float64, copy=False)
        self.varies = self.centred(self.clean).any(axis=-1)

    def mean(self, values: FloatArray) -> FloatArray:
        return values.sum(axis=-1) / np.maximum(self.counts, 1)

    def centred(self, values: FloatArray) -> FloatArray:
        # Without its first sample a flat signal is exactly zero, whatever its mean rounds to.
        first = np.take_along_axis(values, self.present.argmax(axis=-1, keepdims=True), axis=-1)
        shifted = (values - first) * self.present
        return (shifted - self.mean(shifted)[..., None]) * self.present

    def powers(self, remove_mean: bool) -> tuple[FloatArray, FloatArray]:
        """The mean square of the clean signals and of the errors."""
        clean: FloatArray = self.clean
        error: FloatArray = self.estimate - self.clean
        if check_flag("remove_mean", remove_mean):
            clean, error = self.centred(clean), self.centred(error)
        return self.mean(clean**2), self.mean(error**2)

    def report(self, values: FloatArray, average: bool, *, relative: bool = True) -> Any:
        scored = self.counts > 0
        return _report(values, scored, self.varies if relative else scored, average)


def check_same_shape(**signals: FloatArray) -> None:
    shapes = [array.shape for array in signals.values()]
    if len(set(shapes)) > 1:
        raise ValueError(
            f"{' and '.join(signals)} must have the same shape; "
            f"got {' and '.join(map(str, shapes))}."
        )


def _report(values: FloatArray, scored: ArrayLike, telling: ArrayLike, average: bool) -> Any:
    """A value a signal, or the mean of the `telling` ones, failing which of the `scored`."""
    if not np.any(scored):
        raise ValueError("There is nothing to score: every sample is NaN.")
    if not check_flag("average", average):
        return np.where(scored, values, np.nan)[()]
    return float(np.mean(values, where=np.asarray(telling if np.any(telling) else scored)))


def decibels(power: FloatArray, error: FloatArray) -> FloatArray:
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.where(error > 0, 10 * np.log10(power / error), np.inf)
    return np.clip(ratio, -_SNR_LIMIT, _SNR_LIMIT)


def pcc(clean: Any, estimate: Any, *, average: bool = True) -> Any:
    """Pearson's correlation coefficient. It is 1 if both signals are flat, 0 if one is.

    Parameters
    ----------
    clean, estimate : array-like of shape (..., n_times)
        Samples that are NaN in either are left out.
    average : bool, default=True
        Return the mean over signals. It leaves out those whose `clean` is flat, unless all are.

    Returns
    -------
    float, or ndarray of shape (...) if not `average`

    Examples
    --------
    >>> pcc([[1, 2, 3], [1, 2, 3]], [[2, 4, 6], [3, 2, 1]], average=False).round(6)
    array([ 1., -1.])
    """
    pair = _Pair(clean, estimate)
    first, second = pair.centred(pair.clean), pair.centred(pair.estimate)
    spreads = np.sqrt(pair.mean(first**2)), np.sqrt(pair.mean(second**2))
    scale = spreads[0] * spreads[1]
    correlation = pair.mean(first * second) / np.where(scale > 0, scale, 1)
    both_flat = spreads[0] + spreads[1] == 0
    return pair.report(np.where(both_flat, 1.0, np.clip(correlation, -1, 1)), average)


def snr(clean: Any, estimate: Any, *, remove_mean: bool = False, average: bool = True) -> Any:
    """The signal-to-noise ratio in dB, ``10 log10(Σ clean² / Σ (estimate − clean)²)``.

    It is held within ±300 dB, so a perfect estimate scores 300.

    Parameters
    ----------
    clean, estimate : array-like of shape (..., n_times)
        Samples that are NaN in either are left out.
    remove_mean : bool, default=False
        Compare variances, so that an offset counts as neither signal nor noise.
    average : bool, default=True
        Return the mean over signals. It leaves out those whose `clean` is flat, unless all are.

    Returns
    -------
    float, or ndarray of shape (...) if not `average`

    Examples
    --------
    >>> snr([10, -10], [11, -9])
    20.0
    """
    pair = _Pair(clean, estimate)
    return pair.report(decibels(*pair.powers(remove_mean)), average)


def snr_improvement(
    clean: Any, noisy: Any, estimate: Any, *, remove_mean: bool = False, average: bool = True
) -> Any:
    """The `snr` of `estimate` less that of `noisy`, in dB.

    Parameters
    ----------
    clean, noisy, estimate : array-like of shape (..., n_times)
        Samples that are NaN in any of them are left out.
    remove_mean, average : bool
        As in `snr`.

    Returns
    -------
    float, or ndarray of shape (...) if not `average`

    Examples
    --------
    >>> snr_improvement([10, -10], [20, 0], [11, -9])
    20.0
    """
    reference = as_signals(clean, "clean")
    before, after = as_signals(noisy, "noisy"), as_signals(estimate, "estimate")
    check_same_shape(clean=reference, noisy=before, estimate=after)
    shared = np.where(np.isnan(before) | np.isnan(after), np.nan, reference)
    start, end = _Pair(shared, before), _Pair(shared, after)
    gain = decibels(*end.powers(remove_mean)) - decibels(*start.powers(remove_mean))
    return end.report(gain, average)


def mse(clean: Any, estimate: Any, *, average: bool = True) -> Any:
    """The mean squared error, in the signals' unit squared.

    Parameters
    ----------
    clean, estimate : array-like of shape (..., n_times)
        Samples that are NaN in either are left out.
    average : bool, default=True
        Return the mean over signals.

    Returns
    -------
    float, or ndarray of shape (...) if not `average`

    Examples
    --------
    >>> mse([0, 0], [1, 3])
    5.0
    """
    pair = _Pair(clean, estimate)
    return pair.report(pair.powers(False)[1], average, relative=False)


def rmse(clean: Any, estimate: Any, *, average: bool = True) -> Any:
    """The root of each signal's `mse`, in the signals' unit. The parameters are those of `mse`.

    Examples
    --------
    >>> rmse([0, 0], [1, 7])
    5.0
    """
    pair = _Pair(clean, estimate)
    return pair.report(np.sqrt(pair.powers(False)[1]), average, relative=False)


def prd(clean: Any, estimate: Any, *, remove_mean: bool = False, average: bool = True) -> Any:
    """The percentage root-mean-square difference, ``100 sqrt(Σ (estimate − clean)² / Σ clean²)``.

    It is 0 for a perfect estimate and infinite for any other estimate of an all-zero signal.
    The parameters are those of `snr`.

    Examples
    --------
    >>> prd([10, -10], [15, -5])
    50.0
    """
    pair = _Pair(clean, estimate)
    power, error = pair.powers(remove_mean)
    with np.errstate(divide="ignore", invalid="ignore"):
        return pair.report(np.where(error > 0, 100 * np.sqrt(error / power), 0), average)


def median_frequency(x: Any, fs: float, *, average: bool = True) -> Any:
    """The frequency that halves a signal's power, in Hz. It is 0 for a flat signal.

    The spectrum is Welch's, over segments of 1.024 s that touch no gap.

    Parameters
    ----------
    x : array-like of shape (..., n_times)
    fs : float
        The sampling rate in Hz.
    average : bool, default=True
        Return the mean over signals. It leaves out the flat ones, unless all are.

    Returns
    -------
    float, or ndarray of shape (...) if not `average`

    Examples
    --------
    >>> import numpy as np
    >>> round(median_frequency(np.sin(2 * np.pi * 80 * np.arange(8000) / 2000), 2000))
    80
    """
    signals, fs = as_signals(x, "x"), check_fs(fs)
    rows = signals.reshape(-1, signals.shape[-1])
    medians = np.reshape(
        [spectral_median(*power_spectrum(row, fs)) for row in rows], signals.shape[:-1]
    )
    return _report(medians, ~np.isnan(signals).all(axis=-1), medians > 0, average)
